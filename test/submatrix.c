/* Matrix-free submatrices and zeroed rows against aij, PCCHEBGMG on them, and obstacle problems. ranks: 1 3 */
#include "support/solves.h"

#define FOREST "-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 3 "
#define PLEX   "-dm_plex_simplex 0 -petscpartitioner_type simple -dm_plex_box_faces 6,6 -petscspace_degree 2 "

/* A seeded share of each rank's rows, of which rank 1 has none if it is `idle`. They are unsorted where MATAIJ bears that: on one rank. */
static PetscErrorCode ChooseRows(Mat A, double share, uint64_t seed, bool idle, IS *rows)
{
  PetscInt    first, end, count = 0, *row;
  PetscMPIInt rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscMalloc1(end - first, &row));
  for (PetscInt i = end - 1; i >= first; i--)
    if (RandomNumber((seed << 32) + i) < share && !(idle && rank == 1)) row[count++] = i;
  if (size > 1) PetscCall(PetscSortInt(count, row));
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, count, row, PETSC_OWN_POINTER, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product, its transpose, the diagonal and the entries. */
static PetscErrorCode CheckSame(Mat A, Mat reference, bool matrixFree, const char what[])
{
  PetscReal   distance[4];
  const char *isa;
  Mat         assembled;
  Vec         x, y, gotX, gotY, wantedX, wantedY;

  PetscFunctionBeginUser;
  PetscCall(MatSumFacGetISA(A, &isa));
  PetscCall(MatCreateVecs(reference, &x, &y));
  PetscCall(MatCreateVecs(reference, &gotX, &gotY));
  PetscCall(MatCreateVecs(reference, &wantedX, &wantedY));
  PetscCall(SetRandom(x, 1));
  PetscCall(SetRandom(y, 2));
  PetscCall(MatMult(reference, x, wantedY));
  PetscCall(MatMult(A, x, gotY));
  PetscCall(RelativeDistance(gotY, wantedY, &distance[0]));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &assembled));
  PetscCall(MatMult(assembled, x, gotY));
  PetscCall(RelativeDistance(gotY, wantedY, &distance[1]));
  PetscCall(MatMultTranspose(reference, y, wantedX));
  PetscCall(MatMultTranspose(A, y, gotX));
  PetscCall(RelativeDistance(gotX, wantedX, &distance[2]));
  if (matrixFree) PetscCall(MatGetDiagonal(reference, wantedX));
  if (matrixFree) PetscCall(MatGetDiagonal(A, gotX));
  PetscCall(RelativeDistance(gotX, wantedX, &distance[3]));
  PetscCall(Check((isa != NULL) == matrixFree && distance[0] + distance[1] + distance[2] + distance[3] < 1e-12,
                  "%s: product %.1e, entries %.1e, transpose %.1e, diagonal %.1e", what, distance[0], distance[1], distance[2], distance[3]));
  PetscCall(MatDestroy(&assembled));
  for (int i = 0; i < 6; i++) PetscCall(VecDestroy((Vec *[]){&x, &y, &gotX, &gotY, &wantedX, &wantedY}[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolves(Mat A, PetscInt iterations, const char what[])
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(CheckTrueResidual(ksp, false, iterations, what));
  PetscCall(CheckTrueResidual(ksp, true, iterations, what));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Index 0 is matrix-free, and index 1 its assembled copy. */
static PetscErrorCode CheckSubmatrices(PetscInt iterations)
{
  Mat A[2], part[2], other[2];
  Vec scaling;
  IS  rows, columns, inner;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(&A[0]));
  PetscCall(MatConvert(A[0], MATAIJ, MAT_INITIAL_MATRIX, &A[1]));
  PetscCall(ChooseRows(A[0], 0.97, 1, false, &rows));
  PetscCall(ChooseRows(A[0], 0.5, 2, false, &columns));
  for (int i = 0; i < 2; i++) PetscCall(MatCreateSubMatrix(A[i], rows, rows, MAT_INITIAL_MATRIX, &part[i]));
  PetscCall(CheckSame(part[0], part[1], true, "a submatrix"));
  PetscCall(CheckSolves(part[0], iterations, "a submatrix"));

  PetscCall(MatCreateVecs(A[1], &scaling, NULL));
  PetscCall(SetRandom(scaling, 3));
  PetscCall(VecShift(scaling, 3));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatCreateSubMatrix(A[i], rows, rows, MAT_INITIAL_MATRIX, &other[i]));
    PetscCall(MatAXPY(other[i], 0.5, part[i], SAME_NONZERO_PATTERN));
  }
  PetscCall(CheckSame(other[0], other[1], true, "a sum of submatrices"));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatDestroy(&other[i]));
    PetscCall(MatShift(A[i], 0.01));
    PetscCall(MatDiagonalScale(A[i], scaling, scaling));
    PetscCall(MatScale(A[i], 3));
    PetscCall(MatCreateSubMatrix(A[i], rows, rows, MAT_REUSE_MATRIX, &part[i]));
  }
  PetscCall(CheckSame(part[0], part[1], true, "a reused submatrix"));
  PetscCall(CheckSolves(part[0], iterations, "a reused submatrix"));

  PetscCall(ChooseRows(part[0], 0.8, 4, true, &inner));
  for (int i = 0; i < 2; i++) PetscCall(MatCreateSubMatrix(part[i], inner, inner, MAT_INITIAL_MATRIX, &other[i]));
  PetscCall(CheckSame(other[0], other[1], true, "a submatrix of a submatrix"));
  PetscCall(CheckSolves(other[0], iterations, "a submatrix of a submatrix"));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatDestroy(&other[i]));
    PetscCall(MatCreateSubMatrix(A[i], rows, columns, MAT_INITIAL_MATRIX, &other[i]));
  }
  PetscCall(CheckSame(other[0], other[1], false, "a block off the diagonal"));
  CheckRefused("made for other rows", MatCreateSubMatrix(A[0], columns, columns, MAT_REUSE_MATRIX, &part[0]));
  PetscCall(ISDestroy(&inner));
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, 1, (PetscInt[]){1000000}, PETSC_COPY_VALUES, &inner));
  CheckRefused("out of range", MatCreateSubMatrix(A[0], inner, inner, MAT_REUSE_MATRIX, &part[0]));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatDestroy(&other[i]));
    PetscCall(MatDestroy(&part[i]));
    PetscCall(MatDestroy(&A[i]));
  }
  PetscCall(VecDestroy(&scaling));
  PetscCall(ISDestroy(&inner));
  PetscCall(ISDestroy(&columns));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckZeroed(bool columns, PetscInt iterations)
{
  Mat A;
  IS  rows;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(&A));
  PetscCall(ChooseRows(A, 0.05, 5, false, &rows));
  if (columns) PetscCall(MatZeroRowsColumnsIS(A, rows, 2, NULL, NULL));
  else PetscCall(MatZeroRowsIS(A, rows, 2, NULL, NULL));
  PetscCall(CheckSolves(A, iterations, columns ? "zeroed rows and columns" : "zeroed rows"));
  PetscCall(ISDestroy(&rows));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One node holds an insulated problem in place. */
