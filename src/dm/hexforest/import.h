/* A base mesh as a plain list of cells, on its way in from a file or a DMPlex. */
#pragma once

#include "dm/hexforest/base.h"

typedef struct {
  int32_t  vertex[8]; /* lexicographic */
  int64_t  number;    /* as the user knows it */
  PetscInt label;
} HexListedCell;

/* A face with an id. Those inside the mesh are ignored. */
typedef struct {
  int32_t  vertex[4]; /* in any order */
  PetscInt id;
} HexListedFace;

typedef struct {
  const char    *source; /* for messages */
  int            dim, order;
  size_t         cells, faces, groups;
  HexListedCell *cell;
  double (*point)[3]; /* [cell][node]: order + 1 equally spaced a side, lexicographic */
  HexListedFace *face;
  HexGroup      *group;
} HexCellList;

/* Every rank passes the same list, which is used up. Cells of either handedness are taken. */
PetscErrorCode HexBaseCreateFromList(MPI_Comm comm, HexCellList *list, HexBase *base);
PetscErrorCode HexCellListDestroy(HexCellList *list);

/* From the bytes of a file, with a zero behind them. It does not communicate. */
PetscErrorCode HexParseGmsh(const char bytes[], size_t length, HexCellList *list);

static inline SumFacRule HexEvenRule(int n)
{
  SumFacRule rule = {.n = n};

  for (int i = 0; i < n; i++) rule.x[i] = (double)i / (n - 1);
  return rule;
}

/* The corner of a cell at a lexicographic corner of one of its faces. */
static inline int HexFaceCorner(int face, int corner)
{
  return SumFacFaceNode(2, face, corner, 0);
}

/* The vertex of a cell of DMPlex at a lexicographic corner. */
static inline int HexPlexVertex(int dim, int corner)
{
  static const int vertex[2][8] = {{0, 1, 3, 2}, {0, 3, 1, 2, 4, 5, 7, 6}};

  return vertex[dim - 2][corner];
}
