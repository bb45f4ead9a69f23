/* The share of the load that comes from Dirichlet values which change in time. */
#pragma once

#include "method/method.h"

/* Subtracts the mass matrix's columns of the fixed nodes times their rates. It overwrites the fixed nodes, and does not communicate. */
PetscErrorCode HexFieldSubtractRates(HexField *field, const HexProblem *problem);
