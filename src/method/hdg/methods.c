/* HDG as a discretization of the forest, on the trace and in mixed form. */
#include "method/hdg/hdg.h"
#include "method/integral.h"

static const char *const spaces[] = {"q", "p", "DMHexForestHDGSpace", "DM_HEXFOREST_HDG_", NULL};

PetscErrorCode HexHybridGet(DM dm, HexHybrid *hybrid)
{
  const HexHDGLayout *data;
  HexState           *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCheck(state->layout.method == &HexHDG || state->layout.method == &HexHDGMixed, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "The matrix type %s has no flux and no post-processing: use -mat_type sumfachdg, sumfachdgaij or sumfachdgmixed", dm->mattype);
  data    = state->layout.data;
  *hybrid = (HexHybrid){.problem = &state->problem,
                        .mesh    = HexSpaceGetMesh(state->layout.space),
                        .traces  = data->traces,
                        .extent  = data->extent,
                        .states  = state->layout.method == &HexHDGMixed ? state->layout.dofs : NULL,
                        .space   = state->layout.space};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLayout(DM dm, bool mixed, HexLayout *layout)
{
  SumFacNeighbor *neighbor;
  SumFacSpace     vertices;
  HexHDGLayout   *data;
  HexForest      *forest;
  HexState       *state;
  double          extent[3], cells, nodes;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexGetState(dm, &state));
  cells = (double)HexMeshTotalCells(forest->mesh);
  nodes = SumFacPower((int)forest->degree + 1, (int)dm->dim);
  PetscCall(SumFacSpaceCheckSize(forest->mesh->comm,
                                 cells * nodes * (mixed ? (double)dm->dim + 1 : fmax(1, (double)dm->dim / (double)(forest->degree + 1))),
                                 HEX_LEAST_BYTES_PER_NODE));
  PetscCall(HexHybridMeasure(forest->mesh, extent));
  PetscCall(PetscNew(&data));
  PetscCall(PetscArraycpy(data->extent, extent, 3));
  layout->data = data;
  PetscCall(HexMeshCreateSpace(forest->mesh, (int)forest->degree, NULL, &layout->space));
  PetscCall(HexMeshCreateSpace(forest->mesh, 1, layout->dirichlet, &vertices));
  PetscCall(HexMeshGetNeighbors(forest->mesh, &neighbor));
  PetscCall(SumFacTracesCreate(vertices, (int)forest->degree, state->problem.complete, neighbor, layout->dirichlet, &data->traces));
  PetscCall(PetscFree(neighbor));
  PetscCall(SumFacSpaceDestroy(&vertices));
  if (mixed) {
    PetscCall(SumFacDofsCreate(forest->mesh->comm, (PetscInt)SumFacTracesStateSize(data->traces) * forest->mesh->cells, 0, NULL, &layout->dofs));
    layout->dofs->blockSize = (PetscInt)SumFacTracesStateSize(data->traces);
  } else layout->dofs = SumFacDofsReference(data->traces->modes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTraceLayout(DM dm, HexLayout *layout)
{
  return CreateLayout(dm, false, layout);
}

static PetscErrorCode CreateMixedLayout(DM dm, HexLayout *layout)
{
  return CreateLayout(dm, true, layout);
}

static PetscErrorCode DestroyLayout(HexLayout *layout)
{
  PetscFunctionBegin;
  PetscCall(SumFacTracesDestroy(&((HexHDGLayout *)layout->data)->traces));
  PetscCall(PetscFree(layout->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator(DM dm, HexForm *form, PETSC_UNUSED const SumFacKernels *kernels, SumFacOperator *op)
{
  HexHybrid      hybrid;
  SumFacOperator trace;

  PetscFunctionBegin;
  PetscCall(HexRefuseMass(dm, form));
  PetscCall(HexHybridGet(dm, &hybrid));
  PetscCall(HexHybridCreateOperator(&hybrid, strcmp(dm->mattype, MATSUMFACHDGAIJ) != 0, &trace));
  if (hybrid.states) PetscCall(SumFacHDGMixedCreate(trace, hybrid.states, op));
  else *op = SumFacOperatorReference(trace);
  PetscCall(SumFacOperatorDestroy(&trace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ToField(DM dm, const double x[], HexField *field)
{
  HexHybrid    hybrid;
  SumFacTable  table;
  SumFacFactor factor[3];
  double      *state, values[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  PetscCall(HexHybridGetState(&hybrid, x, false, &state));
  SumFacTabulate(&hybrid.traces->gauss, &field->space->nodes, &table);
  SumFacJetFactors(&table, 0, factor);
  for (size_t c = 0; c < (size_t)hybrid.traces->cells; c++) {
    SumFacModesExpand(&hybrid.traces->cell, 1, state + (c + 1) * SumFacTracesStateSize(hybrid.traces) - hybrid.traces->cell.modes, values);
    SumFacTensorApply(field->space->dim, factor, values, field->local + c * hybrid.traces->cell.points);
  }
  PetscCall(SumFacFree(&state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P_k drops some of a field, and on a distorted cell some of its integral with it. A constant gives that back. */
static PetscErrorCode RestoreIntegrals(SumFacTraces traces, const HexField *field, double x[])
{
  double        values[SUMFAC_MAX_CELL], nodal[SUMFAC_MAX_CELL];
  HexIntegrator integrator;
  SumFacTable   toNodes;
  SumFacFactor  factor[3];

  PetscFunctionBegin;
  HexIntegratorSetUp(field->space, &integrator);
  SumFacTabulate(&traces->gauss, &field->space->nodes, &toNodes);
  SumFacJetFactors(&toNodes, 0, factor);
  for (PetscInt c = 0; c < traces->cells; c++) {
    double     *modes  = x + (c + 1) * SumFacTracesStateSize(traces) - traces->cell.modes;
    HexIntegral wanted = {0}, integral = {0};

    SumFacModesExpand(&traces->cell, 1, modes, values);
    SumFacTensorApply(traces->dim, factor, values, nodal);
    PetscCall(HexIntegratorAddCell(&integrator, c, nodal, &integral));
    PetscCall(HexIntegratorAddCell(&integrator, c, field->local + (size_t)c * traces->cell.points, &wanted));
    for (int q = 0; q < traces->cell.points; q++) values[q] += HexIntegralShift(&integral, &wanted);
    SumFacModesProject(&traces->cell, 1, values, modes);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A face takes the values of the cell that owns it. The flux of a state is left zero. */
static PetscErrorCode FromField(DM dm, const HexField *field, double x[])
{
  const SumFacRule *nodes = &field->space->nodes;
  HexHybrid         hybrid;
  SumFacTraces      traces;
  SumFacTable       table;
  SumFacFactor      factor[3];
  double            nodal[SUMFAC_MAX_FACE], values[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(HexHybridGet(dm, &hybrid));
  traces = hybrid.traces;
  SumFacTabulate(nodes, &traces->gauss, &table);
  SumFacJetFactors(&table, 0, factor);
  if (hybrid.states) PetscCall(PetscArrayzero(x, hybrid.states->owned));
  for (PetscInt c = 0; c < traces->cells; c++) {
    const SumFacTraceSide *side = SumFacTracesSides(traces, c);
    const double          *cell = field->local + (size_t)c * traces->cell.points;

    if (hybrid.states) {
      SumFacTensorApply(traces->dim, factor, cell, values);
      SumFacModesProject(&traces->cell, 1, values, x + (c + 1) * SumFacTracesStateSize(traces) - traces->cell.modes);
    }
    for (int f = 0; !hybrid.states && f < 2 * traces->dim; f++) {
      if (!side[f].owns || SumFacTracesFixed(traces, side[f].face)) continue;
      for (int i = 0; i < traces->face.points; i++) nodal[i] = cell[SumFacFaceNode(nodes->n, f, i, 0)];
      SumFacTensorApply(traces->dim - 1, factor, nodal, values);
      SumFacModesProject(&traces->face, 1, values, x + (size_t)side[f].face * traces->face.modes);
    }
  }
  if (hybrid.states && hybrid.problem->complete) SumFacCallAgreed(hybrid.mesh->comm, RestoreIntegrals(traces, field, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetHDGSpace - Sets the polynomials of HDG, in cells and on faces

  Logically Collective

  Input Parameters:
+ dm    - the forest, before its first vector or matrix of HDG
- space - `DM_HEXFOREST_HDG_Q` for degree k in each direction, the default; `DM_HEXFOREST_HDG_P` for total degree k

  Options Database Key:
. -dm_hexforest_hdg_space <q,p> - the space

  Level: intermediate

.seealso: `MATSUMFACHDG`, `DMHexForestSetHDGTau()`
@*/
PetscErrorCode DMHexForestSetHDGSpace(DM dm, DMHexForestHDGSpace space)
{
  const bool complete = space == DM_HEXFOREST_HDG_P;
  HexState  *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCheck(complete || space == DM_HEXFOREST_HDG_Q, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is no DMHexForestHDGSpace: use one of its names", (int)space);
  PetscCheck(complete == state->problem.complete || (state->layout.method != &HexHDG && state->layout.method != &HexHDGMixed),
             PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The space of HDG cannot change, as that changes the unknowns: set it before the first vector or matrix, or on a DMClone()");
  state->problem.complete = complete;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetHDGTau - Sets the stabilization of HDG, tau = factor * kappa / length

  Logically Collective

  Input Parameters:
+ dm     - the forest
. factor - positive, or `PETSC_DEFAULT` for 5
- length - positive, or `PETSC_DEFAULT` for half the extent of the domain along the normal of each face

  Options Database Keys:
+ -dm_hexforest_hdg_tau <factor>        - the factor
- -dm_hexforest_hdg_tau_length <length> - the length

  Note:
  Each cell takes the largest normal component of its own kappa on a face. The load depends on tau too.

  Level: intermediate

.seealso: `MATSUMFACHDG`, `DMHexForestSetHDGSpace()`
@*/
PetscErrorCode DMHexForestSetHDGTau(DM dm, PetscReal factor, PetscReal length)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCheck((factor == PETSC_DEFAULT || (factor > 0 && isfinite(factor))) && (length == PETSC_DEFAULT || (length > 0 && isfinite(length))),
             PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "HDG cannot be stabilized with the factor %g and the length %g: each must be positive and finite, or PETSC_DEFAULT", factor, length);
  factor = fmax(factor, 0);
  length = fmax(length, 0);
  if (factor != state->problem.tau || length != state->problem.tauLength) state->problem.revision++;
  state->problem.tau       = factor;
  state->problem.tauLength = length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(DM dm, SumFacOptionItems PetscOptionsObject)
{
  HexState *state;
  PetscEnum space;
  PetscReal factor, length;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  space  = (PetscEnum)(state->problem.complete ? DM_HEXFOREST_HDG_P : DM_HEXFOREST_HDG_Q);
  factor = state->problem.tau > 0 ? state->problem.tau : HEX_HDG_TAU;
  length = state->problem.tauLength > 0 ? state->problem.tauLength : PETSC_DEFAULT;
  PetscCall(PetscOptionsEnum("-dm_hexforest_hdg_space", "Tensor or complete polynomials", "DMHexForestSetHDGSpace", spaces, space, &space, NULL));
  PetscCall(PetscOptionsReal("-dm_hexforest_hdg_tau", "Factor of kappa / length in tau", "DMHexForestSetHDGTau", factor, &factor, NULL));
  PetscCall(
    PetscOptionsReal("-dm_hexforest_hdg_tau_length", "Length in tau, by default half the domain", "DMHexForestSetHDGTau", length, &length, NULL));
  PetscCall(DMHexForestSetHDGSpace(dm, (DMHexForestHDGSpace)space));
  PetscCall(DMHexForestSetHDGTau(dm, factor, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetFixedTraces(const HexLayout *layout, const HexField *field, double local[])
{
  const SumFacTraces traces = ((HexHDGLayout *)layout->data)->traces;
  const SumFacRule  *nodes  = &field->space->nodes;
  SumFacTable        table;
  SumFacFactor       factor[3];
  double             nodal[SUMFAC_MAX_FACE], values[SUMFAC_MAX_FACE];

  SumFacTabulate(nodes, &traces->gauss, &table);
  SumFacJetFactors(&table, 0, factor);
  for (PetscInt c = 0; c < traces->cells; c++)
    for (int f = 0; f < 2 * traces->dim; f++) {
      const int32_t face = SumFacTracesSides(traces, c)[f].face;

      if (!SumFacTracesFixed(traces, face)) continue;
      for (int i = 0; i < traces->face.points; i++) nodal[i] = field->local[(size_t)c * traces->cell.points + SumFacFaceNode(nodes->n, f, i, 0)];
      SumFacTensorApply(traces->dim - 1, factor, nodal, values);
      SumFacModesProject(&traces->face, 1, values, local + (size_t)face * traces->face.modes);
    }
}

/*MC
  MATSUMFACHDG - "sumfachdg", the symmetric positive definite trace operator of HDG on a `DMHEXFOREST`, without entries

  `MATSUMFACHDGAIJ`, "sumfachdgaij", gives the same operator as a `MATAIJ` with one block for each face.

  Level: beginner

.seealso: `PCHDGPAMG`, `MATSUMFACHDGMIXED`, `DMHexForestRecoverHDG()`, `DMHexForestSetHDGTau()`, `DMHexForestSetHDGSpace()`
M*/
const HexMethod HexHDG = {.matrixFree     = MATSUMFACHDG,
                          .assembled      = MATSUMFACHDGAIJ,
                          .setFromOptions = SetFromOptions,
                          .createLayout   = CreateTraceLayout,
                          .setFixed       = SetFixedTraces,
                          .tracesOnly     = true,
                          .destroyLayout  = DestroyLayout,
                          .createOperator = CreateOperator,
                          .load           = HexHybridLoad,
                          .toField        = ToField,
                          .fromField      = FromField};

/*MC
  MATSUMFACHDGMIXED - "sumfachdgmixed", the symmetric indefinite operator of HDG on flux and solution, without entries

  Solve it with `KSPFGMRES` and `PCHDGPAMG`. In its vectors each cell's flux is scaled to the units of u; `DMHexForestRecoverHDG()` undoes that.

  Level: intermediate

.seealso: `MATSUMFACHDG`, `PCHDGPAMG`
M*/
const HexMethod HexHDGMixed = {.matrixFree     = MATSUMFACHDGMIXED,
                               .createLayout   = CreateMixedLayout,
                               .lacksDiagonal  = true,
                               .destroyLayout  = DestroyLayout,
                               .createOperator = CreateOperator,
                               .load           = HexHybridLoad,
                               .toField        = ToField,
                               .fromField      = FromField};
