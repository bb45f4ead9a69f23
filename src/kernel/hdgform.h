/* The factors of the HDG form on any cell, by sum factorization. */
#pragma once

#include "kernel/evenodd.h"
#include "kernel/hdg.h"

static void SetUpHDGElement(int dim, const SumFacRule *gauss, bool tensor, SumFacHDGElement *element)
{
  const int   n = gauss->n;
  double      weight[SUMFAC_MAX_CELL];
  SumFacTable table;

  *element = (SumFacHDGElement){.dim = dim, .nodes = n, .points = SumFacPower(n, dim), .facePoints = SumFacPower(n, dim - 1), .tensor = tensor};
  SumFacTabulate(gauss, gauss, &table);
  FoldMatrix(n, table.slope, false, element->storage.derive);
  FoldMatrix(n, table.slope, true, element->storage.deriveAdjoint);
  SumFacTabulate(gauss, &(SumFacRule){1, {0}, {1}}, &table);
  for (int i = 0; i < n; i++) {
    ((Real *)element->storage.end)[i]  = (Real)table.value[i];
    ((Real *)element->storage.lift)[i] = (Real)(table.value[i] / gauss->weight[i]);
  }
  SumFacTensorWeights(dim, gauss, weight);
  for (int i = 0; i < element->points; i++) ((Real *)element->storage.weight)[i] = (Real)weight[i];
  SumFacTensorWeights(dim - 1, gauss, weight);
  for (int i = 0; i < element->facePoints; i++) ((Real *)element->storage.faceWeight)[i] = (Real)weight[i];
}

/* The lines of a cell in one direction, and the two faces where they end. */
typedef struct {
  const SumFacHDGElement *element;
  ptrdiff_t               stride, across[2], step;
  const Lanes            *face[2]; /* their geometry, `step` apart */
  Lanes                  *trace[2];
} Lines;

static Lines LinesOf(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, ptrdiff_t d, Lanes trace[])
{
  const ptrdiff_t n = element->nodes, m = element->facePoints, slots = element->dim + 1, perFace = geometry->uniform ? slots : slots * m;
  const Lanes    *low = (const Lanes *)geometry->numbers + SumFacHDGFacesStart(element, geometry->uniform) + 2 * d * perFace;

  return (Lines){element,
                 SumFacPower((int)n, (int)d),
                 {d == 0 ? n : 1, d == 2 ? n : n * n},
                 geometry->uniform ? 0 : slots,
                 {low, low + perFace},
                 {trace + 2 * d * m, trace + (2 * d + 1) * m}};
}

INLINE ptrdiff_t LineStart(const int n, const Lines *lines, unsigned line)
{
  return line % n * lines->across[0] + line / n * lines->across[1];
}

INLINE void EndValues(const int n, const Real end[], const Lanes *line, ptrdiff_t stride, Lanes value[2])
{
  value[0] = value[1] = (Lanes){0};
  UNROLL
  for (int i = 0; i < n; i++) {
    value[0] += end[i] * line[i * stride];
    value[1] += end[n - 1 - i] * line[i * stride];
  }
}

INLINE void AddFromEnds(const int n, const Real end[], Lanes low, Lanes high, Lanes *line, ptrdiff_t stride)
{
  UNROLL
  for (int i = 0; i < n; i++) line[i * stride] = line[i * stride] + end[i] * low + end[n - 1 - i] * high;
}

INLINE void DeriveLines(const int n, const Lines lines, const Lanes *restrict u, Lanes *restrict slope)
{
  for (int l = 0, count = lines.element->facePoints; l < count; l++) {
    const ptrdiff_t start = LineStart(n, &lines, l);
    Lanes           value[2];

    EndValues(n, (const Real *)lines.element->storage.end, u + start, lines.stride, value);
    if (slope) MultiplyLine(n, -1, false, (const Real *)lines.element->storage.derive, u + start, lines.stride, slope + start, lines.stride);
    lines.trace[0][l] -= value[0];
    lines.trace[1][l] -= value[1];
  }
}

