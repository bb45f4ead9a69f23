/* PCCHEBGMG on solids: textbook solutions, thin plates, the factorization of the last level, rigid motions, and a next step. ranks: 1 3 */
#include "pc/chebgmg/chebgmgimpl.h"
#include "support/solves.h"

#define PLEX  "-dm_plex_simplex 0 -petscpartitioner_type simple -dm_mat_type sumfac -pc_type chebgmg -ksp_type cg -ksp_norm_type unpreconditioned "
#define PLATE PLEX "-dm_plex_dim 3 -ksp_rtol 1e-9 -dm_plex_box_faces %s -dm_plex_box_upper 1,1,%g -petscspace_degree %d %s"

/* The stress is lambda div u + grad u + transposed * grad u^T. With `transposed` at 0 and no lambda, that is the vector Laplacian. */
enum {
  LAMBDA,
  TRANSPOSED,
  WEIGHT,
  REACTION,
  PARAMETERS
};

/* PETSc's numbers for the sides of a box. */
enum {
  LEFT_2D  = 4,
  RIGHT_2D = 2,
  LEFT_3D  = 6
};

static const double lambda = 1.5, beamLength = 4, beamDepth = 1, innerRadius = 1, outerRadius = 2;

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

static void Weight(POINT, const PetscReal x[], CONSTANTS, PetscScalar f0[])
{
  f0[dim - 1] = constants[WEIGHT];
}

static void Stress(POINT, const PetscReal x[], CONSTANTS, PetscScalar f1[])
{
  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) {
      f1[i * dim + j] += u_x[i * dim + j] + constants[TRANSPOSED] * u_x[j * dim + i];
      f1[i * dim + i] += constants[LAMBDA] * u_x[j * dim + j];
    }
}

static void Stiffness(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g3[])
{
  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) {
      g3[((i * dim + i) * dim + j) * dim + j] += 1;
      g3[((i * dim + j) * dim + j) * dim + i] += constants[TRANSPOSED];
      g3[((i * dim + j) * dim + i) * dim + j] += constants[LAMBDA];
    }
}

static void Reaction(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g0[])
{
  for (PetscInt i = 0; i < dim; i++) g0[i * dim + i] = constants[REACTION];
}

/* Timoshenko's cantilever under a unit load at its tip, with mu = 1. Plane strain is plane stress with this modulus and ratio. */
static PetscErrorCode BentBeam(PetscInt dim, PetscReal time, const PetscReal point[], PetscInt components, PetscScalar u[], void *ctx)
{
  const double nu = lambda / (lambda + 2), young = 2 * (1 + nu), inertia = pow(beamDepth, 3) / 12;
  const double x = point[0], y = point[1] - beamDepth / 2, factor = 1 / (6 * young * inertia);

  u[0] = -factor * y * ((6 * beamLength - 3 * x) * x + (2 + nu) * (y * y - beamDepth * beamDepth / 4));
  u[1] = factor * (3 * nu * y * y * (beamLength - x) + (4 + 5 * nu) * beamDepth * beamDepth * x / 4 + (3 * beamLength - x) * x * x);
  return PETSC_SUCCESS;
}

static void TipShear(POINT, const PetscReal x[], const PetscReal normal[], CONSTANTS, PetscScalar f0[])
{
  f0[1] = -6 * x[1] * (beamDepth - x[1]) / pow(beamDepth, 3);
}

/* Lame's hollow sphere under a unit pressure inside, with mu = 1. */
static PetscErrorCode InflatedSphere(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  const double inner = pow(innerRadius, 3), outer = pow(outerRadius, 3), cubed = pow(x[0] * x[0] + x[1] * x[1] + x[2] * x[2], 1.5);

  for (int d = 0; d < 3; d++) u[d] = x[d] * inner / (outer - inner) * (1 / (3 * lambda + 2) + outer / (4 * cubed));
  return PETSC_SUCCESS;
}
/* NOLINTEND(misc-unused-parameters) */

