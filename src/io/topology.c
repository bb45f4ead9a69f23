/*
  Finds how the cells of a list meet. It makes one record of each face of each cell and one of each face with an id, and sorts them by
  their vertices. The records of one face then follow each other: its ids first, then its one or two cells.
*/
#include "io/topology.h"

enum {
  NO_CELL                 = -1,
  MOST_FOR_INSERTION_SORT = 100
};

/* How far two neighbours may disagree on their face, relative to a cell's diameter. */
static const double cornerTolerance = 1e-5;
static const double curveTolerance  = 1e-3;

typedef struct {
  int32_t vertex[HEX_MAX_FACE_CORNERS]; /* ascending; in 2D, two of them and then zeros */
  int32_t cell;                         /* NO_CELL in the record of an id */
  union {
    PetscInt face; /* of the cell */
    PetscInt id;
  };
} FaceRecord;

static FaceRecord CreateRecord(int dim, const int32_t vertex[], int32_t cell, PetscInt faceOrId)
{
  FaceRecord record = {.cell = cell, .face = faceOrId};

  for (int i = 0; i < HexCornersPerFace(dim); i++) {
    int j = i;

    while (j > 0 && record.vertex[j - 1] > vertex[i]) {
      record.vertex[j] = record.vertex[j - 1];
      j--;
    }
    record.vertex[j] = vertex[i];
  }
  return record;
}

static FaceRecord CreateRecordOfId(const HexCellList *list, size_t listedFace)
{
  return CreateRecord(list->dim, list->face[listedFace].vertex, NO_CELL, list->face[listedFace].id);
}

static FaceRecord CreateRecordOfCell(const HexCellList *list, size_t cell, int face)
{
  int32_t vertex[HEX_MAX_FACE_CORNERS];

  for (int i = 0; i < HexCornersPerFace(list->dim); i++) vertex[i] = HexListFaceVertex(list, cell, face, i);
  return CreateRecord(list->dim, vertex, (int32_t)cell, face);
}

static int32_t FindLeastVertex(const HexCellList *list, size_t cell, int face)
{
  int32_t least = INT32_MAX;

  for (int i = 0; i < HexCornersPerFace(list->dim); i++) least = PetscMin(least, HexListFaceVertex(list, cell, face, i));
  return least;
}

static int CompareRecords(const void *first, const void *second)
{
  const FaceRecord *a = first, *b = second;

  for (int i = 0; i < HEX_MAX_FACE_CORNERS; i++)
    if (a->vertex[i] != b->vertex[i]) return a->vertex[i] < b->vertex[i] ? -1 : 1;
  if (a->cell != b->cell) return a->cell < b->cell ? -1 : 1;
  if (a->face != b->face) return a->face < b->face ? -1 : 1;
  return 0;
}

/* Few faces start at one vertex as a rule, and for few an insertion sort is fastest. */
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

/* In linear time: the records go into buckets by their least vertex, and then each bucket is sorted. */
static PetscErrorCode ListSortedRecords(const HexCellList *list, int32_t vertices, FaceRecord record[])
{
  const int faces = 2 * list->dim;
  size_t   *next; /* [vertex]: where the next record of its bucket goes */
  size_t    first = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)vertices + 1, &next));
  for (size_t f = 0; f < list->faces; f++) next[CreateRecordOfId(list, f).vertex[0] + 1]++;
  for (size_t c = 0; c < list->cells; c++)
    for (int face = 0; face < faces; face++) next[FindLeastVertex(list, c, face) + 1]++;
  for (int32_t v = 0; v < vertices; v++) next[v + 1] += next[v];

  for (size_t f = 0; f < list->faces; f++) {
    const FaceRecord ofId = CreateRecordOfId(list, f);

    record[next[ofId.vertex[0]]++] = ofId;
  }
  for (size_t c = 0; c < list->cells; c++)
    for (int face = 0; face < faces; face++) {
      const FaceRecord ofCell = CreateRecordOfCell(list, c, face);

      record[next[ofCell.vertex[0]]++] = ofCell;
    }

  for (int32_t v = 0; v < vertices; v++) {
    SortRecords(next[v] - first, record + first);
    first = next[v];
  }
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The corner of the cell at a step of a walk around one of its faces. Seen from outside, the walk has the same sense on every face. */
static int GetCornerOnWalk(int dim, const FaceRecord *record, int step)
{
  static const int  around[HEX_MAX_FACE_CORNERS] = {0, 1, 3, 2};
  static const bool backwards[HEX_MAX_FACES]     = {true, false, false, true, true, false};
  const int         last                         = HexCornersPerFace(dim) - 1;
  const int         inLap                        = step & last;

  return HexFaceCorner((int)record->face, around[backwards[record->face] ? last - inLap : inLap]);
}

