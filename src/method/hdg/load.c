/* Takes the sources and the boundary data through the local problems of HDG: to the load, and to the states and the fluxes behind a vector. */
#include "method/floating.h"
#include "method/hdg/hdg.h"
#include "method/pointsources.h"
#include "method/walls.h"

/* The local problems of all cells, and what drives them. */
typedef struct {
  SumFacOperator op;
  double        *source;    /* laid out like states: f tested in the rows of u, and zero in those of the flux */
  double        *dirichlet; /* the values at the points of the fixed faces */
  double        *inflow;    /* through Neumann and Robin walls, tested in the owned rows of the trace */
} LocalProblems;

static PetscErrorCode TestSource(const HexHybrid *hybrid, HexQuadrature quadrature, PetscInt index, LocalProblems *local)
{
  double volume[SUMFAC_MAX_CELL], weighted[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(HexQuadratureWeighSource(quadrature, hybrid->problem, index, volume, weighted));
  SumFacModesTest(&hybrid->traces->cell, 1, weighted, local->source + HexStateOffsetOfSolution(hybrid->traces, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values are projected onto the polynomials of a trace. */
static PetscErrorCode SetDirichletFace(SumFacTraces traces, HexQuadrature quadrature, PetscInt index, int face, const HexDatum *datum,
                                       LocalProblems *local)
{
  const HexCell      cell       = HexQuadratureCell(quadrature, index);
  const int32_t      firstFixed = traces->faces->owned + traces->faces->ghosts;
  const size_t       fixedFace  = SumFacTracesSides(traces, index)[face].face - firstFixed;
  const SumFacPoint *point      = NULL; /* a constant needs no positions */
  double             value[SUMFAC_MAX_FACE], modes[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  if (datum->function) PetscCall(HexQuadratureGetFacePoints(quadrature, index, face, &point));
  PetscCall(HexDatumEvaluatePoints(datum, "Dirichlet value", quadrature->mesh->base, &cell, quadrature->facePoints, point, value));
  SumFacModesProject(&traces->face, 1, value, modes);
  SumFacModesExpand(&traces->face, 1, modes, local->dirichlet + fixedFace * traces->face.points);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestInflow(SumFacTraces traces, HexQuadrature quadrature, PetscInt index, int face, const HexCondition *condition,
                                 LocalProblems *local)
{
  const size_t ownedFace = SumFacTracesSides(traces, index)[face].face;
  double       weighted[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  PetscCall(HexWeighInflow(quadrature, condition, index, face, weighted));
  SumFacModesTest(&traces->face, 1, weighted, local->inflow + ownedFace * traces->face.modes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays start as zeros. */
static PetscErrorCode EvaluateData(const HexHybrid *hybrid, HexQuadrature quadrature, LocalProblems *local)
{
  const SumFacTraces traces = hybrid->traces;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < traces->cells; c++) {
    const HexCell cell = HexQuadratureCell(quadrature, c);

    if (HexProblemHasSource(hybrid->problem)) PetscCall(TestSource(hybrid, quadrature, c, local));
    for (int face = 0; face < 2 * traces->dim; face++) {
      const HexCondition *condition = HexProblemFaceCondition(hybrid->problem, hybrid->mesh->base, &cell, face);

      if (!condition || HexDatumIsZero(&condition->datum)) continue;
      if (condition->dirichlet) PetscCall(SetDirichletFace(traces, quadrature, c, face, &condition->datum, local));
      else PetscCall(TestInflow(traces, quadrature, c, face, condition, local));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. */
static PetscErrorCode AddPointSources(const HexHybrid *hybrid, LocalProblems *local)
{
  const SumFacTraces traces = hybrid->traces;
  PetscInt           shares;
  HexPointShare     *share;

  PetscFunctionBegin;
  PetscCall(HexSharePointSources(&hybrid->problem->pointSources, hybrid->mesh, &shares, &share));
  for (PetscInt s = 0; s < shares; s++) {
    double *rows = local->source + HexStateOffsetOfSolution(traces, share[s].cell);
    double  atPoints[SUMFAC_MAX_CELL], tested[SUMFAC_MAX_CELL];

    HexTestPointShare(traces->dim, &traces->gauss, &share[s], atPoints);
    SumFacModesTest(&traces->cell, 1, atPoints, tested);
    for (int i = 0; i < traces->cell.modes; i++) rows[i] += tested[i];
  }
  PetscCall(PetscFree(share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyLocalProblems(LocalProblems *local)
{
  PetscFunctionBegin;
  PetscCall(SumFacOperatorDestroy(&local->op));
  PetscCall(SumFacFree(&local->source));
  PetscCall(SumFacFree(&local->dirichlet));
  PetscCall(SumFacFree(&local->inflow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator is made anew, since a callback may give other coefficients than it did for the matrix. */
static PetscErrorCode CreateLocalProblems(const HexHybrid *hybrid, LocalProblems *local)
{
  const SumFacTraces traces = hybrid->traces;
  HexQuadrature      quadrature;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(HexHybridCreateOperator(hybrid, false, &local->op));
  PetscCall(SumFacAllocate(sizeof(double) * SumFacTracesStateSize(traces) * traces->cells, &local->source));
  PetscCall(SumFacAllocate(sizeof(double) * traces->values->fixed, &local->dirichlet));
  PetscCall(SumFacAllocate(sizeof(double) * traces->modes->owned, &local->inflow));
  PetscCall(HexQuadratureCreate(hybrid->space, traces->gauss, &quadrature));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(hybrid->mesh->comm, EvaluateData(hybrid, quadrature, local));
  PetscCall(HexQuadratureDestroy(&quadrature));
  if (code == PETSC_SUCCESS) code = AddPointSources(hybrid, local);
  if (code != PETSC_SUCCESS) PetscCall(DestroyLocalProblems(local));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the mixed form to a state, which may be NULL for zero, with the boundary data. */
static PetscErrorCode ApplyMixedForm(const HexHybrid *hybrid, const LocalProblems *local, SumFacHDGGoal goal, const double state[], double out[])
{
  SumFacOperator mixed;

  PetscFunctionBegin;
  PetscCall(SumFacHDGMixedCreate(local->op, hybrid->states, &mixed));
  PetscCall(SumFacHDGMixedApply(mixed, goal, local->inflow, &(SumFacHDGPass){.dirichlet = local->dirichlet, .in = state, .out = out}));
  PetscCall(SumFacOperatorDestroy(&mixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexHybridComputeLoad(const HexHybrid *hybrid, double b[])
{
  LocalProblems local = {0};

  PetscFunctionBegin;
  PetscCall(CreateLocalProblems(hybrid, &local));
  if (hybrid->states) {
    /* b = source - the rows of a zero state with the boundary data */
    PetscCall(ApplyMixedForm(hybrid, &local, HDG_TO_CELLS, NULL, b));
    local.op->kernels->combine(hybrid->states->owned, 1, local.source, -1, b);
  } else {
    /* b = inflow - the rows of the trace, for the states that belong to a zero trace */
    PetscCall(SumFacHDGSolveCells(local.op, HDG_TO_FACES, &(SumFacHDGPass){.dirichlet = local.dirichlet, .in = local.source, .out = b}));
    local.op->kernels->combine(local.op->dofs->owned, 1, local.inflow, -1, b);
  }
  PetscCall(DestroyLocalProblems(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ScaleFluxToPhysical(SumFacTraces traces, SumFacOperator op, double states[])
{
  for (PetscInt c = 0; c < traces->cells; c++) {
    const double unit = SumFacHDGGetFluxUnit(op, c);

    for (size_t i = c * SumFacTracesStateSize(traces); i < HexStateOffsetOfSolution(traces, c); i++) states[i] *= unit;
  }
}

static PetscErrorCode CopyStates(const HexHybrid *hybrid, const double x[], bool physicalFlux, double *states[])
{
  const size_t   size = SumFacTracesStateSize(hybrid->traces) * hybrid->traces->cells;
  SumFacOperator op   = NULL;

  PetscFunctionBegin;
  if (physicalFlux) PetscCall(HexHybridCreateOperator(hybrid, false, &op));
  PetscCall(SumFacReserve(sizeof(double) * size, states));
  PetscCall(PetscArraycpy(*states, x, size));
  if (physicalFlux) ScaleFluxToPhysical(hybrid->traces, op, *states);
  PetscCall(SumFacOperatorDestroy(&op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular system was solved for a source that balances its load, and the cells follow that one. */
static PetscErrorCode CreateBalancedProblems(const HexHybrid *hybrid, LocalProblems *local)
{
  HexProblem     problem  = *hybrid->problem;
  HexHybrid      balanced = *hybrid;
  double        *balance;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexComputeBalancingSource(&problem, hybrid->space, &balance));
  problem.balance  = balance;
  balanced.problem = &problem;
  code             = CreateLocalProblems(&balanced, local);
  PetscCall(PetscFree(balance));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveForStates(const HexHybrid *hybrid, const double trace[], bool physicalFlux, double *states[])
{
  LocalProblems local = {0};
  SumFacHDGPass pass;

  PetscFunctionBegin;
  PetscCall(CreateBalancedProblems(hybrid, &local));

  /* The states take the place of the source. */
  pass = (SumFacHDGPass){.trace = trace, .dirichlet = local.dirichlet, .in = local.source, .out = local.source};
  PetscCall(SumFacHDGSolveCells(local.op, HDG_TO_CELLS, &pass));
  *states      = local.source;
  local.source = NULL;
  if (physicalFlux) ScaleFluxToPhysical(hybrid->traces, local.op, *states);
  PetscCall(DestroyLocalProblems(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexHybridRecoverStates(const HexHybrid *hybrid, const double x[], bool physicalFlux, double *states[])
{
  PetscFunctionBegin;
  if (hybrid->states) PetscCall(CopyStates(hybrid, x, physicalFlux, states));
  else PetscCall(SolveForStates(hybrid, x, physicalFlux, states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unknowns of Q_k are values, whose basis sums to 1. Of the basis of P_k, the first function is 1. */
static double SumInflowOfFace(SumFacTraces traces, const LocalProblems *local, size_t ownedFace)
{
  const double *rows  = local->inflow + ownedFace * traces->face.modes;
  const int     count = traces->complete ? 1 : traces->face.modes;
  double        sum   = 0;

  for (int i = 0; i < count; i++) sum += rows[i];
  return sum;
}

/* Where the flux is given, it needs no solution. `ofSide` is [cell][face]. */
static double SumFluxOfWalls(const HexHybrid *hybrid, const LocalProblems *local, PetscInt id, const double ofSide[])
{
  const SumFacTraces traces = hybrid->traces;
  const HexBase      base   = hybrid->mesh->base;
  const int          faces  = 2 * traces->dim;
  double             sum    = 0;

  for (PetscInt c = 0; c < traces->cells; c++) {
    const HexCell cell = HexMeshCell(hybrid->mesh, c);

    for (int face = 0; face < faces; face++) {
      const int32_t       boundary = HexCellBoundary(base, &cell, face);
      const HexCondition *condition;

      if (boundary == HEX_INNER_FACE || !HexBoundaryHasId(base, boundary, id)) continue;
      condition = HexProblemCondition(hybrid->problem, base, boundary);
      if (condition->dirichlet || HexConditionHasAlpha(condition)) sum += ofSide[(size_t)c * faces + face];
      else sum += SumInflowOfFace(traces, local, SumFacTracesSides(traces, c)[face].face);
    }
  }
  return sum;
}

PetscErrorCode HexHybridBoundaryFlux(const HexHybrid *hybrid, const double x[], PetscInt id, double *share)
{
  LocalProblems local = {0};
  double       *ofSide;

  PetscFunctionBegin;
  PetscCall(CreateBalancedProblems(hybrid, &local));
  PetscCall(PetscMalloc1((size_t)hybrid->traces->cells * 2 * hybrid->traces->dim, &ofSide));
  if (hybrid->states) PetscCall(ApplyMixedForm(hybrid, &local, HDG_TO_SIDES, x, ofSide));
  else {
    const SumFacHDGPass pass = {.trace = x, .dirichlet = local.dirichlet, .in = local.source, .out = ofSide};

    PetscCall(SumFacHDGSolveCells(local.op, HDG_TO_SIDES, &pass));
  }
  *share = SumFluxOfWalls(hybrid, &local, id, ofSide);
  PetscCall(PetscFree(ofSide));
  PetscCall(DestroyLocalProblems(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
