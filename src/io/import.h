/* Converts a list of cells to the base mesh of a forest. */
#pragma once

#include "io/celllist.h"

/* Collective. Every rank passes the same list, which is destroyed, even on failure. Cells of either handedness are taken. */
PetscErrorCode HexBaseCreateFromList(MPI_Comm comm, HexCellList *list, HexBase *base);
