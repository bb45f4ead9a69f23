/* The Mat around an operator, which all matrix-free types share. */
#pragma once

#include "mat/operator.h"

/* The matrix is scale * diag(left) op diag(right) + diag(shift). PETSc's shell would keep these out of a fused smoother's sight. */
typedef struct {
  SumFacOperator op; /* NULL in a matrix of zeros */
  PetscScalar    scale;
  Vec            left, right, shift; /* or NULL */
  Vec            scaled;             /* right .* x */
  double        *ordered[2];         /* the vectors of a product, if dofs->order moves them */
} Mat_SumFac;

PetscErrorCode SumFacRegisterMatrices(void);

/* NULL if the matrix is not one of ours. */
PetscErrorCode MatSumFacGetContext(Mat A, Mat_SumFac **context);

/* The matrix becomes this operator, without scaling or shift; it takes a reference. */
PetscErrorCode MatSumFacSetOperator(Mat A, SumFacOperator op);
PetscErrorCode MatSumFacCreate(SumFacOperator op, MatType type, Mat *A);

/* Between the order of a Vec and that of the operator. */
void SumFacDofsToOwnOrder(SumFacDofs dofs, const double from[], double to[]);
void SumFacDofsToVecOrder(SumFacDofs dofs, const double from[], double to[]);
