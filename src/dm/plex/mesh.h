/* The field of a DMPlex as a space. It is built once, and again only if the sections, the element or the regions change. */
#pragma once

#include "dm/plex/element.h"
#include "space/space.h"
#include <petscdmplex.h>
#include <petscds.h>

/* One PetscDS of the DM, and the key under which PETSc looks up its functions. */
typedef struct {
  PetscDS      ds;
  PetscFormKey key;
  bool         here; /* this rank has a part of it */
} PlexRegion;

typedef struct {
  SumFacSpace        space;
  PetscFE            fe;
  const PlexElement *element;
  const PlexRule    *rule;
  PetscInt          *cell;    /* the point of each cell of the space */
  PetscInt          *toLocal; /* the place of each of its nodes in a local vector */
  PetscInt           regions;
  PlexRegion        *region;
  uint64_t           fingerprint;
  uint64_t           coordinateState; /* a hash of what the geometry was read from */
} PlexMesh;

/* Collective. The first refuses, on all ranks, what the drop-in does not support. The mesh belongs to the DM. */
PetscErrorCode PlexCheck(DM dm);
PetscErrorCode PlexGetMesh(DM dm, PlexMesh **mesh);

/* Gives the space's mesh the present coordinates of the DM, whose local vectors must have been set up. It does not communicate. */
PetscErrorCode PlexUpdateGeometry(DM dm, PlexMesh *mesh);

/* For each of PETSc's basis functions on a cell of the space: its place in SumFacSpaceGetCellNodes(). */
void PlexGetClosurePlaces(const PlexMesh *mesh, PetscInt cell, int place[]);
/* For each of those functions: its local node. */
void PlexGetClosureNodes(const PlexMesh *mesh, PetscInt cell, int32_t index[]);

/* For the element of the first region, without communication. */
PetscErrorCode PlexGetFE(DM dm, PetscFE *fe, const PlexElement **element, const PlexRule **rule);
PetscErrorCode PlexRegionHasCell(const PlexRegion *region, PetscInt cell, bool *has);

/*
  Finds the patches that uniform refinement has left. `index` holds the nodes of each cell as [component][lexicographic node].
  Returns the largest level, up to `limit`, at which all cells lie in patches, and the position of each cell in its patch.
*/
PetscErrorCode PlexFindPatches(const PlexElement *element, PetscInt cells, const int32_t index[], int limit, int *level, int position[][3]);
