/*
  The arithmetic of products, smoothers and transfers. kernel.c is compiled once per instruction set and precision, and each copy
  exports one table of functions. Arrays passed as void * hold numbers of that table's precision.

  The unit of work is a batch: one patch per SIMD lane, where a patch is a cube of equal cells. A kernel gathers the nodes of a batch
  into a lexicographic array of whole vectors, works on that, and scatters the result.
*/
#pragma once

#include "basis/basis.h"
#include <stdint.h>

enum {
  SUMFAC_MAX_LANES    = 16,
  SUMFAC_ALIGNMENT    = 64,
  SUMFAC_MAX_ENTITIES = 27
};

/*
  The nodes of a patch fall into pieces: vertices, edges, faces and the interior. Piece p lies low (0), inside (1) or high (2) in each
  direction by the digits of p in base 3. Slots list the nodes piece by piece, the interior last. In 2D, with 4 nodes a side:

      pieces        positions         slots
      6 7 7 8      12 13 14 15      8  9 10 11
      3 4 4 5       8  9 10 11      5 14 15  7
      3 4 4 5       4  5  6  7      4 12 13  6
      0 1 1 2       0  1  2  3      0  1  2  3
*/
typedef struct {
  int      dim, side, count;                                        /* count = side^dim nodes */
  int      entities, surface;                                       /* the slots below `surface` are not interior */
  int      first[SUMFAC_MAX_ENTITIES], length[SUMFAC_MAX_ENTITIES]; /* the slots of each piece */
  int32_t *position, *slot;                                         /* inverse permutations */
  uint8_t *entity;                                                  /* of each slot */
} SumFacLattice;

/* A segment is a range of slots, and is followed in memory by its indices. */
typedef enum {
  SUMFAC_SEGMENT_END,
  SUMFAC_SEGMENT_INTERIOR, /* [lane]: consecutive nodes that no other patch touches */
  SUMFAC_SEGMENT_RUN,      /* [lane]: consecutive nodes */
  SUMFAC_SEGMENT_OWNED,    /* [slot][lane], none in the halo */
  SUMFAC_SEGMENT_ANY       /* [slot][lane] */
} SumFacSegmentKind;

typedef struct {
  int32_t kind, component, first, length;
  int32_t index[];
} SumFacSegment;

/*
  A lone cell may hang on coarser neighbours. The slots of its hanging faces and edges then name the nodes of its parent cell, and its
  own values come from interpolating along each line that lies in them, one direction after the other. Bit 9 d + a + 3 b of a hanging
  code marks the lines in direction d that lie low, inside or high (a, b = 0, 1, 2) in the other two directions, and bit 27 + d says
  that the cell is the upper half of its parent.
*/
enum {
  SUMFAC_HANGING_CHILD = 27
};

typedef struct {
  const SumFacLattice *lattice;
  int                  cells;  /* per side */
  int                  filled; /* lanes that hold a patch */
  int                  components;
  const SumFacSegment *segments;
  const uint32_t      *hanging;        /* [component][lane], or NULL */
  const void          *toLowerHalf;    /* [node of the lower half][node of the parent] */
  const int32_t       *sharedDiagonal; /* [lane]: where an update finds the same inverse diagonal as that of the interior, or NULL */
} SumFacBatch;

/* Indices from `split` on lie in the halo. */
typedef struct {
  void   *owned, *halo;
  int32_t split;
} SumFacArray;

/* What becomes of the product A x at each node, as soon as it is complete there. */
typedef enum {
  SUMFAC_UPDATE_STORE,    /* y = A x */
  SUMFAC_UPDATE_RESIDUAL, /* y = b - A x */
  SUMFAC_UPDATE_SMOOTH    /* y = ofX x + ofY y + ofResidual inverseDiagonal (b - A x); y is not read if ofY is 0 */
} SumFacUpdateKind;

typedef struct {
  SumFacUpdateKind kind;
  void            *y;
  const void      *x, *b, *inverseDiagonal;
  const void      *shift; /* a diagonal that is added to A, or NULL */
  double           ofX, ofY, ofResidual;
  double          *yDouble; /* if set, a smoothed y times yDoubleScale goes here instead */
  double           yDoubleScale;
} SumFacUpdate;

/* The 1D matrices of one element. All fit the size of their double-precision originals. */
typedef struct {
  int dim, nodes, points;
  struct {
    double mass[SUMFAC_MAX_TABLE], stiffness[SUMFAC_MAX_TABLE];       /* folded */
    double toPoints[SUMFAC_MAX_TABLE], fromPoints[SUMFAC_MAX_TABLE];  /* folded, if nodes = points */
    double derive[SUMFAC_MAX_TABLE], deriveAdjoint[SUMFAC_MAX_TABLE]; /* likewise, from points to points */
    double value[SUMFAC_MAX_TABLE], slope[SUMFAC_MAX_TABLE];          /* [point][node] */
  } storage;
} SumFacElement;

