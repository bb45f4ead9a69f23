/*
  DMProjectFunction(), DMProjectField() and their variants with a label, for the one scalar field of a forest.

  As in DMPlex, a projection interpolates at the nodes. It selects the nodes that the label and the insert mode call for,
  evaluates the user's function at those, and stores the result in the unknowns of a local vector.
*/
#include "method/ops/difference.h"
#include "method/ops/gradient.h"
#include "method/ops/layout.h"
#include "method/ops/lumped.h"
#include "method/ops/ops.h"
#include "method/ops/userfunction.h"
#include <petsc/private/dmimpl.h>
#include <petscds.h>

/* As in DMProjectField(). */
typedef void FieldFn(PetscInt dim, PetscInt Nf, PetscInt NfAux, const PetscInt uOff[], const PetscInt uOff_x[], const PetscScalar u[],
                     const PetscScalar u_t[], const PetscScalar u_x[], const PetscInt aOff[], const PetscInt aOff_x[], const PetscScalar a[],
                     const PetscScalar a_t[], const PetscScalar a_x[], PetscReal t, const PetscReal x[], PetscInt numConstants,
                     const PetscScalar constants[], PetscScalar f[]);

/* As in DMProjectBdFieldLabelLocal(). */
typedef void BoundaryFieldFn(PetscInt dim, PetscInt Nf, PetscInt NfAux, const PetscInt uOff[], const PetscInt uOff_x[], const PetscScalar u[],
                             const PetscScalar u_t[], const PetscScalar u_x[], const PetscInt aOff[], const PetscInt aOff_x[], const PetscScalar a[],
                             const PetscScalar a_t[], const PetscScalar a_x[], PetscReal t, const PetscReal x[], const PetscReal n[],
                             PetscInt numConstants, const PetscScalar constants[], PetscScalar f[]);

/* What is projected: a function of the position, or one of a field. If both are NULL, nothing is. */
typedef struct {
  HexUserFunction ofPosition;
  FieldFn        *ofField;
  PetscReal       time;  /* for `ofField` */
  Vec             input; /* the local vector of that field */
} Source;

/* The cells that have one of some values in a label. */
typedef struct {
  DMLabel         label;
  PetscInt        ids;
  const PetscInt *id;
  PetscInt        components;
  const PetscInt *component; /* NULL stands for all */
} Region;

