/* The operator that is a sum of dense blocks on single cells. It holds terms on faces, and is only ever added to an operator on cells. */
#include "mat/cellwise.h"
#include "tuning.h"

enum {
  MAX_NODES = SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL /* of a cell, with all components */
};

/* The rows or the columns of a block. */
typedef struct {
  int      count;
  int     *node;  /* each as component * (unknowns of a cell) + lexicographic node or mode */
  int32_t *index; /* each as a local node of the space, or void */
} Side;

/* A dense matrix on some nodes of one cell. On a single space, its rows and columns are the same nodes. */
typedef struct {
  PetscInt patch;
  int      cell; /* in the patch */
  Side     rows, columns;
  double  *matrix; /* [row][column] */
} Block;

typedef struct {
  SumFacSpace space, trialSpace;
  SumFacHalo  halo, trialHalo;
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
  const Side     *from       = transpose ? &block->rows : &block->columns;
  const Side     *to         = transpose ? &block->columns : &block->rows;
  const ptrdiff_t rowStep    = transpose ? 1 : block->columns.count;
  const ptrdiff_t columnStep = transpose ? block->columns.count : 1;
  double          in[MAX_NODES];

  for (int j = 0; j < from->count; j++) {
    if (from->index[j] == SUMFAC_VOID) in[j] = 0;
    else if (realSize == sizeof(double)) in[j] = *(const double *)LocateNode(x, realSize, from->index[j]);
    else in[j] = *(const float *)LocateNode(x, realSize, from->index[j]);
  }
  for (int i = 0; i < to->count; i++) {
    double sum = 0;

    if (to->index[i] == SUMFAC_VOID) continue;
    for (int j = 0; j < from->count; j++) sum += block->matrix[i * rowStep + j * columnStep] * in[j];
    if (realSize == sizeof(double)) *(double *)LocateNode(y, realSize, to->index[i]) += sum;
    else *(float *)LocateNode(y, realSize, to->index[i]) += (float)sum;
  }
}

