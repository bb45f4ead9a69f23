/* The source and the boundary data: into a load, and into the flux and solution that belong to a trace. */
#include "method/hdg/hdg.h"
#include "method/floating.h"

typedef struct {
  SumFacOperator op;
  double        *source;    /* the rows of a state */
  double        *dirichlet; /* at the points of the fixed faces */
  double        *neumann;   /* the owned rows of the trace */
} Data;

static PetscErrorCode TestSource(const HexHybrid *hybrid, const HexCell *cell, const double weight[], double rows[])
{
  const SumFacTraces traces  = hybrid->traces;
  const double       balance = HexProblemBalance(hybrid->problem, hybrid->mesh->base, cell);
  SumFacPoint        point[SUMFAC_MAX_CELL];
  double             value[SUMFAC_MAX_CELL], volume[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(HexDatumSample(&hybrid->problem->source, "source", hybrid->mesh->base, cell, &traces->gauss, weight, point, value, volume));
  for (int q = 0; q < traces->cell.points; q++) value[q] = (value[q] + balance) * volume[q];
  SumFacModesTest(&traces->cell, 1, value, rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetBoundary(const HexHybrid *hybrid, const HexCell *cell, int face, int32_t index, const HexCondition *condition, Data *data)
{
  const SumFacTraces traces = hybrid->traces;
  const SumFacModes *basis  = &traces->face;
  SumFacPoint        point[SUMFAC_MAX_FACE];
  double             weight[SUMFAC_MAX_FACE], value[SUMFAC_MAX_FACE], modes[SUMFAC_MAX_FACE], normal[3];

  PetscFunctionBegin;
  SumFacTensorWeights(traces->dim - 1, &traces->gauss, weight);
  PetscCall(HexFaceGeometry(hybrid->mesh->base, cell, face, &traces->gauss, 0, point));
  for (int q = 0; q < basis->points; q++) {
    const double area = SumFacFaceNormal(&point[q], face, normal);

    PetscCall(HexDatumEvaluate(&condition->datum, condition->dirichlet ? "Dirichlet value" : "Neumann value", hybrid->mesh->base, cell, point[q].x,
                               normal, &value[q]));
    if (!condition->dirichlet) value[q] *= weight[q] * area;
  }
  if (condition->dirichlet) {
    SumFacModesProject(basis, 1, value, modes);
    SumFacModesExpand(basis, 1, modes, data->dirichlet + (size_t)(index - traces->faces->owned - traces->faces->ghosts) * basis->points);
  } else SumFacModesTest(basis, 1, value, data->neumann + (size_t)index * basis->modes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Evaluate(const HexHybrid *hybrid, Data *data)
{
  const SumFacTraces traces = hybrid->traces;
  const HexBase      base   = hybrid->mesh->base;
  const HexDatum    *source = &hybrid->problem->source;
  double             weight[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  SumFacTensorWeights(traces->dim, &traces->gauss, weight);
  for (PetscInt c = 0; c < traces->cells; c++) {
    const HexCell cell = HexMeshCell(hybrid->mesh, c);

    if (source->function || source->value[0] != 0 || hybrid->problem->balance)
      PetscCall(TestSource(hybrid, &cell, weight, data->source + (c + 1) * SumFacTracesStateSize(traces) - traces->cell.modes));
    for (int face = 0; face < 2 * traces->dim; face++) {
      const int32_t boundary = HexCellBoundary(base, &cell, face);

      if (boundary == HEX_INNER_FACE) continue;
      PetscCall(
        SetBoundary(hybrid, &cell, face, SumFacTracesSides(traces, c)[face].face, HexProblemCondition(hybrid->problem, base, boundary), data));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DataDestroy(Data *data)
{
  PetscFunctionBegin;
  PetscCall(SumFacOperatorDestroy(&data->op));
  PetscCall(SumFacFree(&data->source));
  PetscCall(SumFacFree(&data->dirichlet));
  PetscCall(SumFacFree(&data->neumann));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator is made anew, since a callback may give other coefficients than it did for the matrix. */
static PetscErrorCode DataCreate(const HexHybrid *hybrid, Data *data)
{
  const SumFacTraces traces = hybrid->traces;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(HexHybridCreateOperator(hybrid, false, &data->op));
  PetscCall(SumFacAllocate(sizeof(double) * SumFacTracesStateSize(traces) * traces->cells, &data->source));
  PetscCall(SumFacAllocate(sizeof(double) * traces->values->fixed, &data->dirichlet));
  PetscCall(SumFacAllocate(sizeof(double) * traces->modes->owned, &data->neumann));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(hybrid->mesh->comm, Evaluate(hybrid, data));
  if (code) PetscCall(DataDestroy(data));
  PetscFunctionReturn(code);
}

PetscErrorCode HexHybridLoad(DM dm, double b[])
{
  HexHybrid      hybrid;
  Data           data;
  SumFacOperator mixed;

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  PetscCall(DataCreate(&hybrid, &data));
  if (hybrid.states) {
    PetscCall(SumFacHDGMixedCreate(data.op, hybrid.states, &mixed));
    PetscCall(SumFacHDGMixedRows(mixed, NULL, data.dirichlet, data.neumann, b));
    PetscCall(SumFacOperatorDestroy(&mixed));
    data.op->kernels->combine(hybrid.states->owned, 1, data.source, -1, b);
  } else {
    PetscCall(SumFacHDGSolveCells(data.op, HDG_TO_FACES, &(SumFacHDGPass){NULL, data.dirichlet, data.source, b}));
    data.op->kernels->combine(data.op->dofs->owned, -1, data.neumann, -1, b);
  }
  PetscCall(DataDestroy(&data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular system was solved for a source that balances its load, and the cells follow that one. */
static PetscErrorCode DataCreateBalanced(const HexHybrid *hybrid, Data *data)
{
  HexProblem     problem  = *hybrid->problem;
  HexHybrid      balanced = *hybrid;
  double        *balance;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexComputeBalancingSource(&problem, hybrid->space, &balance));
  problem.balance  = balance;
  balanced.problem = &problem;
  code             = DataCreate(&balanced, data);
  PetscCall(PetscFree(balance));
  PetscFunctionReturn(code);
}

PetscErrorCode HexHybridGetState(const HexHybrid *hybrid, const double x[], bool flux, double *state[])
{
  const SumFacTraces traces = hybrid->traces;
  const size_t       size   = SumFacTracesStateSize(traces);
  Data               data   = {0};

  PetscFunctionBegin;
  if (hybrid->states) {
    if (flux) PetscCall(HexHybridCreateOperator(hybrid, false, &data.op));
    PetscCall(SumFacReserve(sizeof(double) * size * traces->cells, &data.source));
    PetscCall(PetscArraycpy(data.source, x, size * traces->cells));
  } else {
    PetscCall(DataCreateBalanced(hybrid, &data));
    PetscCall(SumFacHDGSolveCells(data.op, HDG_TO_CELLS, &(SumFacHDGPass){x, data.dirichlet, data.source, data.source}));
  }
  for (PetscInt c = 0; flux && c < traces->cells; c++) {
    const SumFacHDGCell *cell = &((SumFacHDG *)data.op->data)->cell[c];

    for (size_t i = 0; i < size - traces->cell.modes; i++) data.source[c * size + i] *= cell->size / cell->area;
  }
  *state      = data.source;
  data.source = NULL;
  PetscCall(DataDestroy(&data));
  PetscFunctionReturn(PETSC_SUCCESS);
}
