/* Points in space on a forest. */
#pragma once

#include <petscdm.h>

PetscErrorCode DMLocatePoints_HexForest(DM dm, Vec points, DMPointLocationType type, PetscSF cells);
