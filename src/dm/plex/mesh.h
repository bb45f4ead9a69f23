/* The field of a DMPlex as a space. It is built once, and again only if the sections, the element or the regions change. */
#pragma once

#include "dm/plex/element.h"
#include "mesh/turn.h"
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
  PetscInt          *cell;    /* the DMPlex point of each cell of the space */
  SumFacTurn        *turn;    /* how each of those lies in its patch */
  PetscInt          *toLocal; /* where each local node of the space lies in a local vector */
  PetscInt           regions;
  PlexRegion        *region;
  uint64_t           fingerprint;     /* a hash of the objects that all this was made from */
  uint64_t           coordinateState; /* a hash of the vectors that the geometry was read from */
} PlexMesh;

/* Collective. Refuses, on all ranks, a DM that the drop-in does not support. */
PetscErrorCode PlexCheck(DM dm);

/* Collective. The mesh belongs to the DM. */
PetscErrorCode PlexGetMesh(DM dm, PlexMesh **mesh);

/* The mesh if it exists and is up to date, or NULL. It does not communicate. */
PetscErrorCode PlexFindMesh(DM dm, PlexMesh **mesh);

/* Collective. Makes `cell`, `turn` and the space, whose nodes are named by their places in a local vector until it is numbered. */
PetscErrorCode PlexCreatePatches(DM dm, PlexMesh *mesh);

/* Collective. Numbers the space, and relates its nodes to the DM's local and global vectors. */
PetscErrorCode PlexNumberNodes(DM dm, PlexMesh *mesh);

/* Gives the space's mesh the present coordinates of the DM, whose local vectors must have been set up. It does not communicate. */
PetscErrorCode PlexUpdateGeometry(DM dm, PlexMesh *mesh);

/* For each of PETSc's basis functions on a cell of the space: its place in SumFacSpaceGetCellNodes(). */
void PlexGetClosurePlaces(const PlexMesh *mesh, PetscInt cell, int place[]);

/* For each of PETSc's basis functions on a cell of the space: its local node. */
void PlexGetClosureNodes(const PlexMesh *mesh, PetscInt cell, int32_t index[]);

/* The local nodes of a cell of the space, as [component][lexicographic node]. */
void PlexGetCellNodes(const PlexMesh *mesh, PetscInt cell, int32_t index[]);

/* The element of the first region. It does not communicate. */
PetscErrorCode PlexGetFE(DM dm, PetscFE *fe, const PlexElement **element, const PlexRule **rule);

/* `cell` is a DMPlex point. */
PetscErrorCode PlexRegionHasCell(const PlexRegion *region, PetscInt cell, bool *has);
