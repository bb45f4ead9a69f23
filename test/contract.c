/* Every matrix-free type against its assembled type, through the operations of Mat and the stock preconditioners. ranks: 1 3 */
#include "support/check.h"
#include <float.h>

typedef struct {
  MatType type;
  DM      dm;
  Mat     A, B; /* matrix-free, and assembled */
  Vec     x, y, got, wanted;
} Pair;

static PetscErrorCode Worsen(Vec got, Vec wanted, PetscReal *worst)
{
  PetscReal distance, norm;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(wanted, NORM_INFINITY, &norm));
  if (norm == 0) PetscCall(VecNorm(got, NORM_INFINITY, &distance));
  else PetscCall(RelativeDistance(got, wanted, &distance));
  if (!(distance <= *worst)) *worst = distance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Observe(const Pair *pair, Mat A, int how, Vec result)
{
  PetscFunctionBeginUser;
  PetscCall(VecCopy(pair->y, result));
  if (how == 0) PetscCall(MatMult(A, pair->x, result));
  if (how == 1) PetscCall(MatMultTranspose(A, pair->x, result));
  if (how == 2) PetscCall(MatMultAdd(A, pair->x, result, result));
  if (how == 3) PetscCall(MatMultTransposeAdd(A, pair->x, pair->y, result));
  if (how == 4) PetscCall(MatGetDiagonal(A, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Products, the diagonal, norms, the diagonal block and the converted entries. */
static PetscErrorCode Compare(const Pair *pair, Mat A, const char after[])
{
  const NormType norms[] = {NORM_FROBENIUS, NORM_1, NORM_INFINITY};
  PetscReal      worst   = 0, size, got, wanted;
  PetscBool      known, symmetric;
  Mat            C, block[2];

  PetscFunctionBeginUser;
  for (int how = 0; how < 5; how++) {
    PetscCall(Observe(pair, A, how, pair->got));
    PetscCall(Observe(pair, pair->B, how, pair->wanted));
    PetscCall(Worsen(pair->got, pair->wanted, &worst));
  }
  for (int i = 0; i < 3; i++) {
    PetscCall(MatNorm(A, norms[i], &got));
    PetscCall(MatNorm(pair->B, norms[i], &size));
    size += DBL_MIN;
    worst = fmax(worst, fabs(got - size + DBL_MIN) / size);
  }
  PetscCall(MatGetDiagonalBlock(A, &block[0]));
  PetscCall(MatGetDiagonalBlock(pair->B, &block[1]));
  PetscCall(MatNorm(block[0], NORM_INFINITY, &got));
  PetscCall(MatNorm(block[1], NORM_INFINITY, &wanted));
  worst = fmax(worst, fabs(got - wanted) / size);
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &C));
  PetscCall(MatConvert(A, MATAIJ, MAT_REUSE_MATRIX, &C));
  PetscCall(MatAXPY(C, -1, pair->B, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(C, NORM_INFINITY, &got));
  PetscCall(MatDestroy(&C));
  worst = fmax(worst, got / size);
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  if (known && symmetric) {
    PetscCall(MatMult(pair->B, pair->x, pair->got));
    PetscCall(MatMultTranspose(pair->B, pair->x, pair->wanted));
    PetscCall(Worsen(pair->got, pair->wanted, &worst));
  }
  PetscCall(Check(worst < 1e-12, "%s after %s: %.1e", pair->type, after, worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define BOTH(what, call) \
  do { \
    for (int side = 0; side < 2; side++) { \
      const Mat M = side ? pair->B : pair->A; \
      PetscCall(call); \
    } \
    PetscCall(Compare(pair, pair->A, what)); \
  } while (0)

static PetscErrorCode CheckZeroedRows(const Pair *pair)
{
  const PetscInt rows[] = {0, 7, 20 + PetscGlobalRank};
  PetscReal      worst  = 0;

  PetscFunctionBeginUser;
  PetscCall(MatSetOption(pair->B, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  for (int columns = 1; columns >= 0; columns--) {
    for (int side = 0; side < 2; side++) {
      const Vec b = side ? pair->wanted : pair->got;

      PetscCall(VecCopy(pair->y, b));
      if (columns) PetscCall(MatZeroRowsColumns(side ? pair->B : pair->A, 3, rows, 2.5, pair->x, b));
      else PetscCall(MatZeroRows(side ? pair->B : pair->A, 1, (PetscInt[]){11}, -3, pair->x, b));
    }
    PetscCall(Worsen(pair->got, pair->wanted, &worst));
    PetscCall(Compare(pair, pair->A, columns ? "MatZeroRowsColumns" : "MatZeroRows"));
  }
  PetscCall(Check(worst < 1e-12, "%s moves known values to the right-hand side: %.1e", pair->type, worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProducts(const Pair *pair)
{
  PetscInt  rows;
  PetscBool equal;
  Mat       dense, C;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(pair->A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, 3, NULL, &dense));
  PetscCall(MatSetRandom(dense, NULL));
  PetscCall(MatMatMult(pair->A, dense, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(MatMatMultEqual(pair->B, dense, C, 2, &equal));
  PetscCall(Check(equal, "%s times dense columns", pair->type));
  PetscCall(MatDestroy(&C));
  PetscCall(MatDestroy(&dense));
  PetscCall(MatConvert(pair->B, MATAIJ, MAT_INITIAL_MATRIX, &dense));
  PetscCall(MatPtAP(pair->A, dense, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  BOTH("MatScale", MatScale(M, -0.25));
  PetscCall(MatPtAP(pair->A, dense, MAT_REUSE_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(MatPtAPMultEqual(pair->B, dense, C, 2, &equal));
  PetscCall(Check(equal, "%s in a reused Galerkin product", pair->type));
  PetscCall(MatDestroy(&C));
  PetscCall(MatDestroy(&dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAlgebra(Pair *pair)
{
  Mat copy, blank;

  PetscFunctionBeginUser;
  PetscCall(Compare(pair, pair->A, "DMCreateMatrix"));
  PetscCall(CheckProducts(pair));
  BOTH("MatShift", MatShift(M, 0.3));
  BOTH("a symmetric MatDiagonalScale", MatDiagonalScale(M, pair->y, pair->y));
  BOTH("MatDiagonalSet, adding", MatDiagonalSet(M, pair->x, ADD_VALUES));
  BOTH("MatDiagonalScale", MatDiagonalScale(M, pair->x, pair->y));
  BOTH("MatDiagonalSet, inserting", MatDiagonalSet(M, pair->y, INSERT_VALUES));
  BOTH("assembly", MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY) || MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY) ? PETSC_ERR_LIB : PETSC_SUCCESS);
  PetscCall(CheckZeroedRows(pair));
  PetscCall(MatDuplicate(pair->A, MAT_COPY_VALUES, &copy));
  PetscCall(MatDuplicate(pair->A, MAT_DO_NOT_COPY_VALUES, &blank));
  PetscCall(MatScale(pair->A, 7));
  PetscCall(Compare(pair, copy, "MatDuplicate"));
  PetscCall(MatCopy(copy, pair->A, SAME_NONZERO_PATTERN));
  PetscCall(MatConvert(copy, MATAIJ, MAT_INPLACE_MATRIX, &copy));
  PetscCall(Compare(pair, pair->A, "MatCopy"));
  PetscCall(Compare(pair, copy, "MatConvert in place"));
  BOTH("MatZeroEntries", MatZeroEntries(M));
  PetscCall(Compare(pair, blank, "MatDuplicate without values"));
  BOTH("a shift of zeros", MatShift(M, 2));
  PetscCall(MatDestroy(&copy));
  PetscCall(MatDestroy(&blank));
  CheckRefused("-mat_type aij", MatSetValue(pair->A, 0, 0, 1, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolve(const Pair *pair, PetscInt limit, const char options[], const char what[])
{
  PetscReal distance;
  PetscInt  iterations;
  KSP       ksp;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-ksp_rtol 1e-11 -ksp_type fgmres -ksp_gmres_restart 200 %s", options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, pair->A, pair->A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(MatMult(pair->B, pair->x, pair->wanted));
  PetscCall(KSPSolve(ksp, pair->wanted, pair->got));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(RelativeDistance(pair->got, pair->x, &distance));
  PetscCall(
    Check(distance < 1e-7 && iterations <= limit, "%s%s under %s: %d iterations, off by %.1e", pair->type, what, options, (int)iterations, distance));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStockSolvers(Pair *pair)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSolve(pair, 200, "-pc_type jacobi", ""));
  PetscCall(CheckSolve(pair, 150, "-pc_type bjacobi", ""));
  PetscCall(CheckSolve(pair, 150, "-pc_type sor", ""));
  PetscCall(CheckSolve(pair, 100, "-pc_type asm", ""));
  PetscCall(CheckSolve(pair, 1, "-pc_type redundant", ""));
  PetscCall(CheckSolve(pair, 100, "-pc_type gamg", ""));
  if (PetscDefined(HAVE_HYPRE)) PetscCall(CheckSolve(pair, 60, "-pc_type hypre", ""));
  if (PetscGlobalSize == 1 || PetscDefined(HAVE_MUMPS)) PetscCall(CheckSolve(pair, 1, "-pc_type lu", ""));
  if (PetscGlobalSize == 1) PetscCall(CheckSolve(pair, 1, "-pc_type cholesky", ""));
  if (PetscGlobalSize == 1) PetscCall(CheckSolve(pair, 100, "-pc_type ilu", ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMultigrid(Pair *pair)
{
  Mat       mass, assembled;
  Vec       positive;
  PetscBool known, symmetric;

  PetscFunctionBeginUser;
  PetscCall(MatIsSymmetricKnown(pair->A, &known, &symmetric));
  PetscCall(Check(known && symmetric, "%s is known to be symmetric", pair->type));
  PetscCall(DMCreateMassMatrix(pair->dm, pair->dm, &mass));
  PetscCall(MatConvert(mass, MATAIJ, MAT_INITIAL_MATRIX, &assembled));
  BOTH("a negative MatScale", MatScale(M, -1e3));
  PetscCall(CheckSolve(pair, 20, "-pc_type chebgmg", ", scaled,"));
  BOTH("MatAXPY", MatAXPY(M, -1e5, M == pair->A ? mass : assembled, DIFFERENT_NONZERO_PATTERN));
  PetscCall(CheckSolve(pair, 40, "-pc_type chebgmg", ", plus its mass matrix,"));
  BOTH("a large MatShift", MatShift(M, -3e3));
  PetscCall(CheckSolve(pair, 20, "-pc_type chebgmg", ", shifted,"));
  PetscCall(VecDuplicate(pair->y, &positive));
  PetscCall(VecCopy(pair->y, positive));
  PetscCall(VecAbs(positive));
  PetscCall(VecShift(positive, 0.05));
  BOTH("scaling of rows", MatDiagonalScale(M, positive, NULL));
  BOTH("scaling of both sides", MatDiagonalScale(M, positive, positive));
  PetscCall(CheckSolve(pair, 20, "-pc_type chebgmg", ", diagonally scaled,"));
  PetscCall(VecDestroy(&positive));
  PetscCall(MatDestroy(&mass));
  PetscCall(MatDestroy(&assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(MatType type, DM *dm, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_hexforest_box_faces 3,2 -dm_refine 1 -dm_mat_type %s", type));
  PetscCall(CreateForest(PETSC_COMM_WORLD, dm));
  PetscCall(DMHexForestSetDirichlet(*dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  PetscCall(DMCreateMatrix(*dm, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without an assembled type, the entries come from products with unit vectors. */
static PetscErrorCode Run(MatType type, MatType assembled, PetscErrorCode (*check)(Pair *))
{
  Pair pair  = {.type = type};
  DM   other = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(type, &pair.dm, &pair.A));
  if (assembled) PetscCall(CreateMatrix(assembled, &other, &pair.B));
  else {
    Mat shell;

    PetscCall(MatConvert(pair.A, MATSHELL, MAT_INITIAL_MATRIX, &shell));
    PetscCall(MatComputeOperator(shell, MATAIJ, &pair.B));
    PetscCall(MatDestroy(&shell));
  }
  PetscCall(MatSetOption(pair.B, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatCreateVecs(pair.A, &pair.x, &pair.y));
  PetscCall(MatCreateVecs(pair.A, &pair.got, &pair.wanted));
  PetscCall(SetRandom(pair.x, 1));
  PetscCall(SetRandom(pair.y, 2));
  PetscCall(check(&pair));
  if (other) {
    Vec foreign;

    PetscCall(DMCreateGlobalVector(other, &foreign));
    CheckRefused("another DM", MatMult(pair.A, pair.x, foreign));
    PetscCall(VecLockReadPop(pair.x));
    PetscCall(VecDestroy(&foreign));
  }
  PetscCall(VecDestroy(&pair.x));
  PetscCall(VecDestroy(&pair.y));
  PetscCall(VecDestroy(&pair.got));
  PetscCall(VecDestroy(&pair.wanted));
  PetscCall(MatDestroy(&pair.A));
  PetscCall(MatDestroy(&pair.B));
  PetscCall(DMDestroy(&pair.dm));
  PetscCall(DMDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const struct {
    MatType type, assembled;
    bool    multigrid;
  } types[] = {
    {MATSUMFAC, MATAIJ, true},
    {MATSUMFACSIP, MATSUMFACSIPAIJ, true},
    {MATSUMFACHDG, MATSUMFACHDGAIJ, false},
  };

  PetscFunctionBeginUser;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    PetscCall(Run(types[t].type, types[t].assembled, CheckAlgebra));
    if (types[t].assembled) PetscCall(Run(types[t].type, types[t].assembled, CheckStockSolvers));
    if (types[t].multigrid) PetscCall(Run(types[t].type, types[t].assembled, CheckMultigrid));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
