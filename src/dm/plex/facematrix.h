/* The dense matrix of a boundary Jacobian on one face. */
#pragma once

#include "dm/plex/sampler.h"

/* PETSc's four kinds of pointwise Jacobian, g0 to g3: the value or the gradient of the test function, with either of the trial function. */
enum {
  PLEX_JACOBIAN_KINDS = 4
};

/* The pointwise functions of one stratum of the boundary, by kind. */
typedef struct {
  PetscInt        count[PLEX_JACOBIAN_KINDS];
  PlexBoundaryFn *function[PLEX_JACOBIAN_KINDS];
} PlexBoundaryTerms;

/* A jet is a value and its dim derivatives. The caller sets the members down to `aux`, and PlexFaceMatrixIntegrate() the results. */
typedef struct {
  /* Of all faces of a stratum. The tables have the points of all faces of the cell, one face after the other. */
  PlexBoundaryTerms terms;
  PlexArguments     arguments;
  PetscReal         shift;
  PetscTabulation   table;
  PetscTabulation  *auxTable;       /* of each auxiliary field */
  const PetscReal  *point, *weight; /* of the quadrature on the reference face */
  PetscFEGeom      *geometry;

  /* Of the cell behind one face, for each of PETSc's basis functions. */
  int    *placeOfFunction; /* see PlexGetClosurePlaces() */
  double *u, *rate;        /* the coefficients of the state */
  double *aux;             /* those of the auxiliary fields, one after the other; the caller allocates it */

  /* The result, for the basis functions that take part. */
  int     count;
  int    *function;  /* PETSc's number of each */
  int    *place;     /* of each */
  int    *component; /* of each */
  double *entry;     /* [test function][trial function] */
  size_t  capacity;  /* of `entry` */

  /* Work space, at one point. */
  double *jacobian; /* [test component][trial component][test jet][trial jet] */
  double *jet;      /* [function that takes part][jet] */
} PlexFaceMatrix;

/* The matrix starts as zeros. */
PetscErrorCode PlexFaceMatrixAllocate(const PlexElement *element, PlexFaceMatrix *matrix);
PetscErrorCode PlexFaceMatrixFree(PlexFaceMatrix *matrix);

/* `face` counts the faces of `geometry`. */
PetscErrorCode PlexFaceMatrixIntegrate(PlexFaceMatrix *matrix, PetscInt face);
