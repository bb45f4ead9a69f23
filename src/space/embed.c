/* Building the transfer between two spaces. */
#include "space/transfer.h"
#include <petsc/private/hashmapij.h>

static bool WritesGhosts(SumFacSpace space, const bool writes[])
{
  const SumFacDofs dofs = space->dofs;

  for (size_t r = 0; space->continuous && dofs->ghosts && r < space->places; r++)
    if (writes[r] && space->index[r] >= dofs->owned && space->index[r] < dofs->owned + dofs->ghosts) return true;
  return false;
}

/* The fine nodes of one coarse cell, which holds one fine cell a side or two. */
static SumFacRule FineNodesOfCell(const SumFacRule *nodes, bool halved)
{
  SumFacRule points = *nodes;

  if (!halved) return points;
  points.n = 2 * nodes->n - 1;
  for (int i = 0; i < nodes->n; i++) {
    points.x[i]                = nodes->x[i] / 2;
    points.x[nodes->n - 1 + i] = (1 + nodes->x[i]) / 2;
  }
  return points;
}

PetscErrorCode SumFacTransferCreateOnPatches(SumFacSpace fine, SumFacSpace coarse, const SumFacKernels *kernels, SumFacTransfer *result)
{
  const bool       halved = fine->mesh->cells != coarse->mesh->cells;
  const SumFacRule points = FineNodesOfCell(&fine->nodes, halved);
  PetscInt         open[SUMFAC_MAX_DEPTH + 2][SUMFAC_MAX_LANES];
  int              filled[SUMFAC_MAX_DEPTH + 2] = {0};
  bool            *writes;
  SumFacTransfer   transfer;

  PetscFunctionBegin;
  PetscCall(SumFacTransferOpen(fine->dim, fine->dofs, coarse, kernels, &transfer));
  transfer->separate = !fine->continuous;
  transfer->nodes    = fine->nodes.n;
  if (points.n != coarse->nodes.n) PetscCall(SumFacTransferSetEmbedding(transfer, 0, &coarse->nodes, (SumFacRule[]){points, points, points}));
  PetscCall(SumFacSpaceChooseWriters(fine, &writes));
  for (PetscInt p = 0; p < fine->mesh->patches + SUMFAC_MAX_DEPTH + 2; p++) {
    const bool flush = p >= fine->mesh->patches;
    const int  group = flush ? (int)(p - fine->mesh->patches) : SumFacPatchHanging(coarse, p) ? SUMFAC_MAX_DEPTH + 1 : fine->mesh->patch[p].depth;

    if (!flush) open[group][filled[group]++] = p;
    if (filled[group] < (flush ? 1 : kernels->lanes)) continue;
    PetscCall(SumFacRestrictionAddPatches(&transfer->fine, fine, filled[group], open[group], writes));
    PetscCall(SumFacRestrictionAddPatches(&transfer->coarse, coarse, filled[group], open[group], NULL));
    PetscCall(SumFacTransferAddKind(transfer, 0));
    filled[group] = 0;
  }
  PetscCall(SumFacTransferClose(transfer, WritesGhosts(fine, writes)));
  PetscCall(PetscFree(writes));
  *result = transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacParentsCreateSF(MPI_Comm comm, PetscInt roots, PetscInt cells, const SumFacParent parent[], PetscSF *sf, PetscInt *leaf[])
{
  PetscHMapIJ  seen;
  PetscSFNode *remote;
  PetscInt     leaves = 0;

  PetscFunctionBegin;
  PetscCall(PetscHMapIJCreate(&seen));
  PetscCall(PetscMalloc1(cells, leaf));
  PetscCall(PetscMalloc1(cells, &remote));
  for (PetscInt c = 0; c < cells; c++) {
    const PetscHashIJKey key = {parent[c].cell.rank, parent[c].cell.index};

    PetscCall(PetscHMapIJGet(seen, key, &(*leaf)[c]));
    if ((*leaf)[c] >= 0) continue;
    remote[leaves] = parent[c].cell;
    (*leaf)[c]     = leaves++;
    PetscCall(PetscHMapIJSet(seen, key, (*leaf)[c]));
  }
  PetscCall(PetscHMapIJDestroy(&seen));
  PetscCall(PetscSFCreate(comm, sf));
  PetscCall(PetscSFSetGraph(*sf, roots, leaves, NULL, PETSC_COPY_VALUES, remote, PETSC_COPY_VALUES));
  PetscCall(PetscFree(remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of `coarse` one by one, with those parents as ghosts that other ranks hold. start[c] is the first node of the parent of c. */
static PetscErrorCode CreateCellSpace(SumFacSpace fine, const SumFacCoarseSpace *coarser, SumFacSpace *cells, PetscInt *start[])
{
  const SumFacSpace  coarse = coarser->space;
  const MPI_Comm     comm   = coarse->dofs->comm;
  const PetscInt     count = SumFacCellNodes(coarse), owned = coarse->mesh->cells * count;
  PetscInt           leaves, ghosts                         = 0, *first;
  const PetscSFNode *root;
  PetscSFNode       *remote;
  PetscMPIInt        rank;
  PetscSF            sf;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(SumFacParentsCreateSF(comm, coarse->mesh->cells, fine->mesh->cells, coarser->parent, &sf, start));
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, NULL, &root));
  PetscCall(PetscMalloc2(leaves, &first, leaves * count, &remote));
  for (PetscInt l = 0; l < leaves; l++) {
    first[l] = root[l].rank == rank ? root[l].index * count : owned + ghosts;
    for (PetscInt i = 0; root[l].rank != rank && i < count; i++) remote[ghosts++] = (PetscSFNode){root[l].rank, root[l].index * count + i};
  }
  for (PetscInt c = 0; c < fine->mesh->cells; c++) (*start)[c] = first[(*start)[c]];
  PetscCall(SumFacSpaceCreateDiscontinuous(coarse->mesh, 1, &coarse->nodes, cells));
  PetscCall(SumFacDofsDestroy(&(*cells)->dofs));
  PetscCall(SumFacDofsCreate(comm, owned, ghosts, remote, &(*cells)->dofs));
  PetscCall(PetscFree2(first, remote));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCells(SumFacTransfer transfer, int child, int filled, const int32_t fineIndex[], const int32_t coarseIndex[])
{
  const SumFacBatch model = {.lattice = transfer->shape[0], .cells = 1, .filled = filled, .components = 1};

  PetscFunctionBegin;
  PetscCall(SumFacRestrictionAdd(&transfer->fine, &model, fineIndex));
  PetscCall(SumFacRestrictionAdd(&transfer->coarse, &model, coarseIndex));
  PetscCall(SumFacTransferAddKind(transfer, child));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One cell per lane; a batch holds the same child of different parents. */
static PetscErrorCode CreateBetweenMeshes(SumFacSpace fine, const SumFacCoarseSpace *coarser, const SumFacKernels *kernels, SumFacTransfer *result)
{
  const size_t   count = SumFacCellNodes(fine), open = kernels->lanes * count;
  int            filled[SUMFAC_SAME_CELL + 1] = {0};
  int32_t       *fineIndex, *coarseIndex;
  PetscInt      *start;
  bool          *writes, ghosts;
  SumFacSpace    cells;
  SumFacTransfer transfer;

  PetscFunctionBegin;
  PetscCall(CreateCellSpace(fine, coarser, &cells, &start));
  PetscCall(SumFacTransferOpen(fine->dim, fine->dofs, cells, kernels, &transfer));
  transfer->cells = cells;
  if (coarser->space->continuous) {
    PetscCall(SumFacTransferCreateOnPatches(cells, coarser->space, kernels, &transfer->next));
    PetscCall(SumFacReserve(kernels->realSize * cells->dofs->owned, &transfer->between));
  }
  PetscCall(SumFacLatticeCreate(fine->dim, fine->nodes.n, false, &transfer->shape[0]));
  for (int child = 0; child < 1 << fine->dim; child++) {
    SumFacRule points[3];

    for (int d = 0; d < 3; d++) points[d] = SumFacRuleInParent(&fine->nodes, child, d);
    PetscCall(SumFacTransferSetEmbedding(transfer, child, &cells->nodes, points));
  }
  PetscCall(SumFacSpaceChooseWriters(fine, &writes));
  ghosts = WritesGhosts(fine, writes);
  PetscCall(PetscMalloc2((SUMFAC_SAME_CELL + 1) * open, &fineIndex, (SUMFAC_SAME_CELL + 1) * open, &coarseIndex));
  for (PetscInt p = 0, c = 0; p < fine->mesh->patches; p++)
    for (int cell = 0; cell < SumFacPatchCells(fine->mesh, p); cell++, c++) {
      const int    child = coarser->parent[c].child;
      const size_t lane  = child * open + filled[child]++ * count;

      SumFacSpaceTakeWrittenNodes(fine, p, cell, writes, fineIndex + lane);
      for (size_t i = 0; i < count; i++) coarseIndex[lane + i] = (int32_t)(start[c] + i);
      if (filled[child] < kernels->lanes) continue;
      PetscCall(AddCells(transfer, child, filled[child], fineIndex + child * open, coarseIndex + child * open));
      filled[child] = 0;
    }
  for (int child = 0; child <= SUMFAC_SAME_CELL; child++)
    if (filled[child]) PetscCall(AddCells(transfer, child, filled[child], fineIndex + child * open, coarseIndex + child * open));
  PetscCall(SumFacTransferClose(transfer, ghosts));
  PetscCall(PetscFree2(fineIndex, coarseIndex));
  PetscCall(PetscFree(writes));
  PetscCall(PetscFree(start));
  *result = transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceGetTransfer(SumFacSpace fine, SumFacCoarseSpace *coarser, const SumFacKernels *kernels, SumFacTransfer *transfer)
{
  SumFacTransfer *kept = &coarser->transfer[kernels->realSize == sizeof(double)];

  PetscFunctionBegin;
  if (!*kept) {
    coarser->destroyTransfer = SumFacTransferDestroy;
    if (coarser->samePatches) PetscCall(SumFacTransferCreateOnPatches(fine, coarser->space, kernels, kept));
    else PetscCall(CreateBetweenMeshes(fine, coarser, kernels, kept));
  }
  *transfer = *kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}
