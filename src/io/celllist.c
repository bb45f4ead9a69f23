/* The cells of a list, each for itself: checks their shape, and makes them right-handed. */
#include "io/listcell.h"

/* Arrays go by the numbers of the vertices, so these may be only so many times as large as the list is long. */
enum {
  MOST_NUMBERS_PER_MENTION = 4
};

/* The vertices that a list mentions. */
typedef struct {
  int32_t   least, greatest; /* of their numbers and 0 */
  size_t    mentions;
  PetscInt  count;
  PetscInt *number;
} Vertices;

/* A determinant counts as zero below this, relative to the greatest in its cell. */
static const double determinantRoundoff = 1e-9;

double HexListDiameter(const HexCellList *list, size_t cell)
{
  const double *first = HexListCorner(list, cell, 0);
  const double *last  = HexListCorner(list, cell, (1 << list->dim) - 1);

  return sqrt(PetscSqr(last[0] - first[0]) + PetscSqr(last[1] - first[1]) + PetscSqr(last[2] - first[2]));
}

void HexListGetControl(const HexCellList *list, size_t cell, double control[])
{
  const int nodes = HexListNodes(list);

  for (int d = 0; d < list->dim; d++)
    for (int i = 0; i < nodes; i++) control[d * nodes + i] = list->point[cell * nodes + i][d];
}

/* Reverses direction 0 of the cell. */
static void MirrorCell(HexCellList *list, size_t cell)
{
  const int n       = list->order + 1;
  int32_t  *vertex  = list->cell[cell].vertex;
  double(*point)[3] = list->point + cell * HexListNodes(list);

  for (int corner = 0; corner < (1 << list->dim); corner += 2) {
    const int32_t kept = vertex[corner];

    vertex[corner]     = vertex[corner + 1];
    vertex[corner + 1] = kept;
  }
  for (int line = 0; line < HexListNodes(list); line += n)
    for (int i = 0; i < n / 2; i++) {
      double *low  = point[line + i];
      double *high = point[line + n - 1 - i];
      double  kept[3];

      memcpy(kept, low, sizeof(kept));
      memcpy(low, high, sizeof(kept));
      memcpy(high, kept, sizeof(kept));
    }
}

/* The determinant at 2 order + 1 equally spaced points a side. All ranks must judge it alike, so they take the same kernels. */
static void SampleCurvedCell(const HexCellList *list, size_t cell, SumFacPoint work[], double det[])
{
  const SumFacRule    nodes   = HexEvenRule(list->order + 1);
  const SumFacRule    samples = HexEvenRule(2 * list->order + 1);
  const SumFacRule    rule[3] = {samples, samples, samples};
  double              control[3 * SUMFAC_MAX_CELL];
  const SumFacCellMap map = {.coordinates = control, .length = 1};

  HexListGetControl(list, cell, control);
  SumFacMapCells(SumFacPortableKernels(), list->dim, &nodes, 1, &map, rule, SUMFAC_POSITIONS_AND_METRIC, &work);
  for (int q = 0; q < SumFacPower(samples.n, list->dim); q++) det[q] = work[q].det;
}

static PetscErrorCode CheckVerticesDiffer(const HexCellList *list, size_t cell)
{
  const int32_t *vertex = list->cell[cell].vertex;

  PetscFunctionBeginHot;
  for (int i = 0; i < (1 << list->dim); i++)
    for (int j = 0; j < i; j++)
      PetscCheck(vertex[i] != vertex[j], PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
                 "Cell %" PetscInt64_FMT " of %s has the same vertex twice: mesh without collapsed cells", list->cell[cell].number, list->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The determinant may touch zero, as at a straight corner, but must not change its sign. */
static PetscErrorCode OrientCell(HexCellList *list, size_t cell, SumFacPoint work[])
{
  const double *x        = HexListCorner(list, cell, 0);
  double        least    = INFINITY;
  double        greatest = -INFINITY;
  double        sum      = 0;
  double        det[SUMFAC_MAX_GRID];
  bool          rightHanded, leftHanded;

  PetscFunctionBeginHot;
  PetscCall(CheckVerticesDiffer(list, cell));
  if (list->order == 1) HexListSampleStraight(list, cell, det);
  else SampleCurvedCell(list, cell, work, det);
  for (int q = 0; q < SumFacPower(2 * list->order + 1, list->dim); q++) {
    least    = PetscMin(least, det[q]);
    greatest = PetscMax(greatest, det[q]);
    sum += det[q];
  }
  rightHanded = sum > 0 && least >= -determinantRoundoff * greatest;
  leftHanded  = sum < 0 && greatest <= -determinantRoundoff * least;
  PetscCheck(isfinite(sum) && (rightHanded || leftHanded), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Cell %" PetscInt64_FMT " of %s, at (%g, %g, %g), is tangled or flat: mend its nodes, or mesh that place again", list->cell[cell].number,
             list->source, x[0], x[1], x[2]);
  if (leftHanded) MirrorCell(list, cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexListOrientCells(HexCellList *list)
{
  PetscErrorCode code = PETSC_SUCCESS;
  SumFacPoint   *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(SUMFAC_MAX_GRID, &work));
  for (size_t c = 0; c < list->cells; c++) {
    code = OrientCell(list, c, work);
    if (code) break;
  }
  PetscCall(PetscFree(work));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls `visit` for each place where the list names a vertex. */
static inline void VisitVertices(HexCellList *list, void (*visit)(int32_t *vertex, Vertices *known), Vertices *known)
{
  for (size_t c = 0; c < list->cells; c++)
    for (int i = 0; i < (1 << list->dim); i++) visit(&list->cell[c].vertex[i], known);
  for (size_t f = 0; f < list->faces; f++)
    for (int i = 0; i < HexCornersPerFace(list->dim); i++) visit(&list->face[f].vertex[i], known);
  for (size_t p = 0; p < list->pairs; p++) {
    visit(&list->pair[p].vertex, known);
    visit(&list->pair[p].master, known);
  }
}

static inline void WidenRange(int32_t *vertex, Vertices *known)
{
  known->least    = PetscMin(known->least, *vertex);
  known->greatest = PetscMax(known->greatest, *vertex);
  known->mentions++;
}

static void CollectVertex(int32_t *vertex, Vertices *known)
{
  known->number[known->count++] = *vertex;
}

static void RenumberVertex(int32_t *vertex, Vertices *known)
{
  PetscInt place = 0;

  (void)PetscFindInt(*vertex, known->count, known->number, &place);
  *vertex = (int32_t)place;
}

PetscErrorCode HexListCompactVertices(HexCellList *list, int32_t *vertices)
{
  Vertices known = {0};

  PetscFunctionBegin;
  VisitVertices(list, WidenRange, &known);
  if (known.least >= 0 && (size_t)known.greatest < MOST_NUMBERS_PER_MENTION * known.mentions) {
    *vertices = known.greatest + 1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(known.mentions, &known.number));
  VisitVertices(list, CollectVertex, &known);
  PetscCall(PetscSortRemoveDupsInt(&known.count, known.number));
  VisitVertices(list, RenumberVertex, &known);
  PetscCall(PetscFree(known.number));
  *vertices = (int32_t)known.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCellListDestroy(HexCellList *list)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(list->cell));
  PetscCall(PetscFree(list->point));
  PetscCall(PetscFree(list->face));
  PetscCall(PetscFree(list->faceCentre));
  PetscCall(PetscFree(list->group));
  PetscCall(PetscFree(list->pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}
