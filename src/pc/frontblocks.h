/* The dense blocks of an operator, such as the matrices of its cells, brought to the fronts that they belong to. */
#pragma once

#include "pc/choleskyimpl.h"

/*
  Blocks, one after the other. Each has in `index` its front, its numbers of rows and of columns, and their positions in ascending order.
  It has in `value` those entries of each row that are not above the diagonal.
*/
typedef struct {
  size_t   indices, indexCapacity;
  size_t   values, valueCapacity;
  int32_t *index;
  double  *value;
} SumFacBlockList;

typedef struct SumFacFrontBlock {
  const int32_t           *index;
  const double            *value;
  struct SumFacFrontBlock *next; /* of the same front */
} SumFacFrontBlock;

typedef struct {
  SumFacBlockList   *list;     /* by the rank that it came from */
  SumFacFrontBlock **first;    /* for each front. Those of a shared front stay on their ranks. */
  double            *diagonal; /* of the whole matrix, by position */
  SumFacArena        arena;
} SumFacFrontBlocks;

/* Collective. Collects the blocks of op + diag(shift), as in SumFacCholeskyFactor(). */
PetscErrorCode SumFacFrontBlocksCreate(SumFacCholesky cholesky, SumFacOperator op, const void *shift, SumFacFrontBlocks *blocks);
PetscErrorCode SumFacFrontBlocksDestroy(SumFacCholesky cholesky, SumFacFrontBlocks *blocks);

/* Adds the blocks of a front to it. `rowInFront` says where each of its positions lies, and is negative for all others. */
PetscErrorCode SumFacFrontBlocksAdd(const SumFacFrontBlocks *blocks, int32_t front, const int32_t rowInFront[], double dense[]);
