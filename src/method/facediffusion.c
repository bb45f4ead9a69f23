/*
  Finds a cell's own kappa on its faces. The user's function is sampled on the face and a tiny step inside the cell. If the two values
  differ, a second step tells a jump, whose value on the face belongs to the neighbour, from a steep but continuous function.

  A sample holds the user's values as they come: `rows` by `rows` of them, where `rows` is 1 for a scalar.
*/
#include "method/facediffusion.h"
#include "method/vectorized.h"
#include "tuning.h"
#include <float.h>

enum {
  SAMPLES_PER_POINT = 3 /* on the face, and one and two steps inside */
};

/* Where the samples of one point of a face come from. */
typedef struct {
  const HexProblem *problem;
  HexBase           base;
  const HexCell    *cell;
  const double     *known; /* all of them, as [steps][entry], if a vectorized function has given them; otherwise NULL */
} Sampler;

/* Along the inward normal: a small part of the cell's thickness, but long enough not to be lost in the rounding of the position. */
static inline void ComputeInwardStep(const SumFacPoint *point, int face, double step[3])
{
  const double *across = point->cofactor[face / 2];
  const double  inward = face % 2 ? -1 : 1;
  double        length = SUMFAC_KAPPA_STEP * point->det;

  for (int d = 0; d < 3; d++) length += SUMFAC_KAPPA_STEP_ROUNDOFF * fabs(point->x[d] * across[d]);
  length /= inward * HexDot(across, across);
  for (int d = 0; d < 3; d++) step[d] = length * across[d];
}

static inline ptrdiff_t CountSampleEntries(const HexProblem *problem, HexBase base)
{
  return problem->tensor ? base->dim * base->dim : 1;
}

