/* The assembled matrix of the coarsest level, and the null spaces that go with it. */
#include "pc/chebgmg/chebgmg.h"

/* Rows of an unsymmetric matrix. A factorization has an exact transpose, which BoomerAMG lacks, and up to here it costs no more. */
enum {
  DIRECT_BELOW = 500
};

/* From level l to the next. Kept nodes are exact at the vertices; between meshes, a weighted mean keeps constants. */
static PetscErrorCode Sample(PC_ChebGMG *mg, int l, const double from[], double to[])
{
  const SumFacLevel          *fine = &mg->level[l], *coarse = fine + 1;
  const SumFacKernels        *kernels = fine->op->kernels;
  const SumFacCoarseOperator *descent = &mg->descent[l];
  const int32_t               n = fine->op->dofs->owned, m = coarse->op->dofs->owned;
  double                     *ones;

  PetscFunctionBegin;
  if (coarse->op->dofs->total == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (descent->injects) {
    for (int32_t i = 0; i < m; i++) to[i] = from[descent->injection[i]];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(PetscMax(n, m), &ones));
  for (int32_t i = 0; i < n; i++) ones[i] = 1;
  for (int pass = 0; pass < 2; pass++) {
    kernels->fromDouble(n, 1, pass ? ones : from, 1, fine->x);
    PetscCall(SumFacTransferProlongTranspose(descent->transfer, fine->x, coarse->x));
    kernels->toDouble(m, 1, coarse->x, 1, pass ? ones : to);
  }
  for (int32_t i = 0; i < m; i++) to[i] /= ones[i];
  PetscCall(PetscFree(ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PC_ChebGMG *mg;
  Vec         inverseScaling; /* on the side of the null space, or NULL */
} NullVectorMap;

static PetscErrorCode CoarsenVector(void *ctx, Vec fine, Vec coarse)
{
  const NullVectorMap *map = ctx;
  PC_ChebGMG          *mg  = map->mg;
  PetscScalar         *result;
  double              *values, *next;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mg->level->op->dofs->owned, &values));
  PetscCall(ChebGMGGatherVector(mg, fine, values));
  if (map->inverseScaling) {
    PetscCall(PetscMalloc1(mg->level->op->dofs->owned, &next));
    PetscCall(ChebGMGGatherVector(mg, map->inverseScaling, next));
    for (int32_t i = 0; i < mg->level->op->dofs->owned; i++) values[i] /= next[i] != 0 ? next[i] : 1;
    PetscCall(PetscFree(next));
  }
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

static PetscErrorCode CoarsenNullSpace(PC pc, MatNullSpace fine, Vec inverseScaling, Mat matrix, MatNullSpace *coarse)
{
  PetscFunctionBegin;
  PetscCall(SumFacMapNullSpace(pc->pmat, fine, CoarsenVector, &(NullVectorMap){.mg = pc->data, .inverseScaling = inverseScaling}, matrix, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a null space is still one with the shift, which may be zero or lie on another piece of the mesh. */
static PetscErrorCode SurvivesShift(MatNullSpace space, Mat matrix, Vec shift, bool *survives)
{
  const Vec *vectors;
  PetscInt   count;
  PetscReal  size, shifted;
  Vec        work;

  PetscFunctionBegin;
  *survives = true;
  PetscCall(MatNullSpaceGetVecs(space, NULL, &count, &vectors));
  PetscCall(VecDuplicate(shift, &work));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(MatGetDiagonal(matrix, work));
    PetscCall(VecPointwiseMult(work, work, vectors[i]));
    PetscCall(VecNorm(work, NORM_2, &size));
    PetscCall(VecPointwiseMult(work, shift, vectors[i]));
    PetscCall(VecNorm(work, NORM_2, &shifted));
    *survives = *survives && shifted <= 1e-12 * size;
  }
  PetscCall(VecDestroy(&work));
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
    for (PetscInt p = 0; p < space->mesh->patches; p++)
      for (int slot = 0; slot < space->lattice[space->mesh->patch[p].depth]->count; slot++) {
        const int32_t node = space->index[SumFacSpacePlace(space, p, c, slot)];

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

/* Drops the null space if the shift ends it. */
static PetscErrorCode AddShift(const SumFacLevel *level, Mat matrix, MatNullSpace *nullSpace)
{
  PetscScalar *entries;
  Vec          shift;
  bool         survives = false;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &shift, NULL));
  PetscCall(VecGetArrayWrite(shift, &entries));
  level->op->kernels->toDouble(level->op->dofs->owned, 1, level->shift, 1, entries);
  PetscCall(VecRestoreArrayWrite(shift, &entries));
  if (*nullSpace) PetscCall(SurvivesShift(*nullSpace, matrix, shift, &survives));
  if (!survives) PetscCall(MatNullSpaceDestroy(nullSpace));
  PetscCall(MatDiagonalSet(matrix, shift, ADD_VALUES));
  PetscCall(VecDestroy(&shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGSetUpCoarse(PC pc)
{
  PC_ChebGMG        *mg    = pc->data;
  const SumFacLevel *level = &mg->level[mg->levels - 1];
  SumFacNullSpaces   fine, coarse = {NULL, NULL, NULL};
  Mat                matrix;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreateMatrix(level->op, false, MATAIJ, &matrix));
  PetscCall(SumFacOperatorAssemble(level->op, false, matrix));
  PetscCall(SumFacGetNullSpaces(pc, &fine));
  PetscCall(CoarsenNullSpace(pc, fine.right, mg->scaling.right, matrix, &coarse.right));
  if (level->shift) PetscCall(AddShift(level, matrix, &coarse.right));
  if (coarse.right && !level->op->symmetric) PetscCall(CoarsenNullSpace(pc, fine.left, mg->scaling.left, matrix, &coarse.left));
  PetscCall(CoarsenNullSpace(pc, fine.near, mg->scaling.right, matrix, &coarse.near));
  PetscCall(MatSetNullSpace(matrix, coarse.right));
  PetscCall(MatSetTransposeNullSpace(matrix, coarse.left));
  PetscCall(MatSetNearNullSpace(matrix, coarse.near));
  PetscCall(MatNullSpaceDestroy(&coarse.right));
  PetscCall(MatNullSpaceDestroy(&coarse.left));
  PetscCall(MatNullSpaceDestroy(&coarse.near));
  if (!fine.near && level->op->coefficients && level->op->coefficients->space->components > level->op->dofs->blockSize && level->op->dofs->total)
    PetscCall(MarkComponents(level->op->coefficients->space, matrix));
  PetscCall(
    SumFacCoarsePrepare(&mg->coarse, pc, "chebgmg_coarse_", (mg->coarse.direct || !level->op->symmetric) && level->op->dofs->total < DIRECT_BELOW));
  PetscCall(SumFacCoarseSetUp(&mg->coarse, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
