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

/* It waits for its first use, as many a block only ever goes to a preconditioner. */
static PetscErrorCode AllocateWork(SumFacSubOperator *sub)
{
  const size_t bytes = sizeof(double) * (sub->whole->dofs->owned + 1); /* not NULL on an empty rank */

  PetscFunctionBegin;
  if (!sub->in) PetscCall(SumFacAllocate(bytes, &sub->in));
  if (!sub->out) PetscCall(SumFacReserve(bytes, &sub->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Sub(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  SumFacSubOperator *sub       = op->data;
  const SumFacRange  from      = transpose ? sub->rowNodes : sub->columnNodes;
  const SumFacRange  to        = transpose ? sub->columnNodes : sub->rowNodes;
  const int32_t     *fromOrder = transpose ? sub->order : sub->columnOrder;
  const int32_t     *toOrder   = transpose ? sub->columnOrder : sub->order;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A suboperator has only the plain product");
  PetscCall(AllocateWork(sub));
  if (sub->inHoldsRows != transpose) PetscCall(PetscArrayzero(sub->in, sub->whole->dofs->owned));
  sub->inHoldsRows = transpose;
  SumFacGatherEntries((int32_t)(from.end - from.first), fromOrder + from.first, update->x, sub->in + from.first);
  PetscCall(SumFacOperatorApplyUnlogged(sub->whole, transpose, sub->in, sub->out));
  SumFacScatterEntries((int32_t)(to.end - to.first), toOrder + to.first, sub->out + to.first, update->y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_Sub(SumFacOperator op, double diagonal[])
{
  SumFacSubOperator *sub = op->data;

  PetscFunctionBegin;
  PetscCall(AllocateWork(sub));
  PetscCall(sub->whole->ops->diagonal(sub->whole, sub->out));
  SumFacScatterEntries(sub->whole->dofs->owned, sub->order, sub->out, diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each local node of the whole: its global index in the suboperator if it is owned and selected, or -1. Free it with PetscFree(). */
static PetscErrorCode CreateIndices(SumFacDofs dofs, const int32_t order[], const PetscInt global[], PetscInt *index[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(dofs), index));
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) {
    const bool selected = i < dofs->owned && order[i] >= 0;

    (*index)[i] = selected ? global[order[i]] : -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetValues() skips negative indices, so the whole operator adds just the entries of the selected unknowns. */
static PetscErrorCode AddEntries_Sub(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacSubOperator *sub               = op->data;
  const SumFacDofs         dofs              = sub->whole->dofs;
  const SumFacSpace        space             = SumFacOperatorGetSpace(sub->whole);
  const bool               onDiagonal        = op->dofs == op->columnDofs;
  const bool               takesAnyNumbering = sub->whole->fields || (space && space->continuous);
  PetscInt                *index, *columnIndex = NULL;

  PetscFunctionBegin;
  PetscCall(CreateIndices(dofs, sub->order, global, &index));
  if (!onDiagonal) PetscCall(CreateIndices(dofs, sub->columnOrder, SumFacColumnIndices(op, global), &columnIndex));
  if (onDiagonal && takesAnyNumbering) {
    PetscCall(SumFacDofsUpdateGhosts(dofs, MPIU_INT, index));
    PetscCall(sub->whole->ops->entries(sub->whole, index, values, target));
  } else {
    PetscCall(SumFacOperatorAddMappedEntries(sub->whole, (SumFacEntryMap){.index = index, .columnIndex = columnIndex}, values, target));
  }
  PetscCall(PetscFree(index));
  PetscCall(PetscFree(columnIndex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SumFacSelection GetRows(SumFacOperator op)
{
  const SumFacSubOperator *sub = op->data;

  return (SumFacSelection){.dofs = op->dofs, .order = sub->order};
}

static SumFacSelection GetColumns(SumFacOperator op)
{
  const SumFacSubOperator *sub = op->data;

  return (SumFacSelection){.dofs = op->columnDofs, .order = sub->columnOrder};
}

/* The unknowns of `model`, of another whole operator. It takes over the reference to that. */
static PetscErrorCode CreateWithSameUnknowns(SumFacOperator model, SumFacOperator *whole, SumFacOperator *op)
{
  PetscFunctionBegin;
  PetscCall(SumFacSubOperatorCreate(*whole, GetRows(model), GetColumns(model), op));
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
  if (sub->columnOrder != sub->order) PetscCall(PetscFree(sub->columnOrder));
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

/* From the first field that has a selected node on this rank, to the last. */
static SumFacRange FindNodesThatMatter(SumFacOperator whole, const int32_t order[])
{
  const SumFacFields fields = whole->fields;
  SumFacRange        range  = {0};

  if (!fields) return (SumFacRange){.first = 0, .end = whole->dofs->owned};
  for (int f = 0; f < fields->count; f++)
    for (int32_t i = fields->start[f]; i < fields->start[f + 1]; i++) {
      if (order[i] < 0) continue;
      if (range.end == 0) range.first = fields->start[f];
      range.end = fields->start[f + 1];
      break;
    }
  return range;
}

static PetscErrorCode CopyOrder(int32_t nodes, const int32_t order[], int32_t *copy[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(nodes + 1, copy)); /* not NULL on an empty rank */
  PetscCall(PetscArraycpy(*copy, order, nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSubOperatorCreate(SumFacOperator whole, SumFacSelection rows, SumFacSelection columns, SumFacOperator *result)
{
  const int32_t      nodes      = whole->dofs->owned;
  const bool         onDiagonal = rows.dofs == columns.dofs;
  SumFacOperator     op;
  SumFacSubOperator *sub;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&subOperatorOps, rows.dofs, whole->kernels, sizeof(SumFacSubOperator), &op));
  PetscCall(SumFacOperatorSetColumnDofs(op, columns.dofs));
  sub        = op->data;
  sub->whole = SumFacOperatorReference(whole);
  PetscCall(CopyOrder(nodes, rows.order, &sub->order));
  if (onDiagonal) sub->columnOrder = sub->order;
  else PetscCall(CopyOrder(nodes, columns.order, &sub->columnOrder));
  sub->rowNodes    = FindNodesThatMatter(whole, sub->order);
  sub->columnNodes = FindNodesThatMatter(whole, sub->columnOrder);
  op->degree       = whole->degree;
  op->symmetric    = whole->symmetric && onDiagonal;
  op->mass         = whole->mass;
  op->flops        = whole->flops;
  op->bytes        = whole->bytes + (double)(sizeof(int32_t) * nodes);
  *result          = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SumFacSubOperator *SumFacSubOperatorGetAny(SumFacOperator op)
{
  return op && op->ops == &subOperatorOps ? op->data : NULL;
}

const SumFacSubOperator *SumFacSubOperatorGet(SumFacOperator op)
{
  return op && op->dofs == op->columnDofs ? SumFacSubOperatorGetAny(op) : NULL;
}

static bool HasUnknownsOnThisRank(const SumFacSubOperator *sub, SumFacDofs wholeDofs, const int32_t order[], const int32_t columnOrder[])
{
  if (!sub || sub->whole->dofs != wholeDofs) return false;
  for (int32_t i = 0; i < wholeDofs->owned; i++)
    if (sub->order[i] != order[i] || sub->columnOrder[i] != columnOrder[i]) return false;
  return true;
}

PetscErrorCode SumFacSubOperatorHasUnknowns(SumFacOperator op, SumFacDofs wholeDofs, const int32_t order[], const int32_t columnOrder[], bool *same)
{
  bool differs = !HasUnknownsOnThisRank(SumFacSubOperatorGetAny(op), wholeDofs, order, columnOrder);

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
  PetscCall(SumFacSubOperatorHasUnknowns(second, firstSub->whole->dofs, firstSub->order, firstSub->columnOrder, &same));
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
  PetscCall(SumFacSubOperatorCreate(whole, GetColumns(op), GetRows(op), transposed)); /* NOLINT(readability-suspicious-call-argument) */
  PetscCall(SumFacOperatorDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
