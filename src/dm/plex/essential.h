/* Dirichlet values for the drop-in. */
#pragma once

#include "sys/sys.h"
#include <petscdm.h>

/* Collective. Lets DMPlexInsertBoundaryValues() on this DM, and its twin for the time derivative, use the PlexMesh where they can. */
PetscErrorCode PlexHookEssentialValues(DM dm);
