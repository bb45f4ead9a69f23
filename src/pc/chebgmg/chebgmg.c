/* The settings of PCCHEBGMG: setters, options and view. */
#include "pc/chebgmg/chebgmg.h"

static const char *const precisions[]    = {"single", "double", "auto", "PCChebGMGPrecision", "PC_CHEBGMG_", NULL};
static const char *const coarsenings[]   = {"degree_first", "mesh_first",          "mesh_only",   "degree_only", "low_order",
                                            "auto",         "PCChebGMGCoarsening", "PC_CHEBGMG_", NULL};
static const char *const smootherKinds[] = {"first", "fourth", "PCChebGMGSmootherKind", "PC_CHEBGMG_", NULL};
static const char *const coarseTypes[]   = {"amg", "chebyshev", "PCChebGMGCoarseType", "PC_CHEBGMG_COARSE_", NULL};

/* The settings to change, or NULL for a PC of another type, which ignores them as PETSc's own do. A change takes a new set-up. */
static PetscErrorCode Edit(PC pc, PC_ChebGMG **mg)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHEBGMG, &ours));
  *mg = ours ? pc->data : NULL;
  if (ours) (*mg)->changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChoice(PC pc, int choice, int count, const char *const names[])
{
  PetscFunctionBegin;
  PetscCheck(choice >= 0 && choice < count, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is no %s: use one of its names", choice,
             names[count]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGSetPrecision - Sets the precision of the cycle; the Krylov method around it stays in double

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- precision - `PC_CHEBGMG_SINGLE`, `PC_CHEBGMG_DOUBLE` or the default, `PC_CHEBGMG_AUTO_PRECISION`

  Options Database Key:
. -pc_chebgmg_precision <single,double,auto> - the precision

  Notes:
  The automatic choice is single if the PC belongs to a `KSPCG`, `KSPFCG`, `KSPFGMRES` or `KSPGCR`, unless the diagonal spans more than 1e10
  or the coarsening leaves the mesh to algebraic multigrid. Any other caller gets double, since it may need an exactly linear map.

  Single precision on request is refused under a method such as `KSPGMRES` with a tolerance below 1e-6, which it would report but not reach.

  Level: intermediate

.seealso: `PCCHEBGMG`
@*/
PetscErrorCode PCChebGMGSetPrecision(PC pc, PCChebGMGPrecision precision)
{
  PC_ChebGMG *mg;

  PetscFunctionBegin;
  PetscCall(Edit(pc, &mg));
  PetscCall(CheckChoice(pc, precision, 3, precisions));
  if (mg) mg->asked.precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGSetCoarsening - Sets the order in which the degree and the mesh are coarsened

  Logically Collective

  Input Parameters:
+ pc         - the preconditioner
- coarsening - one of those below

  Options Database Key:
. -pc_chebgmg_coarsening <degree_first,mesh_first,mesh_only,degree_only,low_order,auto> - the order

  Notes:
  `PC_CHEBGMG_DEGREE_FIRST`, `PC_CHEBGMG_MESH_FIRST` and `PC_CHEBGMG_MESH_ONLY` are geometric. For an interior penalty operator, the
  first step in degree leads to the continuous space.

  Two slower ones leave the mesh to the coarse solver. `PC_CHEBGMG_DEGREE_ONLY` hands it degree 1 on the finest mesh, which follows
  jumps of the coefficient. `PC_CHEBGMG_LOW_ORDER` hands it linear elements on the grid of all nodes, which follows anisotropy too.

  The default, `PC_CHEBGMG_AUTO_COARSENING`, lowers the degree first. If the coefficient jumps by 1e4 or more between two cells, it
  takes degree only for a continuous operator and low order for an interior penalty one. The continuous cells that a jump of 1e5 runs
  through then get a direct solver, whose options start with -chebgmg_cut_.

  Level: intermediate

.seealso: `PCCHEBGMG`
@*/
PetscErrorCode PCChebGMGSetCoarsening(PC pc, PCChebGMGCoarsening coarsening)
{
  PC_ChebGMG *mg;

  PetscFunctionBegin;
  PetscCall(Edit(pc, &mg));
  PetscCall(CheckChoice(pc, coarsening, 6, coarsenings));
  if (mg) mg->asked.coarsening = coarsening;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGSetSmoother - Sets the Chebyshev polynomial that smooths before and after each coarse correction

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
. kind  - `PC_CHEBGMG_FIRST_KIND` or `PC_CHEBGMG_FOURTH_KIND`
- steps - its degree, at least 1, or `PETSC_DECIDE`

  Options Database Keys:
+ -pc_chebgmg_smoother_kind <first,fourth> - the kind
- -pc_chebgmg_smoother_steps <n>           - the steps

  Note:
  `PETSC_DECIDE`, or -1, is the default. It takes 4 steps, and 12 on a small level of degree 1 that shows a rough coefficient.

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGSetEigenvalues()`
@*/
PetscErrorCode PCChebGMGSetSmoother(PC pc, PCChebGMGSmootherKind kind, PetscInt steps)
{
  PC_ChebGMG *mg;

  PetscFunctionBegin;
  PetscCall(Edit(pc, &mg));
  PetscCall(CheckChoice(pc, kind, 2, smootherKinds));
  PetscCheck(steps >= 1 || steps == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "A smoother cannot take %" PetscInt_FMT " steps: give it at least 1", steps);
  if (!mg) PetscFunctionReturn(PETSC_SUCCESS);
  mg->smoother.kind  = kind;
  mg->smoother.steps = steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGSetEigenvalues - Sets how the largest eigenvalue of each level is estimated, and the range around it that is smoothed

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
. steps - conjugate gradient steps for the estimate
. lower - the start of the range as a multiple of the estimate, or `PETSC_DECIDE`; the fourth kind has no use for it
- upper - its end, at least 1

  Options Database Keys:
+ -pc_chebgmg_eig_steps <n>           - the steps
- -pc_chebgmg_eig_range <lower,upper> - the range

  Note:
  `PETSC_DECIDE`, or -1, is the default. It takes 0.1, and down to 0.03 on a level whose large estimate shows a rough coefficient.
  A level that takes 12 automatic steps starts at 0.01.

  Level: advanced

.seealso: `PCCHEBGMG`, `PCChebGMGSetSmoother()`
@*/
PetscErrorCode PCChebGMGSetEigenvalues(PC pc, PetscInt steps, PetscReal lower, PetscReal upper)
{
  PC_ChebGMG *mg;

  PetscFunctionBegin;
  PetscCall(Edit(pc, &mg));
  PetscCall(SumFacCheckEigenvalues(PetscObjectComm((PetscObject)pc), steps, lower, upper));
  if (!mg) PetscFunctionReturn(PETSC_SUCCESS);
  mg->smoother.eigenSteps = steps;
  mg->smoother.range[0]   = lower;
  mg->smoother.range[1]   = upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGSetCoarse - Sets where the coarsening of the mesh stops, and what solves the last level

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
. type - `PC_CHEBGMG_COARSE_AMG` assembles it for a `KSP`; `PC_CHEBGMG_COARSE_CHEBYSHEV` smooths until the error has fallen by 1000
- size - a mesh with at most so many unknowns is not coarsened

  Options Database Keys:
+ -pc_chebgmg_coarse_type <amg,chebyshev> - the solver
- -pc_chebgmg_coarse_size <n>             - the size

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGGetCoarseKSP()`
@*/
PetscErrorCode PCChebGMGSetCoarse(PC pc, PCChebGMGCoarseType type, PetscInt size)
{
  PC_ChebGMG *mg;

  PetscFunctionBegin;
  PetscCall(Edit(pc, &mg));
  PetscCall(CheckChoice(pc, type, 2, coarseTypes));
  PetscCheck(size >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The coarse size %" PetscInt_FMT " is negative: use 0 to coarsen all the way", size);
  if (!mg) PetscFunctionReturn(PETSC_SUCCESS);
  mg->coarseType = type;
  mg->coarseSize = size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGGetCoarseKSP - Gets the solver of the assembled coarsest level, whose options start with -chebgmg_coarse_

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. ksp - the solver

  Level: advanced

.seealso: `PCCHEBGMG`, `PCChebGMGSetCoarse()`
@*/
PetscErrorCode PCChebGMGGetCoarseKSP(PC pc, KSP *ksp)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHEBGMG, &ours));
  PetscCheck(ours, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "This PC has no coarse solver of PCCHEBGMG: call PCSetType() first");
  PetscCall(SumFacCoarseGetKSP(&((PC_ChebGMG *)pc->data)->coarse, pc, "chebgmg_coarse_", ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGSetFull - Turns the preconditioner into full multigrid, a solver that stops at the accuracy of the discretization

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- full - whether to use full multigrid

  Options Database Key:
. -pc_chebgmg_full - use it; fmg.opts holds all that goes with it

  Notes:
  It needs `KSPPREONLY`, and the operator of a `DMHEXFOREST` without scaling or shift. It takes the Dirichlet values from the forest,
  so the right-hand side must hold them as `DMHexForestComputeLoad()` leaves them.

  Level: intermediate

.seealso: `PCCHEBGMG`
@*/
PetscErrorCode PCChebGMGSetFull(PC pc, PetscBool full)
{
  PC_ChebGMG *mg;

  PetscFunctionBegin;
  PetscCall(Edit(pc, &mg));
  if (mg) mg->full = full;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_ChebGMG(PC pc, SumFacOptionItems PetscOptionsObject)
{
  PC_ChebGMG    *mg        = pc->data;
  SumFacSmoother smoother  = mg->smoother;
  PetscEnum      precision = (PetscEnum)mg->asked.precision, coarsening = (PetscEnum)mg->asked.coarsening, kind = (PetscEnum)smoother.kind,
            type = (PetscEnum)mg->coarseType;
  PetscInt  size = mg->coarseSize, bounds = 3;
  PetscReal range[3] = {smoother.range[0], smoother.range[1]};
  PetscBool ranged;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Matrix-free Chebyshev multigrid options");
  PetscCall(PetscOptionsEnum("-pc_chebgmg_precision", "Precision of the cycle", "PCChebGMGSetPrecision", precisions, precision, &precision, NULL));
  PetscCall(PetscOptionsEnum("-pc_chebgmg_coarsening", "Order of coarsening", "PCChebGMGSetCoarsening", coarsenings, coarsening, &coarsening, NULL));
  PetscCall(PetscOptionsEnum("-pc_chebgmg_smoother_kind", "Kind of Chebyshev polynomial", "PCChebGMGSetSmoother", smootherKinds, kind, &kind, NULL));
  PetscCall(PetscOptionsInt("-pc_chebgmg_smoother_steps", "Steps before and after", "PCChebGMGSetSmoother", smoother.steps, &smoother.steps, NULL));
  PetscCall(PetscOptionsInt("-pc_chebgmg_eig_steps", "CG steps for the largest eigenvalue", "PCChebGMGSetEigenvalues", smoother.eigenSteps,
                            &smoother.eigenSteps, NULL));
  PetscCall(
    PetscOptionsRealArray("-pc_chebgmg_eig_range", "Smoothed range, in largest eigenvalues", "PCChebGMGSetEigenvalues", range, &bounds, &ranged));
  PetscCall(PetscOptionsEnum("-pc_chebgmg_coarse_type", "Solver of the last level", "PCChebGMGSetCoarse", coarseTypes, type, &type, NULL));
  PetscCall(PetscOptionsInt("-pc_chebgmg_coarse_size", "Unknowns at which the mesh is coarse enough", "PCChebGMGSetCoarse", size, &size, NULL));
  PetscCall(
    PetscOptionsBool("-pc_chebgmg_full", "Full multigrid, to the accuracy of the discretization", "PCChebGMGSetFull", mg->full, &mg->full, NULL));
  PetscOptionsHeadEnd();
  PetscCheck(!ranged || bounds == 2, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_SIZ,
             "-pc_chebgmg_eig_range takes two numbers, such as 0.06,1.2");
  PetscCall(PCChebGMGSetPrecision(pc, (PCChebGMGPrecision)precision));
  PetscCall(PCChebGMGSetCoarsening(pc, (PCChebGMGCoarsening)coarsening));
  PetscCall(PCChebGMGSetSmoother(pc, (PCChebGMGSmootherKind)kind, smoother.steps));
  PetscCall(PCChebGMGSetEigenvalues(pc, smoother.eigenSteps, range[0], range[1]));
  PetscCall(PCChebGMGSetCoarse(pc, (PCChebGMGCoarseType)type, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLevel(const SumFacLevel *level, int l, PetscViewer viewer)
{
  char smoothing[128] = "assembled";

  PetscFunctionBegin;
  if (!level->definite) PetscCall(PetscStrncpy(smoothing, "NOT DEFINITE", sizeof(smoothing)));
  else if (level->steps)
    PetscCall(PetscSNPrintf(smoothing, sizeof(smoothing), "%" PetscInt_FMT " steps over the diagonal, largest eigenvalue %.3g, smoothed from %.2g",
                            level->steps, level->largest, level->kind == PC_CHEBGMG_FIRST_KIND ? level->lower : 0));
  PetscCall(PetscViewerASCIIPrintf(viewer, "level %d: %s, degree %d, %" PetscInt_FMT " unknowns, %s\n", l, level->op->ops->name, level->op->degree,
                                   level->op->dofs->total, smoothing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewChoice(const char name[], const char asked[], const char chosen[], PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "%s: %s%s\n", name, chosen, asked == chosen ? "" : " (auto)");
}

static PetscErrorCode PCView_ChebGMG(PC pc, PetscViewer viewer)
{
  PC_ChebGMG           *mg       = pc->data;
  const SumFacSmoother *smoother = &mg->smoother;
  const ChebGMGPlan    *plan     = mg->levels && !mg->changed ? &mg->plan : &mg->asked;
  PetscBool             ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(ViewChoice("precision", precisions[mg->asked.precision], precisions[plan->precision], viewer));
  PetscCall(ViewChoice("coarsening", coarsenings[mg->asked.coarsening], coarsenings[plan->coarsening], viewer));
  if (smoother->steps == PETSC_DECIDE)
    PetscCall(PetscViewerASCIIPrintf(viewer, "smoother: %s kind, automatic steps\n", smootherKinds[smoother->kind]));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "smoother: %s kind, %" PetscInt_FMT " steps\n", smootherKinds[smoother->kind], smoother->steps));
  PetscCall(PetscViewerASCIIPrintf(viewer, "eigenvalues: %" PetscInt_FMT " steps, range [%g, %g]\n", smoother->eigenSteps, smoother->range[0],
                                   smoother->range[1]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "coarse type: %s, coarse size: %" PetscInt_FMT "\n", coarseTypes[mg->coarseType], mg->coarseSize));
  for (int l = 0; l < mg->levels; l++) PetscCall(ViewLevel(&mg->level[l], l, viewer));
  if (mg->levels && mg->level->held.total)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " unknowns of level 0 are zeroed or not in the submatrix\n", mg->level->held.total));
  PetscCall(ChebGMGViewStages(mg, viewer));
  if (mg->cut.total)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " unknowns of cells that a jump runs through are solved for directly\n", mg->cut.total));
  PetscCall(SumFacCoarseView(&mg->coarse, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_ChebGMG(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_ChebGMG *mg = pc->data;
  PetscBool   alone;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &alone, KSPPREONLY, "none", ""));
  if (mg->full && !alone) {
    pc->presolvedone--; /* no PCPostSolve() will follow */
    SETERRQ(PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
            "Full multigrid is a whole solve, not a preconditioner: use -ksp_type preonly, or leave out -pc_chebgmg_full");
  }
  PetscCall(SumFacCallerBegin(pc, ksp, mg->asked.precision == PC_CHEBGMG_SINGLE, &mg->caller));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_ChebGMG(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PetscFunctionBegin;
  ((PC_ChebGMG *)pc->data)->caller.flexible = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_ChebGMG(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_ChebGMG(pc));
  PetscCall(SumFacCoarseDestroy(&((PC_ChebGMG *)pc->data)->coarse));
  PetscCall(SumFacCoarseDestroy(&((PC_ChebGMG *)pc->data)->cut.solver));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCCHEBGMG - "chebgmg", a matrix-free multigrid V-cycle with Chebyshev smoothing for `MATSUMFAC` and `MATSUMFACSIP`

  It finds its levels from the matrix alone, and follows `MatScale()`, `MatShift()`, `MatDiagonalScale()`, `MatDiagonalSet()`, zeroed rows
  and columns, and `MatCreateSubMatrix()` with the same rows as columns.
  An operator that turns out not to be definite ends the solve with `KSP_DIVERGED_PC_FAILED`.

  Level: beginner

.seealso: `PCChebGMGSetPrecision()`, `PCChebGMGSetCoarsening()`, `PCChebGMGSetSmoother()`, `PCChebGMGSetEigenvalues()`, `PCChebGMGSetCoarse()`
M*/
PetscErrorCode PCCreate_ChebGMG(PC pc)
{
  PC_ChebGMG *mg;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mg));
  mg->asked               = (ChebGMGPlan){PC_CHEBGMG_AUTO_PRECISION, PC_CHEBGMG_AUTO_COARSENING};
  mg->coarseSize          = 100;
  mg->smoother            = (SumFacSmoother){PC_CHEBGMG_FIRST_KIND, PETSC_DECIDE, 12, {PETSC_DECIDE, 1.15}, PETSC_FALSE};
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
  PetscFunctionReturn(PETSC_SUCCESS);
}
