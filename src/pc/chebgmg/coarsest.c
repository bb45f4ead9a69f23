/* Assembles the coarsest level of PCCHEBGMG for the coarse solver, and brings the null spaces of the matrix down to it. */
#include "pc/chebgmg/hierarchy.h"
#include "pc/nullspace.h"
#include "tuning.h"

/* coarse = P^T fine, where P prolongs from level l + 1 to level l. It overwrites x on both levels. */
static PetscErrorCode RestrictValues(const ChebGMGHierarchy *hierarchy, int l, const double fine[], double coarse[])
{
  const SumFacLevel   *from    = &hierarchy->level[l];
  const SumFacLevel   *to      = &hierarchy->level[l + 1];
  const SumFacKernels *kernels = from->op->kernels;

  PetscFunctionBegin;
  kernels->fromDouble(from->op->dofs->owned, 1, fine, 1, from->x);
  PetscCall(SumFacTransferProlongTranspose(hierarchy->coarser[l].transfer, from->x, to->x));
  kernels->toDouble(to->op->dofs->owned, 1, to->x, 1, coarse);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a function from level l to the next: by injection where the coarse nodes are fine nodes, else by a weighted mean, which keeps constants. */
static PetscErrorCode CoarsenFunction(const ChebGMGHierarchy *hierarchy, int l, const double fine[], double coarse[])
{
  const SumFacCoarseOperator *coarser    = &hierarchy->coarser[l];
  const SumFacDofs            fineDofs   = hierarchy->level[l].op->dofs;
  const SumFacDofs            coarseDofs = hierarchy->level[l + 1].op->dofs;
  double                     *ones, *weight;

  PetscFunctionBegin;
  if (coarseDofs->total == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (coarser->injects) {
    for (int32_t i = 0; i < coarseDofs->owned; i++) coarse[i] = fine[coarser->injection[i]];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc2(fineDofs->owned, &ones, coarseDofs->owned, &weight));
  for (int32_t i = 0; i < fineDofs->owned; i++) ones[i] = 1;
  PetscCall(RestrictValues(hierarchy, l, fine, coarse));
  PetscCall(RestrictValues(hierarchy, l, ones, weight));
  for (int32_t i = 0; i < coarseDofs->owned; i++) coarse[i] /= weight[i];
  PetscCall(PetscFree2(ones, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const ChebGMGHierarchy *hierarchy;
  Vec                     inverseScaling; /* of the matrix, on the side of the null space; or NULL */
} NullVectorMap;

/* A null vector v of the matrix is the null vector diag(scaling) v of its operator. */
static PetscErrorCode ApplyScaling(const NullVectorMap *map, double values[])
{
  const int32_t count = map->hierarchy->level[0].op->dofs->owned;
  double       *inverse;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &inverse));
  PetscCall(ChebGMGGatherVector(map->hierarchy, map->inverseScaling, inverse));
  for (int32_t i = 0; i < count; i++) {
    if (inverse[i] != 0) values[i] /= inverse[i];
  }
  PetscCall(PetscFree(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenNullVector(void *ctx, Vec fine, Vec coarsest)
{
  const NullVectorMap    *map       = ctx;
  const ChebGMGHierarchy *hierarchy = map->hierarchy;
  const int               last      = hierarchy->levels - 1;
  PetscScalar            *entries;
  double                 *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(hierarchy->level[0].op->dofs->owned, &values));
  PetscCall(ChebGMGGatherVector(hierarchy, fine, values));
  if (map->inverseScaling) PetscCall(ApplyScaling(map, values));
  for (int l = 0; l < last; l++) {
    double *coarse;

    PetscCall(PetscMalloc1(hierarchy->level[l + 1].op->dofs->owned, &coarse));
    PetscCall(CoarsenFunction(hierarchy, l, values, coarse));
    PetscCall(PetscFree(values));
    values = coarse;
  }
  PetscCall(VecGetArrayWrite(coarsest, &entries));
  PetscCall(PetscArraycpy(entries, values, hierarchy->level[last].op->dofs->owned));
  PetscCall(VecRestoreArrayWrite(coarsest, &entries));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a null space is still one with the shift, which may be zero or lie on another piece of the mesh. */
static PetscErrorCode SurvivesShift(MatNullSpace space, Mat matrix, Vec shift, bool *survives)
{
  const Vec *vectors;
  PetscInt   count;
  Vec        work;

  PetscFunctionBegin;
  *survives = true;
  PetscCall(MatNullSpaceGetVecs(space, NULL, &count, &vectors));
  PetscCall(VecDuplicate(shift, &work));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal ofDiagonal, ofShift;

    PetscCall(MatGetDiagonal(matrix, work));
    PetscCall(VecPointwiseMult(work, work, vectors[i]));
    PetscCall(VecNorm(work, NORM_2, &ofDiagonal));
    PetscCall(VecPointwiseMult(work, shift, vectors[i]));
    PetscCall(VecNorm(work, NORM_2, &ofShift));
    if (ofShift > SUMFAC_NEGLIGIBLE_SHIFT * ofDiagonal) *survives = false;
  }
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the shift of the level to its matrix, and destroys the null space if the shift ends it. */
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

/* Creates the null space that is spanned by the constant of each component. */
static PetscErrorCode CreateComponentConstants(SumFacSpace space, Mat matrix, MatNullSpace *constants)
{
  Vec constant[SUMFAC_MAX_COMPONENTS];

  PetscFunctionBegin;
  for (int c = 0; c < space->components; c++) {
    PetscScalar *entries;

    PetscCall(MatCreateVecs(matrix, &constant[c], NULL));
    PetscCall(VecSet(constant[c], 0));
    PetscCall(VecGetArray(constant[c], &entries));
    for (PetscInt p = 0; p < space->mesh->patches; p++) {
      const int slots = space->lattice[space->mesh->patch[p].depth]->count;

      for (int slot = 0; slot < slots; slot++) {
        const int32_t node = space->index[SumFacSpacePlace(space, p, c, slot)];

        if (node < space->dofs->owned) entries[node] = 1;
      }
    }
    PetscCall(VecRestoreArray(constant[c], &entries));
  }
  PetscCall(SumFacCreateSpan(space->dofs->comm, space->components, constant, constants));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix of the last level, with its shift and its null spaces. */
static PetscErrorCode AssembleCoarsestLevel(PC pc, const ChebGMGHierarchy *hierarchy, Mat *result)
{
  const SumFacLevel *level    = &hierarchy->level[hierarchy->levels - 1];
  const SumFacSpace  space    = SumFacOperatorGetSpace(level->op);
  NullVectorMap      rightMap = {.hierarchy = hierarchy, .inverseScaling = hierarchy->scaling.inverseRight};
  NullVectorMap      leftMap  = {.hierarchy = hierarchy, .inverseScaling = hierarchy->scaling.inverseLeft};
  SumFacNullSpaces   fine, coarse = {0};
  Mat                P, matrix;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreateMatrix(level->op, false, MATAIJ, &matrix));
  PetscCall(SumFacOperatorAssemble(level->op, false, matrix));

  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(SumFacGetNullSpaces(pc, &fine));
  PetscCall(SumFacMapNullSpace(P, fine.right, CoarsenNullVector, &rightMap, matrix, &coarse.right));
  if (level->shift) PetscCall(AddShift(level, matrix, &coarse.right));
  if (coarse.right && !level->op->symmetric) PetscCall(SumFacMapNullSpace(P, fine.left, CoarsenNullVector, &leftMap, matrix, &coarse.left));
  if (fine.near) {
    PetscCall(SumFacMapNullSpace(P, fine.near, CoarsenNullVector, &rightMap, matrix, &coarse.near));
  } else if (space && space->components > level->op->dofs->blockSize) {
    /* Constraints on single components leave no block size, by which algebraic multigrid would tell the components apart. */
    PetscCall(CreateComponentConstants(space, matrix, &coarse.near));
  }
  PetscCall(MatSetNullSpace(matrix, coarse.right));
  PetscCall(MatSetTransposeNullSpace(matrix, coarse.left));
  PetscCall(MatSetNearNullSpace(matrix, coarse.near));
  PetscCall(MatNullSpaceDestroy(&coarse.right));
  PetscCall(MatNullSpaceDestroy(&coarse.left));
  PetscCall(MatNullSpaceDestroy(&coarse.near));
  *result = matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGSetUpCoarseSolver(PC pc, ChebGMGHierarchy *hierarchy)
{
  const SumFacOperator op = hierarchy->level[hierarchy->levels - 1].op;
  /* A factorization stays once it is chosen, since the Jacobians of one problem may be symmetric in some steps only. */
  const bool wantsDirect = !op->symmetric || hierarchy->coarse.direct;
  Mat        matrix;

  PetscFunctionBegin;
  PetscCall(AssembleCoarsestLevel(pc, hierarchy, &matrix));
  PetscCall(SumFacCoarsePrepare(&hierarchy->coarse, pc, CHEBGMG_COARSE_PREFIX, wantsDirect && op->dofs->total < SUMFAC_CHEBGMG_DIRECT_ROWS));
  PetscCall(SumFacCoarseSetUp(&hierarchy->coarse, pc, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
