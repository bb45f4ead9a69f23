/* The form on one cell that has as many points as nodes, for all the tables of a build. */
#pragma once

#include "kernel/sweep.h"

/* From the nodes of a cell, in an array of that side, to its points. The transpose adds to the cell, or overwrites the points' array. */
void TABLE(SumFacToPoints)(const SumFacElement *element, const Lanes *cell, int side, Lanes values[], Prefetch *ahead);
void TABLE(SumFacFromPoints)(const SumFacElement *element, Lanes values[], Lanes *cell, int side, Prefetch *ahead);

/*
  A form of one tensor, from the values at the points of a cell to what tests them; `values` and `tested` may be the same.
  `work` holds cellWork(), and `ahead` runs through the form from one cell to the next.
*/
void TABLE(SumFacApplyAtPoints)(const SumFacElement *element, const SumFacCellClass *cellClass, const Lanes form[], int cell, const Lanes values[],
                                Lanes tested[], Lanes work[], Prefetch *ahead);
