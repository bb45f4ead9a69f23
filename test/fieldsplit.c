/* Blocks and groups of three fields against aij, and PCFIELDSPLIT on them in all its forms. ranks: 1 3 */
#include "support/plex.h"
#include <petscsnes.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"
#define JACOBIAN POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[]
#define MESH     "-dm_plex_simplex 0 -petscpartitioner_type simple -dm_plex_box_faces 4,4 "

/* A slow flow that carries heat, and is driven by it. */
enum {
  VELOCITY,
  PRESSURE,
  HEAT,
  FIELDS
};

enum {
  OURS,
  ASSEMBLED,
  SIDES
};

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
static void Viscosity(JACOBIAN)
{
  for (PetscInt c = 0; c < dim; c++)
    for (PetscInt d = 0; d < dim; d++) {
      g[((c * dim + c) * dim + d) * dim + d] += 1 + x[0];
      g[((c * dim + d) * dim + d) * dim + c] += 1 + x[0];
    }
}

static void MinusIdentity(JACOBIAN)
{
  for (PetscInt d = 0; d < dim; d++) g[d * dim + d] = -1;
}

/* It differs from the transpose of the gradient, so that a product which confuses the two shows. */
static void Divergence(JACOBIAN)
{
  for (PetscInt d = 0; d < dim; d++) g[d * dim + d] = -1.25;
}

static void Buoyancy(JACOBIAN)
{
  g[dim - 1] = -0.5;
}

static void Advection(JACOBIAN)
{
  g[0] = 0.5 + x[1];
}

static void Conduction(JACOBIAN)
{
  for (PetscInt d = 0; d < dim; d++) g[d * dim + d] = 1;
}

static void PressureMass(JACOBIAN)
{
  g[0] = -1 / (1 + x[0]);
}

static void Unit(JACOBIAN)
{
  g[0] = 1;
}
/* NOLINTEND(misc-unused-parameters) */

/* The Jacobian, which has no block for the pressure with itself, and the matrix for the preconditioner, which has no couplings. */
typedef struct {
  DM  dm;
  Mat J, P;
} System;

