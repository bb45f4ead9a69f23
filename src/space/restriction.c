/* Collects the indices of batches of patches, and keeps them as segments. */
#include "space/restriction.h"
#include "space/segments.h"
#include "tuning.h"

PetscErrorCode SumFacRestrictionCreate(SumFacDofs dofs, const SumFacKernels *kernels, int n, const double toLowerHalf[],
                                       SumFacRestriction *restriction)
{
  const size_t entries = (size_t)n * n;

  PetscFunctionBegin;
  *restriction = (SumFacRestriction){.kernels = kernels, .dofs = dofs, .split = dofs->owned, .summed = dofs->skeleton, .pad = 1};
  if (!toLowerHalf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacArenaAllocate(&restriction->arena, kernels->realSize * entries, &restriction->toLowerHalf));
  kernels->fromDouble(entries, 1, toLowerHalf, 1, restriction->toLowerHalf);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRestrictionDestroy(SumFacRestriction *restriction)
{
  PetscFunctionBegin;
  PetscCall(SumFacArenaFree(&restriction->arena));
  PetscCall(PetscFree(restriction->batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacRestrictionDropFixedNodes(SumFacRestriction *restriction)
{
  restriction->dropsFixed = true;
}

void SumFacRestrictionSumInteriors(SumFacRestriction *restriction)
{
  restriction->summed = restriction->split;
}

void SumFacRestrictionUseOrder(SumFacRestriction *restriction, SumFacVecOrder order)
{
  restriction->order = order.entry;
  restriction->split = order.size;
  SumFacRestrictionSumInteriors(restriction);
}

void SumFacRestrictionUseVecOrder(SumFacRestriction *restriction)
{
  SumFacRestrictionUseOrder(restriction, (SumFacVecOrder){.entry = restriction->dofs->order, .size = restriction->dofs->owned});
}

/* `copy` is the address of a pointer. */
static PetscErrorCode CopyToArena(SumFacRestriction *restriction, const void *data, size_t bytes, void *copy)
{
  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&restriction->arena, bytes, copy));
  PetscCall(PetscMemcpy(*(void **)copy, data, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets batch->position. `width` is as in SumFacBatchIndices. */
static PetscErrorCode FindPositions(SumFacRestriction *restriction, int width, SumFacBatch *batch)
{
  const SumFacLattice *lattice = batch->lattice;
  int32_t             *position;

  PetscFunctionBegin;
  batch->position = lattice->position;
  if (batch->components == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t b = restriction->batches; b > 0; b--) {
    const SumFacBatch *earlier = &restriction->batch[b - 1];

    if (earlier->lattice != lattice || earlier->components != batch->components) continue;
    batch->position = earlier->position;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacArenaAllocate(&restriction->arena, sizeof(*position) * batch->components * lattice->count, &position));
  for (int c = 0; c < batch->components; c++)
    for (int slot = 0; slot < lattice->count; slot++) {
      const int place = width > 1 ? slot * width + c : c * lattice->count + slot;

      position[place] = c * lattice->count + lattice->position[slot];
    }
  batch->position = position;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EncodeSegments(SumFacRestriction *restriction, int width, const int32_t index[], SumFacBatch *batch)
{
  const SumFacBatchIndices from = {.batch    = batch,
                                   .index    = index,
                                   .width    = width,
                                   .lanes    = restriction->kernels->lanes,
                                   .summed   = restriction->summed,
                                   .owned    = restriction->split,
                                   .padIndex = restriction->split + restriction->dofs->ghosts + restriction->dofs->fixed};
  SumFacSegments           segments;

  PetscFunctionBegin;
  PetscCall(FindPositions(restriction, width, batch));
  PetscCall(SumFacEncodeSegments(&from, &segments));
  PetscCall(CopyToArena(restriction, segments.first, segments.bytes, &batch->segments));
  PetscCall(PetscFree(segments.first));
  batch->voids = (const SumFacSegment *)((const char *)batch->segments + segments.bytesBeforeVoids);
  restriction->bytes += segments.bytes;
  restriction->pad     = PetscMax(restriction->pad, segments.pad);
  restriction->largest = PetscMax(restriction->largest, (size_t)batch->components * batch->lattice->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AnyCellHangs(size_t codes, const uint32_t hanging[])
{
  if (!hanging) return false;
  for (size_t i = 0; i < codes; i++)
    if (hanging[i]) return true;
  return false;
}

static PetscErrorCode AppendBatch(SumFacRestriction *restriction, const SumFacBatch *model, int width, const int32_t index[])
{
  const size_t codes = (size_t)model->components * restriction->kernels->lanes;
  SumFacBatch  batch = *model;

  PetscFunctionBegin;
  PetscCall(EncodeSegments(restriction, width, index, &batch));
  batch.toLowerHalf = restriction->toLowerHalf;
  batch.hanging     = NULL;
  if (AnyCellHangs(codes, model->hanging)) PetscCall(CopyToArena(restriction, model->hanging, sizeof(uint32_t) * codes, &batch.hanging));
  PetscCall(SumFacGrow(sizeof(batch), restriction->batches + 1, &restriction->capacity, &restriction->batch));
  restriction->batch[restriction->batches++] = batch;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRestrictionAdd(SumFacRestriction *restriction, const SumFacBatch *model, const int32_t index[])
{
  PetscFunctionBegin;
  PetscCall(AppendBatch(restriction, model, 1, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The index at each place of a patch. Interior nodes have one place, which is their writer. */
static void ListIndices(const SumFacRestriction *restriction, SumFacSpace space, PetscInt patch, const bool writes[], int32_t index[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);
  const size_t         first   = space->firstPlace[patch];
  const int            places  = space->components * lattice->count;
  const int32_t       *order   = restriction->order;
  const int32_t        owned   = space->dofs->owned;

  if (space->index) memcpy(index, space->index + first, sizeof(*index) * places);
  else
    for (int i = 0; i < places; i++) index[i] = (int32_t)first + i;
  if (restriction->dropsFixed)
    for (int i = 0; i < places; i++)
      if (index[i] >= owned + space->dofs->ghosts) index[i] = SUMFAC_VOID;
  if (order)
    for (int i = 0; i < places; i++) {
      if (index[i] >= owned) index[i] += restriction->split - owned;
      else if (index[i] != SUMFAC_VOID) index[i] = order[index[i]];
    }
  if (writes)
    for (int i = 0; i < space->components * lattice->surface; i++)
      if (!writes[first + i]) index[i] = SUMFAC_VOID;
}

PetscErrorCode SumFacRestrictionAddPatches(SumFacRestriction *restriction, SumFacSpace space, int filled, const PetscInt patch[], const bool writes[])
{
  uint32_t          hanging[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_LANES] = {0};
  const SumFacBatch model                                             = {.lattice    = SumFacPatchLattice(space, patch[0]),
                                                                         .cells      = 1 << space->mesh->patch[patch[0]].depth,
                                                                         .filled     = filled,
                                                                         .components = space->components,
                                                                         .hanging    = hanging};
  const size_t      slots                                             = (size_t)space->components * model.lattice->count;
  const int         lanes                                             = restriction->kernels->lanes;
  int32_t          *index;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(filled * slots, &index));
  for (int lane = 0; lane < filled; lane++) {
    const uint32_t code = writes ? 0 : SumFacPatchHanging(space, patch[lane]);

    ListIndices(restriction, space, patch[lane], writes, index + lane * slots);
    for (int c = 0; c < space->components; c++) hanging[c * lanes + lane] = code;
  }
  PetscCall(AppendBatch(restriction, &model, space->continuous ? space->components : 1, index));
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The latest distinct interiors that were seen in an array. */
typedef struct {
  const char *array;
  size_t      realSize;
  int         seen;
  int32_t     first[SUMFAC_REMEMBERED_INTERIORS];
  int32_t     length[SUMFAC_REMEMBERED_INTERIORS];
} DistinctInteriors;

/* The start of a known interior with the same numbers. If there is none, this one takes the place of the oldest, and is returned. */
static int32_t FindEqualInterior(DistinctInteriors *known, int32_t first, int32_t length)
{
  const int   remembered = PetscMin(known->seen, SUMFAC_REMEMBERED_INTERIORS);
  const int   oldest     = known->seen % SUMFAC_REMEMBERED_INTERIORS;
  const char *numbers    = known->array + known->realSize * first;

  for (int i = 0; i < remembered; i++) {
    const char *knownNumbers = known->array + known->realSize * known->first[i];

    if (known->length[i] == length && memcmp(knownNumbers, numbers, known->realSize * length) == 0) return known->first[i];
  }
  known->first[oldest]  = first;
  known->length[oldest] = length;
  known->seen++;
  return first;
}

PetscErrorCode SumFacRestrictionShareDiagonals(SumFacRestriction *restriction, const void *inverseDiagonal)
{
  DistinctInteriors known = {.array = inverseDiagonal, .realSize = restriction->kernels->realSize};

  PetscFunctionBegin;
  for (size_t b = 0; b < restriction->batches; b++) {
    SumFacBatch         *batch                   = &restriction->batch[b];
    const SumFacSegment *interior                = SumFacBatchInterior(batch, restriction->kernels->lanes);
    int32_t              equal[SUMFAC_MAX_LANES] = {0};
    int                  repeats                 = 0;

    batch->sharedDiagonal = NULL;
    if (!interior || batch->cells == 1) continue;
    for (int lane = 0; lane < batch->filled; lane++) {
      equal[lane] = FindEqualInterior(&known, interior->index[lane], interior->length);
      if (equal[lane] != interior->index[lane]) repeats++;
    }
    /* It pays only if most of the lanes repeat another interior. */
    if (2 * repeats > batch->filled) PetscCall(CopyToArena(restriction, equal, sizeof(equal), &batch->sharedDiagonal));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
