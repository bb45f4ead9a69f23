/* DMHexForestEvaluate() and DMLocatePoints(). Each point goes to the ranks that may hold it, and the best of their answers counts. */
#include "method/ops/probes.h"
#include "basis/atpoint.h"
#include "method/ops/solution.h"
#include "method/search.h"

/* What a rank has found for a point. It travels as doubles, which hold the number of any cell exactly. */
typedef struct {
  double distance; /* as HexHitDistance() gives it; infinite if there is no cell */
  double rank, cell;
  double value, gradient[3];
} Answer;

/* A point this near a face, in reference coordinates, lies on it. Rounding must not decide between the cells there. */
static const double onFace = 1e-8;

static const Answer noAnswer = {.distance = INFINITY};

typedef struct {
  HexMesh         mesh;
  const HexField *field; /* or NULL, if only the cells are wanted */
  SumFacLagrange  basis; /* of the field */
  PetscMPIInt     rank;
  Answer         *answer;
  PetscInt        cell; /* whose values are at hand, or -1 */
  double          values[SUMFAC_MAX_CELL];
} Probe;

static void EvaluateAtHit(Probe *probe, const HexHit *hit, Answer *answer)
{
  const SumFacSpace space = probe->field->space;
  double            jet[1][4];

  if (hit->cell != probe->cell) {
    const PetscInt patch = SumFacMeshFindPatch(space->mesh, hit->cell);

    SumFacSpaceGetCellValues(space, patch, (int)(hit->cell - space->mesh->patch[patch].firstCell), probe->field->local, probe->values);
    probe->cell = hit->cell;
  }
  SumFacJetsAtPoint(&probe->basis, space->dim, 1, probe->values, hit->reference, jet);
  answer->value = jet[0][0];
  for (int d = 0; d < 3; d++) answer->gradient[d] = jet[0][1] * hit->inverse[0][d] + jet[0][2] * hit->inverse[1][d] + jet[0][3] * hit->inverse[2][d];
}

