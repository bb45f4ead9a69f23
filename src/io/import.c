/* From a list of cells to trees. p4est trusts its input or aborts, so all that it assumes is checked here. */
#include "io/import.h"

/* A face of a cell, or one from the list of ids. */
typedef struct {
  int32_t  key[4]; /* the vertices, ascending */
  int32_t  cell;   /* -1 for an id */
  PetscInt which;  /* the face of the cell, or the id */
} Side;

/* How the cells meet. */
typedef struct {
  int32_t     vertices;
  int32_t    *neighbor; /* [cell][face], or -1 */
  PetscInt   *faceId;   /* [cell][face], on the boundary */
  size_t      innerIds, innerIdCapacity;
  HexInnerId *innerId;
  bool        periodic;
} Topology;

static double Diameter(const HexCellList *list, size_t cell)
{
  const double *first = HexListCorner(list, cell, 0), *last = HexListCorner(list, cell, (1 << list->dim) - 1);

  return sqrt(PetscSqr(last[0] - first[0]) + PetscSqr(last[1] - first[1]) + PetscSqr(last[2] - first[2]));
}

static void GetControl(const HexCellList *list, size_t cell, double control[])
{
  const int nodes = HexListNodes(list);

  for (int d = 0; d < list->dim; d++)
    for (int i = 0; i < nodes; i++) *control++ = list->point[cell * nodes + i][d];
}

static void Mirror(HexCellList *list, size_t cell)
{
  const int n       = list->order + 1;
  int32_t  *vertex  = list->cell[cell].vertex;
  double(*point)[3] = list->point + cell * HexListNodes(list);

  for (int corner = 0; corner < 1 << list->dim; corner += 2) {
    const int32_t kept = vertex[corner];

    vertex[corner]     = vertex[corner + 1];
    vertex[corner + 1] = kept;
  }
  for (int i = 0; i < HexListNodes(list); i++)
    for (int d = 0, other = i + n - 1 - 2 * (i % n); i < other && d < 3; d++) {
      const double kept = point[i][d];

      point[i][d]     = point[other][d];
      point[other][d] = kept;
    }
}

/* The determinant at 2 order + 1 equally spaced points a side. */
static void SampleCurved(const HexCellList *list, size_t cell, SumFacPoint sample[], double det[])
{
  const SumFacRule nodes = HexEvenRule(list->order + 1), rule = HexEvenRule(2 * list->order + 1);
  double           control[3 * SUMFAC_MAX_CELL];

  GetControl(list, cell, control);
  SumFacMapCells(SumFacPortableKernels(), list->dim, &nodes, 1, &(SumFacCellMap){.coordinates = control, .length = 1},
                 (SumFacRule[]){rule, rule, rule}, SUMFAC_POSITIONS_AND_METRIC, &sample);
  for (int q = 0; q < SumFacPower(rule.n, list->dim); q++) det[q] = sample[q].det;
}

