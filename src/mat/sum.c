/* The operator first + weight * second. Each operation is done on the two summands, and the results are added. */
#include "mat/sum.h"
#include "mat/loworder.h"
#include "mat/sumform.h"

typedef struct {
  SumFacOperator first;
  SumFacOperator second;
  double         weight;
  void          *firstProduct;  /* work space, in the precision of the operator */
  void          *secondProduct; /* likewise */
  SumFacSumForm  form;          /* set up if both summands have a form */
} Sum;

static PetscErrorCode Apply_Sum(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const Sum    *sum   = op->data;
  const int32_t owned = op->dofs->owned;
  /* A smoothing update reads the old y. The others let it hold the product. */
  void *product = update->kind == SUMFAC_UPDATE_SMOOTH ? sum->firstProduct : update->y;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorApplyUnlogged(sum->first, transpose, update->x, product));
  PetscCall(SumFacOperatorApplyUnlogged(sum->second, transpose, update->x, sum->secondProduct));
  op->kernels->combine(owned, sum->weight, sum->secondProduct, 1, product);
  if (owned) op->kernels->update(update, 0, owned, product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_Sum(SumFacOperator op, double diagonal[])
{
  const Sum *sum = op->data;
  double    *secondDiagonal;

  PetscFunctionBegin;
  PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &secondDiagonal));
  PetscCall(sum->first->ops->diagonal(sum->first, diagonal));
  PetscCall(sum->second->ops->diagonal(sum->second, secondDiagonal));
  for (int32_t i = 0; i < op->dofs->owned; i++) diagonal[i] += sum->weight * secondDiagonal[i];
  PetscCall(SumFacFree(&secondDiagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* weight * second, as an operator that the caller destroys. */
static PetscErrorCode CreateWeightedSecond(const Sum *sum, SumFacOperator *weighted)
{
  PetscFunctionBegin;
  if (sum->weight == 1) *weighted = SumFacOperatorReference(sum->second);
  else PetscCall(sum->second->ops->copy(sum->second, sum->first->kernels, sum->weight, weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries_Sum(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Sum     *sum = op->data;
  SumFacOperator second;

  PetscFunctionBegin;
  if (values) PetscCall(CreateWeightedSecond(sum, &second));
  else second = SumFacOperatorReference(sum->second);
  PetscCall(sum->first->ops->entries(sum->first, global, values, target));
  PetscCall(second->ops->entries(second, global, values, target));
  PetscCall(SumFacOperatorDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLowOrder_Sum(SumFacOperator op, const PetscInt global[], Mat target)
{
  const Sum     *sum = op->data;
  SumFacOperator second;

  PetscFunctionBegin;
  PetscCall(CreateWeightedSecond(sum, &second));
  PetscCall(SumFacOperatorAddLowOrder(sum->first, global, target));
  PetscCall(SumFacOperatorAddLowOrder(second, global, target));
  PetscCall(SumFacOperatorDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy_Sum(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Sum     *sum = op->data;
  SumFacOperator first, second;

  PetscFunctionBegin;
  PetscCall(sum->first->ops->copy(sum->first, kernels, scale, &first));
  PetscCall(sum->second->ops->copy(sum->second, kernels, scale * sum->weight, &second));
  PetscCall(SumFacSumCreate(first, 1, second, copy));
  PetscCall(SumFacOperatorDestroy(&first));
  PetscCall(SumFacOperatorDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The summands have the same space, so the transfer of the first serves the sum. */
static PetscErrorCode Coarsen_Sum(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse)
{
  const Sum           *sum = op->data;
  SumFacCoarseOperator first, second;

  PetscFunctionBegin;
  PetscCall(sum->first->ops->coarsen(sum->first, how, &first));
  *coarse = first;
  if (!first.op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(sum->second->ops->coarsen(sum->second, how, &second));
  PetscCall(SumFacSumCreate(first.op, sum->weight, second.op, &coarse->op));
  PetscCall(SumFacOperatorDestroy(&first.op));
  PetscCall(SumFacOperatorDestroy(&second.op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepBlocks_Sum(SumFacOperator op, const bool test[], const bool trial[], SumFacOperator *part)
{
  const Sum     *sum = op->data;
  SumFacOperator first, second;

  PetscFunctionBegin;
  PetscCall(sum->first->ops->keepBlocks(sum->first, test, trial, &first));
  PetscCall(sum->second->ops->keepBlocks(sum->second, test, trial, &second));
  PetscCall(SumFacSumCreate(first, sum->weight, second, part));
  PetscCall(SumFacOperatorDestroy(&first));
  PetscCall(SumFacOperatorDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonalBlock_Sum(SumFacOperator op, int field, SumFacOperator *block)
{
  const Sum     *sum = op->data;
  SumFacOperator first, second;

  PetscFunctionBegin;
  PetscCall(sum->first->ops->diagonalBlock(sum->first, field, &first));
  PetscCall(sum->second->ops->diagonalBlock(sum->second, field, &second));
  if (first && second) PetscCall(SumFacSumCreate(first, sum->weight, second, block));
  else if (second) PetscCall(second->ops->copy(second, second->kernels, sum->weight, block));
  else *block = SumFacOperatorReference(first);
  PetscCall(SumFacOperatorDestroy(&first));
  PetscCall(SumFacOperatorDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Equals_Sum(SumFacOperator op, SumFacOperator other)
{
  const Sum *ours   = op->data;
  const Sum *theirs = other->data;

  return ours->weight == theirs->weight && SumFacOperatorsAreEqual(ours->first, theirs->first) &&
         SumFacOperatorsAreEqual(ours->second, theirs->second);
}

static PetscErrorCode ViewSummand(double weight, SumFacOperator summand, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%g times %s:\n", weight, summand->ops->name));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(summand->ops->view(summand, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Sum(SumFacOperator op, PetscViewer viewer)
{
  const Sum *sum = op->data;

  PetscFunctionBegin;
  PetscCall(ViewSummand(1, sum->first, viewer));
  PetscCall(ViewSummand(sum->weight, sum->second, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Sum(SumFacOperator op)
{
  Sum *sum = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacSumFormReset(&sum->form));
  PetscCall(SumFacOperatorDestroy(&sum->first));
  PetscCall(SumFacOperatorDestroy(&sum->second));
  PetscCall(SumFacFree(&sum->firstProduct));
  PetscCall(SumFacFree(&sum->secondProduct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps sumOps = {.name          = "sum",
                                         .apply         = Apply_Sum,
                                         .diagonal      = GetDiagonal_Sum,
                                         .entries       = AddEntries_Sum,
                                         .copy          = Copy_Sum,
                                         .coarsen       = Coarsen_Sum,
                                         .addLowOrder   = AddLowOrder_Sum,
                                         .keepBlocks    = KeepBlocks_Sum,
                                         .diagonalBlock = GetDiagonalBlock_Sum,
                                         .equals        = Equals_Sum,
                                         .view          = View_Sum,
                                         .destroy       = Destroy_Sum};

PetscErrorCode SumFacSumCheckSummands(SumFacOperator first, SumFacOperator second)
{
  PetscFunctionBegin;
  PetscCheck(second && first->dofs == second->dofs && first->ops->coarsen && second->ops->coarsen, first->dofs->comm, PETSC_ERR_SUP,
             "Only continuous or interior penalty operators of one DM have a matrix-free sum: use MatConvert() to MATAIJ first, "
             "or add the mass matrix by the shift of DMHexForestComputeOperator()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A summand without a form, such as that of a Robin boundary, has no diffusion that could jump. */
static void SetSpaceAndForm(SumFacOperator op)
{
  Sum              *sum        = op->data;
  const SumFacForm *firstForm  = SumFacOperatorGetForm(sum->first);
  const SumFacForm *secondForm = SumFacOperatorGetForm(sum->second);

  if (!firstForm) return;
  op->space = SumFacOperatorGetSpace(sum->first);
  op->form  = firstForm;
  if (!secondForm) return;
  SumFacSumFormSetUp(&sum->form, firstForm, sum->weight, secondForm);
  op->form = &sum->form.form;
}

PetscErrorCode SumFacSumCreate(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *result)
{
  const size_t   vectorBytes = first->kernels->realSize * first->dofs->owned;
  SumFacOperator op;
  Sum           *sum;

  PetscFunctionBegin;
  PetscCall(SumFacSumCheckSummands(first, second));
  PetscCall(SumFacOperatorCreate(&sumOps, first->dofs, first->kernels, sizeof(Sum), &op));
  sum  = op->data;
  *sum = (Sum){.first = SumFacOperatorReference(first), .second = SumFacOperatorReference(second), .weight = weight};
  PetscCall(SumFacReserve(vectorBytes, &sum->firstProduct));
  PetscCall(SumFacReserve(vectorBytes, &sum->secondProduct));
  SetSpaceAndForm(op);
  op->fields    = first->fields;
  op->degree    = first->degree;
  op->symmetric = first->symmetric && second->symmetric;
  op->mass      = first->mass || second->mass;
  op->flops     = first->flops + second->flops + 2.0 * op->dofs->owned;
  op->bytes     = first->bytes + second->bytes;
  *result       = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
