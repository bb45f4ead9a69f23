/*
  Inserts the values of DM_BC_ESSENTIAL boundaries into a local vector. PETSc adds cells to the label, projects the function onto each
  whole cell and clears the label again, which takes as long as a solve. Here the function is called once at each constrained node.
*/
#include "dm/plex/essential.h"
#include "dm/plex/mesh.h"
#include "mesh/geometry.h"

typedef PetscErrorCode (*InsertFn)(DM, PetscBool, Vec, PetscReal, Vec, Vec, Vec);
typedef PetscErrorCode (*ValueFn)(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *);

typedef enum {
  VALUE,
  TIME_DERIVATIVE,
  QUANTITIES
} Quantity;

static const char *methodName[QUANTITIES] = {"DMPlexInsertBoundaryValues_C", "DMPlexInsertTimeDerivativeBoundaryValues_C"};
static InsertFn    stockMethod[QUANTITIES];

/* One boundary condition of the PetscDS. */
typedef struct {
  DMBoundaryConditionType type;
  DMLabel                 label;
  PetscInt                field, values, components;
  const PetscInt         *value, *component; /* all components if that is NULL */
  void (*function[QUANTITIES])(void);
  void *ctx;
} Condition;

typedef struct {
  DM             dm;
  PlexMesh      *mesh;
  PetscReal      time;
  PetscScalar   *local;
  SumFacGeometry geometry; /* at the nodes of the field in hand */
  bool          *isWanted; /* for each entry of the local vector: it still waits for its value */
  bool          *isNearby; /* for each cell of the DM: it has such entries */
  PetscInt       firstCell, endCell;
} Insertion;

