/* The fields of a DMPlex as spaces on the same patches. They are built once, and again only if the sections, elements or regions change. */
#pragma once

#include "dm/plex/element.h"
#include "mat/fields.h"
#include "mesh/turn.h"
#include <petscdmplex.h>
#include <petscds.h>

enum {
  PLEX_NO_PLACE = -1 /* in a local vector, for a node in a cell where its field is absent; such a node counts as fixed */
};

typedef struct {
  PetscFE            fe;
  const PlexElement *element;
  SumFacSpace        space;
  int32_t            absent;  /* nodes that have PLEX_NO_PLACE */
  PetscInt          *toLocal; /* where each local node of the space lies in a local vector */
} PlexField;

/* One PetscDS of the DM, and the key under which PETSc looks up its functions. */
typedef struct {
  PetscDS      ds;
  PetscFormKey key;
  bool         here;   /* this rank has a part of it */
  int          fields; /* of the PetscDS */
  int         *field;  /* the number of each in the DM */
} PlexRegion;

typedef struct {
  int             dim;
  SumFacMesh      patched;
  PetscInt       *cell; /* the DMPlex point of each cell of the patches */
  SumFacTurn     *turn; /* how each of those lies in its patch */
  const PlexRule *rule; /* all fields have the same quadrature */
  int             fields;
  PlexField      *field;
  SumFacFields    together; /* the fields in a global vector; NULL for a single continuous one, whose space says it all */
  PetscInt        owned;    /* entries of a global vector on this rank */
  PetscInt        regions;
  PlexRegion     *region;
  uint64_t        fingerprint;     /* a hash of the objects that all this was made from */
  uint64_t        coordinateState; /* a hash of the vectors that the geometry was read from */
} PlexMesh;

/* Collective. Refuses, on all ranks, a DM that the drop-in does not support. */
PetscErrorCode PlexCheck(DM dm);

/* Collective. The mesh belongs to the DM. */
PetscErrorCode PlexGetMesh(DM dm, PlexMesh **mesh);

/* The mesh if it exists and is up to date, or NULL. It does not communicate. */
PetscErrorCode PlexFindMesh(DM dm, PlexMesh **mesh);

/* Collective. Makes the patches, `cell`, `turn` and the spaces. Until those are numbered, nodes are named by their places in a local vector. */
PetscErrorCode PlexCreatePatches(DM dm, PlexMesh *mesh);

/* Collective. Numbers the spaces, and relates their nodes to the DM's local and global vectors. */
PetscErrorCode PlexNumberNodes(DM dm, PlexMesh *mesh);

/* Gives the patches the present coordinates of the DM, whose local vectors must have been set up. It does not communicate. */
PetscErrorCode PlexUpdateGeometry(DM dm, PlexMesh *mesh);

/* For each of PETSc's basis functions on a cell of the patches: its place in PlexGetCellNodes(). */
void PlexGetClosurePlaces(const PlexMesh *mesh, const PlexField *field, PetscInt cell, int place[]);

/* The local nodes of a cell of the patches, as [component][lexicographic node or mode]. */
void PlexGetCellNodes(const PlexField *field, PetscInt cell, int32_t index[]);

/* The element and the quadrature of one field. It does not communicate. */
PetscErrorCode PlexGetFE(DM dm, PetscInt field, PetscFE *fe, const PlexElement **element, const PlexRule **rule);

/* The number in the DM of a field of one of its PetscDS. */
PetscErrorCode PlexGetFieldOfRegion(DM dm, PetscInt region, PetscInt fieldOfDS, PetscInt *field);

/* `cell` is a DMPlex point. */
PetscErrorCode PlexRegionHasCell(const PlexRegion *region, PetscInt cell, bool *has);

/* The number in a region's PetscDS of a field of the DM, or -1 if the region lacks it. */
static inline int PlexRegionFindField(const PlexRegion *region, int field)
{
  for (int f = 0; f < region->fields; f++)
    if (region->field[f] == field) return f;
  return -1;
}
