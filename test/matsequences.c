/* Random sequences of changes and solves on a matrix-free matrix and on its MATAIJ counterpart, compared after each step. ranks: 1 3 */
#include "support/pairs.h"
#include <petsc/private/petscimpl.h>

enum {
  STEPS = 60
};

/* `square`, `block`, `factor` and `ksp` are made once from the matrix-free matrix, and must follow it through all changes. */
typedef struct {
  MatPair   pair;
  Mat       other[SIDES];
  Mat       square, block, factor;
  KSP       ksp;
  Vec       x, y, got, wanted;
  uint64_t  seed;
  PetscReal size, worst; /* rounding grows with the largest norm so far */
} Sequence;

typedef enum {
  SCALE,
  SHIFT,
  ADD_DIAGONAL,
  INSERT_DIAGONAL,
  SCALE_ROWS,
  SCALE_BOTH_SIDES,
  ZERO_ROWS,
  ZERO_ROWS_AND_COLUMNS,
  ZERO_ENTRIES,
  ASSEMBLE,
  COMPUTE,
  COMPUTE_OTHER,
  COPY_FROM_OTHER,
  COPY_TO_OTHER,
  DUPLICATE,
  TRANSPOSE,
  AXPY,
  AYPX,
  CHANGES
} Change;

static int DrawBelow(Sequence *s, int limit)
{
  return (int)(limit * RandomNumber(s->seed++));
}

