/* What lies across the faces of a cell. Face 2 d + s is the low (s = 0) or high side in direction d. */
#pragma once

#include "basis/basis.h"
#include <petscsf.h>

/* The size of the cell across a face, compared with ours. */
typedef enum {
  SUMFAC_NEIGHBOR_NONE, /* the face is on the boundary */
  SUMFAC_NEIGHBOR_EQUAL,
  SUMFAC_NEIGHBOR_COARSER,
  SUMFAC_NEIGHBOR_FINER
} SumFacNeighborKind;

/*
  The axes of a face are the other directions of its cell, in ascending order. An orientation has these bits, which take our axes to the
  neighbour's. The swap comes last.
*/
enum {
  SUMFAC_REVERSE_FIRST_AXIS  = 1,
  SUMFAC_REVERSE_SECOND_AXIS = 2,
  SUMFAC_SWAP_AXES           = 4
};

typedef struct {
  PetscSFNode cell; /* the neighbour, if it is equal or coarser */
  uint8_t     kind; /* a SumFacNeighborKind */
  uint8_t     face; /* the neighbour's number for this face */
  uint8_t     orientation;
  uint8_t     child;    /* the part of a coarser face that we cover: a bit for the upper half along each of our axes */
  int32_t     boundary; /* which one, if there is no neighbour */
} SumFacNeighbor;

/* The direction in the cell of axis 0 or 1 of a face. */
static inline int SumFacFaceAxis(int face, int axis)
{
  const int normal = face / 2;

  return axis < normal ? axis : axis + 1;
}

/* The neighbour's number for one of our n^(dim - 1) symmetric points of a face. */
static inline int SumFacOrientPoint(int dim, int n, int orientation, int point)
{
  int first  = point % n;
  int second = point / n;

  if (orientation & SUMFAC_REVERSE_FIRST_AXIS) first = n - 1 - first;
  if (dim == 2) return first;
  if (orientation & SUMFAC_REVERSE_SECOND_AXIS) second = n - 1 - second;
  if (orientation & SUMFAC_SWAP_AXES) return second + n * first;
  return first + n * second;
}

/* The lexicographic node of a cell that lies `inward` layers of nodes behind a point of a face. */
static inline int SumFacFaceNode(int n, int face, int point, int inward)
{
  const int normal       = face / 2;
  const int layer        = face % 2 ? n - 1 - inward : inward;
  const int firstStride  = normal == 0 ? n : 1; /* along the axes of the face */
  const int secondStride = normal == 2 ? n : n * n;

  return layer * SumFacPower(n, normal) + (point % n) * firstStride + (point / n) * secondStride;
}
