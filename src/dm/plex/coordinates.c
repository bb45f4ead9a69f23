/* The coordinates of a DMPlex as the mapping of a mesh. They are copied, as operators may outlive the DM. */
#include "dm/plex/closure.h"
#include "dm/plex/mesh.h"
#include "sys/hash.h"
#include "tuning.h"
#include <petsc/private/petscimpl.h>

typedef struct {
  size_t  perCell;
  double *relative;    /* [cell][coordinate][node], less the origin */
  double (*origin)[3]; /* the first node of each cell */
  bool *affine;
} Coordinates;

static PetscErrorCode GetCellMap(void *ctx, SumFacMesh mesh, PetscInt cell, double room[], SumFacCellMap *map)
{
  const Coordinates *coordinates = ctx;

  PetscFunctionBeginHot;
  (void)mesh, (void)room;
  *map = (SumFacCellMap){.coordinates = coordinates->relative + cell * coordinates->perCell, .length = 1, .affine = coordinates->affine[cell]};
  PetscCall(PetscArraycpy(map->origin, coordinates->origin[cell], 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyCoordinates(void *ctx)
{
  Coordinates *coordinates = ctx;

  PetscFunctionBegin;
  PetscCall(PetscFree3(coordinates->relative, coordinates->origin, coordinates->affine));
  PetscCall(PetscFree(coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last node in a direction from the first. */
static ptrdiff_t EndOfEdge(int n, int direction)
{
  return (ptrdiff_t)(n - 1) * SumFacPower(n, direction);
}

/*
  Whether one coordinate, taken from the first node, is linear in the cell up to its own rounding. Within that, the slopes are set to zero
  or stay those of the cell before: a regular mesh then has exactly equal cells.
*/
static bool FitSlopes(const PlexElement *element, double origin, const double x[], double slope[3])
{
  const SumFacRule *line = &element->nodes;
  const int         dim = element->dim, nodes = SumFacPower(line->n, dim);
  double            extent = 0, noise;

  if (fabs(line->x[0]) > 1e-12) return false; /* no node lies at the vertices */
  for (int i = 0; i < nodes; i++) extent = PetscMax(extent, fabs(x[i]));
  noise = SUMFAC_PLEX_ORIGIN_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(origin) + SUMFAC_PLEX_AFFINE_TOLERANCE * extent;
  for (int r = 0; r < dim; r++) {
    const double edge = x[EndOfEdge(line->n, r)];

    if (fabs(edge) <= noise) slope[r] = 0;
    else if (!(fabs(edge - slope[r]) <= noise)) slope[r] = edge;
  }
  for (int i = 0; i < nodes; i++) {
    double rest = x[i];
    int    node[3];

    SumFacDigits(dim, line->n, i, node);
    for (int r = 0; r < dim; r++) rest -= slope[r] * line->x[node[r]];
    if (!(fabs(rest) <= dim * noise)) return false;
  }
  return true;
}

/* Where the coordinates come from. */
typedef struct {
  DM                 dm;
  const PlexElement *element;
  PetscSection       section;
  const PetscScalar *atVertices; /* the local coordinates, if they are simply those of the vertices; or NULL */
} Source;

/* Fills x[coordinate][node], if the coordinates fit their element. */
static PetscErrorCode ReadVertices(const Source *source, PetscInt point, double x[], bool *fits)
{
  const PlexElement *element = source->element;
  PetscInt           place[3 * SUMFAC_MAX_CORNERS], count;
  PlexClosure        closure;

  PetscFunctionBeginHot;
  PetscCall(PlexGetClosure(source->dm, element->dim, point, &closure));
  PetscCall(PlexLocateCoefficients(source->section, 0, element, &closure, place, &count));
  *fits = count == element->size;
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  for (int b = 0; b < element->size; b++) x[element->place[b]] = source->atVertices[place[b]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for curved and periodic meshes. */
static PetscErrorCode ReadAnyNodes(const Source *source, PetscInt point, double x[], bool *fits)
{
  const PetscScalar *array;
  PetscScalar       *closure;
  PetscBool          localized;
  PetscInt           size;

  PetscFunctionBeginHot;
  PetscCall(DMPlexGetCellCoordinates(source->dm, point, &localized, &size, &array, &closure));
  *fits = size == source->element->size;
  if (*fits) PlexElementToNodes(source->element, closure, x);
  PetscCall(DMPlexRestoreCellCoordinates(source->dm, point, &localized, &size, &array, &closure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `slope` is [coordinate][direction], and is carried from cell to cell. */
static PetscErrorCode ReadCell(const Source *source, const PlexMesh *mesh, PetscInt cell, double slope[3][3], Coordinates *coordinates)
{
  const PlexElement *element = source->element;
  const PetscInt     point   = mesh->cell[cell];
  const ptrdiff_t    dim = element->dim, nodes = SumFacPower(element->nodes.n, element->dim);
  double            *x = coordinates->relative + cell * coordinates->perCell, *origin = coordinates->origin[cell];
  bool               fits = false, affine = true;

  PetscFunctionBeginHot;
  if (source->atVertices) PetscCall(ReadVertices(source, point, x, &fits));
  if (!fits) PetscCall(ReadAnyNodes(source, point, x, &fits));
  PetscCheck(fits, PETSC_COMM_SELF, PETSC_ERR_SUP, "The coordinates of cell %" PetscInt_FMT " do not fit their PetscFE" PLEX_REMEDY, point);
  SumFacTurnValues(element->dim, element->nodes.n, mesh->turn[cell], element->components, x);
  for (ptrdiff_t c = 0; c < dim; c++) {
    origin[c] = x[c * nodes];
    for (int node = 0; node < nodes; node++) x[c * nodes + node] -= origin[c];
    affine = affine && FitSlopes(element, origin[c], x + c * nodes, slope[c]);
  }
  coordinates->affine[cell] = affine;
  if (!affine) PetscFunctionReturn(PETSC_SUCCESS);
  for (ptrdiff_t c = 0; c < dim; c++)
    for (int r = 0; r < dim; r++) x[c * nodes + EndOfEdge(element->nodes.n, r)] = slope[c][r];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCells(DM dm, const PlexElement *element, const PlexMesh *mesh, Coordinates *coordinates)
{
  Source   source      = {.dm = dm, .element = element};
  double   slope[3][3] = {{0}};
  Vec      ofPoints, ofCells;
  PetscInt fields;
  bool     multilinear;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinatesLocalNoncollective(dm, &ofPoints));
  PetscCall(DMGetCellCoordinatesLocalNoncollective(dm, &ofCells));
  PetscCall(DMGetCoordinateSection(dm, &source.section));
  PetscCall(PetscSectionGetNumFields(source.section, &fields));
  multilinear = element->continuous && element->nodes.n == 2 && element->components == element->dim;
  if (multilinear && fields == 1 && ofPoints && !ofCells) PetscCall(VecGetArrayRead(ofPoints, &source.atVertices));
  for (PetscInt c = 0; c < mesh->patched->cells; c++) PetscCall(ReadCell(&source, mesh, c, slope, coordinates));
  if (source.atVertices) PetscCall(VecRestoreArrayRead(ofPoints, &source.atVertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCoordinates(DM dm, PetscObject discretization, const PlexMesh *mesh)
{
  const SumFacMesh   patched = mesh->patched;
  const PlexElement *element;
  Coordinates       *coordinates;

  PetscFunctionBegin;
  PetscCall(PlexGetElement(discretization, patched->dim, &element));
  PetscCall(PetscNew(&coordinates));
  coordinates->perCell = (size_t)element->components * SumFacPower(element->nodes.n, element->dim);
  PetscCall(PetscCalloc3(patched->cells * coordinates->perCell, &coordinates->relative, patched->cells, &coordinates->origin, patched->cells,
                         &coordinates->affine));
  PetscCall(SumFacMeshSetMapping(
    patched, &(SumFacMapping){.nodes = element->nodes, .getCellMap = GetCellMap, .destroy = DestroyCoordinates, .ctx = coordinates}));
  PetscCall(ReadCells(dm, element, mesh, coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coordinates without a PetscFE are those of the vertices. The caller gets a reference. */
static PetscErrorCode GetCoordinateFE(DM dm, PetscFE *fe)
{
  PetscObject discretization = NULL;
  PetscInt    dim, fields;
  DM          coordinateDM;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMGetCoordinateDM(dm, &coordinateDM));
  PetscCall(DMGetNumFields(coordinateDM, &fields));
  if (fields) PetscCall(DMGetField(coordinateDM, 0, NULL, &discretization));
  if (discretization && discretization->classid == PETSCFE_CLASSID) {
    PetscCall(PetscObjectReference(discretization));
    *fe = (PetscFE)discretization;
  } else PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, dim, PETSC_FALSE, 1, 1, fe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A periodic mesh has a second vector, for the cells that wrap around. */
static PetscErrorCode HashCoordinateState(DM dm, uint64_t *hash)
{
  Vec vectors[2];

  PetscFunctionBegin;
  PetscCall(DMGetCoordinatesLocalNoncollective(dm, &vectors[0]));
  PetscCall(DMGetCellCoordinatesLocalNoncollective(dm, &vectors[1]));
  *hash = 1;
  for (int i = 0; i < 2; i++) {
    PetscObjectId    id    = 0;
    PetscObjectState state = 0;

    if (vectors[i]) PetscCall(PetscObjectGetId((PetscObject)vectors[i], &id));
    if (vectors[i]) PetscCall(PetscObjectStateGet((PetscObject)vectors[i], &state));
    *hash = SumFacHash(SumFacHash(*hash, (uint64_t)id), (uint64_t)state);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexUpdateGeometry(DM dm, PlexMesh *mesh)
{
  uint64_t       state;
  PetscFE        fe;
  PetscErrorCode code;

  PetscFunctionBegin;
  if (!mesh->patched->cells) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HashCoordinateState(dm, &state));
  if (state == mesh->coordinateState) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetCoordinateFE(dm, &fe));
  mesh->coordinateState = 0;
  code                  = ReadCoordinates(dm, (PetscObject)fe, mesh);
  PetscCall(PetscFEDestroy(&fe));
  PetscCall(code);
  PetscCall(HashCoordinateState(dm, &mesh->coordinateState)); /* reading may count as a change */
  PetscFunctionReturn(PETSC_SUCCESS);
}
