/* Between runs of consecutive numbers, one per lane, and whole vectors. They move in square blocks that are transposed in registers. */
#pragma once

#include "kernel/update.h"

enum {
  FETCH_DISTANCE = 384 /* bytes; the runs are too many for the hardware to follow */
};

INLINE Real *Locate(const SumFacArray *array, int32_t index)
{
  const bool owned = index < array->split;

  return (Real *)(owned ? array->owned : array->halo) + (owned ? index : index - array->split);
}

/* How many of the numbers move in blocks. The last block may overlap the one before, but that does not pay for a few numbers. */
INLINE int InBlocks(int length)
{
  return length < LANES || 4 * (length % LANES) <= LANES ? length - length % LANES : length;
}

/* Number i of the runs, counted from `first`, is vector position[i], or vector i without positions. */
INLINE void GatherRuns(const bool placed, Real *const run[LANES], ptrdiff_t first, int length, const int32_t position[], Lanes patch[])
{
  const int blocked = InBlocks(length);

  for (int i = blocked; i < length; i++) {
    Real *node = (Real *)&patch[placed ? position[i] : i];

    UNROLL
    for (int l = 0; l < LANES; l++) node[l] = run[l][first + i];
  }
  for (int next = 0; next < blocked; next += LANES) {
    const int i = next + LANES <= length ? next : length - LANES;
    Lanes     block[LANES];

    UNROLL
    for (int l = 0; l < LANES; l++) {
      block[l] = *(const LooseLanes *)(run[l] + first + i);
      __builtin_prefetch((const char *)(run[l] + first + i) + FETCH_DISTANCE, 0, 2);
    }
    Transpose(block);
    UNROLL
    for (int l = 0; l < LANES; l++) patch[placed ? position[i + l] : i + l] = block[l];
  }
}

INLINE void ScatterRuns(const bool placed, const bool add, const Lanes patch[], const int32_t position[], int length, Real *const run[LANES])
{
  const int blocked = InBlocks(length);

  for (int i = blocked; i < length; i++) {
    const Real *node = (const Real *)&patch[placed ? position[i] : i];

    UNROLL
    for (int l = 0; l < LANES; l++) run[l][i] = add ? run[l][i] + node[l] : node[l];
  }
  for (int next = 0; next < blocked; next += LANES) {
    const int i = next + LANES <= length ? next : length - LANES;
    Lanes     block[LANES];

    UNROLL
    for (int l = 0; l < LANES; l++) block[l] = patch[placed ? position[i + l] : i + l];
    Transpose(block);
    UNROLL
    for (int l = 0; l < LANES; l++) {
      if (add) *(LooseLanes *)(run[l] + i) += ZeroLanesBelow(next - i, block[l]);
      else *(LooseLanes *)(run[l] + i) = block[l];
      __builtin_prefetch((const char *)(run[l] + i) + FETCH_DISTANCE, 1, 2);
    }
  }
}

/* Hands a complete product to the update while it is in cache. The runs start at index[lane] + first; `work` holds `length` vectors. */
INLINE void FinishRuns(const bool placed, const SumFacBatch *batch, const int32_t index[], int32_t first, int length, const Lanes patch[],
                       const int32_t position[], const SumFacUpdate *update, Real work[])
{
  const bool     direct = update->kind == SUMFAC_UPDATE_STORE;
  const int      filled = batch->filled;
  const int32_t *twin   = batch->sharedDiagonal ? batch->sharedDiagonal : index;
  Real          *run[LANES];

  for (int l = 0; l < LANES; l++) run[l] = direct && l < filled ? (Real *)update->y + index[l] + first : work + (ptrdiff_t)l * length;
  ScatterRuns(placed, false, patch, position, length, run);
  for (int l = 0; (!direct || update->shift) && l < filled; l++) UpdateRun(update, index[l] + first, twin[l] + first, length, run[l]);
}
