/* Eigenvalue estimates from the coefficients of conjugate gradients, in the level's own precision and vectors. */
#include "pc/level.h"

static PetscErrorCode Dot(const SumFacLevel *level, const void *a, const void *b, double *dot)
{
  PetscFunctionBegin;
  *dot = level->op->kernels->dot(level->op->dofs->owned, a, b);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dot, 1, MPI_DOUBLE, MPI_SUM, level->op->dofs->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By bisection on the Sturm count; the matrix is positive definite, and `square` holds its squared off-diagonal. */
static double Eigenvalue(PetscInt n, const double diagonal[], const double square[], PetscInt which)
{
  double low = 0, high = 0;

  for (PetscInt i = 0; i < n; i++) high += diagonal[i];
  for (int step = 0; step < 60; step++) {
    const double middle = (low + high) / 2;
    double       pivot  = 1;
    PetscInt     below  = 0;

    for (PetscInt i = 0; i < n; i++) {
      pivot = diagonal[i] - middle - (i ? square[i] / (pivot != 0 ? pivot : 1e-100) : 0);
      below += pivot < 0;
    }
    *(below > which ? &high : &low) = middle;
  }
  return high;
}

/* Conjugate gradients need symmetry, so any other operator is taken by its symmetric part. `spare` is NULL for a symmetric one. */
static PetscErrorCode Multiply(const SumFacLevel *level, const void *x, void *y, void *spare)
{
  PetscFunctionBegin;
  PetscCall(SumFacOperatorApply(level->op, false, &(SumFacUpdate){.x = x, .y = y, .shift = level->shift}));
  if (!spare) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacOperatorApply(level->op, true, &(SumFacUpdate){.x = x, .y = spare, .shift = level->shift}));
  level->op->kernels->combine(level->op->dofs->owned, 0.5, spare, 0.5, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelEstimate(SumFacLevel *level, PetscInt steps, double *smallest)
{
  const SumFacKernels *kernels = level->op->kernels;
  const size_t         n       = level->op->dofs->owned;
  void                *r = level->b, *p = level->x, *w = level->spare, *transposed = NULL;
  double              *diagonal, *square, energy, start, alpha = 1, beta = 0;
  PetscInt             taken = 0;

  PetscFunctionBegin;
  if (!level->op->symmetric) PetscCall(SumFacLevelAllocateVector(level, &transposed));
  PetscCall(PetscMalloc2(steps, &diagonal, steps, &square));
  PetscCall(SumFacLevelPrecondition(level, 1, r, p));
  PetscCall(Dot(level, r, p, &start));
  if (!(start >= 0)) level->definite = false;
  for (energy = start; level->definite && taken < PetscMin(steps, level->op->dofs->total) && energy > 1e-9 * start;) {
    double curvature, next;

    PetscCall(Multiply(level, p, w, transposed));
    PetscCall(Dot(level, p, w, &curvature));
    if (!(curvature > 0)) {
      level->definite = !level->op->symmetric && taken > 0;
      break;
    }
    square[taken]     = beta / (alpha * alpha);
    diagonal[taken++] = curvature / energy + beta / alpha;
    if (taken == steps) break;
    alpha = energy / curvature;
    kernels->combine(n, -alpha, w, 1, r);
    PetscCall(SumFacLevelPrecondition(level, 1, r, w));
    PetscCall(Dot(level, r, w, &next));
    beta   = next / energy;
    energy = next;
    kernels->combine(n, 1, w, beta, p);
    PetscCall(PetscLogFlops(10.0 * (double)n));
  }
  level->largest = taken ? Eigenvalue(taken, diagonal, square, taken - 1) : 1;
  *smallest      = taken ? Eigenvalue(taken, diagonal, square, 0) : 1;
  PetscCall(SumFacFree(&transposed));
  PetscCall(PetscFree2(diagonal, square));
  PetscFunctionReturn(PETSC_SUCCESS);
}
