/*
  Finds how the cells of a list meet. It makes one record of each side of each cell and one of each face with an id, and sorts them by
  their vertices. The records of one face then follow each other: its ids first, then its one or two sides.
*/
#include "io/topology.h"
#include "io/facefit.h"
#include "io/facekey.h"

enum {
  MOST_FOR_INSERTION_SORT = 100
};

/* Records lie in buckets by their greatest vertex, so they hold only the others. Meshers number the vertices of high valence first. */
typedef struct {
  uint64_t firstAndSecond;
  uint32_t third;
  int32_t  side; /* see links.h; for an id, -1 - its index among the faces of the list */
} FaceRecord;

/* Returns the greatest vertex. */
static inline int32_t CreateRecord(int dim, const int32_t vertex[], const int corner[HEX_MAX_FACE_CORNERS], int32_t side, FaceRecord *record)
{
  int32_t sorted[HEX_MAX_FACE_CORNERS] = {vertex[corner[0]], vertex[corner[1]]};

  if (dim == 3) {
    sorted[2] = vertex[corner[2]];
    sorted[3] = vertex[corner[3]];
  }
  HexSortFaceVertices(dim, sorted);
  if (dim == 2) *record = (FaceRecord){.firstAndSecond = (uint64_t)sorted[0], .side = side};
  else *record = (FaceRecord){.firstAndSecond = ((uint64_t)sorted[0] << 32) | (uint64_t)sorted[1], .third = (uint32_t)sorted[2], .side = side};
  return sorted[HexCornersPerFace(dim) - 1];
}

/* Without `record`, this only counts. next[v] is where the next record of the bucket of vertex v goes. */
static inline void DealRecords(const HexCellList *list, uint32_t next[], FaceRecord record[])
{
  const int  dim = list->dim;
  int        cornerOfFace[HEX_MAX_FACES][HEX_MAX_FACE_CORNERS];
  FaceRecord dealt;

  for (int face = 0; face < HEX_MAX_FACES; face++)
    for (int i = 0; i < HEX_MAX_FACE_CORNERS; i++) cornerOfFace[face][i] = HexFaceCorner(face, i);
  for (size_t f = 0; f < list->faces; f++) {
    const uint32_t place = next[CreateRecord(dim, list->face[f].vertex, (int[]){0, 1, 2, 3}, -1 - (int32_t)f, &dealt)]++;

    if (record) record[place] = dealt;
  }
  for (int32_t cell = 0; cell < (int32_t)list->cells; cell++)
    for (int face = 0; face < 2 * dim; face++) {
      const uint32_t place = next[CreateRecord(dim, list->cell[cell].vertex, cornerOfFace[face], 2 * dim * cell + face, &dealt)]++;

      if (record) record[place] = dealt;
    }
}

static inline bool AreOfSameFace(const FaceRecord *a, const FaceRecord *b)
{
  return a->firstAndSecond == b->firstAndSecond && a->third == b->third;
}

static inline int CompareRecords(const void *first, const void *second)
{
  const FaceRecord *a = first, *b = second;

  if (a->firstAndSecond != b->firstAndSecond) return a->firstAndSecond < b->firstAndSecond ? -1 : 1;
  if (a->third != b->third) return a->third < b->third ? -1 : 1;
  if (a->side != b->side) return a->side < b->side ? -1 : 1;
  return 0;
}

/* Few faces end at one vertex as a rule, and for few an insertion sort is fastest. */
static void SortRecords(size_t count, FaceRecord record[])
{
  if (count > MOST_FOR_INSERTION_SORT) {
    qsort(record, count, sizeof(*record), CompareRecords);
    return;
  }
  for (size_t i = 1; i < count; i++) {
    const FaceRecord moved = record[i];
    size_t           j     = i;

    while (j > 0 && CompareRecords(&record[j - 1], &moved) > 0) {
      record[j] = record[j - 1];
      j--;
    }
    record[j] = moved;
  }
}

