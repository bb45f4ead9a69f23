/*
  Solves exactly for the nodes of the cells that a jump of the coefficient runs through, before and after the cycle.

  Such a jump makes all nodes of a cell stiff, yet leaves soft combinations of them, which no diagonal can smooth and no coarser
  level holds. Cut cells lie along surfaces, so the factors of their matrix stay small.
*/
#include "pc/chebgmg/cutcells.h"
#include "mat/preallocate.h"
#include "pc/nullspace.h"
#include "physics/contrast.h"
#include "tuning.h"

/* The rows and columns of a level's matrix that belong to the cut cells. */
typedef struct {
  const ChebGMGCutCells *cutCells;
  const SumFacLevel     *level;
  const PetscInt        *row; /* of each local node of the level, or -1 */
} Submatrix;

PetscErrorCode ChebGMGCutCellsReset(ChebGMGCutCells *cutCells)
{
  PetscFunctionBegin;
  cutCells->total = 0;
  PetscCall(PetscFree3(cutCells->node, cutCells->values, cutCells->load));
  PetscCall(SumFacCoarseReset(&cutCells->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes `mark`, which starts as zeros, positive at the owned nodes to solve for. */
static PetscErrorCode MarkNodes(const SumFacLevel *level, double mark[])
{
  const SumFacSpace space = SumFacOperatorGetSpace(level->op);

  PetscFunctionBegin;
  PetscCall(SumFacFormMarkCutCells(space, SumFacOperatorGetForm(level->op), SUMFAC_CHEBGMG_CUT_JUMP, mark));
  if (level->op->degree >= SUMFAC_CHEBGMG_CUT_NEIGHBOR_DEGREE) PetscCall(SumFacSpaceWidenMarks(space, mark));
  SumFacLevelClearHeld(level, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the marked nodes, and numbers them across the ranks. All other local nodes get the row -1. */
static PetscErrorCode NumberNodes(SumFacDofs dofs, const double mark[], ChebGMGCutCells *cutCells, PetscInt row[])
{
  PetscInt end, listed = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(cutCells->count, &cutCells->node, cutCells->count, &cutCells->values, dofs->owned, &cutCells->load));
  PetscCallMPI(MPI_Scan(&cutCells->count, &end, 1, MPIU_INT, MPI_SUM, dofs->comm));
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) row[i] = -1;
  for (int32_t i = 0; i < dofs->owned; i++) {
    if (mark[i] > 0) {
      row[i]                 = end - cutCells->count + listed;
      cutCells->node[listed] = i;
      listed++;
    }
  }
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPIU_INT, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without `values`, only their places count. */
static PetscErrorCode AddEntries(const Submatrix *submatrix, bool values, Mat target)
{
  const SumFacOperator op    = submatrix->level->op;
  const double        *shift = submatrix->level->shift;

  PetscFunctionBegin;
  PetscCall(op->ops->entries(op, submatrix->row, values, target));
  if (!shift) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < submatrix->cutCells->count; i++) {
    const int32_t node = submatrix->cutCells->node[i];

    PetscCall(MatSetValue(target, submatrix->row[node], submatrix->row[node], shift[node], ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPattern(void *submatrix, Mat target)
{
  PetscFunctionBegin;
  PetscCall(AddEntries(submatrix, false, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleSubmatrix(Submatrix *submatrix, Mat *matrix)
{
  const SumFacOperator op    = submatrix->level->op;
  const SumFacMatShape shape = {.rows = submatrix->cutCells->count, .columns = submatrix->cutCells->count};

  PetscFunctionBegin;
  PetscCall(SumFacMatCreatePreallocated(op->dofs->comm, shape, AddPattern, submatrix, matrix));
  PetscCall(AddEntries(submatrix, true, *matrix));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  if (op->symmetric) PetscCall(MatSetOption(*matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the solver of the last set-up, unless the matrix has gained or lost its symmetry. */
static PetscErrorCode ChooseFactorization(PC pc, bool symmetric, ChebGMGCutCells *cutCells)
{
  KSP ksp;
  PC  direct;

  PetscFunctionBegin;
  if (cutCells->solver.ksp && cutCells->symmetric == symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacCoarseDestroy(&cutCells->solver));
  cutCells->symmetric = symmetric;
  PetscCall(SumFacCoarseGetKSP(&cutCells->solver, pc, "chebgmg_cut_", &ksp));
  PetscCall(KSPGetPC(ksp, &direct));
  if (PetscDefined(HAVE_MUMPS)) {
    PetscCall(PCSetType(direct, symmetric ? PCCHOLESKY : PCLU));
    PetscCall(PCFactorSetMatSolverType(direct, MATSOLVERMUMPS));
  } else {
    PetscCall(PCSetType(direct, PCREDUNDANT));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGCutCellsSetUp(PC pc, const SumFacLevel *level, ChebGMGCutCells *cutCells)
{
  const SumFacDofs dofs = level->op->dofs;
  SumFacNullSpaces nullSpaces;
  PetscInt        *row;
  double          *mark;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(SumFacDofsLocalSize(dofs), &mark, SumFacDofsLocalSize(dofs), &row));
  PetscCall(MarkNodes(level, mark));
  cutCells->count = 0;
  for (int32_t i = 0; i < dofs->owned; i++) {
    if (mark[i] > 0) cutCells->count++;
  }
  PetscCallMPI(MPI_Allreduce(&cutCells->count, &cutCells->total, 1, MPIU_INT, MPI_SUM, dofs->comm));

  /* All of a singular matrix has no factorization. */
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  if (nullSpaces.right && cutCells->total == dofs->total) cutCells->total = 0;

  if (cutCells->total > 0) {
    Submatrix submatrix = {.cutCells = cutCells, .level = level, .row = row};
    Mat       matrix;

    PetscCall(PetscInfo(pc, "Choosing a direct solver for the %" PetscInt_FMT " unknowns of cells that a jump runs through\n", cutCells->total));
    PetscCall(NumberNodes(dofs, mark, cutCells, row));
    PetscCall(AssembleSubmatrix(&submatrix, &matrix));
    PetscCall(ChooseFactorization(pc, level->op->symmetric, cutCells));
    PetscCall(SumFacCoarseSetUp(&cutCells->solver, pc, matrix));
    PetscCall(MatDestroy(&matrix));
  }
  PetscCall(PetscFree2(mark, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to level->x the solution on the cut cells for this residual. */
static PetscErrorCode AddCorrection(ChebGMGCutCells *cutCells, SumFacLevel *level, const double residual[])
{
  const SumFacKernels *kernels = level->op->kernels;

  PetscFunctionBegin;
  kernels->pick(cutCells->count, cutCells->node, residual, cutCells->values);
  PetscCall(SumFacCoarseSolve(&cutCells->solver, kernels, level->transpose, cutCells->values, cutCells->values));
  kernels->addAt(cutCells->count, cutCells->node, cutCells->values, level->x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cycle overwrites level->x, and this correction with it. That loses nothing, since the solve after the cycle sets the same nodes anew. */
PetscErrorCode ChebGMGCutCellsBeforeCycle(ChebGMGCutCells *cutCells, SumFacLevel *level)
{
  const size_t bytes = sizeof(double) * level->op->dofs->owned;

  PetscFunctionBegin;
  PetscCall(PetscMemcpy(cutCells->load, level->b, bytes));
  PetscCall(PetscMemzero(level->x, bytes));
  PetscCall(AddCorrection(cutCells, level, cutCells->load));
  PetscCall(SumFacLevelComputeResidual(level));
  PetscCall(PetscMemcpy(level->b, level->work, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGCutCellsAfterCycle(ChebGMGCutCells *cutCells, SumFacLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscMemcpy(level->b, cutCells->load, sizeof(double) * level->op->dofs->owned));
  PetscCall(SumFacLevelComputeResidual(level));
  PetscCall(AddCorrection(cutCells, level, level->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
