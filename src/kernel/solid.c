/*
  A form of d components on one cell with as many points as nodes; see solid.h.

  The values and the derivatives in z are computed for the whole cell. All else goes layer by layer, so that it stays in the first cache:

      derivatives in x and y  ->  metric  ->  gradient, stress and flux at each point  ->  the transposed derivatives

  The sweeps are specialized for the degree, and the loop over the points for the kind of material.
*/
#include "kernel/solid.h"
#include "kernel/cellterms.h"
#include "kernel/evenodd.h"
#include "kernel/places.h"
#include "kernel/strides.h"

enum {
  /* The numbers of a point: a zero, a coefficient for each pair of jet indices, a factor, and a shape. */
  MOST_NUMBERS = 1 + 12 * 12 + 1 + 21
};

/* What the loop over the points does with a gradient. */
typedef enum {
  HOOKE,      /* an isotropic material whose stress is symmetric */
  ISOTROPIC,  /* any other isotropic one */
  ANISOTROPIC /* a table of numbers */
} Law;

/* One cell on its way through the kernel. */
typedef struct {
  CellTerms terms;
  Law       law;
  bool      transpose;
  bool      testsValues; /* some term has fewer than two derivatives */
  int       side;        /* the points of a line */
  Lanes    *value;       /* [component][point]; in the end, what multiplies the value of the test function */
  Lanes    *inZ;         /* [component][point]: the derivative, and then the flux */
  Lanes    *inPlane;     /* [point of a layer][component][x or y]: likewise */
  Lanes    *metric;      /* [point of a layer][number], if it has to be computed */
  Lanes    *number;      /* those of the class at one point, side by side; entry SUMFAC_NO_NUMBER is zero */
  Lanes    *pressure;
  Prefetch *ahead;
  int       linesPerPoint; /* the cache lines of coefficients to ask for */
} Cell;

/* The metric at the points of the layer that starts at point `first`. */
INLINE PointValues GetMetricOfLayer(const int dim, const Cell *cell, ptrdiff_t first)
{
  const SumFacCellClass *cellClass = cell->terms.cellClass;
  const ptrdiff_t        size      = SumFacMetricSize(dim);
  const Real            *position  = (const Real *)cellClass->positions + 3 * first;
  Lanes *restrict number           = cell->metric;
  PointValues geometry;

  if (cellClass->kind == SUMFAC_CELLS_COUPLED) {
    for (int i = 0; i < size; i++) number[i] = Broadcast(i % (dim + 1) == 0 || i == size - 1);
    return (PointValues){.first = number};
  }
  geometry = GetNumber(&cell->terms, cellClass->metric);
  if (!cellClass->multilinear) return (PointValues){.first = geometry.first + first * geometry.step, .step = geometry.step};
  for (int y = 0; y < cell->side; y++) {
    JacobianLine line;

    GetJacobianLine(dim, geometry.first, position, &line);
    for (int x = 0; x < cell->side; x++) {
      Metric metric;

      GetMetricOnLine(dim, &line, position[0], &metric);
      UNROLL
      for (int i = 0; i < dim * dim; i++) number[i] = metric.inverse[i / dim][i % dim];
      number[size - 1] = metric.det;
      number += size;
      position += 3;
    }
  }
  return (PointValues){.first = cell->metric, .step = size};
}

/* The numbers of a point, indexed as in the class. If the stiffness needs no constant and no zero, they are read where they lie. */
INLINE const Lanes *GetNumbersAtPoint(const Cell *cell, ptrdiff_t q)
{
  const SumFacCellClass *cellClass = cell->terms.cellClass;
  const int              constants = SumFacConstantsOfCell(cellClass);
  const Lanes           *varying   = cell->terms.varying + q * cellClass->varying;

  if (cellClass->solid->gapless) return varying - constants;
  for (int v = 0; v < cellClass->varying; v++) cell->number[constants + v] = varying[v];
  return cell->number;
}

/* The stress of any material, times `volume`. */
INLINE void GetAnisotropicStress(const int dim, const Cell *cell, ptrdiff_t q, Lanes volume, Lanes gradient[3][3], Lanes stress[3][3])
{
  const int16_t *stiffness = cell->terms.cellClass->solid->stiffness[cell->transpose];
  const Lanes   *number    = GetNumbersAtPoint(cell, q);

  UNROLL
  for (int row = 0; row < dim * dim; row++) {
    const int16_t *entry = stiffness + (ptrdiff_t)row * dim * dim;
    Lanes          sum   = number[entry[0]] * gradient[0][0];

    UNROLL
    for (int column = 1; column < dim * dim; column++) sum += number[entry[column]] * gradient[column / dim][column % dim];
    stress[row / dim][row % dim] = volume * sum;
  }
}

