/* What a DMHEXFOREST knows of its mesh. */
#pragma once

#include "dm/hexforest/mesh.h"
#include <petsc/private/dmforestimpl.h>

enum {
  HEX_LEAST_BYTES_PER_NODE = 60 /* that any solve needs */
};

/* What a DM shares with its clones. */
typedef struct {
  PetscInt         degree;
  DMHexForestShape shape;
  HexBox           box;
  HexBase          file;        /* from its reading to the set-up */
  HexMesh          mesh;        /* after set-up */
  PetscBool        changed;     /* whether adapting made a new mesh */
  Vec              coordinates; /* the local ones */
  PetscInt         neighborRanks;
  PetscMPIInt     *neighborRank; /* once they are asked for */
} HexForest;

/* Checks the type of the DM. */
PetscErrorCode HexGetForest(DM dm, HexForest **forest);
PetscErrorCode HexSetMeshFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, HexForest *forest);
PetscErrorCode HexSetCoordinateOps(DM dm);

/* The coordinates are made with the first DM of a forest, sized when it has a mesh, and told of each DM that goes. */
PetscErrorCode HexCreateCoordinates(DM dm, HexForest *forest);
PetscErrorCode HexSetUpCoordinates(DM dm, const HexForest *forest);
PetscErrorCode HexDetachCoordinates(DM dm, const HexForest *forest);
/* Whether the user has changed them on this rank. */
PetscErrorCode HexCoordinatesWereMoved(DM dm, bool *moved);

/* Refuses a mesh whose finest level or number of cells would not fit. */
PetscErrorCode HexCheckRefinement(DM dm, HexBase base, PetscInt level, double cells);

/* The mesh of a DM that DMForestTemplate() made from `source`. */
PetscErrorCode HexAdaptMesh(DM dm, DM source, HexForest *forest);
