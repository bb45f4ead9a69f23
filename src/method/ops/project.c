/* PETSc's own calls on the forest's one scalar field: projections, L2 differences and the lumped mass matrix. */
#include "method/hdg/hdg.h"
#include "mat/condensed/condensed.h"
#include <petscds.h>

typedef PetscErrorCode PointFunction(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx);
typedef PetscErrorCode SlopeFunction(PetscInt dim, PetscReal time, const PetscReal x[], const PetscReal direction[], PetscInt components,
                                     PetscScalar u[], void *ctx);
typedef void           FieldFunction(PetscInt, PetscInt, PetscInt, const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[],
                                     const PetscScalar[], const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[], const PetscScalar[],
                                     PetscReal, const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);

/* A user's function of one of the three kinds, with what it is called with. */
typedef struct {
  PointFunction   *ofPoint;
  SlopeFunction   *ofSlope;
  FieldFunction   *ofField;
  PetscReal        time;
  const PetscReal *direction;
  void            *ctx;
} Callback;

/* The cells that have one of some values in a label. */
typedef struct {
  DMLabel         label;
  PetscInt        ids, components;
  const PetscInt *id, *component;
} Region;

static PetscErrorCode EvaluateCallback(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], void *ctx)
{
  const Callback *callback = ctx;

  PetscFunctionBeginHot;
  if (callback->ofPoint) PetscCall(callback->ofPoint(dim, callback->time, x, 1, value, callback->ctx));
  else if (callback->ofSlope) PetscCall(callback->ofSlope(dim, callback->time, x, callback->direction, 1, value, callback->ctx));
  else *value = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gradient of a cell's polynomial at the points of a table, as [point][coordinate]. */
static void EvaluateGradient(int dim, const SumFacTable *table, const double nodal[], const SumFacPoint point[], double gradient[][3])
{
  const int    points = SumFacPower(table->points, dim);
  double       slope[SUMFAC_MAX_GRID];
  SumFacFactor factor[3];

  memset(gradient, 0, sizeof(*gradient) * points);
  for (int j = 0; j < dim; j++) {
    SumFacJetFactors(table, 1 + j, factor);
    SumFacTensorApply(dim, factor, nodal, slope);
    for (int q = 0; q < points; q++)
      for (int d = 0; d < dim; d++) gradient[q][d] += slope[q] * point[q].cofactor[j][d] / point[q].det;
  }
}

static PetscErrorCode MarkCellNodes(SumFacSpace space, const Region *region, double mark[])
{
  int32_t index[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < region->ids; i++) {
    PetscInt first, end;

    PetscCall(DMLabelGetStratumBounds(region->label, region->id[i], &first, &end));
    PetscCheck(end <= first || (first >= 0 && end <= space->mesh->cells), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The label marks a point that is none of the %" PetscInt_FMT " cells of this rank: mark those of DMForestGetCellChart()",
               space->mesh->cells);
    for (PetscInt p = 0; p < space->mesh->patches; p++)
      for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
        PetscBool inside;

        PetscCall(DMLabelStratumHasPoint(region->label, region->id[i], space->mesh->patch[p].firstCell + c, &inside));
        if (!inside) continue;
        SumFacSpaceGetCellNodes(space, p, c, index);
        for (int j = 0; j < SumFacCellNodes(space); j++) mark[index[j]] = 1;
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes `wanted` nonzero at the nodes that a projection sets. Without a region, it takes all cells. */
static PetscErrorCode SelectNodes(const Region *region, InsertMode mode, HexField *wanted)
{
  const SumFacDofs dofs       = wanted->space->dofs;
  const int32_t    firstFixed = dofs->owned + dofs->ghosts;

  PetscFunctionBegin;
  if (region) {
    SumFacCallAgreed(dofs->comm, MarkCellNodes(wanted->space, region, wanted->local));
    PetscCall(SumFacDofsAddGhosts(dofs, wanted->local));
    PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, wanted->local));
  } else {
    for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) wanted->local[i] = 1;
  }
  if (mode == INSERT_VALUES) PetscCall(PetscArrayzero(wanted->local + firstFixed, dofs->fixed));
  if (mode == INSERT_BC_VALUES) PetscCall(PetscArrayzero(wanted->local, firstFixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateCallback(Callback *callback, const HexField *wanted, HexField *result)
{
  const SumFacDofs dofs = result->space->dofs;

  PetscFunctionBegin;
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) result->local[i] = wanted->local[i] != 0 ? NAN : 0;
  SumFacCallAgreed(dofs->comm, HexFieldReplaceNaN(result, &(HexDatum){.function = EvaluateCallback, .ctx = callback}));
  /* Across a period, the two sides of a node may see different values. */
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, result->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each node takes the gradient of the one cell that writes it. */
static PetscErrorCode EvaluateFieldCallback(PetscDS ds, const Callback *callback, const HexField *input, const HexField *wanted, bool writes[],
                                            HexField *result)
{
  const SumFacSpace  space     = result->space;
  const HexMesh      mesh      = HexSpaceGetMesh(space);
  const PetscInt     offset[2] = {0, 1}, gradientOffset[2] = {0, space->dim};
  const PetscScalar *constant;
  PetscInt           constants;
  SumFacTable        table;
  SumFacPoint        point[SUMFAC_MAX_CELL];
  int32_t            index[SUMFAC_MAX_CELL];
  double             u[SUMFAC_MAX_CELL], gradient[SUMFAC_MAX_CELL][3];

  PetscFunctionBegin;
  PetscCall(PetscDSGetConstants(ds, &constants, &constant));
  SumFacTabulate(&space->nodes, &space->nodes, &table);
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      const HexCell cell = HexMeshCell(mesh, space->mesh->patch[p].firstCell + c);

      PetscCall(HexCellGeometry(mesh->base, &cell, (SumFacRule[]){space->nodes, space->nodes, space->nodes}, true, point));
      SumFacSpaceGetCellValues(input->space, p, c, input->local, u);
      EvaluateGradient(space->dim, &table, u, point, gradient);
      SumFacSpaceTakeWrittenNodes(space, p, c, writes, index);
      for (int i = 0; i < SumFacCellNodes(space); i++) {
        if (index[i] == SUMFAC_VOID || wanted->local[index[i]] == 0) continue;
        callback->ofField(space->dim, 1, 0, offset, gradientOffset, &u[i], NULL, gradient[i], NULL, NULL, NULL, NULL, NULL, callback->time,
                          point[i].x, constants, constant, &result->local[index[i]]);
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in DMPlex, the input has the Dirichlet values of its DM, whatever its local vector holds in their places. */
static PetscErrorCode GetInputField(DM dm, Vec local, HexField *input)
{
  const PetscScalar *entries;
  HexState          *state;
  PetscInt           auxiliaries;
  DM                 home;

  PetscFunctionBegin;
  PetscCall(DMGetNumAuxiliaryVec(dm, &auxiliaries));
  PetscCheck(!auxiliaries, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST has no auxiliary fields: evaluate them in the function, from the position");
  PetscCall(VecGetDM(local, &home));
  if (!home || home->data != dm->data) home = dm;
  PetscCall(HexCheckLocalVector(home, local));
  PetscCall(HexGetLayout(home, &state));
  PetscCall(HexFieldCreate(state->layout.space, input));
  PetscCall(VecGetArrayRead(local, &entries));
  PetscCall(state->layout.method->toField(home, entries, input));
  PetscCall(VecRestoreArrayRead(local, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateFieldCallback(DM dm, const Callback *callback, Vec local, const HexField *wanted, HexField *result)
{
  const SumFacDofs dofs = result->space->dofs;
  HexField         input;
  PetscDS          ds;
  bool            *writes;

  PetscFunctionBegin;
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(GetInputField(dm, local, &input));
  PetscCall(SumFacSpaceChooseWriters(result->space, &writes));
  SumFacCallAgreed(dofs->comm, EvaluateFieldCallback(ds, callback, &input, wanted, writes, result));
  PetscCall(PetscFree(writes));
  PetscCall(HexFieldDestroy(&input));
  PetscCall(SumFacDofsAddGhosts(dofs, result->local));
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, result->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetFixedTraces(SumFacTraces traces, const HexField *field, double local[])
{
  const SumFacRule *nodes = &field->space->nodes;
  SumFacTable       table;
  SumFacFactor      factor[3];
  double            nodal[SUMFAC_MAX_FACE], values[SUMFAC_MAX_FACE];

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

static void SetFixedSkeleton(SumFacSkeleton skeleton, const HexField *field, double local[])
{
  const SumFacDofs nodes = field->space->dofs;

  for (int32_t i = nodes->owned + nodes->ghosts; i < SumFacDofsLocalSize(nodes); i++)
    if (skeleton->index[i] != SUMFAC_VOID) local[skeleton->index[i]] = field->local[i];
}

/* For the methods whose unknowns are not the nodes of the field. */
static PetscErrorCode InsertUnknowns(DM dm, const HexLayout *layout, const HexField *field, InsertMode mode, double local[])
{
  PetscFunctionBegin;
  if (mode != INSERT_BC_VALUES) {
    PetscCall(layout->method->fromField(dm, field, local));
    PetscCall(SumFacDofsUpdateGhosts(layout->dofs, MPI_DOUBLE, local));
  }
  if (mode == INSERT_VALUES) PetscFunctionReturn(PETSC_SUCCESS);
  if (layout->method == &HexCondensed) SetFixedSkeleton(layout->data, field, local);
  if (layout->method == &HexHDG) SetFixedTraces(((HexHDGLayout *)layout->data)->traces, field, local);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRegion(DM dm, const HexLayout *layout, const Region *region)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);

  PetscFunctionBegin;
  PetscCheck(region->label, comm, PETSC_ERR_ARG_NULL,
             "There is no label: mark cells of DMForestGetCellChart() in one of your own, or set boundary values with DMHexForestSetDirichlet()");
  PetscCheck(HexLayoutIsNodal(layout), comm, PETSC_ERR_SUP, "The unknowns of the matrix type %s are not the nodes of cells: project without a label",
             dm->mattype);
  for (PetscInt i = 0; region->component && i < region->components; i++)
    PetscCheck(region->component[i] == 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "There is no component %" PetscInt_FMT ": the field has component 0 alone",
               region->component[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `input` is for a function of a field. As in DMPlex, a function that is NULL leaves the vector alone. */
static PetscErrorCode ProjectCallback(DM dm, Callback *callback, const Region *region, Vec input, InsertMode mode, Vec local)
{
  const HexLayout *layout;
  PetscScalar     *entries;
  HexState        *state;
  HexField         wanted, result;

  PetscFunctionBegin;
  PetscCall(HexCheckLocalVector(dm, local));
  PetscCall(HexGetLayout(dm, &state));
  layout = &state->layout;
  /* DMProjectFunction() would add a node once for each rank that has it. */
  PetscCheck(mode == INSERT_VALUES || mode == INSERT_ALL_VALUES || mode == INSERT_BC_VALUES, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "A projection can only insert: project into a second vector with INSERT_ALL_VALUES, and add that with VecAXPY()");
  if (region) PetscCall(CheckRegion(dm, layout, region));
  if (!callback->ofPoint && !callback->ofField) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexFieldCreate(layout->space, &wanted));
  PetscCall(HexFieldCreate(layout->space, &result));
  PetscCall(SelectNodes(region, layout->space->continuous || HexLayoutIsNodal(layout) ? mode : INSERT_ALL_VALUES, &wanted));
  if (callback->ofPoint) PetscCall(InterpolateCallback(callback, &wanted, &result));
  else PetscCall(InterpolateFieldCallback(dm, callback, input, &wanted, &result));
  PetscCall(VecGetArray(local, &entries));
  if (HexLayoutIsNodal(layout)) {
    for (int32_t i = 0; i < SumFacDofsLocalSize(layout->dofs); i++)
      if (wanted.local[i] != 0) entries[i] = result.local[i];
  } else PetscCall(InsertUnknowns(dm, layout, &result, mode, entries));
  PetscCall(VecRestoreArray(local, &entries));
  PetscCall(HexFieldDestroy(&result));
  PetscCall(HexFieldDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMComputeError() and DMComputeExactSolution() pass no array if the DM has no PetscDS with an exact solution. */
static PetscErrorCode TakeFunction(DM dm, PetscReal time, PointFunction **functions, void **contexts, Callback *callback)
{
  PetscFunctionBegin;
  PetscCheck(functions, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_NULL,
             "There is no function for the forest's field: pass an array of one to DMProjectFunction() or DMComputeL2Diff()");
  *callback = (Callback){.ofPoint = functions[0], .time = time, .ctx = contexts ? contexts[0] : NULL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectFunctionLocal_HexForest(DM dm, PetscReal time, PointFunction **functions, void **contexts, InsertMode mode, Vec local)
{
  Callback callback;

  PetscFunctionBegin;
  PetscCall(TakeFunction(dm, time, functions, contexts, &callback));
  PetscCall(ProjectCallback(dm, &callback, NULL, NULL, mode, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectFunctionLabelLocal_HexForest(DM dm, PetscReal time, DMLabel label, PetscInt ids, const PetscInt id[],
                                                            PetscInt components, const PetscInt component[], PointFunction **functions,
                                                            void **contexts, InsertMode mode, Vec local)
{
  const Region region = {.label = label, .ids = ids, .id = id, .components = components, .component = component};
  Callback     callback;

  PetscFunctionBegin;
  PetscCall(TakeFunction(dm, time, functions, contexts, &callback));
  PetscCall(ProjectCallback(dm, &callback, &region, NULL, mode, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectFieldLocal_HexForest(DM dm, PetscReal time, Vec input, FieldFunction **functions, InsertMode mode, Vec local)
{
  return ProjectCallback(dm, &(Callback){.ofField = functions[0], .time = time}, NULL, input, mode, local);
}

static PetscErrorCode DMProjectFieldLabelLocal_HexForest(DM dm, PetscReal time, DMLabel label, PetscInt ids, const PetscInt id[], PetscInt components,
                                                         const PetscInt component[], Vec input, FieldFunction **functions, InsertMode mode, Vec local)
{
  const Region region = {.label = label, .ids = ids, .id = id, .components = components, .component = component};

  return ProjectCallback(dm, &(Callback){.ofField = functions[0], .time = time}, &region, input, mode, local);
}

typedef void BoundaryFunction(PetscInt, PetscInt, PetscInt, const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[],
                              const PetscScalar[], const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[], const PetscScalar[],
                              PetscReal, const PetscReal[], const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);

static PetscErrorCode DMProjectBdFieldLabelLocal_HexForest(DM dm, PetscReal time, DMLabel label, PetscInt ids, const PetscInt id[],
                                                           PetscInt components, const PetscInt component[], Vec input, BoundaryFunction **functions,
                                                           InsertMode mode, Vec local)
{
  PetscFunctionBegin;
  (void)time, (void)label, (void)ids, (void)id, (void)components, (void)component, (void)input, (void)functions, (void)mode, (void)local;
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "A label of DMHEXFOREST cannot mark faces: use DMHexForestSetDirichlet()");
}

/* With one field, this is the difference by fields too. */
static PetscErrorCode DMComputeL2Diff_HexForest(DM dm, PetscReal time, PointFunction **functions, void **contexts, Vec x, PetscReal *difference)
{
  Callback callback;

  PetscFunctionBegin;
  PetscCall(TakeFunction(dm, time, functions, contexts, &callback));
  PetscCall(DMHexForestComputeL2Error(dm, EvaluateCallback, &callback, x, difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  SumFacPoint point[SUMFAC_MAX_GRID];
  double      weight[SUMFAC_MAX_GRID], gradient[SUMFAC_MAX_GRID][3];
} QuadratureWork;

static PetscErrorCode SumSlopeSquares(const HexField *field, Callback *callback, QuadratureWork *work, long double *sum)
{
  const SumFacSpace space = field->space;
  const HexMesh     mesh  = HexSpaceGetMesh(space);
  const SumFacRule  rule  = SumFacGauss(space->nodes.n + 3);
  const HexDatum    exact = {.function = EvaluateCallback, .ctx = callback};
  double            nodal[SUMFAC_MAX_CELL];
  SumFacTable       table;

  PetscFunctionBegin;
  SumFacTabulate(&space->nodes, &rule, &table);
  SumFacTensorWeights(space->dim, &rule, work->weight);
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      const HexCell cell = HexMeshCell(mesh, space->mesh->patch[p].firstCell + c);

      PetscCall(HexCellGeometry(mesh->base, &cell, (SumFacRule[]){rule, rule, rule}, true, work->point));
      SumFacSpaceGetCellValues(space, p, c, field->local, nodal);
      EvaluateGradient(space->dim, &table, nodal, work->point, work->gradient);
      for (int q = 0; q < SumFacPower(rule.n, space->dim); q++) {
        double difference;

        PetscCall(HexDatumEvaluate(&exact, "exact derivative", mesh->base, &cell, work->point[q].x, NULL, &difference));
        for (int d = 0; d < space->dim; d++) difference -= work->gradient[q][d] * callback->direction[d];
        *sum += (long double)difference * difference * work->weight[q] * work->point[q].det;
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMComputeL2GradientDiff_HexForest(DM dm, PetscReal time, SlopeFunction **functions, void **contexts, Vec x,
                                                        const PetscReal direction[], PetscReal *difference)
{
  const MPI_Comm  comm     = PetscObjectComm((PetscObject)dm);
  Callback        callback = {.ofSlope = functions[0], .time = time, .direction = direction, .ctx = contexts ? contexts[0] : NULL};
  long double     sum      = 0;
  QuadratureWork *work;
  HexField        field;

  PetscFunctionBegin;
  PetscCall(HexFieldFromVec(dm, x, &field));
  PetscCall(PetscMalloc1(1, &work));
  SumFacCallAgreed(comm, SumSlopeSquares(&field, &callback, work, &sum));
  PetscCall(PetscFree(work));
  PetscCall(HexFieldDestroy(&field));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG_DOUBLE, MPI_SUM, comm));
  *difference = (PetscReal)sqrtl(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the quadrature of the mass matrix. `sum` is work space for a patch. */
static PetscErrorCode IntegrateBasis(SumFacSpace space, double sum[], double local[])
{
  const HexMesh    mesh = HexSpaceGetMesh(space);
  const SumFacRule rule = SumFacGauss(space->nodes.n);
  double           weight[SUMFAC_MAX_CELL], one[SUMFAC_MAX_CELL], volume[SUMFAC_MAX_CELL], tested[SUMFAC_MAX_CELL];
  SumFacPoint      point[SUMFAC_MAX_CELL];
  SumFacFactor     factor[3];
  SumFacTable      table;

  PetscFunctionBegin;
  SumFacTabulate(&space->nodes, &rule, &table);
  SumFacJetFactors(&table, 0, factor);
  SumFacTensorWeights(space->dim, &rule, weight);
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      const HexCell cell = HexMeshCell(mesh, space->mesh->patch[p].firstCell + c);

      PetscCall(HexDatumSample(&(HexDatum){.value = {1}}, "density", mesh->base, &cell, &rule, weight, point, one, volume));
      PetscCall(PetscArrayzero(tested, SumFacCellNodes(space)));
      SumFacTensorAddTranspose(space->dim, factor, volume, tested);
      SumFacPatchSumCell(space, p, c, tested, sum);
    }
    SumFacPatchSumAdd(space, p, sum, local);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral of each basis function. As in DMPlex, the local vector has the shares of this rank's cells; either may be NULL. */
static PetscErrorCode CreateLumpedMass(DM dm, Vec *local, Vec *global)
{
  PetscScalar *entries;
  HexState    *state;
  double      *sum;
  Vec          shares;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCheck(HexLayoutIsNodal(&state->layout), PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "The matrix type %s has no mass matrix to lump: use -mat_type sumfac, aij, sumfacsip or sumfacsipaij", dm->mattype);
  PetscCall(DMCreateLocalVector(dm, &shares));
  PetscCall(SumFacPatchSumAllocate(state->layout.space, &sum));
  PetscCall(VecGetArray(shares, &entries));
  SumFacCallAgreed(PetscObjectComm((PetscObject)dm), IntegrateBasis(state->layout.space, sum, entries));
  PetscCall(VecRestoreArray(shares, &entries));
  PetscCall(PetscFree(sum));
  if (global) {
    PetscCall(DMCreateGlobalVector(dm, global));
    PetscCall(DMLocalToGlobal(dm, shares, ADD_VALUES, *global));
  }
  if (local) *local = shares;
  else PetscCall(VecDestroy(&shares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if !SUMFAC_DM_HAS_LOCAL_LUMPED_MASS
static PetscErrorCode CreateGlobalLumpedMass(DM dm, Vec *global)
{
  return CreateLumpedMass(dm, NULL, global);
}
#endif

PetscErrorCode HexSetProjectionOps(DM dm)
{
  dm->ops->projectfunctionlocal      = DMProjectFunctionLocal_HexForest;
  dm->ops->projectfunctionlabellocal = DMProjectFunctionLabelLocal_HexForest;
  dm->ops->projectfieldlocal         = DMProjectFieldLocal_HexForest;
  dm->ops->projectfieldlabellocal    = DMProjectFieldLabelLocal_HexForest;
  dm->ops->projectbdfieldlabellocal  = DMProjectBdFieldLabelLocal_HexForest;
  dm->ops->computel2diff             = DMComputeL2Diff_HexForest;
  dm->ops->computel2fielddiff        = DMComputeL2Diff_HexForest;
  dm->ops->computel2gradientdiff     = DMComputeL2GradientDiff_HexForest;
#if SUMFAC_DM_HAS_LOCAL_LUMPED_MASS
  dm->ops->createmassmatrixlumped = CreateLumpedMass;
#else
  dm->ops->createmassmatrixlumped = CreateGlobalLumpedMass;
#endif
  return PETSC_SUCCESS;
}
