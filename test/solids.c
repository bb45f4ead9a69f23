/* PCCHEBGMG on solids: thin plates, the factorization of the last level, rigid motions, and a next step. ranks: 1 3 */
#include "pc/chebgmg/chebgmgimpl.h"
#include "support/solid.h"

#define PLATE PLEX "-dm_plex_dim 3 -ksp_rtol 1e-9 -dm_plex_box_faces %s -dm_plex_box_upper 1,1,%g -petscspace_degree %d %s"

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

static void Reaction(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g0[])
{
  for (PetscInt i = 0; i < dim; i++) g0[i * dim + i] = constants[REACTION];
}
/* NOLINTEND(misc-unused-parameters) */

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
