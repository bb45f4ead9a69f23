/* Keeps an operator with an assembled matrix, as an object composed with it. */
#include "mat/attach.h"

static const char attachmentName[] = "SumFacOperator";

static PetscErrorCode ReleaseOperator(void *attachment)
{
  SumFacOperator op = attachment;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorDestroy(&op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacAttachOperator(Mat A, SumFacOperator op)
{
  PetscFunctionBegin;
  if (op) PetscCall(SumFacAttach((PetscObject)A, attachmentName, SumFacOperatorReference(op), ReleaseOperator));
  else PetscCall(PetscObjectCompose((PetscObject)A, attachmentName, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacGetAttachedOperator(Mat A, SumFacOperator *op)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)A, attachmentName, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
