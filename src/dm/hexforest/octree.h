/* The only view of p4est: one table of functions for 2D and one for 3D, compiled from the same source. */
#pragma once

#include "dm/hexforest/links.h"
#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

/* A cell or a leaf, by its position in the forest. */
typedef struct {
  int32_t tree;
  int32_t refinement; /* the tree is 2^refinement such cells a side */
  int32_t at[3];      /* which of those it is, in each direction; at[2] is 0 in 2D */
} HexCell;

typedef struct OctreeLinks OctreeLinks; /* how the trees meet: p4est_connectivity_t */
typedef struct Octree      Octree;      /* the leaves of all trees, spread over the ranks: p4est_t */

/* The nodes of a continuous space on the leaves of this rank, as p4est_lnodes.h draws them. */
typedef struct {
  int32_t        count;
  int32_t        owned;       /* they come first; the others are ghosts */
  const int32_t *ofLeaf;      /* [leaf][node, lexicographic]; see SumFacBatch for those that hang */
  const int64_t *global;      /* [ghost]: its global number */
  const int32_t *ownedByRank; /* the global numbers go rank by rank */
  void          *storage;     /* p4est_lnodes_t */
} OctreeNodes;

typedef struct {
  int deepest; /* the greatest refinement of a leaf */

  /* Initializes p4est, unless the program has done so. */
  void (*start)(void);

  /* The result points into the arrays of `links`, which must outlive it. */
  OctreeLinks *(*link)(const HexLinks *links);
  /* Fills in where each tree lies in the box. */
  OctreeLinks *(*linkBox)(const int trees[3], const bool periodic[3], int32_t position[][3]);
  void (*unlink)(OctreeLinks *links);
  /* The tree across a face, or -1. SumFacNeighbor defines the orientation. */
  int32_t (*across)(OctreeLinks *links, int32_t tree, int face, int *otherFace, int *orientation);

  Octree *(*create)(MPI_Comm comm, OctreeLinks *links, int refinement);
  Octree *(*copy)(Octree *octree);
  void (*destroy)(Octree *octree);
  /* Returns the number of leaves on this rank. */
  int32_t (*count)(Octree *octree, int64_t *total);
  void (*list)(Octree *octree, HexCell leaf[]);
  /* The rank of the leaf that holds the lowest corner of a cell. */
  int (*owner)(Octree *octree, const HexCell *cell);
  /* The number of that leaf, which must be on this rank. */
  int32_t (*find)(Octree *octree, const HexCell *cell);

  /* Splits every leaf; the children stay on its rank. */
  void (*split)(Octree *octree);
  /*
    Splits the leaves whose wish is positive, joins the families in which all wishes are negative (or any, and none is positive),
    and restores the 2:1 balance. If `wish` is NULL, all families are joined.
  */
  void (*adapt)(Octree *octree, const int8_t wish[], bool joinOnAny);
  /* Spreads the leaves evenly over that many of the ranks. `keepFamilies` counts only if those are all ranks. */
  void (*partition)(Octree *octree, int ranks, bool keepFamilies);

  void (*number)(Octree *octree, int degree, OctreeNodes *nodes);
  /* p4est's face code: 0, or from the lowest bit on dim bits each for which child the leaf is, its hanging faces and its hanging edges. */
  int (*hanging)(const OctreeNodes *nodes, int32_t leaf);
  void (*freeNodes)(OctreeNodes *nodes);
} OctreeOps;

extern const OctreeOps Octree2, Octree3;
