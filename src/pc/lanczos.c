/*
  Estimates the extreme eigenvalues of a level's preconditioned operator.

  The coefficients of conjugate gradients form the tridiagonal matrix of the Lanczos process, whose extreme eigenvalues approach those
  of the operator. KSPCG could do the same, but not in the level's own precision and vectors.
*/
#include "pc/lanczos.h"
#include "tuning.h"

/* Symmetric and positive definite. */
typedef struct {
  PetscInt rows;
  double  *diagonal;
  double  *offSquared; /* the square of the entry to the left of the diagonal; 0 in row 0 */
} Tridiagonal;

/* By Sylvester's law of inertia, this is the number of negative pivots in the factorization of matrix - bound I. */
static PetscInt CountEigenvaluesBelow(const Tridiagonal *matrix, double bound)
{
  const double tinyPivot = 1e-100;
  double       pivot     = 1;
  PetscInt     count     = 0;

  for (PetscInt i = 0; i < matrix->rows; i++) {
    if (pivot == 0) pivot = tinyPivot;
    pivot = matrix->diagonal[i] - bound - matrix->offSquared[i] / pivot;
    if (pivot < 0) count++;
  }
  return count;
}

/* Bisects between 0 and the trace. The smallest eigenvalue has the index 0. */
static double FindEigenvalue(const Tridiagonal *matrix, PetscInt index)
{
  const int bisections = 60; /* more than a double has bits */
  double    low = 0, high = 0;

  for (PetscInt i = 0; i < matrix->rows; i++) high += matrix->diagonal[i];
  for (int step = 0; step < bisections; step++) {
    const double middle = (low + high) / 2;

    if (CountEigenvaluesBelow(matrix, middle) > index) high = middle;
    else low = middle;
  }
  return high;
}