typedef PetscErrorCode ExactFn(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *);

/* A solid on the mesh of the options in use, without boundary conditions. */
static PetscErrorCode CreateSolid(bool laplacian, double weight, DM *dm)
{
  PetscScalar constants[PARAMETERS] = {[LAMBDA] = laplacian ? 0 : lambda, [TRANSPOSED] = !laplacian, [WEIGHT] = weight};
  PetscDS     ds;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, dm));
  PetscCall(AddField(*dm, NULL, DimensionOf(*dm), NULL));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetDS(*dm, &ds));
  PetscCall(PetscDSSetConstants(ds, PARAMETERS, constants));
  PetscCall(PetscDSSetResidual(ds, 0, Weight, Stress));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, NULL, NULL, NULL, Stiffness));
  PetscCall(DMSNESSetBoundaryLocal(*dm, DMPlexSNESComputeBoundaryFEM, NULL));
  PetscCall(DMSNESSetFunctionLocal(*dm, DMPlexSNESComputeResidualFEM, NULL));
  PetscCall(DMSNESSetJacobianLocal(*dm, DMPlexSNESComputeJacobianFEM, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix, and minus the load unless `load` is NULL. */
static PetscErrorCode Linearize(DM dm, Mat *A, Vec *load)
{
  SNES snes;
  Vec  u;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESSetJacobian(snes, *A, *A, NULL, NULL));
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESComputeJacobian(snes, u, *A, *A));
  if (load) {
    PetscCall(VecDuplicate(u, load));
    PetscCall(SNESComputeFunction(snes, u, *load));
  }
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Holds some sides at the exact solution, solves, and destroys the DM. */
static PetscErrorCode MeasureError(DM dm, PetscInt sides, const PetscInt side[], ExactFn *exact, PetscReal *error)
{
  DMLabel label;
  Mat     A;
  Vec     load, u;
  KSP     ksp;

  PetscFunctionBeginUser;
  PetscCall(DMGetLabel(dm, "Face Sets", &label));
  PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "held", label, sides, side, 0, 0, NULL, (void (*)(void))exact, NULL, NULL, NULL));
  PetscCall(Linearize(dm, &A, &load));
  PetscCall(VecDuplicate(load, &u));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(KSPSolve(ksp, load, u));
  PetscCall(VecScale(u, -1));
  PetscCall(DMComputeL2Diff(dm, 0, &exact, NULL, u, error));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&load));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureCantilever(int degree, int cells, PetscReal *error)
{
  const PetscInt root = LEFT_2D, tip = RIGHT_2D;
  PetscWeakForm  form;
  DMLabel        label;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-dm_plex_box_faces %d,%d -dm_plex_box_upper %g,%g -petscspace_degree %d -petscfe_default_quadrature_order 4", 4 * cells,
                       cells, beamLength, beamDepth, degree));
  PetscCall(CreateSolid(false, 0, &dm));
  PetscCall(AddNaturalBoundary(dm, 1, &tip, &label, &form));
  PetscCall(PetscWeakFormSetIndexBdResidual(form, label, tip, 0, 0, 0, TipShear, 0, NULL));
  PetscCall(MeasureError(dm, 1, &root, BentBeam, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bends the unit cube into a panel of the hollow sphere, with z along the radius. */
static PetscErrorCode BendIntoSphere(DM dm)
{
  PetscScalar *x;
  PetscInt     size;
  Vec          coordinates;

  PetscFunctionBeginUser;
  PetscCall(DMGetCoordinatesLocal(dm, &coordinates));
  PetscCall(VecGetLocalSize(coordinates, &size));
  PetscCall(VecGetArray(coordinates, &x));
  for (PetscInt i = 0; i < size; i += 3) {
    const double ray[3] = {x[i] - 0.5, x[i + 1] - 0.5, 1};
    const double radius = innerRadius + (outerRadius - innerRadius) * x[i + 2];

    for (int d = 0; d < 3; d++) x[i + d] = radius * ray[d] / sqrt(ray[0] * ray[0] + ray[1] * ray[1] + 1);
  }
  PetscCall(VecRestoreArray(coordinates, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureSphere(int degree, int cells, PetscReal *error)
{
  const PetscInt held[] = {1, 3, 4, 5, 6}; /* all sides but the outer one, which is free */
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-dm_plex_dim 3 -dm_plex_box_faces %d,%d,%d -petscspace_degree %d -dm_coord_petscspace_degree %d", cells, cells, cells,
                       degree, degree));
  PetscCall(CreateSolid(false, 0, &dm));
  PetscCall(BendIntoSphere(dm));
  PetscCall(MeasureError(dm, 5, held, InflatedSphere, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTextbooks(void)
{
  PetscReal coarse, fine;

  PetscFunctionBeginUser;
  for (int degree = 1; degree <= 2; degree++) {
    PetscCall(MeasureCantilever(degree, 4, &coarse));
    PetscCall(MeasureCantilever(degree, 8, &fine));
    PetscCall(Check(log2(coarse / fine) > degree + 0.85, "a cantilever of degree %d converges at the order %.2f", degree, log2(coarse / fine)));
    PetscCall(MeasureSphere(degree, 3, &coarse));
    PetscCall(MeasureSphere(degree, 6, &fine));
    PetscCall(Check(log2(coarse / fine) > degree + 0.8, "a thick sphere of degree %d converges at the order %.2f", degree, log2(coarse / fine)));
  }
  PetscCall(MeasureCantilever(3, 1, &fine));
  PetscCall(Check(fine < 1e-9, "degree 3 holds the cantilever exactly: error %.1e", fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckViewHas(KSP ksp, const char words[])
{
  char text[16384];

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)ksp, sizeof(text), text));
  PetscCall(Check(strstr(text, words) != NULL, "the view says \"%s\"", words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *faces, *options, *view;
  double      thickness, sign;
  int         degree, iterations;
  bool        twisted;
} Plate;

/* A plate that is clamped at one edge and bends under its weight. Its work is near that of a beam, w^2 / (20 D) for the weight w of a unit area and the rigidity D. */
static PetscErrorCode CheckPlate(Plate plate)
{
  const double rigidity = 4 * (lambda + 1) / (lambda + 2) * pow(plate.thickness, 3) / 12;
  const double ofBeam   = PetscSqr(plate.thickness) / (20 * rigidity);
  PetscScalar  work;
  PetscInt     iterations;
  DM           dm;
  Mat          A;
  Vec          load, u;
  KSP          ksp;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLATE, plate.faces, plate.thickness, plate.degree, plate.options ? plate.options : ""));
  PetscCall(CreateSolid(false, 1, &dm));
  if (plate.twisted) PetscCall(Twist(dm));
  PetscCall(Clamp(dm, LEFT_3D, 0, NULL));
  PetscCall(Linearize(dm, &A, &load));
  PetscCall(MatScale(A, plate.sign));
  PetscCall(VecDuplicate(load, &u));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(KSPSolve(ksp, load, u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecDot(load, u, &work));
  work *= plate.sign / ofBeam;
  PetscCall(Check(iterations <= plate.iterations && work > 0.95 && work < 1.05,
                  "a plate of %s cells of degree %d, %g thick: %" PetscInt_FMT " iterations, and %.3f of the work of a beam", plate.faces,
                  plate.degree, plate.thickness, iterations, work));
  PetscCall(CheckViewHas(ksp, plate.view));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&load));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Plate plates[] = {
  {.faces = "8,8,2", .thickness = 0.04, .degree = 3, .sign = 1, .iterations = 25, .view = "degree 2 is factored", .twisted = true},
  {.faces = "6,6,1", .thickness = 0.002, .degree = 3, .sign = -1, .iterations = 5, .view = "degree 3 is factored"},
  {.faces = "8,6,1", .thickness = 0.02, .degree = 2, .sign = 1, .iterations = 3, .view = "degree 2 is factored"},
  {.faces = "5,5,1", .thickness = 0.04, .degree = 3, .sign = 1, .iterations = 40, .view = "Cholesky", .options = "-pc_chebgmg_coarsening low_order"},
};

/* With one level, the preconditioner is the inverse. The meshes, the held components and the shifts are drawn from the seed. */
static PetscErrorCode CheckFactorization(uint64_t seed, const char isa[])
{
  const int         dim       = 2 + seed % 2;
  const int         most      = dim == 2 ? 24 : 7;
  const PetscInt    component = (PetscInt)(seed / 2 % dim);
  const bool        periodic  = seed % 3 == 2;
  const char *const wrapped[] = {"-dm_plex_box_bd none,periodic", "-dm_plex_box_bd none,periodic,none"};
  int               cells[3];
  DM                dm;
  Mat               A;
  KSP               ksp;

  PetscFunctionBeginUser;
  for (int d = 0; d < 3; d++) cells[d] = 3 + (int)(fabs(RandomNumber(3 * seed + d)) * (most - 3));
  PetscCall(UseOptions(PLEX "-dm_plex_dim %d -dm_plex_box_faces %d,%d,%d -petscspace_degree 1 -pc_chebgmg_coarsening degree_only -sumfac_isa %s %s",
                       dim, cells[0], cells[1], cells[2], isa, periodic ? wrapped[dim - 2] : ""));
  PetscCall(CreateSolid(false, 0, &dm));
  if (!periodic) PetscCall(Warp(dm));
  if (!periodic) PetscCall(Clamp(dm, 1, 1, &component));
  PetscCall(Linearize(dm, &A, NULL));
  PetscCall(CreateMatrixSolver(A, &ksp));
  for (int step = 0; step < 2; step++) {
    PetscCall(MatShift(A, 0.01));
    PetscCall(CheckTrueResidual(ksp, false, 1, "a factorization"));
  }
  PetscCall(CheckViewHas(ksp, "Cholesky"));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing holds the solid but a small shift, so the near-null space of the coarse matrix must be all but null. */
static PetscErrorCode CheckRigidMotions(int dim, bool laplacian)
{
  const PetscInt expected = laplacian ? dim : dim * (dim + 1) / 2;
  PetscReal      worst    = 0;
  const Vec     *motion;
  MatNullSpace   near;
  PetscInt       count;
  DM             dm;
  Mat            A, coarseMatrix;
  Vec            product;
  KSP            ksp, coarse;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-dm_plex_dim %d -dm_plex_box_faces 3,3,3 -petscspace_degree 2 -pc_chebgmg_coarsening degree_only", dim));
  PetscCall(CreateSolid(laplacian, 0, &dm));
  PetscCall(Warp(dm));
  PetscCall(Linearize(dm, &A, NULL));
  PetscCall(MatShift(A, 1e-9));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCChebGMGGetCoarseKSP(pc, &coarse));
  PetscCall(KSPGetOperators(coarse, &coarseMatrix, NULL));
  PetscCall(MatGetNearNullSpace(coarseMatrix, &near));
  PetscCall(MatNullSpaceGetVecs(near, NULL, &count, &motion));
  PetscCall(VecDuplicate(motion[0], &product));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal norm;

    PetscCall(MatMult(coarseMatrix, motion[i], product));
    PetscCall(VecNorm(product, NORM_2, &norm));
    worst = PetscMax(worst, norm);
  }
  PetscCall(Check(count == expected && worst < 1e-6, "%s in %dD: %" PetscInt_FMT " rigid motions, with products up to %.1e",
                  laplacian ? "the vector Laplacian" : "a solid", dim, count, worst));
  PetscCall(VecDestroy(&product));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up, and gives the hierarchy for a look inside. */
static PetscErrorCode SetUpHierarchy(KSP ksp, const ChebGMGHierarchy **hierarchy)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetUp(pc));
  *hierarchy = &((PC_ChebGMG *)pc->data)->hierarchy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A small change of the matrix keeps the spectrum, and a large one in one row does not. Either way it agrees with a new solver's. */
static PetscErrorCode CheckNextStep(void)
{
  const ChebGMGHierarchy *reused, *fresh;
  DM                      dm;
  Mat                     A;
  Vec                     shift;
  KSP                     ksp, other;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-dm_plex_box_faces 28,28 -petscspace_degree 2"));
  PetscCall(CreateSolid(false, 0, &dm));
  PetscCall(Warp(dm));
  PetscCall(Clamp(dm, LEFT_2D, 0, NULL));
  PetscCall(Linearize(dm, &A, NULL));
  PetscCall(MatCreateVecs(A, &shift, NULL));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(SetUpHierarchy(ksp, &reused));
  for (int local = 0; local < 2; local++) {
    double ratio;

    PetscCall(VecSet(shift, 0.05));
    if (local) PetscCall(VecSetValue(shift, 100, 50, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(shift));
    PetscCall(VecAssemblyEnd(shift));
    PetscCall(MatDiagonalSet(A, shift, ADD_VALUES));
    PetscCall(CreateMatrixSolver(A, &other));
    PetscCall(SetUpHierarchy(other, &fresh));
    PetscCall(SetUpHierarchy(ksp, &reused));
    ratio = reused->level[0].chebyshev.largest / fresh->level[0].chebyshev.largest;
    PetscCall(Check((reused->level[0].spectrum.drift > 1) == !local && fabs(ratio - 1) < 0.01, "%s: the estimate is %.4f of a new one",
                    local ? "a local change renews the spectrum" : "a small change keeps it", ratio));
    PetscCall(CheckTrueResidual(ksp, false, 15, "the next step"));
    PetscCall(KSPDestroy(&other));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&shift));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The material changes a little, then much, then gains a reaction that only smooth vectors feel. Only the first keeps the levels. */
static PetscErrorCode CheckLag(void)
{
  const struct {
    double lambda, reaction;
    bool   kept;
  } steps[] = {{.lambda = lambda}, {.lambda = 2, .kept = true}, {.lambda = 8}, {.lambda = 8, .reaction = 50}};
  DM      dm;
  PetscDS ds;
  KSP     ksp = NULL;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-dm_plex_box_faces 28,28 -petscspace_degree 2"));
  PetscCall(CreateSolid(false, 0, &dm));
  PetscCall(Clamp(dm, LEFT_2D, 0, NULL));
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, Reaction, NULL, NULL, Stiffness));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steps); i++) {
    PetscScalar constants[PARAMETERS] = {[LAMBDA] = steps[i].lambda, [TRANSPOSED] = 1, [REACTION] = steps[i].reaction};
    char        text[16384];
    Mat         A;

    PetscCall(PetscDSSetConstants(ds, PARAMETERS, constants));
    PetscCall(Linearize(dm, &A, NULL));
    if (!ksp) PetscCall(CreateMatrixSolver(A, &ksp));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(CheckTrueResidual(ksp, false, 25, "another material"));
    PetscCall(CaptureView((PetscObject)ksp, sizeof(text), text));
    PetscCall(Check((strstr(text, "levels are kept") != NULL) == steps[i].kept, "its levels are %s", steps[i].kept ? "kept" : "new"));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  uint64_t seed = 0;

  PetscFunctionBeginUser;
  PetscCall(CheckTextbooks());
  PetscCall(CheckNextStep());
  PetscCall(CheckLag());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(plates); i++) PetscCall(CheckPlate(plates[i]));
  for (const char *const *isa = AvailableISAs(); *isa; isa++)
    for (int i = 0; i < 3; i++) PetscCall(CheckFactorization(seed++, *isa));
  for (int dim = 2; dim <= 3; dim++) {
    PetscCall(CheckRigidMotions(dim, false));
    PetscCall(CheckRigidMotions(dim, true));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
