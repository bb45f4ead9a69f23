/* The boundary value problem behind a matrix. A DM attaches it to the Mat, so that full multigrid can pose it on coarser spaces. */
#pragma once

#include "mat/operator.h"
#include <petscdmtypes.h>

/* The name under which the table is attached; see SumFacAttach(). */
#define SUMFAC_PROBLEM "SumFacProblem"

typedef struct {
  /* Creates the operator of the problem on a continuous space. */
  PetscErrorCode (*discretize)(DM dm, SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op);
  /* Gives what the Dirichlet data alone add to the load, and their values at the fixed nodes. */
  PetscErrorCode (*lift)(DM dm, SumFacSpace space, double load[], double fixed[]);
  /* How often the DM has computed a load. The Dirichlet data may change each time, and then must be lifted again. */
  PetscErrorCode (*countLoads)(DM dm, PetscInt64 *loads);
} SumFacProblemOps;
