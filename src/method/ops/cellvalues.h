/* A solution cell by cell: an array [cell][node], with the nodes of each cell in lexicographic order and hanging nodes interpolated. */
#pragma once

#include "method/method.h"

/* Free the values with PetscFree(). It does not communicate. */
PetscErrorCode HexFieldGetCells(const HexField *field, double *values[]);

/* Collective. Sets a global vector of the forest. A node that several cells share takes its value from one of them. */
PetscErrorCode HexVecSetCells(DM dm, const double values[], Vec x);

/* Collective. Sets a field, which must be zero, from such values. */
PetscErrorCode HexFieldSetCells(const double values[], HexField *field);
