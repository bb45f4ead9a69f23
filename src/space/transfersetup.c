/* Builds the transfer between two spaces: patch by patch if they have the same patches, and otherwise cell by cell. */
#include "space/transfer.h"

/* A transfer with no batches yet. */
static PetscErrorCode BeginTransfer(SumFacSpace fine, SumFacSpace coarse, const SumFacKernels *kernels, SumFacTransfer *result)
{
  SumFacTransfer transfer;

  PetscFunctionBegin;
  PetscCall(PetscNew(&transfer));
  transfer->refs             = 1;
  transfer->dim              = fine->dim;
  transfer->fineNodesPerSide = fine->nodes.n;
  PetscCall(SumFacRestrictionCreate(fine->dofs, kernels, 0, NULL, &transfer->fine));
  PetscCall(SumFacRestrictionCreate(coarse->dofs, kernels, coarse->nodes.n, coarse->toLowerHalf, &transfer->coarse));
  *result = transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fine nodes lie at finePoints[d] of the coarse cell in direction d. */
static PetscErrorCode SetEmbedding(SumFacTransfer transfer, int number, const SumFacRule *coarseNodes, const SumFacRule finePoints[])
{
  const SumFacKernels *kernels   = transfer->fine.kernels;
  const size_t         entries   = (size_t)finePoints[0].n * coarseNodes->n;
  SumFacEmbedding     *embedding = &transfer->embedding[number];

  PetscFunctionBegin;
  *embedding = (SumFacEmbedding){.fine = finePoints[0].n, .coarse = coarseNodes->n};
  for (int d = 0; d < transfer->dim; d++) {
    SumFacTable table;
    void       *matrix;

    SumFacTabulate(coarseNodes, &finePoints[d], &table);
    PetscCall(SumFacArenaAllocate(&transfer->fine.arena, kernels->realSize * entries, &matrix));
    kernels->fromDouble(entries, 1, table.value, 1, matrix);
    embedding->matrix[d] = matrix;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For one component of one patch. The sweep in direction d leaves the directions up to d fine, and the others coarse. */
static PetscLogDouble CountEmbeddingFlops(int dim, const SumFacEmbedding *embedding, const SumFacBatch *coarse)
{
  const int            fineSide = coarse->cells * (embedding->fine - 1) + 1;
  const PetscLogDouble perNode  = 2.0 * embedding->coarse - 1;
  PetscLogDouble       flops    = 0;

  if (!embedding->matrix[0]) return 0;
  for (int d = 0; d < dim; d++) flops += perNode * SumFacPower(fineSide, d + 1) * SumFacPower(coarse->lattice->side, dim - 1 - d);
  return flops;
}

/* Notes which embedding the batch takes that was just added to both restrictions. */
static PetscErrorCode FinishBatch(SumFacTransfer transfer, int embedding)
{
  const size_t         b         = transfer->coarse.batches - 1;
  const SumFacBatch   *coarse    = &transfer->coarse.batch[b];
  const PetscLogDouble additions = transfer->fine.batch[b].lattice->count;
  const PetscLogDouble flops     = additions + CountEmbeddingFlops(transfer->dim, &transfer->embedding[embedding], coarse);

  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(*transfer->embeddingOfBatch), b + 1, &transfer->capacity, &transfer->embeddingOfBatch));
  transfer->embeddingOfBatch[b] = (uint8_t)embedding;
  transfer->flops += flops * coarse->filled * coarse->components;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Once all batches are there, the sizes of the halos and work arrays are known. */
static PetscErrorCode EndTransfer(SumFacTransfer transfer)
{
  const SumFacKernels *kernels = transfer->fine.kernels;
  const size_t         largest = PetscMax(transfer->fine.largest, transfer->coarse.largest);

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(transfer->fine.dofs->comm, &transfer->writesGhosts));
  PetscCall(SumFacHaloCreate(transfer->fine.dofs, kernels, transfer->fine.pad, &transfer->fineHalo));
  PetscCall(SumFacHaloCreate(transfer->coarse.dofs, kernels, transfer->coarse.pad, &transfer->coarseHalo));
  for (int i = 0; i < 2; i++) PetscCall(SumFacReserve(largest * SumFacVectorBytes(kernels), &transfer->work[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool WritesGhosts(SumFacSpace space, const bool writes[])
{
  const int32_t first = space->dofs->owned;
  const int32_t end   = first + space->dofs->ghosts;

  if (!space->continuous || first == end) return false;
  for (size_t place = 0; place < space->places; place++)
    if (writes[place] && space->index[place] >= first && space->index[place] < end) return true;
  return false;
}

/* On the same patches */

/* The nodes of the two halves of an interval, which share the one in the middle. */
static SumFacRule JoinHalves(const SumFacRule *nodes)
{
  SumFacRule points = *nodes;

  points.n = 2 * nodes->n - 1;
  for (int i = 0; i < nodes->n; i++) {
    points.x[i]                = nodes->x[i] / 2;
    points.x[nodes->n - 1 + i] = (1 + nodes->x[i]) / 2;
  }
  return points;
}

/* The embedding of the lone cells in a mesh that is halved, which is never set. */
enum {
  IDENTITY = 1
};

/* Patches that wait for a full batch. */
typedef struct {
  int      filled;
  PetscInt patch[SUMFAC_MAX_LANES];
} OpenBatch;

/* A batch holds patches of one depth. Cells that hang have batches of their own, so that the others skip the interpolation. */
enum {
  HANGING_GROUP = SUMFAC_MAX_DEPTH + 1,
  PATCH_GROUPS
};

static PetscErrorCode AddBatchOfPatches(SumFacTransfer transfer, SumFacSpace fine, SumFacSpace coarse, const bool writes[], OpenBatch *batch)
{
  const bool staysLone = fine->mesh->cells != coarse->mesh->cells && fine->mesh->patch[batch->patch[0]].depth == 0;

  PetscFunctionBegin;
  PetscCall(SumFacRestrictionAddPatches(&transfer->fine, fine, batch->filled, batch->patch, writes));
  PetscCall(SumFacRestrictionAddPatches(&transfer->coarse, coarse, batch->filled, batch->patch, NULL));
  PetscCall(FinishBatch(transfer, staysLone ? IDENTITY : 0));
  batch->filled = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTransferCreateOnPatches(SumFacSpace fine, SumFacSpace coarse, const SumFacKernels *kernels, SumFacTransfer *result)
{
  const bool       halved             = fine->mesh->cells != coarse->mesh->cells;
  const SumFacRule points             = halved ? JoinHalves(&fine->nodes) : fine->nodes; /* the fine nodes in a coarse cell */
  const SumFacRule pointsAlong[3]     = {points, points, points};
  OpenBatch        open[PATCH_GROUPS] = {0};
  bool            *writes;
  SumFacTransfer   transfer;

  PetscFunctionBegin;
  PetscCall(BeginTransfer(fine, coarse, kernels, &transfer));
  transfer->separatesCells = !fine->continuous;
  if (points.n != coarse->nodes.n) PetscCall(SetEmbedding(transfer, 0, &coarse->nodes, pointsAlong));
  PetscCall(SumFacSpaceChooseWriters(fine, &writes));
  transfer->writesGhosts = WritesGhosts(fine, writes);
  for (PetscInt p = 0; p < fine->mesh->patches; p++) {
    const int  group = SumFacPatchHanging(coarse, p) ? HANGING_GROUP : fine->mesh->patch[p].depth;
    OpenBatch *batch = &open[group];

    batch->patch[batch->filled++] = p;
    if (batch->filled == kernels->lanes) PetscCall(AddBatchOfPatches(transfer, fine, coarse, writes, batch));
  }
  for (int group = 0; group < PATCH_GROUPS; group++)
    if (open[group].filled > 0) PetscCall(AddBatchOfPatches(transfer, fine, coarse, writes, &open[group]));
  PetscCall(PetscFree(writes));
  PetscCall(EndTransfer(transfer));
  *result = transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between different meshes, for scalar spaces */

/*
  The discontinuous space on the coarse mesh, with the parents that other ranks hold as its ghosts.
  The nodes of the parent of fine cell c start at firstParentNode[c].
*/
static PetscErrorCode CreateCoarseCells(SumFacSpace fine, const SumFacCoarseSpace *coarser, SumFacSpace *cells, PetscInt *firstParentNode[])
{
  const SumFacSpace  coarse = coarser->space;
  const MPI_Comm     comm   = coarse->dofs->comm;
  const PetscInt     count  = SumFacCellNodes(coarse);
  const PetscInt     owned  = coarse->mesh->cells * count;
  PetscInt           ghosts = 0;
  PetscInt           parents;
  PetscInt          *parentOfCell, *firstNode;
  const PetscSFNode *parent;
  PetscSFNode       *remote;
  PetscMPIInt        rank;
  PetscSF            sf;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(SumFacParentsCreateSF(comm, coarse->mesh->cells, fine->mesh->cells, coarser->parent, &sf, &parentOfCell));
  PetscCall(PetscSFGetGraph(sf, NULL, &parents, NULL, &parent));
  PetscCall(PetscMalloc2(parents, &firstNode, parents * count, &remote));
  for (PetscInt p = 0; p < parents; p++) {
    const PetscInt firstAtOwner = parent[p].index * count;

    if (parent[p].rank == rank) {
      firstNode[p] = firstAtOwner;
    } else {
      firstNode[p] = owned + ghosts;
      for (PetscInt i = 0; i < count; i++) remote[ghosts++] = (PetscSFNode){.rank = parent[p].rank, .index = firstAtOwner + i};
    }
  }
  PetscCall(PetscMalloc1(fine->mesh->cells, firstParentNode));
  for (PetscInt c = 0; c < fine->mesh->cells; c++) (*firstParentNode)[c] = firstNode[parentOfCell[c]];

  PetscCall(SumFacSpaceCreateDiscontinuous(coarse->mesh, 1, &coarse->nodes, cells));
  PetscCall(SumFacDofsDestroy(&(*cells)->dofs));
  PetscCall(SumFacDofsCreate(comm, owned, ghosts, remote, &(*cells)->dofs));
  PetscCall(PetscFree2(firstNode, remote));
  PetscCall(PetscFree(parentOfCell));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cells that wait for a full batch. All are the same child of their parents, and so take the same embedding. */
typedef struct {
  int      filled;
  int32_t *fineIndex, *coarseIndex; /* [lane][node] */
} OpenCells;

static PetscErrorCode AddBatchOfCells(SumFacTransfer transfer, int child, OpenCells *batch)
{
  const SumFacBatch model = {.lattice = transfer->cellLattice, .cells = 1, .filled = batch->filled, .components = 1};

  PetscFunctionBegin;
  PetscCall(SumFacRestrictionAdd(&transfer->fine, &model, batch->fineIndex));
  PetscCall(SumFacRestrictionAdd(&transfer->coarse, &model, batch->coarseIndex));
  PetscCall(FinishBatch(transfer, child));
  batch->filled = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddAllCells(SumFacTransfer transfer, SumFacSpace fine, const SumFacParent parent[], const PetscInt firstParentNode[])
{
  const int    lanes                      = transfer->fine.kernels->lanes;
  const size_t count                      = SumFacCellNodes(fine);
  OpenCells    open[SUMFAC_SAME_CELL + 1] = {0};
  bool        *writes;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceChooseWriters(fine, &writes));
  transfer->writesGhosts = WritesGhosts(fine, writes);
  for (int child = 0; child <= SUMFAC_SAME_CELL; child++)
    PetscCall(PetscMalloc2(lanes * count, &open[child].fineIndex, lanes * count, &open[child].coarseIndex));
  for (PetscInt p = 0; p < fine->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(fine->mesh, p); c++) {
      const PetscInt cell   = fine->mesh->patch[p].firstCell + c;
      const int      child  = parent[cell].child;
      OpenCells     *batch  = &open[child];
      const size_t   offset = batch->filled * count;

      SumFacSpaceTakeWrittenNodes(fine, p, c, writes, batch->fineIndex + offset);
      for (size_t i = 0; i < count; i++) batch->coarseIndex[offset + i] = (int32_t)(firstParentNode[cell] + i);
      batch->filled++;
      if (batch->filled == lanes) PetscCall(AddBatchOfCells(transfer, child, batch));
    }
  for (int child = 0; child <= SUMFAC_SAME_CELL; child++) {
    if (open[child].filled > 0) PetscCall(AddBatchOfCells(transfer, child, &open[child]));
    PetscCall(PetscFree2(open[child].fineIndex, open[child].coarseIndex));
  }
  PetscCall(PetscFree(writes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBetweenMeshes(SumFacSpace fine, const SumFacCoarseSpace *coarser, const SumFacKernels *kernels, SumFacTransfer *result)
{
  PetscInt      *firstParentNode;
  SumFacSpace    cells;
  SumFacTransfer transfer;

  PetscFunctionBegin;
  PetscCall(CreateCoarseCells(fine, coarser, &cells, &firstParentNode));
  PetscCall(BeginTransfer(fine, cells, kernels, &transfer));
  transfer->coarseCells = cells;
  if (coarser->space->continuous) {
    PetscCall(SumFacTransferCreateOnPatches(cells, coarser->space, kernels, &transfer->toCells));
    PetscCall(SumFacReserve(kernels->realSize * cells->dofs->owned, &transfer->cellValues));
  }
  PetscCall(SumFacLatticeCreate(fine->dim, fine->nodes.n, false, &transfer->cellLattice));
  for (int child = 0; child < (1 << fine->dim); child++) {
    SumFacRule points[3];

    for (int d = 0; d < 3; d++) points[d] = SumFacRuleInParent(&fine->nodes, child, d);
    PetscCall(SetEmbedding(transfer, child, &cells->nodes, points));
  }
  PetscCall(AddAllCells(transfer, fine, coarser->parent, firstParentNode));
  PetscCall(PetscFree(firstParentNode));
  PetscCall(EndTransfer(transfer));
  *result = transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceGetTransfer(SumFacSpace fine, SumFacCoarseSpace *coarser, const SumFacKernels *kernels, SumFacTransfer *transfer)
{
  const int       precision = kernels->realSize == sizeof(double) ? 1 : 0;
  SumFacTransfer *kept      = &coarser->transfer[precision];

  PetscFunctionBegin;
  if (!*kept) {
    coarser->destroyTransfer = SumFacTransferDestroy;
    if (coarser->samePatches) PetscCall(SumFacTransferCreateOnPatches(fine, coarser->space, kernels, kept));
    else PetscCall(CreateBetweenMeshes(fine, coarser, kernels, kept));
  }
  *transfer = *kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTransferCreateIdentity(SumFacDofs dofs, const SumFacKernels *kernels, SumFacTransfer *transfer)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(transfer));
  (*transfer)->refs     = 1;
  (*transfer)->identity = true;
  PetscCall(SumFacRestrictionCreate(dofs, kernels, 0, NULL, &(*transfer)->fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTransferDestroy(SumFacTransfer *handle)
{
  SumFacTransfer transfer = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!transfer || --transfer->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacTransferDestroy(&transfer->toCells));
  PetscCall(SumFacRestrictionDestroy(&transfer->fine));
  PetscCall(SumFacRestrictionDestroy(&transfer->coarse));
  PetscCall(SumFacHaloDestroy(&transfer->fineHalo));
  PetscCall(SumFacHaloDestroy(&transfer->coarseHalo));
  PetscCall(SumFacSpaceDestroy(&transfer->coarseCells));
  PetscCall(SumFacLatticeDestroy(&transfer->cellLattice));
  for (int i = 0; i < 2; i++) PetscCall(SumFacFree(&transfer->work[i]));
  PetscCall(SumFacFree(&transfer->cellValues));
  PetscCall(PetscFree(transfer->embeddingOfBatch));
  PetscCall(PetscFree(transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
