/* The table of HDG kernels of one variant; see hdg.h. */
#include "kernel/hdgcolumn.h"
#include "kernel/hdgdense.h"
#include "kernel/hdgfaces.h"
#include "kernel/hdgform.h"
#include "kernel/hdgmatrix.h"
#include "kernel/hdgseparable.h"

const SumFacHDGKernels TABLE(SumFacHDGKernels) = {
  .setUpElement    = SetUpHDGElement,
  .gradient        = ComputeGradient,
  .multiplyByKappa = MultiplyByKappa,
  .fluxResidual    = ComputeFluxResidual,
  .divergence      = ComputeDivergence,
  .solutionColumn  = ComputeSolutionColumn,
  .traceColumn     = ComputeTraceColumn,
  .solveSeparable  = SolveSeparable,
  .factor          = FactorLDLT,
  .solve           = SolveLDLT,
  .storeColumn     = StoreColumn,
  .eliminate       = EliminateSolution,
  .multiplyRounded = MultiplyRounded,
  .multiply        = MultiplyDense,
  .scale           = ScaleLanes,
  .subtractFirst   = SubtractFirst,
  .interleave      = InterleaveRuns,
  .smoothFaces     = SmoothFaces,
  .spreadCorners   = SpreadCorners,
};