static PetscErrorCode CheckPinned(const char mesh[])
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s -insulated -ksp_type cg -pc_type chebgmg", mesh));
  PetscCall(CreateSystem(&A));
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatSetTransposeNullSpace(A, NULL));
  PetscCall(MatZeroRowsColumns(A, 1, (PetscInt[]){5}, 1, NULL, NULL));
  PetscCall(CheckSolves(A, 15, "a pinned node"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As when the obstacle touches everywhere, or nowhere. */
static PetscErrorCode CheckAllOrNothing(void)
{
  Mat A, part;
  IS  rows;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(FOREST "-ksp_type cg -pc_type chebgmg -ksp_atol 1e-50"));
  PetscCall(CreateSystem(&A));
  for (int share = 0; share <= 1; share++) {
    PetscCall(ChooseRows(A, share, 1, false, &rows));
    PetscCall(MatCreateSubMatrix(A, rows, rows, MAT_INITIAL_MATRIX, &part));
    PetscCall(CheckSolves(part, 12, share ? "all rows" : "no rows"));
    PetscCall(MatDestroy(&part));
    PetscCall(ISDestroy(&rows));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForestResidual(SNES snes, Vec u, Vec f, void *load)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SNESGetJacobian(snes, &A, NULL, NULL, NULL));
  PetscCall(MatMult(A, u, f));
  PetscCall(VecAXPY(f, -1, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepJacobian(PETSC_UNUSED SNES snes, PETSC_UNUSED Vec u, PETSC_UNUSED Mat A, PETSC_UNUSED Mat P, PETSC_UNUSED void *ctx)
{
  return PETSC_SUCCESS;
}

/* A loaded membrane sags onto a floor. Gives the norm of the solution, its lowest value, and the iterations per step. */
static PetscErrorCode SolveObstacle(bool plex, PetscReal *norm, PetscReal *lowest, double *iterations)
{
  PetscInt steps, linear;
  SNES     snes;
  DM       dm;
  Mat      A = NULL;
  Vec      u, load, lower, upper;

  PetscFunctionBeginUser;
  if (plex) PetscCall(CreateWindProblem(0, true, &dm));
  else PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  if (!plex) PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &load));
  PetscCall(VecDuplicate(u, &lower));
  PetscCall(VecDuplicate(u, &upper));
  if (!plex) {
    PetscCall(DMHexForestSetSource(dm, -5, NULL, NULL));
    PetscCall(DMHexForestComputeLoad(dm, load));
    PetscCall(DMCreateMatrix(dm, &A));
    PetscCall(SNESSetFunction(snes, NULL, ForestResidual, load));
    PetscCall(SNESSetJacobian(snes, A, A, KeepJacobian, NULL));
  }
  PetscCall(VecSet(lower, -0.5));
  PetscCall(VecSet(upper, PETSC_INFINITY));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESVISetVariableBounds(snes, lower, upper));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(SNESGetIterationNumber(snes, &steps));
  PetscCall(SNESGetLinearSolveIterations(snes, &linear));
  *iterations = (double)linear / (double)steps;
  PetscCall(VecNorm(u, NORM_2, norm));
  PetscCall(VecMin(u, NULL, lowest));
  PetscCall(SNESDestroy(&snes));
  PetscCall(MatDestroy(&A));
  for (int i = 0; i < 4; i++) PetscCall(VecDestroy((Vec *[]){&u, &load, &lower, &upper}[i]));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckObstacle(const char mesh[], MatType type, MatType assembled, double most)
{
  const char solver[] = "-snes_type vinewtonrsls -snes_rtol 1e-11 -snes_stol 0 -snes_error_if_not_converged -ksp_type cg -ksp_rtol 1e-10";
  const bool plex     = strstr(mesh, "plex");
  PetscReal  wanted, got, lowest;
  double     iterations;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s %s -dm_mat_type %s -pc_type redundant", mesh, solver, assembled));
  PetscCall(SolveObstacle(plex, &wanted, &lowest, &iterations));
  PetscCall(UseOptions("%s %s -dm_mat_type %s -pc_type chebgmg", mesh, solver, type));
  PetscCall(SolveObstacle(plex, &got, &lowest, &iterations));
  PetscCall(Check(fabs(got / wanted - 1) < 1e-9 && lowest == -0.5 && iterations <= most,
                  "an obstacle: %.1e from the assembled solution, %.1f iterations a step", fabs(got / wanted - 1), iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const char *const systems[] = {
    FOREST "-ksp_type cg",
    FOREST "-ksp_type cg -mat_type sumfacsip",
    FOREST "-ksp_type cg -pc_chebgmg_coarsening low_order",
    PLEX "-dm_mat_type sumfac -wind 5",
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(systems); i++) {
    PetscCall(UseOptions("%s -pc_type chebgmg", systems[i]));
    PetscCall(CheckSubmatrices(15));
    PetscCall(CheckZeroed(true, 15));
    PetscCall(UseOptions("%s -pc_type chebgmg -ksp_type gmres", systems[i]));
    PetscCall(CheckZeroed(false, 15));
  }
  PetscCall(CheckPinned(FOREST "-dm_refine 6"));
  PetscCall(CheckPinned("-dm_hexforest_degree 2 -dm_refine 4"));
  PetscCall(CheckAllOrNothing());
  PetscCall(CheckObstacle(FOREST, MATSUMFAC, MATAIJ, 9));
  PetscCall(CheckObstacle(FOREST "-dm_refine 2", MATSUMFACSIP, MATSUMFACSIPAIJ, 9));
  PetscCall(CheckObstacle(PLEX, MATSUMFAC, MATAIJ, 9));
  PetscFunctionReturn(PETSC_SUCCESS);
}
