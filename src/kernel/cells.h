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

/* On a cell whose points are not as many as its nodes. */
static void ApplyTensor(int dim, const SumFacCellClass *cellClass, ptrdiff_t points, const Lanes constant[], const Lanes varying[], Lanes field[])
{
  const Real *weight = cellClass->weights;
  const int   step   = cellClass->varying;

  for (ptrdiff_t q = 0; q < points; q++, varying += step) {
    const Lanes *tensor  = cellClass->kind == SUMFAC_CELLS_CURVED ? varying : constant;
    Lanes        flux[3] = {{0}};

    for (int d = 0; d < dim; d++)
      for (int e = 0; e < dim; e++) flux[d] += tensor[SumFacTensorIndex(dim, d, e)] * field[(e + 1) * points + q];
    for (int d = 0; d < dim; d++)
      field[(d + 1) * points + q] = !step ? flux[d] * weight[q] : cellClass->kind == SUMFAC_CELLS_SCALED ? flux[d] * varying[0] : flux[d];
    if (!cellClass->mass) field[q] = (Lanes){0};
    else field[q] *= step ? varying[step - 1] : constant[SumFacTensorSize(dim)] * weight[q];
  }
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
  return batch->lattice->entities == 1 && batch->lattice->side == batch->cells * element->nodes;
}

/* Any form and any quadrature, with all fields of the cell at once. Components lie `count` apart. */
static void AddCellByFields(const SumFacElement *element, const SumFacCellClass *cellClass, const Lanes form[], int cell, bool transpose, int side,
                            ptrdiff_t count, const Lanes *in, Lanes *out, Lanes work[], Prefetch *ahead)
{
  const int       dim = element->dim, components = cellClass->components;
  const ptrdiff_t points = SumFacPower(element->points, dim), block = (dim + 1) * points, perCell = points * cellClass->varying;
  const Lanes    *varying = form + cellClass->constants + cell * perCell;
  Lanes          *field = work, *coupled = field + components * block, *rest = coupled + components * block;
  Lanes          *flux = cellClass->kind == SUMFAC_CELLS_COUPLED ? coupled : field;

  PrefetchNextCell(varying, perCell, ahead);
  for (int c = 0; c < components; c++) Evaluate(element, cellClass->fields >> c * (dim + 1), in + c * count, side, field + c * block, rest, ahead);
  if (flux == coupled) ApplyTerms(cellClass, components * (dim + 1), points, form, varying, transpose, field, coupled);
  else ApplyTensor(dim, cellClass, points, form + (ptrdiff_t)cell * cellClass->perCell, varying, field);
  for (int c = 0; c < components; c++) Integrate(element, cellClass->fields >> c * (dim + 1), flux + c * block, out + c * count, side, rest, ahead);
}

static void ApplyByQuadrature(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const Lanes form[],
                              bool transpose, Lanes patch[], Lanes work[])
{
  const bool      separate = CellsAreSeparate(element, batch);
  const int       side = separate ? element->nodes : batch->lattice->side, cells = SumFacPower(batch->cells, element->dim);
  const ptrdiff_t count = batch->lattice->count, size = cellClass->components * count;
  Prefetch        ahead = {(const char *)form, NULL};

  memcpy(work, patch, sizeof(Lanes) * size);
  memset(patch, 0, sizeof(Lanes) * size);
  for (int c = 0; c < cells; c++) {
    const ptrdiff_t corner = separate ? c * (count / cells) : (element->nodes - 1) * PositionInPatch(c, batch->cells, side);
    Lanes          *values = work + size;

    if (cellClass->kind == SUMFAC_CELLS_COUPLED || element->points != element->nodes) {
      AddCellByFields(element, cellClass, form, c, transpose, side, count, work + corner, patch + corner, values, &ahead);
      continue;
    }
    TABLE(SumFacToPoints)(element, work + corner, side, values, &ahead);
    TABLE(SumFacApplyAtPoints)(element, cellClass, form, c, values, values, values + LargestGrid(element), &ahead);
    TABLE(SumFacFromPoints)(element, values, patch + corner, side, &ahead);
  }
}

static void ApplyCells(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *form, bool transpose,
                       void *patch, void *work)
{
  if (cellClass->kind == SUMFAC_CELLS_CARTESIAN && !CellsAreSeparate(element, batch))
    for (int slab = 0; slab < batch->cells; slab++) ApplyCartesianSlab(element, batch->cells, slab, form, patch, work, &(Streams){0});
  else ApplyByQuadrature(element, cellClass, batch, form, transpose, patch, work);
}
