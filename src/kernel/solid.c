/*
  A form of d components on one cell with as many points as nodes; see solid.h.

  The values and the derivatives in z are computed for the whole cell. All else goes layer by layer, so that it stays in the first cache:

      derivatives in x and y  ->  metric  ->  gradient, stress and flux at each point  ->  the transposed derivatives

  The sweeps are specialized for the degree, and the loop over the points (kernel/material.h) for the kind of material.
*/
#include "kernel/solid.h"
#include "kernel/evenodd.h"
#include "kernel/material.h"
#include "kernel/places.h"
#include "kernel/strides.h"
#include "tuning.h"

enum {
  MOST_NUMBERS = 1 + 12 * 12 + 1 + 21 /* of a point: a zero, a coefficient for each pair of jet indices, a factor, and a shape */
};

/* Where the entries of a family of lines lie in an array. The lines come in groups of n. */
typedef struct {
  Lanes    *first;
  ptrdiff_t entryStep, lineStep, groupStep;
} Lines;

/* A copy of a folded matrix cannot alias the output, so it stays in registers. */
INLINE void CopyMatrix(const int n, const void *matrix, Real copy[SUMFAC_MAX_FACE])
{
  memcpy(copy, matrix, sizeof(Real) * n * CountEven(n));
}

/* Asks for the coefficients that go with n lines. Over all sweeps, that is about half of a stiffness at each point. */
INLINE void PrefetchForLines(const int n, Prefetch *ahead)
{
  PrefetchLines(CountCacheLines(2 * n * n / 3), ahead);
}

/* Multiplies some groups of lines by a folded derivative. */
INLINE void DeriveLines(const int n, int groups, const OutputMode mode, const void *matrix, Lines in, Lines out, Prefetch *ahead)
{
  Real local[SUMFAC_MAX_FACE];

  CopyMatrix(n, matrix, local);
  for (ptrdiff_t group = 0; group < groups; group++) {
    PrefetchForLines(n, ahead);
#pragma GCC unroll 3
    for (ptrdiff_t line = 0; line < n; line++) {
      const Lanes *from = in.first + group * in.groupStep + line * in.lineStep;
      Lanes       *to   = out.first + group * out.groupStep + line * out.lineStep;

      MultiplyLine(n, SKEW, mode, local, from, in.entryStep, to, out.entryStep);
    }
  }
}

/* Applies a folded interpolation in x and in y to one layer. The arrays have inSide and outSide entries a side. */
INLINE void InterpolateLayer(const int n, const OutputMode mode, const Real matrix[], const Lanes *in, ptrdiff_t inSide, Lanes *out,
                             ptrdiff_t outSide, Prefetch *ahead)
{
  Lanes between[SUMFAC_MAX_FACE];

  PrefetchForLines(n, ahead);
  if (n <= SUMFAC_LARGEST_SMALL_LAYER) {
    UNROLL
    for (ptrdiff_t y = 0; y < n; y++) MultiplyLine(n, SYMMETRIC, OVERWRITE, matrix, in + y * inSide, 1, between + y * n, 1);
    UNROLL
    for (ptrdiff_t x = 0; x < n; x++) MultiplyLine(n, SYMMETRIC, mode, matrix, between + x, n, out + x, outSide);
  } else {
    for (ptrdiff_t y = 0; y < n; y++) MultiplyLine(n, SYMMETRIC, OVERWRITE, matrix, in + y * inSide, 1, between + y * n, 1);
    for (ptrdiff_t x = 0; x < n; x++) MultiplyLine(n, SYMMETRIC, mode, matrix, between + x, n, out + x, outSide);
  }
  PrefetchForLines(n, ahead);
}

