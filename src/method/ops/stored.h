/* Records of the layout of stored vectors. `dm` is the forest of the vector, or NULL if it has lost that. All functions are collective. */
#pragma once

#include "method/method.h"

/* The layout of a vector. It is NULL if the vector has lost its forest, or if that has changed its matrix type since. */
PetscErrorCode HexFindLayout(DM dm, Vec x, HexLayout **layout);

/* Adds the record to a binary or HDF5 viewer that has just stored x, which is in the stored order. */
PetscErrorCode HexWriteLayoutRecord(DM dm, HexLayout *layout, Vec x, PetscViewer viewer);

/* Calls VecLoad() on a vector in the stored order, and fails if the record names another layout. x may have changed by then. */
PetscErrorCode HexLoadAndCheckLayout(DM dm, HexLayout *layout, Vec x, PetscViewer viewer);
