/* A sparse matrix on the same unknowns that stands in for a high-order operator. */
#pragma once

#include "mat/operator.h"

/* The new operator has entries, and nothing else; the transfer is the identity, and lives as long as it does. */
PetscErrorCode SumFacOperatorLowerOrder(SumFacOperator op, SumFacCoarseOperator *descent);
