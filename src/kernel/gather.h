/* Gathers the nodes of a batch from a vector, and scatters them back, segment by segment (kernel/batch.h). */
#pragma once

#include "kernel/hanging.h"
#include "kernel/lists.h"
#include "kernel/runs.h"

/* Leaves out the segment `skipped`, which may be NULL. */
static void GatherAllBut(const SumFacBatch *batch, const SumFacSegment *skipped, const SumFacArray *x, void *patch)
{
  for (const SumFacSegment *segment = batch->segments; segment != batch->voids; segment = SumFacSegmentNext(segment, LANES)) {
    Real *run[LANES];

    if (segment == skipped) continue;
    if (segment->kind == SUMFAC_SEGMENT_LIST) MoveList(GATHER, segment, x->owned, patch);
    else {
      LocateRuns(x, segment->index, run);
      GatherRuns(BY_POSITION, run, 0, segment->length, batch->position + segment->first, patch);
    }
  }
  MendStandIns(GATHER, batch->voids, x->halo, patch);
  if (batch->hanging) ResolveHanging(batch, false, patch);
}

/* Adds all segments but `skipped` to `sum`, and overwrites the patch. An interior goes straight to the update, if there is one. */
static void ScatterAllBut(const SumFacBatch *batch, const SumFacSegment *skipped, void *patch, const SumFacArray *sum, const SumFacUpdate *update,
                          void *work)
{
  if (batch->hanging) ResolveHanging(batch, true, patch);
  if (sum) MendStandIns(SCATTER, batch->voids, sum->halo, patch);
  for (const SumFacSegment *segment = batch->segments; segment != batch->voids; segment = SumFacSegmentNext(segment, LANES)) {
    const int32_t *position = batch->position + segment->first;
    Real          *run[LANES];

    if (segment == skipped) continue;
    if (segment->kind == SUMFAC_SEGMENT_LIST) MoveList(SCATTER, segment, sum->owned, patch);
    else if (segment->kind == SUMFAC_SEGMENT_INTERIOR && update) {
      FinishRuns(BY_POSITION, batch, segment->index, 0, segment->length, patch, position, update, work);
    } else {
      LocateRuns(sum, segment->index, run);
      ScatterRuns(BY_POSITION, ADD, patch, position, segment->length, run);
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
