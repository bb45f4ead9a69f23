/* Full multigrid against the converged solution; ranks: 1 3 */
#include "support/check.h"

static PetscErrorCode CheckAccuracy(Problem problem, const char options[])
{
  Outcome converged, full;

  PetscFunctionBegin;
  PetscCall(UseOptions("%s -ksp_rtol 1e-13", options));
  PetscCall(SolveProblem(PETSC_COMM_WORLD, problem, &converged));
  PetscCall(UseOptions("@fmg %s", options));
  PetscCall(SolveProblem(PETSC_COMM_WORLD, problem, &full));
  PetscCall(Check(full.reason > 0 && full.iterations == 1 && fabs(full.error - converged.error) <= 0.1 * converged.error + 1e-11,
                  "%s %s: error %.3e, converged %.3e", problemNames[problem], options, full.error, converged.error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scaled(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *factor)
{
  (void)dim, (void)label;
  *value = *(double *)factor * exp(x[0]) * sin(x[1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckReuse(void)
{
  double    factor = 1;
  PetscReal error[2];
  DM        dm;
  KSP       ksp;
  Mat       A;
  Vec       b, x;

  PetscFunctionBegin;
  PetscCall(UseOptions("@fmg -dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 5"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Scaled, &factor));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(VecDuplicate(b, &x));
  for (int i = 0; i < 2; i++) {
    factor = i ? -3 : 1;
    PetscCall(DMHexForestComputeLoad(dm, b));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(DMHexForestComputeL2Error(dm, Scaled, &factor, x, &error[i]));
  }
  PetscCall(
    Check(error[0] < 1e-7 && fabs(error[1] / error[0] - 3) < 0.1, "a reused solver follows new Dirichlet values: %.3e, %.3e", error[0], error[1]));
  PetscCall(KSPSetType(ksp, KSPCG));
  CheckRefused("-ksp_type preonly", KSPSolve(ksp, b, x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatShift(A, 1));
  CheckRefused("neither scaled nor shifted", KSPSolve(ksp, b, x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdaptForest(Problem *problem, DM *dm)
{
  DMLabel label;
  DM      adapted;
  Vec     u, indicator;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(*dm, &u));
  PetscCall(DMHexForestInterpolate(*dm, Exact, problem, u));
  PetscCall(DMHexForestComputeIndicator(*dm, u, &indicator));
  PetscCall(DMHexForestMarkFractions(*dm, indicator, 0.2, 0, &label));
  PetscCall(DMAdaptLabel(*dm, label, &adapted));
  PetscCall(DMLabelDestroy(&label));
  PetscCall(VecDestroy(&indicator));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(dm));
  *dm = adapted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Three rounds of refinement leave hanging nodes on several levels. */
static PetscErrorCode CheckAdaptive(Problem problem, MatType type, const char mesh[])
{
  Outcome uniform, converged, full;
  DM      dm;

  PetscFunctionBegin;
  PetscCall(UseOptions("-mat_type %s %s -ksp_rtol 1e-13", type, mesh));
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &problem, &dm));
  PetscCall(SolveOn(dm, Exact, &problem, &uniform));
  for (int round = 0; round < 3; round++) PetscCall(AdaptForest(&problem, &dm));
  PetscCall(SolveOn(dm, Exact, &problem, &converged));
  PetscCall(UseOptions("@fmg -mat_type %s %s", type, mesh));
  PetscCall(SolveOn(dm, Exact, &problem, &full));
  PetscCall(Check(converged.error < uniform.error && fabs(full.error - converged.error) <= 0.1 * converged.error && full.iterations == 1,
                  "%s, adapted from %" PetscInt_FMT " to %" PetscInt_FMT " unknowns: error %.3e, converged %.3e", problemNames[problem], uniform.dofs,
                  full.dofs, full.error, converged.error));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has no flux through the sides of the unit box and of (-1, 1)^dim, and the mean 0. */
static PetscErrorCode Wave(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], void *number)
{
  *value = 1;
  for (PetscInt d = 0; d < dim; d++) *value *= cos(*(int *)number * PETSC_PI * x[d]);
  return PETSC_SUCCESS;
}

static PetscErrorCode WaveSource(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *number)
{
  PetscFunctionBegin;
  PetscCall(Wave(dim, x, label, value, number));
  *value *= (double)dim * PetscSqr(*(int *)number * PETSC_PI);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All sides are insulated. The coarsest meshes see little of a short wave, so that their loads are mostly rounding errors. */
static PetscErrorCode CheckSingular(MatType type, int degree, int waveNumber)
{
  const char *const solvers[] = {"-ksp_rtol 1e-12", "@fmg"};
  Outcome           outcome[2];

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    DM dm;

    PetscCall(
      UseOptions("%s -mat_type %s -dm_hexforest_dim 2 -dm_hexforest_degree %d -dm_refine 4 -pc_chebgmg_coarse_size 0", solvers[i], type, degree));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    PetscCall(DMHexForestSetSource(dm, 0, WaveSource, &waveNumber));
    PetscCall(SolveOn(dm, Wave, &waveNumber, &outcome[i]));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(Check(outcome[0].reason > 0 && outcome[1].reason > 0 && fabs(outcome[1].error - outcome[0].error) <= 0.1 * outcome[0].error,
                  "insulated, wave number %d: error %.3e, converged %.3e", waveNumber, outcome[1].error, outcome[0].error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const struct {
    Problem problem;
    int     dim, degree, refine;
  } cases[] = {{PROBLEM_CUBE, 3, 4, 3}, {PROBLEM_CUBE, 2, 1, 7}, {PROBLEM_CUBE, 2, 4, 6},  {PROBLEM_CUBE, 2, 8, 4},  {PROBLEM_SINE, 3, 2, 3},
               {PROBLEM_SINE, 2, 3, 5}, {PROBLEM_SINE, 2, 5, 0}, {PROBLEM_SHELL, 2, 3, 4}, {PROBLEM_LINEAR, 2, 2, 4}};
  char options[256];

  PetscFunctionBegin;
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    PetscCall(PetscSNPrintf(options, sizeof(options), "-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_refine %d",
                            i % 2 ? MATSUMFACSIP : MATSUMFAC, cases[i / 2].dim, cases[i / 2].degree, cases[i / 2].refine));
    PetscCall(CheckAccuracy(cases[i / 2].problem, options));
  }
  for (int i = 0; i < 2; i++) {
    const MatType type = i ? MATSUMFACSIP : MATSUMFAC;

    for (int degree = 1; degree <= 3; degree++) {
      PetscCall(CheckSingular(type, degree, 1));
      PetscCall(CheckSingular(type, degree, 4));
    }
    PetscCall(CheckAdaptive(PROBLEM_SLIT, type, "-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 2"));
    PetscCall(CheckAdaptive(PROBLEM_SINE, type, "-dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 3"));
    PetscCall(CheckAdaptive(PROBLEM_SINE, type, "-dm_hexforest_dim 3 -dm_hexforest_degree 2 -dm_refine 2"));
  }
  PetscCall(CheckReuse());
  PetscFunctionReturn(PETSC_SUCCESS);
}
