/* The embedding of a coarse space in a fine one, and its transpose. */
#pragma once

#include "space/restriction.h"

/*
  Batch b of the coarse route is embedded by embedding[kind[b]] and added to batch b of the fine route, which names each node once.
  If the meshes differ, `next` takes the coarse vector to `between`, its values cell by cell, and this transfer starts from there.
*/
struct _n_SumFacTransfer {
  PetscInt          refs;
  SumFacRestriction fine, coarse;
  SumFacHalo        fineHalo, coarseHalo;
  bool              identity;
  bool              fineGhosts; /* some rank writes to nodes that it does not own */
  int               dim;
  bool              separate;                        /* a continuous patch goes to its cells */
  int               nodes;                           /* per side of a fine cell */
  SumFacEmbedding   embedding[SUMFAC_SAME_CELL + 1]; /* the identity if it has no matrix */
  uint8_t          *kind;
  size_t            kindCapacity;
  SumFacLattice    *shape[2]; /* those that no space holds */
  SumFacSpace       cells;    /* of `between` */
  SumFacTransfer    next;
  void             *between, *work[2];
  PetscLogDouble    flops;
};

/* The transfer to coarser->space; it is valid as long as `fine` is. */
PetscErrorCode SumFacSpaceGetTransfer(SumFacSpace fine, SumFacCoarseSpace *coarser, const SumFacKernels *kernels, SumFacTransfer *transfer);

/* Between two spaces on the same patches, of which the coarse one is continuous. They must outlive the transfer. */
PetscErrorCode SumFacTransferCreateOnPatches(SumFacSpace fine, SumFacSpace coarse, const SumFacKernels *kernels, SumFacTransfer *transfer);
PetscErrorCode SumFacTransferCreateIdentity(SumFacDofs dofs, const SumFacKernels *kernels, SumFacTransfer *transfer);
PetscErrorCode SumFacTransferDestroy(SumFacTransfer *transfer);

/* For other kinds of transfer: open one, add to both routes and call SumFacTransferAddKind() for each batch, then close it. */
PetscErrorCode SumFacTransferOpen(int dim, SumFacDofs fine, SumFacSpace coarse, const SumFacKernels *kernels, SumFacTransfer *transfer);
PetscErrorCode SumFacTransferSetEmbedding(SumFacTransfer transfer, int kind, const SumFacRule *coarseNodes, const SumFacRule finePoints[]);
PetscErrorCode SumFacTransferAddKind(SumFacTransfer transfer, int kind);
PetscErrorCode SumFacTransferClose(SumFacTransfer transfer, bool fineGhosts);

PetscErrorCode SumFacTransferProlongAdd(SumFacTransfer transfer, const void *coarse, void *fine);
/* The same, with values at the fixed nodes of the coarse space. */
PetscErrorCode SumFacTransferProlongAddFixed(SumFacTransfer transfer, const void *coarse, const void *fixed, void *fine);
PetscErrorCode SumFacTransferProlongTranspose(SumFacTransfer transfer, const void *fine, void *coarse);

/* The distinct parents of some cells as the leaves of a star forest over the `roots` coarse cells, and the leaf of each cell. */
PetscErrorCode SumFacParentsCreateSF(MPI_Comm comm, PetscInt roots, PetscInt cells, const SumFacParent parent[], PetscSF *sf, PetscInt *leaf[]);

/* The points of `rule` in a child, in the coordinates of its parent. */
static inline SumFacRule SumFacRuleInParent(const SumFacRule *rule, int child, int d)
{
  return child == SUMFAC_SAME_CELL ? *rule : SumFacRuleWithin(rule, 0.5 * (child >> d & 1), 0.5);
}
