/* The coarse solver of a cycle: an assembled matrix under a stock KSP, by default one cycle of algebraic multigrid. */
#pragma once

#include "sys/sys.h"
#include <petscksp.h>

/* All zero before its first use. The KSP outlasts a reset, since the user may hold it. */
typedef struct {
  KSP  ksp;
  KSP  transposedKSP; /* on the transposed matrix, where `ksp` has no transpose of its own */
  Mat  matrix;
  Vec  b, x;
  bool configured; /* the KSP has got its defaults and its options */
  bool direct;     /* SumFacCoarsePrepare() has chosen a factorization */
  bool multigrid;  /* the set-up has chosen an algebraic multigrid */
  bool handedOut;  /* the user has got the KSP */
} SumFacCoarse;

/* Creates the KSP if need be, under the prefix of `parent` followed by `prefix`. */
PetscErrorCode SumFacCoarseGetKSP(SumFacCoarse *coarse, PC parent, const char prefix[], KSP *ksp);

/* The same before each set-up. Unless the user chooses, the solver is a factorization for as long as the matrix is `small`. */
PetscErrorCode SumFacCoarsePrepare(SumFacCoarse *coarse, PC parent, const char prefix[], bool small);

/* Drops an algebraic multigrid that was only a default, so that SumFacCoarsePrepare() chooses anew. */
PetscErrorCode SumFacCoarseForgetMultigrid(SumFacCoarse *coarse);

/* Whether the user has got the KSP, or has given it any option. A solver that needs no KSP must then stand back. */
PetscErrorCode SumFacCoarseIsWanted(const SumFacCoarse *coarse, PC parent, const char prefix[], bool *wanted);

/* References the matrix, with its null spaces. If it is singular, its diagonal is raised a little. */
PetscErrorCode SumFacCoarseSetUp(SumFacCoarse *coarse, PC parent, Mat matrix);

/* Solves on arrays in the precision of `kernels`, which may be the same array. */
PetscErrorCode SumFacCoarseSolve(SumFacCoarse *coarse, const SumFacKernels *kernels, bool transpose, const void *b, void *x);

PetscErrorCode SumFacCoarseView(const SumFacCoarse *coarse, PetscViewer viewer);
PetscErrorCode SumFacCoarseReset(SumFacCoarse *coarse);
PetscErrorCode SumFacCoarseDestroy(SumFacCoarse *coarse);
