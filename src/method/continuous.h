/* Continuous Galerkin elements on a forest. */
#pragma once

#include "method/method.h"

extern const HexMethod HexContinuous;

/* Collective. The load on any continuous space of the forest, at the owned nodes. The Dirichlet values go to `fixed`, unless it is NULL. */
PetscErrorCode HexLoadContinuous(SumFacSpace space, const HexProblem *problem, double b[], double fixed[]);