static PetscErrorCode GetCondition(PetscDS ds, PetscInt number, Condition *c)
{
  PetscFunctionBegin;
  PetscCall(PetscDSGetBoundary(ds, number, NULL, &c->type, NULL, &c->label, &c->values, &c->value, &c->field, &c->components, &c->component,
                               &c->function[VALUE], &c->function[TIME_DERIVATIVE], &c->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc keeps what is rare: regions, periodic meshes, projection on faces, a basis transform, discontinuous fields, and conditions that read fields. */
static PetscErrorCode CanInsert(DM dm, const PlexMesh *mesh, bool *can)
{
  PetscInt  conditions, projectionHeight;
  PetscDS   ds;
  PetscBool localized, transformed;

  PetscFunctionBegin;
  PetscCall(DMPlexGetMaxProjectionHeight(dm, &projectionHeight));
  PetscCall(DMGetCoordinatesLocalizedLocal(dm, &localized));
  PetscCall(DMHasBasisTransform(dm, &transformed));
  *can = mesh->regions == 1 && !mesh->region[0].key.label && projectionHeight == 0 && !localized && !transformed;
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(PetscDSGetNumBoundary(ds, &conditions));
  for (PetscInt b = 0; b < conditions; b++) {
    Condition condition;

    PetscCall(GetCondition(ds, b, &condition));
    if (!(condition.type & DM_BC_ESSENTIAL)) continue;
    if (condition.type != DM_BC_ESSENTIAL || !condition.label) *can = false;
    if (condition.field < 0 || condition.field >= mesh->fields || !mesh->field[condition.field].space->continuous) *can = false;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasComponent(const Condition *condition, PetscInt component)
{
  if (!condition->component) return true;
  for (PetscInt i = 0; i < condition->components; i++)
    if (condition->component[i] == component) return true;
  return false;
}

/* Marks the constrained unknowns of a labelled point, and one cell that has them. */
static PetscErrorCode WantPoint(Insertion *insertion, const Condition *condition, PetscSection section, PetscInt point)
{
  const int       components = insertion->mesh->field[condition->field].space->components;
  const PetscInt *constrained, *support;
  PetscInt        count, offset, supportSize;

  PetscFunctionBeginHot;
  PetscCall(PetscSectionGetFieldConstraintDof(section, point, condition->field, &count));
  if (count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSectionGetFieldConstraintIndices(section, point, condition->field, &constrained));
  PetscCall(PetscSectionGetFieldOffset(section, point, condition->field, &offset));
  for (PetscInt i = 0; i < count; i++)
    if (HasComponent(condition, constrained[i] % components)) insertion->isWanted[offset + constrained[i]] = true;
  while (point < insertion->firstCell || point >= insertion->endCell) {
    PetscCall(DMPlexGetSupportSize(insertion->dm, point, &supportSize));
    if (supportSize == 0) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(DMPlexGetSupport(insertion->dm, point, &support));
    point = support[0];
  }
  insertion->isNearby[point - insertion->firstCell] = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WantStratum(Insertion *insertion, const Condition *condition, PetscInt value)
{
  const PetscInt *point;
  PetscInt        points;
  PetscSection    section;
  IS              stratum;

  PetscFunctionBegin;
  PetscCall(DMLabelGetStratumIS(condition->label, value, &stratum));
  if (!stratum) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetLocalSection(insertion->dm, &section));
  PetscCall(ISGetLocalSize(stratum, &points));
  PetscCall(ISGetIndices(stratum, &point));
  for (PetscInt p = 0; p < points; p++) PetscCall(WantPoint(insertion, condition, section, point[p]));
  PetscCall(ISRestoreIndices(stratum, &point));
  PetscCall(ISDestroy(&stratum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsertInCell(Insertion *insertion, const PlexField *field, PetscInt cell, ValueFn function, void *ctx)
{
  const PlexMesh    *mesh       = insertion->mesh;
  const int          components = field->space->components;
  const int          nodes      = SumFacCellNodes(field->space);
  const SumFacPoint *grid       = NULL;
  int32_t            index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  PlexGetCellNodes(field, cell, index);
  PetscCall(DMPlexSetActivePoint(insertion->dm, mesh->cell[cell]));
  for (int node = 0; node < nodes; node++) {
    PetscScalar value[SUMFAC_MAX_COMPONENTS];
    bool        evaluated = false;

    for (int c = 0; c < components; c++) {
      const PetscInt entry = field->toLocal[index[c * nodes + node]];

      if (!insertion->isWanted[entry]) continue;
      if (!grid) PetscCall(SumFacGeometryGetCell(insertion->geometry, cell, &grid));
      if (!evaluated) {
        PetscCall(PetscArrayzero(value, components));
        PetscCall((*function)(mesh->dim, insertion->time, grid[node].x, components, value, ctx));
        evaluated = true;
      }
      insertion->local[entry]    = value[c];
      insertion->isWanted[entry] = false;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where conditions meet, the later one wins, as in PETSc. */
static PetscErrorCode InsertConditions(Insertion *insertion, Quantity quantity)
{
  const PlexMesh *mesh = insertion->mesh;
  PetscInt        conditions;
  PetscDS         ds;

  PetscFunctionBegin;
  PetscCall(DMGetDS(insertion->dm, &ds));
  PetscCall(PetscDSGetNumBoundary(ds, &conditions));
  for (PetscInt b = 0; b < conditions; b++) {
    const PlexField *field;
    Condition        condition;

    PetscCall(GetCondition(ds, b, &condition));
    if (condition.type != DM_BC_ESSENTIAL || !condition.function[quantity]) continue;
    field = &mesh->field[condition.field];
    PetscCall(SumFacGeometryDestroy(&insertion->geometry));
    PetscCall(SumFacGeometryCreate(mesh->patched, &field->element->nodes, SUMFAC_POSITIONS, &insertion->geometry));
    PetscCall(PetscArrayzero(insertion->isNearby, insertion->endCell - insertion->firstCell));
    for (PetscInt v = 0; v < condition.values; v++) PetscCall(WantStratum(insertion, &condition, condition.value[v]));
    for (PetscInt cell = 0; cell < mesh->patched->cells; cell++) {
      if (!insertion->isNearby[mesh->cell[cell] - insertion->firstCell]) continue;
      PetscCall(InsertInCell(insertion, field, cell, (ValueFn)condition.function[quantity], condition.ctx));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsertWithMesh(DM dm, PlexMesh *mesh, Quantity quantity, PetscReal time, Vec local)
{
  Insertion      insertion = {.dm = dm, .mesh = mesh, .time = time};
  PetscInt       entries;
  PetscErrorCode code;

  PetscFunctionBegin;
  if (mesh->patched->cells == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexUpdateGeometry(dm, mesh));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &insertion.firstCell, &insertion.endCell));
  PetscCall(VecGetLocalSize(local, &entries));
  PetscCall(PetscCalloc2(entries, &insertion.isWanted, insertion.endCell - insertion.firstCell, &insertion.isNearby));
  PetscCall(VecGetArray(local, &insertion.local));
  code = InsertConditions(&insertion, quantity);
  PetscCall(VecRestoreArray(local, &insertion.local));
  PetscCall(PetscFree2(insertion.isWanted, insertion.isNearby));
  PetscCall(SumFacGeometryDestroy(&insertion.geometry));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryToInsert(DM dm, Quantity quantity, PetscBool essential, Vec local, PetscReal time, bool *inserted)
{
  PetscObject  wantsZeros;
  PetscSection section;
  PetscInt     entries, places;
  DMField      coordinates;
  PlexMesh    *mesh;

  PetscFunctionBegin;
  *inserted = false;
  if (!essential || !local) PetscFunctionReturn(PETSC_SUCCESS);
  /* These may communicate, so they come before the ranks choose their way. */
  PetscCall(DMGetCoordinatesLocalSetUp(dm));
  PetscCall(DMGetCoordinateField(dm, &coordinates));
  PetscCall(PetscObjectQuery((PetscObject)local, "__Vec_bc_zero__", &wantsZeros));
  PetscCall(PlexFindMesh(dm, &mesh));
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &places));
  PetscCall(VecGetLocalSize(local, &entries));
  if (wantsZeros || !mesh || entries != places) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CanInsert(dm, mesh, inserted));
  if (*inserted) PetscCall(InsertWithMesh(dm, mesh, quantity, time, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMPlexInsertBoundaryValues_SumFac(DM dm, PetscBool essential, Vec local, PetscReal time, Vec faces, Vec cells, Vec gradient)
{
  bool inserted;

  PetscFunctionBegin;
  PetscCall(TryToInsert(dm, VALUE, essential, local, time, &inserted));
  if (!inserted) PetscCall((*stockMethod[VALUE])(dm, essential, local, time, faces, cells, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMPlexInsertTimeDerivativeBoundaryValues_SumFac(DM dm, PetscBool essential, Vec local, PetscReal time, Vec faces, Vec cells,
                                                                      Vec gradient)
{
  bool inserted;

  PetscFunctionBegin;
  PetscCall(TryToInsert(dm, TIME_DERIVATIVE, essential, local, time, &inserted));
  if (!inserted) PetscCall((*stockMethod[TIME_DERIVATIVE])(dm, essential, local, time, faces, cells, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc does not export its methods, so they are read off a new DM. */
static PetscErrorCode FindStockMethods(void)
{
  DM fresh;

  PetscFunctionBegin;
  PetscCall(DMPlexCreate(PETSC_COMM_SELF, &fresh));
  for (int q = 0; q < QUANTITIES; q++) PetscCall(PetscObjectQueryFunction((PetscObject)fresh, methodName[q], &stockMethod[q]));
  if (!stockMethod[TIME_DERIVATIVE]) {
    methodName[TIME_DERIVATIVE] = "DMPlexInsertTimeDerviativeBoundaryValues_C"; /* as older versions spell it */
    PetscCall(PetscObjectQueryFunction((PetscObject)fresh, methodName[TIME_DERIVATIVE], &stockMethod[TIME_DERIVATIVE]));
  }
  PetscCall(DMDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexHookEssentialValues(DM dm)
{
  const InsertFn ourMethod[QUANTITIES] = {DMPlexInsertBoundaryValues_SumFac, DMPlexInsertTimeDerivativeBoundaryValues_SumFac};
  PlexMesh      *mesh;

  PetscFunctionBegin;
  PetscCall(PlexGetMesh(dm, &mesh)); /* an insertion need not be collective, so it cannot build the mesh itself */
  if (!stockMethod[VALUE]) PetscCall(FindStockMethods());
  for (int q = 0; q < QUANTITIES; q++) {
    InsertFn method;

    /* A method that the program has replaced stays. */
    PetscCall(PetscObjectQueryFunction((PetscObject)dm, methodName[q], &method));
    if (method && method == stockMethod[q]) PetscCall(PetscObjectComposeFunction((PetscObject)dm, methodName[q], ourMethod[q]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
