/* The shape of a cell in a list, one point at a time: its map from the reference cell [0, 1]^dim, and the inverse. */
#pragma once

#include "io/boxtree.h"
#include "io/celllist.h"

/* The position and the metric at a point of the reference cell. */
void HexListEvaluate(const HexCellList *list, size_t cell, const double reference[3], SumFacPoint *point);

/* The determinant of a cell of order 1 at 3 equally spaced points a side. */
void HexListSampleStraight(const HexCellList *list, size_t cell, double det[]);

/* A box around a cell, with at least this margin relative to its size. A 2D cell lies in z = 0, as the points of HexListEvaluate() do. */
HexBounds HexListBoundCell(const HexCellList *list, size_t cell, double margin);

/* Planes that a straight cell lies behind, one for each of its faces. They rule out most points near the cell at little cost. */
typedef struct {
  double normal[3][HEX_MAX_FACES]; /* [coordinate][plane] */
  double height[HEX_MAX_FACES];    /* of the cell along each normal, from `origin` */
  double origin[3];
} HexCellHull;

/* It leaves room for the `slack` of HexListLocate(). The hull of a curved cell rules out nothing. */
void HexListGetHull(const HexCellList *list, size_t cell, double slack, HexCellHull *hull);

static inline bool HexHullRulesOut(const HexCellHull *hull, const double x[3])
{
  const double way[3] = {x[0] - hull->origin[0], x[1] - hull->origin[1], x[2] - hull->origin[2]};
  bool         beyond = false;

  for (int p = 0; p < HEX_MAX_FACES; p++)
    beyond |= hull->normal[0][p] * way[0] + hull->normal[1][p] * way[1] + hull->normal[2][p] * way[2] > hull->height[p];
  return beyond;
}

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
