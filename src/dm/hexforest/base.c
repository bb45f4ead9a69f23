/* Creates and destroys a base mesh, and derives from its links: its boundaries and its pieces. */
#include "dm/hexforest/base.h"
#include "dm/hexforest/unionfind.h"

/*
  The bytes for each tree, besides its nodes, that a rank holds at the peak of the set-up: links, labels, p4est's tree and its numbering
  of nodes. They are the address space of a box on one rank with degree 1, and rounded up, as p4est aborts if it runs out of memory.
*/
static const double bytesPerTree[] = {[2] = 720, [3] = 820};

PetscErrorCode HexCheckBaseFits(const SumFacSpareMemory *spare, const char source[], int dim, double trees, int nodesPerTree)
{
  /* A list of cells holds three coordinates for each node, and the base mesh is copied from it. */
  const double whileCopying = (double)sizeof(double) * (3 + dim) * nodesPerTree;
  const double afterwards   = (double)sizeof(double) * dim * nodesPerTree + bytesPerTree[dim];
  const double needed       = trees * fmax(whileCopying + bytesPerTree[dim] / 4, afterwards);

  PetscFunctionBegin;
  PetscCheck(trees <= HEX_MOST_TREES, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and the %.0f cells of %s are too many for that: take fewer and use -dm_refine", trees, source);
  PetscCheck(needed <= spare->bytes, PETSC_COMM_SELF, PETSC_ERR_MEM,
             "Every rank holds the base mesh, and the %.0f cells of %s need %.3g GB there. Only %.3g GB are left for each rank under %s: "
             "take fewer cells and use -dm_refine, or give each rank more memory",
             trees, source, needed / 1e9, spare->bytes / 1e9, spare->limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

/* The sides that have the same ids become one boundary. */
static PetscErrorCode NumberBoundaries(HexBase base, size_t sideIds, const HexMemberId sideId[])
{
  const HexIdSets *sets = &base->idsOfBoundary;

  PetscFunctionBegin;
  for (size_t side = 0; side < (size_t)2 * base->dim * base->trees; side++) base->boundary[side] = HEX_INNER_FACE;
  PetscCall(HexIdSetsCreate(sideIds, sideId, base->boundary, &base->idsOfBoundary));
  base->boundaries = sets->count;
  base->ids        = (PetscInt)sets->first[sets->count];
  PetscCall(PetscMalloc2(base->boundaries, &base->boundaryId, base->ids, &base->id));
  for (PetscInt b = 0; b < base->boundaries; b++) base->boundaryId[b] = sets->id[sets->first[b]];
  PetscCall(PetscArraycpy(base->id, sets->id, base->ids));
  PetscCall(PetscSortRemoveDupsInt(&base->ids, base->id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the pieces that faces hold together, in the order of their first trees. A box is one piece. */
static PetscErrorCode FindPieces(HexBase base)
{
  const HexLinks *links = &base->linkArrays;
  const size_t    faces = (size_t)2 * base->dim;
  int32_t        *leader;

  PetscFunctionBegin;
  if (!links->treeToTree) {
    base->pieces = 1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(base->trees, &leader));
  HexStartSets(base->trees, leader);
  for (int32_t tree = 0; tree < base->trees; tree++)
    for (size_t face = 0; face < faces; face++)
      if (links->treeToTree[tree * faces + face] < tree) HexUniteSets(leader, tree, links->treeToTree[tree * faces + face]);
  for (int32_t tree = 0; tree < base->trees; tree++) {
    const int32_t first = HexFindLeader(leader, tree);

    if (first == tree) base->piece[tree] = base->pieces++;
    else base->piece[tree] = base->piece[first];
  }
  PetscCall(PetscFree(leader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseFinish(HexBase base, size_t sideIds, const HexMemberId sideId[])
{
  PetscFunctionBegin;
  PetscCall(FindPieces(base));
  PetscCall(NumberBoundaries(base, sideIds, sideId));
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
  PetscCall(HexLinksDestroy(&base->linkArrays));
  PetscCall(PetscFree(base->vertex));
  PetscCall(PetscFree(base->pair));
  PetscCall(PetscFree2(base->givenOfTree, base->treeOfGiven));
  PetscCall(PetscFree2(base->boundaryId, base->id));
  PetscCall(HexIdSetsDestroy(&base->idsOfBoundary));
  PetscCall(PetscFree(base->group));
  PetscCall(PetscFree(base->innerId));
  PetscCall(PetscFree(base->piece));
  PetscCall(DMDestroy(&base->user.plex));
  PetscCallMPI(MPI_Comm_free(&base->comm));
  PetscCall(PetscFree(base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
