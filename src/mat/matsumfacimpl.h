/* What the files of the Mat type share, and nobody else needs. matsumfac.h shows how they are layered. */
#pragma once

#include "mat/matsumfac.h"
#include <petsc/private/matimpl.h>

/* state.c */

PetscErrorCode MatDestroy_SumFac(Mat A);

/* Takes away `scale`, `left`, `right` and `shift`. */
PetscErrorCode MatSumFacDropScalings(Mat A);

/* Collective. The operator that gives the pattern, which belongs to the matrix. If it is NULL, the pattern is the diagonal. */
PetscErrorCode MatSumFacGetPattern(Mat A, SumFacOperator *pattern);

/* Sets the flags "symmetric" and "Hermitian", which are the same for real numbers. */
void MatSumFacSetSymmetry(Mat A, PetscBool3 symmetric);

/* The mixed HDG operator has only its product. */
bool MatSumFacIsMixedHDG(Mat A);
bool MatSumFacHasEntries(Mat A);

/* Refuses a matrix that no DM has made. */
PetscErrorCode MatSumFacCheckOrigin(Mat A);

/* Refuses that, and one that cannot give entries. */
PetscErrorCode MatSumFacCheckEntries(Mat A);

/* Collective. They refuse an argument whose local sizes are not those of the matrix's rows, or of its columns. */
PetscErrorCode MatSumFacCheckLayout(Mat A, PetscLayout layout);
PetscErrorCode MatSumFacCheckColumnLayout(Mat A, PetscLayout layout);

/* Collective. Refuses a matrix whose rows and columns differ in their local sizes, for an operation that changes its diagonal. */
PetscErrorCode MatSumFacCheckSquare(Mat A);

/* Frees the work vectors. */
PetscErrorCode MatSumFacDropWork(Mat A);

/* Refuses an index outside [0, size), on this rank alone. */
PetscErrorCode SumFacCheckIndices(PetscInt count, const PetscInt indices[], PetscInt size);

/* assembled.c; all are collective */

/* An empty MATAIJ, preallocated for the pattern of A. */
PetscErrorCode MatSumFacCreateAIJ(Mat A, Mat *B);

/* Replaces the entries and the symmetry flags of B by those of A. */
PetscErrorCode MatSumFacAssembleInto(Mat A, Mat B);

/* Brings the assembled copy up to date. It belongs to the matrix. */
PetscErrorCode MatSumFacGetAssembled(Mat A, Mat *assembled);
PetscErrorCode MatSumFacDropAssembled(Mat A);

/* change.c; all are collective */

/* A new matrix of zeros off the diagonal, of the type of `model`. The sizes are those of this rank, as {rows, columns}. */
PetscErrorCode MatSumFacCreateOffDiagonal(Mat model, const PetscInt size[2], const PetscInt blockSize[2], Mat *A);

/* NULL leaves the pattern as it is. */
PetscErrorCode MatSumFacSetPattern(Mat A, SumFacOperator pattern);

/* Exchanges the operator alone, and keeps scalings, shift and flags. MatSumFacChanged() must follow. */
PetscErrorCode MatSumFacReplaceOperator(Mat A, SumFacOperator op);

/* Every change of the values ends in this, which raises the object's state. */
PetscErrorCode MatSumFacChanged(Mat A);

/* The groups of operations. Each of these enters those of its file into the table. */

void MatSumFacSetMultiplyOps(Mat A);
void MatSumFacSetScalingOps(Mat A);
void MatSumFacSetAlgebraOps(Mat A);
void MatSumFacSetSubMatrixOps(Mat A);
void MatSumFacSetQueryOps(Mat A);
void MatSumFacSetViewOps(Mat A);

PetscErrorCode MatConvert_SumFac(Mat A, MatType type, MatReuse reuse, Mat *B);
PetscErrorCode MatIsTranspose_SumFac(Mat A, Mat B, PetscReal tolerance, PetscBool *isTranspose);
PetscErrorCode MatProductSetFromOptions_SumFac(Mat C);
PetscErrorCode SumFacRegisterFactorizations(void);
PetscErrorCode SumFacRegisterCopyGuards(void);
