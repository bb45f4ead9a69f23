/* The product on a batch of continuous patches. The interior of a Cartesian one streams through the cache slab by slab. */
#pragma once

#include "kernel/cells.h"
#include "kernel/gather.h"

enum {
  FINISH_BLOCK = 128 /* nodes, whose transpose fits the first cache */
};

/* The interior nodes up to this layer of the patch, rounded up or down to whole blocks. */
static int NodesUpTo(const SumFacLattice *shape, int layer, bool up)
{
  const int all = shape->count - shape->surface, nodes = layer * (all / (shape->side - 2)) + (up ? LANES - 1 : 0);

  return nodes + LANES > all && (up || nodes >= all) ? all : nodes - nodes % LANES;
}

static void StreamSlabs(const SumFacElement *element, const SumFacBatch *batch, const SumFacSegment *interior, const Lanes tensor[],
                        const SumFacArray *x, const SumFacUpdate *update, Lanes patch[], Lanes work[])
{
  const int32_t *position = batch->lattice->position + interior->first;
  const int      degree   = element->nodes - 1;
  const char    *table[MAX_STREAMS];
  Streams        streams = OpenStreams(table, update, batch, interior->index);
  Real          *run[LANES];
  Lanes         *turned = work + (degree + 2) * (ptrdiff_t)(batch->lattice->count / batch->lattice->side);

  for (int l = 0; l < LANES; l++) run[l] = Locate(x, interior->index[l]);
  for (int slab = 0, loaded = 0, finished = 0; slab < batch->cells; slab++) {
    const int top = (slab + 1) * degree, needed = NodesUpTo(batch->lattice, top, true), complete = NodesUpTo(batch->lattice, top - 1, false);

    GatherRuns(true, run, loaded, needed - loaded, position + loaded, patch);
    if (!slab) AddStreams(&streams, (const Real *)update->x + needed, interior->index, batch->filled);
    streams.limit = (ptrdiff_t)sizeof(Real) * needed;
    ApplyCartesianSlab(element, batch->cells, slab, tensor, patch, work, &streams);
    for (int length; finished < complete; finished += length) {
      length = complete - finished < 2 * FINISH_BLOCK ? complete - finished : FINISH_BLOCK;
      FinishRuns(true, batch, interior->index, finished, length, patch, position + finished, update, (Real *)turned);
    }
    loaded = needed;
  }
}

static void Product(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *form, bool transpose,
                    const SumFacArray *x, const SumFacArray *sum, const SumFacUpdate *update, void *patch, void *work)
{
  const SumFacSegment *streamed = cellClass->kind == SUMFAC_CELLS_CARTESIAN && batch->cells > 1 ? SumFacBatchInterior(batch, LANES) : NULL;

  GatherAllBut(batch, streamed, x, patch);
  if (streamed) StreamSlabs(element, batch, streamed, form, x, update, patch, work);
  else ApplyCells(element, cellClass, batch, form, transpose, patch, work);
  ScatterAllBut(batch, streamed, patch, sum, update, work);
}
