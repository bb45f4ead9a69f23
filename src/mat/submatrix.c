/* The operator on some of the unknowns of another, and the matrix-free submatrix around it. */
#include "mat/submatrix.h"
#include "mat/matsumfac.h"
#include "mat/sum.h"
#include <petsc/private/matimpl.h>
#include <petscsumfac.h>

void SumFacGatherEntries(int32_t count, const int32_t order[], const double entries[], double nodes[])
{
  for (int32_t i = 0; i < count; i++) nodes[i] = order[i] >= 0 ? entries[order[i]] : 0;
}

void SumFacScatterEntries(int32_t count, const int32_t order[], const double nodes[], double entries[])
{
  for (int32_t i = 0; i < count; i++)
    if (order[i] >= 0) entries[order[i]] = nodes[i];
}

static PetscErrorCode ApplySubOperator(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const SumFacSubOperator *sub = op->data;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A suboperator has only the plain product");
  SumFacGatherEntries(sub->whole->dofs->owned, sub->order, update->x, sub->in);
  PetscCall(sub->whole->ops->apply(sub->whole, transpose, &(SumFacUpdate){.x = sub->in, .y = sub->out}));
  SumFacScatterEntries(sub->whole->dofs->owned, sub->order, sub->out, update->y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSubDiagonal(SumFacOperator op, double owned[])
{
  const SumFacSubOperator *sub = op->data;

  PetscFunctionBegin;
  PetscCall(sub->whole->ops->diagonal(sub->whole, sub->out));
  SumFacScatterEntries(sub->whole->dofs->owned, sub->order, sub->out, owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetValues() skips negative indices, so the whole operator adds just the entries of the part. */
static PetscErrorCode AddEntriesByCells(SumFacOperator op, const PetscInt global[], bool values, Mat target)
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

/* Terms on faces reach nodes of other ranks that are no ghosts, and cannot be renumbered. So they pass through the whole matrix. */
static PetscErrorCode AddEntriesFromWhole(SumFacOperator op, const PetscInt global[], Mat target)
{
  const SumFacSubOperator *sub  = op->data;
  const SumFacDofs         dofs = sub->whole->dofs;
  Mat                      whole, choice, part;

  PetscFunctionBegin;
  /* In parallel, MatCreateSubMatrix() of MATAIJ takes only sorted sets. */
  PetscCall(MatCreateAIJ(dofs->comm, dofs->owned, op->dofs->owned, dofs->total, op->dofs->total, 1, NULL, 0, NULL, &choice));
  for (int32_t i = 0; i < dofs->owned; i++)
    if (sub->order[i] >= 0) PetscCall(MatSetValue(choice, dofs->first + i, global[sub->order[i]], 1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(choice, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(choice, MAT_FINAL_ASSEMBLY));
  PetscCall(SumFacOperatorCreateMatrix(sub->whole, false, MATAIJ, &whole));
  PetscCall(SumFacOperatorAssemble(sub->whole, false, whole));
  PetscCall(MatPtAP(whole, choice, MAT_INITIAL_MATRIX, 1, &part));
  for (int32_t i = 0; i < op->dofs->owned; i++) {
    const PetscScalar *values;
    const PetscInt    *columns;
    PetscInt           count;

    PetscCall(MatGetRow(part, global[i], &count, &columns, &values));
    PetscCall(MatSetValues(target, 1, &global[i], count, columns, values, ADD_VALUES));
    PetscCall(MatRestoreRow(part, global[i], &count, &columns, &values));
  }
  PetscCall(MatDestroy(&part));
  PetscCall(MatDestroy(&whole));
  PetscCall(MatDestroy(&choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSubEntries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacCoefficients cells = ((SumFacSubOperator *)op->data)->whole->coefficients;

  PetscFunctionBegin;
  if (cells && cells->space->continuous) PetscCall(AddEntriesByCells(op, global, values, target));
  else PetscCall(AddEntriesFromWhole(op, global, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopySubOperator(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacSubOperator *sub = op->data;
  SumFacOperator           whole;

  PetscFunctionBegin;
  PetscCheck(kernels->realSize == sizeof(double), PETSC_COMM_SELF, PETSC_ERR_PLIB, "A suboperator works only in double precision");
  PetscCall(sub->whole->ops->copy(sub->whole, kernels, scale, &whole));
  PetscCall(SumFacSubOperatorCreateLike(op, whole, copy));
  PetscCall(SumFacOperatorDestroy(&whole));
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
                                                 .copy     = CopySubOperator,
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

PetscErrorCode SumFacSubOperatorCreateLike(SumFacOperator model, SumFacOperator whole, SumFacOperator *op)
{
  return CreateSubOperator(whole, ((SumFacSubOperator *)model->data)->order, model->dofs, op);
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
  PetscCall(SumFacOnAnyRank(whole->dofs->comm, &differs));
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
  PetscCall(SumFacSubOperatorCreateLike(first, whole, sum));
  PetscCall(SumFacOperatorDestroy(&whole));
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
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &unfit));
  *placed = !unfit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reused submatrix keeps its SumFacDofs, by which the matrix knows that its nonzero pattern is the same. */
static PetscErrorCode SetSubOperator(SumFacOperator op, const int32_t place[], Mat part)
{
  const SumFacSubOperator *parent   = SumFacSubOperatorGet(op);
  const SumFacOperator     whole    = parent ? parent->whole : op;
  const SumFacOperator     previous = ((Mat_SumFac *)part->data)->pattern;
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
  SumFacScatterEntries((int32_t)count, place, from, to);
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
  to->assembledIsCurrent            = false;
  PetscCall(MatSumFacChanged(part));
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
  PetscCall(ISGetLocalSize(rows, &count));
  PetscCall(ISGetBlockSize(rows, &blockSize));
  if (reuse == MAT_REUSE_MATRIX) PetscCall(MatSumFacGetContext(*part, &reused));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &coarsens, MATSUMFAC, MATSUMFACSIP, ""));
  PetscCall(PetscMalloc1(A->rmap->n, &place));
  PetscCall(PlaceRows(A, rows, columns, place, done));
  *done  = *done && coarsens && (reuse == MAT_INITIAL_MATRIX || reused);
  misfit = reused && (!*done || *part == A || (*part)->rmap->n != count);
  PetscCall(SumFacOnAnyRank(comm, &misfit));
  if (*done && !reused) PetscCall(MatSumFacCreateZero(comm, count, blockSize, ((PetscObject)A)->type_name, part));
  if (*done && !misfit) PetscCall(FillSubMatrix(A, place, *part));
  PetscCall(PetscFree(place));
  PetscCheck(!misfit, comm, PETSC_ERR_ARG_INCOMP, "The submatrix to reuse was made for other rows or columns: use MAT_INITIAL_MATRIX");
  PetscCall(PetscInfo(A, "The submatrix is %s\n", *done ? "matrix-free" : "assembled"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
