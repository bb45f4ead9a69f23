/* The operator on some unknowns of another, in double precision: what a matrix-free submatrix wraps. */
#include "mat/suboperator.h"
#include "mat/entrymap.h"
#include "mat/sum.h"
#include "mat/transposed.h"

void SumFacGatherEntries(int32_t count, const int32_t order[], const double entries[], double nodes[])
{
  for (int32_t i = 0; i < count; i++) nodes[i] = order[i] >= 0 ? entries[order[i]] : 0;
}

void SumFacScatterEntries(int32_t count, const int32_t order[], const double nodes[], double entries[])
{
  for (int32_t i = 0; i < count; i++)
    if (order[i] >= 0) entries[order[i]] = nodes[i];
}

static PetscErrorCode Apply_Sub(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const SumFacSubOperator *sub   = op->data;
  const int32_t            nodes = sub->whole->dofs->owned;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A suboperator has only the plain product");
  SumFacGatherEntries(nodes, sub->order, update->x, sub->in);
  PetscCall(SumFacOperatorApplyUnlogged(sub->whole, transpose, sub->in, sub->out));
  SumFacScatterEntries(nodes, sub->order, sub->out, update->y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_Sub(SumFacOperator op, double diagonal[])
{
  const SumFacSubOperator *sub = op->data;

  PetscFunctionBegin;
  PetscCall(sub->whole->ops->diagonal(sub->whole, sub->out));
  SumFacScatterEntries(sub->whole->dofs->owned, sub->order, sub->out, diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetValues() skips negative indices, so the whole operator adds just the entries of the chosen unknowns. */
static PetscErrorCode AddEntries_Sub(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacSubOperator *sub   = op->data;
  const SumFacDofs         dofs  = sub->whole->dofs;
  const SumFacSpace        space = SumFacOperatorGetSpace(sub->whole);
  PetscInt                *index;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(dofs), &index));
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) {
    const bool chosen = i < dofs->owned && sub->order[i] >= 0;

    index[i] = chosen ? global[sub->order[i]] : -1;
  }
  if (space && space->continuous) { /* such an operator takes any numbering of its local nodes */
    PetscCall(SumFacDofsUpdateGhosts(dofs, MPIU_INT, index));
    PetscCall(sub->whole->ops->entries(sub->whole, index, values, target));
  } else {
    PetscCall(SumFacOperatorAddMappedEntries(sub->whole, (SumFacEntryMap){.index = index}, values, target));
  }
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unknowns of `model`, of another whole operator. It takes over the reference to that. */
static PetscErrorCode CreateWithSameUnknowns(SumFacOperator model, SumFacOperator *whole, SumFacOperator *op)
{
  const SumFacSubOperator *sub = model->data;

  PetscFunctionBegin;
  PetscCall(SumFacSubOperatorCreate(*whole, sub->order, model->dofs, op));
  PetscCall(SumFacOperatorDestroy(whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy_Sub(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacSubOperator *sub = op->data;
  SumFacOperator           whole;

  PetscFunctionBegin;
  PetscCheck(kernels->realSize == sizeof(double), PETSC_COMM_SELF, PETSC_ERR_PLIB, "A suboperator works only in double precision");
  PetscCall(sub->whole->ops->copy(sub->whole, kernels, scale, &whole));
  PetscCall(CreateWithSameUnknowns(op, &whole, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_Sub(SumFacOperator op, PetscViewer viewer)
{
  const SumFacSubOperator *sub   = op->data;
  const SumFacOperator     whole = sub->whole;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " of the %" PetscInt_FMT " unknowns of: %s\n", op->dofs->total, whole->dofs->total,
                                   whole->ops->name));
  PetscCall(whole->ops->view(whole, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Sub(SumFacOperator op)
{
  SumFacSubOperator *sub = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorDestroy(&sub->whole));
  PetscCall(PetscFree(sub->order));
  PetscCall(SumFacFree(&sub->in));
  PetscCall(SumFacFree(&sub->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps subOperatorOps = {.name     = "submatrix",
                                                 .apply    = Apply_Sub,
                                                 .diagonal = GetDiagonal_Sub,
                                                 .entries  = AddEntries_Sub,
                                                 .copy     = Copy_Sub,
                                                 .view     = View_Sub,
                                                 .destroy  = Destroy_Sub};

PetscErrorCode SumFacSubOperatorCreate(SumFacOperator whole, const int32_t order[], SumFacDofs dofs, SumFacOperator *result)
{
  const int32_t      nodes = whole->dofs->owned;
  SumFacOperator     op;
  SumFacSubOperator *sub;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&subOperatorOps, dofs, whole->kernels, sizeof(SumFacSubOperator), &op));
  sub        = op->data;
  sub->whole = SumFacOperatorReference(whole);
  PetscCall(PetscMalloc1(nodes, &sub->order));
  PetscCall(PetscArraycpy(sub->order, order, nodes));
  PetscCall(SumFacReserve(sizeof(double) * nodes, &sub->in));
  PetscCall(SumFacReserve(sizeof(double) * nodes, &sub->out));
  op->degree    = whole->degree;
  op->symmetric = whole->symmetric;
  op->mass      = whole->mass;
  op->flops     = whole->flops;
  op->bytes     = whole->bytes + (double)(sizeof(*order) * nodes);
  *result       = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SumFacSubOperator *SumFacSubOperatorGet(SumFacOperator op)
{
  return op && op->ops == &subOperatorOps ? op->data : NULL;
}

static bool HasUnknownsOnThisRank(const SumFacSubOperator *sub, SumFacDofs wholeDofs, const int32_t order[])
{
  if (!sub || sub->whole->dofs != wholeDofs) return false;
  for (int32_t i = 0; i < wholeDofs->owned; i++)
    if (sub->order[i] != order[i]) return false;
  return true;
}

PetscErrorCode SumFacSubOperatorHasUnknowns(SumFacOperator op, SumFacDofs wholeDofs, const int32_t order[], bool *same)
{
  bool differs = !HasUnknownsOnThisRank(SumFacSubOperatorGet(op), wholeDofs, order);

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(wholeDofs->comm, &differs));
  *same = !differs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSubOperatorAdd(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *sum)
{
  const SumFacSubOperator *firstSub  = first->data;
  const SumFacSubOperator *secondSub = second->data; /* not used before the check */
  SumFacOperator           whole;
  bool                     same;

  PetscFunctionBegin;
  PetscCall(SumFacSubOperatorHasUnknowns(second, firstSub->whole->dofs, firstSub->order, &same));
  PetscCheck(same, first->dofs->comm, PETSC_ERR_SUP,
             "Only submatrices with the same rows of one DM have a matrix-free sum: use MatConvert() to MATAIJ first");
  PetscCall(SumFacSumCreate(firstSub->whole, weight, secondSub->whole, &whole));
  PetscCall(CreateWithSameUnknowns(first, &whole, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSubOperatorTranspose(SumFacOperator op, SumFacOperator *transposed)
{
  const SumFacSubOperator *sub = op->data;
  SumFacOperator           whole;

  PetscFunctionBegin;
  if (op->symmetric) {
    *transposed = SumFacOperatorReference(op);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacTransposedCreate(sub->whole, &whole));
  PetscCall(CreateWithSameUnknowns(op, &whole, transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
