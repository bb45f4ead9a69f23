/*
  When a cycle may run in single precision, and the passage of vectors into and out of it.

  Rounding makes such a cycle slightly nonlinear. GMRES and most other methods take a preconditioner for an exactly linear map, and would
  report any tolerance while their error stalls near 1e-6. A PC cannot see how deeply it is nested, so it counts as linear unless the KSP
  that it belongs to is solving, by a method that forms its residuals from the corrections that it really gets.
*/
#pragma once

#include "pc/level.h"

typedef struct {
  bool flexible; /* such a method is solving right now */
  bool linear;   /* the latest application was outside one, and the next set-up expects the same */
} SumFacCaller;

PetscErrorCode SumFacKSPIsFlexible(KSP ksp, bool *flexible);

/* For ops->presolve(); ops->postsolve() clears caller->flexible. `forced` if the user has asked for single precision, and has got it. */
PetscErrorCode SumFacCallerBegin(PC pc, KSP ksp, bool forced, SumFacCaller *caller);

/* Solves for the b of a level, and leaves scale times the result in x. */
typedef PetscErrorCode SumFacCycleFn(void *ctx, double x[], double scale);

typedef struct {
  SumFacLevel   *level; /* where it starts */
  SumFacCycleFn *run;
  void          *ctx;
  double         scale;   /* of the result */
  const int32_t *order;   /* for each node of the level, its entry in the vectors or -1; NULL if they are in the same order */
  double        *ordered; /* work space for all nodes, if there is an order */
} SumFacCycle;

PetscErrorCode SumFacCycleApply(const SumFacCycle *cycle, Vec b, Vec x);
