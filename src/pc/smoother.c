/* The Chebyshev smoother of a level: the choice of its polynomial, and its steps. */
#include "pc/smoother.h"
#include "pc/lanczos.h"
#include "sys/hash.h"
#include "tuning.h"

/* The set-up takes the nodes in chunks that stay in the cache, so it passes over the diagonal once. */
enum {
  CHUNK = 512
};

/* A number in [-1, 1] that depends on the global index alone. */
static double GetRandomEntry(uint64_t index)
{
  return (double)(int32_t)(SumFacHash(0, index + 1) >> 32) / INT32_MAX;
}

/*
  With D the diagonal plus the shift, fills level->inverseDiagonal, if there is one, and a random vector that holds the same energy
  everywhere, whatever the coefficient: D^(1/2) times noise as a right-hand side, or D^(-1/2) times noise as a solution.
  Both are 0 where D is infinite or not positive. Returns whether D is positive on this rank.
*/
static bool InvertDiagonal(SumFacLevel *level, const double diagonal[], bool asSolution, void *random)
{
  const SumFacKernels *kernels      = level->op->kernels;
  const SumFacDofs     dofs         = level->op->dofs;
  const size_t         n            = dofs->owned;
  bool                 positive     = true;
  double               shift[CHUNK] = {0}, inverse[CHUNK], noise[CHUNK];

  for (size_t first = 0; first < n; first += CHUNK) {
    const size_t count  = PetscMin(n - first, (size_t)CHUNK);
    const size_t offset = first * kernels->realSize;

    if (level->shift) kernels->toDouble(count, 1, SumFacAdvance(level->shift, offset), 1, shift);
    for (size_t i = 0; i < count; i++) {
      const double entry = diagonal[first + i] + shift[i];

      inverse[i] = 0;
      noise[i]   = 0;
      if (isgreater(entry, 0.0)) inverse[i] = 1 / entry;
      else positive = false;
      if (inverse[i] != 0) noise[i] = GetRandomEntry(dofs->first + first + i) * sqrt(asSolution ? inverse[i] : entry);
    }
    if (level->inverseDiagonal) kernels->fromDouble(count, 1, inverse, 1, SumFacAdvance(level->inverseDiagonal, offset));
    kernels->fromDouble(count, 1, noise, 1, SumFacAdvance(random, offset));
  }
  return positive;
}

/* Sets up the inverse of the diagonal or of the blocks, and leaves a random right-hand side in level->b, for Lanczos to start from. */
static PetscErrorCode SetUpInverse(const SumFacSmootherSettings *settings, bool singular, double givenDiagonal[], SumFacLevel *level)
{
  const SumFacOperator op        = level->op;
  const bool           useBlocks = settings->useBlocks && op->ops->setUpBlocks && !level->shift;
  double              *diagonal  = givenDiagonal;
  bool                 indefinite;

  PetscFunctionBegin;
  if (!givenDiagonal) {
    PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &diagonal));
    PetscCall(op->ops->diagonal(op, diagonal));
  }
  for (PetscInt i = 0; i < level->held.count; i++) diagonal[level->held.node[i]] = INFINITY; /* whose inverse is 0 */
  if (!useBlocks) PetscCall(SumFacLevelCreateVector(level, &level->inverseDiagonal));
  indefinite = !InvertDiagonal(level, diagonal, singular, singular ? level->x : level->b);
  if (!givenDiagonal) PetscCall(SumFacFree(&diagonal));

  if (useBlocks) PetscCall(op->ops->setUpBlocks(op));
  else if (op->ops->adoptDiagonal) PetscCall(op->ops->adoptDiagonal(op, level->inverseDiagonal));

  /* The right-hand side of a singular operator must lie in its range. */
  if (singular) PetscCall(SumFacLevelMult(level, false, level->x, level->b));

  PetscCall(SumFacOnAnyRank(op->dofs->comm, &indefinite));
  level->definite = !indefinite || op->dofs->total == 1; /* a single periodic node has nothing but its null space */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As a fraction of the largest eigenvalue. */
