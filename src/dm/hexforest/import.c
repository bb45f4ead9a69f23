/* From a list of cells to trees. p4est trusts its input or aborts, so all that it assumes is checked here. */
#include "dm/hexforest/import.h"

/* A face of a cell, or one from the list of ids. */
typedef struct {
  int32_t  key[4]; /* the vertices, ascending */
  int32_t  cell;   /* -1 for an id */
  PetscInt which;  /* the face of the cell, or the id */
} Side;

static int CountNodes(const HexCellList *list)
{
  return SumFacPower(list->order + 1, list->dim);
}

static const double *CornerPoint(const HexCellList *list, size_t cell, int corner)
{
  const int n = list->order + 1;

  return list->point[cell * CountNodes(list) + (size_t)list->order * ((corner & 1) + n * ((corner >> 1 & 1) + n * (corner >> 2)))];
}

static double Diameter(const HexCellList *list, size_t cell)
{
  const double *first = CornerPoint(list, cell, 0), *last = CornerPoint(list, cell, (1 << list->dim) - 1);

  return hypot(hypot(last[0] - first[0], last[1] - first[1]), last[2] - first[2]);
}

static void GetControl(const HexCellList *list, size_t cell, double control[])
{
  const int nodes = CountNodes(list);

  for (int d = 0; d < list->dim; d++)
    for (int i = 0; i < nodes; i++) *control++ = list->point[cell * nodes + i][d];
}

static void Mirror(HexCellList *list, size_t cell)
{
  const int n       = list->order + 1;
  int32_t  *vertex  = list->cell[cell].vertex;
  double(*point)[3] = list->point + cell * CountNodes(list);

  for (int corner = 0; corner < 1 << list->dim; corner += 2) {
    const int32_t kept = vertex[corner];

    vertex[corner]     = vertex[corner + 1];
    vertex[corner + 1] = kept;
  }
  for (int i = 0; i < CountNodes(list); i++)
    for (int d = 0, other = i + n - 1 - 2 * (i % n); i < other && d < 3; d++) {
      const double kept = point[i][d];

      point[i][d]     = point[other][d];
      point[other][d] = kept;
    }
}

