/* Seeded meshes that are the same on any number of ranks. */
#pragma once

#include "check.h"

/*
  A forest from the options in use, set up but without boundary conditions. Its base mesh fills (-1, 1)^d with 3 x 2 (x 2) cells, each
  in a random orientation and with the label 1 or 2; the boundary ids are those of a box. Then come rounds of RefineRandomly().
*/
PetscErrorCode CreateRandomForest(MPI_Comm comm, uint64_t seed, bool moveVertices, int refinements, DM *dm);

/* Replaces a forest by one in which about this fraction of the cells is refined, and always the first. */
PetscErrorCode RefineRandomly(DM *dm, uint64_t seed, double fraction);

/* Replaces a forest by the adapted one, if the label changes it, and destroys the label. */
PetscErrorCode AdaptForest(DM *dm, DMLabel *label);

/* Some cells of a grid on (-1, 1)^d. A seed of 0 leaves the cells unturned, or the vertices in their places. */
typedef struct {
  int      cells[3];
  uint64_t turn, move;
  uint64_t omit;    /* a bit for each of the first 64 cells, x fastest */
  bool     mirrors; /* whether turning may change the handedness */
} Grid;

/* Faces around omitted cells have no id. */
PetscErrorCode CreateGridPlex(int dim, const Grid *grid, DM *plex);
PetscErrorCode CreateGridForest(MPI_Comm comm, const Grid *grid, DM *dm);

/* A forest from the options in use on a base DM, which it destroys. */
PetscErrorCode CreateForestOnPlex(MPI_Comm comm, DM *plex, DM *dm);
