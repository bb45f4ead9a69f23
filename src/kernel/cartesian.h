/*
  Rectangular cells with constant coefficients. The matrix of a whole patch is a sum of Kronecker products of assembled 1D matrices,

      gx Sx My Mz + gy Mx Sy Mz + gz Mx My Sz + c Mx My Mz,

  which is (a, b) = (u, c u), then once per direction (a, b) <- (M a, M b + g S a), and b is the result.
*/
#pragma once

#include "kernel/ahead.h"
#include "kernel/evenodd.h"

typedef enum {
  STAGE_FIRST,  /* b is not read */
  STAGE_MIDDLE, /* both are replaced */
  STAGE_LAST    /* the result replaces a */
} Stage;

typedef struct {
  Real mass[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES], stiffness[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES];
} LineMatrices;

/* What the previous cell of a line adds to the node that it shares with the next. */
typedef struct {
  Lanes a, b;
} Carry;

/* All nodes of the cell but the last. */
INLINE Carry CartesianCell(const int n, const Stage stage, const LineMatrices *restrict matrices, Lanes g, Lanes c, ptrdiff_t stride,
                           Lanes *restrict a, Lanes *restrict b, Carry carry, Streams *streams)
{
  Lanes folded[SUMFAC_MAX_NODES], newA[SUMFAC_MAX_NODES], newB[SUMFAC_MAX_NODES];

  FetchStream(((n + 1) * SUMFAC_VECTOR_BYTES + SUMFAC_ALIGNMENT - 1) / SUMFAC_ALIGNMENT, streams);
  LoadFolded(n, a, stride, folded);
  MultiplyFolded(n, 1, true, false, matrices->stiffness, folded, newB);
  if (stage != STAGE_LAST) MultiplyFolded(n, 1, true, false, matrices->mass, folded, newA);
  UNROLL
  for (int i = 0; i < n; i++) newB[i] = stage == STAGE_FIRST ? g * newB[i] + c * newA[i] : g * newB[i];
  if (stage != STAGE_FIRST) {
    LoadFolded(n, b, stride, folded);
    MultiplyFolded(n, 1, true, true, matrices->mass, folded, newB);
  }
  Unfold(n, 1, newB);
  newB[0] += carry.b;
  if (stage != STAGE_LAST) {
    Unfold(n, 1, newA);
    newA[0] += carry.a;
  }
  UNROLL
  for (int i = 0; i < n - 1; i++) {
    a[i * stride] = stage == STAGE_LAST ? newB[i] : newA[i];
    if (stage != STAGE_LAST) b[i * stride] = newB[i];
  }
  return (Carry){stage == STAGE_LAST ? newB[n - 1] : newA[n - 1], newB[n - 1]};
}

INLINE void CartesianLine(const int n, const Stage stage, const LineMatrices *restrict matrices, int cells, Lanes g, ptrdiff_t stride,
                          Lanes *restrict a, Lanes *restrict b, Streams *streams)
{
  Carry carry = {{0}, {0}};

  for (int cell = 0; cell < cells; cell++, a += (n - 1) * stride, b += (n - 1) * stride)
    carry = CartesianCell(n, stage, matrices, g, g, stride, a, b, carry, streams);
  *a = carry.a;
  if (stage != STAGE_LAST) *b = carry.b;
}

/*
  A slab is one layer of cells in the slowest direction, which goes first; each layer of its nodes then stays in cache for the others.
  Its top layer is left to the next slab. `work` holds n + 1 layers of nodes: b, and what is carried to that slab.
*/
INLINE void CartesianSlab(const int n, const SumFacElement *element, int cells, int slab, const Lanes tensor[], Lanes *restrict a, Lanes *restrict b,
                          Streams *shared)
{
  const int       dim  = element->dim;
  const ptrdiff_t side = cells * (n - 1) + 1, layer = dim == 3 ? side * side : side;
  const Lanes     c        = tensor[SumFacTensorSize(dim)];
  const bool      last     = slab == cells - 1;
  Lanes          *carriedB = b + (n - 1) * layer, *carriedA = carriedB + layer;
  Streams         streams = *shared;
  LineMatrices    matrices;

  memcpy(matrices.mass, element->storage.mass, sizeof(Real) * n * n);
  memcpy(matrices.stiffness, element->storage.stiffness, sizeof(Real) * n * n);
  a += slab * (n - 1) * layer;
  for (ptrdiff_t i = 0; i < layer; i++) {
    const Carry carry = CartesianCell(n, STAGE_FIRST, &matrices, tensor[dim - 1], c, layer, a + i, b + i,
                                      slab ? (Carry){carriedA[i], carriedB[i]} : (Carry){{0}, {0}}, &streams);

    (last ? a + (n - 1) * layer : carriedA)[i] = carry.a;
    carriedB[i]                                = carry.b;
  }
  for (int l = 0; l < n - 1 + last; l++, a += layer, b += layer) {
    for (ptrdiff_t i = 0; dim == 3 && i < side; i++) CartesianLine(n, STAGE_MIDDLE, &matrices, cells, tensor[1], side, a + i, b + i, &streams);
    for (ptrdiff_t i = 0; i < layer; i += side) CartesianLine(n, STAGE_LAST, &matrices, cells, tensor[0], 1, a + i, b + i, &streams);
  }
  *shared = streams;
}

static void ApplyCartesianSlab(const SumFacElement *element, int cells, int slab, const Lanes tensor[], Lanes *restrict patch, Lanes *restrict work,
                               Streams *streams)
{
  WITH_CONSTANT_NODES(element->nodes, CartesianSlab, element, cells, slab, tensor, patch, work, streams);
}
