/* The V-cycle, and the application of the PC. */
#include "pc/chebgmg/chebgmg.h"

/* Solves level l for its b, into its x, or into `wide` times wideScale. */
static PetscErrorCode VCycle(PC_ChebGMG *mg, int l, double wide[], double wideScale)
{
  SumFacLevel         *level    = &mg->level[l];
  const SumFacKernels *kernels  = level->op->kernels;
  const SumFacTransfer transfer = mg->descent[l].transfer;

  PetscFunctionBegin;
  if (l == mg->levels - 1) {
    SumFacLevelClearHeld(level, level->b);
    if (level->steps) PetscCall(SumFacLevelSmooth(level, true, NULL, 0));
    else PetscCall(SumFacCoarseSolve(&mg->coarse, kernels, level->transpose, level->b, level->x));
    SumFacLevelClearHeld(level, level->x);
    if (wide) kernels->toDouble(level->op->dofs->owned, wideScale, level->x, 1, wide);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacLevelSmooth(level, true, NULL, 0));
  PetscCall(SumFacLevelResidual(level));
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(SumFacTransferProlongTranspose(transfer, level->spare, level[1].b));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(VCycle(mg, l + 1, NULL, 0));
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(SumFacTransferProlongAdd(transfer, level[1].x, level->x));
  SumFacLevelClearHeld(level, level->x);
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(SumFacLevelSmooth(level, false, wide, wideScale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PC_ChebGMG *mg;
  int         level;
} CycleStart;

static PetscErrorCode CycleBetweenCuts(void *ctx, double wide[], double wideScale)
{
  const CycleStart *start = ctx;
  PC_ChebGMG       *mg    = start->mg;

  PetscFunctionBegin;
  if (mg->cut.total) PetscCall(ChebGMGBeforeCycle(&mg->cut, mg->level));
  PetscCall(VCycle(mg, start->level, mg->cut.total ? NULL : wide, wideScale));
  if (mg->cut.total) PetscCall(ChebGMGAfterCycle(&mg->cut, mg->level, wide, wideScale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Smoothing is the same before and after, so the transpose of the cycle is the cycle of the transposed operators. */
PetscErrorCode ChebGMGCycle(PC_ChebGMG *mg, int l, bool transpose, Vec b, Vec x)
{
  CycleStart        start = {.mg = mg, .level = l};
  const SumFacCycle cycle = {.level   = &mg->level[l],
                             .run     = CycleBetweenCuts,
                             .ctx     = &start,
                             .scale   = mg->balance / mg->scaling.scale,
                             .order   = l == 0 ? mg->order : NULL,
                             .ordered = mg->ordered};

  PetscFunctionBegin;
  for (int i = l; i < mg->levels; i++) mg->level[i].transpose = transpose && !mg->level->op->symmetric;
  PetscCall(SumFacCycleApply(&cycle, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Catches up with what PCSetUp() cannot know: new settings, new null spaces, and who is calling. */
static PetscErrorCode UpdateLevels(PC pc)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  mg->caller.linear = !mg->caller.flexible && !mg->full;
  if (mg->caller.linear && mg->asked.precision == PC_CHEBGMG_AUTO_PRECISION && mg->plan.precision == PC_CHEBGMG_SINGLE) {
    PetscCall(PetscInfo(pc, "Changing to double precision, since the caller may take the cycle for a linear map\n"));
    mg->changed = PETSC_TRUE;
  }
  PetscCall(SumFacStampNullSpaces(pc, &mg->nullSpaces, &mg->changed));
  if (mg->changed) PetscCall(PCSetUp_ChebGMG(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Full multigrid takes only symmetric operators. */
static PetscErrorCode ApplyPreconditioner(PC pc, bool transpose, Vec b, Vec x)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(UpdateLevels(pc));
  if (pc->failedreason == PC_SETUP_ERROR) PetscCall(VecSet(x, PETSC_INFINITY));
  else if (mg->full) PetscCall(ChebGMGSolveFull(pc, b, x));
  else PetscCall(ChebGMGScaledCycle(mg, transpose, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCApply_ChebGMG(PC pc, Vec b, Vec x)
{
  return ApplyPreconditioner(pc, false, b, x);
}

PetscErrorCode PCApplyTranspose_ChebGMG(PC pc, Vec b, Vec x)
{
  return ApplyPreconditioner(pc, true, b, x);
}
