/* Creates the dofs of a rank, and moves data between ghosts and their owners during a set-up. */
#include "space/dofs.h"

/*
  Gives each ghost a root of its own, so that the star forest moves numbers and never adds them.
  PetscSF has no fast code for adding in single precision.
*/
static PetscErrorCode CreateExchange(SumFacDofs dofs, const PetscSFNode remote[])
{
  const PetscInt *copies; /* of each owned node on other ranks */
  PetscSF         ownersToGhosts;
  int32_t         next = 0;

  PetscFunctionBegin;
  PetscCall(PetscSFCreate(dofs->comm, &ownersToGhosts));
  PetscCall(PetscSFSetGraph(ownersToGhosts, dofs->owned, dofs->ghosts, NULL, PETSC_COPY_VALUES, (PetscSFNode *)remote, PETSC_COPY_VALUES));
  PetscCall(PetscSFSetRankOrder(ownersToGhosts, PETSC_TRUE));
  PetscCall(PetscSFGetMultiSF(ownersToGhosts, &dofs->sf));
  PetscCall(PetscObjectReference((PetscObject)dofs->sf));

  PetscCall(PetscSFComputeDegreeBegin(ownersToGhosts, &copies));
  PetscCall(PetscSFComputeDegreeEnd(ownersToGhosts, &copies));
  for (int32_t i = 0; i < dofs->owned; i++) dofs->shared += (int32_t)copies[i];
  PetscCall(PetscMalloc1(dofs->shared, &dofs->sharedIndex));
  for (int32_t i = 0; i < dofs->owned; i++)
    for (PetscInt copy = 0; copy < copies[i]; copy++) dofs->sharedIndex[next++] = i;
  PetscCall(PetscSFDestroy(&ownersToGhosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsCreate(MPI_Comm comm, PetscInt owned, PetscInt ghosts, const PetscSFNode remote[], SumFacDofs *result)
{
  enum {
    OWNED,
    GHOSTS,
    OVERFULL_RANKS,
    SUMS
  };
  PetscInt64 mine[SUMS] = {[OWNED] = owned, [GHOSTS] = ghosts};
  PetscInt64 sum[SUMS];
  PetscInt64 end = 0; /* of this rank's nodes in the global numbering */
  SumFacDofs dofs;

  PetscFunctionBegin;
  if (mine[OWNED] + mine[GHOSTS] > INT32_MAX) mine[OVERFULL_RANKS] = 1;
  PetscCallMPI(MPI_Allreduce(mine, sum, SUMS, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Scan(&mine[OWNED], &end, 1, MPIU_INT64, MPI_SUM, comm));
  PetscCheck(sum[OWNED] <= PETSC_MAX_INT, comm, PETSC_ERR_SUP,
             "%" PetscInt64_FMT " unknowns are more than PetscInt holds: use a PETSc with 64-bit indices", sum[OWNED]);
  PetscCheck(sum[OVERFULL_RANKS] == 0, comm, PETSC_ERR_SUP, "A rank has more unknowns than its 32-bit indices hold: refine less, or use more ranks");

  PetscCall(PetscNew(&dofs));
  *dofs = (struct _n_SumFacDofs){.refs      = 1,
                                 .skeleton  = (int32_t)owned,
                                 .owned     = (int32_t)owned,
                                 .ghosts    = (int32_t)ghosts,
                                 .first     = (PetscInt)(end - owned),
                                 .total     = (PetscInt)sum[OWNED],
                                 .blockSize = 1};
  PetscCall(PetscCommDuplicate(comm, &dofs->comm, NULL));
  if (sum[GHOSTS] > 0) PetscCall(CreateExchange(dofs, remote));
  *result = dofs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsDestroy(SumFacDofs *handle)
{
  SumFacDofs dofs = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!dofs || --dofs->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFDestroy(&dofs->sf));
  PetscCall(PetscFree(dofs->sharedIndex));
  PetscCall(PetscFree(dofs->tag));
  PetscCall(PetscFree(dofs->order));
  PetscCall(PetscCommDestroy(&dofs->comm));
  PetscCall(PetscFree(dofs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsCreateNodeSF(SumFacDofs dofs, PetscSF *sf)
{
  PetscMPIInt  rank;
  PetscSFNode *shared, *owner;
  PetscInt    *leaf;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(dofs->comm, &rank));
  PetscCall(PetscMalloc1(dofs->shared, &shared));
  PetscCall(PetscMalloc1(dofs->ghosts, &owner));
  PetscCall(PetscMalloc1(dofs->ghosts, &leaf));
  for (int32_t s = 0; s < dofs->shared; s++) shared[s] = (PetscSFNode){.rank = rank, .index = dofs->sharedIndex[s]};
  for (int32_t g = 0; g < dofs->ghosts; g++) leaf[g] = dofs->owned + g;
  if (dofs->sf) {
    PetscCall(PetscSFBcastBegin(dofs->sf, MPIU_2INT, shared, owner, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(dofs->sf, MPIU_2INT, shared, owner, MPI_REPLACE));
  }
  PetscCall(PetscFree(shared));
  PetscCall(PetscSFCreate(dofs->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, SumFacDofsLocalSize(dofs), dofs->ghosts, leaf, PETSC_OWN_POINTER, owner, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsUpdateGhosts(SumFacDofs dofs, MPI_Datatype unit, void *local)
{
  PetscMPIInt unitSize;
  size_t      bytes;
  char       *sent;
  void       *ghosts = NULL;

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_size(unit, &unitSize));
  bytes = (size_t)unitSize;
  PetscCall(PetscMalloc(bytes * dofs->shared, &sent));
  for (int32_t s = 0; s < dofs->shared; s++) memcpy(sent + bytes * s, SumFacAdvance(local, bytes * dofs->sharedIndex[s]), bytes);
  if (dofs->ghosts > 0) ghosts = SumFacAdvance(local, bytes * dofs->owned);
  PetscCall(PetscSFBcastBegin(dofs->sf, unit, sent, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(dofs->sf, unit, sent, ghosts, MPI_REPLACE));
  PetscCall(PetscFree(sent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsAddGhosts(SumFacDofs dofs, double local[])
{
  double *received;
  double *ghosts = NULL;

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  if (dofs->ghosts > 0) ghosts = local + dofs->owned;
  PetscCall(PetscMalloc1(dofs->shared, &received));
  PetscCall(PetscSFReduceBegin(dofs->sf, MPI_DOUBLE, ghosts, received, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(dofs->sf, MPI_DOUBLE, ghosts, received, MPI_REPLACE));
  for (int32_t s = 0; s < dofs->shared; s++) local[dofs->sharedIndex[s]] += received[s];
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsGlobalIndices(SumFacDofs dofs, bool inVecOrder, PetscInt *result[])
{
  const int32_t count   = SumFacDofsLocalSize(dofs);
  const bool    reorder = inVecOrder && dofs->order;
  PetscInt     *global;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &global));
  for (int32_t i = 0; i < dofs->owned; i++) global[i] = dofs->first + (reorder ? dofs->order[i] : i);
  for (int32_t i = dofs->owned; i < count; i++) global[i] = -1;
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPIU_INT, global));
  *result = global;
  PetscFunctionReturn(PETSC_SUCCESS);
}
