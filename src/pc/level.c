/* The vectors of a multigrid level, and the products with its operator and with its inverse diagonal. */
#include "pc/level.h"
#include "mat/suboperator.h"

/* Nodes change their order and their precision in chunks that stay in the cache. */
enum {
  CHUNK = 1024
};

PetscErrorCode SumFacLevelCreateVector(const SumFacLevel *level, void *vector)
{
  PetscFunctionBegin;
  PetscCall(SumFacReserve(level->op->kernels->realSize * level->op->dofs->owned, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelCreate(SumFacOperator op, SumFacLevel *level)
{
  PetscFunctionBegin;
  *level = (SumFacLevel){.op = op, .definite = true};
  PetscCall(SumFacLevelCreateVector(level, &level->x));
  PetscCall(SumFacLevelCreateVector(level, &level->b));
  PetscCall(SumFacLevelCreateVector(level, &level->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelDestroy(SumFacLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(level->held.node));
  PetscCall(SumFacFree(&level->shift));
  PetscCall(SumFacFree(&level->inverseDiagonal));
  PetscCall(SumFacFree(&level->x));
  PetscCall(SumFacFree(&level->b));
  PetscCall(SumFacFree(&level->work));
  PetscCall(SumFacOperatorDestroy(&level->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacLevelClearHeld(const SumFacLevel *level, void *vector)
{
  const SumFacHeldNodes *held = &level->held;

  if (level->op->kernels->realSize == sizeof(float)) {
    for (PetscInt i = 0; i < held->count; i++) ((float *)vector)[held->node[i]] = 0;
  } else {
    for (PetscInt i = 0; i < held->count; i++) ((double *)vector)[held->node[i]] = 0;
  }
}

void SumFacLevelReadRightHandSide(const SumFacLevel *level, double scale, const double array[], const int32_t order[])
{
  const SumFacKernels *kernels = level->op->kernels;
  const int32_t        owned   = level->op->dofs->owned;

  if (!order) {
    kernels->fromDouble(owned, scale, array, 1, level->b);
    return;
  }
  for (int32_t first = 0; first < owned; first += CHUNK) {
    const int32_t count = PetscMin(owned - first, CHUNK);
    double        nodes[CHUNK];

    SumFacGatherEntries(count, order + first, array, nodes);
    kernels->fromDouble(count, scale, nodes, 1, SumFacAdvance(level->b, kernels->realSize * first));
  }
}

void SumFacLevelWriteResult(const SumFacLevel *level, const void *vector, const SumFacResult *result)
{
  const SumFacKernels *kernels = level->op->kernels;
  const int32_t        owned   = level->op->dofs->owned;

  if (!result->order) {
    kernels->toDouble(owned, result->scale, vector, 1, result->array);
    return;
  }
  for (int32_t first = 0; first < owned; first += CHUNK) {
    const int32_t count = PetscMin(owned - first, CHUNK);
    double        nodes[CHUNK];

    kernels->toDouble(count, result->scale, (const char *)vector + kernels->realSize * first, 1, nodes);
    SumFacScatterEntries(count, result->order + first, nodes, result->array);
  }
}

PetscErrorCode SumFacLevelMult(const SumFacLevel *level, bool transpose, const void *x, void *y)
{
  const SumFacUpdate update = {.kind = SUMFAC_UPDATE_STORE, .x = x, .y = y, .shift = level->shift};

  PetscFunctionBegin;
  PetscCall(SumFacOperatorApply(level->op, transpose, &update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelComputeResidual(SumFacLevel *level)
{
  const SumFacUpdate update = {.kind = SUMFAC_UPDATE_RESIDUAL, .x = level->x, .b = level->b, .y = level->work, .shift = level->shift};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Residual, 0, 0, 0, 0));
  PetscCall(SumFacOperatorApply(level->op, level->transpose, &update));
  SumFacLevelClearHeld(level, level->work);
  PetscCall(PetscLogEventEnd(SUMFAC_Residual, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelPrecondition(const SumFacLevel *level, double scale, const void *in, void *out)
{
  const SumFacOperator op = level->op;

  PetscFunctionBegin;
  if (level->inverseDiagonal) {
    op->kernels->multiply(op->dofs->owned, scale, level->inverseDiagonal, in, out);
    PetscCall(PetscLogFlops(2.0 * op->dofs->owned));
  } else {
    PetscCall(op->ops->solveBlocks(op, scale, in, out));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
