/* Integrates the source and the inflow through the walls against the basis functions of a space. */
#include "method/load.h"
#include "method/walls.h"

typedef struct {
  const HexProblem *problem;
  HexQuadrature     quadrature;                /* with as many points as the space has nodes */
  SumFacTable       table;                     /* of the basis at these points */
  double            basis[SUMFAC_MAX_FACE];    /* in one direction, as [node][point] */
  double            integral[SUMFAC_MAX_CELL]; /* of each basis function over the reference cell */

  /* The cells whose sources wait to be tested together, one in each SIMD lane. */
  int      filled;
  PetscInt patch[SUMFAC_MAX_LANES];
  int      cellInPatch[SUMFAC_MAX_LANES];
  double  *weighted; /* the source times the volume behind each point, as [point][lane] */
  double  *work;     /* of the same size */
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

  SumFacTabulate(nodes, &quadrature->rule, &integrator->table);
  for (int i = 0; i < n; i++)
    for (int q = 0; q < n; q++) integrator->basis[i * n + q] = integrator->table.value[q * n + i];
  TestWithBasis(quadrature->dim, n, integrator->basis, quadrature->weight, integrator->integral);
}

/* Testing with the basis is the transpose of the interpolation to the points, which the kernels do for all lanes at once. */
static void AddWaitingSources(Integrator *integrator, HexField *load)
{
  const HexQuadrature   quadrature = integrator->quadrature;
  const SumFacKernels  *kernels    = quadrature->patched->kernels;
  const double         *matrix     = integrator->table.value;
  const SumFacEmbedding toPoints   = {.fine = quadrature->rule.n, .coarse = quadrature->rule.n, .matrix = {matrix, matrix, matrix}};
  const ptrdiff_t       lanes      = kernels->lanes;
  const ptrdiff_t       nodes      = quadrature->points;
  const double         *ofLanes;
  double                tested[SUMFAC_MAX_CELL];

  if (integrator->filled == 0) return;
  ofLanes = kernels->embed(&toPoints, quadrature->dim, 1, 1, true, integrator->weighted, integrator->work);
  for (int lane = 0; lane < integrator->filled; lane++) {
    for (ptrdiff_t i = 0; i < nodes; i++) tested[i] = ofLanes[i * lanes + lane];
    HexFieldAddCell(load, integrator->patch[lane], integrator->cellInPatch[lane], tested);
  }
  integrator->filled = 0;
}

/* A constant on an affine cell needs no quadrature. */
static void AddConstantSource(const Integrator *integrator, PetscInt patch, int cellInPatch, double sourceTimesDet, HexField *load)
{
  double tested[SUMFAC_MAX_CELL];

  for (int i = 0; i < integrator->quadrature->points; i++) tested[i] = sourceTimesDet * integrator->integral[i];
  HexFieldAddCell(load, patch, cellInPatch, tested);
}

