/* From a list of cells to trees. p4est trusts its input or aborts, so all that it assumes is checked first. */
#include "io/import.h"
#include "io/topology.h"

/* Does not communicate. */
static PetscErrorCode CheckAndConnectCells(HexCellList *list, HexTopology *topology)
{
  PetscFunctionBegin;
  PetscCheck(list->cells > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "There are no cells in %s: give a mesh of quadrilaterals or hexahedra",
             list->source);
  PetscCheck(list->cells <= HEX_MOST_TREES, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and the %zu cells of %s are too many for that: take fewer and use -dm_refine", list->cells,
             list->source);
  PetscCall(HexListOrientCells(list));
  PetscCall(HexTopologyCreate(list, topology));
  PetscCall(HexListCheckCracks(list, topology));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The base takes over the list's groups and the topology's inner ids. */
static PetscErrorCode BuildBase(MPI_Comm comm, HexCellList *list, HexTopology *topology, HexBase *result)
{
  const SumFacRule nodes = HexEvenRule(list->order + 1);
  int32_t         *corner; /* [tree][corner]: its vertex */
  HexBase          base;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, CheckAndConnectCells(list, topology));
  PetscCall(HexBaseCreate(comm, list->dim, (int32_t)list->cells, &nodes, &base));
  PetscCall(PetscMalloc1(list->cells << list->dim, &corner));
  for (int32_t t = 0; t < base->trees; t++) {
    HexListGetControl(list, t, HexBaseControl(base, t, 0));
    base->label[t] = list->cell[t].label;
    for (int i = 0; i < (1 << list->dim); i++) corner[(t << list->dim) + i] = list->cell[t].vertex[i];
  }
  base->links       = base->octree->link(topology->vertices, base->trees, corner);
  base->periodic    = topology->periodic;
  base->groups      = list->groups;
  base->group       = list->group;
  list->group       = NULL;
  base->innerIds    = topology->innerIds;
  base->innerId     = topology->innerId;
  topology->innerId = NULL;
  PetscCall(HexBaseFinish(base, topology->faceId));
  PetscCall(PetscFree(corner));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseCreateFromList(MPI_Comm comm, HexCellList *list, HexBase *base)
{
  HexTopology    topology = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  code = BuildBase(comm, list, &topology, base);
  PetscCall(HexTopologyDestroy(&topology));
  PetscCall(HexCellListDestroy(list));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
