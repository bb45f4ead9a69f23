/* A cell goes through its tensor layer by layer, and each line of a layer in registers, so that little competes with the form for cache. */
#include "kernel/cell.h"

INLINE void ToPoints(const int n, const int dim, const SumFacElement *element, const Lanes *cell, int side, Lanes values[], Prefetch *ahead)
{
  UNROLL
  for (int d = 0; d < dim; d++) Sweep(n, dim, d, 1, false, element->storage.toPoints, d ? values : cell, d ? n : side, values, n, ahead);
}

void TABLE(SumFacToPoints)(const SumFacElement *element, const Lanes *cell, int side, Lanes values[], Prefetch *ahead)
{
  if (element->dim == 2) WITH_CONSTANT_NODES(element->nodes, ToPoints, 2, element, cell, side, values, ahead);
  else WITH_CONSTANT_NODES(element->nodes, ToPoints, 3, element, cell, side, values, ahead);
}

INLINE void FromPoints(const int n, const int dim, const SumFacElement *element, Lanes values[], Lanes *cell, int side, Prefetch *ahead)
{
  UNROLL
  for (int d = dim - 1; d > 0; d--) Sweep(n, dim, d, 1, false, element->storage.fromPoints, values, n, values, n, ahead);
  if (cell) Sweep(n, dim, 0, 1, true, element->storage.fromPoints, values, n, cell, side, ahead);
  else Sweep(n, dim, 0, 1, false, element->storage.fromPoints, values, n, values, n, ahead);
}

void TABLE(SumFacFromPoints)(const SumFacElement *element, Lanes values[], Lanes *cell, int side, Prefetch *ahead)
{
  if (element->dim == 2) WITH_CONSTANT_NODES(element->nodes, FromPoints, 2, element, values, cell, side, ahead);
  else WITH_CONSTANT_NODES(element->nodes, FromPoints, 3, element, values, cell, side, ahead);
}

/* The numbers of the next point. */
typedef struct {
  SumFacCellKind kind;
  bool           mass;
  int            step;
  const Lanes   *constant, *varying;
  const Real    *weight;
} Tensors;

/* Turns the slopes along a line into fluxes. */
INLINE void ApplyTensors(const int n, const int dim, const SumFacCellKind kind, const Tensors *tensors, Lanes x[], Lanes y[], Lanes z[])
{
  UNROLL
  for (ptrdiff_t i = 0; i < n; i++) {
    const Lanes *tensor  = kind == SUMFAC_CELLS_CURVED ? tensors->varying + i * tensors->step : tensors->constant;
    const Lanes  slope[] = {x[i], y[i], dim == 3 ? z[i] : y[i]};

    UNROLL
    for (int d = 0; d < dim; d++) {
      Lanes flux = tensor[SumFacTensorIndex(dim, d, 0)] * slope[0];

      UNROLL
      for (int e = 1; e < dim; e++) flux += tensor[SumFacTensorIndex(dim, d, e)] * slope[e];
      if (kind == SUMFAC_CELLS_AFFINE) flux *= tensors->weight[i];
      if (kind == SUMFAC_CELLS_SCALED) flux *= tensors->varying[i * tensors->step];
      (d == 0 ? x : d == 1 ? y : z)[i] = flux;
    }
  }
}

INLINE void ApplyOnLine(const int n, const int dim, const SumFacElement *element, const Tensors *tensors, const Lanes values[], Lanes y[], Lanes z[],
                        Lanes tested[])
{
  Lanes x[SUMFAC_MAX_NODES];

  MultiplyLine(n, -1, false, (const Real *)element->storage.derive, values, 1, x, 1);
  if (tensors->kind == SUMFAC_CELLS_CURVED) ApplyTensors(n, dim, SUMFAC_CELLS_CURVED, tensors, x, y, z);
  else if (tensors->kind == SUMFAC_CELLS_SCALED) ApplyTensors(n, dim, SUMFAC_CELLS_SCALED, tensors, x, y, z);
  else ApplyTensors(n, dim, SUMFAC_CELLS_AFFINE, tensors, x, y, z);
  MultiplyLine(n, -1, false, (const Real *)element->storage.deriveAdjoint, x, 1, x, 1);
  if (tensors->mass) {
    UNROLL
    for (ptrdiff_t i = 0; i < n; i++)
      x[i] +=
        values[i] * (tensors->step ? tensors->varying[(i + 1) * tensors->step - 1] : tensors->constant[SumFacTensorSize(dim)] * tensors->weight[i]);
  }
  UNROLL
  for (int i = 0; i < n; i++) tested[i] = x[i];
}

INLINE void ApplyAtPoints(const int n, const int dim, const SumFacElement *element, Tensors tensors, const Lanes values[], Lanes tested[],
                          Lanes work[], Prefetch *ahead)
{
  const ptrdiff_t layer = (ptrdiff_t)n * n;
  Lanes          *y = work, *z = y + layer;
  Prefetch        fetch = *ahead;

  if (dim == 3) Sweep(n, 3, 2, -1, false, element->storage.derive, values, n, z, n, &fetch);
  for (ptrdiff_t first = 0; first < (dim == 3 ? n : 1) * layer; first += layer) {
    Sweep(n, 2, 1, -1, false, element->storage.derive, values + first, n, y, n, &fetch);
    for (ptrdiff_t line = 0; line < layer; line += n, tensors.varying += (ptrdiff_t)n * tensors.step, tensors.weight += n) {
      PrefetchSome(2 * LinesPerSweep(n), &fetch);
      ApplyOnLine(n, dim, element, &tensors, values + first + line, y + line, z + first + line, tested + first + line);
    }
    Sweep(n, 2, 1, -1, true, element->storage.deriveAdjoint, y, n, tested + first, n, &fetch);
  }
  if (dim == 3) Sweep(n, 3, 2, -1, true, element->storage.deriveAdjoint, z, n, tested, n, &fetch);
  *ahead = fetch;
}

void TABLE(SumFacApplyAtPoints)(const SumFacElement *element, const SumFacCellClass *cellClass, const Lanes form[], int cell, const Lanes values[],
                                Lanes tested[], Lanes work[], Prefetch *ahead)
{
  const ptrdiff_t perCell = (ptrdiff_t)SumFacPower(element->points, element->dim) * cellClass->varying;
  const Tensors   tensors = {cellClass->kind,
                             cellClass->mass,
                             cellClass->varying,
                             form + (ptrdiff_t)cell * cellClass->constantsPerCell,
                             form + cellClass->constants + cell * perCell,
                             cellClass->weights};

  PrefetchNextCell(tensors.varying, perCell, ahead);
  if (element->dim == 2) WITH_CONSTANT_NODES(element->nodes, ApplyAtPoints, 2, element, tensors, values, tested, work, ahead);
  else WITH_CONSTANT_NODES(element->nodes, ApplyAtPoints, 3, element, tensors, values, tested, work, ahead);
}
