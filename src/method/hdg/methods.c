/* The two forms of HDG as methods of the forest: one has the traces for its unknowns, and the mixed one the states of the cells. */
#include "method/hdg/hdg.h"
#include "method/integral.h"

static PetscErrorCode CheckUnknownsFit(const HexForest *forest, bool mixed)
{
  const int    dim   = forest->mesh->base->dim;
  const int    n     = (int)forest->degree + 1;
  const double cells = (double)HexMeshTotalCells(forest->mesh);
  const double nodes = SumFacPower(n, dim);
  double       perCell;

  PetscFunctionBegin;
  if (mixed) perCell = (dim + 1) * nodes;
  else perCell = fmax(nodes, dim * SumFacPower(n, dim - 1)); /* the recovered solution, or the traces */
  PetscCall(SumFacSpaceCheckSize(forest->mesh->comm, cells * perCell, HEX_LEAST_BYTES_PER_NODE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All of a layout but its `dofs`. */
static PetscErrorCode CreateSpaceAndTraces(DM dm, bool mixed, HexLayout *layout)
{
  SumFacNeighbor *neighbor;
  SumFacSpace     vertices;
  HexHDGLayout   *data;
  HexForest      *forest;
  HexState       *state;
  double          extent[3];

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexGetState(dm, &state));
  PetscCall(CheckUnknownsFit(forest, mixed));
  PetscCall(HexMeasureExtent(forest->mesh, extent));
  if (state->problem.tauLength == 0)
    PetscCall(PetscInfo(dm, "HDG takes the length in tau from the half extents of the domain: %g, %g, %g\n", extent[0], extent[1], extent[2]));
  PetscCall(PetscNew(&data));
  PetscCall(PetscArraycpy(data->extent, extent, 3));
  layout->data = data;
  PetscCall(HexMeshCreateSpace(forest->mesh, (int)forest->degree, NULL, &layout->space));
  PetscCall(HexMeshCreateSpace(forest->mesh, 1, layout->dirichlet, &vertices));
  PetscCall(HexMeshGetNeighbors(forest->mesh, &neighbor));
  PetscCall(SumFacTracesCreate(vertices, (int)forest->degree, state->problem.complete, neighbor, layout->dirichlet, &data->traces));
  PetscCall(PetscFree(neighbor));
  PetscCall(SumFacSpaceDestroy(&vertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SumFacTraces GetTraces(const HexLayout *layout)
{
  return ((const HexHDGLayout *)layout->data)->traces;
}

static PetscErrorCode CreateLayout_HDG(DM dm, HexLayout *layout)
{
  PetscFunctionBegin;
  PetscCall(CreateSpaceAndTraces(dm, false, layout));
  layout->dofs = SumFacDofsReference(GetTraces(layout)->modes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLayout_HDGMixed(DM dm, HexLayout *layout)
{
  SumFacMesh mesh;
  PetscInt   stateSize;

  PetscFunctionBegin;
  PetscCall(CreateSpaceAndTraces(dm, true, layout));
  mesh      = layout->space->mesh;
  stateSize = (PetscInt)SumFacTracesStateSize(GetTraces(layout));
  PetscCall(SumFacDofsCreate(mesh->comm, stateSize * mesh->cells, 0, NULL, &layout->dofs));
  layout->dofs->blockSize = stateSize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyLayout_HDG(HexLayout *layout)
{
  HexHDGLayout *data = layout->data;

  PetscFunctionBegin;
  PetscCall(SumFacTracesDestroy(&data->traces));
  PetscCall(PetscFree(layout->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator_HDG(DM dm, HexForm *form, PETSC_UNUSED const SumFacKernels *kernels, SumFacOperator *op)
{
  HexHybrid hybrid;
  MatType   type;
  PetscBool assembled;

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  PetscCall(DMGetMatType(dm, &type));
  PetscCheck(form->massShift == 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "The matrix type %s has no mass matrix and takes no shift, as its vectors hold only traces: step in time with -mat_type "
             "sumfachdgmixed, whose solver eliminates down to the same traces, or use DMHexForestSetReaction()",
             type);
  PetscCall(PetscStrcmp(type, MATSUMFACHDGAIJ, &assembled));
  PetscCall(HexHybridCreateOperator(&hybrid, !assembled, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator_HDGMixed(DM dm, HexForm *form, const SumFacKernels *kernels, SumFacOperator *op)
{
  HexHybrid      hybrid;
  SumFacOperator onTraces = NULL;

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  if (form->stiffness == 0) {
    PetscCall(HexHybridCreateMass(&hybrid, kernels, op));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  hybrid.shift = form->massShift;
  PetscCall(HexHybridCreateOperator(&hybrid, true, &onTraces));
  PetscCall(SumFacHDGMixedCreate(onTraces, hybrid.states, op));
  PetscCall(SumFacOperatorDestroy(&onTraces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load_HDG(DM dm, double b[])
{
  HexHybrid hybrid;

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  PetscCall(HexHybridComputeLoad(&hybrid, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundaryFlux_HDG(DM dm, const double x[], PetscInt id, double *share)
{
  HexHybrid hybrid;

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  PetscCall(HexHybridBoundaryFlux(&hybrid, x, id, share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves values in a cell or on a face between the nodes of the solution's space and the Gauss points. */
static void InterpolateByTable(int dim, const SumFacTable *table, const double in[], double out[])
{
  SumFacFactor factor[3];

  SumFacJetFactors(table, 0, factor);
  SumFacTensorApply(dim, factor, in, out);
}

static PetscErrorCode ToField_HDG(DM dm, const double x[], HexField *field)
{
  const size_t nodes = SumFacCellNodes(field->space);
  HexHybrid    hybrid;
  SumFacTable  toNodes;
  double      *states;
  double       values[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  PetscCall(HexHybridRecoverStates(&hybrid, x, false, &states));
  SumFacTabulate(&hybrid.traces->gauss, &field->space->nodes, &toNodes);
  for (PetscInt c = 0; c < hybrid.traces->cells; c++) {
    SumFacModesExpand(&hybrid.traces->cell, 1, states + HexStateOffsetOfSolution(hybrid.traces, c), values);
    InterpolateByTable(field->space->dim, &toNodes, values, field->local + c * nodes);
  }
  PetscCall(SumFacFree(&states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the traces of either the fixed or the owned faces. Each takes the values of the cell that owns it. */
static void ProjectOnFaces(SumFacTraces traces, const HexField *field, bool fixed, double local[])
{
  const SumFacRule *nodes = &field->space->nodes;
  SumFacTable       toGauss;
  double            nodal[SUMFAC_MAX_FACE], values[SUMFAC_MAX_FACE];

  SumFacTabulate(nodes, &traces->gauss, &toGauss);
  for (PetscInt c = 0; c < traces->cells; c++)
    for (int face = 0; face < 2 * traces->dim; face++) {
      const SumFacTraceSide *side   = &SumFacTracesSides(traces, c)[face];
      const double          *ofCell = field->local + (size_t)c * traces->cell.points;

      if (SumFacTracesFixed(traces, side->face) != fixed) continue;
      if (!fixed && !side->owns) continue;
      for (int i = 0; i < traces->face.points; i++) nodal[i] = ofCell[SumFacFaceNode(nodes->n, face, i, 0)];
      InterpolateByTable(traces->dim - 1, &toGauss, nodal, values);
      SumFacModesProject(&traces->face, 1, values, local + (size_t)side->face * traces->face.modes);
    }
}

static PetscErrorCode FromField_HDG(DM dm, const HexField *field, double x[])
{
  HexHybrid hybrid;

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  ProjectOnFaces(hybrid.traces, field, false, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetFixed_HDG(const HexLayout *layout, const HexField *field, double local[])
{
  ProjectOnFaces(GetTraces(layout), field, true, local);
}

/* P_k drops some of a field, and on a distorted cell some of its integral with it. A constant gives that back. */
static PetscErrorCode RestoreIntegrals(SumFacTraces traces, const HexIntegrator *integrator, const HexField *field, double states[])
{
  double      values[SUMFAC_MAX_CELL], nodal[SUMFAC_MAX_CELL];
  SumFacTable toNodes;

  PetscFunctionBegin;
  SumFacTabulate(&traces->gauss, &field->space->nodes, &toNodes);
  for (PetscInt c = 0; c < traces->cells; c++) {
    double     *modes    = states + HexStateOffsetOfSolution(traces, c);
    HexIntegral integral = {0};
    HexIntegral wanted   = {0};

    SumFacModesExpand(&traces->cell, 1, modes, values);
    InterpolateByTable(traces->dim, &toNodes, values, nodal);
    PetscCall(HexIntegratorAddCell(integrator, c, nodal, &integral));
    PetscCall(HexIntegratorAddCell(integrator, c, field->local + (size_t)c * traces->cell.points, &wanted));
    for (int q = 0; q < traces->cell.points; q++) values[q] += HexIntegralShift(&integral, &wanted);
    SumFacModesProject(&traces->cell, 1, values, modes);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flux of each state is left zero. */
static PetscErrorCode FromField_HDGMixed(DM dm, const HexField *field, double x[])
{
  HexHybrid      hybrid;
  HexIntegrator  integrator;
  SumFacTraces   traces;
  SumFacTable    toGauss;
  double         values[SUMFAC_MAX_CELL];
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  traces = hybrid.traces;
  SumFacTabulate(&field->space->nodes, &traces->gauss, &toGauss);
  PetscCall(PetscArrayzero(x, hybrid.states->owned));
  for (PetscInt c = 0; c < traces->cells; c++) {
    InterpolateByTable(traces->dim, &toGauss, field->local + (size_t)c * traces->cell.points, values);
    SumFacModesProject(&traces->cell, 1, values, x + HexStateOffsetOfSolution(traces, c));
  }
  if (!hybrid.problem->complete) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(HexIntegratorCreate(field->space, &integrator));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(hybrid.mesh->comm, RestoreIntegrals(traces, &integrator, field, x));
  PetscCall(HexIntegratorDestroy(&integrator));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATSUMFACHDG - "sumfachdg", the symmetric positive definite trace operator of HDG on a `DMHEXFOREST`, matrix-free

  `MATSUMFACHDGAIJ`, "sumfachdgaij", gives the same operator as a `MATAIJ` with one block for each face.

  Level: beginner

.seealso: `PCHDGPAMG`, `MATSUMFACHDGMIXED`, `DMHexForestRecoverHDG()`, `DMHexForestSetHDGTau()`, `DMHexForestSetHDGSpace()`
M*/
const HexMethod HexHDG = {.matrixFree     = MATSUMFACHDG,
                          .assembled      = MATSUMFACHDGAIJ,
                          .hybrid         = true,
                          .tracesOnly     = true,
                          .setFromOptions = HexSetFromOptions_HDG,
                          .createLayout   = CreateLayout_HDG,
                          .destroyLayout  = DestroyLayout_HDG,
                          .createOperator = CreateOperator_HDG,
                          .load           = Load_HDG,
                          .toField        = ToField_HDG,
                          .fromField      = FromField_HDG,
                          .boundaryFlux   = BoundaryFlux_HDG,
                          .setFixed       = SetFixed_HDG};

/*MC
  MATSUMFACHDGMIXED - "sumfachdgmixed", the symmetric indefinite operator of HDG on flux and solution, matrix-free

  Solve it with `KSPFGMRES` and `PCHDGPAMG`. In its vectors each cell's flux is scaled to the units of u; `DMHexForestRecoverHDG()` undoes that.

  This is the type of HDG that steps in time: it has `DMCreateMassMatrix()`, which is zero on the flux, and takes a shift in
  `DMHexForestComputeOperator()`.

  Level: intermediate

.seealso: `MATSUMFACHDG`, `PCHDGPAMG`
M*/
const HexMethod HexHDGMixed = {.matrixFree     = MATSUMFACHDGMIXED,
                               .hybrid         = true,
                               .lacksDiagonal  = true,
                               .createLayout   = CreateLayout_HDGMixed,
                               .destroyLayout  = DestroyLayout_HDG,
                               .createOperator = CreateOperator_HDGMixed,
                               .load           = Load_HDG,
                               .toField        = ToField_HDG,
                               .fromField      = FromField_HDGMixed,
                               .boundaryFlux   = BoundaryFlux_HDG};
