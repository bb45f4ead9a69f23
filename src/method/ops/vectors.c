/* Creates the global and local vectors of a forest, and the mapping between their indices. */
#include "method/ops/vectors.h"
#include "method/ops/exchange.h"
#include "method/ops/layout.h"
#include "method/ops/matview.h"
#include "method/ops/ops.h"
#include "method/ops/vecview.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/matimpl.h>

static const char stockCreateVecsName[] = "SumFacStockMatCreateVecs_C";

static PetscErrorCode CreateVector(DM dm, MPI_Comm comm, PetscInt size, PetscInt total, PetscInt blockSize, Vec *x)
{
  PetscFunctionBegin;
  if (!strcmp(dm->vectype, VECSTANDARD)) PetscCall(SumFacVecCreate(comm, size, total, blockSize, x));
  else {
    PetscCall(VecCreate(comm, x));
    PetscCall(VecSetSizes(*x, size, total));
    PetscCall(VecSetBlockSize(*x, blockSize));
    PetscCall(VecSetType(*x, dm->vectype));
  }
  PetscCall(VecSetDM(*x, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateGlobalVector_HexForest(DM dm, Vec *x)
{
  ISLocalToGlobalMapping mapping;
  HexState              *state;
  SumFacDofs             dofs;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  dofs = state->layout.dofs;
  PetscCall(CreateVector(dm, PetscObjectComm((PetscObject)dm), dofs->owned, dofs->total, dofs->blockSize, x));
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(VecSetLocalToGlobalMapping(*x, mapping));
  PetscCall(VecSetOption(*x, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE)); /* which the mapping gives for fixed nodes */
  PetscCall(HexSetVecInputOutput(NULL, *x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateLocalVector_HexForest(DM dm, Vec *x)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(CreateVector(dm, PETSC_COMM_SELF, SumFacDofsLocalSize(state->layout.dofs), PETSC_DETERMINE, 1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  All vectors and matrices of a DM share this one mapping. It cannot wait for its first use: without one,
  VecSetValuesBlockedLocal() silently takes local indices for global ones.
*/
static PetscErrorCode DMGetLocalToGlobalMapping_HexForest(DM dm)
{
  HexState *state;
  PetscInt *global, blockSize, blocks;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  blockSize = state->layout.dofs->blockSize;
  blocks    = SumFacDofsLocalSize(state->layout.dofs) / blockSize;
  PetscCall(SumFacDofsGlobalIndices(state->layout.dofs, true, &global));
  if (blockSize > 1) {
    for (PetscInt b = 0; b < blocks; b++) {
      const PetscInt first = global[b * blockSize];

      global[b] = first < 0 ? -1 : first / blockSize;
    }
    PetscCall(PetscRealloc(sizeof(*global) * blocks, &global));
  }
  PetscCall(ISLocalToGlobalMappingCreate(PetscObjectComm((PetscObject)dm), blockSize, blocks, global, PETSC_OWN_POINTER, &dm->ltogmap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vector stays without a DM, so that any forest of its size takes it. */
static PetscErrorCode AdoptVector(DM dm, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecSetOption(x, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
  PetscCall(HexSetVecInputOutput(dm, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_HexForest(Mat A, Vec *right, Vec *left)
{
  PetscErrorCode code;
  DM             dm;

  PetscFunctionBegin;
  /* Most types have no such operation and leave the work to MatCreateVecs(), so that is called with the type's own entry in place. */
  PetscCall(PetscObjectQueryFunction((PetscObject)A, stockCreateVecsName, &A->ops->getvecs));
  code            = MatCreateVecs(A, right, left);
  A->ops->getvecs = MatCreateVecs_HexForest;
  PetscCall(code);
  PetscCall(MatGetDM(A, &dm));
  if (dm && right) PetscCall(AdoptVector(dm, *right));
  if (dm && left) PetscCall(AdoptVector(dm, *left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetMatrixLayout(DM dm, Mat A)
{
  ISLocalToGlobalMapping mapping;

  PetscFunctionBegin;
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(MatSetLocalToGlobalMapping(A, mapping, mapping));
  PetscCall(HexSetMatInputOutput(dm, A));
  if (A->ops->getvecs == MatCreateVecs_HexForest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)A, stockCreateVecsName, A->ops->getvecs));
  A->ops->getvecs = MatCreateVecs_HexForest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetVectorOps(DM dm)
{
  PetscFunctionBegin;
  dm->ops->createglobalvector      = DMCreateGlobalVector_HexForest;
  dm->ops->createlocalvector       = DMCreateLocalVector_HexForest;
  dm->ops->getlocaltoglobalmapping = DMGetLocalToGlobalMapping_HexForest;
  HexSetExchangeOps(dm);
  PetscFunctionReturn(PETSC_SUCCESS);
}
