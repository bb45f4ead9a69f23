/*
  The shape of a cell in a list, one point at a time: its map from the reference cell [0, 1]^dim, and the inverse.
  The evaluator of mesh/geometry.h is made for grids of points in batches of cells. On one point of a straight cell it takes four times
  as long as this file, and on the determinants of one such cell ten times.
*/
#include "io/listcell.h"
#include "basis/dense.h"
#include "basis/loops.h"
#include "io/vector3.h"

enum {
  MOST_NEWTON_STEPS = 20
};

/* By how much of its size a curved cell may reach beyond its nodes. */
static const double curvedBulge = 0.05;

/* The Lagrange polynomials on n equally spaced nodes of [0, 1], and their derivatives. */
static inline void EvaluateLagrange(int n, double x, double value[], double slope[])
{
  for (int i = 0; i < n; i++) {
    double product    = 1; /* of x (n - 1) - j, over all j but i */
    double derivative = 0; /* of the product */
    double scale      = 1; /* the product at node i */

    for (int j = 0; j < n; j++) {
      if (j == i) continue;
      derivative = derivative * (x * (n - 1) - j) + product * (n - 1);
      product *= x * (n - 1) - j;
      scale *= i - j;
    }
    value[i] = product / scale;
    slope[i] = derivative / scale;
  }
}

/* By sum factorization. Here and below, x is relative to the first node, which keeps its digits, and jacobian[c][d] is dx_c / dreference_d. */
static void EvaluateCurved(int dim, int n, const double node[][3], const double reference[3], double x[3], double jacobian[3][3])
{
  const int layers = dim == 3 ? n : 1;
  double    value[3][SUMFAC_MAX_NODES], slope[3][SUMFAC_MAX_NODES];

  EvaluateLagrange(1, 0, value[2], slope[2]); /* the one layer of a 2D cell */
  for (int d = 0; d < dim; d++) EvaluateLagrange(n, reference[d], value[d], slope[d]);
  for (int c = 0; c < 3; c++) {
    double position = 0, along[3] = {0};

    for (int k = 0; k < layers; k++) {
      double plane = 0, planeAlong[2] = {0};

      for (int j = 0; j < n; j++) {
        double line = 0, lineAlong = 0;

        for (int i = 0; i < n; i++) {
          const double relative = node[i + n * (j + n * k)][c] - node[0][c];

          line += value[0][i] * relative;
          lineAlong += slope[0][i] * relative;
        }
        plane += value[1][j] * line;
        planeAlong[0] += value[1][j] * lineAlong;
        planeAlong[1] += slope[1][j] * line;
      }
      position += value[2][k] * plane;
      along[0] += value[2][k] * planeAlong[0];
      along[1] += value[2][k] * planeAlong[1];
      along[2] += slope[2][k] * plane;
    }
    x[c] = position;
    memcpy(jacobian[c], along, sizeof(along));
  }
}

/* Interpolates along direction 2 to a quadrilateral, then along 0 to its front and back, then along 1. */
static void EvaluateStraight(int dim, const double node[][3], const double reference[3], double x[3], double jacobian[3][3])
{
  const double(*top)[3] = dim == 3 ? node + 4 : node;
  const double u = reference[0], v = reference[1], w = reference[2];

  for (int c = 0; c < 3; c++) {
    double rise[4];   /* along the edges in direction 2 */
    double corner[4]; /* of the quadrilateral */
    double front, back;

    for (int i = 0; i < 4; i++) {
      rise[i]   = top[i][c] - node[i][c];
      corner[i] = node[i][c] - node[0][c] + w * rise[i];
    }
    front          = corner[0] + u * (corner[1] - corner[0]);
    back           = corner[2] + u * (corner[3] - corner[2]);
    x[c]           = front + v * (back - front);
    jacobian[c][0] = (1 - v) * (corner[1] - corner[0]) + v * (corner[3] - corner[2]);
    jacobian[c][1] = back - front;
    jacobian[c][2] = (1 - v) * (rise[0] + u * (rise[1] - rise[0])) + v * (rise[2] + u * (rise[3] - rise[2]));
  }
}

