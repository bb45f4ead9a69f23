/* Robin walls in every discretization: exact solutions, entries, null spaces, the indicator, SNES and bad input. ranks: 1 3 */
#include "support/meshes.h"
#include "support/methods.h"
#include "support/solves.h"
#include "support/walls.h"
#include <petsc/private/petscimpl.h> /* for PetscObjectStateGet() */
#include <petscsnes.h>

#define SQUARE "-dm_hexforest_dim 2 -dm_hexforest_degree 2 -dm_refine 2 -ksp_rtol 1e-12"

/* The cells are turned and hang, and the Robin walls meet Dirichlet ones, whose values they must lift. */
static PetscErrorCode CheckQuadraticIsExact(DM dm, const char kinds[], double alpha)
{
  static Manufactured problem; /* the forest keeps it as its context */
  PetscReal           error;
  Vec                 u;

  PetscFunctionBeginUser;
  problem = (Manufactured){.polynomial = true, .kappa = 2, .alpha = alpha, .alphaVaries = true};
  PetscCall(SetManufacturedEquation(dm, &problem));
  PetscCall(SetManufacturedWalls(dm, &problem, kinds));
  PetscCall(SolveForVector(dm, &u, NULL));
  PetscCall(DMHexForestComputeL2Error(dm, ManufacturedSolution, &problem, u, &error));
  PetscCall(Check(error < 1e-8, "a quadratic is exact to %.1e with walls %s and alpha %g: %s", error, kinds, alpha, OptionsInUse()));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckExactness(const Method *method, int dim, const char options[])
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim %d -dm_hexforest_degree 2 -ksp_rtol 1e-12 %s", dim, options));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 3, false, 4 - dim, &dm));
  PetscCall(CheckQuadraticIsExact(dm, "RDRNRR", 3));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unrefined mesh goes onto blocks, in which its cells are turned. */
static PetscErrorCode CheckBlocks(int dim, int cells)
{
  char view[4096];
  DM   dm;
  Mat  A;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree 2 -ksp_rtol 1e-12", dim));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {cells, cells, cells}, .turn = 5}, &dm));
  PetscCall(CheckQuadraticIsExact(dm, "RDNRRN", 3));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(CaptureView((PetscObject)A, sizeof(view), view));
  PetscCall(Check(strstr(view, "Robin") != NULL, "the view of the matrix tells of the walls"));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product of the kernels, and the diagonal, against the assembled matrix. */
static PetscErrorCode CheckAgainstEntries(DM dm, const char kinds[])
{
  Manufactured problem = {.kappa = 1, .alpha = 50, .alphaVaries = true};
  PetscReal    ofProduct, ofDiagonal;
  Mat          A, assembled;
  Vec          x, got, wanted;

  PetscFunctionBeginUser;
  PetscCall(SetManufacturedWalls(dm, &problem, kinds));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &assembled));
  PetscCall(MatCreateVecs(A, &x, &got));
  PetscCall(VecDuplicate(x, &wanted));
  PetscCall(SetRandom(x, 1));
  PetscCall(MatMult(A, x, got));
  PetscCall(MatMult(assembled, x, wanted));
  PetscCall(RelativeDistance(got, wanted, &ofProduct));
  PetscCall(MatGetDiagonal(A, got));
  PetscCall(MatGetDiagonal(assembled, wanted));
  PetscCall(RelativeDistance(got, wanted, &ofDiagonal));
  PetscCall(Check(ofProduct < 1e-12 && ofDiagonal < 1e-12, "product and diagonal match the entries to %.1e and %.1e: %s", ofProduct, ofDiagonal,
                  OptionsInUse()));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&got));
  PetscCall(VecDestroy(&wanted));
  PetscCall(MatDestroy(&assembled));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEntries(MatType type, const char isa[])
{
  DM dm;

  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++) {
    PetscCall(UseOptions("-mat_type %s -sumfac_isa %s -dm_hexforest_dim %d -dm_hexforest_degree %d", type, isa, dim, dim == 2 ? 7 : 2));
    PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 4, true, 1, &dm));
    PetscCall(CheckAgainstEntries(dm, "RRDRRR"));
    PetscCall(DMDestroy(&dm));
  }
  /* One cell meets itself along its walls. */
  PetscCall(UseOptions("-mat_type %s -sumfac_isa %s -dm_hexforest_degree 3", type, isa));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMHexForestSetBox(dm, NULL, NULL, NULL, (PetscBool[]){PETSC_TRUE, PETSC_FALSE, PETSC_FALSE}));
  PetscCall(CheckAgainstEntries(dm, "R"));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolveWith(Mat A, PetscInt iterations, const char what[])
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(CheckTrueResidual(ksp, false, iterations, what));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The walls stay in an operator that is changed. */
static PetscErrorCode CheckDerivedOperators(MatType type)
{
  PetscReal distance;
  Mat       A, mass, shifted;
  Vec       x, got, wanted;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 3 -ksp_type cg -pc_type chebgmg", type));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetRobin(dm, DM_HEXFOREST_ALL_BOUNDARIES, 300, NULL, 0, NULL, NULL));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateMatrix(dm, &shifted));
  PetscCall(DMCreateMassMatrix(dm, dm, &mass));
  PetscCall(DMHexForestComputeOperator(dm, 5, shifted));
  PetscCall(MatScale(A, 0.2));
  PetscCall(MatAXPY(A, 1, mass, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(A, 5));
  PetscCall(MatCreateVecs(A, &x, &got));
  PetscCall(VecDuplicate(x, &wanted));
  PetscCall(SetRandom(x, 2));
  PetscCall(MatMult(A, x, got));
  PetscCall(MatMult(shifted, x, wanted));
  PetscCall(RelativeDistance(got, wanted, &distance));
  PetscCall(Check(distance < 1e-13, "the mass matrix has no Robin term, and a shifted operator has it once"));
  PetscCall(CheckSolveWith(A, 12, "a sum with the mass matrix"));
  PetscCall(MatShift(shifted, 0.1));
  PetscCall(CheckSolveWith(shifted, 12, "a shifted matrix"));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&got));
  PetscCall(VecDestroy(&wanted));
  PetscCall(MatDestroy(&shifted));
  PetscCall(MatDestroy(&mass));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The context is the value for x > 0. */
