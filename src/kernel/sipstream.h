/*
  Takes a batch of discontinuous patches through the cache, in the lexicographic order of their cells.

  A cell is gathered one layer before its turn, when the cell below it needs it, and waits in a ring buffer. Each cell leaves what it has
  worked out on a high face to the cell beyond, so no face is done twice. The product of a cell is thus complete after its turn, and goes
  to the update at once. The cells move in groups: one cell, or a row of small cells.
*/
#pragma once

#include "kernel/collocated.h"
#include "kernel/runs.h"
#include "kernel/sip.h"

/* The state of one pass through a batch. */
typedef struct {
  const SumFacSIPOperands *operands;
  int                      dim;
  int                      cells; /* per side of a patch: 2^depth */
  int                      depth;
  ptrdiff_t                cellNodes;
  int                      groupCells;
  int                      ringCells;
  Lanes                   *ring;       /* [ring index][node] */
  Lanes                   *across;     /* [face on the surface][value, flux][node]: the traces of the other sides */
  Lanes                   *groupWork;  /* the work space that is left for ApplyGroupFn */
  const Lanes             *nextFace;   /* the coefficients of the first face that has not been taken */
  Streams                  streams;    /* prefetches the vectors */
  Prefetch                 cellsAhead; /* prefetches the coefficients of the cells */
  Prefetch                 facesAhead; /* prefetches the coefficients of the faces */
} CellPass;

/* Writes the products of the group that starts with the cell `first`, which is at ringIndex in the ring. */
typedef void ApplyGroupFn(CellPass *pass, int first, int ringIndex, Lanes product[]);

INLINE int CountCellsPerGroup(ptrdiff_t cellNodes, int cells)
{
  return cellNodes < SUMFAC_SMALL_CELL_NODES ? cells : 1;
}

/* The step from the number of a cell to that of the next cell in direction d. */
INLINE int CellStride(const CellPass *pass, int d)
{
  return 1 << (d * pass->depth);
}

INLINE void GetCellCoordinates(const CellPass *pass, int cell, int at[3])
{
  const int mask = pass->cells - 1;

  at[0] = cell & mask;
  at[1] = (cell >> pass->depth) & mask;
  at[2] = cell >> (2 * pass->depth);
}

/* The cell that comes `later` cells after the one at ringIndex. */
INLINE Lanes *CellInRing(const CellPass *pass, int ringIndex, int later)
{
  int index = ringIndex + later;

  if (index >= pass->ringCells) index -= pass->ringCells;
  return pass->ring + pass->cellNodes * index;
}

/* The numbers of a point on the surface of a patch: g and s. */
INLINE int CountSurfaceNumbers(int dim)
{
  return dim + 1;
}

/* The numbers of a point of an inner face: g, s and the next cell's g. */
INLINE int CountInnerNumbers(int dim)
{
  return 2 * dim + 1;
}

/* Returns the coefficients of the next face, and steps over their `size` vectors. */
INLINE const Lanes *TakeNextFace(CellPass *pass, ptrdiff_t size)
{
  const Lanes *face = pass->nextFace;

  pass->nextFace += size;
  return face;
}

static void GatherGroup(const CellPass *pass, Real *const run[LANES], int first, Lanes group[])
{
  GatherRuns(IN_ORDER, run, first * pass->cellNodes, pass->groupCells * (int)pass->cellNodes, NULL, group);
}

/* Cartesian cells wait in the ring as their values at the nodes, and others as their values at the Gauss points. */
static void PutGroupIntoRing(CellPass *pass, Real *const run[LANES], int first, Lanes group[])
{
  const SumFacElement *element = pass->operands->element;

  GatherGroup(pass, run, first, group);
  if (pass->operands->cartesian) return;
  for (int c = 0; c < pass->groupCells; c++) {
    Lanes *cell = group + c * pass->cellNodes;

    TABLE(SumFacToPoints)(element, cell, element->nodes, cell, &pass->cellsAhead);
  }
}

