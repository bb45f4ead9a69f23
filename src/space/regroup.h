/* A continuous space on lone cells, once more on the blocks that those cells form. */
#pragma once

#include "space/space.h"

/*
  Collective. `lone` must have only patches of one cell, each the whole of its polynomial and without hanging nodes. The result has the
  same unknowns, with the order of `lone` as that of its vectors. It is NULL if the mesh is too small for that to pay.
*/
PetscErrorCode SumFacSpaceRegroup(SumFacSpace lone, SumFacSpace *regrouped);

/* If the mesh is that of a regrouped space, replaces it and one of its cells by those of the space that it was made from. */
void SumFacMeshUndoRegrouping(SumFacMesh *mesh, PetscInt *cell);

/* The number that a face of a cell has in that mesh, where the cell is not turned. */
int SumFacMeshUnturnFace(SumFacMesh mesh, PetscInt cell, int face);