/* A sum asks its summands only for the plain product. */
static PetscErrorCode Apply_Cellwise(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  Cellwise   *cellwise = op->data;
  SumFacHalo *from     = transpose ? &cellwise->halo : &cellwise->trialHalo;
  SumFacHalo *to       = transpose ? &cellwise->trialHalo : &cellwise->halo;
  SumFacArray x, y;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, op->dofs->comm, PETSC_ERR_SUP,
             "A block that has only terms on the boundary cannot be smoothed: use another preconditioner for it");
  PetscCall(SumFacHaloReadBegin(from, update->x, &x));
  PetscCall(SumFacHaloAddOpen(to, update->y, &y));
  PetscCall(PetscMemzero(update->y, op->kernels->realSize * to->dofs->owned));
  PetscCall(SumFacHaloReadEnd(from));
  for (size_t b = 0; b < cellwise->blocks; b++) ApplyBlock(&cellwise->block[b], op->kernels->realSize, transpose, &x, &y);
  PetscCall(SumFacHaloAddBegin(to));
  PetscCall(SumFacHaloAddEnd(to, update->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_Cellwise(SumFacOperator op, double diagonal[])
{
  const Cellwise *cellwise = op->data;
  double         *local;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(op->dofs), &local));
  for (size_t b = 0; b < cellwise->blocks; b++) {
    const Block   *block = &cellwise->block[b];
    const int32_t *row   = block->rows.index;

    /* On a periodic mesh, two nodes of a cell may be the same unknown. */
    for (ptrdiff_t i = 0; i < block->rows.count; i++)
      for (int j = 0; j < block->columns.count; j++)
        if (row[i] == block->columns.index[j] && row[i] != SUMFAC_VOID) local[row[i]] += block->matrix[i * block->columns.count + j];
  }
  PetscCall(SumFacDofsAddGhosts(op->dofs, local));
  PetscCall(PetscArraycpy(diagonal, local, op->dofs->owned));
  PetscCall(PetscFree(local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries_Cellwise(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Cellwise *cellwise = op->data;
  SumFacAssembly  assembly = {.global = global, .globalColumn = SumFacColumnIndices(op, global), .target = target};

  PetscFunctionBegin;
  for (size_t b = 0; b < cellwise->blocks; b++) {
    const Block           *block  = &cellwise->block[b];
    const SumFacCellMatrix matrix = {.rows    = block->rows.count,
                                     .columns = block->columns.count,
                                     .row     = block->rows.index,
                                     .column  = block->columns.index,
                                     .entry   = values ? block->matrix : NULL};

    PetscCall(SumFacAssemblyAddBetween(&assembly, &matrix));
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
  PetscCall(SumFacCellwiseCreateBetween(cellwise->space, cellwise->trialSpace, kernels, copy));
  for (size_t b = 0; b < cellwise->blocks; b++) {
    const Block            *block   = &cellwise->block[b];
    const SumFacCellNodeSet rows    = {.count = block->rows.count, .node = block->rows.node};
    const SumFacCellNodeSet columns = {.count = block->columns.count, .node = block->columns.node};

    PetscCall(SumFacCellwiseAddBetween(*copy, block->patch, block->cell, rows, columns, scale, block->matrix));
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

/* The basis function of a coarse node at a fine node. Both are numbered like Side.node. */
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
  const ptrdiff_t n = block->rows.count;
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
  const ptrdiff_t   n           = block->rows.count;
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
      row[i] = EvaluateCoarseBasis(fine, coarse, table, node, block->rows.node[i]);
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
  *coarse = (SumFacCoarseOperator){0};
  if (!cellwise->space->continuous) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetCoarser(cellwise->space, how, &coarser));
  *coarse = (SumFacCoarseOperator){.injects = true, .injection = coarser->injection};
  if (!coarser->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetTransfer(cellwise->space, coarser, op->kernels, &coarse->transfer));
  PetscCall(SumFacCellwiseCreate(coarser->space, op->kernels, &coarse->op));
  for (size_t b = 0; b < cellwise->blocks; b++) PetscCall(AddCoarsenedBlock(cellwise->space, &cellwise->block[b], coarse->op));
  coarse->op->symmetric = op->symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool SidesAreEqual(const Side *a, const Side *b)
{
  if (a->count != b->count) return false;
  for (int i = 0; i < a->count; i++)
    if (a->index[i] != b->index[i]) return false;
  return true;
}

static bool BlocksAreEqual(const Block *a, const Block *b)
{
  if (!SidesAreEqual(&a->rows, &b->rows) || !SidesAreEqual(&a->columns, &b->columns)) return false;
  for (int i = 0; i < a->rows.count * a->columns.count; i++)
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

    PetscCall(PetscFree5(block->matrix, block->rows.node, block->rows.index, block->columns.node, block->columns.index));
  }
  PetscCall(PetscFree(cellwise->block));
  PetscCall(SumFacHaloDestroy(&cellwise->halo));
  PetscCall(SumFacHaloDestroy(&cellwise->trialHalo));
  PetscCall(SumFacSpaceDestroy(&cellwise->space));
  PetscCall(SumFacSpaceDestroy(&cellwise->trialSpace));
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

PetscErrorCode SumFacCellwiseCreateBetween(SumFacSpace test, SumFacSpace trial, const SumFacKernels *kernels, SumFacOperator *op)
{
  Cellwise *cellwise;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&cellwiseOps, test->dofs, kernels, sizeof(Cellwise), op));
  PetscCall(SumFacOperatorSetColumnDofs(*op, trial->dofs));
  cellwise                      = (*op)->data;
  cellwise->space               = SumFacSpaceReference(test);
  cellwise->trialSpace          = SumFacSpaceReference(trial);
  cellwise->hasUnsymmetricBlock = test != trial;
  PetscCall(SumFacHaloCreate(test->dofs, kernels, 0, &cellwise->halo));
  PetscCall(SumFacHaloCreate(trial->dofs, kernels, 0, &cellwise->trialHalo));
  (*op)->degree = test->nodes.n - 1;
  (*op)->mass   = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCellwiseCreate(SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op)
{
  PetscFunctionBegin;
  PetscCall(SumFacCellwiseCreateBetween(space, space, kernels, op));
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

/* The side has its arrays. */
static void FillSide(SumFacSpace space, const Block *block, SumFacCellNodeSet nodes, Side *side)
{
  int32_t indexOfCellNode[MAX_NODES];

  SumFacSpaceGetCellNodes(space, block->patch, block->cell, indexOfCellNode);
  side->count = nodes.count;
  for (int i = 0; i < nodes.count; i++) {
    side->node[i]  = nodes.node[i];
    side->index[i] = indexOfCellNode[nodes.node[i]];
  }
}

PetscErrorCode SumFacCellwiseAddBetween(SumFacOperator op, PetscInt patch, int cell, SumFacCellNodeSet rows, SumFacCellNodeSet columns, double scale,
                                        const double matrix[])
{
  Cellwise    *cellwise = op->data;
  const size_t entries  = (size_t)rows.count * columns.count;
  Block       *block;

  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(Block), cellwise->blocks + 1, &cellwise->capacity, &cellwise->block));
  block  = &cellwise->block[cellwise->blocks++];
  *block = (Block){.patch = patch, .cell = cell};
  PetscCall(PetscMalloc5(entries, &block->matrix, rows.count, &block->rows.node, rows.count, &block->rows.index, columns.count, &block->columns.node,
                         columns.count, &block->columns.index));
  FillSide(cellwise->space, block, rows, &block->rows);
  FillSide(cellwise->trialSpace, block, columns, &block->columns);
  for (size_t i = 0; i < entries; i++) block->matrix[i] = scale * matrix[i];
  if (cellwise->space == cellwise->trialSpace) {
    PetscCheck(SidesAreEqual(&block->rows, &block->columns), PETSC_COMM_SELF, PETSC_ERR_PLIB, "A block on one space has other rows than columns");
    if (!IsSymmetric(rows.count, matrix)) cellwise->hasUnsymmetricBlock = true;
  }
  op->flops += 2.0 * (double)entries;
  op->bytes += (double)(entries * sizeof(double) + columns.count * sizeof(int32_t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCellwiseAdd(SumFacOperator op, PetscInt patch, int cell, int count, const int node[], double scale, const double matrix[])
{
  const SumFacCellNodeSet nodes = {.count = count, .node = node};

  PetscFunctionBegin;
  PetscCall(SumFacCellwiseAddBetween(op, patch, cell, nodes, nodes, scale, matrix));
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