/* Applies the terms that have fewer than two derivatives. They add to the stress, and replace the values of the point. */
INLINE void ApplyLowerTerms(const int dim, const Cell *cell, ptrdiff_t q, Lanes volume, Lanes gradient[3][3], Lanes stress[3][3])
{
  const SumFacCellClass *cellClass = cell->terms.cellClass;
  Lanes                  in[3 * 4], out[3 * 4]; /* jets */

  UNROLL
  for (ptrdiff_t c = 0; c < dim; c++) {
    in[c * (dim + 1)]  = cell->value[c * cell->terms.points + q];
    out[c * (dim + 1)] = (Lanes){0};
    UNROLL
    for (int i = 0; i < dim; i++) {
      in[c * (dim + 1) + 1 + i]  = gradient[c][i];
      out[c * (dim + 1) + 1 + i] = stress[c][i];
    }
  }
  for (int t = 0; t < cellClass->solid->lowerTerms; t++) {
    const SumFacTerm term        = cellClass->term[t];
    const Lanes      coefficient = volume * ValueAt(GetNumber(&cell->terms, term.number), q);

    if (cell->transpose) out[term.trial] += coefficient * in[term.test];
    else out[term.test] += coefficient * in[term.trial];
  }
  UNROLL
  for (ptrdiff_t c = 0; c < dim; c++) {
    cell->value[c * cell->terms.points + q] = out[c * (dim + 1)];
    UNROLL
    for (int i = 0; i < dim; i++) stress[c][i] = out[c * (dim + 1) + 1 + i];
  }
}

INLINE void ApplyPressure(const int dim, Lanes volume, Lanes gradient[3][3], Lanes stress[3][3], Lanes *pressure)
{
  Lanes divergence = {0};

  UNROLL
  for (int c = 0; c < dim; c++) {
    stress[c][c] += volume * *pressure;
    divergence += gradient[c][c];
  }
  *pressure = volume * divergence;
}

/* Turns the derivatives on the layer that starts at point `first` into fluxes. */
INLINE void ApplyLawOnLayer(const int dim, const Law law, const Cell *given, ptrdiff_t first, PointValues metrics)
{
  const Cell      cell   = *given; /* copies cannot alias the fluxes */
  const Real     *weight = cell.terms.cellClass->weights;
  const ptrdiff_t points = cell.terms.points, end = first + (ptrdiff_t)cell.side * cell.side;
  const bool      scaled  = cell.terms.cellClass->scaled;
  const ptrdiff_t step    = cell.terms.cellClass->varying;
  Lanes          *inPlane = cell.inPlane;
  Prefetch        ahead   = *cell.ahead;
  PointValues     modulus[SUMFAC_ISOTROPIC_TERMS];

  if (law != ANISOTROPIC) GetModuli(&cell.terms, modulus);
  for (ptrdiff_t q = first; q < end; q++) {
    Lanes  gradient[3][3], stress[3][3]; /* [component][coordinate] */
    Lanes  volume, ofStiffness;
    Metric metric;

    for (int line = 0; line < cell.linesPerPoint; line++) PrefetchLines(1, &ahead);
    UnpackMetric(dim, metrics.first, &metric);
    volume      = metric.det * weight[q];
    ofStiffness = scaled ? volume * cell.terms.varying[q * step] : volume;
    UNROLL
    for (ptrdiff_t c = 0; c < dim; c++) {
      const Lanes derivative[3] = {inPlane[2 * c], inPlane[2 * c + 1], dim == 3 ? cell.inZ[c * points + q] : (Lanes){0}};

      PushGradient(dim, &metric, derivative, 1, gradient[c]);
    }
    if (law == ANISOTROPIC) GetAnisotropicStress(dim, &cell, q, ofStiffness, gradient, stress);
    else GetIsotropicStress(dim, law == HOOKE, modulus, q, ofStiffness, gradient, stress);
    if (law == ANISOTROPIC && cell.testsValues) ApplyLowerTerms(dim, &cell, q, volume, gradient, stress);
    if (cell.pressure) ApplyPressure(dim, volume, gradient, stress, &cell.pressure[q]);
    UNROLL
    for (ptrdiff_t c = 0; c < dim; c++) {
      Lanes flux[3];

      PullFlux(dim, &metric, stress[c], flux, 1);
      inPlane[2 * c]     = flux[0];
      inPlane[2 * c + 1] = flux[1];
      if (dim == 3) cell.inZ[c * points + q] = flux[2];
    }
    if (law != ANISOTROPIC && cell.testsValues) {
      const Lanes mass = volume * ValueAt(modulus[SUMFAC_ISOTROPIC_MASS], q);

      UNROLL
      for (ptrdiff_t c = 0; c < dim; c++) cell.value[c * points + q] *= mass;
    }
    inPlane += (ptrdiff_t)2 * dim;
    metrics.first += metrics.step;
  }
  *cell.ahead = ahead;
}

