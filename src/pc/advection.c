/* Finds out whether the smoother of an unsymmetric level amplifies errors, by the power method. */
#include "pc/advection.h"
#include "pc/smoother.h"
#include "tuning.h"

static PetscErrorCode ComputeNorm(const SumFacLevel *level, const void *vector, double *norm)
{
  PetscFunctionBegin;
  *norm = level->op->kernels->dot(level->op->dofs->owned, vector, vector);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norm, 1, MPI_DOUBLE, MPI_SUM, level->op->dofs->comm));
  *norm = sqrt(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares the products of the operator and of its transpose with level->x. */
static PetscErrorCode CheckSkewIsHarmless(SumFacLevel *level, bool *harmless)
{
  double ofProduct, ofDifference;

  PetscFunctionBegin;
  PetscCall(SumFacLevelMult(level, false, level->x, level->work));
  PetscCall(SumFacLevelMult(level, true, level->x, level->b));
  level->op->kernels->combine(level->op->dofs->owned, 0.5, level->work, -0.5, level->b);
  PetscCall(ComputeNorm(level, level->work, &ofProduct));
  PetscCall(ComputeNorm(level, level->b, &ofDifference));
  *harmless = ofDifference <= SUMFAC_ADVECTION_HARMLESS_SKEW * ofProduct;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It starts from the last direction of the Lanczos process, which is rough. With a zero right-hand side, level->x is the error. */
PetscErrorCode SumFacMeasureAmplification(SumFacLevel *level, double *amplification)
{
  const size_t n        = level->op->dofs->owned;
  bool         harmless = true;
  double       norm;

  PetscFunctionBegin;
  *amplification = 0;
  if (!level->op->symmetric && level->definite) PetscCall(CheckSkewIsHarmless(level, &harmless));
  if (harmless) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMemzero(level->b, level->op->kernels->realSize * n));
  PetscCall(ComputeNorm(level, level->x, &norm));
  for (int step = 0; step < SUMFAC_ADVECTION_POWER_STEPS; step++) {
    if (!isnormal(norm)) break;
    level->op->kernels->combine(n, 0, level->b, 1 / norm, level->x);
    PetscCall(SumFacSmooth(level, NULL));
    PetscCall(ComputeNorm(level, level->x, &norm));
  }
  *amplification = isnan(norm) ? INFINITY : norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}
