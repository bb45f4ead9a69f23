/* How the trees of a base mesh meet, in the arrays of p4est's connectivity. It knows neither p4est nor positions. */
#pragma once

#include "dm/hexforest/corners.h"
#include "sys/compat.h"
#include <stdbool.h>
#include <stdint.h>

/* A joint is a corner or an edge that several trees share. These are the joints of one kind. */
typedef struct {
  int32_t  count;
  int32_t *ofTree; /* [tree][corner or edge]: its joint, or -1 */
  int32_t *offset; /* [joint]: where its members start in the next two arrays */
  int32_t *tree;   /* of each member */
  int8_t  *which;  /* its corner or edge in that tree; 12 more for an edge that runs against its joint */
} HexJoints;

/* A side is a face of one tree, and has the number 2 dim tree + face. */
typedef struct {
  int       dim;
  int32_t   trees;
  int32_t  *treeToTree; /* [side]: the tree across it; a side on the boundary is linked to itself */
  int8_t   *treeToFace; /* [side]: the face of that tree, plus 2 dim times p4est's orientation */
  HexJoints corners, edges;
} HexLinks;

/* Every side starts on the boundary. */
PetscErrorCode HexLinksCreate(int dim, int32_t trees, HexLinks *links);
PetscErrorCode HexLinksDestroy(HexLinks *links);

/* Links two sides of right-handed trees, so that step 0 of the walk around the first is step `start` of that around the second. */
void HexLinksJoinSides(HexLinks *links, int32_t first, int32_t second, int start);

/*
  Once the sides are linked. Trees share a corner or an edge only if faces lead from one to the other around it: nothing flows through
  a mere contact. `vertex` is [tree][corner], and a shared edge points to its higher vertex, on which stored vectors depend.
*/
PetscErrorCode HexLinksFindJoints(HexLinks *links, const int32_t vertex[]);

/* The tree across a side, or -1. */
static inline int32_t HexLinksTreeAcross(const HexLinks *links, int32_t tree, int face)
{
  const size_t side = (size_t)tree * 2 * links->dim + face;

  if (links->treeToTree[side] == tree && links->treeToFace[side] == face) return -1;
  return links->treeToTree[side];
}

/*
  The corner of a face at a step of a walk around it. Seen from outside, the walk has the same sense on every face,
  so two neighbours walk around the face between them in opposite senses. Steps count modulo the corners, and may be negative.
*/
static inline int HexFaceCornerOnWalk(int dim, int face, int step)
{
  static const int  around[HEX_MAX_FACE_CORNERS] = {0, 1, 3, 2};
  static const bool backwards[HEX_MAX_FACES]     = {true, false, false, true, true, false};
  const int         last                         = HexCornersPerFace(dim) - 1;
  const int         inLap                        = step & last;

  return around[backwards[face] ? last - inLap : inLap];
}

/* The same, as a corner of the cell. */
static inline int HexCornerOnWalk(int dim, int face, int step)
{
  return HexFaceCorner(face, HexFaceCornerOnWalk(dim, face, step));
}
