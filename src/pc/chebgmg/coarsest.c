/* Sets up the solver of the coarsest level of PCCHEBGMG: factors the level, or assembles it and brings the null spaces of the matrix down to it. */
#include "pc/chebgmg/hierarchy.h"
#include "pc/cellrows.h"
#include "pc/chebgmg/rigid.h"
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

/* Takes a function from level `first` to the last one, and frees it. */
static PetscErrorCode CoarsenToLastLevel(const ChebGMGHierarchy *hierarchy, int first, double values[], Vec coarsest)
{
  const int    last = hierarchy->levels - 1;
  PetscScalar *entries;

  PetscFunctionBegin;
  for (int l = first; l < last; l++) {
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
  double                 *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(hierarchy->level[0].op->dofs->owned, &values));
  PetscCall(ChebGMGGatherVector(hierarchy, fine, values));
  if (map->inverseScaling) PetscCall(ApplyScaling(map, values));
  PetscCall(CoarsenToLastLevel(hierarchy, 0, values, coarsest));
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

PetscErrorCode ChebGMGKeptCoarsestReset(ChebGMGKeptCoarsest *kept)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&kept->matrix));
  PetscCall(SumFacCholeskyDestroy(&kept->cholesky));
  PetscCall(SumFacSpaceDestroy(&kept->space));
  kept->analysed = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The space of the unknowns of the last level, if they are continuous. Those of a low-order level are the finest. */
static SumFacSpace GetCoarsestSpace(const ChebGMGHierarchy *hierarchy)
{
  const int         l     = hierarchy->coarsening == PC_CHEBGMG_LOW_ORDER ? 0 : hierarchy->levels - 1;
  const SumFacSpace space = SumFacOperatorGetSpace(hierarchy->level[l].op);

  return space && space->continuous ? space : NULL;
}

/* The last level whose mesh has a geometry. The meshes below it are halved from it. */
static int FindLastMappedLevel(const ChebGMGHierarchy *hierarchy)
{
  for (int l = hierarchy->levels - 1; l > 0; l--) {
    const SumFacSpace space = SumFacOperatorGetSpace(hierarchy->level[l].op);

    if (space && space->mesh->mapping.getCellMap) return l;
  }
  return 0;
}

