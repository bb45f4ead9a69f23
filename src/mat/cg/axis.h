/* What the diagonal of the continuous Galerkin operator needs at the axis of a sector. */
#pragma once

#include "physics/coefficients.h"

/* Adds the entries between two nodes of one cell that are the same unknown, in all patches of several cells. `local` has the ghosts too. */
PetscErrorCode SumFacCGAddAxisToDiagonal(SumFacCoefficients coefficients, double local[]);
