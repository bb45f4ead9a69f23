/* The operations that give a matrix another operator: zeroing, copies, sums and transposes. Operators never change, so copies share them. */
#include "mat/matsumfacimpl.h"
#include "mat/scaled.h"
#include "mat/suboperator.h"
#include "mat/sum.h"
#include "mat/transposed.h"

/* The numbers are real already. */
static PetscErrorCode MatRealPart_SumFac(PETSC_UNUSED Mat A)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode MatZeroEntries_SumFac(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacSetOperator(A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the vector of a scaling or a shift by a copy of another, which may be NULL. */
static PetscErrorCode CopyDiagonal(Vec from, Vec *to)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(to));
  if (!from) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(from, to));
  PetscCall(VecCopy(from, *to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSameKind(Mat A, const Mat_SumFac *other)
{
  PetscFunctionBegin;
  PetscCheck(((Mat_SumFac *)A->data)->offDiagonal == other->offDiagonal, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "A matrix-free block off the diagonal does not go with one on it: use MatConvert() to MATAIJ first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCopy_SumFac(Mat A, Mat B, PETSC_UNUSED MatStructure structure)
{
  const Mat_SumFac *from = A->data;
  Mat_SumFac       *to;
  Mat               assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, B->rmap));
  PetscCall(MatSumFacCheckColumnLayout(A, B->cmap));
  PetscCall(MatSumFacGetContext(B, &to));
  if (!to) { /* B is an assembled matrix */
    PetscCall(MatSumFacGetAssembled(A, &assembled));
    PetscCall(MatCopy(assembled, B, DIFFERENT_NONZERO_PATTERN));
    B->symmetric = A->symmetric;
    B->hermitian = A->hermitian;
    B->spd       = A->spd;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CheckSameKind(B, from));
  PetscCall(CopyDiagonal(from->left, &to->left));
  PetscCall(CopyDiagonal(from->right, &to->right));
  PetscCall(CopyDiagonal(from->shift, &to->shift));
  to->scale = from->scale;
  PetscCall(MatSumFacReplaceOperator(B, from->op));
  B->symmetric = A->symmetric;
  B->hermitian = A->hermitian;
  PetscCall(MatSumFacChanged(B));
  B->spd = A->spd; /* after the change, which forgets it */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_SumFac(Mat A, MatDuplicateOption option, Mat *B)
{
  const Mat_SumFac *from   = A->data;
  const PetscInt    size[] = {A->rmap->n, A->cmap->n};
  PetscInt          blockSize[2];

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckOrigin(A));
  PetscCall(MatGetBlockSizes(A, &blockSize[0], &blockSize[1]));
  if (from->offDiagonal) PetscCall(MatSumFacCreateOffDiagonal(A, size, blockSize, B));
  else PetscCall(MatSumFacCreateZero(PetscObjectComm((PetscObject)A), size[0], blockSize[0], ((PetscObject)A)->type_name, B));
  PetscCall(PetscLayoutReference(A->rmap, &(*B)->rmap));
  PetscCall(PetscLayoutReference(A->cmap, &(*B)->cmap));
  ((Mat_SumFac *)(*B)->data)->createPattern = from->createPattern;
  PetscCall(MatSumFacSetPattern(*B, from->pattern));
  if (option == MAT_COPY_VALUES) PetscCall(MatCopy_SumFac(A, *B, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator of Y + factor X, divided by the scale of Y. The diagonal scalings of both become parts of it. */
static PetscErrorCode CreateSumOperator(const Mat_SumFac *y, PetscScalar factor, const Mat_SumFac *x, SumFacOperator *sum)
{
  const double   weight   = factor * x->scale / y->scale;
  const bool     isScaled = x->left || x->right || y->left || y->right;
  SumFacOperator first, second;

  PetscFunctionBegin;
  if (SumFacSubOperatorGetAny(y->op) && !isScaled) {
    PetscCall(SumFacSubOperatorAdd(y->op, weight, x->op, sum));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacSumCheckSummands(y->op, x->op));
  PetscCall(SumFacScaledCreate(y->op, y->left, y->right, &first));
  PetscCall(SumFacScaledCreate(x->op, x->left, x->right, &second));
  PetscCall(SumFacSumCreate(first, weight, second, sum));
  PetscCall(SumFacOperatorDestroy(&first));
  PetscCall(SumFacOperatorDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives Y the operator and the scalings of Y + factor X, apart from the shifts. */
static PetscErrorCode AddOperator(Mat Y, PetscScalar factor, Mat X)
{
  Mat_SumFac       *y        = Y->data;
  const Mat_SumFac *x        = X->data;
  const bool        isScaled = x->left || x->right || y->left || y->right;
  SumFacOperator    sum;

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
  PetscCall(CreateSumOperator(y, factor, x, &sum));
  PetscCall(VecDestroy(&y->left));
  PetscCall(VecDestroy(&y->right));
  PetscCall(MatSumFacReplaceOperator(Y, sum));
  PetscCall(SumFacOperatorDestroy(&sum));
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
  PetscCall(CheckSameKind(Y, x));
  if (x->op && x->scale != 0) PetscCall(AddOperator(Y, factor, X));
  if (x->shift) {
    if (!y->shift) {
      PetscCall(MatCreateVecs(Y, &y->shift, NULL));
      PetscCall(VecSet(y->shift, 0));
    }
    PetscCall(VecAXPY(y->shift, factor, x->shift));
  }
  MatSumFacSetSymmetry(Y, symmetric ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN);
  y->assembledIsCurrent = false;
  PetscCall(MatSumFacChanged(Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a matrix off the diagonal: exchanges rows and columns in all but the values. */
static PetscErrorCode TransposeShape(Mat A)
{
  Mat_SumFac       *sumfac = A->data;
  const PetscLayout rows   = A->rmap;
  SumFacOperator    pattern;

  PetscFunctionBegin;
  PetscCall(MatSumFacDropAssembled(A));
  PetscCall(MatSumFacDropWork(A));
  A->rmap = A->cmap;
  A->cmap = rows;
  PetscCall(SumFacSubOperatorTranspose(sumfac->pattern, &pattern));
  PetscCall(MatSumFacSetPattern(A, pattern));
  PetscCall(SumFacOperatorDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransposeInPlace(Mat A)
{
  Mat_SumFac    *sumfac = A->data;
  const Vec      left   = sumfac->left;
  SumFacOperator op     = NULL;

  PetscFunctionBegin;
  if (sumfac->offDiagonal) PetscCall(TransposeShape(A));
  if (SumFacSubOperatorGetAny(sumfac->op)) PetscCall(SumFacSubOperatorTranspose(sumfac->op, &op));
  else if (sumfac->op) PetscCall(SumFacTransposedCreate(sumfac->op, &op));
  sumfac->left  = sumfac->right;
  sumfac->right = left;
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
  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, B));
  PetscCall(TransposeInPlace(*B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatSumFacSetAlgebraOps(Mat A)
{
  A->ops->zeroentries       = MatZeroEntries_SumFac;
  A->ops->copy              = MatCopy_SumFac;
  A->ops->duplicate         = MatDuplicate_SumFac;
  A->ops->realpart          = MatRealPart_SumFac;
  A->ops->imaginarypart     = MatZeroEntries;
  A->ops->transpose         = MatTranspose_SumFac;
  A->ops->transposesymbolic = MatTransposeSymbolic_SumFac;
  A->ops->axpy              = MatAXPY_SumFac;
}
