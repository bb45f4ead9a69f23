/*
  The low-order matrix of an operator: a sparse matrix on the same unknowns, with a like spectrum, which algebraic multigrid can work
  with. The operator must have a form (SumFacOperatorGetForm()).
*/
#pragma once

#include "mat/operator.h"

/* Collective. Adds that matrix to `target`, without assembling it. `global` numbers the nodes in the operator's own order. */
PetscErrorCode SumFacOperatorAddLowOrder(SumFacOperator op, const PetscInt global[], Mat target);

/* That matrix as an operator, which has entries and no other operation. */
PetscErrorCode SumFacLowOrderCreate(SumFacOperator op, SumFacOperator *lowOrder);

/* That operator as the next level of a multigrid. The transfer is the identity. */
PetscErrorCode SumFacOperatorLowerOrder(SumFacOperator op, SumFacCoarseOperator *coarse);
