/* Creates and destroys a base mesh, and derives from its links: its boundaries and its pieces. */
#include "dm/hexforest/base.h"
#include "dm/hexforest/unionfind.h"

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

static int32_t FindTreeAcross(HexBase base, int32_t tree, int face)
{
  int otherFace, orientation;

  return base->octree->across(base->links, tree, face, &otherFace, &orientation);
}

/* Marks the inner faces in base->boundary, and numbers the pieces that they hold together in the order of their first trees. */
static PetscErrorCode FindPieces(HexBase base)
{
  const int faces = 2 * base->dim;
  int32_t  *leader;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(base->trees, &leader));
  HexStartSets(base->trees, leader);
  for (int32_t tree = 0; tree < base->trees; tree++)
    for (int face = 0; face < faces; face++) {
      const int32_t other = FindTreeAcross(base, tree, face);

      if (other < 0) continue;
      base->boundary[(size_t)tree * faces + face] = HEX_INNER_FACE;
      HexUniteSets(leader, tree, other);
    }
  for (int32_t tree = 0; tree < base->trees; tree++) {
    const int32_t first = HexFindLeader(leader, tree);

    if (first == tree) base->piece[tree] = base->pieces++;
    else base->piece[tree] = base->piece[first];
  }
  PetscCall(PetscFree(leader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each id of a face that is not marked as inner becomes one boundary. */
static PetscErrorCode NumberBoundaries(HexBase base, const PetscInt faceId[])
{
  const size_t allFaces = (size_t)2 * base->dim * base->trees;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(allFaces, &base->boundaryId));
  for (size_t i = 0; i < allFaces; i++)
    if (base->boundary[i] != HEX_INNER_FACE) base->boundaryId[base->boundaries++] = faceId[i];
  PetscCall(PetscSortRemoveDupsInt(&base->boundaries, base->boundaryId));
  for (size_t i = 0; i < allFaces; i++) {
    PetscInt boundary;

    if (base->boundary[i] == HEX_INNER_FACE) continue;
    PetscCall(PetscFindInt(faceId[i], base->boundaries, base->boundaryId, &boundary));
    base->boundary[i] = (int32_t)boundary;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseFinish(HexBase base, const PetscInt faceId[])
{
  PetscFunctionBegin;
  PetscCall(FindPieces(base));
  PetscCall(NumberBoundaries(base, faceId));
  for (int32_t t = 0; t < base->trees; t++) base->affine[t] = SumFacPolynomialIsAffine(base->dim, &base->nodes, HexBaseControl(base, t, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseDestroy(HexBase *handle)
{
  HexBase base = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!base) PetscFunctionReturn(PETSC_SUCCESS);
  base->refs--;
  if (base->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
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
