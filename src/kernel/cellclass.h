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

  Any other form lists its terms. Its varying numbers are also [cell][point][number], but have no weights.

    COUPLED     the terms are on the reference cell
    PHYSICAL    the terms are in physical space, and all components share the geometry
    ISOTROPIC   likewise, and the terms are those of SumFacIsotropicTerm

  The geometry is a metric, constant or varying: J^-1 by rows, then det J. A multilinear cell has its shape instead, from which the kernels
  compute the metric. A shape is the coefficients of x, y, xy, z, xz, yz and xyz in the map of the cell, each a vector in space.

  If `constantsPerCell` is set, each cell of a patch has constants of its own.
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
  SUMFAC_NO_NUMBER     = -1,   /* stands for a coefficient that is zero */
  SUMFAC_MAX_STIFFNESS = 9 * 9 /* the entries that couple the gradients of two vectors */
};

typedef struct {
  int test, trial; /* jet indices */
  int number;      /* the coefficient, which several terms may share; in a class, the constants count first */
} SumFacTerm;

/* The terms of a form of d components, arranged for kernel/solid.c. Entry c d + i of a gradient is derivative i of component c. */
typedef struct {
  int16_t stiffness[2][SUMFAC_MAX_STIFFNESS]; /* [transposed][entry of the stress][entry of the gradient]: the number that couples them */
  bool    gapless;                            /* all of those are varying numbers */
  int     lowerTerms;                         /* the terms that have fewer than two derivatives; the class lists them first */
} SumFacSolid;

typedef struct {
  SumFacCellKind    kind;
  bool              mass; /* some term has the value of the trial function */
  int               testComponents, trialComponents;
  int               constants;        /* numbers of a patch */
  int               constantsPerCell; /* if each cell has constants of its own; otherwise 0 */
  int               varying;          /* numbers of a point */
  int               terms;
  const SumFacTerm *term;
  uint64_t          testJets, trialJets; /* a bit for each jet index that a term uses */

  /* Of a class in physical space. */
  int  metric;                            /* the first number of the geometry */
  bool multilinear;                       /* the geometry is a shape */
  bool scaled;                            /* the first varying number multiplies the terms with two derivatives, and no term has one */
  int  isotropic[SUMFAC_ISOTROPIC_TERMS]; /* the numbers of an isotropic class */

  const SumFacSolid *solid;     /* of a class of terms with d components on both sides; otherwise NULL */
  const void        *weights;   /* of the quadrature points of a cell */
  const void        *positions; /* of those points on the reference cell, as [point][3] */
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

static inline int SumFacShapeSize(int dim)
{
  return dim * ((1 << dim) - 1);
}

/* The constants that one cell sees. They are numbered before its varying numbers. */
static inline int SumFacConstantsOfCell(const SumFacCellClass *cellClass)
{
  return cellClass->constantsPerCell ? cellClass->constantsPerCell : cellClass->constants;
}

/* How many numbers from cellClass->metric on are geometry. */
static inline int SumFacGeometrySize(int dim, const SumFacCellClass *cellClass)
{
  if (!SumFacCellsHaveMetric(cellClass->kind)) return 0;
  return cellClass->multilinear ? SumFacShapeSize(dim) : SumFacMetricSize(dim);
}

/* Whether all points of a cell have the same coefficients on the reference cell. */
static inline bool SumFacCellsAreUniform(const SumFacCellClass *cellClass)
{
  return !cellClass->varying && !cellClass->multilinear;
}

/* Whether kernel/solid.h can apply the class, if test and trial functions both have this element. */
static inline bool SumFacCellsAreSolid(const SumFacElement *element, const SumFacCellClass *cellClass)
{
  return cellClass->solid && element->points == element->nodes;
}

/* The nodes of a patch, for one component. */
static inline int SumFacPatchNodeCount(const SumFacPatchNodes *nodes)
{
  const int n    = nodes->element->nodes;
  const int side = nodes->discontinuous ? nodes->cells * n : nodes->cells * (n - 1) + 1;

  return SumFacPower(side, nodes->element->dim);
}