void HexListEvaluate(const HexCellList *list, size_t cell, const double reference[3], SumFacPoint *point)
{
  const double(*node)[3] = (const double(*)[3])list->point + cell * HexListNodes(list);
  double jacobian[3][3];

  if (list->order == 1) EvaluateStraight(list->dim, node, reference, point->x, jacobian);
  else EvaluateCurved(list->dim, list->order + 1, node, reference, point->x, jacobian);
  for (int c = 0; c < 3; c++) point->x[c] += node[0][c];
  if (list->dim == 2) {
    point->x[2]    = 0;
    jacobian[2][0] = 0;
    jacobian[2][1] = 0;
    jacobian[2][2] = 1;
  }
  SUMFAC_UNROLL
  for (int d = 0; d < 3; d++) {
    SUMFAC_UNROLL
    for (int c = 0; c < 3; c++) point->cofactor[d][c] = SUMFAC_COFACTOR(jacobian, c, d);
  }
  point->det = SUMFAC_DETERMINANT(jacobian);
}

/* The corners of a straight cell. A quadrilateral is extruded by one. */
static void GetHexahedron(const HexCellList *list, size_t cell, double x[HEX_MAX_CORNERS][3])
{
  const int corners = 1 << list->dim;

  for (int i = 0; i < HEX_MAX_CORNERS; i++) {
    memcpy(x[i], list->point[cell * corners + (i & (corners - 1))], sizeof(x[i]));
    if (list->dim == 2) x[i][2] = HexCornerCoordinate(i, 2);
  }
}

/* The derivative in direction d does not vary along d. This gives it on 3 by 3 points of the other two directions, the lower one last. */
static inline void SampleDerivative(double x[HEX_MAX_CORNERS][3], int d, double derivative[3][3][3])
{
  for (int edge = 0; edge < 4; edge++) {
    const int     row = 2 * (edge / 2), column = 2 * (edge % 2);
    const double *low  = x[HexFaceCorner(2 * d, edge)];
    const double *high = x[HexFaceCorner(2 * d + 1, edge)];

    for (int c = 0; c < 3; c++) derivative[row][column][c] = high[c] - low[c];
  }
  for (int c = 0; c < 3; c++) {
    derivative[0][1][c] = (derivative[0][0][c] + derivative[0][2][c]) / 2;
    derivative[2][1][c] = (derivative[2][0][c] + derivative[2][2][c]) / 2;
    for (int i = 0; i < 3; i++) derivative[1][i][c] = (derivative[0][i][c] + derivative[2][i][c]) / 2;
  }
}

void HexListSampleStraight(const HexCellList *list, size_t cell, double det[])
{
  const int planes = list->dim == 3 ? 3 : 1;
  double    x[HEX_MAX_CORNERS][3];
  double    derivative[3][3][3][3];

  GetHexahedron(list, cell, x);
  for (int d = 0; d < 3; d++) SampleDerivative(x, d, derivative[d]);
  for (int k = 0; k < planes; k++)
    for (int j = 0; j < 3; j++)
      for (int i = 0; i < 3; i++) {
        const double *const rows[3] = {derivative[0][k][j], derivative[1][k][i], derivative[2][j][i]};

        *det++ = SUMFAC_DETERMINANT(rows);
      }
}

HexBounds HexListBoundCell(const HexCellList *list, size_t cell, double margin)
{
  const size_t nodes  = HexListNodes(list);
  HexBounds    bounds = HexEmptyBounds();

  if (list->order > 1) margin = PetscMax(margin, curvedBulge);
  for (size_t i = 0; i < nodes; i++) HexBoundsInclude(&bounds, list->point[cell * nodes + i]);
  for (int d = 0; d < 3; d++) {
    const double extent = bounds.upper[d] - bounds.lower[d];

    bounds.lower[d] = d < list->dim ? bounds.lower[d] - margin * extent : 0;
    bounds.upper[d] = d < list->dim ? bounds.upper[d] + margin * extent : 0;
  }
  return bounds;
}

