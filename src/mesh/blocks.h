/* Finds the patches of any conforming mesh from its connectivity. A block is a cube of cells, and each largest block becomes a patch. */
#pragma once

#include "mesh/cubes.h"
#include "mesh/mesh.h"

typedef struct {
  PetscInt          patches;
  SumFacPatch      *patch;
  SumFacTurnedCube *cell;        /* for each cell of the patches: which of the given cells it is, and how that is turned */
  int               leastDepth;  /* of all patches */
  int               refinements; /* the depth up to which the given order was that of uniform refinement */
} SumFacBlocks;

/*
  Any non-negative numbers may name the vertices of the cells, which are overwritten. `isShared` says by those numbers which vertices
  other ranks have too, and may be NULL. It does not communicate.
*/
PetscErrorCode SumFacFindBlocks(int dim, int32_t cells, SumFacCube cell[], const bool isShared[], int greatestDepth, bool mayTurn,
                                SumFacBlocks *blocks);

/* The same on a whole mesh, for a caller that orders the patches itself. It saves listing neighbours close to each other. */
PetscErrorCode SumFacFindUnsortedBlocks(int dim, int32_t cells, SumFacCube cell[], int greatestDepth, SumFacBlocks *blocks);

PetscErrorCode SumFacBlocksReset(SumFacBlocks *blocks);
