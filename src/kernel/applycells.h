/* The bilinear form of one space on a gathered batch. The kind of its cells (kernel/cellclass.h) picks the algorithm. */
#pragma once

#include "kernel/cartesian.h"
#include "kernel/patchcell.h"
#include "kernel/terms.h"

/* Counted in grids, each of which holds the nodes or the points of a cell. */
static size_t CountCellWork(const SumFacElement *element, int components)
{
  const int jetSize     = element->dim + 1;
  const int forSweeps   = 2;
  const int forProduct  = 2 * components * jetSize;      /* the jets in and out */
  const int forDiagonal = 1 + SumFacTensorSize(jetSize); /* the result, and each pair of jet indices */

  return (size_t)LargestGrid(element) * (forSweeps + (forProduct > forDiagonal ? forProduct : forDiagonal));
}

/* For a tensor whose matrix is zero, as that of a pressure's mass matrix is. */
static void ApplyMassToValues(int dim, const SumFacCellClass *cellClass, ptrdiff_t points, const Lanes constant[], const Lanes varying[],
                              Lanes values[])
{
  const Real     *weight = cellClass->weights;
  const ptrdiff_t step   = cellClass->varying;

  if (step) {
    for (ptrdiff_t q = 0; q < points; q++) values[q] *= varying[(q + 1) * step - 1];
  } else {
    const Lanes mass = constant[SumFacTensorSize(dim)];

    for (ptrdiff_t q = 0; q < points; q++) values[q] *= mass * weight[q];
  }
}

/* Turns the jet at each point into its flux, for a cell whose points are not as many as its nodes. */
static void ApplyTensorToJets(int dim, const SumFacCellClass *cellClass, ptrdiff_t points, const Lanes constant[], const Lanes varying[], Lanes jet[])
{
  const Real *weight = cellClass->weights;

  for (ptrdiff_t q = 0; q < points; q++) {
    const Lanes *atPoint = varying + q * cellClass->varying;
    const Lanes *tensor  = cellClass->kind == SUMFAC_CELLS_CURVED ? atPoint : constant;
    Lanes        flux[3] = {{0}};

    for (int d = 0; d < dim; d++) {
      for (int e = 0; e < dim; e++) flux[d] += tensor[SumFacTensorIndex(dim, d, e)] * jet[(e + 1) * points + q];
      if (cellClass->kind == SUMFAC_CELLS_SCALED) flux[d] *= atPoint[0];
      else if (!cellClass->varying) flux[d] *= weight[q];
    }
    for (int d = 0; d < dim; d++) jet[(d + 1) * points + q] = flux[d];
    if (!cellClass->mass) jet[q] = (Lanes){0};
    else if (cellClass->varying) jet[q] *= atPoint[cellClass->varying - 1];
    else jet[q] *= constant[SumFacTensorSize(dim)] * weight[q];
  }
}

static void AddCellOfAnyQuadrature(const SumFacElement *element, const SumFacCellClass *cellClass, const Lanes coefficients[], int cell, int side,
                                   const Lanes *in, Lanes *out, Lanes work[], Prefetch *ahead)
{
  const ptrdiff_t points         = SumFacPower(element->points, element->dim);
  const ptrdiff_t varyingPerCell = points * cellClass->varying;
  const Lanes    *constant       = coefficients + (ptrdiff_t)cell * cellClass->constantsPerCell;
  const Lanes    *varying        = coefficients + cellClass->constants + cell * varyingPerCell;
  Lanes          *jet            = work;
  Lanes          *sweepWork      = jet + (element->dim + 1) * points;

  PrefetchNextCell(varying, varyingPerCell, ahead);
  if (!UsesDerivatives(element->dim, cellClass->trialJets)) {
    EvaluateValues(element, in, side, jet, sweepWork, ahead);
    ApplyMassToValues(element->dim, cellClass, points, constant, varying, jet);
    IntegrateValues(element, jet, out, side, sweepWork, ahead);
    return;
  }
  EvaluateJet(element, cellClass->trialJets, in, side, jet, sweepWork, ahead);
  ApplyTensorToJets(element->dim, cellClass, points, constant, varying, jet);
  IntegrateJet(element, cellClass->testJets, jet, out, side, sweepWork, ahead);
}

