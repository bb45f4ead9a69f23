/*
  Inverts the mixed form of HDG, whose unknowns are the state of each cell, its flux and solution: eliminates the cells, solves for the
  trace, and solves the cells again. An error in the trace comes back amplified by 1 / (tau h), so one cycle would not do, and the trace
  system is solved in full.
*/
#include "pc/hdgpamg/mixed.h"
#include "mat/hdg/hdg.h"
#include "mat/matsumfac.h"
#include "pc/nullspace.h"
#include "pc/settings.h"
#include "tuning.h"

PetscErrorCode HDGPAMGMixedReset(HDGPAMGMixed *mixed)
{
  PetscFunctionBegin;
  if (mixed->ksp) PetscCall(KSPReset(mixed->ksp));
  PetscCall(MatDestroy(&mixed->matrix));
  PetscCall(VecDestroy(&mixed->b));
  PetscCall(VecDestroy(&mixed->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGMixedDestroy(HDGPAMGMixed *mixed)
{
  PetscFunctionBegin;
  PetscCall(HDGPAMGMixedReset(mixed));
  PetscCall(KSPDestroy(&mixed->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTraceSolver(PC pc, SumFacCycle *cycle, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(SumFacCreateInnerKSP(pc, "hdgpamg_trace_", ksp));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, SUMFAC_HDGPAMG_TRACE_TOLERANCE, 0, PETSC_DEFAULT, SUMFAC_INNER_MAX_ITERATIONS));
  PetscCall(SumFacCycleSetAsPC(cycle, "one cycle of hdgpamg", *ksp));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unknowns of Q_k are values. Of those of P_k, only the first belongs to the constant. */
static void SetFaceToConstant(SumFacTraces traces, double constant, double unknowns[])
{
  unknowns[0] = constant;
  for (int i = 1; i < traces->face.modes; i++) unknowns[i] = traces->complete ? 0 : constant;
}

/* The trace of a null vector. Its solution is constant on each cell, and the first unknown of that solution is the constant in either basis. */
static PetscErrorCode MapStateToTrace(void *ctx, Vec from, Vec to)
{
  const SumFacTraces traces        = ctx;
  const size_t       stateSize     = SumFacTracesStateSize(traces);
  const size_t       solutionStart = stateSize - traces->cell.modes; /* it follows the flux */
  const PetscScalar *state;
  PetscScalar       *trace;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &state));
  PetscCall(VecGetArrayWrite(to, &trace));
  for (PetscInt cell = 0; cell < traces->cells; cell++) {
    const SumFacTraceSide *side     = SumFacTracesSides(traces, cell);
    const double           constant = state[cell * stateSize + solutionStart];

    for (int f = 0; f < 2 * traces->dim; f++) {
      if (!side[f].owns || SumFacTracesFixed(traces, side[f].face)) continue;
      SetFaceToConstant(traces, constant, &trace[(size_t)side[f].face * traces->face.modes]);
    }
  }
  PetscCall(VecRestoreArrayWrite(to, &trace));
  PetscCall(VecRestoreArrayRead(from, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGMixedSetUp(PC pc, SumFacOperator trace, SumFacCycle *cycle, HDGPAMGMixed *mixed)
{
  SumFacNullSpaces nullSpaces;
  MatNullSpace     image;
  Mat              P;

  PetscFunctionBegin;
  if (!mixed->ksp) PetscCall(CreateTraceSolver(pc, cycle, &mixed->ksp));
  PetscCall(MatSumFacCreate(trace, MATSUMFACHDG, &mixed->matrix));
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  PetscCall(SumFacMapNullSpace(P, nullSpaces.right, MapStateToTrace, SumFacHDGGetTraces(trace), mixed->matrix, &image));
  PetscCall(MatSetNullSpace(mixed->matrix, image));
  PetscCall(MatSetTransposeNullSpace(mixed->matrix, image));
  PetscCall(MatNullSpaceDestroy(&image));
  PetscCall(MatCreateVecs(mixed->matrix, &mixed->x, &mixed->b));
  PetscCall(KSPSetOperators(mixed->ksp, mixed->matrix, mixed->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGMixedSolve(const HDGPAMGMixed *mixed, SumFacOperator trace, Vec b, Vec x)
{
  const PetscScalar *cellLoad, *traceSolution;
  PetscScalar       *traceLoad, *state;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &cellLoad));
  PetscCall(VecGetArrayWrite(mixed->b, &traceLoad));
  PetscCall(SumFacHDGSolveCells(trace, HDG_TO_FACES, &(SumFacHDGPass){.in = cellLoad, .out = traceLoad}));
  PetscCall(VecRestoreArrayWrite(mixed->b, &traceLoad));
  PetscCall(VecScale(mixed->b, -1));

  /* A solve that has merely stalled is left to the outer method to judge. */
  PetscCall(KSPSolve(mixed->ksp, mixed->b, mixed->x));

  PetscCall(VecGetArrayRead(mixed->x, &traceSolution));
  PetscCall(VecGetArrayWrite(x, &state));
  PetscCall(SumFacHDGSolveCells(trace, HDG_TO_CELLS, &(SumFacHDGPass){.trace = traceSolution, .in = cellLoad, .out = state}));
  PetscCall(VecRestoreArrayWrite(x, &state));
  PetscCall(VecRestoreArrayRead(mixed->x, &traceSolution));
  PetscCall(VecRestoreArrayRead(b, &cellLoad));
  PetscFunctionReturn(PETSC_SUCCESS);
}
