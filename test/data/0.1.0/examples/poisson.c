static const char help[] = "Solves a model problem on a forest, with the discretization that -mat_type picks.\n"
                           "  mpiexec -n 2 poisson -problem cube -dm_refine 5 -dm_hexforest_degree 4\n"
                           "  poisson -problem slit -dm_hexforest_dim 2 -adapt_steps 10 -solution_view vtk:slit.vtu\n\n";

#include "problems.h"

typedef struct {
  Problem  problem;
  PetscInt repeat, adaptSteps;
  char     report[PETSC_MAX_PATH_LEN], hdgOutput[PETSC_MAX_PATH_LEN];
} Settings;

typedef struct {
  MatType            matType;
  PCType             pcType;
  const char        *isa;
  PetscMPIInt        ranks;
  PetscInt           degree, cells, dofs, iterations;
  KSPConvergedReason reason;
  PetscReal          error, postError; /* the second only for HDG */
  PetscLogDouble     setup, solve, product;
} Result;

static PetscErrorCode ReadSettings(Settings *settings)
{
  PetscEnum problem = (PetscEnum)PROBLEM_CUBE;

  PetscFunctionBeginUser;
  *settings = (Settings){.repeat = 1};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Poisson example", NULL);
  PetscCall(PetscOptionsEnum("-problem", "Model problem", NULL, problemNames, problem, &problem, NULL));
  PetscCall(
    PetscOptionsBoundedInt("-repeat", "Time the best of so many solves, and of ten times as many products", NULL, 1, &settings->repeat, NULL, 1));
  PetscCall(PetscOptionsBoundedInt("-adapt_steps", "Solve and refine so many times, then solve once more", NULL, 0, &settings->adaptSteps, NULL, 0));
  PetscCall(PetscOptionsString("-report", "File for one line of JSON per solve", NULL, "", settings->report, sizeof(settings->report), NULL));
  PetscCall(PetscOptionsString("-hdg_output", "File (.vtu) for the flux, u and the post-processed u of HDG", NULL, "", settings->hdgOutput,
                               sizeof(settings->hdgOutput), NULL));
  PetscOptionsEnd();
  settings->problem = (Problem)problem;
  PetscFunctionReturn(0);
}

/* The time when the last rank gets here. */
static PetscErrorCode Clock(PetscLogDouble *time)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *time = MPI_Wtime();
  PetscFunctionReturn(0);
}

static PetscErrorCode KeepBest(PetscLogDouble start, PetscLogDouble *best)
{
  PetscLogDouble end;

  PetscFunctionBeginUser;
  PetscCall(Clock(&end));
  if (*best == 0 || end - start < *best) *best = end - start;
  PetscFunctionReturn(0);
}

static PCType DefaultPreconditioner(MatType type)
{
  if (strstr(type, "hdg") || strstr(type, "condensed")) return PCHDGPAMG;
  if (strstr(type, "sumfac") && !strstr(type, "aij")) return PCCHEBGMG;
  return PetscDefined(HAVE_HYPRE) ? PCHYPRE : PCGAMG;
}

static PetscErrorCode CreateSolver(DM dm, KSP *ksp)
{
  MatType type;
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(DMGetMatType(dm, &type));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetDM(*ksp, dm));
  PetscCall(KSPSetType(*ksp, strcmp(type, MATSUMFACHDGMIXED) ? KSPCG : KSPFGMRES)); /* the mixed form is indefinite */
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, 1e-9, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, DefaultPreconditioner(type)));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(KSPSetUp(*ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode Describe(DM dm, KSP ksp, Result *result)
{
  PetscInt first;
  Mat      A;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &result->ranks));
  PetscCall(DMGetMatType(dm, &result->matType));
  PetscCall(DMHexForestGetDegree(dm, &result->degree));
  PetscCall(DMForestGetCellChart(dm, &first, &result->cells));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &result->cells, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatGetSize(A, &result->dofs, NULL));
  PetscCall(MatSumFacGetISA(A, &result->isa));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetType(pc, &result->pcType));
  PetscCall(KSPGetIterationNumber(ksp, &result->iterations));
  PetscCall(KSPGetConvergedReason(ksp, &result->reason));
  PetscFunctionReturn(0);
}

/* JSON has no NaN. */
static const char *Number(PetscReal value, char text[32])
{
  (void)snprintf(text, 32, "%.9e", (double)value);
  return PetscIsInfOrNanReal(value) ? "null" : text;
}