/* Neighbours see their face in the same place. The cells of a periodic DMPlex share vertices that they see a translation apart. */
static PetscErrorCode CheckNeighborsFit(const HexCellList *list, const HexContact *contact, bool *periodic)
{
  const HexMotion motion = HexFitTranslation(list, contact);

  PetscFunctionBeginHot;
  PetscCheck(HexCornersFit(list, contact, &motion), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT
             " of %s share a face but do not fit there: the period of a DMPlex must be a translation, and span 3 or more cells",
             list->cell[contact->cell[0]].number, list->cell[contact->cell[1]].number, list->source);
  PetscCall(HexCheckCurvesFit(list, contact, &motion));
  if (HexMotionMoves(list, contact, &motion)) *periodic = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step of the walk around the second side that has the first vertex of the first. */
static inline int FindStart(const HexCellList *list, const HexContact *contact)
{
  const int32_t  first  = HexContactVertex(list, contact, 0, 0);
  const int32_t *vertex = list->cell[contact->cell[1]].vertex;
  int            start  = 0;

  for (int step = 1; step < HEX_MAX_FACE_CORNERS; step++) start += step * (vertex[HexCornerOnWalk(3, contact->face[1], step)] == first);
  return start;
}

/* Two sides with the same vertices must walk around them in opposite senses. */
static PetscErrorCode JoinSides(const HexCellList *list, int32_t first, int32_t second, HexTopology *topology)
{
  const int            dim     = list->dim;
  HexContact           contact = HexContactOfSides(dim, first, second);
  const HexListedCell *a       = &list->cell[contact.cell[0]];
  const HexListedCell *b       = &list->cell[contact.cell[1]];
  bool                 inPlace = list->order == 1; /* the sides are straight, and have the very same corners */

  PetscFunctionBeginHot;
  if (dim == 3) contact.start = FindStart(list, &contact);
  for (int step = 0; step < HexCornersPerFace(dim); step++) {
    const int cornerOfA = HexContactCorner(dim, &contact, 0, step);
    const int cornerOfB = HexContactCorner(dim, &contact, 1, step);

    if (a->vertex[cornerOfA] != b->vertex[cornerOfB]) {
      const double *x = HexListCorner(list, contact.cell[0], cornerOfA);

      SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
              "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT " of %s overlap at (%g, %g, %g): remove a copy, or mend the tangled one", a->number,
              b->number, list->source, x[0], x[1], x[2]);
    }
    if (inPlace) {
      const double *x = list->point[((size_t)contact.cell[0] << dim) + cornerOfA];
      const double *y = list->point[((size_t)contact.cell[1] << dim) + cornerOfB];

      inPlace = x[0] == y[0] && x[1] == y[1] && x[2] == y[2];
    }
  }
  if (!inPlace) PetscCall(CheckNeighborsFit(list, &contact, &topology->periodic));
  HexLinksJoinSides(&topology->links, first, second, contact.start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSideId(HexTopology *topology, int32_t side, PetscInt id)
{
  PetscFunctionBeginHot;
  PetscCall(SumFacGrow(sizeof(HexMemberId), topology->sideIds + 1, &topology->sideIdCapacity, &topology->sideId));
  topology->sideId[topology->sideIds++] = (HexMemberId){.member = side, .id = id};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddStray(const HexCellList *list, int32_t face, HexTopology *topology)
{
  PetscFunctionBegin;
  PetscCheck(list->faceCentre, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Group %" PetscInt_FMT " of %s has a face that belongs to no cell: give the cells behind it too", list->face[face].id, list->source);
  PetscCall(SumFacGrow(sizeof(face), topology->strays + 1, &topology->strayCapacity, &topology->stray));
  topology->stray[topology->strays++] = face;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The records of one face. Its first side gets the ids, also if the face lies inside. */
static PetscErrorCode MatchFace(const HexCellList *list, size_t records, const FaceRecord record[], HexTopology *topology)
{
  size_t ids = 0;

  PetscFunctionBeginHot;
  while (ids < records && record[ids].side < 0) ids++;
  if (ids == records) {
    for (size_t i = 0; i < ids; i++) PetscCall(AddStray(list, -1 - record[i].side, topology));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (size_t i = ids; i + 1 < records; i++) PetscCall(JoinSides(list, record[i].side, record[i + 1].side, topology));
  PetscCheck(records - ids <= 2, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Cell %" PetscInt64_FMT " of %s shares one face with several cells: remove those that overlap",
             list->cell[record[ids].side / (2 * list->dim)].number, list->source);
  for (size_t i = 0; i < ids; i++) PetscCall(AddSideId(topology, record[ids].side, list->face[-1 - record[i].side].id));
  if (records == 1) PetscCall(AddSideId(topology, record->side, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bucket of vertex v ends at end[v]. */
static PetscErrorCode MatchBuckets(const HexCellList *list, const uint32_t end[], FaceRecord record[], HexTopology *topology)
{
  size_t next = 0;

  PetscFunctionBegin;
  for (int32_t v = 0; v < topology->vertices; v++) {
    SortRecords(end[v] - next, record + next);
    while (next < end[v]) {
      const size_t first = next++;

      while (next < end[v] && AreOfSameFace(&record[first], &record[next])) next++;
      PetscCall(MatchFace(list, next - first, record + first, topology));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In linear time: the records go into buckets by their greatest vertex, and then each bucket is sorted. */
static PetscErrorCode MatchSides(const HexCellList *list, HexTopology *topology)
{
  const size_t   records = list->faces + list->cells * 2 * list->dim;
  uint32_t      *next;
  FaceRecord    *record;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCheck(records < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "There are too many faces in the groups of %s: use fewer groups", list->source);
  PetscCall(PetscMalloc2(records, &record, (size_t)topology->vertices + 1, &next));
  PetscCall(PetscArrayzero(next, (size_t)topology->vertices + 1));
  DealRecords(list, next + 1, NULL);
  for (int32_t v = 0; v < topology->vertices; v++) next[v + 1] += next[v];
  DealRecords(list, next, record);
  code = MatchBuckets(list, next, record, topology);
  PetscCall(PetscFree2(record, next));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareInnerIds(const void *first, const void *second)
{
  const HexInnerId *a = first, *b = second;

  if (a->id != b->id) return a->id < b->id ? -1 : 1;
  if (a->side != b->side) return a->side < b->side ? -1 : 1;
  if (a->cell[0] != b->cell[0]) return a->cell[0] < b->cell[0] ? -1 : 1;
  return 0;
}

static void KeepOneFacePerInnerId(HexTopology *topology)
{
  size_t kept = 0;

  if (topology->innerId) qsort(topology->innerId, topology->innerIds, sizeof(HexInnerId), CompareInnerIds);
  for (size_t i = 0; i < topology->innerIds; i++)
    if (kept == 0 || topology->innerId[i].id != topology->innerId[kept - 1].id) topology->innerId[kept++] = topology->innerId[i];
  topology->innerIds = kept;
}

/* Once all sides are linked, this leaves in `sideId` those on the boundary. */
static PetscErrorCode SeparateInnerIds(const HexCellList *list, HexTopology *topology)
{
  const int faces = 2 * list->dim;
  size_t    kept  = 0;

  PetscFunctionBegin;
  for (size_t i = 0; i < topology->sideIds; i++) {
    const HexMemberId given = topology->sideId[i];
    const int32_t     cell  = given.member / faces;
    const int32_t     other = HexLinksTreeAcross(&topology->links, cell, given.member % faces);

    if (other < 0) {
      PetscCheck(given.id >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is a boundary id %" PetscInt_FMT " in %s: use 0 or more", given.id,
                 list->source);
      topology->sideId[kept++] = given;
    } else if (given.id != 0) {
      PetscCall(SumFacGrow(sizeof(HexInnerId), topology->innerIds + 1, &topology->innerIdCapacity, &topology->innerId));
      topology->innerId[topology->innerIds++] =
        (HexInnerId){.id = given.id, .cell = {list->cell[cell].number, list->cell[other].number}, .side = given.member};
    }
  }
  topology->sideIds = HexSortMemberIds(kept, topology->sideId);
  KeepOneFacePerInnerId(topology);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexTopologyCreate(HexCellList *list, HexTopology *topology)
{
  PetscFunctionBegin;
  PetscCall(HexListCompactVertices(list, &topology->vertices));
  PetscCall(HexLinksCreate(list->dim, (int32_t)list->cells, &topology->links));
  PetscCall(MatchSides(list, topology));
  if (list->pairs > 0) PetscCall(HexTopologyJoinPeriods(list, topology));
  if (topology->strays > 0) PetscCall(HexTopologyLocateStrays(list, topology));
  PetscCall(SeparateInnerIds(list, topology));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexTopologyDestroy(HexTopology *topology)
{
  PetscFunctionBegin;
  PetscCall(HexLinksDestroy(&topology->links));
  PetscCall(PetscFree(topology->leader));
  PetscCall(PetscFree(topology->sideId));
  PetscCall(PetscFree(topology->stray));
  PetscCall(PetscFree(topology->innerId));
  PetscFunctionReturn(PETSC_SUCCESS);
}
