/* The table of HDG kernels of one variant; see hdg.h. */
#include "kernel/hdgdense.h"
#include "kernel/hdgfaces.h"
#include "kernel/hdgform.h"
#include "kernel/hdgseparable.h"

const SumFacHDGKernels TABLE(SumFacHDGKernels) = {
  .setUpElement   = SetUpHDGElement,
  .gradient       = ComputeGradient,
  .conduct        = MultiplyByKappa,
  .resist         = ComputeFluxResidual,
  .divergence     = ComputeDivergence,
  .solveSeparable = SolveSeparable,
  .factor         = FactorLDLT,
  .solve          = SolveLDLT,
  .multiply       = MultiplyDense,
  .scale          = ScaleLanes,
  .center         = SubtractFirst,
  .interleave     = InterleaveRuns,
  .smoothFaces    = SmoothFaces,
  .spreadCorners  = SpreadCorners,
};
