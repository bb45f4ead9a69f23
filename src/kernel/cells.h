/* The bilinear form on a batch, by the kind of its cells. */
#pragma once

#include "kernel/cartesian.h"
#include "kernel/quadrature.h"

static void SetUpElement(int dim, const SumFacRule *nodes, const SumFacRule *quadrature, SumFacElement *element)
{
  const int   n = nodes->n;
  double      mass[SUMFAC_MAX_TABLE], stiffness[SUMFAC_MAX_TABLE];
  Real       *value = (Real *)element->storage.value, *slope = (Real *)element->storage.slope;
  SumFacTable table;

  element->dim    = dim;
  element->nodes  = n;
  element->points = quadrature->n;
  SumFacMassAndStiffness(nodes, quadrature, mass, stiffness);
  FoldMatrix(n, mass, false, element->storage.mass);
  FoldMatrix(n, stiffness, false, element->storage.stiffness);
  SumFacTabulate(nodes, quadrature, &table);
  for (int i = 0; i < n * quadrature->n; i++) {
    value[i] = (Real)table.value[i];
    slope[i] = (Real)table.slope[i];
  }
  if (quadrature->n != n) return;
  FoldMatrix(n, table.value, false, element->storage.toPoints);
  FoldMatrix(n, table.value, true, element->storage.fromPoints);
  SumFacTabulate(quadrature, quadrature, &table);
  FoldMatrix(n, table.slope, false, element->storage.derive);
  FoldMatrix(n, table.slope, true, element->storage.deriveAdjoint);
}

static size_t CellWork(const SumFacElement *element, int components)
{
  return (size_t)LargestGrid(element) * (2 + 2 * components * (element->dim + 1));
}

INLINE void ApplyTensor(const int dim, const SumFacCellKind kind, const SumFacCellClass *cellClass, ptrdiff_t points, const Lanes *restrict constant,
                        const Lanes *restrict varying, Lanes *restrict field)
{
  const Real *weight = cellClass->weights;
  const bool  mass   = cellClass->mass;
  const int   step   = cellClass->varying;

  for (ptrdiff_t q = 0; q < points; q++, varying += step) {
    const Lanes *tensor = kind == SUMFAC_CELLS_CURVED ? varying : constant;
    Lanes        slope[3];

    UNROLL
    for (int d = 0; d < dim; d++) {
      slope[d] = field[(d + 1) * points + q];
      if (kind == SUMFAC_CELLS_AFFINE) slope[d] *= weight[q];
      if (kind == SUMFAC_CELLS_SCALED) slope[d] *= varying[0];
    }
    UNROLL
    for (int d = 0; d < dim; d++) {
      Lanes flux = tensor[SumFacTensorIndex(dim, d, 0)] * slope[0];

      UNROLL
      for (int e = 1; e < dim; e++) flux += tensor[SumFacTensorIndex(dim, d, e)] * slope[e];
      field[(d + 1) * points + q] = flux;
    }
    if (!mass) field[q] = (Lanes){0};
    else field[q] *= kind == SUMFAC_CELLS_AFFINE ? constant[SumFacTensorSize(dim)] * weight[q] : varying[step - 1];
  }
}

INLINE void ApplyTensorOfKind(const int dim, const SumFacCellClass *cellClass, int points, const Lanes constant[], const Lanes varying[],
                              Lanes field[])
{
  if (cellClass->kind <= SUMFAC_CELLS_AFFINE) ApplyTensor(dim, SUMFAC_CELLS_AFFINE, cellClass, points, constant, varying, field);
  else if (cellClass->kind == SUMFAC_CELLS_SCALED) ApplyTensor(dim, SUMFAC_CELLS_SCALED, cellClass, points, constant, varying, field);
  else ApplyTensor(dim, SUMFAC_CELLS_CURVED, cellClass, points, constant, varying, field);
}

static void ApplyTerms(const SumFacCellClass *cellClass, int fields, ptrdiff_t points, const Lanes constant[], const Lanes varying[], bool transpose,
                       const Lanes *restrict in, Lanes *restrict out)
{
  const Real *weight = cellClass->weights;
  const int   step   = cellClass->varying;

  memset(out, 0, sizeof(Lanes) * fields * points);
  for (int t = 0; t < cellClass->terms; t++) {
    const SumFacTerm term = cellClass->term[t];
    const Lanes     *from = in + (transpose ? term.test : term.trial) * points;
    Lanes           *to   = out + (transpose ? term.trial : term.test) * points;

    for (ptrdiff_t q = 0; q < points; q++) to[q] += (step ? varying[q * step + term.slot] : constant[term.slot] * weight[q]) * from[q];
  }
}

static bool CellsAreSeparate(const SumFacElement *element, const SumFacBatch *batch)
{
  return batch->shape->pieces == 1 && batch->shape->side == batch->cells * element->nodes;
}

static void ApplyByQuadrature(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const Lanes constant[],
                              bool transpose, Lanes patch[], Lanes work[])
{
  const bool separate = CellsAreSeparate(element, batch);
  const int  dim = element->dim, side = separate ? element->nodes : batch->shape->side, components = cellClass->components,
            cells       = SumFacPower(batch->cells, dim);
  const ptrdiff_t count = batch->shape->count, points = SumFacPower(element->points, dim), block = (dim + 1) * points;
  const ptrdiff_t perCell = points * cellClass->varying;
  const Lanes    *varying = constant + cellClass->constants;
  Lanes          *input = work, *field = input + components * count, *coupled = field + components * block, *rest = coupled + components * block;
  Lanes          *flux  = cellClass->kind == SUMFAC_CELLS_COUPLED ? coupled : field;
  Prefetch        ahead = {(const char *)varying, NULL};

  memcpy(input, patch, sizeof(Lanes) * components * count);
  memset(patch, 0, sizeof(Lanes) * components * count);
  for (int cell = 0; cell < cells; cell++, varying += perCell) {
    const ptrdiff_t corner = separate ? cell * (count / cells) : (element->nodes - 1) * PositionInPatch(cell, batch->cells, side);

    if (ahead.next < (const char *)(varying + perCell / 2)) ahead.next = (const char *)(varying + perCell / 2);
    ahead.end = (const char *)(varying + 2 * perCell); /* the next batch usually follows in memory */
    for (int c = 0; c < components; c++)
      Evaluate(element, cellClass->fields >> c * (dim + 1), input + c * count + corner, side, field + c * block, rest, &ahead);
    if (flux == coupled) ApplyTerms(cellClass, components * (dim + 1), points, constant, varying, transpose, field, coupled);
    else if (dim == 2) ApplyTensorOfKind(2, cellClass, (int)points, constant, varying, field);
    else ApplyTensorOfKind(3, cellClass, (int)points, constant, varying, field);
    for (int c = 0; c < components; c++)
      Integrate(element, cellClass->fields >> c * (dim + 1), flux + c * block, patch + c * count + corner, side, rest, &ahead);
  }
}

static void ApplyCells(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *form, bool transpose,
                       void *patch, void *work)
{
  if (cellClass->kind == SUMFAC_CELLS_CARTESIAN && !CellsAreSeparate(element, batch)) ApplyCartesian(element, batch->cells, form, patch, work);
  else ApplyByQuadrature(element, cellClass, batch, form, transpose, patch, work);
}
