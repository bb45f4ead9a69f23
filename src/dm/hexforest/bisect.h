/* An order of the trees of a base mesh in which each rank's run of them has a short border, and holds whole blocks. */
#pragma once

#include "dm/hexforest/base.h"

/* For a base that came from a list of cells. It lists all trees in `order`, and does not communicate. */
PetscErrorCode HexBisectTrees(HexBase base, PetscMPIInt ranks, int32_t order[]);

/* The faces between ranks, if each gets an equal run of the trees. `place` is that of each tree in the order, or NULL for its own number. */
int64_t HexCountCutFaces(HexBase base, PetscMPIInt ranks, const int32_t place[]);
