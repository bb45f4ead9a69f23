/*
  The arithmetic of HDG, on one cell per lane. The solution u and the physical components of a flux are collocated at the Gauss points
  of the cell, and the trace at those of each face, as [face][point]. With the jump j = trace - u on the faces, the discrete gradient is

      G(u, trace) = weight cofactors^T grad u + the lifting of j n dS,

  the flux is q = -A^-1 G with the pointwise A = weight det / kappa, and what remains is the symmetric positive form

      G^T A^-1 G + <tau j, j> + (c u, u).
*/
#pragma once

#include "kernel/kernel.h"

typedef struct {
  int  dim, nodes;
  int  points, facePoints;
  bool tensor; /* kappa is one */
  struct {
    double derive[SUMFAC_MAX_FACE], deriveAdjoint[SUMFAC_MAX_FACE]; /* folded */
    double end[SUMFAC_MAX_NODES], lift[SUMFAC_MAX_NODES];           /* the basis at 0, and that over the weights */
    double weight[SUMFAC_MAX_CELL], faceWeight[SUMFAC_MAX_FACE];
  } storage;
} SumFacHDGElement;

/*
  The numbers of a cell, without quadrature weights; a uniform cell has one point inside and one on each face.

      [point]        the cofactors by rows; kappa / det, as a number or a tensor; c det
      [face][point]  n dS; tau dS
*/
typedef struct {
  bool        uniform;
  const void *numbers;
} SumFacHDGGeometry;

static inline int SumFacHDGPointSlots(const SumFacHDGElement *element)
{
  return element->dim * element->dim + (element->tensor ? SumFacTensorSize(element->dim) : 1) + 1;
}

static inline int SumFacHDGFacesStart(const SumFacHDGElement *element, bool uniform)
{
  return SumFacHDGPointSlots(element) * (uniform ? 1 : element->points);
}

static inline int SumFacHDGGeometrySize(const SumFacHDGElement *element, bool uniform)
{
  return SumFacHDGFacesStart(element, uniform) + 2 * element->dim * (element->dim + 1) * (uniform ? 1 : element->facePoints);
}

/*
  A separable cell has a table for each direction, in the eigenvectors of its 1D form; the even ones come first.

      [mode][folded node]  from values to modes
      [mode]               the eigenvalues
      [mode]               the coupling to the trace on the low face
      [parity]             the coupling of the sum, and of the difference, of the two traces to itself
*/
static inline int SumFacHDGTableSize(int n)
{
  return n * n + 2 * n + 2;
}

/* The inverse of a face's block: its diagonal, or its columns, each padded to whole vectors. */
typedef struct {
  bool        diagonal;
  const void *entry;
} SumFacHDGBlock;

struct SumFacHDGKernels {
  void (*setUpElement)(int dim, const SumFacRule *gauss, bool tensor, SumFacHDGElement *element);

  /* Turns the trace into the jump, and sets g = G / weight. Either of u and g may be NULL. */
  void (*gradient)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, const void *u, void *trace, void *g);
  /* g = A^-1 weight g, or A^-1 g if it has the weight already. */
  void (*conduct)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, bool weighted, void *g);
  /* g = A q - weight g. */
  void (*resist)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, const void *q, void *g);
  /* G^T p plus the terms in tau and c, into `jump` and `tested`. It overwrites p if there is `tested`; that and u may be NULL. */
  void (*divergence)(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, void *p, const void *u, void *jump, void *tested);
  /* Turns a source in u (or NULL) into the solution, and the trace into the residual on the faces. `work` holds a trace. */
  void (*solveSeparable)(const SumFacHDGElement *element, const void *tables, void *u, void *trace, void *work);

  /* L D L^T of a lower triangle that is packed by rows, with the inverse of D on the diagonal. */
  void (*factor)(int n, void *matrix);
  void (*solve)(int n, const void *factors, void *x);
  /* With one [row][column] matrix for all lanes. */
  void (*multiply)(int rows, int columns, const void *matrix, bool transpose, const void *in, void *out);
  /* By one factor for each lane. */
  void (*scale)(int length, const void *factor, void *vectors);
  /* Subtracts the first vector from all, or the transpose. */
  void (*center)(int length, bool transpose, void *vectors);
  /* Between an array for each lane and whole vectors. */
  void (*interleave)(int length, void *const run[], bool back, void *vectors);

  /* Finishes a smoothing update from `product`, with blocks for the diagonal. Without a product, y = ofResidual blocks b. */
  void (*smoothFaces)(int size, int32_t first, int32_t faces, const SumFacHDGBlock block[], const SumFacUpdate *update, const void *product);
  /* Adds the [corner][point] matrix times the corners of each face to its trace, or sets the corners by the transpose. */
  void (*spreadCorners)(int size, int corners, int32_t faces, const void *matrix, bool transpose, double corner[], void *trace);
};
