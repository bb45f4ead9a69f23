/* The levels of PCCHEBGMG, and the settings that they are built from. */
#pragma once

#include "mat/matsumfac.h"
#include "pc/chebgmg/cutcells.h"
#include "pc/chebgmg/scaling.h"
#include "pc/chebgmg/thin.h"
#include "pc/cholesky.h"
#include "pc/coarse.h"
#include "pc/cycle.h"
#include "pc/smoother.h"

#define CHEBGMG_COARSE_PREFIX "chebgmg_coarse_"

enum {
  CHEBGMG_MAX_LEVELS = 48
};

/* What the user has set; some values may be automatic. */
typedef struct {
  PCChebGMGPrecision     precision;
  PCChebGMGCoarsening    coarsening;
  SumFacSmootherSettings smoother;
  PCChebGMGCoarseType    coarseType;
  PetscInt               coarseSize; /* a mesh with at most so many unknowns is not coarsened */
  PetscBool              full;
} ChebGMGSettings;

/* What the coarsest level keeps for the next set-up, such as the next step of Newton's method. It depends on the space alone. */
typedef struct {
  SumFacSpace    space;    /* referenced; NULL if nothing is kept */
  Mat            matrix;   /* or NULL */
  bool           analysed; /* `cholesky` has been asked for */
  SumFacCholesky cholesky; /* NULL if it costs too much */
} ChebGMGKeptCoarsest;

/*
  Level 0 is the finest. For the matrix scale * diag(left) op diag(right) + diag(shift), it solves with

    normalization * (op + diag(shift / (scale left right))).
*/
typedef struct {
  PCChebGMGPrecision  precision;           /* in use, so never automatic */
  PCChebGMGCoarsening coarsening;          /* likewise */
  bool                hasJumps;            /* the automatic coarsening has found jumps of the coefficient, and is algebraic for that reason */
  const char         *reasonAgainstBlocks; /* why blocks found in the mesh give no coarser levels, or NULL */

  bool endsAtAdvection; /* advection defeats the smoother of the last level, which is factored for that reason */
  int  factoredDegree;  /* the levels of a thin solid end at this degree, on the finest mesh; 0 for all others */

  int                  levels;
  SumFacLevel          level[CHEBGMG_MAX_LEVELS];
  SumFacCoarseOperator coarser[CHEBGMG_MAX_LEVELS]; /* the step from level l to level l + 1, which owns the operator */
  SumFacCoarse         coarse;                      /* the solver of the last level, if that is assembled */
  SumFacCholesky       factorization;               /* or NULL; solves in place of `coarse`, and belongs to `kept` */

  double          normalization; /* see pc/cycle.h */
  ChebGMGScaling  scaling;
  bool            hasNegativeShift; /* somewhere on level 0 */
  int32_t        *order;            /* for each node of level 0, its entry in the Vecs or -1; NULL if they have the same order */
  ChebGMGCutCells cutCells;

  /* These outlast ChebGMGHierarchyReset(). */
  ChebGMGThinPlan     thin;
  ChebGMGKeptCoarsest kept;
  SumFacKeptSpectrum  keptSpectrum[CHEBGMG_MAX_LEVELS];
} ChebGMGHierarchy;

/* hierarchy.c */

/* Refuses a matrix that cannot be coarsened as the settings say. */
PetscErrorCode ChebGMGCheckMatrix(Mat A, const ChebGMGSettings *settings);
/* Builds the levels of the checked matrix of `pc`, with their smoothers. `needsLinear` rules out single precision as the automatic choice. */
PetscErrorCode ChebGMGHierarchySetUp(PC pc, const ChebGMGSettings *settings, bool needsLinear, ChebGMGHierarchy *hierarchy);
/* Keeps the KSPs of the coarse solver and of the cut cells, and what speeds up the next set-up. */
PetscErrorCode ChebGMGHierarchyReset(ChebGMGHierarchy *hierarchy);
/* Resets it, and keeps only those KSPs. */
PetscErrorCode ChebGMGHierarchyForget(ChebGMGHierarchy *hierarchy);
PetscErrorCode ChebGMGHierarchyDestroy(ChebGMGHierarchy *hierarchy);
bool           ChebGMGHierarchyIsDefinite(const ChebGMGHierarchy *hierarchy);

/* finest.c */

/* The operator that level 0 is a copy of: that of the matrix, or for a submatrix that of the whole. */
SumFacOperator ChebGMGGetWholeOperator(const Mat_SumFac *sumfac);
/* Creates level 0, in hierarchy->precision. `diagonal` is that of the whole operator times hierarchy->normalization. */
PetscErrorCode ChebGMGCreateFinestLevel(Mat A, const double diagonal[], ChebGMGHierarchy *hierarchy);
/* Copies from a vector of the matrix to the nodes of level 0. */
PetscErrorCode ChebGMGGatherVector(const ChebGMGHierarchy *hierarchy, Vec vector, double nodes[]);

/* coarsest.c */

/* Whether the last level may be factored: the operator is symmetric and regular, and the user has not asked for the coarse KSP. */
PetscErrorCode ChebGMGMayFactor(PC pc, const ChebGMGHierarchy *hierarchy, SumFacOperator op, bool *may);
/* Whether a level is small enough for the LU factorization that advection calls for. */
bool ChebGMGCanFactorUnsymmetric(SumFacOperator op);
/* Factors the last level, or assembles it and hands it to the coarse KSP with the null spaces of the matrix. */
PetscErrorCode ChebGMGSetUpCoarseSolver(PC pc, ChebGMGHierarchy *hierarchy);
PetscErrorCode ChebGMGKeptCoarsestReset(ChebGMGKeptCoarsest *kept);

/* vcycle.c */

/* The V-cycle from level l down, without the diagonal scalings of the matrix. It is valid until the hierarchy is reset. */
SumFacCycle ChebGMGGetCycle(ChebGMGHierarchy *hierarchy, int l);
/* One V-cycle for the matrix, with all its scalings. */
PetscErrorCode ChebGMGApplyCycle(ChebGMGHierarchy *hierarchy, bool transpose, Vec b, Vec x);
