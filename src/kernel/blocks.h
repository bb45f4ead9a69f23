/*
  The blocks of several fields on one gathered batch, cell by cell. The jets of each field are evaluated once, all blocks work on them at
  the points, and what they add up to is integrated once. A solid block goes through its own kernel, together with its pressure.
*/
#pragma once

#include "kernel/applycells.h"
#include "kernel/blockbatch.h"

/* One cell on its way through the blocks. */
typedef struct {
  const SumFacBlockBatch *batch;
  int                     cell;
  bool                    transpose;
  ptrdiff_t               points, jetSize;
  Lanes                  *scratch[2]; /* each holds the jets of any field */
  Lanes                  *work;
  Prefetch                ahead;
} BlockCell;

static SumFacBatchField *GetSource(const BlockCell *at, const SumFacBatchBlock *block)
{
  return &at->batch->field[at->transpose ? block->test : block->trial];
}

static SumFacBatchField *GetTarget(const BlockCell *at, const SumFacBatchBlock *block)
{
  return &at->batch->field[at->transpose ? block->trial : block->test];
}

static bool IsSolidBlock(const BlockCell *at, const SumFacBatchBlock *block)
{
  return block->test == block->trial && SumFacCellsAreSolid(GetSource(at, block)->nodes.element, block->cellClass);
}

static void AddSolidBlock(BlockCell *at, const SumFacBatchBlock *block)
{
  const SumFacBatchField *solid    = GetSource(at, block);
  const SumFacBatchField *pressure = block->pressure == SUMFAC_NO_FIELD ? NULL : &at->batch->field[block->pressure];
  Lanes                  *atPoints = pressure ? at->scratch[0] : NULL;
  const ptrdiff_t         corner   = pressure ? CornerOfCell(&pressure->nodes, at->cell) : 0;
  const ptrdiff_t         points   = at->points;

  if (pressure) {
    const Lanes factor = *(const Lanes *)(at->transpose ? block->ofDivergence : block->ofPressure);

    EvaluateValues(pressure->nodes.element, (const Lanes *)pressure->in + corner, SideOfArray(&pressure->nodes), atPoints, at->work, &at->ahead);
    for (ptrdiff_t q = 0; q < points; q++) atPoints[q] *= factor;
  }
  TABLE(SumFacApplySolid)
  (&solid->nodes, block->cellClass, block->coefficients, at->cell, at->transpose, solid->in, solid->out, atPoints, at->work, &at->ahead);
  if (pressure) {
    const Lanes factor = *(const Lanes *)(at->transpose ? block->ofPressure : block->ofDivergence);

    for (ptrdiff_t q = 0; q < points; q++) atPoints[q] *= factor;
    IntegrateValues(pressure->nodes.element, atPoints, (Lanes *)pressure->out + corner, SideOfArray(&pressure->nodes), at->work, &at->ahead);
  }
}

/* Returns the array with the flux of one block: `in`, which it may overwrite, or `out`. */
static Lanes *ApplyBlockAtPoints(const BlockCell *at, const SumFacBatchBlock *block, Lanes in[], Lanes out[])
{
  const SumFacBatchField *from    = GetSource(at, block);
  const SumFacBatchField *to      = GetTarget(at, block);
  const SumFacElement    *element = from->nodes.element;
  const CellTerms         terms   = GetCellTerms(element, block->cellClass, block->coefficients, at->cell);

  if (SumFacCellsHaveTensor(block->cellClass->kind)) {
    ApplyTensorToJets(element->dim, block->cellClass, at->points, terms.constant, terms.varying, in);
    return in;
  }
  if (element->dim == 2) return ApplyTermsAtPoints(2, &terms, at->transpose, from->components, to->components, in, out);
  return ApplyTermsAtPoints(3, &terms, at->transpose, from->components, to->components, in, out);
}

static void AddBlockAtPoints(BlockCell *at, const SumFacBatchBlock *block)
{
  const SumFacBatchField *from    = GetSource(at, block);
  SumFacBatchField       *to      = GetTarget(at, block);
  const ptrdiff_t         size    = to->components * at->jetSize;
  Lanes                  *in      = from->inJets;
  Lanes                  *outJets = to->outJets;
  const Lanes            *flux;

  /* Terms on the reference cell leave their input alone. */
  if (block->cellClass->kind != SUMFAC_CELLS_COUPLED) in = memcpy(at->scratch[0], in, sizeof(Lanes) * from->components * at->jetSize);
  flux = ApplyBlockAtPoints(at, block, in, to->hasFlux ? at->scratch[1] : outJets);
  if (to->hasFlux) {
    for (ptrdiff_t i = 0; i < size; i++) outJets[i] += flux[i];
  } else if (flux != outJets) {
    memcpy(outJets, flux, sizeof(Lanes) * size);
  }
  to->hasFlux = true;
}

