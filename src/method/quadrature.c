/* Gives the loops over a forest's cells their weights and geometry, from the mesh's evaluator of geometry. */
#include "method/quadrature.h"
#include "method/vectorized.h"

PetscErrorCode HexQuadratureCreateOnMesh(HexMesh mesh, SumFacMesh patched, SumFacRule rule, HexQuadrature *result)
{
  HexQuadrature quadrature;

  PetscFunctionBegin;
  PetscCall(PetscNew(&quadrature));
  *quadrature = (struct _n_HexQuadrature){.mesh       = HexMeshReference(mesh),
                                          .patched    = SumFacMeshReference(patched),
                                          .dim        = patched->dim,
                                          .rule       = rule,
                                          .points     = SumFacPower(rule.n, patched->dim),
                                          .facePoints = SumFacPower(rule.n, patched->dim - 1)};
  PetscCall(PetscMalloc2(quadrature->points, &quadrature->weight, quadrature->facePoints, &quadrature->faceWeight));
  SumFacTensorWeights(patched->dim, &rule, quadrature->weight);
  SumFacTensorWeights(patched->dim - 1, &rule, quadrature->faceWeight);
  *result = quadrature;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureCreate(SumFacSpace space, SumFacRule rule, HexQuadrature *quadrature)
{
  PetscFunctionBegin;
  PetscCall(HexQuadratureCreateOnMesh(HexSpaceGetMesh(space), space->mesh, rule, quadrature));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureDestroy(HexQuadrature *handle)
{
  const HexQuadrature quadrature = *handle;

  PetscFunctionBegin;
  if (!quadrature) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacGeometryDestroy(&quadrature->positions));
  PetscCall(SumFacGeometryDestroy(&quadrature->interior));
  PetscCall(SumFacGeometryDestroy(&quadrature->run.positions));
  PetscCall(PetscFree2(quadrature->run.point, quadrature->run.value));
  for (int face = 0; face < 2 * quadrature->dim; face++) PetscCall(SumFacGeometryDestroy(&quadrature->face[face]));
  PetscCall(SumFacMeshDestroy(&quadrature->patched));
  PetscCall(HexMeshDestroy(&quadrature->mesh));
  PetscCall(PetscFree2(quadrature->weight, quadrature->faceWeight));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureGetPositions(HexQuadrature quadrature, PetscInt index, const SumFacPoint *point[])
{
  PetscFunctionBeginHot;
  if (!quadrature->positions) PetscCall(SumFacGeometryCreate(quadrature->patched, &quadrature->rule, SUMFAC_POSITIONS, &quadrature->positions));
  PetscCall(SumFacGeometryGetCell(quadrature->positions, index, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureGetPoints(HexQuadrature quadrature, PetscInt index, const SumFacPoint *point[])
{
  PetscFunctionBeginHot;
  if (!quadrature->interior)
    PetscCall(SumFacGeometryCreate(quadrature->patched, &quadrature->rule, SUMFAC_POSITIONS_AND_METRIC, &quadrature->interior));
  PetscCall(SumFacGeometryGetCell(quadrature->interior, index, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureGetFacePoints(HexQuadrature quadrature, PetscInt index, int face, const SumFacPoint *point[])
{
  PetscFunctionBeginHot;
  if (!quadrature->face[face]) PetscCall(SumFacGeometryCreateOnFace(quadrature->patched, face, &quadrature->rule, &quadrature->face[face]));
  PetscCall(SumFacGeometryGetCell(quadrature->face[face], index, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureGetVolumes(HexQuadrature quadrature, PetscInt index, const SumFacPoint *point[], double volume[])
{
  const SumFacPoint *withMetric;
  SumFacPoint        centre;
  bool               affine;

  PetscFunctionBeginHot;
  PetscCall(SumFacMeshCellIsAffine(quadrature->patched, index, &affine, &centre));
  if (affine) {
    for (int q = 0; q < quadrature->points; q++) volume[q] = quadrature->weight[q] * centre.det;
    if (point) PetscCall(HexQuadratureGetPositions(quadrature, index, point));
  } else {
    PetscCall(HexQuadratureGetPoints(quadrature, index, &withMetric));
    for (int q = 0; q < quadrature->points; q++) volume[q] = quadrature->weight[q] * withMetric[q].det;
    if (point) *point = withMetric;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The run begins at this cell, and ends where the label changes or one call can take no more points. */
static PetscErrorCode EvaluateRun(HexQuadrature quadrature, const HexDatum *datum, const char name[], PetscInt index)
{
  const HexBase   base   = quadrature->mesh->base;
  const HexCell   first  = HexQuadratureCell(quadrature, index);
  const ptrdiff_t points = quadrature->points;
  const PetscInt  most   = PetscMin(SUMFAC_MAX_GRID / quadrature->points, quadrature->patched->cells - index);
  HexCellRun     *run    = &quadrature->run;
  PetscInt        cells;

  PetscFunctionBegin;
  if (!run->positions) {
    PetscCall(SumFacGeometryCreate(quadrature->patched, &quadrature->rule, SUMFAC_POSITIONS, &run->positions));
    PetscCall(PetscMalloc2(SUMFAC_MAX_GRID, &run->point, SUMFAC_MAX_GRID, &run->value));
  }
  run->cells = 0;
  for (cells = 0; cells < most; cells++) {
    const SumFacPoint *point;

    if (base->label[HexQuadratureCell(quadrature, index + cells).tree] != base->label[first.tree]) break;
    PetscCall(SumFacGeometryGetCell(run->positions, index + cells, &point));
    for (ptrdiff_t q = 0; q < points; q++) memcpy(run->point[cells * points + q].x, point[q].x, sizeof(point[q].x));
  }
  PetscCall(HexDatumEvaluatePoints(datum, name, base, &first, (int)(cells * points), run->point, run->value));
  run->datum     = datum;
  run->firstCell = index;
  run->cells     = cells;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureEvaluate(HexQuadrature quadrature, const HexDatum *datum, const char name[], PetscInt index, const SumFacPoint point[],
                                     double value[])
{
  const HexCellRun *run    = &quadrature->run;
  const ptrdiff_t   points = quadrature->points;

  PetscFunctionBeginHot;
  if (HexDatumGetVectorized(datum)) {
    const bool isInRun = run->datum == datum && index >= run->firstCell && index < run->firstCell + run->cells;

    if (!isInRun) PetscCall(EvaluateRun(quadrature, datum, name, index));
    PetscCall(PetscArraycpy(value, run->value + (index - run->firstCell) * points, points));
  } else {
    const HexCell cell = HexQuadratureCell(quadrature, index);

    PetscCall(HexDatumEvaluatePoints(datum, name, quadrature->mesh->base, &cell, quadrature->points, point, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureWeighSource(HexQuadrature quadrature, const HexProblem *problem, PetscInt index, double volume[], double weighted[])
{
  const HexBase      base    = quadrature->mesh->base;
  const HexCell      cell    = HexQuadratureCell(quadrature, index);
  const double       balance = HexProblemBalance(problem, base, &cell);
  const SumFacPoint *point   = NULL; /* a constant needs no positions */

  PetscFunctionBeginHot;
  PetscCall(HexQuadratureGetVolumes(quadrature, index, problem->source.function ? &point : NULL, volume));
  PetscCall(HexQuadratureEvaluate(quadrature, &problem->source, "source", index, point, weighted));
  for (int q = 0; q < quadrature->points; q++) weighted[q] = (weighted[q] + balance) * volume[q];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexQuadratureWeighFlux(HexQuadrature quadrature, const HexDatum *flux, PetscInt index, int face, double weighted[])
{
  const HexCell      cell = HexQuadratureCell(quadrature, index);
  const SumFacPoint *point;
  double             normal[3], area = 0;
  bool               affine;

  PetscFunctionBegin;
  PetscCall(SumFacMeshCellIsAffine(quadrature->patched, index, &affine, NULL));
  PetscCall(HexQuadratureGetFacePoints(quadrature, index, face, &point));
  PetscCall(HexDatumEvaluateOnFace(flux, "Neumann value", quadrature->mesh->base, &cell, face, quadrature->facePoints, point, weighted));
  for (int q = 0; q < quadrature->facePoints; q++) {
    if (q == 0 || !affine) area = SumFacFaceNormal(&point[q], face, normal);
    weighted[q] *= quadrature->faceWeight[q] * area;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
