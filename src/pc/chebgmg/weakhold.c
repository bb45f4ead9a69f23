/*
  Compares how firmly an operator holds the constants with the rounding of single precision.

  Take a residual with N entries of size r, and a diagonal of size d. Its correction has entries of size r / d. Rounding changes the sum
  of the residual by eps r sqrt(N), and so adds the constant eps r sqrt(N) / (1^T A 1). A Krylov method removes that in its next step,
  but full multigrid takes none.
*/
#include "pc/chebgmg/weakhold.h"
#include "tuning.h"
#include <float.h>

PetscErrorCode ChebGMGHoldsConstantsWeakly(SumFacOperator op, double scale, const double diagonal[], bool *weakly)
{
  enum {
    ENERGY, /* 1^T A 1 */
    TRACE,
    SUMS
  };
  const int32_t owned = op->dofs->owned;
  double        sum[SUMS];
  double       *ones, *work;

  PetscFunctionBegin;
  PetscCall(SumFacReserve(sizeof(double) * owned, &ones));
  PetscCall(SumFacReserve(sizeof(double) * owned, &work));
  for (int32_t i = 0; i < owned; i++) ones[i] = 1;
  PetscCall(SumFacOperatorApply(op, false, &(SumFacUpdate){.kind = SUMFAC_UPDATE_STORE, .x = ones, .y = work}));
  sum[ENERGY] = scale * op->kernels->dot(owned, ones, work);
  sum[TRACE]  = op->kernels->dot(owned, ones, diagonal);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, SUMS, MPI_DOUBLE, MPI_SUM, op->dofs->comm));
  *weakly = FLT_EPSILON * fabs(sum[TRACE]) > SUMFAC_FULL_CONSTANT_SHARE * sqrt((double)op->dofs->total) * fabs(sum[ENERGY]);
  PetscCall(SumFacFree(&ones));
  PetscCall(SumFacFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
