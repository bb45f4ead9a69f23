/*
  A matrix-free operator on plain arrays, in one precision: what a Mat wraps, and what multigrid builds its levels from.

  The values of an operator never change, so it is shared by reference. Its arrays hold the owned nodes in their own order, which
  differs from the order of a Vec if dofs->order is set. The subfolders hold the discretizations. The composite operators (sum.h,
  scaled.h, transposed.h, suboperator.h, blockoperator.h, loworder.h) are made from other operators. None of them knows the Mat around it.
*/
#pragma once

#include "mat/fields.h"
#include "physics/coefficients.h"
#include "physics/entries.h"
#include "space/transfer.h"
#include <petscmat.h>

typedef struct _n_SumFacOperator *SumFacOperator;

/* The step from an operator to the next coarser one. */
typedef struct {
  SumFacOperator op;        /* belongs to the caller; NULL if there is no coarser operator */
  SumFacTransfer transfer;  /* borrowed, and valid as long as both operators are */
  bool           injects;   /* whether each coarse node is also a fine one; the same on all ranks */
  const int32_t *injection; /* if so, the fine node at each owned coarse one; borrowed like the transfer */
} SumFacCoarseOperator;

/*
  What a kind of operator implements. All but `equals` are collective. Who calls what:

    the Mat                    apply, diagonal, entries, view; copy, to assemble a weighted sum; equals, to keep an unchanged operator
    a level of any multigrid   copy (for the finest), apply, diagonal; adoptDiagonal, setUpBlocks and solveBlocks if they are there
    PCCHEBGMG                  coarsen; entries, for the coarse matrix and the cut cells; SumFacOperatorGetSpace() and
                               SumFacOperatorGetForm(), to find jumps; addLumpedFaces or addLowOrder, for the low-order matrix
    PCHDGPAMG                  builds its coarse spaces through hdg/hdg.h and condensed/condensed.h, and never calls coarsen

  An operator that serves only some of these callers leaves the other entries NULL. Every operator has `name` and `destroy`.
*/
typedef struct {
  const char *name; /* for views */

  /*
    Computes A x, or A^T x, for update->x, and finishes each node as the update says (kernel/batch.h). A smoothing update without an
    inverse diagonal uses the blocks of setUpBlocks(). It logs no flops: SumFacOperatorApply() does.
  */
  PetscErrorCode (*apply)(SumFacOperator op, bool transpose, const SumFacUpdate *update);

  /* Optional: y = A x or A^T x straight on the arrays of Vecs, if dofs->order is set. It logs no flops. */
  PetscErrorCode (*multiplyInVecOrder)(SumFacOperator op, bool transpose, const double x[], double y[]);

  /* The diagonal at the owned nodes, in double precision whatever that of the operator. */
  PetscErrorCode (*diagonal)(SumFacOperator op, double owned[]);

  /*
    Adds the entries to `target` by MatSetValues(), and does not assemble it. If `values` is false, only the pattern matters. It is
    the same for all operators of a Mat that have the same `dofs`, and symmetric unless the operator is a block off the diagonal.
    `global` is as from SumFacOperatorGetGlobalIndices(). On a continuous space, and with `fields`, it may be any numbering, in which -1
    leaves a node out.
  */
  PetscErrorCode (*entries)(SumFacOperator op, const PetscInt global[], bool values, Mat target);

  /* Creates scale * op on the same dofs, for kernels that may have another precision. */
  PetscErrorCode (*copy)(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy);

  /* Creates the operator of the same equation on the next coarser space. An operator without this is refused by PCCHEBGMG and in sums. */
  PetscErrorCode (*coarsen)(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse);

  /* Optional: a promise that all further smoothing updates have this inverse diagonal, so that equal parts of it can be read once. */
  PetscErrorCode (*adoptDiagonal)(SumFacOperator op, const void *inverseDiagonal);

  /* Optional: prepares the inverses of diagonal blocks, which smooth better than the diagonal. */
  PetscErrorCode (*setUpBlocks)(SumFacOperator op);

  /* Goes with setUpBlocks(): out = scale * blocks^-1 in. */
  PetscErrorCode (*solveBlocks)(SumFacOperator op, double scale, const void *in, void *out);

  /* For an operator with `coefficients` that also has terms on faces: adds those to its low-order matrix, in the operator's own order. */
  PetscErrorCode (*addLumpedFaces)(SumFacOperator op, Mat target);

  /* For an operator without `coefficients`: adds all of its low-order matrix. See SumFacOperatorAddLowOrder(). */
  PetscErrorCode (*addLowOrder)(SumFacOperator op, const PetscInt global[], Mat target);

  /* Optional, with `fields`: creates the operator on the same dofs that has only the blocks between the fields that are marked. */
  PetscErrorCode (*keepBlocks)(SumFacOperator op, const bool test[], const bool trial[], SumFacOperator *part);

  /* Goes with keepBlocks(): creates the block of a field with itself on the dofs of that field, or gives NULL if it is zero. */
  PetscErrorCode (*diagonalBlock)(SumFacOperator op, int field, SumFacOperator *block);

  /* Optional: whether another operator of this kind on the same dofs is the same on this rank, to the last bit. */
  bool (*equals)(SumFacOperator op, SumFacOperator other);

  /* Prints what is stored, to an ASCII viewer. */
  PetscErrorCode (*view)(SumFacOperator op, PetscViewer viewer);

  /* Frees what `data` points to, but not `data` itself. */
  PetscErrorCode (*destroy)(SumFacOperator op);
} SumFacOperatorOps;

