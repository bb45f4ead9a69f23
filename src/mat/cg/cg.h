/* The continuous Galerkin operator of a form. */
#pragma once

#include "mat/operator.h"
#include "physics/form.h"

/* Collective. The operator of scale * form on a continuous space. It keeps its own copy of the coefficients. */
PetscErrorCode SumFacCGCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, SumFacOperator *op);
