/* From the nodes of a parent on hanging faces and edges to those of the cell, and back. Each lane follows its own code. */
#pragma once

#include "kernel/simd.h"

INLINE void ResolveLine(const int n, const Lanes matrix[], LaneMask hangs, ptrdiff_t stride, Lanes *restrict first)
{
  Lanes line[SUMFAC_MAX_NODES];

  UNROLL
  for (int j = 0; j < n; j++) line[j] = first[j * stride];
  UNROLL
  for (ptrdiff_t i = 0; i < n; i++) {
    Lanes sum = matrix[i * n] * line[0];

    UNROLL
    for (int j = 1; j < n; j++) sum += matrix[i * n + j] * line[j];
    first[i * stride] = Select(hangs, sum, line[i]);
  }
}

/* `lines` has the nine bits of this direction that any lane has. */
INLINE void ResolveDirection(const int n, int d, const Real half[], LaneMask codes, uint32_t lines, bool transpose, Lanes cell[])
{
  const ptrdiff_t stride = SumFacPower(n, d), fast = d == 0 ? n : 1, slow = d == 2 ? n : n * n, rowStep = transpose ? 1 : n,
                  columnStep = transpose ? n : 1;
  const int      bound[]     = {0, 1, n - 1, n}; /* of the low, inner and high positions */
  const LaneMask upper       = (codes & 1 << (SUMFAC_HANGING_CHILD + d)) != 0;
  Lanes          matrix[SUMFAC_MAX_FACE];

  for (ptrdiff_t i = 0; i < n; i++) {
    UNROLL
    for (int j = 0; j < n; j++) {
      const ptrdiff_t entry = i * rowStep + j * columnStep;

      matrix[i * n + j] = Select(upper, half[n * n - 1 - entry] - (Lanes){0}, half[entry] - (Lanes){0});
    }
  }
  for (; lines; lines &= lines - 1) {
    const int      bit   = __builtin_ctz(lines);
    const LaneMask hangs = (codes & 1 << (9 * d + bit)) != 0;

    for (ptrdiff_t b = bound[bit / 3]; b < bound[bit / 3 + 1]; b++)
      for (ptrdiff_t a = bound[bit % 3]; a < bound[bit % 3 + 1]; a++) ResolveLine(n, matrix, hangs, stride, cell + a * fast + b * slow);
  }
}

static void ResolveHanging(const SumFacBatch *batch, bool transpose, void *storage)
{
  Lanes               *patch = storage;
  const SumFacLattice *shape = batch->lattice;

  for (ptrdiff_t c = 0; c < batch->components; c++, patch += shape->count) {
    LaneMask codes = {0};
    uint32_t any   = 0;

    UNROLL
    for (int l = 0; l < LANES; l++) {
      codes[l] = (LaneIndex)batch->hanging[c * LANES + l];
      any |= batch->hanging[c * LANES + l];
    }
    for (int step = 0; step < shape->dim; step++) {
      const int      d     = transpose ? shape->dim - 1 - step : step;
      const uint32_t lines = any >> 9 * d & 511;

      if (lines) WITH_CONSTANT_NODES(shape->side, ResolveDirection, d, batch->toLowerHalf, codes, lines, transpose, patch);
    }
  }
}
