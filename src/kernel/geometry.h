/*
  Positions and metric terms of one cell per lane, by sum factorization: plane by plane and line by line, so that the position and its
  slopes share their partial sums. A polynomial is taken about its first node, so a mesh far from the origin keeps its digits.
*/
#pragma once

#include "basis/dense.h"
#include "kernel/runs.h"

enum {
  POINT_SIZE = sizeof(SumFacPoint) / sizeof(double) /* the numbers of a point */
};

/* A SumFacPoint in each lane. */
typedef struct {
  Lanes x[3], det, cofactor[3][3];
} PointLanes;

/* The Lagrange polynomials at the points of one direction, as [point][node]. Each lane's cell covers another part of its polynomial. */
typedef struct {
  int   points;
  Lanes value[SUMFAC_MAX_POINTS][SUMFAC_MAX_NODES], slope[SUMFAC_MAX_POINTS][SUMFAC_MAX_NODES];
} TableLanes;

/* The mapping along one line in x. */
typedef struct {
  Lanes position[3 * SUMFAC_MAX_NODES]; /* [coordinate][node] */
  Lanes slopeInY[3 * SUMFAC_MAX_NODES]; /* likewise */
  Lanes slopeInZ[3 * SUMFAC_MAX_NODES]; /* likewise */
} LineLanes;

/* The cells that are being evaluated, one in each lane. */
typedef struct {
  int        dim;
  bool       metric; /* it is wanted, besides the positions */
  Lanes      origin[3];
  Lanes      coordinates[3 * SUMFAC_MAX_CELL]; /* less the origin, as [coordinate][node] */
  TableLanes table[3];                         /* by direction */
  Real      *point[LANES];                     /* where the next line of each lane goes */
} MapLanes;

/* The Lagrange polynomials of n nodes at the points start + length * x of a rule. The slopes are by x. */
INLINE void TabulateLanes(const int n, const SumFacRule *nodes, const SumFacRule *rule, Lanes start, Lanes length, TableLanes *table)
{
  table->points = rule->n;
  for (int i = 0; i < n; i++) {
    double denominator = 1;

    for (int j = 0; j < n; j++)
      if (j != i) denominator *= nodes->x[i] - nodes->x[j];
    for (int q = 0; q < rule->n; q++) {
      const Lanes x     = start + length * rule->x[q];
      Lanes       value = Broadcast(1);
      Lanes       slope = {0};

      for (int j = 0; j < n; j++) {
        if (j == i) continue;
        slope = slope * (x - nodes->x[j]) + value; /* the product rule */
        value *= x - nodes->x[j];
      }
      table->value[q][i] = value / denominator;
      table->slope[q][i] = length * slope / denominator;
    }
  }
}

/* out[c][i] = sum over j of weight[j] in[c][j][i], for the three coordinates c. */
INLINE void ContractSlowest(const int n, const int inner, const Lanes weight[], const Lanes *restrict in, Lanes *restrict out)
{
  Lanes local[SUMFAC_MAX_NODES]; /* a copy cannot alias the output, so it stays in registers */

  UNROLL
  for (int j = 0; j < n; j++) local[j] = weight[j];
  for (ptrdiff_t c = 0; c < 3; c++)
    for (ptrdiff_t i = 0; i < inner; i++) {
      const Lanes *column = in + c * n * inner + i;
      Lanes        sum    = local[0] * column[0];

      UNROLL
      for (ptrdiff_t j = 1; j < n; j++) sum += local[j] * column[j * inner];
      out[c * inner + i] = sum;
    }
}

/* The cofactors and the determinant of a Jacobian, which is [direction][coordinate]. */
INLINE void ComputeMetric(int dim, Lanes jacobian[3][3], PointLanes *point)
{
  if (dim == 2) jacobian[2][2] = Broadcast(1);
  UNROLL
  for (int direction = 0; direction < 3; direction++) {
    UNROLL
    for (int c = 0; c < 3; c++) point->cofactor[direction][c] = SUMFAC_COFACTOR(jacobian, direction, c);
  }
  point->det = SUMFAC_DETERMINANT(jacobian);
}

/* Appends a line of points to the output of each lane. */
static void StoreLine(const PointLanes point[], int points, MapLanes *map)
{
  if (map->metric) {
    ScatterRuns(IN_ORDER, OVERWRITE, (const Lanes *)point, NULL, POINT_SIZE * points, map->point);
  } else {
    for (ptrdiff_t q = 0; q < points; q++)
      for (int l = 0; l < LANES; l++)
        for (int c = 0; c < 3; c++) map->point[l][q * POINT_SIZE + c] = point[q].x[c][l];
  }
  for (int l = 0; l < LANES; l++) map->point[l] += (ptrdiff_t)POINT_SIZE * points;
}

