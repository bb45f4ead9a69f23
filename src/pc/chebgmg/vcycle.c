/* The V-cycle of PCCHEBGMG: the recursion over its levels. */
#include "pc/chebgmg/hierarchy.h"

static SumFacCorrectionFn CorrectFromNextLevel;

/* By Chebyshev's iteration if the level has one, and otherwise by its factorization or the solver of its assembled matrix. */
static PetscErrorCode SolveCoarsestLevel(ChebGMGHierarchy *hierarchy, SumFacLevel *level, const SumFacResult *result)
{
  PetscFunctionBegin;
  SumFacLevelClearHeld(level, level->b);
  if (level->chebyshev.steps > 0) PetscCall(SumFacSmoothFromZero(level));
  else if (hierarchy->factorization) PetscCall(SumFacCholeskySolve(hierarchy->factorization, level->b, level->x));
  else PetscCall(SumFacCoarseSolve(&hierarchy->coarse, level->op->kernels, level->transpose, level->b, level->x));
  SumFacLevelClearHeld(level, level->x);
  if (result) SumFacLevelWriteResult(level, level->x, result);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves approximately for level->b, into `result`, or into level->x if that is NULL. */
static PetscErrorCode RunVCycle(ChebGMGHierarchy *hierarchy, SumFacLevel *level, const SumFacResult *result)
{
  const bool coarsest = level == &hierarchy->level[hierarchy->levels - 1];

  PetscFunctionBegin;
  if (coarsest) PetscCall(SolveCoarsestLevel(hierarchy, level, result));
  else PetscCall(SumFacCycleOnLevel(level, CorrectFromNextLevel, hierarchy, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CorrectFromNextLevel(void *ctx, SumFacLevel *level)
{
  ChebGMGHierarchy    *hierarchy = ctx;
  const ptrdiff_t      l         = level - hierarchy->level;
  const SumFacTransfer transfer  = hierarchy->coarser[l].transfer;
  SumFacLevel         *next      = &hierarchy->level[l + 1];

  PetscFunctionBegin;
  PetscCall(SumFacLevelComputeResidual(level));
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(SumFacTransferProlongTranspose(transfer, level->work, next->b));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));

  PetscCall(RunVCycle(hierarchy, next, NULL));

  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(SumFacTransferProlongAdd(transfer, next->x, level->x));
  SumFacLevelClearHeld(level, level->x);
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The V-cycle, between two direct solves on the cut cells if the finest level has any. */
static PetscErrorCode RunCycle(void *ctx, SumFacLevel *level, const SumFacResult *result)
{
  ChebGMGHierarchy *hierarchy = ctx;

  PetscFunctionBegin;
  if (level == &hierarchy->level[0] && hierarchy->cutCells.total > 0) {
    PetscCall(ChebGMGCutCellsBeforeCycle(&hierarchy->cutCells, level));
    PetscCall(RunVCycle(hierarchy, level, NULL));
    PetscCall(ChebGMGCutCellsAfterCycle(&hierarchy->cutCells, level));
    SumFacLevelWriteResult(level, level->x, result);
  } else {
    PetscCall(RunVCycle(hierarchy, level, result));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacCycle ChebGMGGetCycle(ChebGMGHierarchy *hierarchy, int l)
{
  return (SumFacCycle){
    .level = &hierarchy->level[l],
    .run   = RunCycle,
    .ctx   = hierarchy,
    .scale = hierarchy->normalization / hierarchy->scaling.scale,
    .order = l == 0 ? hierarchy->order : NULL,
  };
}

PetscErrorCode ChebGMGApplyCycle(ChebGMGHierarchy *hierarchy, bool transpose, Vec b, Vec x)
{
  const SumFacCycle cycle     = ChebGMGGetCycle(hierarchy, 0);
  const bool        symmetric = hierarchy->level[0].op->symmetric;

  PetscFunctionBegin;
  /* Smoothing is the same before and after, so the transpose of the cycle is the cycle of the transposed operators. */
  for (int l = 0; l < hierarchy->levels; l++) hierarchy->level[l].transpose = transpose && !symmetric;
  PetscCall(ChebGMGScalingApply(&hierarchy->scaling, &cycle, transpose, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
