/* Gathers the nodes of a batch from a vector, and scatters them back, segment by segment (kernel/batch.h). */
#pragma once

#include "kernel/hanging.h"
#include "kernel/runs.h"

typedef enum {
  GATHER,
  SCATTER /* adds to the vector */
} Move;

/* A segment with an index for each slot and lane. Its numbers move one by one, which is faster than the hardware's gather and scatter. */
INLINE void MoveIndexed(const Move move, const SumFacSegmentKind kind, const SumFacSegment *segment, SumFacArray array, const int32_t position[],
                        Lanes patch[])
{
  const int      length = segment->length;
  const int32_t *index  = segment->index;

  for (int i = 0; i < length; i++) {
    Real *node = (Real *)&patch[position[i]];

    UNROLL
    for (int l = 0; l < LANES; l++) {
      Real *entry = kind == SUMFAC_SEGMENT_OWNED ? (Real *)array.owned + index[l] : LocateEntry(&array, index[l]);

      if (move == SCATTER) *entry += node[l];
      else node[l] = *entry;
    }
    index += LANES;
  }
}

/* Leaves out the segment `skipped`, which may be NULL. */
static void GatherAllBut(const SumFacBatch *batch, const SumFacSegment *skipped, const SumFacArray *x, void *patch)
{
  for (const SumFacSegment *segment = batch->segments; segment->kind != SUMFAC_SEGMENT_END; segment = SumFacSegmentNext(segment, LANES)) {
    const int32_t *position  = batch->lattice->position + segment->first;
    Lanes         *component = (Lanes *)patch + (ptrdiff_t)segment->component * batch->lattice->count;
    Real          *run[LANES];

    if (segment == skipped) continue;
    if (segment->kind == SUMFAC_SEGMENT_OWNED) MoveIndexed(GATHER, SUMFAC_SEGMENT_OWNED, segment, *x, position, component);
    else if (segment->kind == SUMFAC_SEGMENT_ANY) MoveIndexed(GATHER, SUMFAC_SEGMENT_ANY, segment, *x, position, component);
    else {
      LocateRuns(x, segment->index, run);
      GatherRuns(BY_POSITION, run, 0, segment->length, position, component);
    }
  }
  if (batch->hanging) ResolveHanging(batch, false, patch);
}

/* Adds all segments but `skipped` to `sum`. No other patch touches an interior, so that goes straight to the update if there is one. */
static void ScatterAllBut(const SumFacBatch *batch, const SumFacSegment *skipped, void *patch, const SumFacArray *sum, const SumFacUpdate *update,
                          void *work)
{
  if (batch->hanging) ResolveHanging(batch, true, patch);
  for (const SumFacSegment *segment = batch->segments; segment->kind != SUMFAC_SEGMENT_END; segment = SumFacSegmentNext(segment, LANES)) {
    const int32_t *position  = batch->lattice->position + segment->first;
    Lanes         *component = (Lanes *)patch + (ptrdiff_t)segment->component * batch->lattice->count;
    Real          *run[LANES];

    if (segment == skipped) continue;
    if (segment->kind == SUMFAC_SEGMENT_OWNED) MoveIndexed(SCATTER, SUMFAC_SEGMENT_OWNED, segment, *sum, position, component);
    else if (segment->kind == SUMFAC_SEGMENT_ANY) MoveIndexed(SCATTER, SUMFAC_SEGMENT_ANY, segment, *sum, position, component);
    else if (segment->kind == SUMFAC_SEGMENT_INTERIOR && update) {
      FinishRuns(BY_POSITION, batch, segment->index, 0, segment->length, component, position, update, work);
    } else {
      LocateRuns(sum, segment->index, run);
      ScatterRuns(BY_POSITION, ADD, component, position, segment->length, run);
    }
  }
}

static void GatherBatch(const SumFacBatch *batch, const SumFacArray *x, void *patch)
{
  GatherAllBut(batch, NULL, x, patch);
}

static void ScatterBatch(const SumFacBatch *batch, void *patch, const SumFacArray *sum, const SumFacUpdate *update, void *work)
{
  ScatterAllBut(batch, NULL, patch, sum, update, work);
}
