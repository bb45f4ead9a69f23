/* The changes to a matrix that leave it matrix-free. Operators never change, so copies share them. */
#include "mat/shell.h"
#include "mat/sum.h"
#include <petsc/private/matimpl.h>

static Mat_SumFac *Edit(Mat A)
{
  Mat_SumFac *shell = A->data;

  shell->twinCurrent = false;
  return shell;
}

/* A diagonal that is absent stands for `neutral`. */
static PetscErrorCode Provide(Mat A, PetscScalar neutral, Vec *diagonal)
{
  PetscFunctionBegin;
  if (*diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, diagonal, NULL));
  PetscCall(VecSet(*diagonal, neutral));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatScale_SumFac(Mat A, PetscScalar factor)
{
  Mat_SumFac *shell = Edit(A);

  PetscFunctionBegin;
  shell->scale *= factor;
  if (shell->shift) PetscCall(VecScale(shell->shift, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatShift_SumFac(Mat A, PetscScalar shift)
{
  Mat_SumFac *shell = Edit(A);

  PetscFunctionBegin;
  PetscCall(Provide(A, 0, &shell->shift));
  PetscCall(VecShift(shell->shift, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalSet_SumFac(Mat A, Vec diagonal, InsertMode mode)
{
  Mat_SumFac *shell = Edit(A);
  Vec         own;

  PetscFunctionBegin;
  if (mode == INSERT_VALUES) {
    PetscCall(VecDestroy(&shell->shift));
    PetscCall(MatCreateVecs(A, &own, NULL));
    PetscCall(MatGetDiagonal(A, own));
    PetscCall(VecScale(own, -1));
    shell->shift = own;
  }
  PetscCall(Provide(A, 0, &shell->shift));
  PetscCall(VecAXPY(shell->shift, 1, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalScale_SumFac(Mat A, Vec left, Vec right)
{
  Mat_SumFac *shell = Edit(A);

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    const Vec factor = side ? right : left;
    Vec      *kept   = side ? &shell->right : &shell->left;

    if (!factor) continue;
    PetscCall(Provide(A, 1, kept));
    PetscCall(VecPointwiseMult(*kept, *kept, factor));
    if (shell->shift) PetscCall(VecPointwiseMult(shell->shift, shell->shift, factor));
  }
  if (left != right || A->symmetric != PETSC_BOOL3_TRUE) A->symmetric = A->hermitian = PETSC_BOOL3_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroLines(Mat A, bool columns, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  Vec chosen = NULL, kept = NULL, known, product;

  PetscFunctionBegin;
  PetscCall(Provide(A, 0, &chosen));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecSetValue(chosen, rows[i], 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(chosen));
  PetscCall(VecAssemblyEnd(chosen));
  PetscCall(Provide(A, 1, &kept));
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

static PetscErrorCode MatZeroEntries_SumFac(Mat A)
{
  return MatSumFacSetOperator(A, NULL);
}

static PetscErrorCode MatCopy_SumFac(Mat A, Mat B, MatStructure structure)
{
  const Mat_SumFac *from = A->data;
  Mat_SumFac       *to;
  Mat               twin;

  PetscFunctionBegin;
  (void)structure;
  PetscCall(MatSumFacGetContext(B, &to));
  if (!to) {
    PetscCall(MatSumFacGetTwin(A, &twin));
    PetscCall(MatCopy(twin, B, DIFFERENT_NONZERO_PATTERN));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatSumFacSetOperator(B, from->op));
  PetscCall(MatDiagonalScale_SumFac(B, from->left, from->right));
  if (from->shift) PetscCall(MatDiagonalSet_SumFac(B, from->shift, ADD_VALUES));
  to->scale    = from->scale;
  B->symmetric = A->symmetric;
  B->hermitian = A->hermitian;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_SumFac(Mat A, MatDuplicateOption option, Mat *B)
{
  PetscInt blockSize;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(A, &blockSize));
  PetscCall(MatSumFacCreateZero(PetscObjectComm((PetscObject)A), A->rmap->n, blockSize, ((PetscObject)A)->type_name, B));
  PetscCall(PetscLayoutReference(A->rmap, &(*B)->rmap));
  PetscCall(PetscLayoutReference(A->cmap, &(*B)->cmap));
  if (option == MAT_COPY_VALUES) PetscCall(MatCopy_SumFac(A, *B, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatAXPY_SumFac(Mat Y, PetscScalar factor, Mat X, MatStructure structure)
{
  Mat_SumFac       *y         = Edit(Y);
  const Mat_SumFac *x         = X->data;
  const bool        symmetric = X->symmetric == PETSC_BOOL3_TRUE && Y->symmetric == PETSC_BOOL3_TRUE;

  PetscFunctionBegin;
  (void)structure;
  if (x->op) {
    const bool     empty = !y->op || y->scale == 0;
    const double   scale = empty ? factor * x->scale : y->scale;
    SumFacOperator sum;
    Vec            shift = y->shift;

    PetscCheck(!x->left && !x->right && (empty || (!y->left && !y->right)), PetscObjectComm((PetscObject)Y), PETSC_ERR_SUP,
               "Matrices with scaled or zeroed rows or columns have no matrix-free sum: add them first, or use MatConvert() to MATAIJ");
    if (empty) sum = SumFacOperatorReference(x->op);
    else PetscCall(SumFacSumCreate(y->op, factor * x->scale / y->scale, x->op, &sum));
    y->shift = NULL;
    PetscCall(MatSumFacSetOperator(Y, sum));
    PetscCall(SumFacOperatorDestroy(&sum));
    y->scale = scale;
    y->shift = shift;
  }
  if (x->shift) PetscCall(Provide(Y, 0, &y->shift));
  if (x->shift) PetscCall(VecAXPY(y->shift, factor, x->shift));
  Y->symmetric = Y->hermitian = symmetric ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN;
  PetscCall(PetscObjectStateIncrease((PetscObject)Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatSumFacSetAlgebraOps(Mat A)
{
  A->ops->scale           = MatScale_SumFac;
  A->ops->shift           = MatShift_SumFac;
  A->ops->diagonalset     = MatDiagonalSet_SumFac;
  A->ops->diagonalscale   = MatDiagonalScale_SumFac;
  A->ops->zerorows        = MatZeroRows_SumFac;
  A->ops->zerorowscolumns = MatZeroRowsColumns_SumFac;
  A->ops->zeroentries     = MatZeroEntries_SumFac;
  A->ops->copy            = MatCopy_SumFac;
  A->ops->duplicate       = MatDuplicate_SumFac;
  A->ops->axpy            = MatAXPY_SumFac;
}
