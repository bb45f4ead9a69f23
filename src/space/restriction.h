/* The batches that lead a set of kernels to the nodes of their patches. */
#pragma once

#include "space/space.h"

typedef struct {
  const SumFacKernels *kernels;
  SumFacDofs           dofs; /* not referenced */
  size_t               batches, capacity;
  SumFacBatch         *batch;
  int32_t              pad;     /* that a halo needs */
  size_t               largest; /* vectors in the patches of one batch */
  size_t               bytes;   /* of indices */
  void                *toLowerHalf;
  SumFacArena          arena;
} SumFacRestriction;

/* `half` is the n by n matrix for hanging nodes, or NULL. */
PetscErrorCode SumFacRestrictionCreate(SumFacDofs dofs, const SumFacKernels *kernels, int n, const double half[], SumFacRestriction *route);
PetscErrorCode SumFacRestrictionDestroy(SumFacRestriction *route);

/*
  Appends a batch like `model`, whose `hanging` may be NULL or all zero. `index` is [lane][component][slot] for the filled lanes.
  The shape must outlive the route.
*/
PetscErrorCode SumFacRestrictionAdd(SumFacRestriction *route, const SumFacBatch *model, const int32_t index[]);

/* Lets patches whose interiors hold the same numbers in this inverse diagonal read one copy of them, which then stays in cache. */
PetscErrorCode SumFacRestrictionShareDiagonals(SumFacRestriction *route, const void *inverseDiagonal);

/* Appends whole patches of one level. With `writes`, from SumFacSpaceChooseWriters(), the other slots are void and nothing hangs. */
PetscErrorCode SumFacRestrictionAddPatches(SumFacRestriction *route, SumFacSpace space, int filled, const PetscInt patch[], const bool writes[]);
