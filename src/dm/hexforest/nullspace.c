/* The constants that no boundary and no reaction holds. */
#include "dm/hexforest/hexforest.h"

PetscErrorCode HexSetNullSpace(DM dm, SumFacOperator op, Mat A)
{
  MatNullSpace constants = NULL;
  HexState    *state;
  HexForest   *forest;
  bool         held = op->mass;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexGetForest(dm, &forest));
  for (PetscInt b = 0; b < forest->mesh->base->boundaries; b++) held = held || state->layout.dirichlet[b];
  if (!held) PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)dm), PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(MatSetTransposeNullSpace(A, constants));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscFunctionReturn(PETSC_SUCCESS);
}
