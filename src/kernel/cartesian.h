/*
  Rectangular cells with constant coefficients. The matrix of a whole patch is a sum of Kronecker products of assembled 1D matrices,

      gx Sx My Mz + gy Mx Sy Mz + gz Mx My Sz + c Mx My Mz,

  which is (a, b) = (u, c u), then once per direction (a, b) <- (M a, M b + g S a), and b is the result.
*/
#pragma once

#include "kernel/evenodd.h"

typedef enum {
  STAGE_FIRST,  /* b is not read */
  STAGE_MIDDLE, /* both are replaced */
  STAGE_LAST    /* the result replaces a */
} Stage;

typedef struct {
  Real mass[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES], stiffness[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES];
} LineMatrices;

INLINE void CartesianLine(const int n, const Stage stage, const LineMatrices *restrict matrices, int cells, Lanes g, Lanes c, ptrdiff_t stride,
                          Lanes *restrict a, Lanes *restrict b)
{
  Lanes carryA = {0}, carryB = {0}; /* what the previous cell adds to the node that it shares with this one */

  for (int cell = 0; cell < cells; cell++, a += (n - 1) * stride, b += (n - 1) * stride) {
    Lanes folded[SUMFAC_MAX_NODES], newA[SUMFAC_MAX_NODES], newB[SUMFAC_MAX_NODES];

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
    newB[0] += carryB;
    carryB = newB[n - 1];
    if (stage != STAGE_LAST) {
      Unfold(n, 1, newA);
      newA[0] += carryA;
      carryA = newA[n - 1];
    }
    UNROLL
    for (int i = 0; i < n - 1; i++) {
      a[i * stride] = stage == STAGE_LAST ? newB[i] : newA[i];
      if (stage != STAGE_LAST) b[i * stride] = newB[i];
    }
  }
  *a = stage == STAGE_LAST ? carryB : carryA;
  if (stage != STAGE_LAST) *b = carryB;
}

/* The slowest direction goes first, so that each of its layers then stays in cache for the others. */
INLINE void CartesianPatch(const int n, const SumFacElement *element, int cells, const Lanes tensor[], Lanes *restrict a, Lanes *restrict b)
{
  const int       dim  = element->dim;
  const ptrdiff_t side = cells * (n - 1) + 1, layer = dim == 3 ? side * side : side;
  const Lanes     c = tensor[SumFacTensorSize(dim)];
  LineMatrices    matrices;

  memcpy(matrices.mass, element->storage.mass, sizeof(Real) * n * n);
  memcpy(matrices.stiffness, element->storage.stiffness, sizeof(Real) * n * n);
  for (ptrdiff_t i = 0; i < layer; i++) CartesianLine(n, STAGE_FIRST, &matrices, cells, tensor[dim - 1], c, layer, a + i, b + i);
  for (int l = 0; l < side; l++, a += layer, b += layer) {
    for (ptrdiff_t i = 0; dim == 3 && i < side; i++) CartesianLine(n, STAGE_MIDDLE, &matrices, cells, tensor[1], c, side, a + i, b + i);
    for (ptrdiff_t i = 0; i < layer; i += side) CartesianLine(n, STAGE_LAST, &matrices, cells, tensor[0], c, 1, a + i, b + i);
  }
}

static void ApplyCartesian(const SumFacElement *element, int cells, const Lanes tensor[], Lanes *restrict patch, Lanes *restrict work)
{
  WITH_CONSTANT_NODES(element->nodes, CartesianPatch, element, cells, tensor, patch, work);
}
