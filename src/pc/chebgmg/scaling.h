/*
  What stands between a matrix, scale * diag(left) op diag(right) + diag(shift), and a cycle that inverts its operator.

  An unknown is `zeroed` if left or right is 0 there, as after MatZeroRows(). It is solved for from its diagonal entry, outside the cycle.
*/
#pragma once

#include "pc/cycle.h"

/* What is not needed is NULL. */
typedef struct {
  double scale;
  Vec    inverseLeft, inverseRight; /* both or neither; 0 at zeroed unknowns */
  Vec    inverseZeroed;             /* the inverse diagonal of the matrix at zeroed unknowns, and 0 elsewhere */
  Mat    coupled;                   /* a copy of the matrix, if a row is zeroed without its column or a column without its row */
  Vec    residual;                  /* of `coupled` */
  Vec    work;                      /* if the matrix has a diagonal scaling or a shift */
} ChebGMGScaling;

/* Copies all that it needs, since a reused preconditioner outlives changes to its matrix. */
PetscErrorCode ChebGMGScalingSetUp(Mat A, ChebGMGScaling *scaling);
PetscErrorCode ChebGMGScalingReset(ChebGMGScaling *scaling);

/* Applies the cycle between the inverse scalings, and solves for the zeroed unknowns. */
PetscErrorCode ChebGMGScalingApply(const ChebGMGScaling *scaling, const SumFacCycle *cycle, bool transpose, Vec b, Vec x);