static PetscErrorCode CheckRegion(DM dm, const HexLayout *layout, const Region *region)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);

  PetscFunctionBegin;
  PetscCheck(region->label, comm, PETSC_ERR_ARG_NULL,
             "There is no label: mark cells of DMForestGetCellChart() in one of your own, or set boundary values with DMHexForestSetDirichlet()");
  PetscCheck(HexLayoutIsNodal(layout), comm, PETSC_ERR_SUP, "The unknowns of the matrix type %s are not the nodes of cells: project without a label",
             dm->mattype);
  if (!region->component) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < region->components; i++)
    PetscCheck(region->component[i] == 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "There is no component %" PetscInt_FMT ": the field has component 0 alone",
               region->component[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets `selected` to 1 at the nodes of this rank's cells in the region. */
static PetscErrorCode MarkRegionNodes(const Region *region, HexField *selected)
{
  const SumFacSpace space = selected->space;
  const SumFacMesh  mesh  = space->mesh;
  int32_t           index[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < region->ids; i++) {
    PetscInt first, end;

    PetscCall(DMLabelGetStratumBounds(region->label, region->id[i], &first, &end));
    if (end <= first) continue;
    PetscCheck(first >= 0 && end <= mesh->cells, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The label marks a point that is none of the %" PetscInt_FMT " cells of this rank: mark those of DMForestGetCellChart()", mesh->cells);
    for (PetscInt p = 0; p < mesh->patches; p++)
      for (int c = 0; c < SumFacPatchCells(mesh, p); c++) {
        PetscBool inside;

        PetscCall(DMLabelStratumHasPoint(region->label, region->id[i], mesh->patch[p].firstCell + c, &inside));
        if (!inside) continue;
        SumFacSpaceGetCellNodes(space, p, c, index);
        for (int j = 0; j < SumFacCellNodes(space); j++) selected->local[index[j]] = 1;
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each shared node the sum of its values on all ranks. */
static PetscErrorCode SumSharedNodes(HexField *field)
{
  PetscFunctionBegin;
  PetscCall(SumFacDofsAddGhosts(field->space->dofs, field->local));
  PetscCall(SumFacDofsUpdateGhosts(field->space->dofs, MPI_DOUBLE, field->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes `selected` nonzero at the nodes where the projection needs a value. Without a region, it takes all cells. */
static PetscErrorCode SelectNodes(const HexLayout *layout, const Region *region, InsertMode mode, HexField *selected)
{
  const SumFacDofs nodes      = layout->space->dofs;
  const int32_t    firstFixed = nodes->owned + nodes->ghosts;

  PetscFunctionBegin;
  if (region) {
    SumFacCallAgreed(nodes->comm, MarkRegionNodes(region, selected));
    PetscCall(SumSharedNodes(selected));
  } else {
    for (int32_t i = 0; i < SumFacDofsLocalSize(nodes); i++) selected->local[i] = 1;
  }
  /* A discontinuous field has no fixed nodes. Where the unknowns have fixed ones, as traces do, those come from its other nodes. */
  if (!layout->space->continuous && !HexLayoutIsNodal(layout)) PetscFunctionReturn(PETSC_SUCCESS);
  if (mode == INSERT_VALUES) PetscCall(PetscArrayzero(selected->local + firstFixed, nodes->fixed));
  if (mode == INSERT_BC_VALUES) PetscCall(PetscArrayzero(selected->local, firstFixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateFunctionOfPosition(HexUserFunction user, const HexField *selected, HexField *result)
{
  const SumFacDofs nodes = result->space->dofs;
  const HexDatum   datum = {.function = HexEvaluateUserFunction, .ctx = &user};

  PetscFunctionBegin;
  for (int32_t i = 0; i < SumFacDofsLocalSize(nodes); i++)
    if (selected->local[i] != 0) result->local[i] = NAN;
  SumFacCallAgreed(nodes->comm, HexFieldReplaceNaN(result, &datum));
  /* Across a periodic boundary, two ranks may see different values at one node. */
  PetscCall(SumFacDofsUpdateGhosts(nodes, MPI_DOUBLE, result->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in DMPlex, the input has the Dirichlet values of its DM, whatever its local vector holds in their places. */
static PetscErrorCode CreateInputField(DM dm, Vec local, HexField *input)
{
  const PetscScalar *entries;
  HexState          *state;
  PetscInt           auxiliaries;
  DM                 owner;

  PetscFunctionBegin;
  PetscCall(DMGetNumAuxiliaryVec(dm, &auxiliaries));
  PetscCheck(!auxiliaries, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST has no auxiliary fields: evaluate them in the function, from the position");
  /* The vector may be of a clone, which has the same mesh and a problem of its own. */
  PetscCall(VecGetDM(local, &owner));
  if (!owner || owner->data != dm->data) owner = dm;
  PetscCall(HexCheckLocalVector(owner, local));
  PetscCall(HexGetLayout(owner, &state));
  PetscCall(HexFieldCreate(state->layout.space, input));
  PetscCall(VecGetArrayRead(local, &entries));
  PetscCall(state->layout.method->toField(owner, entries, input));
  PetscCall(VecRestoreArrayRead(local, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gradient jumps between cells, so each node is evaluated in the one cell that writes it. It does not communicate. */
static PetscErrorCode EvaluateAtWrittenNodes(PetscDS ds, const Source *source, const HexField *input, const HexField *selected, bool writes[],
                                             HexField *result)
{
  const SumFacSpace  space             = result->space;
  const SumFacMesh   mesh              = space->mesh;
  const PetscInt     valueOffset[2]    = {0, 1};
  const PetscInt     gradientOffset[2] = {0, space->dim};
  const PetscScalar *constant;
  PetscInt           constants;
  SumFacGeometry     geometry;
  SumFacTable        table;
  int32_t            index[SUMFAC_MAX_CELL];
  double             u[SUMFAC_MAX_CELL], gradient[SUMFAC_MAX_CELL][3];

  PetscFunctionBegin;
  PetscCall(PetscDSGetConstants(ds, &constants, &constant));
  SumFacTabulate(&space->nodes, &space->nodes, &table);
  PetscCall(SumFacGeometryCreate(mesh, &space->nodes, SUMFAC_POSITIONS_AND_METRIC, &geometry));
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) {
      const SumFacPoint *point;

      PetscCall(SumFacGeometryGetCell(geometry, mesh->patch[p].firstCell + c, &point));
      SumFacSpaceGetCellValues(input->space, p, c, input->local, u);
      HexEvaluateGradient(space->dim, &table, u, point, gradient);
      SumFacSpaceTakeWrittenNodes(space, p, c, writes, index);
      for (int i = 0; i < SumFacCellNodes(space); i++) {
        if (index[i] == SUMFAC_VOID || selected->local[index[i]] == 0) continue;
        /* One field, without a time derivative or auxiliary fields. */
        source->ofField(space->dim, 1, 0, valueOffset, gradientOffset, &u[i], NULL, gradient[i], NULL, NULL, NULL, NULL, NULL, source->time,
                        point[i].x, constants, constant, &result->local[index[i]]);
      }
    }
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateFunctionOfField(DM dm, const Source *source, const HexField *selected, HexField *result)
{
  HexField input;
  PetscDS  ds;
  bool    *writes;

  PetscFunctionBegin;
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(CreateInputField(dm, source->input, &input));
  PetscCall(SumFacSpaceChooseWriters(result->space, &writes));
  SumFacCallAgreed(result->space->dofs->comm, EvaluateAtWrittenNodes(ds, source, &input, selected, writes, result));
  PetscCall(PetscFree(writes));
  PetscCall(HexFieldDestroy(&input));
  PetscCall(SumSharedNodes(result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets those entries of a local vector that the mode and the selection call for. */
static PetscErrorCode StoreUnknowns(DM dm, const HexLayout *layout, const HexField *selected, const HexField *result, InsertMode mode, double local[])
{
  const HexMethod *method = layout->method;

  PetscFunctionBegin;
  if (HexLayoutIsNodal(layout)) {
    for (int32_t i = 0; i < SumFacDofsLocalSize(layout->dofs); i++)
      if (selected->local[i] != 0) local[i] = result->local[i];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (mode != INSERT_BC_VALUES) {
    PetscCall(method->fromField(dm, result, local));
    PetscCall(SumFacDofsUpdateGhosts(layout->dofs, MPI_DOUBLE, local));
  }
  if (mode != INSERT_VALUES && method->setFixed) method->setFixed(layout, result, local);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `region` is NULL for the whole mesh. */
static PetscErrorCode ProjectSource(DM dm, const Source *source, const Region *region, InsertMode mode, Vec local)
{
  const HexLayout *layout;
  PetscScalar     *entries;
  HexState        *state;
  HexField         selected, result;

  PetscFunctionBegin;
  PetscCall(HexCheckLocalVector(dm, local));
  PetscCall(HexGetLayout(dm, &state));
  layout = &state->layout;
  /* DMProjectFunction() would add a node once for each rank that has it. */
  PetscCheck(mode == INSERT_VALUES || mode == INSERT_ALL_VALUES || mode == INSERT_BC_VALUES, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "A projection can only insert: project into a second vector with INSERT_ALL_VALUES, and add that with VecAXPY()");
  if (region) PetscCall(CheckRegion(dm, layout, region));
  /* As in DMPlex, a function that is NULL leaves the vector alone. */
  if (!source->ofPosition.function && !source->ofField) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(HexFieldCreate(layout->space, &selected));
  PetscCall(HexFieldCreate(layout->space, &result));
  PetscCall(SelectNodes(layout, region, mode, &selected));
  if (source->ofField) PetscCall(InterpolateFunctionOfField(dm, source, &selected, &result));
  else PetscCall(InterpolateFunctionOfPosition(source->ofPosition, &selected, &result));
  PetscCall(VecGetArray(local, &entries));
  PetscCall(StoreUnknowns(dm, layout, &selected, &result, mode, entries));
  PetscCall(VecRestoreArray(local, &entries));
  PetscCall(HexFieldDestroy(&result));
  PetscCall(HexFieldDestroy(&selected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectFunctionLocal_HexForest(DM dm, PetscReal time, HexPointFn **functions, void **contexts, InsertMode mode, Vec local)
{
  Source source = {.ofField = NULL};

  PetscFunctionBegin;
  PetscCall(HexTakeUserFunction(dm, time, functions, contexts, &source.ofPosition));
  PetscCall(ProjectSource(dm, &source, NULL, mode, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectFunctionLabelLocal_HexForest(DM dm, PetscReal time, DMLabel label, PetscInt ids, const PetscInt id[],
                                                            PetscInt components, const PetscInt component[], HexPointFn **functions, void **contexts,
                                                            InsertMode mode, Vec local)
{
  const Region region = {.label = label, .ids = ids, .id = id, .components = components, .component = component};
  Source       source = {.ofField = NULL};

  PetscFunctionBegin;
  PetscCall(HexTakeUserFunction(dm, time, functions, contexts, &source.ofPosition));
  PetscCall(ProjectSource(dm, &source, &region, mode, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectFieldLocal_HexForest(DM dm, PetscReal time, Vec input, FieldFn **functions, InsertMode mode, Vec local)
{
  const Source source = {.ofField = functions[0], .time = time, .input = input};

  PetscFunctionBegin;
  PetscCall(ProjectSource(dm, &source, NULL, mode, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectFieldLabelLocal_HexForest(DM dm, PetscReal time, DMLabel label, PetscInt ids, const PetscInt id[], PetscInt components,
                                                         const PetscInt component[], Vec input, FieldFn **functions, InsertMode mode, Vec local)
{
  const Region region = {.label = label, .ids = ids, .id = id, .components = components, .component = component};
  const Source source = {.ofField = functions[0], .time = time, .input = input};

  PetscFunctionBegin;
  PetscCall(ProjectSource(dm, &source, &region, mode, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectBdFieldLabelLocal_HexForest(DM dm, PETSC_UNUSED PetscReal time, PETSC_UNUSED DMLabel label, PETSC_UNUSED PetscInt ids,
                                                           PETSC_UNUSED const PetscInt id[], PETSC_UNUSED PetscInt components,
                                                           PETSC_UNUSED const PetscInt component[], PETSC_UNUSED Vec input,
                                                           PETSC_UNUSED BoundaryFieldFn **functions, PETSC_UNUSED InsertMode mode,
                                                           PETSC_UNUSED Vec local)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "A label of DMHEXFOREST cannot mark faces: use DMHexForestSetDirichlet()");
}

PetscErrorCode HexSetProjectionOps(DM dm)
{
  PetscFunctionBegin;
  dm->ops->projectfunctionlocal      = DMProjectFunctionLocal_HexForest;
  dm->ops->projectfunctionlabellocal = DMProjectFunctionLabelLocal_HexForest;
  dm->ops->projectfieldlocal         = DMProjectFieldLocal_HexForest;
  dm->ops->projectfieldlabellocal    = DMProjectFieldLabelLocal_HexForest;
  dm->ops->projectbdfieldlabellocal  = DMProjectBdFieldLabelLocal_HexForest;
  HexSetDifferenceOps(dm);
  HexSetLumpedMassOps(dm);
  PetscFunctionReturn(PETSC_SUCCESS);
}
