/* The pointwise functions g0 to g3 that couple two fields, and the numbers that they give on a cell. */
#pragma once

#include "dm/plex/jacobian.h"

/* A PetscWeakForm has a list of functions of each kind. */
typedef struct {
  PetscInt        count[PLEX_JACOBIAN_KINDS];
  PlexJacobianFn *function[PLEX_JACOBIAN_KINDS];
} PlexFunctions;

/* The functions in one region. */
typedef struct {
  int           test, trial; /* the fields, as the region's PetscDS numbers them */
  PlexFunctions steady;
  PlexFunctions dynamic; /* the part for the time derivative, which is multiplied by the shift */
} PlexRegionFunctions;

/* The numbers of a point are g0 to g3 one after the other, each in PETSc's order, and without the kinds that no region has. */
typedef struct {
  const PlexState     *state;
  const PlexRotation  *rotation;
  int                  test, trial; /* fields of the DM */
  PlexRegionFunctions *inRegion;
  int                  numbers;                        /* of a point */
  int                  start[PLEX_JACOBIAN_KINDS + 1]; /* the first number of each kind, and then the end */
  SumFacTerm          *term;                           /* one for each number */
  double              *part;                           /* room for the numbers of one point */
  bool                 isNonzero;                      /* on some cell so far */
} PlexCoupling;

/* The coupling must start as zeros, and can be destroyed even if its creation failed. */
PetscErrorCode PlexCouplingCreate(const PlexState *state, const PlexRotation *rotation, PlexForm form, int test, int trial, PlexCoupling *coupling);
PetscErrorCode PlexCouplingDestroy(PlexCoupling *coupling);

/* Whether two couplings of the same fields have the same functions. */
bool PlexCouplingsAreEqual(const PlexCoupling *a, const PlexCoupling *b);

/*
  Fills value[point of the grid][number] for a cell of the patches. If all points are equal, it sets `constant`, and only the first is valid.
  For each region, `sampler` has been moved to the cell, or is NULL if the region lacks it.
*/
PetscErrorCode PlexCouplingEvaluate(PlexCoupling *coupling, PlexSampler *const sampler[], PetscInt cell, bool *constant, double value[]);
