/* An operator with scaled rows and columns, as a term of a sum. Multigrid cannot coarsen it. */
#include "mat/scaled.h"

typedef struct {
  SumFacOperator inner;
  Vec            left, right; /* in the order of a Vec */
  double        *in, *out;
} Scaled;

/* out = factors * in, on arrays in the order of the operator. */
static PetscErrorCode MultiplyPointwise(SumFacDofs dofs, Vec factors, const double in[], double out[])
{
  const PetscScalar *factor;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(factors, &factor));
  for (int32_t i = 0; i < dofs->owned; i++) out[i] = in[i] * factor[dofs->order ? dofs->order[i] : i];
  PetscCall(VecRestoreArrayRead(factors, &factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyScaled(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const Scaled        *scaled = op->data;
  const SumFacOperator inner  = scaled->inner;
  double              *result = update->kind == SUMFAC_UPDATE_SMOOTH ? scaled->out : update->y;

  PetscFunctionBegin;
  PetscCall(MultiplyPointwise(op->dofs, transpose ? scaled->left : scaled->right, update->x, scaled->in));
  PetscCall(inner->ops->apply(inner, transpose && !inner->symmetric, &(SumFacUpdate){.x = scaled->in, .y = result}));
  PetscCall(MultiplyPointwise(op->dofs, transpose ? scaled->right : scaled->left, result, result));
  if (op->dofs->owned) op->kernels->update(update, 0, op->dofs->owned, result);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal(SumFacOperator op, double owned[])
{
  const Scaled *scaled = op->data;

  PetscFunctionBegin;
  PetscCall(scaled->inner->ops->diagonal(scaled->inner, owned));
  PetscCall(MultiplyPointwise(op->dofs, scaled->left, owned, owned));
  PetscCall(MultiplyPointwise(op->dofs, scaled->right, owned, owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only multigrid asks for another order than that of a Vec, and it never gets this far. */
static PetscErrorCode AddEntries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Scaled *scaled = op->data;
  Mat           assembled;

  PetscFunctionBegin;
  if (!values) {
    PetscCall(scaled->inner->ops->entries(scaled->inner, global, false, target));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacOperatorCreateMatrix(scaled->inner, true, MATAIJ, &assembled));
  PetscCall(SumFacOperatorAssemble(scaled->inner, true, assembled));
  PetscCall(MatDiagonalScale(assembled, scaled->left, scaled->right));
  for (PetscInt row = op->dofs->first; row < op->dofs->first + op->dofs->owned; row++) {
    const PetscInt    *columns;
    const PetscScalar *entries;
    PetscInt           count;

    PetscCall(MatGetRow(assembled, row, &count, &columns, &entries));
    PetscCall(MatSetValues(target, 1, &row, count, columns, entries, ADD_VALUES));
    PetscCall(MatRestoreRow(assembled, row, &count, &columns, &entries));
  }
  PetscCall(MatDestroy(&assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseMultigrid(SumFacOperator op)
{
  PetscFunctionBegin;
  SETERRQ(op->dofs->comm, PETSC_ERR_SUP,
          "Multigrid cannot coarsen a sum of matrices with scaled or zeroed rows or columns: add them first, or use -pc_type jacobi or hypre");
}

static PetscErrorCode CopyScaled(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Scaled  *scaled = op->data;
  SumFacOperator inner;

  PetscFunctionBegin;
  if (kernels->realSize != sizeof(double)) PetscCall(RefuseMultigrid(op));
  PetscCall(scaled->inner->ops->copy(scaled->inner, kernels, scale, &inner));
  PetscCall(SumFacScaledCreate(inner, scaled->left, scaled->right, copy));
  PetscCall(SumFacOperatorDestroy(&inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenScaled(SumFacOperator op, PETSC_UNUSED SumFacCoarsening how, PETSC_UNUSED SumFacCoarseOperator *descent)
{
  return RefuseMultigrid(op);
}

static PetscErrorCode ViewScaled(SumFacOperator op, PetscViewer viewer)
{
  const Scaled *scaled = op->data;

  return scaled->inner->ops->view(scaled->inner, viewer);
}

static PetscErrorCode DestroyScaled(SumFacOperator op)
{
  Scaled *scaled = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorDestroy(&scaled->inner));
  PetscCall(VecDestroy(&scaled->left));
  PetscCall(VecDestroy(&scaled->right));
  PetscCall(SumFacFree(&scaled->in));
  PetscCall(SumFacFree(&scaled->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {.name     = "scaled",
                                      .apply    = ApplyScaled,
                                      .diagonal = GetDiagonal,
                                      .entries  = AddEntries,
                                      .copy     = CopyScaled,
                                      .coarsen  = CoarsenScaled,
                                      .view     = ViewScaled,
                                      .destroy  = DestroyScaled};

static PetscErrorCode CopyFactors(SumFacDofs dofs, Vec factors, Vec *copy)
{
  PetscFunctionBegin;
  PetscCall(SumFacVecCreate(dofs->comm, dofs->owned, dofs->total, 1, copy));
  if (factors) PetscCall(VecCopy(factors, *copy));
  else PetscCall(VecSet(*copy, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacScaledCreate(SumFacOperator op, Vec left, Vec right, SumFacOperator *result)
{
  Scaled *scaled;

  PetscFunctionBegin;
  if (!left && !right) {
    *result = SumFacOperatorReference(op);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacOperatorCreate(&ops, op->dofs, op->kernels, sizeof(Scaled), result));
  scaled        = (*result)->data;
  scaled->inner = SumFacOperatorReference(op);
  PetscCall(CopyFactors(op->dofs, left, &scaled->left));
  PetscCall(CopyFactors(op->dofs, right, &scaled->right));
  PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &scaled->in));
  PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &scaled->out));
  (*result)->degree = op->degree;
  (*result)->mass   = op->mass;
  (*result)->flops  = op->flops + 2.0 * op->dofs->owned;
  (*result)->bytes  = op->bytes + 2.0 * sizeof(double) * op->dofs->owned;
  PetscFunctionReturn(PETSC_SUCCESS);
}
