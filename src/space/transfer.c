/* Applies a transfer: the prolongation from a coarse space to a fine one, or its transpose. transfer.h draws the steps. */
#include "space/transfer.h"

/* Of the two work arrays, the one that is not `used`. */
static void *GetOtherWorkArray(SumFacTransfer transfer, const void *used)
{
  return used == transfer->work[0] ? transfer->work[1] : transfer->work[0];
}

/* Interpolates batch b from its coarse to its fine nodes, or the transpose. Returns the work array with the result. */
static void *EmbedBatch(SumFacTransfer transfer, size_t b, bool transpose, void *values)
{
  const SumFacBatch     *coarse    = &transfer->coarse.batch[b];
  const SumFacEmbedding *embedding = &transfer->embedding[transfer->embeddingOfBatch[b]];

  if (!embedding->matrix[0]) return values;
  return transfer->fine.kernels->embed(embedding, transfer->dim, coarse->cells, coarse->components, transpose, values,
                                       GetOtherWorkArray(transfer, values));
}

/* Gives each cell of batch b its own copy of its nodes, or the transpose. Returns the work array with the result. */
static void *SeparateCells(SumFacTransfer transfer, size_t b, bool transpose, void *values)
{
  void *result = GetOtherWorkArray(transfer, values);

  if (!transfer->separatesCells) return values;
  transfer->fine.kernels->separate(transfer->dim, transfer->fineNodesPerSide, transfer->coarse.batch[b].cells, transpose, values, result);
  return result;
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
  if (transfer->toCells) {
    PetscCall(PetscMemzero(transfer->cellValues, kernels->realSize * transfer->coarse.dofs->owned));
    PetscCall(SumFacTransferProlongAdd(transfer->toCells, coarse, transfer->cellValues));
    coarse = transfer->cellValues;
  }
  PetscCall(SumFacHaloReadBegin(&transfer->coarseHalo, coarse, &from));
  PetscCall(SumFacHaloAddOpen(&transfer->fineHalo, fine, &to));
  PetscCall(SumFacHaloReadEnd(&transfer->coarseHalo));
  for (size_t b = 0; b < transfer->fine.batches; b++) {
    void *values = transfer->work[0];

    kernels->gather(&transfer->coarse.batch[b], &from, values);
    values = EmbedBatch(transfer, b, false, values);
    values = SeparateCells(transfer, b, false, values);
    kernels->scatter(&transfer->fine.batch[b], values, &to, NULL, NULL);
  }
  if (transfer->writesGhosts) {
    PetscCall(SumFacHaloAddBegin(&transfer->fineHalo));
    PetscCall(SumFacHaloAddEnd(&transfer->fineHalo, fine));
  }
  PetscCall(PetscLogFlops(transfer->flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fixed values stand in the coarse halo for this one prolongation. */
PetscErrorCode SumFacTransferProlongAddFixed(SumFacTransfer transfer, const void *coarse, const void *fixed, void *fine)
{
  const SumFacHalo *halo        = transfer->toCells ? &transfer->toCells->coarseHalo : &transfer->coarseHalo;
  const size_t      realSize    = halo->kernels->realSize;
  const size_t      bytes       = realSize * halo->dofs->fixed;
  void             *fixedInHalo = SumFacAdvance(halo->in, realSize * halo->dofs->ghosts);

  PetscFunctionBegin;
  PetscCall(PetscMemcpy(fixedInHalo, fixed, bytes));
  PetscCall(SumFacTransferProlongAdd(transfer, coarse, fine));
  PetscCall(PetscMemzero(fixedInHalo, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTransferProlongTranspose(SumFacTransfer transfer, const void *fine, void *coarse)
{
  const SumFacKernels *kernels = transfer->fine.kernels;
  void                *target  = transfer->toCells ? transfer->cellValues : coarse;
  SumFacArray          from    = {.owned = (void *)fine, .halo = transfer->fineHalo.in, .split = transfer->fine.dofs->owned};
  SumFacArray          to;

  PetscFunctionBegin;
  if (transfer->identity) {
    PetscCall(PetscMemcpy(coarse, fine, kernels->realSize * transfer->fine.dofs->owned));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (transfer->writesGhosts) {
    PetscCall(SumFacHaloReadBegin(&transfer->fineHalo, fine, &from));
    PetscCall(SumFacHaloReadEnd(&transfer->fineHalo));
  }
  PetscCall(PetscMemzero(target, kernels->realSize * transfer->coarse.dofs->owned));
  PetscCall(SumFacHaloAddOpen(&transfer->coarseHalo, target, &to));
  for (size_t b = 0; b < transfer->fine.batches; b++) {
    void *values = transfer->work[0];

    kernels->gather(&transfer->fine.batch[b], &from, values);
    values = SeparateCells(transfer, b, true, values);
    values = EmbedBatch(transfer, b, true, values);
    kernels->scatter(&transfer->coarse.batch[b], values, &to, NULL, NULL);
  }
  PetscCall(SumFacHaloAddBegin(&transfer->coarseHalo));
  PetscCall(SumFacHaloAddEnd(&transfer->coarseHalo, target));
  PetscCall(PetscLogFlops(transfer->flops));
  if (transfer->toCells) PetscCall(SumFacTransferProlongTranspose(transfer->toCells, target, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
