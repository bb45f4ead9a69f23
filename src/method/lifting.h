/* Moves the Dirichlet values of continuous elements to the right-hand side. */
#pragma once

#include "method/field.h"
#include "method/form.h"

/*
  The lifting has the values `fixed` at the fixed nodes, and is zero at all others. Subtracts form(lifting, v) from the local nodes of
  the load, for each basis function v. It does not communicate.
*/
PetscErrorCode HexFieldSubtractLifting(HexField *load, const HexForm *form, const double fixed[]);
