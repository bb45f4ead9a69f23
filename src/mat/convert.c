/* MatConvert() from a matrix-free matrix to an assembled type, by way of MATAIJ. The result is separate from the assembled copy. */
#include "mat/convert.h"
#include "mat/matsumfacimpl.h"
#include <petscdm.h>
#include <petscsumfac.h>

static PetscErrorCode ShareNullSpaces(Mat A, Mat B)
{
  PetscFunctionBegin;
  PetscCall(MatSetNullSpace(B, A->nullsp));
  if (A->transnullsp) PetscCall(MatSetTransposeNullSpace(B, A->transnullsp));
  PetscCall(MatSetNearNullSpace(B, A->nearnullsp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacReplaceByAssembled(Mat A, Mat *B)
{
  const PetscObject object = (PetscObject)A;
  DM                dm;

  PetscFunctionBegin;
  PetscCall(ShareNullSpaces(A, *B));
  PetscCall(MatGetDM(A, &dm));
  PetscCall(MatSetDM(*B, dm));
  PetscCall(MatSetOptionsPrefix(*B, object->prefix));
  if (object->name) PetscCall(PetscObjectSetName((PetscObject)*B, object->name));
  if (A->rmap->mapping && !(*B)->rmap->mapping) PetscCall(MatSetLocalToGlobalMapping(*B, A->rmap->mapping, A->cmap->mapping));
  (*B)->nonzerostate += A->nonzerostate + 1; /* so that a preconditioner starts afresh */
  PetscCall(MatHeaderReplace(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertIntoExisting(Mat A, MatType type, Mat *B)
{
  PetscBool isAIJ;
  Mat       aij;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)*B, &isAIJ, MATSEQAIJ, MATMPIAIJ, ""));
  if (isAIJ) {
    PetscCall(MatSumFacCheckLayout(A, (*B)->rmap));
    PetscCall(MatSumFacAssembleInto(A, *B));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatSumFacCreateAIJ(A, &aij));
  PetscCall(MatSumFacAssembleInto(A, aij));
  PetscCall(MatConvert(aij, type, MAT_REUSE_MATRIX, B));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatConvert_SumFac(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  PetscBool isSameType, isMatrixFreeType;
  Mat       converted;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, type, &isSameType));
  if (isSameType && reuse == MAT_REUSE_MATRIX) {
    PetscCall(MatCopy(A, *B, SAME_NONZERO_PATTERN));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscStrbeginswith(type, MATSUMFAC, &isMatrixFreeType));
  PetscCheck(!isMatrixFreeType, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "A matrix cannot change its discretization to %s: call DMSetMatType() and DMCreateMatrix()", type);
  PetscCall(MatSumFacCheckEntries(A));
  if (reuse == MAT_REUSE_MATRIX) {
    PetscCall(ConvertIntoExisting(A, type, B));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatSumFacCreateAIJ(A, &converted));
  PetscCall(MatSumFacAssembleInto(A, converted));
  PetscCall(MatConvert(converted, type, MAT_INPLACE_MATRIX, &converted));
  if (reuse == MAT_INPLACE_MATRIX) {
    PetscCall(MatSumFacReplaceByAssembled(A, &converted));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ShareNullSpaces(A, converted));
  *B = converted;
  PetscFunctionReturn(PETSC_SUCCESS);
}
