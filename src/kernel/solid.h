/* The tuned kernel for a form of d components, such as elasticity, on a cell that has as many points as nodes. See SumFacCellsAreSolid(). */
#pragma once

#include "kernel/prefetch.h"

/*
  Adds the form, or its transpose, times `in` on one cell of a patch to `out`. If the patch is a lone cell, the two may be the same,
  and the result then replaces the input. `work` holds cellWork(), and `ahead` runs through the coefficients from cell to cell.

  `pressure` is NULL, or has a value at each point, which is added to the diagonal of the stress. It is replaced by the divergence of `in`
  times the volume of the point. Both are in the units of length of the stored geometry.
*/
void TABLE(SumFacApplySolid)(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const Lanes coefficients[], int cell, bool transpose,
                             const Lanes in[], Lanes out[], Lanes pressure[], Lanes work[], Prefetch *ahead);
