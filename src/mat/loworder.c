/* The operator whose entries are the low-order matrix of another. physics/loworder.h says how a form gives that matrix. */
#include "mat/loworder.h"
#include "physics/loworder.h"

typedef struct {
  SumFacOperator highOrder;
  SumFacTransfer identity;  /* NULL unless the operator is a level of a multigrid */
  int32_t       *injection; /* 0, 1, 2, ...; goes with the identity */
} LowOrder;

PetscErrorCode SumFacOperatorAddLowOrder(SumFacOperator op, const PetscInt global[], Mat target)
{
  PetscFunctionBegin;
  if (op->ops->addLowOrder) {
    PetscCall(op->ops->addLowOrder(op, global, target));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(op->coefficients, op->dofs->comm, PETSC_ERR_PLIB, "The operator \"%s\" has no low-order matrix", op->ops->name);
  PetscCall(SumFacFormAddLowOrder(op->coefficients->space, &op->coefficients->form, global, target));
  if (op->ops->addLumpedFaces) PetscCall(op->ops->addLumpedFaces(op, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeros are left out of the pattern, so even a pass for the pattern computes the values. */
static PetscErrorCode AddEntries_LowOrder(SumFacOperator op, const PetscInt global[], PETSC_UNUSED bool values, Mat target)
{
  const LowOrder *lowOrder = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorAddLowOrder(lowOrder->highOrder, global, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_LowOrder(SumFacOperator op)
{
  LowOrder *lowOrder = op->data;

  PetscFunctionBegin;
  PetscCall(PetscFree(lowOrder->injection));
  if (lowOrder->identity) PetscCall(SumFacTransferDestroy(&lowOrder->identity));
  PetscCall(SumFacOperatorDestroy(&lowOrder->highOrder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps lowOrderOps = {.name = "low-order refined", .entries = AddEntries_LowOrder, .destroy = Destroy_LowOrder};

PetscErrorCode SumFacLowOrderCreate(SumFacOperator highOrder, SumFacOperator *result)
{
  SumFacOperator op;
  LowOrder      *lowOrder;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&lowOrderOps, highOrder->dofs, highOrder->kernels, sizeof(LowOrder), &op));
  lowOrder            = op->data;
  lowOrder->highOrder = SumFacOperatorReference(highOrder);
  op->degree          = 1;
  op->symmetric       = highOrder->symmetric;
  op->mass            = highOrder->mass;
  *result             = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorLowerOrder(SumFacOperator highOrder, SumFacCoarseOperator *coarse)
{
  SumFacOperator op;
  LowOrder      *lowOrder;

  PetscFunctionBegin;
  PetscCall(SumFacLowOrderCreate(highOrder, &op));
  lowOrder = op->data;
  PetscCall(SumFacTransferCreateIdentity(op->dofs, op->kernels, &lowOrder->identity));
  PetscCall(PetscMalloc1(op->dofs->owned, &lowOrder->injection));
  for (int32_t i = 0; i < op->dofs->owned; i++) lowOrder->injection[i] = i;
  *coarse = (SumFacCoarseOperator){.op = op, .transfer = lowOrder->identity, .injects = true, .injection = lowOrder->injection};
  PetscFunctionReturn(PETSC_SUCCESS);
}
