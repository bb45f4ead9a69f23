/*
  The cells of a forest on this rank. A mesh never changes; refining or coarsening makes another.

  Leaves, cells and patches. On a uniform mesh, each leaf of p4est is one patch of 2^depth cells a side, so p4est handles few and large
  leaves. On any other mesh the depth is 0: a leaf is a cell, and a patch is one cell or a family of 2^dim without hanging nodes.

  Numbering. The leaves go tree by tree, and within a tree along p4est's Morton curve. Each rank has a run of them, and numbers its own
  from 0. The cells go leaf by leaf, and within a leaf lexicographically, x fastest. One 2D tree of four leaves, with depth 2:

      +-------------+-------------+
      | 44 45 46 47 | 60 61 62 63 |
      | 40 41 42 43 | 56 57 58 59 |
      | 36 37 38 39 | 52 53 54 55 |        cell = leaf * 2^(dim depth) + x + 2^depth (y + 2^depth z)
      | 32 33 34 35 | 48 49 50 51 |
      +-------------+-------------+        where (x, y, z) is the cell's position in its leaf
      | 12 13 14 15 | 28 29 30 31 |
    y |  8  9 10 11 | 24 25 26 27 |
    ^ |  4  5  6  7 | 20 21 22 23 |
    | |  0  1  2  3 | 16 17 18 19 |
      +-------------+-------------+
       --> x

  Stored vectors depend on this order with the trees as given (reorder.h), on the depth and on the partition.
  For corners and faces, see corners.h.
*/
#pragma once

#include "dm/hexforest/base.h"
#include "space/space.h"

typedef struct _n_HexMesh *HexMesh;
struct _n_HexMesh {
  PetscInt   refs;
  MPI_Comm   comm;
  HexBase    base;
  Octree    *octree;
  int        depth;          /* a leaf has 2^depth cells a side */
  int        ranks;          /* how many ranks the leaves are spread over */
  int        refinements[2]; /* the least and the greatest of any leaf, on all ranks */
  int32_t    leaves;         /* on this rank */
  int64_t    totalLeaves;    /* on all ranks */
  HexCell   *leaf;
  PetscInt   cells;   /* on this rank */
  SumFacMesh patched; /* the same cells in patches, as spaces and the evaluator of geometry take them */

  struct HexSearchCache *search; /* one block from PetscMalloc(), once points have been looked for */
};

/* A small mesh gathers on a few ranks, but on no fewer than an argument `fewestRanks`. This value of it keeps all ranks. */
enum {
  HEX_ALL_RANKS = 0
};

/* Collective. `degree` is that of the spaces to come, and decides the depth. */
PetscErrorCode HexMeshCreateUniform(MPI_Comm comm, HexBase base, int refinement, int degree, int fewestRanks, HexMesh *mesh);

/* Collective. A mesh of depth 0 around a balanced octree, which it takes over and partitions. */
PetscErrorCode HexMeshCreateFromOctree(MPI_Comm comm, HexBase base, Octree *octree, int degree, int fewestRanks, HexMesh *mesh);

/* Collective. Takes the leaves as split `depth` times, and joins every family that the balance allows. NULL if each tree is one cell. */
PetscErrorCode HexMeshCoarsen(HexMesh mesh, int depth, int degree, HexMesh *coarse);
PetscErrorCode HexMeshDestroy(HexMesh *mesh);

/* The positions of the tensor product of a rule in each cell, as [cell][point][coordinate]. It does not communicate. */
PetscErrorCode HexMeshGetPositions(HexMesh mesh, const SumFacRule *rule, double x[]);

/* A cell that a search has found. */
typedef struct {
  PetscSFNode cell; /* its rank, and its number there */
  PetscInt    refinement;
} HexFound;

/* Collective. The cell, on whichever rank, that holds the lowest corner of each query. */
PetscErrorCode HexMeshLocate(HexMesh mesh, PetscInt queries, const HexCell query[], HexFound found[]);

/* Collective. Lists the cells of `other`, and locates them in `mesh`. Free both arrays with PetscFree2(). */
PetscErrorCode HexMeshLocateCells(HexMesh mesh, HexMesh other, HexCell *cell[], HexFound *found[]);

/* Refuses two meshes that do not share their base. */
PetscErrorCode HexMeshCheckRelated(HexMesh mesh, HexMesh other);

/* Collective. The result is [cell][face]; free it with PetscFree(). */
PetscErrorCode HexMeshGetNeighbors(HexMesh mesh, SumFacNeighbor *neighbor[]);

/*
  Collective. `fixed` says of each boundary whether its nodes are fixed; each of those is tagged with its boundary.
  If `fixed` is NULL, the space is discontinuous.
*/
PetscErrorCode HexMeshCreateSpace(HexMesh mesh, int degree, const bool fixed[], SumFacSpace *space);
HexMesh        HexSpaceGetMesh(SumFacSpace space);

/* The cell with this number, if each leaf had 2^depth cells a side. */
static inline HexCell HexMeshCellAt(HexMesh mesh, int depth, PetscInt index)
{
  const int dim  = mesh->base->dim;
  const int mask = (1 << depth) - 1;
  HexCell   cell = mesh->leaf[index >> (dim * depth)];

  cell.refinement += depth;
  for (int d = 0; d < dim; d++) {
    const int32_t inLeaf = (int32_t)((index >> (d * depth)) & mask);

    cell.at[d] = (cell.at[d] << depth) | inLeaf;
  }
  return cell;
}

static inline HexCell HexMeshCell(HexMesh mesh, PetscInt index)
{
  return HexMeshCellAt(mesh, mesh->depth, index);
}

static inline int32_t HexMeshLeafOfCell(HexMesh mesh, PetscInt cell)
{
  return (int32_t)(cell >> (mesh->base->dim * mesh->depth));
}

static inline int64_t HexMeshTotalCells(HexMesh mesh)
{
  return mesh->totalLeaves << (mesh->base->dim * mesh->depth);
}

/* The least refinement of the cells on all ranks. */
static inline int HexMeshLeastRefinement(HexMesh mesh)
{
  return mesh->refinements[0] + mesh->depth;
}

static inline int HexMeshGreatestRefinement(HexMesh mesh)
{
  return mesh->refinements[1] + mesh->depth;
}

static inline bool HexMeshIsUniform(HexMesh mesh)
{
  return mesh->refinements[0] == mesh->refinements[1];
}

/* Which child of its parent a cell is: bit d is set for the upper half in direction d. */
static inline int HexCellChild(const HexCell *cell)
{
  return (cell->at[0] & 1) | ((cell->at[1] & 1) << 1) | ((cell->at[2] & 1) << 2);
}

static inline HexMesh HexMeshReference(HexMesh mesh)
{
  mesh->refs++;
  return mesh;
}
