/* Decides whether the trees of a base mesh are reordered, and moves all that is stored by tree. */
#include "dm/hexforest/reorder.h"
#include "dm/hexforest/bisect.h"
#include "dm/hexforest/slices.h"
#include "tuning.h"

/* An array with a row for each tree. */
typedef struct {
  void  *rows;
  size_t bytes; /* of one row */
} TreeArray;

/* Row t becomes what row order[t] was. It follows the cycles of the order, as a copy of the array would raise the peak of the memory. */
static PetscErrorCode PermuteRows(int32_t trees, const int32_t order[], TreeArray array)
{
  char *rows = array.rows, *firstRow;
  bool *isFilled;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(array.bytes, &firstRow, trees, &isFilled));
  for (int32_t first = 0; first < trees; first++) {
    int32_t tree = first;

    if (isFilled[first]) continue;
    memcpy(firstRow, rows + first * array.bytes, array.bytes);
    while (order[tree] != first) {
      memcpy(rows + tree * array.bytes, rows + order[tree] * array.bytes, array.bytes);
      isFilled[tree] = true;
      tree           = order[tree];
    }
    memcpy(rows + tree * array.bytes, firstRow, array.bytes);
    isFilled[tree] = true;
  }
  PetscCall(PetscFree2(firstRow, isFilled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RenameTrees(HexBase base, size_t count, int32_t tree[])
{
  for (size_t i = 0; i < count; i++) tree[i] = base->treeOfGiven[tree[i]];
}

/* In place, since p4est points into the links. Joints, boundaries and pieces keep their numbers. */
static PetscErrorCode PermuteTrees(HexBase base)
{
  const size_t    faces   = (size_t)2 * base->dim;
  const size_t    corners = (size_t)1 << base->dim;
  const size_t    edges   = 12;
  HexLinks       *links   = &base->linkArrays;
  const TreeArray array[] = {
    {.rows = base->control, .bytes = sizeof(*base->control) * base->dim * SumFacPower(base->nodes.n, base->dim)},
    {.rows = base->affine, .bytes = sizeof(*base->affine)},
    {.rows = base->label, .bytes = sizeof(*base->label)},
    {.rows = base->piece, .bytes = sizeof(*base->piece)},
    {.rows = base->boundary, .bytes = sizeof(*base->boundary) * faces},
    {.rows = base->vertex, .bytes = sizeof(*base->vertex) * corners},
    {.rows = links->treeToTree, .bytes = sizeof(*links->treeToTree) * faces},
    {.rows = links->treeToFace, .bytes = sizeof(*links->treeToFace) * faces},
    {.rows = links->corners.ofTree, .bytes = sizeof(*links->corners.ofTree) * corners},
    {.rows = links->edges.ofTree, .bytes = sizeof(*links->edges.ofTree) * edges}, /* NULL in 2D */
  };

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(array); i++)
    if (array[i].rows) PetscCall(PermuteRows(base->trees, base->givenOfTree, array[i]));
  RenameTrees(base, faces * base->trees, links->treeToTree);
  RenameTrees(base, links->corners.offset[links->corners.count], links->corners.tree);
  if (base->dim == 3) RenameTrees(base, links->edges.offset[links->edges.count], links->edges.tree);
  for (size_t i = 0; i < base->innerIds; i++) {
    int32_t *side = &base->innerId[i].side;

    if (*side >= 0) *side = (int32_t)(faces * base->treeOfGiven[*side / faces] + *side % faces);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The refinements of the leaves, sorted by their new trees, say all about the new octree. */
PetscErrorCode HexCopyOctreeToBase(Octree *octree, const int32_t treeInBase[], HexBase base, Octree **copy)
{
  int64_t       total;
  const int32_t leaves = base->octree->count(octree, &total);
  HexInflated   inflated;
  HexCell      *leaf;
  uint8_t      *ofLeaf, *ofSlice;
  PetscInt      slice;
  PetscSF       sf;
  bool          valid;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(leaves, &leaf, leaves, &ofLeaf));
  base->octree->list(octree, leaf);
  for (int32_t l = 0; l < leaves; l++) ofLeaf[l] = (uint8_t)leaf[l].refinement;
  PetscCall(HexCreateSliceSF(base->comm, base, leaves, leaf, 0, treeInBase, &slice, &sf));
  PetscCall(PetscMalloc1(slice, &ofSlice));
  PetscCall(PetscSFReduceBegin(sf, MPI_UNSIGNED_CHAR, ofLeaf, ofSlice, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(sf, MPI_UNSIGNED_CHAR, ofLeaf, ofSlice, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree2(leaf, ofLeaf));
  PetscCall(HexInflateCells(base, (int32_t)slice, ofSlice, &inflated, &valid));
  PetscCall(PetscFree(ofSlice));
  PetscCheck(valid && inflated.octree, base->comm, PETSC_ERR_PLIB, "The cells of an adapted forest do not fit its reordered trees");
  *copy = inflated.octree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One rank decides, so that no difference in rounding can give the ranks different meshes. */
static PetscErrorCode ProposeOrder(HexBase base, PetscMPIInt ranks, int32_t givenOfTree[], int32_t treeOfGiven[])
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(base->comm, &rank));
  SumFacCallAgreed(base->comm, rank == 0 ? HexBisectTrees(base, ranks, givenOfTree) : PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(givenOfTree, base->trees, MPI_INT32_T, 0, base->comm));
  for (int32_t tree = 0; tree < base->trees; tree++) treeOfGiven[givenOfTree[tree]] = tree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The faces between the ranks if the mesh were a cube, and each rank had a cube of it. */
static double EstimateIdealCut(HexBase base, PetscMPIInt ranks)
{
  const double side = pow(base->trees, 1.0 / base->dim);

  return base->dim * (pow(ranks, 1.0 / base->dim) - 1) * base->trees / side;
}

/* Gives the base its two lists, if the new order is worth it. */
static PetscErrorCode ChooseOrder(DM dm, HexBase base)
{
  PetscInt64  cutAsGiven, cutReordered;
  PetscMPIInt ranks;
  bool        isBetter;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(base->comm, &ranks));
  if (ranks == 1 || !base->vertex || base->trees < SUMFAC_REORDER_FEWEST_TREES) {
    PetscCall(
      PetscInfo(dm, "The base cells keep their order, as they are on one rank, of a built-in shape or fewer than %d\n", SUMFAC_REORDER_FEWEST_TREES));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  cutAsGiven = HexCountCutFaces(base, ranks, NULL);
  if ((double)cutAsGiven <= SUMFAC_REORDER_GOOD_CUT * EstimateIdealCut(base, ranks)) {
    PetscCall(PetscInfo(dm, "The base cells keep their order: the ranks share %" PetscInt64_FMT " faces, about as in a cube\n", cutAsGiven));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc2(base->trees, &base->givenOfTree, base->trees, &base->treeOfGiven));
  PetscCall(ProposeOrder(base, ranks, base->givenOfTree, base->treeOfGiven));
  cutReordered = HexCountCutFaces(base, ranks, base->treeOfGiven);
  isBetter     = (double)cutReordered < SUMFAC_REORDER_MOST_CUT_FACES * (double)cutAsGiven;
  PetscCall(PetscInfo(dm, "The base cells %s: the ranks share %" PetscInt64_FMT " faces as given, and %" PetscInt64_FMT " after bisection\n",
                      isBetter ? "are reordered" : "keep their order", cutAsGiven, cutReordered));
  if (!isBetter) PetscCall(PetscFree2(base->givenOfTree, base->treeOfGiven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexReorderBase(DM dm, HexBase base, HexInflated *cells)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Mesh, 0, 0, 0, 0));
  PetscCall(ChooseOrder(dm, base));
  if (HexBaseIsReordered(base)) PetscCall(PermuteTrees(base));
  if (HexBaseIsReordered(base) && cells && cells->octree) {
    Octree *asGiven = cells->octree;

    PetscCall(HexCopyOctreeToBase(asGiven, base->treeOfGiven, base, &cells->octree));
    base->octree->destroy(asGiven);
  }
  PetscCall(PetscLogEventEnd(SUMFAC_Mesh, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