INLINE void LiftLines(const int n, const Lines lines, Lanes *restrict g)
{
  const ptrdiff_t dim = lines.element->dim, points = lines.element->points;

  for (int l = 0, count = lines.element->facePoints; l < count; l++) {
    const Lanes low = lines.trace[0][l], high = lines.trace[1][l];

    for (ptrdiff_t c = 0, at = l * lines.step; c < dim; c++)
      AddFromEnds(n, (const Real *)lines.element->storage.lift, lines.face[0][at + c] * low, lines.face[1][at + c] * high,
                  g + c * points + LineStart(n, &lines, l), lines.stride);
  }
}

INLINE void FluxLines(const int n, const Lines lines, const Lanes *restrict p)
{
  const ptrdiff_t dim = lines.element->dim, points = lines.element->points;

  for (int l = 0, count = lines.element->facePoints; l < count; l++) {
    const Lanes *low = lines.face[0] + l * lines.step, *high = lines.face[1] + l * lines.step;
    const Real   weight = ((const Real *)lines.element->storage.faceWeight)[l];
    Lanes        sum[2] = {low[dim] * lines.trace[0][l], high[dim] * lines.trace[1][l]}, value[2];

    for (ptrdiff_t c = 0; c < dim; c++) {
      EndValues(n, (const Real *)lines.element->storage.end, p + c * points + LineStart(n, &lines, l), lines.stride, value);
      sum[0] += low[c] * value[0];
      sum[1] += high[c] * value[1];
    }
    lines.trace[0][l] = weight * sum[0];
    lines.trace[1][l] = weight * sum[1];
  }
}

INLINE void TestLines(const int n, const Lines lines, const Lanes *restrict p, Lanes *restrict tested)
{
  for (int l = 0, count = lines.element->facePoints; l < count; l++) {
    const ptrdiff_t start = LineStart(n, &lines, l);

    MultiplyLine(n, -1, true, (const Real *)lines.element->storage.deriveAdjoint, p + start, lines.stride, tested + start, lines.stride);
    AddFromEnds(n, (const Real *)lines.element->storage.end, -lines.trace[0][l], -lines.trace[1][l], tested + start, lines.stride);
  }
}

/* From reference derivatives to physical ones, or the transpose with the weights. */
INLINE void TurnPoints(const int dim, const bool transpose, const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, Lanes *restrict g)
{
  const ptrdiff_t points = element->points, step = geometry->uniform ? 0 : SumFacHDGPointSlots(element);
  const Lanes    *cofactor = geometry->numbers;

  for (ptrdiff_t q = 0; q < points; q++, cofactor += step) {
    Lanes sum[3] = {{0}};

    UNROLL
    for (int i = 0; i < dim * dim; i++) sum[i / dim] += cofactor[transpose ? i : i % dim * dim + i / dim] * g[i % dim * points + q];
    UNROLL
    for (int i = 0; i < dim; i++) g[i * points + q] = transpose ? ((const Real *)element->storage.weight)[q] * sum[i] : sum[i];
  }
}

static void Gradient(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, const void *u, void *trace, void *storage)
{
  const ptrdiff_t dim = element->dim;
  Lanes          *g   = storage;

  for (int d = 0; u && d < dim; d++)
    WITH_CONSTANT_NODES(element->nodes, DeriveLines, LinesOf(element, geometry, d, trace), u, g ? g + (ptrdiff_t)d * element->points : NULL);
  if (!g) return;
  if (!u) memset(g, 0, sizeof(Lanes) * dim * element->points);
  else if (dim == 2) TurnPoints(2, false, element, geometry, g);
  else TurnPoints(3, false, element, geometry, g);
  for (int d = 0; d < dim; d++) WITH_CONSTANT_NODES(element->nodes, LiftLines, LinesOf(element, geometry, d, trace), g);
}