/* The determinant may touch zero at a straight corner, but must not change its sign. */
static PetscErrorCode CheckAndOrient(HexCellList *list, size_t cell, SumFacPoint sample[])
{
  const int32_t   *vertex = list->cell[cell].vertex;
  const PetscInt64 number = list->cell[cell].number;
  const double    *x      = HexListCorner(list, cell, 0);
  double           det[SUMFAC_MAX_GRID], least = INFINITY, most = -INFINITY, sum = 0;

  PetscFunctionBegin;
  for (int i = 0; i < 1 << list->dim; i++)
    for (int j = 0; j < i; j++)
      PetscCheck(vertex[i] != vertex[j], PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
                 "Cell %" PetscInt64_FMT " of %s has the same vertex twice: mesh without collapsed cells, and with 3 or more cells in a period",
                 number, list->source);
  for (int i = 0; list->dim == 2 && i < HexListNodes(list); i++)
    PetscCheck(fabs(list->point[cell * HexListNodes(list) + i][2] - list->point[0][2]) <= 1e-6 * Diameter(list, cell), PETSC_COMM_SELF, PETSC_ERR_SUP,
               "Cell %" PetscInt64_FMT " of %s is a quadrilateral outside the plane z = %g: draw a 2D mesh in x and y. For a 3D mesh, "
               "save the volume too (in Gmsh, mesh with -3 and give it a Physical Volume)",
               number, list->source, list->point[0][2]);
  if (list->order == 1) HexListSampleStraight(list, cell, det);
  else SampleCurved(list, cell, sample, det);
  for (int q = 0; q < SumFacPower(2 * list->order + 1, list->dim); q++) {
    least = PetscMin(least, det[q]);
    most  = PetscMax(most, det[q]);
    sum += det[q];
  }
  PetscCheck(isfinite(sum) && sum != 0 && (sum > 0 ? least >= -1e-9 * most : most <= -1e-9 * least), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Cell %" PetscInt64_FMT " of %s, at (%g, %g, %g), is tangled or flat: mend its nodes, or mesh that place again", number, list->source,
             x[0], x[1], x[2]);
  if (sum < 0) Mirror(list, cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Side MakeSide(int dim, const int32_t vertex[], int32_t cell, PetscInt which)
{
  Side side = {{0}, cell, which};

  for (int i = 0, j; i < 1 << (dim - 1); i++) {
    for (j = i; j > 0 && side.key[j - 1] > vertex[i]; j--) side.key[j] = side.key[j - 1];
    side.key[j] = vertex[i];
  }
  return side;
}

/* Equal faces come together: first their ids, then their cells. */
static int CompareSides(const void *first, const void *second)
{
  const Side *a = first, *b = second;

  for (int i = 0; i < 4; i++)
    if (a->key[i] != b->key[i]) return a->key[i] < b->key[i] ? -1 : 1;
  if (a->cell != b->cell) return a->cell < b->cell ? -1 : 1;
  return (a->which > b->which) - (a->which < b->which);
}

/* Few faces start at one vertex, and for few an insertion sort is fastest. */
static void SortSides(size_t count, Side side[])
{
  if (count > 100) qsort(side, count, sizeof(*side), CompareSides);
  for (size_t i = 1; i < count; i++) {
    const Side moved = side[i];
    size_t     place = i;

    while (place > 0 && CompareSides(&side[place - 1], &moved) > 0) {
      side[place] = side[place - 1];
      place--;
    }
    side[place] = moved;
  }
}

static Side SideOfCell(const HexCellList *list, size_t cell, int face)
{
  int32_t vertex[4];

  for (int i = 0; i < 1 << (list->dim - 1); i++) vertex[i] = list->cell[cell].vertex[HexFaceCorner(face, i)];
  return MakeSide(list->dim, vertex, (int32_t)cell, face);
}

static int32_t LeastVertex(const HexCellList *list, size_t cell, int face)
{
  int32_t least = INT32_MAX;

  for (int i = 0; i < 1 << (list->dim - 1); i++) least = PetscMin(least, list->cell[cell].vertex[HexFaceCorner(face, i)]);
  return least;
}

/* In linear time: the sides are dealt out by their least vertex, and then each vertex sorts its own. */
static PetscErrorCode ListSortedSides(const HexCellList *list, int32_t vertices, Side side[])
{
  size_t *next;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)vertices + 1, &next));
  for (size_t f = 0; f < list->faces; f++) next[MakeSide(list->dim, list->face[f].vertex, -1, 0).key[0] + 1]++;
  for (size_t c = 0; c < list->cells; c++)
    for (int face = 0; face < 2 * list->dim; face++) next[LeastVertex(list, c, face) + 1]++;
  for (int32_t v = 0; v < vertices; v++) next[v + 1] += next[v];
  for (size_t f = 0; f < list->faces; f++) {
    const Side listed = MakeSide(list->dim, list->face[f].vertex, -1, list->face[f].id);

    side[next[listed.key[0]]++] = listed;
  }
  for (size_t c = 0; c < list->cells; c++)
    for (int face = 0; face < 2 * list->dim; face++) {
      const Side own = SideOfCell(list, c, face);

      side[next[own.key[0]]++] = own;
    }
  for (int32_t v = 0; v < vertices; v++) {
    const size_t first = v ? next[v - 1] : 0;

    SortSides(next[v] - first, side + first);
  }
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The corners of a face in the order of a walk around it, in the same sense for every face when seen from outside. */
static int CornerOnWalk(int dim, int face, int step)
{
  static const int around[4] = {0, 1, 3, 2};
  const int        last      = (1 << (dim - 1)) - 1;

  return HexFaceCorner(face, around[(face + face / 2) % 2 ? step & last : last - (step & last)]);
}

/* The mean of the nodes of a face, which does not depend on how the cell is turned. */
static double MeanOfFace(const HexCellList *list, const Side *side, int coordinate)
{
  const int n = list->order + 1, nodes = SumFacPower(n, list->dim - 1);
  double    sum = 0;

  for (int i = 0; i < nodes; i++) sum += list->point[(size_t)side->cell * HexListNodes(list) + SumFacFaceNode(n, (int)side->which, i, 0)][coordinate];
  return sum / nodes;
}

