/* The settings of PCHDGPAMG: the methods behind its setters and getters, and its options. A change takes a new set-up. */
#include "pc/settings.h"
#include "pc/hdgpamg/hdgpamgimpl.h"

const char *const HDGPAMGSmootherNames[] = {"chebyshev", "ilu", "PCHDGPAMGSmoother", "PC_HDGPAMG_", NULL};

static PetscErrorCode PCHDGPAMGSetSmoother_HDGPAMG(PC pc, PCHDGPAMGSmoother type, PetscInt steps)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCheckEnum(pc, type, HDGPAMGSmootherNames));
  PetscCall(SumFacCheckSmootherSteps(pc, steps));
  mg->settings.smoother = type;
  mg->settings.steps    = steps;
  mg->stale             = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHDGPAMGGetSmoother_HDGPAMG(PC pc, PCHDGPAMGSmoother *type, PetscInt *steps)
{
  const PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  if (type) *type = mg->settings.smoother;
  if (steps) *steps = mg->settings.steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHDGPAMGSetEigenvalues_HDGPAMG(PC pc, PetscInt steps, PetscReal lower, PetscReal upper)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCheckEigenvalues(pc, steps, lower, upper));
  mg->settings.lanczosSteps = steps;
  mg->settings.lower        = lower;
  mg->settings.upper        = upper;
  mg->stale                 = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHDGPAMGGetEigenvalues_HDGPAMG(PC pc, PetscInt *steps, PetscReal *lower, PetscReal *upper)
{
  const PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  if (steps) *steps = mg->settings.lanczosSteps;
  if (lower) *lower = mg->settings.lower;
  if (upper) *upper = mg->settings.upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHDGPAMGSetPrecision_HDGPAMG(PC pc, PCChebGMGPrecision precision)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCheckEnum(pc, precision, SumFacPrecisionNames));
  mg->settings.precision = precision;
  mg->stale              = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHDGPAMGGetPrecision_HDGPAMG(PC pc, PCChebGMGPrecision *precision)
{
  const PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  if (precision) *precision = mg->settings.precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCHDGPAMGGetCoarseKSP_HDGPAMG(PC pc, KSP *ksp)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCoarseGetKSP(&mg->hierarchy.space[HDGPAMG_VERTICES].solver, pc, HDGPAMG_COARSE_PREFIX, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGComposeMethods(PC pc, bool present)
{
  const PetscObject object = (PetscObject)pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction(object, "PCHDGPAMGSetSmoother_C", present ? PCHDGPAMGSetSmoother_HDGPAMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCHDGPAMGGetSmoother_C", present ? PCHDGPAMGGetSmoother_HDGPAMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCHDGPAMGSetEigenvalues_C", present ? PCHDGPAMGSetEigenvalues_HDGPAMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCHDGPAMGGetEigenvalues_C", present ? PCHDGPAMGGetEigenvalues_HDGPAMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCHDGPAMGSetPrecision_C", present ? PCHDGPAMGSetPrecision_HDGPAMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCHDGPAMGGetPrecision_C", present ? PCHDGPAMGGetPrecision_HDGPAMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCHDGPAMGGetCoarseKSP_C", present ? PCHDGPAMGGetCoarseKSP_HDGPAMG : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetFromOptions_HDGPAMG(PC pc, SumFacOptionItems PetscOptionsObject)
{
  const HDGPAMGSettings *settings     = &((PC_HDGPAMG *)pc->data)->settings;
  PetscEnum              smoother     = (PetscEnum)settings->smoother;
  PetscInt               steps        = settings->steps;
  PetscInt               lanczosSteps = settings->lanczosSteps;
  PetscReal              range[3]     = {settings->lower, settings->upper}; /* with room to notice a third number */
  PetscInt               numbers      = 3;
  PetscEnum              precision    = (PetscEnum)settings->precision;
  PetscBool              rangeIsGiven;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Multigrid options for traces and skeletons");
  PetscCall(PetscOptionsEnum("-pc_hdgpamg_smoother", "Smoother", "PCHDGPAMGSetSmoother", HDGPAMGSmootherNames, smoother, &smoother, NULL));
  PetscCall(PetscOptionsInt("-pc_hdgpamg_smoother_steps", "Smoothing steps before and after the coarse correction", "PCHDGPAMGSetSmoother", steps,
                            &steps, NULL));
  PetscCall(
    PetscOptionsInt("-pc_hdgpamg_eig_steps", "CG steps for the largest eigenvalue", "PCHDGPAMGSetEigenvalues", lanczosSteps, &lanczosSteps, NULL));
  PetscCall(PetscOptionsRealArray("-pc_hdgpamg_eig_range", "Range to smooth, in multiples of the largest eigenvalue", "PCHDGPAMGSetEigenvalues",
                                  range, &numbers, &rangeIsGiven));
  PetscCall(PetscOptionsEnum("-pc_hdgpamg_precision", "Precision of a matrix-free smoother", "PCHDGPAMGSetPrecision", SumFacPrecisionNames, precision,
                             &precision, NULL));
  PetscOptionsHeadEnd();
  PetscCheck(!rangeIsGiven || numbers == 2, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_SIZ,
             "-pc_hdgpamg_eig_range takes two numbers, such as 0.1,1.1");

  PetscCall(PCHDGPAMGSetSmoother(pc, (PCHDGPAMGSmoother)smoother, steps));
  PetscCall(PCHDGPAMGSetEigenvalues(pc, lanczosSteps, range[0], range[1]));
  PetscCall(PCHDGPAMGSetPrecision(pc, (PCChebGMGPrecision)precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}
