/* Groups the cells of a DMPlex into patches, and relates the nodes of each cell to PETSc's basis functions. */
#include "dm/plex/mesh.h"
#include "space/blocked.h"

/* The cells of all regions, in the order of the DMPlex. */
typedef struct {
  SumFacCellNodeList list; /* the nodes are places in a local vector */
  PetscInt          *point;
} Cells;

PetscErrorCode PlexRegionHasCell(const PlexRegion *region, PetscInt cell, bool *has)
{
  PetscBool inside = PETSC_TRUE;

  PetscFunctionBeginHot;
  if (region->key.label) PetscCall(DMLabelStratumHasPoint(region->key.label, region->key.value, cell, &inside));
  *has = inside;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PlexGetCellNodes(const PlexMesh *mesh, PetscInt cell, int32_t index[])
{
  const SumFacMesh patched = mesh->space->mesh;
  const PetscInt   patch   = SumFacMeshFindPatch(patched, cell);

  SumFacSpaceGetCellNodes(mesh->space, patch, (int)(cell - patched->patch[patch].firstCell), index);
}

void PlexGetClosurePlaces(const PlexMesh *mesh, PetscInt cell, int place[])
{
  const PlexElement *element = mesh->element;
  const int          nodes   = SumFacCellNodes(mesh->space);
  int                own[SUMFAC_MAX_CELL], inPatch[SUMFAC_MAX_CELL];

  SumFacTurnNodes(element->dim, element->nodes.n, mesh->turn[cell], own);
  for (int i = 0; i < nodes; i++) inPatch[own[i]] = i;
  for (int b = 0; b < element->size; b++) {
    const int component = element->place[b] / nodes;

    place[b] = component * nodes + inPatch[element->place[b] % nodes];
  }
}

void PlexGetClosureNodes(const PlexMesh *mesh, PetscInt cell, int32_t index[])
{
  int32_t node[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  int     place[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PlexGetCellNodes(mesh, cell, node);
  PlexGetClosurePlaces(mesh, cell, place);
  for (int b = 0; b < mesh->element->size; b++) index[b] = node[place[b]];
}

static PetscErrorCode ReadCellNodes(DM dm, PetscSection section, PetscInt point, const PlexElement *element, int32_t node[])
{
  PetscInt *closure;
  PetscInt  size;

  PetscFunctionBeginHot;
  PetscCall(DMPlexGetClosureIndices(dm, section, section, point, PETSC_FALSE, &size, &closure, NULL, NULL));
  if (size == element->size) {
    /* PETSc gives a constrained place p as -(p + 1). */
    for (int b = 0; b < size; b++) node[element->place[b]] = (int32_t)(closure[b] < 0 ? -(closure[b] + 1) : closure[b]);
  }
  PetscCall(DMPlexRestoreClosureIndices(dm, section, section, point, PETSC_FALSE, NULL, &closure, NULL, NULL));
  PetscCheck(size == element->size, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The section gives cell %" PetscInt_FMT " %" PetscInt_FMT " unknowns, but its PetscFE has %d" PLEX_REMEDY, point, size, element->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListCells(DM dm, const PlexMesh *mesh, Cells *cells)
{
  SumFacCellNodeList *list = &cells->list;
  PetscSection        section;
  PetscInt            first, end, localSize;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &localSize));
  PetscCheck(localSize <= INT32_MAX / 2, PETSC_COMM_SELF, PETSC_ERR_SUP, "A rank has more unknowns than its 32-bit indices hold: use more ranks");
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  PetscCall(PetscMalloc1(end - first, &cells->point));
  PetscCall(SumFacReserve(sizeof(int32_t) * (end - first) * mesh->element->size, &list->node));
  for (PetscInt point = first; point < end; point++) {
    bool inRegion = false;

    for (PetscInt r = 0; r < mesh->regions; r++) {
      PetscCall(PlexRegionHasCell(&mesh->region[r], point, &inRegion));
      if (inRegion) break;
    }
    if (!inRegion) continue;
    PetscCall(ReadCellNodes(dm, section, point, mesh->element, list->node + (size_t)list->cells * mesh->element->size));
    cells->point[list->cells++] = point;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListAndGroupCells(DM dm, Cells *cells, PlexMesh *mesh)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  SumFacBlocks   blocks;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, ListCells(dm, mesh, cells));
  PetscCall(SumFacSpaceCreateOnBlocks(comm, mesh->element->dim, &cells->list, &blocks, &mesh->space));
  PetscCall(PetscMalloc2(cells->list.cells, &mesh->cell, cells->list.cells, &mesh->turn));
  for (int32_t c = 0; c < cells->list.cells; c++) {
    mesh->cell[c] = cells->point[blocks.cell[c].cube];
    mesh->turn[c] = blocks.cell[c].turn;
  }
  PetscCall(SumFacBlocksReset(&blocks));
  PetscCall(PetscInfo(dm, "%" PetscInt_FMT " cells of this rank form %" PetscInt_FMT " patches, of depth %d at most\n", mesh->space->mesh->cells,
                      mesh->space->mesh->patches, mesh->space->mesh->greatestDepth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCreatePatches(DM dm, PlexMesh *mesh)
{
  Cells          cells = {.list.components = mesh->element->components, .list.nodes = mesh->element->nodes};
  PetscErrorCode code;

  PetscFunctionBegin;
  cells.list.mayTurn = mesh->rule->fillsGrid; /* other quadratures need not be symmetric */
  code               = ListAndGroupCells(dm, &cells, mesh);
  PetscCall(PetscFree(cells.point));
  PetscCall(SumFacFree(&cells.list.node));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
