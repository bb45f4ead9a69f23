/*
  Single columns of the HDG form. The discrete gradient of a basis function is zero off the lines through its point, so a column costs a
  small part of a product by sum factorization.
*/
#pragma once

#include "kernel/hdgform.h"

/* A column while it is summed. */
typedef struct {
  const SumFacHDGElement  *element;
  const SumFacHDGGeometry *geometry;
  CellLines                lines[3]; /* [direction]; their traces are the rows of the trace */
  Lanes                   *tested;   /* the rows of u */
} FormColumn;

/* The two directions other than d, in ascending order. */
INLINE int FastDirection(int d)
{
  return d == 0 ? 1 : 0;
}

INLINE int SlowDirection(int d)
{
  return d == 2 ? 1 : 2;
}

/* The line in direction d through the point with these indices, the third of which is 0 in 2D. */
INLINE ptrdiff_t FindLine(const int n, int d, const int index[3])
{
  return index[FastDirection(d)] + n * index[SlowDirection(d)];
}

/* Tests the fluxes through the two ends of a line with the jumps there. */
INLINE void AddEndFluxes(const int n, const FormColumn *column, int d, ptrdiff_t line, Lanes low, Lanes high)
{
  const CellLines *lines  = &column->lines[d];
  const Real       weight = ((const Real *)column->element->storage.faceWeight)[line];
  const Real      *end    = (const Real *)column->element->storage.end;

  lines->trace[0][line] += weight * low;
  lines->trace[1][line] += weight * high;
  AddFromEnds(n, end, -weight * low, -weight * high, column->tested + LineStart(n, lines, line), lines->stride);
}

/* Adds G^T A^-1 weight g for a g that is zero but at point q. */
INLINE void AddPointGradient(const int n, const FormColumn *column, ptrdiff_t q, const int index[3], const Lanes g[3])
{
  const SumFacHDGElement *element  = column->element;
  const ptrdiff_t         dim      = element->dim;
  const Real             *end      = (const Real *)element->storage.end;
  const Real              weight   = ((const Real *)element->storage.weight)[q];
  const Lanes            *cofactor = (const Lanes *)column->geometry->numbers + q * PointStep(element, column->geometry);
  const Lanes            *kappa    = cofactor + dim * dim;
  Lanes                   p[3]     = {{0}};

  for (int i = 0; i < dim; i++) {
    if (element->kappaIsTensor) {
      for (int j = 0; j < dim; j++) p[i] += kappa[SumFacTensorIndex(element->dim, i, j)] * g[j];
    } else p[i] = kappa[0] * g[i];
  }
  for (int d = 0; d < dim; d++) {
    const CellLines *lines = &column->lines[d];
    const ptrdiff_t  line  = FindLine(n, d, index);
    const Real      *slope = (const Real *)element->storage.slope + (ptrdiff_t)index[d] * n;
    Lanes           *row   = column->tested + q - index[d] * lines->stride;
    Lanes            along = {0}, low = {0}, high = {0};

    for (int c = 0; c < dim; c++) {
      along += cofactor[d * dim + c] * p[c];
      low += lines->numbers[0][line * lines->faceStep + c] * p[c];
      high += lines->numbers[1][line * lines->faceStep + c] * p[c];
    }
    UNROLL
    for (int j = 0; j < n; j++) row[j * lines->stride] += slope[j] * (weight * along);
    AddEndFluxes(n, column, d, line, end[index[d]] * low, end[n - 1 - index[d]] * high);
  }
}

/* What a basis function is on one line. */
typedef struct {
  int  direction;
  int  index[3];                /* of any point on the line */
  Real slope[SUMFAC_MAX_NODES]; /* of u along it */
  Real jump[2];                 /* [low, high] */
} LineFunction;

INLINE void AddLineFunction(const int n, const FormColumn *column, const LineFunction *function)
{
  const SumFacHDGElement *element  = column->element;
  const ptrdiff_t         dim      = element->dim;
  const int               d        = function->direction;
  const CellLines        *lines    = &column->lines[d];
  const ptrdiff_t         line     = FindLine(n, d, function->index);
  const Real             *lift     = (const Real *)element->storage.lift;
  const Lanes            *low      = lines->numbers[0] + line * lines->faceStep;
  const Lanes            *high     = lines->numbers[1] + line * lines->faceStep;
  int                     index[3] = {function->index[0], function->index[1], function->index[2]};

  for (int i = 0; i < n; i++) {
    const ptrdiff_t q        = LineStart(n, lines, line) + i * lines->stride;
    const Lanes    *cofactor = (const Lanes *)column->geometry->numbers + q * PointStep(element, column->geometry) + d * dim;
    const Real      ofLow    = lift[i] * function->jump[0];
    const Real      ofHigh   = lift[n - 1 - i] * function->jump[1];
    Lanes           g[3]     = {{0}};

    for (int c = 0; c < dim; c++) g[c] = function->slope[i] * cofactor[c] + ofLow * low[c] + ofHigh * high[c];
    index[d] = i;
    AddPointGradient(n, column, q, index, g);
  }
  AddEndFluxes(n, column, d, line, function->jump[0] * low[dim], function->jump[1] * high[dim]);
}

static void AddLine(const FormColumn *column, const LineFunction *function)
{
  WITH_CONSTANT_NODES(column->element->nodes, AddLineFunction, column, function);
}

static FormColumn BeginColumn(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, Lanes trace[], Lanes tested[])
{
  FormColumn column = {.element = element, .geometry = geometry, .tested = tested};

  for (int d = 0; d < element->dim; d++) column.lines[d] = GetCellLines(element, geometry, d, trace);
  memset(trace, 0, sizeof(Lanes) * 2 * element->dim * element->facePoints);
  memset(tested, 0, sizeof(Lanes) * element->points);
  return column;
}

static void ComputeSolutionColumn(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, int point, void *trace, void *tested)
{
  const int        n        = element->nodes;
  const Real      *end      = (const Real *)element->storage.end;
  const Real      *slope    = (const Real *)element->storage.slope;
  const Lanes     *reaction = (const Lanes *)geometry->numbers + SumFacHDGNumbersPerPoint(element) - 1;
  const FormColumn column   = BeginColumn(element, geometry, trace, tested);
  LineFunction     function = {.index = {point % n, point / n % n, point / n / n}};

  column.tested[point] = ((const Real *)element->storage.weight)[point] * reaction[point * PointStep(element, geometry)];
  for (int d = 0; d < element->dim; d++) {
    const int node = function.index[d];

    function.direction = d;
    function.jump[0]   = -end[node];
    function.jump[1]   = -end[n - 1 - node];
    for (int i = 0; i < n; i++) function.slope[i] = slope[i * n + node];
    AddLine(&column, &function);
  }
}

static void ComputeTraceColumn(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, int point, void *trace, void *tested)
{
  const int        n        = element->nodes;
  const int        face     = point / element->facePoints;
  const int        line     = point % element->facePoints;
  const int        d        = face / 2;
  const FormColumn column   = BeginColumn(element, geometry, trace, tested);
  LineFunction     function = {.direction = d};

  function.index[FastDirection(d)] = line % n;
  function.index[SlowDirection(d)] = line / n;
  function.jump[face % 2]          = 1;
  AddLine(&column, &function);
}
