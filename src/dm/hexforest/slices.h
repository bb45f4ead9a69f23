/* All cells of a forest in one row, tree by tree and within a tree along the Morton curve. The row is cut into one slice for each rank. */
#pragma once

#include "dm/hexforest/base.h"

/* The first cell of a rank's slice, and the end of those of the rank before. */
static inline int64_t HexSliceStart(int64_t cells, PetscMPIInt ranks, PetscMPIInt rank)
{
  return PetscMin(cells, (cells / ranks + 1) * rank);
}

/*
  Collective. The roots are the `slice` cells of this rank's slice. The leaves are the cells of its leaves of this depth, numbered as in
  mesh.h. Tree t is number treeInRow[t] in the row, or t if that is NULL.
*/
PetscErrorCode HexCreateSliceSF(MPI_Comm comm, HexBase base, int32_t leaves, const HexCell leaf[], int depth, const int32_t treeInRow[],
                                PetscInt *slice, PetscSF *sf);
