/*
  The cells of one rank, grouped into patches, and their shape. A mesh knows no fields, and not which kind of DM it came from.
  Any number of spaces can live on it. Its patches never change.
*/
#pragma once

#include "sys/sys.h"

enum {
  SUMFAC_MAX_DEPTH = 6
};

/* A cube of cells. Cells are numbered patch by patch, and lexicographically inside a patch. */
typedef struct {
  int      depth;   /* it has 2^depth cells a side */
  uint32_t hanging; /* the hanging code of a lone cell; see kernel/batch.h */
  PetscInt firstCell;
} SumFacPatch;

typedef struct _n_SumFacMesh *SumFacMesh;

/* Where the cells of a mesh lie in space. None of its functions communicates. */
typedef struct {
  SumFacRule nodes;            /* of the polynomials that shape the cells */
  bool       uniformPatches;   /* if one cell of a patch is affine, all its cells are translates of that one */
  bool       mapsHalvedMeshes; /* getCellMap() also takes the meshes of SumFacMeshGetHalved() */
  /* The map may point into `room`, which holds the coordinates of one polynomial. */
  PetscErrorCode (*getCellMap)(void *ctx, SumFacMesh mesh, PetscInt cell, double room[], SumFacCellMap *map);
  /* Optional: raises the error for a cell whose determinant is not positive at x. */
  PetscErrorCode (*refuseCell)(void *ctx, SumFacMesh mesh, PetscInt cell, const double x[]);
  PetscErrorCode (*destroy)(void *ctx); /* optional */
  void *ctx;
} SumFacMapping;

struct _n_SumFacMesh {
  PetscInt             refs;
  MPI_Comm             comm;
  int                  dim;
  PetscInt             patches, cells;
  SumFacPatch         *patch;
  int                  greatestDepth; /* on this rank */
  int                  halvings;      /* how often the patches are to be halved; the same on all ranks */
  int                  foundHalvings; /* the last so many of those undo no refinement, but join blocks that were found in the mesh */
  SumFacMesh           halved;        /* once it has been asked for */
  SumFacMapping        mapping;       /* a halved mesh may have none */
  const SumFacKernels *kernels;       /* that evaluate its geometry */

  /* The maps of the last batch of cells. The cell's interior and each of its faces ask for them in turn. */
  struct {
    PetscInt      firstCell;
    int           cells;
    SumFacCellMap map[SUMFAC_MAX_LANES];
    double       *room;
  } recent;
};

/* Collective. Only `depth` and `hanging` of the patches are read. */
PetscErrorCode SumFacMeshCreate(MPI_Comm comm, int dim, PetscInt patches, const SumFacPatch patch[], int halvings, SumFacMesh *mesh);
PetscErrorCode SumFacMeshDestroy(SumFacMesh *mesh);

/* Takes over the mapping's context. A mesh that moves gets a new mapping. */
PetscErrorCode SumFacMeshSetMapping(SumFacMesh mesh, const SumFacMapping *mapping);

/* Collective. The same patches with half as many cells a side; lone cells stay. The result belongs to `mesh`, whose `halvings` must be positive. */
PetscErrorCode SumFacMeshGetHalved(SumFacMesh mesh, SumFacMesh *halved);

/* Collective. Says how many cells lie in patches of each size. */
PetscErrorCode SumFacMeshView(SumFacMesh mesh, PetscViewer viewer);

/* The patch that holds a cell. */
PetscInt SumFacMeshFindPatch(SumFacMesh mesh, PetscInt cell);

/* Makes `recent` the batch of consecutive cells that holds this one. */
PetscErrorCode SumFacMeshLoadCellMaps(SumFacMesh mesh, PetscInt cell);

/* Larger patches have less surface, but a batch of them must stay in cache. It is the same on every machine, as stored vectors depend on it. */
int SumFacBestPatchDepth(int dim, int degree);

static inline SumFacMesh SumFacMeshReference(SumFacMesh mesh)
{
  mesh->refs++;
  return mesh;
}

static inline int SumFacPatchCells(SumFacMesh mesh, PetscInt patch)
{
  return 1 << (mesh->dim * mesh->patch[patch].depth);
}

/* In the mesh of half the depth: the cell of a patch that holds this one, and a bit for each direction in which this is its upper half. */
static inline int SumFacParentInPatch(int dim, int depth, int cell, int *child)
{
  int place[3], parent = 0;

  SumFacDigits(dim, 1 << depth, cell, place);
  *child = 0;
  for (int d = 0; d < dim; d++) {
    parent |= (place[d] / 2) << (d * (depth - 1));
    *child |= (place[d] % 2) << d;
  }
  return parent;
}
