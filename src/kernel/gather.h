/* Between vectors and patches. Nodes that are in no run move one by one, which is faster than the hardware's gather and scatter. */
#pragma once

#include "kernel/hanging.h"
#include "kernel/runs.h"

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

/* Both leave out the segment `skipped`. */
static void GatherAllBut(const SumFacBatch *batch, const SumFacSegment *skipped, const SumFacArray *x, void *storage)
{
  for (const SumFacSegment *segment = batch->segments; segment->kind != SUMFAC_SEGMENT_END; segment = SumFacSegmentNext(segment, LANES)) {
    const int32_t *position = batch->lattice->position + segment->first;
    Lanes         *patch    = (Lanes *)storage + (ptrdiff_t)segment->component * batch->lattice->count;
    Real          *run[LANES];

    if (segment == skipped) continue;
    if (segment->kind == SUMFAC_SEGMENT_OWNED) MoveIndexed(false, true, segment, *x, position, patch);
    else if (segment->kind == SUMFAC_SEGMENT_ANY) MoveIndexed(false, false, segment, *x, position, patch);
    else {
      for (int l = 0; l < LANES; l++) run[l] = Locate(x, segment->index[l]);
      GatherRuns(true, run, 0, segment->length, position, patch);
    }
  }
  if (batch->hanging) ResolveHanging(batch, false, storage);
}

static void ScatterAllBut(const SumFacBatch *batch, const SumFacSegment *skipped, void *storage, const SumFacArray *sum, const SumFacUpdate *update,
                          void *work)
{
  if (batch->hanging) ResolveHanging(batch, true, storage);
  for (const SumFacSegment *segment = batch->segments; segment->kind != SUMFAC_SEGMENT_END; segment = SumFacSegmentNext(segment, LANES)) {
    const int32_t *position = batch->lattice->position + segment->first;
    Lanes         *patch    = (Lanes *)storage + (ptrdiff_t)segment->component * batch->lattice->count;
    Real          *run[LANES];

    if (segment == skipped) continue;
    if (segment->kind == SUMFAC_SEGMENT_OWNED) MoveIndexed(true, true, segment, *sum, position, patch);
    else if (segment->kind == SUMFAC_SEGMENT_ANY) MoveIndexed(true, false, segment, *sum, position, patch);
    else if (segment->kind == SUMFAC_SEGMENT_INTERIOR && update)
      FinishRuns(true, batch, segment->index, 0, segment->length, patch, position, update, work);
    else {
      for (int l = 0; l < LANES; l++) run[l] = Locate(sum, segment->index[l]);
      ScatterRuns(true, true, patch, position, segment->length, run);
    }
  }
}

static void Gather(const SumFacBatch *batch, const SumFacArray *x, void *patch)
{
  GatherAllBut(batch, NULL, x, patch);
}

static void Scatter(const SumFacBatch *batch, void *patch, const SumFacArray *sum, const SumFacUpdate *update, void *work)
{
  ScatterAllBut(batch, NULL, patch, sum, update, work);
}
