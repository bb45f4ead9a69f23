/*
  The changes to a matrix that leave it matrix-free. Operators never change, so copies share them.
  A scaling or shift is also made to the assembled copy, if that is current, which costs less than assembling it again.
*/
#include "mat/scaled.h"
#include "mat/matsumfac.h"
#include "mat/sum.h"
#include "mat/transposed.h"
#include <petsc/private/matimpl.h>
#include <petsc/private/vecimpl.h>

/* A diagonal that is absent stands for `neutral`. */
static PetscErrorCode ProvideDiagonal(Mat A, PetscScalar neutral, Vec *diagonal)
{
  PetscFunctionBegin;
  if (*diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, diagonal, NULL));
  PetscCall(VecSet(*diagonal, neutral));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatScale_SumFac(Mat A, PetscScalar factor)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  shell->scale *= factor;
  if (shell->shift) PetscCall(VecScale(shell->shift, factor));
  if (shell->assembledIsCurrent) PetscCall(MatScale(shell->assembled, factor));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatShift_SumFac(Mat A, PetscScalar shift)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  PetscCall(ProvideDiagonal(A, 0, &shell->shift));
  PetscCall(VecShift(shell->shift, shift));
  if (shell->assembledIsCurrent) PetscCall(MatShift(shell->assembled, shift));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalSet_SumFac(Mat A, Vec diagonal, InsertMode mode)
{
  Mat_SumFac *shell = A->data;
  Vec         own;

  PetscFunctionBegin;
  if (mode == INSERT_VALUES) {
    PetscCall(MatSumFacCheckEntries(A));
    PetscCall(VecDestroy(&shell->shift));
    PetscCall(MatCreateVecs(A, &own, NULL));
    PetscCall(MatGetDiagonal(A, own));
    PetscCall(VecScale(own, -1));
    shell->shift = own;
  }
  PetscCall(ProvideDiagonal(A, 0, &shell->shift));
  PetscCall(VecAXPY(shell->shift, 1, diagonal));
  if (shell->assembledIsCurrent) PetscCall(MatDiagonalSet(shell->assembled, diagonal, mode));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalScale_SumFac(Mat A, Vec left, Vec right)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  if (left) PetscCall(MatSumFacCheckLayout(A, left->map));
  if (right) PetscCall(MatSumFacCheckLayout(A, right->map));
  for (int side = 0; side < 2; side++) {
    const Vec factor = side ? right : left;
    Vec      *kept   = side ? &shell->right : &shell->left;

    if (!factor) continue;
    PetscCall(ProvideDiagonal(A, 1, kept));
    PetscCall(VecPointwiseMult(*kept, *kept, factor));
    if (shell->shift) PetscCall(VecPointwiseMult(shell->shift, shell->shift, factor));
  }
  if (left != right || A->symmetric != PETSC_BOOL3_TRUE) A->symmetric = A->hermitian = PETSC_BOOL3_UNKNOWN;
  if (shell->assembledIsCurrent) PetscCall(MatDiagonalScale(shell->assembled, left, right));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroLines(Mat A, bool columns, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  Vec chosen = NULL, kept = NULL, known, product;

  PetscFunctionBegin;
  SumFacCallAgreed(PetscObjectComm((PetscObject)A), SumFacCheckIndices(count, rows, A->rmap->N));
  if (x && b) {
    PetscCheck(x != b, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_IDN, "The known values and the right-hand side must be different vectors");
    PetscCall(MatSumFacCheckLayout(A, x->map));
    PetscCall(MatSumFacCheckLayout(A, b->map));
  }
  PetscCall(ProvideDiagonal(A, 0, &chosen));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecSetValue(chosen, rows[i], 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(chosen));
  PetscCall(VecAssemblyEnd(chosen));
  PetscCall(ProvideDiagonal(A, 1, &kept));
  PetscCall(VecAXPY(kept, -1, chosen));
  if (x && b) {
    PetscCall(MatCreateVecs(A, &known, &product));
    PetscCall(VecPointwiseMult(known, chosen, x));
    if (columns) PetscCall(MatMult(A, known, product));
    if (columns) PetscCall(VecAXPY(b, -1, product));
    PetscCall(VecPointwiseMult(b, b, kept));
    PetscCall(VecAXPY(b, diagonal, known));
    PetscCall(VecDestroy(&known));
    PetscCall(VecDestroy(&product));
  }
  PetscCall(MatDiagonalScale_SumFac(A, kept, columns ? kept : NULL));
  PetscCall(VecScale(chosen, diagonal));
  PetscCall(MatDiagonalSet_SumFac(A, chosen, ADD_VALUES));
  PetscCall(VecDestroy(&chosen));
  PetscCall(VecDestroy(&kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroRows_SumFac(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  return ZeroLines(A, false, count, rows, diagonal, x, b);
}

static PetscErrorCode MatZeroRowsColumns_SumFac(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  return ZeroLines(A, true, count, rows, diagonal, x, b);
}

/* A local row that is constrained has no global one, and is left out. */
static PetscErrorCode MatZeroRowsLocal_SumFac(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscInt      *global, size, kept = 0;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCheck(A->rmap->mapping, comm, PETSC_ERR_ARG_WRONGSTATE, "The matrix has no local numbering: call MatSetLocalToGlobalMapping() first");
  PetscCall(ISLocalToGlobalMappingGetSize(A->rmap->mapping, &size));
  SumFacCallAgreed(comm, SumFacCheckIndices(count, rows, size));
  PetscCall(PetscMalloc1(count, &global));
  PetscCall(ISLocalToGlobalMappingApply(A->rmap->mapping, count, rows, global));
  for (PetscInt i = 0; i < count; i++)
    if (global[i] >= 0) global[kept++] = global[i];
  code = MatZeroRows(A, kept, global, diagonal, x, b);
  PetscCall(PetscFree(global));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatRealPart_SumFac(PETSC_UNUSED Mat A)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode MatZeroEntries_SumFac(Mat A)
{
  return MatSumFacSetOperator(A, NULL);
}

static PetscErrorCode CopyDiagonal(Vec from, Vec *to)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(to));
  if (!from) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(from, to));
  PetscCall(VecCopy(from, *to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCopy_SumFac(Mat A, Mat B, PETSC_UNUSED MatStructure structure)
{
  const Mat_SumFac *from = A->data;
  Mat_SumFac       *to;
  Mat               assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, B->rmap));
  PetscCall(MatSumFacGetContext(B, &to));
  if (!to) {
    PetscCall(MatSumFacGetAssembled(A, &assembled));
    PetscCall(MatCopy(assembled, B, DIFFERENT_NONZERO_PATTERN));
    B->symmetric = A->symmetric;
    B->hermitian = A->hermitian;
    B->spd       = A->spd;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CopyDiagonal(from->left, &to->left));
  PetscCall(CopyDiagonal(from->right, &to->right));
  PetscCall(CopyDiagonal(from->shift, &to->shift));
  to->scale = from->scale;
  PetscCall(MatSumFacReplaceOperator(B, from->op));
  B->symmetric = A->symmetric;
  B->hermitian = A->hermitian;
  PetscCall(MatSumFacChanged(B));
  B->spd = A->spd;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_SumFac(Mat A, MatDuplicateOption option, Mat *B)
{
  const Mat_SumFac *from = A->data;
  PetscInt          blockSize;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckOrigin(A));
  PetscCall(MatGetBlockSize(A, &blockSize));
  PetscCall(MatSumFacCreateZero(PetscObjectComm((PetscObject)A), A->rmap->n, blockSize, ((PetscObject)A)->type_name, B));
  PetscCall(PetscLayoutReference(A->rmap, &(*B)->rmap));
  PetscCall(PetscLayoutReference(A->cmap, &(*B)->cmap));
  ((Mat_SumFac *)(*B)->data)->createPattern = from->createPattern;
  PetscCall(MatSumFacSetPattern(*B, from->pattern));
  if (option == MAT_COPY_VALUES) PetscCall(MatCopy_SumFac(A, *B, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives Y the operator and the scalings of Y + factor X, apart from the shifts. */
static PetscErrorCode AddOperator(Mat Y, PetscScalar factor, Mat X)
{
  Mat_SumFac       *y        = Y->data;
  const Mat_SumFac *x        = X->data;
  const bool        isScaled = x->left || x->right || y->left || y->right;
  SumFacOperator    term[2], sum;

  PetscFunctionBegin;
  if (!y->op || y->scale == 0) {
    PetscCall(CopyDiagonal(x->left, &y->left));
    PetscCall(CopyDiagonal(x->right, &y->right));
    y->scale = factor * x->scale;
    PetscCall(MatSumFacReplaceOperator(Y, x->op));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (x->op == y->op && !isScaled) {
    y->scale += factor * x->scale;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (isScaled) PetscCall(SumFacSumCheckTerms(y->op, x->op));
  PetscCall(SumFacScaledCreate(y->op, y->left, y->right, &term[0]));
  PetscCall(SumFacScaledCreate(x->op, x->left, x->right, &term[1]));
  PetscCall(SumFacSumCreate(term[0], factor * x->scale / y->scale, term[1], &sum));
  PetscCall(VecDestroy(&y->left));
  PetscCall(VecDestroy(&y->right));
  PetscCall(MatSumFacReplaceOperator(Y, sum));
  PetscCall(SumFacOperatorDestroy(&sum));
  for (int t = 0; t < 2; t++) PetscCall(SumFacOperatorDestroy(&term[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatAXPY_SumFac(Mat Y, PetscScalar factor, Mat X, PETSC_UNUSED MatStructure structure)
{
  Mat_SumFac *y = Y->data;
  Mat_SumFac *x;
  const bool  symmetric = X->symmetric == PETSC_BOOL3_TRUE && Y->symmetric == PETSC_BOOL3_TRUE;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(X, &x));
  PetscCheck(x, PetscObjectComm((PetscObject)Y), PETSC_ERR_SUP, "An assembled matrix cannot be added to a matrix-free one: use -mat_type aij");
  if (x->op && x->scale != 0) PetscCall(AddOperator(Y, factor, X));
  if (x->shift) {
    PetscCall(ProvideDiagonal(Y, 0, &y->shift));
    PetscCall(VecAXPY(y->shift, factor, x->shift));
  }
  Y->symmetric = Y->hermitian = symmetric ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN;
  y->assembledIsCurrent       = false;
  PetscCall(MatSumFacChanged(Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransposeInPlace(Mat A)
{
  Mat_SumFac    *shell = A->data;
  const Vec      left  = shell->left;
  SumFacOperator op    = NULL;

  PetscFunctionBegin;
  if (shell->op) PetscCall(SumFacTransposedCreate(shell->op, &op));
  shell->left  = shell->right;
  shell->right = left;
  PetscCall(MatSumFacReplaceOperator(A, op));
  PetscCall(SumFacOperatorDestroy(&op));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatTranspose_SumFac(Mat A, MatReuse reuse, Mat *B)
{
  Mat_SumFac *target = NULL;
  Mat         transposed;

  PetscFunctionBegin;
  if (reuse == MAT_INPLACE_MATRIX) {
    const MatNullSpace nullSpace = A->nullsp;

    A->nullsp      = A->transnullsp;
    A->transnullsp = nullSpace;
    PetscCall(TransposeInPlace(A));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &transposed));
  PetscCall(TransposeInPlace(transposed));
  if (reuse == MAT_INITIAL_MATRIX) {
    *B = transposed;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatSumFacGetContext(*B, &target));
  if (target) PetscCall(MatCopy(transposed, *B, SAME_NONZERO_PATTERN));
  else PetscCall(MatConvert(transposed, ((PetscObject)*B)->type_name, MAT_REUSE_MATRIX, B));
  PetscCall(MatDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatTransposeSymbolic_SumFac(Mat A, Mat *B)
{
  return MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, B);
}

void MatSumFacSetAlgebraOps(Mat A)
{
  A->ops->scale             = MatScale_SumFac;
  A->ops->shift             = MatShift_SumFac;
  A->ops->diagonalset       = MatDiagonalSet_SumFac;
  A->ops->diagonalscale     = MatDiagonalScale_SumFac;
  A->ops->zerorows          = MatZeroRows_SumFac;
  A->ops->zerorowscolumns   = MatZeroRowsColumns_SumFac;
  A->ops->zeroentries       = MatZeroEntries_SumFac;
  A->ops->copy              = MatCopy_SumFac;
  A->ops->duplicate         = MatDuplicate_SumFac;
  A->ops->zerorowslocal     = MatZeroRowsLocal_SumFac;
  A->ops->realpart          = MatRealPart_SumFac;
  A->ops->imaginarypart     = MatZeroEntries;
  A->ops->transpose         = MatTranspose_SumFac;
  A->ops->transposesymbolic = MatTransposeSymbolic_SumFac;
  A->ops->axpy              = MatAXPY_SumFac;
}
