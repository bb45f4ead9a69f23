/* The factors G, A and G^T of the HDG form on cells of any shape, by sum factorization. kernel/hdg.h defines them and their arguments. */
#pragma once

#include "kernel/evenodd.h"
#include "kernel/hdg.h"
#include "kernel/strides.h"

static void SetUpHDGElement(int dim, const SumFacRule *gauss, bool tensor, SumFacHDGElement *element)
{
  const int        n      = gauss->n;
  const SumFacRule lowEnd = {.n = 1, .x = {0}};
  double           lift[SUMFAC_MAX_NODES], weight[SUMFAC_MAX_CELL];
  SumFacTable      table;

  *element =
    (SumFacHDGElement){.dim = dim, .nodes = n, .points = SumFacPower(n, dim), .facePoints = SumFacPower(n, dim - 1), .kappaIsTensor = tensor};
  SumFacTabulate(gauss, gauss, &table);
  FoldMatrix(n, table.slope, false, element->storage.derive);
  FoldMatrix(n, table.slope, true, element->storage.deriveAdjoint);
  StoreAsReals(n * n, table.slope, element->storage.slope);
  SumFacTabulate(gauss, &lowEnd, &table);
  for (int i = 0; i < n; i++) lift[i] = table.value[i] / gauss->weight[i];
  StoreAsReals(n, table.value, element->storage.end);
  StoreAsReals(n, lift, element->storage.lift);
  SumFacTensorWeights(dim, gauss, weight);
  StoreAsReals(element->points, weight, element->storage.weight);
  SumFacTensorWeights(dim - 1, gauss, weight);
  StoreAsReals(element->facePoints, weight, element->storage.faceWeight);
}

/* The step from the numbers of one point inside a cell to those of the next. */
INLINE ptrdiff_t PointStep(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry)
{
  return geometry->uniform ? 0 : SumFacHDGNumbersPerPoint(element);
}

/* The lines of a cell in one direction. Line l ends at point l of the low and of the high face. */
typedef struct {
  const SumFacHDGElement *element;
  ptrdiff_t               stride;     /* along a line */
  ptrdiff_t               fast, slow; /* from line to line; see kernel/strides.h */
  ptrdiff_t               faceStep;   /* from the numbers of one point of a face to those of the next */
  const Lanes            *numbers[2]; /* [low, high]: n dS and tau dS */
  Lanes                  *trace[2];   /* [low, high] */
} CellLines;

static CellLines GetCellLines(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, int d, Lanes trace[])
{
  const ptrdiff_t facePoints = element->facePoints;
  const ptrdiff_t perPoint   = element->dim + 1;
  const ptrdiff_t perFace    = geometry->uniform ? perPoint : perPoint * facePoints;
  const ptrdiff_t lowFace    = (ptrdiff_t)2 * d;
  const Lanes    *lowNumbers = (const Lanes *)geometry->numbers + SumFacHDGFacesStart(element, geometry->uniform) + lowFace * perFace;

  return (CellLines){
    .element  = element,
    .stride   = SumFacPower(element->nodes, d),
    .fast     = FastStride(element->nodes, d),
    .slow     = SlowStride(element->nodes, d),
    .faceStep = geometry->uniform ? 0 : perPoint,
    .numbers  = {lowNumbers, lowNumbers + perFace},
    .trace    = {trace + lowFace * facePoints, trace + (lowFace + 1) * facePoints},
  };
}

INLINE ptrdiff_t LineStart(const int n, const CellLines *lines, unsigned line)
{
  return (line % n) * lines->fast + (line / n) * lines->slow;
}

/* The values at the low and the high end of a line. */
INLINE void ExtrapolateToEnds(const int n, const Real end[], const Lanes *line, ptrdiff_t stride, Lanes value[2])
{
  value[0] = (Lanes){0};
  value[1] = (Lanes){0};
  UNROLL
  for (int i = 0; i < n; i++) {
    value[0] += end[i] * line[i * stride];
    value[1] += end[n - 1 - i] * line[i * stride];
  }
}

/* The transpose of ExtrapolateToEnds(); it adds to the line. */
INLINE void AddFromEnds(const int n, const Real end[], Lanes low, Lanes high, Lanes *line, ptrdiff_t stride)
{
  UNROLL
  for (int i = 0; i < n; i++) line[i * stride] = line[i * stride] + end[i] * low + end[n - 1 - i] * high;
}

/* Subtracts u from the two traces, and takes its derivative along the lines unless `slope` is NULL. */
INLINE void DeriveLines(const int n, const CellLines lines, const Lanes *restrict u, Lanes *restrict slope)
{
  const int   count  = lines.element->facePoints;
  const Real *end    = (const Real *)lines.element->storage.end;
  const Real *derive = (const Real *)lines.element->storage.derive;

  for (int l = 0; l < count; l++) {
    const ptrdiff_t start = LineStart(n, &lines, l);
    Lanes           value[2];

    ExtrapolateToEnds(n, end, u + start, lines.stride, value);
    if (slope) MultiplyLine(n, SKEW, OVERWRITE, derive, u + start, lines.stride, slope + start, lines.stride);
    lines.trace[0][l] -= value[0];
    lines.trace[1][l] -= value[1];
  }
}

