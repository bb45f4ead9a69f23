/*
  A sparse Cholesky factorization of an operator on a continuous space, by the multifrontal method. The matrices of the cells go
  straight into the fronts, so no sparse matrix is assembled.

  Every rank knows the whole tree of fronts. Each of the first few ranks has one subtree to itself, and all repeat the fronts above those.
  That suits coarse levels and thin solids on a few ranks. The analysis says what it costs, and serves all operators on its space.
*/
#pragma once

#include "mat/operator.h"

typedef struct _n_SumFacCholesky *SumFacCholesky;

/* On the busiest rank. */
typedef struct {
  double flops;   /* of a factorization */
  double entries; /* of the factor, which a solve reads twice */
} SumFacCholeskyCost;

/*
  Collective. Analyses the space, whose mesh is `mapped` or comes from halving it; `mapped` has a geometry.
  The result is NULL if the factorization would take more than `mostFlops`, or too much memory, or if there are too many ranks.
*/
PetscErrorCode SumFacCholeskyCreate(SumFacSpace space, SumFacMesh mapped, double mostFlops, SumFacCholesky *cholesky);
PetscErrorCode SumFacCholeskyDestroy(SumFacCholesky *cholesky);

SumFacCholeskyCost SumFacCholeskyGetCost(SumFacCholesky cholesky);

/*
  Collective. Factors op + diag(shift) for a symmetric operator; `shift` has its precision, or is NULL. An unknown whose pivot is not
  above `leastPivot` times its diagonal entry is solved for by that entry alone, so the solve is definite whatever the operator.
*/
PetscErrorCode SumFacCholeskyFactor(SumFacCholesky cholesky, SumFacOperator op, const void *shift, double leastPivot);

/* Collective. Solves on the owned nodes, in arrays of the precision of the operator, which the factor has too. */
PetscErrorCode SumFacCholeskySolve(SumFacCholesky cholesky, const void *b, void *x);