static PetscErrorCode OnRightHalf(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED const PetscReal normal[], PETSC_UNUSED PetscInt label,
                                  PetscScalar *value, void *ctx)
{
  *value = x[0] > 0 ? *(double *)ctx : 0;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckNullVectors(DM dm, PetscInt wanted, const char what[])
{
  MatNullSpace space;
  PetscBool    hasConstant = PETSC_FALSE, holds = PETSC_TRUE;
  PetscInt     count = 0;
  Mat          A;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatGetNullSpace(A, &space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, &hasConstant, &count, NULL));
  if (space) PetscCall(MatNullSpaceTest(space, A, &holds));
  if (hasConstant) count++;
  PetscCall(Check(count == wanted && holds, "%s leaves %" PetscInt_FMT " null vectors: %s", what, count, OptionsInUse()));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh has a piece on the left and one on the right. */
static PetscErrorCode CheckNullSpaces(const Method *method)
{
  double one = 1, zero = 0;
  DM     dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim 2 -dm_hexforest_degree 2 -dm_refine 1"));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {3, 1, 1}, .omit = 2}, &dm));
  PetscCall(DMHexForestSetRobin(dm, 1, 2, NULL, 0, NULL, NULL));
  PetscCall(CheckNullVectors(dm, 1, "a Robin wall on one piece"));
  PetscCall(DMHexForestSetRobin(dm, 3, 0, OnRightHalf, 0, NULL, &one));
  PetscCall(CheckNullVectors(dm, 0, "a function alpha on the other"));
  PetscCall(DMHexForestSetRobin(dm, 1, 0, NULL, 0, NULL, NULL));
  PetscCall(CheckNullVectors(dm, 1, "that function alone"));
  PetscCall(DMHexForestSetRobin(dm, 3, 0, OnRightHalf, 0, NULL, &zero));
  PetscCall(CheckNullVectors(dm, 2, "alpha = 0"));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With u = 0 at x = -1 and du/dx + alpha u = g at x = 1, the solution is linear. Its flux is g / (1 + 2 alpha). */
static PetscErrorCode SolveAndCheckSlope(KSP ksp, DM dm, double wanted, const char what[])
{
  PetscScalar flux;
  Vec         u, b;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(DMHexForestComputeBoundaryFlux(dm, 1, u, &flux));
  PetscCall(Check(fabs(-flux / 2 - wanted) < 1e-9, "a KSP follows %s: %s", what, OptionsInUse()));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChanges(const Method *method)
{
  PetscObjectState before, after;
  KSP              ksp;
  Mat              A;
  DM               dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, SQUARE));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, NULL, NULL));
  PetscCall(DMHexForestSetNeumann(dm, 2, -1, NULL, NULL));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(SolveAndCheckSlope(ksp, dm, 1, "a Neumann wall"));
  PetscCall(DMHexForestSetRobin(dm, 2, 2, NULL, 1, NULL, NULL));
  PetscCall(SolveAndCheckSlope(ksp, dm, 0.2, "its change to Robin"));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(PetscObjectStateGet((PetscObject)A, &before));
  PetscCall(DMHexForestSetRobin(dm, 2, 2, NULL, 3, NULL, NULL));
  PetscCall(SolveAndCheckSlope(ksp, dm, 0.6, "a new g"));
  PetscCall(PetscObjectStateGet((PetscObject)A, &after));
  PetscCall(Check(before == after, "a new g leaves the matrix alone"));
  PetscCall(DMHexForestSetNeumann(dm, 2, -3, NULL, NULL));
  PetscCall(SolveAndCheckSlope(ksp, dm, 3, "the change back"));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A wall that radiates: du/dx + u^4 = 17 at x = 1, and u = 0 at x = -1. The solution is u = x + 1. */
