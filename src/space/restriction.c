#include "space/restriction.h"

enum {
  SHORTEST_RUN    = 3, /* below it, indices are as fast */
  KNOWN_INTERIORS = 32
};

PetscErrorCode SumFacRestrictionCreate(SumFacDofs dofs, const SumFacKernels *kernels, int n, const double half[], SumFacRestriction *route)
{
  PetscFunctionBegin;
  *route = (SumFacRestriction){.kernels = kernels, .dofs = dofs, .pad = 1};
  if (!half) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacArenaAllocate(&route->arena, kernels->realSize * n * n, &route->toLowerHalf));
  kernels->fromDouble((size_t)n * n, 1, half, 1, route->toLowerHalf);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRestrictionDestroy(SumFacRestriction *route)
{
  PetscFunctionBegin;
  PetscCall(SumFacArenaFree(&route->arena));
  PetscCall(PetscFree(route->batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The indices of one component of a batch. */
typedef struct {
  const int32_t *index;
  size_t         laneStep;
  int            filled;
  SumFacDofs     dofs;
} Lanes;

static int32_t IndexAt(const Lanes *lanes, int lane, int slot)
{
  const int32_t index = lane < lanes->filled ? lanes->index[lane * lanes->laneStep + slot] : SUMFAC_VOID;

  return index == SUMFAC_VOID ? SumFacDofsLocalSize(lanes->dofs) : index;
}

/* How many slots from `first`, and before `end`, are consecutive or void in every lane. */
static int RunLength(const Lanes *lanes, int first, int end)
{
  for (int l = 0; l < lanes->filled; l++) {
    const int32_t *index = lanes->index + l * lanes->laneStep, start = index[first], step = start != SUMFAC_VOID;
    int            slot = first + 1;

    if (step && start < lanes->dofs->owned) end = (int)PetscMin(end, (int64_t)first + lanes->dofs->owned - start);
    while (slot < end && index[slot] == start + step * (slot - first)) slot++;
    end = slot;
  }
  return end - first;
}

static bool IsInterior(const Lanes *lanes, int slot)
{
  for (int l = 0; l < lanes->filled; l++)
    if (IndexAt(lanes, l, slot) < lanes->dofs->skeleton || IndexAt(lanes, l, slot) >= lanes->dofs->owned) return false;
  return true;
}

/* Returns where the stream goes on. */
static SumFacSegment *Encode(SumFacRestriction *route, const SumFacLattice *shape, const Lanes *lanes, int component, SumFacSegment *segment)
{
  const int      width   = route->kernels->lanes;
  SumFacSegment *indexed = NULL;

  for (int slot = 0; slot < shape->count;) {
    const int  length   = RunLength(lanes, slot, slot < shape->surface ? shape->surface : shape->count);
    const bool interior = slot >= shape->surface && IsInterior(lanes, slot);

    if (interior || length >= SHORTEST_RUN) {
      *segment = (SumFacSegment){interior ? SUMFAC_SEGMENT_INTERIOR : SUMFAC_SEGMENT_RUN, component, slot, length};
      for (int l = 0; l < width; l++) {
        segment->index[l] = IndexAt(lanes, l, slot);
        if (segment->index[l] == SumFacDofsLocalSize(route->dofs)) route->pad = PetscMax(route->pad, length);
      }
      segment = (SumFacSegment *)SumFacSegmentNext(segment, width);
      indexed = NULL;
      slot += length;
      continue;
    }
    if (!indexed) {
      indexed  = segment;
      *indexed = (SumFacSegment){SUMFAC_SEGMENT_OWNED, component, slot, 0};
    }
    for (int l = 0; l < width; l++) {
      indexed->index[indexed->length * width + l] = IndexAt(lanes, l, slot);
      if (IndexAt(lanes, l, slot) >= route->dofs->owned) indexed->kind = SUMFAC_SEGMENT_ANY;
    }
    indexed->length++;
    segment = (SumFacSegment *)SumFacSegmentNext(indexed, width);
    slot++;
  }
  return segment;
}

PetscErrorCode SumFacRestrictionAdd(SumFacRestriction *route, const SumFacBatch *model, const int32_t index[])
{
  const size_t   width = route->kernels->lanes, count = model->lattice->count, slots = model->components * count;
  SumFacBatch    batch = *model;
  SumFacSegment *stream, *end;
  size_t         bytes;
  uint32_t       hangs = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc((slots + 1) * (sizeof(SumFacSegment) + sizeof(int32_t) * width), &stream));
  end = stream;
  for (int c = 0; c < model->components; c++)
    end = Encode(route, model->lattice, &(Lanes){index + c * count, slots, model->filled, route->dofs}, c, end);
  *end  = (SumFacSegment){.kind = SUMFAC_SEGMENT_END};
  bytes = (char *)(end + 1) - (char *)stream;
  PetscCall(SumFacArenaAllocate(&route->arena, bytes, &batch.segments));
  PetscCall(PetscMemcpy((void *)batch.segments, stream, bytes));
  PetscCall(PetscFree(stream));

  for (size_t i = 0; model->hanging && i < model->components * width; i++) hangs |= model->hanging[i];
  batch.hanging     = NULL;
  batch.toLowerHalf = route->toLowerHalf;
  if (hangs) {
    PetscCall(SumFacArenaAllocate(&route->arena, sizeof(uint32_t) * model->components * width, &batch.hanging));
    PetscCall(PetscMemcpy((void *)batch.hanging, model->hanging, sizeof(uint32_t) * model->components * width));
  }
  PetscCall(SumFacGrow(sizeof(batch), route->batches + 1, &route->capacity, &route->batch));
  route->batch[route->batches++] = batch;
  route->largest                 = PetscMax(route->largest, slots);
  route->bytes += bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRestrictionAddPatches(SumFacRestriction *route, SumFacSpace space, int filled, const PetscInt patch[], const bool writes[])
{
  const int            level = space->mesh->patch[patch[0]].depth, components = space->components;
  const SumFacLattice *shape                                             = space->lattice[level];
  uint32_t             hanging[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_LANES] = {0};
  int32_t             *index;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)filled * components * shape->count, &index));
  for (int l = 0; l < filled; l++) {
    int32_t *lane = index + (size_t)l * components * shape->count;

    SumFacSpaceGetPatchNodes(space, patch[l], lane);
    for (int c = 0; c < components; c++) {
      hanging[c * route->kernels->lanes + l] = writes ? 0 : SumFacPatchHanging(space, patch[l]);
      for (int slot = 0; writes && slot < shape->surface; slot++)
        if (!writes[SumFacSpacePlace(space, patch[l], c, slot)]) lane[c * shape->count + slot] = SUMFAC_VOID;
    }
  }
  PetscCall(SumFacRestrictionAdd(
    route, &(SumFacBatch){.lattice = shape, .cells = 1 << level, .filled = filled, .components = components, .hanging = hanging}, index));
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  int     count;
  int32_t first[KNOWN_INTERIORS], length[KNOWN_INTERIORS];
} Interiors;

