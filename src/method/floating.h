/* A piece of the mesh floats if no Dirichlet boundary, Robin wall or reaction holds it. The constants on it are then null vectors. */
#pragma once

#include "method/form.h"

/* Collective. Which pieces float, on all ranks alike; free it with PetscFree(). Without `mass`, the form has neither a reaction nor a shift. */
PetscErrorCode HexFindFloatingPieces(const HexForm *form, bool mass, bool *floats[]);

/*
  Collective. The uniform source that balances the problem on each piece, for the methods that recover the inside of a cell from the source.
  `space` is that of the solution. The result is NULL if no piece floats; free it with PetscFree().
*/
PetscErrorCode HexComputeBalancingSource(const HexProblem *problem, SumFacSpace space, double *byPiece[]);
