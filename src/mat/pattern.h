/* The places of an operator's entries, without their values. */
#pragma once

#include "mat/operator.h"

/* An operator that has only the places of the cell matrices of a continuous space. It cannot be applied. */
PetscErrorCode SumFacPatternCreate(SumFacSpace space, SumFacOperator *pattern);

/* Collective. The entries in the rows of this rank, in time and memory that grow with the unknowns and not with the entries. */
PetscErrorCode SumFacOperatorCountEntries(SumFacOperator op, PetscInt64 *entries);
