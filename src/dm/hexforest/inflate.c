/* Checks a list of refinements, and has p4est make an octree of it. The two dimensions differ in one call, so one file serves both. */
#include "dm/hexforest/inflate.h"
#include "dm/hexforest/locate.h"
#include <p4est_io.h>
#include <p8est_io.h>

enum {
  NO_TREE = -1 /* of the next cube, once a cell did not fit */
};

/* The largest cube that starts where this cell ends. */
static HexCell GetNextCube(int dim, HexCell cell)
{
  while (cell.refinement > 0) {
    const int child = HexCellChild(&cell);

    cell.refinement--;
    for (int d = 0; d < dim; d++) cell.at[d] /= 2;
    if (child + 1 < (1 << dim)) return HexCellOfChild(dim, &cell, child + 1);
  }
  return (HexCell){.tree = cell.tree + 1};
}

/*
  Lays the cells down from the cube `next` on, and moves that along. Each becomes p4est's dim coordinates and its level.
  ofTree[1 + t] counts those of tree t.
*/
static void PlaceCells(HexBase base, int32_t cells, const uint8_t refinement[], HexCell *next, p4est_qcoord_t quadrant[], p4est_gloidx_t ofTree[])
{
  const int rootLevel = base->dim == 2 ? P4EST_MAXLEVEL : P8EST_MAXLEVEL;

  for (int32_t c = 0; c < cells && next->tree != NO_TREE; c++) {
    HexCell cell = {.tree = next->tree, .refinement = refinement[c]};

    if (cell.tree == base->trees || cell.refinement < next->refinement || cell.refinement > base->octree->deepest) {
      next->tree = NO_TREE;
      return;
    }
    for (int d = 0; d < base->dim; d++) {
      cell.at[d]  = next->at[d] << (cell.refinement - next->refinement);
      *quadrant++ = cell.at[d] << (rootLevel - cell.refinement);
    }
    *quadrant++ = cell.refinement;
    ofTree[1 + cell.tree]++;
    *next = GetNextCube(base->dim, cell);
  }
}

/* Each rank goes on where the one before has ended. */
static PetscErrorCode PlaceCellsInTurn(HexBase base, int32_t cells, const uint8_t refinement[], p4est_qcoord_t quadrant[], p4est_gloidx_t ofTree[],
                                       bool *fillTrees)
{
  HexCell     next = {0};
  PetscMPIInt rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(base->comm, &rank));
  PetscCallMPI(MPI_Comm_size(base->comm, &ranks));
  if (rank > 0) PetscCallMPI(MPI_Recv(&next, sizeof(next), MPI_BYTE, rank - 1, 0, base->comm, MPI_STATUS_IGNORE));
  PlaceCells(base, cells, refinement, &next, quadrant, ofTree);
  if (rank + 1 < ranks) PetscCallMPI(MPI_Send(&next, sizeof(next), MPI_BYTE, rank + 1, 0, base->comm));
  PetscCallMPI(MPI_Bcast(&next, sizeof(next), MPI_BYTE, ranks - 1, base->comm));
  *fillTrees = next.tree == base->trees;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOctree(HexBase base, int32_t cells, p4est_qcoord_t quadrant[], p4est_gloidx_t ofTree[], Octree **octree)
{
  const p4est_gloidx_t own = cells;
  p4est_gloidx_t      *firstOfRank;
  sc_array_t           array;
  PetscMPIInt          ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(base->comm, &ranks));
  PetscCall(PetscCalloc1(ranks + 1, &firstOfRank));
  PetscCallMPI(MPI_Allgather(&own, 1, MPI_INT64_T, firstOfRank + 1, 1, MPI_INT64_T, base->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, ofTree + 1, base->trees, MPI_INT64_T, MPI_SUM, base->comm));
  for (PetscMPIInt r = 0; r < ranks; r++) firstOfRank[r + 1] += firstOfRank[r];
  for (int32_t t = 0; t < base->trees; t++) ofTree[t + 1] += ofTree[t];
  sc_array_init_data(&array, quadrant, sizeof(*quadrant), (size_t)cells * (base->dim + 1));
  if (base->dim == 2) *octree = (Octree *)p4est_inflate(base->comm, (p4est_connectivity_t *)base->links, firstOfRank, ofTree, &array, NULL, NULL);
  else *octree = (Octree *)p8est_inflate(base->comm, (p8est_connectivity_t *)base->links, firstOfRank, ofTree, &array, NULL, NULL);
  PetscCall(PetscFree(firstOfRank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adapting without a wish only restores the balance, and that adds cells. */
static PetscErrorCode IsBalanced(HexBase base, Octree *octree, bool *balanced)
{
  int64_t       before, after;
  const int32_t leaves = base->octree->count(octree, &before);
  int8_t       *noWish;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(leaves + 1, &noWish)); /* never NULL, which would join all families */
  base->octree->adapt(octree, noWish, false);
  PetscCall(PetscFree(noWish));
  base->octree->count(octree, &after);
  *balanced = after == before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexInflateCells(HexBase base, int32_t cells, const uint8_t refinement[], HexInflated *inflated, bool *valid)
{
  int             greatest[2] = {0, -UINT8_MAX}; /* refinement, and its negative */
  p4est_qcoord_t *quadrant;
  p4est_gloidx_t *ofTree;

  PetscFunctionBegin;
  for (int32_t c = 0; c < cells; c++) {
    greatest[0] = PetscMax(greatest[0], refinement[c]);
    greatest[1] = PetscMax(greatest[1], -refinement[c]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, greatest, 2, MPI_INT, MPI_MAX, base->comm));
  *inflated = (HexInflated){.refinement = greatest[0]};
  PetscCall(PetscCalloc2((size_t)cells * (base->dim + 1), &quadrant, (size_t)base->trees + 1, &ofTree));
  PetscCall(PlaceCellsInTurn(base, cells, refinement, quadrant, ofTree, valid));
  if (*valid && greatest[0] != -greatest[1]) PetscCall(CreateOctree(base, cells, quadrant, ofTree, &inflated->octree));
  PetscCall(PetscFree2(quadrant, ofTree));
  if (inflated->octree) PetscCall(IsBalanced(base, inflated->octree, valid));
  if (inflated->octree && !*valid) {
    base->octree->destroy(inflated->octree);
    inflated->octree = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
