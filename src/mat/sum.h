/* The sum of two operators on the same unknowns. */
#pragma once

#include "mat/operator.h"

/* first + weight * second; it references both. */
PetscErrorCode SumFacSumCreate(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *sum);

/* Refuses terms that have no sum. */
PetscErrorCode SumFacSumCheckTerms(SumFacOperator first, SumFacOperator second);
