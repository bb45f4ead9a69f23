/* The cells of a forest from nothing but the refinement of each, tree by tree and along the Morton curve. */
#pragma once

#include "dm/hexforest/base.h"

/* The cells of a mesh that is yet to be built. */
typedef struct {
  Octree *octree;     /* NULL if the mesh is uniform */
  int     refinement; /* of a uniform one */
} HexInflated;

/*
  Collective. Each rank gives a run of the cells, which may be empty. `valid` is false, and there is no octree, unless they fill each tree
  exactly and keep the 2:1 balance. p4est would abort on such cells.
*/
PetscErrorCode HexInflateCells(HexBase base, int32_t cells, const uint8_t refinement[], HexInflated *inflated, bool *valid);
