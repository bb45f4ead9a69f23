/* The constructor of the type DMHEXFOREST. */
#pragma once

#include <petscdm.h>

PetscErrorCode DMCreate_HexForest(DM dm);
