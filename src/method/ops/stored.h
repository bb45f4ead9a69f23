/* Records of the layout of stored vectors. In both functions, `dm` is the forest of the vector, or NULL if it has lost that. */
#pragma once

#include "method/method.h"

/* Collective. Adds the record to a binary or HDF5 viewer that has just stored the vector. Other viewers get none. */
PetscErrorCode HexWriteLayoutRecord(DM dm, Vec x, PetscViewer viewer);

/* Collective. Calls VecLoad(), and fails if the record names another layout. x may have changed by then. */
PetscErrorCode HexLoadAndCheckLayout(DM dm, Vec x, PetscViewer viewer);
