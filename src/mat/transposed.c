/* The transpose of an operator that is not symmetric. It coarsens as that operator does. */
#include "mat/transposed.h"
#include "mat/submatrix.h"

static SumFacOperator GetOriginal(SumFacOperator op)
{
  return *(SumFacOperator *)op->data;
}

static PetscErrorCode ApplyTransposed(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const SumFacOperator original = GetOriginal(op);

  return original->ops->apply(original, !transpose, update);
}

static PetscErrorCode GetDiagonal(SumFacOperator op, double owned[])
{
  const SumFacOperator original = GetOriginal(op);

  return original->ops->diagonal(original, owned);
}

static PetscErrorCode AddTransposedBlock(void *target, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[],
                                         const PetscScalar values[])
{
  PetscScalar *transposed;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)m * n, &transposed));
  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < n; j++) transposed[(size_t)j * m + i] = values[(size_t)i * n + j];
  PetscCall(MatSetValues(target, n, columns, m, rows, transposed, ADD_VALUES));
  PetscCall(PetscFree(transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The places are symmetric even where the values are not. */
static PetscErrorCode AddEntries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  if (values) PetscCall(SumFacOperatorVisitBlocks(original, global, true, AddTransposedBlock, target));
  else PetscCall(original->ops->entries(original, global, false, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransposeInPlace(SumFacOperator *op)
{
  SumFacOperator original = *op;

  PetscFunctionBegin;
  PetscCall(SumFacTransposedCreate(original, op));
  PetscCall(SumFacOperatorDestroy(&original));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyTransposed(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->copy(original, kernels, scale, copy));
  PetscCall(TransposeInPlace(copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenTransposed(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *descent)
{
  const SumFacOperator original = GetOriginal(op);

  PetscFunctionBegin;
  PetscCall(original->ops->coarsen(original, how, descent));
  if (descent->op) PetscCall(TransposeInPlace(&descent->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewTransposed(SumFacOperator op, PetscViewer viewer)
{
  const SumFacOperator original = GetOriginal(op);

  return original->ops->view(original, viewer);
}

static PetscErrorCode ReleaseOriginal(SumFacOperator op)
{
  return SumFacOperatorDestroy(op->data);
}

static const SumFacOperatorOps ops = {.name     = "transposed",
                                      .apply    = ApplyTransposed,
                                      .diagonal = GetDiagonal,
                                      .entries  = AddEntries,
                                      .copy     = CopyTransposed,
                                      .coarsen  = CoarsenTransposed,
                                      .view     = ViewTransposed,
                                      .destroy  = ReleaseOriginal};

PetscErrorCode SumFacTransposedCreate(SumFacOperator op, SumFacOperator *transposed)
{
  SumFacOperator result;

  PetscFunctionBegin;
  if (op->symmetric || op->ops == &ops) {
    *transposed = SumFacOperatorReference(op->symmetric ? op : GetOriginal(op));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (SumFacSubOperatorGet(op)) { /* multigrid knows a part of an operator, but not a transposed part */
    PetscCall(SumFacTransposedCreate(SumFacSubOperatorGet(op)->whole, &result));
    PetscCall(SumFacSubOperatorCreateLike(op, result, transposed));
    PetscCall(SumFacOperatorDestroy(&result));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacOperatorCreate(&ops, op->dofs, op->kernels, sizeof(SumFacOperator), &result));
  *(SumFacOperator *)result->data = SumFacOperatorReference(op);

  result->degree = op->degree;
  result->mass   = op->mass;
  result->flops  = op->flops;
  result->bytes  = op->bytes;
  *transposed    = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}
