/* Recognizes an operator that is nearly singular on the constants: one with no Dirichlet boundary, and a tiny reaction or Robin term. */
#pragma once

#include "mat/operator.h"

/*
  Collective. Whether rounding a residual to single precision moves the constant part of its correction by a noticeable share of the rest.
  The operator is in double precision, and `diagonal` is that of scale * op.
*/
PetscErrorCode ChebGMGHoldsConstantsWeakly(SumFacOperator op, double scale, const double diagonal[], bool *weakly);
