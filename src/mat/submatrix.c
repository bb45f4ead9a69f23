/* The operator on some of the unknowns of another, and the matrix-free submatrix around it. */
#include "mat/submatrix.h"
#include "mat/shell.h"
#include "mat/sum.h"
#include <petsc/private/matimpl.h>
#include <petscsumfac.h>

static void PickEntries(const SumFacSubOperator *sub, const double whole[], double part[])
{
  for (int32_t i = 0; i < sub->whole->dofs->owned; i++)
    if (sub->order[i] >= 0) part[sub->order[i]] = whole[i];
}

static PetscErrorCode ApplySubOperator(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const SumFacSubOperator *sub = op->data;
  const double            *x   = update->x;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A suboperator has only the plain product");
  for (int32_t i = 0; i < sub->whole->dofs->owned; i++) sub->in[i] = sub->order[i] >= 0 ? x[sub->order[i]] : 0;
  PetscCall(sub->whole->ops->apply(sub->whole, transpose, &(SumFacUpdate){.x = sub->in, .y = sub->out}));
  PickEntries(sub, sub->out, update->y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSubDiagonal(SumFacOperator op, double owned[])
{
  const SumFacSubOperator *sub = op->data;

  PetscFunctionBegin;
  PetscCall(sub->whole->ops->diagonal(sub->whole, sub->out));
  PickEntries(sub, sub->out, owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetValues() skips negative indices, so the whole operator adds just the entries of the part. */
static PetscErrorCode AddSubEntries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacSubOperator *sub  = op->data;
  const SumFacDofs         dofs = sub->whole->dofs;
  PetscInt                *index;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(dofs), &index));
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) index[i] = i < dofs->owned && sub->order[i] >= 0 ? global[sub->order[i]] : -1;
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPIU_INT, index));
  PetscCall(sub->whole->ops->entries(sub->whole, index, values, target));
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSubOperator(SumFacOperator op, PetscViewer viewer)
{
  const SumFacOperator whole = ((SumFacSubOperator *)op->data)->whole;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " of the %" PetscInt_FMT " unknowns of: %s\n", op->dofs->total, whole->dofs->total,
                                   whole->ops->name));
  PetscCall(whole->ops->view(whole, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySubOperator(SumFacOperator op)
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
                                                 .apply    = ApplySubOperator,
                                                 .diagonal = GetSubDiagonal,
                                                 .entries  = AddSubEntries,
                                                 .view     = ViewSubOperator,
                                                 .destroy  = DestroySubOperator};

static PetscErrorCode CreateSubOperator(SumFacOperator whole, const int32_t order[], SumFacDofs dofs, SumFacOperator *op)
{
  const int32_t      nodes = whole->dofs->owned;
  SumFacSubOperator *sub;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&subOperatorOps, dofs, whole->kernels, sizeof(SumFacSubOperator), op));
  sub        = (*op)->data;
  sub->whole = SumFacOperatorReference(whole);
  PetscCall(PetscMalloc1(nodes, &sub->order));
  PetscCall(PetscArraycpy(sub->order, order, nodes));
  PetscCall(SumFacReserve(sizeof(double) * nodes, &sub->in));
  PetscCall(SumFacReserve(sizeof(double) * nodes, &sub->out));
  (*op)->degree    = whole->degree;
  (*op)->symmetric = whole->symmetric;
  (*op)->mass      = whole->mass;
  (*op)->flops     = whole->flops;
  (*op)->bytes     = whole->bytes + (double)(sizeof(*order) * nodes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SumFacSubOperator *SumFacSubOperatorGet(SumFacOperator op)
{
  return op && op->ops == &subOperatorOps ? op->data : NULL;
}

/* Whether `op` is a suboperator with this order, of an operator on the same unknowns as `whole`. Collective. */
static PetscErrorCode HasSameUnknowns(SumFacOperator op, SumFacOperator whole, const int32_t order[], bool *same)
{
  const SumFacSubOperator *sub     = SumFacSubOperatorGet(op);
  bool                     differs = !sub || sub->whole->dofs != whole->dofs;

  PetscFunctionBegin;
  for (int32_t i = 0; !differs && i < whole->dofs->owned; i++) differs = sub->order[i] != order[i];
  PetscCall(SumFacAnyRank(whole->dofs->comm, &differs));
  *same = !differs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSubOperatorAdd(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *sum)
{
  const SumFacSubOperator *sub = first->data;
  SumFacOperator           whole;
  bool                     same;

  PetscFunctionBegin;
  PetscCall(HasSameUnknowns(second, sub->whole, sub->order, &same));
  PetscCheck(same, first->dofs->comm, PETSC_ERR_SUP,
             "Only submatrices with the same rows of one DM have a matrix-free sum: use MatConvert() to MATAIJ first");
  PetscCall(SumFacSumCreate(sub->whole, weight, ((SumFacSubOperator *)second->data)->whole, &whole));
  PetscCall(CreateSubOperator(whole, sub->order, first->dofs, sum));
  PetscCall(SumFacOperatorDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIndices(Mat A, IS indices)
{
  PetscInt least, most, count;
  bool     outside;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(indices, &count));
  PetscCall(ISGetMinMax(indices, &least, &most));
  outside = count > 0 && (least < 0 || most >= A->rmap->N);
  PetscCall(SumFacAnyRank(PetscObjectComm((PetscObject)A), &outside));
  PetscCheck(!outside, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE,
             "An index of the submatrix is out of range: keep them from 0 to %" PetscInt_FMT, A->rmap->N - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each owned row of A its place in `rows`, or -1. That takes equal sets, in which each rank names only its own rows, once each. */
static PetscErrorCode PlaceRows(Mat A, IS rows, IS columns, int32_t place[], bool *placed)
{
  const PetscInt *row, *column;
  PetscInt        count, columnCount;
  bool            unfit;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &count));
  PetscCall(ISGetLocalSize(columns, &columnCount));
  PetscCall(ISGetIndices(rows, &row));
  PetscCall(ISGetIndices(columns, &column));
  for (PetscInt i = 0; i < A->rmap->n; i++) place[i] = -1;
  unfit = count != columnCount;
  for (PetscInt i = 0; i < count && !unfit; i++) {
    unfit = row[i] != column[i] || row[i] < A->rmap->rstart || row[i] >= A->rmap->rend || place[row[i] - A->rmap->rstart] >= 0;
    if (!unfit) place[row[i] - A->rmap->rstart] = (int32_t)i;
  }
  PetscCall(ISRestoreIndices(columns, &column));
  PetscCall(ISRestoreIndices(rows, &row));
  PetscCall(SumFacAnyRank(PetscObjectComm((PetscObject)A), &unfit));
  *placed = !unfit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reused submatrix keeps its SumFacDofs, by which the matrix knows that its nonzero pattern is the same. */
static PetscErrorCode SetSubOperator(SumFacOperator op, const int32_t place[], Mat part)
{
  const SumFacSubOperator *parent   = SumFacSubOperatorGet(op);
  const SumFacOperator     whole    = parent ? parent->whole : op;
  const SumFacOperator     previous = ((Mat_SumFac *)part->data)->op;
  const int32_t           *rowOf    = parent ? parent->order : op->dofs->order;
  SumFacOperator           sub;
  SumFacDofs               dofs;
  int32_t                 *order;
  bool                     same;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(whole->dofs->owned, &order));
  for (int32_t i = 0; i < whole->dofs->owned; i++) {
    const int32_t row = rowOf ? rowOf[i] : i;

    order[i] = row >= 0 ? place[row] : -1;
  }
  PetscCall(HasSameUnknowns(previous, whole, order, &same));
  if (same) dofs = SumFacDofsReference(previous->dofs);
  else PetscCall(SumFacDofsCreate(whole->dofs->comm, part->rmap->n, 0, NULL, &dofs));
  PetscCall(MatGetBlockSize(part, &dofs->blockSize));
  PetscCall(CreateSubOperator(whole, order, dofs, &sub));
  PetscCall(MatSumFacSetOperator(part, sub));
  PetscCall(SumFacOperatorDestroy(&sub));
  PetscCall(SumFacDofsDestroy(&dofs));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chosen entries of a scaling or a shift, which may be NULL. */
static PetscErrorCode CreateSubDiagonal(Vec diagonal, const int32_t place[], Mat part, Vec *result)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           count;

  PetscFunctionBegin;
  if (!diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(part, result, NULL));
  PetscCall(VecGetLocalSize(diagonal, &count));
  PetscCall(VecGetArrayRead(diagonal, &from));
  PetscCall(VecGetArrayWrite(*result, &to));
  for (PetscInt i = 0; i < count; i++)
    if (place[i] >= 0) to[place[i]] = from[i];
  PetscCall(VecRestoreArrayWrite(*result, &to));
  PetscCall(VecRestoreArrayRead(diagonal, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillSubMatrix(Mat A, const int32_t place[], Mat part)
{
  const Mat_SumFac *from = A->data;
  Mat_SumFac       *to   = part->data;

  PetscFunctionBegin;
  if (from->op) PetscCall(SetSubOperator(from->op, place, part));
  else PetscCall(MatSumFacSetOperator(part, NULL));
  to->scale = from->scale;
  PetscCall(CreateSubDiagonal(from->left, place, part, &to->left));
  PetscCall(CreateSubDiagonal(from->right, place, part, &to->right));
  PetscCall(CreateSubDiagonal(from->shift, place, part, &to->shift));
  part->symmetric = part->hermitian = A->symmetric == PETSC_BOOL3_TRUE ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacTrySubMatrix(Mat A, IS rows, IS columns, MatReuse reuse, Mat *part, bool *done)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)A);
  Mat_SumFac    *reused = NULL;
  PetscBool      coarsens;
  PetscInt       count, blockSize;
  int32_t       *place;
  bool           misfit;

  PetscFunctionBegin;
  PetscCall(CheckIndices(A, rows));
  PetscCall(CheckIndices(A, columns));
  PetscCall(ISGetLocalSize(rows, &count));
  PetscCall(ISGetBlockSize(rows, &blockSize));
  if (reuse == MAT_REUSE_MATRIX) PetscCall(MatSumFacGetContext(*part, &reused));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &coarsens, MATSUMFAC, MATSUMFACSIP, ""));
  PetscCall(PetscMalloc1(A->rmap->n, &place));
  PetscCall(PlaceRows(A, rows, columns, place, done));
  *done  = *done && coarsens && (reuse == MAT_INITIAL_MATRIX || reused);
  misfit = reused && (!*done || *part == A || (*part)->rmap->n != count);
  PetscCall(SumFacAnyRank(comm, &misfit));
  if (*done && !reused) PetscCall(MatSumFacCreateZero(comm, count, blockSize, ((PetscObject)A)->type_name, part));
  if (*done && !misfit) PetscCall(FillSubMatrix(A, place, *part));
  PetscCall(PetscFree(place));
  PetscCheck(!misfit, comm, PETSC_ERR_ARG_INCOMP, "The submatrix to reuse was made for other rows or columns: use MAT_INITIAL_MATRIX");
  PetscCall(PetscInfo(A, "The submatrix is %s\n", *done ? "matrix-free" : "assembled"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
