/*
  Interpolates functions of the position, such as the rigid motions of a solid. PETSc computes the whole geometry of each cell for that,
  which takes longer than a solve. Here a function is called once at each node, in the last cell that has it: there PETSc's value would win.
*/
#include "dm/plex/project.h"
#include "mesh/geometry.h"

/* The interpolation into one field. */
typedef struct {
  DM               dm;
  const PlexMesh  *mesh;
  const PlexField *field;
  PetscReal        time;
  PlexValueFn      function;
  void            *ctx;
  int32_t          endOfWanted; /* the local nodes from here on keep their values */
  PetscInt        *lastCell;    /* for each local node of the first component: the highest DMPlex point among its cells */
  SumFacGeometry   geometry;
  PetscScalar     *local;
} Projection;

static void FindLastCells(Projection *projection)
{
  const PlexMesh *mesh  = projection->mesh;
  const int       nodes = SumFacCellNodes(projection->field->space);
  int32_t         index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  for (PetscInt cell = 0; cell < mesh->patched->cells; cell++) {
    PlexGetCellNodes(projection->field, cell, index);
    for (int node = 0; node < nodes; node++) projection->lastCell[index[node]] = PetscMax(projection->lastCell[index[node]], mesh->cell[cell]);
  }
}

static PetscErrorCode ProjectInCell(const Projection *projection, PetscInt cell)
{
  const PlexField   *field      = projection->field;
  const PetscInt     point      = projection->mesh->cell[cell];
  const int          components = field->space->components;
  const int          nodes      = SumFacCellNodes(field->space);
  const SumFacPoint *grid;
  int32_t            index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  PlexGetCellNodes(field, cell, index);
  PetscCall(SumFacGeometryGetCell(projection->geometry, cell, &grid));
  PetscCall(DMPlexSetActivePoint(projection->dm, point));
  for (int node = 0; node < nodes; node++) {
    PetscScalar value[SUMFAC_MAX_COMPONENTS] = {0};

    if (projection->lastCell[index[node]] != point) continue;
    PetscCall((*projection->function)(projection->mesh->dim, projection->time, grid[node].x, components, value, projection->ctx));
    for (int c = 0; c < components; c++) {
      const int32_t inSpace = index[c * nodes + node];

      if (inSpace < projection->endOfWanted) projection->local[field->toLocal[inSpace]] = value[c];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It frees its work space also if the function fails. */
static PetscErrorCode ProjectField(Projection *projection, InsertMode mode, Vec local)
{
  const SumFacMesh patched = projection->mesh->patched;
  const SumFacDofs dofs    = projection->field->space->dofs;
  PetscErrorCode   code    = PETSC_SUCCESS;

  PetscFunctionBegin;
  projection->endOfWanted = mode == INSERT_ALL_VALUES ? SumFacDofsLocalSize(dofs) : dofs->owned + dofs->ghosts;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(dofs), &projection->lastCell));
  PetscCall(SumFacGeometryCreate(patched, &projection->field->element->nodes, SUMFAC_POSITIONS, &projection->geometry));
  FindLastCells(projection);
  PetscCall(VecGetArray(local, &projection->local));
  for (PetscInt cell = 0; cell < patched->cells && !code; cell++) code = ProjectInCell(projection, cell);
  PetscCall(VecRestoreArray(local, &projection->local));
  PetscCall(SumFacGeometryDestroy(&projection->geometry));
  PetscCall(PetscFree(projection->lastCell));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc keeps what is rare: regions, cells of other ranks, periodic meshes, projection on faces, a basis transform, and discontinuous fields. */
static PetscErrorCode CanProject(DM dm, const PlexMesh *mesh, PlexValueFn function[], Vec local, bool *can)
{
  PetscInt     projectionHeight, cellHeight, firstCell, endCell, entries, places;
  PetscBool    localized, transformed;
  PetscSection section;

  PetscFunctionBegin;
  PetscCall(DMPlexGetMaxProjectionHeight(dm, &projectionHeight));
  PetscCall(DMPlexGetVTKCellHeight(dm, &cellHeight));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &firstCell, &endCell));
  PetscCall(DMGetCoordinatesLocalizedLocal(dm, &localized));
  PetscCall(DMHasBasisTransform(dm, &transformed));
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &places));
  PetscCall(VecGetLocalSize(local, &entries));
  *can = mesh->regions == 1 && !mesh->region[0].key.label && mesh->patched->cells == endCell - firstCell && entries == places;
  if (projectionHeight != 0 || cellHeight != 0 || localized || transformed) *can = false;
  for (int f = 0; f < mesh->fields; f++)
    if (function[f] && !mesh->field[f].space->continuous) *can = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexTryToProject(DM dm, PetscReal time, PlexValueFn function[], void *ctx[], InsertMode mode, Vec local, bool *done)
{
  DMField   coordinates;
  PlexMesh *mesh;

  PetscFunctionBegin;
  *done = false;
  if (mode != INSERT_VALUES && mode != INSERT_ALL_VALUES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexFindMesh(dm, &mesh));
  if (!mesh) PetscFunctionReturn(PETSC_SUCCESS);
  /* These may communicate, so they come before the ranks choose their way. */
  PetscCall(DMGetCoordinatesLocalSetUp(dm));
  PetscCall(DMGetCoordinateField(dm, &coordinates));
  PetscCall(CanProject(dm, mesh, function, local, done));
  if (!*done || mesh->patched->cells == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexUpdateGeometry(dm, mesh));
  for (int f = 0; f < mesh->fields; f++) {
    Projection projection = {.dm = dm, .mesh = mesh, .field = &mesh->field[f], .time = time, .function = function[f], .ctx = ctx ? ctx[f] : NULL};

    if (function[f]) PetscCall(ProjectField(&projection, mode, local));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
