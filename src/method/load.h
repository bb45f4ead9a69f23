/* The part of the right-hand side that continuous and interior penalty elements share. */
#pragma once

#include "method/field.h"

/* Adds (f, v) + <g, v> to the local nodes, for the source f, the inflow g of walls.h and each basis function v. It does not communicate. */
PetscErrorCode HexFieldAddLoad(HexField *load, const HexProblem *problem);
