/* Full multigrid: one pass from the coarsest mesh to the finest, which stops at the accuracy of the discretization. */
#pragma once

#include "pc/chebgmg/hierarchy.h"

/* The problem on one level, in double precision. */
typedef struct {
  SumFacSpace    space;
  SumFacTransfer transfer;   /* between this grid and the next coarser one */
  SumFacCycle    cycle;      /* from this level down */
  KSP            ksp;        /* conjugate gradients over that cycle */
  Vec            b, x;       /* NULL on the finest grid, which uses the caller's */
  Vec            lift;       /* what the Dirichlet values add to the load */
  Vec            liftChange; /* `lift` less the restricted lift of the finer grid; NULL on the finest */
  double        *fixed;      /* the Dirichlet values at the fixed nodes */
} ChebGMGGrid;

/* The grids are the first levels of the hierarchy: those that have the degree of the finest. All but the finest are continuous. */
typedef struct {
  int          grids;
  ChebGMGGrid *grid;
  PetscInt64   loads; /* how many loads the DM had computed when the lifts were taken */
} ChebGMGFull;

/* The grids are valid until the hierarchy is reset. */
PetscErrorCode ChebGMGFullSetUp(PC pc, ChebGMGHierarchy *hierarchy, ChebGMGFull *full);
PetscErrorCode ChebGMGFullReset(ChebGMGFull *full);

/* `converged` is false if the solver of any grid has failed. */
PetscErrorCode ChebGMGFullSolve(PC pc, ChebGMGFull *full, Vec b, Vec x, bool *converged);
PetscErrorCode ChebGMGFullView(const ChebGMGFull *full, PetscViewer viewer);