static PetscErrorCode ComputeDot(const SumFacLevel *level, const void *a, const void *b, double *dot)
{
  PetscFunctionBegin;
  *dot = level->op->kernels->dot(level->op->dofs->owned, a, b);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dot, 1, MPI_DOUBLE, MPI_SUM, level->op->dofs->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (A + A^T) x / 2, since conjugate gradients need symmetry. Only an unsymmetric operator uses `work`. */
static PetscErrorCode MultSymmetricPart(const SumFacLevel *level, const void *x, void *y, void *work)
{
  PetscFunctionBegin;
  PetscCall(SumFacLevelMult(level, false, x, y));
  if (level->op->symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacLevelMult(level, true, x, work));
  level->op->kernels->combine(level->op->dofs->owned, 0.5, work, 0.5, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* residual -= alpha product; product = B residual; energy = residual . product. A diagonal B lets all three pass through the cache together. */
static PetscErrorCode UpdateResidual(const SumFacLevel *level, double alpha, void *product, void *residual, double *energy)
{
  const SumFacKernels *kernels = level->op->kernels;
  const size_t         n       = level->op->dofs->owned;

  PetscFunctionBegin;
  if (!level->inverseDiagonal) {
    kernels->combine(n, -alpha, product, 1, residual);
    PetscCall(SumFacLevelPrecondition(level, 1, residual, product));
    PetscCall(ComputeDot(level, residual, product, energy));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *energy = 0;
  for (size_t first = 0; first < n; first += SUMFAC_LANCZOS_CHUNK) {
    const size_t count  = PetscMin(n - first, (size_t)SUMFAC_LANCZOS_CHUNK);
    const size_t offset = first * kernels->realSize;
    void        *chunk  = SumFacAdvance(residual, offset);

    kernels->combine(count, -alpha, SumFacAdvance(product, offset), 1, chunk);
    kernels->multiply(count, 1, SumFacAdvance(level->inverseDiagonal, offset), chunk, SumFacAdvance(product, offset));
    *energy += kernels->dot(count, chunk, SumFacAdvance(product, offset));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, energy, 1, MPI_DOUBLE, MPI_SUM, level->op->dofs->comm));
  PetscCall(PetscLogFlops(2.0 * (double)n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimate after the first few steps. */
static double FindEarlyEstimate(const Tridiagonal *matrix)
{
  Tridiagonal start = *matrix;

  start.rows = SUMFAC_LANCZOS_EARLY_STEPS;
  return FindEigenvalue(&start, SUMFAC_LANCZOS_EARLY_STEPS - 1);
}

/* Whether the steps so far are the first few, and repeat those of the spectrum that the level has inherited. */
static bool RepeatsSpectrum(const SumFacLevel *level, PetscInt steps, const Tridiagonal *matrix)
{
  if (matrix->rows != SUMFAC_LANCZOS_EARLY_STEPS || level->spectrum.steps != steps) return false;
  return fabs(FindEarlyEstimate(matrix) - level->spectrum.early) <= SUMFAC_LANCZOS_EARLY_TOLERANCE * level->spectrum.early;
}

/* Each step adds a row to the matrix. The iterate itself is of no interest, and is not formed. */
static PetscErrorCode RunConjugateGradients(SumFacLevel *level, PetscInt steps, void *work, Tridiagonal *matrix)
{
  const SumFacKernels *kernels   = level->op->kernels;
  const size_t         n         = level->op->dofs->owned;
  void                *residual  = level->b;
  void                *direction = level->x;
  void                *product   = level->work;
  double               alpha = 1, beta = 0;
  double               energy, firstEnergy; /* residual . B residual */

  PetscFunctionBegin;
  PetscCall(SumFacLevelPrecondition(level, 1, residual, direction));
  PetscCall(ComputeDot(level, residual, direction, &firstEnergy));
  if (!isgreaterequal(firstEnergy, 0.0)) level->definite = false;
  if (!level->definite) PetscFunctionReturn(PETSC_SUCCESS);

  energy = firstEnergy;
  while (matrix->rows < steps && energy > SUMFAC_LANCZOS_REDUCTION * firstEnergy) {
    double curvature, nextEnergy;

    PetscCall(MultSymmetricPart(level, direction, product, work));
    PetscCall(ComputeDot(level, direction, product, &curvature));
    if (!isgreater(curvature, 0.0)) {
      /* An unsymmetric operator can still be smoothed if only its symmetric part is indefinite, with the estimate so far. */
      level->definite = !level->op->symmetric && matrix->rows > 0;
      break;
    }
    matrix->offSquared[matrix->rows] = beta / (alpha * alpha);
    matrix->diagonal[matrix->rows]   = curvature / energy + beta / alpha;
    matrix->rows++;
    if (matrix->rows == steps || RepeatsSpectrum(level, steps, matrix)) break;

    alpha = energy / curvature;
    PetscCall(UpdateResidual(level, alpha, product, residual, &nextEnergy));
    beta   = nextEnergy / energy;
    energy = nextEnergy;
    kernels->combine(n, 1, product, beta, direction);
    PetscCall(PetscLogFlops(10.0 * (double)n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLanczosEstimate(SumFacLevel *level, PetscInt steps, double *smallest, double *largest)
{
  Tridiagonal matrix = {.rows = 0};
  void       *work   = NULL;

  PetscFunctionBegin;
  steps = PetscMin(steps, level->op->dofs->total);
  if (!level->op->symmetric) PetscCall(SumFacLevelCreateVector(level, &work));
  PetscCall(PetscMalloc2(steps, &matrix.diagonal, steps, &matrix.offSquared));
  PetscCall(RunConjugateGradients(level, steps, work, &matrix));
  *smallest = 1;
  *largest  = 1;
  if (matrix.rows > 0) {
    *smallest = FindEigenvalue(&matrix, 0);
    *largest  = FindEigenvalue(&matrix, matrix.rows - 1);
  }
  if (RepeatsSpectrum(level, steps, &matrix)) {
    PetscCall(
      PetscInfo(NULL, "Keeping the estimate of the largest eigenvalue on the level with %" PetscInt_FMT " unknowns\n", level->op->dofs->total));
    *largest *= level->spectrum.largest / level->spectrum.early;
  } else if (matrix.rows > SUMFAC_LANCZOS_EARLY_STEPS) {
    level->spectrum = (SumFacSpectrum){.steps = steps, .early = FindEarlyEstimate(&matrix), .largest = *largest, .drift = 1};
  }
  PetscCall(PetscFree2(matrix.diagonal, matrix.offSquared));
  PetscCall(SumFacFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