static PetscErrorCode AddSource(Integrator *integrator, PetscInt patch, int cellInPatch, HexField *load)
{
  const HexQuadrature quadrature = integrator->quadrature;
  const HexDatum     *source     = &integrator->problem->source;
  const PetscInt      index      = quadrature->patched->patch[patch].firstCell + cellInPatch;
  const HexCell       cell       = HexQuadratureCell(quadrature, index);
  const double        balance    = HexProblemBalance(integrator->problem, quadrature->mesh->base, &cell);
  const double       *weight     = quadrature->weight;
  const ptrdiff_t     points     = quadrature->points;
  const ptrdiff_t     lanes      = quadrature->patched->kernels->lanes;
  double             *weighted   = integrator->weighted + integrator->filled;
  double              volume[SUMFAC_MAX_CELL], value[SUMFAC_MAX_CELL];
  SumFacPoint         centre;
  bool                affine;

  PetscFunctionBeginHot;
  PetscCall(SumFacMeshCellIsAffine(quadrature->patched, index, &affine, &centre));
  if (affine && !source->function) {
    AddConstantSource(integrator, patch, cellInPatch, (source->value[0] + balance) * centre.det, load);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (affine) {
    const double       det = centre.det;
    const SumFacPoint *point;

    PetscCall(HexQuadratureGetPositions(quadrature, index, &point));
    PetscCall(HexQuadratureEvaluate(quadrature, source, "source", index, point, value));
    for (ptrdiff_t q = 0; q < points; q++) weighted[q * lanes] = (value[q] + balance) * (det * weight[q]);
  } else {
    PetscCall(HexQuadratureWeighSource(quadrature, integrator->problem, index, volume, value));
    for (ptrdiff_t q = 0; q < points; q++) weighted[q * lanes] = value[q];
  }
  integrator->patch[integrator->filled]       = patch;
  integrator->cellInPatch[integrator->filled] = cellInPatch;
  integrator->filled++;
  if (integrator->filled == lanes) AddWaitingSources(integrator, load);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddInflow(const Integrator *integrator, const HexCondition *condition, PetscInt index, int face, double tested[])
{
  const HexQuadrature quadrature = integrator->quadrature;
  const int           n          = quadrature->rule.n;
  double              weighted[SUMFAC_MAX_FACE], onFace[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  PetscCall(HexWeighInflow(quadrature, condition, index, face, weighted));
  TestWithBasis(quadrature->dim - 1, n, integrator->basis, weighted, onFace);
  for (int i = 0; i < quadrature->facePoints; i++) tested[SumFacFaceNode(n, face, i, 0)] += onFace[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddFluxesOfCell(const Integrator *integrator, PetscInt patch, int cellInPatch, HexField *load)
{
  const HexQuadrature quadrature = integrator->quadrature;
  const PetscInt      index      = quadrature->patched->patch[patch].firstCell + cellInPatch;
  const HexCell       cell       = HexQuadratureCell(quadrature, index);
  bool                hasFlux    = false;
  double              tested[SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  for (int face = 0; face < 2 * quadrature->dim; face++) {
    const HexCondition *condition = HexProblemFaceCondition(integrator->problem, quadrature->mesh->base, &cell, face);

    if (!condition || condition->dirichlet || HexDatumIsZero(&condition->datum)) continue;
    if (!hasFlux) PetscCall(PetscArrayzero(tested, quadrature->points));
    hasFlux = true;
    PetscCall(AddInflow(integrator, condition, index, face, tested));
  }
  if (hasFlux) HexFieldAddCell(load, patch, cellInPatch, tested);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLoadOfPatches(Integrator *integrator, HexField *load)
{
  const SumFacMesh mesh      = load->space->mesh;
  const bool       hasSource = HexProblemHasSource(integrator->problem);

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) {
      if (hasSource) PetscCall(AddSource(integrator, p, c, load));
      PetscCall(AddFluxesOfCell(integrator, p, c, load));
    }
  AddWaitingSources(integrator, load);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldAddLoad(HexField *load, const HexProblem *problem)
{
  const SumFacSpace space      = load->space;
  const size_t      batchBytes = SumFacVectorBytes(space->mesh->kernels) * SumFacCellNodes(space);
  Integrator        integrator = {.problem = problem};
  PetscErrorCode    code;

  PetscFunctionBegin;
  PetscCall(HexQuadratureCreate(space, SumFacGauss(space->nodes.n), &integrator.quadrature));
  TabulateBasis(&space->nodes, &integrator);
  PetscCall(SumFacAllocate(batchBytes, &integrator.weighted));
  PetscCall(SumFacAllocate(batchBytes, &integrator.work));
  code = AddLoadOfPatches(&integrator, load);
  PetscCall(SumFacFree(&integrator.weighted));
  PetscCall(SumFacFree(&integrator.work));
  PetscCall(HexQuadratureDestroy(&integrator.quadrature));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
