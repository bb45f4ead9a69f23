/* The shape of a cell in a list, point by point: its map from the reference cell [0, 1]^d, and the inverse. */
#include "io/import.h"

enum {
  MOST_NEWTON_STEPS = 20
};

/* The Lagrange polynomials on n equally spaced nodes. */
static inline void EvaluateLagrange(int n, double x, double value[], double slope[])
{
  for (int i = 0; i < n; i++) {
    double product = 1, derivative = 0, scale = 1;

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

static void EvaluateCurved(int dim, int n, const double node[][3], const double reference[3], double x[3], double jacobian[3][3])
{
  const int layers = dim == 3 ? n : 1;
  double    value[3][SUMFAC_MAX_NODES], slope[3][SUMFAC_MAX_NODES];

  EvaluateLagrange(1, 0, value[2], slope[2]);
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

static void EvaluateStraight(int dim, const double node[][3], const double reference[3], double x[3], double jacobian[3][3])
{
  const double(*top)[3] = dim == 3 ? node + 4 : node;
  const double u = reference[0], v = reference[1], w = reference[2];

  for (int c = 0; c < 3; c++) {
    double rise[4], corner[4], front, back;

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

static inline void CrossColumns(double jacobian[3][3], int a, int b, double product[3])
{
  product[0] = jacobian[1][a] * jacobian[2][b] - jacobian[2][a] * jacobian[1][b];
  product[1] = jacobian[2][a] * jacobian[0][b] - jacobian[0][a] * jacobian[2][b];
  product[2] = jacobian[0][a] * jacobian[1][b] - jacobian[1][a] * jacobian[0][b];
}

void HexListEvaluate(const HexCellList *list, size_t cell, const double reference[3], SumFacPoint *point)
{
  const double(*node)[3] = (const double(*)[3])list->point + cell * HexListNodes(list);
  double jacobian[3][3];

  if (list->order == 1) EvaluateStraight(list->dim, node, reference, point->x, jacobian);
  else EvaluateCurved(list->dim, list->order + 1, node, reference, point->x, jacobian);
  for (int c = 0; c < 3; c++) point->x[c] += node[0][c];
  if (list->dim == 2) {
    point->x[2] = jacobian[2][0] = jacobian[2][1] = 0;
    jacobian[2][2]                                = 1;
  }
  CrossColumns(jacobian, 1, 2, point->cofactor[0]);
  CrossColumns(jacobian, 2, 0, point->cofactor[1]);
  CrossColumns(jacobian, 0, 1, point->cofactor[2]);
  point->det = jacobian[0][0] * point->cofactor[0][0] + jacobian[1][0] * point->cofactor[0][1] + jacobian[2][0] * point->cofactor[0][2];
}

/* The slope in direction d does not vary along d, so 9 points across hold all its values. A quadrilateral is extruded by one. */
void HexListSampleStraight(const HexCellList *list, size_t cell, double det[])
{
  static const int place[4] = {0, 2, 6, 8}; /* of the four edges among the 9 points */
  const int        corners  = 1 << list->dim;
  double           x[8][3], slope[3][9][3];

  for (int i = 0; i < 8; i++) memcpy(x[i], list->point[cell * corners + (i & (corners - 1))], sizeof(x[i]));
  for (int i = 0; list->dim == 2 && i < 8; i++) x[i][2] = i >> 2;
  for (int d = 0; d < 3; d++) {
    double(*across)[3] = slope[d];

    for (int i = 0; i < 4; i++)
      for (int c = 0; c < 3; c++) across[place[i]][c] = x[HexFaceCorner(2 * d + 1, i)][c] - x[HexFaceCorner(2 * d, i)][c];
    for (int c = 0; c < 3; c++) {
      across[1][c] = (across[0][c] + across[2][c]) / 2;
      across[7][c] = (across[6][c] + across[8][c]) / 2;
      for (int i = 0; i < 3; i++) across[3 + i][c] = (across[i][c] + across[6 + i][c]) / 2;
    }
  }
  for (int k = 0; k < (list->dim == 3 ? 3 : 1); k++)
    for (int j = 0; j < 3; j++)
      for (int i = 0; i < 3; i++) {
        const double *a = slope[0][j + 3 * k], *b = slope[1][i + 3 * k], *c = slope[2][i + 3 * j];

        *det++ = a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) + a[2] * (b[0] * c[1] - b[1] * c[0]);
      }
}

/* The change of reference coordinate d that leads from a point to x, to first order. */
static inline double NewtonStep(const SumFacPoint *from, const double x[3], int d)
{
  const double *row = from->cofactor[d];

  return (row[0] * (x[0] - from->x[0]) + row[1] * (x[1] - from->x[1]) + row[2] * (x[2] - from->x[2])) / from->det;
}

void HexListPrepareSearch(const HexCellList *list, size_t cell, HexCellSearch *search)
{
  const int nodes = HexListNodes(list);

  *search = (HexCellSearch){.list = list, .cell = cell};
  HexListEvaluate(list, cell, (double[]){0.5, 0.5, 0.5}, &search->centre);
  for (int i = 0; i < nodes && search->centre.det > 0; i++) {
    int digit[3];

    SumFacDigits(list->dim, list->order + 1, i, digit);
    for (int d = 0; d < list->dim; d++) {
      const double miss = 0.5 + NewtonStep(&search->centre, list->point[cell * nodes + i], d) - (double)digit[d] / list->order;

      search->bend = PetscMax(search->bend, fabs(miss));
    }
  }
}

/* Newton's method, held within the cell, as the map may fold outside it. */
bool HexListLocate(const HexCellSearch *search, const double x[3], double slack, double reference[3], SumFacPoint *point)
{
  const HexCellList *list      = search->list;
  double             curvature = 6 * search->bend; /* bounds the error after a step by its square */

  *point = search->centre;
  for (int d = 0; d < 3; d++) reference[d] = 0.5;
  for (int step = 0; step < MOST_NEWTON_STEPS && point->det > 0; step++) {
    double moved = 0, outside = 0;

    for (int d = 0; d < list->dim; d++) {
      const double before = reference[d], next = before + NewtonStep(point, x, d);

      reference[d] = PetscClipInterval(next, 0, 1);
      moved        = PetscMax(moved, fabs(reference[d] - before));
      outside      = PetscMax(outside, fabs(next - reference[d]));
    }
    if (moved <= slack / 10) return outside <= slack;
    if (outside > slack + curvature * moved * moved) return false;
    if (step == 0) curvature *= 2 * list->order; /* away from the centre, the cell may bend more sharply */
    HexListEvaluate(list, search->cell, reference, point);
  }
  return false;
}