static void FinishNodes(const SumFacBatch *batch, int32_t first, int length, const Lanes product[], const SumFacUpdate *update, Lanes work[])
{
  FinishRuns(IN_ORDER, batch, batch->segments->index, first, length, product, NULL, update, (Real *)work);
}

/* The ring starts the work space. Also finds the run of x of each lane. */
static CellPass BeginPass(const SumFacSIPOperands *operands, Real *run[LANES], void *work)
{
  const int       dim        = operands->element->dim;
  const int       cells      = operands->batch->cells;
  const ptrdiff_t cellNodes  = SumFacPower(operands->element->nodes, dim);
  const int       groupCells = CountCellsPerGroup(cellNodes, cells);
  const int       lookAhead  = cells > 1 ? SumFacPower(cells, dim - 1) : 0;

  LocateRuns(operands->x, operands->batch->segments->index, run);
  return (CellPass){
    .operands   = operands,
    .dim        = dim,
    .cells      = cells,
    .depth      = __builtin_ctz(cells),
    .cellNodes  = cellNodes,
    .groupCells = groupCells,
    .ringCells  = lookAhead + groupCells,
    .ring       = work,
    .nextFace   = operands->faces->data,
    .cellsAhead = {.next = operands->coefficients},
    .facesAhead = {.next = operands->faces->data},
  };
}

static void StreamCells(const SumFacSIPOperands *operands, ApplyGroupFn *applyGroup, const SumFacBatch *upcoming, void *across,
                        const SumFacUpdate *update, void *work)
{
  Real       *run[LANES];
  const char *streamTable[MAX_STREAMS];
  CellPass    pass       = BeginPass(operands, run, work);
  const int   allCells   = SumFacPower(pass.cells, pass.dim);
  const int   lookAhead  = pass.ringCells - pass.groupCells; /* cells */
  const int   groupNodes = pass.groupCells * (int)pass.cellNodes;
  Lanes      *product    = pass.ring + pass.ringCells * pass.cellNodes; /* of the nodes from `finished` on */
  Lanes      *updateWork = product + groupNodes + LANES;
  int32_t     finished   = 0; /* the nodes that the update has had */
  int         ringIndex  = 0;

  pass.across    = across;
  pass.groupWork = updateWork + groupNodes + LANES;
  pass.streams   = OpenStreams(streamTable, update, operands->batch, operands->batch->segments->index);
  if (upcoming) AddStreams(&pass.streams, update->x, upcoming->segments->index, upcoming->filled);
  for (int cell = 0; cell < lookAhead; cell += pass.groupCells) PutGroupIntoRing(&pass, run, cell, pass.ring + cell * pass.cellNodes);
  for (int cell = 0; cell < allCells; cell += pass.groupCells) {
    const bool    lastGroup = cell + pass.groupCells >= allCells;
    const int32_t start     = cell * (int32_t)pass.cellNodes;
    const int32_t end       = start + groupNodes;
    /* The update takes whole blocks of the transposing scatter. The rest waits for the next group. */
    const int32_t waiting = lastGroup ? 0 : (end - finished) % LANES;
    const int32_t ready   = end - finished - waiting;

    if (cell + lookAhead < allCells) PutGroupIntoRing(&pass, run, cell + lookAhead, CellInRing(&pass, ringIndex, lookAhead));
    pass.streams.limit = (ptrdiff_t)sizeof(Real) * (lastGroup ? end : end + groupNodes);
    applyGroup(&pass, cell, ringIndex, product + (start - finished));
    FinishNodes(operands->batch, finished, ready, product, update, updateWork);
    memmove(product, product + ready, sizeof(Lanes) * waiting);
    finished += ready;
    ringIndex += pass.groupCells;
    if (ringIndex == pass.ringCells) ringIndex = 0;
  }
}
