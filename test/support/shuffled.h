/* Forests on grids whose cells are given in a random order, and are enough to be reordered. */
#pragma once

#include "io/celllist.h"
#include "meshes.h"

typedef struct {
  int      dim;
  int      refinement;
  int      adaptations;
  uint64_t seed; /* not 0 */
} ShuffledMesh;

extern const Grid shuffledGrids[]; /* by dimension */

/* The cells are turned and the vertices moved. Each cell is labelled with its place in the list. */
PetscErrorCode ListShuffledCells(const ShuffledMesh *mesh, HexCellList *list);

/* Both use these options from then on. The first destroys the list, and does not set the forest up. */
PetscErrorCode CreateForestOnList(HexCellList *list, const char options[], bool reorder, DM *dm);
PetscErrorCode CreateShuffledForest(const ShuffledMesh *mesh, const char options[], bool reorder, DM *dm);

PetscErrorCode CheckOrderInView(DM dm, bool isReordered);

/* A function without a symmetry of the grids. */
DMHexForestPointFn SkewField;
