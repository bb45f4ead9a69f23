/*
  A chunk with the same number of bytes for each cell of a forest. In a file the cells go tree by tree, and within a tree along the
  Morton curve, however a mesh numbers and partitions them. The arrays here are in the order of the mesh. Both functions are collective.
*/
#pragma once

#include "dm/hexforest/mesh.h"

PetscErrorCode HexWriteCellData(PetscViewer viewer, HexMesh mesh, size_t bytesPerCell, const void *data);
PetscErrorCode HexReadCellData(PetscViewer viewer, HexMesh mesh, size_t bytesPerCell, void *data);

/* A file's cells are cut into one slice for each rank. This is the first of a rank's, and the end of those of the rank before. */
static inline int64_t HexSliceStart(int64_t cells, PetscMPIInt ranks, PetscMPIInt rank)
{
  return PetscMin(cells, (cells / ranks + 1) * rank);
}
