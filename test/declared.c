/* What a forest declares about its matrices, their symmetry and their null spaces, against products. ranks: 1 3 */
#include "support/meshes.h"
#include "support/methods.h"

typedef enum {
  ZERO_ROWS,
  ZERO_ROWS_LOCAL,
  ADD_SAME_PATTERN,
  ADD_OTHER_PATTERN,
  ADD_OTHER_TYPE,
  SCALE_AND_ADD,
  COPY_OTHER,
  SET_ENTRY,
  CHANGES
} Change;

static PetscErrorCode CreateSquare(MatType type, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim 2 -dm_refine 1", type));
  PetscCall(CreateForest(PETSC_COMM_WORLD, dm));
  PetscCall(RefineRandomly(dm, 1, 0.3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative distance between the products of a random vector with the matrix and with its transpose. */
static PetscErrorCode MeasureAsymmetry(Mat A, PetscReal *asymmetry)
{
  Vec x, product, transposed;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &product));
  PetscCall(VecDuplicate(product, &transposed));
  PetscCall(SetRandom(x, 1));
  PetscCall(MatMult(A, x, product));
  PetscCall(MatMultTranspose(A, x, transposed));
  PetscCall(RelativeDistance(transposed, product, asymmetry));
  PetscCall(VecDestroy(&transposed));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each change makes the matrix unsymmetric. */
static PetscErrorCode MakeChange(Change change, Mat A)
{
  const PetscInt first = 0;
  PetscInt       rows;
  Mat            other;
  Vec            scaling;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &other));
  PetscCall(MatCreateVecs(A, NULL, &scaling));
  PetscCall(SetRandom(scaling, 2));
  PetscCall(MatDiagonalScale(other, scaling, NULL));
  if (change == ADD_OTHER_TYPE) PetscCall(MatConvert(other, MATDENSE, MAT_INPLACE_MATRIX, &other));
  if (change == ZERO_ROWS) PetscCall(MatZeroRows(A, 1, &first, 1, NULL, NULL));
  if (change == ZERO_ROWS_LOCAL) PetscCall(MatZeroRowsLocal(A, PetscMin(rows, 1), &first, 1, NULL, NULL));
  if (change == ADD_SAME_PATTERN) PetscCall(MatAXPY(A, 1, other, SAME_NONZERO_PATTERN));
  if (change == ADD_OTHER_PATTERN || change == ADD_OTHER_TYPE) PetscCall(MatAXPY(A, 1, other, DIFFERENT_NONZERO_PATTERN));
  if (change == SCALE_AND_ADD) PetscCall(MatAYPX(A, 2, other, SUBSET_NONZERO_PATTERN));
  if (change == COPY_OTHER) PetscCall(MatCopy(other, A, SAME_NONZERO_PATTERN));
  if (change == SET_ENTRY) {
    PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatSetValue(A, 0, 1, 1, ADD_VALUES));
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(VecDestroy(&scaling));
  PetscCall(MatDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSymmetryIsDropped(Change change, const char what[], Mat A)
{
  PetscReal asymmetry;
  PetscBool known, symmetric;

  PetscFunctionBeginUser;
  PetscCall(MakeChange(change, A));
  PetscCall(MeasureAsymmetry(A, &asymmetry));
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  PetscCall(Check(asymmetry > 1e-6 && !(known && symmetric), "after change %d, %s has the asymmetry %.1e and does not pass for symmetric",
                  (int)change, what, asymmetry));
  if (change != ZERO_ROWS && change != ZERO_ROWS_LOCAL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsStructurallySymmetricKnown(A, &known, &symmetric));
  PetscCall(Check(!(known && symmetric), "without a row, the pattern of %s does not pass for symmetric", what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSymmetry(MatType type)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateSquare(type, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, NULL, NULL));
  for (Change change = 0; change < CHANGES; change++) {
    PetscBool known, symmetric;
    Mat       A, duplicate;

    PetscCall(DMCreateMatrix(dm, &A));
    PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
    PetscCall(Check(known && symmetric, "a new %s is declared symmetric", type));
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &duplicate));
    PetscCall(CheckSymmetryIsDropped(change, "the matrix", A));
    PetscCall(CheckSymmetryIsDropped(change, "its duplicate", duplicate));
    PetscCall(MatDestroy(&duplicate));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A uniform source is balanced by its opposite, which leaves no load. An orthogonal projection would leave much of it. */
static PetscErrorCode CheckLoadIsBalanced(DM dm, Mat A, const char when[])
{
  PetscReal loadNorm, productNorm;
  KSP       ksp;
  PC        pc;
  Vec       b, u;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(VecNorm(b, NORM_2, &loadNorm));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 1e-12, PETSC_DEFAULT, 100));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(MatMult(A, u, b));
  PetscCall(VecNorm(b, NORM_2, &productNorm));
  PetscCall(Check(productNorm < 1e-10 * loadNorm, "%s, a solve leaves %.1e of a uniform load", when, productNorm / loadNorm));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTransposeNullSpace(MatType type)
{
  MatNullSpace space;
  PetscBool    isNull;
  PetscReal    norm;
  const Vec   *basis;
  DM           dm;
  Mat          A, identity;
  Vec          kept;
  PetscInt     rows;

  PetscFunctionBeginUser;
  PetscCall(CreateSquare(type, &dm));
  PetscCall(DMHexForestSetSource(dm, 1, NULL, NULL));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatGetTransposeNullSpace(A, &space));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, &identity));
  PetscCall(MatNullSpaceTest(space, identity, &isNull));
  PetscCall(Check(!isNull, "the null space of the transpose of %s is none of the identity", type));
  PetscCall(MatNullSpaceTest(space, A, &isNull));
  PetscCall(Check(isNull, "the null space of the transpose of %s passes PETSc's test", type));
  PetscCall(CheckLoadIsBalanced(dm, A, "after that test"));

  /* A user may do with the vectors what that test does, and keep the result beyond the matrix. */
  PetscCall(MatNullSpaceGetVecs(space, NULL, NULL, &basis));
  PetscCall(VecDuplicate(basis[0], &kept));
  PetscCall(MatMult(A, basis[0], kept));
  PetscCall(VecNorm(kept, NORM_2, &norm));
  PetscCall(CheckLoadIsBalanced(dm, A, "after a test by hand"));
  PetscCall(MatDestroy(&A));
  PetscCall(SetRandom(kept, 1));
  PetscCall(VecNorm(kept, NORM_2, &norm));
  PetscCall(Check(norm > 0, "a duplicate of a null vector outlives the matrix"));
  PetscCall(VecDestroy(&kept));
  PetscCall(MatDestroy(&identity));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestSymmetry(MATAIJ));
  PetscCall(TestSymmetry(MATSUMFACSIPAIJ));
  for (const Method *method = methods; method->type; method++) PetscCall(TestTransposeNullSpace(method->type));
  PetscFunctionReturn(PETSC_SUCCESS);
}
