/* Finds the runs of consecutive indices that all lanes of a batch have, and collects the other places in a few long lists. */
#include "space/segments.h"
#include "tuning.h"

typedef struct {
  const SumFacBatchIndices *from;
  int                       places;                           /* of one patch */
  uint8_t                  *listedWidth;                      /* of each place: the width of the entry that starts there, or 0 */
  int                       entries[SUMFAC_WIDEST_ENTRY + 1]; /* of each width */
  SumFacSegment            *next;
  int32_t                   pad;
  bool                      hasHalo; /* known once the voids are written */
} Encoder;

static int32_t GetIndex(const Encoder *encoder, int lane, int place)
{
  const SumFacBatchIndices *from  = encoder->from;
  const int32_t             index = lane < from->batch->filled ? from->index[(ptrdiff_t)lane * encoder->places + place] : SUMFAC_VOID;

  return index == SUMFAC_VOID ? from->padIndex : index;
}

/* How many places from `first`, and before `end`, are consecutive or all void in each lane. */
static int MeasureRun(const Encoder *encoder, int first, int end)
{
  const SumFacBatchIndices *from = encoder->from;

  for (int lane = 0; lane < from->batch->filled && end > first + 1; lane++) {
    const int32_t *index = from->index + (ptrdiff_t)lane * encoder->places;
    const int32_t  start = index[first];
    const int32_t  step  = start == SUMFAC_VOID ? 0 : 1;
    int            place = first + 1;

    /* The halo is an array of its own, so a run must not cross into it. */
    if (start != SUMFAC_VOID && start < from->owned && from->owned - start < end - first) end = first + (from->owned - start);
    while (place < end && index[place] == start + step * (place - first)) place++;
    end = place;
  }
  return end - first;
}

static bool IsInteriorInAllLanes(const Encoder *encoder, int place)
{
  for (int lane = 0; lane < encoder->from->batch->filled; lane++) {
    const int32_t index = GetIndex(encoder, lane, place);

    if (index < encoder->from->summed || index >= encoder->from->owned) return false;
  }
  return true;
}

static void WriteRun(Encoder *encoder, SumFacSegmentKind kind, int first, int length)
{
  const SumFacBatchIndices *from = encoder->from;
  SumFacSegment            *run  = encoder->next;

  *run = (SumFacSegment){.kind = kind, .first = first, .length = length};
  for (int lane = 0; lane < from->lanes; lane++) {
    run->index[lane] = GetIndex(encoder, lane, first);
    if (run->index[lane] == from->padIndex) encoder->pad = PetscMax(encoder->pad, length);
  }
  encoder->next = (SumFacSegment *)SumFacSegmentNext(run, from->lanes);
}

/* Splits a short run into entries. Four places make two pairs. */
static void MarkForLists(Encoder *encoder, int first, int length)
{
  while (length > 0) {
    const int width = length == SUMFAC_WIDEST_ENTRY + 1 ? 2 : PetscMin(length, SUMFAC_WIDEST_ENTRY);

    encoder->listedWidth[first] = (uint8_t)width;
    encoder->entries[width]++;
    first += width;
    length -= width;
  }
}

/* Writes the runs among some places, and marks the others for the lists. */
static void EncodeRange(Encoder *encoder, int first, int end, bool mayBeInterior)
{
  const int shortest = PetscMax(encoder->from->lanes, SUMFAC_SHORTEST_RUN);

  while (first < end) {
    const int length = MeasureRun(encoder, first, end);

    if (mayBeInterior && IsInteriorInAllLanes(encoder, first)) WriteRun(encoder, SUMFAC_SEGMENT_INTERIOR, first, length);
    else if (length >= shortest) WriteRun(encoder, SUMFAC_SEGMENT_RUN, first, length);
    else MarkForLists(encoder, first, length);
    first += length;
  }
}

/* The index of a place in the first lane that owns it, or void. */
static int32_t FindOwnedIndex(const Encoder *encoder, int place)
{
  for (int lane = 0; lane < encoder->from->batch->filled; lane++)
    if (GetIndex(encoder, lane, place) < encoder->from->owned) return GetIndex(encoder, lane, place);
  return SUMFAC_VOID;
}

