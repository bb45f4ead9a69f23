/* Compiled twice, with OCTREE_DIM 2 and 3. */
#include "dm/hexforest/octree.h"
#include "dm/hexforest/links.h"
#include "dm/hexforest/unite.h"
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

static void Start(void)
{
  if (sc_package_id < 0) sc_init(sc_MPI_COMM_NULL, 0, 0, NULL, SC_LP_ERROR);
  if (p4est_package_id < 0) p4est_init(NULL, SC_LP_ERROR);
}

/* The corner of `other` at the vertex of a corner of `tree`. */
static int SameCorner(const p4est_connectivity_t *links, int32_t tree, int corner, int32_t other)
{
  int same = 0;

  while (links->tree_to_vertex[P4EST_CHILDREN * other + same] != links->tree_to_vertex[P4EST_CHILDREN * tree + corner]) same++;
  return same;
}

/* Either the corners or the edges of a connectivity. */
typedef struct {
  int             perTree;
  p4est_topidx_t *count, **ofTree, **offset, **tree;
  int8_t        **which;
} Joints;

static void UniteAcrossFace(const p4est_connectivity_t *links, int perTree, int32_t tree, int face, int32_t leader[])
{
  const int32_t other = links->tree_to_tree[P4EST_FACES * tree + face];

  if (other >= tree) return; /* each face once, and none on the boundary */
  for (int i = 0; i < P4EST_HALF; i++) {
    int own = p4est_face_corners[face][i], same = SameCorner(links, tree, own, other);

#if OCTREE_DIM == 3
    if (perTree == P8EST_EDGES) {
      own  = p8est_face_edges[face][i];
      same = p8est_child_corner_edges[SameCorner(links, tree, p8est_edge_corners[own][0], other)]
                                     [SameCorner(links, tree, p8est_edge_corners[own][1], other)];
    }
#endif
    HexUnite(leader, perTree * tree + own, perTree * other + same);
  }
}

/*
  Trees share a corner or an edge only if faces lead from one to the other around it. Nothing flows through a mere contact,
  and p4est, which looks for neighbours beside shared faces alone, would miss it in its balance and its ghost layer.
*/
static void JoinAroundFaces(const p4est_connectivity_t *links, Joints joints)
{
  const int32_t all    = joints.perTree * links->num_trees;
  int32_t      *leader = P4EST_ALLOC(int32_t, all), *members = P4EST_ALLOC_ZERO(int32_t, all), *ofTree, *offset, count = 0;

  *joints.ofTree = ofTree = P4EST_ALLOC(p4est_topidx_t, all);
  for (int32_t i = 0; i < all; i++) leader[i] = i;
  for (int32_t i = 0; i < P4EST_FACES * links->num_trees; i++) UniteAcrossFace(links, joints.perTree, i / P4EST_FACES, i % P4EST_FACES, leader);
  for (int32_t i = 0; i < all; i++) members[leader[i] = HexLeader(leader, i)]++;
  for (int32_t i = 0; i < all; i++) ofTree[i] = leader[i] < i ? ofTree[leader[i]] : members[i] > 1 ? count++ : -1;
  *joints.count  = count;
  *joints.offset = offset = P4EST_REALLOC(*joints.offset, p4est_topidx_t, count + 1);
  offset[0]               = 0;
  for (int32_t i = 0; i < all; i++)
    if (members[i] > 1) offset[ofTree[i] + 1] = offset[ofTree[i]] + members[i];
  *joints.tree  = P4EST_REALLOC(*joints.tree, p4est_topidx_t, offset[count]);
  *joints.which = P4EST_REALLOC(*joints.which, int8_t, offset[count]);
  for (int32_t i = all - 1; i >= 0; i--) {
    int32_t place;

    if (ofTree[i] < 0) continue;
    place                  = offset[ofTree[i]] + --members[leader[i]];
    (*joints.tree)[place]  = i / joints.perTree;
    (*joints.which)[place] = (int8_t)(i % joints.perTree);
  }
  P4EST_FREE(leader);
  P4EST_FREE(members);
}

