/*
  Moves entries between the global and local vectors of a forest.

  A global vector holds the owned dofs, and a local one the owned, then the ghost, then the fixed dofs. As in DMPlex, an exchange
  with a global vector leaves the fixed dofs alone, and the modes for boundary values move nothing else.
*/
#include "method/ops/exchange.h"
#include "method/ops/layout.h"
#include <petsc/private/dmimpl.h>

static bool ModeAdds(InsertMode mode)
{
  return mode == ADD_VALUES || mode == ADD_BC_VALUES;
}

static bool ModeMovesFixedAlone(InsertMode mode)
{
  return mode == INSERT_BC_VALUES || mode == ADD_BC_VALUES;
}

/* Copies the source into a new array of all local dofs. The source and the target of an exchange may be the same vector. */
static PetscErrorCode ReadSource(DM dm, Vec source, InsertMode mode, SumFacDofs *dofs, PetscScalar *values[])
{
  const PetscScalar *entries;
  HexState          *state;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCheck(mode == INSERT_VALUES || ModeAdds(mode) || ModeMovesFixedAlone(mode), PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST has no such mode of exchange: use INSERT_VALUES or ADD_VALUES");
  PetscCall(HexGetLayout(dm, &state));
  *dofs = state->layout.dofs;
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(*dofs), values));
  PetscCall(VecGetLocalSize(source, &size));
  PetscCall(VecGetArrayRead(source, &entries));
  PetscCall(PetscArraycpy(*values, entries, size));
  PetscCall(VecRestoreArrayRead(source, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts or adds those values before `end` that the mode moves. */
static PetscErrorCode WriteTarget(SumFacDofs dofs, const PetscScalar values[], int32_t end, InsertMode mode, Vec target)
{
  const int32_t first = ModeMovesFixedAlone(mode) ? dofs->owned + dofs->ghosts : 0;
  PetscScalar  *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArray(target, &entries));
  if (ModeAdds(mode)) {
    for (int32_t i = first; i < end; i++) entries[i] += values[i];
  } else {
    for (int32_t i = first; i < end; i++) entries[i] = values[i];
  }
  PetscCall(VecRestoreArray(target, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMGlobalToLocalBegin_HexForest(DM dm, Vec global, InsertMode mode, Vec local)
{
  SumFacDofs   dofs;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, global));
  PetscCall(HexCheckLocalVector(dm, local));
  PetscCall(ReadSource(dm, global, mode, &dofs, &values));
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, values));
  PetscCall(WriteTarget(dofs, values, dofs->owned + dofs->ghosts, mode, local));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMLocalToGlobalBegin_HexForest(DM dm, Vec local, InsertMode mode, Vec global)
{
  SumFacDofs   dofs;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(HexCheckLocalVector(dm, local));
  PetscCall(HexCheckVector(dm, global));
  PetscCall(ReadSource(dm, local, mode, &dofs, &values));
  if (ModeAdds(mode)) PetscCall(SumFacDofsAddGhosts(dofs, values));
  PetscCall(WriteTarget(dofs, values, dofs->owned, mode, global));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMLocalToLocalBegin_HexForest(DM dm, Vec from, InsertMode mode, Vec to)
{
  SumFacDofs   dofs;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(HexCheckLocalVector(dm, from));
  PetscCall(HexCheckLocalVector(dm, to));
  PetscCall(ReadSource(dm, from, mode, &dofs, &values));
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, values));
  PetscCall(WriteTarget(dofs, values, SumFacDofsLocalSize(dofs), mode, to));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each exchange is complete once it has begun. */
static PetscErrorCode DMExchangeEnd_HexForest(PETSC_UNUSED DM dm, PETSC_UNUSED Vec from, PETSC_UNUSED InsertMode mode, PETSC_UNUSED Vec to)
{
  return PETSC_SUCCESS;
}

void HexSetExchangeOps(DM dm)
{
  dm->ops->globaltolocalbegin = DMGlobalToLocalBegin_HexForest;
  dm->ops->globaltolocalend   = DMExchangeEnd_HexForest;
  dm->ops->localtoglobalbegin = DMLocalToGlobalBegin_HexForest;
  dm->ops->localtoglobalend   = DMExchangeEnd_HexForest;
  dm->ops->localtolocalbegin  = DMLocalToLocalBegin_HexForest;
  dm->ops->localtolocalend    = DMExchangeEnd_HexForest;
}
