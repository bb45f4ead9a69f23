/* The transpose of an operator that is not symmetric. Each operation is done on the original, and its result is transposed. */
#include "mat/transposed.h"
#include "mat/loworder.h"

typedef struct {
  SumFacOperator original;
} Transposed;

static SumFacOperator GetOriginal(SumFacOperator op)
{
  const Transposed *transposed = op->data;

  return transposed->original;
}

static PetscErrorCode Apply_Transposed(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->apply(original, !transpose, update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_Transposed(SumFacOperator op, double diagonal[])
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->diagonal(original, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTransposedBlock(void *target, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[],
                                         const PetscScalar values[])
{
  PetscScalar *transposed;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)m * n, &transposed));
  for (ptrdiff_t i = 0; i < m; i++)
    for (ptrdiff_t j = 0; j < n; j++) transposed[j * m + i] = values[i * n + j];
  PetscCall(MatSetValues(target, n, columns, m, rows, transposed, ADD_VALUES));
  PetscCall(PetscFree(transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern is symmetric even though the values are not, unless some blocks of several fields are left out. */
static PetscErrorCode AddEntries_Transposed(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  if (values || op->fields) PetscCall(SumFacOperatorVisitBlocks(original, global, values, AddTransposedBlock, target));
  else PetscCall(original->ops->entries(original, global, false, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLowOrder_Transposed(SumFacOperator op, const PetscInt global[], Mat target)
{
  SumFacOperator lowOrder;

  PetscFunctionBegin;
  PetscCall(SumFacLowOrderCreate(GetOriginal(op), &lowOrder));
  PetscCall(SumFacOperatorVisitBlocks(lowOrder, global, true, AddTransposedBlock, target));
  PetscCall(SumFacOperatorDestroy(&lowOrder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplaceByTranspose(SumFacOperator *op)
{
  SumFacOperator original = *op;

  PetscFunctionBegin;
  PetscCall(SumFacTransposedCreate(original, op));
  PetscCall(SumFacOperatorDestroy(&original));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy_Transposed(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->copy(original, kernels, scale, copy));
  PetscCall(ReplaceByTranspose(copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen_Transposed(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->coarsen(original, how, coarse));
  if (coarse->op) PetscCall(ReplaceByTranspose(&coarse->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepBlocks_Transposed(SumFacOperator op, const bool test[], const bool trial[], SumFacOperator *part)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->keepBlocks(original, trial, test, part)); /* NOLINT(readability-suspicious-call-argument) */
  PetscCall(ReplaceByTranspose(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonalBlock_Transposed(SumFacOperator op, int field, SumFacOperator *block)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->diagonalBlock(original, field, block));
  if (*block) PetscCall(ReplaceByTranspose(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Transposed(SumFacOperator op, PetscViewer viewer)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->view(original, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Transposed(SumFacOperator op)
{
  Transposed *transposed = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorDestroy(&transposed->original));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps transposedOps = {.name          = "transposed",
                                                .apply         = Apply_Transposed,
                                                .diagonal      = GetDiagonal_Transposed,
                                                .entries       = AddEntries_Transposed,
                                                .copy          = Copy_Transposed,
                                                .coarsen       = Coarsen_Transposed,
                                                .addLowOrder   = AddLowOrder_Transposed,
                                                .keepBlocks    = KeepBlocks_Transposed,
                                                .diagonalBlock = GetDiagonalBlock_Transposed,
                                                .view          = View_Transposed,
                                                .destroy       = Destroy_Transposed};

PetscErrorCode SumFacTransposedCreate(SumFacOperator original, SumFacOperator *result)
{
  SumFacOperator op;
  Transposed    *transposed;

  PetscFunctionBegin;
  if (original->symmetric) {
    *result = SumFacOperatorReference(original);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (original->ops == &transposedOps) {
    *result = SumFacOperatorReference(GetOriginal(original));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacOperatorCreate(&transposedOps, original->dofs, original->kernels, sizeof(Transposed), &op));
  transposed           = op->data;
  transposed->original = SumFacOperatorReference(original);
  op->space            = SumFacOperatorGetSpace(original);
  op->form             = SumFacOperatorGetForm(original);
  op->fields           = original->fields;
  op->degree           = original->degree;
  op->mass             = original->mass;
  op->flops            = original->flops;
  op->bytes            = original->bytes;
  *result              = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