static OctreeLinks *Link(int32_t vertices, int32_t trees, const int32_t corner[])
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
  JoinAroundFaces(links, (Joints){P4EST_CHILDREN, &links->num_corners, &links->tree_to_corner, &links->ctt_offset, &links->corner_to_tree,
                                  &links->corner_to_corner});
#if OCTREE_DIM == 3
  JoinAroundFaces(links,
                  (Joints){P8EST_EDGES, &links->num_edges, &links->tree_to_edge, &links->ett_offset, &links->edge_to_tree, &links->edge_to_edge});
  for (int32_t i = 0; i < links->ett_offset[links->num_edges]; i++) { /* an edge points to its higher vertex */
    const int32_t *vertex = corner + (size_t)P4EST_CHILDREN * links->edge_to_tree[i];
    const int     *end    = p8est_edge_corners[links->edge_to_edge[i]];

    if (vertex[end[0]] > vertex[end[1]]) links->edge_to_edge[i] += P8EST_EDGES;
  }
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

  for (size_t t = 0; t < (size_t)links->num_trees; t++)
    for (int d = 0; d < 3; d++) position[t][d] = (int32_t)links->vertices[(size_t)3 * links->tree_to_vertex[P4EST_CHILDREN * t] + d];
  return (OctreeLinks *)links;
}

static void Unlink(OctreeLinks *links)
{
  p4est_connectivity_destroy((p4est_connectivity_t *)links);
}

static int32_t Across(OctreeLinks *links, int32_t tree, int face, int *otherFace, int *orientation)
{
  int                  transform[P4EST_FTRANSFORM];
  const p4est_topidx_t other = p4est_find_face_transform((p4est_connectivity_t *)links, tree, face, transform);

  if (other < 0) return -1;
  *otherFace   = ((p4est_connectivity_t *)links)->tree_to_face[(size_t)tree * P4EST_FACES + face] % P4EST_FACES;
  *orientation = transform[6] | (OCTREE_DIM == 3 ? transform[7] << 1 | (transform[3] > transform[4]) << 2 : 0);
  return other;
}

static Octree *Create(MPI_Comm comm, OctreeLinks *links, int level)
{
  return (Octree *)p4est_new_ext(comm, (p4est_connectivity_t *)links, 0, level, 1, 0, NULL, NULL);
}

static Octree *Copy(Octree *octree)
{
  return (Octree *)p4est_copy((p4est_t *)octree, 0);
}

static void Destroy(Octree *octree)
{
  p4est_destroy((p4est_t *)octree);
}

static int32_t Count(Octree *octree, int64_t *total)
{
  *total = ((p4est_t *)octree)->global_num_quadrants;
  return ((p4est_t *)octree)->local_num_quadrants;
}

static void List(Octree *octree, HexCell leaf[])
{
  p4est_t *forest = (p4est_t *)octree;

  for (p4est_topidx_t t = forest->first_local_tree; t >= 0 && t <= forest->last_local_tree; t++) {
    sc_array_t *quadrants = &p4est_tree_array_index(forest->trees, t)->quadrants;

    for (size_t i = 0; i < quadrants->elem_count; i++, leaf++) {
      const p4est_quadrant_t *q     = p4est_quadrant_array_index(quadrants, i);
      const int               shift = P4EST_MAXLEVEL - q->level;

      *leaf = (HexCell){t, q->level, {q->x >> shift, q->y >> shift, 0}};
#if OCTREE_DIM == 3
      leaf->at[2] = q->z >> shift;
#endif
    }
  }
}

static p4est_quadrant_t FirstCorner(const HexCell *cell)
{
  const int        shift = P4EST_MAXLEVEL - cell->refinement;
  p4est_quadrant_t q     = {.x = cell->at[0] << shift, .y = cell->at[1] << shift, .level = P4EST_QMAXLEVEL};

#if OCTREE_DIM == 3
  q.z = cell->at[2] << shift;
#endif
  return q;
}

static int Owner(Octree *octree, const HexCell *cell)
{
  const p4est_quadrant_t q = FirstCorner(cell);

  return p4est_comm_find_owner((p4est_t *)octree, cell->tree, &q, ((p4est_t *)octree)->mpirank);
}

