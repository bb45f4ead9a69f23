/* A base mesh as a plain list of cells: what a file or a DMPlex is read into, and what a checkpoint stores. */
#pragma once

#include "dm/hexforest/base.h"

typedef struct {
  int32_t    vertex[HEX_MAX_CORNERS]; /* by corner; see corners.h. Cells that a period joins may have vertices of their own. */
  PetscInt64 number;                  /* as the user knows it, for messages */
  PetscInt   label;
} HexListedCell;

/* A face with an id. It may lie inside the mesh, and is listed once for each of its ids. */
typedef struct {
  int32_t  vertex[HEX_MAX_FACE_CORNERS]; /* in any order */
  PetscInt id;
} HexListedFace;

typedef struct {
  const char    *source; /* names the mesh in messages */
  int            dim;
  int            order; /* the degree of the polynomial that shapes each cell */
  size_t         cells;
  HexListedCell *cell;
  double (*point)[3]; /* [cell][node]: order + 1 equally spaced a side, lexicographic */
  size_t         faces;
  HexListedFace *face;
  double (*faceCentre)[3]; /* [face]; may be NULL if every face is a side of a cell */
  size_t         groups;
  HexGroup      *group;
  size_t         pairs;
  HexVertexPair *pair;
} HexCellList;

PetscErrorCode HexCellListDestroy(HexCellList *list);

/*
  Labels the cells, which may be in several groups. `membership` has a cell and one of its groups, in any order, and is sorted here.
  The names of the groups become those of the labels.
*/
PetscErrorCode HexListLabelCells(HexCellList *list, size_t memberships, HexMemberId membership[]);

/* Vertices may have any numbers. This closes the gaps if they are wide, and keeps the order. Returns one more than the largest. */
PetscErrorCode HexListCompactVertices(HexCellList *list, int32_t *vertices);

/* Gives a 2D mesh its coordinates in its own plane, and refuses one that is not flat. */
PetscErrorCode HexListMoveIntoPlane(HexCellList *list);

/* Refuses a cell that is collapsed, tangled or flat, and mirrors each that is left-handed. */
PetscErrorCode HexListOrientCells(HexCellList *list);

/* The nodes of a cell as [coordinate][node], which is how the evaluator of geometry takes them. */
void HexListGetControl(const HexCellList *list, size_t cell, double control[]);

/* The length of the diagonal from the first corner of a cell to its last. */
double HexListDiameter(const HexCellList *list, size_t cell);

/* The nodes of one cell. */
static inline int HexListNodes(const HexCellList *list)
{
  return SumFacPower(list->order + 1, list->dim);
}

static inline const double *HexListCorner(const HexCellList *list, size_t cell, int corner)
{
  const int    n         = list->order + 1;
  const size_t direction = HexCornerCoordinate(corner, 0) + n * (HexCornerCoordinate(corner, 1) + n * HexCornerCoordinate(corner, 2));

  return list->point[cell * HexListNodes(list) + list->order * direction];
}

static inline int32_t HexListFaceVertex(const HexCellList *list, size_t cell, int face, int corner)
{
  return list->cell[cell].vertex[HexFaceCorner(face, corner)];
}

/* n equally spaced points from 0 to 1, without weights. */
static inline SumFacRule HexEvenRule(int n)
{
  SumFacRule rule = {.n = n};

  for (int i = 0; i < n; i++) rule.x[i] = (double)i / (n - 1);
  return rule;
}
