/* Hard coefficients and degenerate meshes. The elements hold each exact solution, so all of the error is the solver's. ranks: 1 3 */
#include "support/meshes.h"
#include "support/methods.h"

/* Materials in a grid of blocks on (-1, 1)^d. */
typedef struct {
  const char *name;
  bool (*high)(PetscInt dim, const int block[]);
  double level; /* of the solution, where the blocks meet */
  int    blocks;
} Pattern;

static bool Checkerboard(PETSC_UNUSED PetscInt dim, const int block[])
{
  return (block[0] + block[1] + block[2]) % 2;
}

static bool Inclusions(PetscInt dim, const int block[])
{
  return block[0] % 4 == 1 && block[1] % 4 == 1 && (dim == 2 || block[2] % 4 == 1);
}

static bool Scattered(PETSC_UNUSED PetscInt dim, const int block[])
{
  return RandomNumber(block[0] + 100 * (block[1] + 100 * block[2])) < 0.1;
}

/* A bubble of alternating sign in each block, whose flux is continuous whatever it is divided by. */
static Jet Bubbles(const Pattern *pattern, PetscInt dim, const PetscReal x[], double *kappa)
{
  Jet u        = {.value = 1};
  int block[3] = {0};

  for (PetscInt d = 0; d < dim; d++) {
    const double at = (x[d] + 1) * pattern->blocks / 2, t = at - floor(at), sign = (int)at % 2 ? -1 : 1;

    block[d]    = (int)at;
    u.laplacian = u.laplacian * sign * 4 * t * (1 - t) - u.value * sign * 2 * PetscSqr(pattern->blocks);
    u.value *= sign * 4 * t * (1 - t);
  }
  *kappa = pattern->high(dim, block) ? 1e8 : 1;
  return u;
}

static PetscErrorCode JumpKappa(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *pattern)
{
  Bubbles(pattern, dim, x, value);
  return PETSC_SUCCESS;
}

static PetscErrorCode JumpSource(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *pattern)
{
  double kappa;

  *value = -Bubbles(pattern, dim, x, &kappa).laplacian;
  return PETSC_SUCCESS;
}

