/* The nodes of one rank in their local order, and the pattern in which ranks exchange those that they share. */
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

  An interior belongs to one patch alone; the skeleton is the rest of what this rank owns. A ghost is a copy of a node that another rank
  owns. Fixed nodes carry Dirichlet values: they are no unknowns, and are zero in a product.
*/
typedef struct _n_SumFacDofs *SumFacDofs;
struct _n_SumFacDofs {
  PetscInt refs;
  MPI_Comm comm;
  int32_t  skeleton, owned, ghosts, fixed; /* numbers of nodes, as drawn above */
  PetscInt first;                          /* the global index of the first owned node */
  PetscInt total;                          /* owned nodes of all ranks */
  PetscInt blockSize;                      /* of vectors and matrices */
  int32_t *order;                          /* where each owned node lies in the vectors that users see; NULL if at its own index */
  int32_t *tag;                            /* of each fixed node: which boundary condition fixes it */
  int32_t  shared;                         /* ghosts that other ranks hold of our nodes */
  int32_t *sharedIndex;                    /* the owned node behind each of those, ascending */
  PetscSF  sf;                             /* one to one, from the shared to the ghosts; NULL if no rank has any */
};

typedef struct {
  size_t first, end;
} SumFacRange;

/* Collective. `remote` names the owner of each ghost and its index there. All owned nodes count as skeleton, and none is fixed. */
PetscErrorCode SumFacDofsCreate(MPI_Comm comm, PetscInt owned, PetscInt ghosts, const PetscSFNode remote[], SumFacDofs *dofs);
PetscErrorCode SumFacDofsDestroy(SumFacDofs *dofs);

/*
  Collective. Turns any parallel numbering of `count` nodes, the provisional one, into the one drawn above.

    sf        has the provisional nodes as its roots, and those that other ranks own as its leaves
    state     on entry 0 for each node, or 1 + a tag if this rank knows that the node is fixed; the largest tag of all ranks wins.
              On return the new index of each node, or SUMFAC_VOID if it has none.
    index     the provisional node at each of the `places`, or SUMFAC_VOID; on return the new index
    interior  the ranges of places that are the interiors of patches

  The nodes of each kind are numbered in the order in which `index` first names them. Stored vectors depend on that order.
*/
PetscErrorCode SumFacDofsNumber(PetscSF sf, int32_t count, int32_t state[], size_t places, int32_t index[], PetscInt interiors,
                                const SumFacRange interior[], SumFacDofs *dofs);

/* Collective. The star forest of all local nodes, with which SumFacDofsNumber() can number some of them. */
PetscErrorCode SumFacDofsCreateNodeSF(SumFacDofs dofs, PetscSF *sf);

/* Collective. The global index of every local node, or -1 if it is fixed; with `inVecOrder`, its index in the vectors that users see. */
PetscErrorCode SumFacDofsGlobalIndices(SumFacDofs dofs, bool inVecOrder, PetscInt *global[]);

/* Collective. In an array of all local nodes, overwrites each ghost with its owner's value. For set-up; products use a SumFacHalo. */
PetscErrorCode SumFacDofsUpdateGhosts(SumFacDofs dofs, MPI_Datatype unit, void *local);

/* Collective. In an array of all local nodes, adds each ghost to its owner's value. */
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
