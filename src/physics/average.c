/*
  On the same cells, a form that keeps its geometry apart has its material averaged and takes the mesh's geometry at the coarse points.
  All others are averaged on the reference cell. That needs no geometry, so it also works where a coarse cell would be inverted.
*/
#include "physics/average.h"
#include "space/transfer.h"

enum {
  WHOLE_CELL = 2 /* after the lower and the upper half */
};

typedef struct {
  SumFacFormReader fine;
  int              finePoints, points;         /* per direction */
  double           share[3][SUMFAC_MAX_TABLE]; /* [part of the coarse cell][coarse point][fine point] */
  bool             mass;                       /* on any rank; this and the next are only for a mesh with other patches */
  double          *tensors;                    /* [coarse cell][number][point] */
} Average;

/* What a number gains when the reference cell covers twice the length. */
static double GainOfNumber(const SumFacPatchForm *form, int number)
{
  return 1 << (form->dim - SumFacNumberDerivatives(form, number));
}

/* Adds the share that a fine cell has in each number of its parent. Those lie `stride` apart. */
static void AddToParent(const Average *average, const SumFacPatchForm *fine, int cell, int child, size_t stride, double parent[])
{
  const int    dim = fine->dim, points = SumFacPower(average->points, dim);
  SumFacFactor factor[3];
  double       part[SUMFAC_MAX_CELL], ones[SUMFAC_MAX_GRID];

  for (int d = 0; d < dim; d++) {
    const int half = child == SUMFAC_SAME_CELL ? WHOLE_CELL : (child >> d) & 1;

    factor[d] = (SumFacFactor){.rows = average->points, .columns = average->finePoints, .entry = average->share[half]};
  }
  if (fine->uniform) {
    for (int q = 0; q < fine->points; q++) ones[q] = 1;
    SumFacTensorApply(dim, factor, ones, part);
  }
  for (int number = 0; number < fine->numbers; number++) {
    const double *value = SumFacPatchFormOnCell(fine, number, cell);
    double        gain  = child == SUMFAC_SAME_CELL ? 1 : GainOfNumber(fine, number);

    if (fine->uniform) gain *= *value;
    else SumFacTensorApply(dim, factor, value, part);
    for (int q = 0; q < points; q++) parent[number * stride + q] += gain * part[q];
  }
}

