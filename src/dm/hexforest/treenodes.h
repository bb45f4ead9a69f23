/* Finds the nodes that the leaves of a mesh share, if each leaf is a whole tree. */
#pragma once

#include "dm/hexforest/mesh.h"

/* Whether the links of the base mesh say all about the nodes of this mesh. p4est is slow to find them between trees. */
static inline bool HexMeshHasTreesAsLeaves(HexMesh mesh, int side)
{
  const int64_t mostPlaces = (mesh->totalLeaves / mesh->ranks + 1) * SumFacPower(side, mesh->base->dim); /* on one rank */

  return mesh->refinements[1] == 0 && mesh->base->linkArrays.trees > 0 && mostPlaces <= INT32_MAX;
}

/*
  Collective. A leaf has `side` nodes a side. `ofLeaf` is [leaf][node, lexicographic], and names each node by its first place in that
  array. Free it with SumFacFree(). The PetscSF leads from the ghosts to their owners, which are the same ranks as in p4est.
*/
PetscErrorCode HexMeshNumberTreeNodes(HexMesh mesh, int side, int32_t *ofLeaf[], PetscSF *sf);
