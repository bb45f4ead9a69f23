/* The cells of a forest on this rank. A mesh never changes; refining or coarsening makes another. */
#pragma once

#include "dm/hexforest/base.h"
#include "space/space.h"

/*
  On a uniform mesh, each leaf of p4est is a brick of 2^depth cells a side, and one patch: p4est then handles few and large leaves.
  Otherwise leaves are cells, and a patch is one of them or a family without hanging nodes.
*/
typedef struct _n_HexMesh *HexMesh;
struct _n_HexMesh {
  PetscInt   refs;
  MPI_Comm   comm;
  HexBase    base;
  Octree    *octree;
  int        depth, ranks;   /* that the leaves are spread over */
  int        refinements[2]; /* of the coarsest and the finest leaf, on all ranks */
  int32_t    leaves;
  int64_t    totalLeaves;
  HexCell   *leaf;
  PetscInt   cells;
  SumFacMesh patched; /* the same cells in patches, as spaces and the evaluator of geometry take them */
};

enum {
  HEX_ALL_RANKS
};

/* `degree` sizes the bricks. A small mesh lives on as few as `fewestRanks`, unless that is HEX_ALL_RANKS. */
PetscErrorCode HexMeshCreateUniform(MPI_Comm comm, HexBase base, int level, int degree, int fewestRanks, HexMesh *mesh);
/* A new mesh around a balanced octree whose leaves are cells; it takes the octree over and partitions it. */
PetscErrorCode HexMeshCreateFromOctree(MPI_Comm comm, HexBase base, Octree *octree, int degree, int fewestRanks, HexMesh *mesh);
/* Joins every family that the balance allows, of the cells that lie `depth` below the leaves; NULL if there are only trees. */
PetscErrorCode HexMeshCoarsen(HexMesh mesh, int depth, int degree, HexMesh *coarse);
PetscErrorCode HexMeshDestroy(HexMesh *mesh);

typedef struct {
  PetscSFNode cell;
  PetscInt    refinement;
} HexFound;

/* The cell, on whichever rank, that holds the first corner of each query. */
PetscErrorCode HexMeshLocate(HexMesh mesh, PetscInt queries, const HexCell query[], HexFound found[]);

/* The same for all cells of another mesh on the same base; free both arrays with PetscFree2(). */
PetscErrorCode HexMeshLocateCells(HexMesh mesh, HexMesh other, HexCell *cell[], HexFound *found[]);
PetscErrorCode HexMeshCheckRelated(HexMesh mesh, HexMesh other);

/* [cell][face]; free it with PetscFree(). */
PetscErrorCode HexMeshGetNeighbors(HexMesh mesh, SumFacNeighbor *neighbor[]);

/* With `fixed`, by boundary, the space is continuous and its fixed nodes are tagged by boundary. Without, it is discontinuous. */
PetscErrorCode HexMeshCreateSpace(HexMesh mesh, int degree, const bool fixed[], SumFacSpace *space);
HexMesh        HexSpaceGetMesh(SumFacSpace space);

/* By its number among those `depth` below the leaves. */
static inline HexCell HexMeshCellAt(HexMesh mesh, int depth, PetscInt index)
{
  HexCell cell = mesh->leaf[index >> mesh->base->dim * depth];

  cell.refinement += depth;
  for (int d = 0; d < mesh->base->dim; d++) cell.at[d] = cell.at[d] << depth | (int32_t)(index >> d * depth & ((1 << depth) - 1));
  return cell;
}

static inline HexCell HexMeshCell(HexMesh mesh, PetscInt index)
{
  return HexMeshCellAt(mesh, mesh->depth, index);
}

static inline int64_t HexMeshTotalCells(HexMesh mesh)
{
  return mesh->totalLeaves << mesh->base->dim * mesh->depth;
}

static inline int HexCellChild(const HexCell *cell)
{
  return (cell->at[0] & 1) | (cell->at[1] & 1) << 1 | (cell->at[2] & 1) << 2;
}

static inline HexMesh HexMeshReference(HexMesh mesh)
{
  mesh->refs++;
  return mesh;
}
