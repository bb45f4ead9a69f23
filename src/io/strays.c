/*
  A group may have faces that are no side of any cell. Apart from the mesh they do no harm, as where the cells behind them were not saved.
  One that lies in or on a cell was probably meant as its side, so a condition on that group must be refused.
*/
#include "io/listcell.h"
#include "io/topology.h"

/* How near to a cell a face must be, in units of the reference cell: as far as two meshes of one curved surface may lie apart. */
static const double nearDistance = 0.1;

static PetscErrorCode FindStraysInCell(const HexCellList *list, const HexBoxTree *tree, const HexBounds centre[], size_t cell, HexTopology *topology)
{
  const HexBounds bounds = HexListBoundCell(list, cell, nearDistance);
  HexCellSearch   search = {0};
  int32_t         cursor = 0;

  PetscFunctionBegin;
  for (;;) {
    const int32_t s = HexBoxTreeNext(tree, &bounds, &cursor);
    double        reference[3];
    SumFacPoint   point;

    if (s < 0) break;
    if (!search.list) HexListPrepareSearch(list, cell, &search);
    if (!HexListLocate(&search, centre[s].lower, nearDistance, reference, &point)) continue;
    PetscCall(SumFacGrow(sizeof(HexInnerId), topology->innerIds + 1, &topology->innerIdCapacity, &topology->innerId));
    topology->innerId[topology->innerIds++] = (HexInnerId){.id = list->face[topology->stray[s]].id, .cell = {list->cell[cell].number}, .side = -1};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexTopologyLocateStrays(const HexCellList *list, HexTopology *topology)
{
  HexBounds *centre;
  HexBoxTree tree;

  PetscFunctionBegin;
  PetscCall(PetscInfo(NULL, "The groups of %s have %zu faces that belong to no cell\n", list->source, topology->strays));
  PetscCall(PetscCalloc1(topology->strays, &centre));
  for (size_t s = 0; s < topology->strays; s++)
    for (int d = 0; d < list->dim; d++) {
      centre[s].lower[d] = list->faceCentre[topology->stray[s]][d];
      centre[s].upper[d] = centre[s].lower[d];
    }
  PetscCall(HexBoxTreeCreate((int32_t)topology->strays, centre, &tree));
  for (size_t cell = 0; cell < list->cells; cell++) PetscCall(FindStraysInCell(list, &tree, centre, cell, topology));
  PetscCall(HexBoxTreeDestroy(&tree));
  PetscCall(PetscFree(centre));
  PetscFunctionReturn(PETSC_SUCCESS);
}
