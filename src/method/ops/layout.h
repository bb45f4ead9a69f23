/* The layout of a forest's vectors, which its matrix type picks, and the checks that a vector has it. All of this is collective. */
#pragma once

#include "method/method.h"

/* Sets the DM up, and makes state->layout the one that its matrix type and Dirichlet boundaries call for. */
PetscErrorCode HexGetLayout(DM dm, HexState **state);

/* Refuses a global vector of another layout, and a forest whose coordinates the user has changed. */
PetscErrorCode HexCheckVector(DM dm, Vec x);

/* The same for a local vector. */
PetscErrorCode HexCheckLocalVector(DM dm, Vec x);
