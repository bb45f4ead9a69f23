/*
  Interpolates hanging nodes, in place. A gather leaves the values of the parent cell on the hanging faces and edges of a cell, and each
  line in them is taken to the cell's own nodes. Each lane follows its own hanging code, which kernel/batch.h defines.
*/
#pragma once

#include "kernel/strides.h"

enum {
  CODE_BITS_PER_DIRECTION = 9 /* low, inside or high in each of the other two directions */
};

/* line[i] = sum over j of matrix[i][j] line[j], in the lanes that hang. */
INLINE void ResolveLine(const int n, const Lanes matrix[], LaneMask hangs, ptrdiff_t stride, Lanes *restrict line)
{
  Lanes old[SUMFAC_MAX_NODES];

  UNROLL
  for (int j = 0; j < n; j++) old[j] = line[j * stride];
  UNROLL
  for (ptrdiff_t i = 0; i < n; i++) {
    Lanes sum = matrix[i * n] * old[0];

    UNROLL
    for (int j = 1; j < n; j++) sum += matrix[i * n + j] * old[j];
    line[i * stride] = SelectLanes(hangs, sum, old[i]);
  }
}

/* `bitsOfAnyLane` is the union over the lanes of the code's bits for direction d. */
INLINE void ResolveDirection(const int n, int d, const Real toLowerHalf[], LaneMask codes, uint32_t bitsOfAnyLane, bool transpose, Lanes cell[])
{
  const ptrdiff_t stride      = SumFacPower(n, d);
  const ptrdiff_t fast        = FastStride(n, d);
  const ptrdiff_t slow        = SlowStride(n, d);
  const ptrdiff_t rowStep     = transpose ? 1 : n;
  const ptrdiff_t columnStep  = transpose ? n : 1;
  const int       start[]     = {0, 1, n - 1, n}; /* of the low, inside and high positions, and their end */
  const LaneMask  isUpperHalf = (codes & (1 << (SUMFAC_HANGING_CHILD + d))) != 0;
  Lanes           matrix[SUMFAC_MAX_FACE];

  /* The matrix of the upper half is that of the lower half, read backwards. */
  for (ptrdiff_t i = 0; i < n; i++) {
    UNROLL
    for (int j = 0; j < n; j++) {
      const ptrdiff_t entry = i * rowStep + j * columnStep;

      matrix[i * n + j] = SelectLanes(isUpperHalf, Broadcast(toLowerHalf[n * n - 1 - entry]), Broadcast(toLowerHalf[entry]));
    }
  }
  while (bitsOfAnyLane) {
    const int      bit    = __builtin_ctz(bitsOfAnyLane);
    const int      digitA = bit % 3;
    const int      digitB = bit / 3;
    const LaneMask hangs  = (codes & (1 << (CODE_BITS_PER_DIRECTION * d + bit))) != 0;

    for (ptrdiff_t b = start[digitB]; b < start[digitB + 1]; b++)
      for (ptrdiff_t a = start[digitA]; a < start[digitA + 1]; a++) ResolveLine(n, matrix, hangs, stride, cell + a * fast + b * slow);
    bitsOfAnyLane &= bitsOfAnyLane - 1; /* clears the lowest bit */
  }
}

static void ResolveHanging(const SumFacBatch *batch, bool transpose, void *patch)
{
  const SumFacLattice *lattice       = batch->lattice;
  const uint32_t       directionMask = (1 << CODE_BITS_PER_DIRECTION) - 1;
  Lanes               *component     = patch;

  for (ptrdiff_t c = 0; c < batch->components; c++) {
    LaneMask codes        = {0};
    uint32_t unionOfCodes = 0;

    UNROLL
    for (int l = 0; l < LANES; l++) {
      codes[l] = (LaneIndex)batch->hanging[c * LANES + l];
      unionOfCodes |= batch->hanging[c * LANES + l];
    }
    for (int step = 0; step < lattice->dim; step++) {
      const int      d    = transpose ? lattice->dim - 1 - step : step;
      const uint32_t bits = (unionOfCodes >> (CODE_BITS_PER_DIRECTION * d)) & directionMask;

      if (bits) WITH_CONSTANT_NODES(lattice->side, ResolveDirection, d, batch->toLowerHalf, codes, bits, transpose, component);
    }
    component += lattice->count;
  }
}
