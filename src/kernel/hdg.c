#include "kernel/simd.h"

struct SumFacHDGKernels {
  int lanes;
};

const SumFacHDGKernels TABLE(SumFacHDGKernels) = {LANES};
