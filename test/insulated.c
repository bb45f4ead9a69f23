/* Insulated domains as users meet them: unbalanced loads, added reactions, time steps and null spaces of their own. ranks: 1 3 */
#include "support/meshes.h"
#include "support/methods.h"
#include <petsc/private/vecimpl.h>
#include <petscts.h>

#define SQUARE "-dm_hexforest_dim 2 -dm_refine 1 -ksp_rtol 1e-12"

/* Has the mean ctx[0] on the lower left quarter of the square, and ctx[1] on the upper right one. */
static PetscErrorCode Ramp(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  const double *mean = ctx;

  *value = x[0] < 0 ? mean[0] + x[0] + 0.5 : mean[1] + x[0] - 0.5;
  return PETSC_SUCCESS;
}

static PetscErrorCode Ridge(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = exp(x[0] + 2 * x[1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateQuarters(DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {2, 2, 1}, .turn = 1, .omit = 0x6}, dm));
  PetscCall(RefineRandomly(dm, 1, 0.2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode (*printAsUsual)(FILE *, const char[], va_list);
static char info[1 << 16];

static PetscErrorCode PrintToInfo(PETSC_UNUSED FILE *file, const char format[], va_list arguments)
{
  const size_t used = strlen(info);
  char         line[512];

  PetscFunctionBeginUser;
  PetscCall(PetscVSNPrintf(line, sizeof(line), format, NULL, arguments));
  if (strstr(line, "uniform source")) PetscCall(PetscStrncpy(info + used, line, sizeof(info) - used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps what -info says of uniform sources. */
static PetscErrorCode SolveWithInfo(KSP ksp, Vec b, Vec u)
{
  PetscFunctionBeginUser;
  info[0]       = '\0';
  printAsUsual  = PetscVFPrintf;
  PetscVFPrintf = PrintToInfo;
  PetscCall(PetscInfoSetFile(NULL, "w"));
  PetscCall(PetscInfoAllow(PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(PetscInfoAllow(PETSC_FALSE));
  PetscVFPrintf = printAsUsual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each quarter has the area 1 and the perimeter 4, so the outflow of 1/8 takes 1/2 off the mean of its source. */
static PetscErrorCode CheckUnbalanced(const Method *method, const char options[])
{
  double      mean[2] = {0.5, 0.5};
  PetscReal   distance, moment[2];
  PetscMPIInt rank;
  DM          dm;
  KSP         ksp;
  Vec         b, balanced, u;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(UseMethod(method, SQUARE " -dm_hexforest_degree 3 %s", options));
  PetscCall(CreateQuarters(&dm));
  PetscCall(DMHexForestSetSource(dm, 0, Ramp, mean));
  PetscCall(DMHexForestSetNeumann(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0.125, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(VecDuplicate(b, &balanced));
  PetscCall(VecDuplicate(b, &u));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(KSPSolve(ksp, b, balanced));
  PetscCall(DMHexForestComputeL2Error(dm, Ridge, NULL, balanced, &moment[0]));
  mean[0] = 3.5;
  mean[1] = -1.5;
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(SolveWithInfo(ksp, b, u));
  PetscCall(DMHexForestComputeL2Error(dm, Ridge, NULL, u, &moment[1]));
  PetscCall(RelativeDistance(u, balanced, &distance));
  PetscCall(Check(distance < 1e-6, "an unbalanced load gives the solution of the balanced one, to %.1e", distance));
  PetscCall(Check(fabs(moment[1] - moment[0]) < 1e-8, "also inside the cells, to %.1e", moment[1] - moment[0]));
  PetscCall(Check(rank > 0 || (strstr(info, "source of -3") && strstr(info, "source of 2")), "-info tells the source on each piece"));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&balanced));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator and the mass matrix of a refined square, and the load of the source 1. */
typedef struct {
  DM  dm;
  Mat A, M;
  Vec b, u;
} Square;

static PetscErrorCode CreateSquare(Square *square)
{
  PetscFunctionBeginUser;
  PetscCall(CreateForest(PETSC_COMM_WORLD, &square->dm));
  PetscCall(RefineRandomly(&square->dm, 1, 0.2));
  PetscCall(DMHexForestSetSource(square->dm, 1, NULL, NULL));
  PetscCall(DMCreateMatrix(square->dm, &square->A));
  PetscCall(DMCreateMassMatrix(square->dm, square->dm, &square->M));
  PetscCall(MatCreateVecs(square->A, &square->u, &square->b));
  PetscCall(DMHexForestComputeLoad(square->dm, square->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySquare(Square *square)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&square->b));
  PetscCall(VecDestroy(&square->u));
  PetscCall(MatDestroy(&square->A));
  PetscCall(MatDestroy(&square->M));
  PetscCall(DMDestroy(&square->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWith(Square *square, Mat A, Mat P, PetscErrorCode (*solve)(KSP, Vec, Vec), PetscInt *iterations)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, P));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(solve(ksp, square->b, square->u));
  if (iterations) PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConstant(Vec u, double wanted, const char what[])
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(VecShift(u, -wanted));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  PetscCall(Check(error < 1e-8, "%s: off by %.1e", what, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAddedReaction(MatType type, PCType pc)
{
  MatNullSpace space;
  Square       square;
  Mat          sum;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type %s -pc_type %s", type, pc));
  PetscCall(CreateSquare(&square));
  PetscCall(MatDuplicate(square.A, MAT_COPY_VALUES, &sum));
  PetscCall(MatAXPY(sum, 2, square.M, SUBSET_NONZERO_PATTERN));
  PetscCall(SolveWith(&square, sum, sum, KSPSolve, NULL));
  PetscCall(CheckConstant(square.u, 0.5, "the operator plus twice the mass matrix"));
  if (!strcmp(pc, PCJACOBI)) {
    PetscCall(SolveWith(&square, sum, square.A, KSPSolve, NULL));
    PetscCall(CheckConstant(square.u, 0.5, "preconditioned by the singular operator"));
  }
  PetscCall(MatAXPY(square.A, 1e-14, square.M, SUBSET_NONZERO_PATTERN));
  PetscCall(MatGetNullSpace(square.A, &space));
  PetscCall(Check(!space, "a tiny reaction holds the constants too"));
  PetscCall(MatDestroy(&sum));
  PetscCall(DestroySquare(&square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The function that balances a load must not touch the iterates of a method that applies the transpose. */
static PetscErrorCode CheckTransposeIterations(void)
{
  PetscInt iterations[2];
  Square   square;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -pc_type jacobi"));
  PetscCall(CreateSquare(&square));
  PetscCall(SetRandom(square.u, 1));
  PetscCall(MatMult(square.A, square.u, square.b));
  PetscCall(SolveWith(&square, square.A, square.A, KSPSolve, &iterations[0]));
  PetscCall(SolveWith(&square, square.A, square.A, KSPSolveTranspose, &iterations[1]));
  PetscCall(Check(PetscAbsInt(iterations[0] - iterations[1]) <= 1, "the transpose takes %" PetscInt_FMT " iterations for %" PetscInt_FMT,
                  iterations[1], iterations[0]));
  PetscCall(DestroySquare(&square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOwnNullSpace(MatType type)
{
  MatNullSpace own, found[2];
  Square       square;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type %s", type));
  PetscCall(CreateSquare(&square));
  PetscCall(MatSetNullSpace(square.A, NULL));
  PetscCall(MatScale(square.A, 2));
  PetscCall(MatGetNullSpace(square.A, &found[0]));
  PetscCall(Check(!found[0], "a null space that the user takes off stays off"));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &own));
  PetscCall(MatSetNullSpace(square.A, own));
  PetscCall(MatShift(square.A, 1));
  PetscCall(MatGetNullSpace(square.A, &found[0]));
  PetscCall(DMHexForestComputeOperator(square.dm, 1, square.A));
  PetscCall(MatGetNullSpace(square.A, &found[1]));
  PetscCall(Check(found[0] == own && found[1] == own, "a null space that the user sets stays on"));
  PetscCall(MatNullSpaceDestroy(&own));
  PetscCall(DestroySquare(&square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own calls on a matrix of the user's: a copy into the forest's, and a sum that rebuilds the forest's in place. */
static PetscErrorCode CheckForeignMatrix(void)
{
  Square square;
  Mat    dense, identity, plain;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type aij -pc_type jacobi"));
  PetscCall(CreateSquare(&square));
  PetscCall(MatConvert(square.M, MATDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, square.b->map->n, square.b->map->n, PETSC_DETERMINE, PETSC_DETERMINE, 1, &identity));
  PetscCall(MatConvert(identity, MATAIJ, MAT_INPLACE_MATRIX, &identity));
  PetscCall(MatMatMult(identity, square.M, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &plain));
  PetscCall(MatDestroy(&identity));
  PetscCall(MatCopy(plain, square.A, SAME_NONZERO_PATTERN));
  PetscCall(SolveWith(&square, square.A, square.A, KSPSolve, NULL));
  PetscCall(CheckConstant(square.u, 1, "a copy of a matrix of the user's"));
  PetscCall(MatAXPY(square.A, 1, dense, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(square.A, 2));
  PetscCall(SolveWith(&square, square.A, square.A, KSPSolve, NULL));
  PetscCall(CheckConstant(square.u, 0.25, "a sum with a dense matrix"));
  PetscCall(MatDestroy(&dense));
  PetscCall(MatDestroy(&plain));
  PetscCall(DestroySquare(&square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HeatedRate(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal time, Vec u, Vec rate, void *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(A, u, rate));
  PetscCall(VecShift(rate, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With u' = 1 - A u, a constant grows at the rate 1. TS scales and shifts the Jacobian itself. */
static PetscErrorCode CheckTimeSteps(MatType type)
{
  Square square;
  TS     ts;
  Mat    J;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type %s -pc_type jacobi -ts_type beuler -ts_max_steps 3 -snes_type ksponly", type));
  PetscCall(CreateSquare(&square));
  PetscCall(DMCreateMatrix(square.dm, &J));
  PetscCall(MatScale(J, -1));
  PetscCall(MatScale(square.A, -1));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, square.dm));
  PetscCall(TSSetRHSFunction(ts, NULL, HeatedRate, square.A));
  PetscCall(TSSetRHSJacobian(ts, J, J, TSComputeRHSJacobianConstant, NULL));
  PetscCall(TSSetTimeStep(ts, 0.25));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(VecSet(square.u, 1));
  PetscCall(TSSolve(ts, square.u));
  PetscCall(CheckConstant(square.u, 1.75, "under the shifts of a TS"));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&J));
  PetscCall(DestroySquare(&square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy of a skeleton's entries is enough for PCHDGPAMG. */
static PetscErrorCode CheckSkeletonCopy(MatType type)
{
  Square    square = {0};
  PetscReal distance;
  Vec       product;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type %s -pc_type hdgpamg", type));
  PetscCall(CreateQuarters(&square.dm));
  PetscCall(DMCreateMatrix(square.dm, &square.A));
  PetscCall(MatDuplicate(square.A, MAT_COPY_VALUES, &square.M));
  PetscCall(MatAXPY(square.M, 1, square.A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatCreateVecs(square.M, &square.u, &square.b));
  PetscCall(SetRandom(square.u, 1));
  PetscCall(MatMult(square.M, square.u, square.b));
  PetscCall(SolveWith(&square, square.M, square.M, KSPSolve, NULL));
  PetscCall(VecDuplicate(square.b, &product));
  PetscCall(MatMult(square.M, square.u, product));
  PetscCall(RelativeDistance(product, square.b, &distance));
  PetscCall(Check(distance < 1e-8, "a sum of copies of a skeleton's matrix: residual %.1e", distance));
  PetscCall(VecDestroy(&product));
  PetscCall(DestroySquare(&square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const MatType types[] = {MATSUMFAC, MATAIJ, MATSUMFACSIP, MATSUMFACSIPAIJ};

  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) PetscCall(CheckUnbalanced(method, ""));
  PetscCall(CheckUnbalanced(methods, "-pc_type jacobi -ksp_type bicg"));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(CheckAddedReaction(types[i], PCJACOBI));
    PetscCall(CheckOwnNullSpace(types[i]));
    PetscCall(CheckTimeSteps(types[i]));
  }
  PetscCall(CheckAddedReaction(MATSUMFAC, PCCHEBGMG));
  PetscCall(CheckTransposeIterations());
  PetscCall(CheckForeignMatrix());
  PetscCall(CheckSkeletonCopy(MATSUMFACHDGAIJ));
  PetscCall(CheckSkeletonCopy(MATSUMFACCONDENSEDAIJ));
  PetscFunctionReturn(PETSC_SUCCESS);
}
