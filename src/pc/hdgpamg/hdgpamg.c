/* The type PCHDGPAMG: its set-up, its application and its view. */
#include "pc/hdgpamg/hdgpamg.h"
#include "mat/attach.h"
#include "mat/hdg/hdg.h"
#include "mat/matsumfac.h"
#include "pc/hdgpamg/assembled.h"
#include "pc/hdgpamg/hdgpamgimpl.h"
#include "pc/settings.h"
#include "tuning.h"

static PetscErrorCode PCReset_HDGPAMG(PC pc)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  mg->isMixed = false;
  PetscCall(HDGPAMGMixedReset(&mg->mixed));
  PetscCall(HDGPAMGHierarchyReset(&mg->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the operator that the matrix holds or was assembled from, and the matrix's scale. Refuses what the cycle cannot work on. */
static PetscErrorCode GetMatrixOperator(PC pc, SumFacOperator *op, double *scale)
{
  const MPI_Comm    comm = PetscObjectComm((PetscObject)pc);
  const PC_HDGPAMG *mg   = pc->data;
  Mat_SumFac       *sumfac;
  MatType           type;
  bool              suitsThis, suitsChebGMG;

  PetscFunctionBegin;
  PetscCall(MatGetType(pc->pmat, &type));
  PetscCall(MatSumFacGetContext(pc->pmat, &sumfac));
  if (sumfac) *op = sumfac->op;
  else PetscCall(MatSumFacGetAttachedOperator(pc->pmat, op));
  suitsThis    = *op && (SumFacHDGGetTrace(*op) || SumFacCondensedGetSkeleton(*op));
  suitsChebGMG = sumfac && *op && (*op)->ops->coarsen;
  PetscCheck(suitsThis, comm, PETSC_ERR_SUP,
             "PCHDGPAMG needs a trace or skeleton matrix from DMCreateMatrix(), and this one of type %s is none: use -pc_type %s", type,
             suitsChebGMG ? "chebgmg" : "hypre or gamg");
  *scale = 1;
  if (!sumfac) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCheck(!sumfac->left && !sumfac->right && !sumfac->shift && sumfac->scale != 0, comm, PETSC_ERR_SUP,
             "PCHDGPAMG follows no shift and no scaling of rows or columns without entries: use -mat_type sumfachdgaij");
  PetscCheck(mg->settings.smoother != PC_HDGPAMG_ILU, comm, PETSC_ERR_SUP,
             "ILU needs entries, and a matrix of type %s has none: use -mat_type sumfachdgaij, or -pc_hdgpamg_smoother chebyshev", type);
  *scale = sumfac->scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes note of a new fine level. */
static PetscErrorCode AdoptFineLevel(PC pc)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  mg->cycle        = HDGPAMGGetCycle(&mg->hierarchy);
  pc->failedreason = mg->hierarchy.level.definite ? PC_NOERROR : PC_SETUP_ERROR;
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &mg->matrixState));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_HDGPAMG(PC pc)
{
  PC_HDGPAMG      *mg     = pc->data;
  Mat              matrix = pc->pmat; /* the one that the cycle inverts */
  SumFacOperator   op, trace;
  SumFacNullSpaces nullSpaces;

  PetscFunctionBegin;
  mg->stale = true; /* until it has succeeded */
  PetscCall(SumFacStampNullSpaces(pc, &mg->nullSpaces));
  PetscCall(PCReset_HDGPAMG(pc));
  PetscCall(GetMatrixOperator(pc, &op, &mg->scale));

  PetscCall(PetscLogEventBegin(SUMFAC_SetUp, pc, 0, 0, 0));
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  trace       = SumFacHDGGetTrace(op);
  mg->isMixed = trace && trace != op;
  if (mg->isMixed) {
    PetscCall(HDGPAMGMixedSetUp(pc, trace, &mg->cycle, &mg->mixed));
    op     = trace;
    matrix = mg->mixed.matrix;
    PetscCall(MatGetNullSpace(matrix, &nullSpaces.right));
  }
  PetscCall(HDGPAMGHierarchySetUp(pc, &mg->settings, mg->caller.needsLinear, matrix, nullSpaces.right, op, &mg->hierarchy));
  PetscCall(AdoptFineLevel(pc));
  mg->stale = false;
  PetscCall(PetscLogEventEnd(SUMFAC_SetUp, pc, 0, 0, 0));

  PetscCheck(mg->hierarchy.level.definite || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
             "PCHDGPAMG needs a definite operator and smoother, and these are not: check the sign of the reaction, and prefer Chebyshev to ILU");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before the set-up, it is the setting, which may be automatic. */
static PCChebGMGPrecision GetPrecisionInUse(const PC_HDGPAMG *mg)
{
  const SumFacOperator op = mg->hierarchy.level.op;

  if (!op) return mg->settings.precision;
  return op->kernels->realSize == sizeof(double) ? PC_CHEBGMG_DOUBLE : PC_CHEBGMG_SINGLE;
}

/* Catches up with what PCSetUp() cannot know: new settings, new null spaces, and who is calling. */
static PetscErrorCode UpdateSetUp(PC pc)
{
  PC_HDGPAMG      *mg          = pc->data;
  const bool       choseSingle = mg->settings.precision == PC_CHEBGMG_AUTO_PRECISION && GetPrecisionInUse(mg) == PC_CHEBGMG_SINGLE;
  bool             flexible    = mg->caller.flexible;
  bool             newNullSpaces;
  PetscObjectState state;

  PetscFunctionBegin;
  if (mg->isMixed) PetscCall(SumFacKSPIsFlexible(mg->mixed.ksp, &flexible)); /* the mixed form has its own solver around the cycle */
  mg->caller.needsLinear = !flexible;
  if (mg->caller.needsLinear && choseSingle) {
    PetscCall(PetscInfo(pc, "Changing to double precision, since the caller may take the cycle for a linear map\n"));
    mg->stale = true;
  }
  PetscCall(SumFacNullSpacesChanged(pc, &mg->nullSpaces, &newNullSpaces));
  if (mg->stale || newNullSpaces) PetscCall(PCSetUp_HDGPAMG(pc));

  /* A reused preconditioner keeps its coarse solvers, but the smoother of an assembled matrix must fit the entries that it reads. */
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &state));
  if (mg->hierarchy.assembled && state != mg->matrixState) {
    PetscCall(HDGPAMGHierarchyUpdateSmoother(pc, &mg->settings, pc->pmat, &mg->hierarchy));
    PetscCall(AdoptFineLevel(pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An assembled matrix stays in double precision, and the mixed form solves its trace system to full accuracy. */
static SumFacNonlinearity GetNonlinearity(const PC_HDGPAMG *mg)
{
  if (mg->settings.precision != PC_CHEBGMG_SINGLE || mg->hierarchy.assembled || mg->isMixed) return SUMFAC_LINEAR;
  return SUMFAC_NONLINEAR_SINGLE;
}

/* As with PETSc's own preconditioners, a failure gives a vector of infinities, which ends the solve with KSP_DIVERGED_PC_FAILED. */
static PetscErrorCode ApplyPreconditioner(PC pc, bool transpose, Vec b, Vec x)
{
  PC_HDGPAMG       *mg        = pc->data;
  HDGPAMGHierarchy *hierarchy = &mg->hierarchy;

  PetscFunctionBegin;
  PetscCall(UpdateSetUp(pc));
  PetscCall(SumFacCallerCheckEnclosing(pc, GetNonlinearity(mg), &mg->caller));
  if (pc->failedreason == PC_SETUP_ERROR) {
    PetscCall(VecSet(x, PETSC_INFINITY));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Only a matrix with entries can have been made unsymmetric. */
  if (hierarchy->assembled) {
    hierarchy->level.transpose = transpose;
    HDGPAMGAssembledSetTranspose(hierarchy->level.op, transpose);
  }
  if (mg->isMixed) PetscCall(HDGPAMGMixedSolve(&mg->mixed, hierarchy->op, b, x));
  else PetscCall(SumFacCycleApply(&mg->cycle, b, x));
  if (mg->scale != 1) PetscCall(VecScale(x, 1 / mg->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_HDGPAMG(PC pc, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(ApplyPreconditioner(pc, false, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyTranspose_HDGPAMG(PC pc, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(ApplyPreconditioner(pc, true, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_HDGPAMG(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacCallerBeginSolve(pc, ksp, GetNonlinearity(mg), &mg->caller));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_HDGPAMG(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  SumFacCallerEndSolve(&mg->caller);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLevels(const HDGPAMGHierarchy *hierarchy, PetscViewer viewer)
{
  const char *const spaceNames[] = {
    [HDGPAMG_VERTICES]       = "continuous Q1",
    [HDGPAMG_FACE_CONSTANTS] = "constants on faces, for the jumps of kappa",
  };
  const SumFacOperator op      = hierarchy->op;
  const char          *storage = hierarchy->assembled ? "assembled" : "matrix-free";
  const char          *warning = hierarchy->level.definite ? "" : ", NOT DEFINITE";

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "level 0: %s, %s, degree %d, %" PetscInt_FMT " unknowns, largest eigenvalue %.3g%s\n", op->ops->name,
                                   storage, op->degree, op->dofs->total, hierarchy->level.chebyshev.largest, warning));
  if (hierarchy->rounded) PetscCall(PetscViewerASCIIPrintf(viewer, "  curved and varying cells: rounded cell matrices\n"));
  for (int kind = 0; kind < HDGPAMG_SPACE_KINDS; kind++) {
    const HDGPAMGCoarseSpace *space = &hierarchy->space[kind];
    PetscInt                  size;

    if (!space->embedding) continue;
    PetscCall(MatGetSize(space->embedding, NULL, &size));
    PetscCall(PetscViewerASCIIPrintf(viewer, "level 1: %s, %" PetscInt_FMT " unknowns\n", spaceNames[kind], size));
    PetscCall(SumFacCoarseView(&space->solver, viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_HDGPAMG(PC pc, PetscViewer viewer)
{
  const PC_HDGPAMG      *mg       = pc->data;
  const HDGPAMGSettings *settings = &mg->settings;
  const PetscInt         steps    = HDGPAMGGetSteps(settings, &mg->hierarchy);
  const double           lower    = HDGPAMGGetLower(settings, &mg->hierarchy);
  PetscBool              ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "precision: %s\n", SumFacPrecisionNames[GetPrecisionInUse(mg)]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "smoother: %s, %" PetscInt_FMT " steps\n", HDGPAMGSmootherNames[settings->smoother], steps));
  PetscCall(PetscViewerASCIIPrintf(viewer, "eigenvalues: %" PetscInt_FMT " steps, range [%g, %g]\n", settings->lanczosSteps, lower, settings->upper));
  if (mg->hierarchy.level.op) PetscCall(ViewLevels(&mg->hierarchy, viewer));
  if (mg->isMixed) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "solver of the trace system:\n"));
    PetscCall(KSPView(mg->mixed.ksp, viewer));
  }
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_HDGPAMG(PC pc)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(HDGPAMGMixedDestroy(&mg->mixed));
  PetscCall(HDGPAMGHierarchyDestroy(&mg->hierarchy));
  PetscCall(HDGPAMGComposeMethods(pc, false));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCHDGPAMG - "hdgpamg", a smoother on the trace or the skeleton around algebraic multigrid on continuous Q1 elements

  It takes `MATSUMFACHDG`, `MATSUMFACHDGAIJ` and `MATSUMFACCONDENSEDAIJ`. For `MATSUMFACHDGMIXED` it solves the trace system with a `KSP`
  whose options start with -hdgpamg_trace_. An operator that turns out not to be definite ends the solve with `KSP_DIVERGED_PC_FAILED`.
  `-info :pc` reports each automatic choice.

  Level: beginner

.seealso: `PCHDGPAMGSetSmoother()`, `PCHDGPAMGSetEigenvalues()`, `PCHDGPAMGSetPrecision()`, `PCHDGPAMGGetCoarseKSP()`, `PCCHEBGMG`
M*/
static PetscErrorCode PCCreate_HDGPAMG(PC pc)
{
  PC_HDGPAMG *mg;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mg));
  mg->settings = (HDGPAMGSettings){
    .smoother     = PC_HDGPAMG_CHEBYSHEV,
    .steps        = PETSC_DECIDE,
    .lanczosSteps = SUMFAC_HDGPAMG_LANCZOS_STEPS,
    .lower        = PETSC_DECIDE,
    .upper        = SUMFAC_HDGPAMG_UPPER,
    .precision    = PC_CHEBGMG_AUTO_PRECISION,
  };

  pc->data                = mg;
  pc->ops->setup          = PCSetUp_HDGPAMG;
  pc->ops->presolve       = PCPreSolve_HDGPAMG;
  pc->ops->postsolve      = PCPostSolve_HDGPAMG;
  pc->ops->apply          = PCApply_HDGPAMG;
  pc->ops->applytranspose = PCApplyTranspose_HDGPAMG;
  pc->ops->reset          = PCReset_HDGPAMG;
  pc->ops->destroy        = PCDestroy_HDGPAMG;
  pc->ops->setfromoptions = PCSetFromOptions_HDGPAMG;
  pc->ops->view           = PCView_HDGPAMG;
  PetscCall(HDGPAMGComposeMethods(pc, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRegisterHDGPAMG(void)
{
  PetscFunctionBegin;
  PetscCall(PCRegister(PCHDGPAMG, PCCreate_HDGPAMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}
