/*
  The numbering of the corners and faces of a cell or a tree, which is p4est's.

        6-------7
       /|      /|        z           Bit d of a corner is its coordinate in direction d.
      4-------5 |        | y
      | 2-----|-3        |/          Face 2 d + s is the low (s = 0) or the high side in direction d.
      |/      |/         +--x        The corners of a face are numbered in the order that they have in the cell.
      0-------1
*/
#pragma once

enum {
  HEX_MAX_CORNERS      = 8,
  HEX_MAX_FACES        = 6,
  HEX_MAX_FACE_CORNERS = 4
};

/* 0 or 1. */
static inline int HexCornerCoordinate(int corner, int d)
{
  return (corner >> d) & 1;
}

static inline int HexCornersPerFace(int dim)
{
  return 1 << (dim - 1);
}

/* The corner of a cell at a corner of one of its faces. */
static inline int HexFaceCorner(int face, int corner)
{
  static const int ofCell[HEX_MAX_FACES][HEX_MAX_FACE_CORNERS] = {{0, 2, 4, 6}, {1, 3, 5, 7}, {0, 1, 4, 5}, {2, 3, 6, 7}, {0, 1, 2, 3}, {4, 5, 6, 7}};

  return ofCell[face][corner];
}
