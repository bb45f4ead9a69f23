/* The drop-in through its hooks: hard problems, several solvers at once, faults and refusals. ranks: 1 3 */
#include "support/plex.h"
#include <petsc/private/petscimpl.h>

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

/* -div(kappa grad u) + wind du/dx + reaction u = load, and kappa du/dn + robin u = 0; the mesh is [corner, corner + length]^d. */
enum {
  KAPPA,
  JUMP,
  CHECKS,
  LOAD,
  WIND,
  REACTION,
  ROBIN,
  CORNER,
  LENGTH,
  BROKEN,
  PARAMETERS
};

typedef struct {
  PetscScalar c[PARAMETERS];
  bool        floating;
  DM          dm;
  SNES        snes;
  Vec         u;
} Case;

static const Case plain = {.c = {[KAPPA] = 1, [JUMP] = 1, [CHECKS] = 4, [LOAD] = 1, [LENGTH] = 1}};

static double Unit(const PetscScalar c[], double x)
{
  return (x - c[CORNER]) / c[LENGTH];
}

/* A positive CHECKS gives a checkerboard, and a negative one separate inclusions. */
static double Conductivity(PetscInt dim, const PetscReal x[], const PetscScalar c[])
{
  int odd = 0;

  for (PetscInt d = 0; d < dim; d++) odd += (int)(Unit(c, x[d]) * fabs(c[CHECKS])) % (c[CHECKS] > 0 ? 2 : 4) == 1;
  return c[KAPPA] * ((c[CHECKS] > 0 ? odd % 2 : odd == dim) ? c[JUMP] : 1);
}

static bool IsBroken(const PetscReal x[], const PetscScalar c[], int where)
{
  return c[BROKEN] == where && x[0] > 0.9 && x[1] > 0.9;
}

static void F0(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[])
{
  f[0] = constants[WIND] * u_x[0] + constants[REACTION] * u[0] - constants[LOAD] * cos(PETSC_PI * Unit(constants, x[0]));
  if (IsBroken(x, constants, 1)) f[0] = NAN;
}

static void F1(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[])
{
  for (PetscInt d = 0; d < dim; d++) f[d] = Conductivity(dim, x, constants) * u_x[d];
}

static void G0(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  g[0] = IsBroken(x, constants, 2) ? NAN : constants[REACTION];
}

static void G1(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  g[0] = constants[WIND];
}

static void G3(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt d = 0; d < dim; d++) g[d * dim + d] = Conductivity(dim, x, constants);
}

static void RobinF0(POINT, const PetscReal x[], const PetscReal n[], CONSTANTS, PetscScalar f[])
{
  f[0] = constants[ROBIN] * u[0];
}

static void RobinG0(POINT, PetscReal shift, const PetscReal x[], const PetscReal n[], CONSTANTS, PetscScalar g[])
{
  g[0] = IsBroken(x, constants, 3) ? NAN : constants[ROBIN];
}

static PetscErrorCode CreateConstants(DM dm, PetscInt original, PetscInt field, MatNullSpace *space)
{
  return MatNullSpaceCreate(PetscObjectComm((PetscObject)dm), PETSC_TRUE, 0, NULL, space);
}

