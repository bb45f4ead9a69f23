/* Evaluates the diffusion coefficient inside cells, and checks that it is positive. */
#include "method/diffusion.h"
#include "method/vectorized.h"
#include "tuning.h"

void HexExpandDiffusion(int dim, const double given[], bool tensor, double kappa[3][3])
{
  memset(kappa, 0, sizeof(double[3][3]));
  for (int i = 0; i < dim; i++) {
    if (!tensor) kappa[i][i] = given[0];
    else
      for (int j = 0; j < dim; j++) kappa[i][j] = given[i * dim + j];
  }
}

/* By the pivots of Gaussian elimination, which neither overflow nor underflow where the entries do not. */
bool HexIsPositiveDefinite(int dim, double kappa[3][3])
{
  double rest[3][3];

  for (int i = 0; i < dim; i++) {
    if (!HexIsPositive(kappa[i][i])) return false;
    for (int j = 0; j < i; j++) {
      if (!isfinite(kappa[i][j]) || !isfinite(kappa[j][i])) return false;
      if (fabs(kappa[i][j] - kappa[j][i]) > SUMFAC_KAPPA_ASYMMETRY * sqrt(kappa[i][i]) * sqrt(kappa[j][j])) return false;
    }
  }
  memcpy(rest, kappa, sizeof(rest));
  for (int p = 0; p < dim; p++) {
    if (!HexIsPositive(rest[p][p])) return false;
    for (int i = p + 1; i < dim; i++)
      for (int j = p + 1; j < dim; j++) rest[i][j] -= rest[i][p] / rest[p][p] * rest[p][j];
  }
  return true;
}

static PetscErrorCode RefuseDiffusion(int dim, const double given[], bool tensor, const double x[])
{
  char where[96] = "";

  PetscFunctionBegin;
  if (x) PetscCall(PetscSNPrintf(where, sizeof(where), " at (%g, %g, %g)", x[0], x[1], x[2]));
  if (!tensor)
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The diffusion coefficient is %g%s: it must be positive and finite", given[0], where);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
          "The diffusion tensor%s must be finite, symmetric and positive definite, with all %d entries given by rows", where, dim * dim);
}

PetscErrorCode HexCheckDiffusion(int dim, const double given[], bool tensor, const double x[])
{
  double kappa[3][3];
  bool   positive;

  PetscFunctionBeginHot;
  if (tensor) {
    HexExpandDiffusion(dim, given, tensor, kappa);
    positive = HexIsPositiveDefinite(dim, kappa);
  } else positive = HexIsPositive(given[0]);
  if (!positive) PetscCall(RefuseDiffusion(dim, given, tensor, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, const double x[], double kappa[3][3])
{
  const HexDatum *datum    = &problem->diffusion;
  double          given[9] = {0};

  PetscFunctionBeginHot;
  if (datum->function) {
    PetscCall(datum->function(base->dim, x, base->label[cell->tree], given, datum->ctx));
    PetscCall(HexCheckDiffusion(base->dim, given, problem->tensor, x));
    HexExpandDiffusion(base->dim, given, problem->tensor, kappa);
  } else {
    /* The setter has checked the constant, but the dimension may have changed since. */
    PetscCall(HexCheckDiffusion(base->dim, datum->value, problem->tensor, NULL));
    HexExpandDiffusion(base->dim, datum->value, problem->tensor, kappa);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateVectorizedDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                                  double kappa[][3][3])
{
  const int       dim     = base->dim;
  const ptrdiff_t entries = problem->tensor ? dim * dim : 1;
  double          given[9 * SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  PetscCall(PetscArrayzero(given, entries * points));
  PetscCall(HexDatumCallVectorized(&problem->diffusion, dim, base->label[cell->tree], HEX_NO_FACE, points, point, given));
  for (int q = 0; q < points; q++) {
    PetscCall(HexCheckDiffusion(dim, &given[q * entries], problem->tensor, point[q].x));
    HexExpandDiffusion(dim, &given[q * entries], problem->tensor, kappa[q]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemDiffusionAtPoints(const HexProblem *problem, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                           double kappa[][3][3])
{
  PetscFunctionBeginHot;
  if (HexDatumGetVectorized(&problem->diffusion)) {
    PetscCall(EvaluateVectorizedDiffusion(problem, base, cell, points, point, kappa));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int q = 0; q < points; q++) {
    if (q == 0 || problem->diffusion.function) PetscCall(HexProblemDiffusion(problem, base, cell, point[q].x, kappa[q]));
    else memcpy(kappa[q], kappa[0], sizeof(kappa[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemScalarDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                         double kappa[])
{
  const HexDatum *datum = &problem->diffusion;
  const PetscInt  label = base->label[cell->tree];

  PetscFunctionBeginHot;
  if (!datum->function) {
    for (int q = 0; q < points; q++) kappa[q] = datum->value[0];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (HexDatumGetVectorized(datum)) {
    PetscCall(PetscArrayzero(kappa, points));
    PetscCall(HexDatumCallVectorized(datum, base->dim, label, HEX_NO_FACE, points, point, kappa));
    for (int q = 0; q < points; q++) PetscCall(HexCheckDiffusion(base->dim, &kappa[q], false, point[q].x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int q = 0; q < points; q++) {
    double given[9]; /* a function that writes a whole tensor by mistake does no harm */

    given[0] = 0;
    PetscCall(datum->function(base->dim, point[q].x, label, given, datum->ctx));
    if (!HexIsPositive(given[0])) PetscCall(RefuseDiffusion(base->dim, given, false, point[q].x));
    kappa[q] = given[0];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PullBackScalar(int dim, ptrdiff_t points, const SumFacPoint point[], const double kappa[], double tensor[])
{
  double scale[SUMFAC_MAX_CELL];

  for (ptrdiff_t q = 0; q < points; q++) scale[q] = kappa[q] / point[q].det;
  for (int i = 0; i < dim; i++)
    for (int j = 0; j <= i; j++) {
      double *entry = tensor + SumFacTensorIndex(dim, i, j) * points;

      for (ptrdiff_t q = 0; q < points; q++) entry[q] = scale[q] * HexDot(point[q].cofactor[i], point[q].cofactor[j]);
    }
}

PetscErrorCode HexProblemPullBackDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                           double tensor[])
{
  const int dim = base->dim;
  double    scalar[SUMFAC_MAX_CELL], kappa[SUMFAC_MAX_CELL][3][3];

  PetscFunctionBeginHot;
  if (!problem->tensor) {
    PetscCall(HexProblemScalarDiffusion(problem, base, cell, points, point, scalar));
    PullBackScalar(dim, points, point, scalar, tensor);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexProblemDiffusionAtPoints(problem, base, cell, points, point, kappa));
  for (ptrdiff_t q = 0; q < points; q++) {
    const double inverseDet = 1 / point[q].det;

    for (int i = 0; i < dim; i++) {
      double flux[3];

      HexMultiplyDiffusion(kappa[q], point[q].cofactor[i], flux);
      for (int a = 0; a < 3; a++) flux[a] *= inverseDet;
      for (int j = 0; j <= i; j++) tensor[(ptrdiff_t)SumFacTensorIndex(dim, i, j) * points + q] = HexDot(flux, point[q].cofactor[j]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
