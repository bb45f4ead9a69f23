/* The assembled copy of a matrix-free matrix: a MATAIJ that is made when an operation first needs entries, and refilled when it is stale. */
#include "mat/matsumfacimpl.h"
#include "sys/hash.h"

PetscErrorCode MatSumFacCreateAIJ(Mat A, Mat *B)
{
  SumFacOperator pattern;
  PetscInt       blockSize;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetPattern(A, &pattern));
  PetscCall(MatGetBlockSize(A, &blockSize));
  if (((Mat_SumFac *)A->data)->offDiagonal) { /* such a matrix always has a pattern */
    PetscCall(SumFacOperatorCreateBlockedMatrix(pattern, true, 0, MATAIJ, B));
    PetscCall(MatSetBlockSizesFromMats(*B, A, A));
  } else if (pattern) {
    PetscCall(SumFacOperatorCreateBlockedMatrix(pattern, true, blockSize, MATAIJ, B));
  } else {
    PetscCall(MatCreate(PetscObjectComm((PetscObject)A), B));
    PetscCall(MatSetSizes(*B, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
    PetscCall(MatSetBlockSize(*B, blockSize));
    PetscCall(MatSetType(*B, MATAIJ));
    PetscCall(MatSetUp(*B));
  }
  PetscCall(MatSetOption(*B, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a matrix without an operator: stores zeros throughout its pattern. */
static PetscErrorCode AssembleZeros(Mat A, Mat B)
{
  SumFacOperator pattern;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetPattern(A, &pattern));
  if (pattern) {
    PetscCall(SumFacOperatorAssembleZeros(pattern, B));
  } else {
    PetscCall(MatZeroEntries(B));
    for (PetscInt row = A->rmap->rstart; row < A->rmap->rend; row++) PetscCall(MatSetValue(B, row, row, 0, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CopySymmetryFlags(Mat from, Mat to)
{
  to->symmetric              = from->symmetric;
  to->hermitian              = from->hermitian;
  to->spd                    = from->spd;
  to->structurally_symmetric = from->structurally_symmetric;
}

PetscErrorCode MatSumFacAssembleInto(Mat A, Mat B)
{
  const Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  if (sumfac->op) PetscCall(SumFacOperatorAssemble(sumfac->op, true, B));
  else PetscCall(AssembleZeros(A, B));
  if (sumfac->left || sumfac->right) PetscCall(MatDiagonalScale(B, sumfac->left, sumfac->right));
  PetscCall(MatScale(B, sumfac->scale));
  if (sumfac->shift) PetscCall(MatDiagonalSet(B, sumfac->shift, ADD_VALUES));
  CopySymmetryFlags(A, B);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hashes the length and the columns of each row of this rank. */
static PetscErrorCode HashPattern(Mat B, uint64_t *hash)
{
  PetscFunctionBegin;
  *hash = 1; /* not 0, which stands for an unknown pattern */
  for (PetscInt row = B->rmap->rstart; row < B->rmap->rend; row++) {
    const PetscInt *columns;
    PetscInt        count;

    PetscCall(MatGetRow(B, row, &count, &columns, NULL));
    *hash = SumFacHash(*hash, (uint64_t)count);
    for (PetscInt i = 0; i < count; i++) *hash = SumFacHash(*hash, (uint64_t)columns[i]);
    PetscCall(MatRestoreRow(B, row, &count, &columns, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacGetAssembled(Mat A, Mat *assembled)
{
  Mat_SumFac *sumfac = A->data;
  const bool  isNew  = !sumfac->assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckEntries(A));
  if (isNew) {
    PetscCall(PetscInfo(A, "Assembling a copy for an operation that needs entries\n"));
    PetscCall(MatSumFacCreateAIJ(A, &sumfac->assembled));
    /* A factorization gets its ordering from the matrix-free matrix, and that ordering would split the inodes. */
    PetscCall(MatSetOption(sumfac->assembled, MAT_USE_INODES, PETSC_FALSE));
  }
  if (isNew || !sumfac->assembledIsCurrent) PetscCall(MatSumFacAssembleInto(A, sumfac->assembled));
  if (isNew) PetscCall(HashPattern(sumfac->assembled, &sumfac->patternHash));
  sumfac->assembledIsCurrent = true;
  CopySymmetryFlags(A, sumfac->assembled);
  *assembled = sumfac->assembled;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacDropAssembled(Mat A)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&sumfac->assembled));
  sumfac->assembledIsCurrent = false;
  sumfac->blockIsLent        = false;
  A->nonzerostate++;
  PetscFunctionReturn(PETSC_SUCCESS);
}
