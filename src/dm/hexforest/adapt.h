/* The mesh of a forest that is adapted from another. */
#pragma once

#include "dm/hexforest/forest.h"

/* Collective. Builds the mesh of a DM that DMForestTemplate() made from `source`, and releases the DM's reference to `source`. */
PetscErrorCode HexAdaptMesh(DM dm, DM source);
