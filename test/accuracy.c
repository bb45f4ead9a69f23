/* Errors against published figures, their rates, and solutions that the elements hold exactly. ranks: 2 */
#include "support/check.h"

static const MatType types[] = {MATSUMFAC, MATSUMFACSIP};

/* -full adds the largest meshes. */
static PetscBool full;

static PetscErrorCode CheckCube(int column)
{
  PetscFunctionBeginUser;
  for (int degree = 1; degree <= 5; degree++)
    for (int refine = 3; refine <= (full ? 5 : degree <= 3 ? 4 : 3); refine++) {
      PetscReal published;
      Outcome   outcome;

      PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree %d -dm_refine %d", types[column], degree, refine));
      PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_CUBE, &outcome));
      PetscCall(PublishedCubeError(degree, 1 << 3 * refine, column, &published));
      PetscCall(Check(fabs(outcome.error / published - 1) < 0.01, "cube: error %.3e, published %.3e", outcome.error, published));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShell(int column)
{
  /* As deal.II computes them with bench/peer-dealii. It places its cells a little differently. */
  static const struct {
    int    degree, refine;
    double error[2];
  } peer[] = {
    {2, 2, {1.265e-1, 1.306e-1}}, {2, 3, {1.142e-2, 1.130e-2}}, {2, 4, {1.230e-3, 1.123e-3}},
    {4, 2, {1.429e-2, 1.574e-2}}, {4, 3, {2.803e-4, 3.007e-4}}, {4, 4, {5.738e-6, 5.921e-6}},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(peer); i++) {
    const double wanted = peer[i].error[column];
    Outcome      outcome;

    if (!full && peer[i].refine > 3) continue;
    PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree %d -dm_refine %d", types[column], peer[i].degree, peer[i].refine));
    PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_SHELL, &outcome));
    PetscCall(
      Check(outcome.error < 1.5 * wanted && wanted < 1.5 * outcome.error && (peer[i].degree < 4 || peer[i].refine < 3 || outcome.iterations <= 20),
            "shell: error %.3e, the peer's %.3e, %" PetscInt_FMT " iterations", outcome.error, wanted, outcome.iterations));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Wave(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *frequency)
{
  *value = 1;
  for (PetscInt d = 0; d < dim; d++) *value *= sin(*(double *)frequency * x[d] + 0.3);
  return PETSC_SUCCESS;
}

static PetscErrorCode WaveSource(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar *value, void *frequency)
{
  PetscCall(Wave(dim, x, label, value, frequency));
  *value *= (double)dim * PetscSqr(*(double *)frequency);
  return PETSC_SUCCESS;
}

/* The coarse meshes of the shell do not resolve its coefficient. */
static PetscErrorCode CheckAutomaticSteps(MatType type)
{
  Outcome automatic, fixed;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree 2 -dm_refine 4", type));
  PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_SHELL, &automatic));
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree 2 -dm_refine 4 -pc_chebgmg_smoother_steps 4", type));
  PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_SHELL, &fixed));
  PetscCall(Check(automatic.iterations < fixed.iterations && fabs(automatic.error / fixed.error - 1) < 1e-3,
                  "shell: %" PetscInt_FMT " iterations with automatic steps, %" PetscInt_FMT " with four", automatic.iterations, fixed.iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Higher degrees get shorter waves, so that their errors stay above rounding. */
static PetscErrorCode CheckRate(MatType type, int dim, int degree, bool shell)
{
  const int coarse    = shell ? 2 - (dim == 3 && degree == 3) : degree <= 2 || dim == 2 ? 3 : 2;
  double    frequency = degree <= 4 ? 2 : dim == 2 ? 8 : 4, rate;
  Outcome   outcome[2];
  DM        dm;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_refine %d -dm_hexforest_shape %s -ksp_rtol 1e-14", type, dim,
                         degree, coarse + i, shell ? "shell" : "box"));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    PetscCall(DMHexForestSetSource(dm, 0, WaveSource, &frequency));
    PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Wave, &frequency));
    PetscCall(SolveOn(dm, Wave, &frequency, &outcome[i]));
    PetscCall(DMDestroy(&dm));
  }
  rate = log2(outcome[0].error / outcome[1].error);
  PetscCall(Check(isfinite(rate) && rate > degree + 0.6, "rate %.2f, down to %.1e", rate, outcome[1].error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TwoMaterials(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                   PETSC_UNUSED void *ctx)
{
  *value = x[0] < 0 ? 1 : 1e6;
  return PETSC_SUCCESS;
}

static PetscErrorCode Kinked(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = (x[0] < 0 ? x[0] : 1e-6 * x[0]) + 0.5 * x[dim - 1];
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckKink(MatType type, int dim, int degree)
{
  Outcome outcome;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_refine 2 -ksp_rtol 1e-15", type, dim, degree));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDiffusion(dm, 0, TwoMaterials, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Kinked, NULL));
  PetscCall(SolveOn(dm, Kinked, NULL, &outcome));
  PetscCall(Check(outcome.error < 1e-11, "a jump of 1e6 with a piecewise linear solution: error %.1e", outcome.error));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-full", &full, NULL));
  for (int t = 0; t < 2; t++) {
    PetscCall(CheckCube(t));
    PetscCall(CheckShell(t));
    PetscCall(CheckAutomaticSteps(types[t]));
    for (int dim = 2; dim <= 3; dim++)
      for (int degree = 1; degree <= 8; degree++) {
        PetscCall(CheckRate(types[t], dim, degree, false));
        if (full || dim == 2 || degree <= 3) PetscCall(CheckRate(types[t], dim, degree, true));
        if (degree % 3 == 1) PetscCall(CheckKink(types[t], dim, degree));
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
