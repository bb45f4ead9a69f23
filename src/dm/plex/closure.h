/* The closure of a quadrilateral or a hexahedron in a DMPlex, and where a field has its coefficients on it. */
#pragma once

#include "dm/plex/element.h"
#include <petscdmplex.h>

enum {
  PLEX_MAX_CLOSURE = 27
};

/* The cell, its faces, its edges and its vertices, in the order of DMPlexGetTransitiveClosure(). */
typedef struct {
  int count;
  struct {
    PetscInt point, orientation;
  } member[PLEX_MAX_CLOSURE];
} PlexClosure;

PetscErrorCode PlexGetClosure(DM dm, int dim, PetscInt cell, PlexClosure *closure);

/*
  The place in a local vector of each of PETSc's basis functions of one field. `count` is how many the section has on the closure; the places
  are valid only if that is the size of the element.
*/
PetscErrorCode PlexLocateCoefficients(PetscSection section, PetscInt field, const PlexElement *element, const PlexClosure *closure, PetscInt place[],
                                      PetscInt *count);