/* Neighbours walk around their face in opposite senses, and see it in the same place, or a period away. */
static PetscErrorCode CheckPair(const HexCellList *list, const Side side[2], bool *periodic)
{
  const HexListedCell *a = &list->cell[side[0].cell], *b = &list->cell[side[1].cell];
  const int            dim = list->dim, steps = 1 << (dim - 1);
  const double         slack = 1e-5 * Diameter(list, side[0].cell);
  double               period[3];
  int                  start = 1;

  PetscFunctionBegin;
  while (dim == 3 && b->vertex[CornerOnWalk(dim, (int)side[1].which, start)] != a->vertex[CornerOnWalk(dim, (int)side[0].which, 0)]) start++;
  for (int step = 0; step < steps; step++) {
    const int     here = CornerOnWalk(dim, (int)side[0].which, step), there = CornerOnWalk(dim, (int)side[1].which, start + steps - step);
    const double *x = HexListCorner(list, side[0].cell, here), *y = HexListCorner(list, side[1].cell, there);

    PetscCheck(a->vertex[here] == b->vertex[there], PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT " of %s overlap at (%g, %g, %g): remove a copy, or mend the tangled one",
               (PetscInt64)a->number, (PetscInt64)b->number, list->source, x[0], x[1], x[2]);
    for (int d = 0; d < dim; d++) {
      if (!step) period[d] = y[d] - x[d];
      *periodic = *periodic || fabs(period[d]) > slack;
      PetscCheck(fabs(y[d] - x[d] - period[d]) <= slack, PETSC_COMM_SELF, PETSC_ERR_SUP,
                 "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT
                 " of %s share a face but do not fit there: a period must be a translation, and span 3 or more cells",
                 (PetscInt64)a->number, (PetscInt64)b->number, list->source);
    }
  }
  for (int d = 0; list->order > 1 && d < dim; d++)
    PetscCheck(fabs(MeanOfFace(list, &side[1], d) - MeanOfFace(list, &side[0], d) - period[d]) <= 100 * slack, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT
               " of %s share the corners of a face but curve it differently: give both the same nodes there",
               (PetscInt64)a->number, (PetscInt64)b->number, list->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordInnerFace(const HexCellList *list, size_t ids, const Side id[], const Side own[2], Topology *topology)
{
  PetscFunctionBeginHot;
  for (int i = 0; i < 2; i++) topology->neighbor[(size_t)own[i].cell * 2 * list->dim + own[i].which] = own[1 - i].cell;
  for (size_t i = 0; i < ids; i++) {
    PetscCall(SumFacGrow(sizeof(HexInnerId), topology->innerIds + 1, &topology->innerIdCapacity, &topology->innerId));
    topology->innerId[topology->innerIds++] =
      (HexInnerId){.id = id[i].which, .cell = {list->cell[own[0].cell].number, list->cell[own[1].cell].number}};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordBoundaryFace(const HexCellList *list, size_t ids, const Side id[], const Side *own, Topology *topology)
{
  const size_t place = (size_t)own->cell * 2 * list->dim + own->which;

  PetscFunctionBeginHot;
  topology->neighbor[place] = -1;
  if (!ids) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(id[0].which == id[ids - 1].which, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "A boundary face of cell %" PetscInt64_FMT " of %s is in the groups %" PetscInt_FMT " and %" PetscInt_FMT ": keep it in one of them",
             (PetscInt64)list->cell[own->cell].number, list->source, id[0].which, id[ids - 1].which);
  PetscCheck(id[0].which >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is a boundary id %" PetscInt_FMT " in %s: use 0 or more",
             id[0].which, list->source);
  topology->faceId[place] = id[0].which;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchSides(const HexCellList *list, Side side[], Topology *topology)
{
  const size_t count = list->faces + list->cells * 2 * list->dim;
  size_t       first = 0;

  PetscFunctionBegin;
  PetscCall(ListSortedSides(list, topology->vertices, side));
  while (first < count) {
    const Side *equal = &side[first], *own;
    size_t      ids = 0, cells = 0;

    while (first < count && !memcmp(side[first].key, equal->key, sizeof(equal->key))) {
      if (side[first++].cell < 0) ids++;
      else cells++;
    }
    own = equal + ids;
    PetscCheck(cells, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Group %" PetscInt_FMT " of %s has a face that belongs to no cell: save the cells behind it too, or merge duplicate nodes",
               equal->which, list->source);
    for (size_t i = 0; i + 1 < cells; i++) PetscCall(CheckPair(list, own + i, &topology->periodic));
    PetscCheck(cells <= 2, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cell %" PetscInt64_FMT " of %s shares one face with several cells: remove those that overlap",
               (PetscInt64)list->cell[own->cell].number, list->source);
    if (cells == 2) PetscCall(RecordInnerFace(list, ids, equal, own, topology));
    else PetscCall(RecordBoundaryFace(list, ids, equal, own, topology));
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

static void KeepOneFacePerInnerId(Topology *topology)
{
  size_t kept = 0;

  if (topology->innerIds) qsort(topology->innerId, topology->innerIds, sizeof(HexInnerId), CompareInnerIds);
  for (size_t i = 0; i < topology->innerIds; i++)
    if (!kept || topology->innerId[i].id != topology->innerId[kept - 1].id) topology->innerId[kept++] = topology->innerId[i];
  topology->innerIds = kept;
}

/* One more than the largest number of a vertex. */
static int32_t CountVertices(const HexCellList *list)
{
  int32_t largest = 0;

  for (size_t c = 0; c < list->cells; c++)
    for (int i = 0; i < 1 << list->dim; i++) largest = PetscMax(largest, list->cell[c].vertex[i]);
  for (size_t f = 0; f < list->faces; f++)
    for (int i = 0; i < 1 << (list->dim - 1); i++) largest = PetscMax(largest, list->face[f].vertex[i]);
  return largest + 1;
}

static PetscErrorCode CheckList(HexCellList *list, Topology *topology)
{
  const size_t   sides = list->cells * 2 * list->dim;
  PetscErrorCode code  = PETSC_SUCCESS;
  SumFacPoint   *sample;
  Side          *side;

  PetscFunctionBegin;
  PetscCheck(list->cells, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "There are no cells in %s: give a mesh of quadrilaterals or hexahedra", list->source);
  PetscCheck(list->cells <= HEX_MOST_TREES, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and the %zu cells of %s are too many for that: take fewer and use -dm_refine", list->cells,
             list->source);
  topology->vertices = CountVertices(list);
  PetscCall(PetscCalloc2(sides, &topology->neighbor, sides, &topology->faceId));
  PetscCall(PetscMalloc2(SUMFAC_MAX_GRID, &sample, list->faces + sides, &side));
  for (size_t c = 0; c < list->cells && !code; c++) code = CheckAndOrient(list, c, sample);
  if (!code) code = MatchSides(list, side, topology);
  PetscCall(PetscFree2(sample, side));
  PetscCall(code);
  KeepOneFacePerInnerId(topology);
  PetscCall(HexListCheckCracks(list, topology->vertices, topology->neighbor, topology->faceId));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildBase(MPI_Comm comm, HexCellList *list, Topology *topology, HexBase *result)
{
  const SumFacRule nodes = HexEvenRule(list->order + 1);
  int32_t         *corner;
  HexBase          base;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, CheckList(list, topology));
  PetscCall(HexBaseCreate(comm, list->dim, (int32_t)list->cells, &nodes, &base));
  PetscCall(PetscMalloc1(list->cells << list->dim, &corner));
  for (int32_t t = 0; t < base->trees; t++) {
    GetControl(list, t, HexBaseControl(base, t, 0));
    base->label[t] = list->cell[t].label;
    for (int i = 0; i < 1 << list->dim; i++) corner[(t << list->dim) + i] = list->cell[t].vertex[i];
  }
  base->links       = base->octree->link(topology->vertices, base->trees, corner);
  base->periodic    = topology->periodic;
  base->groups      = list->groups;
  base->group       = list->group;
  list->group       = NULL;
  base->innerIds    = topology->innerIds;
  base->innerId     = topology->innerId;
  topology->innerId = NULL;
  PetscCall(HexBaseFinish(base, topology->faceId));
  PetscCall(PetscFree(corner));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseCreateFromList(MPI_Comm comm, HexCellList *list, HexBase *base)
{
  Topology       topology = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  code = BuildBase(comm, list, &topology, base);
  PetscCall(PetscFree2(topology.neighbor, topology.faceId));
  PetscCall(PetscFree(topology.innerId));
  PetscCall(HexCellListDestroy(list));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCellListDestroy(HexCellList *list)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(list->cell));
  PetscCall(PetscFree(list->point));
  PetscCall(PetscFree(list->face));
  PetscCall(PetscFree(list->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}
