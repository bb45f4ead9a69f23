/*
  Post-processing: u* has one degree more than u, the same mean, and the gradient that is nearest to -q / kappa. Each cell solves for
  its values at the Gauss points by conjugate gradients, around the exact solver of a rectangular cell.
*/
#include "basis/dense.h"
#include "method/hdg/hdg.h"

enum {
  POINTS     = HEX_HDG_MOST_POINTS,
  MOST_STEPS = 500
};

struct _n_HexPost {
  const HexHybrid *hybrid;
  SumFacRule       rule;
  int              dim, points;
  SumFacTable      raise, own;
  double           mode[SUMFAC_MAX_TABLE], eigenvalue[SUMFAC_MAX_POINTS]; /* of the 1D Laplacian; [mode][point] */
  double           weight[POINTS], metric[3][3][POINTS], inverse[POINTS];
  SumFacPoint      point[POINTS];
};

PetscErrorCode HexPostCreate(const HexHybrid *hybrid, HexPost *result)
{
  const int n = hybrid->traces->gauss.n + 1;
  double    mass[SUMFAC_MAX_TABLE], stiffness[SUMFAC_MAX_TABLE];
  HexPost   post;

  PetscFunctionBegin;
  PetscCall(PetscNew(&post));
  post->hybrid = hybrid;
  post->rule   = SumFacGauss(n);
  post->dim    = hybrid->traces->dim;
  post->points = SumFacPower(n, post->dim);
  SumFacTabulate(&hybrid->traces->gauss, &post->rule, &post->raise);
  SumFacTabulate(&post->rule, &post->rule, &post->own);
  SumFacTensorWeights(post->dim, &post->rule, post->weight);
  SumFacMassAndStiffness(&post->rule, &post->rule, mass, stiffness);
  for (int i = 0; i < n * n; i++) stiffness[i] /= sqrt(post->rule.weight[i / n] * post->rule.weight[i % n]);
  for (int i = 0; i < n; i++) post->mode[i * n + i] = 1 / sqrt(post->rule.weight[i]);
  SumFacDiagonalize(n, stiffness, n, post->mode);
  for (int i = 0; i < n; i++) post->eigenvalue[i] = stiffness[i * n + i] > 1 ? stiffness[i * n + i] : 0; /* the next is near pi^2 */
  *result = post;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the derivative in one direction, or its transpose. */
static void AddDerivative(HexPost post, int d, bool transpose, const double in[], double out[])
{
  const ptrdiff_t n = post->rule.n, stride = SumFacPower(post->rule.n, d);

  for (ptrdiff_t start = 0; start < post->points; start += n * stride)
    for (ptrdiff_t i = 0; i < n; i++)
      for (ptrdiff_t j = 0; j < n; j++) {
        const double slope = post->own.slope[transpose ? j * n + i : i * n + j];

        for (ptrdiff_t l = start; l < start + stride; l++) out[l + i * stride] += slope * in[l + j * stride];
      }
}

static void Multiply(HexPost post, const double in[], double out[])
{
  double slope[3][POINTS], flux[POINTS];

  memset(out, 0, sizeof(double) * post->points);
  for (int d = 0; d < post->dim; d++) AddDerivative(post, d, false, in, memset(slope[d], 0, sizeof(double) * post->points));
  for (int d = 0; d < post->dim; d++) {
    memset(flux, 0, sizeof(double) * post->points);
    for (int e = 0; e < post->dim; e++)
      for (int q = 0; q < post->points; q++) flux[q] += post->metric[d][e][q] * slope[e][q];
    AddDerivative(post, d, true, flux, out);
  }
}

static void Precondition(HexPost post, const double in[], double out[])
{
  const SumFacFactor one = {post->rule.n, post->rule.n, post->mode}, factor[3] = {one, one, one};
  double             modes[POINTS];

  SumFacTensorApply(post->dim, factor, in, modes);
  for (int q = 0; q < post->points; q++) modes[q] *= post->inverse[q];
  SumFacTensorAddTranspose(post->dim, factor, modes, memset(out, 0, sizeof(double) * post->points));
}

/* In long double, whose range holds it in any units. */
static long double Dot(HexPost post, const double a[], const double b[])
{
  long double sum = 0;

  for (int q = 0; q < post->points; q++) sum += (long double)a[q] * b[q];
  return sum;
}

static void Solve(HexPost post, double residual[], double x[])
{
  double      direction[POINTS], work[POINTS];
  long double energy, start;

  memset(x, 0, sizeof(double) * post->points);
  Precondition(post, residual, direction);
  start = energy = Dot(post, residual, direction);
  for (int step = 0; step < MOST_STEPS && energy > 1e-26 * start; step++) {
    const long double before = energy;
    double            length, turn;

    Multiply(post, direction, work);
    length = (double)(energy / Dot(post, direction, work));
    for (int q = 0; q < post->points; q++) {
      x[q] += length * direction[q];
      residual[q] -= length * work[q];
    }
    Precondition(post, residual, work);
    energy = Dot(post, residual, work);
    turn   = (double)(energy / before);
    for (int q = 0; q < post->points; q++) direction[q] = work[q] + turn * direction[q];
  }
}

static void SetMetric(HexPost post)
{
  double mean[3] = {0};
  int    at[3];

  for (int q = 0; q < post->points; q++)
    for (int d = 0; d < post->dim; d++) {
      const double *row = post->point[q].cofactor[d];

      for (int e = 0; e < post->dim; e++) {
        const double *other = post->point[q].cofactor[e];

        post->metric[d][e][q] = post->weight[q] / post->point[q].det * (row[0] * other[0] + row[1] * other[1] + row[2] * other[2]);
      }
      mean[d] += post->metric[d][d][q];
    }
  for (int q = 0; q < post->points; q++) {
    double sum = 0;

    SumFacDigits(post->dim, post->rule.n, q, at);
    for (int d = 0; d < post->dim; d++) sum += mean[d] * post->eigenvalue[at[d]];
    post->inverse[q] = sum > 0 ? 1 / sum : 0;
  }
}

/* -q / kappa at the points where the method itself has divided them. */
static PetscErrorCode GetGradient(HexPost post, const HexCell *cell, const double flux[], double gradient[3][POINTS])
{
  const HexHybrid  *hybrid = post->hybrid;
  const SumFacRule *gauss  = &hybrid->traces->gauss;
  const ptrdiff_t   dim = post->dim, points = hybrid->traces->cell.points;
  double            kappa[3][3];

  PetscFunctionBegin;
  PetscCall(HexCellGeometry(hybrid->mesh->base, cell, (SumFacRule[]){*gauss, *gauss, *gauss}, false, post->point));
  for (ptrdiff_t q = 0; q < points; q++) {
    PetscCall(HexProblemDiffusion(hybrid->problem, hybrid->mesh->base, cell, post->point[q].x, kappa));
    for (int d = 0; d < dim; d++) gradient[d][q] = -flux[d * points + q];
    for (int p = 0; hybrid->problem->tensor && p < dim; p++)
      for (int i = 0; i < dim; i++) {
        const double ratio = i == p ? 0 : kappa[i][p] / kappa[p][p];

        for (int j = 0; j < dim; j++) kappa[i][j] -= ratio * kappa[p][j];
        gradient[i][q] -= ratio * gradient[p][q];
      }
    for (int d = 0; d < dim; d++) gradient[d][q] /= kappa[d][d];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexPostProcess(HexPost post, const HexCell *cell, const double values[], double result[])
{
  double       gradient[3][POINTS], raised[3][POINTS], work[POINTS], load[POINTS] = {0}, volume = 0, lack = 0;
  SumFacFactor raise[3];

  PetscFunctionBegin;
  PetscCall(GetGradient(post, cell, values, gradient));
  PetscCall(HexCellGeometry(post->hybrid->mesh->base, cell, (SumFacRule[]){post->rule, post->rule, post->rule}, true, post->point));
  SetMetric(post);
  SumFacJetFactors(&post->raise, 0, raise);
  for (int d = 0; d < post->dim; d++) SumFacTensorApply(post->dim, raise, gradient[d], raised[d]);
  for (int d = 0; d < post->dim; d++) {
    for (int q = 0; q < post->points; q++) {
      work[q] = 0;
      for (int e = 0; e < post->dim; e++) work[q] += post->weight[q] * post->point[q].cofactor[d][e] * raised[e][q];
    }
    AddDerivative(post, d, true, work, load);
  }
  Solve(post, load, result);
  SumFacTensorApply(post->dim, raise, values + (ptrdiff_t)post->dim * post->hybrid->traces->cell.points, work);
  for (int q = 0; q < post->points; q++) {
    volume += post->weight[q] * post->point[q].det;
    lack += post->weight[q] * post->point[q].det * (work[q] - result[q]);
  }
  for (int q = 0; q < post->points; q++) result[q] += lack / volume;
  PetscFunctionReturn(PETSC_SUCCESS);
}
