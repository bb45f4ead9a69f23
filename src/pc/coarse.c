/* The solver of an assembled coarse level: its defaults, its set-up and its solves. */
#include "pc/coarse.h"
#include "pc/settings.h"
#include "tuning.h"

static const struct {
  const char *name, *value;
} boomerDefaults[] = {
  {.name = "coarsen_type", .value = "HMIS"},    {.name = "interp_type", .value = "ext+i"}, {.name = "P_max", .value = "4"},
  {.name = "strong_threshold", .value = "0.5"}, {.name = "no_CF", .value = "true"},
};

PetscErrorCode SumFacCoarseGetKSP(SumFacCoarse *coarse, PC parent, const char prefix[], KSP *ksp)
{
  PetscFunctionBegin;
  if (!coarse->ksp) {
    PetscCall(SumFacCreateInnerKSP(parent, prefix, &coarse->ksp));
    PetscCall(KSPSetType(coarse->ksp, KSPPREONLY));
  }
  if (ksp) *ksp = coarse->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseIsWanted(const SumFacCoarse *coarse, PC parent, const char prefix[], bool *wanted)
{
  PetscOptions options;
  const char  *parentPrefix;
  char        *all, start[512];

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)parent, &options));
  PetscCall(PCGetOptionsPrefix(parent, &parentPrefix));
  PetscCall(PetscSNPrintf(start, sizeof(start), "-%s%s", parentPrefix ? parentPrefix : "", prefix));
  PetscCall(PetscOptionsGetAll(options, &all));
  *wanted = coarse->handedOut || strstr(all, start);
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes an object read the options that `ksp` reads. */
static PetscErrorCode ShareOptions(KSP ksp, PetscObject object)
{
  PetscOptions options;
  const char  *prefix;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)ksp, &options));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCall(PetscObjectSetOptions(object, options));
  PetscCall(PetscObjectSetOptionsPrefix(object, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the KSP a new PC, which has no type yet. */
static PetscErrorCode ForgetDefault(SumFacCoarse *coarse)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)coarse->ksp), &pc));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)pc, (PetscObject)coarse->ksp, 0));
  PetscCall(ShareOptions(coarse->ksp, (PetscObject)pc));
  PetscCall(KSPSetPC(coarse->ksp, pc));
  PetscCall(PCDestroy(&pc));
  coarse->direct     = false;
  coarse->multigrid  = false;
  coarse->configured = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseForgetMultigrid(SumFacCoarse *coarse)
{
  PetscFunctionBegin;
  if (coarse->multigrid) PetscCall(ForgetDefault(coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarsePrepare(SumFacCoarse *coarse, PC parent, const char prefix[], bool small)
{
  PCType type;
  KSP    ksp;
  PC     pc;

  PetscFunctionBegin;
  if (coarse->direct && !small) PetscCall(ForgetDefault(coarse));
  PetscCall(SumFacCoarseGetKSP(coarse, parent, prefix, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetType(pc, &type));
  if (!type && small) {
    PetscCall(PetscInfo(parent, "Choosing a factorization as the default coarse solver, since the matrix is small\n"));
    PetscCall(PCSetType(pc, PCREDUNDANT));
    PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
    coarse->direct = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BoomerAMG's settings have no functions, so its defaults pass through the options database, and are taken out again. */
static PetscErrorCode ConfigureBoomerAMG(KSP ksp)
{
  enum {
    DEFAULTS = PETSC_STATIC_ARRAY_LENGTH(boomerDefaults)
  };
  char         option[DEFAULTS][512];
  PetscBool    givenByUser[DEFAULTS];
  PetscOptions options;
  const char  *prefix;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCHYPRE));
  PetscCall(PetscObjectGetOptions((PetscObject)ksp, &options));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  for (int i = 0; i < DEFAULTS; i++) {
    PetscCall(PetscSNPrintf(option[i], sizeof(option[i]), "-%spc_hypre_boomeramg_%s", prefix, boomerDefaults[i].name));
    PetscCall(PetscOptionsHasName(options, NULL, option[i], &givenByUser[i]));
    if (!givenByUser[i]) PetscCall(PetscOptionsSetValue(options, option[i], boomerDefaults[i].value));
  }
  PetscCall(KSPSetFromOptions(ksp));
  for (int i = 0; i < DEFAULTS; i++) {
    if (!givenByUser[i]) PetscCall(PetscOptionsClearValue(options, option[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the single cycle of KSPPREONLY into a fixed number of them, unless the user has chosen a KSP or a PC. */
static PetscErrorCode RepeatCycle(KSP ksp)
{
  PetscBool    preonly, kspIsGiven, pcIsGiven;
  PetscOptions options;
  const char  *prefix;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)ksp, &options));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &preonly));
  PetscCall(PetscOptionsHasName(options, prefix, "-ksp_type", &kspIsGiven));
  PetscCall(PetscOptionsHasName(options, prefix, "-pc_type", &pcIsGiven));
  if (!preonly || kspIsGiven || pcIsGiven) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(ksp, KSPRICHARDSON));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NONE));
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, SUMFAC_COARSE_GAMG_CYCLES));
  PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigureGAMG(KSP ksp, bool replacesBoomerAMG)
{
  PetscReal threshold = SUMFAC_COARSE_GAMG_THRESHOLD;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCGAMG));
  PetscCall(RepeatCycle(ksp));
  if (replacesBoomerAMG) {
    PetscCall(PCGAMGSetThreshold(pc, &threshold, 1));
    PetscCall(PCGAMGSetAggressiveLevels(pc, 0));
  }
  PetscCall(KSPSetFromOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses an algebraic multigrid for a PC that has no type yet, and reads the options, which may overrule it. */
static PetscErrorCode ConfigureSolver(SumFacCoarse *coarse, PC parent)
{
  MatNullSpace near;
  PCType       type;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(MatGetNearNullSpace(coarse->matrix, &near));
  PetscCall(KSPGetPC(coarse->ksp, &pc));
  PetscCall(PCGetType(pc, &type));
  if (type) {
    PetscCall(KSPSetFromOptions(coarse->ksp));
  } else if (near) {
    PetscCall(PetscInfo(parent, "Choosing GAMG as the default coarse solver, since it makes use of the near-null space\n"));
    PetscCall(ConfigureGAMG(coarse->ksp, false));
  } else if (PetscDefined(HAVE_HYPRE)) {
    PetscCall(PetscInfo(parent, "Choosing BoomerAMG as the default coarse solver\n"));
    PetscCall(ConfigureBoomerAMG(coarse->ksp));
  } else {
    PetscCall(PetscInfo(parent, "Choosing GAMG as the default coarse solver, since this PETSc has no hypre\n"));
    PetscCall(ConfigureGAMG(coarse->ksp, true));
  }
  coarse->configured = true;
  coarse->multigrid  = !type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The null space is projected out around the solve, so this only keeps a factorization inside it from dividing by zero. */
static PetscErrorCode RaiseDiagonal(Mat matrix, Vec work)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(matrix, work));
  PetscCall(VecNorm(work, NORM_INFINITY, &largest));
  /* The matrix is normalized, so one that is this small holds nothing but rounding errors. */
  if (largest < SUMFAC_COARSE_DIAGONAL_RAISE) PetscCall(VecSet(work, 1));
  else PetscCall(VecScale(work, SUMFAC_COARSE_DIAGONAL_RAISE));
  PetscCall(MatDiagonalSet(matrix, work, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseSetUp(SumFacCoarse *coarse, PC parent, Mat matrix)
{
  MatNullSpace right, left;
  PetscInt     size;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(SumFacCoarseReset(coarse));
  coarse->matrix = matrix;
  PetscCall(MatCreateVecs(matrix, &coarse->x, &coarse->b));
  PetscCall(MatGetNullSpace(matrix, &right));
  PetscCall(MatGetTransposeNullSpace(matrix, &left));
  if (right && !left) PetscCall(MatSetTransposeNullSpace(matrix, right)); /* KSPSolve() takes it out of the right-hand side */
  if (right) PetscCall(RaiseDiagonal(matrix, coarse->x));
  PetscCall(KSPSetOperators(coarse->ksp, matrix, matrix));
  if (!coarse->configured) PetscCall(ConfigureSolver(coarse, parent));
  PetscCall(MatGetSize(matrix, &size, NULL));
  if (size > 0) PetscCall(KSPSetUp(coarse->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTransposedSolver(SumFacCoarse *coarse)
{
  MatNullSpace right, left;
  Mat          transposed;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(MatTranspose(coarse->matrix, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(MatGetNullSpace(coarse->matrix, &right));
  PetscCall(MatGetTransposeNullSpace(coarse->matrix, &left));
  PetscCall(MatSetNullSpace(transposed, left));
  PetscCall(MatSetTransposeNullSpace(transposed, right));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)coarse->ksp), &coarse->transposedKSP));
  PetscCall(ShareOptions(coarse->ksp, (PetscObject)coarse->transposedKSP));
  PetscCall(KSPGetPC(coarse->transposedKSP, &pc));
  PetscCall(ShareOptions(coarse->ksp, (PetscObject)pc));
  PetscCall(KSPSetType(coarse->transposedKSP, KSPPREONLY));
  PetscCall(KSPSetOperators(coarse->transposedKSP, transposed, transposed));
  PetscCall(MatDestroy(&transposed));
  PetscCall(ConfigureBoomerAMG(coarse->transposedKSP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BoomerAMG's transposed cycle knows no smoother but undamped Jacobi, so it gets the transposed matrix instead. */
static PetscErrorCode SolveTransposed(SumFacCoarse *coarse)
{
  PetscBool hypre;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(coarse->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCHYPRE, &hypre));
  if (hypre) {
    if (!coarse->transposedKSP) PetscCall(CreateTransposedSolver(coarse));
    PetscCall(KSPSolve(coarse->transposedKSP, coarse->b, coarse->x));
  } else {
    PetscCall(KSPSolveTranspose(coarse->ksp, coarse->b, coarse->x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseSolve(SumFacCoarse *coarse, const SumFacKernels *kernels, bool transpose, const void *b, void *x)
{
  PetscScalar       *rightHandSide;
  const PetscScalar *solution;
  PetscInt           owned, size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(coarse->b, &size));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SUMFAC_Coarse, 0, 0, 0, 0));
  PetscCall(VecGetLocalSize(coarse->b, &owned));
  PetscCall(VecGetArrayWrite(coarse->b, &rightHandSide));
  kernels->toDouble(owned, 1, b, 1, rightHandSide);
  PetscCall(VecRestoreArrayWrite(coarse->b, &rightHandSide));
  if (transpose) PetscCall(SolveTransposed(coarse));
  else PetscCall(KSPSolve(coarse->ksp, coarse->b, coarse->x));
  PetscCall(VecGetArrayRead(coarse->x, &solution));
  kernels->fromDouble(owned, 1, solution, 1, x);
  PetscCall(VecRestoreArrayRead(coarse->x, &solution));
  PetscCall(PetscLogEventEnd(SUMFAC_Coarse, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseView(const SumFacCoarse *coarse, PetscViewer viewer)
{
  const char *remark = PetscDefined(HAVE_HYPRE) ? "" : " (this PETSc has no hypre, so GAMG stands in for BoomerAMG)";

  PetscFunctionBegin;
  if (!coarse->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "coarse solver%s:\n", remark));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(coarse->ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResetSolver(KSP ksp)
{
  PetscBool gamg;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPReset(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &gamg));
  if (gamg) {
    /* PCGAMG keeps its levels through a reset, and then trips over their sizes. Only a change of their number drops them, hence two calls. */
    PetscCall(PCMGSetLevels(pc, 2, NULL));
    PetscCall(PCMGSetLevels(pc, 1, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseReset(SumFacCoarse *coarse)
{
  PetscFunctionBegin;
  if (coarse->matrix) PetscCall(ResetSolver(coarse->ksp));
  PetscCall(MatDestroy(&coarse->matrix));
  PetscCall(VecDestroy(&coarse->b));
  PetscCall(VecDestroy(&coarse->x));
  PetscCall(KSPDestroy(&coarse->transposedKSP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseDestroy(SumFacCoarse *coarse)
{
  PetscFunctionBegin;
  PetscCall(SumFacCoarseReset(coarse));
  PetscCall(KSPDestroy(&coarse->ksp));
  coarse->configured = false;
  coarse->direct     = false;
  coarse->multigrid  = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}
