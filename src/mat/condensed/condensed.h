/*
  Static condensation: the Schur complement of a symmetric continuous operator on the skeleton, with the interior of each cell
  eliminated. It has entries and no product, as it is only ever assembled.
*/
#pragma once

#include "mat/condensed/skeleton.h"
#include "mat/robin.h"

/* Collective. The form, and the term of Robin walls, which may be NULL, are those of the skeleton's space. */
PetscErrorCode SumFacCondensedCreate(SumFacSkeleton skeleton, const SumFacForm *form, SumFacRobin robin, const SumFacKernels *kernels,
                                     SumFacOperator *op);

/* NULL for an operator of another kind. */
SumFacSkeleton SumFacCondensedGetSkeleton(SumFacOperator op);

/* In both functions below, `whole` has room for all local nodes of the space, and holds the load at the owned ones on entry. */

/* Collective. Gives the right-hand side b on the skeleton, and overwrites `whole`. */
PetscErrorCode SumFacCondensedLoad(SumFacOperator op, double whole[], double b[]);

/* Collective. From the solution x on the skeleton, leaves the solution at all nodes in `whole`. */
PetscErrorCode SumFacCondensedRecover(SumFacOperator op, const double x[], double whole[]);
