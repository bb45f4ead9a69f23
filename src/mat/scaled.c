/*
  The operator diag(left) inner diag(right), in double precision. A Mat keeps its own scalings, so this occurs only as a summand.
  It has a low-order matrix, but no coarser operator: the factors may vary from node to node, which no coarser space can follow.
*/
#include "mat/scaled.h"
#include "mat/entrymap.h"
#include "mat/loworder.h"

/* Each array has a number for each owned node, in the operator's own order. */
typedef struct {
  SumFacOperator inner;
  double        *left;
  double        *right;
  double        *in;  /* work space for the scaled x */
  double        *out; /* work space for the product */
} Scaled;

static PetscErrorCode CreateScaled(SumFacOperator inner, SumFacOperator *result);

static void MultiplyPointwise(int32_t count, const double factor[], const double in[], double out[])
{
  for (int32_t i = 0; i < count; i++) out[i] = factor[i] * in[i];
}

static PetscErrorCode Apply_Scaled(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const Scaled *scaled = op->data;
  const int32_t owned  = op->dofs->owned;
  const double *before = transpose ? scaled->left : scaled->right;
  const double *after  = transpose ? scaled->right : scaled->left;
  /* A smoothing update reads the old y. The others let it hold the product. */
  double *product = update->kind == SUMFAC_UPDATE_SMOOTH ? scaled->out : update->y;

  PetscFunctionBegin;
  MultiplyPointwise(owned, before, update->x, scaled->in);
  PetscCall(SumFacOperatorApplyUnlogged(scaled->inner, transpose, scaled->in, product));
  MultiplyPointwise(owned, after, product, product);
  if (owned) op->kernels->update(update, 0, owned, product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_Scaled(SumFacOperator op, double diagonal[])
{
  const Scaled *scaled = op->data;

  PetscFunctionBegin;
  PetscCall(scaled->inner->ops->diagonal(scaled->inner, diagonal));
  MultiplyPointwise(op->dofs->owned, scaled->left, diagonal, diagonal);
  MultiplyPointwise(op->dofs->owned, scaled->right, diagonal, diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries_Scaled(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Scaled        *scaled = op->data;
  const SumFacEntryMap map    = {.index = global, .left = scaled->left, .right = scaled->right};

  PetscFunctionBegin;
  if (values) PetscCall(SumFacOperatorAddMappedEntries(scaled->inner, map, true, target));
  else PetscCall(scaled->inner->ops->entries(scaled->inner, global, false, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLowOrder_Scaled(SumFacOperator op, const PetscInt global[], Mat target)
{
  const Scaled        *scaled = op->data;
  const SumFacEntryMap map    = {.index = global, .left = scaled->left, .right = scaled->right};
  SumFacOperator       lowOrder;

  PetscFunctionBegin;
  PetscCall(SumFacLowOrderCreate(scaled->inner, &lowOrder));
  PetscCall(SumFacOperatorAddMappedEntries(lowOrder, map, true, target));
  PetscCall(SumFacOperatorDestroy(&lowOrder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseMultigrid(SumFacOperator op)
{
  PetscFunctionBegin;
  SETERRQ(op->dofs->comm, PETSC_ERR_SUP,
          "Multigrid cannot coarsen a sum of matrices with scaled or zeroed rows or columns: add them first, or use -pc_chebgmg_coarsening low_order "
          "in double precision, or -pc_type jacobi or hypre");
}

static PetscErrorCode Copy_Scaled(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Scaled  *from = op->data;
  Scaled        *to;
  SumFacOperator inner;

  PetscFunctionBegin;
  if (kernels->realSize != sizeof(double)) PetscCall(RefuseMultigrid(op));
  PetscCall(from->inner->ops->copy(from->inner, kernels, scale, &inner));
  PetscCall(CreateScaled(inner, copy));
  PetscCall(SumFacOperatorDestroy(&inner));
  to = (*copy)->data;
  PetscCall(PetscArraycpy(to->left, from->left, op->dofs->owned));
  PetscCall(PetscArraycpy(to->right, from->right, op->dofs->owned));
  (*copy)->symmetric = op->symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen_Scaled(SumFacOperator op, PETSC_UNUSED SumFacCoarsening how, PETSC_UNUSED SumFacCoarseOperator *coarse)
{
  PetscFunctionBegin;
  PetscCall(RefuseMultigrid(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. */
static PetscErrorCode FindSymmetry(SumFacOperator op)
{
  const Scaled *scaled      = op->data;
  bool          sidesDiffer = false;

  PetscFunctionBegin;
  for (int32_t i = 0; i < op->dofs->owned; i++)
    if (scaled->left[i] != scaled->right[i]) sidesDiffer = true;
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &sidesDiffer));
  op->symmetric = scaled->inner->symmetric && !sidesDiffer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces an operator on the nodes from `first` on by itself with their factors. */
static PetscErrorCode ScaleLike(const Scaled *model, int32_t first, SumFacOperator *op)
{
  SumFacOperator inner = *op;
  Scaled        *scaled;

  PetscFunctionBegin;
  PetscCall(CreateScaled(inner, op));
  scaled = (*op)->data;
  for (int32_t i = 0; i < inner->dofs->owned; i++) {
    scaled->left[i]  = model->left[first + i];
    scaled->right[i] = model->right[first + i];
  }
  PetscCall(FindSymmetry(*op));
  PetscCall(SumFacOperatorDestroy(&inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepBlocks_Scaled(SumFacOperator op, const bool test[], const bool trial[], SumFacOperator *part)
{
  const Scaled *scaled = op->data;

  PetscFunctionBegin;
  PetscCall(scaled->inner->ops->keepBlocks(scaled->inner, test, trial, part));
  PetscCall(ScaleLike(scaled, 0, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonalBlock_Scaled(SumFacOperator op, int field, SumFacOperator *block)
{
  const Scaled *scaled = op->data;

  PetscFunctionBegin;
  PetscCall(scaled->inner->ops->diagonalBlock(scaled->inner, field, block));
  if (*block) PetscCall(ScaleLike(scaled, op->fields->start[field], block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Scaled(SumFacOperator op, PetscViewer viewer)
{
  const Scaled *scaled = op->data;

  PetscFunctionBegin;
  PetscCall(scaled->inner->ops->view(scaled->inner, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Scaled(SumFacOperator op)
{
  Scaled *scaled = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorDestroy(&scaled->inner));
  PetscCall(SumFacFree(&scaled->left));
  PetscCall(SumFacFree(&scaled->right));
  PetscCall(SumFacFree(&scaled->in));
  PetscCall(SumFacFree(&scaled->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps scaledOps = {.name          = "scaled",
                                            .apply         = Apply_Scaled,
                                            .diagonal      = GetDiagonal_Scaled,
                                            .entries       = AddEntries_Scaled,
                                            .copy          = Copy_Scaled,
                                            .coarsen       = Coarsen_Scaled,
                                            .addLowOrder   = AddLowOrder_Scaled,
                                            .keepBlocks    = KeepBlocks_Scaled,
                                            .diagonalBlock = GetDiagonalBlock_Scaled,
                                            .view          = View_Scaled,
                                            .destroy       = Destroy_Scaled};

/* The caller fills in the factors, and sets the symmetry. */
static PetscErrorCode CreateScaled(SumFacOperator inner, SumFacOperator *result)
{
  const size_t   vectorBytes = sizeof(double) * inner->dofs->owned;
  SumFacOperator op;
  Scaled        *scaled;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&scaledOps, inner->dofs, inner->kernels, sizeof(Scaled), &op));
  scaled        = op->data;
  scaled->inner = SumFacOperatorReference(inner);
  PetscCall(SumFacReserve(vectorBytes, &scaled->left));
  PetscCall(SumFacReserve(vectorBytes, &scaled->right));
  PetscCall(SumFacReserve(vectorBytes, &scaled->in));
  PetscCall(SumFacReserve(vectorBytes, &scaled->out));
  op->space  = SumFacOperatorGetSpace(inner);
  op->form   = SumFacOperatorGetForm(inner);
  op->fields = inner->fields;
  op->degree = inner->degree;
  op->mass   = inner->mass;
  op->flops  = inner->flops + 2.0 * inner->dofs->owned;
  op->bytes  = inner->bytes + 2.0 * (double)vectorBytes;
  *result    = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a Vec, or NULL for ones, into the operator's own order. */
static PetscErrorCode CopyFactors(SumFacDofs dofs, Vec factors, double factor[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  if (!factors) {
    for (int32_t i = 0; i < dofs->owned; i++) factor[i] = 1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(factors, &entries));
  for (int32_t i = 0; i < dofs->owned; i++) factor[i] = entries[dofs->order ? dofs->order[i] : i];
  PetscCall(VecRestoreArrayRead(factors, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacScaledCreate(SumFacOperator inner, Vec left, Vec right, SumFacOperator *result)
{
  Scaled *scaled;

  PetscFunctionBegin;
  if (!left && !right) {
    *result = SumFacOperatorReference(inner);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateScaled(inner, result));
  scaled = (*result)->data;
  PetscCall(CopyFactors(inner->dofs, left, scaled->left));
  PetscCall(CopyFactors(inner->dofs, right, scaled->right));
  PetscCall(FindSymmetry(*result));
  PetscFunctionReturn(PETSC_SUCCESS);
}
