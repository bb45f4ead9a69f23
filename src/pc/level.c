/* The vectors of a level, and the set-up and the steps of its Chebyshev smoother. */
#include "pc/level.h"

enum {
  SOLVER_EIGEN_STEPS = 400
};

PetscErrorCode SumFacCheckEigenvalues(MPI_Comm comm, PetscInt steps, PetscReal lower, PetscReal upper)
{
  PetscFunctionBegin;
  PetscCheck(steps >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "An eigenvalue estimate cannot take %" PetscInt_FMT " steps: give it at least 1", steps);
  PetscCheck(((lower > 0 && lower < 1) || lower == PETSC_DECIDE) && upper >= 1 && isfinite(upper), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The smoothing range [%g, %g] must hold the largest eigenvalue: choose 0 < lower < 1 <= upper", lower, upper);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelAllocateVector(const SumFacLevel *level, void *vector)
{
  PetscFunctionBegin;
  PetscCall(SumFacAllocate(level->op->kernels->realSize * level->op->dofs->owned, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelCreate(SumFacOperator op, SumFacLevel *level)
{
  PetscFunctionBegin;
  *level = (SumFacLevel){.op = op, .definite = true};
  PetscCall(SumFacLevelAllocateVector(level, &level->x));
  PetscCall(SumFacLevelAllocateVector(level, &level->b));
  PetscCall(SumFacLevelAllocateVector(level, &level->spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelDestroy(SumFacLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(level->held.node));
  PetscCall(SumFacFree(&level->shift));
  PetscCall(SumFacFree(&level->inverseDiagonal));
  PetscCall(SumFacFree(&level->x));
  PetscCall(SumFacFree(&level->b));
  PetscCall(SumFacFree(&level->spare));
  PetscCall(SumFacOperatorDestroy(&level->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacLevelClearHeld(const SumFacLevel *level, void *vector)
{
  if (level->op->kernels->realSize == sizeof(float))
    for (PetscInt i = 0; i < level->held.count; i++) ((float *)vector)[level->held.node[i]] = 0;
  else
    for (PetscInt i = 0; i < level->held.count; i++) ((double *)vector)[level->held.node[i]] = 0;
}

static double Noise(uint64_t seed)
{
  seed = (seed + 1) * 0x9E3779B97F4A7C15U;
  seed = (seed ^ seed >> 31) * 0xD6E8FEB86659FD93U;
  return (double)(int32_t)(seed >> 32) / INT32_MAX;
}

/*
  Inverts the diagonal, and leaves in level->b a random right-hand side that holds the same energy everywhere, whatever the coefficient.
  That of a singular operator must lie in its range.
*/
static PetscErrorCode SetUpInverse(SumFacLevel *level, const SumFacSmoother *smoother, bool singular, double given[])
{
  const SumFacOperator op       = level->op;
  const size_t         n        = op->dofs->owned;
  double              *diagonal = given, shift = 0;
  bool                 bad = false;

  PetscFunctionBegin;
  if (!given) {
    PetscCall(SumFacReserve(sizeof(double) * n, &diagonal));
    PetscCall(op->ops->diagonal(op, diagonal));
  }
  for (PetscInt i = 0; i < level->held.count; i++) diagonal[level->held.node[i]] = INFINITY; /* its inverse is 0 */
  for (size_t i = 0; i < n; i++) {
    if (level->shift) op->kernels->toDouble(1, 1, SumFacAdvance(level->shift, i * op->kernels->realSize), 1, &shift);
    bad |= !(diagonal[i] + shift > 0);
    diagonal[i] = diagonal[i] + shift > 0 ? 1 / (diagonal[i] + shift) : 0;
  }
  if (smoother->blocks && op->ops->setUpBlocks && !level->shift) PetscCall(op->ops->setUpBlocks(op));
  else {
    PetscCall(SumFacReserve(op->kernels->realSize * n, &level->inverseDiagonal));
    op->kernels->fromDouble(n, 1, diagonal, 1, level->inverseDiagonal);
    if (op->ops->adoptDiagonal) PetscCall(op->ops->adoptDiagonal(op, level->inverseDiagonal));
  }
  for (size_t i = 0; i < n; i++) diagonal[i] = Noise(op->dofs->first + i) * sqrt(singular || diagonal[i] == 0 ? diagonal[i] : 1 / diagonal[i]);
  op->kernels->fromDouble(n, 1, diagonal, 1, singular ? level->x : level->b);
  if (singular) PetscCall(SumFacOperatorApply(op, false, &(SumFacUpdate){.x = level->x, .y = level->b, .shift = level->shift}));
  if (!given) PetscCall(SumFacFree(&diagonal));
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &bad));
  level->definite = !bad || op->dofs->total == 1; /* one periodic node has nothing but its null space */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Smooth coefficients give a largest eigenvalue near 2.2. One that varies within cells spreads the rough modes out at both ends. */
static double LowerEnd(double largest)
{
  return PetscClipInterval(0.5 / (largest * largest), 0.03, 0.1);
}

/*
  Where a coarse mesh no longer resolves the coefficient, the next one misses errors that are far from rough. The largest eigenvalue, 1.5 for
  the Laplacian at degree 1, gives such a level away. If it is cheap, it can afford more steps over a much wider range.
*/
PetscErrorCode SumFacLevelSetUpSmoother(SumFacLevel *level, const SumFacSmoother *smoother, bool singular, double diagonal[])
{
  double smallest, lower = smoother->range[0];
  bool   wide;

  PetscFunctionBegin;
  PetscCall(SetUpInverse(level, smoother, singular, diagonal));
  PetscCall(SumFacLevelEstimate(level, smoother->eigenSteps, &smallest));
  level->kind  = smoother->kind;
  level->steps = smoother->steps;
  wide         = level->steps == PETSC_DECIDE && level->cheap && level->largest > 2;
  if (level->steps == PETSC_DECIDE) level->steps = wide ? 12 : 4;
  if (lower == PETSC_DECIDE) lower = wide ? 0.01 : LowerEnd(level->largest);
  level->lower = lower * level->largest;
  level->upper = smoother->range[1] * level->largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelSetUpSolver(SumFacLevel *level, const SumFacSmoother *smoother, double reduction, bool singular, double diagonal[])
{
  double root;

  PetscFunctionBegin;
  PetscCall(SetUpInverse(level, smoother, singular, diagonal));
  PetscCall(SumFacLevelEstimate(level, SOLVER_EIGEN_STEPS, &level->lower));
  level->kind  = PC_CHEBGMG_FIRST_KIND;
  level->upper = smoother->range[1] * level->largest;
  level->lower = fmin(level->lower, 0.99 * level->upper); /* a single eigenvalue leaves no range */
  root         = sqrt(level->upper / level->lower);
  level->steps = (PetscInt)fmin(1e4, ceil(acosh(1 / reduction) / log((root + 1) / (root - 1))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelPrecondition(SumFacLevel *level, double scale, const void *in, void *out)
{
  const SumFacOperator op = level->op;

  PetscFunctionBegin;
  if (level->inverseDiagonal) {
    op->kernels->multiply(op->dofs->owned, scale, level->inverseDiagonal, in, out);
    PetscCall(PetscLogFlops(2.0 * op->dofs->owned));
  } else PetscCall(op->ops->solveBlocks(op, scale, in, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Step i is x + momentum (x - previous x) + gain B (b - A x). `state` carries the first kind's recurrence. */
static void StepFactors(const SumFacLevel *level, PetscInt i, double *state, double *momentum, double *gain)
{
  const double centre = (level->upper + level->lower) / 2, radius = (level->upper - level->lower) / 2, before = *state, step = (double)i;

  if (level->kind == PC_CHEBGMG_FOURTH_KIND) {
    *momentum = i ? (2 * step - 1) / (2 * step + 3) : 0;
    *gain     = (8 * step + 4) / (2 * step + 3) / level->upper;
    return;
  }
  *state    = i ? 1 / (2 * centre / radius - before) : radius / centre;
  *momentum = i ? *state * before : 0;
  *gain     = i ? 2 * *state / radius : 1 / centre;
}

PetscErrorCode SumFacLevelSmooth(SumFacLevel *level, bool fromZero, double wide[], double wideScale)
{
  double state = 0, momentum, gain;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Smooth, 0, 0, 0, 0));
  for (PetscInt i = 0; i < level->steps; i++) {
    double *result = i == level->steps - 1 ? wide : NULL;
    void   *next   = level->spare;

    StepFactors(level, i, &state, &momentum, &gain);
    if (i == 0 && fromZero) {
      PetscCall(SumFacLevelPrecondition(level, gain, level->b, next));
      if (result) level->op->kernels->toDouble(level->op->dofs->owned, wideScale, next, 1, result);
    } else {
      const SumFacUpdate update = {SUMFAC_UPDATE_SMOOTH,
                                   next,
                                   level->x,
                                   level->b,
                                   level->inverseDiagonal,
                                   level->shift,
                                   1 + momentum,
                                   i == 1 && fromZero ? 0 : -momentum,
                                   gain,
                                   result,
                                   wideScale};

      PetscCall(SumFacOperatorApply(level->op, level->transpose, &update));
    }
    level->spare = level->x;
    level->x     = next;
  }
  PetscCall(PetscLogEventEnd(SUMFAC_Smooth, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLevelResidual(SumFacLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Residual, 0, 0, 0, 0));
  PetscCall(
    SumFacOperatorApply(level->op, level->transpose,
                        &(SumFacUpdate){.kind = SUMFAC_UPDATE_RESIDUAL, .x = level->x, .b = level->b, .y = level->spare, .shift = level->shift}));
  SumFacLevelClearHeld(level, level->spare);
  PetscCall(PetscLogEventEnd(SUMFAC_Residual, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `spread` is the largest magnitude over the smallest. */
PetscErrorCode SumFacBalancingScale(SumFacDofs dofs, const double diagonal[], double *scale, double *spread)
{
  double extreme[3] = {0, 0, -PETSC_MAX_REAL}; /* the largest, the most negative, and the smallest magnitude, all to be maximized */

  PetscFunctionBegin;
  for (int32_t i = 0; i < dofs->owned; i++) {
    extreme[0] = PetscMax(extreme[0], diagonal[i]);
    extreme[1] = PetscMax(extreme[1], -diagonal[i]);
    if (diagonal[i] != 0) extreme[2] = PetscMax(extreme[2], -fabs(diagonal[i]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extreme, 3, MPI_DOUBLE, MPI_MAX, dofs->comm));
  *spread = fmax(extreme[0], extreme[1]) / -extreme[2];
  *scale  = *spread > 0 && isfinite(*spread) ? ldexp(extreme[0] >= extreme[1] ? 1 : -1, -ilogb(-extreme[2] * sqrt(*spread))) : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
