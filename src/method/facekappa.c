/* A cell's own kappa on its faces, where a function of position may jump or vanish. */
#include "method/problem.h"
#include <float.h>

/* A step along the inward normal, of 1e-8 of the cell's thickness, and long enough not to be lost in the rounding of the position. */
static inline void StepInside(const SumFacPoint *point, int face, double hair[3])
{
  const double *across = point->cofactor[face / 2];
  double        length = 1e-8 * point->det, square = 0;

  for (int d = 0; d < 3; d++) {
    length += 16 * PETSC_MACHINE_EPSILON * fabs(point->x[d] * across[d]);
    square += across[d] * across[d];
  }
  length /= face % 2 ? -square : square;
  for (int d = 0; d < 3; d++) hair[d] = length * across[d];
}

/* The function's own values, unchecked, some steps inside a face. */
static inline PetscErrorCode SampleInside(const HexProblem *problem, HexBase base, const HexCell *cell, const double onFace[3], const double hair[3],
                                          int steps, double given[9])
{
  const double x[3] = {onFace[0] + steps * hair[0], onFace[1] + steps * hair[1], onFace[2] + steps * hair[2]};

  PetscFunctionBeginHot;
  memset(given, 0, sizeof(double[9]));
  PetscCall(problem->diffusion.function(base->dim, x, base->label[cell->tree], given, problem->diffusion.ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `rows` is 1 for a scalar. Values that are negative or not finite agree with none. */
static inline bool NearlyEqual(int rows, const double given[], const double reference[])
{
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < rows; j++) {
      const double scale = i == j ? reference[i * rows + i] : sqrt(reference[i * rows + i]) * sqrt(reference[j * rows + j]);

      if (!(fabs(given[i * rows + j] - reference[i * rows + j]) <= 1e-4 * scale)) return false;
    }
  return true;
}

/* A continuous function changes over its last step to the face about as much as over the step before. */
static bool IsContinuous(int rows, const double onFace[], const double inside[], const double deeper[])
{
  for (int i = 0; i < rows * rows; i++)
    if (!(fabs(onFace[i] - inside[i]) <= 100 * fabs(inside[i] - deeper[i]) + 1e-12 * fabs(inside[i]))) return false;
  return true;
}

/* Rounding in the position leaves a trace of either sign where kappa should be zero. */
static void ClearVanishingRows(int rows, const double inside[], double onFace[])
{
  for (int i = 0; i < rows; i++) {
    if (!(onFace[i * rows + i] <= 1e-2 * inside[i * rows + i]) || !(inside[i * rows + i] > 0)) continue;
    for (int j = 0; j < rows; j++) onFace[i * rows + j] = onFace[j * rows + i] = 0;
  }
}

/* To within rounding. */
static bool IsSemidefinite(int dim, double kappa[3][3])
{
  const double shift = 1e-14 * (kappa[0][0] + kappa[1][1] + kappa[2][2]) + DBL_MIN;
  double       shifted[3][3];

  memcpy(shifted, kappa, sizeof(shifted));
  for (int i = 0; i < dim; i++) shifted[i][i] += shift;
  return HexIsPositiveDefinite(dim, shifted);
}

/* The value on the face is compared with the one a hair inside the cell. If there is a jump between them, it belongs to the other side. */
static PetscErrorCode EvaluateOwnSide(const HexProblem *problem, HexBase base, const HexCell *cell, int face, const SumFacPoint *point,
                                      double kappa[3][3])
{
  const int dim = base->dim, rows = problem->tensor ? dim : 1;
  double    hair[3], onFace[9], inside[9], deeper[9];
  double   *own = onFace;

  PetscFunctionBeginHot;
  StepInside(point, face, hair);
  PetscCall(SampleInside(problem, base, cell, point->x, hair, 0, onFace));
  PetscCall(SampleInside(problem, base, cell, point->x, hair, 1, inside));
  if (!NearlyEqual(rows, onFace, inside)) {
    PetscCall(SampleInside(problem, base, cell, point->x, hair, 2, deeper));
    if (IsContinuous(rows, onFace, inside, deeper)) ClearVanishingRows(rows, inside, onFace);
    else own = inside;
  }
  HexExpandDiffusion(dim, own, problem->tensor, kappa);
  if (problem->tensor ? IsSemidefinite(dim, kappa) : own[0] >= 0 && isfinite(own[0])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexCheckDiffusion(dim, inside, problem->tensor, point->x, kappa));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemFaceDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int face, const SumFacRule *rule,
                                       SumFacPoint point[], double kappa[][3][3])
{
  const int points = SumFacPower(rule->n, base->dim - 1);

  PetscFunctionBegin;
  PetscCall(HexFaceGeometry(base, cell, face, rule, 0, point));
  if (problem->diffusion.function) {
    for (int q = 0; q < points; q++) PetscCall(EvaluateOwnSide(problem, base, cell, face, &point[q], kappa[q]));
  } else {
    PetscCall(HexProblemDiffusion(problem, base, cell, point[0].x, kappa[0]));
    for (int q = 1; q < points; q++) memcpy(kappa[q], kappa[0], sizeof(kappa[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline double NormalComponent(const HexProblem *problem, const SumFacPoint *point, int face, double kappa[3][3])
{
  double normal[3], sum = 0;

  if (!problem->tensor) return kappa[0][0];
  SumFacFaceNormal(point, face, normal);
  for (int i = 0; i < 3; i++) sum += normal[i] * (kappa[i][0] * normal[0] + kappa[i][1] * normal[1] + kappa[i][2] * normal[2]);
  return sum;
}

PetscErrorCode HexProblemNormalDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int face, const SumFacRule *rule,
                                         const SumFacPoint point[], double kappa[][3][3], double across[])
{
  const int   points = SumFacPower(rule->n, base->dim - 1);
  SumFacPoint nearest[SUMFAC_MAX_FACE];
  double      inside[3][3];
  bool        located = false;

  PetscFunctionBegin;
  for (int q = 0; q < points; q++) {
    across[q] = NormalComponent(problem, &point[q], face, kappa[q]);
    if (!problem->diffusion.function || across[q] > 1e-14 * (kappa[q][0][0] + kappa[q][1][1] + kappa[q][2][2])) continue;
    if (!located) PetscCall(HexFaceGeometry(base, cell, face, rule, rule->x[0], nearest));
    located = true;
    PetscCall(HexProblemDiffusion(problem, base, cell, nearest[q].x, inside));
    across[q] = NormalComponent(problem, &point[q], face, inside);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
