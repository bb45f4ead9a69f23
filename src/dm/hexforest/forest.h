/* What a DMHEXFOREST knows of its mesh: the user's settings, and after the set-up the mesh itself. */
#pragma once

#include "dm/hexforest/inflate.h"
#include "dm/hexforest/mesh.h"
#include <petscdmforest.h>

enum {
  HEX_LEAST_BYTES_PER_NODE = 60 /* that any solve needs */
};

/* What DMLoad() leaves for the set-up, beside the pending base mesh. */
typedef struct {
  bool        isPending;
  bool        wasMapped; /* by a function of the user's, who must set it again */
  HexInflated cells;
} HexLoaded;

/* A DM shares this with its clones. */
typedef struct {
  PetscInt         degree;
  DMHexForestShape shape;
  HexBox           box;
  PetscBool        reorder;       /* whether the set-up may reorder the trees */
  HexBase          pendingBase;   /* a base mesh that waits for the set-up, such as one from a file */
  HexLoaded        loaded;        /* the cells of a checkpoint, which wait likewise */
  int64_t          meshId;        /* by which a checkpoint names the mesh; 0 until one is written or read */
  HexMesh          mesh;          /* NULL before the set-up */
  PetscBool        changed;       /* whether adapting gave other cells than the source has */
  Vec              coordinates;   /* the local ones */
  PetscInt         neighborRanks; /* the length of neighborRank */
  PetscMPIInt     *neighborRank;  /* NULL until DMGetNeighbors() asks */
} HexForest;

/* The forest calls these two to import a base mesh. They are passed in, as it knows no formats itself. */
typedef PetscErrorCode HexImportPlexFn(MPI_Comm comm, DM plex, const char source[], HexBase *base);
typedef PetscErrorCode HexReadFileFn(DM dm, const char filename[]);

/* Gives a new DMFOREST its HexForest, with the default settings. */
PetscErrorCode HexCreateForest(DM dm);

/* Refuses a DM of another type. */
PetscErrorCode HexGetForest(DM dm, HexForest **forest);

/* Also refuses a forest that has its mesh, with a message that names the `setting`. */
PetscErrorCode HexGetUnbuiltForest(DM dm, const char setting[], HexForest **forest);

/* Replaces any earlier choice of a base mesh. It takes the base over. */
PetscErrorCode HexSetPendingBase(DM dm, HexBase base);

/* Destroys the pending base mesh, and the cells of a checkpoint with it. */
PetscErrorCode HexDropPendingBase(HexForest *forest);

/* Collective. */
PetscErrorCode HexCheckBox(DM dm, const HexBox *box);
PetscErrorCode HexBaseCreateShape(MPI_Comm comm, int dim, DMHexForestShape shape, const HexBox *box, HexBase *base);

static inline HexBox HexDefaultBox(void)
{
  return (HexBox){.faces = {1, 1, 1}, .lower = {-1, -1, -1}, .upper = {1, 1, 1}};
}

/* Collective. Refuses a `setting` whose numbers differ between the ranks. PetscValidLogicalCollective...() does so in a debug build only. */
PetscErrorCode HexCheckSameOnAllRanks(DM dm, const char setting[], size_t count, const double numbers[]);

/* For a forest that has neither a mesh nor a source. A loaded one reads only what its checkpoint leaves open. */
PetscErrorCode HexSetMeshFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, HexReadFileFn *readFile);

/* Builds the mesh, unless a clone has done so, and sets the coordinates up. */
PetscErrorCode HexSetUpForest(DM dm, HexImportPlexFn *importPlex);

PetscErrorCode HexViewForestASCII(DM dm, PetscViewer viewer);

/* Collective. Refuses a mesh whose greatest refinement or number of cells would not fit. */
PetscErrorCode HexCheckRefinement(DM dm, HexBase base, PetscInt refinement, double cells);
PetscErrorCode HexCheckUniformRefinement(DM dm, HexBase base, PetscInt refinement);

/* Whether the user has changed the coordinates on this rank. */
PetscErrorCode HexCoordinatesWereMoved(DM dm, bool *moved);