/* The translations of a system, and its rotations if they take no energy. */
static PetscErrorCode CreateRigidMotions(PC pc, const ChebGMGHierarchy *hierarchy, Mat matrix, MatNullSpace *motions)
{
  const int         mapped = FindLastMappedLevel(hierarchy);
  const SumFacSpace space  = SumFacOperatorGetSpace(hierarchy->level[mapped].op);
  Vec               vector[CHEBGMG_MAX_RIGID_MOTIONS];
  double           *values[CHEBGMG_MAX_RIGID_MOTIONS];
  int               count;

  PetscFunctionBegin;
  PetscCall(ChebGMGComputeRigidMotions(hierarchy->level[mapped].op, &count, values));
  PetscCall(PetscInfo(pc, "Choosing %d translations and %d rotations as the near-null space\n", space->components, count - space->components));
  for (int i = 0; i < count; i++) {
    PetscCall(MatCreateVecs(matrix, &vector[i], NULL));
    PetscCall(CoarsenToLastLevel(hierarchy, mapped, values[i], vector[i]));
  }
  PetscCall(SumFacCreateSpan(space->dofs->comm, count, vector, motions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of the last level, in the matrix of the last set-up if that has their pattern. */
static PetscErrorCode AssembleEntries(ChebGMGHierarchy *hierarchy, Mat *matrix)
{
  const SumFacOperator op   = hierarchy->level[hierarchy->levels - 1].op;
  ChebGMGKeptCoarsest *kept = &hierarchy->kept;

  PetscFunctionBegin;
  if (kept->space && kept->space == SumFacOperatorGetSpace(op)) {
    if (!kept->matrix) PetscCall(SumFacSpaceCreateMatrix(kept->space, &kept->matrix));
    *matrix = kept->matrix;
    PetscCall(PetscObjectReference((PetscObject)*matrix));
  } else {
    PetscCall(SumFacOperatorCreateMatrix(op, false, MATAIJ, matrix));
  }
  PetscCall(SumFacOperatorAssemble(op, false, *matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix of the last level, with its shift and its null spaces. */
static PetscErrorCode AssembleCoarsestLevel(PC pc, ChebGMGHierarchy *hierarchy, Mat *result)
{
  const SumFacLevel *level    = &hierarchy->level[hierarchy->levels - 1];
  const SumFacSpace  space    = GetCoarsestSpace(hierarchy);
  NullVectorMap      rightMap = {.hierarchy = hierarchy, .inverseScaling = hierarchy->scaling.inverseRight};
  NullVectorMap      leftMap  = {.hierarchy = hierarchy, .inverseScaling = hierarchy->scaling.inverseLeft};
  SumFacNullSpaces   fine, coarse = {0};
  Mat                P, matrix;

  PetscFunctionBegin;
  PetscCall(AssembleEntries(hierarchy, &matrix));

  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(SumFacGetNullSpaces(pc, &fine));
  PetscCall(SumFacMapNullSpace(P, fine.right, CoarsenNullVector, &rightMap, matrix, &coarse.right));
  if (level->shift) PetscCall(AddShift(level, matrix, &coarse.right));
  if (coarse.right && !level->op->symmetric) PetscCall(SumFacMapNullSpace(P, fine.left, CoarsenNullVector, &leftMap, matrix, &coarse.left));
  if (fine.near) PetscCall(SumFacMapNullSpace(P, fine.near, CoarsenNullVector, &rightMap, matrix, &coarse.near));
  else if (space && space->components > 1) PetscCall(CreateRigidMotions(pc, hierarchy, matrix, &coarse.near));
  PetscCall(MatSetNullSpace(matrix, coarse.right));
  PetscCall(MatSetTransposeNullSpace(matrix, coarse.left));
  PetscCall(MatSetNearNullSpace(matrix, coarse.near));
  PetscCall(MatNullSpaceDestroy(&coarse.right));
  PetscCall(MatNullSpaceDestroy(&coarse.left));
  PetscCall(MatNullSpaceDestroy(&coarse.near));
  *result = matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills hierarchy->kept.cholesky, unless algebraic multigrid is faster. */
static PetscErrorCode AnalyseFactorization(PC pc, ChebGMGHierarchy *hierarchy)
{
  ChebGMGKeptCoarsest *kept     = &hierarchy->kept;
  const SumFacMesh     mapped   = SumFacOperatorGetSpace(hierarchy->level[FindLastMappedLevel(hierarchy)].op)->mesh;
  const bool           isSystem = kept->space->components > 1;
  const double         rows     = (double)kept->space->dofs->total;
  double               mostFlops;
  PetscMPIInt          ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(kept->space->dofs->comm, &ranks));
  mostFlops      = (isSystem ? SUMFAC_COARSE_FACTOR_FLOPS_PER_ROW_OF_SYSTEM : SUMFAC_COARSE_FACTOR_FLOPS_PER_ROW) * rows / ranks;
  kept->analysed = true;
  if (hierarchy->factoredDegree > 0) mostFlops = PETSC_MAX_REAL / (2 * ranks); /* the plan has counted them */
  else if (rows > (isSystem ? SUMFAC_COARSE_MOST_FACTORED_ROWS_OF_SYSTEM : SUMFAC_COARSE_MOST_FACTORED_ROWS)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacCholeskyCreate(kept->space, mapped, mostFlops, &kept->cholesky));
  if (kept->cholesky) {
    PetscCall(PetscInfo(pc, "Choosing a Cholesky factorization as the default coarse solver, since it takes only %.3g flops\n",
                        SumFacCholeskyGetCost(kept->cholesky).flops));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGMayFactor(PC pc, const ChebGMGHierarchy *hierarchy, SumFacOperator op, bool *may)
{
  SumFacNullSpaces nullSpaces;
  bool             wantsKSP;

  PetscFunctionBegin;
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  PetscCall(SumFacCoarseIsWanted(&hierarchy->coarse, pc, CHEBGMG_COARSE_PREFIX, &wantsKSP));
  *may = op->symmetric && !nullSpaces.right && !wantsKSP;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool ChebGMGCanFactorUnsymmetric(SumFacOperator op)
{
  const SumFacSpace space = SumFacOperatorGetSpace(op);

  return op->dofs->total <= (space && space->dim == 2 ? SUMFAC_COARSE_MOST_LU_ROWS_2D : SUMFAC_COARSE_MOST_LU_ROWS_3D);
}

static PetscErrorCode SetUpCoarseKSP(PC pc, ChebGMGHierarchy *hierarchy)
{
  const SumFacOperator op = hierarchy->level[hierarchy->levels - 1].op;
  /* PETSc's factorization stays once it is chosen, since the Jacobians of one problem may be symmetric in some steps only. */
  const bool wantsDirect = !op->symmetric || hierarchy->coarse.direct;
  const bool direct      = hierarchy->endsAtAdvection || (wantsDirect && op->dofs->total < SUMFAC_CHEBGMG_DIRECT_ROWS);
  bool       setByUser;
  Mat        matrix;

  PetscFunctionBegin;
  PetscCall(AssembleCoarsestLevel(pc, hierarchy, &matrix));
  PetscCall(SumFacCoarseIsWanted(&hierarchy->coarse, pc, CHEBGMG_COARSE_PREFIX, &setByUser));
  if (hierarchy->endsAtAdvection && !setByUser) PetscCall(SumFacCoarseForgetMultigrid(&hierarchy->coarse));
  PetscCall(SumFacCoarsePrepare(&hierarchy->coarse, pc, CHEBGMG_COARSE_PREFIX, direct));
  PetscCall(SumFacCoarseSetUp(&hierarchy->coarse, pc, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGSetUpCoarseSolver(PC pc, ChebGMGHierarchy *hierarchy)
{
  const SumFacLevel   *level     = &hierarchy->level[hierarchy->levels - 1];
  const SumFacSpace    space     = GetCoarsestSpace(hierarchy);
  ChebGMGKeptCoarsest *kept      = &hierarchy->kept;
  bool                 mayFactor = false;

  PetscFunctionBegin;
  if (kept->space != space) {
    PetscCall(ChebGMGKeptCoarsestReset(kept));
    if (space) kept->space = SumFacSpaceReference(space);
  }
  if (space) PetscCall(ChebGMGMayFactor(pc, hierarchy, level->op, &mayFactor));
  if (mayFactor && !kept->analysed) PetscCall(AnalyseFactorization(pc, hierarchy));
  if (mayFactor && kept->cholesky) {
    PetscCall(SumFacCholeskyFactor(kept->cholesky, level->op, level->shift,
                                   hierarchy->factoredDegree > 0 ? SUMFAC_COARSE_LEAST_PIVOT_IF_THIN : SUMFAC_COARSE_LEAST_PIVOT));
    hierarchy->factorization = kept->cholesky;
  } else {
    PetscCall(SetUpCoarseKSP(pc, hierarchy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