/* The determinant may touch zero at a straight corner, but must not change its sign. */
static PetscErrorCode CheckAndOrient(HexCellList *list, size_t cell, HexPoint sample[])
{
  const SumFacRule nodes = HexEvenRule(list->order + 1), rule = HexEvenRule(2 * list->order + 1);
  const int32_t   *vertex = list->cell[cell].vertex;
  const PetscInt64 number = list->cell[cell].number;
  const double    *x      = CornerPoint(list, cell, 0);
  double           control[3 * SUMFAC_MAX_CELL], least = INFINITY, most = -INFINITY, sum = 0;

  PetscFunctionBegin;
  for (int i = 0; i < 1 << list->dim; i++)
    for (int j = 0; j < i; j++)
      PetscCheck(vertex[i] != vertex[j], PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
                 "Cell %" PetscInt64_FMT " of %s has the same vertex twice: mesh without collapsed cells, and with 3 or more cells in a period",
                 number, list->source);
  for (int i = 0; list->dim == 2 && i < CountNodes(list); i++)
    PetscCheck(fabs(list->point[cell * CountNodes(list) + i][2] - list->point[0][2]) <= 1e-6 * Diameter(list, cell), PETSC_COMM_SELF, PETSC_ERR_SUP,
               "Cell %" PetscInt64_FMT " of %s is a quadrilateral outside the plane z = %g: draw a 2D mesh in x and y. For a 3D mesh, "
               "save the volume too (in Gmsh, mesh with -3 and give it a Physical Volume)",
               number, list->source, list->point[0][2]);
  GetControl(list, cell, control);
  HexPolynomialGeometry(list->dim, &nodes, control, (SumFacRule[]){rule, rule, rule}, 1, true, sample);
  for (int q = 0; q < SumFacPower(rule.n, list->dim); q++) {
    least = fmin(least, sample[q].det);
    most  = fmax(most, sample[q].det);
    sum += sample[q].det;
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
  return a->cell != b->cell ? (a->cell < b->cell ? -1 : 1) : (a->which > b->which) - (a->which < b->which);
}

/* The corners of a face in the order of a walk around it, in the same sense for every face when seen from outside. */
static int CornerOnWalk(int dim, int face, int step)
{
  static const int around[4] = {0, 1, 3, 2};
  const int        last      = (1 << (dim - 1)) - 1;

  return HexFaceCorner(face, around[(face + face / 2) % 2 ? step & last : last - (step & last)]);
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
    const double *x = CornerPoint(list, side[0].cell, here), *y = CornerPoint(list, side[1].cell, there);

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
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchSides(const HexCellList *list, Side side[], PetscInt faceId[], bool *periodic)
{
  const int faces = 2 * list->dim;
  size_t    count = 0;

  PetscFunctionBegin;
  for (size_t f = 0; f < list->faces; f++) side[count++] = MakeSide(list->dim, list->face[f].vertex, -1, list->face[f].id);
  for (size_t c = 0; c < list->cells; c++)
    for (int face = 0; face < faces; face++) {
      int32_t vertex[4];

      for (int i = 0; i < 1 << (list->dim - 1); i++) vertex[i] = list->cell[c].vertex[HexFaceCorner(face, i)];
      side[count++] = MakeSide(list->dim, vertex, (int32_t)c, face);
    }
  qsort(side, count, sizeof(*side), CompareSides);
  for (size_t first = 0, end, ids; first < count; first = end) {
    const Side *own;

    for (end = first, ids = 0; end < count && !memcmp(side[end].key, side[first].key, sizeof(side->key)); end++) ids += side[end].cell < 0;
    own = &side[first + ids];
    PetscCheck(end > first + ids, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Group %" PetscInt_FMT " of %s has a face that belongs to no cell: save the cells behind it too, or merge duplicate nodes",
               side[first].which, list->source);
    for (size_t i = 0; i + 1 < end - first - ids; i++) PetscCall(CheckPair(list, own + i, periodic));
    PetscCheck(end - first - ids <= 2, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cell %" PetscInt64_FMT " of %s shares one face with several cells: remove those that overlap",
               (PetscInt64)list->cell[own->cell].number, list->source);
    if (!ids || end - first - ids == 2) continue;
    PetscCheck(side[first].which == own[-1].which, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "A boundary face of cell %" PetscInt64_FMT " of %s is in the groups %" PetscInt_FMT " and %" PetscInt_FMT ": keep it in one of them",
               (PetscInt64)list->cell[own->cell].number, list->source, side[first].which, own[-1].which);
    PetscCheck(side[first].which >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is a boundary id %" PetscInt_FMT " in %s: use 0 or more",
               side[first].which, list->source);
    faceId[(size_t)own->cell * faces + own->which] = side[first].which;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckList(HexCellList *list, PetscInt faceId[], bool *periodic)
{
  PetscErrorCode code = PETSC_SUCCESS;
  HexPoint      *sample;
  Side          *side;

  PetscFunctionBegin;
  PetscCheck(list->cells, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "There are no cells in %s: give a mesh of quadrilaterals or hexahedra", list->source);
  PetscCheck(list->cells <= HEX_MOST_TREES, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and the %zu cells of %s are too many for that: take fewer and use -dm_refine", list->cells,
             list->source);
  PetscCall(PetscMalloc2(SUMFAC_MAX_GRID, &sample, list->faces + list->cells * 2 * list->dim, &side));
  for (size_t c = 0; c < list->cells && !code; c++) code = CheckAndOrient(list, c, sample);
  if (!code) code = MatchSides(list, side, faceId, periodic);
  PetscCall(PetscFree2(sample, side));
  PetscFunctionReturn(code);
}

static PetscErrorCode Build(MPI_Comm comm, HexCellList *list, PetscInt faceId[], HexBase *result)
{
  const SumFacRule nodes    = HexEvenRule(list->order + 1);
  int32_t          vertices = 0, *corner;
  bool             periodic = false;
  HexBase          base;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, CheckList(list, faceId, &periodic));
  PetscCall(HexBaseCreate(comm, list->dim, (int32_t)list->cells, &nodes, &base));
  PetscCall(PetscMalloc1(list->cells << list->dim, &corner));
  for (int32_t t = 0; t < base->trees; t++) {
    GetControl(list, t, HexBaseControl(base, t, 0));
    base->label[t] = list->cell[t].label;
    for (int i = 0; i < 1 << list->dim; i++) {
      corner[(t << list->dim) + i] = list->cell[t].vertex[i];
      vertices                     = PetscMax(vertices, list->cell[t].vertex[i] + 1);
    }
  }
  base->links    = base->octree->link(vertices, base->trees, corner);
  base->periodic = periodic;
  base->groups   = list->groups;
  base->group    = list->group;
  list->group    = NULL;
  PetscCall(HexBaseFinish(base, faceId));
  PetscCall(PetscFree(corner));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseCreateFromList(MPI_Comm comm, HexCellList *list, HexBase *base)
{
  PetscErrorCode code;
  PetscInt      *faceId;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(list->cells * 2 * list->dim, &faceId));
  code = Build(comm, list, faceId, base);
  PetscCall(PetscFree(faceId));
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
