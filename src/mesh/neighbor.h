/* What lies across the faces of a cell. Face 2 d + s is the low (s = 0) or high side in direction d. */
#pragma once

#include "basis/basis.h"
#include <petscsf.h>

typedef enum {
  SUMFAC_NEIGHBOR_NONE,
  SUMFAC_NEIGHBOR_EQUAL,
  SUMFAC_NEIGHBOR_COARSER,
  SUMFAC_NEIGHBOR_FINER
} SumFacNeighborKind;

/*
  The axes of a face are the other directions of its cell, in ascending order. Bits 0 and 1 of an orientation reverse our two axes,
  and bit 2 then swaps them, which gives the neighbour's.
*/
typedef struct {
  PetscSFNode cell; /* unless there is none, or several */
  uint8_t     kind, face, orientation;
  uint8_t     child;    /* the part of a coarser face that we cover: a bit for the upper half along each of our axes */
  int32_t     boundary; /* which one, if there is no neighbour */
} SumFacNeighbor;

static inline int SumFacFaceAxis(int face, int axis)
{
  return axis + (axis >= face / 2);
}

/* The neighbour's number for one of our n^(dim - 1) symmetric points of a face. */
static inline int SumFacOrientPoint(int dim, int n, int orientation, int point)
{
  const int a = orientation & 1 ? n - 1 - point % n : point % n, b = orientation & 2 ? n - 1 - point / n : point / n;

  return dim == 2 ? a : orientation & 4 ? b + n * a : a + n * b;
}

/* The node of a cell at a point of a face, `depth` layers inside. */
static inline int SumFacFaceNode(int n, int face, int point, int depth)
{
  const int d = face / 2, layer = face % 2 ? n - 1 - depth : depth;

  return layer * SumFacPower(n, d) + point % n * (d == 0 ? n : 1) + point / n * (d == 2 ? n : n * n);
}
