/* The two levels of PCHDGPAMG: the trace of HDG or the skeleton of a condensed operator, and one or two coarse spaces inside it. */
#pragma once

#include "pc/coarse.h"
#include "pc/cycle.h"
#include "pc/hdgpamg/basis.h"

#define HDGPAMG_COARSE_PREFIX "hdgpamg_coarse_"

/* What the user has set; some values may be automatic. */
typedef struct {
  PCHDGPAMGSmoother  smoother;
  PetscInt           steps;        /* or PETSC_DECIDE */
  PetscInt           lanczosSteps; /* for the estimate of the largest eigenvalue */
  PetscReal          lower;        /* the start of the smoothed range over that estimate, or PETSC_DECIDE */
  PetscReal          upper;        /* its end, likewise over the estimate */
  PCChebGMGPrecision precision;
} HDGPAMGSettings;

/*
  The rows of the embedding are the unknowns of the fine level if that is assembled. If it is not, they are only the corners of its faces,
  as [face][corner], and a kernel spreads those over the unknowns.
*/
typedef struct {
  Mat          embedding; /* NULL if the space is not in use, or has no unknowns */
  Vec          fine;      /* one entry for each of its rows */
  Vec          b, x;      /* one for each of its columns */
  SumFacCoarse solver;    /* of the Galerkin matrix */
} HDGPAMGCoarseSpace;

typedef struct {
  SumFacOperator     op;            /* of the trace or the skeleton, in double precision */
  bool               assembled;     /* the fine level works on the entries of the matrix */
  bool               varying;       /* some cell of HDG is curved, or has coefficients that vary inside it */
  bool               rough;         /* kappa varies a lot inside many of them */
  bool               rounded;       /* the fine level has the matrices of those cells to a few digits */
  double             normalization; /* see pc/cycle.h */
  SumFacLevel        level;         /* the fine one: normalization times the operator, or times the assembled matrix */
  void              *faceHats;      /* of HDGPAMGTabulateFaceHats(), in the precision of the level; NULL if that is assembled */
  int                spaces;        /* how many are in use */
  HDGPAMGCoarseSpace space[HDGPAMG_SPACE_KINDS];
} HDGPAMGHierarchy;

/* hierarchy.c */

/*
  Builds the levels for a matrix, which is `op` itself or has been assembled from it, and for a null space of that matrix, or NULL.
  `needsLinear` rules out single precision as the automatic choice.
*/
PetscErrorCode HDGPAMGHierarchySetUp(PC pc, const HDGPAMGSettings *settings, bool needsLinear, Mat matrix, MatNullSpace nullSpace, SumFacOperator op,
                                     HDGPAMGHierarchy *hierarchy);
/* Builds the fine level anew, after the entries of an assembled matrix have changed. The coarse spaces stay. */
PetscErrorCode HDGPAMGHierarchyUpdateSmoother(PC pc, const HDGPAMGSettings *settings, Mat matrix, HDGPAMGHierarchy *hierarchy);
/* Keeps the KSPs of the coarse solvers. */
PetscErrorCode HDGPAMGHierarchyReset(HDGPAMGHierarchy *hierarchy);
PetscErrorCode HDGPAMGHierarchyDestroy(HDGPAMGHierarchy *hierarchy);

/* The settings `steps` and `lower`, with PETSC_DECIDE replaced by its meaning. */
PetscInt HDGPAMGGetSteps(const HDGPAMGSettings *settings, const HDGPAMGHierarchy *hierarchy);
double   HDGPAMGGetLower(const HDGPAMGSettings *settings, const HDGPAMGHierarchy *hierarchy);

/* vcycle.c */

/* The cycle over the hierarchy, which is valid until that is reset. */
SumFacCycle HDGPAMGGetCycle(HDGPAMGHierarchy *hierarchy);
