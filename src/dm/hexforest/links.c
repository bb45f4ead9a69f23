/* Links the sides of trees, and finds their shared corners and edges. p4est_connectivity_complete() hashes vertices, and takes many times as long. */
#include "dm/hexforest/links.h"

enum {
  EDGES        = 12,
  FACE_CODES   = HEX_MAX_FACES * HEX_MAX_FACE_CORNERS, /* the values of treeToFace */
  NO_JOINT     = -1,
  NOT_YET_SEEN = -2
};

/* p4est's numbering of the edges: four in each direction. */
static const int endsOfEdge[EDGES][2] = {{0, 1}, {2, 3}, {4, 5}, {6, 7}, {0, 2}, {1, 3}, {4, 6}, {5, 7}, {0, 4}, {1, 5}, {2, 6}, {3, 7}};

/* How the corners of a tree, or its edges, go over into those of its neighbours. Either is called an item here. */
typedef struct {
  int    items;                                    /* of one tree */
  int    facesAtItem;                              /* the number of faces that an item lies in */
  int8_t face[EDGES][3];                           /* [item]: those faces */
  int8_t across[HEX_MAX_FACES][FACE_CODES][EDGES]; /* [face][treeToFace][item]: the neighbour's item; EDGES more if it runs the other way */
} Crossings;

/* An item of some tree. */
typedef struct {
  int32_t tree;
  int32_t item;
} Member;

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

/* The edge from one corner to another, and EDGES more if it runs the other way. */
static int FindEdge(int from, int to)
{
  int edge = 0;

  while (endsOfEdge[edge][0] != PetscMin(from, to) || endsOfEdge[edge][1] != PetscMax(from, to)) edge++;
  return from < to ? edge : edge + EDGES;
}

/* Enters what happens at one step of the walk around a face. The neighbour's walk is at `otherStep`, and goes back. */
static void EnterCrossing(int dim, int face, int step, int otherFace, int otherStep, Crossings *crossings)
{
  const int code   = otherFace + 2 * dim * FindOrientation(dim, face, otherFace, step + otherStep);
  const int corner = HexCornerOnWalk(dim, face, step);
  const int same   = HexCornerOnWalk(dim, otherFace, otherStep);

  if (crossings->items == EDGES) {
    const int edge     = FindEdge(corner, HexCornerOnWalk(dim, face, step + 1));
    const int sameEdge = FindEdge(same, HexCornerOnWalk(dim, otherFace, otherStep - 1));
    const int reversal = edge / EDGES == sameEdge / EDGES ? 0 : EDGES;

    crossings->across[face][code][edge % EDGES] = (int8_t)(sameEdge % EDGES + reversal);
  } else crossings->across[face][code][corner] = (int8_t)same;
}

static void TabulateCrossings(int dim, int items, Crossings *crossings)
{
  const int steps = HexCornersPerFace(dim);

  *crossings = (Crossings){.items = items};
  for (int item = 0; item < items; item++) {
    const int first = items == EDGES ? endsOfEdge[item][0] : item;
    const int last  = items == EDGES ? endsOfEdge[item][1] : item;

    crossings->facesAtItem = 0;
    for (int d = 0; d < dim; d++)
      if (HexCornerCoordinate(first, d) == HexCornerCoordinate(last, d))
        crossings->face[item][crossings->facesAtItem++] = (int8_t)(2 * d + HexCornerCoordinate(first, d));
  }
  for (int face = 0; face < 2 * dim; face++)
    for (int otherFace = 0; otherFace < 2 * dim; otherFace++)
      for (int step = 0; step < steps; step++)
        for (int otherStep = 0; otherStep < steps; otherStep++) EnterCrossing(dim, face, step, otherFace, otherStep, crossings);
}

