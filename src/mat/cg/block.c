/* Picks the kind of operator for a block of several fields. It lies in this folder because one kind is the continuous Galerkin operator. */
#include "mat/blockoperator.h"
#include "mat/cg/cg.h"
#include "mat/rectangular.h"

PetscErrorCode SumFacBlockCreate(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels, SumFacOperator *op)
{
  PetscFunctionBegin;
  if (test == trial && test->continuous) PetscCall(SumFacCGCreate(test, form, kernels, 1, op));
  else PetscCall(SumFacRectangularCreate(test, trial, form, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
