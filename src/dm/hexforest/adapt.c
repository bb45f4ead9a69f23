/*
  The mesh of a forest from that of its source, an adaptivity label, and the bounds on the refinement.
  A cell's "wish" is the change of refinement that it asks for: 1, 0 or -1.
*/
#include "dm/hexforest/adapt.h"
#include "dm/hexforest/inherit.h"
#include <petsc/private/dmforestimpl.h>

typedef struct {
  DM       dm; /* the new forest */
  int      degree;
  PetscInt minRefinement, maxRefinement;
  bool     joinOnAny; /* one wish to coarsen is enough for a family */
} AdaptSettings;

static PetscErrorCode ConvertFlagToWish(PetscInt flag, int8_t *wish)
{
  PetscFunctionBegin;
  PetscCheck(flag >= DM_ADAPT_DETERMINE && flag <= DM_ADAPT_COARSEN_LAST, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The adaptivity label has the value %" PetscInt_FMT ": use DM_ADAPT_REFINE, DM_ADAPT_COARSEN or DM_ADAPT_KEEP", flag);
  if (flag == DM_ADAPT_REFINE) *wish = 1;
  else if (flag == DM_ADAPT_COARSEN || flag == DM_ADAPT_COARSEN_LAST) *wish = -1;
  else *wish = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a label, the wishes stay as they are. */
static PetscErrorCode ReadWishes(DMLabel label, PetscInt cells, int8_t wish[])
{
  PetscFunctionBegin;
  if (!label) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < cells; c++) {
    PetscInt flag;

    PetscCall(DMLabelGetValue(label, c, &flag));
    PetscCall(ConvertFlagToWish(flag, &wish[c]));
  }
  for (PetscInt flag = DM_ADAPT_KEEP; flag <= DM_ADAPT_COARSEN_LAST; flag++) {
    PetscInt first, end;

    PetscCall(DMLabelGetStratumBounds(label, flag, &first, &end));
    if (end <= first) continue;
    PetscCheck(first >= 0 && end <= cells, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The adaptivity label marks cell %" PetscInt_FMT " on a rank with %" PetscInt_FMT " cells: mark those of DMForestGetCellChart()",
               first < 0 ? first : end - 1, cells);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number that a cell gets when each leaf is split into its cells. */
static PetscInt GetMortonIndex(HexMesh mesh, PetscInt cell)
{
  const int      dim  = mesh->base->dim;
  const PetscInt leaf = HexMeshLeafOfCell(mesh, cell);

  return (leaf << (dim * mesh->depth)) + HexMortonIndex(dim, mesh->depth, cell);
}

/* Has p4est grant the wishes and restore the 2:1 balance. A uniform result is built anew, as that gives it large patches. */
static PetscErrorCode AdaptCellByCell(const AdaptSettings *settings, HexMesh mesh, const int8_t wish[], HexMesh *next)
{
  const HexBase base   = mesh->base;
  Octree       *octree = base->octree->copy(mesh->octree);
  int8_t       *wishOfLeaf;
  int           refinement;

  PetscFunctionBegin;
  for (int i = 0; i < mesh->depth; i++) base->octree->split(octree);
  PetscCall(PetscMalloc1(mesh->cells + 1, &wishOfLeaf)); /* never NULL, which would join all families */
  for (PetscInt c = 0; c < mesh->cells; c++) wishOfLeaf[GetMortonIndex(mesh, c)] = wish[c];
  base->octree->adapt(octree, wishOfLeaf, settings->joinOnAny);
  PetscCall(PetscFree(wishOfLeaf));
  PetscCall(HexMeshCreateFromOctree(mesh->comm, base, octree, settings->degree, HEX_ALL_RANKS, next));
  if (!HexMeshIsUniform(*next)) PetscFunctionReturn(PETSC_SUCCESS);

  refinement = HexMeshGreatestRefinement(*next);
  PetscCall(HexMeshDestroy(next));
  PetscCall(HexMeshCreateUniform(mesh->comm, base, refinement, settings->degree, HEX_ALL_RANKS, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the refinement of each cell by one at most. The wishes are first made to lead towards the bounds. */
static PetscErrorCode GrantWishes(const AdaptSettings *settings, HexMesh mesh, int8_t wish[], HexMesh *next)
{
  enum {
    WISH,
    NEGATED_WISH,
    NEW_REFINEMENT,
    MAXIMA
  };
  int    greatest[MAXIMA] = {[WISH] = -1, [NEGATED_WISH] = -1, [NEW_REFINEMENT] = 0};
  double newCells         = 0;
  bool   unanimous;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const int refinement = HexMeshCell(mesh, c).refinement;
    const int goal       = (int)PetscClipInterval(refinement + wish[c], settings->minRefinement, settings->maxRefinement);

    wish[c]                  = (int8_t)PetscSign(goal - refinement);
    greatest[WISH]           = PetscMax(greatest[WISH], wish[c]);
    greatest[NEGATED_WISH]   = PetscMax(greatest[NEGATED_WISH], -wish[c]);
    greatest[NEW_REFINEMENT] = PetscMax(greatest[NEW_REFINEMENT], refinement + wish[c]);
    newCells += ldexp(1, mesh->base->dim * wish[c]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, greatest, MAXIMA, MPI_INT, MPI_MAX, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &newCells, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  PetscCall(HexCheckRefinement(settings->dm, mesh->base, greatest[NEW_REFINEMENT], newCells));
  unanimous = greatest[WISH] == -greatest[NEGATED_WISH];
  if (unanimous && HexMeshIsUniform(mesh))
    PetscCall(HexMeshCreateUniform(mesh->comm, mesh->base, greatest[NEW_REFINEMENT], settings->degree, HEX_ALL_RANKS, next));
  else PetscCall(AdaptCellByCell(settings, mesh, wish, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The label may be NULL. */
static PetscErrorCode AdaptOnce(const AdaptSettings *settings, DMLabel label, HexMesh mesh, HexMesh *next)
{
  PetscErrorCode code;
  int8_t        *wish;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->cells, &wish));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(mesh->comm, ReadWishes(label, mesh->cells, wish));
  if (!code) code = GrantWishes(settings, mesh, wish, next);
  PetscCall(PetscFree(wish));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareMeshes(HexMesh before, HexMesh after, bool *differ)
{
  HexCell  *cell;
  HexFound *found;

  PetscFunctionBegin;
  *differ = HexMeshTotalCells(before) != HexMeshTotalCells(after);
  if (*differ) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexMeshLocateCells(before, after, &cell, &found));
  for (PetscInt c = 0; c < after->cells; c++)
    if (found[c].refinement != cell[c].refinement) *differ = true;
  PetscCall(PetscFree2(cell, found));
  PetscCall(SumFacOnAnyRank(after->comm, differ));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSettings(DM dm, const HexForest *forest, HexBase base, AdaptSettings *settings)
{
  const DM_Forest *common      = dm->data;
  const MPI_Comm   comm        = PetscObjectComm((PetscObject)dm);
  const bool       sameMapping = common->mapcoordinates == base->user.function && common->mapcoordinatesctx == base->user.ctx;
  PetscBool        any, all;

  PetscFunctionBegin;
  PetscCall(PetscStrcmp(common->adaptStrategy, DMFORESTADAPTANY, &any));
  PetscCall(PetscStrcmp(common->adaptStrategy, DMFORESTADAPTALL, &all));
  PetscCheck(any || all, comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "There is no adaptivity strategy \"%s\": use all or any", common->adaptStrategy);
  *settings = (AdaptSettings){.dm            = dm,
                              .degree        = (int)forest->degree,
                              .minRefinement = PetscMax(common->minRefinement, 0),
                              .maxRefinement = common->maxRefinement < 0 ? PETSC_MAX_INT : common->maxRefinement,
                              .joinOnAny     = any};
  PetscCheck(settings->minRefinement <= settings->maxRefinement, comm, PETSC_ERR_ARG_INCOMP,
             "The minimum refinement %" PetscInt_FMT " is above the maximum %" PetscInt_FMT ": change one of them", settings->minRefinement,
             settings->maxRefinement);
  PetscCheck(sameMapping && !forest->pendingBase && dm->dim == base->dim, comm, PETSC_ERR_ARG_INCOMP,
             "An adapted forest keeps the base mesh and the mapping of its source: set them on the first forest, before its set-up");
  PetscCall(HexCheckUniformRefinement(dm, base, settings->minRefinement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins each cell of `leaves` to the cell of `roots` that holds all of it, if there is one. */
static PetscErrorCode CreateNestingSF(HexMesh roots, HexMesh leaves, PetscSF *sf)
{
  HexCell     *cell;
  HexFound    *found;
  PetscSFNode *root;
  PetscInt    *leaf;
  PetscInt     count = 0;

  PetscFunctionBegin;
  PetscCall(HexMeshLocateCells(roots, leaves, &cell, &found));
  PetscCall(PetscMalloc1(leaves->cells, &leaf));
  PetscCall(PetscMalloc1(leaves->cells, &root));
  for (PetscInt c = 0; c < leaves->cells; c++) {
    if (found[c].refinement > cell[c].refinement) continue;
    leaf[count] = c;
    root[count] = found[c].cell;
    count++;
  }
  PetscCall(PetscFree2(cell, found));
  PetscCall(PetscSFCreate(leaves->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, roots->cells, count, leaf, PETSC_OWN_POINTER, root, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexAdaptMesh(DM dm, DM source)
{
  DM_Forest    *common = dm->data;
  HexForest    *forest, *before;
  HexMesh       mesh;
  AdaptSettings settings;
  bool          changed;

  PetscFunctionBegin;
  PetscCall(DMSetUp(source));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexGetForest(source, &before));
  PetscCall(HexInheritCallbacks(source, dm));
  PetscCall(ReadSettings(dm, forest, before->mesh->base, &settings));
  PetscCall(AdaptOnce(&settings, common->adaptLabel, before->mesh, &mesh));
  while (HexMeshLeastRefinement(mesh) < settings.minRefinement || HexMeshGreatestRefinement(mesh) > settings.maxRefinement) {
    HexMesh next;

    PetscCall(AdaptOnce(&settings, NULL, mesh, &next));
    PetscCall(HexMeshDestroy(&mesh));
    mesh = next;
  }
  /* The balance adds cells that no wish asked for. */
  PetscCall(HexCheckRefinement(dm, mesh->base, 0, (double)HexMeshTotalCells(mesh)));
  PetscCall(CompareMeshes(before->mesh, mesh, &changed));
  forest->mesh    = mesh;
  forest->changed = changed ? PETSC_TRUE : PETSC_FALSE;
  /* These cost a search, so they are made only if DMForestSetComputeAdaptivitySF() asks. */
  if (common->computeAdaptSF) {
    PetscCall(CreateNestingSF(before->mesh, mesh, &common->preCoarseToFine));
    PetscCall(CreateNestingSF(mesh, before->mesh, &common->coarseToPreFine));
  }
  /* No transfer needs the source, and an adaptive loop would otherwise keep every forest that it ever had. */
  PetscCall(DMDestroy(&common->adapt));
  PetscFunctionReturn(PETSC_SUCCESS);
}
