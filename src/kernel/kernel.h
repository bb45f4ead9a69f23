/*
  The arithmetic of products, smoothers, transfers and geometry. Each source file of this folder is compiled once per instruction set and
  precision, and each such variant exports one table of functions. An array that is passed as void * holds numbers of that precision.
*/
#pragma once

#include "kernel/batch.h"
#include "kernel/cellclass.h"
#include "kernel/cellmap.h"

/* The embedding of one coarse cell: matrix[d] is [fine node][coarse node]. */
typedef struct {
  int         fine, coarse; /* nodes per side */
  const void *matrix[3];
} SumFacEmbedding;

/* The first `count` lanes of some SIMD vectors of any precision, each times a factor, go to the lanes of others from `firstLane` on. */
typedef struct {
  size_t        rows; /* the vectors are [row][number] */
  int           numbers;
  const double *scale; /* [number] */
  int           count, firstLane;
  size_t        inRealSize;
  const void   *in;
  void         *out;
} SumFacLaneCopy;

/* The kernels of the other discretizations, each from a source file of its own. */
typedef struct SumFacSIPKernels SumFacSIPKernels;
typedef struct SumFacHDGKernels SumFacHDGKernels;

typedef struct SumFacBlockBatch SumFacBlockBatch; /* see kernel/blockbatch.h */

typedef struct {
  const SumFacSIPKernels *sip;
  const SumFacHDGKernels *hdg;

  const char *isa;
  int         lanes;
  size_t      realSize; /* bytes */

  /* The geometry of up to `lanes` cells at the tensor product of rule[0..dim), x fastest. Only the tables of double precision have it. */
  void (*mapCells)(int dim, const SumFacRule *nodes, int cells, const SumFacCellMap map[], const SumFacRule rule[], bool metric,
                   SumFacPoint *const point[]);

  void (*setUpElement)(int dim, const SumFacRule *nodes, const SumFacRule *quadrature, SumFacElement *element);
  /* The SIMD vectors that the kernels below need for one cell. */
  size_t (*cellWork)(const SumFacElement *element, int components);

  /* Both interpolate hanging nodes. The second adds to `sum`; with an update, it finishes the interior nodes instead. `work` holds a patch. */
  void (*gather)(const SumFacBatch *batch, const SumFacArray *x, void *patch);
  void (*scatter)(const SumFacBatch *batch, void *patch, const SumFacArray *sum, const SumFacUpdate *update, void *work);
  void (*resolveHanging)(const SumFacBatch *batch, bool transpose, void *patch);

  /* Applies the form of one space in place. `work` holds two patches and cellWork(). */
  void (*cells)(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *coefficients, bool transpose,
                void *patch, void *work);
  /* Gather, cells and scatter in one, with the same work space. */
  void (*product)(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *coefficients, bool transpose,
                  const SumFacArray *x, const SumFacArray *sum, const SumFacUpdate *update, void *patch, void *work);
  /* Adds the products of the blocks between several fields. `work` holds three times the cellWork() of all fields. */
  void (*addBlocks)(const SumFacBlockBatch *batch, bool transpose, void *work);
  /* Sums the diagonals of the cell matrices into a patch. `work` holds cellWork(). */
  void (*diagonal)(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const void *coefficients, void *patch, void *work);

  /* Moves stored coefficients between batches; see kernel/recast.h. */
  void (*copyLanes)(const SumFacLaneCopy *copy);
  void (*averageCell)(int dim, const SumFacFactor *share, int numbers, const void *fine, void *coarse, void *work);

  /* Coarse to fine, or its transpose, on `cells` coarse cells a side. Both arrays hold a fine patch; returns the one with the result. */
  void *(*embed)(const SumFacEmbedding *embedding, int dim, int cells, int components, bool transpose, void *in, void *other);
  /* From a continuous patch to its cells, one after the other, or the transpose. */
  void (*separate)(int dim, int nodes, int cells, bool transpose, const void *in, void *out);
  /* From the modes of some cells to their nodes, or the transpose. The matrix is [node][mode]. */
  void (*expandModes)(int nodes, int modes, const double matrix[], int cells, bool transpose, const void *in, void *out);

  /* Operations on plain arrays. */
  void (*update)(const SumFacUpdate *update, int32_t first, int32_t n, void *product);
  void (*fromDouble)(size_t n, double scale, const double in[], size_t outStride, void *out);
  void (*toDouble)(size_t n, double scale, const void *in, size_t inStride, double out[]);
  void (*multiply)(size_t n, double scale, const void *a, const void *b, void *out); /* entry by entry */
  void (*combine)(size_t n, double ofX, const void *x, double ofY, void *y);
  double (*dot)(size_t n, const void *a, const void *b);
  void (*pick)(size_t n, const int32_t index[], const void *from, void *list);
  void (*addAt)(size_t n, const int32_t index[], const void *list, void *to);
} SumFacKernels;

static inline size_t SumFacVectorBytes(const SumFacKernels *kernels)
{
  return kernels->lanes * kernels->realSize;
}
