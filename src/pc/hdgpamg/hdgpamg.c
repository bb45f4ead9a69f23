/* The settings of PCHDGPAMG: setters, options and view. */
#include "pc/hdgpamg/hdgpamg.h"

static const char *const smoothers[]  = {"chebyshev", "ilu", "PCHDGPAMGSmoother", "PC_HDGPAMG_", NULL};
static const char *const precisions[] = {"single", "double", "auto", "PCChebGMGPrecision", "PC_CHEBGMG_", NULL};

/* The settings, or NULL for a PC of another type, which ignores them as PETSc's own do. */
static PetscErrorCode GetSettings(PC pc, bool changing, PC_HDGPAMG **mg)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCHDGPAMG, &ours));
  *mg = ours ? pc->data : NULL;
  if (ours && changing) (*mg)->changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCHDGPAMGSetSmoother - Sets what smooths before and after the coarse correction

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
. type  - `PC_HDGPAMG_CHEBYSHEV` over the blocks of faces, the default; or `PC_HDGPAMG_ILU`, on each rank's part of an assembled matrix
- steps - at least 1, or `PETSC_DECIDE` for 1 of ILU(0) and 3 of Chebyshev; HDG on curved cells or varying kappa takes its degree if that is more

  Options Database Keys:
+ -pc_hdgpamg_smoother <chebyshev,ilu> - the type
- -pc_hdgpamg_smoother_steps <n>       - the steps

  Level: intermediate

