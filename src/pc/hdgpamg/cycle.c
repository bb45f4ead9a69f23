#include "pc/hdgpamg/hdgpamg.h"

/* Between a vector of the level and the rows of an embedding: the transpose sets those, and the other way adds to the vector. */
static PetscErrorCode Spread(const PC_HDGPAMG *mg, bool transpose, Vec rows, void *vector)
{
  const SumFacOperator op = mg->level.op;
  PetscScalar         *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArray(rows, &entries));
  if (!mg->assembled) {
    const SumFacTraces traces  = ((SumFacHDG *)op->data)->traces;
    const int          corners = 1 << (traces->dim - 1);

    op->kernels->hdg->spreadCorners(traces->face.modes, corners, traces->faces->owned, mg->hats, transpose, entries, vector);
    PetscCall(PetscLogFlops(2.0 * corners * op->dofs->owned));
  } else if (transpose) PetscCall(PetscArraycpy(entries, (double *)vector, op->dofs->owned));
  else op->kernels->combine(op->dofs->owned, 1, entries, 1, vector);
  PetscCall(VecRestoreArray(rows, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the correction for the residual in level.spare. */
static PetscErrorCode Correct(PC_HDGPAMG *mg, HDGPAMGSpace *space)
{
  const PetscScalar *b;
  PetscScalar       *x;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(Spread(mg, true, space->fine, mg->level.spare));
  PetscCall(MatMultTranspose(space->embedding, space->fine, space->b));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(VecGetArrayRead(space->b, &b));
  PetscCall(VecGetArrayWrite(space->x, &x));
  PetscCall(SumFacCoarseSolve(&space->solver, mg->op->kernels, b, x));
  PetscCall(VecRestoreArrayWrite(space->x, &x));
  PetscCall(VecRestoreArrayRead(space->b, &b));
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(MatMult(space->embedding, space->x, space->fine));
  PetscCall(Spread(mg, false, space->fine, mg->level.x));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spaces are visited there and back, which keeps the cycle symmetric. */
static PetscErrorCode Run(PC_HDGPAMG *mg, double x[], double scale)
{
  PetscFunctionBegin;
  PetscCall(SumFacLevelSmooth(&mg->level, true, NULL, 0));
  for (int visit = 1 - mg->spaces; visit < mg->spaces; visit++) {
    HDGPAMGSpace *space = &mg->space[abs(visit)];

    if (!space->embedding) continue;
    PetscCall(SumFacLevelResidual(&mg->level));
    PetscCall(Correct(mg, space));
  }
  PetscCall(SumFacLevelSmooth(&mg->level, false, x, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm scales b into the range of single precision. */
PetscErrorCode HDGPAMGCycle(PC_HDGPAMG *mg, Vec b, Vec x)
{
  const SumFacOperator op = mg->level.op;
  const PetscScalar   *in;
  PetscScalar         *out;
  PetscReal            unit;
  PetscErrorCode       code;
  unsigned             mode;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, &unit));
  unit = isnormal(unit) ? ldexp(1, ilogb(unit)) : 1;
  PetscCall(VecGetArrayRead(b, &in));
  op->kernels->narrow(op->dofs->owned, 1 / unit, in, 1, mg->level.b);
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  mode = SumFacFlushSubnormals();
  code = Run(mg, out, unit * mg->balance);
  SumFacRestoreSubnormals(mode);
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscFunctionReturn(code);
}

/* A reused preconditioner keeps its coarse solvers, but the smoother of an assembled matrix must fit the entries that it now reads. */
PetscErrorCode PCApply_HDGPAMG(PC pc, Vec b, Vec x)
{
  PC_HDGPAMG      *mg = pc->data;
  PetscObjectState state;

  PetscFunctionBegin;
  if (mg->changed) PetscCall(PCSetUp_HDGPAMG(pc));
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &state));
  if (mg->assembled && state != mg->state) PetscCall(HDGPAMGSetUpAssembled(pc));
  if (pc->failedreason == PC_SETUP_ERROR) PetscCall(VecSet(x, PETSC_INFINITY));
  else if (mg->trace.b) PetscCall(HDGPAMGApplyMixed(pc, b, x));
  else PetscCall(HDGPAMGCycle(mg, b, x));
  if (mg->scale != 1) PetscCall(VecScale(x, 1 / mg->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
