/* The cycle on the trace or the skeleton, and the application of the PC. */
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
  PetscCall(SumFacCoarseSolve(&space->solver, mg->op->kernels, mg->level.transpose, b, x));
  PetscCall(VecRestoreArrayWrite(space->x, &x));
  PetscCall(VecRestoreArrayRead(space->b, &b));
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(MatMult(space->embedding, space->x, space->fine));
  PetscCall(Spread(mg, false, space->fine, mg->level.x));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spaces are visited there and back, which keeps the cycle symmetric. */
static PetscErrorCode RunCycle(void *ctx, double x[], double scale)
{
  PC_HDGPAMG *mg = ctx;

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

PetscErrorCode HDGPAMGCycle(PC_HDGPAMG *mg, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SumFacCycleApply(&(SumFacCycle){.level = &mg->level, .run = RunCycle, .ctx = mg, .scale = mg->balance}, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Catches up with what PCSetUp() cannot know: new settings, new null spaces, and who is calling. */
static PetscErrorCode UpdateLevels(PC pc)
{
  PC_HDGPAMG      *mg       = pc->data;
  bool             flexible = mg->caller.flexible;
  PetscObjectState state;

  PetscFunctionBegin;
  if (mg->trace.b) PetscCall(SumFacKSPIsFlexible(mg->trace.ksp, &flexible)); /* the mixed form has its own solver around the cycle */
  mg->caller.linear = !flexible;
  if (mg->caller.linear && mg->precision == PC_CHEBGMG_AUTO_PRECISION && mg->level.op && mg->level.op->kernels->realSize == sizeof(float)) {
    PetscCall(PetscInfo(pc, "Changing to double precision, since the caller may take the cycle for a linear map\n"));
    mg->changed = PETSC_TRUE;
  }
  PetscCall(SumFacStampNullSpaces(pc, &mg->nullSpaces, &mg->changed));
  if (mg->changed) PetscCall(PCSetUp_HDGPAMG(pc));
  /* A reused preconditioner keeps its coarse solvers, but the smoother of an assembled matrix must fit the entries that it reads. */
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &state));
  if (mg->assembled && state != mg->state) PetscCall(HDGPAMGSetUpAssembled(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyPreconditioner(PC pc, bool transpose, Vec b, Vec x)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(UpdateLevels(pc));
  mg->level.transpose = transpose && mg->assembled; /* only entries can have been made unsymmetric */
  if (mg->assembled) HDGPAMGTransposeMatrix(mg->level.op, transpose);
  if (pc->failedreason == PC_SETUP_ERROR) PetscCall(VecSet(x, PETSC_INFINITY));
  else {
    if (mg->trace.b) PetscCall(HDGPAMGApplyMixed(pc, b, x));
    else PetscCall(HDGPAMGCycle(mg, b, x));
    if (mg->scale != 1) PetscCall(VecScale(x, 1 / mg->scale));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCApply_HDGPAMG(PC pc, Vec b, Vec x)
{
  return ApplyPreconditioner(pc, false, b, x);
}

PetscErrorCode PCApplyTranspose_HDGPAMG(PC pc, Vec b, Vec x)
{
  return ApplyPreconditioner(pc, true, b, x);
}
