/* The operator of a form between two spaces on one mesh, such as the divergence from a velocity to a pressure. */
#pragma once

#include "mat/operator.h"

/* Collective. Its rows are the unknowns of `test`, and its columns those of `trial`. It has products and a view, and can only store them. */
PetscErrorCode SumFacRectangularCreate(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels, SumFacOperator *op);
