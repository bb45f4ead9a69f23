/* Chebyshev smoothing on a level. Each step is fused into a product with the operator, so it passes over the vectors once. */
#pragma once

#include "pc/spectrum.h"

typedef struct {
  PCChebGMGSmootherKind kind;
  PetscInt              steps;        /* or PETSC_DECIDE */
  PetscInt              lanczosSteps; /* for the estimate of the largest eigenvalue */
  PetscReal             lower;        /* the start of the smoothed range over that estimate, or PETSC_DECIDE; unused by the fourth kind */
  PetscReal             upper;        /* its end, likewise over the estimate */
  bool                  useBlocks;    /* in place of the diagonal, if the operator has any */
  SumFacKeptSpectrum   *kept;         /* of the last set-up of the level, or NULL; it is used up */
} SumFacSmootherSettings;

/*
  Sets up the smoother of a level, and finds out whether the level is definite. Automatic choices are reported as those of `pc`.
  `singular` says that the operator may have a null space. `diagonal` is that of the operator without the shift, and is overwritten;
  if it is NULL, it is computed here.
*/
PetscErrorCode SumFacSmootherSetUp(PC pc, const SumFacSmootherSettings *settings, bool singular, double diagonal[], SumFacLevel *level);

/* For a level whose coarse correction is a costly solve on the same mesh: lengthens an automatic polynomial where the cells are distorted. */
PetscErrorCode SumFacSmootherLengthen(PC pc, const SumFacSmootherSettings *settings, SumFacLevel *level);

/* Like SumFacSmootherSetUp(), for a coarsest level: the polynomial covers all eigenvalues, and takes enough steps to be a solver. */
PetscErrorCode SumFacSmootherSetUpAsSolver(PC pc, const SumFacSmootherSettings *settings, bool singular, double diagonal[], SumFacLevel *level);

/* Smooths from a zero guess, into level->x. */
PetscErrorCode SumFacSmoothFromZero(SumFacLevel *level);

/* Improves level->x. If `result` is not NULL, the outcome goes there, and level->x may miss the last step. */
PetscErrorCode SumFacSmooth(SumFacLevel *level, const SumFacResult *result);
