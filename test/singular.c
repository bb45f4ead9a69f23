/* The null space of a singular problem follows random changes of its matrix, as a dense copy confirms. ranks: 1 3 */
#include "support/meshes.h"
#include "support/methods.h"
#include <petsc/private/matimpl.h>

enum {
  MOST_ROWS = 100,
  STEPS     = 60
};

/* The whole matrix on every rank. No code of PETSc or Sumfac changes it. */
typedef struct {
  PetscInt n;
  double   entry[MOST_ROWS][MOST_ROWS];
} Dense;

typedef struct {
  Mat   matrix;
  Dense dense;
} Pair;

typedef struct {
  DM       dm;
  Pair     stiffness, mass, changed; /* where there is no mass matrix, the stiffness plus the identity stands in */
  bool     scaled;                   /* in its rows or columns */
  bool     converted;                /* or transposed, so that it may have no DM and another pattern */
  uint64_t seed;
} Walk;

static PetscErrorCode GatherVector(Vec x, double all[])
{
  const PetscScalar *entries;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscArrayzero(all, MOST_ROWS));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(PetscArraycpy(all + first, entries, end - first));
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, all, MOST_ROWS, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOwnedEntries(const double all[], Vec x)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &entries));
  PetscCall(PetscArraycpy(entries, all + first, end - first));
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntries(Pair *pair)
{
  Vec x, y;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(pair->matrix, &pair->dense.n, NULL));
  PetscCheck(pair->dense.n <= MOST_ROWS, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ, "The mesh is too large for a dense matrix");
  PetscCall(MatCreateVecs(pair->matrix, &x, &y));
  for (PetscInt i = 0; i < pair->dense.n; i++) {
    double unit[MOST_ROWS] = {0};

    unit[i] = 1;
    PetscCall(SetOwnedEntries(unit, x));
    PetscCall(MatMultTranspose(pair->matrix, x, y));
    PetscCall(GatherVector(y, pair->dense.entry[i]));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = a y + b x */
static void Combine(double a, Dense *y, double b, const Dense *x)
{
  for (PetscInt i = 0; i < y->n; i++)
    for (PetscInt j = 0; j < y->n; j++) y->entry[i][j] = a * y->entry[i][j] + b * x->entry[i][j];
}

/* Returns the 1-norm of the product. */
static double Multiply(const Dense *A, bool transpose, const double x[], double y[])
{
  double norm = 0;

  for (PetscInt i = 0; i < A->n; i++) {
    y[i] = 0;
    for (PetscInt j = 0; j < A->n; j++) y[i] += (transpose ? A->entry[j][i] : A->entry[i][j]) * x[j];
    norm += fabs(y[i]);
  }
  return norm;
}

/* By elimination with complete pivoting. */
static PetscInt CountNullVectors(Dense A)
{
  for (PetscInt rank = 0; rank < A.n; rank++) {
    PetscInt row = 0, column = 0;

    for (PetscInt i = 0; i < A.n; i++)
      for (PetscInt j = 0; j < A.n; j++)
        if (fabs(A.entry[i][j]) > fabs(A.entry[row][column])) row = i, column = j;
    if (fabs(A.entry[row][column]) < 1e-9) return A.n - rank;
    for (PetscInt i = 0; i < A.n; i++) {
      const double factor = A.entry[i][column] / A.entry[row][column];

      if (i == row) continue;
      for (PetscInt j = 0; j < A.n; j++) A.entry[i][j] -= factor * A.entry[row][j];
    }
    for (PetscInt j = 0; j < A.n; j++) A.entry[row][j] = 0;
  }
  return 0;
}

static int Draw(Walk *walk, int choices)
{
  return (int)(choices * RandomNumber(walk->seed++));
}

static PetscErrorCode CreatePositive(Walk *walk, double all[], Vec *x)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < MOST_ROWS; i++) all[i] = 0.5 + RandomNumber(walk->seed++);
  PetscCall(MatCreateVecs(walk->changed.matrix, x, NULL));
  PetscCall(SetOwnedEntries(all, *x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleLines(Walk *walk)
{
  const int sides = Draw(walk, 4); /* the left, the right, both, or both alike */
  Dense    *dense = &walk->changed.dense;
  double    factor[2][MOST_ROWS];
  Vec       left, right;

  PetscFunctionBeginUser;
  PetscCall(CreatePositive(walk, factor[0], &left));
  PetscCall(CreatePositive(walk, factor[1], &right));
  PetscCall(MatDiagonalScale(walk->changed.matrix, sides == 1 ? NULL : left, (Vec[]){NULL, right, right, left}[sides]));
  for (PetscInt i = 0; i < dense->n; i++)
    for (PetscInt j = 0; j < dense->n; j++) {
      if (sides != 1) dense->entry[i][j] *= factor[0][i];
      if (sides != 0) dense->entry[i][j] *= factor[sides != 3][j];
    }
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  walk->scaled = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PinRow(Walk *walk)
{
  Dense         *dense   = &walk->changed.dense;
  const PetscInt row     = Draw(walk, (int)dense->n);
  const bool     columns = Draw(walk, 2);

  PetscFunctionBeginUser;
  PetscCall((columns ? MatZeroRowsColumns : MatZeroRows)(walk->changed.matrix, 1, &row, 1, NULL, NULL));
  for (PetscInt j = 0; j < dense->n; j++) {
    dense->entry[row][j] = j == row;
    if (columns) dense->entry[j][row] = j == row;
  }
  walk->scaled = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddDiagonal(Walk *walk, bool undo)
{
  double diagonal[MOST_ROWS];
  Vec    x;

  PetscFunctionBeginUser;
  PetscCall(CreatePositive(walk, diagonal, &x));
  PetscCall(MatDiagonalSet(walk->changed.matrix, x, ADD_VALUES));
  PetscCall(VecScale(x, -1));
  if (undo) PetscCall(MatDiagonalSet(walk->changed.matrix, x, ADD_VALUES));
  else
    for (PetscInt i = 0; i < walk->changed.dense.n; i++) walk->changed.dense.entry[i][i] += diagonal[i];
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to one entry, or to none. */
static PetscErrorCode AssembleAgain(Walk *walk, bool add)
{
  const Mat      A   = walk->changed.matrix;
  const PetscInt row = Draw(walk, (int)walk->changed.dense.n);

  PetscFunctionBeginUser;
  if (add && row >= A->rmap->rstart && row < A->rmap->rend) PetscCall(MatSetValue(A, row, row, 1, ADD_VALUES));
  if (add) walk->changed.dense.entry[row][row] += 1;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplaceByCopy(Walk *walk, bool convert)
{
  Mat *A = &walk->changed.matrix, copy;

  PetscFunctionBeginUser;
  if (convert && Draw(walk, 2)) PetscCall(MatConvert(*A, MATAIJ, MAT_INPLACE_MATRIX, A));
  else {
    if (convert) PetscCall(MatConvert(*A, MATAIJ, MAT_INITIAL_MATRIX, &copy));
    else PetscCall(MatDuplicate(*A, MAT_COPY_VALUES, &copy));
    PetscCall(MatDestroy(A));
    *A = copy;
  }
  walk->converted = walk->converted || convert;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransposeSomehow(Walk *walk)
{
  const Dense before = walk->changed.dense;
  Mat        *A      = &walk->changed.matrix, transposed;

  PetscFunctionBeginUser;
  if (Draw(walk, 2)) PetscCall(MatTranspose(*A, MAT_INPLACE_MATRIX, A));
  else {
    PetscCall(MatTranspose(*A, MAT_INITIAL_MATRIX, &transposed));
    PetscCall(MatDestroy(A));
    *A = transposed;
  }
  for (PetscInt i = 0; i < before.n; i++)
    for (PetscInt j = 0; j < before.n; j++) walk->changed.dense.entry[i][j] = before.entry[j][i];
  walk->converted = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartOver(Walk *walk)
{
  PetscFunctionBeginUser;
  if (walk->converted) {
    PetscCall(MatDestroy(&walk->changed.matrix));
    PetscCall(DMCreateMatrix(walk->dm, &walk->changed.matrix));
  } else PetscCall(DMHexForestComputeOperator(walk->dm, 0, walk->changed.matrix));
  walk->changed.dense = walk->stiffness.dense;
  walk->scaled = walk->converted = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  SCALE,
  SHIFT,
  SHIFT_AND_BACK,
  ADD,
  ADD_AND_BACK,
  AYPX,
  ZERO_AND_ADD,
  COPY,
  DUPLICATE,
  CONVERT,
  TRANSPOSE,
  DIAGONAL,
  DIAGONAL_AND_BACK,
  SCALE_LINES,
  PIN,
  SET_VALUES,
  START_OVER,
  CHANGES
} Change;

static PetscErrorCode MakeChange(Walk *walk, Change change)
{
  const Pair  *term  = Draw(walk, 3) ? &walk->stiffness : &walk->mass;
  const Mat    A     = walk->changed.matrix;
  const double a     = 0.5 * (1 + Draw(walk, 4));
  Dense       *dense = &walk->changed.dense;
  Mat_SumFac  *shell;
  MatStructure structure = DIFFERENT_NONZERO_PATTERN;
  PetscBool    trace;

  PetscFunctionBeginUser;
  PetscCall(MatSumFacGetContext(A, &shell));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSUMFACHDG, &trace));
  if (shell && (walk->scaled || trace) && (change == ADD || change == ADD_AND_BACK)) change = AYPX; /* these have no matrix-free sum */
  if (!walk->scaled && !walk->converted && Draw(walk, 2)) structure = SUBSET_NONZERO_PATTERN;
  if (!shell && structure == SUBSET_NONZERO_PATTERN && Draw(walk, 2)) structure = SAME_NONZERO_PATTERN;
  switch (change) {
  case SCALE:
    PetscCall(MatScale(A, a));
    Combine(a, dense, 0, dense);
    break;
  case SHIFT:
    PetscCall(MatShift(A, a));
    for (PetscInt i = 0; i < dense->n; i++) dense->entry[i][i] += a;
    break;
  case SHIFT_AND_BACK:
    PetscCall(MatShift(A, a));
    PetscCall(MatShift(A, -a));
    break;
  case ADD:
    PetscCall(MatAXPY(A, a, term->matrix, structure));
    Combine(1, dense, a, &term->dense);
    break;
  case ADD_AND_BACK:
    PetscCall(MatAXPY(A, a, walk->mass.matrix, structure));
    PetscCall(MatAXPY(A, -a, walk->mass.matrix, structure));
    break;
  case AYPX:
    PetscCall(MatAYPX(A, 0, term->matrix, structure));
    *dense = term->dense;
    break;
  case ZERO_AND_ADD:
    PetscCall(MatZeroEntries(A));
    PetscCall(MatAXPY(A, a, term->matrix, structure));
    Combine(0, dense, a, &term->dense);
    break;
  case COPY:
    PetscCall(MatCopy(term->matrix, A, structure));
    *dense = term->dense;
    break;
  case DUPLICATE:
  case CONVERT:
    PetscCall(ReplaceByCopy(walk, change == CONVERT));
    break;
  case TRANSPOSE:
    PetscCall(TransposeSomehow(walk));
    break;
  case DIAGONAL:
  case DIAGONAL_AND_BACK:
    PetscCall(AddDiagonal(walk, change == DIAGONAL_AND_BACK));
    break;
  case SCALE_LINES:
    PetscCall(ScaleLines(walk));
    break;
  case PIN:
    PetscCall(PinRow(walk));
    break;
  case SET_VALUES:
    PetscCall(AssembleAgain(walk, !shell && Draw(walk, 2)));
    break;
  default:
    PetscCall(StartOver(walk));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dimension of one of the matrix's null spaces, or more than it has rows if a vector of it is no null vector. */
static PetscErrorCode MeasureNullSpace(const Pair *pair, bool transpose, PetscInt *dimension)
{
  MatNullSpace space;
  const Vec   *basis;
  PetscBool    constant = PETSC_FALSE;
  PetscInt     count    = 0;
  double       x[MOST_ROWS], y[MOST_ROWS];

  PetscFunctionBeginUser;
  PetscCall((transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(pair->matrix, &space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, &constant, &count, &basis));
  *dimension = count + (PetscInt)constant;
  for (PetscInt v = constant ? -1 : 0; v < count; v++) {
    for (int i = 0; i < MOST_ROWS; i++) x[i] = 1;
    if (v >= 0) PetscCall(GatherVector(basis[v], x));
    if (Multiply(&pair->dense, transpose, x, y) > 1e-9) *dimension = MOST_ROWS + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(KSP ksp, Vec b, Vec x)
{
  PetscInt rows;
  Mat      block[2];
  Vec      column;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(b, &rows));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, 2, NULL, &block[i]));
    PetscCall(MatAssemblyBegin(block[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(block[i], MAT_FINAL_ASSEMBLY));
  }
  PetscCall(MatDenseGetColumnVecWrite(block[0], 1, &column));
  PetscCall(VecCopy(b, column));
  PetscCall(MatDenseRestoreColumnVecWrite(block[0], 1, &column));
  PetscCall(KSPMatSolve(ksp, block[0], block[1]));
  PetscCall(MatGetColumnVector(block[1], x, 1));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&block[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves in one of three ways, for a right-hand side that has a solution. The dense matrix gives the relative residual. */
static PetscErrorCode SolveSomehow(Walk *walk, KSP ksp, double *residual)
{
  const int    way   = Draw(walk, 3);
  const Dense *dense = &walk->changed.dense;
  double       exact[MOST_ROWS], found[MOST_ROWS], load[MOST_ROWS], size;
  Vec          x, b;

  PetscFunctionBeginUser;
  PetscCall(CreatePositive(walk, exact, &x));
  PetscCall(VecDuplicate(x, &b));
  size = Multiply(dense, way == 1, exact, load);
  PetscCall(SetOwnedEntries(load, b));
  PetscCall(KSPSetOperators(ksp, walk->changed.matrix, walk->changed.matrix));
  if (way == 0) PetscCall(KSPSolve(ksp, b, x));
  if (way == 1) PetscCall(KSPSolveTranspose(ksp, b, x));
  if (way == 2) PetscCall(SolveBlock(ksp, b, x));
  PetscCall(GatherVector(x, found));
  for (PetscInt i = 0; i < dense->n; i++) found[i] -= exact[i];
  *residual = Multiply(dense, way == 1, found, load) / size;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole square, or the two of its quarters that lie on a diagonal. */
static PetscErrorCode CreatePieces(int pieces, DM *dm)
{
  return CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {2, 2, 1}, .turn = 1, .omit = pieces == 2 ? 0x6 : 0}, dm);
}

static PetscErrorCode CheckRandomChanges(MatType type, int pieces, uint64_t seed)
{
  const bool hasMass  = !strstr(type, "hdg") && !strstr(type, "condensed");
  int        singular = 0, failedStep = -1, failedChange = -1;
  Walk      *walk;
  KSP        ksp;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim 2 -dm_hexforest_degree %d -pc_type jacobi -ksp_gmres_restart 100 -ksp_max_it 100 "
                       "-ksp_gmres_cgs_refinement_type refine_always -ksp_rtol 1e-11",
                       type, strstr(type, "sip") || strstr(type, "hdg") ? 1 : 2));
  PetscCall(PetscNew(&walk));
  walk->seed      = seed << 32;
  walk->converted = true;
  PetscCall(CreatePieces(pieces, &walk->dm));
  PetscCall(RefineRandomly(&walk->dm, 1, 0));
  PetscCall(DMCreateMatrix(walk->dm, &walk->stiffness.matrix));
  if (hasMass) PetscCall(DMCreateMassMatrix(walk->dm, walk->dm, &walk->mass.matrix));
  else {
    PetscCall(DMCreateMatrix(walk->dm, &walk->mass.matrix));
    PetscCall(MatShift(walk->mass.matrix, 1));
  }
  PetscCall(ReadEntries(&walk->stiffness));
  PetscCall(ReadEntries(&walk->mass));
  PetscCall(StartOver(walk));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  for (int step = 0; step < STEPS; step++) {
    const Change change = (Change)Draw(walk, CHANGES);
    PetscInt     right, left, wanted;
    double       residual;

    PetscCall(MakeChange(walk, change));
    PetscCall(MeasureNullSpace(&walk->changed, false, &right));
    PetscCall(MeasureNullSpace(&walk->changed, true, &left));
    PetscCall(SolveSomehow(walk, ksp, &residual));
    wanted = CountNullVectors(walk->changed.dense);
    singular += wanted > 0;
    /* Once a scaled matrix is in a sum, the null vectors of one side are no constants any more. */
    if (residual < 1e-7 && PetscMax(right, left) == wanted && (walk->scaled || right == left)) continue;
    failedStep   = step;
    failedChange = (int)change;
    break;
  }
  PetscCall(Check(failedStep < 0 && singular > 0 && singular < STEPS,
                  "random changes on %d pieces, %d of them singular: first fault %d, in change %d", pieces, singular, failedStep, failedChange));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&walk->stiffness.matrix));
  PetscCall(MatDestroy(&walk->mass.matrix));
  PetscCall(MatDestroy(&walk->changed.matrix));
  PetscCall(DMDestroy(&walk->dm));
  PetscCall(PetscFree(walk));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  uint64_t seed = 0;

  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    if (!strcmp(method->type, MATSUMFACHDGMIXED)) continue; /* it has no diagonal and no entries */
    for (int pieces = 1; pieces <= 2; pieces++) PetscCall(CheckRandomChanges(method->type, pieces, ++seed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
