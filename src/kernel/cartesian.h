/*
  Continuous patches of rectangular cells with constant coefficients. They need no quadrature: the matrix of a whole patch is a sum of
  Kronecker products of the assembled 1D mass and stiffness matrices M and S,

      gx Sx My Mz + gy Mx Sy Mz + gz Mx My Sz + c Mx My Mz.

  Two arrays carry the partial products. They start as (a, b) = (u, c u), each direction replaces them by (M a, M b + g S a), and the
  last b is the result. Here g is `diffusion` and c is `reaction`.
*/
#pragma once

#include "kernel/evenodd.h"
#include "kernel/prefetch.h"

/* Where a direction comes in the order z, y, x. */
typedef enum {
  STAGE_FIRST,  /* b is c a, and is not read */
  STAGE_MIDDLE, /* both a and b are replaced */
  STAGE_LAST    /* the new b is the result, and goes into a */
} Stage;

/* The 1D matrices of one cell, folded as in kernel/evenodd.h. */
typedef struct {
  Real mass[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES];
  Real stiffness[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES];
} LineMatrices;

/* What a cell adds to a and b at the node that it shares with the next cell of the line. */
typedef struct {
  Lanes a, b;
} SharedNode;

/* One stage on one line of one cell. The last node is returned and not stored, because the next cell still needs its old value. */
INLINE SharedNode ApplyStageToCell(const int n, const Stage stage, const LineMatrices *restrict matrices, Lanes diffusion, Lanes reaction,
                                   ptrdiff_t stride, Lanes *restrict a, Lanes *restrict b, SharedNode previous, Streams *streams)
{
  Lanes folded[SUMFAC_MAX_NODES], newA[SUMFAC_MAX_NODES], newB[SUMFAC_MAX_NODES];

  PrefetchNextStream(CountCacheLines(n + 1), streams);
  LoadFolded(n, a, stride, folded);
  MultiplyFolded(n, SYMMETRIC, UPPER_TRIANGLE, OVERWRITE, matrices->stiffness, folded, newB);
  if (stage != STAGE_LAST) MultiplyFolded(n, SYMMETRIC, UPPER_TRIANGLE, OVERWRITE, matrices->mass, folded, newA);
  UNROLL
  for (int i = 0; i < n; i++) {
    if (stage == STAGE_FIRST) newB[i] = diffusion * newB[i] + reaction * newA[i];
    else newB[i] = diffusion * newB[i];
  }
  if (stage != STAGE_FIRST) {
    LoadFolded(n, b, stride, folded);
    MultiplyFolded(n, SYMMETRIC, UPPER_TRIANGLE, ADD, matrices->mass, folded, newB);
  }
  UnfoldLine(n, SYMMETRIC, newB);
  newB[0] += previous.b;
  if (stage == STAGE_LAST) {
    UNROLL
    for (int i = 0; i < n - 1; i++) a[i * stride] = newB[i];
    return (SharedNode){.a = newB[n - 1], .b = newB[n - 1]};
  }
  UnfoldLine(n, SYMMETRIC, newA);
  newA[0] += previous.a;
  UNROLL
  for (int i = 0; i < n - 1; i++) {
    a[i * stride] = newA[i];
    b[i * stride] = newB[i];
  }
  return (SharedNode){.a = newA[n - 1], .b = newB[n - 1]};
}

/* A stage other than the first, on one line through all cells of the patch. */
INLINE void ApplyStageToLine(const int n, const Stage stage, const LineMatrices *restrict matrices, int cells, Lanes diffusion, ptrdiff_t stride,
                             Lanes *restrict a, Lanes *restrict b, Streams *streams)
{
  const Lanes noReaction = {0};
  SharedNode  shared     = {.a = {0}, .b = {0}};

  for (int cell = 0; cell < cells; cell++) {
    shared = ApplyStageToCell(n, stage, matrices, diffusion, noReaction, stride, a, b, shared, streams);
    a += (n - 1) * stride;
    b += (n - 1) * stride;
  }
  *a = shared.a;
  if (stage != STAGE_LAST) *b = shared.b;
}

/*
  A slab is one layer of cells in the slowest direction. That direction goes first, and each layer of nodes then stays in cache for the
  others. The top layer is left to the next slab. `a` is the patch. `b` holds n + 1 layers of nodes; the last two pass the shared nodes on.
*/
INLINE void ApplyStagesToSlab(const int n, const SumFacElement *element, int cells, int slab, const Lanes tensor[], Lanes *restrict a,
                              Lanes *restrict b, Streams *streams)
{
  const int       dim            = element->dim;
  const ptrdiff_t side           = cells * (n - 1) + 1;
  const ptrdiff_t layerSize      = dim == 3 ? side * side : side;
  const ptrdiff_t middleLines    = dim == 3 ? side : 0; /* of a layer; 2D has no middle stage */
  const Lanes     reaction       = tensor[SumFacTensorSize(dim)];
  const bool      lastSlab       = slab == cells - 1;
  const int       completeLayers = lastSlab ? n : n - 1;
  Lanes          *sharedB        = b + (n - 1) * layerSize;
  Lanes          *sharedA        = sharedB + layerSize;
  /* Copies cannot alias the output, so they stay in registers. */
  Streams      localStreams = *streams;
  LineMatrices matrices;

  memcpy(matrices.mass, element->storage.mass, sizeof(Real) * n * n);
  memcpy(matrices.stiffness, element->storage.stiffness, sizeof(Real) * n * n);
  a += slab * (n - 1) * layerSize;
  for (ptrdiff_t i = 0; i < layerSize; i++) {
    Lanes     *topA   = lastSlab ? a + (n - 1) * layerSize : sharedA;
    SharedNode shared = {.a = {0}, .b = {0}};

    if (slab != 0) shared = (SharedNode){.a = sharedA[i], .b = sharedB[i]};
    shared     = ApplyStageToCell(n, STAGE_FIRST, &matrices, tensor[dim - 1], reaction, layerSize, a + i, b + i, shared, &localStreams);
    topA[i]    = shared.a;
    sharedB[i] = shared.b;
  }
  for (int layer = 0; layer < completeLayers; layer++) {
    for (ptrdiff_t i = 0; i < middleLines; i++) ApplyStageToLine(n, STAGE_MIDDLE, &matrices, cells, tensor[1], side, a + i, b + i, &localStreams);
    for (ptrdiff_t i = 0; i < layerSize; i += side) ApplyStageToLine(n, STAGE_LAST, &matrices, cells, tensor[0], 1, a + i, b + i, &localStreams);
    a += layerSize;
    b += layerSize;
  }
  *streams = localStreams;
}

/* In place. Call it for each slab in ascending order, with the same `work`. */
static void ApplyCartesianSlab(const SumFacElement *element, int cells, int slab, const Lanes tensor[], Lanes *restrict patch, Lanes *restrict work,
                               Streams *streams)
{
  WITH_CONSTANT_NODES(element->nodes, ApplyStagesToSlab, element, cells, slab, tensor, patch, work, streams);
}
