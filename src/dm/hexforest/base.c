#include "dm/hexforest/base.h"
#include "dm/hexforest/unite.h"

PetscErrorCode HexBaseCreate(MPI_Comm comm, int dim, int32_t trees, const SumFacRule *nodes, HexBase *result)
{
  const SumFacKernels *kernels;
  HexBase              base;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(comm, sizeof(double), &kernels));
  PetscCall(PetscNew(&base));
  *base = (struct _n_HexBase){.refs = 1, .dim = dim, .octree = dim == 3 ? &Octree3 : &Octree2, .kernels = kernels, .trees = trees, .nodes = *nodes};
  base->mappingNodes = SumFacLobatto(HEX_MAPPING_NODES);
  base->octree->start();
  PetscCallMPI(MPI_Comm_dup(comm, &base->comm));
  PetscCall(PetscCalloc4((size_t)trees * dim * SumFacPower(nodes->n, dim), &base->control, trees, &base->affine, trees, &base->label,
                         (size_t)trees * 2 * dim, &base->boundary));
  PetscCall(PetscCalloc1(trees, &base->piece));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseFinish(HexBase base, const PetscInt faceId[])
{
  const size_t faces = (size_t)2 * base->dim, all = faces * base->trees;
  int          otherFace, orientation;
  int32_t     *leader;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(all, &base->boundaryId));
  PetscCall(PetscMalloc1(base->trees, &leader));
  for (int32_t t = 0; t < base->trees; t++) leader[t] = t;
  for (size_t i = 0; i < all; i++) {
    const int32_t tree = (int32_t)(i / faces), other = base->octree->across(base->links, tree, (int)(i % faces), &otherFace, &orientation);

    base->boundary[i] = other < 0 ? 0 : HEX_INNER_FACE;
    if (other < 0) base->boundaryId[base->boundaries++] = faceId[i];
    else HexUnite(leader, tree, other);
  }
  for (int32_t t = 0; t < base->trees; t++) base->piece[t] = HexLeader(leader, t) == t ? base->pieces++ : base->piece[HexLeader(leader, t)];
  PetscCall(PetscFree(leader));
  PetscCall(PetscSortRemoveDupsInt(&base->boundaries, base->boundaryId));
  for (size_t i = 0; i < all; i++) {
    PetscInt index;

    if (base->boundary[i] == HEX_INNER_FACE) continue;
    PetscCall(PetscFindInt(faceId[i], base->boundaries, base->boundaryId, &index));
    base->boundary[i] = (int32_t)index;
  }
  for (int32_t t = 0; t < base->trees; t++) base->affine[t] = SumFacPolynomialIsAffine(base->dim, &base->nodes, HexBaseControl(base, t, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MapByUser(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[])
{
  const ptrdiff_t count = SumFacPower(HEX_MAPPING_NODES, base->dim);

  PetscFunctionBeginHot;
  if (base->user.shapeMapping) PetscCall(base->user.shapeMapping(base, tree, inTree, coordinates));
  else HexTreeCoordinates(base, tree, inTree, coordinates);
  for (ptrdiff_t i = 0; i < count; i++) {
    double from[3] = {0}, to[3] = {NAN, NAN, NAN};

    for (int d = 0; d < base->dim; d++) from[d] = coordinates[d * count + i];
    PetscCall(base->user.function(base->user.plex, tree, base->dim, from, to, base->user.ctx));
    for (int d = 0; d < base->dim; d++) {
      PetscCheck(isfinite(to[d]), PETSC_COMM_SELF, PETSC_ERR_FP, "The mapping takes (%g, %g, %g) to %g: it must set %d finite coordinates", from[0],
                 from[1], from[2], to[d], base->dim);
      coordinates[d * count + i] = to[d];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseSetUserMapping(HexBase base, DM forest)
{
  PetscFunctionBegin;
  PetscCall(DMForestGetBaseCoordinateMapping(forest, &base->user.function, &base->user.ctx));
  if (!base->user.function) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMForestGetBaseDM(forest, &base->user.plex));
  PetscCall(PetscObjectReference((PetscObject)base->user.plex));
  base->user.shapeMapping = base->mapping;
  base->mapping           = MapByUser;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseDestroy(HexBase *handle)
{
  HexBase base = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!base || --base->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (base->links) base->octree->unlink(base->links);
  PetscCall(PetscFree4(base->control, base->affine, base->label, base->boundary));
  PetscCall(PetscFree(base->boundaryId));
  PetscCall(PetscFree(base->group));
  PetscCall(PetscFree(base->innerId));
  PetscCall(PetscFree(base->piece));
  PetscCall(DMDestroy(&base->user.plex));
  PetscCallMPI(MPI_Comm_free(&base->comm));
  PetscCall(PetscFree(base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
