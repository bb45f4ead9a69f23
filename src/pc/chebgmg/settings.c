/* The settings of PCCHEBGMG: the methods behind its setters and getters, and its options. A change takes a new set-up. */
#include "pc/settings.h"
#include "pc/chebgmg/chebgmgimpl.h"

const char *const ChebGMGCoarseningNames[] = {
  "degree_first", "mesh_first", "mesh_only", "degree_only", "low_order", "auto", "PCChebGMGCoarsening", "PC_CHEBGMG_", NULL,
};
const char *const ChebGMGSmootherKindNames[] = {"first", "fourth", "PCChebGMGSmootherKind", "PC_CHEBGMG_", NULL};
const char *const ChebGMGCoarseTypeNames[]   = {"amg", "chebyshev", "PCChebGMGCoarseType", "PC_CHEBGMG_COARSE_", NULL};

static PetscErrorCode PCChebGMGSetPrecision_ChebGMG(PC pc, PCChebGMGPrecision precision)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCheckEnum(pc, precision, SumFacPrecisionNames));
  mg->settings.precision = precision;
  mg->stale              = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGGetPrecision_ChebGMG(PC pc, PCChebGMGPrecision *precision)
{
  const PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  if (precision) *precision = mg->settings.precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGSetCoarsening_ChebGMG(PC pc, PCChebGMGCoarsening coarsening)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCheckEnum(pc, coarsening, ChebGMGCoarseningNames));
  mg->settings.coarsening = coarsening;
  mg->stale               = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGGetCoarsening_ChebGMG(PC pc, PCChebGMGCoarsening *coarsening)
{
  const PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  if (coarsening) *coarsening = mg->settings.coarsening;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGSetSmoother_ChebGMG(PC pc, PCChebGMGSmootherKind kind, PetscInt steps)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCheckEnum(pc, kind, ChebGMGSmootherKindNames));
  PetscCall(SumFacCheckSmootherSteps(pc, steps));
  mg->settings.smoother.kind  = kind;
  mg->settings.smoother.steps = steps;
  mg->stale                   = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGGetSmoother_ChebGMG(PC pc, PCChebGMGSmootherKind *kind, PetscInt *steps)
{
  const PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  if (kind) *kind = mg->settings.smoother.kind;
  if (steps) *steps = mg->settings.smoother.steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGSetEigenvalues_ChebGMG(PC pc, PetscInt steps, PetscReal lower, PetscReal upper)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCheckEigenvalues(pc, steps, lower, upper));
  mg->settings.smoother.lanczosSteps = steps;
  mg->settings.smoother.lower        = lower;
  mg->settings.smoother.upper        = upper;
  mg->stale                          = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGGetEigenvalues_ChebGMG(PC pc, PetscInt *steps, PetscReal *lower, PetscReal *upper)
{
  const PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  if (steps) *steps = mg->settings.smoother.lanczosSteps;
  if (lower) *lower = mg->settings.smoother.lower;
  if (upper) *upper = mg->settings.smoother.upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGSetCoarse_ChebGMG(PC pc, PCChebGMGCoarseType type, PetscInt size)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCheckEnum(pc, type, ChebGMGCoarseTypeNames));
  PetscCheck(size >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The coarse size %" PetscInt_FMT " is negative: use 0 to coarsen all the way", size);
  mg->settings.coarseType = type;
  mg->settings.coarseSize = size;
  mg->stale               = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGGetCoarse_ChebGMG(PC pc, PCChebGMGCoarseType *type, PetscInt *size)
{
  const PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  if (type) *type = mg->settings.coarseType;
  if (size) *size = mg->settings.coarseSize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGSetFull_ChebGMG(PC pc, PetscBool full)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  mg->settings.full = full;
  mg->stale         = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGGetFull_ChebGMG(PC pc, PetscBool *full)
{
  const PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  if (full) *full = mg->settings.full;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCChebGMGGetCoarseKSP_ChebGMG(PC pc, KSP *ksp)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCoarseGetKSP(&mg->hierarchy.coarse, pc, CHEBGMG_COARSE_PREFIX, ksp));
  mg->hierarchy.coarse.handedOut = true;
  if (mg->hierarchy.factorization) { /* the KSP takes over, and the caller expects it to be set up */
    mg->stale = true;
    PetscUseTypeMethod(pc, setup);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGComposeMethods(PC pc, bool present)
{
  const PetscObject object = (PetscObject)pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGSetPrecision_C", present ? PCChebGMGSetPrecision_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGGetPrecision_C", present ? PCChebGMGGetPrecision_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGSetCoarsening_C", present ? PCChebGMGSetCoarsening_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGGetCoarsening_C", present ? PCChebGMGGetCoarsening_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGSetSmoother_C", present ? PCChebGMGSetSmoother_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGGetSmoother_C", present ? PCChebGMGGetSmoother_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGSetEigenvalues_C", present ? PCChebGMGSetEigenvalues_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGGetEigenvalues_C", present ? PCChebGMGGetEigenvalues_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGSetCoarse_C", present ? PCChebGMGSetCoarse_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGGetCoarse_C", present ? PCChebGMGGetCoarse_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGSetFull_C", present ? PCChebGMGSetFull_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGGetFull_C", present ? PCChebGMGGetFull_ChebGMG : NULL));
  PetscCall(PetscObjectComposeFunction(object, "PCChebGMGGetCoarseKSP_C", present ? PCChebGMGGetCoarseKSP_ChebGMG : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetFromOptions_ChebGMG(PC pc, SumFacOptionItems PetscOptionsObject)
{
  const ChebGMGSettings *settings     = &((PC_ChebGMG *)pc->data)->settings;
  PetscEnum              precision    = (PetscEnum)settings->precision;
  PetscEnum              coarsening   = (PetscEnum)settings->coarsening;
  PetscEnum              kind         = (PetscEnum)settings->smoother.kind;
  PetscInt               steps        = settings->smoother.steps;
  PetscInt               lanczosSteps = settings->smoother.lanczosSteps;
  PetscReal              range[3]     = {settings->smoother.lower, settings->smoother.upper}; /* with room to notice a third number */
  PetscInt               numbers      = 3;
  PetscEnum              coarseType   = (PetscEnum)settings->coarseType;
  PetscInt               coarseSize   = settings->coarseSize;
  PetscBool              full         = settings->full;
  PetscBool              rangeIsGiven;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Matrix-free Chebyshev multigrid options");
  PetscCall(
    PetscOptionsEnum("-pc_chebgmg_precision", "Precision of the cycle", "PCChebGMGSetPrecision", SumFacPrecisionNames, precision, &precision, NULL));
  PetscCall(PetscOptionsEnum("-pc_chebgmg_coarsening", "Order of coarsening", "PCChebGMGSetCoarsening", ChebGMGCoarseningNames, coarsening,
                             &coarsening, NULL));
  PetscCall(PetscOptionsEnum("-pc_chebgmg_smoother_kind", "Kind of Chebyshev polynomial", "PCChebGMGSetSmoother", ChebGMGSmootherKindNames, kind,
                             &kind, NULL));
  PetscCall(PetscOptionsInt("-pc_chebgmg_smoother_steps", "Smoothing steps before and after the coarse correction", "PCChebGMGSetSmoother", steps,
                            &steps, NULL));
  PetscCall(
    PetscOptionsInt("-pc_chebgmg_eig_steps", "CG steps for the largest eigenvalue", "PCChebGMGSetEigenvalues", lanczosSteps, &lanczosSteps, NULL));
  PetscCall(PetscOptionsRealArray("-pc_chebgmg_eig_range", "Range to smooth, in multiples of the largest eigenvalue", "PCChebGMGSetEigenvalues",
                                  range, &numbers, &rangeIsGiven));
  PetscCall(PetscOptionsEnum("-pc_chebgmg_coarse_type", "Solver of the last level", "PCChebGMGSetCoarse", ChebGMGCoarseTypeNames, coarseType,
                             &coarseType, NULL));
  PetscCall(
    PetscOptionsInt("-pc_chebgmg_coarse_size", "Unknowns at which the mesh is coarse enough", "PCChebGMGSetCoarse", coarseSize, &coarseSize, NULL));
  PetscCall(PetscOptionsBool("-pc_chebgmg_full", "Full multigrid, to the accuracy of the discretization", "PCChebGMGSetFull", full, &full, NULL));
  PetscOptionsHeadEnd();
  PetscCheck(!rangeIsGiven || numbers == 2, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_SIZ,
             "-pc_chebgmg_eig_range takes two numbers, such as 0.06,1.2");

  PetscCall(PCChebGMGSetPrecision(pc, (PCChebGMGPrecision)precision));
  PetscCall(PCChebGMGSetCoarsening(pc, (PCChebGMGCoarsening)coarsening));
  PetscCall(PCChebGMGSetSmoother(pc, (PCChebGMGSmootherKind)kind, steps));
  PetscCall(PCChebGMGSetEigenvalues(pc, lanczosSteps, range[0], range[1]));
  PetscCall(PCChebGMGSetCoarse(pc, (PCChebGMGCoarseType)coarseType, coarseSize));
  PetscCall(PCChebGMGSetFull(pc, full));
  PetscFunctionReturn(PETSC_SUCCESS);
}
