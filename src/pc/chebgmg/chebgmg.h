#pragma once

#include "mat/shell.h"
#include "pc/coarse.h"
#include "pc/level.h"
#include <petsc/private/pcimpl.h>

enum {
  CHEBGMG_MAX_LEVELS = 48
};

typedef struct {
  PCChebGMGPrecision  precision;
  PCChebGMGCoarsening coarsening;
} ChebGMGPlan;

/* The nodes of the cells that a jump runs through. */
typedef struct {
  PetscInt     count, total;
  int32_t     *node;
  double      *values, *load;
  SumFacCoarse solver;
} ChebGMGCut;

typedef struct _n_ChebGMGStage ChebGMGStage;

typedef struct {
  ChebGMGPlan         asked, plan; /* the second has no automatic choices left */
  PCChebGMGCoarseType coarseType;
  PetscInt            coarseSize;
  SumFacSmoother      smoother;
  PetscBool           linear; /* the Krylov method takes the cycle for an exactly linear map */
  PetscBool           full;
  PetscBool           changed; /* since the last set-up */

  /* Finest first. Level 0 is balance * (op + shift / (scale left right)), in the terms of Mat_SumFac. */
  int           levels;
  SumFacLevel   level[CHEBGMG_MAX_LEVELS];
  SumFacDescent descent[CHEBGMG_MAX_LEVELS]; /* to the next level, which holds the operator */
  double        balance, scale;
  Vec           left, right, unscaled;
  double       *ordered;
  SumFacCoarse  coarse;
  ChebGMGCut    cut;

  /* Of full multigrid. */
  int           stages;
  ChebGMGStage *stage;
  PetscInt64    loads;
} PC_ChebGMG;

PetscErrorCode PCCreate_ChebGMG(PC pc);
PetscErrorCode PCSetUp_ChebGMG(PC pc);
PetscErrorCode PCReset_ChebGMG(PC pc);
PetscErrorCode PCApply_ChebGMG(PC pc, Vec b, Vec x);

/* Hands the assembled coarsest level, with the null spaces of the matrix, to the coarse solver. */
PetscErrorCode ChebGMGSetUpCoarse(PC pc);

/* For a continuous finest level in double precision. The last two stand around its V-cycle, if cut->total is not 0. */
PetscErrorCode ChebGMGSetUpCut(PC pc, double contrast);
PetscErrorCode ChebGMGResetCut(ChebGMGCut *cut);
PetscErrorCode ChebGMGBeforeCycle(ChebGMGCut *cut, SumFacLevel *level);
PetscErrorCode ChebGMGAfterCycle(ChebGMGCut *cut, SumFacLevel *level, double wide[], double wideScale);

/* One V-cycle from level l. */
PetscErrorCode ChebGMGCycle(PC_ChebGMG *mg, int l, Vec b, Vec x);

PetscErrorCode ChebGMGSetUpStages(PC pc);
PetscErrorCode ChebGMGResetStages(PC_ChebGMG *mg);
PetscErrorCode ChebGMGViewStages(const PC_ChebGMG *mg, PetscViewer viewer);
PetscErrorCode ChebGMGSolveFull(PC pc, Vec b, Vec x);
