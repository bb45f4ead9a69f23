/* The bottom of a cycle: an assembled matrix under a stock KSP, by default one cycle of algebraic multigrid. */
#pragma once

#include "mat/operator.h"
#include <petscksp.h>

typedef struct {
  KSP          ksp;
  Mat          matrix;
  Vec          b, x;
  MatNullSpace nullSpace;
  PetscBool    chosen; /* the KSP has its defaults and its options */
} SumFacCoarse;

/* Creates the KSP if need be, under the prefix of `parent` followed by `prefix`. */
PetscErrorCode SumFacCoarseGetKSP(SumFacCoarse *coarse, PC parent, const char prefix[], KSP *ksp);

/* References the matrix, with its null space and near-null space. If it is singular, its diagonal is raised a little. */
PetscErrorCode SumFacCoarseSetUp(SumFacCoarse *coarse, Mat matrix);

/* On arrays in the precision of `kernels`. */
PetscErrorCode SumFacCoarseSolve(SumFacCoarse *coarse, const SumFacKernels *kernels, const void *b, void *x);
PetscErrorCode SumFacCoarseView(SumFacCoarse *coarse, PetscViewer viewer);
PetscErrorCode SumFacCoarseReset(SumFacCoarse *coarse);
PetscErrorCode SumFacCoarseDestroy(SumFacCoarse *coarse);

/* For null spaces: makes basis[count] orthonormal to those before and counts it, or destroys it if they span it. */
PetscErrorCode SumFacOrthonormalize(PetscInt *count, Vec basis[]);
