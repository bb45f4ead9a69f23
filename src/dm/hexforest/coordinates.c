/*
  The coordinates of a forest, its bounding box and its periods.

  Coordinates belong to the mesh, not to a discretization. They are those of the Gauss-Lobatto points of each cell, as [cell][point][coordinate],
  so no rank has ghosts. PETSc hands them out without asking the DM: the vector is there from the start, and gets its entries when first read.
*/
#include "dm/hexforest/coordinates.h"
#include <petsc/private/dmforestimpl.h>
#include <petsc/private/vecimpl.h>
#include <petscdmshell.h>

static const char sourceName[]   = "SumFacHexCoordinateSource";
static const char verifiedName[] = "SumFacHexVerifiedCoordinates";

/* What the vector is filled from. */
typedef struct {
  DM           unbuilt; /* the DM to set up if the entries are read before there is a mesh; not counted as a reference */
  HexMesh      mesh;    /* NULL before the set-up */
  SumFacRule   rule;    /* the points of a cell in each direction */
  PetscScalar *entries; /* NULL until they are first read */
} CoordinateSource;

/* A vector of coordinates, as it was when it last agreed with the mesh. Each DM has one for its global and one for its local vector. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
} VerifiedVector;

static PetscErrorCode DestroySource(void *context)
{
  CoordinateSource *source = context;

  PetscFunctionBegin;
  PetscCall(HexMeshDestroy(&source->mesh));
  PetscCall(PetscFree(source->entries));
  PetscCall(PetscFree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetBuiltSource(Vec x, CoordinateSource **source)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)x, sourceName, source));
  if (!(*source)->mesh && (*source)->unbuilt) PetscCall(DMSetUp((*source)->unbuilt));
  PetscCheck((*source)->mesh, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "The forest has no coordinates yet: call DMSetUp() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt64 CountCoordinates(const CoordinateSource *source)
{
  const int dim = source->mesh->base->dim;

  return (PetscInt64)source->mesh->cells * SumFacPower(source->rule.n, dim) * dim;
}

static PetscErrorCode VecGetSize_Coordinates(Vec x, PetscInt *size)
{
  CoordinateSource *source;
  PetscInt64        count;

  PetscFunctionBegin;
  PetscCall(GetBuiltSource(x, &source));
  count = CountCoordinates(source);
  PetscCheck(count == x->map->n, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "%" PetscInt64_FMT " coordinates are more than PetscInt holds: use more ranks, or a PETSc with 64-bit indices", count);
  *size = x->map->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecGetArray_Coordinates(Vec x, PetscScalar **array)
{
  CoordinateSource *source;
  PetscInt          size;

  PetscFunctionBegin;
  PetscCall(VecGetSize_Coordinates(x, &size));
  PetscCall(GetBuiltSource(x, &source));
  if (!source->entries) PetscCall(PetscMalloc1(size, &source->entries));
  PetscCall(HexMeshGetPositions(source->mesh, &source->rule, source->entries));
  /* From here on it is a plain VECSEQ, whose data starts with its array. */
  *(PetscScalar **)x->data = source->entries;
  x->ops->getarray         = NULL;
  *array                   = source->entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A duplicate has entries of its own, so it must not inherit the operations above. */