static void Divergence(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, void *p, const void *u, void *jump, void *storage)
{
  const ptrdiff_t dim = element->dim, points = element->points, slots = SumFacHDGPointSlots(element), step = geometry->uniform ? 0 : slots;
  const Lanes    *mass   = (const Lanes *)geometry->numbers + slots - 1;
  Lanes          *tested = storage;

  for (int d = 0; d < dim; d++) WITH_CONSTANT_NODES(element->nodes, FluxLines, LinesOf(element, geometry, d, jump), p);
  if (!tested) return;
  if (dim == 2) TurnPoints(2, true, element, geometry, p);
  else TurnPoints(3, true, element, geometry, p);
  for (ptrdiff_t q = 0; q < points; q++)
    tested[q] = u ? ((const Real *)element->storage.weight)[q] * mass[q * step] * ((const Lanes *)u)[q] : (Lanes){0};
  for (int d = 0; d < dim; d++) WITH_CONSTANT_NODES(element->nodes, TestLines, LinesOf(element, geometry, d, jump), (Lanes *)p + d * points, tested);
}

static void Conduct(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, bool weighted, void *storage)
{
  const int       dim    = element->dim;
  const bool      tensor = element->tensor;
  const ptrdiff_t points = element->points, step = geometry->uniform ? 0 : SumFacHDGPointSlots(element);
  const Lanes    *kappa = (const Lanes *)geometry->numbers + (ptrdiff_t)dim * dim;
  Lanes          *g     = storage;

  for (ptrdiff_t c = 0; weighted && c < dim; c++)
    for (ptrdiff_t q = 0; q < points; q++) g[c * points + q] /= ((const Real *)element->storage.weight)[q];
  for (ptrdiff_t c = 0; !tensor && c < dim; c++)
    for (ptrdiff_t q = 0; q < points; q++) g[c * points + q] *= kappa[q * step];
  for (ptrdiff_t q = 0; tensor && q < points; q++, kappa += step) {
    Lanes sum[3] = {{0}};

    for (int i = 0; i < dim; i++)
      for (int j = 0; j < dim; j++) sum[i] += kappa[SumFacTensorIndex(dim, i, j)] * g[j * points + q];
    for (int i = 0; i < dim; i++) g[i * points + q] = sum[i];
  }
}

/* By elimination, which stays in range wherever the tensor does. */
static void SolveTensor(int dim, const Lanes tensor[], Lanes x[3])
{
  Lanes rest[3][3];

  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++) rest[i][j] = tensor[SumFacTensorIndex(dim, i, j)];
  for (int p = 0; p < dim; p++) {
    const Lanes inverse = 1 / rest[p][p];

    x[p] *= inverse;
    for (int j = p + 1; j < dim; j++) rest[p][j] *= inverse;
    for (int i = 0; i < dim; i++) {
      if (i == p) continue;
      x[i] -= rest[i][p] * x[p];
      for (int j = p + 1; j < dim; j++) rest[i][j] -= rest[i][p] * rest[p][j];
    }
  }
}

static void Resist(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, const void *flux, void *storage)
{
  const int       dim    = element->dim;
  const ptrdiff_t points = element->points, step = geometry->uniform ? 0 : SumFacHDGPointSlots(element);
  const Lanes    *kappa = (const Lanes *)geometry->numbers + (ptrdiff_t)dim * dim, *q = flux;
  Lanes          *g = storage;

  for (ptrdiff_t p = 0; p < points; p++, kappa += step) {
    const Lanes scale = element->tensor ? 1 + (Lanes){0} : 1 / kappa[0];
    Lanes       x[3];

    for (int c = 0; c < dim; c++) x[c] = scale * q[c * points + p];
    if (element->tensor) SolveTensor(dim, kappa, x);
    for (int c = 0; c < dim; c++) g[c * points + p] = ((const Real *)element->storage.weight)[p] * (x[c] - g[c * points + p]);
  }
}
