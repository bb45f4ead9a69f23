/* The record of results, and the calls that need no entries. */
#include "matcalls.h"

PetscErrorCode RecordValues(Bench *b, PetscInt count, const PetscScalar values[])
{
  Record *record = &b->record;

  PetscFunctionBeginUser;
  PetscCall(SumFacGrow(sizeof(PetscScalar), record->count + count + 1, &record->capacity, &record->value));
  for (PetscInt i = 0; i < count; i++) record->value[record->count++] = values[i];
  record->value[record->count++] = END_OF_RESULT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordNumber(Bench *b, PetscScalar value)
{
  return RecordValues(b, 1, &value);
}

PetscErrorCode RecordIndices(Bench *b, PetscInt count, const PetscInt indices[])
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < count; i++) PetscCall(RecordNumber(b, (PetscScalar)indices[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordVec(Bench *b, Vec x)
{
  const PetscScalar *values;
  PetscInt           count;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &count));
  PetscCall(VecGetArrayRead(x, &values));
  PetscCall(RecordValues(b, count, values));
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordSet(Bench *b, IS *set)
{
  const PetscInt *indices;
  PetscInt        count;

  PetscFunctionBeginUser;
  PetscCall(ISGetLocalSize(*set, &count));
  PetscCall(ISGetIndices(*set, &indices));
  PetscCall(RecordIndices(b, count, indices));
  PetscCall(ISRestoreIndices(*set, &indices));
  PetscCall(ISDestroy(set));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordMatrix(Bench *b, Mat A)
{
  Vec right, left;

  PetscFunctionBeginUser;
  PetscCall(CreateSeededVecs(A, 7, &right, &left));
  PetscCall(MatMult(A, right, left));
  PetscCall(RecordVec(b, left));
  PetscCall(MatMultTranspose(A, left, right));
  PetscCall(RecordVec(b, right));
  PetscCall(VecDestroy(&right));
  PetscCall(VecDestroy(&left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordAndDestroy(Bench *b, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(RecordMatrix(b, *A));
  PetscCall(MatDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindLocalRows(const Bench *b, PetscInt local[2])
{
  const PetscInt         global[] = {b->first, b->end - 1}, *indices;
  ISLocalToGlobalMapping mapping;
  PetscInt               size;

  PetscFunctionBeginUser;
  local[0] = local[1] = -1;
  PetscCall(MatGetLocalToGlobalMapping(b->A, &mapping, NULL));
  PetscCall(ISLocalToGlobalMappingGetSize(mapping, &size));
  PetscCall(ISLocalToGlobalMappingGetIndices(mapping, &indices));
  for (PetscInt i = 0; i < size; i++)
    for (int k = 0; k < 2; k++)
      if (indices[i] == global[k]) local[k] = i;
  PetscCall(ISLocalToGlobalMappingRestoreIndices(mapping, &indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallProducts(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatMultAdd(b->A, b->x, b->y, b->z));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatMultTransposeAdd(b->A, b->x, b->z, b->z));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatMultHermitianTranspose(b->A, b->x, b->z));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatMultHermitianTransposeAdd(b->A, b->x, b->y, b->z));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatResidual(b->A, b->y, b->x, b->z));
  PetscCall(RecordVec(b, b->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallRowSum(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatGetRowSum(b->A, b->z));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatGetColumnVector(b->A, b->z, b->size - 2));
  PetscCall(RecordVec(b, b->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallScalings(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatScale(b->A, -2));
  PetscCall(MatShift(b->A, 0.5));
  PetscCall(MatDiagonalScale(b->A, b->x, b->y));
  PetscCall(MatDiagonalSet(b->A, b->x, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallZeroEntries(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(b->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallNoChange(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatRealPart(b->A));
  PetscCall(MatConjugate(b->A));
  PetscCall(MatSetUp(b->A));
  PetscCall(MatSetUnfactored(b->A));
  PetscCall(MatBindToCPU(b->A, PETSC_TRUE));
  PetscCall(MatSetOption(b->A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_TRUE));
  PetscCall(MatAssemblyBegin(b->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(b->A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallImaginaryPart(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatImaginaryPart(b->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallZeroRows(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatZeroRowsIS(b->A, b->some, 2, b->x, b->y));
  PetscCall(MatZeroRowsColumnsIS(b->A, b->others, 3, b->x, b->y));
  PetscCall(RecordVec(b, b->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallZeroRowsLocal(Bench *b)
{
  PetscInt local[2];

  PetscFunctionBeginUser;
  PetscCall(FindLocalRows(b, local));
  PetscCall(MatZeroRowsLocal(b->A, 1, &local[0], 2, b->x, b->y));
  PetscCall(MatZeroRowsColumnsLocal(b->A, 1, &local[1], 3, b->x, b->y));
  PetscCall(RecordVec(b, b->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallDiagonalScaleLocal(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatDiagonalScaleLocal(b->A, b->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallCopy(Bench *b)
{
  PetscBool equal;
  Mat       B;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(b->A, MAT_DO_NOT_COPY_VALUES, &B));
  PetscCall(RecordMatrix(b, B));
  PetscCall(MatCopy(b->A, B, SAME_NONZERO_PATTERN));
  PetscCall(MatEqual(b->A, B, &equal));
  PetscCall(RecordNumber(b, equal));
  PetscCall(MatShift(B, 1));
  PetscCall(MatEqual(b->A, B, &equal));
  PetscCall(RecordNumber(b, equal));
  PetscCall(RecordAndDestroy(b, &B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallTranspose(Bench *b)
{
  Mat B;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(b->A, MAT_INITIAL_MATRIX, &B));
  PetscCall(RecordMatrix(b, B));
  PetscCall(MatDiagonalScale(b->A, NULL, b->y));
  PetscCall(MatTranspose(b->A, MAT_REUSE_MATRIX, &B));
  PetscCall(RecordAndDestroy(b, &B));
  PetscCall(MatHermitianTranspose(b->A, MAT_INITIAL_MATRIX, &B));
  PetscCall(RecordAndDestroy(b, &B));
  PetscCall(MatTranspose(b->A, MAT_INPLACE_MATRIX, &b->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallTransposeSymbolic(Bench *b)
{
  PetscInt rows;
  Mat      B;

  PetscFunctionBeginUser;
  PetscCall(MatTransposeSymbolic(b->A, &B));
  PetscCall(MatGetSize(B, &rows, NULL));
  PetscCall(RecordNumber(b, rows));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallDenseProducts(Bench *b)
{
  Mat columns, C;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, b->end - b->first, PETSC_DECIDE, b->size, 3, NULL, &columns));
  for (PetscInt i = b->first; i < b->end; i++) PetscCall(MatSetValue(columns, i, i % 3, 1 + i, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(columns, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(columns, MAT_FINAL_ASSEMBLY));
  PetscCall(MatMatMult(b->A, columns, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(RecordAndDestroy(b, &C));
  PetscCall(MatTransposeMatMult(b->A, columns, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(RecordAndDestroy(b, &C));
  PetscCall(MatDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MatCall callsWithoutEntries[] = {
  {.name = "the products with vectors", .run = CallProducts},
  {.name = "MatGetRowSum, MatGetColumnVector", .run = CallRowSum},
  {.name = "MatScale, MatShift, MatDiagonalScale", .run = CallScalings},
  {.name = "MatZeroEntries", .run = CallZeroEntries},
  {.name = "MatRealPart, MatConjugate, assembly", .run = CallNoChange},
  {.name = "MatImaginaryPart", .run = CallImaginaryPart},
  {.name = "MatZeroRows, MatZeroRowsColumns", .run = CallZeroRows},
  {.name = "MatZeroRowsLocal, MatZeroRowsColumnsLocal", .run = CallZeroRowsLocal, .needsMapping = true},
  {.name = "MatDiagonalScaleLocal", .run = CallDiagonalScaleLocal, .ranks = ONE_RANK},
  {.name = "MatDuplicate, MatCopy, MatEqual", .run = CallCopy},
  {.name = "MatTranspose", .run = CallTranspose},
  {.name = "MatTransposeSymbolic", .run = CallTransposeSymbolic, .ranks = ONE_RANK},
  {.name = "the products with dense columns", .run = CallDenseProducts},
  {.name = NULL},
};
