/* What a mesh may attach to its operator, for a solver that wants the same problem on coarser spaces. */
#pragma once

#include "mat/operator.h"
#include <petscdmtypes.h>

#define SUMFAC_PROBLEM "SumFacProblem"

typedef struct {
  /* On a continuous space. */
  PetscErrorCode (*discretize)(DM dm, SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op);
  /* What the Dirichlet data alone add to the load, and their values at the fixed nodes. */
  PetscErrorCode (*lift)(DM dm, SumFacSpace space, double load[], double fixed[]);
  /* Those data may change with each load. */
  PetscErrorCode (*countLoads)(DM dm, PetscInt64 *loads);
} SumFacProblemOps;
