/* The products of a matrix-free matrix with vectors, and its diagonal. */
#include "mat/matsumfac.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/matimpl.h>
#include <petsc/private/vecimpl.h>
#include <petscsumfac.h>

void SumFacDofsToOwnOrder(SumFacDofs dofs, const double from[], double to[])
{
  for (int32_t i = 0; i < dofs->owned; i++) to[i] = from[dofs->order ? dofs->order[i] : i];
}

void SumFacDofsToVecOrder(SumFacDofs dofs, const double from[], double to[])
{
  for (int32_t i = 0; i < dofs->owned; i++) to[dofs->order ? dofs->order[i] : i] = from[i];
}

/* Two forests can have vectors of one size, numbered differently. */
static PetscErrorCode CheckVector(Mat A, Vec x)
{
  DM        ours, theirs;
  PetscBool forest;

  PetscFunctionBegin;
  PetscCheck(x->map->n == A->rmap->n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The vector has %" PetscInt_FMT " entries on this rank and the matrix %" PetscInt_FMT " rows: use MatCreateVecs()", x->map->n,
             A->rmap->n);
  PetscCall(VecGetDM(x, &theirs));
  PetscCall(MatGetDM(A, &ours));
  if (!ours || !theirs || ours->data == theirs->data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)ours, DMHEXFOREST, &forest));
  if (forest) PetscCall(PetscObjectTypeCompare((PetscObject)theirs, DMHEXFOREST, &forest));
  PetscCheck(!forest, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_INCOMP,
             "The vector belongs to another DM than the matrix: take it from the matrix's DM, or from MatCreateVecs()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOperator(Mat_SumFac *shell, bool transpose, Vec x, Vec y)
{
  const SumFacDofs   dofs = shell->op->dofs;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Product, 0, 0, 0, 0));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  if (dofs->order) SumFacDofsToOwnOrder(dofs, in, shell->ordered[0]);
  PetscCall(SumFacOperatorApply(shell->op, transpose,
                                &(SumFacUpdate){.x = dofs->order ? shell->ordered[0] : in, .y = dofs->order ? shell->ordered[1] : out}));
  if (dofs->order) SumFacDofsToVecOrder(dofs, shell->ordered[1], out);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PetscLogEventEnd(SUMFAC_Product, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyVector(Mat A, bool transpose, Vec x, Vec y)
{
  Mat_SumFac *shell  = A->data;
  const Vec   before = transpose ? shell->left : shell->right, after = transpose ? shell->right : shell->left;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckOrigin(A));
  PetscCall(CheckVector(A, x));
  PetscCall(CheckVector(A, y));
  if (!shell->scaled && (before || shell->shift)) PetscCall(MatCreateVecs(A, &shell->scaled, NULL));
  if (before) PetscCall(VecPointwiseMult(shell->scaled, before, x));
  if (shell->op) PetscCall(ApplyOperator(shell, transpose, before ? shell->scaled : x, y));
  else PetscCall(VecSet(y, 0));
  if (after) PetscCall(VecPointwiseMult(y, after, y));
  if (shell->scale != 1) PetscCall(VecScale(y, shell->scale));
  if (shell->shift) {
    PetscCall(VecPointwiseMult(shell->scaled, shell->shift, x));
    PetscCall(VecAXPY(y, 1, shell->scaled));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_SumFac(Mat A, Vec x, Vec y)
{
  return MultiplyVector(A, false, x, y);
}

static PetscErrorCode MatMultTranspose_SumFac(Mat A, Vec x, Vec y)
{
  return MultiplyVector(A, true, x, y);
}

static PetscErrorCode MultiplyAdd(Mat A, bool transpose, Vec x, Vec y, Vec z)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  if (y == z && !shell->product) PetscCall(MatCreateVecs(A, &shell->product, NULL));
  PetscCall(MultiplyVector(A, transpose, x, y == z ? shell->product : z));
  PetscCall(VecAXPY(z, 1, y == z ? shell->product : y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultAdd_SumFac(Mat A, Vec x, Vec y, Vec z)
{
  return MultiplyAdd(A, false, x, y, z);
}

static PetscErrorCode MatMultTransposeAdd_SumFac(Mat A, Vec x, Vec y, Vec z)
{
  return MultiplyAdd(A, true, x, y, z);
}

#if SUMFAC_MAT_HAS_INNER_PRODUCT
static PetscErrorCode MatADot_SumFac(Mat A, Vec x, Vec y, PetscScalar *dot)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  if (!shell->product) PetscCall(MatCreateVecs(A, &shell->product, NULL));
  PetscCall(MatMult(A, x, shell->product));
  PetscCall(VecDot(shell->product, y, dot));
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

static PetscErrorCode MatGetDiagonal_SumFac(Mat A, Vec diagonal)
{
  Mat_SumFac  *shell = A->data;
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckEntries(A));
  PetscCall(MatSumFacCheckLayout(A, diagonal->map));
  if (shell->op) {
    const SumFacDofs dofs = shell->op->dofs;

    PetscCall(VecGetArrayWrite(diagonal, &entries));
    PetscCall(shell->op->ops->diagonal(shell->op, dofs->order ? shell->ordered[0] : entries));
    if (dofs->order) SumFacDofsToVecOrder(dofs, shell->ordered[0], entries);
    PetscCall(VecRestoreArrayWrite(diagonal, &entries));
  } else PetscCall(VecSet(diagonal, 0));
  if (shell->left) PetscCall(VecPointwiseMult(diagonal, shell->left, diagonal));
  if (shell->right) PetscCall(VecPointwiseMult(diagonal, shell->right, diagonal));
  PetscCall(VecScale(diagonal, shell->scale));
  if (shell->shift) PetscCall(VecAXPY(diagonal, 1, shell->shift));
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