/* A HexHitFn. The cell in which a point lies deepest wins, and of equals the first in the forest. So the partition has no say. */
static PetscErrorCode AnswerHit(const HexHit *hit, void *ctx)
{
  Probe       *probe    = ctx;
  const int    dim      = probe->mesh->base->dim;
  const double exact    = HexHitDistance(dim, hit);
  const double distance = fabs(exact) < onFace ? 0 : exact;
  Answer      *answer   = &probe->answer[hit->point];
  Answer       found    = {.distance = distance, .rank = probe->rank, .cell = (double)hit->cell};

  PetscFunctionBeginHot;
  /* The answers lie far apart in memory, and only reading one has to wait for it. */
  if (!hit->isFirst && distance >= answer->distance) PetscFunctionReturn(PETSC_SUCCESS);
  if (probe->field) EvaluateAtHit(probe, hit, &found);
  *answer = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the cells of this rank alone. It does not communicate. */
static PetscErrorCode AnswerLocally(HexMesh mesh, const HexField *field, PetscInt points, const double x[], Answer answer[])
{
  Probe probe = {.mesh = mesh, .field = field, .answer = answer, .cell = -1};

  PetscFunctionBegin;
  if (field) probe.basis = SumFacLagrangeOf(&field->space->nodes);
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &probe.rank));
  for (PetscInt p = 0; p < points; p++) answer[p] = noAnswer;
  PetscCall(HexMeshVisitHits(mesh, points, x, AnswerHit, &probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One side of an exchange between all ranks: the questions that this rank asks, or those that it is asked. */
typedef struct {
  PetscMPIInt *count, *first; /* [rank] */
  PetscInt     total;
  double      *x;
  Answer      *answer;
} Questions;

/* Fills in all but `count`. */
static PetscErrorCode AllocateQuestions(PetscMPIInt ranks, int dim, Questions *questions)
{
  int64_t total = 0;

  PetscFunctionBegin;
  for (PetscMPIInt r = 0; r < ranks; r++) {
    questions->first[r] = (PetscMPIInt)total;
    total += questions->count[r];
    PetscCheck(total <= PETSC_MPI_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "One rank would get more than 2^31 points: pass them in several calls");
  }
  questions->total = (PetscInt)total;
  PetscCall(PetscMalloc2((size_t)total * dim, &questions->x, (size_t)total, &questions->answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends `width` doubles for each question. */
static PetscErrorCode SendDoubles(MPI_Comm comm, int width, const Questions *from, const void *sent, const Questions *to, void *received)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous(width, MPI_DOUBLE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCallMPI(MPI_Alltoallv(sent, from->count, from->first, unit, received, to->count, to->first, unit, comm));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The routes ascend by rank, so `own` gets one question and one answer for each, in their order. */
static PetscErrorCode AskAlongRoutes(HexMesh mesh, const HexField *field, const double x[], PetscInt routes, const HexRoute route[], Questions *own,
                                     Questions *asked)
{
  const int   dim = mesh->base->dim;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(mesh->comm, &ranks));
  for (PetscInt i = 0; i < routes; i++) own->count[route[i].rank]++;
  PetscCallMPI(MPI_Alltoall(own->count, 1, MPI_INT, asked->count, 1, MPI_INT, mesh->comm));
  SumFacCallAgreed(mesh->comm, AllocateQuestions(ranks, dim, own));
  SumFacCallAgreed(mesh->comm, AllocateQuestions(ranks, dim, asked));
  for (PetscInt i = 0; i < routes; i++)
    for (int d = 0; d < dim; d++) own->x[(size_t)i * dim + d] = x[(size_t)route[i].point * dim + d];
  PetscCall(SendDoubles(mesh->comm, dim, own, own->x, asked, asked->x));
  SumFacCallAgreed(mesh->comm, AnswerLocally(mesh, field, asked->total, asked->x, asked->answer));
  PetscCall(SendDoubles(mesh->comm, sizeof(Answer) / sizeof(double), asked, asked->answer, own, own->answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. */
static PetscErrorCode AnswerGlobally(HexMesh mesh, const HexField *field, PetscInt points, const double x[], Answer answer[])
{
  Questions      own = {0}, asked = {0};
  HexRoute      *route;
  PetscInt       routes;
  PetscMPIInt    ranks;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(mesh->comm, &ranks));
  if (ranks == 1) {
    PetscCall(AnswerLocally(mesh, field, points, x, answer));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexMeshRoutePoints(mesh, points, x, &routes, &route));
  PetscCall(PetscCalloc4(ranks, &own.count, ranks, &own.first, ranks, &asked.count, ranks, &asked.first));
  code = AskAlongRoutes(mesh, field, x, routes, route, &own, &asked);
  if (!code) {
    for (PetscInt p = 0; p < points; p++) answer[p] = noAnswer;
    for (PetscInt i = 0; i < routes; i++)
      if (own.answer[i].distance < answer[route[i].point].distance) answer[route[i].point] = own.answer[i];
  }
  PetscCall(PetscFree2(own.x, own.answer));
  PetscCall(PetscFree2(asked.x, asked.answer));
  PetscCall(PetscFree4(own.count, own.first, asked.count, asked.first));
  PetscCall(PetscFree(route));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPoints(int dim, PetscInt points, const double x[])
{
  PetscFunctionBegin;
  PetscCheck(points >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There cannot be %" PetscInt_FMT " points: give 0 or more", points);
  PetscCheck(x || points == 0, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The array of %" PetscInt_FMT " points is NULL: give their coordinates", points);
  for (size_t i = 0; i < (size_t)points * dim; i++)
    PetscCheck(isfinite(x[i]), PETSC_COMM_SELF, PETSC_ERR_FP, "Point %zu has the coordinate %g: give %d finite ones for each point", i / dim, x[i],
               dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAllFound(int dim, PetscInt points, const double x[], const Answer answer[])
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < points; p++) {
    const double *at = x + (size_t)p * dim;

    PetscCheck(isfinite(answer[p].distance), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "Point %" PetscInt_FMT " at (%g, %g, %g) lies outside the mesh: move it, or pass `found` to allow such points", p, at[0], at[1],
               dim == 3 ? at[2] : 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateField(const HexField *field, PetscInt points, const double x[], bool mustFind, Answer answer[])
{
  const HexMesh mesh = HexSpaceGetMesh(field->space);

  PetscFunctionBegin;
  PetscCall(AnswerGlobally(mesh, field, points, x, answer));
  SumFacCallAgreed(mesh->comm, mustFind ? CheckAllFound(mesh->base->dim, points, x, answer) : PETSC_SUCCESS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestEvaluate - Evaluates a solution and its gradient at points in space

  Collective

  Input Parameters:
+ dm     - the forest
. u      - a global vector of the forest; the solution includes the Dirichlet values
. n      - the number of points on this rank, which may be 0
- points - their coordinates, as [point][dimension]; they may lie in the cells of any rank

  Output Parameters:
+ values    - the solution at each point, or `NULL`
. gradients - its gradient, as [point][dimension], or `NULL`
- found     - whether each point lies in the mesh, or `NULL` to make a point outside an error

  Notes:
  A point outside gets zeros. A point on a face gets the values of one of the cells there, the same on any number of ranks.

  Each call first recovers the solution in all cells, so pass all points at once.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMLocatePoints()`, `DMHexForestInterpolate()`
@*/
PetscErrorCode DMHexForestEvaluate(DM dm, Vec u, PetscInt n, const PetscReal points[], PetscScalar values[], PetscScalar gradients[],
                                   PetscBool found[])
{
  HexForest     *forest;
  HexField       field;
  Answer        *answer;
  PetscErrorCode code;
  int            dim;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(DMSetUp(dm));
  dim = forest->mesh->base->dim;
  SumFacCallAgreed(forest->mesh->comm, CheckPoints(dim, n, points));
  PetscCall(HexFieldFromVec(dm, u, &field));
  PetscCall(SumFacReserve(sizeof(*answer) * n, &answer));
  code = EvaluateField(&field, n, points, !found, answer);
  if (!code) {
    for (PetscInt p = 0; p < n; p++) {
      if (values) values[p] = answer[p].value;
      if (gradients) memcpy(gradients + (size_t)p * dim, answer[p].gradient, sizeof(double) * dim);
      if (found) found[p] = isfinite(answer[p].distance) ? PETSC_TRUE : PETSC_FALSE;
    }
  }
  PetscCall(SumFacFree(&answer));
  PetscCall(HexFieldDestroy(&field));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in DMPlex, a point outside keeps a leaf without a root, unless such points are to be removed. */
static PetscErrorCode SetCellGraph(HexMesh mesh, bool local, DMPointLocationType type, PetscInt points, const Answer answer[], PetscSF cells)
{
  const PetscSFNode nowhere = {.rank = DMLOCATEPOINT_POINT_NOT_FOUND, .index = DMLOCATEPOINT_POINT_NOT_FOUND};
  PetscSFNode      *root;
  PetscInt         *leaf;
  PetscInt          leaves = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(points, &root));
  PetscCall(PetscMalloc1(points, &leaf));
  for (PetscInt p = 0; p < points; p++) {
    const bool        found = isfinite(answer[p].distance);
    const PetscSFNode cell  = {.rank = local ? 0 : (PetscMPIInt)answer[p].rank, .index = (PetscInt)answer[p].cell};

    if (!found && type == DM_POINTLOCATION_REMOVE) continue;
    root[leaves]   = found ? cell : nowhere;
    leaf[leaves++] = p;
  }
  if (leaves == points) PetscCall(PetscFree(leaf));
  PetscCall(PetscSFSetGraph(cells, mesh->cells, leaves, leaf, PETSC_OWN_POINTER, root, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocateArray(HexMesh mesh, bool local, DMPointLocationType type, PetscInt points, const double x[], Answer answer[],
                                  PetscSF cells)
{
  PetscFunctionBegin;
  SumFacCallAgreed(PetscObjectComm((PetscObject)cells), CheckPoints(mesh->base->dim, points, x));
  if (local) PetscCall(AnswerLocally(mesh, NULL, points, x, answer));
  else PetscCall(AnswerGlobally(mesh, NULL, points, x, answer));
  PetscCall(SetCellGraph(mesh, local, type, points, answer, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sequential vector asks for the cells of this rank alone, without communication. Guesses in `cells` are not needed. */
PetscErrorCode DMLocatePoints_HexForest(DM dm, Vec points, DMPointLocationType type, PetscSF cells)
{
  const MPI_Comm     comm = PetscObjectComm((PetscObject)points);
  const PetscScalar *x;
  HexForest         *forest;
  Answer            *answer;
  PetscInt           size, blockSize;
  PetscMPIInt        ranks, likeness;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  PetscCheck(type != DM_POINTLOCATION_NEAREST, comm, PETSC_ERR_SUP,
             "DMHEXFOREST does not move points into the mesh: use DM_POINTLOCATION_NONE or DM_POINTLOCATION_REMOVE");
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Comm_compare(comm, forest->mesh->comm, &likeness));
  PetscCheck(ranks == 1 || likeness == MPI_IDENT || likeness == MPI_CONGRUENT, comm, PETSC_ERR_ARG_NOTSAMECOMM,
             "The points are on other ranks than the forest: create their vector on its communicator, or on PETSC_COMM_SELF");
  PetscCall(VecGetBlockSize(points, &blockSize));
  PetscCheck(blockSize == forest->mesh->base->dim, comm, PETSC_ERR_ARG_WRONG,
             "The vector of points has the block size %" PetscInt_FMT ": set it to the dimension, %d", blockSize, forest->mesh->base->dim);
  PetscCall(VecGetLocalSize(points, &size));
  PetscCall(PetscMalloc1(size / blockSize, &answer));
  PetscCall(VecGetArrayRead(points, &x));
  code = LocateArray(forest->mesh, ranks == 1, type, size / blockSize, x, answer, cells);
  PetscCall(VecRestoreArrayRead(points, &x));
  PetscCall(PetscFree(answer));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
