/*
  The ranks get runs of the trees, so a base mesh whose cells were given in no good order is reordered before its first mesh is built.
  Users and files know a tree by its given number only: see HexGivenOfTree().
*/
#pragma once

#include "dm/hexforest/inflate.h"

/*
  Collective, on a base that has no mesh yet. It leaves the order alone where another would gain little.
  The octree of `cells`, which may be NULL, is replaced by one with the same cells.
*/
PetscErrorCode HexReorderBase(DM dm, HexBase base, HexInflated *cells);

/* Collective. The leaves of an octree on another base, in which tree t has the number treeInBase[t]. */
PetscErrorCode HexCopyOctreeToBase(Octree *octree, const int32_t treeInBase[], HexBase base, Octree **copy);
