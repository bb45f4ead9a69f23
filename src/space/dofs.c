#include "space/dofs.h"

/* A star forest with one root per ghost moves any type without a reduction, which PetscSF has no fast code for in single precision. */
static PetscErrorCode CreateExchange(SumFacDofs dofs, const PetscSFNode remote[])
{
  const PetscInt *degree;
  PetscSF         many;

  PetscFunctionBegin;
  PetscCall(PetscSFCreate(dofs->comm, &many));
  PetscCall(PetscSFSetGraph(many, dofs->owned, dofs->ghosts, NULL, PETSC_COPY_VALUES, (PetscSFNode *)remote, PETSC_COPY_VALUES));
  PetscCall(PetscSFSetRankOrder(many, PETSC_TRUE));
  PetscCall(PetscSFGetMultiSF(many, &dofs->sf));
  PetscCall(PetscObjectReference((PetscObject)dofs->sf));
  PetscCall(PetscSFComputeDegreeBegin(many, &degree));
  PetscCall(PetscSFComputeDegreeEnd(many, &degree));
  for (int32_t i = 0; i < dofs->owned; i++) dofs->shared += (int32_t)degree[i];
  PetscCall(PetscMalloc1(dofs->shared, &dofs->sharedIndex));
  for (int32_t i = 0, next = 0; i < dofs->owned; i++)
    for (PetscInt j = 0; j < degree[i]; j++) dofs->sharedIndex[next++] = i;
  PetscCall(PetscSFDestroy(&many));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsCreate(MPI_Comm comm, PetscInt owned, PetscInt ghosts, const PetscSFNode remote[], SumFacDofs *result)
{
  PetscInt64 mine[3] = {owned, ghosts, (PetscInt64)owned + ghosts > INT32_MAX}, all[3], before = 0;
  SumFacDofs dofs;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(mine, all, 3, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Scan(mine, &before, 1, MPIU_INT64, MPI_SUM, comm));
  PetscCheck(all[0] <= PETSC_MAX_INT, comm, PETSC_ERR_SUP,
             "%" PetscInt64_FMT " unknowns are more than PetscInt holds: use a PETSc with 64-bit indices", all[0]);
  PetscCheck(!all[2], comm, PETSC_ERR_SUP, "A rank has more unknowns than its 32-bit indices hold: refine less, or use more ranks");
  PetscCall(PetscNew(&dofs));
  PetscCall(PetscCommDuplicate(comm, &dofs->comm, NULL));
  dofs->refs      = 1;
  dofs->blockSize = 1;
  dofs->skeleton = dofs->owned = (int32_t)owned;
  dofs->ghosts                 = (int32_t)ghosts;
  dofs->first                  = (PetscInt)(before - owned);
  dofs->total                  = (PetscInt)all[0];
  if (all[1]) PetscCall(CreateExchange(dofs, remote));
  *result = dofs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsDestroy(SumFacDofs *dofs)
{
  PetscFunctionBegin;
  if (*dofs && --(*dofs)->refs == 0) {
    PetscCall(PetscSFDestroy(&(*dofs)->sf));
    PetscCall(PetscFree((*dofs)->sharedIndex));
    PetscCall(PetscFree((*dofs)->tag));
    PetscCall(PetscFree((*dofs)->order));
    PetscCall(PetscCommDestroy(&(*dofs)->comm));
    PetscCall(PetscFree(*dofs));
  }
  *dofs = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsCreateNodeSF(SumFacDofs dofs, PetscSF *sf)
{
  PetscMPIInt  rank;
  PetscSFNode *shared, *remote;
  PetscInt    *leaf;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(dofs->comm, &rank));
  PetscCall(PetscMalloc1(dofs->shared, &shared));
  PetscCall(PetscMalloc1(dofs->ghosts, &remote));
  PetscCall(PetscMalloc1(dofs->ghosts, &leaf));
  for (int32_t s = 0; s < dofs->shared; s++) shared[s] = (PetscSFNode){rank, dofs->sharedIndex[s]};
  for (int32_t g = 0; g < dofs->ghosts; g++) leaf[g] = dofs->owned + g;
  if (dofs->sf) {
    PetscCall(PetscSFBcastBegin(dofs->sf, MPIU_2INT, shared, remote, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(dofs->sf, MPIU_2INT, shared, remote, MPI_REPLACE));
  }
  PetscCall(PetscFree(shared));
  PetscCall(PetscSFCreate(dofs->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, SumFacDofsLocalSize(dofs), dofs->ghosts, leaf, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsUpdateGhosts(SumFacDofs dofs, MPI_Datatype unit, void *local)
{
  PetscMPIInt size;
  char       *sent, *ghosts;

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_size(unit, &size));
  PetscCall(PetscMalloc((size_t)size * dofs->shared, &sent));
  for (size_t i = 0; i < (size_t)dofs->shared; i++) memcpy(sent + i * size, SumFacAdvance(local, (size_t)size * dofs->sharedIndex[i]), size);
  ghosts = dofs->ghosts ? SumFacAdvance(local, (size_t)size * dofs->owned) : NULL;
  PetscCall(PetscSFBcastBegin(dofs->sf, unit, sent, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(dofs->sf, unit, sent, ghosts, MPI_REPLACE));
  PetscCall(PetscFree(sent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsAddGhosts(SumFacDofs dofs, double local[])
{
  double *received, *ghosts = dofs->ghosts ? local + dofs->owned : NULL;

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(dofs->shared, &received));
  PetscCall(PetscSFReduceBegin(dofs->sf, MPI_DOUBLE, ghosts, received, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(dofs->sf, MPI_DOUBLE, ghosts, received, MPI_REPLACE));
  for (int32_t i = 0; i < dofs->shared; i++) local[dofs->sharedIndex[i]] += received[i];
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsGlobalIndices(SumFacDofs dofs, bool inVecOrder, PetscInt *global[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(dofs), global));
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++)
    (*global)[i] = i < dofs->owned ? dofs->first + (inVecOrder && dofs->order ? dofs->order[i] : i) : -1;
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPIU_INT, *global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloCreate(SumFacDofs dofs, const SumFacKernels *kernels, int32_t pad, SumFacHalo *halo)
{
  PetscFunctionBegin;
  *halo =
    (SumFacHalo){.dofs = SumFacDofsReference(dofs), .kernels = kernels, .bytes = kernels->realSize * ((size_t)dofs->ghosts + dofs->fixed + pad)};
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
  PetscCall(SumFacDofsDestroy(&halo->dofs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers are only moved, so any type of their size will do, and PetscSF has tuned code for int. */
static MPI_Datatype Unit(const SumFacHalo *halo)
{
  return halo->kernels->realSize == sizeof(double) ? MPI_DOUBLE : MPI_INT;
}

/* The ghosts of `array` are valid after SumFacHaloReadEnd(). */
PetscErrorCode SumFacHaloReadBegin(SumFacHalo *halo, const void *owned, SumFacArray *array)
{
  const SumFacDofs dofs = halo->dofs;

  PetscFunctionBegin;
  *array = (SumFacArray){(void *)owned, halo->in, dofs->owned};
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  halo->kernels->pick(dofs->shared, dofs->sharedIndex, owned, halo->sent);
  PetscCall(PetscSFBcastBegin(dofs->sf, Unit(halo), halo->sent, halo->in, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloReadEnd(SumFacHalo *halo)
{
  PetscFunctionBegin;
  if (halo->dofs->sf) PetscCall(PetscSFBcastEnd(halo->dofs->sf, Unit(halo), halo->sent, halo->in, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is added to the ghosts of `array` reaches their owners between SumFacHaloAddBegin() and SumFacHaloAddEnd(). */
PetscErrorCode SumFacHaloAddOpen(SumFacHalo *halo, void *owned, SumFacArray *array)
{
  PetscFunctionBegin;
  *array = (SumFacArray){owned, halo->out, halo->dofs->owned};
  PetscCall(PetscMemzero(halo->out, halo->bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloAddBegin(SumFacHalo *halo)
{
  PetscFunctionBegin;
  if (halo->dofs->sf) PetscCall(PetscSFReduceBegin(halo->dofs->sf, Unit(halo), halo->out, halo->received, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHaloAddEnd(SumFacHalo *halo, void *owned)
{
  const SumFacDofs dofs = halo->dofs;

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFReduceEnd(dofs->sf, Unit(halo), halo->out, halo->received, MPI_REPLACE));
  halo->kernels->addAt(dofs->shared, dofs->sharedIndex, halo->received, owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}
