/* Exchanges the ghosts of a vector around the work of the kernels. */
#include "space/halo.h"

PetscErrorCode SumFacHaloCreate(SumFacDofs dofs, const SumFacKernels *kernels, int32_t pad, SumFacHalo *halo)
{
  const size_t length = (size_t)dofs->ghosts + dofs->fixed + pad;

  PetscFunctionBegin;
  *halo = (SumFacHalo){.dofs = SumFacDofsReference(dofs), .kernels = kernels, .split = dofs->owned, .bytes = kernels->realSize * length};
  PetscCall(SumFacAllocate(halo->bytes, &halo->in));
  PetscCall(SumFacReserve(halo->bytes, &halo->out));
  PetscCall(SumFacReserve(kernels->realSize * dofs->shared, &halo->sent));
  PetscCall(SumFacReserve(kernels->realSize * dofs->shared, &halo->received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloDestroy(SumFacHalo *halo)
{
  PetscFunctionBegin;
  PetscCall(SumFacFree(&halo->in));
  PetscCall(SumFacFree(&halo->out));
  PetscCall(SumFacFree(&halo->sent));
  PetscCall(SumFacFree(&halo->received));
  PetscCall(PetscFree(halo->sharedInVec));
  PetscCall(SumFacDofsDestroy(&halo->dofs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloUseOrder(SumFacHalo *halo, SumFacVecOrder order)
{
  const SumFacDofs dofs = halo->dofs;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(dofs->shared, &halo->sharedInVec));
  for (int32_t s = 0; s < dofs->shared; s++) halo->sharedInVec[s] = order.entry[dofs->sharedIndex[s]];
  halo->split = order.size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloUseVecOrder(SumFacHalo *halo)
{
  PetscFunctionBegin;
  PetscCall(SumFacHaloUseOrder(halo, (SumFacVecOrder){.entry = halo->dofs->order, .size = halo->dofs->owned}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const int32_t *GetSharedIndices(const SumFacHalo *halo)
{
  return halo->sharedInVec ? halo->sharedInVec : halo->dofs->sharedIndex;
}

/* Numbers are only moved, so any type of their size will do. PetscSF has tuned code for int, and none for float. */
static MPI_Datatype GetMessageUnit(const SumFacHalo *halo)
{
  return halo->kernels->realSize == sizeof(double) ? MPI_DOUBLE : MPI_INT;
}

PetscErrorCode SumFacHaloReadBegin(SumFacHalo *halo, const void *owned, SumFacArray *array)
{
  const SumFacDofs dofs = halo->dofs;

  PetscFunctionBegin;
  *array = (SumFacArray){.owned = (void *)owned, .halo = halo->in, .split = halo->split};
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  halo->kernels->pick(dofs->shared, GetSharedIndices(halo), owned, halo->sent);
  PetscCall(PetscSFBcastBegin(dofs->sf, GetMessageUnit(halo), halo->sent, halo->in, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloReadEnd(SumFacHalo *halo)
{
  PetscFunctionBegin;
  if (halo->dofs->sf) PetscCall(PetscSFBcastEnd(halo->dofs->sf, GetMessageUnit(halo), halo->sent, halo->in, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloAddOpen(SumFacHalo *halo, void *owned, SumFacArray *array)
{
  PetscFunctionBegin;
  *array = (SumFacArray){.owned = owned, .halo = halo->out, .split = halo->split};
  PetscCall(PetscMemzero(halo->out, halo->bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloAddBegin(SumFacHalo *halo)
{
  PetscFunctionBegin;
  if (halo->dofs->sf) PetscCall(PetscSFReduceBegin(halo->dofs->sf, GetMessageUnit(halo), halo->out, halo->received, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloAddEnd(SumFacHalo *halo, void *owned)
{
  const SumFacDofs dofs = halo->dofs;

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFReduceEnd(dofs->sf, GetMessageUnit(halo), halo->out, halo->received, MPI_REPLACE));
  halo->kernels->addAt(dofs->shared, GetSharedIndices(halo), halo->received, owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}
