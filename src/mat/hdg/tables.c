/* The 1D form of a separable cell, in its eigenvectors. */
#include "basis/dense.h"
#include "mat/hdg/hdg.h"

enum {
  HALF = (SUMFAC_MAX_NODES + 1) / 2
};

typedef struct {
  const SumFacRule *gauss;
  SumFacTable       inside, ends;
  double            kappa, tau;
} Line;

/* The discrete gradient and the two jumps of a function, each times the root of its weight in the form. */
static void Measure(const Line *line, const double u[], double low, double high, double measure[])
{
  const int     n      = line->gauss->n;
  const double *weight = line->gauss->weight, *end = line->ends.value;

  for (int j = 0; j < n; j++) {
    low -= end[j] * u[j];
    high -= end[n + j] * u[j];
  }
  for (int i = 0; i < n; i++) {
    measure[i] = (end[n + i] * high - end[i] * low) / weight[i];
    for (int j = 0; j < n; j++) measure[i] += line->inside.slope[i * n + j] * u[j];
    measure[i] *= sqrt(line->kappa * weight[i]);
  }
  measure[n]     = sqrt(line->tau) * low;
  measure[n + 1] = sqrt(line->tau) * high;
}

static double Form(int n, const double a[], const double b[])
{
  double sum = 0;

  for (int i = 0; i < n + 2; i++) sum += a[i] * b[i];
  return sum;
}

/* See SumFacHDGTableSize(). The mass is added to the eigenvalues. */
void SumFacHDGTabulate(const SumFacRule *gauss, double kappa, double tau, double mass, double table[])
{
  const int    n = gauss->n, evens = (n + 1) / 2;
  const double zero[SUMFAC_MAX_NODES] = {0};
  Line         line                   = {.gauss = gauss, .kappa = kappa, .tau = tau};
  double       low[SUMFAC_MAX_NODES + 2], both[SUMFAC_MAX_NODES + 2], measure[HALF][SUMFAC_MAX_NODES + 2];

  SumFacTabulate(gauss, gauss, &line.inside);
  SumFacTabulate(gauss, &(SumFacRule){2, {0, 1}, {0.5, 0.5}}, &line.ends);
  Measure(&line, zero, 1, 0, low);
  memset(table, 0, sizeof(double) * SumFacHDGTableSize(n));
  for (int odd = 0; odd < 2; odd++) {
    const int count                          = odd ? n - evens : evens;
    double    vector[HALF][SUMFAC_MAX_NODES] = {{0}}, matrix[HALF * HALF];

    for (int i = 0; i < count; i++) {
      vector[i][i]         = 1 / sqrt((2 * i == n - 1 ? 1 : 2) * gauss->weight[i]);
      vector[i][n - 1 - i] = odd ? -vector[i][i] : vector[i][i];
      Measure(&line, vector[i], 0, 0, measure[i]);
      for (int j = 0; j <= i; j++) matrix[i * count + j] = matrix[j * count + i] = Form(n, measure[i], measure[j]);
    }
    SumFacDiagonalize(count, matrix, SUMFAC_MAX_NODES, (double *)vector);
    for (int i = 0, mode = odd * evens; i < count; i++, mode++) {
      Measure(&line, vector[i], 0, 0, measure[i]);
      for (int j = 0; j < count; j++) table[mode * n + (odd ? n - 1 - j : j)] = gauss->weight[j] * vector[i][j];
      table[n * n + mode]     = Form(n, measure[i], measure[i]) + mass;
      table[n * n + n + mode] = Form(n, measure[i], low);
    }
    Measure(&line, zero, 1, odd ? -1 : 1, both);
    table[n * n + 2 * n + odd] = Form(n, both, low) / 2;
  }
}