static void EvaluateField(BlockCell *at, const SumFacBatchField *field)
{
  const SumFacElement *element = field->nodes.element;
  const ptrdiff_t      count   = SumFacPatchNodeCount(&field->nodes);
  const Lanes         *in      = (const Lanes *)field->in + CornerOfCell(&field->nodes, at->cell);

  for (int c = 0; c < field->components; c++)
    EvaluateJet(element, field->inUsed >> (c * (element->dim + 1)), in + c * count, SideOfArray(&field->nodes),
                (Lanes *)field->inJets + c * at->jetSize, at->work, &at->ahead);
}

static void IntegrateField(BlockCell *at, const SumFacBatchField *field)
{
  const SumFacElement *element = field->nodes.element;
  const ptrdiff_t      count   = SumFacPatchNodeCount(&field->nodes);
  Lanes               *out     = (Lanes *)field->out + CornerOfCell(&field->nodes, at->cell);

  for (int c = 0; c < field->components; c++)
    IntegrateJet(element, field->outUsed >> (c * (element->dim + 1)), (Lanes *)field->outJets + c * at->jetSize, out + c * count,
                 SideOfArray(&field->nodes), at->work, &at->ahead);
}

static void AddBlocksOnCell(BlockCell *at)
{
  const SumFacBlockBatch *batch = at->batch;

  for (int f = 0; f < batch->fields; f++) {
    batch->field[f].hasFlux = false;
    if (batch->field[f].inUsed) EvaluateField(at, &batch->field[f]);
  }
  for (int k = 0; k < batch->blocks; k++) {
    const SumFacBatchBlock *block = &batch->block[k];

    if (IsSolidBlock(at, block)) AddSolidBlock(at, block);
    else if (block->cellClass->testJets) AddBlockAtPoints(at, block);
  }
  for (int f = 0; f < batch->fields; f++)
    if (batch->field[f].outUsed) IntegrateField(at, &batch->field[f]);
}

/* Gives the fields their jets in `work`, and finds which of those are used. */
static void SetUpJets(BlockCell *at, Lanes work[])
{
  const SumFacBlockBatch *batch          = at->batch;
  int                     mostComponents = 0;

  for (int f = 0; f < batch->fields; f++) {
    SumFacBatchField *field = &batch->field[f];

    field->inUsed  = 0;
    field->outUsed = 0;
    field->inJets  = work;
    field->outJets = work + field->components * at->jetSize;
    work += 2 * at->jetSize * field->components;
    if (field->components > mostComponents) mostComponents = field->components;
  }
  at->scratch[0] = work;
  at->scratch[1] = at->scratch[0] + mostComponents * at->jetSize;
  at->work       = at->scratch[1] + mostComponents * at->jetSize;
  for (int k = 0; k < batch->blocks; k++) {
    const SumFacBatchBlock *block = &batch->block[k];

    if (IsSolidBlock(at, block)) continue;
    GetSource(at, block)->inUsed |= at->transpose ? block->cellClass->testJets : block->cellClass->trialJets;
    GetTarget(at, block)->outUsed |= at->transpose ? block->cellClass->trialJets : block->cellClass->testJets;
  }
}

static void AddBlocks(const SumFacBlockBatch *batch, bool transpose, void *work)
{
  const SumFacPatchNodes *nodes  = &batch->field[batch->block[0].test].nodes;
  const int               dim    = nodes->element->dim;
  const ptrdiff_t         points = SumFacPower(nodes->element->points, dim);
  BlockCell               at     = {.batch = batch, .transpose = transpose, .points = points, .jetSize = (dim + 1) * points};

  at.ahead.next = batch->block[0].coefficients;
  SetUpJets(&at, work);
  for (at.cell = 0; at.cell < SumFacPower(nodes->cells, dim); at.cell++) AddBlocksOnCell(&at);
}
