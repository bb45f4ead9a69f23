/* The functions of octree.h, on p4est. This file is compiled twice, with OCTREE_DIM 2 and 3; in 3D, p4est_to_p8est.h renames the calls. */
#include "dm/hexforest/octree.h"
#include "dm/hexforest/links.h"
#include "dm/hexforest/unionfind.h"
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

/* The corner of `other` at the vertex of a corner of `tree`. */
static int FindSameCorner(const p4est_connectivity_t *links, int32_t tree, int corner, int32_t other)
{
  int same = 0;

  while (links->tree_to_vertex[P4EST_CHILDREN * other + same] != links->tree_to_vertex[P4EST_CHILDREN * tree + corner]) same++;
  return same;
}

/*
  A joint is a corner or an edge that several trees share. A connectivity lists both kinds in the same way, and this points to its members
  for one kind. The "items" of a joint are the corners or edges of single trees that meet in it, numbered perTree * tree + which.
*/
typedef struct {
  int              perTree; /* corners or edges */
  p4est_topidx_t  *count;   /* of joints */
  p4est_topidx_t **ofTree;  /* [item]: its joint, or -1 */
  p4est_topidx_t **offset;  /* [joint]: where its items start in the next two arrays */
  p4est_topidx_t **tree;    /* of each of those items */
  int8_t         **which;   /* corner or edge of that tree */
} Joints;

/* Unites each corner or edge of a face with that of the tree across it. */
static void UniteAcrossFace(const p4est_connectivity_t *links, int perTree, int32_t tree, int face, int32_t leader[])
{
  const int32_t other = links->tree_to_tree[P4EST_FACES * tree + face];

  if (other >= tree) return; /* each face once, and none on the boundary */
  for (int i = 0; i < P4EST_HALF; i++) {
    int own  = p4est_face_corners[face][i];
    int same = FindSameCorner(links, tree, own, other);

#if OCTREE_DIM == 3
    if (perTree == P8EST_EDGES) {
      const int edge  = p8est_face_edges[face][i];
      const int start = FindSameCorner(links, tree, p8est_edge_corners[edge][0], other);
      const int end   = FindSameCorner(links, tree, p8est_edge_corners[edge][1], other);

      own  = edge;
      same = p8est_child_corner_edges[start][end];
    }
#endif
    HexUniteSets(leader, perTree * tree + own, perTree * other + same);
  }
}

/*
  Trees share a corner or an edge only if faces lead from one to the other around it. Nothing flows through a mere contact,
  and p4est, which looks for neighbours beside shared faces alone, would miss it in its balance and its ghost layer.
*/
static void FindJoints(const p4est_connectivity_t *links, Joints joints)
{
  const int32_t items   = joints.perTree * links->num_trees;
  int32_t      *leader  = P4EST_ALLOC(int32_t, items);
  int32_t      *members = P4EST_ALLOC_ZERO(int32_t, items); /* of the set that an item leads */
  int32_t      *jointOf = P4EST_ALLOC(p4est_topidx_t, items);
  int32_t      *offset;
  int32_t       count = 0;

  HexStartSets(items, leader);
  for (int32_t tree = 0; tree < links->num_trees; tree++)
    for (int face = 0; face < P4EST_FACES; face++) UniteAcrossFace(links, joints.perTree, tree, face, leader);
  for (int32_t i = 0; i < items; i++) {
    leader[i] = HexFindLeader(leader, i);
    members[leader[i]]++;
  }

  /* Each set of two or more is a joint. Its leader comes before its other items. */
  for (int32_t i = 0; i < items; i++) {
    if (leader[i] < i) jointOf[i] = jointOf[leader[i]];
    else if (members[i] > 1) jointOf[i] = count++;
    else jointOf[i] = -1;
  }
  offset    = P4EST_REALLOC(*joints.offset, p4est_topidx_t, count + 1);
  offset[0] = 0;
  for (int32_t i = 0; i < items; i++)
    if (members[i] > 1) offset[jointOf[i] + 1] = offset[jointOf[i]] + members[i];
  *joints.count  = count;
  *joints.ofTree = jointOf;
  *joints.offset = offset;
  *joints.tree   = P4EST_REALLOC(*joints.tree, p4est_topidx_t, offset[count]);
  *joints.which  = P4EST_REALLOC(*joints.which, int8_t, offset[count]);

  /* Each joint's list is filled from its end. */
  for (int32_t i = items - 1; i >= 0; i--) {
    int32_t entry;

    if (jointOf[i] < 0) continue;
    members[leader[i]]--;
    entry                  = offset[jointOf[i]] + members[leader[i]];
    (*joints.tree)[entry]  = i / joints.perTree;
    (*joints.which)[entry] = (int8_t)(i % joints.perTree);
  }
  P4EST_FREE(leader);
  P4EST_FREE(members);
}

static void LinkCorners(p4est_connectivity_t *links)
{
  const Joints corners = {.perTree = P4EST_CHILDREN,
                          .count   = &links->num_corners,
                          .ofTree  = &links->tree_to_corner,
                          .offset  = &links->ctt_offset,
                          .tree    = &links->corner_to_tree,
                          .which   = &links->corner_to_corner};

  FindJoints(links, corners);
}

#if OCTREE_DIM == 3
static void LinkEdges(p4est_connectivity_t *links)
{
  const Joints edges = {.perTree = P8EST_EDGES,
                        .count   = &links->num_edges,
                        .ofTree  = &links->tree_to_edge,
                        .offset  = &links->ett_offset,
                        .tree    = &links->edge_to_tree,
                        .which   = &links->edge_to_edge};

  FindJoints(links, edges);
  /* A shared edge points to its higher vertex. p4est marks a tree's edge that points the other way by adding P8EST_EDGES. */
  for (int32_t i = 0; i < links->ett_offset[links->num_edges]; i++) {
    const int32_t *vertex = links->tree_to_vertex + (size_t)P4EST_CHILDREN * links->edge_to_tree[i];
    const int     *end    = p8est_edge_corners[links->edge_to_edge[i]];

    if (vertex[end[0]] > vertex[end[1]]) links->edge_to_edge[i] += P8EST_EDGES;
  }
}
#endif

static OctreeLinks *LinkTrees(int32_t vertices, int32_t trees, const int32_t corner[])
{
#if OCTREE_DIM == 3
  p4est_connectivity_t *links = p4est_connectivity_new(vertices, trees, 0, 0, 0, 0);
#else
  p4est_connectivity_t *links = p4est_connectivity_new(vertices, trees, 0, 0);
#endif
  int32_t *work = P4EST_ALLOC(int32_t, (size_t)vertices + (size_t)P4EST_FACES * trees);

  memset(links->vertices, 0, sizeof(double) * 3 * vertices);
  memcpy(links->tree_to_vertex, corner, sizeof(p4est_topidx_t) * P4EST_CHILDREN * trees);
  HexLinkFaces(OCTREE_DIM, vertices, trees, corner, work, links->tree_to_tree, links->tree_to_face);
  P4EST_FREE(work);
  LinkCorners(links);
#if OCTREE_DIM == 3
  LinkEdges(links);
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
  p4est_connectivity_destroy((p4est_connectivity_t *)links);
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
