/* A direct solve on the cut cells of a level: those that a large jump of the coefficient runs through. */
#pragma once

#include "pc/coarse.h"
#include "pc/level.h"

typedef struct {
  PetscInt     count;     /* of the nodes that are solved for, on this rank */
  PetscInt     total;     /* on all ranks; 0 if there is no such solve */
  int32_t     *node;      /* their indices in the level */
  double      *values;    /* work space, one for each of them */
  double      *load;      /* the level's right-hand side, saved during the cycle */
  SumFacCoarse solver;    /* of the level's matrix on those nodes */
  bool         symmetric; /* that solver was chosen for a symmetric matrix */
} ChebGMGCutCells;

/* The level must be continuous, and in double precision. */
PetscErrorCode ChebGMGCutCellsSetUp(PC pc, const SumFacLevel *level, ChebGMGCutCells *cutCells);
PetscErrorCode ChebGMGCutCellsReset(ChebGMGCutCells *cutCells);

/* Solves on the cut cells, and replaces level->b by the residual, for the cycle to work on. */
PetscErrorCode ChebGMGCutCellsBeforeCycle(ChebGMGCutCells *cutCells, SumFacLevel *level);

/* Restores level->b, and corrects level->x so that it has no residual on the cut cells. */
PetscErrorCode ChebGMGCutCellsAfterCycle(ChebGMGCutCells *cutCells, SumFacLevel *level);
