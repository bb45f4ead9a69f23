/* DMView() and DMLoad() on a binary viewer. The order of the calls in DescribeForest() is the format, which docs/output.md describes. */
#include "method/ops/checkpoint.h"
#include "dm/hexforest/slices.h"
#include "io/celldata.h"
#include "io/entries.h"
#include "io/storedbase.h"
#include "sys/hash.h"
#include <float.h>
#include <petsc/private/dmimpl.h>

/* The kinds of boundary condition, as a file numbers them. */
enum {
  NOT_DIRICHLET,
  DIRICHLET_CONSTANT,
  DIRICHLET_FUNCTION
};

typedef struct {
  int64_t       meshId, cells;
  HexStoredBase base;
  PetscInt      degree;
  char          matType[256];
  HexProblem    problem; /* of which the settings of the methods and the Dirichlet boundaries are stored */
  PetscInt      step;    /* as DMSetOutputSequenceNumber() takes them */
  PetscReal     time;
} StoredForest;

/* Stands in for a function that gave Dirichlet values. The vectors need the boundary to be Dirichlet, and zeros would be wrong. */
static PetscErrorCode RefuseLostFunction(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PETSC_UNUSED PetscInt label,
                                         PETSC_UNUSED PetscScalar value[], PETSC_UNUSED void *ctx)
{
  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
          "A function gave the Dirichlet values of this forest, and a checkpoint holds none: call DMHexForestSetDirichlet() again");
}

static int GetKind(const HexCondition *condition)
{
  if (!condition->dirichlet) return NOT_DIRICHLET;
  return HexDatumIsConstant(&condition->datum) ? DIRICHLET_CONSTANT : DIRICHLET_FUNCTION;
}

static HexCondition DescribeCondition(HexPacket *packet, const HexCondition *condition)
{
  const PetscInt id       = HexPacketId(packet, "id of a condition", condition->id);
  const int      kind     = (int)HexPacketInteger(packet, "kind of condition", GetKind(condition), NOT_DIRICHLET, DIRICHLET_FUNCTION);
  const double   constant = HexPacketReal(packet, "Dirichlet value", kind == DIRICHLET_CONSTANT ? condition->datum.value[0] : 0, -DBL_MAX);
  HexCondition   stored   = {.id = id, .dirichlet = kind != NOT_DIRICHLET};

  if (kind == DIRICHLET_CONSTANT) stored.datum.value[0] = constant;
  if (kind == DIRICHLET_FUNCTION) stored.datum.function = RefuseLostFunction;
  return stored;
}

