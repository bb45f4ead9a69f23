/* The unknowns of one rank, and the exchange of those that it shares. */
#pragma once

#include "sys/sys.h"
#include <petscsf.h>

enum {
  SUMFAC_VOID = -1 /* an index that reads as zero and takes no write */
};

/*
      0          skeleton     owned        + ghosts     + fixed
      | skeleton | interiors  | ghosts     | fixed      |
      |<--- global vector --->|<-------- halo --------->|

  An interior belongs to one patch alone. Fixed nodes carry Dirichlet values: they are no unknowns, and are zero in a product.
*/
typedef struct _n_SumFacDofs *SumFacDofs;
struct _n_SumFacDofs {
  PetscInt refs;
  MPI_Comm comm;
  int32_t  skeleton, owned, ghosts, fixed;
  PetscInt first, total; /* in the global numbering */
  PetscInt blockSize;
  int32_t *order;       /* where each owned node lies in the vectors that users see, if not in its place */
  int32_t *tag;         /* of each fixed node */
  int32_t  shared;      /* ghosts that others hold of our nodes */
  int32_t *sharedIndex; /* the owned node behind each */
  PetscSF  sf;          /* one to one, from the shared to the ghosts; NULL if no rank has any */
};

typedef struct {
  size_t first, end;
} SumFacRange;

/* `remote` names the owner of each ghost and its index there. */
PetscErrorCode SumFacDofsCreate(MPI_Comm comm, PetscInt owned, PetscInt ghosts, const PetscSFNode remote[], SumFacDofs *dofs);
PetscErrorCode SumFacDofsDestroy(SumFacDofs *dofs);

/*
  Numbers the nodes that `rows` names by provisional indices below `count`. In `sf`, the leaves are the nodes that others own.
  On entry state[i] is 0, or 1 + a tag if this rank knows that node i is fixed; the largest tag wins. On return it is the new index.
  Nodes are numbered as `rows` first meets them, except that the ranges in `interior` come last.
*/
PetscErrorCode SumFacDofsNumber(PetscSF sf, int32_t count, int32_t state[], size_t length, int32_t rows[], PetscInt interiors,
                                const SumFacRange interior[], SumFacDofs *dofs);

/* The star forest of all local nodes, from which SumFacDofsNumber() can number some of them. */
PetscErrorCode SumFacDofsCreateNodeSF(SumFacDofs dofs, PetscSF *sf);

/* The global index of every local node, -1 if it is fixed. */
PetscErrorCode SumFacDofsGlobalIndices(SumFacDofs dofs, bool inVecOrder, PetscInt *global[]);

/* On arrays of all local nodes, for set-up: owners overwrite ghosts, or ghosts are added to owners. */
PetscErrorCode SumFacDofsUpdateGhosts(SumFacDofs dofs, MPI_Datatype unit, void *local);
PetscErrorCode SumFacDofsAddGhosts(SumFacDofs dofs, double local[]);

static inline int32_t SumFacDofsLocalSize(SumFacDofs dofs)
{
  return dofs->owned + dofs->ghosts + dofs->fixed;
}

static inline SumFacDofs SumFacDofsReference(SumFacDofs dofs)
{
  dofs->refs++;
  return dofs;
}

/* The halos that kernels read from and add to. Each ends in a pad, where void indices point. */
typedef struct {
  SumFacDofs           dofs;
  const SumFacKernels *kernels;
  size_t               bytes;
  void                *in, *out, *sent, *received;
} SumFacHalo;

PetscErrorCode SumFacHaloCreate(SumFacDofs dofs, const SumFacKernels *kernels, int32_t pad, SumFacHalo *halo);
PetscErrorCode SumFacHaloDestroy(SumFacHalo *halo);
PetscErrorCode SumFacHaloReadBegin(SumFacHalo *halo, const void *owned, SumFacArray *array);
PetscErrorCode SumFacHaloReadEnd(SumFacHalo *halo);
PetscErrorCode SumFacHaloAddOpen(SumFacHalo *halo, void *owned, SumFacArray *array);
PetscErrorCode SumFacHaloAddBegin(SumFacHalo *halo);
PetscErrorCode SumFacHaloAddEnd(SumFacHalo *halo, void *owned);
