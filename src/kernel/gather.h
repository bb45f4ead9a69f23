/* Gathers the nodes of a batch from a vector, and scatters them back, segment by segment (kernel/batch.h). */
#pragma once

#include "kernel/hanging.h"
#include "kernel/runs.h"

typedef enum {
  GATHER,
  SCATTER /* adds to the vector */
} Move;

#define COMPONENT_OF_LANE(c, l) entry[l][c]

/* The numbers of a list move one by one, which is faster than the hardware's gather and scatter. */
INLINE void MoveEntries(const Move move, const int width, const SumFacSegment *list, Real owned[], ptrdiff_t count, Lanes patch[])
{
  const int32_t *end = list->index + (ptrdiff_t)list->length * (1 + LANES);

  for (const int32_t *index = list->index; index < end; index += 1 + LANES) {
    Lanes *node = patch + index[0];
    Real  *entry[LANES];

    UNROLL
    for (int l = 0; l < LANES; l++) entry[l] = owned + index[1 + l];
    for (int c = 0; c < width; c++) {
      if (move == GATHER) node[c * count] = (Lanes){EACH_LANE(COMPONENT_OF_LANE, c)};
      else {
        UNROLL
        for (int l = 0; l < LANES; l++) entry[l][c] += ((const Real *)&node[c * count])[l];
      }
    }
  }
}

INLINE void MoveList(const Move move, const SumFacBatch *batch, const SumFacSegment *list, const SumFacArray *array, Lanes patch[])
{
  if (list->width == 1) MoveEntries(move, 1, list, array->owned, 0, patch);
  else MoveEntries(move, list->width, list, array->owned, batch->lattice->count, patch);
}

INLINE void MoveStrays(const Move move, const SumFacSegment *strays, const SumFacArray *array, Real patch[])
{
  const int32_t *end = strays->index + (ptrdiff_t)2 * strays->length;

  for (const int32_t *stray = strays->index; stray < end; stray += 2) {
    Real *inPatch = patch + stray[0];
    Real *inHalo  = (Real *)array->halo + stray[1];

    if (move == GATHER) *inPatch = *inHalo;
    else {
      *inHalo += *inPatch;
      *inPatch = 0;
    }
  }
}

/* Leaves out the segment `skipped`, which may be NULL. */
static void GatherAllBut(const SumFacBatch *batch, const SumFacSegment *skipped, const SumFacArray *x, void *patch)
{
  for (const SumFacSegment *segment = batch->segments; segment != batch->strays; segment = SumFacSegmentNext(segment, LANES)) {
    Real *run[LANES];

    if (segment == skipped) continue;
    if (segment->kind == SUMFAC_SEGMENT_LIST) MoveList(GATHER, batch, segment, x, patch);
    else {
      LocateRuns(x, segment->index, run);
      GatherRuns(BY_POSITION, run, 0, segment->length, batch->position + segment->first, patch);
    }
  }
  MoveStrays(GATHER, batch->strays, x, patch);
  if (batch->hanging) ResolveHanging(batch, false, patch);
}

/* Adds all segments but `skipped` to `sum`, and overwrites the patch. An interior goes straight to the update, if there is one. */
static void ScatterAllBut(const SumFacBatch *batch, const SumFacSegment *skipped, void *patch, const SumFacArray *sum, const SumFacUpdate *update,
                          void *work)
{
  if (batch->hanging) ResolveHanging(batch, true, patch);
  MoveStrays(SCATTER, batch->strays, sum, patch);
  for (const SumFacSegment *segment = batch->segments; segment != batch->strays; segment = SumFacSegmentNext(segment, LANES)) {
    const int32_t *position = batch->position + segment->first;
    Real          *run[LANES];

    if (segment == skipped) continue;
    if (segment->kind == SUMFAC_SEGMENT_LIST) MoveList(SCATTER, batch, segment, sum, patch);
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