static PetscErrorCode JumpSolution(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *pattern)
{
  double kappa;

  *value = Bubbles(pattern, dim, x, &kappa).value;
  *value = *value / kappa + ((Pattern *)pattern)->level;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckOutcome(const Method *method, const char what[], const Outcome *outcome, double error, int iterations)
{
  return Check(outcome->error <= error && (!HasOwnSolver(method) || outcome->iterations <= iterations),
               "%s: error %.1e in %" PetscInt_FMT " iterations (%s)", what, outcome->error, outcome->iterations,
               KSPConvergedReasons[outcome->reason]);
}

/* A constant source has to lift the regions that float, which is harder on the iterations. */
static PetscErrorCode CheckJump(const Method *method, Pattern pattern, int adaptations)
{
  Outcome exact, lifted;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  for (int i = 0; i < adaptations; i++) PetscCall(RefineRandomly(&dm, i, 0.1));
  PetscCall(DMHexForestSetDiffusion(dm, 0, JumpKappa, &pattern));
  PetscCall(DMHexForestSetSource(dm, 0, JumpSource, &pattern));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, pattern.level, NULL, NULL));
  PetscCall(SolveOn(dm, JumpSolution, &pattern, &exact));
  PetscCall(DMHexForestSetSource(dm, 1, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  PetscCall(SolveOn(dm, JumpSolution, &pattern, &lifted));
  if (lifted.iterations > exact.iterations) exact = (Outcome){lifted.iterations, 0, lifted.reason, lifted.reason > 0 ? exact.error : INFINITY};
  PetscCall(CheckOutcome(method, pattern.name, &exact, 1e-5, 40));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = 1 + sum of (x_d + 1)^2 + x y, with constant coefficients. */
typedef struct {
  const char *name, *mesh;
  double      kappa[3], angle, reaction; /* the axes of kappa are turned about z */
  double      excess;                    /* added to the source */
  PetscInt    dirichlet;                 /* the boundary, or 0 for none */
  int         iterations;                /* 100 stands for a case that takes the option for anisotropy */
} Smooth;

static void Tensor(const Smooth *smooth, PetscInt dim, PetscScalar kappa[])
{
  const double c = cos(smooth->angle), s = sin(smooth->angle);

  memset(kappa, 0, sizeof(PetscScalar) * 9);
  kappa[8]       = smooth->kappa[2];
  kappa[0]       = c * c * smooth->kappa[0] + s * s * smooth->kappa[1];
  kappa[dim + 1] = s * s * smooth->kappa[0] + c * c * smooth->kappa[1];
  kappa[1] = kappa[dim] = c * s * (smooth->kappa[0] - smooth->kappa[1]);
}

static PetscErrorCode Quadratic(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = 1 + x[0] * x[1];
  for (PetscInt d = 0; d < dim; d++) *value += PetscSqr(x[d] + 1);
  return PETSC_SUCCESS;
}

static PetscErrorCode QuadraticSource(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar *value, void *ctx)
{
  const Smooth *smooth = ctx;
  PetscScalar   kappa[9];

  Tensor(smooth, dim, kappa);
  PetscCall(Quadratic(dim, x, label, value, NULL));
  *value = smooth->reaction * *value - 2 * kappa[1] + smooth->excess;
  for (PetscInt d = 0; d < dim; d++) *value -= 2 * kappa[d * (dim + 1)];
  return PETSC_SUCCESS;
}

static PetscErrorCode QuadraticFlux(PetscInt dim, const PetscReal x[], const PetscReal normal[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                    void *smooth)
{
  PetscScalar kappa[9];

  Tensor(smooth, dim, kappa);
  *value = 0;
  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) *value -= normal[i] * kappa[i * dim + j] * (2 * (x[j] + 1) + (j < 2 ? x[1 - j] : 0));
  return PETSC_SUCCESS;
}

static PetscErrorCode Constant(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                               void *ctx)
{
  *value = *(double *)ctx;
  return PETSC_SUCCESS;
}

static PetscErrorCode PoseSmooth(DM dm, Smooth *smooth)
{
  PetscScalar kappa[9];

  PetscFunctionBeginUser;
  Tensor(smooth, DimensionOf(dm), kappa);
  PetscCall(DMHexForestSetDiffusionTensor(dm, kappa, NULL, NULL));
  PetscCall(DMHexForestSetReaction(dm, smooth->reaction, NULL, NULL));
  PetscCall(DMHexForestSetSource(dm, 0, QuadraticSource, smooth));
  PetscCall(DMHexForestSetNeumann(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, QuadraticFlux, smooth));
  if (smooth->dirichlet) PetscCall(DMHexForestSetDirichlet(dm, smooth->dirichlet, 0, Quadratic, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSmooth(const Method *method, Smooth smooth)
{
  Outcome outcome;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "%s %s", smooth.mesh, smooth.iterations == 100 ? method->anisotropy : ""));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(PoseSmooth(dm, &smooth));
  PetscCall(SolveOn(dm, Quadratic, NULL, &outcome));
  PetscCall(CheckOutcome(method, smooth.name, &outcome, smooth.iterations == 100 ? 1e-5 : 1e-6, smooth.iterations));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution is right up to a constant, which the errors against two shifts of it give away. */
static PetscErrorCode Shifted(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar *value, void *shift)
{
  PetscCall(Quadratic(dim, x, label, value, NULL));
  *value += *(double *)shift;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckInconsistent(const Method *method, const char mesh[])
{
  Smooth  smooth   = {.kappa = {1, 1, 1}, .excess = 1e-5};
  double  shift[2] = {0, 1}, volume;
  Outcome outcome[2];
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "%s", mesh));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(PoseSmooth(dm, &smooth));
  for (int i = 0; i < 2; i++) PetscCall(SolveOn(dm, Shifted, &shift[i], &outcome[i]));
  volume   = 1 << DimensionOf(dm);
  shift[0] = (PetscSqr(outcome[0].error) - PetscSqr(outcome[1].error) + volume) / (2 * volume);
  PetscCall(SolveOn(dm, Shifted, shift, outcome));
  PetscCall(CheckOutcome(method, "singular, with an inconsistent load", outcome, 1e-4, 25));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One face of 48, and no other hold on the solution. */
static PetscErrorCode CheckSmallDirichletFace(const Method *method)
{
  Smooth   smooth = {.kappa = {1, 1, 1}, .dirichlet = 9};
  PetscInt face, old;
  Outcome  outcome;
  DM       plex, dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim 2 -dm_refine 2"));
  PetscCall(CreateGridPlex(2, &(Grid){.cells = {12, 12}}, &plex));
  for (face = 0, old = -1; old < 0;) PetscCall(DMGetLabelValue(plex, "Face Sets", ++face, &old));
  PetscCall(DMClearLabelValue(plex, "Face Sets", face, old));
  PetscCall(DMSetLabelValue(plex, "Face Sets", face, smooth.dirichlet));
  PetscCall(CreateForestOnPlex(PETSC_COMM_WORLD, &plex, &dm));
  PetscCall(PoseSmooth(dm, &smooth));
  PetscCall(SolveOn(dm, Quadratic, NULL, &outcome));
  PetscCall(CheckOutcome(method, "one small Dirichlet face", &outcome, 1e-6, 25));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With continuous elements, these leave some levels or ranks without an unknown, or all of them. */
static PetscErrorCode CheckFewUnknowns(const Method *method, const char mesh[])
{
  double  value = 3;
  Outcome outcome;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "%s", mesh));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, value, NULL, NULL));
  PetscCall(SolveOn(dm, Constant, &value, &outcome));
  PetscCall(CheckOutcome(method, "few unknowns", &outcome, 1e-7, 30));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Discs(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = hypot(x[0] - 0.4, x[1] - 0.3) < 0.31 || hypot(x[0] + 0.5, x[1] + 0.4) < 0.04 ? 1e8 : 1;
  return PETSC_SUCCESS;
}

/* No elements hold this solution, so a direct solver stands in for it. Their norms are compared. */
static PetscErrorCode CheckCutCells(const char mesh[], int adaptations)
{
  double  zero = 0;
  Outcome outcome[2];
  DM      dm;

  PetscFunctionBeginUser;
  for (int direct = 1; direct >= 0; direct--) {
    PetscCall(UseOptions("%s %s", mesh, direct ? "-mat_type aij -pc_type redundant" : ""));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    for (int i = 0; i < adaptations; i++) PetscCall(RefineRandomly(&dm, i, 0.1));
    PetscCall(DMHexForestSetDiffusion(dm, 0, Discs, NULL));
    PetscCall(DMHexForestSetSource(dm, 1, NULL, NULL));
    PetscCall(DMHexForestSetDirichlet(dm, 1, 0, NULL, NULL));
    PetscCall(SolveOn(dm, Constant, &zero, &outcome[direct]));
    PetscCall(DMDestroy(&dm));
  }
  outcome->error = fabs(outcome[0].error / outcome[1].error - 1);
  PetscCall(CheckOutcome(methods, "inclusions that run through cells", outcome, 1e-4, 40));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SQUARE "-dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 4"
#define CUBE   "-dm_hexforest_degree 2 -dm_refine 3"

static const Pattern patterns[] = {{"checkerboard", Checkerboard, 0, 8}, {"inclusions", Inclusions, 1, 8}, {"scattered inclusions", Scattered, 0, 8}};

static const Smooth smooths[] = {
  {"anisotropy", SQUARE, {1000, 1}, 0, 0, 0, -1, 100},
  {"anisotropy along the Dirichlet side", SQUARE, {1, 1000}, 0, 0, 0, 1, 100},
  {"oblique anisotropy", SQUARE, {1000, 1}, 0.5, 0, 0, -1, 100},
  {"stretched cells", SQUARE " -dm_hexforest_box_upper 1,-0.998", {1, 1}, 0, 0, 0, 1, 100},
  {"dominant reaction", SQUARE, {1, 1}, 0, 1e10, 0, -1, 25},
  {"strong reaction", SQUARE, {1, 1}, 0, 1e4, 0, 0, 25},
  {"faint reaction and no Dirichlet side", SQUARE, {1, 1}, 0, 1e-4, 0, 0, 25},
  {"one strong direction", CUBE, {1, 1000, 1}, 0, 0, 0, 1, 100},
  {"two strong directions", CUBE, {1, 1000, 1000}, 0, 0, 0, -1, 100},
  {"flat cells", CUBE " -dm_hexforest_box_upper 1,1,-0.998", {1, 1, 1}, 0, 0, 0, 1, 100},
  {"long cells", CUBE " -dm_hexforest_box_upper 1,-0.998,-0.998", {1, 1, 1}, 0, 0, 0, 1, 100},
  {"dominant reaction", CUBE, {1, 1, 1}, 0, 1e10, 0, -1, 25},
};

static const char *const tiny[] = {
  "-dm_hexforest_degree 1",
  "-dm_hexforest_degree 2",
  "-dm_hexforest_degree 5 -dm_hexforest_dim 2",
  "-dm_hexforest_degree 1 -dm_hexforest_box_faces 5,1,1",
  "-dm_hexforest_degree 1 -dm_refine 1 -pc_chebgmg_coarse_size 0",
  "-dm_hexforest_degree 2 -dm_refine 1 -pc_chebgmg_coarse_size 0 -pc_chebgmg_coarse_type chebyshev",
  "-dm_hexforest_degree 1 -pc_chebgmg_coarsening low_order",
  "-dm_hexforest_degree 2 -pc_chebgmg_coarsening low_order",
};

/* Stock preconditioners promise no more than the right answer, and get the problems in 2D. */
static PetscErrorCode CheckMethod(const Method *method)
{
  const bool own = HasOwnSolver(method);

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(patterns); i++)
    for (int mesh = 0; mesh < (own ? 2 : 1); mesh++) {
      Pattern pattern = patterns[i];

      if (mesh == 0 && i > 0) pattern.blocks = 16; /* single cells */
      PetscCall(UseMethod(method, "%s", mesh ? CUBE : SQUARE));
      PetscCall(CheckJump(method, pattern, 0));
      if (own && i == 2) PetscCall(CheckJump(method, pattern, 1));
    }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(smooths); i++)
    if (own || smooths[i].kappa[2] == 0) PetscCall(CheckSmooth(method, smooths[i]));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(tiny); i++) PetscCall(CheckFewUnknowns(method, tiny[i]));
  PetscCall(CheckInconsistent(method, SQUARE));
  PetscCall(CheckInconsistent(method, "-dm_hexforest_degree 3"));
  PetscCall(CheckSmallDirichletFace(method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    /* PCGAMG, as it comes, gives up on some of these matrices, so without hypre they are factorized. */
    const Method direct = {method->type, "-pc_type redundant -redundant_pc_factor_shift_type nonzero", ""};

    PetscCall(CheckMethod(HasOwnSolver(method) || PetscDefined(HAVE_HYPRE) ? method : &direct));
  }
  PetscCall(CheckCutCells("-dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 5", 0));
  PetscCall(CheckCutCells("-dm_hexforest_dim 2 -dm_hexforest_degree 2 -dm_refine 5", 1));
  for (int sip = 0; sip < 2; sip++) /* with free sides, oblique anisotropy takes another option */
    PetscCall(CheckSmooth(&(Method){sip ? MATSUMFACSIP : MATSUMFAC, "-pc_type chebgmg", "-pc_chebgmg_smoother_steps 16"},
                          (Smooth){"oblique anisotropy with free sides", SQUARE, {1000, 1}, 0.5, 0, 0, 1, 100}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
