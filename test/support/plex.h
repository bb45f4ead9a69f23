/* DMPlex problems for the tests of the drop-in. */
#pragma once

#include "check.h"
#include <petscdmplex.h>
#include <petscds.h>
#include <petscts.h>

#define POINT \
  PetscInt dim, PetscInt Nf, PetscInt NfAux, const PetscInt uOff[], const PetscInt uOff_x[], const PetscScalar u[], const PetscScalar u_t[], \
    const PetscScalar u_x[], const PetscInt aOff[], const PetscInt aOff_x[], const PetscScalar a[], const PetscScalar a_t[], \
    const PetscScalar a_x[], PetscReal t
#define CONSTANTS PetscInt numConstants, const PetscScalar constants[]

/* A box of quadrilaterals or hexahedra from the options in use, which find it under `prefix`. */
PetscErrorCode CreatePlex(MPI_Comm comm, const char prefix[], DM *dm);

/* Adds a field whose options start with `prefix`. */
PetscErrorCode AddField(DM dm, const char prefix[], PetscInt components, DMLabel label);

/* Holds some components, or all if there are none, at zero on one of the "Face Sets", or on all if `side` is 0. */
PetscErrorCode Clamp(DM dm, PetscInt side, PetscInt components, const PetscInt component[]);

/* A natural boundary on those sides; the form is for their functions. */
PetscErrorCode AddNaturalBoundary(DM dm, PetscInt sides, const PetscInt side[], DMLabel *label, PetscWeakForm *form);

/* Moves the nodes of the mesh by a smooth function. */
PetscErrorCode Warp(DM dm);

/* Gives each cell another of its rotations. */
PetscErrorCode Twist(DM dm);

/* A new label with the value 1 on the cells beyond x = 0.4, or on the others, and on their closures. */
PetscErrorCode MarkHalf(DM dm, const char name[], bool upper, DMLabel *label);

/* Raises `worst` to the relative distance of the two matrices in a product, its transpose, the diagonal and the assembled entries. */
PetscErrorCode CompareMatrices(Mat ours, Mat theirs, PetscReal *worst);