/* An interior that is like no known one replaces the oldest. */
static int32_t FindTwin(Interiors *known, const char *array, size_t unit, int32_t first, int32_t length)
{
  for (int i = 0; i < PetscMin(known->count, KNOWN_INTERIORS); i++)
    if (known->length[i] == length && !memcmp(array + unit * known->first[i], array + unit * first, unit * length)) return known->first[i];
  known->first[known->count % KNOWN_INTERIORS]    = first;
  known->length[known->count++ % KNOWN_INTERIORS] = length;
  return first;
}

PetscErrorCode SumFacRestrictionShareDiagonals(SumFacRestriction *route, const void *inverseDiagonal)
{
  const int lanes = route->kernels->lanes;
  Interiors known = {0};

  PetscFunctionBegin;
  for (SumFacBatch *batch = route->batch; batch != route->batch + route->batches; batch++) {
    const SumFacSegment *interior               = SumFacBatchInterior(batch, lanes);
    int32_t              twin[SUMFAC_MAX_LANES] = {0};
    int                  found                  = 0;

    batch->sharedDiagonal = NULL;
    for (int l = 0; interior && batch->cells > 1 && l < batch->filled; l++) {
      twin[l] = FindTwin(&known, inverseDiagonal, route->kernels->realSize, interior->index[l], interior->length);
      found += twin[l] != interior->index[l];
    }
    if (2 * found <= batch->filled) continue;
    PetscCall(SumFacArenaAllocate(&route->arena, sizeof(twin), &batch->sharedDiagonal));
    PetscCall(PetscMemcpy((void *)batch->sharedDiagonal, twin, sizeof(twin)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
