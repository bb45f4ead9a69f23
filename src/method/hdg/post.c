/*
  Post-processing: u* has one degree more than u, the same mean, and the gradient that is nearest to -q / kappa. That is a Neumann problem
  for the Laplacian in each cell. It is solved for the values at the Gauss points by conjugate gradients, whose preconditioner is the
  fast diagonalization of a rectangular cell.
*/
#include "method/hdg/post.h"
#include "basis/dense.h"
#include "method/diffusion.h"
#include "method/quadrature.h"
#include "tuning.h"

enum {
  MOST_POINTS = HEX_POST_MOST_POINTS
};

struct _n_HexPost {
  const HexProblem *problem;
  int               dim;
  int               n, points; /* of u*: along a side, and in a cell */
  HexQuadrature     low;       /* the points of the state */
  HexQuadrature     high;      /* the points of u* */
  SumFacTable       raise;     /* from the former to the latter */
  SumFacTable       own;       /* from the points of u* to themselves, for its derivatives */

  /* The eigenpairs of the 1D Laplacian. */
  double eigenvector[SUMFAC_MAX_TABLE]; /* [mode][point] */
  double eigenvalue[SUMFAC_MAX_POINTS];

  /* The values of the cell in hand. */
  double metric[3][3][MOST_POINTS];      /* weight det J J^-1 J^-T */
  double inverseEigenvalue[MOST_POINTS]; /* of the rectangular cell with the mean of that metric; 0 for the constant */
};

/* The mass matrix at the Gauss points is the diagonal of weights, so its root makes the problem a standard one. */
static void Diagonalize1DLaplacian(HexPost post)
{
  const SumFacRule *rule = &post->high->rule;
  const int         n    = post->n;
  double            mass[SUMFAC_MAX_TABLE], stiffness[SUMFAC_MAX_TABLE];

  SumFacMassAndStiffness(rule, rule, mass, stiffness);
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++) stiffness[i * n + j] /= sqrt(rule->weight[i] * rule->weight[j]);
    post->eigenvector[i * n + i] = 1 / sqrt(rule->weight[i]);
  }
  SumFacDiagonalize(n, stiffness, n, post->eigenvector);
  for (int i = 0; i < n; i++) {
    const bool isConstant = stiffness[i * n + i] <= 1; /* its eigenvalue is rounding, and the next is near pi^2 */

    post->eigenvalue[i] = isConstant ? 0 : stiffness[i * n + i];
  }
}

