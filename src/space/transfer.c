/* Applying a transfer, and the parts of building one that all kinds share. */
#include "space/transfer.h"

PetscErrorCode SumFacTransferOpen(int dim, SumFacDofs fine, SumFacSpace coarse, const SumFacKernels *kernels, SumFacTransfer *transfer)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(transfer));
  (*transfer)->refs = 1;
  (*transfer)->dim  = dim;
  PetscCall(SumFacRestrictionCreate(fine, kernels, 0, NULL, &(*transfer)->fine));
  PetscCall(SumFacRestrictionCreate(coarse->dofs, kernels, coarse->nodes.n, coarse->toLowerHalf, &(*transfer)->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fine nodes lie at finePoints[d] of the coarse cell in direction d. */
PetscErrorCode SumFacTransferSetEmbedding(SumFacTransfer transfer, int kind, const SumFacRule *coarseNodes, const SumFacRule finePoints[])
{
  const SumFacKernels *kernels   = transfer->fine.kernels;
  SumFacEmbedding     *embedding = &transfer->embedding[kind];
  const size_t         size      = (size_t)finePoints->n * coarseNodes->n;
  SumFacTable          table;

  PetscFunctionBegin;
  *embedding = (SumFacEmbedding){.fine = finePoints->n, .coarse = coarseNodes->n};
  for (int d = 0; d < transfer->dim; d++) {
    SumFacTabulate(coarseNodes, &finePoints[d], &table);
    PetscCall(SumFacArenaAllocate(&transfer->fine.arena, kernels->realSize * size, &embedding->matrix[d]));
    kernels->fromDouble(size, 1, table.value, 1, (void *)embedding->matrix[d]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTransferAddKind(SumFacTransfer transfer, int kind)
{
  const size_t           last      = transfer->coarse.batches - 1;
  const SumFacBatch     *batch     = &transfer->coarse.batch[last];
  const SumFacEmbedding *embedding = &transfer->embedding[kind];
  PetscLogDouble         flops     = transfer->fine.batch[last].lattice->count;

  PetscFunctionBegin;
  PetscCall(SumFacGrow(1, last + 1, &transfer->kindCapacity, &transfer->kind));
  transfer->kind[last] = (uint8_t)kind;
  for (int d = 0; embedding->matrix[0] && d < transfer->dim; d++)
    flops += (2.0 * embedding->coarse - 1) * SumFacPower(batch->cells * (embedding->fine - 1) + 1, d + 1) *
             SumFacPower(batch->lattice->side, transfer->dim - 1 - d);
  transfer->flops += flops * batch->filled * batch->components;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTransferClose(SumFacTransfer transfer, bool fineGhosts)
{
  const SumFacKernels *kernels = transfer->fine.kernels;
  const size_t         largest = PetscMax(transfer->fine.largest, transfer->coarse.largest);

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(transfer->fine.dofs->comm, &fineGhosts));
  transfer->fineGhosts = fineGhosts;
  PetscCall(SumFacHaloCreate(transfer->fine.dofs, kernels, transfer->fine.pad, &transfer->fineHalo));
  PetscCall(SumFacHaloCreate(transfer->coarse.dofs, kernels, transfer->coarse.pad, &transfer->coarseHalo));
  for (int i = 0; i < 2; i++) PetscCall(SumFacReserve(largest * kernels->lanes * kernels->realSize, &transfer->work[i]));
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
  PetscCall(SumFacTransferDestroy(&transfer->next));
  PetscCall(SumFacRestrictionDestroy(&transfer->fine));
  PetscCall(SumFacRestrictionDestroy(&transfer->coarse));
  PetscCall(SumFacHaloDestroy(&transfer->fineHalo));
  PetscCall(SumFacHaloDestroy(&transfer->coarseHalo));
  PetscCall(SumFacSpaceDestroy(&transfer->cells));
  for (int i = 0; i < 2; i++) {
    PetscCall(SumFacLatticeDestroy(&transfer->shape[i]));
    PetscCall(SumFacFree(&transfer->work[i]));
  }
  PetscCall(SumFacFree(&transfer->between));
  PetscCall(PetscFree(transfer->kind));
  PetscCall(PetscFree(transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From work[0] to the array that is returned. Several components are the outermost index of one sweep. */
static void *Embed(SumFacTransfer transfer, size_t b, bool transpose)
{
  const SumFacKernels   *kernels   = transfer->fine.kernels;
  const SumFacBatch     *coarse    = &transfer->coarse.batch[b];
  const SumFacEmbedding *embedding = &transfer->embedding[transfer->kind[b]];
  void                  *data = transfer->work[0], *other = transfer->work[1];

  for (int step = 0; step < 2; step++) {
    void *result = data;

    if (step == transpose && embedding->matrix[0])
      result = kernels->embed(embedding, transfer->dim, coarse->cells, coarse->components, transpose, data, other);
    if (step != transpose && transfer->separate) kernels->separate(transfer->dim, transfer->nodes, coarse->cells, transpose, data, result = other);
    if (result != data) other = data;
    data = result;
  }
  return data;
}

PetscErrorCode SumFacTransferProlongAdd(SumFacTransfer transfer, const void *coarse, void *fine)
{
  const SumFacKernels *kernels = transfer->fine.kernels;
  SumFacArray          from, to;

  PetscFunctionBegin;
  if (transfer->identity) {
    kernels->combine(transfer->fine.dofs->owned, 1, coarse, 1, fine);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (transfer->next) {
    PetscCall(PetscMemzero(transfer->between, kernels->realSize * transfer->coarse.dofs->owned));
    PetscCall(SumFacTransferProlongAdd(transfer->next, coarse, transfer->between));
    coarse = transfer->between;
  }
  PetscCall(SumFacHaloReadBegin(&transfer->coarseHalo, coarse, &from));
  PetscCall(SumFacHaloAddOpen(&transfer->fineHalo, fine, &to));
  PetscCall(SumFacHaloReadEnd(&transfer->coarseHalo));
  for (size_t b = 0; b < transfer->fine.batches; b++) {
    kernels->gather(&transfer->coarse.batch[b], &from, transfer->work[0]);
    kernels->scatter(&transfer->fine.batch[b], Embed(transfer, b, false), &to, NULL, NULL);
  }
  if (transfer->fineGhosts) {
    PetscCall(SumFacHaloAddBegin(&transfer->fineHalo));
    PetscCall(SumFacHaloAddEnd(&transfer->fineHalo, fine));
  }
  PetscCall(PetscLogFlops(transfer->flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTransferProlongAddFixed(SumFacTransfer transfer, const void *coarse, const void *fixed, void *fine)
{
  const SumFacHalo *halo = transfer->next ? &transfer->next->coarseHalo : &transfer->coarseHalo;
  const size_t      unit = halo->kernels->realSize;
  void             *seen = SumFacAdvance(halo->in, unit * halo->dofs->ghosts);

  PetscFunctionBegin;
  PetscCall(PetscMemcpy(seen, fixed, unit * halo->dofs->fixed));
  PetscCall(SumFacTransferProlongAdd(transfer, coarse, fine));
  PetscCall(PetscMemzero(seen, unit * halo->dofs->fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTransferProlongTranspose(SumFacTransfer transfer, const void *fine, void *coarse)
{
  const SumFacKernels *kernels = transfer->fine.kernels;
  void                *target  = transfer->next ? transfer->between : coarse;
  SumFacArray          from    = {(void *)fine, transfer->fineHalo.in, transfer->fine.dofs->owned}, to;

  PetscFunctionBegin;
  if (transfer->identity) {
    PetscCall(PetscMemcpy(coarse, fine, kernels->realSize * transfer->fine.dofs->owned));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (transfer->fineGhosts) {
    PetscCall(SumFacHaloReadBegin(&transfer->fineHalo, fine, &from));
    PetscCall(SumFacHaloReadEnd(&transfer->fineHalo));
  }
  PetscCall(PetscMemzero(target, kernels->realSize * transfer->coarse.dofs->owned));
  PetscCall(SumFacHaloAddOpen(&transfer->coarseHalo, target, &to));
  for (size_t b = 0; b < transfer->fine.batches; b++) {
    kernels->gather(&transfer->fine.batch[b], &from, transfer->work[0]);
    kernels->scatter(&transfer->coarse.batch[b], Embed(transfer, b, true), &to, NULL, NULL);
  }
  PetscCall(SumFacHaloAddBegin(&transfer->coarseHalo));
  PetscCall(SumFacHaloAddEnd(&transfer->coarseHalo, target));
  PetscCall(PetscLogFlops(transfer->flops));
  if (transfer->next) PetscCall(SumFacTransferProlongTranspose(transfer->next, target, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
