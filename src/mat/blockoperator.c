/* The operator of several fields. The terms in the cells of all its blocks go through one pass, and those on faces are added after it. */
#include "mat/blockoperator.h"
#include "mat/pass.h"
#include "mat/rectangular.h"
#include "mat/sum.h"

typedef struct {
  SumFacFields fields;
  int          blocks;
  SumFacBlock *block;
  bool        *isTest, *isTrial; /* of each field: the pattern has the blocks between these */
  SumFacPass   pass[2];          /* in the own order and in that of a Vec; made on first use, if some block has terms in the cells */
  void        *onFaces;          /* the product of one block of those */
  void        *product;          /* work space: for a smoothing update, which still needs the old y, and for x in the own order */
} Blocks;

/* It has no coefficients if its terms are on faces. */
static SumFacPassBlock GetPassBlock(const SumFacBlock *block)
{
  SumFacPassBlock inPass = {.test = block->test, .trial = block->trial};

  if (!SumFacRectangularGetPassBlock(block->op, &inPass)) inPass.coefficients = block->op->coefficients;
  return inPass;
}

static bool IsOnFaces(const SumFacBlock *block)
{
  return !GetPassBlock(block).coefficients;
}

static PetscErrorCode CreatePass(Blocks *blocks, bool inVecOrder)
{
  const SumFacFields fields = blocks->fields;
  SumFacPassField   *field;
  SumFacPassBlock   *inCells;
  int                count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(fields->count, &field, blocks->blocks, &inCells));
  for (int f = 0; f < fields->count; f++) {
    field[f] = (SumFacPassField){.space = fields->space[f]};
    if (inVecOrder) field[f].order = (SumFacVecOrder){.entry = fields->dofs->order + fields->start[f], .size = fields->dofs->owned};
    else field[f].start = fields->start[f];
  }
  for (int k = 0; k < blocks->blocks; k++)
    if (!IsOnFaces(&blocks->block[k])) inCells[count++] = GetPassBlock(&blocks->block[k]);
  if (count > 0) PetscCall(SumFacPassCreate(fields->count, field, count, inCells, &blocks->pass[inVecOrder]));
  PetscCall(PetscFree2(field, inCells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyInCells(SumFacOperator op, bool inVecOrder, bool transpose, const void *x, void *y)
{
  Blocks *blocks = op->data;

  PetscFunctionBegin;
  if (!blocks->pass[inVecOrder]) PetscCall(CreatePass(blocks, inVecOrder));
  PetscCall(PetscMemzero(y, op->kernels->realSize * op->dofs->owned));
  if (blocks->pass[inVecOrder]) PetscCall(SumFacPassAdd(blocks->pass[inVecOrder], transpose, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of an array that belongs to a field. */
static void *LocateField(SumFacOperator op, const void *array, int field)
{
  return SumFacAdvance(array, op->kernels->realSize * op->fields->start[field]);
}

static PetscErrorCode AddTermsOnFaces(SumFacOperator op, const SumFacBlock *block, bool transpose, const void *x, void *y)
{
  Blocks   *blocks = op->data;
  const int from   = transpose ? block->test : block->trial;
  const int to     = transpose ? block->trial : block->test;

  PetscFunctionBegin;
  if (!blocks->onFaces) PetscCall(SumFacReserve(op->kernels->realSize * op->dofs->owned, &blocks->onFaces));
  PetscCall(SumFacOperatorApplyUnlogged(block->op, transpose, LocateField(op, x, from), blocks->onFaces));
  op->kernels->combine(op->fields->space[to]->dofs->owned, 1, blocks->onFaces, 1, LocateField(op, y, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Blocks(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  Blocks      *blocks   = op->data;
  const size_t realSize = op->kernels->realSize;
  const bool   isPlain  = update->kind == SUMFAC_UPDATE_STORE && !update->shift;
  void        *y;

  PetscFunctionBegin;
  if (!isPlain && !blocks->product) PetscCall(SumFacReserve(realSize * op->dofs->owned, &blocks->product));
  y = isPlain ? update->y : blocks->product;
  PetscCall(MultiplyInCells(op, false, transpose, update->x, y));
  for (int k = 0; k < blocks->blocks; k++)
    if (IsOnFaces(&blocks->block[k])) PetscCall(AddTermsOnFaces(op, &blocks->block[k], transpose, update->x, y));
  if (!isPlain && op->dofs->owned > 0) op->kernels->update(update, 0, op->dofs->owned, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms on faces work only in the own order. */
static PetscErrorCode AddTermsOnFacesInVecOrder(SumFacOperator op, const SumFacBlock *block, bool transpose, const double x[], double y[])
{
  Blocks        *blocks    = op->data;
  const int      from      = transpose ? block->test : block->trial;
  const int      to        = transpose ? block->trial : block->test;
  const int32_t *fromOrder = op->dofs->order + op->fields->start[from];
  const int32_t *toOrder   = op->dofs->order + op->fields->start[to];
  double        *in, *out;

  PetscFunctionBegin;
  if (!blocks->product) PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &blocks->product));
  if (!blocks->onFaces) PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &blocks->onFaces));
  in  = blocks->product;
  out = blocks->onFaces;
  for (int32_t i = 0; i < op->fields->space[from]->dofs->owned; i++) in[i] = x[fromOrder[i]];
  PetscCall(SumFacOperatorApplyUnlogged(block->op, transpose, in, out));
  for (int32_t i = 0; i < op->fields->space[to]->dofs->owned; i++) y[toOrder[i]] += out[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyInVecOrder_Blocks(SumFacOperator op, bool transpose, const double x[], double y[])
{
  const Blocks *blocks = op->data;

  PetscFunctionBegin;
  PetscCall(MultiplyInCells(op, true, transpose, x, y));
  for (int k = 0; k < blocks->blocks; k++)
    if (IsOnFaces(&blocks->block[k])) PetscCall(AddTermsOnFacesInVecOrder(op, &blocks->block[k], transpose, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonalBlock_Blocks(SumFacOperator op, int field, SumFacOperator *result)
{
  const Blocks *blocks = op->data;

  PetscFunctionBegin;
  *result = NULL;
  for (int k = 0; k < blocks->blocks; k++) {
    const SumFacBlock *block = &blocks->block[k];
    SumFacOperator     soFar = *result;

    if (block->test != field || block->trial != field) continue;
    if (soFar) PetscCall(SumFacSumCreate(soFar, 1, block->op, result));
    else *result = SumFacOperatorReference(block->op);
    PetscCall(SumFacOperatorDestroy(&soFar));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_Blocks(SumFacOperator op, double diagonal[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(diagonal, op->dofs->owned));
  for (int f = 0; f < op->fields->count; f++) {
    SumFacOperator block;

    PetscCall(GetDiagonalBlock_Blocks(op, f, &block));
    if (block) PetscCall(block->ops->diagonal(block, SumFacAdvance(diagonal, sizeof(double) * op->fields->start[f])));
    PetscCall(SumFacOperatorDestroy(&block));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Gives all local nodes of a field their indices, from those of the owned nodes of all fields. */
static PetscErrorCode SpreadIndices(SumFacFields fields, int field, const PetscInt global[], PetscInt local[])
{
  const SumFacDofs dofs = fields->space[field]->dofs;

  PetscFunctionBegin;
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) local[i] = i < dofs->owned ? global[fields->start[field] + i] : -1;
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPIU_INT, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the entries between two fields, with zeros throughout the pattern where no block has terms in the cells. */
static PetscErrorCode AddEntriesBetween(const Blocks *blocks, int test, int trial, const PetscInt global[], bool values, Mat target)
{
  const SumFacSpace testSpace  = blocks->fields->space[test];
  const SumFacSpace trialSpace = blocks->fields->space[trial];
  const size_t      rows       = SumFacDofsLocalSize(testSpace->dofs);
  bool              hasPattern = false;
  PetscInt         *index; /* of the rows, and then of the columns */

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows + SumFacDofsLocalSize(trialSpace->dofs) + 1, &index));
  PetscCall(SpreadIndices(blocks->fields, test, global, index));
  PetscCall(SpreadIndices(blocks->fields, trial, global, index + rows));
  for (int k = 0; k < blocks->blocks; k++) {
    const SumFacBlock *block = &blocks->block[k];

    if (block->test != test || block->trial != trial) continue;
    PetscCall(block->op->ops->entries(block->op, index, values, target));
    if (!IsOnFaces(block)) hasPattern = true;
  }
  if (!hasPattern) {
    SumFacAssembly assembly = {.global = index, .globalColumn = index + rows, .target = target};

    PetscCall(SumFacFormEachCellMatrixBetween(testSpace, trialSpace, NULL, SumFacAssemblyAddBetween, &assembly));
  }
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries_Blocks(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Blocks *blocks = op->data;

  PetscFunctionBegin;
  for (int test = 0; test < op->fields->count; test++)
    for (int trial = 0; trial < op->fields->count; trial++)
      if (blocks->isTest[test] && blocks->isTrial[trial]) PetscCall(AddEntriesBetween(blocks, test, trial, global, values, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepBlocks_Blocks(SumFacOperator op, const bool test[], const bool trial[], SumFacOperator *part)
{
  const Blocks *blocks = op->data;
  Blocks       *kept;
  SumFacBlock  *block;
  int           count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(blocks->blocks, &block));
  for (int k = 0; k < blocks->blocks; k++)
    if (test[blocks->block[k].test] && trial[blocks->block[k].trial]) block[count++] = blocks->block[k];
  PetscCall(SumFacBlockOperatorCreate(op->fields, count, block, op->kernels, part));
  PetscCall(PetscFree(block));
  kept = (*part)->data;
  for (int f = 0; f < op->fields->count; f++) {
    kept->isTest[f]  = blocks->isTest[f] && test[f];
    kept->isTrial[f] = blocks->isTrial[f] && trial[f];
    if (kept->isTest[f] != kept->isTrial[f]) (*part)->symmetric = false; /* as its pattern is not */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy_Blocks(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Blocks  *blocks = op->data;
  SumFacBlock   *block;
  SumFacOperator withFullPattern;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(blocks->blocks, &block));
  for (int k = 0; k < blocks->blocks; k++) {
    block[k] = blocks->block[k];
    PetscCall(block[k].op->ops->copy(blocks->block[k].op, kernels, scale, &block[k].op));
  }
  PetscCall(SumFacBlockOperatorCreate(op->fields, blocks->blocks, block, kernels, &withFullPattern));
  PetscCall(KeepBlocks_Blocks(withFullPattern, blocks->isTest, blocks->isTrial, copy));
  PetscCall(SumFacOperatorDestroy(&withFullPattern));
  for (int k = 0; k < blocks->blocks; k++) PetscCall(SumFacOperatorDestroy(&block[k].op));
  PetscCall(PetscFree(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Equals_Blocks(SumFacOperator op, SumFacOperator other)
{
  const Blocks *ours   = op->data;
  const Blocks *theirs = other->data;

  if (ours->blocks != theirs->blocks) return false;
  for (int k = 0; k < ours->blocks; k++) {
    const SumFacBlock *a = &ours->block[k];
    const SumFacBlock *b = &theirs->block[k];

    if (a->test != b->test || a->trial != b->trial || !SumFacOperatorsAreEqual(a->op, b->op)) return false;
  }
  return true;
}

static PetscErrorCode View_Blocks(SumFacOperator op, PetscViewer viewer)
{
  const Blocks *blocks = op->data;

  PetscFunctionBegin;
  for (int k = 0; k < blocks->blocks; k++) {
    const SumFacBlock *block = &blocks->block[k];

    PetscCall(PetscViewerASCIIPrintf(viewer, "block (%d, %d), %s:\n", block->test, block->trial, block->op->ops->name));
    PetscCall(PetscViewerASCIIPushTab(viewer));
    PetscCall(block->op->ops->view(block->op, viewer));
    PetscCall(PetscViewerASCIIPopTab(viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Blocks(SumFacOperator op)
{
  Blocks *blocks = op->data;

  PetscFunctionBegin;
  for (int order = 0; order < 2; order++) PetscCall(SumFacPassDestroy(&blocks->pass[order]));
  PetscCall(SumFacFree(&blocks->onFaces));
  PetscCall(SumFacFree(&blocks->product));
  for (int k = 0; k < blocks->blocks; k++) PetscCall(SumFacOperatorDestroy(&blocks->block[k].op));
  PetscCall(PetscFree3(blocks->block, blocks->isTest, blocks->isTrial));
  PetscCall(SumFacFieldsDestroy(&blocks->fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps blockOps = {.name               = "blocks of fields",
                                           .apply              = Apply_Blocks,
                                           .multiplyInVecOrder = MultiplyInVecOrder_Blocks,
                                           .diagonal           = GetDiagonal_Blocks,
                                           .entries            = AddEntries_Blocks,
                                           .copy               = Copy_Blocks,
                                           .coarsen            = SumFacOperatorHasNoCoarser,
                                           .keepBlocks         = KeepBlocks_Blocks,
                                           .diagonalBlock      = GetDiagonalBlock_Blocks,
                                           .equals             = Equals_Blocks,
                                           .view               = View_Blocks,
                                           .destroy            = Destroy_Blocks};

PetscErrorCode SumFacBlockOperatorCreate(SumFacFields fields, int count, const SumFacBlock block[], const SumFacKernels *kernels,
                                         SumFacOperator *result)
{
  SumFacOperator op;
  Blocks        *blocks;

  PetscFunctionBegin;
  for (int k = 0; k < count; k++)
    PetscCheck(block[k].op->dofs == fields->space[block[k].test]->dofs && block[k].op->columnDofs == fields->space[block[k].trial]->dofs,
               fields->dofs->comm, PETSC_ERR_PLIB, "A block does not fit its fields");
  PetscCall(SumFacOperatorCreate(&blockOps, fields->dofs, kernels, sizeof(Blocks), &op));
  blocks  = op->data;
  *blocks = (Blocks){.fields = SumFacFieldsReference(fields), .blocks = count};
  PetscCall(PetscMalloc3(count, &blocks->block, fields->count, &blocks->isTest, fields->count, &blocks->isTrial));
  op->fields    = fields;
  op->symmetric = true;
  for (int f = 0; f < fields->count; f++) {
    blocks->isTest[f]  = true;
    blocks->isTrial[f] = true;
    op->degree         = PetscMax(op->degree, fields->space[f]->nodes.n - 1);
  }
  for (int k = 0; k < count; k++) {
    const SumFacOperator part = SumFacOperatorReference(block[k].op);

    blocks->block[k] = block[k];
    op->symmetric    = op->symmetric && part->symmetric;
    op->mass         = op->mass || part->mass;
    op->flops += part->flops;
    op->bytes += part->bytes;
  }
  *result = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int SumFacOperatorCountFields(SumFacOperator op)
{
  return op->fields ? op->fields->count : 1;
}