.seealso: `PCHDGPAMG`, `PCHDGPAMGSetEigenvalues()`
@*/
PetscErrorCode PCHDGPAMGSetSmoother(PC pc, PCHDGPAMGSmoother type, PetscInt steps)
{
  PC_HDGPAMG *mg;

  PetscFunctionBegin;
  PetscCall(GetSettings(pc, true, &mg));
  PetscCheck(type == PC_HDGPAMG_CHEBYSHEV || type == PC_HDGPAMG_ILU, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is no PCHDGPAMGSmoother: use one of its names", (int)type);
  PetscCheck(steps >= 1 || steps == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "A smoother cannot take %" PetscInt_FMT " steps: give it at least 1, or PETSC_DECIDE", steps);
  if (!mg) PetscFunctionReturn(PETSC_SUCCESS);
  mg->type  = type;
  mg->steps = steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCHDGPAMGSetEigenvalues - Sets how the smoother's largest eigenvalue is estimated, and the range around it that Chebyshev smooths

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
. steps - conjugate gradient steps for the estimate
. lower - the start of the range as a multiple of the estimate, or by default `PETSC_DECIDE` for 0.15, and less beyond 3 steps; ILU has no use for it
- upper - its end, at least 1; ILU is damped if that end is near 2 or beyond

  Options Database Keys:
+ -pc_hdgpamg_eig_steps <n>           - the steps
- -pc_hdgpamg_eig_range <lower,upper> - the range

  Level: advanced

.seealso: `PCHDGPAMG`, `PCHDGPAMGSetSmoother()`
@*/
PetscErrorCode PCHDGPAMGSetEigenvalues(PC pc, PetscInt steps, PetscReal lower, PetscReal upper)
{
  PC_HDGPAMG *mg;

  PetscFunctionBegin;
  PetscCall(GetSettings(pc, true, &mg));
  PetscCall(SumFacCheckEigenvalues(PetscObjectComm((PetscObject)pc), steps, lower == PETSC_DECIDE ? 0.1 : lower, upper));
  if (!mg) PetscFunctionReturn(PETSC_SUCCESS);
  mg->eigenSteps = steps;
  mg->range[0]   = lower;
  mg->range[1]   = upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCHDGPAMGSetPrecision - Sets the precision in which an operator without entries is smoothed; an assembled matrix stays in double

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- precision - `PC_CHEBGMG_SINGLE`, `PC_CHEBGMG_DOUBLE`, or by default `PC_CHEBGMG_AUTO_PRECISION`

  Options Database Key:
. -pc_hdgpamg_precision <single,double,auto> - the precision

  Note:
  The automatic choice is double for large jumps and anisotropy. Otherwise it goes by the Krylov method, as in `PCChebGMGSetPrecision()`.

  Level: intermediate

.seealso: `PCHDGPAMG`
@*/
PetscErrorCode PCHDGPAMGSetPrecision(PC pc, PCChebGMGPrecision precision)
{
  PC_HDGPAMG *mg;

  PetscFunctionBegin;
  PetscCall(GetSettings(pc, true, &mg));
  PetscCheck(precision == PC_CHEBGMG_SINGLE || precision == PC_CHEBGMG_DOUBLE || precision == PC_CHEBGMG_AUTO_PRECISION,
             PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is no PCChebGMGPrecision: use one of its names", (int)precision);
  if (mg) mg->precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCHDGPAMGGetCoarseKSP - Gets the solver of the continuous Q1 level, whose options start with -hdgpamg_coarse_

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. ksp - the solver; by default one cycle of BoomerAMG, or a factorization below 2000 rows

  Level: advanced

.seealso: `PCHDGPAMG`
@*/
PetscErrorCode PCHDGPAMGGetCoarseKSP(PC pc, KSP *ksp)
{
  PC_HDGPAMG *mg;

  PetscFunctionBegin;
  PetscCall(GetSettings(pc, false, &mg));
  PetscCheck(mg, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "This PC has no coarse solver of PCHDGPAMG: call PCSetType() first");
  PetscCall(SumFacCoarseGetKSP(&mg->space[HDGPAMG_VERTICES].solver, pc, "hdgpamg_coarse_", ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_HDGPAMG(PC pc, SumFacOptionItems PetscOptionsObject)
{
  const PC_HDGPAMG *mg   = pc->data;
  PetscEnum         type = (PetscEnum)mg->type, precision = (PetscEnum)mg->precision;
  PetscInt          steps = mg->steps, eigenSteps = mg->eigenSteps, bounds = 3;
  PetscReal         range[3] = {mg->range[0], mg->range[1]};
  PetscBool         ranged;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Multigrid options for traces and skeletons");
  PetscCall(PetscOptionsEnum("-pc_hdgpamg_smoother", "Smoother", "PCHDGPAMGSetSmoother", smoothers, type, &type, NULL));
  PetscCall(PetscOptionsInt("-pc_hdgpamg_smoother_steps", "Steps before and after", "PCHDGPAMGSetSmoother", steps, &steps, NULL));
  PetscCall(
    PetscOptionsInt("-pc_hdgpamg_eig_steps", "CG steps for the largest eigenvalue", "PCHDGPAMGSetEigenvalues", eigenSteps, &eigenSteps, NULL));
  PetscCall(
    PetscOptionsRealArray("-pc_hdgpamg_eig_range", "Smoothed range, in largest eigenvalues", "PCHDGPAMGSetEigenvalues", range, &bounds, &ranged));
  PetscCall(PetscOptionsEnum("-pc_hdgpamg_precision", "Precision without entries", "PCHDGPAMGSetPrecision", precisions, precision, &precision, NULL));
  PetscOptionsHeadEnd();
  PetscCheck(!ranged || bounds == 2, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_SIZ, "-pc_hdgpamg_eig_range takes two numbers, such as 0.1,1.1");
  PetscCall(PCHDGPAMGSetSmoother(pc, (PCHDGPAMGSmoother)type, steps));
  PetscCall(PCHDGPAMGSetEigenvalues(pc, eigenSteps, range[0], range[1]));
  PetscCall(PCHDGPAMGSetPrecision(pc, (PCChebGMGPrecision)precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLevels(PC_HDGPAMG *mg, PetscViewer viewer)
{
  static const char *const names[] = {"continuous Q1", "constants on faces, for the jumps of kappa"};
  const SumFacLevel       *level   = &mg->level;
  PetscInt                 size;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "level 0: %s, %s, degree %d, %" PetscInt_FMT " unknowns, largest eigenvalue %.3g%s\n", mg->op->ops->name,
                                   mg->assembled ? "assembled" : "matrix-free", mg->op->degree, mg->op->dofs->total, level->largest,
                                   level->definite ? "" : ", NOT DEFINITE"));
  for (int s = 0; s < mg->spaces && s < HDGPAMG_SPACES; s++) {
    if (!mg->space[s].embedding) continue;
    PetscCall(VecGetSize(mg->space[s].x, &size));
    PetscCall(PetscViewerASCIIPrintf(viewer, "level 1: %s, %" PetscInt_FMT " unknowns\n", names[s], size));
    PetscCall(SumFacCoarseView(&mg->space[s].solver, viewer));
  }
  if (!mg->trace.b) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "solver of the trace system:\n"));
  PetscCall(KSPView(mg->trace.ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_HDGPAMG(PC pc, PetscViewer viewer)
{
  PC_HDGPAMG *mg = pc->data;
  PetscBool   ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "precision: %s\n",
                                   precisions[!mg->level.op                                       ? mg->precision
                                              : mg->level.op->kernels->realSize == sizeof(double) ? PC_CHEBGMG_DOUBLE
                                                                                                  : PC_CHEBGMG_SINGLE]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "smoother: %s, %" PetscInt_FMT " steps\n", smoothers[mg->type], HDGPAMGSteps(mg)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "eigenvalues: %" PetscInt_FMT " steps, range [%g, %g]\n", mg->eigenSteps, HDGPAMGLower(mg), mg->range[1]));
  if (mg->level.op) PetscCall(ViewLevels(mg, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_HDGPAMG(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCallerBegin(pc, ksp, mg->precision == PC_CHEBGMG_SINGLE && !mg->assembled && !mg->trace.b, &mg->caller));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_HDGPAMG(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PetscFunctionBegin;
  ((PC_HDGPAMG *)pc->data)->caller.flexible = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_HDGPAMG(PC pc)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(PCReset_HDGPAMG(pc));
  for (int s = 0; s < HDGPAMG_SPACES; s++) PetscCall(SumFacCoarseDestroy(&mg->space[s].solver));
  PetscCall(KSPDestroy(&mg->trace.ksp));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCHDGPAMG - "hdgpamg", a smoother on the trace or the skeleton around algebraic multigrid on continuous Q1 elements

  It takes `MATSUMFACHDG`, `MATSUMFACHDGAIJ` and `MATSUMFACCONDENSEDAIJ`. For `MATSUMFACHDGMIXED` it solves the trace system with a `KSP`
  whose options start with -hdgpamg_trace_. An operator that turns out not to be definite ends the solve with `KSP_DIVERGED_PC_FAILED`.

  Level: beginner

.seealso: `PCHDGPAMGSetSmoother()`, `PCHDGPAMGSetEigenvalues()`, `PCHDGPAMGSetPrecision()`, `PCHDGPAMGGetCoarseKSP()`, `PCCHEBGMG`
M*/
static PetscErrorCode PCCreate_HDGPAMG(PC pc)
{
  PC_HDGPAMG *mg;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mg));
  *mg            = (PC_HDGPAMG){.steps = PETSC_DECIDE, .eigenSteps = 10, .range = {PETSC_DECIDE, 1.1}, .precision = PC_CHEBGMG_AUTO_PRECISION};
  pc->data       = mg;
  pc->ops->setup = PCSetUp_HDGPAMG;
  pc->ops->apply = PCApply_HDGPAMG;
  pc->ops->applytranspose = PCApplyTranspose_HDGPAMG;
  pc->ops->presolve       = PCPreSolve_HDGPAMG;
  pc->ops->postsolve      = PCPostSolve_HDGPAMG;
  pc->ops->reset          = PCReset_HDGPAMG;
  pc->ops->destroy        = PCDestroy_HDGPAMG;
  pc->ops->setfromoptions = PCSetFromOptions_HDGPAMG;
  pc->ops->view           = PCView_HDGPAMG;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRegisterHDGPAMG(void)
{
  return PCRegister(PCHDGPAMG, PCCreate_HDGPAMG);
}
