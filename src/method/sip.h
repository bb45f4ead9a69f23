/* Symmetric interior penalty elements on a forest. */
#pragma once

#include "method/method.h"

extern const HexMethod HexInteriorPenalty;

/* Collective. The load on any discontinuous space of the forest. */
PetscErrorCode HexLoadInteriorPenalty(SumFacSpace space, const HexProblem *problem, double b[]);
