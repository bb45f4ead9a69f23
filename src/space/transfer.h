/* The prolongation from a coarse space to a fine one that contains it, and its transpose. */
#pragma once

#include "space/restriction.h"

/*
  A prolongation gathers batch b of `coarse`, interpolates it with embedding[embeddingOfBatch[b]], and adds it to batch b of `fine`,
  which names each fine node once.

  If the meshes differ, a parent may lie on another rank, and the transfer goes cell by cell:

      coarse vector  --toCells-->  cellValues, a vector of `coarseCells`  --this transfer-->  fine vector

  A discontinuous coarse vector is cell by cell already, and has no `toCells`.
*/
struct _n_SumFacTransfer {
  PetscInt          refs;
  int               dim;
  bool              identity;         /* the spaces are the same; only fine.dofs and fine.kernels are set */
  bool              writesGhosts;     /* some rank writes to fine nodes that it does not own */
  bool              separatesCells;   /* a continuous coarse patch goes to a discontinuous fine one */
  int               fineNodesPerSide; /* of a cell */
  SumFacRestriction fine, coarse;
  SumFacHalo        fineHalo, coarseHalo;
  SumFacEmbedding   embedding[SUMFAC_SAME_CELL + 1]; /* one, or one for each child; the identity if it has no matrix */
  uint8_t          *embeddingOfBatch;
  size_t            capacity; /* of embeddingOfBatch */
  void             *work[2];  /* each holds a batch */
  PetscLogDouble    flops;    /* of one prolongation */

  /* Only between different meshes. */
  SumFacSpace    coarseCells; /* discontinuous, with the parents from other ranks as ghosts */
  SumFacLattice *cellLattice;
  SumFacTransfer toCells;
  void          *cellValues;
};

/* Collective. The transfer from coarser->space; it is valid as long as `fine` is. */
PetscErrorCode SumFacSpaceGetTransfer(SumFacSpace fine, SumFacCoarseSpace *coarser, const SumFacKernels *kernels, SumFacTransfer *transfer);

/* Collective. Between two spaces on the same patches, of which the coarse one is continuous. They must outlive the transfer. */
PetscErrorCode SumFacTransferCreateOnPatches(SumFacSpace fine, SumFacSpace coarse, const SumFacKernels *kernels, SumFacTransfer *transfer);
PetscErrorCode SumFacTransferCreateIdentity(SumFacDofs dofs, const SumFacKernels *kernels, SumFacTransfer *transfer);
PetscErrorCode SumFacTransferDestroy(SumFacTransfer *transfer);

/* Collective. fine += P coarse, on owned nodes in the precision of the kernels. The fixed coarse nodes are zero. */
PetscErrorCode SumFacTransferProlongAdd(SumFacTransfer transfer, const void *coarse, void *fine);
/* The same, with values at the fixed nodes of the coarse space. */
PetscErrorCode SumFacTransferProlongAddFixed(SumFacTransfer transfer, const void *coarse, const void *fixed, void *fine);
/* Collective. coarse = P^T fine. */
PetscErrorCode SumFacTransferProlongTranspose(SumFacTransfer transfer, const void *fine, void *coarse);

/* The distinct parents of some cells as the leaves of a star forest over the `roots` coarse cells, and the leaf of each cell. */
PetscErrorCode SumFacParentsCreateSF(MPI_Comm comm, PetscInt roots, PetscInt cells, const SumFacParent parent[], PetscSF *sf, PetscInt *leaf[]);

/* The points of `rule` in a child, in the coordinates of its parent in direction d. */
static inline SumFacRule SumFacRuleInParent(const SumFacRule *rule, int child, int d)
{
  const bool upperHalf = ((child >> d) & 1) != 0;

  if (child == SUMFAC_SAME_CELL) return *rule;
  return SumFacRuleWithin(rule, upperHalf ? 0.5 : 0, 0.5);
}
