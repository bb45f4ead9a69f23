/* Which entries of a local vector other ranks have too. */
#pragma once

#include <petscdm.h>
#include <stdbool.h>

/* Collective. Constrained entries count as well. Free the result with PetscFree(). */
PetscErrorCode PlexFindSharedPlaces(DM dm, bool *isShared[]);
