/*
  The product of several blocks in one pass over the cells.

  Each block has sorted its patches into batches by their classes. The pass takes the batches of the leader, the block with the most
  components, and splits those in which another block has several classes. Where a block has batches of other patches, its numbers are copied.
*/
#include "mat/pass.h"
#include "kernel/blockbatch.h"

enum {
  NO_BLOCK = -1
};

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

typedef struct {
  bool              hasGhosts;
  int               blocks; /* without those that a solid block stands for */
  SumFacBatchBlock *block;
} Batch;

struct _n_SumFacPass {
  const SumFacKernels *kernels;
  int                  fields, blocks;
  Field               *field;
  SumFacPassBlock     *block;
  size_t               batches, capacity;
  Batch               *batch;
  SumFacBatchField    *inKernel; /* each field as the kernel sees it */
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

static void ApplyBatch(SumFacPass pass, size_t b, bool transpose)
{
  const SumFacBlockBatch batch = {.fields = pass->fields, .field = pass->inKernel, .blocks = pass->batch[b].blocks, .block = pass->batch[b].block};

  for (int f = 0; f < pass->fields; f++) {
    const Field      *field = &pass->field[f];
    SumFacPatchNodes *nodes = &pass->inKernel[f].nodes;

    if (!field->space) continue;
    nodes->cells = field->restriction.batch[b].cells;
    if (IsRead(field, transpose)) GatherField(field, b);
    if (IsWritten(field, transpose)) memset(field->out, 0, SumFacVectorBytes(pass->kernels) * field->space->components * SumFacPatchNodeCount(nodes));
  }
  pass->kernels->addBlocks(&batch, transpose, pass->work);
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

/* The blocks that couple a solid with a pressure on some patches, or NO_BLOCK if the solid kernel cannot stand for them. */
typedef struct {
  int solid, gradient, divergence;
} Coupling;

static bool IsSolidOn(SumFacPass pass, const SumFacPassBlock *block, const SumFacCoefficientBatch *batch)
{
  if (block->test != block->trial) return false;
  for (int lane = 0; lane < batch->filled; lane++) {
    const SumFacCellClass *cellClass = GetClassOfPatch(block->coefficients, batch->patch[lane]);

    if (!SumFacCellsAreSolid(&pass->field[block->test].element, cellClass) || !SumFacCellsHaveMetric(cellClass->kind)) return false;
  }
  return true;
}

static bool IsDivergenceOn(const SumFacPassBlock *block, const SumFacCoefficientBatch *batch)
{
  if (!block->ofDivergence) return false;
  for (int lane = 0; lane < batch->filled; lane++)
    if (block->ofDivergence[batch->patch[lane]] == 0) return false;
  return true;
}

/* The first block between two fields that is a divergence on the whole batch, or NO_BLOCK. */
static int FindDivergence(SumFacPass pass, int test, int trial, const SumFacCoefficientBatch *batch)
{
  for (int k = 0; k < pass->blocks; k++)
    if (pass->block[k].test == test && pass->block[k].trial == trial && IsDivergenceOn(&pass->block[k], batch)) return k;
  return NO_BLOCK;
}

static Coupling FindCoupling(SumFacPass pass, const SumFacCoefficientBatch *batch)
{
  for (int k = 0; k < pass->blocks; k++) {
    const int solid = pass->block[k].test;

    if (!IsSolidOn(pass, &pass->block[k], batch)) continue;
    for (int pressure = 0; pressure < pass->fields; pressure++) {
      const Coupling found = {
        .solid = k, .gradient = FindDivergence(pass, solid, pressure, batch), .divergence = FindDivergence(pass, pressure, solid, batch)};

      if (found.gradient != NO_BLOCK && found.divergence != NO_BLOCK) return found;
    }
  }
  return (Coupling){.solid = NO_BLOCK, .gradient = NO_BLOCK, .divergence = NO_BLOCK};
}

static bool IsStoodFor(Coupling coupling, int block)
{
  return block == coupling.gradient || block == coupling.divergence;
}

static bool HaveSameClasses(SumFacPass pass, Coupling coupling, PetscInt patch, PetscInt other)
{
  for (int k = 0; k < pass->blocks; k++) {
    const SumFacCoefficients coefficients = pass->block[k].coefficients;

    if (!IsStoodFor(coupling, k) && GetClassOfPatch(coefficients, patch) != GetClassOfPatch(coefficients, other)) return false;
  }
  return true;
}

/* The numbers of a block on some patches of one class: those of its own batch if that has them in the same lanes, or else a copy. */
static PetscErrorCode FindNumbers(SumFacPass pass, SumFacCoefficients coefficients, const Patches *patches, SumFacBatchBlock *stored)
{
  const size_t                  first    = coefficients->storedPatch[patches->patch[0]].batch;
  const SumFacCoefficientBatch *own      = &coefficients->batch[first];
  const size_t                  realSize = pass->kernels->realSize;
  const size_t                  points   = (size_t)SumFacPower(coefficients->element.points << own->depth, coefficients->element.dim);
  size_t                        vectors;
  char                         *copy;

  PetscFunctionBegin;
  stored->cellClass    = SumFacClassOfBatch(coefficients, first);
  stored->coefficients = own->data;
  if (own->filled >= patches->filled && memcmp(own->patch, patches->patch, sizeof(PetscInt) * patches->filled) == 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  vectors = stored->cellClass->constants + stored->cellClass->varying * points;
  PetscCall(SumFacArenaAllocate(&pass->arena, SumFacVectorBytes(pass->kernels) * vectors, &copy));
  for (int lane = 0; lane < pass->kernels->lanes; lane++) {
    const PetscInt patch = patches->patch[PetscMin(lane, patches->filled - 1)]; /* a spare lane needs a valid geometry */

    for (size_t v = 0; v < vectors; v++)
      memcpy(copy + realSize * (v * pass->kernels->lanes + lane), SumFacStoredNumber(coefficients, patch, v), realSize);
  }
  stored->coefficients = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors of a divergence as one SIMD vector, in the units of length that the solid has stored. */
static PetscErrorCode StoreFactors(SumFacPass pass, SumFacCoefficients solid, const double ofDivergence[], const Patches *patches,
                                   const void **factors)
{
  double factor[SUMFAC_MAX_LANES];
  void  *vector;

  PetscFunctionBegin;
  for (int lane = 0; lane < patches->filled; lane++) {
    const PetscInt patch = patches->patch[lane];

    factor[lane] = ldexp(ofDivergence[patch], (solid->element.dim - 1) * solid->storedPatch[patch].lengthExponent);
  }
  PetscCall(SumFacArenaAllocate(&pass->arena, SumFacVectorBytes(pass->kernels), &vector));
  pass->kernels->fromDouble(patches->filled, 1, factor, 1, vector);
  *factors = vector;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListBlocks(SumFacPass pass, Coupling coupling, const Patches *patches, Batch *batch)
{
  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&pass->arena, sizeof(SumFacBatchBlock) * pass->blocks, &batch->block));
  for (int k = 0; k < pass->blocks; k++) {
    const SumFacCoefficients coefficients = pass->block[k].coefficients;
    SumFacBatchBlock        *block;

    if (IsStoodFor(coupling, k)) continue;
    block  = &batch->block[batch->blocks++];
    *block = (SumFacBatchBlock){.test = pass->block[k].test, .trial = pass->block[k].trial, .pressure = SUMFAC_NO_FIELD};
    PetscCall(FindNumbers(pass, coefficients, patches, block));
    if (k != coupling.solid) continue;
    block->pressure = pass->block[coupling.gradient].trial;
    PetscCall(StoreFactors(pass, coefficients, pass->block[coupling.gradient].ofDivergence, patches, &block->ofPressure));
    PetscCall(StoreFactors(pass, coefficients, pass->block[coupling.divergence].ofDivergence, patches, &block->ofDivergence));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBatch(SumFacPass pass, Coupling coupling, const Patches *patches)
{
  Batch batch = {0};

  PetscFunctionBegin;
  PetscCall(ListBlocks(pass, coupling, patches, &batch));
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
  const Coupling coupling                = FindCoupling(pass, batch);
  bool           taken[SUMFAC_MAX_LANES] = {false};

  PetscFunctionBegin;
  for (int first = 0; first < batch->filled; first++) {
    Patches patches = {0};

    if (taken[first]) continue;
    for (int lane = first; lane < batch->filled; lane++) {
      if (!HaveSameClasses(pass, coupling, batch->patch[first], batch->patch[lane])) continue;
      patches.patch[patches.filled++] = batch->patch[lane];
      taken[lane]                     = true;
    }
    PetscCall(AddBatch(pass, coupling, &patches));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CountComponents(SumFacCoefficients coefficients)
{
  return coefficients->form.testComponents * coefficients->form.trialComponents;
}

static SumFacCoefficients ChooseLeader(SumFacPass pass)
{
  SumFacCoefficients leader = pass->block[0].coefficients;

  for (int k = 1; k < pass->blocks; k++)
    if (CountComponents(pass->block[k].coefficients) > CountComponents(leader)) leader = pass->block[k].coefficients;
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
  SumFacRestrictionDropFixedNodes(&field->restriction);
  if (given.order.entry) SumFacRestrictionUseOrder(&field->restriction, given.order);
  else SumFacRestrictionSumInteriors(&field->restriction);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows the batches. */
static PetscErrorCode AllocateWork(SumFacPass pass)
{
  const size_t vectorBytes = SumFacVectorBytes(pass->kernels);
  size_t       cellWork    = 0;

  PetscFunctionBegin;
  for (int f = 0; f < pass->fields; f++) {
    Field            *field = &pass->field[f];
    const SumFacSpace space = field->space;
    SumFacPatchNodes  nodes;
    size_t            patch;

    if (!space) continue;
    nodes = (SumFacPatchNodes){.element = &field->element, .cells = 1 << space->mesh->greatestDepth, .discontinuous = !space->continuous};
    patch = (size_t)space->components * SumFacPatchNodeCount(&nodes);
    cellWork += pass->kernels->cellWork(&field->element, space->components);
    PetscCall(SumFacHaloCreate(space->dofs, pass->kernels, field->restriction.pad, &field->halo));
    if (field->order.entry) PetscCall(SumFacHaloUseOrder(&field->halo, field->order));
    PetscCall(SumFacReserve(vectorBytes * patch, &field->in));
    PetscCall(SumFacReserve(vectorBytes * patch, &field->out));
    if (space->modes) PetscCall(SumFacReserve(vectorBytes * patch, &field->modes));
    pass->inKernel[f] = (SumFacBatchField){.nodes = nodes, .components = space->components, .in = field->in, .out = field->out};
  }
  PetscCall(SumFacReserve(vectorBytes * 3 * cellWork, &pass->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacPassCreate(int fields, const SumFacPassField field[], int blocks, const SumFacPassBlock block[], SumFacPass *result)
{
  SumFacCoefficients leader;
  SumFacPass         pass;

  PetscFunctionBegin;
  PetscCall(PetscNew(&pass));
  *pass = (struct _n_SumFacPass){.kernels = block[0].coefficients->kernels, .fields = fields, .blocks = blocks};
  PetscCall(PetscCalloc3(fields, &pass->field, fields, &pass->inKernel, blocks, &pass->block));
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
  PetscCall(SumFacFree(&pass->work));
  PetscCall(SumFacArenaFree(&pass->arena));
  PetscCall(PetscFree(pass->batch));
  PetscCall(PetscFree3(pass->field, pass->inKernel, pass->block));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
