/* What a KSP with KSPSetDM() gets from a forest unless the user says otherwise: the operator of its problem, kept up with the coefficients. */
#pragma once

#include "method/method.h"

/* For a new DM. */
PetscErrorCode HexAddSolverHooks(DM dm);

/* For DMCreateMatrix(), which KSPSetUp() calls before any callback: gives the DM its default callbacks if a KSP may need them. */
PetscErrorCode HexPrepareSolvers(DM dm);
