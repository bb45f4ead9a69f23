/* The products of a matrix-free matrix with vectors, and its diagonal. */
#include "mat/matsumfacimpl.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/vecimpl.h>
#include <petscsumfac.h>

/* These two are for dofs whose `order` is set. */
static void CopyToOwnOrder(SumFacDofs dofs, const double inVecOrder[], double inOwnOrder[])
{
  for (int32_t i = 0; i < dofs->owned; i++) inOwnOrder[i] = inVecOrder[dofs->order[i]];
}

static void CopyToVecOrder(SumFacDofs dofs, const double inOwnOrder[], double inVecOrder[])
{
  for (int32_t i = 0; i < dofs->owned; i++) inVecOrder[dofs->order[i]] = inOwnOrder[i];
}

/* The size is not enough: two forests can have vectors of one size, numbered differently. Clones of a DM share its `data`. */
static PetscErrorCode CheckVector(Mat A, PetscLayout layout, Vec x)
{
  DM        ours, theirs;
  PetscBool oursIsForest, theirsIsForest;

  PetscFunctionBegin;
  PetscCheck(x->map->n == layout->n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The vector has %" PetscInt_FMT " entries on this rank and the matrix %" PetscInt_FMT ": use MatCreateVecs()", x->map->n, layout->n);
  PetscCall(VecGetDM(x, &theirs));
  PetscCall(MatGetDM(A, &ours));
  if (!ours || !theirs || ours->data == theirs->data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)ours, DMHEXFOREST, &oursIsForest));
  PetscCall(PetscObjectTypeCompare((PetscObject)theirs, DMHEXFOREST, &theirsIsForest));
  PetscCheck(!oursIsForest || !theirsIsForest, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_INCOMP,
             "The vector belongs to another DM than the matrix: take it from the matrix's DM, or from MatCreateVecs()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = op x, without the scalings and the shift. */
static PetscErrorCode ApplyOperator(Mat_SumFac *sumfac, bool transpose, Vec x, Vec y)
{
  const SumFacDofs   dofs = sumfac->op->dofs;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Product, 0, 0, 0, 0));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  if (dofs->order && sumfac->op->ops->multiplyInVecOrder) {
    PetscCall(sumfac->op->ops->multiplyInVecOrder(sumfac->op, transpose && !sumfac->op->symmetric, in, out));
    PetscCall(PetscLogFlops(sumfac->op->flops));
  } else if (dofs->order) {
    CopyToOwnOrder(dofs, in, sumfac->orderedIn);
    PetscCall(
      SumFacOperatorApply(sumfac->op, transpose, &(SumFacUpdate){.kind = SUMFAC_UPDATE_STORE, .x = sumfac->orderedIn, .y = sumfac->orderedOut}));
    CopyToVecOrder(dofs, sumfac->orderedOut, out);
  } else {
    PetscCall(SumFacOperatorApply(sumfac->op, transpose, &(SumFacUpdate){.kind = SUMFAC_UPDATE_STORE, .x = in, .y = out}));
  }
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PetscLogEventEnd(SUMFAC_Product, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates a vector like the rows or the columns of the matrix, unless it exists. */
static PetscErrorCode CreateWorkVector(Mat A, bool likeRows, Vec *work)
{
  PetscFunctionBegin;
  if (*work) PetscFunctionReturn(PETSC_SUCCESS);
  if (likeRows) PetscCall(MatCreateVecs(A, NULL, work));
  else PetscCall(MatCreateVecs(A, work, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = scale * after op (before x) + shift x */
static PetscErrorCode MultiplyVector(Mat A, bool transpose, Vec x, Vec y)
{
  Mat_SumFac *sumfac = A->data;
  const Vec   before = transpose ? sumfac->left : sumfac->right;
  const Vec   after  = transpose ? sumfac->right : sumfac->left;
  Vec        *scaled = &sumfac->scaled[transpose];

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckOrigin(A));
  PetscCall(CheckVector(A, transpose ? A->rmap : A->cmap, x));
  PetscCall(CheckVector(A, transpose ? A->cmap : A->rmap, y));
  if (before || sumfac->shift) PetscCall(CreateWorkVector(A, transpose, scaled));
  if (before) PetscCall(VecPointwiseMult(*scaled, before, x));
  if (sumfac->op) PetscCall(ApplyOperator(sumfac, transpose, before ? *scaled : x, y));
  else PetscCall(VecSet(y, 0));
  if (after) PetscCall(VecPointwiseMult(y, after, y));
  if (sumfac->scale != 1) PetscCall(VecScale(y, sumfac->scale));
  if (sumfac->shift) {
    PetscCall(VecPointwiseMult(*scaled, sumfac->shift, x));
    PetscCall(VecAXPY(y, 1, *scaled));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_SumFac(Mat A, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(MultiplyVector(A, false, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultTranspose_SumFac(Mat A, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(MultiplyVector(A, true, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = y + A x, where z may be y. */
static PetscErrorCode MultiplyAndAdd(Mat A, bool transpose, Vec x, Vec y, Vec z)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  if (y == z) {
    PetscCall(CreateWorkVector(A, !transpose, &sumfac->product[transpose]));
    PetscCall(MultiplyVector(A, transpose, x, sumfac->product[transpose]));
    PetscCall(VecAXPY(z, 1, sumfac->product[transpose]));
  } else {
    PetscCall(MultiplyVector(A, transpose, x, z));
    PetscCall(VecAXPY(z, 1, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultAdd_SumFac(Mat A, Vec x, Vec y, Vec z)
{
  PetscFunctionBegin;
  PetscCall(MultiplyAndAdd(A, false, x, y, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultTransposeAdd_SumFac(Mat A, Vec x, Vec y, Vec z)
{
  PetscFunctionBegin;
  PetscCall(MultiplyAndAdd(A, true, x, y, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if SUMFAC_MAT_HAS_INNER_PRODUCT
static PetscErrorCode MatADot_SumFac(Mat A, Vec x, Vec y, PetscScalar *dot)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  PetscCall(CreateWorkVector(A, true, &sumfac->product[0]));
  PetscCall(MatMult(A, x, sumfac->product[0]));
  PetscCall(VecDot(sumfac->product[0], y, dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatANorm_SumFac(Mat A, Vec x, PetscReal *norm)
{
  PetscScalar square;

  PetscFunctionBegin;
  PetscCall(MatADot_SumFac(A, x, x, &square));
  PetscCheck(square >= 0, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "The matrix is not positive definite, so it induces no norm");
  *norm = PetscSqrtReal(square);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode GetOperatorDiagonal(const Mat_SumFac *sumfac, Vec diagonal)
{
  const SumFacOperator op = sumfac->op;
  PetscScalar         *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(diagonal, &entries));
  if (op->dofs->order) {
    PetscCall(op->ops->diagonal(op, sumfac->orderedOut));
    CopyToVecOrder(op->dofs, sumfac->orderedOut, entries);
  } else {
    PetscCall(op->ops->diagonal(op, entries));
  }
  PetscCall(VecRestoreArrayWrite(diagonal, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetDiagonal_SumFac(Mat A, Vec diagonal)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckEntries(A));
  PetscCall(MatSumFacCheckLayout(A, diagonal->map));
  if (sumfac->offDiagonal) {
    Mat assembled;

    PetscCall(MatSumFacGetAssembled(A, &assembled));
    PetscCall(MatGetDiagonal(assembled, diagonal));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (sumfac->op) PetscCall(GetOperatorDiagonal(sumfac, diagonal));
  else PetscCall(VecSet(diagonal, 0));
  if (sumfac->left) PetscCall(VecPointwiseMult(diagonal, sumfac->left, diagonal));
  if (sumfac->right) PetscCall(VecPointwiseMult(diagonal, sumfac->right, diagonal));
  PetscCall(VecScale(diagonal, sumfac->scale));
  if (sumfac->shift) PetscCall(VecAXPY(diagonal, 1, sumfac->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatSumFacSetMultiplyOps(Mat A)
{
  A->ops->mult             = MatMult_SumFac;
  A->ops->multadd          = MatMultAdd_SumFac;
  A->ops->multtranspose    = MatMultTranspose_SumFac;
  A->ops->multtransposeadd = MatMultTransposeAdd_SumFac;
  A->ops->getdiagonal      = MatGetDiagonal_SumFac;
#if SUMFAC_MAT_HAS_INNER_PRODUCT
  A->ops->adot  = MatADot_SumFac;
  A->ops->anorm = MatANorm_SumFac;
#endif
}
