/*
  Between vectors and patches. Consecutive nodes move as whole vectors, one per lane, and are transposed in registers; the others
  move one by one, which is faster than the hardware's gather and scatter.
*/
#pragma once

#include "kernel/hanging.h"
#include "kernel/vector.h"

INLINE Real *Locate(const SumFacArray *array, int32_t index)
{
  const bool owned = index < array->split;

  return (Real *)(owned ? array->owned : array->halo) + (owned ? index : index - array->split);
}

static void GatherRuns(Real *const run[LANES], int length, const int32_t position[], Lanes patch[])
{
  if (length < LANES) {
    for (int i = 0; i < length; i++) {
      UNROLL
      for (int l = 0; l < LANES; l++) ((Real *)&patch[position[i]])[l] = run[l][i];
    }
    return;
  }
  for (int next = 0; next < length; next += LANES) {
    const int i = next + LANES <= length ? next : length - LANES; /* the last block overlaps the one before */
    Lanes     block[LANES];

    UNROLL
    for (int l = 0; l < LANES; l++) block[l] = *(const LooseLanes *)(run[l] + i);
    Transpose(block);
    UNROLL
    for (int l = 0; l < LANES; l++) patch[position[i + l]] = block[l];
  }
}

INLINE void ScatterRuns(const bool add, const Lanes patch[], const int32_t position[], int length, Real *const run[LANES])
{
  if (length < LANES) {
    for (int i = 0; i < length; i++) {
      UNROLL
      for (int l = 0; l < LANES; l++) run[l][i] = (add ? run[l][i] : 0) + ((const Real *)&patch[position[i]])[l];
    }
    return;
  }
  for (int next = 0; next < length; next += LANES) {
    const int i = next + LANES <= length ? next : length - LANES;
    Lanes     block[LANES];

    UNROLL
    for (int l = 0; l < LANES; l++) block[l] = patch[position[i + l]];
    Transpose(block);
    UNROLL
    for (int l = 0; l < LANES; l++) {
      if (add) *(LooseLanes *)(run[l] + i) += ZeroLanesBelow(next - i, block[l]);
      else *(LooseLanes *)(run[l] + i) = block[l];
    }
  }
}

INLINE void MoveIndexed(const bool scatter, const bool owned, const SumFacSegment *segment, SumFacArray array, const int32_t position[],
                        Lanes patch[])
{
  const int32_t *index = segment->index;

  for (int i = 0, length = segment->length; i < length; i++, index += LANES) {
    Real *node = (Real *)&patch[position[i]];

    UNROLL
    for (int l = 0; l < LANES; l++) {
      Real *entry = owned ? (Real *)array.owned + index[l] : Locate(&array, index[l]);

      if (scatter) *entry += node[l];
      else node[l] = *entry;
    }
  }
}

static void Gather(const SumFacBatch *batch, const SumFacArray *x, void *storage)
{
  for (const SumFacSegment *segment = batch->segments; segment->kind != SUMFAC_SEGMENT_END; segment = SumFacSegmentNext(segment, LANES)) {
    const int32_t *position = batch->shape->position + segment->first;
    Lanes         *patch    = (Lanes *)storage + (ptrdiff_t)segment->component * batch->shape->count;
    Real          *run[LANES];

    if (segment->kind == SUMFAC_SEGMENT_OWNED) MoveIndexed(false, true, segment, *x, position, patch);
    else if (segment->kind == SUMFAC_SEGMENT_ANY) MoveIndexed(false, false, segment, *x, position, patch);
    else {
      for (int l = 0; l < LANES; l++) run[l] = Locate(x, segment->index[l]);
      GatherRuns(run, segment->length, position, patch);
    }
  }
  if (batch->hanging) ResolveHanging(batch, false, storage);
}

/* The interior's product is complete, so the update takes it from cache. */
static void FinishInterior(const SumFacSegment *segment, int filled, const Lanes patch[], const int32_t position[], const SumFacUpdate *update,
                           Real work[])
{
  const bool direct = update->kind == SUMFAC_UPDATE_STORE;
  Real      *run[LANES];

  for (int l = 0; l < LANES; l++) run[l] = direct && l < filled ? (Real *)update->y + segment->index[l] : work + (ptrdiff_t)l * segment->length;
  ScatterRuns(false, patch, position, segment->length, run);
  for (int l = 0; l < filled; l++) Update(update, segment->index[l], segment->length, run[l]);
}

static void Scatter(const SumFacBatch *batch, void *storage, const SumFacArray *sum, const SumFacUpdate *update, void *work)
{
  if (batch->hanging) ResolveHanging(batch, true, storage);
  for (const SumFacSegment *segment = batch->segments; segment->kind != SUMFAC_SEGMENT_END; segment = SumFacSegmentNext(segment, LANES)) {
    const int32_t *position = batch->shape->position + segment->first;
    Lanes         *patch    = (Lanes *)storage + (ptrdiff_t)segment->component * batch->shape->count;
    Real          *run[LANES];

    if (segment->kind == SUMFAC_SEGMENT_OWNED) MoveIndexed(true, true, segment, *sum, position, patch);
    else if (segment->kind == SUMFAC_SEGMENT_ANY) MoveIndexed(true, false, segment, *sum, position, patch);
    else if (segment->kind == SUMFAC_SEGMENT_INTERIOR && update) FinishInterior(segment, batch->filled, patch, position, update, work);
    else {
      for (int l = 0; l < LANES; l++) run[l] = Locate(sum, segment->index[l]);
      ScatterRuns(true, patch, position, segment->length, run);
    }
  }
}