/* Adds the lifting of jump n dS to each component of g. */
INLINE void LiftJumps(const int n, const CellLines lines, Lanes *restrict g)
{
  const ptrdiff_t dim    = lines.element->dim;
  const ptrdiff_t points = lines.element->points;
  const int       count  = lines.element->facePoints;
  const Real     *lift   = (const Real *)lines.element->storage.lift;

  for (int l = 0; l < count; l++) {
    const Lanes  lowJump    = lines.trace[0][l];
    const Lanes  highJump   = lines.trace[1][l];
    const Lanes *lowNormal  = lines.numbers[0] + l * lines.faceStep;
    const Lanes *highNormal = lines.numbers[1] + l * lines.faceStep;

    for (ptrdiff_t c = 0; c < dim; c++)
      AddFromEnds(n, lift, lowNormal[c] * lowJump, highNormal[c] * highJump, g + c * points + LineStart(n, &lines, l), lines.stride);
  }
}

/* Turns the jump on the two faces into weight (tau jump + p . n) dS. */
INLINE void ComputeNormalFluxes(const int n, const CellLines lines, const Lanes *restrict p)
{
  const ptrdiff_t dim    = lines.element->dim;
  const ptrdiff_t points = lines.element->points;
  const int       count  = lines.element->facePoints;
  const Real     *end    = (const Real *)lines.element->storage.end;

  for (int l = 0; l < count; l++) {
    const Lanes *low      = lines.numbers[0] + l * lines.faceStep;
    const Lanes *high     = lines.numbers[1] + l * lines.faceStep;
    const Real   weight   = ((const Real *)lines.element->storage.faceWeight)[l];
    Lanes        lowFlux  = low[dim] * lines.trace[0][l];
    Lanes        highFlux = high[dim] * lines.trace[1][l];

    for (ptrdiff_t c = 0; c < dim; c++) {
      Lanes value[2];

      ExtrapolateToEnds(n, end, p + c * points + LineStart(n, &lines, l), lines.stride, value);
      lowFlux += low[c] * value[0];
      highFlux += high[c] * value[1];
    }
    lines.trace[0][l] = weight * lowFlux;
    lines.trace[1][l] = weight * highFlux;
  }
}

/* The transpose of DeriveLines(); it adds to `tested`. */
INLINE void DeriveLinesTranspose(const int n, const CellLines lines, const Lanes *restrict p, Lanes *restrict tested)
{
  const int   count         = lines.element->facePoints;
  const Real *end           = (const Real *)lines.element->storage.end;
  const Real *deriveAdjoint = (const Real *)lines.element->storage.deriveAdjoint;

  for (int l = 0; l < count; l++) {
    const ptrdiff_t start = LineStart(n, &lines, l);

    MultiplyLine(n, SKEW, ADD, deriveAdjoint, p + start, lines.stride, tested + start, lines.stride);
    AddFromEnds(n, end, -lines.trace[0][l], -lines.trace[1][l], tested + start, lines.stride);
  }
}

/* g = cofactors^T g at each point, from reference derivatives to physical ones. The transpose is g = weight cofactors g. */
INLINE void MultiplyByCofactors(const int dim, const bool transpose, const SumFacHDGElement *element, const SumFacHDGGeometry *geometry,
                                Lanes *restrict g)
{
  const ptrdiff_t points = element->points;
  const ptrdiff_t step   = PointStep(element, geometry);
  const Real     *weight = (const Real *)element->storage.weight;

  for (ptrdiff_t q = 0; q < points; q++) {
    const Lanes *cofactor = (const Lanes *)geometry->numbers + q * step;
    Lanes        sum[3]   = {{0}};

    UNROLL
    for (int i = 0; i < dim; i++) {
      UNROLL
      for (int j = 0; j < dim; j++) sum[i] += cofactor[transpose ? i * dim + j : j * dim + i] * g[j * points + q];
    }
    UNROLL
    for (int i = 0; i < dim; i++) g[i * points + q] = transpose ? weight[q] * sum[i] : sum[i];
  }
}

static void ComputeGradient(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, const void *u, void *trace, void *gradient)
{
  const int       dim    = element->dim;
  const ptrdiff_t points = element->points;
  Lanes          *g      = gradient;

  if (u) {
    for (int d = 0; d < dim; d++) {
      Lanes *slope = g ? g + d * points : NULL;

      WITH_CONSTANT_NODES(element->nodes, DeriveLines, GetCellLines(element, geometry, d, trace), u, slope);
    }
  }
  if (!g) return;
  if (!u) memset(g, 0, sizeof(Lanes) * dim * points);
  else if (dim == 2) MultiplyByCofactors(2, false, element, geometry, g);
  else MultiplyByCofactors(3, false, element, geometry, g);
  for (int d = 0; d < dim; d++) WITH_CONSTANT_NODES(element->nodes, LiftJumps, GetCellLines(element, geometry, d, trace), g);
}

