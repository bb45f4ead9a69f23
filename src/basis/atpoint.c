/* Evaluates and bounds tensor-product polynomials away from any grid of points. */
#include "basis/atpoint.h"
#include "basis/loops.h"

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
SUMFAC_INLINE void EvaluateBasis(const int n, const SumFacLagrange *basis, double x, double value[], double slope[])
{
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

/* out[i] = sum over j of weight[j] in[j][i]. Contracting the slowest index leaves a loop that is contiguous in memory. */
SUMFAC_INLINE void ContractSlowest(const int n, const int length, const double weight[], const double *restrict in, double *restrict out)
{
  SUMFAC_VECTORIZE
  for (int i = 0; i < length; i++) {
    double sum = weight[0] * in[i];

    SUMFAC_UNROLL
    for (int j = 1; j < n; j++) sum += weight[j] * in[j * length + i];
    out[i] = sum;
  }
}

SUMFAC_INLINE void EvaluateJets(const int n, const SumFacLagrange *basis, int dim, int polynomials, const double values[], const double x[3],
                                double jet[][4])
{
  const ptrdiff_t nodes                      = SumFacPower(n, dim);
  double          value[3][SUMFAC_MAX_NODES] = {{0}}, slope[3][SUMFAC_MAX_NODES] = {{0}};
  double          plane[SUMFAC_MAX_FACE], line[SUMFAC_MAX_NODES];

  for (int d = 0; d < dim; d++) EvaluateBasis(n, basis, x[d], value[d], slope[d]);
  for (int p = 0; p < polynomials; p++) {
    const double *inPlane = values + p * nodes;

    jet[p][3] = 0;
    if (dim == 3) {
      ContractSlowest(n, n * n, slope[2], inPlane, plane);
      ContractSlowest(n, n, value[1], plane, line);
      ContractSlowest(n, 1, value[0], line, &jet[p][3]);
      ContractSlowest(n, n * n, value[2], inPlane, plane);
      inPlane = plane;
    }
    ContractSlowest(n, n, slope[1], inPlane, line);
    ContractSlowest(n, 1, value[0], line, &jet[p][2]);
    ContractSlowest(n, n, value[1], inPlane, line);
    ContractSlowest(n, 1, slope[0], line, &jet[p][1]);
    ContractSlowest(n, 1, value[0], line, &jet[p][0]);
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
