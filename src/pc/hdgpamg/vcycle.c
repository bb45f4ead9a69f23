/* The cycle of PCHDGPAMG: the corrections from its coarse spaces. */
#include "kernel/hdg.h"
#include "mat/hdg/hdg.h"
#include "pc/hdgpamg/hierarchy.h"

/* Adds to a trace the bilinear functions with the given values at the corners of its faces, or with `transpose` sets those values from it. */
static PetscErrorCode SpreadCorners(const HDGPAMGHierarchy *hierarchy, bool transpose, double cornerValues[], void *trace)
{
  const SumFacOperator op      = hierarchy->level.op;
  const SumFacTraces   traces  = SumFacHDGGetTraces(hierarchy->op);
  const int            corners = HDGPAMGFaceCorners(traces->dim);

  PetscFunctionBegin;
  op->kernels->hdg->spreadCorners(traces->face.modes, corners, traces->faces->owned, hierarchy->faceHats, transpose, cornerValues, trace);
  PetscCall(PetscLogFlops(2.0 * corners * op->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Restricts the residual in level.work to space->b. */
static PetscErrorCode RestrictResidual(const HDGPAMGHierarchy *hierarchy, const HDGPAMGCoarseSpace *space)
{
  const SumFacLevel *level = &hierarchy->level;
  PetscScalar       *rows;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(VecGetArray(space->fine, &rows));
  if (hierarchy->assembled) PetscCall(PetscArraycpy(rows, (double *)level->work, level->op->dofs->owned));
  else PetscCall(SpreadCorners(hierarchy, true, rows, level->work));
  PetscCall(VecRestoreArray(space->fine, &rows));
  PetscCall(MatMultTranspose(space->embedding, space->fine, space->b));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds space->x to level.x. */
static PetscErrorCode ProlongCorrection(const HDGPAMGHierarchy *hierarchy, const HDGPAMGCoarseSpace *space)
{
  const SumFacLevel *level = &hierarchy->level;
  PetscScalar       *rows;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscCall(MatMult(space->embedding, space->x, space->fine));
  PetscCall(VecGetArray(space->fine, &rows));
  if (hierarchy->assembled) level->op->kernels->combine(level->op->dofs->owned, 1, rows, 1, level->x);
  else PetscCall(SpreadCorners(hierarchy, false, rows, level->x));
  PetscCall(VecRestoreArray(space->fine, &rows));
  PetscCall(PetscLogEventEnd(SUMFAC_Transfer, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CorrectFromSpace(HDGPAMGHierarchy *hierarchy, HDGPAMGSpaceKind kind)
{
  HDGPAMGCoarseSpace *space = &hierarchy->space[kind];
  const PetscScalar  *b;
  PetscScalar        *x;

  PetscFunctionBegin;
  if (!space->embedding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacLevelComputeResidual(&hierarchy->level));
  PetscCall(RestrictResidual(hierarchy, space));
  PetscCall(VecGetArrayRead(space->b, &b));
  PetscCall(VecGetArrayWrite(space->x, &x));
  PetscCall(SumFacCoarseSolve(&space->solver, hierarchy->op->kernels, hierarchy->level.transpose, b, x));
  PetscCall(VecRestoreArrayWrite(space->x, &x));
  PetscCall(VecRestoreArrayRead(space->b, &b));
  PetscCall(ProlongCorrection(hierarchy, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constants on faces, where they are in use, come both before and after the vertices, which keeps the cycle symmetric. */
static PetscErrorCode CorrectFromAllSpaces(void *hierarchy, PETSC_UNUSED SumFacLevel *level)
{
  PetscFunctionBegin;
  PetscCall(CorrectFromSpace(hierarchy, HDGPAMG_FACE_CONSTANTS));
  PetscCall(CorrectFromSpace(hierarchy, HDGPAMG_VERTICES));
  PetscCall(CorrectFromSpace(hierarchy, HDGPAMG_FACE_CONSTANTS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCycle(void *hierarchy, SumFacLevel *level, const SumFacResult *result)
{
  PetscFunctionBegin;
  PetscCall(SumFacCycleOnLevel(level, CorrectFromAllSpaces, hierarchy, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacCycle HDGPAMGGetCycle(HDGPAMGHierarchy *hierarchy)
{
  return (SumFacCycle){.level = &hierarchy->level, .run = RunCycle, .ctx = hierarchy, .scale = hierarchy->normalization};
}
