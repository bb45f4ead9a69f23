/* The data of a Cholesky factorization, for cholesky.c, multifrontal.c and frontblocks.c. */
#pragma once

#include "kernel/front.h"
#include "pc/cholesky.h"
#include "pc/dissection.h"

enum {
  SHARED = -1 /* in place of the rank of a front that all ranks have */
};

typedef struct {
  PetscMPIInt      rank;
  SumFacFrontShape shape;
  void            *factor;  /* NULL on a rank that does not have the front */
  double          *inverse; /* of the diagonal of the factor */
} FactoredFront;

struct _n_SumFacCholesky {
  SumFacSpace        space; /* referenced */
  MPI_Comm           comm;  /* a duplicate, for messages of its own */
  PetscMPIInt        rank, size;
  PetscMPIInt        subtrees; /* the ranks that may have one */
  PetscMPIInt       *rowsOfRank, *firstRowOfRank;
  int32_t            rows;
  SumFacDissection   tree;
  FactoredFront     *factored; /* for each front of the tree */
  int32_t            subtree;  /* the root of the fronts that this rank has to itself, or -1 */
  SumFacCholeskyCost cost;

  /* The rest is set by the first factorization, and by one in another precision. */
  const SumFacKernels      *precision; /* of the factor */
  const SumFacFrontKernels *kernels;
  SumFacArena               arena;
  double                   *byPosition, *byRow; /* two vectors with all rows */
  double                   *ofFront, *work;     /* a vector of the largest front, and the work space of its kernels */
};

static inline bool HasFront(SumFacCholesky cholesky, int32_t f)
{
  return cholesky->factored[f].rank == SHARED || cholesky->factored[f].rank == cholesky->rank;
}
