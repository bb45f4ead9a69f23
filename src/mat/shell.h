/* The Mat around an operator, which all matrix-free types share. */
#pragma once

#include "mat/operator.h"

/* The matrix is scale * diag(left) op diag(right) + diag(shift). MATSHELL would keep these out of a fused smoother's sight. */
typedef struct {
  SumFacOperator op; /* NULL in a matrix of zeros */
  PetscScalar    scale;
  Vec            left, right, shift; /* or NULL */
  Vec            scaled, product;    /* work space */
  double        *ordered[2];         /* the vectors of a product, if dofs->order moves them */
  bool           fromMesh;           /* and not from MatSetType() alone */
  Mat            twin;               /* the same matrix as AIJ, once an operation has needed entries */
  SumFacDofs     twinDofs;
  bool           twinCurrent;
} Mat_SumFac;

PetscErrorCode SumFacRegisterMatrices(void);

/* NULL if the matrix is not one of ours. */
PetscErrorCode MatSumFacGetContext(Mat A, Mat_SumFac **context);

/* The matrix becomes this operator, without scaling or shift; it takes a reference. */
PetscErrorCode MatSumFacSetOperator(Mat A, SumFacOperator op);
PetscErrorCode MatSumFacCreate(SumFacOperator op, MatType type, Mat *A);
PetscErrorCode MatSumFacCreateZero(MPI_Comm comm, PetscInt rows, PetscInt blockSize, MatType type, Mat *A);

/* Collective; the twin belongs to the matrix. */
PetscErrorCode MatSumFacGetTwin(Mat A, Mat *twin);

/* Between the order of a Vec and that of the operator. */
void SumFacDofsToOwnOrder(SumFacDofs dofs, const double from[], double to[]);
void SumFacDofsToVecOrder(SumFacDofs dofs, const double from[], double to[]);

/* The parts of the type. */
void           MatSumFacSetAlgebraOps(Mat A);
void           MatSumFacSetTwinOps(Mat A);
PetscErrorCode MatProductSetFromOptions_SumFac(Mat C);
PetscErrorCode SumFacRegisterFactorizations(void);