static PetscErrorCode EvaluateMetric(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *form)
{
  const SumFacMesh mesh = reader->form.mesh;
  SumFacGeometry   geometry;

  PetscFunctionBeginHot;
  PetscCall(SumFacFormReaderGetGeometry(reader, &geometry));
  for (int cell = 0; cell < form->cells; cell++) {
    const SumFacPoint *point;
    bool               affine;

    PetscCall(SumFacMeshCellIsAffine(mesh, mesh->patch[patch].firstCell + cell, &affine, NULL));
    PetscCall(SumFacGeometryGetCell(geometry, mesh->patch[patch].firstCell + cell, &point));
    SumFacPatchFormSetMetric(form, cell, affine, point);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarse mesh is the fine one, or has its patches halved. */
static PetscErrorCode ReadOnSamePatch(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *form)
{
  const Average         *average  = reader->form.ctx;
  const SumFacMesh       fineMesh = average->fine->form.mesh;
  const bool             halved   = reader->form.mesh != fineMesh;
  const SumFacPatchForm *fine;

  PetscFunctionBeginHot;
  PetscCall(SumFacFormRead(average->fine, patch, &fine));
  if (halved) PetscCall(SumFacFormPullBack(average->fine, &fine));
  PetscCall(SumFacPatchFormCopyTerms(fine, form));
  if (form->physical) PetscCall(EvaluateMetric(reader, patch, form));
  if (form->uniform) {
    for (int number = 0; number < form->numbers; number++)
      *SumFacPatchFormNumber(form, number) = *SumFacPatchFormNumber(fine, number) * (halved ? GainOfNumber(fine, number) : 1);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int number = 0; number < form->numbers; number++) PetscCall(PetscArrayzero(SumFacPatchFormNumber(form, number), SumFacPatchFormSize(form)));
  for (int cell = 0; cell < fine->cells; cell++) {
    int       child  = SUMFAC_SAME_CELL;
    const int parent = halved ? SumFacParentInPatch(form->dim, fineMesh->patch[patch].depth, cell, &child) : cell;

    AddToParent(average, fine, cell, child, form->stride, SumFacPatchFormOnCell(form, 0, parent));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t TensorValuesPerCell(const Average *average, int dim)
{
  return (size_t)(SumFacTensorSize(dim) + 1) * SumFacPower(average->points, dim);
}

static PetscErrorCode ReadSummedTensors(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *form)
{
  const Average *average = reader->form.ctx;
  const size_t   perCell = TensorValuesPerCell(average, form->dim), points = form->points;
  const double  *tensors = average->tensors + perCell * reader->form.mesh->patch[patch].firstCell;

  PetscFunctionBeginHot;
  PetscCall(SumFacPatchFormMakeTensor(form, average->mass));
  form->uniform = false;
  for (int cell = 0; cell < form->cells; cell++)
    for (int number = 0; number < form->numbers; number++)
      PetscCall(PetscArraycpy(SumFacPatchFormOnCell(form, number, cell), tensors + cell * perCell + number * points, points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Into `sums`, which is [leaf][number][point]. */
static PetscErrorCode SumChildren(Average *average, const SumFacParent parent[], const PetscInt leafOfCell[], double sums[])
{
  const SumFacMesh mesh    = average->fine->form.mesh;
  const size_t     perCell = TensorValuesPerCell(average, mesh->dim), points = SumFacPower(average->points, mesh->dim);

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const PetscInt         first = mesh->patch[p].firstCell;
    const SumFacPatchForm *fine;

    PetscCall(SumFacFormReadOnReference(average->fine, p, &fine));
    PetscCheck(fine->pattern == SUMFAC_PATTERN_TENSOR, PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "Only a symmetric scalar form goes to a mesh with other patches");
    average->mass |= SumFacPatchFormHasMass(fine);
    for (int cell = 0; cell < fine->cells; cell++)
      AddToParent(average, fine, cell, parent[first + cell].child, points, sums + perCell * leafOfCell[first + cell]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parents may lie on other ranks. */
static PetscErrorCode SendToParents(Average *average, const SumFacCoarseSpace *coarser)
{
  const SumFacMesh fine = average->fine->form.mesh, coarse = coarser->space->mesh;
  const size_t     perCell = TensorValuesPerCell(average, fine->dim);
  PetscInt        *leafOfCell, leaves;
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
  const int childOfPart[] = {0, 1, [WHOLE_CELL] = SUMFAC_SAME_CELL};
  Average  *average;

  PetscFunctionBegin;
  PetscCall(PetscNew(&average));
  *coarse            = *fine;
  coarse->mesh       = coarser->space->mesh;
  coarse->quadrature = SumFacGauss(coarser->space->nodes.n);
  coarse->read       = coarser->samePatches ? ReadOnSamePatch : ReadSummedTensors;
  coarse->ctx        = average;

  average->finePoints = fine->quadrature.n;
  average->points     = coarse->quadrature.n;
  for (int part = 0; part <= WHOLE_CELL; part++) {
    const SumFacRule inParent = SumFacRuleInParent(&fine->quadrature, childOfPart[part], 0);

    SumFacOverlap(&inParent, &coarse->quadrature, average->share[part]);
  }
  PetscCall(SumFacFormReaderCreate(fine, &average->fine));
  if (!coarser->samePatches) PetscCall(SendToParents(average, coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormDestroyCoarse(SumFacForm *coarse)
{
  Average *average = coarse->ctx;

  PetscFunctionBegin;
  PetscCall(SumFacFormReaderDestroy(&average->fine));
  PetscCall(PetscFree(average->tensors));
  PetscCall(PetscFree(coarse->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}
