/*
  The multigrid cycle of both preconditioners, which differ in their coarse correction.

  A cycle may run in single precision, so its numbers are kept near 1 whatever the user's units: the operator of its first level is the
  user's times a power of two, the `normalization`, and each right-hand side is divided by about its norm.
*/
#pragma once

#include "pc/level.h"

/* Adds to level->x a correction from the coarser levels. */
typedef PetscErrorCode SumFacCorrectionFn(void *ctx, SumFacLevel *level);

/* Smooths from zero, corrects, and smooths again. The solution for level->b goes to `result`, or to level->x if that is NULL. */
PetscErrorCode SumFacCycleOnLevel(SumFacLevel *level, SumFacCorrectionFn *correct, void *ctx, const SumFacResult *result);

/* Solves approximately for level->b, into `result`. */
typedef PetscErrorCode SumFacCycleFn(void *ctx, SumFacLevel *level, const SumFacResult *result);

/* A cycle as a map between two Vecs. It owns nothing. */
typedef struct {
  SumFacLevel   *level; /* where it starts */
  SumFacCycleFn *run;
  void          *ctx;
  double         scale; /* the operator of the level over the operator that the cycle is to invert */
  const int32_t *order; /* for each node of the level, its entry in the Vecs or -1; NULL if they have the same order */
} SumFacCycle;

PetscErrorCode SumFacCycleApply(const SumFacCycle *cycle, Vec b, Vec x);

/* Makes the cycle the preconditioner of an inner solver, as a PCSHELL that keeps the pointer. */
PetscErrorCode SumFacCycleSetAsPC(SumFacCycle *cycle, const char name[], KSP ksp);

/*
  Finds the power of two, with the sign of the diagonal, that brings the diagonal to the middle of the range of single precision.
  `spread` is the largest magnitude on the diagonal over the smallest that is not zero.
*/
PetscErrorCode SumFacFindNormalization(SumFacDofs dofs, const double diagonal[], double *normalization, double *spread);