/* In their order, as later ones override earlier ones. */
static PetscErrorCode DescribeConditions(HexPacket *packet, HexProblem *problem)
{
  size_t count = 0;

  PetscFunctionBegin;
  for (size_t i = 0; i < problem->conditions; i++) count += !problem->condition[i].isRate;
  count = HexPacketCount(packet, "number of conditions", count, 3);
  if (packet->mode == HEX_UNPACK) {
    for (size_t i = 0; i < count; i++) {
      const HexCondition condition = DescribeCondition(packet, &(HexCondition){0});

      PetscCall(HexProblemAddCondition(problem, &condition));
    }
  } else {
    for (size_t i = 0; i < problem->conditions; i++)
      if (!problem->condition[i].isRate) (void)DescribeCondition(packet, &problem->condition[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A HexDescribeFn. */
static PetscErrorCode DescribeForest(HexPacket *packet, void *ctx)
{
  StoredForest *stored  = ctx;
  HexProblem   *problem = &stored->problem;

  PetscFunctionBegin;
  stored->meshId = HexPacketInteger(packet, "id of the mesh", stored->meshId, 1, INT64_MAX);
  stored->cells  = HexPacketInteger(packet, "number of cells", stored->cells, 1, INT64_MAX / 2);
  stored->step   = HexPacketId(packet, "number of the step", stored->step);
  stored->time   = HexPacketReal(packet, "time", stored->time, -DBL_MAX);
  stored->degree = (PetscInt)HexPacketInteger(packet, "degree", stored->degree, 1, SUMFAC_MAX_DEGREE);
  HexPacketName(packet, "matrix type", stored->matType, sizeof(stored->matType));
  problem->complete  = HexPacketInteger(packet, "space of HDG", problem->complete, 0, 1);
  problem->tau       = HexPacketReal(packet, "factor of tau", problem->tau, 0);
  problem->tauLength = HexPacketReal(packet, "length of tau", problem->tauLength, 0);
  problem->penalty   = HexPacketReal(packet, "penalty factor", problem->penalty, DBL_TRUE_MIN);
  PetscCall(DescribeConditions(packet, problem));
  PetscCall(HexDescribeBase(packet, &stored->base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckViewerRanks(DM dm, PetscViewer viewer)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscMPIInt    likeness;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)viewer), &likeness));
  PetscCheck(likeness == MPI_IDENT || likeness == MPI_CONGRUENT, comm, PETSC_ERR_ARG_NOTSAMECOMM,
             "The viewer of a checkpoint is on other ranks than the forest: open it on the forest's communicator");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashBase(const HexForest *forest, uint64_t *hash)
{
  HexStoredBase stored;
  HexPacket     packet;

  PetscFunctionBegin;
  PetscCall(HexGetStoredBase(forest, &stored));
  PetscCall(HexPackDescription(HexDescribeBase, &stored, &packet));
  PetscCall(HexCellListDestroy(&stored.list));
  for (size_t i = 0; i < packet.size; i++) *hash = SumFacHash(*hash, packet.bytes[i]);
  PetscCall(PetscFree(packet.bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum over the cells, so that the same mesh gets the same id on any number of ranks. */
PetscErrorCode HexGetMeshId(DM dm, int64_t *id)
{
  HexForest  *forest;
  PetscMPIInt rank;
  uint64_t    sum = 0;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  if (!forest->meshId) {
    PetscCallMPI(MPI_Comm_rank(forest->mesh->comm, &rank));
    if (rank == 0) PetscCall(HashBase(forest, &sum));
    for (PetscInt c = 0; c < forest->mesh->cells; c++) {
      const HexCell cell = HexMeshCell(forest->mesh, c);
      uint64_t      hash = SumFacHash(SumFacHash(1, HexGivenOfTree(forest->mesh->base, cell.tree)), cell.refinement);

      for (int d = 0; d < 3; d++) hash = SumFacHash(hash, cell.at[d]);
      sum += hash;
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, forest->mesh->comm));
    forest->meshId = (int64_t)(sum >> 1) | 1;
  }
  *id = forest->meshId;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteRefinements(HexMesh mesh, PetscViewer viewer)
{
  uint8_t       *refinement;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->cells, &refinement));
  for (PetscInt c = 0; c < mesh->cells; c++) refinement[c] = (uint8_t)HexMeshCell(mesh, c).refinement;
  code = HexWriteCellData(viewer, mesh, 1, refinement);
  PetscCall(PetscFree(refinement));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteForestEntry(DM dm, PetscViewer viewer)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)dm);
  StoredForest   stored = {0};
  HexForest     *forest;
  HexState      *state;
  PetscMPIInt    rank;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexCheckViewerRanks(dm, viewer));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexProblemCheckConditions(&state->problem, comm, forest->mesh->base));
  PetscCall(HexGetMeshId(dm, &stored.meshId));
  PetscCall(DMGetOutputSequenceNumber(dm, &stored.step, &stored.time));
  PetscCheck(isfinite(stored.time), comm, PETSC_ERR_FP, "The forest has the time %g: give DMSetOutputSequenceNumber() a finite one", stored.time);
  PetscCall(PetscStrncpy(stored.matType, dm->mattype, sizeof(stored.matType)));
  stored.cells   = HexMeshTotalCells(forest->mesh);
  stored.degree  = forest->degree;
  stored.problem = state->problem;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0) PetscCall(HexGetStoredBase(forest, &stored.base));
  code = HexWriteDescription(viewer, HEX_FOREST_ENTRY, DescribeForest, &stored);
  PetscCall(HexCellListDestroy(&stored.base.list));
  PetscCall(code);
  PetscCall(WriteRefinements(forest->mesh, viewer));
  PetscCall(HexSyncFile(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRefinements(PetscViewer viewer, HexBase base, int64_t cells, HexInflated *inflated)
{
  uint8_t       *refinement;
  PetscMPIInt    rank, ranks;
  int32_t        slice;
  bool           valid = false;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(base->comm, &rank));
  PetscCallMPI(MPI_Comm_size(base->comm, &ranks));
  slice = (int32_t)(HexSliceStart(cells, ranks, rank + 1) - HexSliceStart(cells, ranks, rank));
  PetscCall(PetscMalloc1(slice, &refinement));
  code = HexReadChunk(viewer, slice, refinement);
  if (!code) code = HexInflateCells(base, slice, refinement, inflated, &valid);
  PetscCall(PetscFree(refinement));
  PetscCall(code);
  if (!valid) PetscCall(HexRefuseItem(viewer, "refinement"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that can fail. The caller destroys what it leaves in `stored` and `base`. */
static PetscErrorCode ReadAndCheck(DM dm, PetscViewer viewer, StoredForest *stored, HexBase *base, HexInflated *inflated)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);

  PetscFunctionBegin;
  PetscCall(HexReadDescription(viewer, HEX_FOREST_ENTRY, DescribeForest, stored));
  PetscCall(HexCheckBytesLeft(viewer, (double)stored->cells));
  if (HexStoredBaseTrees(&stored->base) > (double)stored->cells) PetscCall(HexRefuseItem(viewer, "number of trees"));
  PetscCall(SumFacSpaceCheckSize(comm, (double)stored->cells * SumFacPower((int)stored->degree, stored->base.dim), HEX_LEAST_BYTES_PER_NODE));
  PetscCall(HexBaseCreateFromStored(dm, &stored->base, base));
  PetscCall(HexProblemCheckConditions(&stored->problem, comm, *base));
  PetscCall(ReadRefinements(viewer, *base, stored->cells, inflated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Conditions that the program has set before DMLoad() count as later than the stored ones. */
static PetscErrorCode RestoreMethod(DM dm, StoredForest *stored)
{
  HexState     *state;
  HexProblem   *problem;
  HexCondition *own;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  problem = &state->problem;
  own     = problem->condition;
  for (size_t i = 0; i < problem->conditions; i++) PetscCall(HexProblemAddCondition(&stored->problem, &own[i]));
  problem->condition        = stored->problem.condition;
  problem->conditions       = stored->problem.conditions;
  problem->capacity         = stored->problem.capacity;
  stored->problem.condition = own;

  problem->complete  = stored->problem.complete;
  problem->tau       = stored->problem.tau;
  problem->tauLength = stored->problem.tauLength;
  problem->penalty   = stored->problem.penalty;
  problem->revision++;
  PetscCall(DMSetMatType(dm, stored->matType));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh is built by the set-up, so that the program can still give it its mapping and its bounds of refinement. */
PetscErrorCode HexReadForestEntry(DM dm, PetscViewer viewer)
{
  StoredForest   stored   = {0};
  HexInflated    inflated = {0};
  HexBase        base     = NULL;
  HexForest     *forest;
  DM             source;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexCheckViewerRanks(dm, viewer));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(DMForestGetAdaptivityForest(dm, &source));
  PetscCheck(!forest->mesh && !source, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "This forest has its mesh already: load the checkpoint into a new DM from DMCreate()");
  code = ReadAndCheck(dm, viewer, &stored, &base, &inflated);
  if (code) PetscCall(HexBaseDestroy(&base));
  else {
    PetscCall(HexSetPendingBase(dm, base));
    forest->loaded = (HexLoaded){.isPending = true, .wasMapped = stored.base.mapped, .cells = inflated};
    forest->meshId = stored.meshId;
    forest->degree = stored.degree;
    forest->shape  = stored.base.shape;
    forest->box    = stored.base.box;
    PetscCall(DMSetOutputSequenceNumber(dm, stored.step, stored.time));
    PetscCall(RestoreMethod(dm, &stored));
  }
  PetscCall(HexCellListDestroy(&stored.base.list));
  PetscCall(HexProblemDestroy(&stored.problem));
  PetscCall(code);
  PetscCall(HexSkipForeignHeader(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