/* A class with a tensor, cell by cell through the patch. */
static void ApplyTensorByQuadrature(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const Lanes coefficients[], const Lanes in[],
                                    Lanes out[], Lanes work[])
{
  const SumFacElement *element   = nodes->element;
  const int            side      = SideOfArray(nodes);
  const int            cells     = SumFacPower(nodes->cells, element->dim);
  Lanes               *values    = work;
  Lanes               *layerWork = work + LargestGrid(element);
  Prefetch             ahead     = {.next = (const char *)coefficients};

  memset(out, 0, sizeof(Lanes) * SumFacPatchNodeCount(nodes));
  for (int cell = 0; cell < cells; cell++) {
    const ptrdiff_t corner = CornerOfCell(nodes, cell);

    if (element->points != element->nodes) {
      AddCellOfAnyQuadrature(element, cellClass, coefficients, cell, side, in + corner, out + corner, work, &ahead);
    } else {
      TABLE(SumFacToPoints)(element, in + corner, side, values, &ahead);
      TABLE(SumFacApplyAtPoints)(element, cellClass, coefficients, cell, values, values, layerWork, &ahead);
      TABLE(SumFacFromPoints)(element, values, out + corner, side, &ahead);
    }
  }
}

/* Cartesian cells that differ, as in a graded mesh, go one by one as if each were a patch. */
static void ApplyCartesianCells(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const Lanes coefficients[], const Lanes in[],
                                Lanes out[], Lanes work[])
{
  const SumFacElement *element   = nodes->element;
  Lanes               *values    = work;
  Lanes               *slabWork  = work + LargestGrid(element);
  Streams              noStreams = {0};

  memset(out, 0, sizeof(Lanes) * SumFacPatchNodeCount(nodes));
  for (int cell = 0; cell < SumFacPower(nodes->cells, element->dim); cell++) {
    CopyCellFromPatch(nodes, cell, in, values);
    ApplyCartesianSlab(element, 1, 0, coefficients + (ptrdiff_t)cell * cellClass->constantsPerCell, values, slabWork, &noStreams);
    AddCellToPatch(nodes, cell, values, out);
  }
}

static SumFacPatchNodes DescribePatch(const SumFacElement *element, const SumFacBatch *batch)
{
  return (SumFacPatchNodes){.element = element, .cells = batch->cells, .discontinuous = batch->lattice->entities == 1};
}

static bool HasSlabs(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass)
{
  return cellClass->kind == SUMFAC_CELLS_CARTESIAN && !nodes->discontinuous && !cellClass->constantsPerCell;
}

/* Whether the result can take the place of the argument as it is computed. All such classes are symmetric. */
static bool WorksInPlace(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass)
{
  if (HasSlabs(nodes, cellClass)) return true;
  if (nodes->cells > 1 || nodes->element->points != nodes->element->nodes) return false;
  return SumFacCellsHaveTensor(cellClass->kind) || (cellClass->kind == SUMFAC_CELLS_ISOTROPIC && cellClass->solid);
}

static void ApplyInPlace(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const Lanes coefficients[], Lanes patch[], Lanes work[])
{
  const SumFacElement *element   = nodes->element;
  Streams              noStreams = {0};
  Prefetch             ahead     = {.next = (const char *)coefficients};

  if (HasSlabs(nodes, cellClass)) {
    for (int slab = 0; slab < nodes->cells; slab++) ApplyCartesianSlab(element, nodes->cells, slab, coefficients, patch, work, &noStreams);
    return;
  }
  if (cellClass->solid) {
    ApplySolidCells(nodes, cellClass, coefficients, false, patch, patch, work);
    return;
  }
  TABLE(SumFacToPoints)(element, patch, element->nodes, patch, &ahead);
  TABLE(SumFacApplyAtPoints)(element, cellClass, coefficients, 0, patch, patch, work, &ahead);
  TABLE(SumFacFromPoints)(element, patch, NULL, 0, &ahead);
}

/* The argument is the first `size` vectors of `work`. */
static void ApplyFromWork(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const Lanes coefficients[], bool transpose, ptrdiff_t size,
                          Lanes out[], Lanes work[])
{
  const Lanes *in       = work;
  Lanes       *cellWork = work + size;

  if (cellClass->kind == SUMFAC_CELLS_CARTESIAN && !nodes->discontinuous) ApplyCartesianCells(nodes, cellClass, coefficients, in, out, cellWork);
  else if (SumFacCellsHaveTensor(cellClass->kind)) ApplyTensorByQuadrature(nodes, cellClass, coefficients, in, out, cellWork);
  else ApplyTerms(nodes, nodes, cellClass, coefficients, transpose, in, out, cellWork);
}

static void ApplyCells(const SumFacElement *element, const SumFacCellClass *cellClass, const SumFacBatch *batch, const void *coefficients,
                       bool transpose, void *patch, void *work)
{
  const SumFacPatchNodes nodes = DescribePatch(element, batch);
  const ptrdiff_t        size  = (ptrdiff_t)batch->components * batch->lattice->count;

  if (WorksInPlace(&nodes, cellClass)) ApplyInPlace(&nodes, cellClass, coefficients, patch, work);
  else {
    memcpy(work, patch, sizeof(Lanes) * size);
    ApplyFromWork(&nodes, cellClass, coefficients, transpose, size, patch, work);
  }
}
