/*
  A batch of discontinuous patches goes through the cache cell by cell. A cell is read one layer before its turn, when the cell below
  needs it, and waits in a ring. Each cell leaves what it has worked out for a high face to the next one, so no face is done twice,
  and its product is complete and handed to the update at once.
*/
#pragma once

#include "kernel/ahead.h"
#include "kernel/cell.h"
#include "kernel/runs.h"
#include "kernel/sip.h"

typedef struct {
  const SumFacSIPJob *job;
  int                 dim, cells, level; /* 2^level cells a side */
  ptrdiff_t           nodes;             /* of a cell */
  int                 unit, slots;       /* cells that move together; cells in the ring */
  Lanes              *ring, *across, *rest;
  const Lanes        *face; /* the numbers of the next face */
  Streams             streams;
  Prefetch            form, faces;
} Flow;

/* Small cells move by rows, to fill the blocks of a transpose. */
INLINE int CellsPerUnit(ptrdiff_t nodes, int cells)
{
  return nodes < 64 ? cells : 1;
}

INLINE void PlaceOfCell(const Flow *flow, int cell, int at[3])
{
  at[0] = cell & (flow->cells - 1);
  at[1] = cell >> flow->level & (flow->cells - 1);
  at[2] = cell >> 2 * flow->level;
}

/* The cell in `slot` of the ring, or the one `ahead` cells later. */
INLINE const Lanes *InRing(const Flow *flow, int slot, int ahead)
{
  return flow->ring + flow->nodes * (slot + ahead < flow->slots ? slot + ahead : slot + ahead - flow->slots);
}

INLINE const Lanes *NextFace(Flow *flow, ptrdiff_t size)
{
  flow->face += size;
  return flow->face - size;
}

static void LoadUnit(const Flow *flow, Real *const run[LANES], int cell, Lanes to[])
{
  GatherRuns(false, run, cell * flow->nodes, flow->unit * (int)flow->nodes, NULL, to);
}

/* Unless they are Cartesian, cells wait as their values at the Gauss points. */
static void EnterRing(Flow *flow, Real *const run[LANES], int cell, Lanes to[])
{
  LoadUnit(flow, run, cell, to);
  for (int c = 0; !flow->job->cartesian && c < flow->unit; c++, to += flow->nodes)
    TABLE(SumFacToPoints)(flow->job->element, to, flow->job->element->nodes, to, &flow->form);
}

static void FinishNodes(const SumFacBatch *batch, int32_t first, int length, const Lanes product[], const SumFacUpdate *update, Lanes work[])
{
  FinishRuns(false, batch, batch->segments->index, first, length, product, NULL, update, (Real *)work);
}

static Flow OpenFlow(const SumFacSIPJob *job, Real *run[LANES], void *work)
{
  const int       dim = job->element->dim, cells = job->batch->cells;
  const ptrdiff_t nodes = SumFacPower(job->element->nodes, dim);
  const int       unit  = CellsPerUnit(nodes, cells);

  for (int l = 0; l < LANES; l++) run[l] = Locate(job->x, job->batch->segments->index[l]);
  return (Flow){.job   = job,
                .dim   = dim,
                .cells = cells,
                .level = __builtin_ctz(cells),
                .nodes = nodes,
                .unit  = unit,
                .slots = (cells > 1 ? SumFacPower(cells, dim - 1) : 0) + unit,
                .ring  = work,
                .face  = job->faces->data,
                .form  = {job->form, NULL},
                .faces = {job->faces->data, NULL}};
}

/* Writes the products of the unit that starts at `cell`, and in `slot` of the ring. */
typedef void UnitFn(Flow *flow, int cell, int slot, Lanes product[]);

static void StreamCells(const SumFacSIPJob *job, UnitFn *apply, const SumFacBatch *soon, void *across, const SumFacUpdate *update, void *work)
{
  Real       *run[LANES];
  const char *table[MAX_STREAMS];
  Flow        flow  = OpenFlow(job, run, work);
  const int   total = SumFacPower(flow.cells, flow.dim), lead = flow.slots - flow.unit, size = flow.unit * (int)flow.nodes;
  Lanes      *product = flow.ring + flow.slots * flow.nodes, *turned = product + size + LANES;
  int32_t     finished = 0;

  flow.across  = across;
  flow.rest    = turned + size + LANES;
  flow.streams = OpenStreams(table, update, job->batch, job->batch->segments->index);
  if (soon) AddStreams(&flow.streams, update->x, soon->segments->index, soon->filled);
  for (int cell = 0; cell < lead; cell += flow.unit) EnterRing(&flow, run, cell, flow.ring + cell * flow.nodes);
  for (int cell = 0, slot = 0; cell < total; cell += flow.unit, slot = slot == lead ? 0 : slot + flow.unit) {
    const int32_t end = (cell + flow.unit) * (int32_t)flow.nodes, left = cell + flow.unit < total ? (end - finished) % LANES : 0;

    if (cell + lead < total) EnterRing(&flow, run, cell + lead, (Lanes *)InRing(&flow, slot, lead));
    flow.streams.limit = (ptrdiff_t)sizeof(Real) * (cell + flow.unit < total ? end + size : end);
    apply(&flow, cell, slot, product + (end - size - finished));
    FinishNodes(job->batch, finished, end - left - finished, product, update, turned); /* whole blocks; what is left waits for more */
    memmove(product, product + (end - left - finished), sizeof(Lanes) * left);
    finished = end - left;
  }
}
