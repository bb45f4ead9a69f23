/* A matrix-free operator on plain arrays, in one precision: what a Mat wraps, and what multigrid builds its levels from. */
#pragma once

#include "physics/coefficients.h"
#include "physics/entries.h"
#include "space/transfer.h"
#include <petscmat.h>

typedef struct _n_SumFacOperator *SumFacOperator;

/* The step to the next coarser operator; `op` is NULL if there is none. The rest is valid as long as the fine operator is. */
typedef struct {
  SumFacOperator op;
  SumFacTransfer transfer;
  bool           injects;   /* on all ranks alike */
  const int32_t *injection; /* see SumFacCoarseSpace */
} SumFacCoarseOperator;

typedef struct {
  const char *name;
  /* Hands A x, for update->x, to the update. A smoothing update without an inverse diagonal asks for the blocks below. */
  PetscErrorCode (*apply)(SumFacOperator op, bool transpose, const SumFacUpdate *update);
  PetscErrorCode (*diagonal)(SumFacOperator op, double owned[]);
  /* Adds all entries to a matrix, or only their places. `global` is from SumFacDofsGlobalIndices(). The places depend on `dofs` alone. */
  PetscErrorCode (*entries)(SumFacOperator op, const PetscInt global[], bool values, Mat target);
  /* scale * op on other kernels. */
  PetscErrorCode (*copy)(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy);
  PetscErrorCode (*coarsen)(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *descent);
  /* Optional: every smoothing update from now on has this inverse diagonal. */
  PetscErrorCode (*adoptDiagonal)(SumFacOperator op, const void *inverseDiagonal);
  /* Optional: a better smoother than the diagonal. The second sets out = scale * blocks^-1 in. */
  PetscErrorCode (*setUpBlocks)(SumFacOperator op);
  PetscErrorCode (*solveBlocks)(SumFacOperator op, double scale, const void *in, void *out);
  /* For the low-order matrix, of an operator that has more than its `cells`. */
  PetscErrorCode (*addLumpedFaces)(SumFacOperator op, Mat target);
  /* Optional: whether another operator of this kind is the same on this rank, to the last bit. */
  bool (*equals)(SumFacOperator op, SumFacOperator other);
  PetscErrorCode (*view)(SumFacOperator op, PetscViewer viewer);
  PetscErrorCode (*destroy)(SumFacOperator op);
} SumFacOperatorOps;

struct _n_SumFacOperator {
  const SumFacOperatorOps *ops;
  PetscInt                 refs;
  const SumFacKernels     *kernels;
  SumFacDofs               dofs;
  SumFacCoefficients       coefficients; /* the cell terms, if they are a packed form; a part of `data` */
  SumFacSpace              space;        /* of a composite operator; see SumFacOperatorGetSpace() */
  const SumFacForm        *form;         /* of a composite operator; see SumFacOperatorGetForm() */
  int                      degree;
  bool                     symmetric;
  bool                     mass;         /* if not, and no boundary holds them, constants are in the null space */
  PetscLogDouble           flops, bytes; /* of one product on this rank; the bytes are those beside the vectors */
  void                    *data;
};

PetscErrorCode SumFacOperatorCreate(const SumFacOperatorOps *ops, SumFacDofs dofs, const SumFacKernels *kernels, size_t dataSize, SumFacOperator *op);
PetscErrorCode SumFacOperatorDestroy(SumFacOperator *op);
PetscErrorCode SumFacOperatorApply(SumFacOperator op, bool transpose, const SumFacUpdate *update);

/* A matrix of any assembled type with exactly the operator's places; then its entries, which replace those that it had. */
PetscErrorCode SumFacOperatorCreateMatrix(SumFacOperator op, bool inVecOrder, MatType type, Mat *matrix);
PetscErrorCode SumFacOperatorCreateBlockedMatrix(SumFacOperator op, bool inVecOrder, PetscInt blockSize, MatType type, Mat *matrix);
PetscErrorCode SumFacOperatorAssemble(SumFacOperator op, bool inVecOrder, Mat matrix);
PetscErrorCode SumFacOperatorAssembleZeros(SumFacOperator op, Mat matrix);

/* Hands `visit` the dense blocks that ops->entries() would add to a matrix. Negative rows and columns are to be ignored. */
typedef PetscErrorCode SumFacBlockFn(void *ctx, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[], const PetscScalar values[]);
PetscErrorCode         SumFacOperatorVisitBlocks(SumFacOperator op, const PetscInt global[], bool values, SumFacBlockFn *visit, void *ctx);

static inline SumFacOperator SumFacOperatorReference(SumFacOperator op)
{
  if (op) op->refs++;
  return op;
}

/* The space of the unknowns, or NULL if the operator has no form. */
static inline SumFacSpace SumFacOperatorGetSpace(SumFacOperator op)
{
  return op->coefficients ? op->coefficients->space : op->space;
}

/* The terms inside the cells, or NULL. */
static inline const SumFacForm *SumFacOperatorGetForm(SumFacOperator op)
{
  return op->coefficients ? &op->coefficients->form : op->form;
}

/* False where that is not known. */
static inline bool SumFacOperatorsAreEqual(SumFacOperator a, SumFacOperator b)
{
  return a->ops == b->ops && a->dofs == b->dofs && a->ops->equals && a->ops->equals(a, b);
}

/* For ops->entries(): a SumFacCellMatrixFn that adds to `target`. */
typedef struct {
  const PetscInt *global;
  Mat             target;
} SumFacAssembly;

PetscErrorCode SumFacAssemblyAdd(void *assembly, PetscInt cell, int count, const int32_t index[], const double matrix[]);
PetscErrorCode SumFacMatAddBlock(Mat target, int rows, const PetscInt row[], int columns, const PetscInt column[], const double matrix[]);
