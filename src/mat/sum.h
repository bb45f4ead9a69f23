/* The sum of two operators on the same unknowns. */
#pragma once

#include "mat/operator.h"

/* first + weight * second, which references both. For suboperators, see SumFacSubOperatorAdd(). */
PetscErrorCode SumFacSumCreate(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *sum);

/* Raises the error for operators that have no matrix-free sum. */
PetscErrorCode SumFacSumCheckSummands(SumFacOperator first, SumFacOperator second);
