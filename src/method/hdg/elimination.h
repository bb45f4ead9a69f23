/* What the methods that eliminate unknowns cell by cell, HDG and static condensation, have in common. */
#pragma once

#include "method/form.h"

/* Their load passes through the operator of each cell, so it fits only the problem's own operator. */
static inline PetscErrorCode HexRefuseMass(DM dm, const HexForm *form)
{
  MatType type;

  PetscFunctionBegin;
  PetscCall(DMGetMatType(dm, &type));
  PetscCheck(form->stiffness == 1 && form->massShift == 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "The matrix type %s has no mass matrix and takes no shift, as its load would depend on them: use DMHexForestSetReaction()", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}
