/*
  Keeping all levels for the next operator, as over the steps of Newton's method.

  The levels are copies, so they stay a definite preconditioner whatever becomes of the matrix. They also stay a good one while the new
  operator is within a small factor of theirs. That saves the set-up, and often more: the first tangent of a solid is its linear one,
  whose product is several times cheaper than that of a deformed state.
*/
#pragma once

#include "pc/chebgmg/hierarchy.h"

/* What has happened since the levels were built. All zero at first. */
typedef struct {
  PetscInt firstIterations; /* of the first solve */
  PetscInt lastIterations;  /* of the last one; 0 if that failed, or was not by a Krylov method */
  PetscInt operators;       /* that the levels have been kept for */
} ChebGMGLag;

/* The work of PCPostSolve(). */
PetscErrorCode ChebGMGLagRecordSolve(KSP ksp, ChebGMGLag *lag);

/* Collective. Whether the levels, whose settings and null spaces are still those of the PC, should serve its present matrix. */
PetscErrorCode ChebGMGLagChoose(PC pc, ChebGMGHierarchy *hierarchy, const ChebGMGLag *lag, bool *keep);