/* Fills cell->value and cell->inZ from the nodes, whose components lie `count` apart in an array with `side` entries a side. */
INLINE void EvaluateCell(const int n, const int dim, const SumFacElement *element, const Lanes *in, ptrdiff_t count, ptrdiff_t side, const Cell *cell)
{
  const ptrdiff_t points = SumFacPower(n, dim), layerSize = (ptrdiff_t)n * n;
  Real            interpolate[SUMFAC_MAX_FACE], derive[SUMFAC_MAX_FACE];
  Prefetch        ahead = *cell->ahead;

  CopyMatrix(n, element->storage.toPoints, interpolate);
  CopyMatrix(n, element->storage.derive, derive);
  for (ptrdiff_t c = 0; c < dim; c++) {
    Lanes *value = cell->value + c * points, *inZ = cell->inZ + c * points;

    for (ptrdiff_t z = 0; z < CountLayers(n, dim); z++)
      InterpolateLayer(n, OVERWRITE, interpolate, in + c * count + z * side * side, side, value + z * layerSize, n, &ahead);
    if (dim == 2) continue;
    for (ptrdiff_t i = 0; i < layerSize; i++) {
      Lanes line[SUMFAC_MAX_NODES];

      PrefetchLines(CountCacheLines(n), &ahead);
      MultiplyLine(n, SYMMETRIC, OVERWRITE, interpolate, value + i, layerSize, line, 1);
      UNROLL
      for (ptrdiff_t z = 0; z < n; z++) value[i + z * layerSize] = line[z];
      MultiplyLine(n, SKEW, OVERWRITE, derive, line, 1, inZ + i, layerSize);
    }
  }
  *cell->ahead = ahead;
}

/* The transpose of EvaluateCell(). */
INLINE void IntegrateCell(const int n, const int dim, const SumFacElement *element, const Cell *cell, OutputMode mode, Lanes *out, ptrdiff_t count,
                          ptrdiff_t side)
{
  const ptrdiff_t points = SumFacPower(n, dim), layerSize = (ptrdiff_t)n * n;
  Real            interpolate[SUMFAC_MAX_FACE], derive[SUMFAC_MAX_FACE];
  Prefetch        ahead = *cell->ahead;

  CopyMatrix(n, element->storage.fromPoints, interpolate);
  CopyMatrix(n, element->storage.deriveAdjoint, derive);
  for (ptrdiff_t c = 0; c < dim; c++) {
    Lanes *value = cell->value + c * points, *inZ = cell->inZ + c * points;

    if (dim == 3)
      for (ptrdiff_t i = 0; i < layerSize; i++) {
        Lanes line[SUMFAC_MAX_NODES];

        PrefetchLines(CountCacheLines(n), &ahead);
        MultiplyLine(n, SKEW, OVERWRITE, derive, inZ + i, layerSize, line, 1);
        UNROLL
        for (ptrdiff_t z = 0; z < n; z++) line[z] += value[i + z * layerSize];
        MultiplyLine(n, SYMMETRIC, OVERWRITE, interpolate, line, 1, value + i, layerSize);
      }
    for (ptrdiff_t z = 0; z < CountLayers(n, dim); z++) {
      Lanes *atNodes = out + c * count + z * side * side;

      if (mode == ADD) InterpolateLayer(n, ADD, interpolate, value + z * layerSize, n, atNodes, side, &ahead);
      else InterpolateLayer(n, OVERWRITE, interpolate, value + z * layerSize, n, atNodes, side, &ahead);
    }
  }
  *cell->ahead = ahead;
}

/* Replaces the values on one layer by the terms in x and y. A group of lines is a component. */
INLINE void ApplyOnLayer(const int n, const int dim, const SumFacElement *element, const Cell *cell, ptrdiff_t first)
{
  const ptrdiff_t points = SumFacPower(n, dim), perPoint = (ptrdiff_t)2 * dim;
  const Lines     valueInX = {.first = cell->value + first, .entryStep = 1, .lineStep = n, .groupStep = points};
  const Lines     valueInY = {.first = cell->value + first, .entryStep = n, .lineStep = 1, .groupStep = points};
  const Lines     inX      = {.first = cell->inPlane, .entryStep = perPoint, .lineStep = n * perPoint, .groupStep = 2};
  const Lines     inY      = {.first = cell->inPlane + 1, .entryStep = n * perPoint, .lineStep = perPoint, .groupStep = 2};

  DeriveLines(n, dim, OVERWRITE, element->storage.derive, valueInX, inX, cell->ahead);
  DeriveLines(n, dim, OVERWRITE, element->storage.derive, valueInY, inY, cell->ahead);
  ApplyMaterial(dim, cell, first);
  if (cell->testsValues) DeriveLines(n, dim, ADD, element->storage.deriveAdjoint, inX, valueInX, cell->ahead);
  else DeriveLines(n, dim, OVERWRITE, element->storage.deriveAdjoint, inX, valueInX, cell->ahead);
  DeriveLines(n, dim, ADD, element->storage.deriveAdjoint, inY, valueInY, cell->ahead);
}

