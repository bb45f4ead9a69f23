#include "check.h"

static int          failures, runs = 1;
static char         inUse[4096], message[2048];
static PetscOptions options;

PetscErrorCode Check(bool condition, const char format[], ...)
{
  bool    failed = !condition;
  char    text[4096];
  va_list arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  va_end(arguments);
  PetscCall(SumFacOnAnyRank(PETSC_COMM_WORLD, &failed));
  failures += failed;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %s [%s]\n", failed ? "FAILED" : "ok", text, inUse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Remember(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code, PetscErrorType type,
                               const char *text, void *ctx)
{
  (void)comm, (void)line, (void)function, (void)file, (void)ctx;
  if (type == PETSC_ERROR_INITIAL && text) (void)snprintf(message, sizeof(message), "%s", text);
  return code;
}

bool SkipsLeakyErrors(void)
{
  const char *given = getenv("PETSC_OPTIONS");

  return given && strstr(given, "-malloc_dump") && !PetscPrintf(PETSC_COMM_WORLD, "SKIPPED errors that leave temporaries behind\n");
}

PetscErrorCode ExpectError(void)
{
  message[0] = '\0';
  return PetscPushErrorHandler(Remember, NULL);
}

PetscErrorCode CheckError(const char words[], PetscErrorCode code)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPopErrorHandler());
  PetscCall(Check(code && strstr(message, words), "refused with \"%s\": %s", words, code ? message : "(no error)"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropOptions(void)
{
  PetscFunctionBeginUser;
  if (options) PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  options = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UseOptions(const char format[], ...)
{
  const char *rest = inUse;
  char        file[PETSC_MAX_PATH_LEN];
  va_list     arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(inUse, sizeof(inUse), format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  va_end(arguments);
  PetscCall(DropOptions());
  PetscCall(PetscOptionsCreate(&options));
  if (inUse[0] == '@') {
    rest += strcspn(inUse, " ");
    (void)snprintf(file, sizeof(file), "share/petsc-options/%.*s.opts", (int)(rest - inUse - 1), inUse + 1);
    PetscCall(PetscOptionsInsertFile(PETSC_COMM_WORLD, options, file, PETSC_TRUE));
  }
  PetscCall(PetscOptionsInsertString(options, rest));
  PetscCall(PetscOptionsPush(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *OptionsInUse(void)
{
  return inUse;
}

PetscErrorCode CreateForest(MPI_Comm comm, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreate(comm, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateSolver(DM dm, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)dm), ksp));
  PetscCall(KSPSetDM(*ksp, dm));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, 1e-9, 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that fails has an infinite error and no end of iterations, so no check passes on it. */
PetscErrorCode SolveOn(DM dm, DMHexForestPointFn *exact, void *ctx, Outcome *outcome)
{
  KSP ksp;
  Vec u, b;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(KSPSolve(ksp, b, u));
  *outcome = (Outcome){.iterations = 1000000, .error = INFINITY};
  PetscCall(VecGetSize(u, &outcome->dofs));
  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  if (outcome->reason > 0) PetscCall(KSPGetIterationNumber(ksp, &outcome->iterations));
  if (outcome->reason > 0 && exact) PetscCall(DMHexForestComputeL2Error(dm, exact, ctx, u, &outcome->error));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveProblem(MPI_Comm comm, Problem problem, Outcome *outcome)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(comm, &problem, &dm));
  PetscCall(SolveOn(dm, Exact, &problem, outcome));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PublishedCubeError(int degree, int cells, int column, PetscReal *error)
{
  FILE *file = fopen("test/data/cube-errors.csv", "r");
  char  line[256], start[32];

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Run the tests from the top of the source tree");
  *error = NAN;
  (void)snprintf(start, sizeof(start), "%d,%d,", degree, cells);
  while (fgets(line, sizeof(line), file)) {
    char *field = line + strlen(start) - 1;

    for (int i = 0; i <= column && !strncmp(line, start, strlen(start)); i++) *error = strtod(field + 1, &field);
  }
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In [0, 1). */
double RandomNumber(uint64_t seed)
{
  for (int round = 0; round < 3; round++) seed = (seed ^ seed >> 29) * 0xBF58476D1CE4E5B9U + 0x632BE59BD9B4E019U;
  return ldexp((double)(seed >> 11), -53);
}

PetscErrorCode SetRandom(Vec x, uint64_t seed)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = 2 * RandomNumber((seed << 32) + i) - 1;
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt DimensionOf(DM dm)
{
  PetscInt dim;

  PetscCallAbort(PETSC_COMM_SELF, DMGetDimension(dm, &dim));
  return dim;
}

PetscErrorCode RelativeDistance(Vec got, Vec wanted, PetscReal *distance)
{
  PetscReal size, sum;
  Vec       difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(wanted, &difference));
  PetscCall(VecWAXPY(difference, -1, wanted, got));
  PetscCall(VecNorm(difference, NORM_1, &sum)); /* a maximum can lose a NaN */
  PetscCall(VecNorm(difference, NORM_INFINITY, distance));
  PetscCall(VecNorm(wanted, NORM_INFINITY, &size));
  *distance = !isfinite(sum) ? INFINITY : *distance > 0 ? *distance / size : 0;
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *const *AvailableISAs(void)
{
  static const char *const all[] = {"avx512", "avx2", "generic", NULL};

#if !defined(__x86_64__)
  return all + 2;
#elif defined(SUMFAC_EMULATE_ISA)
  return all;
#else
  return all + (__builtin_cpu_supports("avx512vl") ? 0 : __builtin_cpu_supports("avx2") ? 1 : 2);
#endif
}

void RunAgain(void)
{
  runs = 2;
}

int main(int argc, char **argv)
{
  if (MPI_Init(&argc, &argv) != MPI_SUCCESS) return 1;
  for (int run = 0; run < runs; run++) {
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(SumFacInitializePackage());
    PetscCall(RunTests());
    PetscCall(DropOptions());
    PetscCall(PetscFinalize());
  }
  return MPI_Finalize() != MPI_SUCCESS || failures > 0;
}
