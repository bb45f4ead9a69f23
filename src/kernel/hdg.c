/* The table of HDG kernels of one variant; see hdg.h. */
#include "kernel/hdgdense.h"
#include "kernel/hdgfaces.h"
#include "kernel/hdgform.h"
#include "kernel/hdgseparable.h"

const SumFacHDGKernels TABLE(SumFacHDGKernels) = {
  .setUpElement    = SetUpHDGElement,
  .gradient        = ComputeGradient,
  .multiplyByKappa = MultiplyByKappa,
  .fluxResidual    = ComputeFluxResidual,
  .divergence      = ComputeDivergence,
  .solveSeparable  = SolveSeparable,
  .factor          = FactorLDLT,
  .solve           = SolveLDLT,
  .multiply        = MultiplyDense,
  .scale           = ScaleLanes,
  .subtractFirst   = SubtractFirst,
  .interleave      = InterleaveRuns,
  .smoothFaces     = SmoothFaces,
  .spreadCorners   = SpreadCorners,
};
