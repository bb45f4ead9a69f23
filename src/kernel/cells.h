/* The bilinear form of one space on a batch, by the kind of its cells. */
#pragma once

#include "kernel/cartesian.h"
#include "kernel/terms.h"

static void TabulateSquares(const SumFacTable *table, const SumFacRule *quadrature, SumFacElement *element)
{
  const int n = table->nodes;

  for (int derivatives = 0; derivatives < 3; derivatives++) {
    const double *first  = derivatives == 2 ? table->slope : table->value;
    const double *second = derivatives == 0 ? table->value : table->slope;
    Real         *square = (Real *)element->storage.square[derivatives], *integral = (Real *)element->storage.squareIntegral[derivatives];

    for (int i = 0; i < n; i++) {
      double sum = 0;

      for (int q = 0; q < table->points; q++) {
        square[q * n + i] = (Real)(first[q * n + i] * second[q * n + i]);
        sum += quadrature->weight[q] * first[q * n + i] * second[q * n + i];
      }
      integral[i] = (Real)sum;
    }
  }
}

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
  TabulateSquares(&table, quadrature, element);
  if (quadrature->n != n) return;
  FoldMatrix(n, table.value, false, element->storage.toPoints);
  FoldMatrix(n, table.value, true, element->storage.fromPoints);
  SumFacTabulate(quadrature, quadrature, &table);
  FoldMatrix(n, table.slope, false, element->storage.derive);
  FoldMatrix(n, table.slope, true, element->storage.deriveAdjoint);
}

/* In grids: two for the sweeps, and the jets in and out of a product. A diagonal needs one for its result and one for each pair in a jet. */
static size_t CellWork(const SumFacElement *element, int components)
{
  const int forProduct = 2 * components * (element->dim + 1), forDiagonal = 1 + SumFacTensorSize(element->dim + 1);

  return (size_t)LargestGrid(element) * (2 + (forProduct > forDiagonal ? forProduct : forDiagonal));
}

/* Turns the jet at each point into its flux, for a cell whose points are not as many as its nodes. */
static void ApplyTensorToJets(int dim, const SumFacCellClass *cellClass, ptrdiff_t points, const Lanes constant[], const Lanes varying[], Lanes jet[])
{
  const Real *weight = cellClass->weights;

  for (ptrdiff_t q = 0; q < points; q++, varying += cellClass->varying) {
    const Lanes *tensor  = cellClass->kind == SUMFAC_CELLS_CURVED ? varying : constant;
    Lanes        flux[3] = {{0}};

    for (int d = 0; d < dim; d++) {
      for (int e = 0; e < dim; e++) flux[d] += tensor[SumFacTensorIndex(dim, d, e)] * jet[(e + 1) * points + q];
      if (cellClass->kind == SUMFAC_CELLS_SCALED) flux[d] *= varying[0];
      else if (!cellClass->varying) flux[d] *= weight[q];
    }
    for (int d = 0; d < dim; d++) jet[(d + 1) * points + q] = flux[d];
    if (!cellClass->mass) jet[q] = (Lanes){0};
    else if (cellClass->varying) jet[q] *= varying[cellClass->varying - 1];
    else jet[q] *= constant[SumFacTensorSize(dim)] * weight[q];
  }
}

static void AddCellOfAnyQuadrature(const SumFacElement *element, const SumFacCellClass *cellClass, const Lanes coefficients[], int cell, int side,
                                   const Lanes *in, Lanes *out, Lanes work[], Prefetch *ahead)
{
  const ptrdiff_t points = SumFacPower(element->points, element->dim), varyingPerCell = points * cellClass->varying;
  const Lanes    *constant = coefficients + (ptrdiff_t)cell * cellClass->constantsPerCell;
  const Lanes    *varying  = coefficients + cellClass->constants + cell * varyingPerCell;
  Lanes          *jet = work, *sweepWork = jet + (element->dim + 1) * points;

  PrefetchNextCell(varying, varyingPerCell, ahead);
  Evaluate(element, cellClass->trialJets, in, side, jet, sweepWork, ahead);
  ApplyTensorToJets(element->dim, cellClass, points, constant, varying, jet);
  Integrate(element, cellClass->testJets, jet, out, side, sweepWork, ahead);
}

static void ApplyTensorByQuadrature(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const Lanes coefficients[], const Lanes in[],
                                    Lanes out[], Lanes work[])
{
  const SumFacElement *element = nodes->element;
  const int            side = SideOfArray(nodes), cells = SumFacPower(nodes->cells, element->dim);
  Lanes               *values = work, *layerWork = work + LargestGrid(element);
  Prefetch             ahead = {.next = (const char *)coefficients};

  memset(out, 0, sizeof(Lanes) * SumFacPatchNodeCount(nodes));
  for (int cell = 0; cell < cells; cell++) {
    const ptrdiff_t corner = CornerOfCell(nodes, cell);

    if (element->points != element->nodes)
      AddCellOfAnyQuadrature(element, cellClass, coefficients, cell, side, in + corner, out + corner, work, &ahead);
    else {
      TABLE(SumFacToPoints)(element, in + corner, side, values, &ahead);
      TABLE(SumFacApplyAtPoints)(element, cellClass, coefficients, cell, values, values, layerWork, &ahead);
      TABLE(SumFacFromPoints)(element, values, out + corner, side, &ahead);
    }
  }
}

static void ApplyCells(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *coefficients,
                       bool transpose, void *patch, void *work)
{
  const SumFacPatchNodes nodes = {.element = element, .cells = batch->cells, .discontinuous = batch->lattice->entities == 1};
  const ptrdiff_t        size  = (ptrdiff_t)batch->components * batch->lattice->count;
  Lanes                 *in = work, *cellWork = in + size;

  if (cellClass->kind == SUMFAC_CELLS_CARTESIAN && !nodes.discontinuous) {
    for (int slab = 0; slab < batch->cells; slab++) ApplyCartesianSlab(element, batch->cells, slab, coefficients, patch, work, &(Streams){0});
    return;
  }
  memcpy(in, patch, sizeof(Lanes) * size);
  if (SumFacCellsHaveTensor(cellClass->kind)) ApplyTensorByQuadrature(&nodes, cellClass, coefficients, in, patch, cellWork);
  else ApplyTerms(&nodes, &nodes, cellClass, coefficients, transpose, in, patch, cellWork);
}