/* A lane's stand-in is its own last node, so that it waits for no other lane's sum. A place that no lane owns needs no entry. */
static void WriteList(Encoder *encoder, int width)
{
  const SumFacBatchIndices *from  = encoder->from;
  SumFacSegment            *list  = encoder->next;
  int32_t                  *entry = list->index;

  *list = (SumFacSegment){.kind = SUMFAC_SEGMENT_LIST, .width = width};
  for (int place = 0; place < encoder->places; place++) {
    const int32_t ofAnyLane = encoder->listedWidth[place] == width ? FindOwnedIndex(encoder, place) : SUMFAC_VOID;

    if (ofAnyLane == SUMFAC_VOID) continue;
    for (int i = 0; i < width; i++) *entry++ = from->batch->position[place + i];
    for (int lane = 0; lane < from->lanes; lane++) {
      const int32_t index   = GetIndex(encoder, lane, place);
      const int32_t standIn = list->length > 0 ? entry[-(width + from->lanes)] : ofAnyLane;

      *entry++ = index < from->owned ? index : standIn;
    }
    list->length++;
  }
  if (list->length > 0) encoder->next = (SumFacSegment *)entry;
}

static void WriteVoids(Encoder *encoder)
{
  const SumFacBatchIndices *from  = encoder->from;
  SumFacSegment            *voids = encoder->next;
  int32_t                  *entry = voids->index;

  *voids = (SumFacSegment){.kind = SUMFAC_SEGMENT_VOIDS};
  for (int first = 0; first < encoder->places; first++) {
    int32_t lanes = 0;

    if (!encoder->listedWidth[first]) continue;
    for (int lane = 0; lane < from->lanes; lane++) {
      const int32_t index = GetIndex(encoder, lane, first);

      if (index == from->padIndex) lanes |= 1 << lane;
      else if (index >= from->owned) encoder->hasHalo = true;
    }
    if (!lanes) continue;
    for (int place = first; place < first + encoder->listedWidth[first]; place++) {
      *entry++ = from->batch->position[place];
      *entry++ = lanes;
      voids->length++;
    }
  }
  encoder->next = (SumFacSegment *)entry;
}

static void WriteHalo(Encoder *encoder)
{
  const SumFacBatchIndices *from   = encoder->from;
  SumFacSegment            *inHalo = encoder->next;
  int32_t                  *entry  = inHalo->index;
  const int                 places = encoder->hasHalo ? encoder->places : 0;

  *inHalo = (SumFacSegment){.kind = SUMFAC_SEGMENT_HALO};
  for (int first = 0; first < places; first++)
    for (int place = first; place < first + encoder->listedWidth[first]; place++)
      for (int lane = 0; lane < from->lanes; lane++) {
        const int32_t index = GetIndex(encoder, lane, place);

        if (index < from->owned || index == from->padIndex) continue;
        *entry++ = from->batch->position[place] * from->lanes + lane;
        *entry++ = index - from->owned;
        inHalo->length++;
      }
  encoder->next = (SumFacSegment *)entry;
}

PetscErrorCode SumFacEncodeSegments(const SumFacBatchIndices *from, SumFacSegments *segments)
{
  const SumFacLattice *lattice = from->batch->lattice;
  Encoder              encoder = {.from = from, .places = from->batch->components * lattice->count};
  /* No place takes more than a segment of its own, an entry of a list, one of the voids, and one in the halo for each lane. */
  const size_t mostBytes = ((size_t)encoder.places + 2) * (sizeof(SumFacSegment) + sizeof(int32_t) * (3 + 3 * from->lanes));

  PetscFunctionBegin;
  PetscCall(PetscMalloc(mostBytes, &segments->first));
  PetscCall(PetscCalloc1(encoder.places, &encoder.listedWidth));
  encoder.next = segments->first;
  for (int first = 0; first < encoder.places; first += from->width * lattice->count) {
    const int firstInside = first + from->width * lattice->surface;

    EncodeRange(&encoder, first, firstInside, false);
    EncodeRange(&encoder, firstInside, first + from->width * lattice->count, true);
  }
  for (int width = 1; width <= SUMFAC_WIDEST_ENTRY; width++)
    if (encoder.entries[width] > 0) WriteList(&encoder, width);
  segments->bytesBeforeVoids = (char *)encoder.next - (char *)segments->first;
  WriteVoids(&encoder);
  WriteHalo(&encoder);
  segments->bytes = (char *)encoder.next - (char *)segments->first;
  segments->pad   = encoder.pad;
  PetscCall(PetscFree(encoder.listedWidth));
  PetscFunctionReturn(PETSC_SUCCESS);
}
