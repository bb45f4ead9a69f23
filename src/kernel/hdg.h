/*
  The kernels of the hybridizable discontinuous Galerkin method, on one cell per lane.

  The solution u and the physical components of a flux are collocated at the Gauss points of the cell, as [component][point]. The trace is
  collocated at those of each face, as [face][point]. With the jump j = trace - u on the faces, the discrete gradient is

      G(u, trace) = weight cofactors^T grad u + the lifting of j n dS.

  The flux is q = -A^-1 G, with the pointwise A = weight det / kappa. Eliminating it leaves the symmetric positive form

      G^T A^-1 G + <tau j, j> + (c u, u).
*/
#pragma once

#include "kernel/kernel.h"

/* The tables in `storage` hold numbers of the kernels' precision, in room for double precision. */
typedef struct {
  int  dim;
  int  nodes;         /* per direction */
  int  points;        /* of a cell */
  int  facePoints;    /* of a face */
  bool kappaIsTensor; /* kappa is a symmetric tensor, not a number */
  struct {
    double derive[SUMFAC_MAX_FACE];        /* from points to points, folded; see kernel/evenodd.h */
    double deriveAdjoint[SUMFAC_MAX_FACE]; /* its transpose */
    double slope[SUMFAC_MAX_FACE];         /* `derive` as a plain matrix, [point][node] */
    double end[SUMFAC_MAX_NODES];          /* the basis at the low end; read backwards, at the high end */
    double lift[SUMFAC_MAX_NODES];         /* `end` over the 1D weights */
    double weight[SUMFAC_MAX_CELL];
    double faceWeight[SUMFAC_MAX_FACE];
  } storage;
} SumFacHDGElement;

/*
  The numbers of a cell, without quadrature weights. Those of the points inside come first:

      [point]        the cofactors by rows; kappa / det, as a number or a tensor; c det
      [face][point]  n dS; tau dS
*/
typedef struct {
  bool        uniform; /* one point stands for all inside, and one for all of each face */
  const void *numbers;
} SumFacHDGGeometry;

/* The numbers of a point inside. */
static inline int SumFacHDGNumbersPerPoint(const SumFacHDGElement *element)
{
  const int cofactors = element->dim * element->dim;
  const int kappa     = element->kappaIsTensor ? SumFacTensorSize(element->dim) : 1;

  return cofactors + kappa + 1;
}

/* Where the numbers of the faces start. */
static inline int SumFacHDGFacesStart(const SumFacHDGElement *element, bool uniform)
{
  return SumFacHDGNumbersPerPoint(element) * (uniform ? 1 : element->points);
}

/* All the numbers of a cell. */
static inline int SumFacHDGGeometrySize(const SumFacHDGElement *element, bool uniform)
{
  const int perFace = (element->dim + 1) * (uniform ? 1 : element->facePoints);

  return SumFacHDGFacesStart(element, uniform) + 2 * element->dim * perFace;
}

/*
  A separable cell is rectangular and has constant coefficients. It has one table for each direction, in terms of the n eigenvectors of
  its 1D form, the modes. The even modes come first.

      [mode][folded node]  from values to modes
      [mode]               the eigenvalues
      [mode]               the coupling to the trace on the low face
      [parity]             the coupling of the sum, and of the difference, of the two traces to itself
*/
static inline int SumFacHDGTableSize(int n)
{
  return n * n + 2 * n + 2;
}

/* The coupling B of the n unknowns of u to the trace is stored in panels of columns, as [panel][row][column of the panel]. */
enum {
  SUMFAC_HDG_PANEL = 6
};

static inline ptrdiff_t SumFacHDGPanelIndex(ptrdiff_t n, ptrdiff_t row, ptrdiff_t column)
{
  return (column / SUMFAC_HDG_PANEL * n + row) * SUMFAC_HDG_PANEL + column % SUMFAC_HDG_PANEL;
}

/*
  A rounded cell matrix is diagonal + scale (Q + Q^T) scale, where Q is strictly lower triangular and has entries of 16 bits.

      [row]                  scale, as SIMD vectors
      [row]                  diagonal, likewise
      [strip][column][word]  Q in strips of rows, each up to its last row's diagonal; 32 bits for each lane

  A word holds the entries of consecutive rows. An entry is its word, shifted left and read as a signed integer.
*/
enum {
  SUMFAC_HDG_ENTRIES_PER_WORD = 2, /* three are a little faster, but leave too few digits for stretched cells */
  SUMFAC_HDG_STRIP_WORDS      = 2,
  SUMFAC_HDG_STRIP_ROWS       = SUMFAC_HDG_STRIP_WORDS * SUMFAC_HDG_ENTRIES_PER_WORD
};

