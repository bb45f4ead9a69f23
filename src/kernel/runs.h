/*
  Between runs of consecutive numbers, one run per lane, and SIMD vectors: lane l of vector i is number i of run l. The numbers move in
  blocks of LANES by LANES, which are transposed in registers. The runs are too many for the hardware to follow, so they are prefetched.
*/
#pragma once

#include "kernel/prefetch.h"
#include "kernel/update.h"

/* Which vector of the patch holds number i of the runs. */
typedef enum {
  IN_ORDER,   /* vector i; `position` is not read */
  BY_POSITION /* vector position[i] */
} Placement;

INLINE int PlaceNumber(const Placement placement, const int32_t position[], int i)
{
  return placement == BY_POSITION ? position[i] : i;
}

INLINE void LocateRuns(const SumFacArray *array, const int32_t index[], Real *run[LANES])
{
  for (int l = 0; l < LANES; l++)
    run[l] = index[l] < array->split ? (Real *)array->owned + index[l] : (Real *)array->halo + (index[l] - array->split);
}

/* How many numbers of a run move in blocks. A remainder takes a last block that overlaps the one before, unless it is too short to pay. */
INLINE int CountBlocked(int length)
{
  const int remainder = length % LANES;

  if (length < LANES || 4 * remainder <= LANES) return length - remainder;
  return length;
}

/* Reads `length` numbers of each run, from number `first` on. */
INLINE void GatherRuns(const Placement placement, Real *const run[LANES], ptrdiff_t first, int length, const int32_t position[], Lanes patch[])
{
  const int blocked = CountBlocked(length);

  for (int i = blocked; i < length; i++) {
    Real *node = (Real *)&patch[PlaceNumber(placement, position, i)];

    UNROLL
    for (int l = 0; l < LANES; l++) node[l] = run[l][first + i];
  }
  for (int done = 0; done < blocked; done += LANES) {
    const int start = done + LANES <= length ? done : length - LANES;
    Lanes     block[LANES];

    UNROLL
    for (int l = 0; l < LANES; l++) {
      block[l] = *(const LooseLanes *)(run[l] + first + start);
      PREFETCH_TO_READ((const char *)(run[l] + first + start) + SUMFAC_RUN_PREFETCH_BYTES);
    }
    TransposeBlock(block);
    UNROLL
    for (int i = 0; i < LANES; i++) patch[PlaceNumber(placement, position, start + i)] = block[i];
  }
}

INLINE void ScatterRuns(const Placement placement, const OutputMode mode, const Lanes patch[], const int32_t position[], int length,
                        Real *const run[LANES])
{
  const int blocked = CountBlocked(length);

  for (int i = blocked; i < length; i++) {
    const Real *node = (const Real *)&patch[PlaceNumber(placement, position, i)];

    UNROLL
    for (int l = 0; l < LANES; l++) {
      if (mode == ADD) run[l][i] += node[l];
      else run[l][i] = node[l];
    }
  }
  for (int done = 0; done < blocked; done += LANES) {
    const int start   = done + LANES <= length ? done : length - LANES;
    const int overlap = done - start; /* numbers that the block before has added */
    Lanes     block[LANES];

    UNROLL
    for (int i = 0; i < LANES; i++) block[i] = patch[PlaceNumber(placement, position, start + i)];
    TransposeBlock(block);
    UNROLL
    for (int l = 0; l < LANES; l++) {
      if (mode == ADD) *(LooseLanes *)(run[l] + start) += ZeroLanesBelow(overlap, block[l]);
      else *(LooseLanes *)(run[l] + start) = block[l];
      PREFETCH_TO_WRITE((const char *)(run[l] + start) + SUMFAC_RUN_PREFETCH_BYTES);
    }
  }
}

/* Hands a complete product to the update while it is in cache. The runs start at index[lane] + first; `work` holds `length` vectors. */
INLINE void FinishRuns(const Placement placement, const SumFacBatch *batch, const int32_t index[], int32_t first, int length, const Lanes patch[],
                       const int32_t position[], const SumFacUpdate *update, Real work[])
{
  const bool     straightToY   = update->kind == SUMFAC_UPDATE_STORE;
  const int      filled        = batch->filled;
  const int32_t *diagonalIndex = batch->sharedDiagonal ? batch->sharedDiagonal : index;
  Real          *run[LANES];

  for (int l = 0; l < LANES; l++) {
    if (straightToY && l < filled) run[l] = (Real *)update->y + index[l] + first;
    else run[l] = work + (ptrdiff_t)l * length;
  }
  ScatterRuns(placement, OVERWRITE, patch, position, length, run);
  if (straightToY && !update->shift) return;
  for (int l = 0, next = 1; l < filled; l = next++) {
    /* The runs of small patches mostly follow each other, and are then updated as one. */
    while (next < filled && index[next] == index[next - 1] + length && diagonalIndex[next] == diagonalIndex[next - 1] + length) next++;
    UpdateRun(update, index[l] + first, diagonalIndex[l] + first, (next - l) * length, run[l]);
  }
}
