/*
  The operations that choose rows and columns by index sets. MatCreateSubMatrix() stays matrix-free, around a suboperator, if the rows
  equal the columns and each rank names only its own. Everything else goes to the assembled copy.

  `subRow` gives, for each row of the matrix on this rank, its local row in the submatrix, or -1.
*/
#include "mat/matsumfacimpl.h"
#include "mat/suboperator.h"
#include <petscsumfac.h>

static PetscErrorCode CheckSetsOnThisRank(Mat A, PetscInt count, const IS sets[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    PetscInt size, extremes[2];

    PetscCall(ISGetLocalSize(sets[i], &size));
    PetscCall(ISGetMinMax(sets[i], &extremes[0], &extremes[1]));
    if (size) PetscCall(SumFacCheckIndices(2, extremes, A->rmap->N));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses indices out of range, on all ranks. `columns` may be NULL. */
static PetscErrorCode CheckSets(Mat A, PetscInt count, const IS rows[], const IS columns[])
{
  PetscFunctionBegin;
  SumFacCallAgreed(PetscObjectComm((PetscObject)A), CheckSetsOnThisRank(A, count, rows));
  if (columns) SumFacCallAgreed(PetscObjectComm((PetscObject)A), CheckSetsOnThisRank(A, count, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* False if the rows differ from the columns, or one of them belongs to another rank or is named twice. */
static bool TryToInvertRows(PetscLayout layout, PetscInt count, const PetscInt row[], const PetscInt column[], int32_t subRow[])
{
  for (PetscInt i = 0; i < layout->n; i++) subRow[i] = -1;
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt local = row[i] - layout->rstart;

    if (row[i] != column[i] || local < 0 || local >= layout->n || subRow[local] >= 0) return false;
    subRow[local] = (int32_t)i;
  }
  return true;
}

/* Collective. `subRow` is valid only if the sets allow a suboperator on all ranks. */
static PetscErrorCode FindSubRows(Mat A, IS rows, IS columns, int32_t subRow[], bool *allowed)
{
  const PetscInt *row, *column;
  PetscInt        rowCount, columnCount;
  bool            failed;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &rowCount));
  PetscCall(ISGetLocalSize(columns, &columnCount));
  PetscCall(ISGetIndices(rows, &row));
  PetscCall(ISGetIndices(columns, &column));
  failed = rowCount != columnCount || !TryToInvertRows(A->rmap, rowCount, row, column, subRow);
  PetscCall(ISRestoreIndices(columns, &column));
  PetscCall(ISRestoreIndices(rows, &row));
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &failed));
  *allowed = !failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A submatrix of a submatrix refers to the same whole operator. A reused one keeps its dofs, by which it knows that its pattern is the same. */
static PetscErrorCode SetSubOperator(SumFacOperator op, const int32_t subRow[], Mat part)
{
  const SumFacSubOperator *parent    = SumFacSubOperatorGet(op);
  const SumFacOperator     whole     = parent ? parent->whole : op;
  const SumFacOperator     previous  = ((Mat_SumFac *)part->data)->pattern;
  const int32_t           *rowOfNode = parent ? parent->order : op->dofs->order; /* in the matrix; NULL if that is the node itself */
  SumFacOperator           sub;
  SumFacDofs               dofs;
  int32_t                 *order;
  bool                     same;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(whole->dofs->owned, &order));
  for (int32_t i = 0; i < whole->dofs->owned; i++) {
    const int32_t row = rowOfNode ? rowOfNode[i] : i;

    order[i] = row >= 0 ? subRow[row] : -1;
  }
  PetscCall(SumFacSubOperatorHasUnknowns(previous, whole->dofs, order, &same));
  if (same) dofs = SumFacDofsReference(previous->dofs);
  else PetscCall(SumFacDofsCreate(whole->dofs->comm, part->rmap->n, 0, NULL, &dofs));
  PetscCall(MatGetBlockSize(part, &dofs->blockSize));
  PetscCall(SumFacSubOperatorCreate(whole, order, dofs, &sub));
  PetscCall(MatSumFacSetOperator(part, sub));
  PetscCall(SumFacOperatorDestroy(&sub));
  PetscCall(SumFacDofsDestroy(&dofs));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chosen entries of a scaling or a shift, which may be NULL. */
static PetscErrorCode CreateSubDiagonal(Vec diagonal, const int32_t subRow[], Mat part, Vec *result)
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
  SumFacScatterEntries((int32_t)count, subRow, from, to);
  PetscCall(VecRestoreArrayWrite(*result, &to));
  PetscCall(VecRestoreArrayRead(diagonal, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillSubMatrix(Mat A, const int32_t subRow[], Mat part)
{
  const Mat_SumFac *from = A->data;
  Mat_SumFac       *to   = part->data;

  PetscFunctionBegin;
  if (from->op) PetscCall(SetSubOperator(from->op, subRow, part));
  else PetscCall(MatSumFacSetOperator(part, NULL));
  to->scale = from->scale;
  PetscCall(CreateSubDiagonal(from->left, subRow, part, &to->left));
  PetscCall(CreateSubDiagonal(from->right, subRow, part, &to->right));
  PetscCall(CreateSubDiagonal(from->shift, subRow, part, &to->shift));
  MatSumFacSetSymmetry(part, A->symmetric == PETSC_BOOL3_TRUE ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN);
  to->assembledIsCurrent = false;
  PetscCall(MatSumFacChanged(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If `done` is false, as it then is on all ranks, the submatrix needs entries. */
static PetscErrorCode TryMatrixFreeSubMatrix(Mat A, IS rows, IS columns, MatReuse reuse, Mat *part, bool *done)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)A);
  Mat_SumFac    *reused = NULL; /* the matrix to reuse, if it is matrix-free */
  PetscBool      typeAllows;
  PetscInt       count, blockSize;
  int32_t       *subRow;
  bool           setsAllow = false;
  bool           cannotReuse;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &count));
  PetscCall(ISGetBlockSize(rows, &blockSize));
  if (reuse == MAT_REUSE_MATRIX) PetscCall(MatSumFacGetContext(*part, &reused));
  /* Only PCCHEBGMG can precondition a matrix-free submatrix, and these are its types. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &typeAllows, MATSUMFAC, MATSUMFACSIP, ""));
  PetscCall(PetscMalloc1(A->rmap->n, &subRow));
  PetscCall(FindSubRows(A, rows, columns, subRow, &setsAllow));
  *done       = setsAllow && typeAllows && (reuse == MAT_INITIAL_MATRIX || reused);
  cannotReuse = reused && (!*done || *part == A || (*part)->rmap->n != count);
  PetscCall(SumFacOnAnyRank(comm, &cannotReuse));
  if (*done && !cannotReuse) {
    if (!reused) PetscCall(MatSumFacCreateZero(comm, count, blockSize, ((PetscObject)A)->type_name, part));
    PetscCall(FillSubMatrix(A, subRow, *part));
  }
  PetscCall(PetscFree(subRow));
  PetscCheck(!cannotReuse, comm, PETSC_ERR_ARG_INCOMP, "The submatrix to reuse was made for other rows or columns: use MAT_INITIAL_MATRIX");
  PetscCall(PetscInfo(A, "The submatrix is %s\n", *done ? "matrix-free" : "assembled"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateSubMatrix_SumFac(Mat A, IS rows, IS columns, MatReuse reuse, Mat *part)
{
  bool matrixFree = false;
  Mat  assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, 1, &rows, &columns));
  PetscCall(TryMatrixFreeSubMatrix(A, rows, columns, reuse, part, &matrixFree));
  if (matrixFree) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatCreateSubMatrix(assembled, rows, columns, reuse, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateSubMatrices_SumFac(Mat A, PetscInt count, const IS rows[], const IS columns[], MatReuse reuse, Mat *parts[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, count, rows, columns));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatCreateSubMatrices(assembled, count, rows, columns, reuse, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateSubMatricesMPI_SumFac(Mat A, PetscInt count, const IS rows[], const IS columns[], MatReuse reuse, Mat **parts)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, count, rows, columns));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  if (A->rmap->size == 1) PetscCall(MatCreateSubMatrices(assembled, count, rows, columns, reuse, parts));
  else PetscCall(MatCreateSubMatricesMPI(assembled, count, rows, columns, reuse, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatPermute_SumFac(Mat A, IS rows, IS columns, Mat *permuted)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, 1, &rows, &columns));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatPermute(assembled, rows, columns, permuted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatIncreaseOverlap_SumFac(Mat A, PetscInt count, IS sets[], PetscInt overlap)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, count, sets, NULL));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatIncreaseOverlap(assembled, count, sets, overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatSumFacSetSubMatrixOps(Mat A)
{
  A->ops->createsubmatrix      = MatCreateSubMatrix_SumFac;
  A->ops->createsubmatrices    = MatCreateSubMatrices_SumFac;
  A->ops->createsubmatricesmpi = MatCreateSubMatricesMPI_SumFac;
  A->ops->permute              = MatPermute_SumFac;
  A->ops->increaseoverlap      = MatIncreaseOverlap_SumFac;
}
