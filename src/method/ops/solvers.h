/* What a KSP with KSPSetDM() gets from a forest unless the user says otherwise: the operator of its problem, kept up with the coefficients. */
#pragma once

#include "method/method.h"

/* Gives a new DM the hook that hands its problem to a coarsened DM, and starts the list of KSPs. */
PetscErrorCode HexAddSolverHooks(DM dm);

/* For DMCreateMatrix(), which KSPSetUp() calls before any callback: gives the DM its default callbacks if a KSP may need them. */
PetscErrorCode HexPrepareSolvers(DM dm);
