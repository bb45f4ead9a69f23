/* The columns and the rows of the fixed nodes of continuous elements, which their matrix lacks. */
#pragma once

#include "method/field.h"
#include "method/form.h"

/*
  The lifting has the values `fixed` at the fixed nodes, and is zero at all others. Subtracts form(lifting, v) from the local nodes of
  the load, for each basis function v. It does not communicate.
*/
PetscErrorCode HexFieldSubtractLifting(HexField *load, const HexForm *form, const double fixed[]);

/* The same with a whole field in place of the lifting, for the basis functions of the fixed nodes. It spoils the load at other nodes. */
PetscErrorCode HexFieldSubtractAtFixedNodes(HexField *load, const HexForm *form, const HexField *field);
