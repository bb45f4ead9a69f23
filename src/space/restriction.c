/* Encodes the indices of each batch as segments: runs of consecutive indices where all lanes have one, and lists of indices elsewhere. */
#include "space/restriction.h"
#include "tuning.h"

PetscErrorCode SumFacRestrictionCreate(SumFacDofs dofs, const SumFacKernels *kernels, int n, const double toLowerHalf[],
                                       SumFacRestriction *restriction)
{
  const size_t entries = (size_t)n * n;

  PetscFunctionBegin;
  *restriction = (SumFacRestriction){.kernels = kernels, .dofs = dofs, .pad = 1};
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

/* The indices of one component of a batch. */
typedef struct {
  const int32_t *index; /* of slot s in lane l at l * laneStride + s */
  size_t         laneStride;
  int            component;
  int            lanes, filled;
  int32_t        skeleton, owned; /* as in SumFacDofs */
  int32_t        padIndex;        /* the first index past the local nodes */
} ComponentIndices;

/* Void slots and empty lanes point to the pad. */
static int32_t GetIndex(const ComponentIndices *from, int lane, int slot)
{
  int32_t index;

  if (lane >= from->filled) return from->padIndex;
  index = from->index[lane * from->laneStride + slot];
  return index == SUMFAC_VOID ? from->padIndex : index;
}

/* How many slots from `first`, and before `end`, are consecutive or all void in each lane. */
static int MeasureRun(const ComponentIndices *from, int first, int end)
{
  for (int lane = 0; lane < from->filled; lane++) {
    const int32_t *index = from->index + lane * from->laneStride;
    const int32_t  start = index[first];
    const int32_t  step  = start == SUMFAC_VOID ? 0 : 1;
    int            slot  = first + 1;

    /* The halo is an array of its own, so a run must not cross into it. */
    if (start != SUMFAC_VOID && start < from->owned && from->owned - start < end - first) end = first + (from->owned - start);
    while (slot < end && index[slot] == start + step * (slot - first)) slot++;
    end = slot;
  }
  return end - first;
}

static bool IsInteriorInAllLanes(const ComponentIndices *from, int slot)
{
  for (int lane = 0; lane < from->filled; lane++) {
    const int32_t index = GetIndex(from, lane, slot);

    if (index < from->skeleton || index >= from->owned) return false;
  }
  return true;
}

/* Writes the first index of a run for each lane. A void run needs a pad of its own length. */
static void WriteRunStarts(const ComponentIndices *from, SumFacSegment *run, int32_t *pad)
{
  for (int lane = 0; lane < from->lanes; lane++) {
    run->index[lane] = GetIndex(from, lane, run->first);
    if (run->index[lane] == from->padIndex) *pad = PetscMax(*pad, run->length);
  }
}

static void AppendSlotToList(const ComponentIndices *from, int slot, SumFacSegment *list)
{
  int32_t *index = list->index + (ptrdiff_t)list->length * from->lanes;

  for (int lane = 0; lane < from->lanes; lane++) {
    index[lane] = GetIndex(from, lane, slot);
    if (index[lane] >= from->owned) list->kind = SUMFAC_SEGMENT_ANY;
  }
  list->length++;
}

/* Writes the segments of one component from `next` on, and returns where they end. */
static SumFacSegment *EncodeComponent(const SumFacLattice *lattice, const ComponentIndices *from, SumFacSegment *next, int32_t *pad)
{
  SumFacSegment *list = NULL; /* the last segment, if it is a list, which can grow */
  int            slot = 0;

  while (slot < lattice->count) {
    const bool onSurface = slot < lattice->surface;
    const bool interior  = !onSurface && IsInteriorInAllLanes(from, slot);
    const int  length    = MeasureRun(from, slot, onSurface ? lattice->surface : lattice->count);

    if (interior || length >= SUMFAC_SHORTEST_RUN) {
      const SumFacSegmentKind kind = interior ? SUMFAC_SEGMENT_INTERIOR : SUMFAC_SEGMENT_RUN;

      *next = (SumFacSegment){.kind = kind, .component = from->component, .first = slot, .length = length};
      WriteRunStarts(from, next, pad);
      next = (SumFacSegment *)SumFacSegmentNext(next, from->lanes);
      list = NULL;
      slot += length;
    } else {
      if (!list) {
        list  = next;
        *list = (SumFacSegment){.kind = SUMFAC_SEGMENT_OWNED, .component = from->component, .first = slot};
      }
      AppendSlotToList(from, slot, list);
      next = (SumFacSegment *)SumFacSegmentNext(list, from->lanes);
      slot++;
    }
  }
  return next;
}

/* `copy` is the address of a pointer. */
static PetscErrorCode CopyToArena(SumFacRestriction *restriction, const void *data, size_t bytes, void *copy)
{
  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&restriction->arena, bytes, copy));
  PetscCall(PetscMemcpy(*(void **)copy, data, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EncodeSegments(SumFacRestriction *restriction, const int32_t index[], SumFacBatch *batch)
{
  const int    lanes = restriction->kernels->lanes;
  const size_t count = batch->lattice->count;
  const size_t slots = batch->components * count;
  /* At worst each slot is a segment of its own, and one more closes the list. */
  const size_t   mostBytes = (slots + 1) * (sizeof(SumFacSegment) + sizeof(int32_t) * lanes);
  SumFacSegment *segments, *last;
  size_t         bytes;

  PetscFunctionBegin;
  PetscCall(PetscMalloc(mostBytes, &segments));
  last = segments;
  for (int c = 0; c < batch->components; c++) {
    const ComponentIndices from = {.index      = index + c * count,
                                   .laneStride = slots,
                                   .component  = c,
                                   .lanes      = lanes,
                                   .filled     = batch->filled,
                                   .skeleton   = restriction->dofs->skeleton,
                                   .owned      = restriction->dofs->owned,
                                   .padIndex   = SumFacDofsLocalSize(restriction->dofs)};

    last = EncodeComponent(batch->lattice, &from, last, &restriction->pad);
  }
  *last = (SumFacSegment){.kind = SUMFAC_SEGMENT_END};
  bytes = (char *)(last + 1) - (char *)segments;
  PetscCall(CopyToArena(restriction, segments, bytes, &batch->segments));
  PetscCall(PetscFree(segments));
  restriction->bytes += bytes;
  restriction->largest = PetscMax(restriction->largest, slots);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AnyCellHangs(size_t codes, const uint32_t hanging[])
{
  if (!hanging) return false;
  for (size_t i = 0; i < codes; i++)
    if (hanging[i]) return true;
  return false;
}

PetscErrorCode SumFacRestrictionAdd(SumFacRestriction *restriction, const SumFacBatch *model, const int32_t index[])
{
  const size_t codes = (size_t)model->components * restriction->kernels->lanes;
  SumFacBatch  batch = *model;

  PetscFunctionBegin;
  PetscCall(EncodeSegments(restriction, index, &batch));
  batch.toLowerHalf = restriction->toLowerHalf;
  batch.hanging     = NULL;
  if (AnyCellHangs(codes, model->hanging)) PetscCall(CopyToArena(restriction, model->hanging, sizeof(uint32_t) * codes, &batch.hanging));
  PetscCall(SumFacGrow(sizeof(batch), restriction->batches + 1, &restriction->capacity, &restriction->batch));
  restriction->batch[restriction->batches++] = batch;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `index` is [component][slot]. Interior nodes have one place, which is their writer. */
static void VoidPlacesThatDoNotWrite(SumFacSpace space, PetscInt patch, const bool writes[], int32_t index[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);

  for (int c = 0; c < space->components; c++)
    for (int slot = 0; slot < lattice->surface; slot++)
      if (!writes[SumFacSpacePlace(space, patch, c, slot)]) index[c * lattice->count + slot] = SUMFAC_VOID;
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
    SumFacSpaceGetPatchNodes(space, patch[lane], index + lane * slots);
    if (writes) {
      VoidPlacesThatDoNotWrite(space, patch[lane], writes, index + lane * slots);
    } else {
      for (int c = 0; c < space->components; c++) hanging[c * lanes + lane] = SumFacPatchHanging(space, patch[lane]);
    }
  }
  PetscCall(SumFacRestrictionAdd(restriction, &model, index));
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