PetscErrorCode HexPostCreate(const HexHybrid *hybrid, HexPost *result)
{
  HexPost post;

  PetscFunctionBegin;
  PetscCall(PetscNew(&post));
  post->problem = hybrid->problem;
  post->dim     = hybrid->traces->dim;
  post->n       = hybrid->traces->gauss.n + 1;
  post->points  = SumFacPower(post->n, post->dim);
  PetscCall(HexQuadratureCreate(hybrid->space, hybrid->traces->gauss, &post->low));
  PetscCall(HexQuadratureCreate(hybrid->space, SumFacGauss(post->n), &post->high));
  SumFacTabulate(&post->low->rule, &post->high->rule, &post->raise);
  SumFacTabulate(&post->high->rule, &post->high->rule, &post->own);
  Diagonalize1DLaplacian(post);
  *result = post;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexPostDestroy(HexPost *post)
{
  PetscFunctionBegin;
  if (!*post) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexQuadratureDestroy(&(*post)->low));
  PetscCall(HexQuadratureDestroy(&(*post)->high));
  PetscCall(PetscFree(*post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ZeroValues(HexPost post, double values[])
{
  memset(values, 0, sizeof(double) * post->points);
}

/* Adds the derivative in one direction, or its transpose. */
static void AddDerivative(HexPost post, int direction, bool transpose, const double in[], double out[])
{
  const ptrdiff_t n      = post->n;
  const ptrdiff_t stride = SumFacPower(post->n, direction);

  for (ptrdiff_t start = 0; start < post->points; start += n * stride)
    for (ptrdiff_t i = 0; i < n; i++)
      for (ptrdiff_t j = 0; j < n; j++) {
        const double slope = post->own.slope[transpose ? j * n + i : i * n + j];

        for (ptrdiff_t line = start; line < start + stride; line++) out[line + i * stride] += slope * in[line + j * stride];
      }
}

static void ApplyLaplacian(HexPost post, const double in[], double out[])
{
  double derivative[3][MOST_POINTS], flux[MOST_POINTS];

  for (int d = 0; d < post->dim; d++) {
    ZeroValues(post, derivative[d]);
    AddDerivative(post, d, false, in, derivative[d]);
  }
  ZeroValues(post, out);
  for (int d = 0; d < post->dim; d++) {
    ZeroValues(post, flux);
    for (int e = 0; e < post->dim; e++)
      for (int q = 0; q < post->points; q++) flux[q] += post->metric[d][e][q] * derivative[e][q];
    AddDerivative(post, d, true, flux, out);
  }
}

static void ApplyPreconditioner(HexPost post, const double in[], double out[])
{
  const SumFacFactor toModes   = {.rows = post->n, .columns = post->n, .entry = post->eigenvector};
  const SumFacFactor factor[3] = {toModes, toModes, toModes};
  double             modes[MOST_POINTS];

  SumFacTensorApply(post->dim, factor, in, modes);
  for (int q = 0; q < post->points; q++) modes[q] *= post->inverseEigenvalue[q];
  ZeroValues(post, out);
  SumFacTensorAddTranspose(post->dim, factor, modes, out);
}

/* In long double, whose range holds it in any units. */
static long double ComputeInnerProduct(HexPost post, const double a[], const double b[])
{
  long double sum = 0;

  for (int q = 0; q < post->points; q++) sum += (long double)a[q] * b[q];
  return sum;
}

/* By conjugate gradients. `residual` starts as the load. */
static void SolveNeumannProblem(HexPost post, double residual[], double x[])
{
  double      direction[MOST_POINTS], work[MOST_POINTS];
  long double energy, goal;

  ZeroValues(post, x);
  ApplyPreconditioner(post, residual, direction);
  energy = ComputeInnerProduct(post, residual, direction);
  goal   = SUMFAC_HDG_POST_REDUCTION * energy;
  for (int step = 0; step < SUMFAC_HDG_POST_STEPS; step++) {
    const long double lastEnergy = energy;
    double            alpha, beta;

    if (!isgreater(energy, goal)) break;
    ApplyLaplacian(post, direction, work);
    alpha = (double)(energy / ComputeInnerProduct(post, direction, work));
    for (int q = 0; q < post->points; q++) {
      x[q] += alpha * direction[q];
      residual[q] -= alpha * work[q];
    }
    ApplyPreconditioner(post, residual, work);
    energy = ComputeInnerProduct(post, residual, work);
    beta   = (double)(energy / lastEnergy);
    for (int q = 0; q < post->points; q++) direction[q] = work[q] + beta * direction[q];
  }
}

static void SetUpLaplacian(HexPost post, const SumFacPoint point[])
{
  double mean[3] = {0};

  for (int q = 0; q < post->points; q++) {
    const double scale = post->high->weight[q] / point[q].det;

    for (int d = 0; d < post->dim; d++) {
      for (int e = 0; e < post->dim; e++) post->metric[d][e][q] = scale * HexDot(point[q].cofactor[d], point[q].cofactor[e]);
      mean[d] += post->metric[d][d][q];
    }
  }
  for (int q = 0; q < post->points; q++) {
    double eigenvalue = 0;
    int    mode[3];

    SumFacDigits(post->dim, post->n, q, mode);
    for (int d = 0; d < post->dim; d++) eigenvalue += mean[d] * post->eigenvalue[mode[d]];
    post->inverseEigenvalue[q] = eigenvalue > 0 ? 1 / eigenvalue : 0;
  }
}

/* Gauss-Jordan elimination, in place; it leaves the matrix diagonal. */
static void EliminateOffDiagonal(int dim, double matrix[3][3], double vector[3])
{
  for (int p = 0; p < dim; p++)
    for (int i = 0; i < dim; i++) {
      const double ratio = matrix[i][p] / matrix[p][p];

      if (i == p) continue;
      for (int j = 0; j < dim; j++) matrix[i][j] -= ratio * matrix[p][j];
      vector[i] -= ratio * vector[p];
    }
}

/* -q / kappa, at the points where the method itself has divided them. */
static PetscErrorCode ComputeGradientFromFlux(HexPost post, PetscInt index, const double flux[], double gradient[3][SUMFAC_MAX_CELL])
{
  const HexCell      cell   = HexQuadratureCell(post->low, index);
  const ptrdiff_t    points = post->low->points;
  const SumFacPoint *point;
  double             kappa[SUMFAC_MAX_CELL][3][3];

  PetscFunctionBegin;
  PetscCall(HexQuadratureGetPositions(post->low, index, &point));
  PetscCall(HexProblemDiffusionAtPoints(post->problem, post->low->mesh->base, &cell, post->low->points, point, kappa));
  for (ptrdiff_t q = 0; q < points; q++) {
    double atPoint[3] = {0};

    for (int d = 0; d < post->dim; d++) atPoint[d] = -flux[d * points + q];
    if (post->problem->tensor) EliminateOffDiagonal(post->dim, kappa[q], atPoint);
    for (int d = 0; d < post->dim; d++) gradient[d][q] = atPoint[d] / kappa[q][d][d];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RaiseDegree(HexPost post, const double low[], double high[])
{
  SumFacFactor factor[3];

  SumFacJetFactors(&post->raise, 0, factor);
  SumFacTensorApply(post->dim, factor, low, high);
}

/* (gradient, grad v) for each basis function v of u*. */
static void TestGradient(HexPost post, const SumFacPoint point[], double gradient[3][SUMFAC_MAX_CELL], double load[])
{
  double raised[3][MOST_POINTS], onReference[MOST_POINTS];

  for (int d = 0; d < post->dim; d++) RaiseDegree(post, gradient[d], raised[d]);
  ZeroValues(post, load);
  for (int d = 0; d < post->dim; d++) {
    ZeroValues(post, onReference);
    for (int q = 0; q < post->points; q++)
      for (int e = 0; e < post->dim; e++) onReference[q] += post->high->weight[q] * point[q].cofactor[d][e] * raised[e][q];
    AddDerivative(post, d, true, onReference, load);
  }
}

static void ShiftToMeanOfSolution(HexPost post, const SumFacPoint point[], const double solution[], double result[])
{
  double raised[MOST_POINTS];
  double volume  = 0;
  double missing = 0; /* the integral of u - u* */

  RaiseDegree(post, solution, raised);
  for (int q = 0; q < post->points; q++) {
    const double behindPoint = post->high->weight[q] * point[q].det;

    volume += behindPoint;
    missing += behindPoint * (raised[q] - result[q]);
  }
  for (int q = 0; q < post->points; q++) result[q] += missing / volume;
}

PetscErrorCode HexPostProcess(HexPost post, PetscInt index, const double state[], double result[])
{
  const double      *solution = state + (ptrdiff_t)post->dim * post->low->points;
  const SumFacPoint *point;
  double             gradient[3][SUMFAC_MAX_CELL], load[MOST_POINTS];

  PetscFunctionBegin;
  PetscCall(ComputeGradientFromFlux(post, index, state, gradient));
  PetscCall(HexQuadratureGetPoints(post->high, index, &point));
  SetUpLaplacian(post, point);
  TestGradient(post, point, gradient, load);
  SolveNeumannProblem(post, load, result);
  ShiftToMeanOfSolution(post, point, solution, result);
  PetscFunctionReturn(PETSC_SUCCESS);
}
