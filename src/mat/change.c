/* Gives a matrix its operator, and keeps its pattern, its assembled copy and PETSc's state counters in step with each change. */
#include "mat/matsumfacimpl.h"
#include "mat/suboperator.h"

/*
  The pattern now comes from other dofs. Those of an equal DM give the same pattern, and then the assembled copy must stay, since
  products may refer to it. So a trial copy is assembled, and the hashes are compared.
*/
static PetscErrorCode DropAssembledIfPatternDiffers(Mat A)
{
  Mat_SumFac    *sumfac  = A->data;
  const uint64_t oldHash = sumfac->patternHash;
  Mat            old     = sumfac->assembled;
  Mat            trial;
  bool           differs;

  PetscFunctionBegin;
  sumfac->assembled = NULL;
  PetscCall(MatSumFacGetAssembled(A, &trial));
  differs = sumfac->patternHash != oldHash;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &differs));
  PetscCall(MatDestroy(&trial));
  sumfac->assembled          = old;
  sumfac->assembledIsCurrent = false;
  if (differs) PetscCall(MatSumFacDropAssembled(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacSetPattern(Mat A, SumFacOperator pattern)
{
  Mat_SumFac *sumfac = A->data;
  bool        hadPattern, hasSameDofs;

  PetscFunctionBegin;
  if (!pattern || MatSumFacIsMixedHDG(A)) PetscFunctionReturn(PETSC_SUCCESS);
  hadPattern  = sumfac->pattern || sumfac->assembled;
  hasSameDofs = sumfac->pattern && sumfac->pattern->dofs == pattern->dofs && sumfac->pattern->columnDofs == pattern->columnDofs;
  SumFacOperatorReference(pattern);
  PetscCall(SumFacOperatorDestroy(&sumfac->pattern));
  sumfac->pattern = pattern;
  if (!hadPattern || hasSameDofs) PetscFunctionReturn(PETSC_SUCCESS);

  sumfac->nonzeros = -1;
  if (sumfac->assembled) PetscCall(DropAssembledIfPatternDiffers(A));
  else A->nonzerostate++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacChanged(Mat A)
{
  Mat_SumFac *sumfac = A->data;
  Mat         assembled;

  PetscFunctionBegin;
  if (!A->spd_eternal) A->spd = PETSC_BOOL3_UNKNOWN;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  if (!sumfac->assembled || sumfac->assembledIsCurrent || !MatSumFacHasEntries(A)) PetscFunctionReturn(PETSC_SUCCESS);

  /* A stale copy waits for its next use, unless someone holds its diagonal block and expects that to follow, as that of MATAIJ does. */
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &sumfac->blockIsLent));
  if (sumfac->blockIsLent) PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacReplaceOperator(Mat A, SumFacOperator op)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  SumFacOperatorReference(op);
  PetscCall(SumFacOperatorDestroy(&sumfac->op));
  sumfac->op                 = op;
  sumfac->assembledIsCurrent = false;
  PetscCall(SumFacFree(&sumfac->orderedIn));
  PetscCall(SumFacFree(&sumfac->orderedOut));
  if (op && op->dofs->order) {
    PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &sumfac->orderedIn));
    PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &sumfac->orderedOut));
  }
  PetscCall(MatSumFacSetPattern(A, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing has compared the blocks on the two sides of the diagonal with each other. */
static PetscBool3 GetSymmetry(Mat A, SumFacOperator op)
{
  const Mat_SumFac        *sumfac = A->data;
  const SumFacSubOperator *sub    = SumFacSubOperatorGet(op);

  if (sumfac->offDiagonal) return A->rmap->N == A->cmap->N ? PETSC_BOOL3_UNKNOWN : PETSC_BOOL3_FALSE;
  if (!op || op->symmetric) return PETSC_BOOL3_TRUE;
  return op->fields || sub ? PETSC_BOOL3_UNKNOWN : PETSC_BOOL3_FALSE;
}

PetscErrorCode MatSumFacSetOperator(Mat A, SumFacOperator op)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacDropScalings(A));
  PetscCall(MatSumFacReplaceOperator(A, op));
  MatSumFacSetSymmetry(A, GetSymmetry(A, op));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finishes a matrix that has its sizes. */
static PetscErrorCode SetUpZero(Mat A, MatType type, bool offDiagonal)
{
  Mat_SumFac *sumfac;

  PetscFunctionBegin;
  PetscCall(MatSetType(A, type));
  sumfac              = A->data;
  sumfac->fromMesh    = true;
  sumfac->offDiagonal = offDiagonal;
  if (offDiagonal) A->structurally_symmetric = PETSC_BOOL3_UNKNOWN;
  PetscCall(MatSetUp(A));
  PetscCall(PetscLayoutSetUp(A->rmap));
  PetscCall(PetscLayoutSetUp(A->cmap));
  PetscCall(MatSumFacSetOperator(A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCreateZero(MPI_Comm comm, PetscInt rows, PetscInt blockSize, MatType type, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*A, blockSize));
  PetscCall(SetUpZero(*A, type, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCreateOffDiagonal(Mat model, const PetscInt size[2], const PetscInt blockSize[2], Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)model), A));
  PetscCall(MatSetSizes(*A, size[0], size[1], PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSizes(*A, blockSize[0], blockSize[1]));
  PetscCall(SetUpZero(*A, ((PetscObject)model)->type_name, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCreate(SumFacOperator op, MatType type, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCreateZero(op->dofs->comm, op->dofs->owned, op->dofs->blockSize, type, A));
  PetscCall(MatSumFacSetOperator(*A, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
