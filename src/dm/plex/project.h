/* DMProjectFunctionLocal() for a DMPlex that has a matrix-free matrix. */
#pragma once

#include "dm/plex/mesh.h"

typedef PetscErrorCode (*PlexValueFn)(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *);

/* Collective. Does nothing, and leaves `done` false, in the cases that are left to PETSc. The ranks may differ in that. */
PetscErrorCode PlexTryToProject(DM dm, PetscReal time, PlexValueFn function[], void *ctx[], InsertMode mode, Vec local, bool *done);
