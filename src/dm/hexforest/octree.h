/* The only view of p4est: one table of functions for 2D and one for 3D, from the same source. */
#pragma once

#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

/* One of the 2^level cells a side of a tree. */
typedef struct {
  int32_t tree, refinement, at[3];
} HexCell;

typedef struct OctreeLinks OctreeLinks; /* how the trees meet */
typedef struct Octree      Octree;      /* the leaves of all trees, spread over the ranks */

/* Continuous nodes; those from `owned` on belong to other ranks. */
typedef struct {
  int32_t        count, owned;
  const int32_t *ofLeaf;      /* [leaf][node, lexicographic]; see SumFacBatch for those that hang */
  const int64_t *global;      /* of the others' nodes */
  const int32_t *ownedByRank; /* the global numbers go rank by rank */
  void          *storage;
} OctreeNodes;

typedef struct {
  int deepest;
  void (*start)(void);

  /* corner[tree][2^d] lists vertices lexicographically. Trees that only touch at an edge or a corner stay apart. */
  OctreeLinks *(*link)(int32_t vertices, int32_t trees, const int32_t corner[]);
  OctreeLinks *(*linkBox)(const int trees[3], const bool periodic[3], int32_t position[][3]);
  void (*unlink)(OctreeLinks *links);
  /* The tree across a face, or -1; see SumFacNeighbor for the rest. */
  int32_t (*across)(OctreeLinks *links, int32_t tree, int face, int *otherFace, int *orientation);

  Octree *(*create)(MPI_Comm comm, OctreeLinks *links, int level);
  Octree *(*copy)(Octree *octree);
  void (*destroy)(Octree *octree);
  int32_t (*count)(Octree *octree, int64_t *total);
  void (*list)(Octree *octree, HexCell leaf[]);
  /* Of the leaf that holds the first corner of a cell. */
  int (*owner)(Octree *octree, const HexCell *cell);
  int32_t (*find)(Octree *octree, const HexCell *cell);

  /* Every leaf, on its own rank. */
  void (*split)(Octree *octree);
  /* Splits leaves with a positive wish and joins families in which all wishes (or any) are negative, then restores the 2:1 balance.
     Without wishes, all families are joined. */
  void (*adapt)(Octree *octree, const int8_t wish[], bool joinOnAny);
  /* Evenly over `ranks` of the ranks; over all of them, it can keep families together. */
  void (*partition)(Octree *octree, int ranks, bool keepFamilies);

  void (*number)(Octree *octree, int degree, OctreeNodes *nodes);
  /* Zero, or d bits each for the place of a leaf in its parent, its hanging faces and its hanging edges, by direction. */
  int (*hanging)(const OctreeNodes *nodes, int32_t leaf);
  void (*freeNodes)(OctreeNodes *nodes);
} OctreeOps;

extern const OctreeOps Octree2, Octree3;
