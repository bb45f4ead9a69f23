/* The point sources of a problem: their public setter and getter, the cells that share them, and their part of a load. */
#include "method/pointsources.h"
#include "method/method.h"
#include "method/search.h"
#include "sys/hash.h"

/* Collective. How many cells on all ranks hold each point. `cells` starts as zeros. */
static PetscErrorCode CountCellsOfPoints(const HexPointSources *sources, MPI_Comm comm, PetscInt hits, const HexHit hit[], int cells[])
{
  PetscFunctionBegin;
  for (PetscInt h = 0; h < hits; h++) cells[hit[h].point]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, (PetscMPIInt)sources->count, MPI_INT, MPI_SUM, comm));
  for (PetscInt p = 0; p < sources->count; p++) {
    const PetscReal *x = sources->x + (size_t)p * sources->dim;

    PetscCheck(cells[p] > 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "Point source %" PetscInt_FMT " at (%g, %g, %g) lies outside the mesh: move it inside, or leave it out", p, x[0], x[1],
               sources->dim == 3 ? x[2] : 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSharePointSources(const HexPointSources *sources, HexMesh mesh, PetscInt *shares, HexPointShare *share[])
{
  PetscInt       hits;
  HexHit        *hit;
  int           *cells;
  PetscErrorCode code;

  PetscFunctionBegin;
  *shares = 0;
  *share  = NULL;
  if (sources->count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(sources->dim == mesh->base->dim, mesh->comm, PETSC_ERR_ARG_WRONGSTATE,
             "The point sources have %d coordinates, and the mesh has %d: call DMHexForestSetPointSources() once the dimension is set", sources->dim,
             mesh->base->dim);
  PetscCall(HexMeshListHits(mesh, sources->count, sources->x, &hits, &hit));
  PetscCall(PetscCalloc1(sources->count, &cells));
  code = CountCellsOfPoints(sources, mesh->comm, hits, hit, cells);
  if (code == PETSC_SUCCESS) {
    *shares = hits;
    PetscCall(PetscMalloc1(hits, share));
    for (PetscInt h = 0; h < hits; h++) {
      (*share)[h] = (HexPointShare){.cell = hit[h].cell, .strength = sources->strength[hit[h].point] / cells[hit[h].point]};
      for (int d = 0; d < sources->dim; d++) (*share)[h].reference[d] = hit[h].reference[d];
    }
  }
  PetscCall(PetscFree(cells));
  PetscCall(PetscFree(hit));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HexTestPointShare(int dim, const SumFacRule *nodes, const HexPointShare *share, double tested[])
{
  SumFacTable  table[3];
  SumFacFactor toNodes[3];

  for (int d = 0; d < dim; d++) {
    SumFacTabulate(nodes, &(SumFacRule){.n = 1, .x = {share->reference[d]}}, &table[d]);
    toNodes[d] = (SumFacFactor){.rows = nodes->n, .columns = 1, .entry = table[d].value};
  }
  SumFacTensorApply(dim, toNodes, &share->strength, tested);
}

PetscErrorCode HexFieldAddPointSources(HexField *load, const HexProblem *problem)
{
  const SumFacSpace space = load->space;
  PetscInt          shares;
  HexPointShare    *share;

  PetscFunctionBegin;
  PetscCall(HexSharePointSources(&problem->pointSources, HexSpaceGetMesh(space), &shares, &share));
  for (PetscInt s = 0; s < shares; s++) {
    const PetscInt patch = SumFacMeshFindPatch(space->mesh, share[s].cell);
    double         tested[SUMFAC_MAX_CELL];

    HexTestPointShare(space->dim, &space->nodes, &share[s], tested);
    HexFieldAddCell(load, patch, (int)(share[s].cell - space->mesh->patch[patch].firstCell), tested);
  }
  PetscCall(PetscFree(share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. The ranks compare a hash of their lists, of which a double holds the upper half exactly. */
static PetscErrorCode CheckSameFiniteList(DM dm, const HexPointSources *sources)
{
  const size_t   coordinates = (size_t)sources->count * sources->dim;
  const uint64_t hash        = SumFacHashReals(SumFacHashReals(1, coordinates, sources->x), sources->count, sources->strength);

  PetscFunctionBegin;
  PetscCall(HexCheckSameOnAllRanks(dm, "list of point sources", 1, (double[]){(double)(hash >> 32)}));
  for (PetscInt p = 0; p < sources->count; p++) {
    bool finite = isfinite(sources->strength[p]);

    for (int d = 0; d < sources->dim; d++) finite = finite && isfinite(sources->x[(size_t)p * sources->dim + d]);
    PetscCheck(finite, PetscObjectComm((PetscObject)dm), PETSC_ERR_FP,
               "Point source %" PetscInt_FMT " has a coordinate or a strength that is NaN or infinite: they must be finite", p);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetPointSources - Adds sources that are concentrated in points, such as wells, to the right-hand side f

  Logically Collective

  Input Parameters:
+ dm        - the forest, with its dimension set
. n         - the number of points, or 0 for none
. points    - their coordinates, as [point][dimension]; all ranks give the same list
- strengths - the integral of each source

  Notes:
  The list is copied, and replaces the one before. A point that several cells share is divided equally among them.
  A point outside the mesh is an error: at once if the forest is set up, and otherwise in `DMHexForestComputeLoad()`.

  The solution is singular at each point, so refine the mesh there.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestGetPointSources()`, `DMHexForestSetSource()`, `DMHexForestComputeLoad()`
@*/
PetscErrorCode DMHexForestSetPointSources(DM dm, PetscInt n, const PetscReal points[], const PetscScalar strengths[])
{
  HexPointSources given      = {.count = n, .x = (PetscReal *)points, .strength = (PetscScalar *)strengths};
  bool            lacksArray = n > 0 && (!points || !strengths);
  HexState       *state;
  HexForest      *forest;
  MPI_Comm        comm;
  PetscInt        dim;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(PetscObjectGetComm((PetscObject)dm, &comm));
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(HexCheckSameOnAllRanks(dm, "number of point sources", 1, (double[]){(double)n}));
  PetscCheck(n >= 0 && n <= INT32_MAX / 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "There cannot be %" PetscInt_FMT " point sources: give 0 to %d", n,
             INT32_MAX / 3);
  PetscCall(SumFacOnAnyRank(comm, &lacksArray));
  PetscCheck(!lacksArray, comm, PETSC_ERR_ARG_NULL, "The points or the strengths of the sources are NULL: give both arrays on every rank");
  PetscCheck(n == 0 || dim == 2 || dim == 3, comm, PETSC_ERR_ARG_WRONGSTATE,
             "A point source cannot have %" PetscInt_FMT " coordinates: set the dimension of the forest to 2 or 3 first", dim);
  given.dim = (int)dim;
  PetscCall(CheckSameFiniteList(dm, &given));
  if (forest->mesh) {
    PetscInt       shares;
    HexPointShare *share;

    PetscCall(HexSharePointSources(&given, forest->mesh, &shares, &share));
    PetscCall(PetscFree(share));
  }
  PetscCall(HexProblemSetPointSources(&state->problem, &given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetPointSources - Gets the point sources

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameters:
+ n         - the number of points
. points    - their coordinates, as [point][dimension]
- strengths - the integral of each source

  Note:
  Any output may be `NULL`. The arrays belong to the forest, and are valid until its point sources are set again.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetPointSources()`
@*/
PetscErrorCode DMHexForestGetPointSources(DM dm, PetscInt *n, const PetscReal *points[], const PetscScalar *strengths[])
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  if (n) *n = state->problem.pointSources.count;
  if (points) *points = state->problem.pointSources.x;
  if (strengths) *strengths = state->problem.pointSources.strength;
  PetscFunctionReturn(PETSC_SUCCESS);
}
