/* What the cells of a continuous space tell about its matrices, before any entry is computed. */
#pragma once

#include "pc/dissection.h"
#include "space/space.h"
#include <petscmat.h>

/* Collective. Gives every rank the cells of all. The mesh of the space is `mapped`, which has a geometry, or comes from halving it. */
PetscErrorCode SumFacGatherCellRows(SumFacSpace space, SumFacMesh mapped, SumFacCellRows *cells);
PetscErrorCode SumFacCellRowsReset(SumFacCellRows *cells);

/* Collective. An empty MATAIJ in the order of the space, with room for all couplings within cells. That takes no dry run of the assembly. */
PetscErrorCode SumFacSpaceCreateMatrix(SumFacSpace space, Mat *matrix);
