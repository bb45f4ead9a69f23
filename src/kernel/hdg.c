/* One table of HDG kernels. */
#include "kernel/hdgdense.h"
#include "kernel/hdgfaces.h"
#include "kernel/hdgform.h"
#include "kernel/hdgseparable.h"

const SumFacHDGKernels TABLE(SumFacHDGKernels) = {
  .setUpElement   = SetUpHDGElement,
  .gradient       = Gradient,
  .conduct        = Conduct,
  .resist         = Resist,
  .divergence     = Divergence,
  .solveSeparable = SolveSeparable,
  .factor         = Factor,
  .solve          = Solve,
  .multiply       = MultiplyDense,
  .scale          = ScaleLanes,
  .center         = Center,
  .interleave     = Interleave,
  .smoothFaces    = SmoothFaces,
  .spreadCorners  = SpreadCorners,
};
