/* From the nodes of a parent on hanging faces and edges to those of the cell, and back. Each lane follows its own code. */
#pragma once

#include "kernel/simd.h"

INLINE void ResolveDirection(const int n, int dim, int d, const Real half[], const uint32_t code[], bool transpose, Lanes cell[])
{
  const ptrdiff_t stride = SumFacPower(n, d);
  Lanes           matrix[SUMFAC_MAX_FACE];
  LaneMask        codes = {0};
  uint32_t        any   = 0;

  for (int l = 0; l < LANES; l++) {
    codes[l] = (LaneIndex)code[l];
    any |= code[l];
  }
  if (!(any >> 9 * d & 511)) return;
  for (int i = 0; i < n * n; i++) {
    const int entry = transpose ? i % n * n + i / n : i;

    matrix[i] = Select((codes & 1 << (SUMFAC_HANGING_CHILD + d)) != 0, half[n * n - 1 - entry] + (Lanes){0}, half[entry] + (Lanes){0});
  }
  for (int b = 0; b < (dim == 3 ? n : 1); b++)
    for (int a = 0, start; a < (dim > 1 ? n : 1); a++) {
      const int bit = 1 << SumFacHangingLine(n, d, a, b, &start);
      Lanes     line[SUMFAC_MAX_NODES];

      if (!(any & bit)) continue;
      UNROLL
      for (int j = 0; j < n; j++) line[j] = cell[start + j * stride];
      for (ptrdiff_t i = 0; i < n; i++) {
        Lanes sum = matrix[i * n] * line[0];

        UNROLL
        for (int j = 1; j < n; j++) sum += matrix[i * n + j] * line[j];
        cell[start + i * stride] = Select((codes & bit) != 0, sum, cell[start + i * stride]);
      }
    }
}

static void ResolveHanging(const SumFacBatch *batch, bool transpose, void *storage)
{
  Lanes             *patch = storage;
  const SumFacShape *shape = batch->shape;

  for (ptrdiff_t c = 0; c < batch->components; c++)
    for (int step = 0; step < shape->dim; step++) {
      const int d = transpose ? shape->dim - 1 - step : step;

      WITH_CONSTANT_NODES(shape->side, ResolveDirection, shape->dim, d, batch->half, batch->hanging + c * LANES, transpose, patch + c * shape->count);
    }
}
