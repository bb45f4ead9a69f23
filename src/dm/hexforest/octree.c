/* The functions of octree.h, on p4est. This file is compiled twice, with OCTREE_DIM 2 and 3; in 3D, p4est_to_p8est.h renames the calls. */
#include "dm/hexforest/octree.h"
#if OCTREE_DIM == 3
  #include <p4est_to_p8est.h>
  #include <p8est_algorithms.h>
  #include <p8est_bits.h>
  #include <p8est_communication.h>
  #include <p8est_extended.h>
  #include <p8est_lnodes.h>
  #define OCTREE_OPS Octree3
#else
  #include <p4est_algorithms.h>
  #include <p4est_bits.h>
  #include <p4est_communication.h>
  #include <p4est_extended.h>
  #include <p4est_lnodes.h>
  #define OCTREE_OPS Octree2
#endif

static void StartP4est(void)
{
  if (sc_package_id < 0) sc_init(sc_MPI_COMM_NULL, 0, 0, NULL, SC_LP_ERROR);
  if (p4est_package_id < 0) p4est_init(NULL, SC_LP_ERROR);
}

/* It has no vertices, which p4est needs for its own pictures only. */
static OctreeLinks *LinkTrees(const HexLinks *given)
{
  p4est_connectivity_t *links = P4EST_ALLOC_ZERO(p4est_connectivity_t, 1);

  links->num_trees        = given->trees;
  links->tree_to_tree     = given->treeToTree;
  links->tree_to_face     = given->treeToFace;
  links->num_corners      = given->corners.count;
  links->tree_to_corner   = given->corners.count > 0 ? given->corners.ofTree : NULL;
  links->ctt_offset       = given->corners.offset;
  links->corner_to_tree   = given->corners.tree;
  links->corner_to_corner = given->corners.which;
#if OCTREE_DIM == 3
  links->num_edges    = given->edges.count;
  links->tree_to_edge = given->edges.count > 0 ? given->edges.ofTree : NULL;
  links->ett_offset   = given->edges.offset;
  links->edge_to_tree = given->edges.tree;
  links->edge_to_edge = given->edges.which;
#endif
  return (OctreeLinks *)links;
}

static OctreeLinks *LinkBox(const int trees[3], const bool periodic[3], int32_t position[][3])
{
#if OCTREE_DIM == 3
  p4est_connectivity_t *links = p4est_connectivity_new_brick(trees[0], trees[1], trees[2], periodic[0], periodic[1], periodic[2]);
#else
  p4est_connectivity_t *links = p4est_connectivity_new_brick(trees[0], trees[1], periodic[0], periodic[1]);
#endif

  for (size_t t = 0; t < (size_t)links->num_trees; t++) {
    const size_t lowestVertex = links->tree_to_vertex[P4EST_CHILDREN * t];

    for (int d = 0; d < 3; d++) position[t][d] = (int32_t)links->vertices[3 * lowestVertex + d];
  }
  return (OctreeLinks *)links;
}

static void DestroyLinks(OctreeLinks *links)
{
  p4est_connectivity_t *connectivity = (p4est_connectivity_t *)links;
  const bool            ownsArrays   = connectivity->num_vertices > 0; /* as that of a box does */

  if (ownsArrays) p4est_connectivity_destroy(connectivity);
  else P4EST_FREE(connectivity);
}

static int32_t FindTreeAcross(OctreeLinks *links, int32_t tree, int face, int *otherFace, int *orientation)
{
  int                  transform[P4EST_FTRANSFORM];
  const p4est_topidx_t other = p4est_find_face_transform((p4est_connectivity_t *)links, tree, face, transform);

  if (other < 0) return -1;
  *otherFace = ((p4est_connectivity_t *)links)->tree_to_face[(size_t)tree * P4EST_FACES + face] % P4EST_FACES;
  /* transform[3] and [4] are the other tree's directions for the axes of our face, and [6] and [7] say whether each is reversed. */
  *orientation = transform[6] ? 1 : 0;
#if OCTREE_DIM == 3
  if (transform[7]) *orientation |= 2;
  if (transform[3] > transform[4]) *orientation |= 4;
#endif
  return other;
}

static Octree *CreateOctree(MPI_Comm comm, OctreeLinks *links, int refinement)
{
  const int uniform = 1;

  return (Octree *)p4est_new_ext(comm, (p4est_connectivity_t *)links, 0, refinement, uniform, 0, NULL, NULL);
}

static Octree *CopyOctree(Octree *octree)
{
  return (Octree *)p4est_copy((p4est_t *)octree, 0);
}

static void DestroyOctree(Octree *octree)
{
  p4est_destroy((p4est_t *)octree);
}

static int32_t CountLeaves(Octree *octree, int64_t *total)
{
  *total = ((p4est_t *)octree)->global_num_quadrants;
  return ((p4est_t *)octree)->local_num_quadrants;
}

static void ListLeaves(Octree *octree, HexCell leaf[])
{
  p4est_t *forest = (p4est_t *)octree;

  for (p4est_topidx_t t = forest->first_local_tree; t <= forest->last_local_tree; t++) {
    sc_array_t *quadrants = &p4est_tree_array_index(forest->trees, t)->quadrants;

    for (size_t i = 0; i < quadrants->elem_count; i++) {
      const p4est_quadrant_t *q     = p4est_quadrant_array_index(quadrants, i);
      const int               shift = P4EST_MAXLEVEL - q->level;

      *leaf = (HexCell){.tree = t, .refinement = q->level, .at = {q->x >> shift, q->y >> shift}};
#if OCTREE_DIM == 3
      leaf->at[2] = q->z >> shift;
#endif
      leaf++;
    }
  }
}

