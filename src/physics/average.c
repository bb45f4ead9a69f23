/*
  Averages a form onto a coarser space.

  If the cells stay the same, or are all alike, a form in physical space has its material averaged, and takes the coarse geometry.
  All other forms are averaged on the reference cell. That needs no geometry, so it also works where a coarse cell would be inverted.
*/
#include "physics/average.h"
#include "space/transfer.h"

/* The part of a coarse cell that a fine cell covers, in one direction. */
enum {
  LOWER_HALF,
  UPPER_HALF,
  WHOLE_CELL,
  PARTS
};

/* The context of a coarse form. */
typedef struct {
  SumFacFormReader fine;
  int              finePoints;                     /* per direction */
  int              coarsePoints;                   /* per direction */
  double           share[PARTS][SUMFAC_MAX_TABLE]; /* [part][coarse point][fine point]: the weights of the average */
  double          *doubling;                       /* [number] of the fine patch in hand; see ListDoublingFactors() */

  /* If the coarse mesh has other patches than the fine one, all averages are computed at once and kept here. */
  double *tensors; /* [coarse cell][number][point] */
  bool    mass;    /* some tensor on some rank has a mass term */
} Average;

/* The factor of each number when the reference cell covers twice the length: 2^dim for the volume, and 1/2 for each derivative. */
static void ListDoublingFactors(const SumFacPatchForm *form, double factor[])
{
  for (int number = 0; number < form->numbers; number++) factor[number] = 1;
  if (form->physical) return; /* its metric changes instead */
  for (int t = 0; t < form->terms; t++) factor[form->term[t].number] = 1 << (form->dim - SumFacTermDerivatives(form->dim, form->term[t]));
}

/* Adds the share of a fine cell to each number of its parent. `child` says where it lies there. The numbers of `parent` lie `stride` apart. */
static void AddToParent(const Average *average, const SumFacPatchForm *fine, int cell, int child, size_t stride, double parent[])
{
  const int    dim    = fine->dim;
  const int    points = SumFacPower(average->coarsePoints, dim);
  SumFacFactor factor[3];
  double       averaged[SUMFAC_MAX_CELL];

  for (int d = 0; d < dim; d++) {
    int part = WHOLE_CELL;

    if (child != SUMFAC_SAME_CELL) part = (child & (1 << d)) ? UPPER_HALF : LOWER_HALF;
    factor[d] = (SumFacFactor){.rows = average->coarsePoints, .columns = average->finePoints, .entry = average->share[part]};
  }
  /* The numbers of a uniform form are multiples of the constant 1, so that is averaged once for all. */
  if (fine->uniform) {
    double ones[SUMFAC_MAX_GRID];

    for (int q = 0; q < fine->points; q++) ones[q] = 1;
    SumFacTensorApply(dim, factor, ones, averaged);
  }
  for (int number = 0; number < fine->numbers; number++) {
    const double *value = SumFacPatchFormOnCell(fine, number, cell);
    double        scale = child == SUMFAC_SAME_CELL ? 1 : average->doubling[number];

    if (fine->uniform) scale *= *value;
    else SumFacTensorApply(dim, factor, value, averaged);
    for (int q = 0; q < points; q++) parent[number * stride + q] += scale * averaged[q];
  }
}

