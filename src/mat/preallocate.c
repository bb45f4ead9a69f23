/* Preallocates a matrix by a dry run of its assembly on a MATPREALLOCATOR. */
#include "mat/preallocate.h"

static PetscErrorCode CreateEmptyMatrix(MPI_Comm comm, SumFacMatShape shape, MatType type, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, shape.rows, shape.columns, PETSC_DETERMINE, PETSC_DETERMINE));
  if (shape.blockSize) PetscCall(MatSetBlockSize(*matrix, shape.blockSize));
  PetscCall(MatSetType(*matrix, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacMatCreatePreallocated(MPI_Comm comm, SumFacMatShape shape, SumFacAddPatternFn *addPattern, void *ctx, Mat *matrix)
{
  Mat       preallocator;
  PetscBool assembled, upperOnly;

  PetscFunctionBegin;
  PetscCall(CreateEmptyMatrix(comm, shape, shape.type ? shape.type : MATAIJ, matrix));
  PetscCall(CreateEmptyMatrix(comm, shape, MATPREALLOCATOR, &preallocator));
  PetscCall(MatSetUp(preallocator));
  PetscCall(addPattern(ctx, preallocator));
  PetscCall(MatAssembled(preallocator, &assembled));
  if (!assembled) {
    PetscCall(MatAssemblyBegin(preallocator, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(preallocator, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(MatPreallocatorPreallocate(preallocator, PETSC_FALSE, *matrix));
  PetscCall(MatDestroy(&preallocator));
  PetscCall(MatSetUp(*matrix));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)*matrix, &upperOnly, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (upperOnly) PetscCall(MatSetOption(*matrix, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