static inline int SumFacHDGEntryShift(int row)
{
  return row % SUMFAC_HDG_ENTRIES_PER_WORD * 32 / SUMFAC_HDG_ENTRIES_PER_WORD;
}

/* The rows, up to a whole number of strips. */
static inline ptrdiff_t SumFacHDGPaddedRows(ptrdiff_t rows)
{
  return (rows + SUMFAC_HDG_STRIP_ROWS - 1) / SUMFAC_HDG_STRIP_ROWS * SUMFAC_HDG_STRIP_ROWS;
}

/* The words of one lane before the strip that starts at this row. */
static inline ptrdiff_t SumFacHDGStripStart(ptrdiff_t firstRow)
{
  const ptrdiff_t strips = firstRow / SUMFAC_HDG_STRIP_ROWS;

  return strips * (strips + 1) / 2 * SUMFAC_HDG_STRIP_ROWS * SUMFAC_HDG_STRIP_WORDS;
}

/* The inverse of the diagonal block of one face. */
typedef struct {
  bool        diagonal;
  const void *entry; /* the diagonal, or else the columns, each padded to whole vectors */
} SumFacHDGBlock;

struct SumFacHDGKernels {
  void (*setUpElement)(int dim, const SumFacRule *gauss, bool tensor, SumFacHDGElement *element);

  /* Turns the trace into the jump, and sets g = G / weight. A NULL u stands for zero, and g may be NULL. */
  void (*gradient)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, const void *u, void *trace, void *g);
  /* g = A^-1 weight g; with `weighted`, g has the weight already, and g = A^-1 g. */
  void (*multiplyByKappa)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, bool weighted, void *g);
  /* g = A q - weight g. */
  void (*fluxResidual)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, const void *q, void *g);
  /*
    G^T p plus the terms in tau and c. The rows of the trace replace `jump`. The rows of u go to `tested` unless that is NULL, and p is then
    overwritten. A NULL u leaves out the term in c.
  */
  void (*divergence)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, void *p, const void *u, void *jump, void *tested);
  /* For Q_k: the rows of the trace and of u in the column of the form that belongs to one point of u, or of the trace. */
  void (*solutionColumn)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, int point, void *trace, void *tested);
  void (*traceColumn)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, int point, void *trace, void *tested);
  /* Turns a source in u, which may be NULL, into the solution, and the trace into the residual on the faces. `work` holds a trace. */
  void (*solveSeparable)(const SumFacHDGElement *element, const void *tables, void *u, void *trace, void *work);

  /* Turns a lower triangle that is packed by rows into L D L^T, with the inverse of D on the diagonal. */
  void (*factor)(int n, void *matrix);
  /* With those factors, in place. */
  void (*solve)(int n, const void *factors, void *x);
  /* Puts a column of n vectors into the panels of B. */
  void (*storeColumn)(int n, int column, const void *entries, void *coupling);
  /* With the factors of A: matrix -= B^T A^-1 B, which is symmetric and of even size. It overwrites B. `work` holds n vectors. */
  void (*eliminate)(int n, int size, const void *factors, void *coupling, void *matrix, void *work);
  /* Multiplies by a rounded cell matrix, in place. If it is `singular`, constants stay in its null space. `work` holds twice its padded rows. */
  void (*multiplyRounded)(int size, const void *matrix, bool singular, void *x, void *work);
  /* Applies one [row][column] matrix to all lanes. */
  void (*multiply)(int rows, int columns, const void *matrix, bool transpose, const void *in, void *out);
  /* Multiplies by one factor for each lane. */
  void (*scale)(int length, const void *factor, void *vectors);
  /* Subtracts the first vector from all, or the transpose. The length is even. */
  void (*subtractFirst)(int length, bool transpose, void *vectors);
  /* From one run of numbers for each lane to SIMD vectors, or back. */
  void (*interleave)(int length, void *const run[], bool back, void *vectors);

  /* A smoothing update of some faces of `size` points each, with blocks for the inverse diagonal. If `product` is NULL, y = ofResidual blocks b. */
  void (*smoothFaces)(int size, int32_t first, int32_t faces, const SumFacHDGBlock block[], const SumFacUpdate *update, const void *product);
  /* Adds the [corner][point] matrix times the corner values of each face to its trace. The transpose sets the corner values. */
  void (*spreadCorners)(int size, int corners, int32_t faces, const void *matrix, bool transpose, double corner[], void *trace);
};
