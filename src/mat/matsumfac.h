/* The Mat around an operator, which all matrix-free types share. */
#pragma once

#include "mat/operator.h"
#include <petscdmtypes.h>

/* The matrix is scale * diag(left) op diag(right) + diag(shift). MATSHELL would keep these out of a fused smoother's sight. */
typedef struct {
  SumFacOperator op; /* NULL in a matrix of zeros */
  PetscScalar    scale;
  Vec            left, right, shift; /* or NULL */
  Vec            scaled, product;    /* work space */
  double        *ordered[2];         /* the vectors of a product, if dofs->order moves them */
  bool           fromMesh;           /* and not from MatSetType() alone */

  /* The places of the entries outlast MatZeroEntries(), as those of MATAIJ do. */
  SumFacOperator pattern;                                          /* the last operator; see MatSumFacGetPattern() */
  PetscErrorCode (*createPattern)(DM dm, SumFacOperator *pattern); /* for a matrix that has had no operator yet, or NULL */
  PetscInt64 nonzeros;                                             /* in the rows of this rank; negative until they are counted */

  Mat      assembled; /* the same matrix as MATAIJ, once an operation has needed entries */
  bool     assembledIsCurrent;
  bool     blockIsLent; /* by MatGetDiagonalBlock() */
  uint64_t patternHash; /* of this rank's rows of `assembled` */
} Mat_SumFac;

PetscErrorCode SumFacRegisterMatrices(void);

/* NULL if the matrix is not one of ours. */
PetscErrorCode MatSumFacGetContext(Mat A, Mat_SumFac **context);

/* The matrix becomes this operator, without scaling or shift; it takes a reference. */
PetscErrorCode MatSumFacSetOperator(Mat A, SumFacOperator op);
PetscErrorCode MatSumFacCreate(SumFacOperator op, MatType type, Mat *A);
PetscErrorCode MatSumFacCreateZero(MPI_Comm comm, PetscInt rows, PetscInt blockSize, MatType type, Mat *A);

/* Exchanges the operator alone, and keeps scalings, shift and flags. MatSumFacChanged() must follow. */
PetscErrorCode MatSumFacReplaceOperator(Mat A, SumFacOperator op);

/* Collective. Every change of the values ends in this, which raises the object's state. */
PetscErrorCode MatSumFacChanged(Mat A);

/* Collective. The results belong to the matrix. Without a pattern, only the diagonal has places. */
PetscErrorCode MatSumFacGetAssembled(Mat A, Mat *assembled);
PetscErrorCode MatSumFacDropAssembled(Mat A);
PetscErrorCode MatSumFacGetPattern(Mat A, SumFacOperator *pattern);
PetscErrorCode MatSumFacSetPattern(Mat A, SumFacOperator pattern);

/* Checks of arguments. Only that of the layout, which must be the matrix's own, communicates. */
bool           MatSumFacHasEntries(Mat A);
PetscErrorCode MatSumFacCheckEntries(Mat A);
PetscErrorCode MatSumFacCheckOrigin(Mat A);
PetscErrorCode MatSumFacCheckLayout(Mat A, PetscLayout layout);
PetscErrorCode SumFacCheckIndices(PetscInt count, const PetscInt indices[], PetscInt size);

/* Between the order of a Vec and that of the operator. */
void SumFacDofsToOwnOrder(SumFacDofs dofs, const double from[], double to[]);
void SumFacDofsToVecOrder(SumFacDofs dofs, const double from[], double to[]);

/* The parts of the type. */
void           MatSumFacSetMultiplyOps(Mat A);
void           MatSumFacSetAlgebraOps(Mat A);
void           MatSumFacSetQueryOps(Mat A);
PetscErrorCode MatConvert_SumFac(Mat A, MatType type, MatReuse reuse, Mat *B);
PetscErrorCode MatIsTranspose_SumFac(Mat A, Mat B, PetscReal tolerance, PetscBool *isTranspose);
PetscErrorCode MatProductSetFromOptions_SumFac(Mat C);
PetscErrorCode SumFacRegisterFactorizations(void);
