/* A vector that is far from any constant. Its product with an operator shows the size of that operator. */
#pragma once

#include "sys/sys.h"

static inline PetscErrorCode HexSetRough(Vec x)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = cos(2.0 * (double)i);
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
