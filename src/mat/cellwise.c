/* The operator that is a sum of dense blocks on single cells. It holds terms on faces, and is only ever added to an operator on cells. */
#include "mat/cellwise.h"
#include "tuning.h"

enum {
  MAX_NODES = SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL /* of a cell, with all components */
};

/* A dense matrix on some nodes of one cell. */
typedef struct {
  PetscInt patch;
  int      cell;   /* in the patch */
  int      count;  /* of its nodes */
  int     *node;   /* each as component * (nodes of a cell) + lexicographic node */
  int32_t *index;  /* each as a local node of the space */
  double  *matrix; /* [row][column] */
} Block;

typedef struct {
  SumFacSpace space;
  SumFacHalo  halo;
  size_t      blocks, capacity;
  Block      *block;
  bool        hasUnsymmetricBlock;
} Cellwise;

/* The address of a local node, which is either owned or in the halo. */
static void *LocateNode(const SumFacArray *array, size_t realSize, int32_t index)
{
  if (index < array->split) return SumFacAdvance(array->owned, realSize * index);
  return SumFacAdvance(array->halo, realSize * (index - array->split));
}

/* y += block x, on arrays of either precision. */
static void ApplyBlock(const Block *block, size_t realSize, bool transpose, const SumFacArray *x, const SumFacArray *y)
{
  const ptrdiff_t n          = block->count;
  const ptrdiff_t rowStep    = transpose ? 1 : n;
  const ptrdiff_t columnStep = transpose ? n : 1;
  double          in[MAX_NODES];

  for (int j = 0; j < n; j++) {
    const void *from = LocateNode(x, realSize, block->index[j]);

    if (realSize == sizeof(double)) in[j] = *(const double *)from;
    else in[j] = *(const float *)from;
  }
  for (int i = 0; i < n; i++) {
    void  *to  = LocateNode(y, realSize, block->index[i]);
    double sum = 0;

    for (int j = 0; j < n; j++) sum += block->matrix[i * rowStep + j * columnStep] * in[j];
    if (realSize == sizeof(double)) *(double *)to += sum;
    else *(float *)to += (float)sum;
  }
}

