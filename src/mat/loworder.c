#include "mat/loworder.h"
#include "physics/loworder.h"

typedef struct {
  SumFacOperator fine;
  SumFacTransfer identity;
  int32_t       *injection;
} LowOrder;

/* The places depend on the values, so both passes give the values. */
static PetscErrorCode Entries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacOperator fine = ((LowOrder *)op->data)->fine;

  PetscFunctionBegin;
  (void)values;
  PetscCall(SumFacFormAddLowOrder(fine->coefficients->space, &fine->coefficients->form, global, target));
  if (fine->ops->addLumpedFaces) PetscCall(fine->ops->addLumpedFaces(fine, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SumFacOperator op)
{
  LowOrder *low = op->data;

  PetscFunctionBegin;
  PetscCall(PetscFree(low->injection));
  PetscCall(SumFacTransferDestroy(&low->identity));
  PetscCall(SumFacOperatorDestroy(&low->fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {.name = "low-order refined", .entries = Entries, .destroy = Destroy};

PetscErrorCode SumFacOperatorLowerOrder(SumFacOperator op, SumFacCoarseOperator *descent)
{
  SumFacOperator sparse;
  LowOrder      *low;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&ops, op->dofs, op->kernels, sizeof(LowOrder), &sparse));
  sparse->degree    = 1;
  sparse->symmetric = op->symmetric;
  sparse->mass      = op->mass;
  low               = sparse->data;
  low->fine         = SumFacOperatorReference(op);
  PetscCall(SumFacTransferCreateIdentity(op->dofs, op->kernels, &low->identity));
  PetscCall(PetscMalloc1(op->dofs->owned, &low->injection));
  for (int32_t i = 0; i < op->dofs->owned; i++) low->injection[i] = i;
  *descent = (SumFacCoarseOperator){.op = sparse, .transfer = low->identity, .injects = true, .injection = low->injection};
  PetscFunctionReturn(PETSC_SUCCESS);
}
