/*
  What the kernels know of an element, and how a batch stores the coefficients of its bilinear form.

  The jet of a component is its value and then its d derivatives. With several components the jets follow each other, so jet index
  c (d + 1) is the value of component c. A form is a sum of terms, each a coefficient times one test and one trial jet index.
*/
#pragma once

#include "basis/basis.h"
#include <stdint.h>

/* The 1D matrices of an element. They hold numbers of the kernels' precision, in room for double precision. */
typedef struct {
  int dim;
  int nodes, points; /* per direction */
  struct {
    double mass[SUMFAC_MAX_TABLE], stiffness[SUMFAC_MAX_TABLE];       /* folded; see kernel/evenodd.h */
    double toPoints[SUMFAC_MAX_TABLE], fromPoints[SUMFAC_MAX_TABLE];  /* folded, if there are as many points as nodes */
    double derive[SUMFAC_MAX_TABLE], deriveAdjoint[SUMFAC_MAX_TABLE]; /* likewise, from points to points */
    double value[SUMFAC_MAX_TABLE], slope[SUMFAC_MAX_TABLE];          /* [point][node] */
    double square[3][SUMFAC_MAX_TABLE];         /* [derivatives][point][node]: value times value, value times slope, slope times slope */
    double squareIntegral[3][SUMFAC_MAX_NODES]; /* [derivatives][node] */
  } storage;
} SumFacElement;

/*
  A batch stores some numbers that are constant in each patch, and then the varying ones cell by cell.

  A symmetric form of one component merges geometry and material into a tensor on the reference cell: the d (d + 1) / 2 numbers of a
  symmetric matrix, diagonal first, and then the factor of the mass term. Its varying numbers include the quadrature weights.

                constant     varying, as [cell][point][number]
    CARTESIAN   tensor       -                        the matrix is diagonal, so no quadrature is needed
    AFFINE      tensor       -
    SCALED      tensor       a factor of the matrix, and the mass factor if there is one
    CURVED      -            tensor, without the mass factor if there is none

  If `constantsPerCell` is set, each cell of a patch has a constant tensor of its own.

  Any other form lists its terms. Its varying numbers are [cell][number][point], without weights.

    COUPLED     the terms are on the reference cell
    PHYSICAL    the terms are in physical space, and all components share the metric: J^-1 by rows, then det J
    ISOTROPIC   likewise, and the terms are those of SumFacIsotropicTerm, which have a kernel of their own
*/
typedef enum {
  SUMFAC_CELLS_CARTESIAN,
  SUMFAC_CELLS_AFFINE,
  SUMFAC_CELLS_SCALED,
  SUMFAC_CELLS_CURVED,
  SUMFAC_CELLS_COUPLED,
  SUMFAC_CELLS_PHYSICAL,
  SUMFAC_CELLS_ISOTROPIC,
  SUMFAC_CELL_KINDS
} SumFacCellKind;

/* An isotropic form of d components. Linear elasticity has mu for the first two coefficients and lambda for the third. */
typedef enum {
  SUMFAC_ISOTROPIC_GRADIENT,   /* grad v : grad u */
  SUMFAC_ISOTROPIC_TRANSPOSE,  /* grad v : (grad u)^T */
  SUMFAC_ISOTROPIC_DIVERGENCE, /* div v div u */
  SUMFAC_ISOTROPIC_MASS,       /* v . u */
  SUMFAC_ISOTROPIC_TERMS
} SumFacIsotropicTerm;

enum {
  SUMFAC_NO_NUMBER = -1 /* stands for a coefficient that is zero */
};

typedef struct {
  int test, trial; /* jet indices */
  int number;      /* the coefficient, which several terms may share; in a class, the constants count first */
} SumFacTerm;

typedef struct {
  SumFacCellKind    kind;
  bool              mass; /* some term has the value of the trial function */
  int               testComponents, trialComponents;
  int               constants;        /* numbers of a patch */
  int               constantsPerCell; /* if each cell has a constant tensor of its own; otherwise 0 */
  int               varying;          /* numbers of a point */
  int               terms;
  const SumFacTerm *term;
  uint64_t          testJets, trialJets;               /* a bit for each jet index that a term uses */
  int               metric;                            /* the first number of the metric, in a physical or isotropic class */
  int               isotropic[SUMFAC_ISOTROPIC_TERMS]; /* the numbers of an isotropic class */
  const void       *weights;                           /* of the quadrature points of a cell */
} SumFacCellClass;

/* The nodes of a patch as the cell kernels see them. */
typedef struct {
  const SumFacElement *element;
  int                  cells;         /* per side */
  bool                 discontinuous; /* the cells follow each other; otherwise they overlap in one lexicographic array */
} SumFacPatchNodes;

static inline bool SumFacCellsHaveTensor(SumFacCellKind kind)
{
  return kind <= SUMFAC_CELLS_CURVED;
}

static inline bool SumFacCellsHaveMetric(SumFacCellKind kind)
{
  return kind >= SUMFAC_CELLS_PHYSICAL;
}

/* The numbers of a symmetric matrix, and the place of an entry among them. */
static inline int SumFacTensorSize(int dim)
{
  return dim * (dim + 1) / 2;
}

static inline int SumFacTensorIndex(int dim, int row, int column)
{
  return row == column ? row : dim + row + column - 1;
}

static inline int SumFacMetricSize(int dim)
{
  return dim * dim + 1;
}

/* The nodes of a patch, for one component. */
static inline int SumFacPatchNodeCount(const SumFacPatchNodes *nodes)
{
  const int n    = nodes->element->nodes;
  const int side = nodes->discontinuous ? nodes->cells * n : nodes->cells * (n - 1) + 1;

  return SumFacPower(side, nodes->element->dim);
}
