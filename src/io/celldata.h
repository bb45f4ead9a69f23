/*
  A chunk with the same number of bytes for each cell of a forest. In a file the trees have their given order, and the cells of each go
  along the Morton curve, however a mesh numbers and partitions them. The arrays here are in the order of the mesh. Both functions are collective.
*/
#pragma once

#include "dm/hexforest/mesh.h"

PetscErrorCode HexWriteCellData(PetscViewer viewer, HexMesh mesh, size_t bytesPerCell, const void *data);
PetscErrorCode HexReadCellData(PetscViewer viewer, HexMesh mesh, size_t bytesPerCell, void *data);
