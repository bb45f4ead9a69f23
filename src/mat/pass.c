/*
  The product of several blocks in one pass over the cells.

  Each block has sorted its patches into batches by their classes. The pass takes the batches of the leader, the block with the most
  numbers, and splits those in which another block has several classes. Where a block has batches of other patches, its numbers are copied.
*/
#include "mat/pass.h"

/* A field, with what a product needs to read from it and to add to it. */
typedef struct {
  SumFacSpace       space; /* NULL if no block has the field */
  int32_t           start;
  SumFacVecOrder    order;
  bool              isTest, isTrial; /* in some block */
  SumFacElement     element;
  SumFacRestriction restriction;
  SumFacHalo        halo;
  SumFacArray       x, y;     /* of the product under way */
  void             *in, *out; /* the values of one batch at its nodes */
  void             *modes;    /* those of one batch, if the space has them */
} Field;

/* One block on one batch. */
typedef struct {
  const SumFacCellClass *cellClass;
  const void            *numbers;
} Stored;

typedef struct {
  bool    hasGhosts;
  Stored *stored; /* of each block */
} Batch;

struct _n_SumFacPass {
  const SumFacKernels *kernels;
  int                  fields, blocks;
  Field               *field;
  SumFacPassBlock     *block;
  size_t               batches, capacity;
  Batch               *batch;
  void                *product; /* of one block on one batch */
  void                *work;
  SumFacArena          arena; /* for all that the batches point to */
};

static bool IsRead(const Field *field, bool transpose)
{
  return transpose ? field->isTest : field->isTrial;
}

static bool IsWritten(const Field *field, bool transpose)
{
  return IsRead(field, !transpose);
}

static SumFacPatchNodes GetPatchNodes(const Field *field, size_t b)
{
  return (SumFacPatchNodes){.element = &field->element, .cells = field->restriction.batch[b].cells, .discontinuous = !field->space->continuous};
}

/* From the modes of a batch to its nodes, or the transpose. */
static void ExpandModes(const Field *field, size_t b, bool transpose, const void *in, void *out)
{
  const SumFacSpace space = field->space;
  const int         cells = space->components * SumFacPower(field->restriction.batch[b].cells, space->dim); /* once for each component */

  field->restriction.kernels->expandModes(SumFacCellNodes(space), space->modes, space->modesAtNodes, cells, transpose, in, out);
}

static void GatherField(const Field *field, size_t b)
{
  field->restriction.kernels->gather(&field->restriction.batch[b], &field->x, field->modes ? field->modes : field->in);
  if (field->modes) ExpandModes(field, b, false, field->modes, field->in);
}

static void ScatterField(const Field *field, size_t b)
{
  if (field->modes) ExpandModes(field, b, true, field->out, field->modes);
  field->restriction.kernels->scatter(&field->restriction.batch[b], field->modes ? field->modes : field->out, &field->y, NULL, NULL);
}

static void AddBlock(SumFacPass pass, size_t b, int k, bool transpose)
{
  const SumFacKernels   *kernels   = pass->kernels;
  const Stored          *stored    = &pass->batch[b].stored[k];
  const Field           *from      = &pass->field[transpose ? pass->block[k].test : pass->block[k].trial];
  const Field           *to        = &pass->field[transpose ? pass->block[k].trial : pass->block[k].test];
  const SumFacPatchNodes fromNodes = GetPatchNodes(from, b);
  const SumFacPatchNodes toNodes   = GetPatchNodes(to, b);
  const size_t           size      = (size_t)kernels->lanes * to->space->components * SumFacPatchNodeCount(&toNodes);

  if (from == to) {
    SumFacBatch   ofNodes = to->restriction.batch[b];
    SumFacLattice lattice = *ofNodes.lattice;

    lattice.count   = SumFacPatchNodeCount(&toNodes); /* and not that of the modes */
    ofNodes.lattice = &lattice;
    memcpy(pass->product, from->in, kernels->realSize * size);
    kernels->cells(&to->element, stored->cellClass, &ofNodes, stored->numbers, transpose, pass->product, pass->work);
  } else {
    kernels->applyTerms(&fromNodes, &toNodes, stored->cellClass, stored->numbers, transpose, from->in, pass->product, pass->work);
  }
  kernels->combine(size, 1, pass->product, 1, to->out);
}

static void ApplyBatch(SumFacPass pass, size_t b, bool transpose)
{
  for (int f = 0; f < pass->fields; f++) {
    const Field *field = &pass->field[f];

    if (IsRead(field, transpose)) GatherField(field, b);
    if (IsWritten(field, transpose)) {
      const SumFacPatchNodes nodes = GetPatchNodes(field, b);

      memset(field->out, 0, SumFacVectorBytes(pass->kernels) * field->space->components * SumFacPatchNodeCount(&nodes));
    }
  }
  for (int k = 0; k < pass->blocks; k++) AddBlock(pass, b, k, transpose);
  for (int f = 0; f < pass->fields; f++)
    if (IsWritten(&pass->field[f], transpose)) ScatterField(&pass->field[f], b);
}