/* The mean of the nodes of a face, which does not depend on how the cell is turned. */
static double AverageOverFace(const HexCellList *list, const FaceRecord *record, int coordinate)
{
  const int    n     = list->order + 1;
  const int    nodes = SumFacPower(n, list->dim - 1);
  const size_t first = (size_t)record->cell * HexListNodes(list);
  double       sum   = 0;

  for (int i = 0; i < nodes; i++) sum += list->point[first + SumFacFaceNode(n, (int)record->face, i, 0)][coordinate];
  return sum / nodes;
}

/* Neighbours walk around their face in opposite senses, and see it in the same place, or a period away. */
static PetscErrorCode CheckNeighborsFit(const HexCellList *list, const FaceRecord side[2], bool *periodic)
{
  const HexListedCell *a        = &list->cell[side[0].cell];
  const HexListedCell *b        = &list->cell[side[1].cell];
  const int            dim      = list->dim;
  const int            steps    = HexCornersPerFace(dim);
  const double         diameter = HexListDiameter(list, side[0].cell);
  double               period[3];
  int                  start = 1; /* the step of b's walk at which a's walk starts; in 2D it is the other end */

  PetscFunctionBegin;
  if (dim == 3) {
    const int32_t firstVertex = a->vertex[GetCornerOnWalk(dim, &side[0], 0)];

    while (b->vertex[GetCornerOnWalk(dim, &side[1], start)] != firstVertex) start++;
  }
  for (int step = 0; step < steps; step++) {
    const int     cornerOfA = GetCornerOnWalk(dim, &side[0], step);
    const int     cornerOfB = GetCornerOnWalk(dim, &side[1], start + steps - step);
    const double *x         = HexListCorner(list, side[0].cell, cornerOfA);
    const double *y         = HexListCorner(list, side[1].cell, cornerOfB);

    PetscCheck(a->vertex[cornerOfA] == b->vertex[cornerOfB], PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT " of %s overlap at (%g, %g, %g): remove a copy, or mend the tangled one", a->number,
               b->number, list->source, x[0], x[1], x[2]);
    for (int d = 0; d < dim; d++) {
      if (step == 0) period[d] = y[d] - x[d];
      if (fabs(period[d]) > cornerTolerance * diameter) *periodic = true;
      PetscCheck(fabs(y[d] - x[d] - period[d]) <= cornerTolerance * diameter, PETSC_COMM_SELF, PETSC_ERR_SUP,
                 "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT
                 " of %s share a face but do not fit there: a period must be a translation, and span 3 or more cells",
                 a->number, b->number, list->source);
    }
  }
  if (list->order == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < dim; d++) {
    const double gap = AverageOverFace(list, &side[1], d) - AverageOverFace(list, &side[0], d) - period[d];

    PetscCheck(fabs(gap) <= curveTolerance * diameter, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT
               " of %s share the corners of a face but curve it differently: give both the same nodes there",
               a->number, b->number, list->source);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The index into an array [cell][face]. */
static size_t GetFaceIndex(const HexCellList *list, const FaceRecord *side)
{
  return (size_t)side->cell * 2 * list->dim + side->face;
}

static PetscErrorCode AddInnerFace(const HexCellList *list, size_t ids, const FaceRecord ofId[], const FaceRecord side[2], HexTopology *topology)
{
  PetscFunctionBeginHot;
  topology->neighbor[GetFaceIndex(list, &side[0])] = side[1].cell;
  topology->neighbor[GetFaceIndex(list, &side[1])] = side[0].cell;
  for (size_t i = 0; i < ids; i++) {
    const HexInnerId inner = {.id = ofId[i].id, .cell = {list->cell[side[0].cell].number, list->cell[side[1].cell].number}};

    PetscCall(SumFacGrow(sizeof(inner), topology->innerIds + 1, &topology->innerIdCapacity, &topology->innerId));
    topology->innerId[topology->innerIds++] = inner;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoundaryFace(const HexCellList *list, size_t ids, const FaceRecord ofId[], const FaceRecord *side, HexTopology *topology)
{
  PetscFunctionBeginHot;
  topology->neighbor[GetFaceIndex(list, side)] = NO_CELL;
  if (ids == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(ofId[0].id == ofId[ids - 1].id, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "A boundary face of cell %" PetscInt64_FMT " of %s is in the groups %" PetscInt_FMT " and %" PetscInt_FMT ": keep it in one of them",
             list->cell[side->cell].number, list->source, ofId[0].id, ofId[ids - 1].id);
  PetscCheck(ofId[0].id >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is a boundary id %" PetscInt_FMT " in %s: use 0 or more", ofId[0].id,
             list->source);
  topology->faceId[GetFaceIndex(list, side)] = ofId[0].id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchRecords(const HexCellList *list, size_t records, const FaceRecord record[], HexTopology *topology)
{
  size_t next = 0;

  PetscFunctionBegin;
  while (next < records) {
    const FaceRecord *first = &record[next];
    const FaceRecord *side;
    size_t            ids = 0, sides = 0;

    while (next < records && memcmp(record[next].vertex, first->vertex, sizeof(first->vertex)) == 0) {
      if (record[next].cell == NO_CELL) ids++;
      else sides++;
      next++;
    }
    side = first + ids;
    PetscCheck(sides > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Group %" PetscInt_FMT " of %s has a face that belongs to no cell: save the cells behind it too, or merge duplicate nodes", first->id,
               list->source);
    for (size_t i = 0; i + 1 < sides; i++) PetscCall(CheckNeighborsFit(list, side + i, &topology->periodic));
    PetscCheck(sides <= 2, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cell %" PetscInt64_FMT " of %s shares one face with several cells: remove those that overlap", list->cell[side->cell].number,
               list->source);
    if (sides == 2) PetscCall(AddInnerFace(list, ids, first, side, topology));
    else PetscCall(AddBoundaryFace(list, ids, first, side, topology));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareInnerIds(const void *first, const void *second)
{
  const HexInnerId *a = first, *b = second;

  if (a->id != b->id) return a->id < b->id ? -1 : 1;
  for (int i = 0; i < 2; i++)
    if (a->cell[i] != b->cell[i]) return a->cell[i] < b->cell[i] ? -1 : 1;
  return 0;
}

static void KeepOneFacePerInnerId(HexTopology *topology)
{
  size_t kept = 0;

  if (topology->innerIds) qsort(topology->innerId, topology->innerIds, sizeof(HexInnerId), CompareInnerIds);
  for (size_t i = 0; i < topology->innerIds; i++)
    if (kept == 0 || topology->innerId[i].id != topology->innerId[kept - 1].id) topology->innerId[kept++] = topology->innerId[i];
  topology->innerIds = kept;
}

/* One more than the largest number of a vertex. */
static int32_t CountVertices(const HexCellList *list)
{
  int32_t largest = 0;

  for (size_t c = 0; c < list->cells; c++)
    for (int i = 0; i < (1 << list->dim); i++) largest = PetscMax(largest, list->cell[c].vertex[i]);
  for (size_t f = 0; f < list->faces; f++)
    for (int i = 0; i < HexCornersPerFace(list->dim); i++) largest = PetscMax(largest, list->face[f].vertex[i]);
  return largest + 1;
}

PetscErrorCode HexTopologyCreate(const HexCellList *list, HexTopology *topology)
{
  const size_t   cellFaces = list->cells * 2 * list->dim;
  const size_t   records   = list->faces + cellFaces;
  FaceRecord    *record;
  PetscErrorCode code;

  PetscFunctionBegin;
  topology->vertices = CountVertices(list);
  PetscCall(PetscCalloc2(cellFaces, &topology->neighbor, cellFaces, &topology->faceId));
  PetscCall(PetscMalloc1(records, &record));
  PetscCall(ListSortedRecords(list, topology->vertices, record));
  code = MatchRecords(list, records, record, topology);
  PetscCall(PetscFree(record));
  PetscCall(code);
  KeepOneFacePerInnerId(topology);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexTopologyDestroy(HexTopology *topology)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(topology->neighbor, topology->faceId));
  PetscCall(PetscFree(topology->innerId));
  PetscFunctionReturn(PETSC_SUCCESS);
}
