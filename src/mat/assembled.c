/* The assembled copy of a matrix-free matrix, which is made on first use and follows each change, and conversion to other types. */
#include "mat/matsumfac.h"
#include <petsc/private/matimpl.h>
#include <petscdm.h>
#include <petscsumfac.h>

bool MatSumFacHasEntries(Mat A)
{
  const Mat_SumFac *shell = A->data;

  return !shell->op || strcmp(((PetscObject)A)->type_name, MATSUMFACHDGMIXED) != 0;
}

PetscErrorCode MatSumFacCheckEntries(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckOrigin(A));
  PetscCheck(MatSumFacHasEntries(A), PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "The mixed HDG operator has neither entries nor a diagonal: solve it with -pc_type hdgpamg, or use -mat_type sumfachdg or sumfachdgaij");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacGetPattern(Mat A, SumFacOperator *pattern)
{
  Mat_SumFac *shell = A->data;
  DM          dm;

  PetscFunctionBegin;
  PetscCall(MatGetDM(A, &dm));
  if (!shell->pattern && shell->createPattern && dm) PetscCall(shell->createPattern(dm, &shell->pattern));
  *pattern = shell->pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAssembled(Mat A, Mat *B)
{
  SumFacOperator pattern;
  PetscInt       blockSize;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetPattern(A, &pattern));
  PetscCall(MatGetBlockSize(A, &blockSize));
  if (pattern) PetscCall(SumFacOperatorCreateBlockedMatrix(pattern, true, blockSize, MATAIJ, B));
  else {
    PetscCall(MatCreate(PetscObjectComm((PetscObject)A), B));
    PetscCall(MatSetSizes(*B, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
    PetscCall(MatSetBlockSize(*B, blockSize));
    PetscCall(MatSetType(*B, MATAIJ));
    PetscCall(MatSetUp(*B));
  }
  PetscCall(MatSetOption(*B, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleZeros(Mat A, Mat B)
{
  SumFacOperator pattern;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetPattern(A, &pattern));
  if (pattern) PetscCall(SumFacOperatorAssembleZeros(pattern, B));
  else {
    PetscCall(MatZeroEntries(B));
    for (PetscInt row = A->rmap->rstart; row < A->rmap->rend; row++) PetscCall(MatSetValue(B, row, row, 0, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CopyFlags(Mat from, Mat to)
{
  to->symmetric              = from->symmetric;
  to->hermitian              = from->hermitian;
  to->spd                    = from->spd;
  to->structurally_symmetric = from->structurally_symmetric;
}

static PetscErrorCode AssembleInto(Mat A, Mat B)
{
  const Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  if (shell->op) PetscCall(SumFacOperatorAssemble(shell->op, true, B));
  else PetscCall(AssembleZeros(A, B));
  if (shell->left || shell->right) PetscCall(MatDiagonalScale(B, shell->left, shell->right));
  PetscCall(MatScale(B, shell->scale));
  if (shell->shift) PetscCall(MatDiagonalSet(B, shell->shift, ADD_VALUES));
  CopyFlags(A, B);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* FNV-1a over the length and the columns of each row of this rank. */
static PetscErrorCode HashPattern(Mat B, uint64_t *hash)
{
  const uint64_t prime = 0x100000001b3;

  PetscFunctionBegin;
  *hash = 0xcbf29ce484222325;
  for (PetscInt row = B->rmap->rstart; row < B->rmap->rend; row++) {
    const PetscInt *columns;
    PetscInt        count;

    PetscCall(MatGetRow(B, row, &count, &columns, NULL));
    *hash = (*hash ^ (uint64_t)count) * prime;
    for (PetscInt i = 0; i < count; i++) *hash = (*hash ^ (uint64_t)columns[i]) * prime;
    PetscCall(MatRestoreRow(B, row, &count, &columns, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacGetAssembled(Mat A, Mat *assembled)
{
  Mat_SumFac *shell = A->data;
  const bool  isNew = !shell->assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckEntries(A));
  if (isNew) {
    PetscCall(PetscInfo(A, "Assembling a copy for an operation that needs entries\n"));
    PetscCall(CreateAssembled(A, &shell->assembled));
    PetscCall(MatSetOption(shell->assembled, MAT_USE_INODES, PETSC_FALSE)); /* orderings see our matrix, and would tear them apart */
  }
  if (isNew || !shell->assembledIsCurrent) PetscCall(AssembleInto(A, shell->assembled));
  if (isNew) PetscCall(HashPattern(shell->assembled, &shell->patternHash));
  shell->assembledIsCurrent = true;
  CopyFlags(A, shell->assembled);
  *assembled = shell->assembled;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacDropAssembled(Mat A)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&shell->assembled));
  shell->assembledIsCurrent = false;
  shell->blockIsLent        = false;
  A->nonzerostate++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other unknowns, as those of an equal DM, may have the same pattern. Then the copy stays, since products may refer to it. */
static PetscErrorCode ReviewPattern(Mat A)
{
  Mat_SumFac    *shell   = A->data;
  const uint64_t oldHash = shell->patternHash;
  Mat            old     = shell->assembled, fresh;
  bool           differs = true;

  PetscFunctionBegin;
  shell->nonzeros = -1;
  if (!old) {
    A->nonzerostate++;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  shell->assembled = NULL;
  PetscCall(MatSumFacGetAssembled(A, &fresh));
  differs = shell->patternHash != oldHash;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &differs));
  PetscCall(MatDestroy(&shell->assembled));
  shell->assembled          = old;
  shell->assembledIsCurrent = false;
  if (differs) PetscCall(MatSumFacDropAssembled(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacSetPattern(Mat A, SumFacOperator pattern)
{
  Mat_SumFac *shell = A->data;
  bool        wasSeen, isOther;

  PetscFunctionBegin;
  if (!pattern || !strcmp(((PetscObject)A)->type_name, MATSUMFACHDGMIXED)) PetscFunctionReturn(PETSC_SUCCESS);
  wasSeen = shell->pattern || shell->assembled;
  isOther = !shell->pattern || shell->pattern->dofs != pattern->dofs;
  SumFacOperatorReference(pattern);
  PetscCall(SumFacOperatorDestroy(&shell->pattern));
  shell->pattern = pattern;
  if (wasSeen && isOther) PetscCall(ReviewPattern(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacChanged(Mat A)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  if (!A->spd_eternal) A->spd = PETSC_BOOL3_UNKNOWN;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  if (!shell->assembled || shell->assembledIsCurrent || !MatSumFacHasEntries(A)) PetscFunctionReturn(PETSC_SUCCESS);
  /* Whoever has the diagonal block expects it to follow, as that of MATAIJ does. */
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &shell->blockIsLent));
  if (shell->blockIsLent) PetscCall(MatSumFacGetAssembled(A, &(Mat){NULL}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareNullSpaces(Mat A, Mat B)
{
  PetscFunctionBegin;
  PetscCall(MatSetNullSpace(B, A->nullsp));
  if (A->transnullsp) PetscCall(MatSetTransposeNullSpace(B, A->transnullsp));
  PetscCall(MatSetNearNullSpace(B, A->nearnullsp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To its user, a matrix that is converted in place stays the same object. */
static PetscErrorCode ReplaceInPlace(Mat A, Mat *B)
{
  const PetscObject object = (PetscObject)A;
  DM                dm;

  PetscFunctionBegin;
  PetscCall(MatGetDM(A, &dm));
  PetscCall(MatSetDM(*B, dm));
  PetscCall(MatSetOptionsPrefix(*B, object->prefix));
  if (object->name) PetscCall(PetscObjectSetName((PetscObject)*B, object->name));
  if (A->rmap->mapping && !(*B)->rmap->mapping) PetscCall(MatSetLocalToGlobalMapping(*B, A->rmap->mapping, A->cmap->mapping));
  (*B)->nonzerostate += A->nonzerostate + 1; /* so that a preconditioner starts afresh */
  PetscCall(MatHeaderReplace(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatConvert_SumFac(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  PetscBool aij = PETSC_FALSE, ours, same;
  Mat       assembled;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, type, &same));
  if (same && reuse == MAT_REUSE_MATRIX) {
    PetscCall(MatCopy(A, *B, SAME_NONZERO_PATTERN));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscStrbeginswith(type, MATSUMFAC, &ours));
  PetscCheck(!ours, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "A matrix cannot change its discretization to %s: call DMSetMatType() and DMCreateMatrix()", type);
  PetscCall(MatSumFacCheckEntries(A));
  if (reuse == MAT_REUSE_MATRIX) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)*B, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (aij) {
    PetscCall(MatSumFacCheckLayout(A, (*B)->rmap));
    PetscCall(AssembleInto(A, *B));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateAssembled(A, &assembled));
  PetscCall(AssembleInto(A, assembled));
  if (reuse == MAT_REUSE_MATRIX) {
    PetscCall(MatConvert(assembled, type, reuse, B));
    PetscCall(MatDestroy(&assembled));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatConvert(assembled, type, MAT_INPLACE_MATRIX, &assembled));
  PetscCall(ShareNullSpaces(A, assembled));
  if (reuse == MAT_INPLACE_MATRIX) PetscCall(ReplaceInPlace(A, &assembled));
  else *B = assembled;
  PetscFunctionReturn(PETSC_SUCCESS);
}