static PetscErrorCode AddRobin(DM dm)
{
  const PetscInt side[] = {1, 2, 3, 4};
  PetscWeakForm  form;
  DMLabel        label;

  PetscFunctionBeginUser;
  PetscCall(AddNaturalBoundary(dm, 4, side, &label, &form));
  for (int s = 0; s < 4; s++) {
    PetscCall(PetscWeakFormAddBdResidual(form, label, side[s], 0, 0, RobinF0, NULL));
    PetscCall(PetscWeakFormAddBdJacobian(form, label, side[s], 0, 0, 0, RobinG0, NULL, NULL, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `type` overrides the options, unless it is NULL. */
static PetscErrorCode Create(MPI_Comm comm, const char prefix[], MatType type, Case *problem)
{
  PetscDS ds;
  Vec     coordinates;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(comm, prefix, &problem->dm));
  if (type) PetscCall(DMSetMatType(problem->dm, type));
  PetscCall(DMGetCoordinatesLocal(problem->dm, &coordinates));
  PetscCall(VecScale(coordinates, problem->c[LENGTH]));
  PetscCall(VecShift(coordinates, problem->c[CORNER]));
  /* PETSc's own residual makes this field only on ranks that have cells, which hangs a debugging build. */
  if (type) PetscCall(DMGetCoordinateField(problem->dm, &(DMField){NULL}));
  PetscCall(AddField(problem->dm, NULL, 1, NULL));
  PetscCall(DMCreateDS(problem->dm));
  PetscCall(DMGetDS(problem->dm, &ds));
  PetscCall(PetscDSSetResidual(ds, 0, F0, F1));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, G0, G1, NULL, G3));
  if (problem->floating) PetscCall(DMSetNullSpaceConstructor(problem->dm, 0, CreateConstants));
  else PetscCall(problem->c[ROBIN] != 0 ? AddRobin(problem->dm) : Clamp(problem->dm, 0, 0, NULL));
  PetscCall(DMCreateGlobalVector(problem->dm, &problem->u));
  PetscCall(DMSNESSetFunctionLocal(problem->dm, DMPlexSNESComputeResidualFEM, NULL));
  PetscCall(DMSNESSetJacobianLocal(problem->dm, DMPlexSNESComputeJacobianFEM, NULL));
  PetscCall(SNESCreate(comm, &problem->snes));
  PetscCall(SNESSetOptionsPrefix(problem->snes, type ? "exact_" : prefix));
  PetscCall(SNESSetDM(problem->snes, problem->dm));
  PetscCall(SNESSetType(problem->snes, SNESKSPONLY));
  PetscCall(SNESSetFromOptions(problem->snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Case *problem)
{
  PetscFunctionBeginUser;
  PetscCall(DMDestroy(&problem->dm));
  PetscCall(SNESDestroy(&problem->snes));
  PetscCall(VecDestroy(&problem->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failed solve counts as 1000 iterations. */
static PetscErrorCode Solve(Case *problem, PetscInt *iterations)
{
  SNESConvergedReason reason;
  PetscDS             ds;

  PetscFunctionBeginUser;
  PetscCall(DMGetDS(problem->dm, &ds));
  PetscCall(PetscDSSetConstants(ds, PARAMETERS, problem->c));
  PetscCall(VecSet(problem->u, 0));
  PetscCall(SNESSolve(problem->snes, NULL, problem->u));
  PetscCall(SNESGetLinearSolveIterations(problem->snes, iterations));
  PetscCall(SNESGetConvergedReason(problem->snes, &reason));
  if (reason <= 0) *iterations = 1000;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define EXACT  "-dm_plex_simplex 0 -petscpartitioner_type simple -exact_pc_type redundant -exact_ksp_rtol 1e-12 -exact_ksp_atol 0 "
#define COMMON "@dropin " EXACT "-ksp_type cg -ksp_rtol 1e-9 -ksp_atol 0 -ksp_max_it 200 "
#define SQUARE "-dm_plex_box_faces 4,4 -dm_refine 2 -petscspace_degree 3 "

/* Solves, and compares with the assembled problem under a direct solver. */
static PetscErrorCode CheckSolution(const char what[], Case *problem, PetscInt limit, PetscReal tolerance, PetscInt *iterations)
{
  Case        assembled = *problem;
  const char *prefix;
  PetscReal   distance = 0;
  PetscInt    count, direct, size;
  Mat         A;
  PetscBool   matrixFree;

  PetscFunctionBeginUser;
  PetscCall(DMGetOptionsPrefix(problem->dm, &prefix));
  PetscCall(Create(PetscObjectComm((PetscObject)problem->dm), prefix, MATAIJ, &assembled));
  PetscCall(Solve(problem, &count));
  PetscCall(VecGetSize(problem->u, &size));
  if (size) PetscCall(Solve(&assembled, &direct));
  if (size) PetscCall(RelativeDistance(problem->u, assembled.u, &distance));
  PetscCall(SNESGetJacobian(problem->snes, &A, NULL, NULL, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSUMFAC, &matrixFree));
  PetscCall(Check(matrixFree && count <= limit && distance < tolerance, "%s: %d iterations, off by %.1e", what, (int)count, distance));
  PetscCall(Destroy(&assembled));
  if (iterations) *iterations = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCase(const char what[], Case problem, PetscInt limit, PetscReal tolerance, PetscInt *iterations)
{
  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, NULL, NULL, &problem));
  PetscCall(CheckSolution(what, &problem, limit, tolerance, iterations));
  PetscCall(Destroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Case With(Case problem, int parameter, double value)
{
  problem.c[parameter] = value;
  return problem;
}

/* The solution of the plain problem, scaled, is the reference: PETSc's own LU gives up on such numbers. */
static PetscErrorCode CheckUnits(void)
{
  const struct {
    int    parameter;
    double value, gain;
  } change[]     = {{KAPPA, 1e-30, 1e30}, {KAPPA, 1e30, 1e-30}, {LENGTH, 1e-9, 1e-18}, {LENGTH, 1e7, 1e14},
                    {LOAD, 1e-40, 1e-40}, {LOAD, 1e40, 1e40},   {CORNER, 1e6, 1}};
  Case      base = plain;
  PetscInt  wanted, got;
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(COMMON "-dm_plex_box_faces 3,5 -dm_refine 1 -petscspace_degree 4"));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, NULL, &base));
  PetscCall(CheckSolution("the plain problem", &base, 10, 1e-7, &wanted));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(change); i++) {
    Case scaled = With(plain, change[i].parameter, change[i].value);

    PetscCall(Create(PETSC_COMM_WORLD, NULL, NULL, &scaled));
    PetscCall(Solve(&scaled, &got));
    PetscCall(VecScale(scaled.u, 1 / change[i].gain));
    PetscCall(RelativeDistance(scaled.u, base.u, &distance));
    PetscCall(Check(PetscAbsInt(got - wanted) <= 1 && distance < 1e-7, "parameter %d at %g: %d iterations, off by %.1e", change[i].parameter,
                    change[i].value, (int)got, distance));
    PetscCall(Destroy(&scaled));
  }
  base.c[REACTION] = 1e6;
  PetscCall(CheckSolution("a dominant reaction on the same solver", &base, 15, 1e-7, NULL));
  base.c[LOAD] = 0;
  PetscCall(Solve(&base, &got));
  PetscCall(VecNorm(base.u, NORM_INFINITY, &distance));
  PetscCall(Check(got == 0 && distance == 0, "a zero load gives zero"));
  PetscCall(Destroy(&base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckHardProblems(void)
{
  Case floating = plain;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(COMMON SQUARE));
  PetscCall(CheckCase("a checkerboard of 1e8", With(plain, JUMP, 1e8), 40, 1e-6, NULL));
  PetscCall(CheckCase("inclusions of 1e8", With(With(plain, JUMP, 1e8), CHECKS, -16), 40, 1e-4, NULL));
  PetscCall(CheckCase("inclusions of 1e-8", With(With(plain, JUMP, 1e-8), CHECKS, -16), 40, 1e-6, NULL));
  PetscCall(CheckCase("a weak Robin boundary", With(plain, ROBIN, 0.01), 12, 1e-7, NULL));
  PetscCall(CheckCase("a stiff Robin boundary", With(plain, ROBIN, 1e6), 15, 1e-7, NULL));
  PetscCall(UseOptions(COMMON SQUARE "-exact_pc_type jacobi -exact_ksp_type cg"));
  floating.floating = true;
  PetscCall(CheckCase("a null space", floating, 12, 1e-7, NULL));
  PetscCall(UseOptions(COMMON SQUARE "-ksp_type fgmres"));
  PetscCall(CheckCase("advection", With(plain, WIND, 20), 20, 1e-7, NULL));
  PetscCall(UseOptions(COMMON SQUARE "-ksp_rtol 1e-13"));
  PetscCall(CheckCase("a tolerance of 1e-13", plain, 15, 1e-11, NULL));
  PetscCall(UseOptions(COMMON SQUARE "-dm_plex_box_upper 1,0.001 -pc_chebgmg_coarsening low_order"));
  PetscCall(CheckCase("cells stretched 1000 to 1", plain, 100, 1e-6, NULL));
  PetscCall(CheckCase("those cells within a Robin boundary", With(plain, ROBIN, 10), 100, 1e-6, NULL));
  PetscCall(UseOptions(COMMON "-dm_plex_box_faces 1,1 -petscspace_degree 4"));
  PetscCall(CheckCase("one cell", plain, 10, 1e-7, NULL));
  PetscCall(UseOptions(COMMON "-dm_plex_box_faces 2,1 -petscspace_degree 1"));
  PetscCall(CheckCase("no unknowns", plain, 0, 1e-7, NULL));
  PetscCall(UseOptions(COMMON "-dm_plex_dim 3 -dm_plex_box_faces 1,1,1 -dm_refine 1 -petscspace_degree 2 -dm_plex_sumfac_fast_residual 0"));
  PetscCall(CheckCase("one refined cube, and PETSc's residual", With(plain, ROBIN, 1), 10, 1e-7, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSeveralAtOnce(void)
{
  Case     first = plain, second = With(plain, JUMP, 10);
  MPI_Comm part;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(EXACT
                       "-petscspace_degree 2 -a_dm_plex_simplex 0 -a_dm_refine 2 -a_dm_mat_type sumfac -a_pc_type chebgmg -a_ksp_type cg "
                       "-a_ksp_rtol 1e-9 -b_dm_plex_simplex 0 -b_dm_plex_box_faces 8,4 -b_dm_mat_type sumfac -b_pc_type gamg -b_ksp_rtol 1e-9"));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, PetscGlobalRank == 1, 0, &part));
  PetscCall(Create(part, "a_", NULL, &first));
  PetscCall(Create(PETSC_COMM_WORLD, "b_", NULL, &second));
  PetscCall(CheckSolution("a part of the ranks, under a prefix", &first, 10, 1e-7, NULL));
  PetscCall(CheckSolution("GAMG beside it", &second, 40, 1e-7, NULL));
  first.c[JUMP] = 100;
  PetscCall(CheckSolution("the first again, with a jump", &first, 20, 1e-7, NULL));
  PetscCall(Destroy(&first));
  PetscCall(Destroy(&second));
  PetscCallMPI(MPI_Comm_free(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each parameter changes another part of the operator. */
static PetscErrorCode CheckReuse(void)
{
  const int        parameters[] = {LOAD, ROBIN, JUMP, LOAD, REACTION};
  Case             problem      = With(plain, ROBIN, 1);
  PetscObjectState before, after;
  PetscInt         iterations;
  Mat              A;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(COMMON "-dm_plex_box_faces 4,4 -petscspace_degree 2"));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, NULL, &problem));
  PetscCall(Solve(&problem, &iterations));
  PetscCall(SNESGetJacobian(problem.snes, &A, NULL, NULL, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(parameters); i++) {
    PetscCall(PetscObjectStateGet((PetscObject)A, &before));
    problem.c[parameters[i]] += 1;
    PetscCall(CheckSolution("a changed parameter", &problem, 12, 1e-7, NULL));
    PetscCall(PetscObjectStateGet((PetscObject)A, &after));
    PetscCall(Check((before == after) == (parameters[i] == LOAD), "the matrix changes unless only the load does"));
  }
  PetscCall(MatShift(A, 1));
  PetscCall(CheckSolution("a shift that the next Jacobian drops", &problem, 12, 1e-7, NULL));
  PetscCall(Destroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the last rank has the corner where the functions break. */
static PetscErrorCode CheckFaults(void)
{
  Case     problem = With(With(plain, BROKEN, 1), ROBIN, 1);
  PetscInt iterations;
  PetscDS  ds;
  Vec      local;
  Mat      A;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(COMMON SQUARE));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, NULL, &problem));
  PetscCall(Solve(&problem, &iterations));
  PetscCall(Check(iterations == 1000, "NaN in the residual is a divergence"));
  PetscCall(SNESGetJacobian(problem.snes, &A, NULL, NULL, NULL));
  PetscCall(DMCreateLocalVector(problem.dm, &local));
  PetscCall(DMGetDS(problem.dm, &ds));
  PetscCall(PetscDSSetConstants(ds, PARAMETERS, With(problem, BROKEN, 2).c));
  CheckRefused("Jacobian is not finite in cell", DMPlexSumFacComputeJacobian(problem.dm, local, A, A, NULL));
  PetscCall(PetscDSSetConstants(ds, PARAMETERS, With(problem, BROKEN, 3).c));
  CheckRefused("boundary Jacobian is not finite", DMPlexSumFacComputeJacobian(problem.dm, local, A, A, NULL));
  PetscCall(VecDestroy(&local));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, 1, &local));
  CheckRefused("no local vector", DMPlexSumFacComputeJacobian(problem.dm, local, A, A, NULL));
  PetscCall(VecDestroy(&local));
  problem.c[BROKEN] = 0;
  PetscCall(CheckSolution("the solver after those faults", &problem, 12, 1e-7, NULL));
  PetscCall(Destroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusal(const char words[], int fields, const char options[])
{
  Mat A;
  DM  dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_plex_simplex 0 -petscpartitioner_type simple -petscspace_degree 1 -dm_mat_type sumfac %s", options));
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, &dm));
  for (int f = 0; f < fields; f++) PetscCall(AddField(dm, f == 1 ? "second_" : NULL, 1, NULL));
  if (fields < 0) {
    PetscFV fv;

    PetscCall(PetscFVCreate(PETSC_COMM_WORLD, &fv));
    PetscCall(DMAddField(dm, NULL, (PetscObject)fv));
    PetscCall(PetscFVDestroy(&fv));
  }
  CheckRefused(words, DMCreateMatrix(dm, &A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constants are a null space from before the first Jacobian. With wind, they are not that of the transpose. */
static PetscErrorCode CheckEarlyNullSpace(double wind)
{
  Case         problem = plain;
  MatNullSpace constants, ofTranspose;
  PetscInt     iterations;
  Mat          A;

  PetscFunctionBeginUser;
  problem.floating = true;
  problem.c[WIND]  = wind;
  PetscCall(UseOptions(COMMON "-dm_plex_box_faces 3,3 -petscspace_degree 2 -ksp_type preonly -pc_type jacobi"));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, NULL, &problem));
  PetscCall(DMCreateMatrix(problem.dm, &A));
  PetscCall(CreateConstants(problem.dm, 0, 0, &constants));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(SNESSetJacobian(problem.snes, A, A, NULL, NULL));
  PetscCall(Solve(&problem, &iterations));
  PetscCall(MatGetTransposeNullSpace(A, &ofTranspose));
  PetscCall(Check(ofTranspose == (wind == 0 ? constants : NULL), "at the wind %g, the transpose has the right null space", wind));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(MatDestroy(&A));
  PetscCall(Destroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckUnits());
  PetscCall(CheckHardProblems());
  PetscCall(CheckSeveralAtOnce());
  PetscCall(CheckReuse());
  PetscCall(CheckEarlyNullSpace(0));
  PetscCall(CheckEarlyNullSpace(1));
  PetscCall(CheckFaults());
  PetscCall(CheckRefusal("simplices", 0, "-dm_plex_shape doublet -dm_plex_simplex 1"));
  PetscCall(CheckRefusal("finite volumes", -1, ""));
  PetscCall(CheckRefusal("hand-written Jacobian", 0, ""));
  PetscCall(CheckRefusal("same quadrature", 2, "-second_petscspace_degree 2"));
  PetscCall(CheckRefusal("up to degree 8", 1, "-petscspace_degree 9"));
  PetscCall(CheckRefusal("two or three dimensions", 1, "-dm_plex_dim 1"));
  PetscCall(CheckRefusal("surface meshes", 1, "-dm_plex_shape sphere"));
  PetscCall(CheckRefusal("needs a DMHEXFOREST", 1, "-mat_type sumfacsip"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
/* NOLINTEND(misc-unused-parameters) */