/* MatTranspose() in place trusts a flag that MATAIJ does not keep true. */
static PetscErrorCode TransposeReference(Mat *A)
{
  Mat transposed;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(*A, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(MatDestroy(A));
  *A = transposed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyChange(Sequence *s, int side, Change change, PetscScalar number, PetscInt row)
{
  Mat A = s->pair.matrix[side], *other = &s->other[side];

  PetscFunctionBeginUser;
  PetscCall(MatSetOption(A, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  if (change == SCALE) PetscCall(MatScale(A, number));
  if (change == SHIFT) PetscCall(MatShift(A, number));
  if (change == ADD_DIAGONAL) PetscCall(MatDiagonalSet(A, s->x, ADD_VALUES));
  if (change == INSERT_DIAGONAL) PetscCall(MatDiagonalSet(A, s->y, INSERT_VALUES));
  if (change == SCALE_ROWS) PetscCall(MatDiagonalScale(A, s->x, NULL));
  if (change == SCALE_BOTH_SIDES) PetscCall(MatDiagonalScale(A, s->y, s->y));
  if (change == ZERO_ROWS) PetscCall(MatZeroRows(A, 1, &row, number, NULL, NULL));
  if (change == ZERO_ROWS_AND_COLUMNS) PetscCall(MatZeroRowsColumns(A, 1, &row, number, NULL, NULL));
  if (change == ZERO_ENTRIES) PetscCall(MatZeroEntries(A));
  if (change == ASSEMBLE) PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  if (change == ASSEMBLE) PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  if (change == COMPUTE) PetscCall(MatPairCompute(&s->pair, side, fabs(number), A));
  if (change == COMPUTE_OTHER) PetscCall(MatPairCompute(&s->pair, side, fabs(number), *other));
  if (change == COPY_FROM_OTHER) PetscCall(MatCopy(*other, A, SAME_NONZERO_PATTERN));
  if (change == COPY_TO_OTHER) PetscCall(MatCopy(A, *other, SAME_NONZERO_PATTERN));
  if (change == DUPLICATE) PetscCall(MatDestroy(other));
  if (change == DUPLICATE) PetscCall(MatDuplicate(A, number > 0 ? MAT_COPY_VALUES : MAT_DO_NOT_COPY_VALUES, other));
  if (change == TRANSPOSE && side == FREE) PetscCall(MatTranspose(A, MAT_INPLACE_MATRIX, &A));
  if (change == TRANSPOSE && side == REFERENCE) PetscCall(TransposeReference(&s->pair.matrix[side]));
  if (change == AXPY) PetscCall(MatAXPY(A, number, *other, SAME_NONZERO_PATTERN));
  if (change == AYPX) PetscCall(MatAYPX(A, number, *other, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareVecs(Sequence *s, Vec got, Vec wanted, PetscReal size)
{
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(VecAXPY(got, -1, wanted));
  PetscCall(VecNorm(got, NORM_INFINITY, &distance));
  s->worst = isnan(distance) ? INFINITY : fmax(s->worst, distance / size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareProducts(Sequence *s)
{
  const Mat A = s->pair.matrix[FREE], B = s->pair.matrix[REFERENCE];
  PetscBool known, symmetric;

  PetscFunctionBeginUser;
  PetscCall(MatMult(A, s->x, s->got));
  PetscCall(MatMult(B, s->x, s->wanted));
  PetscCall(CompareVecs(s, s->got, s->wanted, s->size));
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  if (known && symmetric) {
    PetscCall(MatMultTranspose(B, s->x, s->got));
    PetscCall(CompareVecs(s, s->got, s->wanted, s->size));
  }
  PetscCall(MatMultTranspose(A, s->x, s->got));
  PetscCall(MatMultTranspose(B, s->x, s->wanted));
  PetscCall(CompareVecs(s, s->got, s->wanted, s->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareEntries(Sequence *s)
{
  const Mat A = s->pair.matrix[FREE], B = s->pair.matrix[REFERENCE];

  PetscFunctionBeginUser;
  PetscCall(MatGetDiagonal(A, s->got));
  PetscCall(MatGetDiagonal(B, s->wanted));
  PetscCall(CompareVecs(s, s->got, s->wanted, s->size));
  PetscCall(MatMatMult(A, A, MAT_REUSE_MATRIX, PETSC_DEFAULT, &s->square));
  PetscCall(MatMult(B, s->x, s->got));
  PetscCall(MatMult(B, s->got, s->wanted));
  PetscCall(MatMult(s->square, s->x, s->got));
  PetscCall(CompareVecs(s, s->got, s->wanted, s->size * s->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareBlocks(Sequence *s)
{
  Vec x, got, wanted;
  Mat block;

  PetscFunctionBeginUser;
  PetscCall(MatGetDiagonalBlock(s->pair.matrix[REFERENCE], &block));
  PetscCall(CreateSeededVecs(block, 3, &x, &got));
  PetscCall(VecDuplicate(got, &wanted));
  PetscCall(MatMult(s->block, x, got));
  PetscCall(MatMult(block, x, wanted));
  PetscCall(CompareVecs(s, got, wanted, s->size));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&got));
  PetscCall(VecDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByFactor(Sequence *s)
{
  const Mat B = s->pair.matrix[REFERENCE];
  Mat       columns, sides, solutions;
  PetscReal distance;
  PetscInt  rows;

  PetscFunctionBeginUser;
  PetscCall(MatLUFactorNumeric(s->factor, s->pair.matrix[FREE], NULL));
  PetscCall(MatMult(B, s->x, s->wanted));
  PetscCall(MatSolve(s->factor, s->wanted, s->got));
  PetscCall(CompareVecs(s, s->got, s->x, 1));
  PetscCall(MatSolveAdd(s->factor, s->wanted, s->y, s->got));
  PetscCall(VecAXPY(s->got, -1, s->y));
  PetscCall(CompareVecs(s, s->got, s->x, 1));
  PetscCall(MatMultTranspose(B, s->x, s->wanted));
  PetscCall(MatSolveTranspose(s->factor, s->wanted, s->got));
  PetscCall(CompareVecs(s, s->got, s->x, 1));
  PetscCall(MatSolveTransposeAdd(s->factor, s->wanted, s->y, s->got));
  PetscCall(VecAXPY(s->got, -1, s->y));
  PetscCall(CompareVecs(s, s->got, s->x, 1));
  PetscCall(MatGetSize(B, &rows, NULL));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, rows, 2, NULL, &columns));
  PetscCall(MatSetRandom(columns, NULL));
  PetscCall(MatMatMult(B, columns, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &sides));
  PetscCall(MatDuplicate(columns, MAT_DO_NOT_COPY_VALUES, &solutions));
  PetscCall(MatMatSolve(s->factor, sides, solutions));
  PetscCall(MatAXPY(solutions, -1, columns, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(solutions, NORM_INFINITY, &distance));
  s->worst = isnan(distance) ? INFINITY : fmax(s->worst, distance);
  PetscCall(MatDestroy(&columns));
  PetscCall(MatDestroy(&sides));
  PetscCall(MatDestroy(&solutions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is first made diagonally dominant. The KSP is one direct solve, so stale factors would show. */
static PetscErrorCode CompareSolves(Sequence *s)
{
  PetscFunctionBeginUser;
  for (int side = 0; side < SIDES; side++) PetscCall(MatShift(s->pair.matrix[side], 2 * s->size));
  PetscCall(MatMult(s->pair.matrix[REFERENCE], s->x, s->wanted));
  PetscCall(KSPSolve(s->ksp, s->wanted, s->got));
  PetscCall(CompareVecs(s, s->got, s->x, 1));
  PetscCall(MatMultTranspose(s->pair.matrix[REFERENCE], s->x, s->wanted));
  PetscCall(KSPSolveTranspose(s->ksp, s->wanted, s->got));
  PetscCall(CompareVecs(s, s->got, s->x, 1));
  if (s->factor) PetscCall(SolveByFactor(s));
  for (int side = 0; side < SIDES; side++) PetscCall(MatShift(s->pair.matrix[side], -2 * s->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a DMPLEX this comes before the first Jacobian. */
static PetscErrorCode CreateDependents(Sequence *s, bool holdsBlock)
{
  const Mat A = s->pair.matrix[FREE];

  PetscFunctionBeginUser;
  PetscCall(MatMatMult(A, A, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &s->square));
  if (holdsBlock) PetscCall(MatGetDiagonalBlock(A, &s->block));
  if (PetscGlobalSize == 1) {
    IS rows, columns;

    PetscCall(MatGetOrdering(A, MATORDERINGND, &rows, &columns));
    PetscCall(MatGetFactor(A, MATSOLVERPETSC, MAT_FACTOR_LU, &s->factor));
    PetscCall(MatLUFactorSymbolic(s->factor, A, rows, columns, &(MatFactorInfo){.fill = 5}));
    PetscCall(ISDestroy(&rows));
    PetscCall(ISDestroy(&columns));
  }
  PetscCall(UseOptions("-ksp_type preonly -pc_type %s", PetscGlobalSize == 1 ? PCLU : PCREDUNDANT));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &s->ksp));
  PetscCall(KSPSetOperators(s->ksp, A, A));
  PetscCall(KSPSetFromOptions(s->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsPossible(const MatKind *kind, Change change)
{
  if (change == AXPY || change == AYPX) return kind->hasSums;
  /* The reference of the mixed form has no fixed pattern, and it is slow to compute. */
  return kind->assembledType || (change <= ASSEMBLE && change != INSERT_DIAGONAL) || change == TRANSPOSE;
}

/* Entries are compared only now and then, so that changes also meet an assembled copy that is out of date. */
static PetscErrorCode TakeStep(Sequence *s, Change change, bool *raisedState)
{
  const PetscScalar number     = (DrawBelow(s, 2) ? 1 : -1) * (0.55 + 0.1 * DrawBelow(s, 10));
  const bool        hasEntries = s->pair.kind->assembledType;
  const bool keepsValues = change == COMPUTE || change == COMPUTE_OTHER || change == COPY_TO_OTHER || change == DUPLICATE || change == TRANSPOSE;
  PetscObjectState before, after;
  PetscReal        norm;
  PetscInt         row;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(s->x, &row));
  row = DrawBelow(s, (int)row);
  PetscCall(PetscObjectStateGet((PetscObject)s->pair.matrix[FREE], &before));
  for (int side = 0; side < SIDES; side++) PetscCall(ApplyChange(s, side, change, number, row));
  PetscCall(PetscObjectStateGet((PetscObject)s->pair.matrix[FREE], &after));
  if (!keepsValues && after == before) *raisedState = false;
  PetscCall(MatNorm(s->pair.matrix[REFERENCE], NORM_INFINITY, &norm));
  s->size = fmax(s->size, norm);
  PetscCall(CompareProducts(s));
  if (s->block) PetscCall(CompareBlocks(s));
  if (hasEntries && !DrawBelow(s, 3)) PetscCall(CompareEntries(s));
  if (hasEntries && !DrawBelow(s, 6)) PetscCall(CompareSolves(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunSequence(const MatKind *kind, uint64_t seed)
{
  Sequence s           = {.seed = 10000 * seed, .size = 1};
  bool     raisedState = true, isWrong = false;
  Change   change = SCALE;
  int      step;

  PetscFunctionBeginUser;
  PetscCall(MatPairCreate(PETSC_COMM_WORLD, kind, &s.pair));
  PetscCall(CreateSeededVecs(s.pair.matrix[FREE], seed, &s.x, &s.y));
  PetscCall(CreateSeededVecs(s.pair.matrix[FREE], seed, &s.got, &s.wanted));
  if (kind->assembledType) PetscCall(CreateDependents(&s, seed % 2));
  for (int side = 0; side < SIDES; side++) {
    if (kind->onPlex) PetscCall(MatPairCompute(&s.pair, side, 1, s.pair.matrix[side]));
    PetscCall(MatDuplicate(s.pair.matrix[side], MAT_COPY_VALUES, &s.other[side]));
  }
  for (step = 0; step < STEPS && !isWrong; step++) {
    do change = (Change)DrawBelow(&s, CHANGES);
    while (!IsPossible(kind, change));
    PetscCall(TakeStep(&s, change, &raisedState));
    isWrong = s.worst > 1e-12 || !raisedState;
    PetscCall(SumFacOnAnyRank(PETSC_COMM_WORLD, &isWrong));
  }
  PetscCall(Check(!isWrong, "%s, seed %d: off by %.1e after %d steps, the last of kind %d", kind->name, (int)seed, s.worst, step, (int)change));
  for (int side = 0; side < SIDES; side++) PetscCall(MatDestroy(&s.other[side]));
  PetscCall(MatDestroy(&s.square));
  PetscCall(MatDestroy(&s.factor));
  PetscCall(KSPDestroy(&s.ksp));
  PetscCall(VecDestroy(&s.x));
  PetscCall(VecDestroy(&s.y));
  PetscCall(VecDestroy(&s.got));
  PetscCall(VecDestroy(&s.wanted));
  PetscCall(MatPairDestroy(&s.pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix of zeros that has lost its mesh has only a diagonal, and so has its product. */
static PetscErrorCode CheckOtherPattern(const MatPair *pair)
{
  Mat A, square;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(pair->dm[FREE], &A));
  PetscCall(MatSetDM(A, NULL));
  PetscCall(MatMatMult(A, A, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &square));
  PetscCall(MatPairCompute(pair, FREE, 1, A));
  CheckRefused("another pattern", MatMatMult(A, A, MAT_REUSE_MATRIX, PETSC_DEFAULT, &square));
  PetscCall(MatDestroy(&square));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFlags(const MatPair *pair)
{
  PetscBool known, flag;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(pair->dm[FREE], &A));
  for (int i = 0; i < 3; i++) {
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(MatIsSymmetricKnown(A, &known, &flag));
  PetscCall(Check(known && flag, "assembly keeps the symmetry"));
  PetscCall(MatSetOption(A, MAT_SPD, PETSC_TRUE));
  PetscCall(MatScale(A, -1));
  PetscCall(MatIsSPDKnown(A, &known, &flag));
  PetscCall(Check(!known || !flag, "a negated matrix is not known to be positive definite"));
  PetscCall(MatSetType(A, MATAIJ));
  PetscCall(MatIsSymmetricKnown(A, &known, &flag));
  PetscCall(Check(!known, "the next type does not inherit the symmetry"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose of an operator with advection has levels of its own. */
static PetscErrorCode CheckTransposedMultigrid(const MatPair *pair)
{
  PetscReal distance;
  PetscInt  iterations;
  Mat       transposed;
  Vec       x, b, u;
  KSP       ksp;

  PetscFunctionBeginUser;
  for (int side = 0; side < SIDES; side++) PetscCall(MatPairCompute(pair, side, 1, pair->matrix[side]));
  PetscCall(MatTranspose(pair->matrix[FREE], MAT_INITIAL_MATRIX, &transposed));
  PetscCall(CreateSeededVecs(transposed, 1, &x, &b));
  PetscCall(VecDuplicate(x, &u));
  PetscCall(MatMultTranspose(pair->matrix[REFERENCE], x, b));
  PetscCall(UseOptions("-ksp_type fgmres -ksp_rtol 1e-11 -pc_type chebgmg"));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, transposed, transposed));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(RelativeDistance(u, x, &distance));
  PetscCall(Check(distance < 1e-8 && iterations <= 15, "multigrid on a transpose: %d iterations, off by %.1e", (int)iterations, distance));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const MatKind *kind = matKinds; kind->name; kind++) {
    MatPair pair;

    for (uint64_t seed = 1; seed <= 4; seed++) PetscCall(RunSequence(kind, seed));
    PetscCall(MatPairCreate(PETSC_COMM_WORLD, kind, &pair));
    if (kind == matKinds) PetscCall(CheckFlags(&pair));
    if (kind->onPlex) PetscCall(CheckOtherPattern(&pair));
    if (kind->onPlex) PetscCall(CheckTransposedMultigrid(&pair));
    PetscCall(MatPairDestroy(&pair));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