/* A straight cell lies within the convex hull of its corners. Each normal is that of the diagonals of a face. */
void HexListGetHull(const HexCellList *list, size_t cell, double slack, HexCellHull *hull)
{
  double x[HEX_MAX_CORNERS][3];

  *hull = (HexCellHull){0};
  if (list->order > 1) return;
  GetHexahedron(list, cell, x);
  memcpy(hull->origin, x[0], sizeof(hull->origin));
  for (int i = 0; i < HEX_MAX_CORNERS; i++) HexSubtract(x[i], hull->origin, x[i]);
  for (int face = 0; face < 2 * list->dim; face++) {
    double diagonal[2][3], normal[3];
    double lowest = 0, highest = 0;

    for (int i = 0; i < 2; i++) HexSubtract(x[HexCornerOnWalk(3, face, i + 2)], x[HexCornerOnWalk(3, face, i)], diagonal[i]);
    HexCrossProduct(diagonal[0], diagonal[1], normal);
    for (int i = 1; i < HEX_MAX_CORNERS; i++) {
      const double height = HexDotProduct(normal, x[i]);

      lowest  = PetscMin(lowest, height);
      highest = PetscMax(highest, height);
    }
    for (int d = 0; d < 3; d++) hull->normal[d][face] = normal[d];
    hull->height[face] = highest + 2 * list->dim * slack * (highest - lowest); /* twice what the slack in all directions can add */
  }
}

/* The change of reference coordinate d that leads from a point to x, to first order. */
static inline double GetNewtonStep(const SumFacPoint *from, const double x[3], int d)
{
  const double *row = from->cofactor[d];

  return (row[0] * (x[0] - from->x[0]) + row[1] * (x[1] - from->x[1]) + row[2] * (x[2] - from->x[2])) / from->det;
}

void HexListPrepareSearch(const HexCellList *list, size_t cell, HexCellSearch *search)
{
  const int nodes = HexListNodes(list);

  *search = (HexCellSearch){.list = list, .cell = cell};
  HexListEvaluate(list, cell, (double[]){0.5, 0.5, 0.5}, &search->centre);
  if (!(search->centre.det > 0)) return;
  for (int i = 0; i < nodes; i++) {
    int digit[3];

    SumFacDigits(list->dim, list->order + 1, i, digit);
    for (int d = 0; d < list->dim; d++) {
      const double miss = 0.5 + GetNewtonStep(&search->centre, list->point[cell * nodes + i], d) - (double)digit[d] / list->order;

      search->bend = PetscMax(search->bend, fabs(miss));
    }
  }
}

/* Newton's method, held within the cell, as the map may fold outside it. */
bool HexListLocate(const HexCellSearch *search, const double x[3], double slack, double reference[3], SumFacPoint *point)
{
  const HexCellList *list      = search->list;
  double             curvature = 6 * search->bend; /* the error after a step is at most this times the square of the step */

  *point = search->centre;
  for (int d = 0; d < 3; d++) reference[d] = 0.5;
  for (int step = 0; step < MOST_NEWTON_STEPS; step++) {
    double moved   = 0; /* by this step */
    double outside = 0; /* how far beyond the cell it would have gone */

    if (!(point->det > 0)) return false;
    for (int d = 0; d < list->dim; d++) {
      const double before = reference[d];
      const double next   = before + GetNewtonStep(point, x, d);

      reference[d] = PetscClipInterval(next, 0, 1);
      moved        = PetscMax(moved, fabs(reference[d] - before));
      outside      = PetscMax(outside, fabs(next - reference[d]));
    }
    if (moved <= slack / 10) return outside <= slack; /* converged */
    if (outside > slack + curvature * moved * moved) return false;
    if (step == 0) curvature *= 2 * list->order; /* away from the centre, the cell may bend more sharply */
    HexListEvaluate(list, search->cell, reference, point);
  }
  return false;
}
