/* Evaluates and bounds tensor-product polynomials away from any grid of points. */
#include "basis/atpoint.h"
#include "basis/loops.h"
#include <string.h>

typedef double Pair __attribute__((vector_size(2 * sizeof(double))));

/* The polynomials of one direction at a point. */
typedef struct {
  double value[SUMFAC_MAX_NODES], slope[SUMFAC_MAX_NODES];
} AtPoint;

SumFacLagrange SumFacLagrangeOf(const SumFacRule *nodes)
{
  SumFacLagrange basis = {.n = nodes->n};

  for (int i = 0; i < basis.n; i++) {
    double product = 1;

    for (int j = 0; j < basis.n; j++)
      if (j != i) product *= nodes->x[i] - nodes->x[j];
    basis.node[i]  = nodes->x[i];
    basis.scale[i] = 1 / product;
  }
  return basis;
}

/* Polynomial i is the product of the factors before i and of those after it, so two passes give all of them. */
SUMFAC_INLINE void EvaluateBasis(const int n, const SumFacLagrange *basis, double x, AtPoint *at)
{
  double *restrict value = at->value, *restrict slope = at->slope;
  double product = 1, derivative = 0;

  SUMFAC_UNROLL
  for (int i = 0; i < n; i++) {
    value[i]   = product * basis->scale[i];
    slope[i]   = derivative * basis->scale[i];
    derivative = derivative * (x - basis->node[i]) + product;
    product *= x - basis->node[i];
  }
  product    = 1;
  derivative = 0;
  SUMFAC_UNROLL
  for (int i = n - 1; i >= 0; i--) {
    slope[i] = slope[i] * product + value[i] * derivative;
    value[i] *= product;
    derivative = derivative * (x - basis->node[i]) + product;
    product *= x - basis->node[i];
  }
}

/*
  Contracts the slowest index of in[n][length] with the values and with the slopes of the basis; `bySlope` may be NULL. That leaves a loop
  which is contiguous in memory, and takes two entries at a time.
*/
SUMFAC_INLINE void ContractSlowest(const int n, const int length, const AtPoint *basis, const double in[], double byValue[], double bySlope[])
{
  for (int next = 0; next < length; next += 2) {
    const int i        = next + 1 < length ? next : length - 2; /* an odd last entry pairs with the one before */
    Pair      valueSum = {0}, slopeSum = {0};

    SUMFAC_UNROLL
    for (int j = 0; j < n; j++) {
      Pair entry;

      memcpy(&entry, &in[j * length + i], sizeof(entry));
      valueSum = j == 0 ? basis->value[j] * entry : valueSum + basis->value[j] * entry;
      slopeSum = j == 0 ? basis->slope[j] * entry : slopeSum + basis->slope[j] * entry;
    }
    memcpy(&byValue[i], &valueSum, sizeof(valueSum));
    if (bySlope) memcpy(&bySlope[i], &slopeSum, sizeof(slopeSum));
  }
}

SUMFAC_INLINE double SumProducts(const int n, const double a[], const double b[])
{
  double sum = a[0] * b[0];

  SUMFAC_UNROLL
  for (int i = 1; i < n; i++) sum += a[i] * b[i];
  return sum;
}

SUMFAC_INLINE void EvaluateJets(const int n, const SumFacLagrange *basis, int dim, int polynomials, const double values[], const double x[3],
                                double jet[][4])
{
  const ptrdiff_t nodes = SumFacPower(n, dim);
  AtPoint         along[3];
  double          plane[SUMFAC_MAX_FACE], slopeOfPlane[SUMFAC_MAX_FACE];
  double          line[SUMFAC_MAX_NODES], slopeOfLine[SUMFAC_MAX_NODES];

  for (int d = 0; d < 3; d++) EvaluateBasis(n, basis, d < dim ? x[d] : 0, &along[d]);
  for (int p = 0; p < polynomials; p++) {
    const double *inPlane = values + p * nodes;

    jet[p][3] = 0;
    if (dim == 3) {
      ContractSlowest(n, n * n, &along[2], inPlane, plane, slopeOfPlane);
      ContractSlowest(n, n, &along[1], slopeOfPlane, line, NULL);
      jet[p][3] = SumProducts(n, along[0].value, line);
      inPlane   = plane;
    }
    ContractSlowest(n, n, &along[1], inPlane, line, slopeOfLine);
    jet[p][0] = SumProducts(n, along[0].value, line);
    jet[p][1] = SumProducts(n, along[0].slope, line);
    jet[p][2] = SumProducts(n, along[0].value, slopeOfLine);
  }
}

void SumFacJetsAtPoint(const SumFacLagrange *basis, int dim, int polynomials, const double values[], const double x[3], double jet[][4])
{
  switch (basis->n) { /* a constant length lets the compiler unroll the sums */
#define CASE(n) \
  case n: \
    EvaluateJets(n, basis, dim, polynomials, values, x, jet); \
    break
    CASE(2);
    CASE(3);
    CASE(4);
    CASE(5);
    CASE(6);
    CASE(7);
    CASE(8);
#undef CASE
  default:
    EvaluateJets(SUMFAC_MAX_NODES, basis, dim, polynomials, values, x, jet);
  }
}

/* A linear factor is (1 - t) times its value at the start plus t times that at the end. Their product has a term in each t^k (1 - t)^(n - 1 - k). */
void SumFacToBernstein(const SumFacLagrange *basis, double start, double length, double matrix[])
{
  const int n = basis->n;

  for (int i = 0; i < n; i++) {
    double term[SUMFAC_MAX_NODES] = {basis->scale[i]};
    double binomial               = 1;

    for (int j = 0; j < n; j++) {
      const double atStart = start - basis->node[j];

      if (j == i) continue;
      for (int k = n - 1; k > 0; k--) term[k] = term[k] * atStart + term[k - 1] * (atStart + length);
      term[0] *= atStart;
    }
    for (int k = 0; k < n; k++) {
      matrix[k * n + i] = term[k] / binomial;
      binomial          = binomial * (n - 1 - k) / (k + 1);
    }
  }
}
