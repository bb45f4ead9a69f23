/* The operator of a form between any two spaces on one mesh, such as the divergence from a velocity to a pressure. */
#pragma once

#include "mat/operator.h"
#include "mat/pass.h"

/*
  Collective. Its rows are the unknowns of `test`, and its columns those of `trial`. The two may also be one discontinuous space: the
  operator then has a diagonal, but nothing coarser.
*/
PetscErrorCode SumFacRectangularCreate(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels, SumFacOperator *op);

/* Fills in all of `block` but its fields. False for an operator of another kind. */
bool SumFacRectangularGetPassBlock(SumFacOperator op, SumFacPassBlock *block);
