/* One-dimensional nodes, quadrature and Lagrange tables on [0, 1], and their tensor products in plain C. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
  SUMFAC_MAX_DEGREE = 8,
  SUMFAC_MAX_NODES  = SUMFAC_MAX_DEGREE + 1,                 /* per direction */
  SUMFAC_MAX_POINTS = 2 * SUMFAC_MAX_DEGREE + 1,             /* per direction */
  SUMFAC_MAX_TABLE  = SUMFAC_MAX_POINTS * SUMFAC_MAX_POINTS, /* entries of a 1D matrix */
  SUMFAC_MAX_GRID   = SUMFAC_MAX_TABLE * SUMFAC_MAX_POINTS,  /* points of a cell */
  SUMFAC_MAX_FACE   = SUMFAC_MAX_NODES * SUMFAC_MAX_NODES,   /* nodes of a face */
  SUMFAC_MAX_CELL   = SUMFAC_MAX_FACE * SUMFAC_MAX_NODES     /* nodes of a cell */
};

/* A quadrature rule, or just a set of nodes, in ascending order. The weights of a rule sum to the length of its interval. */
typedef struct {
  int    n;
  double x[SUMFAC_MAX_POINTS], weight[SUMFAC_MAX_POINTS];
} SumFacRule;

/* The Lagrange polynomials of some nodes and their derivatives at some points, as [point][node]. */
typedef struct {
  int    points, nodes;
  double value[SUMFAC_MAX_TABLE], slope[SUMFAC_MAX_TABLE];
} SumFacTable;

/* The Gauss-Legendre and Gauss-Lobatto rules with n points. */
SumFacRule SumFacGauss(int n);
SumFacRule SumFacLobatto(int n);

/* The rule, moved from [0, 1] to [start, start + length]. */
SumFacRule SumFacRuleWithin(const SumFacRule *rule, double start, double length);

void SumFacTabulate(const SumFacRule *nodes, const SumFacRule *points, SumFacTable *table);

/* The 1D matrices of the Lagrange polynomials of the nodes, as [node][node]. */
void SumFacMassAndStiffness(const SumFacRule *nodes, const SumFacRule *quadrature, double mass[], double stiffness[]);

/*
  Weights that average values at the points of one rule onto those of another, and never change a sign. Each point stands for an interval
  as long as its weight, and share[i][j] is the part of interval i of `to` that interval j of `from` covers. The intervals of `to` fill
  [0, 1]; those of `from` are centred on its points, and may fill only a part.
*/
void SumFacOverlap(const SumFacRule *from, const SumFacRule *to, double share[]);

/* The modes are an orthonormal basis of P_k, the polynomials of total degree k. They are tabulated at a tensor product, as [point][mode]. */
int  SumFacCountModes(int dim, int degree);
void SumFacTabulateModes(int dim, int degree, const SumFacRule *points, double value[]);

/* One direction of a tensor product, as [row][column]. Tensors are stored with x fastest. */
typedef struct {
  int           rows, columns;
  const double *entry;
} SumFacFactor;

/* out = (factor[dim - 1] x ... x factor[0]) in. */
void SumFacTensorApply(int dim, const SumFacFactor factor[], const double in[], double out[]);

/* Adds the transpose of that product to `out`. */
void SumFacTensorAddTranspose(int dim, const SumFacFactor factor[], const double in[], double out[]);

/* SumFacTensorApply() for factors with up to SUMFAC_MAX_FACE rows. `work` has 2 `half` entries, and any partial product fits in `half`. */
void SumFacTensorApplyLarge(int dim, const SumFacFactor factor[], const double in[], double out[], size_t half, double work[]);

/* The weights of the tensor product of a rule with itself. */
void SumFacTensorWeights(int dim, const SumFacRule *rule, double weight[]);

static inline int SumFacPower(int base, int exponent)
{
  int power = 1;

  /* The exponent is mostly a dimension. Without a loop, the compiler folds it early enough to unroll the loops that it bounds. */
  if (exponent <= 3) {
    const int inX = exponent > 0 ? base : 1;
    const int inY = exponent > 1 ? base : 1;
    const int inZ = exponent > 2 ? base : 1;

    return inX * inY * inZ;
  }
  for (int i = 0; i < exponent; i++) power *= base;
  return power;
}

/* The digits of `index` in the given base, x first; those beyond `dim` are zero. */
static inline void SumFacDigits(int dim, int base, int index, int digit[3])
{
  for (int d = 0; d < 3; d++) {
    digit[d] = d < dim ? index % base : 0;
    index /= base;
  }
}

/* The factors that take nodes to one entry of the jet: the value for jet index 0, and the derivative in direction d for jet index d + 1. */
static inline void SumFacJetFactors(const SumFacTable *table, int jetIndex, SumFacFactor factor[3])
{
  for (int d = 0; d < 3; d++) {
    const double *entry = jetIndex == d + 1 ? table->slope : table->value;

    factor[d] = (SumFacFactor){.rows = table->points, .columns = table->nodes, .entry = entry};
  }
}
