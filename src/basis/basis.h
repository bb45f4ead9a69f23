/* One-dimensional nodes, quadrature and Lagrange tables on [0, 1], and their tensor products in plain C. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
  SUMFAC_MAX_DEGREE = 8,
  SUMFAC_MAX_NODES  = SUMFAC_MAX_DEGREE + 1,
  SUMFAC_MAX_POINTS = 2 * SUMFAC_MAX_DEGREE + 1,
  SUMFAC_MAX_TABLE  = SUMFAC_MAX_POINTS * SUMFAC_MAX_POINTS,
  SUMFAC_MAX_GRID   = SUMFAC_MAX_TABLE * SUMFAC_MAX_POINTS,
  SUMFAC_MAX_FACE   = SUMFAC_MAX_NODES * SUMFAC_MAX_NODES,
  SUMFAC_MAX_CELL   = SUMFAC_MAX_FACE * SUMFAC_MAX_NODES
};

/* Ascending points; the weights, where there are any, sum to 1. */
typedef struct {
  int    n;
  double x[SUMFAC_MAX_POINTS], weight[SUMFAC_MAX_POINTS];
} SumFacRule;

/* The Lagrange polynomials of some nodes at some points, as [point][node]. */
typedef struct {
  int    points, nodes;
  double value[SUMFAC_MAX_TABLE], slope[SUMFAC_MAX_TABLE];
} SumFacTable;

SumFacRule SumFacGauss(int n);
SumFacRule SumFacLobatto(int n);
SumFacRule SumFacRuleWithin(const SumFacRule *rule, double start, double length);
void       SumFacTabulate(const SumFacRule *nodes, const SumFacRule *points, SumFacTable *table);
void       SumFacMassAndStiffness(const SumFacRule *nodes, const SumFacRule *quadrature, double mass[], double stiffness[]);
void       SumFacOverlap(const SumFacRule *from, const SumFacRule *to, double share[]);

/* The basis of P_k at the tensor product of some points, as [point][mode]. */
int  SumFacCountModes(int dim, int degree);
void SumFacTabulateModes(int dim, int degree, const SumFacRule *points, double value[]);

/* One direction of a tensor product, as [row][column]. Tensors are stored with x fastest. */
typedef struct {
  int           rows, columns;
  const double *entry;
} SumFacFactor;

void SumFacTensorApply(int dim, const SumFacFactor factor[], const double in[], double out[]);
void SumFacTensorAddTranspose(int dim, const SumFacFactor factor[], const double in[], double out[]);
void SumFacTensorApplyLarge(int dim, const SumFacFactor factor[], const double in[], double out[], size_t half, double work[]);
void SumFacTensorWeights(int dim, const SumFacRule *rule, double weight[]);

static inline int SumFacPower(int base, int exponent)
{
  int power = 1;

  if (exponent <= 3) return (exponent > 0 ? base : 1) * (exponent > 1 ? base : 1) * (exponent > 2 ? base : 1);
  while (exponent-- > 0) power *= base;
  return power;
}

/* The digits of `index` in the given base, x first; those beyond `dim` are zero. */
static inline void SumFacDigits(int dim, int base, int index, int digit[3])
{
  for (int d = 0; d < 3; d++, index /= base) digit[d] = d < dim ? index % base : 0;
}

/* The three factors of a value (field 0) or of the derivative in direction field - 1. */
static inline void SumFacJetFactors(const SumFacTable *table, int field, SumFacFactor factor[3])
{
  for (int d = 0; d < 3; d++) factor[d] = (SumFacFactor){table->points, table->nodes, field == d + 1 ? table->slope : table->value};
}
