/* The basis transform of a DM: a rotation between the components of its local vectors and those of its global ones. */
#pragma once

#include "dm/plex/mesh.h"

/* It turns each field that has as many components as the mesh has dimensions. */
typedef struct {
  int    dim;          /* 0 if there is nothing to turn */
  double matrix[3][3]; /* from local to global components */
} PlexRotation;

/* Collective. */
PetscErrorCode PlexGetRotation(DM dm, const PlexMesh *mesh, PlexRotation *rotation);

/* Takes the coefficients of a Jacobian at one point, as [test component][trial component][entries], to the global components. */
void PlexRotateCoupling(const PlexRotation *rotation, int testComponents, int trialComponents, int entries, double g[]);
