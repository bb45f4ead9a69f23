/* The state of a matrix-free Mat: access to it, its destruction, and the checks that the operations make of it and of their arguments. */
#include "mat/matsumfacimpl.h"
#include <petscdm.h>
#include <petscsumfac.h>

PetscErrorCode MatSumFacDropScalings(Mat A)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&sumfac->left));
  PetscCall(VecDestroy(&sumfac->right));
  PetscCall(VecDestroy(&sumfac->shift));
  sumfac->scale = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatSumFacSetSymmetry(Mat A, PetscBool3 symmetric)
{
  A->symmetric = symmetric;
  A->hermitian = symmetric;
}

PetscErrorCode MatSumFacDropWork(Mat A)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscCall(VecDestroy(&sumfac->scaled[transpose]));
    PetscCall(VecDestroy(&sumfac->product[transpose]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatDestroy_SumFac(Mat A)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  PetscCall(MatSumFacDropScalings(A));
  PetscCall(SumFacOperatorDestroy(&sumfac->op));
  PetscCall(SumFacFree(&sumfac->orderedIn));
  PetscCall(SumFacFree(&sumfac->orderedOut));
  PetscCall(MatSumFacDropWork(A));
  PetscCall(MatDestroy(&sumfac->assembled));
  PetscCall(SumFacOperatorDestroy(&sumfac->pattern));
  PetscCall(PetscFree(A->data));

  /* MatSetType() also calls this, and the next type must find nothing of ours. */
  MatSumFacSetSymmetry(A, PETSC_BOOL3_UNKNOWN);
  A->structurally_symmetric = PETSC_BOOL3_UNKNOWN;
  A->spd                    = PETSC_BOOL3_UNKNOWN;
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatIsTranspose_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatIsHermitianTranspose_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatSeqAIJSetPreallocation_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatMPIAIJSetPreallocation_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_anytype_C", NULL));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix-free types are those that share this destructor. */
PetscErrorCode MatSumFacGetContext(Mat A, Mat_SumFac **sumfac)
{
  PetscFunctionBegin;
  *sumfac = A->ops->destroy == MatDestroy_SumFac ? A->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacGetPattern(Mat A, SumFacOperator *pattern)
{
  Mat_SumFac *sumfac = A->data;
  DM          dm;

  PetscFunctionBegin;
  PetscCall(MatGetDM(A, &dm));
  if (!sumfac->pattern && sumfac->createPattern && dm) PetscCall(sumfac->createPattern(dm, &sumfac->pattern));
  *pattern = sumfac->pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MatSumFacIsMixedHDG(Mat A)
{
  return strcmp(((PetscObject)A)->type_name, MATSUMFACHDGMIXED) == 0;
}

bool MatSumFacHasEntries(Mat A)
{
  const Mat_SumFac *sumfac = A->data;

  return !sumfac->op || !MatSumFacIsMixedHDG(A);
}

/* MatSetType() alone makes a matrix that nothing can ever fill. */
PetscErrorCode MatSumFacCheckOrigin(Mat A)
{
  PetscFunctionBegin;
  PetscCheck(
    ((Mat_SumFac *)A->data)->fromMesh, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
    "A matrix of type %s must come from DMCreateMatrix() on a DMPLEX or DMHEXFOREST, and this one has no DM or another kind, such as a DMDA, "
    "or is the sum with an assembled matrix: use -mat_type aij",
    ((PetscObject)A)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCheckEntries(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckOrigin(A));
  PetscCheck(MatSumFacHasEntries(A), PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "The mixed HDG operator has neither entries nor a diagonal: solve it with -pc_type hdgpamg, or use -mat_type sumfachdg or sumfachdgaij");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSameSizes(PetscLayout ofMatrix, PetscLayout layout)
{
  bool differs = layout->n != ofMatrix->n;

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(ofMatrix->comm, &differs));
  PetscCheck(!differs, ofMatrix->comm, PETSC_ERR_ARG_SIZ,
             "An argument has other local sizes than the matrix: take it from the matrix's DM, MatCreateVecs() or MatDuplicate()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCheckLayout(Mat A, PetscLayout layout)
{
  PetscFunctionBegin;
  PetscCall(CheckSameSizes(A->rmap, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCheckColumnLayout(Mat A, PetscLayout layout)
{
  PetscFunctionBegin;
  PetscCall(CheckSameSizes(A->cmap, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCheckSquare(Mat A)
{
  const MPI_Comm comm    = PetscObjectComm((PetscObject)A);
  bool           differs = A->rmap->n != A->cmap->n;

  PetscFunctionBegin;
  if (((Mat_SumFac *)A->data)->offDiagonal) PetscCall(SumFacOnAnyRank(comm, &differs));
  PetscCheck(!differs, comm, PETSC_ERR_SUP, "A rectangular matrix-free matrix has no diagonal to change: use MatConvert() to MATAIJ first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCheckIndices(PetscInt count, const PetscInt indices[], PetscInt size)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++)
    PetscCheck(indices[i] >= 0 && indices[i] < size, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "Index %" PetscInt_FMT " is out of range: it must be in [0, %" PetscInt_FMT ")", indices[i], size);
  PetscFunctionReturn(PETSC_SUCCESS);
}
