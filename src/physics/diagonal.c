/* Computes the diagonal of an operator from its stored coefficients, batch by batch and in their own precision. */
#include "physics/coefficients.h"

PetscErrorCode SumFacCoefficientsGetDiagonal(SumFacCoefficients coefficients, const SumFacRestriction *restriction, int skippedGroups,
                                             double *local[])
{
  const SumFacKernels *kernels = coefficients->kernels;
  const SumFacSpace    space   = coefficients->space;
  const size_t         nodes   = SumFacDofsLocalSize(space->dofs);
  SumFacArray          sum     = {.split = space->dofs->owned}; /* over all batches, at the local nodes */
  void                *batchDiagonal;                           /* at the nodes of one batch */
  void                *work;

  PetscFunctionBegin;
  PetscCall(SumFacAllocate(kernels->realSize * (nodes + restriction->pad), &sum.owned));
  sum.halo = SumFacAdvance(sum.owned, kernels->realSize * sum.split);
  PetscCall(SumFacReserve(SumFacVectorBytes(kernels) * restriction->largest, &batchDiagonal));
  PetscCall(SumFacReserve(SumFacVectorBytes(kernels) * kernels->cellWork(&coefficients->element, space->components), &work));
  for (size_t b = 0; b < coefficients->batches; b++) {
    const SumFacPatchNodes patchNodes = {
      .element = &coefficients->element, .cells = restriction->batch[b].cells, .discontinuous = !space->continuous};

    if (coefficients->batch[b].group & skippedGroups) continue;
    kernels->diagonal(&patchNodes, SumFacClassOfBatch(coefficients, b), coefficients->batch[b].data, batchDiagonal, work);
    kernels->scatter(&restriction->batch[b], batchDiagonal, &sum, NULL, NULL);
  }
  PetscCall(SumFacFree(&batchDiagonal));
  PetscCall(SumFacFree(&work));
  if (kernels->realSize == sizeof(double)) {
    *local = sum.owned;
  } else {
    PetscCall(SumFacReserve(sizeof(double) * nodes, local));
    kernels->toDouble(nodes, 1, sum.owned, 1, *local);
    PetscCall(SumFacFree(&sum.owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
