/* The vectors of a forest, as its matrices hand them out. */
#pragma once

#include "method/method.h"

/* Gives a matrix of the DM its local-to-global mapping, and vectors that are stored and loaded like the DM's own. */
PetscErrorCode HexSetMatrixLayout(DM dm, Mat A);