/*
  Gives `joint` to all items that faces lead to from member[0], and returns how many they are. `reversed` is [tree][item], and is set for
  member[0]. A side on the boundary leads back to an item of its own face, and is not crossed.
*/
static int32_t FloodJoint(const HexLinks *links, const Crossings *crossings, int32_t joint, Member member[], int32_t ofTree[], bool reversed[])
{
  const size_t items   = crossings->items;
  const size_t faces   = (size_t)2 * links->dim;
  int32_t      members = 1;

  ofTree[member[0].tree * items + member[0].item] = joint;
  for (int32_t m = 0; m < members; m++) {
    const Member from = member[m];

    for (int f = 0; f < crossings->facesAtItem; f++) {
      const int     face    = (int)crossings->face[from.item][f];
      const int32_t tree    = links->treeToTree[from.tree * faces + face];
      const int     code    = (int)links->treeToFace[from.tree * faces + face];
      const int     across  = (int)crossings->across[face][code][from.item];
      const bool    turns   = across >= EDGES;
      const int     item    = turns ? across - EDGES : across;
      const size_t  reached = tree * items + item;

      if (ofTree[reached] != NOT_YET_SEEN || (tree == from.tree && code == face)) continue;
      ofTree[reached]   = joint;
      reversed[reached] = reversed[from.tree * items + from.item] != turns;
      member[members++] = (Member){.tree = tree, .item = item};
    }
  }
  return members;
}

/* Joints are numbered in the order of their first members. offset[joint + 1] becomes the start of each. Returns the number of all members. */
static int32_t NumberJoints(const HexLinks *links, const Crossings *crossings, const int32_t vertex[], Member member[], bool reversed[],
                            HexJoints *joints)
{
  const size_t items = crossings->items;
  int32_t      total = 0;

  for (size_t i = 0; i < items * links->trees; i++) joints->ofTree[i] = NOT_YET_SEEN;
  for (int32_t tree = 0; tree < links->trees; tree++)
    for (int item = 0; item < crossings->items; item++) {
      const int32_t *corner = vertex + ((size_t)tree << links->dim);
      const size_t   index  = tree * items + item;
      int32_t        members;

      if (joints->ofTree[index] != NOT_YET_SEEN) continue;
      member[0]       = (Member){.tree = tree, .item = item};
      reversed[index] = items == EDGES && corner[endsOfEdge[item][0]] > corner[endsOfEdge[item][1]];
      members         = FloodJoint(links, crossings, joints->count, member, joints->ofTree, reversed);
      if (members == 1) {
        joints->ofTree[index] = NO_JOINT;
        continue;
      }
      joints->offset[++joints->count] = total;
      total += members;
    }
  return total;
}

/* Each joint lists its members in ascending order. This moves offset[joint + 1] on to the end of each. */
static void ListMembers(int32_t trees, int items, const bool reversed[], HexJoints *joints)
{
  size_t index = 0;

  joints->offset[0] = 0;
  for (int32_t tree = 0; tree < trees; tree++)
    for (int item = 0; item < items; item++) {
      const int32_t joint = joints->ofTree[index];

      if (joint != NO_JOINT) {
        const int32_t entry = joints->offset[joint + 1]++;

        joints->tree[entry]  = tree;
        joints->which[entry] = (int8_t)(reversed[index] ? item + EDGES : item);
      }
      index++;
    }
}

/* `member` and `offset` have room for the worst case, of which only the start is ever touched. */
static PetscErrorCode FindJointsOfKind(const HexLinks *links, int itemsPerTree, const int32_t vertex[], HexJoints *joints)
{
  const size_t items = (size_t)itemsPerTree * links->trees;
  Crossings    crossings;
  Member      *member;
  bool        *reversed;
  int32_t      total;

  PetscFunctionBegin;
  TabulateCrossings(links->dim, itemsPerTree, &crossings);
  PetscCall(PetscMalloc1(items, &joints->ofTree));
  PetscCall(PetscMalloc1(items / 2 + 1, &joints->offset));
  PetscCall(PetscMalloc1(items, &reversed));
  PetscCall(PetscMalloc1(items, &member));
  total = NumberJoints(links, &crossings, vertex, member, reversed, joints);
  PetscCall(PetscFree(member));
  PetscCall(PetscMalloc1(total, &joints->tree));
  PetscCall(PetscMalloc1(total, &joints->which));
  ListMembers(links->trees, itemsPerTree, reversed, joints);
  PetscCall(PetscFree(reversed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLinksFindJoints(HexLinks *links, const int32_t vertex[])
{
  PetscFunctionBegin;
  if (links->dim == 3) PetscCall(FindJointsOfKind(links, EDGES, vertex, &links->edges));
  PetscCall(FindJointsOfKind(links, 1 << links->dim, vertex, &links->corners));
  PetscFunctionReturn(PETSC_SUCCESS);
}
