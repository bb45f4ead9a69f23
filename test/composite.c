/* Sums, scalings and transposes keep what multigrid needs of an operator; nonzeros are counted without assembly. ranks: 1 3 */
#include "mat/attach.h"
#include "mat/loworder.h"
#include "mat/matsumfac.h"
#include "mat/sumform.h"
#include "physics/contrast.h"
#include "support/pairs.h"

static const double jump = 1e6;

static SumFacOperator GetOperator(Mat A)
{
  Mat_SumFac *sumfac;

  PetscCallAbort(PETSC_COMM_SELF, MatSumFacGetContext(A, &sumfac));
  return sumfac->op;
}

/* High in some of 16 x 16 blocks, whose sides lie between the cells. */
static PetscErrorCode ScatteredBlocks(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *kappa,
                                      PETSC_UNUSED void *ctx)
{
  const int column = (int)(8 * (x[0] + 1));
  const int row    = (int)(8 * (x[1] + 1));

  *kappa = RandomNumber(column + 100 * row) < 0.3 ? jump : 1;
  return PETSC_SUCCESS;
}

/* High in a disc, whose rim cuts through cells. */
static PetscErrorCode Disc(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *kappa, PETSC_UNUSED void *ctx)
{
  *kappa = hypot(x[0] - 0.1, x[1]) < 0.53 ? jump : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateJumpForest(MatType type, DMHexForestPointFn *kappa, const char options[], DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 4 -dm_mat_type %s -pc_chebgmg_coarse_size 10 %s", type, options));
  PetscCall(CreateForest(PETSC_COMM_WORLD, dm));
  PetscCall(DMHexForestSetDiffusion(*dm, 0, kappa, NULL));
  PetscCall(DMHexForestSetSource(*dm, 1, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(*dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives -1 if the solve fails. */
static PetscErrorCode CountIterations(DM dm, Mat A, PetscInt *iterations)
{
  KSPConvergedReason reason;
  KSP                ksp;
  PC                 pc;
  Vec                u, b;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 200));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  if (reason <= 0) *iterations = -1;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIterations(DM dm, Mat A, PetscInt plain, MatType type, const char problem[], const char what[])
{
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(CountIterations(dm, A, &iterations));
  PetscCall(Check(plain > 0 && iterations > 0 && iterations <= plain + 2, "%s, %s: %s takes %" PetscInt_FMT " iterations, and K %" PetscInt_FMT, type,
                  problem, what, iterations, plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSmallMass(MatType type, const char problem[], DMHexForestPointFn *kappa)
{
  PetscInt plain;
  Mat      K, M, sum;
  DM       dm;

  PetscFunctionBeginUser;
  PetscCall(CreateJumpForest(type, kappa, "", &dm));
  PetscCall(DMCreateMatrix(dm, &K));
  PetscCall(DMCreateMassMatrix(dm, dm, &M));
  PetscCall(CountIterations(dm, K, &plain));

  PetscCall(MatDuplicate(K, MAT_COPY_VALUES, &sum));
  PetscCall(MatAXPY(sum, 1e-3, M, SAME_NONZERO_PATTERN));
  PetscCall(CheckIterations(dm, sum, plain, type, problem, "K + M / 1000"));
  PetscCall(MatAXPY(M, 1e3, sum, SAME_NONZERO_PATTERN));
  PetscCall(CheckIterations(dm, M, plain, type, problem, "M + 1000 (K + M / 1000)"));

  PetscCall(MatDestroy(&sum));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&K));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckScaledSummand(MatType type)
{
  PetscInt plain;
  Mat      K, M;
  Vec      factors;
  DM       dm;

  PetscFunctionBeginUser;
  PetscCall(CreateJumpForest(type, ScatteredBlocks, "-pc_chebgmg_coarsening low_order", &dm));
  PetscCall(DMCreateMatrix(dm, &K));
  PetscCall(DMCreateMassMatrix(dm, dm, &M));
  PetscCall(CountIterations(dm, K, &plain));
  PetscCall(CreateSeededVecs(M, 1, &factors, NULL));
  PetscCall(MatDiagonalScale(M, factors, factors));
  PetscCall(MatAXPY(K, 1e-3, M, SAME_NONZERO_PATTERN));
  PetscCall(CheckIterations(dm, K, plain, type, "low order", "K + D M D / 1000"));
  PetscCall(VecDestroy(&factors));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&K));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells are equal squares, so the contrast of the form is that of kappa + 3 * 333. */
static PetscErrorCode CheckContrastOfSum(void)
{
  const double   wanted = (jump + 999) / (1 + 999);
  double         contrast;
  SumFacOperator op;
  Mat            K, uniform;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(CreateJumpForest(MATSUMFAC, ScatteredBlocks, "", &dm));
  PetscCall(DMCreateMatrix(dm, &K));
  PetscCall(DMHexForestSetDiffusion(dm, 333, NULL, NULL));
  PetscCall(DMCreateMatrix(dm, &uniform));
  PetscCall(MatAXPY(K, 3, uniform, SAME_NONZERO_PATTERN));
  op = GetOperator(K);
  PetscCall(SumFacFormContrast(SumFacOperatorGetSpace(op), SumFacOperatorGetForm(op), &contrast));
  PetscCall(Check(fabs(contrast / wanted - 1) < 1e-12, "the contrast of a sum is %g, and that of the summed coefficients %g", contrast, wanted));
  PetscCall(MatDestroy(&uniform));
  PetscCall(MatDestroy(&K));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mass term whose coefficient is the first reference coordinate, plus the number of the cell in its patch. */
static PetscErrorCode ReadRamp(SumFacFormReader reader, PETSC_UNUSED PetscInt patch, SumFacPatchForm *form)
{
  const SumFacRule *quadrature = &reader->form.quadrature;
  int               number;

  PetscFunctionBeginUser;
  form->uniform = false;
  PetscCall(SumFacPatchFormAddNumber(form, &number));
  SumFacPatchFormAddTerm(form, 0, 0, number);
  for (int cell = 0; cell < form->cells; cell++)
    for (int q = 0; q < form->points; q++) SumFacPatchFormOnCell(form, number, cell)[q] = cell + quadrature->x[q % quadrature->n];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever the two quadratures, ramp + 3 ramp has the integral 4 (cell + 1/2). */
static PetscErrorCode CheckSumOfTwoQuadratures(void)
{
  const SumFacPatchForm *patchForm;
  SumFacForm             coarse, fine;
  SumFacSumForm          sum;
  SumFacFormReader       reader;
  double                 error = 0;
  Mat                    K;
  DM                     dm;

  PetscFunctionBeginUser;
  PetscCall(CreateJumpForest(MATSUMFAC, Disc, "", &dm));
  PetscCall(DMCreateMatrix(dm, &K));
  coarse            = *SumFacOperatorGetForm(GetOperator(K));
  coarse.read       = ReadRamp;
  coarse.quadrature = SumFacGauss(2);
  fine              = coarse;
  fine.quadrature   = SumFacGauss(5);
  SumFacSumFormSetUp(&sum, &coarse, 3, &fine);
  PetscCall(SumFacFormReaderCreate(&sum.form, &reader));
  for (PetscInt patch = 0; patch < coarse.mesh->patches; patch++) {
    PetscCall(SumFacFormReadOnReference(reader, patch, &patchForm));
    for (int cell = 0; cell < patchForm->cells; cell++) {
      const double *value    = SumFacPatchFormOnCell(patchForm, patchForm->term[0].number, cell);
      double        integral = 0;

      for (int q = 0; q < patchForm->points; q++) integral += fine.quadrature.weight[q % 5] * fine.quadrature.weight[q / 5] * value[q];
      error = PetscMax(error, fabs(integral / (4 * (cell + 0.5)) - 1));
    }
  }
  PetscCall(Check(error < 1e-13, "the sum of forms with different quadratures keeps the integral over each cell, to %.1e", error));
  PetscCall(SumFacFormReaderDestroy(&reader));
  PetscCall(SumFacSumFormReset(&sum));
  PetscCall(MatDestroy(&K));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleLowOrder(Mat A, Mat *assembled)
{
  SumFacOperator op, lowOrder;

  PetscFunctionBeginUser;
  op = GetOperator(A);
  PetscCall(SumFacLowOrderCreate(op, &lowOrder));
  PetscCall(SumFacOperatorCreateMatrix(lowOrder, true, MATAIJ, assembled));
  PetscCall(SumFacOperatorAssemble(lowOrder, true, *assembled));
  PetscCall(SumFacOperatorDestroy(&lowOrder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (A + 3 diag(left) A^T diag(right))^T, by the operations of the matrix's own type. */
static PetscErrorCode Combine(Mat A, Vec left, Vec right, Mat *combination)
{
  Mat scaled, sum;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &scaled));
  PetscCall(MatDiagonalScale(scaled, left, right));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &sum));
  PetscCall(MatAXPY(sum, 3, scaled, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatTranspose(sum, MAT_INITIAL_MATRIX, combination));
  PetscCall(MatDestroy(&sum));
  PetscCall(MatDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys both matrices. */
static PetscErrorCode CheckEqualEntries(Mat *got, Mat *wanted, const char kind[], const char what[])
{
  PetscReal size, distance;

  PetscFunctionBeginUser;
  PetscCall(MatNorm(*wanted, NORM_FROBENIUS, &size));
  PetscCall(MatAXPY(*wanted, -1, *got, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(*wanted, NORM_FROBENIUS, &distance));
  PetscCall(Check(distance < 1e-13 * size, "%s: %s, to %.1e", kind, what, distance / size));
  PetscCall(MatDestroy(got));
  PetscCall(MatDestroy(wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every other row of this rank. */
static PetscErrorCode AssembleSubMatrix(Mat A, Mat *assembled)
{
  PetscInt first, end;
  Mat      part;
  IS       rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - first) / 2, first, 2, &rows));
  PetscCall(MatCreateSubMatrix(A, rows, rows, MAT_INITIAL_MATRIX, &part));
  PetscCall(MatConvert(part, MATAIJ, MAT_INITIAL_MATRIX, assembled));
  PetscCall(MatDestroy(&part));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCombination(const MatKind *kind)
{
  MatPair pair;
  Mat     combination[SIDES], lowOrder, got, wanted;
  Vec     left, right;

  PetscFunctionBeginUser;
  PetscCall(MatPairCreate(PETSC_COMM_WORLD, kind, &pair));
  PetscCall(CreateSeededVecs(pair.matrix[FREE], 1, &right, &left));
  for (int side = 0; side < SIDES; side++) {
    PetscCall(MatPairCompute(&pair, side, 2, pair.matrix[side]));
    PetscCall(Combine(pair.matrix[side], left, right, &combination[side]));
  }

  PetscCall(AssembleLowOrder(pair.matrix[FREE], &lowOrder));
  PetscCall(Combine(lowOrder, left, right, &wanted));
  PetscCall(AssembleLowOrder(combination[FREE], &got));
  PetscCall(CheckEqualEntries(&got, &wanted, kind->name, "the low-order matrix of a combination is the combination of the low-order matrices"));

  PetscCall(AssembleSubMatrix(combination[FREE], &got));
  PetscCall(AssembleSubMatrix(combination[REFERENCE], &wanted));
  PetscCall(CheckEqualEntries(&got, &wanted, kind->name, "a submatrix of a combination has the entries of MATAIJ"));

  PetscCall(MatDestroy(&lowOrder));
  for (int side = 0; side < SIDES; side++) PetscCall(MatDestroy(&combination[side]));
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  PetscCall(MatPairDestroy(&pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bilinear elements on n x n free nodes have (3 n - 2)^2 nonzeros. */
static PetscErrorCode CheckCountOfLargeMatrix(void)
{
  Mat_SumFac *sumfac;
  PetscInt    rows;
  PetscMPIInt rank;
  MatInfo     info;
  Mat         A;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_degree 1 -dm_refine 8 -dm_mat_type sumfac"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (rank == 0) PetscCall(MatGetInfo(A, MAT_LOCAL, &info)); /* it must not wait for the other ranks */
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(MatSumFacGetContext(A, &sumfac));
  PetscCall(Check(info.nz_used == PetscSqr(3 * sqrt((double)rows) - 2) && !sumfac->assembled,
                  "the %.0f nonzeros of %" PetscInt_FMT " rows are counted without assembly, after a local request on one rank", info.nz_used, rows));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAttachment(void)
{
  SumFacOperator op, attached, detached;
  MatPair        pair;
  PetscInt       references;

  PetscFunctionBeginUser;
  PetscCall(MatPairCreate(PETSC_COMM_WORLD, &matKinds[0], &pair));
  op         = GetOperator(pair.matrix[FREE]);
  references = op->refs;
  PetscCall(MatSumFacAttachOperator(pair.matrix[REFERENCE], op));
  PetscCall(MatSumFacGetAttachedOperator(pair.matrix[REFERENCE], &attached));
  PetscCall(Check(attached == op && op->refs == references + 1, "an assembled matrix references the operator that is attached to it"));
  PetscCall(MatSumFacAttachOperator(pair.matrix[REFERENCE], NULL));
  PetscCall(MatSumFacGetAttachedOperator(pair.matrix[REFERENCE], &detached));
  PetscCall(Check(!detached && op->refs == references, "attaching NULL releases it"));
  PetscCall(MatPairDestroy(&pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSmallMass(MATSUMFAC, "jumps between cells", ScatteredBlocks));
  PetscCall(CheckSmallMass(MATSUMFAC, "jumps inside cells", Disc));
  PetscCall(CheckSmallMass(MATSUMFACSIP, "jumps between cells", ScatteredBlocks));
  PetscCall(CheckScaledSummand(MATSUMFAC));
  PetscCall(CheckScaledSummand(MATSUMFACSIP));
  PetscCall(CheckContrastOfSum());
  PetscCall(CheckSumOfTwoQuadratures());
  for (const MatKind *kind = matKinds; kind->name; kind++)
    if (kind->hasSums) PetscCall(CheckCombination(kind));
  PetscCall(CheckCountOfLargeMatrix());
  PetscCall(CheckAttachment());
  PetscFunctionReturn(PETSC_SUCCESS);
}
