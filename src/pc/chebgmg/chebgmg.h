/* The data of PCCHEBGMG, and what its files share. */
#pragma once

#include "mat/matsumfac.h"
#include "mat/submatrix.h"
#include "pc/coarse.h"
#include "pc/nullspace.h"
#include "pc/precision.h"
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
  bool         symmetric; /* the operator that the solver was chosen for */
} ChebGMGCut;

/* The scalings of the matrix, in the terms of Mat_SumFac. What is not needed is NULL. */
typedef struct {
  double scale;
  Vec    left, right; /* their inverses, and 0 where a row or a column is zeroed */
  Vec    zeroed;      /* the inverse diagonal there, and 0 elsewhere */
  Mat    coupled;     /* the matrix, if a row is zeroed without its column or a column without its row */
  Vec    work, residual;
} ChebGMGScaling;

typedef struct _n_ChebGMGStage ChebGMGStage;

typedef struct {
  ChebGMGPlan          asked, plan; /* the second has no automatic choices left */
  PCChebGMGCoarseType  coarseType;
  PetscInt             coarseSize;
  SumFacSmoother       smoother;
  SumFacCaller         caller;
  SumFacNullSpaceStamp nullSpaces;
  PetscBool            full;
  PetscBool            changed; /* since the last set-up */

  /* Finest first. Level 0 is balance * (op + shift / (scale left right)), in the terms of Mat_SumFac. */
  int                  levels;
  SumFacLevel          level[CHEBGMG_MAX_LEVELS];
  SumFacCoarseOperator descent[CHEBGMG_MAX_LEVELS]; /* to the next level, which holds the operator */
  double               balance;
  ChebGMGScaling       scaling;
  bool                 negativeShift; /* somewhere on level 0 */
  int32_t             *order;         /* as in SumFacCycle */
  double              *ordered;
  SumFacCoarse         coarse;
  ChebGMGCut           cut;

  /* Of full multigrid. */
  int           stages;
  ChebGMGStage *stage;
  PetscInt64    loads;
} PC_ChebGMG;

PetscErrorCode PCCreate_ChebGMG(PC pc);
PetscErrorCode PCSetUp_ChebGMG(PC pc);
PetscErrorCode PCReset_ChebGMG(PC pc);
PetscErrorCode PCApply_ChebGMG(PC pc, Vec b, Vec x);
PetscErrorCode PCApplyTranspose_ChebGMG(PC pc, Vec b, Vec x);

PetscErrorCode ChebGMGSetUpScaling(Mat A, ChebGMGScaling *scaling);
PetscErrorCode ChebGMGResetScaling(ChebGMGScaling *scaling);
/* Gives level 0 its held nodes and its shift. `diagonal` is that of its operator. */
PetscErrorCode ChebGMGShiftFinest(PC_ChebGMG *mg, const Mat_SumFac *shell, const double diagonal[]);
/* From a vector of the matrix to the nodes of level 0. */
PetscErrorCode ChebGMGGatherVector(const PC_ChebGMG *mg, Vec vector, double nodes[]);
/* One V-cycle for the matrix, with all its scalings. */
PetscErrorCode ChebGMGScaledCycle(PC_ChebGMG *mg, bool transpose, Vec b, Vec x);

/* Hands the assembled coarsest level, with the null spaces of the matrix, to the coarse solver. */
PetscErrorCode ChebGMGSetUpCoarse(PC pc);

/* For a continuous finest level in double precision. The last two stand around its V-cycle, if cut->total is not 0. */
PetscErrorCode ChebGMGSetUpCut(PC pc, double contrast);
PetscErrorCode ChebGMGResetCut(ChebGMGCut *cut);
PetscErrorCode ChebGMGBeforeCycle(ChebGMGCut *cut, SumFacLevel *level);
PetscErrorCode ChebGMGAfterCycle(ChebGMGCut *cut, SumFacLevel *level, double wide[], double wideScale);

/* One V-cycle from level l. */
PetscErrorCode ChebGMGCycle(PC_ChebGMG *mg, int l, bool transpose, Vec b, Vec x);

PetscErrorCode ChebGMGSetUpStages(PC pc);
PetscErrorCode ChebGMGResetStages(PC_ChebGMG *mg);
PetscErrorCode ChebGMGViewStages(const PC_ChebGMG *mg, PetscViewer viewer);
PetscErrorCode ChebGMGSolveFull(PC pc, Vec b, Vec x);