/* The smallest quadrant at the lowest corner of a cell. */
static p4est_quadrant_t GetLowestQuadrant(const HexCell *cell)
{
  const int        shift = P4EST_MAXLEVEL - cell->refinement;
  p4est_quadrant_t q     = {.x = cell->at[0] << shift, .y = cell->at[1] << shift, .level = P4EST_QMAXLEVEL};

#if OCTREE_DIM == 3
  q.z = cell->at[2] << shift;
#endif
  return q;
}

static int FindOwner(Octree *octree, const HexCell *cell)
{
  const p4est_quadrant_t q = GetLowestQuadrant(cell);

  return p4est_comm_find_owner((p4est_t *)octree, cell->tree, &q, ((p4est_t *)octree)->mpirank);
}

static int32_t FindLeaf(Octree *octree, const HexCell *cell)
{
  const p4est_quadrant_t q    = GetLowestQuadrant(cell);
  p4est_tree_t          *tree = p4est_tree_array_index(((p4est_t *)octree)->trees, cell->tree);

  return tree->quadrants_offset + (int32_t)sc_array_bsearch(&tree->quadrants, &q, p4est_quadrant_disjoint);
}

static int SplitsAlways(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *q)
{
  (void)forest, (void)tree, (void)q;
  return 1;
}

static void SplitLeaves(Octree *octree)
{
  p4est_refine((p4est_t *)octree, 0, SplitsAlways, NULL);
}

static int WantsSplit(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *q)
{
  (void)forest, (void)tree;
  return q->p.user_int > 0;
}

static int WantsJoin(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *family[])
{
  const bool joinOnAny = *(const bool *)forest->user_pointer;
  int        willing   = 0;

  (void)tree;
  for (int c = 0; c < P4EST_CHILDREN; c++) {
    if (family[c]->p.user_int > 0) return 0;
    if (family[c]->p.user_int < 0) willing++;
  }
  return joinOnAny ? willing > 0 : willing == P4EST_CHILDREN;
}

static void ClearWish(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *q)
{
  (void)forest, (void)tree;
  q->p.user_int = 0;
}

/* The wishes are stored in the quadrants, so that they move along when the partition brings each family onto one rank. */
static void AdaptLeaves(Octree *octree, const int8_t wish[], bool joinOnAny)
{
  p4est_t *forest = (p4est_t *)octree;

  for (p4est_topidx_t t = forest->first_local_tree; t <= forest->last_local_tree; t++) {
    p4est_tree_t *tree = p4est_tree_array_index(forest->trees, t);

    for (size_t i = 0; i < tree->quadrants.elem_count; i++) {
      p4est_quadrant_t *q = p4est_quadrant_array_index(&tree->quadrants, i);

      q->p.user_int = wish ? (int)wish[tree->quadrants_offset + i] : -1;
    }
  }
  forest->user_pointer = &joinOnAny;
  p4est_partition_ext(forest, 1, NULL);
  p4est_coarsen(forest, 0, WantsJoin, ClearWish);
  p4est_refine(forest, 0, WantsSplit, ClearWish);
  p4est_balance(forest, P4EST_CONNECT_FULL, NULL);
  forest->user_pointer = NULL;
}

static void PartitionLeaves(Octree *octree, int ranks, bool keepFamilies)
{
  p4est_t             *forest = (p4est_t *)octree;
  const p4est_gloidx_t total  = forest->global_num_quadrants;
  p4est_locidx_t      *share;

  if (ranks == forest->mpisize) {
    p4est_partition_ext(forest, keepFamilies, NULL);
    return;
  }
  share = P4EST_ALLOC_ZERO(p4est_locidx_t, forest->mpisize);
  for (int r = 0; r < ranks; r++) {
    const int64_t rank = (int64_t)r * forest->mpisize / ranks; /* evenly spaced, so that the leaves stay near where they were */

    share[rank] = (p4est_locidx_t)(total * (r + 1) / ranks - total * r / ranks);
  }
  p4est_partition_given(forest, share);
  P4EST_FREE(share);
}

static void NumberNodes(Octree *octree, int degree, OctreeNodes *nodes)
{
  p4est_ghost_t  *ghost  = p4est_ghost_new((p4est_t *)octree, P4EST_CONNECT_FULL);
  p4est_lnodes_t *lnodes = p4est_lnodes_new((p4est_t *)octree, ghost, degree);

  p4est_ghost_destroy(ghost);
  *nodes = (OctreeNodes){.count       = lnodes->num_local_nodes,
                         .owned       = lnodes->owned_count,
                         .ofLeaf      = lnodes->element_nodes,
                         .global      = lnodes->nonlocal_nodes,
                         .ownedByRank = lnodes->global_owned_count,
                         .storage     = lnodes};
}

static int GetFaceCode(const OctreeNodes *nodes, int32_t leaf)
{
  return ((const p4est_lnodes_t *)nodes->storage)->face_code[leaf];
}

static void FreeNodes(OctreeNodes *nodes)
{
  p4est_lnodes_destroy(nodes->storage);
}

const OctreeOps OCTREE_OPS = {
  .deepest   = P4EST_QMAXLEVEL,
  .start     = StartP4est,
  .link      = LinkTrees,
  .linkBox   = LinkBox,
  .unlink    = DestroyLinks,
  .across    = FindTreeAcross,
  .create    = CreateOctree,
  .copy      = CopyOctree,
  .destroy   = DestroyOctree,
  .count     = CountLeaves,
  .list      = ListLeaves,
  .owner     = FindOwner,
  .find      = FindLeaf,
  .split     = SplitLeaves,
  .adapt     = AdaptLeaves,
  .partition = PartitionLeaves,
  .number    = NumberNodes,
  .hanging   = GetFaceCode,
  .freeNodes = FreeNodes,
};
