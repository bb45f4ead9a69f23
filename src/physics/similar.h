/*
  Approximates the tensors of a gently curved cell by one tensor and a factor at each point. In 3D that is a sixth of the numbers, and
  loading those bounds the speed of a product. It changes the energy of a cell by a few per cent, so it is for single precision alone,
  which serves only preconditioners.
*/
#pragma once

#include "physics/form.h"

/* Whether the matrices of a tensor form on one cell are nearly factor[point] times `matrix`. The largest factor is 1. */
bool SumFacFitSimilarTensors(const SumFacPatchForm *form, int cell, double matrix[], double factor[]);