typedef struct {
  DM     dm;
  double wallValue; /* of the iterate */
} Radiation;

/* Newton's linearization about the iterate is a Robin condition. */
static PetscErrorCode LinearizeRadiation(Radiation *radiation, Vec u)
{
  PetscScalar value;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestEvaluate(radiation->dm, u, 1, (PetscReal[]){1, 0.1}, &value, NULL, NULL));
  radiation->wallValue = value;
  PetscCall(DMHexForestSetRobin(radiation->dm, 2, 4 * pow(value, 3), NULL, 17 + 3 * pow(value, 4), NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeRadiationResidual(PETSC_UNUSED SNES snes, Vec u, Vec residual, void *ctx)
{
  Radiation *radiation = ctx;
  Mat        A;

  PetscFunctionBeginUser;
  PetscCall(LinearizeRadiation(radiation, u));
  PetscCall(DMCreateMatrix(radiation->dm, &A));
  PetscCall(DMHexForestComputeLoad(radiation->dm, residual));
  PetscCall(VecScale(residual, -1));
  PetscCall(MatMultAdd(A, u, residual, residual));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeRadiationJacobian(PETSC_UNUSED SNES snes, Vec u, PETSC_UNUSED Mat J, Mat P, void *ctx)
{
  Radiation *radiation = ctx;

  PetscFunctionBeginUser;
  PetscCall(LinearizeRadiation(radiation, u));
  PetscCall(DMHexForestComputeOperator(radiation->dm, 0, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GuessLine(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                PETSC_UNUSED void *ctx)
{
  *value = 1.3 * (x[0] + 1);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckNewton(const Method *method)
{
  Radiation radiation = {0};
  PetscInt  steps;
  SNES      snes;
  Vec       u;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, SQUARE " -snes_rtol 1e-11"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &radiation.dm));
  PetscCall(DMHexForestSetDirichlet(radiation.dm, 1, 0, NULL, NULL));
  PetscCall(DMCreateGlobalVector(radiation.dm, &u));
  PetscCall(DMHexForestInterpolate(radiation.dm, GuessLine, NULL, u));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, radiation.dm));
  PetscCall(SNESSetFunction(snes, NULL, ComputeRadiationResidual, &radiation));
  PetscCall(SNESSetJacobian(snes, NULL, NULL, ComputeRadiationJacobian, &radiation));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(SNESGetIterationNumber(snes, &steps));
  PetscCall(Check(fabs(radiation.wallValue - 2) < 1e-9 && steps <= 6, "Newton's method takes %" PetscInt_FMT " steps for a wall that radiates: %s",
                  steps, OptionsInUse()));
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&radiation.dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For u = 0 and g = 5 on one side, each of its four cells of size h has the indicator h^2 g / (1 + alpha h / kappa), and no other has any. */
static PetscErrorCode CheckIndicator(double alpha)
{
  const double h       = 0.5;
  const double wanted  = h * h * 5 / (1 + alpha * h / 3);
  Manufactured problem = {.polynomial = true, .kappa = 3, .alpha = alpha, .alphaVaries = true};
  PetscReal    sum, largest;
  Vec          u, indicator;
  DM           dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(SetManufacturedEquation(dm, &problem));
  PetscCall(DMHexForestSetRobin(dm, 2, alpha, NULL, 5, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestComputeIndicator(dm, u, &indicator));
  PetscCall(VecNorm(indicator, NORM_1, &sum));
  PetscCall(VecNorm(indicator, NORM_INFINITY, &largest));
  PetscCall(Check(fabs(largest / wanted - 1) < 1e-12 && fabs(sum / wanted - 4) < 1e-12, "the indicator sees a wall of alpha %g", alpha));
  PetscCall(VecDestroy(&indicator));

  PetscCall(SetManufacturedWalls(dm, &problem, "R"));
  PetscCall(DMHexForestInterpolate(dm, ManufacturedSolution, &problem, u));
  PetscCall(DMHexForestComputeIndicator(dm, u, &indicator));
  PetscCall(VecNorm(indicator, NORM_INFINITY, &largest));
  PetscCall(Check(largest < 1e-12, "it is %.1e for an exact solution", largest));
  PetscCall(VecDestroy(&indicator));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGetter(void)
{
  DMHexForestFluxFn *alphaFunction, *gFunction;
  PetscScalar        alpha, g;
  PetscBool          isRobin, isNeumann;
  double             one = 1;
  void              *ctx;
  DM                 dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetRobin(dm, 2, 3, NULL, 4, OnRightHalf, &one));
  PetscCall(DMHexForestGetRobin(dm, 2, &isRobin, &alpha, &alphaFunction, &g, &gFunction, &ctx));
  PetscCall(DMHexForestGetNeumann(dm, 2, &isNeumann, NULL, NULL, NULL));
  PetscCall(Check(isRobin && !isNeumann && alpha == 3 && !alphaFunction && g == 4 && gFunction == OnRightHalf && ctx == &one, "the getter"));
  PetscCall(DMHexForestGetRobin(dm, 1, &isRobin, &alpha, NULL, &g, &gFunction, NULL));
  PetscCall(Check(!isRobin && alpha == 0 && g == 0 && !gFunction, "the getter on a wall of another kind"));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBadInput(const Method *method)
{
  double notANumber = NAN;
  Mat    A;
  Vec    b;
  DM     dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, SQUARE));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &b));
  CheckRefused("Robin coefficient is inf", DMHexForestSetRobin(dm, 2, INFINITY, NULL, 0, NULL, NULL));
  CheckRefused("cannot change between Dirichlet", DMHexForestSetRobin(dm, 1, 1, NULL, 0, NULL, NULL));
  CheckRefused("use one of", DMHexForestSetRobin(dm, 9, 1, NULL, 0, NULL, NULL));
  PetscCall(DMHexForestSetRobin(dm, 3, 0, OnRightHalf, 0, NULL, &notANumber));
  CheckRefused("Robin coefficient is nan", DMCreateMatrix(dm, &A));
  PetscCall(DMHexForestSetRobin(dm, 3, 1, NULL, 0, OnRightHalf, &notANumber));
  CheckRefused("Robin value is nan", DMHexForestComputeLoad(dm, b));
  PetscCall(VecDestroy(&b));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    const bool holdsSolution = !strstr(method->type, "hdg") && !strstr(method->type, "condensed");

    for (int dim = 2; dim <= 3; dim++) {
      PetscCall(CheckExactness(method, dim, ""));
      if (strstr(method->type, "hdg")) PetscCall(CheckExactness(method, dim, "-dm_hexforest_hdg_space p"));
    }
    PetscCall(CheckNullSpaces(method));
    PetscCall(CheckChanges(method));
    if (holdsSolution) PetscCall(CheckNewton(method));
    PetscCall(CheckBadInput(method));
  }
  for (const char *const *isa = AvailableISAs(); *isa; isa++) {
    PetscCall(CheckEntries(MATSUMFAC, *isa));
    PetscCall(CheckEntries(MATSUMFACSIP, *isa));
    PetscCall(CheckEntries(MATSUMFACHDG, *isa));
  }
  PetscCall(CheckDerivedOperators(MATSUMFAC));
  PetscCall(CheckDerivedOperators(MATSUMFACSIP));
  PetscCall(CheckBlocks(2, 32));
  PetscCall(CheckBlocks(3, 12));
  PetscCall(CheckIndicator(1e-3));
  PetscCall(CheckIndicator(1e6));
  PetscCall(CheckGetter());
  PetscFunctionReturn(PETSC_SUCCESS);
}
