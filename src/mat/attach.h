/* The operator that an assembled matrix was made from, for a solver that needs more than the entries. */
#pragma once

#include "mat/operator.h"

/* The matrix takes a reference, and drops the operator that it had. `op` may be NULL. */
PetscErrorCode MatSumFacAttachOperator(Mat A, SumFacOperator op);

/* The result belongs to the matrix, and is NULL if nothing is attached. */
PetscErrorCode MatSumFacGetAttachedOperator(Mat A, SumFacOperator *op);
