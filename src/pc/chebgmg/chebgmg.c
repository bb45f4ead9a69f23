/* The type PCCHEBGMG: its set-up, its application and its view. */
#include "pc/chebgmg/chebgmg.h"
#include "pc/chebgmg/chebgmgimpl.h"
#include "pc/settings.h"
#include "tuning.h"

static PetscErrorCode PCReset_ChebGMG(PC pc)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(ChebGMGFullReset(&mg->full));
  PetscCall(ChebGMGHierarchyForget(&mg->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up what stands below and around the levels, which must be definite. */
static PetscErrorCode SetUpSolvers(PC pc)
{
  PC_ChebGMG       *mg        = pc->data;
  ChebGMGHierarchy *hierarchy = &mg->hierarchy;

  PetscFunctionBegin;
  if (mg->settings.coarseType == PC_CHEBGMG_COARSE_AMG) PetscCall(ChebGMGSetUpCoarseSolver(pc, hierarchy));
  if (hierarchy->hasJumps && hierarchy->coarsening == PC_CHEBGMG_DEGREE_ONLY && hierarchy->precision == PC_CHEBGMG_DOUBLE)
    PetscCall(ChebGMGCutCellsSetUp(pc, &hierarchy->level[0], &hierarchy->cutCells));
  if (mg->settings.full) {
    PetscTryMethod(pc->pmat, "MatCheckProblem_C", (Mat), (pc->pmat)); /* the matrix must still be that of its DM's problem */
    PetscCall(ChebGMGFullSetUp(pc, hierarchy, &mg->full));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildAnew(PC pc, bool *definite)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  mg->lag = (ChebGMGLag){0};
  PetscCall(ChebGMGFullReset(&mg->full));
  PetscCall(ChebGMGHierarchyReset(&mg->hierarchy));
  PetscCall(ChebGMGHierarchySetUp(pc, &mg->settings, mg->caller.needsLinear, &mg->hierarchy));
  *definite        = ChebGMGHierarchyIsDefinite(&mg->hierarchy);
  pc->failedreason = *definite ? PC_NOERROR : PC_SETUP_ERROR;
  if (*definite) PetscCall(SetUpSolvers(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_ChebGMG(PC pc)
{
  PC_ChebGMG                *mg       = pc->data;
  const SumFacNullSpaceStamp previous = mg->nullSpaces;
  bool                       keep     = !mg->stale && mg->settings.coarsening == PC_CHEBGMG_AUTO_COARSENING && !mg->settings.full;
  bool                       definite = true;

  PetscFunctionBegin;
  mg->stale = true; /* until it has succeeded */
  PetscCall(SumFacStampNullSpaces(pc, &mg->nullSpaces));
  PetscCall(ChebGMGCheckMatrix(pc->pmat, &mg->settings));
  if (previous.right || mg->nullSpaces.right || previous.near != mg->nullSpaces.near) keep = false;

  PetscCall(PetscLogEventBegin(SUMFAC_SetUp, pc, 0, 0, 0));
  if (keep) PetscCall(ChebGMGLagChoose(pc, &mg->hierarchy, &mg->lag, &keep));
  if (keep) mg->lag.operators++;
  else PetscCall(BuildAnew(pc, &definite));
  mg->stale = false;
  PetscCall(PetscLogEventEnd(SUMFAC_SetUp, pc, 0, 0, 0));

  PetscCheck(definite || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
             "PCCHEBGMG needs a definite operator, and this one is not: check the signs of its coefficients and shift, and raise an interior "
             "penalty; use -pc_type fieldsplit for a saddle point, and -pc_type asm where advection dominates");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Catches up with what PCSetUp() cannot know: new settings, new null spaces, and who is calling. */
static PetscErrorCode UpdateSetUp(PC pc)
{
  PC_ChebGMG *mg          = pc->data;
  const bool  choseSingle = mg->settings.precision == PC_CHEBGMG_AUTO_PRECISION && mg->hierarchy.precision == PC_CHEBGMG_SINGLE;
  bool        newNullSpaces;

  PetscFunctionBegin;
  /* Full multigrid has its own conjugate gradients around the cycle. */
  mg->caller.needsLinear = !mg->caller.flexible && !mg->settings.full;
  if (mg->caller.needsLinear && choseSingle) {
    PetscCall(PetscInfo(pc, "Changing to double precision, since the caller may take the cycle for a linear map\n"));
    mg->stale = true;
  }
  PetscCall(SumFacNullSpacesChanged(pc, &mg->nullSpaces, &newNullSpaces));
  if (mg->stale || newNullSpaces) PetscCall(PCSetUp_ChebGMG(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SumFacNonlinearity GetNonlinearity(const ChebGMGSettings *settings)
{
  if (settings->full) return SUMFAC_NONLINEAR_FULL;
  if (settings->precision == PC_CHEBGMG_SINGLE) return SUMFAC_NONLINEAR_SINGLE;
  return SUMFAC_LINEAR;
}

/* As with PETSc's own preconditioners, a failure gives a vector of infinities, which ends the solve with KSP_DIVERGED_PC_FAILED. */
static PetscErrorCode ApplyPreconditioner(PC pc, bool transpose, Vec b, Vec x)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCallerCheckEnclosing(pc, GetNonlinearity(&mg->settings), &mg->caller));
  PetscCall(UpdateSetUp(pc));
  if (pc->failedreason == PC_SETUP_ERROR) {
    PetscCall(VecSet(x, PETSC_INFINITY));
  } else if (mg->settings.full) {
    bool converged;

    /* It takes only symmetric operators, so it is its own transpose. */
    PetscCall(ChebGMGFullSolve(pc, &mg->full, b, x, &converged));
    pc->failedreason = converged ? PC_NOERROR : PC_SUBPC_ERROR;
    if (!converged) PetscCall(VecSet(x, PETSC_INFINITY));
  } else {
    PetscCall(ChebGMGApplyCycle(&mg->hierarchy, transpose, b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_ChebGMG(PC pc, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(ApplyPreconditioner(pc, false, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyTranspose_ChebGMG(PC pc, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(ApplyPreconditioner(pc, true, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_ChebGMG(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCallerBeginSolve(pc, ksp, GetNonlinearity(&mg->settings), &mg->caller));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_ChebGMG(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  SumFacCallerEndSolve(&mg->caller);
  PetscCall(ChebGMGLagRecordSolve(ksp, &mg->lag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the value in use of a setting, and whether that was an automatic choice. */
static PetscErrorCode ViewChoice(const char setting[], const char *const names[], int set, int inUse, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s: %s%s\n", setting, names[inUse], inUse == set ? "" : " (auto)"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSettings(const PC_ChebGMG *mg, PetscViewer viewer)
{
  const ChebGMGSettings        *settings   = &mg->settings;
  const SumFacSmootherSettings *smoother   = &settings->smoother;
  const char                   *kind       = ChebGMGSmootherKindNames[smoother->kind];
  const bool                    isSetUp    = mg->hierarchy.levels > 0 && !mg->stale;
  const PCChebGMGPrecision      precision  = isSetUp ? mg->hierarchy.precision : settings->precision;
  const PCChebGMGCoarsening     coarsening = isSetUp ? mg->hierarchy.coarsening : settings->coarsening;

  PetscFunctionBegin;
  PetscCall(ViewChoice("precision", SumFacPrecisionNames, settings->precision, precision, viewer));
  PetscCall(ViewChoice("coarsening", ChebGMGCoarseningNames, settings->coarsening, coarsening, viewer));
  if (smoother->steps == PETSC_DECIDE) PetscCall(PetscViewerASCIIPrintf(viewer, "smoother: %s kind, automatic steps\n", kind));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "smoother: %s kind, %" PetscInt_FMT " steps\n", kind, smoother->steps));
  if (smoother->lower == PETSC_DECIDE) {
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "eigenvalues: %" PetscInt_FMT " steps, range [automatic, %g]\n", smoother->lanczosSteps, smoother->upper));
  } else {
    PetscCall(PetscViewerASCIIPrintf(viewer, "eigenvalues: %" PetscInt_FMT " steps, range [%g, %g]\n", smoother->lanczosSteps, smoother->lower,
                                     smoother->upper));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "coarse type: %s, coarse size: %" PetscInt_FMT "\n", ChebGMGCoarseTypeNames[settings->coarseType],
                                   settings->coarseSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLevel(const SumFacLevel *level, int l, PetscViewer viewer)
{
  const SumFacChebyshev *chebyshev      = &level->chebyshev;
  const double           smoothedFrom   = chebyshev->kind == PC_CHEBGMG_FIRST_KIND ? chebyshev->lower : 0;
  char                   treatment[128] = "assembled";

  PetscFunctionBegin;
  if (!level->definite) {
    PetscCall(PetscStrncpy(treatment, "NOT DEFINITE", sizeof(treatment)));
  } else if (chebyshev->steps > 0) {
    PetscCall(PetscSNPrintf(treatment, sizeof(treatment), "%" PetscInt_FMT " steps over the diagonal, largest eigenvalue %.3g, smoothed from %.2g",
                            chebyshev->steps, chebyshev->largest, smoothedFrom));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "level %d: %s, degree %d, %" PetscInt_FMT " unknowns, %s\n", l, level->op->ops->name, level->op->degree,
                                   level->op->dofs->total, treatment));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_ChebGMG(PC pc, PetscViewer viewer)
{
  const PC_ChebGMG       *mg         = pc->data;
  const ChebGMGHierarchy *hierarchy  = &mg->hierarchy;
  const PetscInt          held       = hierarchy->levels > 0 ? hierarchy->level[0].held.total : 0;
  const PetscInt          inCutCells = hierarchy->cutCells.total;
  PetscBool               ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(ViewSettings(mg, viewer));
  for (int l = 0; l < hierarchy->levels; l++) PetscCall(ViewLevel(&hierarchy->level[l], l, viewer));
  if (hierarchy->levels > 0 && hierarchy->factoredDegree > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "degree %d is factored, since the solid is thin: slenderness %.2g\n", hierarchy->factoredDegree,
                                     hierarchy->thin.slenderness));
  if (hierarchy->endsAtAdvection) PetscCall(PetscViewerASCIIPrintf(viewer, "the last level is not coarsened, since advection dominates it\n"));
  if (hierarchy->levels > 0 && mg->lag.operators > 0)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "the levels are kept from %" PetscInt_FMT " operators ago, since this one is close\n", mg->lag.operators));
  if (hierarchy->reasonAgainstBlocks)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the blocks of the mesh are not coarsened, since %s\n", hierarchy->reasonAgainstBlocks));
  if (held > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " unknowns of level 0 are zeroed or not in the submatrix\n", held));
  PetscCall(PetscViewerASCIIPrintf(viewer, "full multigrid: %s\n", mg->settings.full ? "on" : "off"));
  PetscCall(ChebGMGFullView(&mg->full, viewer));
  if (inCutCells > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " unknowns of cells that a jump runs through are solved for directly\n", inCutCells));
  if (hierarchy->factorization) {
    const SumFacCholeskyCost cost = SumFacCholeskyGetCost(hierarchy->factorization);

    PetscCall(PetscViewerASCIIPrintf(viewer, "coarse solver: Cholesky factorization (auto), with %.2g entries and %.2g flops on the busiest rank\n",
                                     cost.entries, cost.flops));
  }
  PetscCall(SumFacCoarseView(&hierarchy->coarse, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_ChebGMG(PC pc)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(ChebGMGFullReset(&mg->full));
  PetscCall(ChebGMGHierarchyDestroy(&mg->hierarchy));
  PetscCall(ChebGMGComposeMethods(pc, false));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCCHEBGMG - "chebgmg", a matrix-free multigrid V-cycle with Chebyshev smoothing for `MATSUMFAC` and `MATSUMFACSIP`

  It finds its levels from the matrix alone, and follows `MatScale()`, `MatShift()`, `MatDiagonalScale()`, `MatDiagonalSet()`, zeroed rows
  and columns, and `MatCreateSubMatrix()` with the same rows as columns.
  The operator may be definite of either sign. The last level is factored where that is faster than algebraic multigrid. For a thin solid
  that level has degree 2 or is the finest, and under strong advection it is the first that cannot be smoothed.
  An operator that turns out not to be definite ends the solve with `KSP_DIVERGED_PC_FAILED`. `-info :pc` reports each automatic choice.

  Level: beginner

.seealso: `PCChebGMGSetPrecision()`, `PCChebGMGSetCoarsening()`, `PCChebGMGSetSmoother()`, `PCChebGMGSetEigenvalues()`, `PCChebGMGSetCoarse()`
M*/
PetscErrorCode PCCreate_ChebGMG(PC pc)
{
  const SumFacSmootherSettings smoother = {
    .kind         = PC_CHEBGMG_FIRST_KIND,
    .steps        = PETSC_DECIDE,
    .lanczosSteps = SUMFAC_CHEBGMG_LANCZOS_STEPS,
    .lower        = PETSC_DECIDE,
    .upper        = SUMFAC_CHEBGMG_UPPER,
  };
  PC_ChebGMG *mg;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mg));
  mg->settings = (ChebGMGSettings){
    .precision  = PC_CHEBGMG_AUTO_PRECISION,
    .coarsening = PC_CHEBGMG_AUTO_COARSENING,
    .smoother   = smoother,
    .coarseType = PC_CHEBGMG_COARSE_AMG,
    .coarseSize = SUMFAC_CHEBGMG_COARSE_SIZE,
    .full       = PETSC_FALSE,
  };

  pc->data                = mg;
  pc->ops->setup          = PCSetUp_ChebGMG;
  pc->ops->presolve       = PCPreSolve_ChebGMG;
  pc->ops->postsolve      = PCPostSolve_ChebGMG;
  pc->ops->apply          = PCApply_ChebGMG;
  pc->ops->applytranspose = PCApplyTranspose_ChebGMG;
  pc->ops->reset          = PCReset_ChebGMG;
  pc->ops->destroy        = PCDestroy_ChebGMG;
  pc->ops->setfromoptions = PCSetFromOptions_ChebGMG;
  pc->ops->view           = PCView_ChebGMG;
  PetscCall(ChebGMGComposeMethods(pc, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}