/* A sum asks its summands only for the plain product. */
static PetscErrorCode Apply_Cellwise(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  Cellwise   *cellwise = op->data;
  SumFacArray x, y;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Cell matrices have no fused update");
  PetscCall(SumFacHaloReadBegin(&cellwise->halo, update->x, &x));
  PetscCall(SumFacHaloAddOpen(&cellwise->halo, update->y, &y));
  PetscCall(PetscMemzero(update->y, op->kernels->realSize * op->dofs->owned));
  PetscCall(SumFacHaloReadEnd(&cellwise->halo));
  for (size_t b = 0; b < cellwise->blocks; b++) ApplyBlock(&cellwise->block[b], op->kernels->realSize, transpose, &x, &y);
  PetscCall(SumFacHaloAddBegin(&cellwise->halo));
  PetscCall(SumFacHaloAddEnd(&cellwise->halo, update->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_Cellwise(SumFacOperator op, double diagonal[])
{
  const Cellwise *cellwise = op->data;
  double         *local;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(op->dofs), &local));
  for (size_t b = 0; b < cellwise->blocks; b++) {
    const Block *block = &cellwise->block[b];

    /* On a periodic mesh, two nodes of a cell may be the same unknown. */
    for (ptrdiff_t i = 0; i < block->count; i++)
      for (int j = 0; j < block->count; j++)
        if (block->index[i] == block->index[j]) local[block->index[i]] += block->matrix[i * block->count + j];
  }
  PetscCall(SumFacDofsAddGhosts(op->dofs, local));
  PetscCall(PetscArraycpy(diagonal, local, op->dofs->owned));
  PetscCall(PetscFree(local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries_Cellwise(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Cellwise *cellwise = op->data;
  SumFacAssembly  assembly = {.global = global, .target = target};

  PetscFunctionBegin;
  for (size_t b = 0; b < cellwise->blocks; b++) {
    const Block *block = &cellwise->block[b];

    PetscCall(SumFacAssemblyAdd(&assembly, 0, block->count, block->index, values ? block->matrix : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks are like mass matrices on faces, so their diagonal stands for them. */
static PetscErrorCode AddLowOrder_Cellwise(SumFacOperator op, const PetscInt global[], Mat target)
{
  double *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(op->dofs->owned, &diagonal));
  PetscCall(GetDiagonal_Cellwise(op, diagonal));
  for (int32_t i = 0; i < op->dofs->owned; i++) PetscCall(MatSetValue(target, global[i], global[i], diagonal[i], ADD_VALUES));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy_Cellwise(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Cellwise *cellwise = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacCellwiseCreate(cellwise->space, kernels, copy));
  for (size_t b = 0; b < cellwise->blocks; b++) {
    const Block *block = &cellwise->block[b];

    PetscCall(SumFacCellwiseAdd(*copy, block->patch, block->cell, block->count, block->node, scale, block->matrix));
  }
  (*copy)->symmetric = op->symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the coarse cell that holds a block, and tabulates its basis at the nodes of the fine cell, direction by direction. */
static int TabulateCoarseCell(SumFacSpace fine, SumFacSpace coarse, const Block *block, SumFacTable table[3])
{
  const int  depth  = fine->mesh->patch[block->patch].depth;
  const bool halved = coarse->mesh->patch[block->patch].depth < depth;
  int        parent = block->cell;
  int        child  = 0;

  if (halved) parent = SumFacParentInPatch(fine->dim, depth, block->cell, &child);
  for (int d = 0; d < fine->dim; d++) {
    const double start     = (child & (1 << d)) ? 0.5 : 0;
    SumFacRule   fineNodes = fine->nodes;

    if (halved) fineNodes = SumFacRuleWithin(&fine->nodes, start, 0.5);
    SumFacTabulate(&coarse->nodes, &fineNodes, &table[d]);
  }
  return parent;
}

/* The basis function of a coarse node at a fine node. Both are numbered like Block.node. */
static double EvaluateCoarseBasis(SumFacSpace fine, SumFacSpace coarse, const SumFacTable table[3], int coarseNode, int fineNode)
{
  const int coarseNodes = SumFacCellNodes(coarse);
  const int fineNodes   = SumFacCellNodes(fine);
  int       coarseAt[3], fineAt[3];
  double    value = 1;

  if (coarseNode / coarseNodes != fineNode / fineNodes) return 0; /* different components */
  SumFacDigits(fine->dim, coarse->nodes.n, coarseNode % coarseNodes, coarseAt);
  SumFacDigits(fine->dim, fine->nodes.n, fineNode % fineNodes, fineAt);
  for (int d = 0; d < fine->dim; d++) value *= table[d].value[fineAt[d] * coarse->nodes.n + coarseAt[d]];
  return value;
}

/* matrix = basis block basis^T, where `basis` is [coarse node][node of the block] and `matrix` starts as zeros. */
static void ProjectBlock(const Block *block, ptrdiff_t coarseCount, const double basis[], double matrix[])
{
  const ptrdiff_t n = block->count;
  double          column[MAX_NODES]; /* of block basis^T */

  for (ptrdiff_t j = 0; j < coarseCount; j++) {
    for (ptrdiff_t i = 0; i < n; i++) {
      column[i] = 0;
      for (ptrdiff_t k = 0; k < n; k++) column[i] += block->matrix[i * n + k] * basis[j * n + k];
    }
    for (ptrdiff_t i = 0; i < coarseCount; i++)
      for (ptrdiff_t k = 0; k < n; k++) matrix[i * coarseCount + j] += basis[i * n + k] * column[k];
  }
}

/* Adds the Galerkin product of a block to the coarse operator. Coarse nodes whose function vanishes on the whole block are left out. */
static PetscErrorCode AddCoarsenedBlock(SumFacSpace fine, const Block *block, SumFacOperator coarseOp)
{
  const SumFacSpace coarse      = ((Cellwise *)coarseOp->data)->space;
  const int         coarseNodes = SumFacCellNodes(coarse) * coarse->components;
  const ptrdiff_t   n           = block->count;
  SumFacTable       table[3];
  const int         parent = TabulateCoarseCell(fine, coarse, block, table);
  int               keptNode[MAX_NODES];
  int               kept = 0;
  double           *basis, *matrix;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(coarseNodes * n, &basis, (size_t)coarseNodes * coarseNodes, &matrix));
  for (int node = 0; node < coarseNodes; node++) {
    double *row      = basis + kept * n;
    bool    vanishes = true;

    for (int i = 0; i < n; i++) {
      row[i] = EvaluateCoarseBasis(fine, coarse, table, node, block->node[i]);
      if (fabs(row[i]) > SUMFAC_BLOCK_ROUNDOFF) vanishes = false;
    }
    if (!vanishes) keptNode[kept++] = node;
  }
  ProjectBlock(block, kept, basis, matrix);
  PetscCall(SumFacCellwiseAdd(coarseOp, block->patch, parent, kept, keptNode, 1, matrix));
  PetscCall(PetscFree2(basis, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen_Cellwise(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse)
{
  const Cellwise    *cellwise = op->data;
  SumFacCoarseSpace *coarser;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceGetCoarser(cellwise->space, how, &coarser));
  *coarse = (SumFacCoarseOperator){.injects = true, .injection = coarser->injection};
  if (!coarser->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetTransfer(cellwise->space, coarser, op->kernels, &coarse->transfer));
  PetscCall(SumFacCellwiseCreate(coarser->space, op->kernels, &coarse->op));
  for (size_t b = 0; b < cellwise->blocks; b++) PetscCall(AddCoarsenedBlock(cellwise->space, &cellwise->block[b], coarse->op));
  coarse->op->symmetric = op->symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool BlocksAreEqual(const Block *a, const Block *b)
{
  if (a->count != b->count) return false;
  for (int i = 0; i < a->count; i++)
    if (a->index[i] != b->index[i]) return false;
  for (int i = 0; i < a->count * a->count; i++)
    if (a->matrix[i] != b->matrix[i]) return false;
  return true;
}

static bool Equals_Cellwise(SumFacOperator op, SumFacOperator other)
{
  const Cellwise *ours   = op->data;
  const Cellwise *theirs = other->data;

  if (ours->blocks != theirs->blocks) return false;
  for (size_t b = 0; b < ours->blocks; b++)
    if (!BlocksAreEqual(&ours->block[b], &theirs->block[b])) return false;
  return true;
}

static PetscErrorCode View_Cellwise(SumFacOperator op, PetscViewer viewer)
{
  const Cellwise *cellwise = op->data;
  PetscInt64      blocks   = (PetscInt64)cellwise->blocks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &blocks, 1, MPIU_INT64, MPI_SUM, op->dofs->comm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt64_FMT " dense blocks\n", blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Cellwise(SumFacOperator op)
{
  Cellwise *cellwise = op->data;

  PetscFunctionBegin;
  for (size_t b = 0; b < cellwise->blocks; b++) {
    Block *block = &cellwise->block[b];

    PetscCall(PetscFree3(block->matrix, block->node, block->index));
  }
  PetscCall(PetscFree(cellwise->block));
  PetscCall(SumFacHaloDestroy(&cellwise->halo));
  PetscCall(SumFacSpaceDestroy(&cellwise->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps cellwiseOps = {.name        = "cell matrices",
                                              .apply       = Apply_Cellwise,
                                              .diagonal    = GetDiagonal_Cellwise,
                                              .entries     = AddEntries_Cellwise,
                                              .copy        = Copy_Cellwise,
                                              .coarsen     = Coarsen_Cellwise,
                                              .addLowOrder = AddLowOrder_Cellwise,
                                              .equals      = Equals_Cellwise,
                                              .view        = View_Cellwise,
                                              .destroy     = Destroy_Cellwise};

PetscErrorCode SumFacCellwiseCreate(SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op)
{
  Cellwise *cellwise;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&cellwiseOps, space->dofs, kernels, sizeof(Cellwise), op));
  cellwise        = (*op)->data;
  cellwise->space = SumFacSpaceReference(space);
  PetscCall(SumFacHaloCreate(space->dofs, kernels, 0, &cellwise->halo));
  (*op)->degree = space->nodes.n - 1;
  (*op)->mass   = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsSymmetric(ptrdiff_t n, const double matrix[])
{
  double largestEntry      = 0;
  double largestDifference = 0;

  for (ptrdiff_t i = 0; i < n; i++)
    for (ptrdiff_t j = 0; j < n; j++) {
      largestEntry      = PetscMax(largestEntry, fabs(matrix[i * n + j]));
      largestDifference = PetscMax(largestDifference, fabs(matrix[i * n + j] - matrix[j * n + i]));
    }
  return largestDifference <= SUMFAC_BLOCK_ROUNDOFF * largestEntry;
}

PetscErrorCode SumFacCellwiseAdd(SumFacOperator op, PetscInt patch, int cell, int count, const int node[], double scale, const double matrix[])
{
  Cellwise    *cellwise = op->data;
  const size_t entries  = (size_t)count * count;
  int32_t      indexOfCellNode[MAX_NODES];
  Block       *block;

  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(Block), cellwise->blocks + 1, &cellwise->capacity, &cellwise->block));
  block  = &cellwise->block[cellwise->blocks++];
  *block = (Block){.patch = patch, .cell = cell, .count = count};
  PetscCall(PetscMalloc3(entries, &block->matrix, count, &block->node, count, &block->index));
  SumFacSpaceGetCellNodes(cellwise->space, patch, cell, indexOfCellNode);
  for (int i = 0; i < count; i++) {
    block->node[i]  = node[i];
    block->index[i] = indexOfCellNode[node[i]];
  }
  for (size_t i = 0; i < entries; i++) block->matrix[i] = scale * matrix[i];
  if (!IsSymmetric(count, matrix)) cellwise->hasUnsymmetricBlock = true;
  op->flops += 2.0 * (double)entries;
  op->bytes += (double)(entries * sizeof(double) + count * sizeof(int32_t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCellwiseFinish(SumFacOperator op)
{
  Cellwise *cellwise = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &cellwise->hasUnsymmetricBlock));
  op->symmetric = !cellwise->hasUnsymmetricBlock;
  PetscFunctionReturn(PETSC_SUCCESS);
}