static int32_t Find(Octree *octree, const HexCell *cell)
{
  const p4est_quadrant_t q    = FirstCorner(cell);
  p4est_tree_t          *tree = p4est_tree_array_index(((p4est_t *)octree)->trees, cell->tree);

  return tree->quadrants_offset + (int32_t)sc_array_bsearch(&tree->quadrants, &q, p4est_quadrant_disjoint);
}

static int Always(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *q)
{
  (void)forest, (void)tree, (void)q;
  return 1;
}

static void Split(Octree *octree)
{
  p4est_refine((p4est_t *)octree, 0, Always, NULL);
}

static int WantsSplit(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *q)
{
  (void)forest, (void)tree;
  return q->p.user_int > 0;
}

static int WantsJoin(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *family[])
{
  int willing = 0;

  (void)tree;
  for (int c = 0; c < P4EST_CHILDREN; c++) {
    if (family[c]->p.user_int > 0) return 0;
    willing += family[c]->p.user_int < 0;
  }
  return willing >= (*(const bool *)forest->user_pointer ? 1 : P4EST_CHILDREN);
}

static void ClearWish(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *q)
{
  (void)forest, (void)tree;
  q->p.user_int = 0;
}

/* The wishes ride in the quadrants, so they follow them when families are brought together. */
static void Adapt(Octree *octree, const int8_t wish[], bool joinOnAny)
{
  p4est_t *forest = (p4est_t *)octree;

  for (p4est_topidx_t t = forest->first_local_tree; t >= 0 && t <= forest->last_local_tree; t++) {
    sc_array_t *quadrants = &p4est_tree_array_index(forest->trees, t)->quadrants;

    for (size_t i = 0; i < quadrants->elem_count; i++) p4est_quadrant_array_index(quadrants, i)->p.user_int = wish ? (int)*wish++ : -1;
  }
  forest->user_pointer = &joinOnAny;
  p4est_partition_ext(forest, 1, NULL);
  p4est_coarsen(forest, 0, WantsJoin, ClearWish);
  p4est_refine(forest, 0, WantsSplit, ClearWish);
  p4est_balance(forest, P4EST_CONNECT_FULL, NULL);
  forest->user_pointer = NULL;
}

static void Partition(Octree *octree, int ranks, bool keepFamilies)
{
  p4est_t             *forest = (p4est_t *)octree;
  const p4est_gloidx_t total  = forest->global_num_quadrants;
  p4est_locidx_t      *share;

  if (ranks == forest->mpisize) {
    p4est_partition_ext(forest, keepFamilies, NULL);
    return;
  }
  share = P4EST_ALLOC_ZERO(p4est_locidx_t, forest->mpisize);
  for (int r = 0; r < ranks; r++) share[(int64_t)r * forest->mpisize / ranks] = (p4est_locidx_t)(total * (r + 1) / ranks - total * r / ranks);
  p4est_partition_given(forest, share);
  P4EST_FREE(share);
}

static void Number(Octree *octree, int degree, OctreeNodes *nodes)
{
  p4est_ghost_t  *ghost  = p4est_ghost_new((p4est_t *)octree, P4EST_CONNECT_FULL);
  p4est_lnodes_t *lnodes = p4est_lnodes_new((p4est_t *)octree, ghost, degree);

  p4est_ghost_destroy(ghost);
  *nodes =
    (OctreeNodes){lnodes->num_local_nodes, lnodes->owned_count, lnodes->element_nodes, lnodes->nonlocal_nodes, lnodes->global_owned_count, lnodes};
}

static int Hanging(const OctreeNodes *nodes, int32_t leaf)
{
  return ((const p4est_lnodes_t *)nodes->storage)->face_code[leaf];
}

static void FreeNodes(OctreeNodes *nodes)
{
  p4est_lnodes_destroy(nodes->storage);
}

const OctreeOps OCTREE_OPS = {P4EST_QMAXLEVEL, Start, Link,  LinkBox, Unlink,    Across, Create,  Copy,     Destroy, Count, List,
                              Owner,           Find,  Split, Adapt,   Partition, Number, Hanging, FreeNodes};
