/* Integrates the source and the Neumann values against the basis functions of a space. */
#include "method/load.h"
#include "method/quadrature.h"

typedef struct {
  const HexProblem *problem;
  HexQuadrature     quadrature;                     /* with as many points as the space has nodes */
  double            basis[SUMFAC_MAX_FACE];         /* in one direction, as [node][point] */
  double            weightedBasis[SUMFAC_MAX_FACE]; /* the same, times the weight of each point */
  double            integral[SUMFAC_MAX_CELL];      /* of each basis function over the reference cell */
} Integrator;

/* Sums values at the points of a cell or a face against each basis function. */
static void TestWithBasis(int dim, int n, const double basis[], const double value[], double tested[])
{
  const SumFacFactor factor = {.rows = n, .columns = n, .entry = basis};

  SumFacTensorApply(dim, (SumFacFactor[]){factor, factor, factor}, value, tested);
}

static void TabulateBasis(const SumFacRule *nodes, Integrator *integrator)
{
  const HexQuadrature quadrature = integrator->quadrature;
  const int           n          = nodes->n;
  SumFacTable         table;

  SumFacTabulate(nodes, &quadrature->rule, &table);
  for (int i = 0; i < n; i++)
    for (int q = 0; q < n; q++) {
      integrator->basis[i * n + q]         = table.value[q * n + i];
      integrator->weightedBasis[i * n + q] = table.value[q * n + i] * quadrature->rule.weight[q];
    }
  TestWithBasis(quadrature->dim, n, integrator->basis, quadrature->weight, integrator->integral);
}

/* The determinant and the weights go into the factors of the tensor product, so that only the user's function costs per point. */
static PetscErrorCode TestSourceOnAffineCell(const Integrator *integrator, PetscInt index, double det, double tested[])
{
  const HexQuadrature quadrature = integrator->quadrature;
  const HexDatum     *source     = &integrator->problem->source;
  const HexBase       base       = quadrature->mesh->base;
  const HexCell       cell       = HexQuadratureCell(quadrature, index);
  const int           n          = quadrature->rule.n;
  double              constant   = HexProblemBalance(integrator->problem, base, &cell);

  PetscFunctionBeginHot;
  if (source->function) {
    const SumFacPoint *point;
    double             value[SUMFAC_MAX_CELL], scaledBasis[SUMFAC_MAX_FACE];
    const SumFacFactor weighted = {.rows = n, .columns = n, .entry = integrator->weightedBasis};
    const SumFacFactor scaled   = {.rows = n, .columns = n, .entry = scaledBasis};

    PetscCall(HexQuadratureGetPositions(quadrature, index, &point));
    PetscCall(HexDatumEvaluatePoints(source, "source", base, &cell, quadrature->points, point, value));
    for (int i = 0; i < n * n; i++) scaledBasis[i] = det * integrator->weightedBasis[i];
    SumFacTensorApply(quadrature->dim, (SumFacFactor[]){scaled, weighted, weighted}, value, tested);
  } else {
    constant += source->value[0];
    PetscCall(PetscArrayzero(tested, quadrature->points));
  }
  if (constant != 0)
    for (int i = 0; i < quadrature->points; i++) tested[i] += constant * det * integrator->integral[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSource(const Integrator *integrator, PetscInt index, double tested[])
{
  const HexQuadrature quadrature = integrator->quadrature;
  double              volume[SUMFAC_MAX_CELL], weighted[SUMFAC_MAX_CELL];
  SumFacPoint         centre;
  bool                affine;

  PetscFunctionBeginHot;
  PetscCall(SumFacMeshCellIsAffine(quadrature->patched, index, &affine, &centre));
  if (affine) PetscCall(TestSourceOnAffineCell(integrator, index, centre.det, tested));
  else {
    PetscCall(HexQuadratureWeighSource(quadrature, integrator->problem, index, volume, weighted));
    TestWithBasis(quadrature->dim, quadrature->rule.n, integrator->basis, weighted, tested);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractFlux(const Integrator *integrator, const HexDatum *flux, PetscInt index, int face, double tested[])
{
  const HexQuadrature quadrature = integrator->quadrature;
  const int           n          = quadrature->rule.n;
  double              weighted[SUMFAC_MAX_FACE], onFace[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  PetscCall(HexQuadratureWeighFlux(quadrature, flux, index, face, weighted));
  TestWithBasis(quadrature->dim - 1, n, integrator->basis, weighted, onFace);
  for (int i = 0; i < quadrature->facePoints; i++) tested[SumFacFaceNode(n, face, i, 0)] -= onFace[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLoadOfCell(const Integrator *integrator, PetscInt patch, int cellInPatch, HexField *load)
{
  const HexQuadrature quadrature = integrator->quadrature;
  const PetscInt      index      = quadrature->patched->patch[patch].firstCell + cellInPatch;
  const HexCell       cell       = HexQuadratureCell(quadrature, index);
  bool                hasLoad    = HexProblemHasSource(integrator->problem);
  double              tested[SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  if (hasLoad) PetscCall(TestSource(integrator, index, tested));
  for (int face = 0; face < 2 * quadrature->dim; face++) {
    const HexCondition *condition = HexProblemFaceCondition(integrator->problem, quadrature->mesh->base, &cell, face);

    if (!condition || condition->dirichlet || HexDatumIsZero(&condition->datum)) continue;
    if (!hasLoad) PetscCall(PetscArrayzero(tested, quadrature->points));
    hasLoad = true;
    PetscCall(SubtractFlux(integrator, &condition->datum, index, face, tested));
  }
  if (hasLoad) HexFieldAddCell(load, patch, cellInPatch, tested);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLoadOfPatches(const Integrator *integrator, HexField *load)
{
  const SumFacMesh mesh = load->space->mesh;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) PetscCall(AddLoadOfCell(integrator, p, c, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldAddLoad(HexField *load, const HexProblem *problem)
{
  const SumFacSpace space      = load->space;
  Integrator        integrator = {.problem = problem};
  PetscErrorCode    code;

  PetscFunctionBegin;
  PetscCall(HexQuadratureCreate(space, SumFacGauss(space->nodes.n), &integrator.quadrature));
  TabulateBasis(&space->nodes, &integrator);
  code = AddLoadOfPatches(&integrator, load);
  PetscCall(HexQuadratureDestroy(&integrator.quadrature));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
