/* The size of an operator's nonzero pattern. */
#pragma once

#include "mat/operator.h"

/* Collective. Counts the nonzeros in the rows of this rank, in memory that grows with the unknowns and not with the nonzeros. */
PetscErrorCode SumFacOperatorCountNonzeros(SumFacOperator op, PetscInt64 *nonzeros);
