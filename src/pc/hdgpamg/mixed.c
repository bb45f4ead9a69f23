/*
  The inverse of the mixed operator: eliminate the cells, solve for the trace, and solve the cells again. An error in the trace comes
  back amplified by 1 / (tau h), so one cycle would not do, and the trace system is solved in full.
*/
#include "pc/hdgpamg/hdgpamg.h"

static PetscErrorCode ApplyCycle(PC shell, Vec b, Vec x)
{
  PC_HDGPAMG *mg;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &mg));
  PetscCall(HDGPAMGCycle(mg, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(PC pc, KSP *ksp)
{
  const char *prefix;
  PC          cycle;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, (PetscObject)pc, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, ((PetscObject)pc)->options));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, "hdgpamg_trace_"));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, 1e-12, 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPGetPC(*ksp, &cycle));
  PetscCall(PCSetType(cycle, PCSHELL));
  PetscCall(PCShellSetName(cycle, "one cycle of hdgpamg"));
  PetscCall(PCShellSetContext(cycle, pc->data));
  PetscCall(PCShellSetApply(cycle, ApplyCycle));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null vector is constant on each cell, and its first unknown is that constant in either basis. */
static PetscErrorCode StateToTrace(void *ctx, Vec from, Vec to)
{
  const SumFacTraces traces = ctx;
  const PetscScalar *state;
  PetscScalar       *trace;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &state));
  PetscCall(VecGetArrayWrite(to, &trace));
  for (PetscInt c = 0; c < traces->cells; c++)
    for (const SumFacTraceSide *first = SumFacTracesSides(traces, c), *side = first; side - first < (ptrdiff_t)2 * traces->dim; side++)
      for (int i = 0; side->owns && !SumFacTracesFixed(traces, side->face) && i < traces->face.modes; i++)
        trace[side->face * traces->face.modes + i] = i && traces->complete ? 0 : state[(c + 1) * SumFacTracesStateSize(traces) - traces->cell.modes];
  PetscCall(VecRestoreArrayWrite(to, &trace));
  PetscCall(VecRestoreArrayRead(from, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGSetUpMixed(PC pc, Mat *trace)
{
  PC_HDGPAMG      *mg = pc->data;
  SumFacNullSpaces spaces;
  MatNullSpace     image;

  PetscFunctionBegin;
  if (!mg->trace.ksp) PetscCall(CreateKSP(pc, &mg->trace.ksp));
  PetscCall(MatSumFacCreate(mg->op, MATSUMFACHDG, trace));
  PetscCall(SumFacGetNullSpaces(pc, &spaces));
  PetscCall(SumFacMapNullSpace(pc->pmat, spaces.right, StateToTrace, ((SumFacHDG *)mg->op->data)->traces, *trace, &image));
  PetscCall(MatSetNullSpace(*trace, image));
  PetscCall(MatSetTransposeNullSpace(*trace, image));
  PetscCall(MatNullSpaceDestroy(&image));
  PetscCall(MatCreateVecs(*trace, &mg->trace.x, &mg->trace.b));
  PetscCall(KSPSetOperators(mg->trace.ksp, *trace, *trace));
  PetscCall(PetscObjectDereference((PetscObject)*trace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outer method judges an inner solve that has merely stalled. */
PetscErrorCode HDGPAMGApplyMixed(PC pc, Vec b, Vec x)
{
  const PC_HDGPAMG  *mg = pc->data;
  const PetscScalar *rows, *trace;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &rows));
  PetscCall(VecGetArrayWrite(mg->trace.b, &out));
  PetscCall(SumFacHDGSolveCells(mg->op, HDG_TO_FACES, &(SumFacHDGPass){.in = rows, .out = out}));
  PetscCall(VecRestoreArrayWrite(mg->trace.b, &out));
  PetscCall(VecScale(mg->trace.b, -1));
  PetscCall(KSPSolve(mg->trace.ksp, mg->trace.b, mg->trace.x));
  PetscCall(VecGetArrayRead(mg->trace.x, &trace));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(SumFacHDGSolveCells(mg->op, HDG_TO_CELLS, &(SumFacHDGPass){.trace = trace, .in = rows, .out = out}));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(mg->trace.x, &trace));
  PetscCall(VecRestoreArrayRead(b, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
