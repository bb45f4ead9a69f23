/* PETSc's table of matrix operations on each matrix-free type: every call gives what MATAIJ gives, or is refused. ranks: 1 3 */
#include "support/matcalls.h"

/* The rows are scaled, so that no matrix is its own transpose. */
static PetscErrorCode BenchCreate(const MatPair *pair, int side, Bench *b)
{
  PetscInt rows;

  PetscFunctionBeginUser;
  *b = (Bench){0};
  PetscCall(MatDuplicate(pair->matrix[side], MAT_COPY_VALUES, &b->A));
  PetscCall(MatSetOption(b->A, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscCall(CreateSeededVecs(b->A, 1, &b->x, &b->y));
  PetscCall(CreateSeededVecs(b->A, 2, &b->z, NULL));
  PetscCall(MatDiagonalScale(b->A, b->z, NULL));
  PetscCall(MatGetOwnershipRange(b->A, &b->first, &b->end));
  PetscCall(MatGetSize(b->A, &b->size, NULL));
  rows = (b->end - b->first) / 3;
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, rows, b->first, 3, &b->some));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, rows, b->first + 1, 2, &b->others));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BenchDestroy(Bench *b)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&b->A));
  PetscCall(VecDestroy(&b->x));
  PetscCall(VecDestroy(&b->y));
  PetscCall(VecDestroy(&b->z));
  PetscCall(ISDestroy(&b->some));
  PetscCall(ISDestroy(&b->others));
  PetscCall(PetscFree(b->record.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest difference in any result, relative to the largest entry of that result or to 1. */
static PetscReal RecordDistance(const Record *got, const Record *wanted)
{
  PetscReal worst = 0, difference = 0, size = 1;

  if (got->count != wanted->count) return INFINITY;
  for (size_t i = 0; i < wanted->count; i++) {
    if (isnan(got->value[i])) return INFINITY;
    difference = fmax(difference, fabs(got->value[i] - wanted->value[i]));
    if (wanted->value[i] != END_OF_RESULT) {
      size = fmax(size, fabs(wanted->value[i]));
      continue;
    }
    worst      = fmax(worst, difference / size);
    difference = 0;
    size       = 1;
  }
  return worst;
}

static PetscErrorCode CheckCall(const MatPair *pair, const MatCall *call, bool isRefused)
{
  Bench     bench[SIDES];
  PetscReal distance;

  PetscFunctionBeginUser;
  if (call->ranks == (PetscGlobalSize == 1 ? SEVERAL_RANKS : ONE_RANK)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < SIDES; side++) PetscCall(BenchCreate(pair, side, &bench[side]));
  if (call->needsMapping && !pair->kind->assembledType) {
    ISLocalToGlobalMapping mapping;

    PetscCall(MatGetLocalToGlobalMapping(bench[FREE].A, &mapping, NULL));
    PetscCall(MatSetLocalToGlobalMapping(bench[REFERENCE].A, mapping, mapping));
  }
  if (isRefused) {
    if (!SkipsLeakyErrors()) CheckRefused("neither entries nor a diagonal", call->run(&bench[FREE]));
  } else {
    for (int side = 0; side < SIDES; side++) {
      PetscCall(call->run(&bench[side]));
      PetscCall(RecordMatrix(&bench[side], bench[side].A));
    }
    distance = RecordDistance(&bench[FREE].record, &bench[REFERENCE].record);
    PetscCall(Check(distance < 1e-11, "%s, %s: %.1e", pair->kind->name, call->name, distance));
  }
  for (int side = 0; side < SIDES; side++) PetscCall(BenchDestroy(&bench[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What has no meaning without stored entries. PETSc's own message names the type. */
static PetscErrorCode CheckUnsupported(Bench *b)
{
  const PetscScalar values[256] = {0};
  const PetscInt    row         = b->first;
  MatFactorInfo     info;

  PetscFunctionBeginUser;
  PetscCall(MatFactorInfoInitialize(&info));
  CheckRefused("-mat_type aij", MatSetValue(b->A, row, row, 1, INSERT_VALUES));
  CheckRefused("-mat_type aij", MatSetValuesBlocked(b->A, 1, &(PetscInt){0}, 1, &(PetscInt){0}, values, ADD_VALUES));
  CheckRefused("-mat_type aij", MatSetValuesLocal(b->A, 1, &(PetscInt){0}, 1, &(PetscInt){0}, values, ADD_VALUES));
  CheckRefused("-mat_type aij", MatSetValuesBlockedLocal(b->A, 1, &(PetscInt){0}, 1, &(PetscInt){0}, values, ADD_VALUES));
  CheckRefused("-mat_type aij", MatSetValuesRow(b->A, row, values));
  CheckRefused("-mat_type aij", MatLoad(b->A, PETSC_VIEWER_STDOUT_WORLD));
  CheckRefused("-mat_type aij", MatGetColumnIJ(b->A, 0, PETSC_FALSE, PETSC_FALSE, &(PetscInt){0}, NULL, NULL, &(PetscBool){PETSC_FALSE}));
  CheckRefused("sumfac", MatLUFactor(b->A, NULL, NULL, &info));
  CheckRefused("sumfac", MatILUFactor(b->A, NULL, NULL, &info));
  CheckRefused("sumfac", MatCholeskyFactor(b->A, NULL, &info));
  CheckRefused("sumfac", MatICCFactor(b->A, NULL, &info));
  CheckRefused("sumfac", MatSolve(b->A, b->x, b->y));
  CheckRefused("sumfac", MatForwardSolve(b->A, b->x, b->y));
  CheckRefused("sumfac", MatBackwardSolve(b->A, b->x, b->y));
  CheckRefused("sumfac", MatMultDiagonalBlock(b->A, b->x, b->y));
  CheckRefused("sumfac", MatFindOffBlockDiagonalEntries(b->A, &(IS){NULL}));
  CheckRefused("Cannot locate function", MatResetPreallocation(b->A));
  if (!SkipsLeakyErrors()) CheckRefused("sumfac", MatSetRandom(b->A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the collective calls, only the last rank is at fault. */
static PetscErrorCode CheckBadArguments(Bench *b, bool hasEntries)
{
  const PetscInt beyond = PetscGlobalRank == PetscGlobalSize - 1 ? b->size : 0, negative = beyond ? -1 : 0;
  PetscScalar    value;
  Mat            part, *parts;
  Vec            tooShort;
  IS             bad;

  PetscFunctionBeginUser;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, 1, &beyond, PETSC_COPY_VALUES, &bad));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, b->end - b->first + negative, PETSC_DETERMINE, &tooShort));
  CheckRefused("out of range", MatZeroRows(b->A, 1, &beyond, 1, NULL, NULL));
  CheckRefused("out of range", MatZeroRowsColumns(b->A, 1, &negative, 1, NULL, NULL));
  CheckRefused("out of range", MatZeroRowsLocal(b->A, 1, &(PetscInt){100 * beyond}, 1, NULL, NULL));
  if (SUMFAC_MAT_HAS_LOCAL_ROWS_COLUMNS) CheckRefused("out of range", MatZeroRowsColumnsLocal(b->A, 1, &(PetscInt){100 * beyond}, 1, NULL, NULL));
  CheckRefused("out of range", MatZeroRowsIS(b->A, bad, 1, NULL, NULL));
  CheckRefused("out of range", MatZeroRowsColumnsIS(b->A, bad, 1, NULL, NULL));
  CheckRefused("out of range", MatCreateSubMatrix(b->A, b->some, bad, MAT_INITIAL_MATRIX, &part));
  CheckRefused("out of range", MatCreateSubMatrices(b->A, 1, &bad, &bad, MAT_INITIAL_MATRIX, &parts));
  CheckRefused("out of range", MatIncreaseOverlap(b->A, 1, &bad, 1));
  CheckRefused("out of range", MatGetValues(b->A, 1, &b->end, 1, &b->first, &value));
  CheckRefused("out of range", MatGetValues(b->A, 1, &b->first, 1, &b->size, &value));
  CheckRefused("other local sizes", MatDiagonalScale(b->A, b->x, tooShort));
  CheckRefused("other local sizes", MatZeroRows(b->A, 1, &b->first, 1, b->x, tooShort));
  CheckRefused("other local sizes", MatGetRowMax(b->A, tooShort, NULL));
  if (hasEntries && PetscGlobalSize > 1) {
    CheckRefused("MatGetRowUpperTriangular", MatGetValues(b->A, 1, &b->first, 1, &b->first, &value));
    if (!SkipsLeakyErrors()) CheckRefused("MatGetDiagonalBlock", MatGetOrdering(b->A, MATORDERINGRCM, &(IS){NULL}, &(IS){NULL}));
  }
  PetscCall(VecDestroy(&tooShort));
  PetscCall(ISDestroy(&bad));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller checks that the target keeps its values. */
static PetscErrorCode CheckCopiesAreRefused(Mat assembled, Mat target)
{
  const MatType      types[]      = {MATAIJ, MATBAIJ, MATSBAIJ, MATSELL, MATDENSE};
  const MatStructure structures[] = {SAME_NONZERO_PATTERN, SUBSET_NONZERO_PATTERN, DIFFERENT_NONZERO_PATTERN};
  PetscInt           rows;

  PetscFunctionBeginUser;
  CheckRefused("cannot be copied", MatCopy(assembled, target, SAME_NONZERO_PATTERN));
  PetscCall(MatGetLocalSize(target, &rows, NULL));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    Mat source;

    PetscCall(MatCreate(PETSC_COMM_WORLD, &source));
    PetscCall(MatSetSizes(source, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
    PetscCall(MatSetType(source, types[t]));
    PetscCall(MatSetUp(source));
    PetscCall(MatAssemblyBegin(source, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(source, MAT_FINAL_ASSEMBLY));
    for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(structures); s++) CheckRefused("cannot be copied", MatCopy(source, target, structures[s]));
    PetscCall(MatDestroy(&source));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(const MatPair *pair)
{
  Bench bench[SIDES];

  PetscFunctionBeginUser;
  for (int side = 0; side < SIDES; side++) PetscCall(BenchCreate(pair, side, &bench[side]));
  PetscCall(CheckUnsupported(&bench[FREE]));
  PetscCall(CheckBadArguments(&bench[FREE], pair->kind->assembledType));
  if (pair->kind->assembledType) PetscCall(CheckCopiesAreRefused(bench[REFERENCE].A, bench[FREE].A));
  if (pair->kind->assembledType && !SkipsLeakyErrors()) {
    CheckRefused("-mat_type aij", MatAXPY(bench[FREE].A, 1, bench[REFERENCE].A, DIFFERENT_NONZERO_PATTERN));
    CheckRefused("-mat_type aij", MatAXPY(bench[FREE].A, 1, bench[REFERENCE].A, SAME_NONZERO_PATTERN));
  }
  for (int side = 0; side < SIDES; side++) PetscCall(RecordMatrix(&bench[side], bench[side].A));
  PetscCall(Check(RecordDistance(&bench[FREE].record, &bench[REFERENCE].record) < 1e-11, "%s is unharmed by the refusals", pair->kind->name));
  for (int side = 0; side < SIDES; side++) PetscCall(BenchDestroy(&bench[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStaysMatrixFree(const MatPair *pair)
{
  Mat_SumFac *shell[2];
  Mat         transposed;
  Bench       b;
  MatInfo     info;

  PetscFunctionBeginUser;
  PetscCall(BenchCreate(pair, FREE, &b));
  PetscCall(MatTranspose(b.A, MAT_INITIAL_MATRIX, &transposed));
  if (pair->kind->hasSums) PetscCall(MatAXPY(transposed, 1, b.A, SAME_NONZERO_PATTERN));
  PetscCall(MatGetInfo(b.A, MAT_GLOBAL_SUM, &info));
  PetscCall(MatGetRowSum(b.A, b.z));
  PetscCall(MatGetColumnVector(b.A, b.z, 0));
  PetscCall(MatSumFacGetContext(b.A, &shell[0]));
  PetscCall(MatSumFacGetContext(transposed, &shell[1]));
  PetscCall(Check(!shell[0]->assembled && shell[1] && !shell[1]->assembled && info.nz_allocated == 0,
                  "%s: the transpose, a sum, a column and the count of entries assemble nothing", pair->kind->name));
  PetscCall(MatDestroy(&transposed));
  PetscCall(BenchDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sequential matrix on each rank becomes the rows of a parallel one. */
static PetscErrorCode CheckConcatenation(void)
{
  MatPair pair;
  Bench   bench[SIDES] = {0};

  PetscFunctionBeginUser;
  PetscCall(MatPairCreate(PETSC_COMM_SELF, &matKinds[0], &pair));
  for (int side = 0; side < SIDES; side++) {
    PetscCall(MatCreateMPIMatConcatenateSeqMat(PETSC_COMM_WORLD, pair.matrix[side], PETSC_DECIDE, MAT_INITIAL_MATRIX, &bench[side].A));
    PetscCall(RecordMatrix(&bench[side], bench[side].A));
  }
  PetscCall(Check(RecordDistance(&bench[FREE].record, &bench[REFERENCE].record) < 1e-11, "MatCreateMPIMatConcatenateSeqMat"));
  for (int side = 0; side < SIDES; side++) PetscCall(BenchDestroy(&bench[side]));
  PetscCall(MatPairDestroy(&pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCGAMG divides by the number of entries. */
static PetscErrorCode CheckTrappedSolve(const MatPair *pair)
{
  PetscReal distance;
  KSP       ksp;
  Bench     b;

  PetscFunctionBeginUser;
  PetscCall(BenchCreate(pair, FREE, &b));
  PetscCall(UseOptions("-ksp_type cg -ksp_rtol 1e-12 -pc_type gamg -pc_gamg_coarse_eq_limit 10"));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, pair->matrix[FREE], pair->matrix[FREE]));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(MatMult(pair->matrix[REFERENCE], b.x, b.y));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  PetscCall(KSPSolve(ksp, b.y, b.z));
  PetscCall(PetscFPTrapPop());
  PetscCall(RelativeDistance(b.z, b.x, &distance));
  PetscCall(Check(distance < 1e-9, "%s under floating-point traps: off by %.1e", pair->kind->name, distance));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(BenchDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const MatKind *kind = matKinds; kind->name; kind++) {
    MatPair pair;

    PetscCall(MatPairCreate(PETSC_COMM_WORLD, kind, &pair));
    for (int side = 0; side < SIDES; side++) PetscCall(MatPairCompute(&pair, side, 1, pair.matrix[side]));
    for (const MatCall *call = callsWithoutEntries; call->name; call++) PetscCall(CheckCall(&pair, call, false));
    for (const MatCall *call = callsWithEntries; call->name; call++) PetscCall(CheckCall(&pair, call, !kind->assembledType));
    PetscCall(CheckRefusals(&pair));
    PetscCall(CheckStaysMatrixFree(&pair));
    if (kind == matKinds) PetscCall(CheckTrappedSolve(&pair));
    PetscCall(MatPairDestroy(&pair));
  }
  PetscCall(CheckConcatenation());
  PetscFunctionReturn(PETSC_SUCCESS);
}
