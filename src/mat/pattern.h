/* The nonzero pattern of a continuous space, as an operator. */
#pragma once

#include "mat/operator.h"

/* It stands in for the operator of a matrix that has none yet. It has no operation but `entries`, which gives zeros. */
PetscErrorCode SumFacPatternCreate(SumFacSpace space, SumFacOperator *pattern);
