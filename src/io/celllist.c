/* The cells of a list, each for itself: checks their shape, and makes them right-handed. */
#include "io/listcell.h"

/* A 2D mesh may leave its plane by this much, relative to a cell's diameter. */
static const double planeTolerance = 1e-6;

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
                 "Cell %" PetscInt64_FMT " of %s has the same vertex twice: mesh without collapsed cells, and with 3 or more cells in a period",
                 list->cell[cell].number, list->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCellIsInPlane(const HexCellList *list, size_t cell)
{
  const int    nodes     = HexListNodes(list);
  const double z         = list->point[0][2];
  const double tolerance = planeTolerance * HexListDiameter(list, cell);

  PetscFunctionBeginHot;
  for (int i = 0; i < nodes; i++)
    PetscCheck(fabs(list->point[cell * nodes + i][2] - z) <= tolerance, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "Cell %" PetscInt64_FMT " of %s is a quadrilateral outside the plane z = %g: draw a 2D mesh in x and y. For a 3D mesh, "
               "save the volume too (in Gmsh, mesh with -3 and give it a Physical Volume)",
               list->cell[cell].number, list->source, z);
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
  if (list->dim == 2) PetscCall(CheckCellIsInPlane(list, cell));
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

PetscErrorCode HexCellListDestroy(HexCellList *list)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(list->cell));
  PetscCall(PetscFree(list->point));
  PetscCall(PetscFree(list->face));
  PetscCall(PetscFree(list->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}
