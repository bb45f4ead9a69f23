/* The calls that need the entries or the diagonal of a matrix. */
#include "matcalls.h"

static PetscErrorCode CallDiagonalSet(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatDiagonalSet(b->A, b->x, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallGetValuesLocal(Bench *b)
{
  PetscInt    local[2];
  PetscScalar values[4];

  PetscFunctionBeginUser;
  PetscCall(FindLocalRows(b, local));
  PetscCall(MatGetRowUpperTriangular(b->A));
  PetscCall(MatGetValuesLocal(b->A, 2, local, 2, local, values));
  PetscCall(RecordValues(b, 4, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallIsTranspose(Bench *b)
{
  PetscBool flag;
  Mat       B;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(b->A, MAT_INITIAL_MATRIX, &B));
  PetscCall(MatIsTranspose(b->A, B, 1e-9, &flag));
  PetscCall(RecordNumber(b, flag));
  PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatIsSymmetric(B, 1e-9, &flag));
  PetscCall(RecordNumber(b, flag));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallDiagonal(Bench *b)
{
  PetscScalar trace;
  IS          rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetDiagonal(b->A, b->z));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatGetTrace(b->A, &trace));
  PetscCall(RecordNumber(b, trace));
  PetscCall(MatZeroRowsIS(b->A, b->some, 0, NULL, NULL));
  PetscCall(MatFindZeroDiagonals(b->A, &rows));
  PetscCall(RecordSet(b, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallFindZeroRows(Bench *b)
{
  IS rows;

  PetscFunctionBeginUser;
  PetscCall(MatZeroRowsIS(b->A, b->some, 0, NULL, NULL));
  PetscCall(MatFindZeroRows(b->A, &rows));
  PetscCall(RecordSet(b, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallGetRow(Bench *b)
{
  const PetscInt     rows[] = {b->first, -1, b->end - 1}, wanted[] = {b->first + 1, b->end - 1, -1, 0};
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscScalar        block[12] = {0};
  PetscInt           count;

  PetscFunctionBeginUser;
  PetscCall(MatGetRowUpperTriangular(b->A));
  PetscCall(MatGetRow(b->A, b->first + 1, &count, &columns, &values));
  PetscCall(RecordIndices(b, count, columns));
  PetscCall(RecordValues(b, count, values));
  PetscCall(MatRestoreRow(b->A, b->first + 1, &count, &columns, &values));
  PetscCall(MatRestoreRowUpperTriangular(b->A));
  PetscCall(MatGetValues(b->A, 3, rows, 4, wanted, block));
  PetscCall(RecordValues(b, 12, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallGetRowIJ(Bench *b)
{
  const PetscInt *starts, *columns;
  PetscInt        n;
  PetscBool       done;

  PetscFunctionBeginUser;
  PetscCall(MatGetRowIJ(b->A, 0, PETSC_FALSE, PETSC_FALSE, &n, &starts, &columns, &done));
  PetscCall(RecordIndices(b, starts[n], columns));
  PetscCall(MatRestoreRowIJ(b->A, 0, PETSC_FALSE, PETSC_FALSE, &n, &starts, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallRowExtremes(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatGetRowMax(b->A, b->z, NULL));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatGetRowMin(b->A, b->z, NULL));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatGetRowMaxAbs(b->A, b->z, NULL));
  PetscCall(RecordVec(b, b->z));
  PetscCall(MatGetRowMinAbs(b->A, b->z, NULL));
  PetscCall(RecordVec(b, b->z));
#if SUMFAC_MAT_HAS_ROW_SUM_ABS
  PetscCall(MatGetRowSumAbs(b->A, b->z));
  PetscCall(RecordVec(b, b->z));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallNorms(Bench *b)
{
  const NormType types[] = {NORM_1, NORM_FROBENIUS, NORM_INFINITY};
  PetscReal      norm, *ofColumns;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(b->size, &ofColumns));
  for (int t = 0; t < 3; t++) {
    PetscCall(MatNorm(b->A, types[t], &norm));
    PetscCall(RecordNumber(b, norm));
    PetscCall(MatGetColumnNorms(b->A, types[t] == NORM_FROBENIUS ? NORM_2 : types[t], ofColumns));
    PetscCall(RecordValues(b, b->size, ofColumns));
  }
  PetscCall(MatGetColumnSums(b->A, ofColumns));
  PetscCall(RecordValues(b, b->size, ofColumns));
  PetscCall(PetscFree(ofColumns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallGetInfo(Bench *b)
{
  const MatInfoType types[] = {MAT_GLOBAL_MAX, MAT_LOCAL, MAT_GLOBAL_SUM}; /* in parallel, MAT_LOCAL cannot start the count */
  MatInfo           info;

  PetscFunctionBeginUser;
  for (int t = 0; t < 6; t++) {
    if (t == 3) PetscCall(MatGetRowUpperTriangular(b->A)); /* from here on, there is an assembled copy */
    PetscCall(MatGetInfo(b->A, types[t % 3], &info));
    PetscCall(RecordNumber(b, info.nz_used));
  }
#if SUMFAC_MAT_HAS_MISSING_DIAGONAL
  PetscBool missing;

  PetscCall(MatMissingDiagonal(b->A, &missing, &(PetscInt){0}));
  PetscCall(RecordNumber(b, missing));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallDiagonalBlock(Bench *b)
{
  Mat block;

  PetscFunctionBeginUser;
  PetscCall(MatGetDiagonalBlock(b->A, &block));
  PetscCall(MatShift(b->A, 2));
  PetscCall(RecordMatrix(b, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallInvertBlocks(Bench *b)
{
  const PetscInt     rows = b->end - b->first;
  const PetscScalar *inverses;
  PetscScalar       *values;
  PetscInt           blockSize, *sizes;

  PetscFunctionBeginUser;
  PetscCall(MatGetBlockSize(b->A, &blockSize));
  PetscCall(MatInvertBlockDiagonal(b->A, &inverses));
  PetscCall(RecordValues(b, rows * blockSize, inverses));
  PetscCall(PetscMalloc2(rows, &sizes, rows, &values));
  for (PetscInt i = 0; i < rows; i++) sizes[i] = 1;
  PetscCall(MatInvertVariableBlockDiagonal(b->A, rows, sizes, values));
  PetscCall(RecordValues(b, rows, values));
  PetscCall(PetscFree2(sizes, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallSOR(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetOption(b->A, MAT_USE_INODES, PETSC_FALSE));
  PetscCall(MatSOR(b->A, b->x, 0.9, SOR_LOCAL_SYMMETRIC_SWEEP, 0, 1, 1, b->y));
  PetscCall(RecordVec(b, b->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallSubMatrix(Bench *b)
{
  Mat part[2];

  PetscFunctionBeginUser;
  for (int pass = 0; pass < 2; pass++) {
    const MatReuse reuse = pass ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX;

    PetscCall(MatCreateSubMatrix(b->A, b->some, b->others, reuse, &part[0]));
    PetscCall(MatCreateSubMatrix(b->A, b->some, b->some, reuse, &part[1]));
    PetscCall(MatShift(b->A, 1));
  }
  for (int i = 0; i < 2; i++) PetscCall(RecordAndDestroy(b, &part[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallSubMatrices(Bench *b)
{
  Mat *parts;
  IS   rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetRowUpperTriangular(b->A));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 12, 0, 1, &rows));
  PetscCall(MatIncreaseOverlap(b->A, 1, &rows, 1));
  PetscCall(ISSort(rows));
  PetscCall(MatCreateSubMatrices(b->A, 1, &rows, &rows, MAT_INITIAL_MATRIX, &parts));
  PetscCall(RecordMatrix(b, parts[0]));
  PetscCall(MatDestroySubMatrices(1, &parts));
  PetscCall(RecordSet(b, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallPermute(Bench *b)
{
  Mat B;
  IS  order;

  PetscFunctionBeginUser;
  PetscCall(MatGetRowUpperTriangular(b->A));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, b->end - b->first, b->end - 1, -1, &order));
  PetscCall(ISSetPermutation(order));
  PetscCall(MatPermute(b->A, order, order, &B));
  PetscCall(RecordAndDestroy(b, &B));
  PetscCall(ISDestroy(&order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallParallelParts(Bench *b)
{
  const PetscInt *ghosts;
  PetscInt        count;
  Mat             B, *parts;

  PetscFunctionBeginUser;
  PetscCall(MatGetGhosts(b->A, &count, &ghosts));
  PetscCall(RecordIndices(b, count, ghosts));
  PetscCall(MatGetMultiProcBlock(b->A, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &B));
  PetscCall(RecordAndDestroy(b, &B));
  PetscCall(MatCreateRedundantMatrix(b->A, PetscGlobalSize, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &B));
  PetscCall(RecordAndDestroy(b, &B));
  PetscCall(MatCreateSubMatricesMPI(b->A, 1, &b->some, &b->some, MAT_INITIAL_MATRIX, &parts));
  PetscCall(RecordMatrix(b, parts[0]));
  PetscCall(MatDestroyMatrices(1, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallStructure(Bench *b)
{
  MatInfo info;
  Mat     B;

  PetscFunctionBeginUser;
  PetscCall(MatGetSeqNonzeroStructure(b->A, &B));
  PetscCall(MatGetInfo(B, MAT_LOCAL, &info));
  PetscCall(RecordNumber(b, info.nz_used));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallConvert(Bench *b)
{
  Mat B;

  PetscFunctionBeginUser;
  PetscCall(MatConvert(b->A, MATDENSE, MAT_INITIAL_MATRIX, &B));
  PetscCall(MatScale(b->A, 3));
  PetscCall(MatConvert(b->A, MATDENSE, MAT_REUSE_MATRIX, &B));
  PetscCall(RecordAndDestroy(b, &B));
  PetscCall(MatConvert(b->A, MATAIJ, MAT_INITIAL_MATRIX, &B));
  PetscCall(MatAXPY(B, 2, b->A, SUBSET_NONZERO_PATTERN));
  PetscCall(RecordMatrix(b, B));
  PetscCall(MatCopy(b->A, B, SAME_NONZERO_PATTERN));
  PetscCall(RecordAndDestroy(b, &B));
  PetscCall(MatConvert(b->A, MATAIJ, MAT_INPLACE_MATRIX, &b->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallSparseProducts(Bench *b)
{
  Mat C[5];

  PetscFunctionBeginUser;
  PetscCall(MatGetRowUpperTriangular(b->A));
  for (int pass = 0; pass < 2; pass++) {
    const MatReuse reuse = pass ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX;

    PetscCall(MatMatMult(b->A, b->A, reuse, PETSC_DEFAULT, &C[0]));
    PetscCall(MatTransposeMatMult(b->A, b->A, reuse, PETSC_DEFAULT, &C[1]));
    PetscCall(MatPtAP(b->A, b->A, reuse, PETSC_DEFAULT, &C[2]));
    PetscCall(MatRARt(b->A, b->A, reuse, PETSC_DEFAULT, &C[3]));
    PetscCall(MatMatMatMult(b->A, b->A, b->A, reuse, PETSC_DEFAULT, &C[4]));
    PetscCall(MatDiagonalScale(b->A, b->x, NULL));
  }
  for (int i = 0; i < 5; i++) PetscCall(RecordAndDestroy(b, &C[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallTransposedProduct(Bench *b)
{
  Mat C;

  PetscFunctionBeginUser;
  PetscCall(MatGetRowUpperTriangular(b->A));
  PetscCall(MatMatTransposeMult(b->A, b->A, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(RecordAndDestroy(b, &C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MatCall callsWithEntries[] = {
  {.name = "MatDiagonalSet, inserting", .run = CallDiagonalSet},
  {.name = "MatGetValuesLocal", .run = CallGetValuesLocal, .needsMapping = true},
  {.name = "MatIsTranspose, MatIsSymmetric", .run = CallIsTranspose},
  {.name = "MatGetDiagonal, MatGetTrace, MatFindZeroDiagonals", .run = CallDiagonal},
  {.name = "MatFindZeroRows", .run = CallFindZeroRows},
  {.name = "MatGetRow, MatGetValues", .run = CallGetRow},
  {.name = "MatGetRowIJ", .run = CallGetRowIJ, .ranks = ONE_RANK},
  {.name = "the extremes of rows", .run = CallRowExtremes},
  {.name = "MatNorm, MatGetColumnNorms, MatGetColumnSums", .run = CallNorms},
  {.name = "MatGetInfo", .run = CallGetInfo},
  {.name = "MatGetDiagonalBlock", .run = CallDiagonalBlock},
  {.name = "the inverses of diagonal blocks", .run = CallInvertBlocks},
  {.name = "MatSOR", .run = CallSOR},
  {.name = "MatCreateSubMatrix", .run = CallSubMatrix},
  {.name = "MatIncreaseOverlap, MatCreateSubMatrices", .run = CallSubMatrices},
  {.name = "MatPermute", .run = CallPermute},
  {.name = "the parts of a parallel matrix", .run = CallParallelParts, .ranks = SEVERAL_RANKS},
  {.name = "MatGetSeqNonzeroStructure", .run = CallStructure, .ranks = SEVERAL_RANKS},
  {.name = "MatConvert", .run = CallConvert},
  {.name = "the sparse products", .run = CallSparseProducts},
  {.name = "MatMatTransposeMult", .run = CallTransposedProduct, .ranks = ONE_RANK},
  {.name = NULL},
};
