/* Dirichlet values for the drop-in. */
#pragma once

#include "sys/sys.h"
#include <petscdm.h>

/* Lets DMPlexInsertBoundaryValues() on this DM, and its twin for the time derivative, use the PlexMesh wherever that gives the same values. */
PetscErrorCode PlexHookEssentialValues(DM dm);
