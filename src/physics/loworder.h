/* A form as a matrix that algebraic multigrid can work with. */
#pragma once

#include "physics/form.h"
#include "space/space.h"
#include <petscmat.h>

/*
  Adds the form as linear elements discretize it on the grid of the nodes, with quadrature at their vertices: 2 d + 1 entries a row if
  the coefficient is diagonal. Its spectrum follows that of the form's own matrix, whatever the degree and the shape of the cells.
  `global` has the row of `target` for each local node of the space, and is negative for a node that has none.
*/
PetscErrorCode SumFacFormAddLowOrder(SumFacSpace space, const SumFacForm *form, const PetscInt global[], Mat target);
