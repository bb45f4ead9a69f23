/* The public functions of PCHDGPAMG, with their manual pages. Each calls a method of settings.c; the setters ignore a PC of another type. */
#include "sys/compat.h"
#include <petsc/private/pcimpl.h>
#include <petscsumfac.h>

/*@
  PCHDGPAMGSetSmoother - Sets what smooths before and after the coarse correction

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
. type  - `PC_HDGPAMG_CHEBYSHEV` over the blocks of faces, the default; or `PC_HDGPAMG_ILU`, on each rank's part of an assembled matrix
- steps - at least 1, or the default, `PETSC_DECIDE`

  Options Database Keys:
+ -pc_hdgpamg_smoother <chebyshev,ilu> - the type
- -pc_hdgpamg_smoother_steps <n>       - the steps

  Note:
  `PETSC_DECIDE` takes 1 step of ILU(0), or 3 of Chebyshev. For HDG of degree k, Chebyshev takes at least k steps if cells are curved or
  kappa varies inside them. It takes 3 k if kappa varies a hundredfold inside many cells, and the automatic precision is single.

  Level: intermediate

.seealso: `PCHDGPAMG`, `PCHDGPAMGGetSmoother()`, `PCHDGPAMGSetEigenvalues()`
@*/
PetscErrorCode PCHDGPAMGSetSmoother(PC pc, PCHDGPAMGSmoother type, PetscInt steps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, type, 2);
  PetscValidLogicalCollectiveInt(pc, steps, 3);
  PetscTryMethod(pc, "PCHDGPAMGSetSmoother_C", (PC, PCHDGPAMGSmoother, PetscInt), (pc, type, steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCHDGPAMGGetSmoother - Gets what smooths before and after the coarse correction

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameters:
+ type  - `PC_HDGPAMG_CHEBYSHEV` or `PC_HDGPAMG_ILU`
- steps - the steps, or `PETSC_DECIDE`

  Note:
  Pass `NULL` for what you do not need.

  Level: intermediate

.seealso: `PCHDGPAMG`, `PCHDGPAMGSetSmoother()`
@*/
PetscErrorCode PCHDGPAMGGetSmoother(PC pc, PCHDGPAMGSmoother *type, PetscInt *steps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCHDGPAMGGetSmoother_C", (PC, PCHDGPAMGSmoother *, PetscInt *), (pc, type, steps));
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

.seealso: `PCHDGPAMG`, `PCHDGPAMGGetEigenvalues()`, `PCHDGPAMGSetSmoother()`
@*/
PetscErrorCode PCHDGPAMGSetEigenvalues(PC pc, PetscInt steps, PetscReal lower, PetscReal upper)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, steps, 2);
  PetscValidLogicalCollectiveReal(pc, lower, 3);
  PetscValidLogicalCollectiveReal(pc, upper, 4);
  PetscTryMethod(pc, "PCHDGPAMGSetEigenvalues_C", (PC, PetscInt, PetscReal, PetscReal), (pc, steps, lower, upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCHDGPAMGGetEigenvalues - Gets how the largest eigenvalue is estimated, and the range around it that is smoothed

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

.seealso: `PCHDGPAMG`, `PCHDGPAMGSetEigenvalues()`
@*/
PetscErrorCode PCHDGPAMGGetEigenvalues(PC pc, PetscInt *steps, PetscReal *lower, PetscReal *upper)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCHDGPAMGGetEigenvalues_C", (PC, PetscInt *, PetscReal *, PetscReal *), (pc, steps, lower, upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCHDGPAMGSetPrecision - Sets the precision in which a matrix-free operator is smoothed; an assembled matrix stays in double

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- precision - `PC_CHEBGMG_SINGLE`, `PC_CHEBGMG_DOUBLE`, or by default `PC_CHEBGMG_AUTO_PRECISION`

  Options Database Key:
. -pc_hdgpamg_precision <single,double,auto> - the precision

  Note:
  The automatic choice is double for large jumps and anisotropy. Otherwise it goes by the Krylov method, as in `PCChebGMGSetPrecision()`.

  Level: intermediate

.seealso: `PCHDGPAMG`, `PCHDGPAMGGetPrecision()`
@*/
PetscErrorCode PCHDGPAMGSetPrecision(PC pc, PCChebGMGPrecision precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, precision, 2);
  PetscTryMethod(pc, "PCHDGPAMGSetPrecision_C", (PC, PCChebGMGPrecision), (pc, precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCHDGPAMGGetPrecision - Gets the precision that was set; `PCView()` shows what an automatic one has become

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. precision - `PC_CHEBGMG_SINGLE`, `PC_CHEBGMG_DOUBLE` or `PC_CHEBGMG_AUTO_PRECISION`

  Level: intermediate

.seealso: `PCHDGPAMG`, `PCHDGPAMGSetPrecision()`
@*/
PetscErrorCode PCHDGPAMGGetPrecision(PC pc, PCChebGMGPrecision *precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, "PCHDGPAMGGetPrecision_C", (PC, PCChebGMGPrecision *), (pc, precision));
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
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCHDGPAMG, &ours));
  PetscCheck(ours, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "This PC has no coarse solver of PCHDGPAMG: call PCSetType() first");
  PetscUseMethod(pc, "PCHDGPAMGGetCoarseKSP_C", (PC, KSP *), (pc, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
