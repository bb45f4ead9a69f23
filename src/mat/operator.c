/* What all operators share: their creation, their destruction and the call of their product. */
#include "mat/operator.h"

PetscErrorCode SumFacOperatorCreate(const SumFacOperatorOps *ops, SumFacDofs dofs, const SumFacKernels *kernels, size_t dataSize, SumFacOperator *op)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(op));
  **op              = (struct _n_SumFacOperator){.ops = ops, .refs = 1, .kernels = kernels, .dofs = SumFacDofsReference(dofs)};
  (*op)->columnDofs = SumFacDofsReference(dofs);
  PetscCall(PetscCalloc(dataSize, &(*op)->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorSetColumnDofs(SumFacOperator op, SumFacDofs columnDofs)
{
  PetscFunctionBegin;
  PetscCall(SumFacDofsDestroy(&op->columnDofs));
  op->columnDofs = SumFacDofsReference(columnDofs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorDestroy(SumFacOperator *handle)
{
  SumFacOperator op = *handle;

  PetscFunctionBegin;
  if (!op) PetscFunctionReturn(PETSC_SUCCESS);
  *handle = NULL;
  op->refs--;
  if (op->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(op->ops->destroy(op));
  PetscCall(SumFacDofsDestroy(&op->dofs));
  PetscCall(SumFacDofsDestroy(&op->columnDofs));
  PetscCall(PetscFree(op->data));
  PetscCall(PetscFree(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorHasNoCoarser(PETSC_UNUSED SumFacOperator op, PETSC_UNUSED SumFacCoarsening how, SumFacCoarseOperator *coarse)
{
  *coarse = (SumFacCoarseOperator){0};
  return PETSC_SUCCESS;
}

/* The flops of an update at one node; its formulas are in kernel/batch.h. */
static int CountUpdateFlops(const SumFacUpdate *update)
{
  int flops = 0;

  if (update->shift) flops += 2;                       /* A x + shift x */
  if (update->kind != SUMFAC_UPDATE_STORE) flops += 1; /* b - A x */
  if (update->kind == SUMFAC_UPDATE_SMOOTH) {
    flops += 4;                       /* ofX x + ofResidual inverseDiagonal residual */
    if (update->ofY != 0) flops += 2; /* + ofY y */
  }
  return flops;
}

PetscErrorCode SumFacOperatorApply(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  PetscFunctionBegin;
  PetscCall(op->ops->apply(op, transpose && !op->symmetric, update));
  PetscCall(PetscLogFlops(op->flops + (double)CountUpdateFlops(update) * op->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorApplyUnlogged(SumFacOperator op, bool transpose, const void *x, void *y)
{
  const SumFacUpdate store = {.kind = SUMFAC_UPDATE_STORE, .x = x, .y = y};

  PetscFunctionBegin;
  PetscCall(op->ops->apply(op, transpose && !op->symmetric, &store));
  PetscFunctionReturn(PETSC_SUCCESS);
}
