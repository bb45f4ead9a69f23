/* A base mesh as a plain list of cells, on its way in from a file or a DMPlex. */
#pragma once

#include "dm/hexforest/base.h"

typedef struct {
  int32_t  vertex[8]; /* lexicographic */
  int64_t  number;    /* as the user knows it */
  PetscInt label;
} HexListedCell;

/* A face with an id. It may lie inside the mesh. */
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

/* The position and the metric at a point of the reference cell [0, 1]^d. */
void HexListEvaluate(const HexCellList *list, size_t cell, const double reference[3], SumFacPoint *point);

/* The determinant of a cell of order 1 at 3 equally spaced points a side. */
void HexListSampleStraight(const HexCellList *list, size_t cell, double det[]);

/* For locating points in one right-handed cell. */
typedef struct {
  const HexCellList *list;
  size_t             cell;
  SumFacPoint        centre;
  double             bend; /* how far the nodes are from the affine map at the centre, in the reference cell */
} HexCellSearch;

void HexListPrepareSearch(const HexCellList *list, size_t cell, HexCellSearch *search);

/* Whether x lies in the cell, give or take `slack` of the reference cell, and where. */
bool HexListLocate(const HexCellSearch *search, const double x[3], double slack, double reference[3], SumFacPoint *point);

/* Refuses overlaps, and cracks that are no deliberate cut. Both arrays are [cell][face]; a face without a neighbour has -1. */
PetscErrorCode HexListCheckCracks(const HexCellList *list, int32_t vertices, const int32_t neighbor[], const PetscInt faceId[]);

static inline int HexListNodes(const HexCellList *list)
{
  return SumFacPower(list->order + 1, list->dim);
}

static inline const double *HexListCorner(const HexCellList *list, size_t cell, int corner)
{
  const int n = list->order + 1;

  return list->point[cell * HexListNodes(list) + (size_t)list->order * ((corner & 1) + n * ((corner >> 1 & 1) + n * (corner >> 2)))];
}

static inline SumFacRule HexEvenRule(int n)
{
  SumFacRule rule = {.n = n};

  for (int i = 0; i < n; i++) rule.x[i] = (double)i / (n - 1);
  return rule;
}
