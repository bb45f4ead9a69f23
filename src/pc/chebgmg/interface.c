/* The public functions of PCCHEBGMG, with their manual pages. Each calls a method of settings.c; the setters ignore a PC of another type. */
#include "sys/compat.h"
#include <petsc/private/pcimpl.h>
#include <petscsumfac.h>

/*@
  PCChebGMGSetPrecision - Sets the precision of the cycle; the Krylov method around it stays in double

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- precision - `PC_CHEBGMG_SINGLE`, `PC_CHEBGMG_DOUBLE` or the default, `PC_CHEBGMG_AUTO_PRECISION`

  Options Database Key:
. -pc_chebgmg_precision <single,double,auto> - the precision

  Notes:
  The automatic choice is single if the PC belongs to a `KSPCG`, `KSPFCG`, `KSPFGMRES` or `KSPGCR`. Any other caller gets double, since it may
  need an exactly linear map. The choice is also double if the diagonal spans more than 1e10, if the coarsening leaves the mesh to algebraic
  multigrid, for a very thin solid, and for full multigrid on a nearly singular operator.

  Asking for single precision is an error under a method such as `KSPGMRES` with a tolerance below 1e-6, which that method would report but
  not reach. If the PC is nested in another one, this check works only with a PETSc that has logging.

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGGetPrecision()`
@*/
PetscErrorCode PCChebGMGSetPrecision(PC pc, PCChebGMGPrecision precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, precision, 2);
  PetscTryMethod(pc, "PCChebGMGSetPrecision_C", (PC, PCChebGMGPrecision), (pc, precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGGetPrecision - Gets the precision that was set; `PCView()` shows what an automatic one has become

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. precision - `PC_CHEBGMG_SINGLE`, `PC_CHEBGMG_DOUBLE` or `PC_CHEBGMG_AUTO_PRECISION`

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGSetPrecision()`
@*/
PetscErrorCode PCChebGMGGetPrecision(PC pc, PCChebGMGPrecision *precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCChebGMGGetPrecision_C", (PC, PCChebGMGPrecision *), (pc, precision));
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
  takes degree_only for a continuous operator and low_order for an interior penalty one. The continuous cells that a jump of 1e5 runs
  through then get a direct solver, whose options start with -chebgmg_cut_. The levels of a thin solid end at degree 2 or at the
  finest level, which is factored, since degree 1 locks in bending. The default also keeps its levels for a new operator that is
  close to the last, as in Newton's method, for as long as that saves time. Any other choice builds them anew for each.

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGGetCoarsening()`
@*/
PetscErrorCode PCChebGMGSetCoarsening(PC pc, PCChebGMGCoarsening coarsening)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, coarsening, 2);
  PetscTryMethod(pc, "PCChebGMGSetCoarsening_C", (PC, PCChebGMGCoarsening), (pc, coarsening));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGGetCoarsening - Gets the coarsening that was set; `PCView()` shows what an automatic one has become

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. coarsening - the order in which the degree and the mesh are coarsened, or `PC_CHEBGMG_AUTO_COARSENING`

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGSetCoarsening()`
@*/
PetscErrorCode PCChebGMGGetCoarsening(PC pc, PCChebGMGCoarsening *coarsening)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCChebGMGGetCoarsening_C", (PC, PCChebGMGCoarsening *), (pc, coarsening));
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
  `PETSC_DECIDE`, or -1, is the default. It takes 4 steps on most levels, and 12 on a small level of degree 1 that does not resolve the
  coefficient. Distorted cells get 6 if there are only two levels, on the same mesh. A thin solid gets up to 24.

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGGetSmoother()`, `PCChebGMGSetEigenvalues()`
@*/
PetscErrorCode PCChebGMGSetSmoother(PC pc, PCChebGMGSmootherKind kind, PetscInt steps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, kind, 2);
  PetscValidLogicalCollectiveInt(pc, steps, 3);
  PetscTryMethod(pc, "PCChebGMGSetSmoother_C", (PC, PCChebGMGSmootherKind, PetscInt), (pc, kind, steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGGetSmoother - Gets the Chebyshev polynomial that smooths before and after each coarse correction

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameters:
+ kind  - `PC_CHEBGMG_FIRST_KIND` or `PC_CHEBGMG_FOURTH_KIND`
- steps - its degree, or `PETSC_DECIDE`

  Note:
  Pass `NULL` for what you do not need.

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGSetSmoother()`
@*/
PetscErrorCode PCChebGMGGetSmoother(PC pc, PCChebGMGSmootherKind *kind, PetscInt *steps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCChebGMGGetSmoother_C", (PC, PCChebGMGSmootherKind *, PetscInt *), (pc, kind, steps));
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
  `PETSC_DECIDE`, or -1, is the default. It takes 0.1, or 0.07 on curved cells from degree 3 on, and down to 0.03 on a level whose large
  estimate shows a rough coefficient. A level that takes 6 automatic steps starts from 0.02 on, and one that takes 12 at 0.01.

  Level: advanced

.seealso: `PCCHEBGMG`, `PCChebGMGGetEigenvalues()`, `PCChebGMGSetSmoother()`
@*/
PetscErrorCode PCChebGMGSetEigenvalues(PC pc, PetscInt steps, PetscReal lower, PetscReal upper)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, steps, 2);
  PetscValidLogicalCollectiveReal(pc, lower, 3);
  PetscValidLogicalCollectiveReal(pc, upper, 4);
  PetscTryMethod(pc, "PCChebGMGSetEigenvalues_C", (PC, PetscInt, PetscReal, PetscReal), (pc, steps, lower, upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGGetEigenvalues - Gets how the largest eigenvalue is estimated, and the range around it that is smoothed

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameters:
+ steps - conjugate gradient steps for the estimate
. lower - the start of the range as a multiple of the estimate, or `PETSC_DECIDE`
- upper - its end

  Note:
  Pass `NULL` for what you do not need.

  Level: advanced

.seealso: `PCCHEBGMG`, `PCChebGMGSetEigenvalues()`
@*/
PetscErrorCode PCChebGMGGetEigenvalues(PC pc, PetscInt *steps, PetscReal *lower, PetscReal *upper)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCChebGMGGetEigenvalues_C", (PC, PetscInt *, PetscReal *, PetscReal *), (pc, steps, lower, upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGSetCoarse - Sets where the coarsening of the mesh stops, and what solves the last level

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
. type - `PC_CHEBGMG_COARSE_AMG` factors it or gives it to a `KSP`; `PC_CHEBGMG_COARSE_CHEBYSHEV` smooths until the error has fallen by 1000
- size - a mesh with at most so many unknowns is not coarsened

  Options Database Keys:
+ -pc_chebgmg_coarse_type <amg,chebyshev> - the solver
- -pc_chebgmg_coarse_size <n>             - the size

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGGetCoarse()`, `PCChebGMGGetCoarseKSP()`
@*/
PetscErrorCode PCChebGMGSetCoarse(PC pc, PCChebGMGCoarseType type, PetscInt size)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, type, 2);
  PetscValidLogicalCollectiveInt(pc, size, 3);
  PetscTryMethod(pc, "PCChebGMGSetCoarse_C", (PC, PCChebGMGCoarseType, PetscInt), (pc, type, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGGetCoarse - Gets where the coarsening of the mesh stops, and what solves the last level

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameters:
+ type - `PC_CHEBGMG_COARSE_AMG` or `PC_CHEBGMG_COARSE_CHEBYSHEV`
- size - a mesh with at most so many unknowns is not coarsened

  Note:
  Pass `NULL` for what you do not need.

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGSetCoarse()`
@*/
PetscErrorCode PCChebGMGGetCoarse(PC pc, PCChebGMGCoarseType *type, PetscInt *size)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCChebGMGGetCoarse_C", (PC, PCChebGMGCoarseType *, PetscInt *), (pc, type, size));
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

  Full multigrid is not a linear map. Nesting it in another PC is therefore an error under a method such as `KSPGMRES`. That check works
  only with a PETSc that has logging.

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGGetFull()`
@*/
PetscErrorCode PCChebGMGSetFull(PC pc, PetscBool full)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, full, 2);
  PetscTryMethod(pc, "PCChebGMGSetFull_C", (PC, PetscBool), (pc, full));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGGetFull - Gets whether the preconditioner is full multigrid

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. full - whether it is

  Level: intermediate

.seealso: `PCCHEBGMG`, `PCChebGMGSetFull()`
@*/
PetscErrorCode PCChebGMGGetFull(PC pc, PetscBool *full)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCChebGMGGetFull_C", (PC, PetscBool *), (pc, full));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCChebGMGGetCoarseKSP - Gets the solver of the assembled coarsest level, whose options start with -chebgmg_coarse_

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. ksp - the solver

  Note:
  By default, a symmetric level is factored without a `KSP` where that is faster than algebraic multigrid. This call turns that off,
  and so does any option with that prefix.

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
  PetscUseMethod(pc, "PCChebGMGGetCoarseKSP_C", (PC, KSP *), (pc, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
