/* Matches the faces of trees. p4est_connectivity_complete() does so too, but it hashes all edges and corners and takes many times as long. */
#include "dm/hexforest/links.h"
#include "dm/hexforest/corners.h"
#include <stdbool.h>
#include <stddef.h>

enum {
  END_OF_LIST = -1
};

/* A face of a tree, with its vertices in the order of its corners. */
typedef struct {
  int32_t tree;
  int     face;
  int32_t vertex[HEX_MAX_FACE_CORNERS];
} TreeFace;

/* `index` is 2 dim tree + face. */
static inline TreeFace GetTreeFace(int dim, const int32_t corner[], int32_t index)
{
  TreeFace result = {.tree = index / (2 * dim), .face = index % (2 * dim)};

  for (int i = 0; i < HexCornersPerFace(dim); i++) result.vertex[i] = corner[((size_t)result.tree << dim) + HexFaceCorner(result.face, i)];
  return result;
}

/* The corner of the face that is at the vertex, or -1. */
static int FindFaceCorner(int dim, const TreeFace *face, int32_t vertex)
{
  for (int i = 0; i < HexCornersPerFace(dim); i++)
    if (face->vertex[i] == vertex) return i;
  return -1;
}

static int32_t FindLeastVertex(int dim, const TreeFace *face)
{
  int32_t least = face->vertex[0];

  for (int i = 1; i < HexCornersPerFace(dim); i++)
    if (face->vertex[i] < least) least = face->vertex[i];
  return least;
}

static bool HaveSameVertices(int dim, const TreeFace *a, const TreeFace *b)
{
  for (int i = HexCornersPerFace(dim) - 1; i >= 0; i--)
    if (FindFaceCorner(dim, b, a->vertex[i]) < 0) return false;
  return true;
}

/* p4est's orientation: the corner of the face with the higher number at which the other face starts. */
static int FindOrientation(int dim, const TreeFace *a, const TreeFace *b)
{
  if (a->face <= b->face) return FindFaceCorner(dim, b, a->vertex[0]);
  return FindFaceCorner(dim, a, b->vertex[0]);
}

/* Each face waits for its partner in a linked list at its least vertex, and leaves the list once it has one. */
void HexLinkFaces(int dim, int32_t vertices, int32_t trees, const int32_t corner[], int32_t work[], int32_t treeToTree[], int8_t treeToFace[])
{
  const int faces = 2 * dim;
  int32_t  *first = work;            /* [vertex]: the head of its list */
  int32_t  *next  = work + vertices; /* [tree][face] */

  for (int32_t v = 0; v < vertices; v++) first[v] = END_OF_LIST;
  for (int32_t index = 0; index < trees * faces; index++) {
    const TreeFace own   = GetTreeFace(dim, corner, index);
    int32_t       *link  = &first[FindLeastVertex(dim, &own)];
    TreeFace       other = {0};

    while (*link != END_OF_LIST) {
      other = GetTreeFace(dim, corner, *link);
      if (HaveSameVertices(dim, &own, &other)) break;
      link = &next[*link];
    }
    if (*link == END_OF_LIST) {
      /* For p4est, a face on the boundary is linked to itself. */
      treeToTree[index] = own.tree;
      treeToFace[index] = (int8_t)own.face;
      next[index]       = END_OF_LIST;
      *link             = index;
    } else {
      const int32_t partner     = *link;
      const int     orientation = FindOrientation(dim, &own, &other);

      treeToTree[index]   = other.tree;
      treeToFace[index]   = (int8_t)(other.face + faces * orientation);
      treeToTree[partner] = own.tree;
      treeToFace[partner] = (int8_t)(own.face + faces * orientation);
      *link               = next[partner];
    }
  }
}
