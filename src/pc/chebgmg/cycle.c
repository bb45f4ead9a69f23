#include "pc/chebgmg/chebgmg.h"

/* Solves level l for its b, into its x, or into `wide` times wideScale. */
static PetscErrorCode VCycle(PC_ChebGMG *mg, int l, double wide[], double wideScale)
{
  SumFacLevel         *level    = &mg->level[l];
  const SumFacKernels *kernels  = level->op->kernels;
  const SumFacTransfer transfer = mg->descent[l].transfer;

  PetscFunctionBegin;
  if (l == mg->levels - 1) {
    if (level->steps) PetscCall(SumFacLevelSmooth(level, true, NULL, 0));
    else PetscCall(SumFacCoarseSolve(&mg->coarse, kernels, level->b, level->x));
    if (wide) kernels->widen(level->op->dofs->owned, wideScale, level->x, 1, wide);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacLevelSmooth(level, true, NULL, 0));
  PetscCall(SumFacLevelResidual(level));
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(SumFacTransferRestrict(transfer, level->spare, level[1].b));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(VCycle(mg, l + 1, NULL, 0));
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(SumFacTransferProlongAdd(transfer, level[1].x, level->x));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(SumFacLevelSmooth(level, false, wide, wideScale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CycleBetweenCuts(PC_ChebGMG *mg, int l, double wide[], double wideScale)
{
  PetscFunctionBegin;
  if (mg->cut.total) PetscCall(ChebGMGBeforeCycle(&mg->cut, mg->level));
  PetscCall(VCycle(mg, l, mg->cut.total ? NULL : wide, wideScale));
  if (mg->cut.total) PetscCall(ChebGMGAfterCycle(&mg->cut, mg->level, wide, wideScale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm scales b into the range of single precision. A Krylov method has mostly just taken it, and then it costs nothing. */
PetscErrorCode ChebGMGCycle(PC_ChebGMG *mg, int l, Vec b, Vec x)
{
  SumFacLevel       *level = &mg->level[l];
  const SumFacDofs   dofs  = level->op->dofs;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscReal          norm, unit;
  PetscErrorCode     code;
  unsigned           mode;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, &norm));
  unit = isnormal(norm) ? ldexp(1, ilogb(norm)) : 1;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  if (dofs->order) SumFacDofsToOwnOrder(dofs, in, mg->ordered);
  mode = SumFacFlushSubnormals();
  level->op->kernels->narrow(dofs->owned, 1 / unit, dofs->order ? mg->ordered : in, 1, level->b);
  code = CycleBetweenCuts(mg, l, dofs->order ? mg->ordered : out, unit * mg->balance / mg->scale);
  SumFacRestoreSubnormals(mode);
  PetscCall(code);
  if (dofs->order) SumFacDofsToVecOrder(dofs, mg->ordered, out);
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCApply_ChebGMG(PC pc, Vec b, Vec x)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  if (mg->changed) PetscCall(PCSetUp_ChebGMG(pc));
  if (pc->failedreason) PetscCall(VecSet(x, PETSC_INFINITY));
  else if (mg->full) PetscCall(ChebGMGSolveFull(pc, b, x));
  else {
    if (mg->left) PetscCall(VecPointwiseMult(mg->unscaled, mg->left, b));
    PetscCall(ChebGMGCycle(mg, 0, mg->left ? mg->unscaled : b, x));
    if (mg->right) PetscCall(VecPointwiseMult(x, mg->right, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
