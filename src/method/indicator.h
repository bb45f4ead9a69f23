/* The error indicator that drives adaptive refinement. */
#pragma once

#include "method/field.h"

/* Collective. A new vector with one entry for each cell; see DMHexForestComputeIndicator(). */
PetscErrorCode HexComputeIndicator(const HexProblem *problem, const HexField *solution, Vec *indicator);