static PetscErrorCode AddFields(DM dm, int fields)
{
  const char *const name[]   = {"u", "p", "T"};
  const PetscInt    degree[] = {2, 1, 2};
  PetscFE           first    = NULL;
  PetscInt          dim;

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  for (int f = 0; f < fields; f++) {
    PetscFE fe;

    PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, f == VELOCITY ? dim : 1, PETSC_FALSE, degree[f], PETSC_DETERMINE, &fe));
    if (first) PetscCall(PetscFECopyQuadrature(first, fe));
    else first = fe;
    PetscCall(PetscObjectSetName((PetscObject)fe, name[f]));
    PetscCall(DMAddField(dm, NULL, (PetscObject)fe));
    PetscCall(PetscFEDestroy(&fe));
  }
  PetscCall(DMCreateDS(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSystem(int fields, bool warped, int side, System *system)
{
  PetscDS ds;
  Vec     u;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, &system->dm));
  if (warped) PetscCall(Warp(system->dm));
  PetscCall(AddFields(system->dm, fields));
  PetscCall(DMGetDS(system->dm, &ds));
  PetscCall(PetscDSSetJacobian(ds, VELOCITY, VELOCITY, NULL, NULL, NULL, Viscosity));
  PetscCall(PetscDSSetJacobian(ds, VELOCITY, PRESSURE, NULL, NULL, MinusIdentity, NULL));
  PetscCall(PetscDSSetJacobian(ds, PRESSURE, VELOCITY, NULL, Divergence, NULL, NULL));
  PetscCall(PetscDSSetJacobianPreconditioner(ds, VELOCITY, VELOCITY, NULL, NULL, NULL, Viscosity));
  PetscCall(PetscDSSetJacobianPreconditioner(ds, PRESSURE, PRESSURE, PressureMass, NULL, NULL, NULL));
  if (fields > HEAT) {
    PetscCall(PetscDSSetJacobian(ds, VELOCITY, HEAT, Buoyancy, NULL, NULL, NULL));
    PetscCall(PetscDSSetJacobian(ds, HEAT, VELOCITY, Advection, NULL, NULL, NULL));
    PetscCall(PetscDSSetJacobian(ds, HEAT, HEAT, Unit, NULL, NULL, Conduction));
    PetscCall(PetscDSSetJacobianPreconditioner(ds, HEAT, HEAT, Unit, NULL, NULL, Conduction));
  }
  PetscCall(Clamp(system->dm, 1, 0, NULL));
  PetscCall(DMSetMatType(system->dm, side == OURS ? MATSUMFAC : MATAIJ));
  PetscCall(DMCreateMatrix(system->dm, &system->J));
  PetscCall(DMCreateMatrix(system->dm, &system->P));
  PetscCall(DMGetLocalVector(system->dm, &u));
  PetscCall(VecSet(u, 0));
  PetscCall(DMPlexSumFacComputeJacobian(system->dm, u, system->J, system->P, NULL));
  PetscCall(DMRestoreLocalVector(system->dm, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySystem(System *system)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&system->J));
  PetscCall(MatDestroy(&system->P));
  PetscCall(DMDestroy(&system->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsAssembled(Mat A, bool *assembled)
{
  Mat_SumFac *sumfac;

  PetscFunctionBeginUser;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  *assembled = !sumfac || sumfac->assembled;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises `worst` to the distance of two products, which are of size 1 or zero. */
static PetscErrorCode CompareProducts(Mat A, Mat reference, bool transpose, PetscReal *worst)
{
  PetscReal distance;
  Vec       x, y, wanted;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(reference, transpose ? &y : &x, transpose ? &x : &y));
  PetscCall(VecDuplicate(y, &wanted));
  PetscCall(SetRandom(x, 1));
  PetscCall(SetRandom(y, 2));
  PetscCall((transpose ? MatMultTransposeAdd : MatMultAdd)(reference, x, y, wanted));
  PetscCall((transpose ? MatMultTransposeAdd : MatMultAdd)(A, x, y, y));
  PetscCall(RelativeDistance(y, wanted, &distance));
  if (!(distance <= *worst)) *worst = distance;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product, its transpose and the entries. A matrix that is not matrix-free counts as infinitely far. */
static PetscErrorCode CompareSides(const Mat A[SIDES], PetscReal *worst)
{
  bool assembled;
  Mat  converted;

  PetscFunctionBeginUser;
  PetscCall(CompareProducts(A[OURS], A[ASSEMBLED], false, worst));
  PetscCall(CompareProducts(A[OURS], A[ASSEMBLED], true, worst));
  PetscCall(CompareProducts(A[OURS], A[ASSEMBLED], false, worst));
  PetscCall(IsAssembled(A[OURS], &assembled));
  if (assembled) *worst = PETSC_INFINITY;
  PetscCall(MatConvert(A[OURS], MATAIJ, MAT_INITIAL_MATRIX, &converted));
  PetscCall(CompareProducts(converted, A[ASSEMBLED], false, worst));
  PetscCall(MatDestroy(&converted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unknowns of the fields whose bits are set. */
static PetscErrorCode CreateGroup(DM dm, int bits, IS *group)
{
  PetscInt field[FIELDS], count = 0;

  PetscFunctionBeginUser;
  for (int f = 0; f < FIELDS; f++)
    if (bits & (1 << f)) field[count++] = f;
  PetscCall(DMCreateSubDM(dm, count, field, group, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales a block from both sides, transposes it, and adds a copy of it. */
static PetscErrorCode ChangeBlock(Mat *block)
{
  Vec left, right;
  Mat copy;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(*block, MAT_COPY_VALUES, &copy));
  PetscCall(MatAXPY(copy, 0.5, *block, SAME_NONZERO_PATTERN));
  PetscCall(MatCreateVecs(copy, &right, &left));
  PetscCall(SetRandom(left, 3));
  PetscCall(SetRandom(right, 4));
  PetscCall(MatDiagonalScale(copy, left, right));
  PetscCall(MatDestroy(block));
  PetscCall(MatTranspose(copy, MAT_INITIAL_MATRIX, block));
  PetscCall(MatDestroy(&copy));
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAllGroups(DM dm, const Mat A[SIDES], const char what[])
{
  const int groups = (1 << FIELDS) - 1;
  PetscReal worst  = 0;
  IS        group[1 << FIELDS];
  bool      assembled;

  PetscFunctionBeginUser;
  for (int bits = 1; bits <= groups; bits++) PetscCall(CreateGroup(dm, bits, &group[bits]));
  for (int pair = 0; pair < groups * groups - 1; pair++) { /* the last would be the matrix itself */
    const IS rows = group[1 + pair / groups], columns = group[1 + pair % groups];
    Mat      block[SIDES];

    for (int side = 0; side < SIDES; side++) PetscCall(MatCreateSubMatrix(A[side], rows, columns, MAT_INITIAL_MATRIX, &block[side]));
    PetscCall(MatCreateSubMatrix(A[OURS], rows, columns, MAT_REUSE_MATRIX, &block[OURS]));
    PetscCall(CompareSides(block, &worst));
    if (pair % 3 == 0) {
      for (int side = 0; side < SIDES; side++) PetscCall(ChangeBlock(&block[side]));
      PetscCall(CompareSides(block, &worst));
    }
    for (int side = 0; side < SIDES; side++) PetscCall(MatDestroy(&block[side]));
  }
  for (int bits = 1; bits <= groups; bits++) PetscCall(ISDestroy(&group[bits]));
  PetscCall(IsAssembled(A[OURS], &assembled));
  PetscCall(Check(worst < 1e-12 && !assembled, "%s: each pair of groups is matrix-free, and %.1e from aij", what, (double)worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBlocks(void)
{
  System system[SIDES];
  Mat    A[SIDES];
  Vec    scaling;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(MESH "-dm_plex_box_faces 3,2"));
  for (int side = 0; side < SIDES; side++) {
    PetscCall(CreateSystem(FIELDS, true, side, &system[side]));
    A[side] = system[side].J;
  }
  PetscCall(CheckAllGroups(system[OURS].dm, A, "the Jacobian"));
  PetscCall(MatCreateVecs(A[OURS], &scaling, NULL));
  PetscCall(SetRandom(scaling, 5));
  for (int side = 0; side < SIDES; side++) {
    PetscCall(MatTranspose(system[side].J, MAT_INITIAL_MATRIX, &A[side]));
    PetscCall(MatDiagonalScale(A[side], scaling, NULL));
    PetscCall(MatAXPY(A[side], 0.3, system[side].P, DIFFERENT_NONZERO_PATTERN));
  }
  PetscCall(CheckAllGroups(system[OURS].dm, A, "a sum with a scaled transpose"));
  PetscCall(VecDestroy(&scaling));
  for (int side = 0; side < SIDES; side++) {
    PetscCall(MatDestroy(&A[side]));
    PetscCall(DestroySystem(&system[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product of the whole, on cells of each kind. */
static PetscErrorCode CheckProduct(const char mesh[], bool warped)
{
  System    system[SIDES];
  PetscReal worst = 0;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(MESH "%s", mesh));
  for (int side = 0; side < SIDES; side++) PetscCall(CreateSystem(FIELDS, warped, side, &system[side]));
  PetscCall(CompareMatrices(system[OURS].J, system[ASSEMBLED].J, &worst));
  PetscCall(CompareMatrices(system[OURS].P, system[ASSEMBLED].P, &worst));
  PetscCall(Check(worst < 1e-12, "the whole matrices%s are %.1e from aij", warped ? " on a warped mesh" : "", (double)worst));
  for (int side = 0; side < SIDES; side++) PetscCall(DestroySystem(&system[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *name;
  int         fields;
  bool        ofJacobian;    /* the preconditioner is made from the Jacobian itself */
  bool        velocityAlone; /* the system is the block of the velocity */
  PetscInt    iterations;    /* at most */
  const char *options;
} Solver;

static PetscErrorCode Solve(const Solver *solver, Mat J, Mat P, DM dm)
{
  PetscReal error;
  PetscInt  iterations;
  KSP       ksp;
  PC        pc;
  Vec       exact, b, x;
  bool      assembled[2];

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (dm) PetscCall(PCSetDM(pc, dm));
  PetscCall(KSPSetOperators(ksp, J, P));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(MatCreateVecs(J, &exact, &b));
  PetscCall(VecDuplicate(exact, &x));
  PetscCall(SetRandom(exact, 6));
  for (int again = 0; again < 2; again++) { /* the second solve reuses the blocks */
    PetscCall(MatScale(J, 2));
    if (P != J) PetscCall(MatScale(P, 2));
    PetscCall(MatMult(J, exact, b));
    PetscCall(KSPSolve(ksp, b, x));
  }
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(RelativeDistance(x, exact, &error));
  PetscCall(IsAssembled(J, &assembled[0]));
  PetscCall(IsAssembled(P, &assembled[1]));
  PetscCall(Check(error < 1e-6 && iterations <= solver->iterations && !assembled[0] && !assembled[1],
                  "%s: error %.1e after %" PetscInt_FMT " iterations, without assembling the whole", solver->name, (double)error, iterations));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolver(const Solver *solver)
{
  System system;
  Mat    block;
  IS     velocity;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(
    MESH "-ksp_type fgmres -ksp_gmres_cgs_refinement_type refine_always -ksp_gmres_restart 99 -ksp_max_it 99 -ksp_rtol 1e-11 -pc_type fieldsplit %s",
    solver->options));
  PetscCall(CreateSystem(solver->fields, true, OURS, &system));
  if (solver->velocityAlone) {
    PetscCall(CreateGroup(system.dm, 1 << VELOCITY, &velocity));
    PetscCall(MatCreateSubMatrix(system.J, velocity, velocity, MAT_INITIAL_MATRIX, &block));
    PetscCall(Solve(solver, block, block, NULL));
    PetscCall(MatDestroy(&block));
    PetscCall(ISDestroy(&velocity));
  } else {
    PetscCall(Solve(solver, system.J, solver->ofJacobian ? system.J : system.P, system.dm));
  }
  PetscCall(DestroySystem(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(void)
{
  System system;
  Mat    gradient;
  IS     rows, columns;
  PC     pc;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(MESH));
  PetscCall(CreateSystem(2, false, OURS, &system));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(PCSetOperators(pc, system.J, system.J));
  CheckRefused("stokes.opts", PCSetUp(pc));
  PetscCall(CreateGroup(system.dm, 1 << VELOCITY, &rows));
  PetscCall(CreateGroup(system.dm, 1 << PRESSURE, &columns));
  PetscCall(MatCreateSubMatrix(system.J, rows, columns, MAT_INITIAL_MATRIX, &gradient));
  CheckRefused("no diagonal", MatShift(gradient, 1));
  PetscCall(MatDestroy(&gradient));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscCall(PCDestroy(&pc));
  PetscCall(DestroySystem(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CYCLE(name) " -fieldsplit_" name "_ksp_type preonly -fieldsplit_" name "_pc_type chebgmg "
#define EXACT(name) " -fieldsplit_" name "_ksp_type preonly -fieldsplit_" name "_pc_type redundant "
#define SCHUR       " -pc_fieldsplit_type schur -pc_fieldsplit_schur_precondition "
#define COUPLED     " -pc_use_amat -pc_fieldsplit_off_diag_use_amat "

PetscErrorCode RunTests(void)
{
  const Solver solvers[] = {
    {.name = "additive", .fields = 3, .iterations = 60, .options = "-pc_fieldsplit_type additive" CYCLE("u") CYCLE("p") CYCLE("T")},
    {.name = "multiplicative", .fields = 3, .iterations = 40, .options = COUPLED CYCLE("u") CYCLE("p") CYCLE("T")},
    {.name       = "symmetric multiplicative",
     .fields     = 3,
     .iterations = 40,
     .options    = "-pc_fieldsplit_type symmetric_multiplicative" COUPLED CYCLE("u") EXACT("p") CYCLE("T")},
    {.name = "Schur, a11", .fields = 2, .iterations = 30, .options = SCHUR "a11" COUPLED CYCLE("u") CYCLE("p")},
    {.name = "Schur, user", .fields = 2, .iterations = 30, .options = SCHUR "user" COUPLED CYCLE("u") EXACT("p")},
    {.name = "Schur, selfp", .fields = 2, .ofJacobian = true, .iterations = 40, .options = SCHUR "selfp" CYCLE("u") EXACT("p")},
    {.name = "Schur, full", .fields = 2, .ofJacobian = true, .iterations = 2, .options = SCHUR "full" EXACT("u") EXACT("p")},
    {.name       = "Schur, self",
     .fields     = 2,
     .ofJacobian = true,
     .iterations = 3,
     .options    = SCHUR "self" EXACT("u") "-fieldsplit_p_pc_type none -fieldsplit_p_ksp_rtol 1e-9"},
    {.name       = "Schur, least-squares commutator",
     .fields     = 2,
     .ofJacobian = true,
     .iterations = 40,
     .options    = SCHUR "self" CYCLE("u") "-fieldsplit_p_ksp_type preonly -fieldsplit_p_pc_type lsc -fieldsplit_p_lsc_pc_type redundant"},
    {.name       = "a detected saddle point",
     .fields     = 2,
     .ofJacobian = true,
     .iterations = 40,
     .options    = "-pc_fieldsplit_detect_saddle_point" SCHUR "selfp" CYCLE("0") EXACT("1")},
    {.name       = "nested",
     .fields     = 3,
     .iterations = 40,
     .options    = "-pc_fieldsplit_0_fields 0,1 -pc_fieldsplit_1_fields 2" COUPLED CYCLE(
          "T") "-pc_fieldsplit_diag_use_amat -fieldsplit_0_ksp_type preonly -fieldsplit_0_pc_type fieldsplit -fieldsplit_0_pc_fieldsplit_type schur "
            "-fieldsplit_0_pc_fieldsplit_off_diag_use_amat -fieldsplit_0_pc_fieldsplit_schur_precondition a11" CYCLE("0_fieldsplit_u")
              CYCLE("0_fieldsplit_p")},
    {.name = "by components", .fields = 2, .velocityAlone = true, .iterations = 40, .options = "-pc_fieldsplit_block_size 2" CYCLE("0") CYCLE("1")},
  };

  PetscFunctionBeginUser;
  PetscCall(CheckProduct("-dm_plex_box_upper 3,0.01", false));
  PetscCall(CheckProduct("-dm_plex_box_faces 5,4", true));
  PetscCall(CheckProduct("-dm_plex_dim 3 -dm_plex_box_faces 3,2,2 -dm_plex_box_upper 30,10,20", true));
  PetscCall(CheckBlocks());
  PetscCall(CheckRefusals());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(solvers); i++) PetscCall(CheckSolver(&solvers[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
