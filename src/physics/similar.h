/*
  Single precision serves preconditioners alone, and those may change the energy of a cell by a few per cent. So where a cell is only
  gently curved, it keeps one tensor and a factor at each point: a sixth of the numbers that bound the speed of a product.
*/
#pragma once

#include "physics/form.h"

/* Whether the matrices of a tensor form on one cell are nearly factor[point] times `matrix`. The largest factor is 1. */
bool SumFacFitSimilarTensors(const SumFacPatchForm *form, int cell, double matrix[], double factor[]);
