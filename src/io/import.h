/* Converts a list of cells to the base mesh of a forest, and back. */
#pragma once

#include "io/celllist.h"

/* Collective. Every rank passes the same list, which is destroyed, even on failure. Cells of either handedness are taken. */
PetscErrorCode HexBaseCreateFromList(MPI_Comm comm, HexCellList *list, HexBase *base);

/* For a base that came from a list, as its `vertex` shows: a list that gives the same trees again, in their given order. */
PetscErrorCode HexBaseGetList(HexBase base, HexCellList *list);
