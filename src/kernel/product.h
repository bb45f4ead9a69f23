/*
  The whole product on a batch of continuous patches: gather, cells, scatter. The interior of a Cartesian patch takes these steps slab by
  slab (kernel/cartesian.h), so that it passes through the cache once.
*/
#pragma once

#include "kernel/applycells.h"
#include "kernel/gather.h"

/* The interior nodes in the layers up to `layer` of a patch, rounded up to whole blocks of the transposing gather. */
static int CountNodesToGather(const SumFacLattice *lattice, int layer)
{
  const int all   = lattice->count - lattice->surface;
  const int nodes = layer * (all / (lattice->side - 2)) + LANES - 1;

  if (nodes + LANES > all) return all; /* less than a block would be left */
  return nodes - nodes % LANES;
}

/* The same, rounded down. */
static int CountNodesToFinish(const SumFacLattice *lattice, int layer)
{
  const int all   = lattice->count - lattice->surface;
  const int nodes = layer * (all / (lattice->side - 2));

  if (nodes >= all) return all;
  return nodes - nodes % LANES;
}

/* The surface of the patch has been gathered. Gathers the interior, applies the form, and hands the interior to the update. */
static void StreamSlabs(const SumFacElement *element, const SumFacBatch *batch, const SumFacSegment *interior, const Lanes tensor[],
                        const SumFacArray *x, const SumFacUpdate *update, Lanes patch[], Lanes work[])
{
  const SumFacLattice *lattice    = batch->lattice;
  const int32_t       *position   = lattice->position + interior->first;
  const int            degree     = element->nodes - 1;
  const ptrdiff_t      layerSize  = lattice->count / lattice->side;
  Real                *updateWork = (Real *)(work + (element->nodes + 1) * layerSize); /* after that of a slab */
  int                  gathered = 0, finished = 0;                                     /* interior nodes */
  const char          *streamTable[MAX_STREAMS];
  Streams              streams = OpenStreams(streamTable, update, batch, interior->index);
  Real                *run[LANES];

  LocateRuns(x, interior->index, run);
  for (int slab = 0; slab < batch->cells; slab++) {
    const int topLayer = (slab + 1) * degree;
    const int needed   = CountNodesToGather(lattice, topLayer);
    const int complete = CountNodesToFinish(lattice, topLayer - 1);

    GatherRuns(BY_POSITION, run, gathered, needed - gathered, position + gathered, patch);
    gathered = needed;
    /* The stream of x runs a slab ahead of the others. */
    if (slab == 0) AddStreams(&streams, (const Real *)update->x + needed, interior->index, batch->filled);
    streams.limit = (ptrdiff_t)sizeof(Real) * needed;
    ApplyCartesianSlab(element, batch->cells, slab, tensor, patch, work, &streams);
    while (finished < complete) {
      const int remaining = complete - finished;
      const int length    = remaining < 2 * SUMFAC_UPDATE_BLOCK ? remaining : SUMFAC_UPDATE_BLOCK;

      FinishRuns(BY_POSITION, batch, interior->index, finished, length, patch, position + finished, update, updateWork);
      finished += length;
    }
  }
}

static void MultiplyBatch(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *coefficients,
                          bool transpose, const SumFacArray *x, const SumFacArray *sum, const SumFacUpdate *update, void *patch, void *work)
{
  const SumFacPatchNodes nodes    = DescribePatch(element, batch);
  const bool             inPlace  = WorksInPlace(&nodes, cellClass);
  const SumFacSegment   *streamed = HasSlabs(&nodes, cellClass) && batch->cells > 1 ? SumFacBatchInterior(batch, LANES) : NULL;

  GatherAllBut(batch, streamed, x, inPlace ? patch : work);
  if (streamed) StreamSlabs(element, batch, streamed, coefficients, x, update, patch, work);
  else if (inPlace) ApplyInPlace(&nodes, cellClass, coefficients, patch, work);
  else ApplyFromWork(&nodes, cellClass, coefficients, transpose, (ptrdiff_t)batch->components * batch->lattice->count, patch, work);
  ScatterAllBut(batch, streamed, patch, sum, update, work);
}
