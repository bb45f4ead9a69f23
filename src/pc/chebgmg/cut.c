/*
  A jump that runs through a cell makes all of its nodes stiff, yet leaves soft combinations of them, which no diagonal can smooth and
  no coarser level holds. The nodes of such cells are solved for exactly, before and after the cycle, and from degree 3 on those of
  their neighbours too, where these combinations die out. They lie along surfaces, so their factors stay small.
*/
#include "pc/chebgmg/chebgmg.h"
#include "physics/contrast.h"

PetscErrorCode ChebGMGResetCut(ChebGMGCut *cut)
{
  PetscFunctionBegin;
  cut->total = 0;
  PetscCall(PetscFree3(cut->node, cut->values, cut->load));
  PetscCall(SumFacCoarseReset(&cut->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the marked nodes among themselves, and gives -1 to the others. */
static PetscErrorCode Number(ChebGMGCut *cut, SumFacDofs dofs, const double mark[], PetscInt global[])
{
  PetscInt end;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(cut->count, &cut->node, cut->count, &cut->values, dofs->owned, &cut->load));
  PetscCallMPI(MPI_Scan(&cut->count, &end, 1, MPIU_INT, MPI_SUM, dofs->comm));
  for (int32_t i = 0, next = 0; i < SumFacDofsLocalSize(dofs); i++) {
    global[i] = i < dofs->owned && mark[i] > 0 ? end - cut->count + next : -1;
    if (global[i] >= 0) cut->node[next++] = i;
  }
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPIU_INT, global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(const ChebGMGCut *cut, const SumFacLevel *level, const PetscInt global[], Mat *result)
{
  const SumFacOperator op    = level->op;
  const double        *shift = level->shift;
  Mat                  matrix[2];

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(MatCreate(op->dofs->comm, &matrix[pass]));
    PetscCall(MatSetSizes(matrix[pass], cut->count, cut->count, cut->total, cut->total));
    PetscCall(MatSetType(matrix[pass], pass ? MATAIJ : MATPREALLOCATOR));
    if (pass) PetscCall(MatPreallocatorPreallocate(matrix[0], PETSC_FALSE, matrix[1]));
    PetscCall(MatSetUp(matrix[pass]));
    PetscCall(op->ops->entries(op, global, pass, matrix[pass]));
    for (PetscInt i = 0; shift && i < cut->count; i++)
      PetscCall(MatSetValue(matrix[pass], global[cut->node[i]], global[cut->node[i]], shift[cut->node[i]], ADD_VALUES));
    PetscCall(MatAssemblyBegin(matrix[pass], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix[pass], MAT_FINAL_ASSEMBLY));
  }
  PetscCall(MatDestroy(&matrix[0]));
  if (op->symmetric) PetscCall(MatSetOption(matrix[1], MAT_SYMMETRIC, PETSC_TRUE));
  *result = matrix[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseSolver(PC pc, ChebGMGCut *cut, bool symmetric)
{
  KSP ksp;
  PC  direct;

  PetscFunctionBegin;
  if (cut->solver.ksp && cut->symmetric == symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacCoarseDestroy(&cut->solver));
  cut->solver    = (SumFacCoarse){0};
  cut->symmetric = symmetric;
  PetscCall(SumFacCoarseGetKSP(&cut->solver, pc, "chebgmg_cut_", &ksp));
  PetscCall(KSPGetPC(ksp, &direct));
  PetscCall(PCSetType(direct, !PetscDefined(HAVE_MUMPS) ? PCREDUNDANT : symmetric ? PCCHOLESKY : PCLU));
  if (PetscDefined(HAVE_MUMPS)) PetscCall(PCFactorSetMatSolverType(direct, MATSOLVERMUMPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGSetUpCut(PC pc, double contrast)
{
  PC_ChebGMG              *mg    = pc->data;
  ChebGMGCut              *cut   = &mg->cut;
  const SumFacCoefficients cells = mg->level->op->coefficients;
  const SumFacDofs         dofs  = mg->level->op->dofs;
  SumFacNullSpaces         nullSpaces;
  PetscInt                *global;
  double                  *mark;
  Mat                      matrix;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(SumFacDofsLocalSize(dofs), &mark, SumFacDofsLocalSize(dofs), &global));
  PetscCall(SumFacFormMarkCutCells(cells->space, &cells->form, contrast, mark));
  if (cells->space->nodes.n > 3) PetscCall(SumFacSpaceWidenMarks(cells->space, mark));
  SumFacLevelClearHeld(mg->level, mark);
  cut->count = 0;
  for (int32_t i = 0; i < dofs->owned; i++) cut->count += mark[i] > 0;
  PetscCallMPI(MPI_Allreduce(&cut->count, &cut->total, 1, MPIU_INT, MPI_SUM, dofs->comm));
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  if (nullSpaces.right && cut->total == dofs->total) cut->total = 0; /* it would be singular */
  if (cut->total) {
    PetscCall(Number(cut, dofs, mark, global));
    PetscCall(Assemble(cut, mg->level, global, &matrix));
    PetscCall(ChooseSolver(pc, cut, cells->symmetricOnAllRanks));
    PetscCall(SumFacCoarseSetUp(&cut->solver, matrix));
    PetscCall(MatDestroy(&matrix));
  }
  PetscCall(PetscFree2(mark, global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCorrection(ChebGMGCut *cut, SumFacLevel *level, const double residual[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < cut->count; i++) cut->values[i] = residual[cut->node[i]];
  PetscCall(SumFacCoarseSolve(&cut->solver, level->op->kernels, level->transpose, cut->values, cut->values));
  for (PetscInt i = 0; i < cut->count; i++) ((double *)level->x)[cut->node[i]] += cut->values[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The correction need not be kept, since the second one replaces it. */
PetscErrorCode ChebGMGBeforeCycle(ChebGMGCut *cut, SumFacLevel *level)
{
  const size_t bytes = sizeof(double) * level->op->dofs->owned;

  PetscFunctionBegin;
  PetscCall(PetscMemcpy(cut->load, level->b, bytes));
  PetscCall(PetscMemzero(level->x, bytes));
  PetscCall(AddCorrection(cut, level, cut->load));
  PetscCall(SumFacLevelResidual(level));
  PetscCall(PetscMemcpy(level->b, level->spare, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGAfterCycle(ChebGMGCut *cut, SumFacLevel *level, double wide[], double wideScale)
{
  PetscFunctionBegin;
  PetscCall(PetscMemcpy(level->b, cut->load, sizeof(double) * level->op->dofs->owned));
  PetscCall(SumFacLevelResidual(level));
  PetscCall(AddCorrection(cut, level, level->spare));
  level->op->kernels->toDouble(level->op->dofs->owned, wideScale, level->x, 1, wide);
  PetscFunctionReturn(PETSC_SUCCESS);
}