/* Only curved cells need the mesh for their geometry at other points. */
static PetscErrorCode EvaluateMetric(SumFacFormReader reader, PetscInt patch, const SumFacPatchForm *fine, SumFacPatchForm *form)
{
  const SumFacMesh mesh = reader->form.mesh;
  SumFacGeometry   geometry;

  PetscFunctionBeginHot;
  if (fine->multilinear) {
    form->multilinear   = true;
    form->uniformMetric = false;
    PetscCall(PetscArraycpy(form->shape, fine->shape, (size_t)form->cells * SumFacShapeSize(form->dim)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (fine->uniformMetric) {
    for (int entry = 0; entry < SumFacMetricSize(form->dim); entry++) form->metric[entry * form->stride] = fine->metric[entry * fine->stride];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacFormReaderGetGeometry(reader, &geometry));
  for (int cell = 0; cell < form->cells; cell++) {
    const PetscInt     cellInMesh = mesh->patch[patch].firstCell + cell;
    const SumFacPoint *point;
    bool               affine;

    PetscCall(SumFacMeshCellIsAffine(mesh, cellInMesh, &affine, NULL));
    PetscCall(SumFacGeometryGetCell(geometry, cellInMesh, &point));
    SumFacPatchFormSetMetric(form, cell, affine, point);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A uniform metric, for cells of twice the length. */
static void DoubleMetric(SumFacPatchForm *form)
{
  const int det = SumFacMetricSize(form->dim) - 1; /* its number */

  for (int entry = 0; entry < det; entry++) form->metric[entry * form->stride] /= 2;
  form->metric[det * form->stride] *= 1 << form->dim;
}

/* The read() of a coarse form whose mesh is the fine one, or has the same patches with half as many cells a side. */
static PetscErrorCode ReadOnSamePatch(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *form)
{
  const Average         *average  = reader->form.ctx;
  const SumFacMesh       fineMesh = average->fine->form.mesh;
  const bool             sameMesh = reader->form.mesh == fineMesh;
  const bool             halved   = !sameMesh && fineMesh->patch[patch].depth > 0; /* a lone cell stays as it is */
  const SumFacPatchForm *fine;

  PetscFunctionBeginHot;
  PetscCall(SumFacFormRead(average->fine, patch, &fine));
  if (!sameMesh && !fine->uniformMetric) PetscCall(SumFacFormPullBack(average->fine, &fine));
  if (halved) ListDoublingFactors(fine, average->doubling);
  PetscCall(SumFacPatchFormCopyTerms(fine, form));
  if (form->physical) PetscCall(EvaluateMetric(reader, patch, fine, form));
  if (form->physical && halved) DoubleMetric(form);
  if (form->uniform) {
    for (int number = 0; number < form->numbers; number++) {
      const double scale = halved ? average->doubling[number] : 1;

      *SumFacPatchFormNumber(form, number) = scale * *SumFacPatchFormNumber(fine, number);
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int number = 0; number < form->numbers; number++) PetscCall(PetscArrayzero(SumFacPatchFormNumber(form, number), SumFacPatchFormSize(form)));
  for (int cell = 0; cell < fine->cells; cell++) {
    int child  = SUMFAC_SAME_CELL;
    int parent = cell;

    if (halved) parent = SumFacParentInPatch(form->dim, fineMesh->patch[patch].depth, cell, &child);
    AddToParent(average, fine, cell, child, form->stride, SumFacPatchFormOnCell(form, 0, parent));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The length of one cell in Average.tensors, which always has room for a mass term. */
static size_t CountValuesPerCell(const Average *average, int dim)
{
  return (size_t)(SumFacTensorSize(dim) + 1) * SumFacPower(average->coarsePoints, dim);
}

/* The read() of a coarse form whose mesh has other patches than the fine one. */
static PetscErrorCode ReadSummedTensors(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *form)
{
  const Average *average = reader->form.ctx;
  const size_t   perCell = CountValuesPerCell(average, form->dim);
  const size_t   points  = form->points;
  const double  *tensors = average->tensors + perCell * reader->form.mesh->patch[patch].firstCell;

  PetscFunctionBeginHot;
  PetscCall(SumFacPatchFormMakeTensor(form, average->mass));
  form->uniform = false;
  for (int cell = 0; cell < form->cells; cell++)
    for (int number = 0; number < form->numbers; number++)
      PetscCall(PetscArraycpy(SumFacPatchFormOnCell(form, number, cell), tensors + cell * perCell + number * points, points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds up this rank's children of each parent. A parent is a leaf of a PetscSF, and `sums` is [leaf][number][point]. */
static PetscErrorCode SumChildren(Average *average, const SumFacParent parent[], const PetscInt leafOfCell[], double sums[])
{
  const SumFacMesh mesh    = average->fine->form.mesh;
  const size_t     perCell = CountValuesPerCell(average, mesh->dim);
  const size_t     points  = SumFacPower(average->coarsePoints, mesh->dim);

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const PetscInt         first = mesh->patch[p].firstCell;
    const SumFacPatchForm *fine;

    PetscCall(SumFacFormReadOnReference(average->fine, p, &fine));
    PetscCheck(fine->pattern == SUMFAC_PATTERN_TENSOR, PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "Only a symmetric scalar form goes to a mesh with other patches");
    ListDoublingFactors(fine, average->doubling);
    if (SumFacPatchFormHasMass(fine)) average->mass = true;
    for (int cell = 0; cell < fine->cells; cell++)
      AddToParent(average, fine, cell, parent[first + cell].child, points, sums + perCell * leafOfCell[first + cell]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Fills Average.tensors, where the parent of a cell may lie on another rank. */
static PetscErrorCode SendToParents(Average *average, const SumFacCoarseSpace *coarser)
{
  const SumFacMesh fine    = average->fine->form.mesh;
  const SumFacMesh coarse  = coarser->space->mesh;
  const size_t     perCell = CountValuesPerCell(average, fine->dim);
  PetscInt        *leafOfCell;
  PetscInt         leaves;
  PetscSF          sf;
  MPI_Datatype     unit;
  double          *sums;

  PetscFunctionBegin;
  PetscCall(SumFacParentsCreateSF(fine->comm, coarse->cells, fine->cells, coarser->parent, &sf, &leafOfCell));
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, NULL, NULL));
  PetscCall(PetscCalloc1(perCell * leaves, &sums));
  PetscCall(PetscCalloc1(perCell * coarse->cells, &average->tensors));
  PetscCall(SumChildren(average, coarser->parent, leafOfCell, sums));
  PetscCall(SumFacOnAnyRank(fine->comm, &average->mass));
  PetscCallMPI(MPI_Type_contiguous((int)perCell, MPI_DOUBLE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFReduceBegin(sf, unit, sums, average->tensors, MPI_SUM));
  PetscCall(PetscSFReduceEnd(sf, unit, sums, average->tensors, MPI_SUM));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree(sums));
  PetscCall(PetscFree(leafOfCell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormCreateCoarse(const SumFacForm *fine, const SumFacCoarseSpace *coarser, SumFacForm *coarse)
{
  const int childOfPart[PARTS] = {[LOWER_HALF] = 0, [UPPER_HALF] = 1, [WHOLE_CELL] = SUMFAC_SAME_CELL};
  Average  *average;

  PetscFunctionBegin;
  PetscCall(PetscNew(&average));
  *coarse            = *fine;
  coarse->mesh       = coarser->space->mesh;
  coarse->quadrature = SumFacGauss(coarser->space->nodes.n);
  coarse->read       = coarser->samePatches ? ReadOnSamePatch : ReadSummedTensors;
  coarse->ctx        = average;

  average->finePoints   = fine->quadrature.n;
  average->coarsePoints = coarse->quadrature.n;
  for (int part = 0; part < PARTS; part++) {
    const SumFacRule inParent = SumFacRuleInParent(&fine->quadrature, childOfPart[part], 0);

    SumFacOverlap(&inParent, &coarse->quadrature, average->share[part]);
  }
  PetscCall(PetscMalloc1(SumFacCountJetPairs(fine), &average->doubling));
  PetscCall(SumFacFormReaderCreate(fine, &average->fine));
  if (!coarser->samePatches) PetscCall(SendToParents(average, coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SumFacForm *SumFacFormGetFinerOnSameCells(const SumFacForm *form, SumFacFactor *share)
{
  const Average *average = form->ctx;

  if (form->read != ReadOnSamePatch || form->mesh != average->fine->form.mesh) return NULL;
  *share = (SumFacFactor){.rows = average->coarsePoints, .columns = average->finePoints, .entry = average->share[WHOLE_CELL]};
  return &average->fine->form;
}

PetscErrorCode SumFacFormDestroyCoarse(SumFacForm *coarse)
{
  Average *average = coarse->ctx;

  PetscFunctionBegin;
  PetscCall(SumFacFormReaderDestroy(&average->fine));
  PetscCall(PetscFree(average->doubling));
  PetscCall(PetscFree(average->tensors));
  PetscCall(PetscFree(coarse->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}
