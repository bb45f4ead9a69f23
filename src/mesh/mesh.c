/* Creates, halves and destroys a mesh, and loads the maps of its cells. */
#include "mesh/mesh.h"

int SumFacBestPatchDepth(int dim, int degree)
{
  const int mostIntervals = dim == 3 ? 16 : 64; /* between the nodes along one side; not to be tuned, see the header */
  int       depth         = 0;

  while ((degree << (depth + 1)) <= mostIntervals) depth++;
  return depth;
}

PetscErrorCode SumFacMeshCreate(MPI_Comm comm, int dim, PetscInt patches, const SumFacPatch patch[], int halvings, SumFacMesh *result)
{
  const SumFacKernels *kernels;
  SumFacMesh           mesh;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(comm, sizeof(double), &kernels));
  PetscCall(PetscNew(&mesh));
  *mesh = (struct _n_SumFacMesh){.refs = 1, .dim = dim, .patches = patches, .halvings = halvings, .kernels = kernels};
  PetscCall(PetscCommDuplicate(comm, &mesh->comm, NULL));
  PetscCall(PetscMalloc1(patches, &mesh->patch));
  for (PetscInt p = 0; p < patches; p++) {
    mesh->patch[p] = (SumFacPatch){.depth = patch[p].depth, .hanging = patch[p].hanging, .firstCell = mesh->cells};
    mesh->cells += SumFacPatchCells(mesh, p);
    mesh->greatestDepth = PetscMax(mesh->greatestDepth, patch[p].depth);
  }
  *result = mesh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropMapping(SumFacMesh mesh)
{
  PetscFunctionBegin;
  if (mesh->mapping.destroy) PetscCall(mesh->mapping.destroy(mesh->mapping.ctx));
  PetscCall(PetscFree(mesh->recent.room));
  mesh->recent.cells = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacMeshDestroy(SumFacMesh *handle)
{
  SumFacMesh mesh = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!mesh || --mesh->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacMeshDestroy(&mesh->halved));
  PetscCall(DropMapping(mesh));
  PetscCall(PetscFree(mesh->patch));
  PetscCall(PetscCommDestroy(&mesh->comm));
  PetscCall(PetscFree(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacMeshSetMapping(SumFacMesh mesh, const SumFacMapping *mapping)
{
  PetscFunctionBegin;
  PetscCall(DropMapping(mesh));
  mesh->mapping = *mapping;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacMeshGetHalved(SumFacMesh mesh, SumFacMesh *halved)
{
  SumFacPatch *patch;

  PetscFunctionBegin;
  if (!mesh->halved) {
    PetscCall(PetscMalloc1(mesh->patches, &patch));
    for (PetscInt p = 0; p < mesh->patches; p++) patch[p] = (SumFacPatch){.depth = PetscMax(mesh->patch[p].depth - 1, 0)};
    PetscCall(SumFacMeshCreate(mesh->comm, mesh->dim, mesh->patches, patch, mesh->halvings - 1, &mesh->halved));
    PetscCall(PetscFree(patch));
    mesh->halved->foundHalvings = PetscMin(mesh->foundHalvings, mesh->halved->halvings);
    if (mesh->mapping.mapsHalvedMeshes) mesh->halved->mapping = mesh->mapping;
    mesh->halved->mapping.destroy = NULL; /* the context is only lent */
  }
  *halved = mesh->halved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacMeshView(SumFacMesh mesh, PetscViewer viewer)
{
  double cells[SUMFAC_MAX_DEPTH + 1] = {0};

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++) cells[mesh->patch[p].depth] += SumFacPatchCells(mesh, p);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, SUMFAC_MAX_DEPTH + 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  for (int depth = SUMFAC_MAX_DEPTH; depth > 0; depth--)
    if (cells[depth] > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "cells in patches of %d a side: %.0f\n", 1 << depth, cells[depth]));
  if (cells[0] > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "lone cells: %.0f\n", cells[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Searches by bisection. */
PetscInt SumFacMeshFindPatch(SumFacMesh mesh, PetscInt cell)
{
  PetscInt first = 0, end = mesh->patches;

  while (end - first > 1) {
    const PetscInt middle = first + (end - first) / 2;

    if (mesh->patch[middle].firstCell <= cell) first = middle;
    else end = middle;
  }
  return first;
}

PetscErrorCode SumFacMeshLoadCellMaps(SumFacMesh mesh, PetscInt cell)
{
  const SumFacMapping *mapping     = &mesh->mapping;
  const int            lanes       = mesh->kernels->lanes;
  const PetscInt       firstCell   = cell - cell % lanes;
  const int            cells       = (int)PetscMin(lanes, mesh->cells - firstCell);
  const size_t         roomPerCell = (size_t)mesh->dim * SumFacPower(mapping->nodes.n, mesh->dim);

  PetscFunctionBeginHot;
  if (mesh->recent.cells && mesh->recent.firstCell == firstCell) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(mapping->getCellMap, PETSC_COMM_SELF, PETSC_ERR_PLIB, "This coarse mesh has no geometry");
  if (!mesh->recent.room) PetscCall(PetscMalloc1(lanes * roomPerCell, &mesh->recent.room));
  mesh->recent.cells = 0; /* in case a map fails */
  for (int l = 0; l < cells; l++)
    PetscCall(mapping->getCellMap(mapping->ctx, mesh, firstCell + l, mesh->recent.room + l * roomPerCell, &mesh->recent.map[l]));
  mesh->recent.firstCell = firstCell;
  mesh->recent.cells     = cells;
  PetscFunctionReturn(PETSC_SUCCESS);
}
