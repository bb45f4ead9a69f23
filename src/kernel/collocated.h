/*
  A scalar form on one cell that has as many quadrature points as nodes. Its values at the points then determine its derivatives
  there, so a product is three steps: to the points, the form at the points, and back. Continuous and interior penalty kernels share them.
*/
#pragma once

#include "kernel/sweep.h"

/* Interpolates from the nodes of a cell, which lie in an array of `side` nodes a side, to its points. */
void TABLE(SumFacToPoints)(const SumFacElement *element, const Lanes *cell, int side, Lanes values[], Prefetch *ahead);

/* The transpose. It overwrites `values`, and adds the result to `cell`; if that is NULL, the result is left in `values`. */
void TABLE(SumFacFromPoints)(const SumFacElement *element, Lanes values[], Lanes *cell, int side, Prefetch *ahead);

/*
  tested = D^T tensor D values + mass values, where D is the gradient at the points, for a class with a tensor (kernel/cellclass.h).
  `values` and `tested` may be the same. `work` holds cellWork(), and `ahead` runs through the coefficients from cell to cell.
*/
void TABLE(SumFacApplyAtPoints)(const SumFacElement *element, const SumFacCellClass *cellClass, const Lanes coefficients[], int cell,
                                const Lanes values[], Lanes tested[], Lanes work[], Prefetch *ahead);
