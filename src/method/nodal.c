/* Copies between a vector and a field, for the methods whose unknowns are the nodes of their space. */
#include "method/method.h"

PetscErrorCode HexToField_Nodal(DM dm, const double x[], HexField *field)
{
  const SumFacDofs dofs = field->space->dofs;
  HexState        *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(PetscArraycpy(field->local, x, dofs->owned));
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, field->local));
  SumFacCallAgreed(dofs->comm, HexFieldSetDirichlet(field, &state->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFromField_Nodal(PETSC_UNUSED DM dm, const HexField *field, double x[])
{
  PetscFunctionBegin;
  PetscCall(PetscArraycpy(x, field->local, field->space->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}
