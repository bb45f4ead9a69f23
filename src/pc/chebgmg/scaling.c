/*
  From the matrix, scale * diag(left) op diag(right) + diag(shift), to the operator that the cycle solves for.

  A row or column that the scaling zeroes leaves only its diagonal entry, and is solved for outside the cycle. Its node is held at zero on
  the finest level, as are those that a submatrix leaves out. Coarser levels feel held nodes as a shift of the size of their diagonal,
  which is about the energy that it takes to cut a smooth function off there.
*/
#include "pc/chebgmg/chebgmg.h"

PetscErrorCode ChebGMGResetScaling(ChebGMGScaling *scaling)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&scaling->left));
  PetscCall(VecDestroy(&scaling->right));
  PetscCall(VecDestroy(&scaling->zeroed));
  PetscCall(VecDestroy(&scaling->work));
  PetscCall(VecDestroy(&scaling->residual));
  PetscCall(MatDestroy(&scaling->coupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the entries by their inverses, and by 0 in zeroed lines. Leaves the inverse diagonal of those lines in `zeroed`. */
static PetscErrorCode InvertEntries(ChebGMGScaling *scaling, bool *anyZeroed, bool *anyCoupled)
{
  PetscScalar *left, *right, *zeroed;
  PetscInt     count;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(scaling->left, &count));
  PetscCall(VecGetArray(scaling->left, &left));
  PetscCall(VecGetArray(scaling->right, &right));
  PetscCall(VecGetArray(scaling->zeroed, &zeroed));
  for (PetscInt i = 0; i < count; i++) {
    if (left[i] != 0 && right[i] != 0) {
      left[i]   = 1 / left[i];
      right[i]  = 1 / right[i];
      zeroed[i] = 0;
      continue;
    }
    *anyZeroed = true;
    if (left[i] != 0 || right[i] != 0) *anyCoupled = true;
    left[i] = right[i] = 0;
    /* As in PCJACOBI, 1 stands in for a zero diagonal, so that no part of a residual is lost. */
    if (zeroed[i] == 0) zeroed[i] = 1;
    zeroed[i] = 1 / zeroed[i];
  }
  PetscCall(VecRestoreArray(scaling->zeroed, &zeroed));
  PetscCall(VecRestoreArray(scaling->right, &right));
  PetscCall(VecRestoreArray(scaling->left, &left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyDiagonal(Mat A, Vec diagonal, PetscScalar otherwise, Vec *copy)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, copy, NULL));
  if (diagonal) PetscCall(VecCopy(diagonal, *copy));
  else PetscCall(VecSet(*copy, otherwise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All is copied, since a reused preconditioner outlives changes to its matrix. */
PetscErrorCode ChebGMGSetUpScaling(Mat A, ChebGMGScaling *scaling)
{
  Mat_SumFac *shell;
  bool        anyZeroed = false, anyCoupled = false;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  scaling->scale = shell->scale;
  if (shell->left || shell->right || shell->shift) PetscCall(MatCreateVecs(A, &scaling->work, NULL));
  if (!shell->left && !shell->right) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyDiagonal(A, shell->left, 1, &scaling->left));
  PetscCall(CopyDiagonal(A, shell->right, 1, &scaling->right));
  PetscCall(CopyDiagonal(A, shell->shift, 0, &scaling->zeroed));
  PetscCall(InvertEntries(scaling, &anyZeroed, &anyCoupled));
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &anyZeroed));
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &anyCoupled));
  if (!anyZeroed) PetscCall(VecDestroy(&scaling->zeroed));
  if (anyCoupled) {
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &scaling->coupled));
    PetscCall(MatCreateVecs(A, &scaling->residual, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGGatherVector(const PC_ChebGMG *mg, Vec vector, double nodes[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(vector, &entries));
  if (mg->order) SumFacGatherEntries(mg->level->op->dofs->owned, mg->order, entries, nodes);
  else PetscCall(PetscArraycpy(nodes, entries, mg->level->op->dofs->owned));
  PetscCall(VecRestoreArrayRead(vector, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindHeldNodes(PC_ChebGMG *mg)
{
  SumFacLevel       *level = mg->level;
  const SumFacDofs   dofs  = level->op->dofs;
  const PetscScalar *left  = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(dofs->owned, &level->held.node));
  if (mg->scaling.left) PetscCall(VecGetArrayRead(mg->scaling.left, &left));
  for (int32_t i = 0; i < dofs->owned; i++) {
    const int32_t entry = mg->order ? mg->order[i] : i;

    if (entry < 0 || (left && left[entry] == 0)) level->held.node[level->held.count++] = i;
  }
  if (mg->scaling.left) PetscCall(VecRestoreArrayRead(mg->scaling.left, &left));
  PetscCallMPI(MPI_Allreduce(&level->held.count, &level->held.total, 1, MPIU_INT, MPI_SUM, dofs->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGShiftFinest(PC_ChebGMG *mg, const Mat_SumFac *shell, const double diagonal[])
{
  const ChebGMGScaling *scaling = &mg->scaling;
  SumFacLevel          *level   = mg->level;
  const SumFacDofs      dofs    = level->op->dofs;
  /* The low-order matrix has the same nodes, so it can hold them all but exactly. */
  const double penalty = mg->plan.coarsening == PC_CHEBGMG_LOW_ORDER ? 1e3 : 0.5;
  double      *shift;

  PetscFunctionBegin;
  if (scaling->zeroed || SumFacSubOperatorGet(shell->op)) PetscCall(FindHeldNodes(mg));
  if (!shell->shift && !level->held.total) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacAllocate(sizeof(double) * dofs->owned, &shift));
  if (shell->shift) {
    PetscCall(VecAXPBY(scaling->work, mg->balance / scaling->scale, 0, shell->shift));
    if (scaling->left) PetscCall(VecPointwiseMult(scaling->work, scaling->work, scaling->left));
    if (scaling->right) PetscCall(VecPointwiseMult(scaling->work, scaling->work, scaling->right));
    PetscCall(ChebGMGGatherVector(mg, scaling->work, shift));
  }
  for (PetscInt i = 0; i < level->held.count; i++) shift[level->held.node[i]] = penalty * fabs(diagonal[level->held.node[i]]);
  mg->negativeShift = false;
  for (int32_t i = 0; i < dofs->owned; i++) mg->negativeShift = mg->negativeShift || shift[i] < 0;
  PetscCall(SumFacOnAnyRank(dofs->comm, &mg->negativeShift));
  PetscCall(SumFacLevelAllocateVector(level, &level->shift));
  level->op->kernels->fromDouble(dofs->owned, 1, shift, 1, level->shift);
  PetscCall(SumFacFree(&shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Into scaling->residual. */
static PetscErrorCode ComputeResidual(const ChebGMGScaling *scaling, bool transpose, Vec b, Vec x)
{
  PetscFunctionBegin;
  if (transpose) PetscCall(MatMultTranspose(scaling->coupled, x, scaling->residual));
  else PetscCall(MatMult(scaling->coupled, x, scaling->residual));
  PetscCall(VecAYPX(scaling->residual, -1, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeroed rows that keep their columns are solved for before the cycle, and zeroed columns that keep their rows after it. */
PetscErrorCode ChebGMGScaledCycle(PC_ChebGMG *mg, bool transpose, Vec b, Vec x)
{
  const ChebGMGScaling *scaling = &mg->scaling;
  const Vec             before = transpose ? scaling->right : scaling->left, after = transpose ? scaling->left : scaling->right;
  const Vec             load = scaling->coupled ? scaling->residual : b;

  PetscFunctionBegin;
  if (scaling->coupled) {
    PetscCall(VecPointwiseMult(x, scaling->zeroed, b));
    PetscCall(ComputeResidual(scaling, transpose, b, x));
  }
  if (before) PetscCall(VecPointwiseMult(scaling->work, before, load));
  PetscCall(ChebGMGCycle(mg, 0, transpose, before ? scaling->work : b, x));
  if (after) PetscCall(VecPointwiseMult(x, after, x));
  if (scaling->coupled) PetscCall(ComputeResidual(scaling, transpose, b, x));
  if (scaling->zeroed) {
    PetscCall(VecPointwiseMult(scaling->work, scaling->zeroed, load));
    PetscCall(VecAXPY(x, 1, scaling->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
