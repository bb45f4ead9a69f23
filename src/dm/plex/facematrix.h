/* The dense matrix of a boundary Jacobian on one face, between one test field and one trial field. */
#pragma once

#include "dm/plex/jacobian.h"

/* The pointwise functions of one stratum of the boundary, by kind. */
typedef struct {
  PetscInt        count[PLEX_JACOBIAN_KINDS];
  PlexBoundaryFn *function[PLEX_JACOBIAN_KINDS];
} PlexBoundaryTerms;

/* The basis functions of the test or the trial field. The caller sets the first two members. */
typedef struct {
  PetscTabulation table;
  int            *placeOfFunction; /* on the cell behind the face; see PlexGetClosurePlaces() */

  /* Those that take part on the face. */
  int     count;
  int    *function;  /* PETSc's number of each */
  int    *place;     /* of each */
  int    *component; /* of each */
  double *jet;       /* of each, at one point */
} PlexFaceBasis;

/* A jet is a value and its dim derivatives. The caller sets the members down to `aux`, and PlexFaceMatrixIntegrate() the results. */
typedef struct {
  /* Of all faces of a stratum. The tables have the points of all faces of the cell, one face after the other. */
  PlexBoundaryTerms terms;
  PlexArguments     arguments;
  PlexRotation      rotation;
  PetscReal         shift;
  PetscTabulation  *table;          /* of each field */
  PetscTabulation  *auxTable;       /* of each auxiliary field */
  const PetscReal  *point, *weight; /* of the quadrature on the reference face */
  PetscFEGeom      *geometry;
  PlexFaceBasis     test, trial;

  /* Of the cell behind one face, for each of PETSc's basis functions, one field after the other. */
  double *u, *rate; /* the coefficients of the state */
  double *aux;      /* those of the auxiliary fields; the caller allocates it */

  /* The result, for the basis functions that take part. */
  double *entry;    /* [test function][trial function] */
  size_t  capacity; /* of `entry` */

  double *jacobian; /* work space at one point: [test component][trial component][test jet][trial jet] */
} PlexFaceMatrix;

/* Makes room for any two fields of the mesh. The matrix starts as zeros. */
PetscErrorCode PlexFaceMatrixAllocate(const PlexMesh *mesh, PlexFaceMatrix *matrix);
PetscErrorCode PlexFaceMatrixFree(PlexFaceMatrix *matrix);

/* `face` counts the faces of `geometry`. */
PetscErrorCode PlexFaceMatrixIntegrate(PlexFaceMatrix *matrix, PetscInt face);