/*
  How a batch stores its bilinear form in reference coordinates. A tensor is the d (d + 1) / 2 numbers of a symmetric matrix, diagonal
  first, then the factor of the mass term. Quadrature weights are folded into the varying numbers only.

                constant     varying, [cell][point]
    CARTESIAN   tensor       -                        the tensor is diagonal, so no quadrature is needed
    AFFINE      tensor       -
    SCALED      tensor       a factor of its matrix, and the mass factor if there is one
    CURVED      -            tensor, without the mass factor if there is none
    COUPLED     one of the two holds `slots` numbers, and `terms` says which pair of fields each couples
*/
typedef enum {
  SUMFAC_CELLS_CARTESIAN,
  SUMFAC_CELLS_AFFINE,
  SUMFAC_CELLS_SCALED,
  SUMFAC_CELLS_CURVED,
  SUMFAC_CELLS_COUPLED
} SumFacCellKind;

/* Field c (d + 1) is the value of component c, and the d fields after it are its derivatives. */
typedef struct {
  int test, trial, slot;
} SumFacTerm;

typedef struct {
  SumFacCellKind    kind;
  bool              mass;
  uint64_t          fields; /* a bit for each field that a term uses */
  int               components, constants, varying, terms;
  const SumFacTerm *term;
  const void       *weights; /* of the tensor quadrature */
  int               perCell; /* constants, if each cell of a scaled class has its own */
} SumFacCellClass;

/* The embedding of one coarse cell: matrix[d] is [fine node][coarse node]. */
typedef struct {
  int         fine, coarse;
  const void *matrix[3];
} SumFacEmbedding;

/* The kernels of the other discretizations, each from a source file of its own. */
typedef struct SumFacSIPKernels SumFacSIPKernels;
typedef struct SumFacHDGKernels SumFacHDGKernels;

typedef struct {
  const SumFacSIPKernels *sip;
  const SumFacHDGKernels *hdg;

  const char *isa;
  int         lanes;
  size_t      realSize;

  void (*setUpElement)(int dim, const SumFacRule *nodes, const SumFacRule *quadrature, SumFacElement *element);
  size_t (*cellWork)(const SumFacElement *element, int components); /* vectors that `cells` needs beside two patches */

  void (*gather)(const SumFacBatch *batch, const SumFacArray *x, void *patch);
  /* Adds to `sum`; with an update, interior nodes are finished instead. `work` holds a patch. */
  void (*scatter)(const SumFacBatch *batch, void *patch, const SumFacArray *sum, const SumFacUpdate *update, void *work);
  /* Both of the above do this themselves. */
  void (*resolveHanging)(const SumFacBatch *batch, bool transpose, void *patch);
  /* Applies the form in place. `work` holds two patches and cellWork(). */
  void (*cells)(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *form, bool transpose,
                void *patch, void *work);
  /* Gather, cells and scatter in one. `work` holds two patches and cellWork(). */
  void (*product)(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *form, bool transpose,
                  const SumFacArray *x, const SumFacArray *sum, const SumFacUpdate *update, void *patch, void *work);
  /* Coarse to fine, or its transpose, on `cells` coarse cells a side. Both arrays hold a fine patch; returns the one with the result. */
  void *(*embed)(const SumFacEmbedding *embedding, int dim, int cells, int components, bool transpose, void *in, void *other);
  /* From a continuous patch to its cells, one after the other, or the transpose. */
  void (*separate)(int dim, int nodes, int cells, bool transpose, const void *in, void *out);

  void (*update)(const SumFacUpdate *update, int32_t first, int32_t n, void *product);
  void (*fromDouble)(size_t n, double scale, const double in[], size_t outStride, void *out);
  void (*toDouble)(size_t n, double scale, const void *in, size_t inStride, double out[]);
  void (*multiply)(size_t n, double scale, const void *a, const void *b, void *out);
  void (*combine)(size_t n, double ofX, const void *x, double ofY, void *y);
  double (*dot)(size_t n, const void *a, const void *b);
  void (*pick)(size_t n, const int32_t index[], const void *from, void *list);
  void (*addAt)(size_t n, const int32_t index[], const void *list, void *to);
} SumFacKernels;

static inline int SumFacTensorSize(int dim)
{
  return dim * (dim + 1) / 2;
}

static inline int SumFacTensorIndex(int dim, int row, int column)
{
  return row == column ? row : dim + row + column - 1;
}

static inline int SumFacEntityDigit(int position, int side)
{
  return position == 0 ? 0 : position == side - 1 ? 2 : 1;
}

/* The bit of a hanging code for the line in direction d at positions a and b, and where that line starts. */
static inline int SumFacHangingLine(int n, int d, int a, int b, int *start)
{
  *start = a * (d == 0 ? n : 1) + b * (d == 2 ? n : n * n);
  return 9 * d + SumFacEntityDigit(a, n) + 3 * SumFacEntityDigit(b, n);
}

static inline const SumFacSegment *SumFacSegmentNext(const SumFacSegment *segment, int lanes)
{
  return (const SumFacSegment *)(segment->index + (ptrdiff_t)lanes * (segment->kind <= SUMFAC_SEGMENT_RUN ? 1 : segment->length));
}

/* The segment that is the whole interior of a scalar batch, or NULL. */
static inline const SumFacSegment *SumFacBatchInterior(const SumFacBatch *batch, int lanes)
{
  for (const SumFacSegment *s = batch->segments; batch->components == 1 && s->kind != SUMFAC_SEGMENT_END; s = SumFacSegmentNext(s, lanes))
    if (s->kind == SUMFAC_SEGMENT_INTERIOR && s->length == batch->lattice->count - batch->lattice->surface) return s;
  return NULL;
}