/* `in` and `out` point at the first node of the cell. */
INLINE void ApplyOnCell(const int n, const int dim, const SumFacPatchNodes *nodes, const Cell *cell, const Lanes *in, Lanes *out)
{
  const ptrdiff_t side = SideOfArray(nodes), count = SumFacPatchNodeCount(nodes);

  EvaluateCell(n, dim, nodes->element, in, count, side, cell);
  for (ptrdiff_t layer = 0; layer < CountLayers(n, dim); layer++) ApplyOnLayer(n, dim, nodes->element, cell, layer * n * n);
  IntegrateCell(n, dim, nodes->element, cell, in == out ? OVERWRITE : ADD, out, count, side);
}

static Law ChooseLaw(const SumFacCellClass *cellClass)
{
  if (cellClass->kind != SUMFAC_CELLS_ISOTROPIC) return ANISOTROPIC;
  return cellClass->isotropic[SUMFAC_ISOTROPIC_GRADIENT] == cellClass->isotropic[SUMFAC_ISOTROPIC_TRANSPOSE] ? HOOKE : ISOTROPIC;
}

/* Aims at the coefficients of the next cell. After the last cell of a batch, the next batch usually follows. */
static void PrefetchNextCoefficients(const CellTerms *terms, Prefetch *ahead)
{
  const SumFacCellClass *cellClass = terms->cellClass;
  const ptrdiff_t        constants = SumFacConstantsOfCell(cellClass);

  if (cellClass->varying) PrefetchNextCell(terms->varying, terms->points * cellClass->varying, ahead);
  else *ahead = (Prefetch){.next = (const char *)(terms->constant + constants), .end = (const char *)(terms->constant + 2 * constants)};
}

void TABLE(SumFacApplySolid)(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const Lanes coefficients[], int cellInPatch,
                             bool transpose, const Lanes in[], Lanes out[], Lanes pressure[], Lanes work[], Prefetch *ahead)
{
  const SumFacElement *element = nodes->element;
  const ptrdiff_t      dim = element->dim, n = element->nodes, points = SumFacPower(element->nodes, element->dim);
  const ptrdiff_t      corner = cellInPatch > 0 ? CornerOfCell(nodes, cellInPatch) : 0;
  Lanes                number[MOST_NUMBERS];
  Cell                 cell = {.terms       = GetCellTerms(element, cellClass, coefficients, cellInPatch),
                               .law         = ChooseLaw(cellClass),
                               .transpose   = transpose,
                               .testsValues = cellClass->solid->lowerTerms > 0,
                               .side        = element->nodes,
                               .value       = work,
                               .inZ         = work + dim * points,
                               .inPlane     = work + (dim - 1) * dim * points,
                               .metric      = work + (dim - 1) * dim * points + 2 * dim * n * n,
                               .number      = number + 1,
                               .pressure    = pressure,
                               .ahead       = ahead};

  PrefetchNextCoefficients(&cell.terms, ahead);
  if (cell.law == ANISOTROPIC && !cellClass->solid->gapless) {
    cell.number[SUMFAC_NO_NUMBER] = (Lanes){0};
    memcpy(cell.number, cell.terms.constant, sizeof(Lanes) * SumFacConstantsOfCell(cellClass));
  }
  if (dim == 2) WITH_CONSTANT_NODES(n, ApplyOnCell, 2, nodes, &cell, in + corner, out + corner);
  else WITH_CONSTANT_NODES(n, ApplyOnCell, 3, nodes, &cell, in + corner, out + corner);
}
