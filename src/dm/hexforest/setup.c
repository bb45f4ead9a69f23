/* Creates, sets up, views and destroys the mesh side of a DMHEXFOREST. */
#include "dm/hexforest/adapt.h"
#include "dm/hexforest/coordinates.h"
#include "dm/hexforest/reorder.h"
#include <petsc/private/dmforestimpl.h>

/* Refuses the settings of DMFOREST that this type cannot honour. */
static PetscErrorCode CheckForestSettings(DM dm)
{
  const DM_Forest *common = dm->data;
  const MPI_Comm   comm   = PetscObjectComm((PetscObject)dm);

  PetscFunctionBegin;
  PetscCheck(dm->dim == 2 || dm->dim == 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "A forest cannot have dimension %" PetscInt_FMT ": choose 2 or 3",
             dm->dim);
  PetscCheck(!common->topology, comm, PETSC_ERR_SUP, "DMHEXFOREST has no topology \"%s\": use -dm_hexforest_shape", common->topology);
  PetscCheck(common->overlap <= 0, comm, PETSC_ERR_SUP, "DMHEXFOREST keeps no ghost cells: leave the partition overlap at 0");
  PetscCheck(common->adjDim <= 0, comm, PETSC_ERR_SUP, "DMHEXFOREST balances across vertices: leave the adjacency dimension at 0");
  PetscCheck(common->gradeFactor == 2, comm, PETSC_ERR_SUP, "DMHEXFOREST keeps a 2:1 balance: leave the grade factor at 2");
  PetscCheck(!common->cellWeights && common->weightsFactor == 1 && common->weightCapacity == 1, comm, PETSC_ERR_SUP,
             "DMHEXFOREST gives each rank the same number of cells: leave out cell weights and capacities");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseCreateShape(MPI_Comm comm, int dim, DMHexForestShape shape, const HexBox *box, HexBase *base)
{
  PetscFunctionBegin;
  if (shape == DM_HEXFOREST_SHELL) PetscCall(HexBaseCreateShell(comm, dim, base));
  else if (shape == DM_HEXFOREST_SLIT) PetscCall(HexBaseCreateSlit(comm, dim, base));
  else PetscCall(HexBaseCreateBox(comm, dim, box, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The base mesh stays in forest->pendingBase until there is a mesh, so that a refusal loses nothing. */
static PetscErrorCode CreatePendingBase(DM dm, HexForest *forest, HexImportPlexFn *importPlex)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  const int      dim  = (int)dm->dim;
  HexBase        base;
  DM             plex;

  PetscFunctionBegin;
  PetscCall(DMForestGetBaseDM(dm, &plex));
  if (!plex && forest->pendingBase) PetscFunctionReturn(PETSC_SUCCESS);
  if (plex) PetscCall(importPlex(comm, plex, "the base DM", &base));
  else PetscCall(HexBaseCreateShape(comm, dim, forest->shape, &forest->box, &base));
  PetscCall(HexDropPendingBase(forest));
  forest->pendingBase = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh of a forest that has no source: its base mesh, refined uniformly. */
static PetscErrorCode CreateFirstMesh(DM dm, HexForest *forest, HexImportPlexFn *importPlex)
{
  const DM_Forest *common     = dm->data;
  const MPI_Comm   comm       = PetscObjectComm((PetscObject)dm);
  const PetscInt   refinement = PetscMax(PetscMax(common->initRefinement, common->minRefinement), 0);
  HexBase          base;

  PetscFunctionBegin;
  PetscCheck(common->maxRefinement < 0 || refinement <= common->maxRefinement, comm, PETSC_ERR_ARG_INCOMP,
             "The initial refinement %" PetscInt_FMT " is above the maximum %" PetscInt_FMT ": change one of them", refinement,
             common->maxRefinement);
  PetscCall(CreatePendingBase(dm, forest, importPlex));
  base = forest->pendingBase;
  PetscCheck(base->dim == dm->dim, comm, PETSC_ERR_ARG_INCOMP, "The base mesh has dimension %d, not %" PetscInt_FMT ": leave the dimension to it",
             base->dim, dm->dim);
  PetscCall(HexCheckUniformRefinement(dm, base, refinement));
  PetscCall(HexBaseSetUserMapping(base, dm));
  if (forest->reorder) PetscCall(HexReorderBase(dm, base, NULL));
  PetscCall(HexMeshCreateUniform(comm, base, (int)refinement, (int)forest->degree, HEX_ALL_RANKS, &forest->mesh));
  PetscCall(HexDropPendingBase(forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh of a checkpoint. The bounds of the refinement hold from its next adaptation on. */
static PetscErrorCode CreateLoadedMesh(DM dm, HexForest *forest)
{
  const DM_Forest *common = dm->data;
  const MPI_Comm   comm   = PetscObjectComm((PetscObject)dm);
  const HexBase    base   = forest->pendingBase;
  const int        degree = (int)forest->degree;
  HexInflated     *cells  = &forest->loaded.cells;

  PetscFunctionBegin;
  PetscCheck(!common->base && base->dim == dm->dim, comm, PETSC_ERR_ARG_INCOMP,
             "A loaded forest has the base mesh and the dimension of its checkpoint: set neither after DMLoad()");
  PetscCheck(common->mapcoordinates || !forest->loaded.wasMapped, comm, PETSC_ERR_ARG_WRONGSTATE,
             "A function mapped the mesh of this checkpoint: set it again with DMForestSetBaseCoordinateMapping(), right after DMLoad()");
  PetscCall(HexBaseSetUserMapping(base, dm));
  if (forest->reorder) PetscCall(HexReorderBase(dm, base, cells));
  if (cells->octree) PetscCall(HexMeshCreateFromOctree(comm, base, cells->octree, degree, HEX_ALL_RANKS, &forest->mesh));
  else PetscCall(HexMeshCreateUniform(comm, base, cells->refinement, degree, HEX_ALL_RANKS, &forest->mesh));
  cells->octree = NULL;
  PetscCall(HexDropPendingBase(forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetUpForest(DM dm, HexImportPlexFn *importPlex)
{
  HexForest *forest;
  DM         source;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  if (!forest->mesh) {
    PetscCall(CheckForestSettings(dm));
    PetscCall(DMForestGetAdaptivityForest(dm, &source));
    if (source) PetscCall(HexAdaptMesh(dm, source));
    else if (forest->loaded.isPending) PetscCall(CreateLoadedMesh(dm, forest));
    else PetscCall(CreateFirstMesh(dm, forest, importPlex));
  }
  PetscCall(HexSetUpCoordinates(dm, forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexViewForestASCII(DM dm, PetscViewer viewer)
{
  HexForest *forest;
  HexMesh    mesh;
  HexBase    base;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  mesh = forest->mesh;
  base = mesh->base;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%dD forest of %d trees: %" PetscInt64_FMT " cells on levels %d to %d, degree %" PetscInt_FMT "\n",
                                   base->dim, (int)base->trees, (PetscInt64)HexMeshTotalCells(mesh), HexMeshLeastRefinement(mesh),
                                   HexMeshGreatestRefinement(mesh), forest->degree));
  if (HexBaseIsReordered(base)) PetscCall(PetscViewerASCIIPrintf(viewer, "base cells: reordered for the partition\n"));
  else if (base->vertex) PetscCall(PetscViewerASCIIPrintf(viewer, "base cells: in their given order\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "boundary ids:"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  for (PetscInt i = 0; i < base->ids; i++) PetscCall(PetscViewerASCIIPrintf(viewer, " %" PetscInt_FMT, base->id[i]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  for (size_t g = 0; g < base->groups; g++) {
    const HexGroup *group = &base->group[g];
    const char     *kind  = group->dim < base->dim ? "boundary" : "cell label";

    if (group->dim >= base->dim - 1) PetscCall(PetscViewerASCIIPrintf(viewer, "%s %" PetscInt_FMT ": %s\n", kind, group->id, group->name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMForestCreateCellChart_HexForest(DM dm, PetscInt *start, PetscInt *end)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  *start = 0;
  *end   = forest->mesh->cells;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMForestGetAdaptivitySuccess_HexForest(DM dm, PetscBool *success)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  *success = forest->changed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMFOREST calls this for the last of the clones. */
static PetscErrorCode DMForestDestroy_HexForest(DM dm)
{
  DM_Forest *common = dm->data;
  HexForest *forest = common->data;

  PetscFunctionBegin;
  PetscCall(HexMeshDestroy(&forest->mesh));
  PetscCall(HexDropPendingBase(forest));
  PetscCall(VecDestroy(&forest->coordinates));
  PetscCall(PetscFree(forest->neighborRank));
  PetscCall(PetscFree(common->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCreateForest(DM dm)
{
  DM_Forest *common = dm->data;
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(PetscNew(&forest));
  forest->degree  = 2;
  forest->shape   = DM_HEXFOREST_BOX;
  forest->box     = HexDefaultBox();
  forest->reorder = PETSC_TRUE;

  common->data                 = forest;
  common->destroy              = DMForestDestroy_HexForest;
  common->createcellchart      = DMForestCreateCellChart_HexForest;
  common->getadaptivitysuccess = DMForestGetAdaptivitySuccess_HexForest;
  common->adjDim               = 0;
  common->overlap              = 0;
  common->minRefinement        = 0;
  common->initRefinement       = 0;
  common->maxRefinement        = PETSC_MAX_INT;
  PetscCall(HexCreateCoordinates(dm, forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
