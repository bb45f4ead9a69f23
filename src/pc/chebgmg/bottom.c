/* The assembled matrix of the coarsest level, and the null spaces that go with it. */
#include "pc/chebgmg/chebgmg.h"

/* From level l to the next. Kept nodes are exact at the vertices; between meshes, a weighted mean keeps constants. */
static PetscErrorCode Sample(PC_ChebGMG *mg, int l, const double from[], double to[])
{
  const SumFacLevel   *fine = &mg->level[l], *coarse = fine + 1;
  const SumFacKernels *kernels = fine->op->kernels;
  const SumFacDescent *descent = &mg->descent[l];
  const int32_t        n = fine->op->dofs->owned, m = coarse->op->dofs->owned;
  double              *ones;

  PetscFunctionBegin;
  if (coarse->op->dofs->total == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (descent->injects) {
    for (int32_t i = 0; i < m; i++) to[i] = from[descent->injection[i]];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(PetscMax(n, m), &ones));
  for (int32_t i = 0; i < n; i++) ones[i] = 1;
  for (int pass = 0; pass < 2; pass++) {
    kernels->narrow(n, 1, pass ? ones : from, 1, fine->x);
    PetscCall(SumFacTransferRestrict(descent->transfer, fine->x, coarse->x));
    kernels->widen(m, 1, coarse->x, 1, pass ? ones : to);
  }
  for (int32_t i = 0; i < m; i++) to[i] /= ones[i];
  PetscCall(PetscFree(ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenVector(PC_ChebGMG *mg, Vec fine, Vec coarse)
{
  const PetscScalar *entries;
  PetscScalar       *result;
  double            *values, *next;

  PetscFunctionBegin;
  if (mg->right) PetscCall(VecPointwiseDivide(mg->unscaled, fine, mg->right));
  PetscCall(PetscMalloc1(mg->level->op->dofs->owned, &values));
  PetscCall(VecGetArrayRead(mg->right ? mg->unscaled : fine, &entries));
  SumFacDofsToOwnOrder(mg->level->op->dofs, entries, values);
  PetscCall(VecRestoreArrayRead(mg->right ? mg->unscaled : fine, &entries));
  for (int l = 0; l < mg->levels - 1; l++) {
    PetscCall(PetscMalloc1(mg->level[l + 1].op->dofs->owned, &next));
    PetscCall(Sample(mg, l, values, next));
    PetscCall(PetscFree(values));
    values = next;
  }
  PetscCall(VecGetArrayWrite(coarse, &result));
  PetscCall(PetscArraycpy(result, values, mg->level[mg->levels - 1].op->dofs->owned));
  PetscCall(VecRestoreArrayWrite(coarse, &result));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenNullSpace(PC_ChebGMG *mg, MatNullSpace fine, Mat matrix, PetscErrorCode (*set)(Mat, MatNullSpace))
{
  const Vec   *vectors;
  Vec         *basis;
  PetscBool    constant;
  PetscInt     given, count = 0;
  MatNullSpace coarse;

  PetscFunctionBegin;
  if (!fine) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(fine, &constant, &given, &vectors));
  PetscCall(PetscMalloc1(given + 1, &basis));
  for (PetscInt i = constant ? -1 : 0; i < given; i++) {
    PetscCall(MatCreateVecs(matrix, &basis[count], NULL));
    if (i < 0) PetscCall(VecSet(basis[count], 1));
    else PetscCall(CoarsenVector(mg, vectors[i], basis[count]));
    PetscCall(SumFacOrthonormalize(&count, basis));
  }
  if (count) {
    PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)matrix), PETSC_FALSE, count, basis, &coarse));
    PetscCall(set(matrix, coarse));
    PetscCall(MatNullSpaceDestroy(&coarse));
  }
  while (count > 0) PetscCall(VecDestroy(&basis[--count]));
  PetscCall(PetscFree(basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Constraints on single components leave no block size. The constants of each component then tell them apart. */
static PetscErrorCode MarkComponents(SumFacSpace space, Mat matrix)
{
  Vec          basis[SUMFAC_MAX_COMPONENTS];
  PetscInt     count = 0;
  MatNullSpace near;

  PetscFunctionBegin;
  for (int c = 0; c < space->components; c++) {
    PetscScalar *entries;

    PetscCall(MatCreateVecs(matrix, &basis[count], NULL));
    PetscCall(VecSet(basis[count], 0));
    PetscCall(VecGetArray(basis[count], &entries));
    for (PetscInt p = 0; p < space->patches; p++)
      for (int slot = 0; slot < space->shape[space->patch[p].level]->count; slot++) {
        const int32_t node = space->rows[SumFacSpaceRow(space, p, c, slot)];

        if (node < space->dofs->owned) entries[node] = 1;
      }
    PetscCall(VecRestoreArray(basis[count], &entries));
    PetscCall(SumFacOrthonormalize(&count, basis));
  }
  PetscCall(MatNullSpaceCreate(space->dofs->comm, PETSC_FALSE, count, basis, &near));
  PetscCall(MatSetNearNullSpace(matrix, near));
  PetscCall(MatNullSpaceDestroy(&near));
  while (count > 0) PetscCall(VecDestroy(&basis[--count]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddShift(const SumFacLevel *level, Mat matrix)
{
  PetscScalar *entries;
  Vec          shift;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &shift, NULL));
  PetscCall(VecGetArrayWrite(shift, &entries));
  level->op->kernels->widen(level->op->dofs->owned, 1, level->shift, 1, entries);
  PetscCall(VecRestoreArrayWrite(shift, &entries));
  PetscCall(MatDiagonalSet(matrix, shift, ADD_VALUES));
  PetscCall(VecDestroy(&shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGSetUpCoarse(PC pc)
{
  PC_ChebGMG        *mg    = pc->data;
  const SumFacLevel *level = &mg->level[mg->levels - 1];
  MatNullSpace       nullSpace, near;
  Mat                matrix;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreateMatrix(level->op, false, MATAIJ, &matrix));
  PetscCall(SumFacOperatorAssemble(level->op, false, matrix));
  if (level->shift) PetscCall(AddShift(level, matrix));
  PetscCall(MatGetNullSpace(pc->pmat, &nullSpace));
  if (!nullSpace) PetscCall(MatGetNullSpace(pc->mat, &nullSpace));
  PetscCall(MatGetNearNullSpace(pc->pmat, &near));
  if (!level->shift) PetscCall(CoarsenNullSpace(mg, nullSpace, matrix, MatSetNullSpace));
  PetscCall(CoarsenNullSpace(mg, near, matrix, MatSetNearNullSpace));
  if (!near && level->op->cells && level->op->cells->space->components > level->op->dofs->blockSize && level->op->dofs->total)
    PetscCall(MarkComponents(level->op->cells->space, matrix));
  PetscCall(PCChebGMGGetCoarseKSP(pc, NULL));
  PetscCall(SumFacCoarseSetUp(&mg->coarse, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