struct _n_SumFacOperator {
  const SumFacOperatorOps *ops;
  PetscInt                 refs;
  const SumFacKernels     *kernels; /* they fix the precision of the arrays */
  SumFacDofs               dofs;
  SumFacDofs               columnDofs;   /* the same as `dofs`, unless it is a block off the diagonal */
  SumFacFields             fields;       /* of a block operator, and of what is composed of those; borrowed */
  SumFacCoefficients       coefficients; /* the terms inside the cells, if the operator stores them itself; owned by `data` */
  SumFacSpace              space;        /* set by a composite operator, for SumFacOperatorGetSpace() */
  const SumFacForm        *form;         /* set by a composite operator, for SumFacOperatorGetForm() */
  int                      degree;
  bool                     symmetric; /* on all ranks */
  bool                     mass;      /* whether it has a mass term; if not, and no boundary holds them, constants are in the null space */
  PetscLogDouble           flops;     /* of one product on this rank */
  PetscLogDouble           bytes;     /* that one product reads on this rank, beside its vectors */
  void                    *data;
};

/* Allocates `dataSize` bytes of zeros as op->data. */
PetscErrorCode SumFacOperatorCreate(const SumFacOperatorOps *ops, SumFacDofs dofs, const SumFacKernels *kernels, size_t dataSize, SumFacOperator *op);
PetscErrorCode SumFacOperatorDestroy(SumFacOperator *op);

/* Gives a new operator other columns than rows, and references them. */
PetscErrorCode SumFacOperatorSetColumnDofs(SumFacOperator op, SumFacDofs columnDofs);

/* The coarsen() of an operator that multigrid takes as its only level. */
PetscErrorCode SumFacOperatorHasNoCoarser(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse);

/* Calls ops->apply(), and logs the flops of the product and the update. */
PetscErrorCode SumFacOperatorApply(SumFacOperator op, bool transpose, const SumFacUpdate *update);

/* y = A x or A^T x, for a composite operator, whose own flops include those of its parts. */
PetscErrorCode SumFacOperatorApplyUnlogged(SumFacOperator op, bool transpose, const void *x, void *y);

static inline SumFacOperator SumFacOperatorReference(SumFacOperator op)
{
  if (op) op->refs++;
  return op;
}

/* The space that the form is on; NULL exactly if the form is. */
static inline SumFacSpace SumFacOperatorGetSpace(SumFacOperator op)
{
  return op->coefficients ? op->coefficients->space : op->space;
}

/*
  The terms inside the cells, from which multigrid learns where the diffusion jumps; NULL if the operator has none to show. That of a
  sum is the sum of the forms. Transposition and the scaling of rows and columns move no jump, and the form does not reflect them.
*/
static inline const SumFacForm *SumFacOperatorGetForm(SumFacOperator op)
{
  return op->coefficients ? &op->coefficients->form : op->form;
}

/* Whether two operators are equal on this rank. False also if the kind of operator cannot tell. */
static inline bool SumFacOperatorsAreEqual(SumFacOperator a, SumFacOperator b)
{
  return a->ops == b->ops && a->dofs == b->dofs && a->ops->equals && a->ops->equals(a, b);
}

/* Assembly (assemble.c). The rows are numbered as the entries of a Vec if `inVecOrder`, and otherwise in the operator's own order. */

/* SumFacDofsGlobalIndices() of the rows. If the columns have other dofs, their indices follow. Free the result with PetscFree(). */
PetscErrorCode SumFacOperatorGetGlobalIndices(SumFacOperator op, bool inVecOrder, PetscInt *global[]);

/* The indices of the columns in such an array. */
static inline const PetscInt *SumFacColumnIndices(SumFacOperator op, const PetscInt global[])
{
  return op->columnDofs == op->dofs ? global : global + SumFacDofsLocalSize(op->dofs);
}

/* An empty matrix of an assembled type, preallocated for exactly the operator's pattern. */
PetscErrorCode SumFacOperatorCreateMatrix(SumFacOperator op, bool inVecOrder, MatType type, Mat *matrix);
/* The same with another block size than that of the dofs. */
PetscErrorCode SumFacOperatorCreateBlockedMatrix(SumFacOperator op, bool inVecOrder, PetscInt blockSize, MatType type, Mat *matrix);
/* Replaces the entries of the matrix by those of the operator. */
PetscErrorCode SumFacOperatorAssemble(SumFacOperator op, bool inVecOrder, Mat matrix);
/* Replaces them by zeros throughout the operator's pattern, in the order of a Vec. */
PetscErrorCode SumFacOperatorAssembleZeros(SumFacOperator op, Mat matrix);

/* Takes a dense block, by rows. Negative rows and columns are to be ignored. */
typedef PetscErrorCode SumFacBlockFn(void *ctx, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[], const PetscScalar values[]);

/* Hands `visit` the blocks that ops->entries() would add to a matrix. */
PetscErrorCode SumFacOperatorVisitBlocks(SumFacOperator op, const PetscInt global[], bool values, SumFacBlockFn *visit, void *ctx);

/* The context of SumFacAssemblyAdd(). */
typedef struct {
  const PetscInt *global;
  const PetscInt *globalColumn; /* for SumFacAssemblyAddBetween() */
  Mat             target;
} SumFacAssembly;

/* For ops->entries(): a SumFacCellMatrixFn that adds each cell matrix to the target. */
PetscErrorCode SumFacAssemblyAdd(void *assembly, PetscInt cell, int count, const int32_t index[], const double matrix[]);

/* The same between two spaces, as a SumFacTakeCellMatrixFn. */
PetscErrorCode SumFacAssemblyAddBetween(void *assembly, const SumFacCellMatrix *matrix);

/* For ops->entries(): adds a dense block, or zeros if `matrix` is NULL. */
PetscErrorCode SumFacMatAddBlock(Mat target, int rows, const PetscInt row[], int columns, const PetscInt column[], const double matrix[]);