/* Applies those batches in [first, end) that have ghosts, or those that have none. */
static void ApplyBatches(SumFacPass pass, size_t first, size_t end, bool withGhosts, bool transpose)
{
  for (size_t b = first; b < end; b++)
    if (pass->batch[b].hasGhosts == withGhosts) ApplyBatch(pass, b, transpose);
}

/* Half of the batches without ghosts run while the ghosts of x arrive, and the other half while the sums at the ghosts go to their owners. */
PetscErrorCode SumFacPassAdd(SumFacPass pass, bool transpose, const void *x, void *y)
{
  const size_t realSize = pass->kernels->realSize;

  PetscFunctionBegin;
  for (int f = 0; f < pass->fields; f++) {
    Field *field = &pass->field[f];

    if (IsRead(field, transpose)) PetscCall(SumFacHaloReadBegin(&field->halo, SumFacAdvance(x, realSize * field->start), &field->x));
    if (IsWritten(field, transpose)) PetscCall(SumFacHaloAddOpen(&field->halo, SumFacAdvance(y, realSize * field->start), &field->y));
  }
  ApplyBatches(pass, 0, pass->batches / 2, false, transpose);
  for (int f = 0; f < pass->fields; f++)
    if (IsRead(&pass->field[f], transpose)) PetscCall(SumFacHaloReadEnd(&pass->field[f].halo));
  ApplyBatches(pass, 0, pass->batches, true, transpose);
  for (int f = 0; f < pass->fields; f++)
    if (IsWritten(&pass->field[f], transpose)) PetscCall(SumFacHaloAddBegin(&pass->field[f].halo));
  ApplyBatches(pass, pass->batches / 2, pass->batches, false, transpose);
  for (int f = 0; f < pass->fields; f++)
    if (IsWritten(&pass->field[f], transpose)) PetscCall(SumFacHaloAddEnd(&pass->field[f].halo, pass->field[f].y.owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The patches of a batch. */
typedef struct {
  int      filled;
  PetscInt patch[SUMFAC_MAX_LANES];
} Patches;

static const SumFacCellClass *GetClassOfPatch(SumFacCoefficients coefficients, PetscInt patch)
{
  return SumFacClassOfBatch(coefficients, coefficients->storedPatch[patch].batch);
}

static bool HaveSameClasses(SumFacPass pass, PetscInt patch, PetscInt other)
{
  for (int k = 0; k < pass->blocks; k++)
    if (GetClassOfPatch(pass->block[k].coefficients, patch) != GetClassOfPatch(pass->block[k].coefficients, other)) return false;
  return true;
}

/* The numbers of a block on some patches of one class: those of its own batch if that has them in the same lanes, or else a copy. */
static PetscErrorCode FindNumbers(SumFacPass pass, SumFacCoefficients coefficients, const Patches *patches, Stored *stored)
{
  const size_t                  first    = coefficients->storedPatch[patches->patch[0]].batch;
  const SumFacCoefficientBatch *own      = &coefficients->batch[first];
  const size_t                  realSize = pass->kernels->realSize;
  const size_t                  points   = (size_t)SumFacPower(coefficients->element.points << own->depth, coefficients->element.dim);
  size_t                        vectors;
  char                         *copy;

  PetscFunctionBegin;
  *stored = (Stored){.cellClass = SumFacClassOfBatch(coefficients, first), .numbers = own->data};
  if (own->filled >= patches->filled && memcmp(own->patch, patches->patch, sizeof(PetscInt) * patches->filled) == 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  vectors = stored->cellClass->constants + stored->cellClass->varying * points;
  PetscCall(SumFacArenaAllocate(&pass->arena, SumFacVectorBytes(pass->kernels) * vectors, &copy));
  for (int lane = 0; lane < pass->kernels->lanes; lane++) {
    const PetscInt patch = patches->patch[PetscMin(lane, patches->filled - 1)]; /* a spare lane needs a valid geometry */

    for (size_t v = 0; v < vectors; v++)
      memcpy(copy + realSize * (v * pass->kernels->lanes + lane), SumFacStoredNumber(coefficients, patch, v), realSize);
  }
  stored->numbers = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBatch(SumFacPass pass, const Patches *patches)
{
  Batch batch = {0};

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&pass->arena, sizeof(Stored) * pass->blocks, &batch.stored));
  for (int k = 0; k < pass->blocks; k++) PetscCall(FindNumbers(pass, pass->block[k].coefficients, patches, &batch.stored[k]));
  for (int f = 0; f < pass->fields; f++) {
    const SumFacSpace space = pass->field[f].space;

    if (!space) continue;
    PetscCall(SumFacRestrictionAddPatches(&pass->field[f].restriction, space, patches->filled, patches->patch, NULL));
    for (int lane = 0; lane < patches->filled; lane++)
      if (SumFacPatchTouches(space, patches->patch[lane], space->dofs->owned, space->dofs->owned + space->dofs->ghosts)) batch.hasGhosts = true;
  }
  PetscCall(SumFacGrow(sizeof(Batch), pass->batches + 1, &pass->capacity, &pass->batch));
  pass->batch[pass->batches++] = batch;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a batch of the leader, split by the classes of the other blocks. */
static PetscErrorCode AddBatchOfLeader(SumFacPass pass, const SumFacCoefficientBatch *batch)
{
  bool taken[SUMFAC_MAX_LANES] = {false};

  PetscFunctionBegin;
  for (int first = 0; first < batch->filled; first++) {
    Patches patches = {0};

    if (taken[first]) continue;
    for (int lane = first; lane < batch->filled; lane++) {
      if (!HaveSameClasses(pass, batch->patch[first], batch->patch[lane])) continue;
      patches.patch[patches.filled++] = batch->patch[lane];
      taken[lane]                     = true;
    }
    PetscCall(AddBatch(pass, &patches));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SumFacCoefficients ChooseLeader(SumFacPass pass)
{
  SumFacCoefficients leader = pass->block[0].coefficients;

  for (int k = 1; k < pass->blocks; k++)
    if (pass->block[k].coefficients->bytes > leader->bytes) leader = pass->block[k].coefficients;
  return leader;
}

static PetscErrorCode SetUpField(SumFacPassField given, SumFacCoefficients model, Field *field)
{
  const SumFacSpace space = given.space;

  PetscFunctionBegin;
  field->space = space;
  field->start = given.start;
  field->order = given.order;
  model->kernels->setUpElement(space->dim, &space->nodes, &model->form.quadrature, &field->element);
  PetscCall(SumFacRestrictionCreate(space->dofs, model->kernels, space->nodes.n, space->toLowerHalf, &field->restriction));
  if (given.order.entry) SumFacRestrictionUseOrder(&field->restriction, given.order);
  else SumFacRestrictionSumInteriors(&field->restriction);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows the batches. */
static PetscErrorCode AllocateWork(SumFacPass pass)
{
  const size_t vectorBytes  = SumFacVectorBytes(pass->kernels);
  size_t       largestPatch = 0, cellWork = 0;

  PetscFunctionBegin;
  for (int f = 0; f < pass->fields; f++) {
    Field            *field = &pass->field[f];
    const SumFacSpace space = field->space;
    SumFacPatchNodes  nodes;
    size_t            patch;

    if (!space) continue;
    nodes        = (SumFacPatchNodes){.element = &field->element, .cells = 1 << space->mesh->greatestDepth, .discontinuous = !space->continuous};
    patch        = (size_t)space->components * SumFacPatchNodeCount(&nodes);
    largestPatch = PetscMax(largestPatch, patch);
    cellWork += pass->kernels->cellWork(&field->element, space->components);
    PetscCall(SumFacHaloCreate(space->dofs, pass->kernels, field->restriction.pad, &field->halo));
    if (field->order.entry) PetscCall(SumFacHaloUseOrder(&field->halo, field->order));
    PetscCall(SumFacReserve(vectorBytes * patch, &field->in));
    PetscCall(SumFacReserve(vectorBytes * patch, &field->out));
    if (space->modes) PetscCall(SumFacReserve(vectorBytes * patch, &field->modes));
  }
  PetscCall(SumFacReserve(vectorBytes * largestPatch, &pass->product));
  PetscCall(SumFacReserve(vectorBytes * (2 * largestPatch + cellWork), &pass->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacPassCreate(int fields, const SumFacPassField field[], int blocks, const SumFacPassBlock block[], SumFacPass *result)
{
  SumFacCoefficients leader;
  SumFacPass         pass;

  PetscFunctionBegin;
  PetscCall(PetscNew(&pass));
  *pass = (struct _n_SumFacPass){.kernels = block[0].coefficients->kernels, .fields = fields, .blocks = blocks};
  PetscCall(PetscCalloc2(fields, &pass->field, blocks, &pass->block));
  for (int k = 0; k < blocks; k++) {
    pass->block[k]                      = block[k];
    pass->field[block[k].test].isTest   = true;
    pass->field[block[k].trial].isTrial = true;
  }
  leader = ChooseLeader(pass);
  for (int f = 0; f < fields; f++)
    if (pass->field[f].isTest || pass->field[f].isTrial) PetscCall(SetUpField(field[f], leader, &pass->field[f]));
  for (size_t b = 0; b < leader->batches; b++) PetscCall(AddBatchOfLeader(pass, &leader->batch[b]));
  PetscCall(AllocateWork(pass));
  *result = pass;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacPassDestroy(SumFacPass *handle)
{
  SumFacPass pass = *handle;

  PetscFunctionBegin;
  if (!pass) PetscFunctionReturn(PETSC_SUCCESS);
  for (int f = 0; f < pass->fields; f++) {
    Field *field = &pass->field[f];

    PetscCall(SumFacFree(&field->in));
    PetscCall(SumFacFree(&field->out));
    PetscCall(SumFacFree(&field->modes));
    PetscCall(SumFacHaloDestroy(&field->halo));
    PetscCall(SumFacRestrictionDestroy(&field->restriction));
  }
  PetscCall(SumFacFree(&pass->product));
  PetscCall(SumFacFree(&pass->work));
  PetscCall(SumFacArenaFree(&pass->arena));
  PetscCall(PetscFree(pass->batch));
  PetscCall(PetscFree2(pass->field, pass->block));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
