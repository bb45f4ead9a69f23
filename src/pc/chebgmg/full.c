/*
  Full multigrid. The solution of each mesh starts the next finer one, where conjugate gradients over the V-cycle then remove as much
  of the residual as the finer mesh gains in accuracy.

  That start is only as good as the coarse problem, so the stages are discretized anew, in double precision, each with the Dirichlet
  values at its own nodes. Only the rest of the load is restricted.
*/
#include "mat/problem.h"
#include "pc/chebgmg/chebgmg.h"

/* Of the residual, where there is no coarser solution to start from. */
static const double fromScratch = 1e-10;
/* Per cycle. Where cycles are slower, the residual hides errors, and the size of the next correction measures them instead. */
static const double goodRate = 0.03;

struct _n_ChebGMGStage {
  PC_ChebGMG    *mg;
  int            level;
  SumFacSpace    space;
  SumFacTransfer transfer; /* to the next stage */
  KSP            ksp;
  Vec            b, x;   /* NULL on the finest */
  Vec            lift;   /* what the Dirichlet values add to the load */
  Vec            relift; /* the same, less the restricted lift of the finer stage */
  double        *fixed;
};

PetscErrorCode ChebGMGResetStages(PC_ChebGMG *mg)
{
  PetscFunctionBegin;
  for (ChebGMGStage *stage = mg->stage; mg->stages > 0; mg->stages--, stage++) {
    PetscCall(KSPDestroy(&stage->ksp));
    PetscCall(VecDestroy(&stage->b));
    PetscCall(VecDestroy(&stage->x));
    PetscCall(VecDestroy(&stage->lift));
    PetscCall(VecDestroy(&stage->relift));
    PetscCall(PetscFree(stage->fixed));
  }
  PetscCall(PetscFree(mg->stage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyCycle(PC shell, Vec b, Vec x)
{
  ChebGMGStage *stage;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &stage));
  PetscCall(ChebGMGCycle(stage->mg, stage->level, false, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVector(SumFacSpace space, Vec *x)
{
  return SumFacVecCreate(space->dofs->comm, space->dofs->owned, space->dofs->total, 1, x);
}

static PetscErrorCode CreateSolver(ChebGMGStage *stage, SumFacOperator op)
{
  Mat A;
  PC  cycle;

  PetscFunctionBegin;
  PetscCall(MatSumFacCreate(op, MATSUMFAC, &A));
  PetscCall(KSPCreate(op->dofs->comm, &stage->ksp));
  PetscCall(KSPSetOperators(stage->ksp, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(KSPSetType(stage->ksp, KSPCG));
  PetscCall(KSPSetInitialGuessNonzero(stage->ksp, PETSC_TRUE));
  PetscCall(KSPConvergedDefaultSetUIRNorm(stage->ksp));
  PetscCall(KSPGetPC(stage->ksp, &cycle));
  PetscCall(PCSetType(cycle, PCSHELL));
  PetscCall(PCShellSetContext(cycle, stage));
  PetscCall(PCShellSetApply(cycle, ApplyCycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restrict(const ChebGMGStage *stage, Vec fine, Vec coarse)
{
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(fine, &from));
  PetscCall(VecGetArrayWrite(coarse, &to));
  PetscCall(SumFacTransferProlongTranspose(stage->transfer, from, to));
  PetscCall(VecRestoreArrayWrite(coarse, &to));
  PetscCall(VecRestoreArrayRead(fine, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prolong(const ChebGMGStage *stage, Vec fine)
{
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(stage[1].x, &from));
  PetscCall(VecGetArray(fine, &to));
  PetscCall(SumFacTransferProlongAddFixed(stage->transfer, from, stage[1].fixed, to));
  PetscCall(VecRestoreArray(fine, &to));
  PetscCall(VecRestoreArrayRead(stage[1].x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetProblem(PC pc, const SumFacProblemOps **problem, DM *dm)
{
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(pc->pmat, &shell));
  PetscCall(SumFacAttached((PetscObject)pc->pmat, SUMFAC_PROBLEM, problem));
  PetscCall(MatGetDM(pc->pmat, dm));
  PetscCheck(*problem && *dm && pc->mat == pc->pmat && shell->scale == 1 && !shell->left && !shell->right && !shell->shift,
             PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "Full multigrid needs the operator of a DMHEXFOREST, neither scaled nor shifted: leave out -pc_chebgmg_full and use -ksp_type cg");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Dirichlet values are those of the latest load. */
static PetscErrorCode UpdateLifts(PC pc)
{
  PC_ChebGMG             *mg = pc->data;
  const SumFacProblemOps *problem;
  PetscInt64              loads;
  DM                      dm;

  PetscFunctionBegin;
  PetscCall(GetProblem(pc, &problem, &dm));
  PetscCall(problem->countLoads(dm, &loads));
  for (ChebGMGStage *stage = mg->stage; loads != mg->loads && stage != mg->stage + mg->stages; stage++) {
    PetscScalar *lift;

    PetscCall(VecGetArrayWrite(stage->lift, &lift));
    PetscCall(problem->lift(dm, stage->space, lift, stage->fixed));
    PetscCall(VecRestoreArrayWrite(stage->lift, &lift));
    if (!stage->relift) continue;
    PetscCall(Restrict(stage - 1, stage[-1].lift, stage->relift));
    PetscCall(VecAYPX(stage->relift, -1, stage->lift));
  }
  mg->loads = loads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stages are the levels of the full degree; all but the finest are continuous. */
PetscErrorCode ChebGMGSetUpStages(PC pc)
{
  PC_ChebGMG             *mg = pc->data;
  const SumFacProblemOps *problem;
  Mat_SumFac             *shell;
  DM                      dm;

  PetscFunctionBegin;
  PetscTryMethod(pc->pmat, "MatCheckProblem_C", (Mat), (pc->pmat));
  PetscCall(GetProblem(pc, &problem, &dm));
  PetscCall(MatSumFacGetContext(pc->pmat, &shell));
  PetscCall(PetscCalloc1(mg->levels, &mg->stage));
  for (int l = 0; l < mg->levels && mg->level[l].op->degree == shell->op->degree; l++) {
    ChebGMGStage  *stage = &mg->stage[mg->stages++];
    SumFacOperator op;

    *stage = (ChebGMGStage){.mg = mg, .level = l, .space = mg->level[l].op->coefficients->space};
    PetscCall(CreateVector(stage->space, &stage->lift));
    PetscCall(PetscMalloc1(stage->space->dofs->fixed, &stage->fixed));
    if (l > 0) {
      const SumFacSpace finer = stage[-1].space;

      PetscCall(SumFacSpaceGetTransfer(finer, &finer->coarser[finer->continuous ? SUMFAC_COARSEN_MESH : SUMFAC_LOWER_DEGREE], shell->op->kernels,
                                       &stage[-1].transfer));
      PetscCall(problem->discretize(dm, stage->space, shell->op->kernels, &op));
      PetscCall(CreateVector(stage->space, &stage->b));
      PetscCall(CreateVector(stage->space, &stage->x));
      PetscCall(CreateVector(stage->space, &stage->relift));
    } else op = SumFacOperatorReference(shell->op);
    PetscCall(CreateSolver(stage, op));
    PetscCall(SumFacOperatorDestroy(&op));
  }
  mg->loads = -1;
  PetscCall(UpdateLifts(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halving the mesh divides the error by 2^(degree + 1); interior penalty elements are about as accurate as continuous ones. */
static double Reduction(const ChebGMGStage *stage)
{
  return stage->space->continuous ? ldexp(0.5, -PetscMax(stage->space->nodes.n, 4)) : 0.1;
}

static PetscErrorCode Solve(PC pc, int l, Vec b, Vec x, bool *slow)
{
  PC_ChebGMG        *mg        = pc->data;
  ChebGMGStage      *stage     = &mg->stage[l];
  const bool         last      = l == mg->stages - 1;
  const double       reduction = last ? fromScratch : Reduction(stage);
  KSPConvergedReason reason;
  PetscInt           cycles;
  PetscReal          norm;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(x));
  if (!last) {
    PetscCall(Restrict(stage, b, stage[1].b));
    PetscCall(VecAXPY(stage[1].b, 1, stage[1].relift));
    PetscCall(Solve(pc, l + 1, stage[1].b, stage[1].x, slow));
    PetscCall(Prolong(stage, x));
  }
  /* A start that is exact already leaves nothing but rounding errors to reduce. */
  PetscCall(VecNorm(*slow ? x : b, NORM_2, &norm));
  PetscCall(KSPSetTolerances(stage->ksp, reduction, isfinite(norm) ? 1e-14 * norm : 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPSetNormType(stage->ksp, *slow ? KSP_NORM_PRECONDITIONED : KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSolve(stage->ksp, b, x));
  PetscCall(KSPGetConvergedReason(stage->ksp, &reason));
  PetscCall(KSPGetIterationNumber(stage->ksp, &cycles));
  if ((double)cycles > ceil(log(reduction) / log(goodRate))) *slow = true;
  if (reason < 0) pc->failedreason = PC_SUBPC_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGSolveFull(PC pc, Vec b, Vec x)
{
  bool slow = ((PC_ChebGMG *)pc->data)->level->op->degree == 1; /* where the start's error is mostly smooth */

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR; /* an earlier right-hand side may have failed */
  PetscCall(UpdateLifts(pc));
  PetscCall(Solve(pc, 0, b, x, &slow));
  if (pc->failedreason) PetscCall(VecSet(x, PETSC_INFINITY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGViewStages(const PC_ChebGMG *mg, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "full multigrid: %s\n", mg->full ? "on" : "off"));
  for (int l = 0; l < mg->stages; l++) {
    PetscInt cycles;

    PetscCall(KSPGetIterationNumber(mg->stage[l].ksp, &cycles));
    PetscCall(PetscViewerASCIIPrintf(viewer, "  cycles on level %d: %" PetscInt_FMT "\n", l, cycles));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