INLINE void ApplyMaterialOnLayer(const int dim, const Cell *cell, ptrdiff_t first)
{
  const PointValues metrics = GetMetricOfLayer(dim, cell, first);

  if (cell->law == HOOKE) ApplyLawOnLayer(dim, HOOKE, cell, first, metrics);
  else if (cell->law == ISOTROPIC) ApplyLawOnLayer(dim, ISOTROPIC, cell, first, metrics);
  else ApplyLawOnLayer(dim, ANISOTROPIC, cell, first, metrics);
}

/* It is not inlined, so that all degrees share it. */
static __attribute__((noinline)) void ApplyMaterial(int dim, const Cell *cell, ptrdiff_t first)
{
  if (dim == 2) ApplyMaterialOnLayer(2, cell, first);
  else ApplyMaterialOnLayer(3, cell, first);
}

/* Where the entries of a family of lines lie in an array. The lines come in groups of n. */
typedef struct {
  Lanes    *first;
  ptrdiff_t entryStep, lineStep, groupStep;
} Lines;

/* Multiplies some groups of lines by a folded matrix. `in` and `out` may be the same. */
INLINE void MultiplyLines(const int n, int groups, const CentralSymmetry symmetry, const OutputMode mode, const void *matrix, Lines in, Lines out)
{
  Real local[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES]; /* a copy cannot alias the output, so it stays in registers */

  memcpy(local, matrix, sizeof(Real) * n * CountEven(n));
  for (ptrdiff_t group = 0; group < groups; group++) {
    _Pragma("GCC unroll 3") for (ptrdiff_t line = 0; line < n; line++)
    {
      const Lanes *from = in.first + group * in.groupStep + line * in.lineStep;
      Lanes       *to   = out.first + group * out.groupStep + line * out.lineStep;

      MultiplyLine(n, symmetry, mode, local, from, in.entryStep, to, out.entryStep);
    }
  }
}

/* The lines in x of one component of a cell, in an array with `side` entries a side. A group is a layer. */
INLINE Lines GetLinesInX(const Lanes *first, ptrdiff_t side)
{
  return (Lines){.first = (Lanes *)first, .entryStep = 1, .lineStep = side, .groupStep = side * side};
}

/* The lines in y of all components. A group is a layer. */
INLINE Lines GetLinesInY(const int n, Lanes *first)
{
  return (Lines){.first = first, .entryStep = n, .lineStep = 1, .groupStep = (ptrdiff_t)n * n};
}

/* The lines in z of one component. */
INLINE Lines GetLinesInZ(const int n, Lanes *first)
{
  return (Lines){.first = first, .entryStep = (ptrdiff_t)n * n, .lineStep = 1, .groupStep = n};
}

/* Fills cell->value and cell->inZ from the nodes, whose components lie `count` apart in an array with `side` entries a side. */
INLINE void EvaluateCell(const int n, const int dim, const SumFacElement *element, const Lanes *in, ptrdiff_t count, ptrdiff_t side, const Cell *cell)
{
  const ptrdiff_t points = SumFacPower(n, dim);
  const int       layers = CountLayers(n, dim);

  for (ptrdiff_t c = 0; c < dim; c++) {
    Lanes *value = cell->value + c * points;

    MultiplyLines(n, layers, SYMMETRIC, OVERWRITE, element->storage.toPoints, GetLinesInX(in + c * count, side), GetLinesInX(value, n));
    MultiplyLines(n, layers, SYMMETRIC, OVERWRITE, element->storage.toPoints, GetLinesInY(n, value), GetLinesInY(n, value));
    if (dim == 2) continue;
    MultiplyLines(n, n, SYMMETRIC, OVERWRITE, element->storage.toPoints, GetLinesInZ(n, value), GetLinesInZ(n, value));
    MultiplyLines(n, n, SKEW, OVERWRITE, element->storage.derive, GetLinesInZ(n, value), GetLinesInZ(n, cell->inZ + c * points));
  }
}

