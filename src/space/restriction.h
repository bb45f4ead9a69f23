/* The gather and scatter indices of each batch of patches, in the form that the kernels read (kernel/batch.h). */
#pragma once

#include "space/halo.h"
#include "space/space.h"

typedef struct {
  const SumFacKernels *kernels;
  SumFacDofs           dofs;       /* not referenced */
  const int32_t       *order;      /* or NULL; see SumFacRestrictionUseVecOrder() */
  int32_t              split;      /* as in SumFacArray */
  int32_t              summed;     /* a scatter adds to the owned nodes below this one, and hands the others to the update */
  bool                 dropsFixed; /* see SumFacRestrictionDropFixedNodes() */
  size_t               batches, capacity;
  SumFacBatch         *batch;
  int32_t              pad;         /* the length of the pad that a halo needs, where void indices point */
  size_t               largest;     /* SIMD vectors in the patches of the largest batch */
  size_t               bytes;       /* of all indices */
  void                *toLowerHalf; /* in the precision of the kernels; see SumFacBatch */
  SumFacArena          arena;       /* holds what the batches point to */
} SumFacRestriction;

/* An empty restriction. `toLowerHalf` is the n by n matrix for hanging nodes, or NULL if none will hang. */
PetscErrorCode SumFacRestrictionCreate(SumFacDofs dofs, const SumFacKernels *kernels, int n, const double toLowerHalf[],
                                       SumFacRestriction *restriction);
PetscErrorCode SumFacRestrictionDestroy(SumFacRestriction *restriction);

/* Before the first batch of patches: makes fixed nodes void, which is faster where they are zero and their sums of no use. */
void SumFacRestrictionDropFixedNodes(SumFacRestriction *restriction);

/* Before the first batch: treats interiors as skeleton. That is faster if they are only a few nodes each. */
void SumFacRestrictionSumInteriors(SumFacRestriction *restriction);

/* Before the first batch of patches: indexes the arrays of Vecs, by dofs->order. All nodes are then summed. */
void SumFacRestrictionUseVecOrder(SumFacRestriction *restriction);
/* The same for any order, which must outlive the batches that are added. */
void SumFacRestrictionUseOrder(SumFacRestriction *restriction, SumFacVecOrder order);

/*
  Appends a batch like `model`, whose `hanging` may be NULL or all zero, and whose lattice must outlive the restriction.
  `index` is [lane][component][slot] for the filled lanes.
*/
PetscErrorCode SumFacRestrictionAdd(SumFacRestriction *restriction, const SumFacBatch *model, const int32_t index[]);

/* Appends a batch of patches of one depth. With `writes`, from SumFacSpaceChooseWriters(), the other places are void and nothing hangs. */
PetscErrorCode SumFacRestrictionAddPatches(SumFacRestriction *restriction, SumFacSpace space, int filled, const PetscInt patch[],
                                           const bool writes[]);

/* Lets patches whose interiors hold the same numbers in this inverse diagonal read one copy of them, which then stays in cache. */
PetscErrorCode SumFacRestrictionShareDiagonals(SumFacRestriction *restriction, const void *inverseDiagonal);