static PetscErrorCode VecDuplicate_Coordinates(Vec x, Vec *copy)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &size));
  PetscCall(SumFacVecCreate(PETSC_COMM_SELF, size, size, x->map->bs, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecDuplicateVecs_Coordinates(Vec x, PetscInt count, Vec *copy[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, copy));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecDuplicate(x, &(*copy)[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCreateCoordinates(DM dm, HexForest *forest)
{
  CoordinateSource *source;
  Vec               x;

  PetscFunctionBegin;
  PetscCall(PetscNew(&source));
  source->unbuilt = dm;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 0, NULL, &x));
  PetscCall(PetscObjectSetName((PetscObject)x, "coordinates"));
  PetscCall(SumFacAttach((PetscObject)x, sourceName, source, DestroySource));
  x->ops->getarray      = VecGetArray_Coordinates;
  x->ops->getsize       = VecGetSize_Coordinates;
  x->ops->getlocalsize  = VecGetSize_Coordinates;
  x->ops->duplicate     = VecDuplicate_Coordinates;
  x->ops->duplicatevecs = VecDuplicateVecs_Coordinates;
  PetscCall(DMSetCoordinatesLocal(dm, x));
  forest->coordinates = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexDetachCoordinates(DM dm)
{
  const HexForest  *forest = ((DM_Forest *)dm->data)->data;
  CoordinateSource *source;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)forest->coordinates, sourceName, &source));
  if (source->unbuilt == dm) source->unbuilt = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPeriodicity(DM dm, const HexForest *forest)
{
  const HexBase base           = forest->mesh->base;
  const double  margin         = 1.1;          /* PETSc takes a cell that is longer than largestCell to cross the period */
  PetscReal     length[3]      = {-1, -1, -1}; /* negative in a direction that is not periodic */
  PetscReal     largestCell[3] = {-1, -1, -1};
  bool          periodic       = false;

  PetscFunctionBegin;
  for (int d = 0; d < base->dim; d++) {
    if (!base->period[d]) continue;
    periodic       = true;
    length[d]      = forest->box.upper[d] - forest->box.lower[d];
    largestCell[d] = ldexp(margin * length[d] / base->period[d], -HexMeshLeastRefinement(forest->mesh));
  }
  if (periodic && !base->mapping) PetscCall(DMSetPeriodicity(dm, largestCell, forest->box.lower, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetUpCoordinates(DM dm, const HexForest *forest)
{
  const HexBase     base   = forest->mesh->base;
  const bool        curved = base->mapping || base->nodes.n > 2;
  int               degree = (int)forest->degree;
  CoordinateSource *source;
  PetscInt64        count;

  PetscFunctionBegin;
  PetscCall(DMSetCoordinateDim(dm, dm->dim));
  PetscCall(SetPeriodicity(dm, forest));
  PetscCall(SumFacAttached((PetscObject)forest->coordinates, sourceName, &source));
  if (source->mesh) PetscFunctionReturn(PETSC_SUCCESS);
  source->mesh = HexMeshReference(forest->mesh);
  /* A curved side bulges most near its middle, where only an even degree has a point. */
  if (curved && degree % 2 == 1) degree++;
  source->rule = SumFacLobatto(degree + 1);
  count        = CountCoordinates(source);
  if (count > PETSC_MAX_INT) PetscFunctionReturn(PETSC_SUCCESS); /* an error only for those who ask for them */
  PetscCall(PetscLayoutDestroy(&forest->coordinates->map));
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_SELF, (PetscInt)count, (PetscInt)count, base->dim, &forest->coordinates->map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector that was never read cannot have been changed, and one of another size is the user's own business. */
static PetscErrorCode CompareWithMesh(const HexForest *forest, Vec x, bool *moved)
{
  const PetscInt     size = x->map->n;
  const PetscScalar *entries;
  PetscScalar       *expected;
  CoordinateSource  *source;
  PetscErrorCode     code;

  PetscFunctionBegin;
  if (x->ops->getarray == VecGetArray_Coordinates || size != forest->coordinates->map->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetBuiltSource(forest->coordinates, &source));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(size, &expected));
  code = HexMeshGetPositions(source->mesh, &source->rule, expected);
  if (!code) {
    PetscCall(VecGetArrayRead(x, &entries));
    for (PetscInt i = 0; i < size; i++)
      if (entries[i] != expected[i]) *moved = true;
    PetscCall(VecRestoreArrayRead(x, &entries));
  }
  PetscCall(PetscFree(expected));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeVerifiedVectors(void *verified)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(verified));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCoordinatesWereMoved(DM dm, bool *moved)
{
  const Vec       vector[2] = {dm->coordinates[0].x, dm->coordinates[0].xl};
  HexForest      *forest;
  VerifiedVector *verified;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(SumFacAttached((PetscObject)dm, verifiedName, &verified));
  if (!verified) {
    PetscCall(PetscCalloc1(2, &verified));
    PetscCall(SumFacAttach((PetscObject)dm, verifiedName, verified, FreeVerifiedVectors));
  }
  *moved = false;
  for (int i = 0; i < 2; i++) {
    const PetscObject x = (PetscObject)vector[i];

    if (!x || (x->id == verified[i].id && x->state == verified[i].state)) continue;
    PetscCall(CompareWithMesh(forest, vector[i], moved));
    if (*moved) break;
    verified[i] = (VerifiedVector){.id = x->id, .state = x->state};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCoordinateVector(DM coordinateDM, MPI_Comm comm, PetscInt total, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(SumFacVecCreate(comm, coordinateDM->map->n, total, coordinateDM->map->bs, x));
  PetscCall(VecSetDM(*x, coordinateDM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGlobalCoordinates(DM coordinateDM, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(CreateCoordinateVector(coordinateDM, PetscObjectComm((PetscObject)coordinateDM), coordinateDM->map->N, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLocalCoordinates(DM coordinateDM, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(CreateCoordinateVector(coordinateDM, PETSC_COMM_SELF, coordinateDM->map->n, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without ghosts, every exchange is a copy or a sum on each rank. */
static PetscErrorCode BeginCoordinateExchange(DM coordinateDM, Vec from, InsertMode mode, Vec to)
{
  const PetscScalar *in;
  PetscScalar       *out;
  bool               misfit = from->map->n != coordinateDM->map->n || to->map->n != coordinateDM->map->n;

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)coordinateDM), &misfit));
  PetscCheck(!misfit, PetscObjectComm((PetscObject)coordinateDM), PETSC_ERR_ARG_SIZ,
             "This vector has not the size of the forest's coordinates: take one from the DM of DMGetCoordinateDM()");
  if (mode == INSERT_BC_VALUES || mode == ADD_BC_VALUES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(mode == INSERT_VALUES || mode == ADD_VALUES, PetscObjectComm((PetscObject)coordinateDM), PETSC_ERR_SUP,
             "DMHEXFOREST has no such mode of exchange: use INSERT_VALUES or ADD_VALUES");
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArray(to, &out));
  for (PetscInt i = 0; i < coordinateDM->map->n; i++) out[i] = mode == ADD_VALUES ? out[i] + in[i] : in[i];
  PetscCall(VecRestoreArray(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndCoordinateExchange(PETSC_UNUSED DM coordinateDM, PETSC_UNUSED Vec from, PETSC_UNUSED InsertMode mode, PETSC_UNUSED Vec to)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode DMCreateCoordinateDM_HexForest(DM dm, DM *coordinateDM)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  HexForest     *forest;
  PetscInt       size;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  SumFacCallAgreed(comm, VecGetLocalSize(forest->coordinates, &size));
  PetscCall(DMShellCreate(comm, coordinateDM));
  PetscCall(DMSetDimension(*coordinateDM, dm->dim));
  PetscCall(PetscLayoutCreateFromSizes(comm, size, PETSC_DETERMINE, dm->dim, &(*coordinateDM)->map));
  (*coordinateDM)->bs = dm->dim;
  PetscCall(DMShellSetCreateGlobalVector(*coordinateDM, CreateGlobalCoordinates));
  PetscCall(DMShellSetCreateLocalVector(*coordinateDM, CreateLocalCoordinates));
  PetscCall(DMShellSetGlobalToLocal(*coordinateDM, BeginCoordinateExchange, EndCoordinateExchange));
  PetscCall(DMShellSetLocalToGlobal(*coordinateDM, BeginCoordinateExchange, EndCoordinateExchange));
  PetscCall(DMShellSetLocalToLocal(*coordinateDM, BeginCoordinateExchange, EndCoordinateExchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateCoordinateField_HexForest(DM dm, PETSC_UNUSED DMField *field)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "DMHEXFOREST has no DMField of coordinates: use DMGetCoordinatesLocal(), or DMConvert()");
}

#if SUMFAC_DM_HAS_BOUNDING_BOX
static PetscErrorCode DMGetLocalBoundingBox_HexForest(DM dm, PetscReal lower[], PetscReal upper[], PETSC_UNUSED PetscInt firstCell[],
                                                      PETSC_UNUSED PetscInt endCell[])
{
  PetscReal         least[3] = {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL};
  PetscReal         most[3]  = {PETSC_MIN_REAL, PETSC_MIN_REAL, PETSC_MIN_REAL};
  SumFacGeometry    geometry;
  CoordinateSource *source;
  HexForest        *forest;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(GetBuiltSource(forest->coordinates, &source));
  PetscCall(SumFacGeometryCreate(source->mesh->patched, &source->rule, SUMFAC_POSITIONS, &geometry));
  for (PetscInt c = 0; c < source->mesh->cells; c++) {
    const SumFacPoint *point;

    PetscCall(SumFacGeometryGetCell(geometry, c, &point));
    for (int i = 0; i < SumFacPower(source->rule.n, (int)dm->dim); i++)
      for (int d = 0; d < dm->dim; d++) {
        least[d] = PetscMin(least[d], point[i].x[d]);
        most[d]  = PetscMax(most[d], point[i].x[d]);
      }
  }
  PetscCall(SumFacGeometryDestroy(&geometry));
  if (lower) PetscCall(PetscArraycpy(lower, least, dm->dim));
  if (upper) PetscCall(PetscArraycpy(upper, most, dm->dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

PetscErrorCode HexSetCoordinateOps(DM dm)
{
  dm->ops->createcoordinatedm    = DMCreateCoordinateDM_HexForest;
  dm->ops->createcoordinatefield = DMCreateCoordinateField_HexForest;
#if SUMFAC_DM_HAS_BOUNDING_BOX
  dm->ops->getlocalboundingbox = DMGetLocalBoundingBox_HexForest;
#endif
  return PETSC_SUCCESS;
}
