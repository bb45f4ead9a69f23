/*
  A scalar form on one cell with as many points as nodes; see collocated.h. The form is applied layer by layer, and each line of a layer
  stays in registers, so that little competes with the coefficients for cache.
*/
#include "kernel/collocated.h"

INLINE void SweepToPoints(const int n, const int dim, const SumFacElement *element, const Lanes *cell, int side, Lanes values[], Prefetch *ahead)
{
  SweepLines(n, dim, 0, SYMMETRIC, OVERWRITE, element->storage.toPoints, cell, side, values, n, ahead);
  UNROLL
  for (int d = 1; d < dim; d++) SweepLines(n, dim, d, SYMMETRIC, OVERWRITE, element->storage.toPoints, values, n, values, n, ahead);
}

void TABLE(SumFacToPoints)(const SumFacElement *element, const Lanes *cell, int side, Lanes values[], Prefetch *ahead)
{
  if (element->dim == 2) WITH_CONSTANT_NODES(element->nodes, SweepToPoints, 2, element, cell, side, values, ahead);
  else WITH_CONSTANT_NODES(element->nodes, SweepToPoints, 3, element, cell, side, values, ahead);
}

INLINE void SweepFromPoints(const int n, const int dim, const SumFacElement *element, Lanes values[], Lanes *cell, int side, Prefetch *ahead)
{
  UNROLL
  for (int d = dim - 1; d > 0; d--) SweepLines(n, dim, d, SYMMETRIC, OVERWRITE, element->storage.fromPoints, values, n, values, n, ahead);
  if (cell) SweepLines(n, dim, 0, SYMMETRIC, ADD, element->storage.fromPoints, values, n, cell, side, ahead);
  else SweepLines(n, dim, 0, SYMMETRIC, OVERWRITE, element->storage.fromPoints, values, n, values, n, ahead);
}

void TABLE(SumFacFromPoints)(const SumFacElement *element, Lanes values[], Lanes *cell, int side, Prefetch *ahead)
{
  if (element->dim == 2) WITH_CONSTANT_NODES(element->nodes, SweepFromPoints, 2, element, values, cell, side, ahead);
  else WITH_CONSTANT_NODES(element->nodes, SweepFromPoints, 3, element, values, cell, side, ahead);
}

/* The coefficients of one line of points in x. */
typedef struct {
  SumFacCellKind kind;
  bool           mass;     /* there is a mass term */
  int            perPoint; /* varying numbers */
  const Lanes   *constant; /* the tensor of the cell, unless it is curved */
  const Lanes   *varying;  /* [point][number] */
  const Real    *weight;   /* [point]; varying numbers include it */
} LineCoefficients;

/* Turns the gradient, [direction][point of the line], into the flux. */
INLINE void MultiplyByTensors(const int n, const int dim, const SumFacCellKind kind, const LineCoefficients *line, Lanes *const gradient[3])
{
  UNROLL
  for (ptrdiff_t i = 0; i < n; i++) {
    const Lanes *tensor = kind == SUMFAC_CELLS_CURVED ? line->varying + i * line->perPoint : line->constant;
    Lanes        slope[3];

    UNROLL
    for (int d = 0; d < dim; d++) slope[d] = gradient[d][i];
    UNROLL
    for (int d = 0; d < dim; d++) {
      Lanes flux = tensor[SumFacTensorIndex(dim, d, 0)] * slope[0];

      UNROLL
      for (int e = 1; e < dim; e++) flux += tensor[SumFacTensorIndex(dim, d, e)] * slope[e];
      if (kind == SUMFAC_CELLS_AFFINE) flux *= line->weight[i];
      if (kind == SUMFAC_CELLS_SCALED) flux *= line->varying[i * line->perPoint];
      gradient[d][i] = flux;
    }
  }
}

/* It is the last number of the point, or follows the constant tensor. */
INLINE Lanes GetMassFactor(const int dim, const LineCoefficients *line, ptrdiff_t point)
{
  if (line->perPoint) return line->varying[(point + 1) * line->perPoint - 1];
  return line->constant[SumFacTensorSize(dim)] * line->weight[point];
}

