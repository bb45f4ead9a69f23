#include "kernel/simd.h"

struct SumFacSIPKernels {
  int lanes;
};

const SumFacSIPKernels TABLE(SumFacSIPKernels) = {LANES};