static inline PetscErrorCode SampleInside(const Sampler *sampler, const double onFace[3], const double step[3], int steps, double sample[9])
{
  const HexDatum *datum   = &sampler->problem->diffusion;
  const HexBase   base    = sampler->base;
  const ptrdiff_t entries = CountSampleEntries(sampler->problem, base);
  const double    x[3]    = {onFace[0] + steps * step[0], onFace[1] + steps * step[1], onFace[2] + steps * step[2]};

  PetscFunctionBeginHot;
  memset(sample, 0, sizeof(double[9]));
  if (sampler->known) PetscCall(PetscArraycpy(sample, sampler->known + steps * entries, entries));
  else PetscCall(datum->function(base->dim, x, base->label[sampler->cell->tree], sample, datum->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each entry is measured against the diagonal of `reference`. Values that are negative or not finite agree with none. */
static inline bool SamplesAgree(int rows, const double sample[], const double reference[])
{
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < rows; j++) {
      const double difference = fabs(sample[i * rows + j] - reference[i * rows + j]);
      double       scale      = reference[i * rows + i];

      if (i != j) scale = sqrt(scale) * sqrt(reference[j * rows + j]);
      if (!islessequal(difference, SUMFAC_KAPPA_NO_JUMP * scale)) return false;
    }
  return true;
}

/* A continuous function changes over its last step to the face about as much as over the step before. */
static bool IsContinuousUpToFace(int rows, const double onFace[], const double inside[], const double deeper[])
{
  for (int i = 0; i < rows * rows; i++) {
    const double allowed = SUMFAC_KAPPA_STEEPENING * fabs(inside[i] - deeper[i]) + SUMFAC_KAPPA_STEP_NOISE * fabs(inside[i]);

    if (!islessequal(fabs(onFace[i] - inside[i]), allowed)) return false;
  }
  return true;
}

/* Rounding in the position leaves a remainder of either sign where kappa should be zero. */
static void ClearVanishingRows(int rows, const double inside[], double onFace[])
{
  for (int i = 0; i < rows; i++) {
    const int  diagonal = i * rows + i;
    const bool vanishes = inside[diagonal] > 0 && onFace[diagonal] <= SUMFAC_KAPPA_VANISHING * inside[diagonal];

    if (!vanishes) continue;
    for (int j = 0; j < rows; j++) {
      onFace[i * rows + j] = 0;
      onFace[j * rows + i] = 0;
    }
  }
}

/* What is indistinguishable from zero in any direction of kappa. */
static inline double GetRoundoff(double kappa[3][3])
{
  return SUMFAC_KAPPA_ROUNDOFF * (kappa[0][0] + kappa[1][1] + kappa[2][2]);
}

static bool IsSemidefinite(int dim, bool tensor, double kappa[3][3])
{
  double shifted[3][3];

  if (!tensor) return isfinite(kappa[0][0]) && kappa[0][0] >= 0;
  memcpy(shifted, kappa, sizeof(shifted));
  for (int i = 0; i < dim; i++) shifted[i][i] += GetRoundoff(kappa) + DBL_MIN;
  return HexIsPositiveDefinite(dim, shifted);
}

static PetscErrorCode EvaluateLimitFromInside(const Sampler *sampler, int face, const SumFacPoint *point, double kappa[3][3])
{
  const HexProblem *problem = sampler->problem;
  const int         dim     = sampler->base->dim;
  const int         rows    = problem->tensor ? dim : 1;
  double            step[3], onFace[9], inside[9], deeper[9];
  const double     *limit = onFace;

  PetscFunctionBeginHot;
  ComputeInwardStep(point, face, step);
  PetscCall(SampleInside(sampler, point->x, step, 0, onFace));
  PetscCall(SampleInside(sampler, point->x, step, 1, inside));
  if (!SamplesAgree(rows, onFace, inside)) {
    PetscCall(SampleInside(sampler, point->x, step, 2, deeper));
    if (IsContinuousUpToFace(rows, onFace, inside, deeper)) ClearVanishingRows(rows, inside, onFace);
    else limit = inside;
  }
  HexExpandDiffusion(dim, limit, problem->tensor, kappa);
  if (IsSemidefinite(dim, problem->tensor, kappa)) PetscFunctionReturn(PETSC_SUCCESS);

  /* The function need be valid only inside the cell. */
  PetscCall(HexCheckDiffusion(dim, inside, problem->tensor, point->x));
  HexExpandDiffusion(dim, inside, problem->tensor, kappa);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One call of the user's function takes every sample that the face may need. */
static PetscErrorCode EvaluateLimitsVectorized(Sampler sampler, int face, int points, const SumFacPoint point[], double kappa[][3][3])
{
  const HexBase   base     = sampler.base;
  const ptrdiff_t perPoint = SAMPLES_PER_POINT * CountSampleEntries(sampler.problem, base);
  SumFacPoint     inside[SAMPLES_PER_POINT * SUMFAC_MAX_TABLE];
  double          sample[SAMPLES_PER_POINT * SUMFAC_MAX_TABLE * 9];

  PetscFunctionBegin;
  for (int q = 0; q < points; q++) {
    double step[3];

    ComputeInwardStep(&point[q], face, step);
    for (int steps = 0; steps < SAMPLES_PER_POINT; steps++)
      for (int d = 0; d < 3; d++) inside[q * SAMPLES_PER_POINT + steps].x[d] = point[q].x[d] + steps * step[d];
  }
  PetscCall(PetscArrayzero(sample, points * perPoint));
  PetscCall(HexDatumCallVectorized(&sampler.problem->diffusion, base->dim, base->label[sampler.cell->tree], HEX_NO_FACE, SAMPLES_PER_POINT * points,
                                   inside, sample));
  for (int q = 0; q < points; q++) {
    sampler.known = sample + q * perPoint;
    PetscCall(EvaluateLimitFromInside(&sampler, face, &point[q], kappa[q]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemFaceDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int face, int points, const SumFacPoint point[],
                                       double kappa[][3][3])
{
  const Sampler sampler = {.problem = problem, .base = base, .cell = cell};

  PetscFunctionBegin;
  if (HexDatumGetVectorized(&problem->diffusion)) {
    PetscCall(EvaluateLimitsVectorized(sampler, face, points, point, kappa));
  } else if (problem->diffusion.function) {
    for (int q = 0; q < points; q++) PetscCall(EvaluateLimitFromInside(&sampler, face, &point[q], kappa[q]));
  } else {
    PetscCall(HexProblemDiffusion(problem, base, cell, point[0].x, kappa[0]));
    for (int q = 1; q < points; q++) memcpy(kappa[q], kappa[0], sizeof(kappa[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

double HexNormalDiffusion(const HexProblem *problem, const SumFacPoint *point, int face, double kappa[3][3])
{
  double normal[3], conormal[3];

  if (!problem->tensor) return kappa[0][0];
  SumFacFaceNormal(point, face, normal);
  HexMultiplyDiffusion(kappa, normal, conormal);
  return HexDot(normal, conormal);
}

PetscErrorCode HexProblemNormalDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int face, const SumFacRule *rule,
                                         const SumFacPoint point[], double kappa[][3][3], double normalKappa[])
{
  const int   points = SumFacPower(rule->n, base->dim - 1);
  SumFacPoint nearest[SUMFAC_MAX_FACE]; /* the layer of Gauss points next to the face; few faces need it */
  bool        knowsNearest = false;

  PetscFunctionBegin;
  for (int q = 0; q < points; q++) {
    double inside[3][3];

    normalKappa[q] = HexNormalDiffusion(problem, &point[q], face, kappa[q]);
    if (!problem->diffusion.function || normalKappa[q] > GetRoundoff(kappa[q])) continue;
    if (!knowsNearest) PetscCall(HexFaceGeometry(base, cell, face, rule, rule->x[0], nearest));
    knowsNearest = true;
    PetscCall(HexProblemDiffusion(problem, base, cell, nearest[q].x, inside));
    normalKappa[q] = HexNormalDiffusion(problem, &point[q], face, inside);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
