/* Questions about a cube of a tree that p4est answers without a message. The cube is named like a cell, but may hold many cells. */
#pragma once

#include "dm/hexforest/mesh.h"

/* The lowest and the highest rank that have cells in the cube. */
void HexMeshGetOwners(HexMesh mesh, const HexCell *cube, PetscMPIInt owner[2]);

/* The cell that holds the lowest corner of the cube. It must be on this rank, whose number is `rank`. */
HexFound HexMeshFindOwnCell(HexMesh mesh, PetscMPIInt rank, const HexCell *cube);

/* One of the 2^dim halves of a cube, numbered like its corners. */
static inline HexCell HexCellOfChild(int dim, const HexCell *parent, int child)
{
  HexCell cell = {.tree = parent->tree, .refinement = parent->refinement + 1};

  for (int d = 0; d < dim; d++) cell.at[d] = 2 * parent->at[d] + HexCornerCoordinate(child, d);
  return cell;
}