static void ComputeDivergence(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, void *flux, const void *solution, void *jump,
                              void *result)
{
  const int       dim      = element->dim;
  const ptrdiff_t points   = element->points;
  const ptrdiff_t step     = PointStep(element, geometry);
  const Real     *weight   = (const Real *)element->storage.weight;
  const Lanes    *reaction = (const Lanes *)geometry->numbers + SumFacHDGNumbersPerPoint(element) - 1; /* c det */
  const Lanes    *u        = solution;
  Lanes          *p        = flux;
  Lanes          *tested   = result;

  for (int d = 0; d < dim; d++) WITH_CONSTANT_NODES(element->nodes, ComputeNormalFluxes, GetCellLines(element, geometry, d, jump), p);
  if (!tested) return;
  if (dim == 2) MultiplyByCofactors(2, true, element, geometry, p);
  else MultiplyByCofactors(3, true, element, geometry, p);
  for (ptrdiff_t q = 0; q < points; q++) tested[q] = u ? weight[q] * reaction[q * step] * u[q] : (Lanes){0};
  for (int d = 0; d < dim; d++)
    WITH_CONSTANT_NODES(element->nodes, DeriveLinesTranspose, GetCellLines(element, geometry, d, jump), p + d * points, tested);
}

/* g = A^-1 weight g, which is kappa / det times g. With `weighted`, g has the weight already. */
static void MultiplyByKappa(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, bool weighted, void *gradient)
{
  const int       dim    = element->dim;
  const ptrdiff_t points = element->points;
  const ptrdiff_t step   = PointStep(element, geometry);
  const Real     *weight = (const Real *)element->storage.weight;
  const Lanes    *kappa  = (const Lanes *)geometry->numbers + (ptrdiff_t)dim * dim;
  Lanes          *g      = gradient;

  if (weighted) {
    for (ptrdiff_t c = 0; c < dim; c++)
      for (ptrdiff_t q = 0; q < points; q++) g[c * points + q] /= weight[q];
  }
  if (!element->kappaIsTensor) {
    for (ptrdiff_t c = 0; c < dim; c++)
      for (ptrdiff_t q = 0; q < points; q++) g[c * points + q] *= kappa[q * step];
    return;
  }
  for (ptrdiff_t q = 0; q < points; q++) {
    const Lanes *tensor = kappa + q * step;
    Lanes        sum[3] = {{0}};

    for (int i = 0; i < dim; i++)
      for (int j = 0; j < dim; j++) sum[i] += tensor[SumFacTensorIndex(dim, i, j)] * g[j * points + q];
    for (int i = 0; i < dim; i++) g[i * points + q] = sum[i];
  }
}

/* x = tensor^-1 x by Gauss-Jordan elimination. Cramer's rule would overflow or underflow long before the tensor itself does. */
static void SolveTensor(int dim, const Lanes tensor[], Lanes x[3])
{
  Lanes matrix[3][3];

  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++) matrix[i][j] = tensor[SumFacTensorIndex(dim, i, j)];
  for (int p = 0; p < dim; p++) {
    const Lanes inversePivot = 1 / matrix[p][p];

    x[p] *= inversePivot;
    for (int j = p + 1; j < dim; j++) matrix[p][j] *= inversePivot;
    for (int i = 0; i < dim; i++) {
      if (i == p) continue;
      x[i] -= matrix[i][p] * x[p];
      for (int j = p + 1; j < dim; j++) matrix[i][j] -= matrix[i][p] * matrix[p][j];
    }
  }
}

/* g = A flux - weight g. */
static void ComputeFluxResidual(const SumFacHDGElement *element, const SumFacHDGGeometry *geometry, const void *fluxArray, void *gradient)
{
  const int       dim    = element->dim;
  const ptrdiff_t points = element->points;
  const ptrdiff_t step   = PointStep(element, geometry);
  const Real     *weight = (const Real *)element->storage.weight;
  const Lanes    *kappa  = (const Lanes *)geometry->numbers + (ptrdiff_t)dim * dim;
  const Lanes    *flux   = fluxArray;
  Lanes          *g      = gradient;

  for (ptrdiff_t q = 0; q < points; q++) {
    const Lanes scale = element->kappaIsTensor ? Broadcast(1) : 1 / kappa[q * step];
    Lanes       overKappa[3];

    for (int c = 0; c < dim; c++) overKappa[c] = scale * flux[c * points + q];
    if (element->kappaIsTensor) SolveTensor(dim, kappa + q * step, overKappa);
    for (int c = 0; c < dim; c++) g[c * points + q] = weight[q] * (overKappa[c] - g[c * points + q]);
  }
}
