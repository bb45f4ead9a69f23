/* Creates and destroys a forest's coordinates. */
#pragma once

#include "dm/hexforest/forest.h"

/* For the first DM of a forest; its clones share the vector. */
PetscErrorCode HexCreateCoordinates(DM dm, HexForest *forest);

/* For each DM, once the forest has its mesh. */
PetscErrorCode HexSetUpCoordinates(DM dm, const HexForest *forest);

/* For each DM that is destroyed, as the vector may outlive it. */
PetscErrorCode HexDetachCoordinates(DM dm);

PetscErrorCode HexSetCoordinateOps(DM dm);
