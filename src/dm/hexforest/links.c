/* Links the sides of trees, and finds their shared corners and edges. p4est_connectivity_complete() hashes vertices, and takes many times as long. */
#include "dm/hexforest/links.h"

enum {
  EDGES      = 12,
  FACE_CODES = HEX_MAX_FACES * HEX_MAX_FACE_CORNERS, /* the values of treeToFace */
  NO_JOINT   = -1
};

/* p4est's numbering of the edges: four in each direction. */
static const int endsOfEdge[EDGES][2] = {{0, 1}, {2, 3}, {4, 5}, {6, 7}, {0, 2}, {1, 3}, {4, 6}, {5, 7}, {0, 4}, {1, 5}, {2, 6}, {3, 7}};

/*
  How the corners of a tree, or its edges, go over into those of its neighbours. Either is called an item here.
  A directed number is twice the number of an item or a joint, and 1 more for an edge that runs the other way.
*/
typedef struct {
  int     items;                                                   /* of one tree */
  uint8_t own[HEX_MAX_FACES][HEX_MAX_FACE_CORNERS];                /* [face][step of the walk]: the item there */
  uint8_t across[HEX_MAX_FACES][FACE_CODES][HEX_MAX_FACE_CORNERS]; /* [face][treeToFace][step]: the neighbour's, directed */
} Crossings;

