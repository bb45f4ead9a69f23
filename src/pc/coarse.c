/* The solver of an assembled coarse level: its defaults, its set-up and its solves. */
#include "pc/coarse.h"
#include <petsc/private/petscimpl.h>

PetscErrorCode SumFacCoarseGetKSP(SumFacCoarse *coarse, PC parent, const char prefix[], KSP *ksp)
{
  const char *parentPrefix;

  PetscFunctionBegin;
  if (!coarse->ksp) {
    PetscCall(KSPCreate(PetscObjectComm((PetscObject)parent), &coarse->ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)coarse->ksp, (PetscObject)parent, 1));
    PetscCall(PetscObjectSetOptions((PetscObject)coarse->ksp, ((PetscObject)parent)->options));
    PetscCall(PCGetOptionsPrefix(parent, &parentPrefix));
    PetscCall(KSPSetOptionsPrefix(coarse->ksp, parentPrefix));
    PetscCall(KSPAppendOptionsPrefix(coarse->ksp, prefix));
    PetscCall(KSPSetType(coarse->ksp, KSPPREONLY));
  }
  if (ksp) *ksp = coarse->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP stays, since the user may hold it. Its PC has no type again. */
static PetscErrorCode ForgetFactorization(SumFacCoarse *coarse)
{
  const PetscObject ksp = (PetscObject)coarse->ksp;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm(ksp), &pc));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)pc, ksp, 0));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ksp->options));
  PetscCall(PCSetOptionsPrefix(pc, ksp->prefix));
  PetscCall(KSPSetPC(coarse->ksp, pc));
  PetscCall(PCDestroy(&pc));
  coarse->direct = false;
  coarse->chosen = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarsePrepare(SumFacCoarse *coarse, PC parent, const char prefix[], bool small)
{
  PCType type;
  KSP    ksp;
  PC     pc;

  PetscFunctionBegin;
  if (coarse->direct && !small) PetscCall(ForgetFactorization(coarse));
  PetscCall(SumFacCoarseGetKSP(coarse, parent, prefix, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetType(pc, &type));
  if (!type && small) {
    PetscCall(PetscInfo(parent, "Choosing a factorization for the small coarse matrix\n"));
    PetscCall(PCSetType(pc, PCREDUNDANT));
    PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
    coarse->direct = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BoomerAMG's settings have no functions, so they pass through the options database, and leave no trace there. */
static PetscErrorCode SetFromOptionsWithDefaults(KSP ksp, bool boomer)
{
  const char *const defaults[][2] = {
    {"coarsen_type", "HMIS"}, {"interp_type", "ext+i"}, {"P_max", "4"}, {"strong_threshold", "0.5"}, {"no_CF", "true"},
  };
  const PetscOptions options = ((PetscObject)ksp)->options;
  const size_t       count   = boomer ? PETSC_STATIC_ARRAY_LENGTH(defaults) : 0;
  char               name[PETSC_STATIC_ARRAY_LENGTH(defaults)][512];
  PetscBool          given[PETSC_STATIC_ARRAY_LENGTH(defaults)];
  const char        *prefix;

  PetscFunctionBegin;
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  for (size_t i = 0; i < count; i++) {
    PetscCall(PetscSNPrintf(name[i], sizeof(name[i]), "-%spc_hypre_boomeramg_%s", prefix, defaults[i][0]));
    PetscCall(PetscOptionsHasName(options, NULL, name[i], &given[i]));
    if (!given[i]) PetscCall(PetscOptionsSetValue(options, name[i], defaults[i][1]));
  }
  PetscCall(KSPSetFromOptions(ksp));
  for (size_t i = 0; i < count; i++)
    if (!given[i]) PetscCall(PetscOptionsClearValue(options, name[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One cycle of aggregation is too weak to keep the iterations above it from growing with the mesh. */
static PetscErrorCode RepeatCycle(KSP ksp)
{
  const PetscObject object = (PetscObject)ksp;
  PetscBool         once, given[2];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(object, KSPPREONLY, &once));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ksp_type", &given[0]));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-pc_type", &given[1]));
  if (!once || given[0] || given[1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(ksp, KSPRICHARDSON));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NONE));
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, 3));
  PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Aggregation is the method that makes use of a near-null space. */
static PetscErrorCode Choose(SumFacCoarse *coarse)
{
  MatNullSpace near;
  PCType       type;
  PC           pc;
  bool         boomer;

  PetscFunctionBegin;
  PetscCall(MatGetNearNullSpace(coarse->matrix, &near));
  PetscCall(KSPGetPC(coarse->ksp, &pc));
  PetscCall(PCGetType(pc, &type));
  boomer = !type && !near && PetscDefined(HAVE_HYPRE);
  if (!type) PetscCall(PCSetType(pc, boomer ? PCHYPRE : PCGAMG));
  if (!type && !boomer) PetscCall(RepeatCycle(coarse->ksp));
  if (!type && !boomer && !near) { /* in place of BoomerAMG, it too must tell weak couplings from strong ones */
    PetscCall(PCGAMGSetThreshold(pc, (PetscReal[]){0.02}, 1));
    PetscCall(PCGAMGSetAggressiveLevels(pc, 0));
  }
  PetscCall(SetFromOptionsWithDefaults(coarse->ksp, boomer));
  coarse->chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The null space is projected out around the solve, so this only keeps the direct solve at the very bottom from dividing by zero. */
static PetscErrorCode RaiseDiagonal(SumFacCoarse *coarse)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(coarse->matrix, coarse->x));
  PetscCall(VecNorm(coarse->x, NORM_INFINITY, &largest));
  PetscCall(VecScale(coarse->x, 1e-10));
  if (largest < 1e-10) PetscCall(VecSet(coarse->x, 1));
  PetscCall(MatDiagonalSet(coarse->matrix, coarse->x, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseSetUp(SumFacCoarse *coarse, Mat matrix)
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
  if (right) PetscCall(RaiseDiagonal(coarse));
  PetscCall(KSPSetOperators(coarse->ksp, matrix, matrix));
  if (!coarse->chosen) PetscCall(Choose(coarse));
  PetscCall(MatGetSize(matrix, &size, NULL));
  if (size) PetscCall(KSPSetUp(coarse->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTransposedSolver(SumFacCoarse *coarse)
{
  const PetscObject original = (PetscObject)coarse->ksp;
  MatNullSpace      right, left;
  Mat               matrix;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(MatTranspose(coarse->matrix, MAT_INITIAL_MATRIX, &matrix));
  PetscCall(MatGetNullSpace(coarse->matrix, &right));
  PetscCall(MatGetTransposeNullSpace(coarse->matrix, &left));
  PetscCall(MatSetNullSpace(matrix, left));
  PetscCall(MatSetTransposeNullSpace(matrix, right));
  PetscCall(KSPCreate(PetscObjectComm(original), &coarse->transposed));
  PetscCall(PetscObjectSetOptions((PetscObject)coarse->transposed, original->options));
  PetscCall(KSPSetOptionsPrefix(coarse->transposed, original->prefix));
  PetscCall(KSPSetType(coarse->transposed, KSPPREONLY));
  PetscCall(KSPSetOperators(coarse->transposed, matrix, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscCall(KSPGetPC(coarse->transposed, &pc));
  PetscCall(PCSetType(pc, PCHYPRE));
  PetscCall(SetFromOptionsWithDefaults(coarse->transposed, true));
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
  if (hypre && !coarse->transposed) PetscCall(CreateTransposedSolver(coarse));
  if (hypre) PetscCall(KSPSolve(coarse->transposed, coarse->b, coarse->x));
  else PetscCall(KSPSolveTranspose(coarse->ksp, coarse->b, coarse->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseSolve(SumFacCoarse *coarse, const SumFacKernels *kernels, bool transpose, const void *b, void *x)
{
  PetscScalar       *right;
  const PetscScalar *solution;
  PetscInt           n, size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(coarse->b, &size));
  if (!size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SUMFAC_Coarse, 0, 0, 0, 0));
  PetscCall(VecGetLocalSize(coarse->b, &n));
  PetscCall(VecGetArrayWrite(coarse->b, &right));
  kernels->toDouble(n, 1, b, 1, right);
  PetscCall(VecRestoreArrayWrite(coarse->b, &right));
  if (transpose) PetscCall(SolveTransposed(coarse));
  else PetscCall(KSPSolve(coarse->ksp, coarse->b, coarse->x));
  PetscCall(VecGetArrayRead(coarse->x, &solution));
  kernels->fromDouble(n, 1, solution, 1, x);
  PetscCall(VecRestoreArrayRead(coarse->x, &solution));
  PetscCall(PetscLogEventEnd(SUMFAC_Coarse, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseView(SumFacCoarse *coarse, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (!coarse->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "coarse solver%s:\n",
                                   PetscDefined(HAVE_HYPRE) ? "" : " (this PETSc has no hypre, so GAMG stands in for BoomerAMG)"));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(coarse->ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCGAMG keeps its old levels through a reset, and then trips over their sizes. Only a change of their number drops them. */
static PetscErrorCode ResetSolver(KSP ksp)
{
  PetscBool aggregates;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPReset(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &aggregates));
  for (PetscInt levels = 2; aggregates && levels > 0; levels--) PetscCall(PCMGSetLevels(pc, levels, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseReset(SumFacCoarse *coarse)
{
  PetscFunctionBegin;
  if (coarse->matrix) PetscCall(ResetSolver(coarse->ksp));
  PetscCall(MatDestroy(&coarse->matrix));
  PetscCall(VecDestroy(&coarse->b));
  PetscCall(VecDestroy(&coarse->x));
  PetscCall(KSPDestroy(&coarse->transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoarseDestroy(SumFacCoarse *coarse)
{
  PetscFunctionBegin;
  PetscCall(SumFacCoarseReset(coarse));
  PetscCall(KSPDestroy(&coarse->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
