/* Matches the faces of trees. p4est_connectivity_complete() does so too, but it hashes all edges and corners and takes many times as long. */
#include "dm/hexforest/links.h"
#include "io/import.h"

/* The corner of this face of a tree that is at the vertex, or -1. */
static int FindFaceCorner(int dim, const int32_t treeCorner[], int face, int32_t vertex)
{
  for (int i = 0; i < 1 << (dim - 1); i++)
    if (treeCorner[HexFaceCorner(face, i)] == vertex) return i;
  return -1;
}

static bool HaveSameVertices(int dim, const int32_t treeCorner[], int face, const int32_t otherCorner[], int otherFace)
{
  for (int i = (1 << (dim - 1)) - 1; i >= 0; i--)
    if (FindFaceCorner(dim, otherCorner, otherFace, treeCorner[HexFaceCorner(face, i)]) < 0) return false;
  return true;
}

/* For p4est, that is the corner of the higher face at which the lower face starts. */
static int FaceOrientation(int dim, const int32_t treeCorner[], int face, const int32_t otherCorner[], int otherFace)
{
  if (face <= otherFace) return FindFaceCorner(dim, otherCorner, otherFace, treeCorner[HexFaceCorner(face, 0)]);
  return FindFaceCorner(dim, treeCorner, face, otherCorner[HexFaceCorner(otherFace, 0)]);
}

/* A face waits for its partner in a list at its least vertex. The lists name a face as 8 tree + face. */
void HexLinkFaces(int dim, int32_t vertices, int32_t trees, const int32_t corner[], int32_t work[], int32_t treeToTree[], int8_t treeToFace[])
{
  const int faces = 2 * dim;
  int32_t  *first = work, *next = work + vertices;

  for (int32_t v = 0; v < vertices; v++) first[v] = -1;
  for (int32_t tree = 0; tree < trees; tree++)
    for (int face = 0; face < faces; face++) {
      const int32_t *own = corner + ((size_t)tree << dim), side = tree * faces + face;
      int32_t        least = INT32_MAX, *link, other = 0;
      int            otherFace = 0, orientation;

      for (int i = 0; i < 1 << (dim - 1); i++) least = PetscMin(least, own[HexFaceCorner(face, i)]);
      for (link = &first[least]; *link >= 0; link = &next[other * faces + otherFace]) {
        other     = *link / 8;
        otherFace = *link % 8;
        if (HaveSameVertices(dim, own, face, corner + ((size_t)other << dim), otherFace)) break;
      }
      if (*link < 0) {
        *link            = 8 * tree + face;
        next[side]       = -1;
        treeToTree[side] = tree;
        treeToFace[side] = (int8_t)face;
        continue;
      }
      *link                                 = next[other * faces + otherFace];
      orientation                           = FaceOrientation(dim, own, face, corner + ((size_t)other << dim), otherFace);
      treeToTree[side]                      = other;
      treeToFace[side]                      = (int8_t)(otherFace + faces * orientation);
      treeToTree[other * faces + otherFace] = tree;
      treeToFace[other * faces + otherFace] = (int8_t)(face + faces * orientation);
    }
}