/* The transpose of EvaluateCell(). */
INLINE void IntegrateCell(const int n, const int dim, const SumFacElement *element, const Cell *cell, OutputMode mode, Lanes *out, ptrdiff_t count,
                          ptrdiff_t side)
{
  const ptrdiff_t points = SumFacPower(n, dim);
  const int       layers = CountLayers(n, dim);

  for (ptrdiff_t c = 0; c < dim; c++) {
    Lanes      *value   = cell->value + c * points;
    const Lines atNodes = GetLinesInX(out + c * count, side);

    if (dim == 3) {
      MultiplyLines(n, n, SKEW, ADD, element->storage.deriveAdjoint, GetLinesInZ(n, cell->inZ + c * points), GetLinesInZ(n, value));
      MultiplyLines(n, n, SYMMETRIC, OVERWRITE, element->storage.fromPoints, GetLinesInZ(n, value), GetLinesInZ(n, value));
    }
    MultiplyLines(n, layers, SYMMETRIC, OVERWRITE, element->storage.fromPoints, GetLinesInY(n, value), GetLinesInY(n, value));
    if (mode == ADD) MultiplyLines(n, layers, SYMMETRIC, ADD, element->storage.fromPoints, GetLinesInX(value, n), atNodes);
    else MultiplyLines(n, layers, SYMMETRIC, OVERWRITE, element->storage.fromPoints, GetLinesInX(value, n), atNodes);
  }
}

/* Replaces the values on one layer by the terms in x and y. A group of lines is a component. */
INLINE void ApplyOnLayer(const int n, const int dim, const SumFacElement *element, const Cell *cell, ptrdiff_t first)
{
  const ptrdiff_t points = SumFacPower(n, dim), perPoint = (ptrdiff_t)2 * dim;
  const Lines     valueInX = {.first = cell->value + first, .entryStep = 1, .lineStep = n, .groupStep = points};
  const Lines     valueInY = {.first = cell->value + first, .entryStep = n, .lineStep = 1, .groupStep = points};
  const Lines     inX      = {.first = cell->inPlane, .entryStep = perPoint, .lineStep = n * perPoint, .groupStep = 2};
  const Lines     inY      = {.first = cell->inPlane + 1, .entryStep = n * perPoint, .lineStep = perPoint, .groupStep = 2};

  MultiplyLines(n, dim, SKEW, OVERWRITE, element->storage.derive, valueInX, inX);
  MultiplyLines(n, dim, SKEW, OVERWRITE, element->storage.derive, valueInY, inY);
  ApplyMaterial(dim, cell, first);
  if (cell->testsValues) MultiplyLines(n, dim, SKEW, ADD, element->storage.deriveAdjoint, inX, valueInX);
  else MultiplyLines(n, dim, SKEW, OVERWRITE, element->storage.deriveAdjoint, inX, valueInX);
  MultiplyLines(n, dim, SKEW, ADD, element->storage.deriveAdjoint, inY, valueInY);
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

/* Aims at the coefficients of the next cell. After the last cell of a batch, the next batch usually follows. Returns the lines for each point. */
static int PrefetchNextCoefficients(const CellTerms *terms, Prefetch *ahead)
{
  const SumFacCellClass *cellClass = terms->cellClass;
  const int              constants = SumFacConstantsOfCell(cellClass);

  if (cellClass->varying) {
    PrefetchNextCell(terms->varying, terms->points * cellClass->varying, ahead);
    return CountCacheLines(cellClass->varying + cellClass->varying / 2);
  }
  *ahead = (Prefetch){.next = (const char *)(terms->constant + constants), .end = (const char *)(terms->constant + (ptrdiff_t)2 * constants)};
  return 1;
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

  cell.linesPerPoint = PrefetchNextCoefficients(&cell.terms, ahead);
  if (cell.law == ANISOTROPIC && !cellClass->solid->gapless) {
    cell.number[SUMFAC_NO_NUMBER] = (Lanes){0};
    memcpy(cell.number, cell.terms.constant, sizeof(Lanes) * SumFacConstantsOfCell(cellClass));
  }
  if (dim == 2) WITH_CONSTANT_NODES(n, ApplyOnCell, 2, nodes, &cell, in + corner, out + corner);
  else WITH_CONSTANT_NODES(n, ApplyOnCell, 3, nodes, &cell, in + corner, out + corner);
}