PetscErrorCode HexLinksCreate(int dim, int32_t trees, HexLinks *links)
{
  const size_t faces = (size_t)2 * dim;

  PetscFunctionBegin;
  *links = (HexLinks){.dim = dim, .trees = trees};
  PetscCall(PetscMalloc1(faces * trees, &links->treeToTree));
  PetscCall(PetscMalloc1(faces * trees, &links->treeToFace));
  for (int32_t tree = 0; tree < trees; tree++)
    for (size_t face = 0; face < faces; face++) {
      links->treeToTree[tree * faces + face] = tree;
      links->treeToFace[tree * faces + face] = (int8_t)face;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyJoints(HexJoints *joints)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(joints->ofTree));
  PetscCall(PetscFree(joints->offset));
  PetscCall(PetscFree(joints->tree));
  PetscCall(PetscFree(joints->which));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLinksDestroy(HexLinks *links)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(links->treeToTree));
  PetscCall(PetscFree(links->treeToFace));
  PetscCall(DestroyJoints(&links->corners));
  PetscCall(DestroyJoints(&links->edges));
  *links = (HexLinks){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* p4est's orientation: the corner of the face with the higher number at which the other face starts. */
static int FindOrientation(int dim, int face, int otherFace, int start)
{
  const int lower  = PetscMin(face, otherFace);
  const int higher = PetscMax(face, otherFace);
  const int step   = HexFaceCornerOnWalk(dim, lower, 0) == 0 ? 0 : -1; /* a walk starts or ends at corner 0 */

  return HexFaceCornerOnWalk(dim, higher, start - step);
}

void HexLinksJoinSides(HexLinks *links, int32_t first, int32_t second, int start)
{
  const int     faces       = 2 * links->dim;
  const int32_t firstTree   = first / faces;
  const int32_t secondTree  = second / faces;
  const int     firstFace   = first - firstTree * faces;
  const int     secondFace  = second - secondTree * faces;
  const int     orientation = FindOrientation(links->dim, firstFace, secondFace, start);

  links->treeToTree[first]  = secondTree;
  links->treeToFace[first]  = (int8_t)(secondFace + faces * orientation);
  links->treeToTree[second] = firstTree;
  links->treeToFace[second] = (int8_t)(firstFace + faces * orientation);
}

/* The directed edge from one corner to another. */
static int FindEdge(int from, int to)
{
  int edge = 0;

  while (endsOfEdge[edge][0] != PetscMin(from, to) || endsOfEdge[edge][1] != PetscMax(from, to)) edge++;
  return from < to ? 2 * edge : 2 * edge + 1;
}

/* Enters what happens at one step of the walk around a face. The neighbour's walk is at `otherStep`, and goes back. */
static void EnterCrossing(int dim, int face, int step, int otherFace, int otherStep, Crossings *crossings)
{
  const int code   = otherFace + 2 * dim * FindOrientation(dim, face, otherFace, step + otherStep);
  const int corner = HexCornerOnWalk(dim, face, step);
  const int same   = HexCornerOnWalk(dim, otherFace, otherStep);
  int       own    = 2 * corner;
  int       across = 2 * same;

  if (crossings->items == EDGES) {
    own    = FindEdge(corner, HexCornerOnWalk(dim, face, step + 1));
    across = FindEdge(same, HexCornerOnWalk(dim, otherFace, otherStep - 1));
  }
  crossings->own[face][step]          = (uint8_t)(own / 2);
  crossings->across[face][code][step] = (uint8_t)(across ^ (own % 2));
}

static void TabulateCrossings(int dim, int items, Crossings *crossings)
{
  const int steps = HexCornersPerFace(dim);

  *crossings = (Crossings){.items = items};
  for (int face = 0; face < 2 * dim; face++)
    for (int otherFace = 0; otherFace < 2 * dim; otherFace++)
      for (int step = 0; step < steps; step++)
        for (int otherStep = 0; otherStep < steps; otherStep++) EnterCrossing(dim, face, step, otherFace, otherStep, crossings);
}

/* As HexFindLeader(), with directed numbers. */
static inline int32_t FindDirectedLeader(int32_t leader[], int32_t directed)
{
  for (;;) {
    const int32_t item        = directed >> 1;
    const int32_t parent      = leader[item];
    const int32_t grandparent = leader[parent >> 1] ^ (parent & 1);

    if (grandparent == parent) return parent ^ (directed & 1);
    leader[item] = grandparent;
    directed     = grandparent ^ (directed & 1);
  }
}

/* Unites the items of each inner face with those across it. The least item leads its set, and is marked as `shared` if there are others. */
static void UniteItems(const HexLinks *links, const Crossings *crossings, int32_t leader[], bool shared[])
{
  const int faces = 2 * links->dim;
  const int steps = HexCornersPerFace(links->dim);
  const int items = crossings->items;

  for (int32_t tree = 0; tree < links->trees; tree++) {
    for (int32_t item = items * tree; item < items * (tree + 1); item++) leader[item] = 2 * item;
    for (int face = 0; face < faces; face++) {
      const int32_t other = HexLinksTreeAcross(links, tree, face);
      const int     code  = (int)links->treeToFace[(size_t)tree * faces + face];

      if (other < 0 || other > tree) continue;
      for (int step = 0; step < steps; step++) {
        const int32_t a      = FindDirectedLeader(leader, 2 * (items * tree + crossings->own[face][step]));
        const int32_t b      = FindDirectedLeader(leader, 2 * items * other + crossings->across[face][code][step]);
        const int32_t lesser = PetscMin(a, b), greater = PetscMax(a, b);

        if (lesser >> 1 == greater >> 1) continue;
        leader[greater >> 1] = lesser ^ (greater & 1);
        shared[lesser >> 1]  = true;
      }
    }
  }
}

/*
  Replaces the leader of each item in `ofTree` by its directed joint. Joints are numbered in the order of their leaders.
  Returns the number of all their members.
*/
static int32_t NumberJoints(const HexLinks *links, int items, const bool shared[], const int32_t vertex[], HexJoints *joints)
{
  int32_t *entry   = joints->ofTree;
  int32_t  members = 0;

  for (int32_t tree = 0; tree < links->trees; tree++)
    for (int item = 0; item < items; item++) {
      const int32_t *corner = vertex + ((size_t)tree << links->dim);
      const int32_t  index  = items * tree + item;
      const int32_t  leader = entry[index];

      if (leader >> 1 < index) entry[index] = entry[leader >> 1] ^ (leader & 1);
      else if (shared[index]) entry[index] = 2 * joints->count++ + (items == EDGES && corner[endsOfEdge[item][0]] > corner[endsOfEdge[item][1]]);
      else entry[index] = NO_JOINT;
      if (entry[index] != NO_JOINT) members++;
    }
  return members;
}

/* Each joint lists its members in ascending order. `offset` comes in zeroed, with one entry to spare. The joints in `ofTree` lose their direction. */
static void ListMembers(int32_t trees, int items, HexJoints *joints)
{
  int32_t *ofTree = joints->ofTree;
  int32_t *next   = joints->offset + 1; /* [joint]: runs from its start to that of the next */

  for (int32_t index = 0; index < items * trees; index++)
    if (ofTree[index] != NO_JOINT) next[(ofTree[index] >> 1) + 1]++;
  for (int32_t joint = 0; joint < joints->count; joint++) next[joint + 1] += next[joint];
  for (int32_t tree = 0; tree < trees; tree++)
    for (int item = 0; item < items; item++) {
      const int32_t directed = ofTree[items * tree + item];
      int32_t       entry;

      if (directed == NO_JOINT) continue;
      entry                       = next[directed >> 1]++;
      ofTree[items * tree + item] = directed >> 1;
      joints->tree[entry]         = tree;
      joints->which[entry]        = (int8_t)(item + EDGES * (directed & 1));
    }
}

static PetscErrorCode FindJointsOfKind(const HexLinks *links, int itemsPerTree, const int32_t vertex[], HexJoints *joints)
{
  const size_t items = (size_t)itemsPerTree * links->trees;
  Crossings    crossings;
  bool        *shared;
  int32_t      members;

  PetscFunctionBegin;
  TabulateCrossings(links->dim, itemsPerTree, &crossings);
  PetscCall(PetscMalloc1(items, &joints->ofTree));
  PetscCall(PetscCalloc1(items, &shared));
  UniteItems(links, &crossings, joints->ofTree, shared);
  members = NumberJoints(links, itemsPerTree, shared, vertex, joints);
  PetscCall(PetscFree(shared));
  PetscCall(PetscCalloc1((size_t)joints->count + 2, &joints->offset));
  PetscCall(PetscMalloc1(members, &joints->tree));
  PetscCall(PetscMalloc1(members, &joints->which));
  ListMembers(links->trees, itemsPerTree, joints);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLinksFindJoints(HexLinks *links, const int32_t vertex[])
{
  PetscFunctionBegin;
  if (links->dim == 3) PetscCall(FindJointsOfKind(links, EDGES, vertex, &links->edges));
  PetscCall(FindJointsOfKind(links, 1 << links->dim, vertex, &links->corners));
  PetscFunctionReturn(PETSC_SUCCESS);
}