/* Sets `tested` to the terms in x and the mass term, and turns the derivatives in y and z into fluxes. */
INLINE void ApplyOnLine(const int n, const int dim, const SumFacElement *element, const LineCoefficients *line, const Lanes values[], Lanes inY[],
                        Lanes inZ[], Lanes tested[])
{
  Lanes        inX[SUMFAC_MAX_NODES];
  Lanes *const gradient[] = {inX, inY, inZ};

  MultiplyLine(n, SKEW, OVERWRITE, (const Real *)element->storage.derive, values, 1, inX, 1);
  if (line->kind == SUMFAC_CELLS_CURVED) MultiplyByTensors(n, dim, SUMFAC_CELLS_CURVED, line, gradient);
  else if (line->kind == SUMFAC_CELLS_SCALED) MultiplyByTensors(n, dim, SUMFAC_CELLS_SCALED, line, gradient);
  else MultiplyByTensors(n, dim, SUMFAC_CELLS_AFFINE, line, gradient);
  MultiplyLine(n, SKEW, OVERWRITE, (const Real *)element->storage.deriveAdjoint, inX, 1, inX, 1);
  if (line->mass) {
    UNROLL
    for (int i = 0; i < n; i++) inX[i] += values[i] * GetMassFactor(dim, line, i);
  }
  UNROLL
  for (int i = 0; i < n; i++) tested[i] = inX[i];
}

/* `line` starts as the first line of the cell. */
INLINE void ApplyOnLayers(const int n, const int dim, const SumFacElement *element, LineCoefficients line, const Lanes values[], Lanes tested[],
                          Lanes work[], Prefetch *ahead)
{
  const ptrdiff_t layerSize  = (ptrdiff_t)n * n;
  Lanes          *inY        = work;             /* the derivative, then the flux, on one layer */
  Lanes          *inZ        = work + layerSize; /* the same on the whole cell */
  Prefetch        localAhead = *ahead;

  if (dim == 3) SweepLines(n, 3, 2, SKEW, OVERWRITE, element->storage.derive, values, n, inZ, n, &localAhead);
  for (ptrdiff_t layer = 0; layer < CountLayers(n, dim) * layerSize; layer += layerSize) {
    SweepLines(n, 2, 1, SKEW, OVERWRITE, element->storage.derive, values + layer, n, inY, n, &localAhead);
    for (ptrdiff_t row = 0; row < layerSize; row += n) {
      PrefetchLines(2 * CacheLinesPerLine(n), &localAhead);
      ApplyOnLine(n, dim, element, &line, values + layer + row, inY + row, inZ + layer + row, tested + layer + row);
      line.varying += (ptrdiff_t)n * line.perPoint;
      line.weight += n;
    }
    SweepLines(n, 2, 1, SKEW, ADD, element->storage.deriveAdjoint, inY, n, tested + layer, n, &localAhead);
  }
  if (dim == 3) SweepLines(n, 3, 2, SKEW, ADD, element->storage.deriveAdjoint, inZ, n, tested, n, &localAhead);
  *ahead = localAhead;
}

void TABLE(SumFacApplyAtPoints)(const SumFacElement *element, const SumFacCellClass *cellClass, const Lanes coefficients[], int cell,
                                const Lanes values[], Lanes tested[], Lanes work[], Prefetch *ahead)
{
  const ptrdiff_t        varyingPerCell = (ptrdiff_t)SumFacPower(element->points, element->dim) * cellClass->varying;
  const LineCoefficients firstLine      = {
         .kind     = cellClass->kind,
         .mass     = cellClass->mass,
         .perPoint = cellClass->varying,
         .constant = coefficients + (ptrdiff_t)cell * cellClass->constantsPerCell,
         .varying  = coefficients + cellClass->constants + cell * varyingPerCell,
         .weight   = cellClass->weights,
  };

  PrefetchNextCell(firstLine.varying, varyingPerCell, ahead);
  if (element->dim == 2) WITH_CONSTANT_NODES(element->nodes, ApplyOnLayers, 2, element, firstLine, values, tested, work, ahead);
  else WITH_CONSTANT_NODES(element->nodes, ApplyOnLayers, 3, element, firstLine, values, tested, work, ahead);
}
