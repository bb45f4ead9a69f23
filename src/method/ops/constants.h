/* Finding out which constants are null vectors of a forest's matrix. Both functions are collective. */
#pragma once

#include "method/ops/nullspace.h"
#include "mat/operator.h"

/* For a matrix that has just become this operator of the forest: the constant on each floating piece is a null vector. */
PetscErrorCode HexNullSpaceCompute(HexNullSpace *null, DM dm, const HexForm *form, SumFacOperator op, Mat A);

/*
  After a change of unknown effect, tests each candidate by a product. Rounding can hide a small term in a sum, so a caller that has
  added a matrix passes it as `added`: a null vector then stays one only if it is one of that matrix. None stays if A was `shifted`.
*/
PetscErrorCode HexNullSpaceReview(HexNullSpace *null, Mat A, Mat added, bool shifted);