static PetscErrorCode Print(const Settings *settings, const Result *result, PetscViewer report)
{
  char        error[32];
  const char *hdg = strstr(result->matType, "hdg");

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "%s: %" PetscInt_FMT " cells of degree %" PetscInt_FMT ", %" PetscInt_FMT " unknowns, %s with %s on %d rank%s\n",
                        problemNames[settings->problem], result->cells, result->degree, result->dofs, result->matType, result->pcType, result->ranks,
                        result->ranks > 1 ? "s" : ""));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s after %" PetscInt_FMT " iterations, L2 error %.3e\n",
                        result->reason > 0 ? "converged" : KSPConvergedReasons[result->reason], result->iterations, (double)result->error));
  if (hdg) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  post-processed error %.3e\n", (double)result->postError));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  set-up %.3f s, solve %.3f s; million unknowns per second: solve %.1f, product %.1f\n", result->setup,
                        result->solve, 1e-6 * (double)result->dofs / result->solve, 1e-6 * (double)result->dofs / result->product));
  if (!report) PetscFunctionReturn(0);
  PetscCall(PetscViewerASCIIPrintf(report, "{\"mat_type\": \"%s\", \"pc_type\": \"%s\", \"isa\": \"%s\", \"ranks\": %d, ", result->matType,
                                   result->pcType, result->isa ? result->isa : "none", result->ranks));
  PetscCall(PetscViewerASCIIPrintf(report, "\"degree\": %" PetscInt_FMT ", \"cells\": %" PetscInt_FMT ", \"dofs\": %" PetscInt_FMT ", ",
                                   result->degree, result->cells, result->dofs));
  PetscCall(PetscViewerASCIIPrintf(report, "\"iterations\": %" PetscInt_FMT ", \"converged\": %s, \"l2_error\": %s, ", result->iterations,
                                   result->reason > 0 ? "true" : "false", Number(result->error, error)));
  if (hdg) PetscCall(PetscViewerASCIIPrintf(report, "\"l2_error_post\": %s, ", Number(result->postError, error)));
  PetscCall(
    PetscViewerASCIIPrintf(report, "\"setup_s\": %.6e, \"solve_s\": %.6e, \"matmult_s\": %.6e}\n", result->setup, result->solve, result->product));
  PetscCall(PetscViewerFlush(report));
  PetscFunctionReturn(0);
}

/* The set-up is timed from `start`. */
static PetscErrorCode Solve(DM dm, Settings *settings, PetscLogDouble start, PetscViewer report, Vec *u, PetscBool *converged)
{
  Result result = {0};
  KSP    ksp;
  Mat    A;
  Vec    b;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(DMCreateGlobalVector(dm, u));
  PetscCall(KeepBest(start, &result.setup));
  for (PetscInt i = 0; i < settings->repeat; i++) {
    PetscCall(VecZeroEntries(*u));
    PetscCall(Clock(&start));
    PetscCall(KSPSolve(ksp, b, *u));
    PetscCall(KeepBest(start, &result.solve));
  }
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  for (PetscInt i = 0; i < 10 * settings->repeat; i++) {
    PetscCall(Clock(&start));
    PetscCall(MatMult(A, *u, b));
    PetscCall(KeepBest(start, &result.product));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(Describe(dm, ksp, &result));
  PetscCall(DMHexForestComputeL2Error(dm, Exact, &settings->problem, *u, &result.error));
  if (strstr(result.matType, "hdg"))
    PetscCall(DMHexForestComputeHDGError(dm, DM_HEXFOREST_HDG_POST, Exact, &settings->problem, *u, &result.postError));
  PetscCall(Print(settings, &result, report));
  PetscCall(KSPDestroy(&ksp));
  *converged = result.reason > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(0);
}

/* Refines the 15% of the cells with the largest jumps of the gradient. */
static PetscErrorCode Adapt(DM *dm, Vec u)
{
  Vec     indicator;
  DMLabel label;
  DM      adapted;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestComputeIndicator(*dm, u, &indicator));
  PetscCall(DMHexForestMarkFractions(*dm, indicator, 0.15, 0, &label));
  PetscCall(DMAdaptLabel(*dm, label, &adapted));
  PetscCall(DMLabelDestroy(&label));
  PetscCall(VecDestroy(&indicator));
  if (!adapted) { /* nothing jumps, as on a single cell */
    PetscCall(DMRefine(*dm, PETSC_COMM_WORLD, &adapted));
    PetscCall(DMSetUp(adapted));
  }
  PetscCall(DMDestroy(dm));
  *dm = adapted;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Settings       settings;
  PetscViewer    report = NULL;
  PetscLogDouble start;
  PetscBool      converged = PETSC_FALSE;
  DM             dm;
  Vec            u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SumFacInitializePackage());
  PetscCall(ReadSettings(&settings));
  if (settings.report[0]) PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, settings.report, &report));
  PetscCall(Clock(&start));
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &settings.problem, &dm));
  PetscCall(Solve(dm, &settings, start, report, &u, &converged));
  for (PetscInt step = 0; step < settings.adaptSteps && converged; step++) {
    PetscCall(Adapt(&dm, u));
    PetscCall(VecDestroy(&u));
    PetscCall(Clock(&start));
    PetscCall(Solve(dm, &settings, start, report, &u, &converged));
  }
  PetscCall(DMViewFromOptions(dm, NULL, "-dm_view"));
  PetscCall(VecViewFromOptions(u, NULL, "-solution_view"));
  if (settings.hdgOutput[0]) PetscCall(DMHexForestWriteHDG(dm, u, settings.hdgOutput));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscViewerDestroy(&report));
  PetscCall(PetscFinalize());
  return converged ? 0 : 1;
}
