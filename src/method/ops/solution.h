/* The solution that a global vector of a forest stands for. */
#pragma once

#include "method/method.h"

/* Collective. Checks the vector, and creates the field, which has the Dirichlet values too. */
PetscErrorCode HexFieldFromVec(DM dm, Vec x, HexField *field);
