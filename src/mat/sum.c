/* The sum of two operators, which coarsens term by term. */
#include "mat/sum.h"
#include "mat/submatrix.h"

typedef struct {
  SumFacOperator term[2];
  double         weight;
  void          *product[2];
} Sum;

static PetscErrorCode Apply(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const Sum    *sum   = op->data;
  const int32_t owned = op->dofs->owned;
  void         *total = update->kind == SUMFAC_UPDATE_SMOOTH ? sum->product[0] : update->y;

  PetscFunctionBegin;
  for (int t = 0; t < 2; t++)
    PetscCall(sum->term[t]->ops->apply(sum->term[t], transpose && !sum->term[t]->symmetric,
                                       &(SumFacUpdate){.x = update->x, .y = t ? sum->product[1] : total}));
  op->kernels->combine(owned, sum->weight, sum->product[1], 1, total);
  if (owned) op->kernels->update(update, 0, owned, total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonal(SumFacOperator op, double owned[])
{
  const Sum *sum = op->data;
  double    *second;

  PetscFunctionBegin;
  PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &second));
  for (int t = 0; t < 2; t++) PetscCall(sum->term[t]->ops->diagonal(sum->term[t], t ? second : owned));
  for (int32_t i = 0; i < op->dofs->owned; i++) owned[i] += sum->weight * second[i];
  PetscCall(SumFacFree(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the references to the terms. */
static PetscErrorCode Join(SumFacOperator term[2], double weight, SumFacOperator *result)
{
  PetscFunctionBegin;
  PetscCall(SumFacSumCreate(term[0], weight, term[1], result));
  for (int t = 0; t < 2; t++) PetscCall(SumFacOperatorDestroy(&term[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Entries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Sum     *sum = op->data;
  SumFacOperator second;

  PetscFunctionBegin;
  if (values && sum->weight != 1) PetscCall(sum->term[1]->ops->copy(sum->term[1], op->kernels, sum->weight, &second));
  else second = SumFacOperatorReference(sum->term[1]);
  PetscCall(sum->term[0]->ops->entries(sum->term[0], global, values, target));
  PetscCall(second->ops->entries(second, global, values, target));
  PetscCall(SumFacOperatorDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Sum     *sum = op->data;
  SumFacOperator term[2];

  PetscFunctionBegin;
  for (int t = 0; t < 2; t++) PetscCall(sum->term[t]->ops->copy(sum->term[t], kernels, t ? scale * sum->weight : scale, &term[t]));
  PetscCall(Join(term, 1, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *descent)
{
  const Sum           *sum = op->data;
  SumFacCoarseOperator second;

  PetscFunctionBegin;
  PetscCall(sum->term[0]->ops->coarsen(sum->term[0], how, descent));
  if (!descent->op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(sum->term[1]->ops->coarsen(sum->term[1], how, &second));
  PetscCall(Join((SumFacOperator[]){descent->op, second.op}, sum->weight, &descent->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A second term without cells lies on faces, and its diagonal stands for it. */
static PetscErrorCode AddLumpedFaces(SumFacOperator op, Mat target)
{
  const Sum *sum = op->data;
  double    *diagonal;

  PetscFunctionBegin;
  if (sum->term[0]->ops->addLumpedFaces) PetscCall(sum->term[0]->ops->addLumpedFaces(sum->term[0], target));
  PetscCall(PetscMalloc1(op->dofs->owned, &diagonal));
  PetscCall(sum->term[1]->ops->diagonal(sum->term[1], diagonal));
  for (int32_t i = 0; i < op->dofs->owned; i++)
    PetscCall(MatSetValue(target, op->dofs->first + i, op->dofs->first + i, sum->weight * diagonal[i], ADD_VALUES));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Equals(SumFacOperator op, SumFacOperator other)
{
  const Sum *a = op->data, *b = other->data;

  return a->weight == b->weight && SumFacOperatorsAreEqual(a->term[0], b->term[0]) && SumFacOperatorsAreEqual(a->term[1], b->term[1]);
}

static PetscErrorCode View(SumFacOperator op, PetscViewer viewer)
{
  const Sum *sum = op->data;

  PetscFunctionBegin;
  for (int t = 0; t < 2; t++) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "%g times %s:\n", t ? sum->weight : 1, sum->term[t]->ops->name));
    PetscCall(PetscViewerASCIIPushTab(viewer));
    PetscCall(sum->term[t]->ops->view(sum->term[t], viewer));
    PetscCall(PetscViewerASCIIPopTab(viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SumFacOperator op)
{
  Sum *sum = op->data;

  PetscFunctionBegin;
  for (int t = 0; t < 2; t++) {
    PetscCall(SumFacOperatorDestroy(&sum->term[t]));
    PetscCall(SumFacFree(&sum->product[t]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {.name           = "sum",
                                      .apply          = Apply,
                                      .diagonal       = Diagonal,
                                      .entries        = Entries,
                                      .copy           = Copy,
                                      .coarsen        = Coarsen,
                                      .addLumpedFaces = AddLumpedFaces,
                                      .equals         = Equals,
                                      .view           = View,
                                      .destroy        = Destroy};

PetscErrorCode SumFacSumCheckTerms(SumFacOperator first, SumFacOperator second)
{
  PetscFunctionBegin;
  PetscCheck(second && first->dofs == second->dofs && first->ops->coarsen && second->ops->coarsen, first->dofs->comm, PETSC_ERR_SUP,
             "Only continuous or interior penalty operators of one DM have a matrix-free sum: use MatConvert() to MATAIJ first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSumCreate(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *result)
{
  SumFacOperator op;
  Sum           *sum;

  PetscFunctionBegin;
  if (SumFacSubOperatorGet(first)) {
    PetscCall(SumFacSubOperatorAdd(first, weight, second, result));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacSumCheckTerms(first, second));
  PetscCall(SumFacOperatorCreate(&ops, first->dofs, first->kernels, sizeof(Sum), &op));
  sum  = op->data;
  *sum = (Sum){.term = {SumFacOperatorReference(first), SumFacOperatorReference(second)}, .weight = weight};
  for (int t = 0; t < 2; t++) PetscCall(SumFacReserve(op->kernels->realSize * op->dofs->owned, &sum->product[t]));
  op->coefficients = second->ops == &ops || second->coefficients ? NULL : first->coefficients;
  op->degree       = first->degree;
  op->symmetric    = first->symmetric && second->symmetric;
  op->mass         = first->mass || second->mass;
  op->flops        = first->flops + second->flops + 2.0 * op->dofs->owned;
  op->bytes        = first->bytes + second->bytes;
  *result          = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