static double ChooseStartOfRange(SumFacOperator op, double largest)
{
  const SumFacSpace space  = SumFacOperatorGetSpace(op);
  const bool        curved = space && space->continuous && op->coefficients && op->coefficients->hasCurvedOnSomeRank;
  const double      latest = curved && op->degree > 2 ? SUMFAC_SMOOTHER_LOWER_MAX_CURVED : SUMFAC_SMOOTHER_LOWER_MAX;

  return PetscClipInterval(SUMFAC_SMOOTHER_LOWER_FACTOR / (largest * largest), SUMFAC_SMOOTHER_LOWER_MIN, latest);
}

PetscErrorCode SumFacSmootherSetUp(PC pc, const SumFacSmootherSettings *settings, bool singular, double diagonal[], SumFacLevel *level)
{
  const PetscInt unknowns = level->op->dofs->total;
  PetscInt       steps    = settings->steps;
  double         lower    = settings->lower;
  double         smallest, largest;
  bool           unresolved = false; /* the mesh is too coarse for the coefficient, and the smoother makes up for it */

  PetscFunctionBegin;
  PetscCall(SetUpInverse(settings, singular, diagonal, level));
  if (settings->kept) PetscCall(SumFacSpectrumInherit(settings->kept, level));
  PetscCall(SumFacLanczosEstimate(level, settings->lanczosSteps, &smallest, &largest));
  if (steps == PETSC_DECIDE) {
    unresolved = level->mayBeUnresolved && largest > SUMFAC_UNRESOLVED_EIGENVALUE;
    steps      = unresolved ? SUMFAC_UNRESOLVED_STEPS : SUMFAC_SMOOTHER_STEPS;
    PetscCall(PetscInfo(pc, "Choosing %" PetscInt_FMT " smoothing steps on the level with %" PetscInt_FMT " unknowns\n", steps, unknowns));
  }
  if (lower == PETSC_DECIDE) {
    lower = unresolved ? SUMFAC_UNRESOLVED_LOWER : ChooseStartOfRange(level->op, largest);
    PetscCall(PetscInfo(pc, "Choosing a smoothing range from %g times the largest eigenvalue, %g, on the level with %" PetscInt_FMT " unknowns\n",
                        lower, largest, unknowns));
  }
  level->chebyshev = (SumFacChebyshev){
    .kind    = settings->kind,
    .steps   = steps,
    .largest = largest,
    .lower   = lower * largest,
    .upper   = settings->upper * largest,
  };
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSmootherLengthen(PC pc, const SumFacSmootherSettings *settings, SumFacLevel *level)
{
  SumFacChebyshev *chebyshev = &level->chebyshev;
  const double     largest   = chebyshev->largest;

  PetscFunctionBegin;
  if (settings->steps != PETSC_DECIDE || settings->lower != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  if (!level->op->symmetric || largest <= SUMFAC_SMOOTHER_DISTORTED_EIGENVALUE || chebyshev->steps >= SUMFAC_SMOOTHER_DISTORTED_STEPS)
    PetscFunctionReturn(PETSC_SUCCESS);
  chebyshev->steps = SUMFAC_SMOOTHER_DISTORTED_STEPS;
  chebyshev->lower = largest * PetscMax(SUMFAC_SMOOTHER_DISTORTED_LOWER_FACTOR / (largest * largest), SUMFAC_SMOOTHER_DISTORTED_LOWER_MIN);
  PetscCall(PetscInfo(pc, "Choosing %d smoothing steps above the coarse solve instead, since the largest eigenvalue is %g\n",
                      SUMFAC_SMOOTHER_DISTORTED_STEPS, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps that reduce any error by `reduction`, from Chebyshev's bound for this condition number. */
static PetscInt CountSolverSteps(double condition, double reduction)
{
  const double root  = sqrt(condition);
  const double steps = ceil(acosh(1 / reduction) / log((root + 1) / (root - 1)));

  return (PetscInt)fmin(steps, SUMFAC_COARSE_CHEBYSHEV_MAX_STEPS);
}

PetscErrorCode SumFacSmootherSetUpAsSolver(PC pc, const SumFacSmootherSettings *settings, bool singular, double diagonal[], SumFacLevel *level)
{
  SumFacChebyshev *chebyshev = &level->chebyshev;
  double           smallest;

  PetscFunctionBegin;
  PetscCall(SetUpInverse(settings, singular, diagonal, level));
  PetscCall(SumFacLanczosEstimate(level, SUMFAC_COARSE_LANCZOS_STEPS, &smallest, &chebyshev->largest));
  chebyshev->kind  = PC_CHEBGMG_FIRST_KIND;
  chebyshev->upper = settings->upper * chebyshev->largest;
  chebyshev->lower = fmin(smallest, 0.99 * chebyshev->upper); /* a single eigenvalue would leave no range */
  chebyshev->steps = CountSolverSteps(chebyshev->upper / chebyshev->lower, SUMFAC_COARSE_CHEBYSHEV_REDUCTION);
  PetscCall(PetscInfo(pc, "Choosing %" PetscInt_FMT " Chebyshev steps on [%g, %g] as the coarse solver\n", chebyshev->steps, chebyshev->lower,
                      chebyshev->upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step takes x to x + momentum (x - previous x) + gain B (b - A x). */
typedef struct {
  double momentum, gain;
  double rho; /* what the recurrence of the first kind hands to the next step */
} StepFactors;

static StepFactors GetFirstKindFactors(const SumFacChebyshev *chebyshev, PetscInt step, double previousRho)
{
  const double center = (chebyshev->upper + chebyshev->lower) / 2;
  const double radius = (chebyshev->upper - chebyshev->lower) / 2;
  double       rho;

  if (step == 0) return (StepFactors){.momentum = 0, .gain = 1 / center, .rho = radius / center};
  rho = 1 / (2 * center / radius - previousRho);
  return (StepFactors){.momentum = rho * previousRho, .gain = 2 * rho / radius, .rho = rho};
}

static StepFactors GetFourthKindFactors(const SumFacChebyshev *chebyshev, PetscInt step)
{
  const double i       = (double)step;
  StepFactors  factors = {.momentum = 0, .gain = (8 * i + 4) / (2 * i + 3) / chebyshev->upper};

  if (step > 0) factors.momentum = (2 * i - 1) / (2 * i + 3);
  return factors;
}

/* Each step overwrites the previous iterate, in level->work, with the next one, which then becomes level->x. */
static PetscErrorCode TakeSteps(SumFacLevel *level, bool fromZero, const SumFacResult *result)
{
  const SumFacChebyshev *chebyshev = &level->chebyshev;
  StepFactors            factors   = {.rho = 0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Smooth, 0, 0, 0, 0));
  for (PetscInt step = 0; step < chebyshev->steps; step++) {
    void *next = level->work;

    if (chebyshev->kind == PC_CHEBGMG_FOURTH_KIND) factors = GetFourthKindFactors(chebyshev, step);
    else factors = GetFirstKindFactors(chebyshev, step, factors.rho);

    if (fromZero && step == 0) {
      PetscCall(SumFacLevelPrecondition(level, factors.gain, level->b, next));
    } else {
      SumFacUpdate update = {
        .kind            = SUMFAC_UPDATE_SMOOTH,
        .y               = next,
        .x               = level->x,
        .b               = level->b,
        .inverseDiagonal = level->inverseDiagonal,
        .shift           = level->shift,
        .ofX             = 1 + factors.momentum,
        .ofY             = -factors.momentum,
        .ofResidual      = factors.gain,
      };

      if (fromZero && step == 1) update.ofY = 0; /* the previous iterate is the zero guess, which was never stored */
      if (result && step == chebyshev->steps - 1) {
        update.yDouble      = result->array;
        update.yDoubleScale = result->scale;
      }
      PetscCall(SumFacOperatorApply(level->op, level->transpose, &update));
    }
    level->work = level->x;
    level->x    = next;
  }
  PetscCall(PetscLogEventEnd(SUMFAC_Smooth, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSmoothFromZero(SumFacLevel *level)
{
  PetscFunctionBegin;
  PetscCall(TakeSteps(level, true, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSmooth(SumFacLevel *level, const SumFacResult *result)
{
  PetscFunctionBegin;
  if (result && result->order) {
    PetscCall(TakeSteps(level, false, NULL));
    SumFacLevelWriteResult(level, level->x, result);
  } else {
    PetscCall(TakeSteps(level, false, result));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