/* Evaluates and stores the points of one line. */
INLINE void MapLine(const int n, const LineLanes *line, MapLanes *map)
{
  const TableLanes *table = &map->table[0];
  PointLanes        point[SUMFAC_MAX_POINTS];

  for (int q = 0; q < table->points; q++) {
    Lanes jacobian[3][3];

    ContractSlowest(n, 1, table->value[q], line->position, point[q].x);
    for (int c = 0; c < 3; c++) point[q].x[c] += map->origin[c];
    if (!map->metric) continue;
    ContractSlowest(n, 1, table->slope[q], line->position, jacobian[0]);
    ContractSlowest(n, 1, table->value[q], line->slopeInY, jacobian[1]);
    ContractSlowest(n, 1, table->value[q], line->slopeInZ, jacobian[2]);
    ComputeMetric(map->dim, jacobian, &point[q]);
  }
  StoreLine(point, table->points, map);
}

/* Evaluates and stores the points of one plane. Both arrays are [coordinate][node of the plane]. */
INLINE void MapPlane(const int n, const Lanes position[], const Lanes slopeInZ[], MapLanes *map)
{
  const TableLanes *table = &map->table[1];
  LineLanes         line;

  for (int q = 0; q < table->points; q++) {
    ContractSlowest(n, n, table->value[q], position, line.position);
    if (map->metric) {
      ContractSlowest(n, n, table->slope[q], position, line.slopeInY);
      ContractSlowest(n, n, table->value[q], slopeInZ, line.slopeInZ);
    }
    MapLine(n, &line, map);
  }
}

/* Evaluates and stores all points. A 2D cell is a single plane. */
INLINE void MapGrid(const int n, const SumFacRule *nodes, const SumFacRule rule[], const Lanes start[], Lanes length, MapLanes *map)
{
  const int planes = map->dim == 3 ? rule[2].n : 1;
  Lanes     position[3 * SUMFAC_MAX_FACE], slopeInZ[3 * SUMFAC_MAX_FACE];

  for (int d = 0; d < map->dim; d++) TabulateLanes(n, nodes, &rule[d], start[d], length, &map->table[d]);
  if (map->dim == 2) {
    memcpy(position, map->coordinates, sizeof(Lanes) * 3 * n * n);
    memset(slopeInZ, 0, sizeof(Lanes) * 3 * n * n);
  }
  for (int q = 0; q < planes; q++) {
    if (map->dim == 3) ContractSlowest(n, n * n, map->table[2].value[q], map->coordinates, position);
    if (map->dim == 3 && map->metric) ContractSlowest(n, n * n, map->table[2].slope[q], map->coordinates, slopeInZ);
    MapPlane(n, position, slopeInZ, map);
  }
}

/* Fills point[cell] at the tensor product of rule[0..dim), for at most LANES cells. Spare lanes repeat the last cell. */
static void MapCells(int dim, const SumFacRule *nodes, int cells, const SumFacCellMap cellMap[], const SumFacRule rule[], bool metric,
                     SumFacPoint *const point[])
{
  const ptrdiff_t count    = SumFacPower(nodes->n, dim);
  Lanes           start[3] = {{0}};
  Lanes           length   = {0};
  Real           *coordinates[LANES];
  MapLanes        map;

  map.dim    = dim;
  map.metric = metric;
  for (int l = 0; l < LANES; l++) {
    const int cell = l < cells ? l : cells - 1;

    coordinates[l] = (Real *)cellMap[cell].coordinates;
    map.point[l]   = (Real *)point[cell];
    length[l]      = cellMap[cell].length;
    for (int d = 0; d < 3; d++) {
      start[d][l]      = cellMap[cell].start[d];
      map.origin[d][l] = cellMap[cell].origin[d];
    }
  }
  GatherRuns(IN_ORDER, coordinates, 0, dim * (int)count, NULL, map.coordinates);
  if (dim == 2) memset(map.coordinates + 2 * count, 0, sizeof(Lanes) * count);
  for (ptrdiff_t c = 0; c < dim; c++) {
    const Lanes firstNode = map.coordinates[c * count];

    map.origin[c] += firstNode;
    for (ptrdiff_t i = 0; i < count; i++) map.coordinates[c * count + i] -= firstNode;
  }
  WITH_CONSTANT_NODES(nodes->n, MapGrid, nodes, rule, start, length, &map);
}
