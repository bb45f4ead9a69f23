/* The ghosts and fixed nodes of a vector while kernels work on it, and their exchange, which may overlap that work. */
#pragma once

#include "space/dofs.h"

/* Where the owned nodes lie in the array of a Vec, which may hold other fields too. */
typedef struct {
  const int32_t *entry; /* of each owned node */
  int32_t        size;  /* of the array; in the indices of a restriction, the halo follows it */
} SumFacVecOrder;

/* `in` and `out` each hold the ghosts, the fixed nodes, and then a pad, where void indices point. */
typedef struct {
  SumFacDofs           dofs;
  const SumFacKernels *kernels;         /* they set the precision */
  int32_t              split;           /* as in SumFacArray */
  int32_t             *sharedInVec;     /* or NULL; see SumFacHaloUseVecOrder() */
  size_t               bytes;           /* of `in`, and of `out` */
  void                *in;              /* what kernels read; zero beyond the ghosts */
  void                *out;             /* what kernels add to */
  void                *sent, *received; /* one number for each of dofs->shared */
} SumFacHalo;

PetscErrorCode SumFacHaloCreate(SumFacDofs dofs, const SumFacKernels *kernels, int32_t pad, SumFacHalo *halo);
PetscErrorCode SumFacHaloDestroy(SumFacHalo *halo);

/* The vectors that this halo serves are the arrays of Vecs, ordered by dofs->order. */
PetscErrorCode SumFacHaloUseVecOrder(SumFacHalo *halo);
/* The same for any order. */
PetscErrorCode SumFacHaloUseOrder(SumFacHalo *halo, SumFacVecOrder order);

/* Makes `array` the vector `owned` with its halo, for reading. The ghosts are valid after SumFacHaloReadEnd(). */
PetscErrorCode SumFacHaloReadBegin(SumFacHalo *halo, const void *owned, SumFacArray *array);
PetscErrorCode SumFacHaloReadEnd(SumFacHalo *halo);

/* Makes `array` the vector `owned` with a halo of zeros, for adding to. */
PetscErrorCode SumFacHaloAddOpen(SumFacHalo *halo, void *owned, SumFacArray *array);

/* Sends what has been added to the ghosts to their owners, which add it to `owned`. */
PetscErrorCode SumFacHaloAddBegin(SumFacHalo *halo);
PetscErrorCode SumFacHaloAddEnd(SumFacHalo *halo, void *owned);
