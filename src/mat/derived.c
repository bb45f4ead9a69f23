/* Factorizations and sparse products. The result is PETSc's own matrix, and each phase of it is shown the twin in place of ours. */
#include "mat/shell.h"
#include <petsc/private/matimpl.h>
#include <petscsumfac.h>

static const char stockName[] = "SumFacStockOps";

static PetscErrorCode FreeOps(void *ops)
{
  return PetscFree(ops);
}

/* Where the result keeps the operations that ours stand in for. */
static PetscErrorCode GetStockOps(Mat result, struct _MatOps **stock)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)result, stockName, stock));
  if (*stock) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(stock));
  PetscCall(SumFacAttach((PetscObject)result, stockName, *stock, FreeOps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WithEntries(Mat *A)
{
  Mat_SumFac *shell = NULL;

  PetscFunctionBegin;
  if (*A) PetscCall(MatSumFacGetContext(*A, &shell));
  if (shell) PetscCall(MatSumFacGetTwin(*A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A phase may choose the function of the next one, so this follows each. */
static PetscErrorCode Intercept(Mat result);

#define FACTOR_PHASE(phase, ...) \
  struct _MatOps *stock; \
  PetscFunctionBegin; \
  PetscCall(GetStockOps(F, &stock)); \
  PetscCall(WithEntries(&A)); \
  PetscCall(stock->phase(F, A, __VA_ARGS__)); \
  PetscCall(Intercept(F)); \
  PetscFunctionReturn(PETSC_SUCCESS)

static PetscErrorCode SymbolicLU(Mat F, Mat A, IS rows, IS columns, const MatFactorInfo *info)
{
  FACTOR_PHASE(lufactorsymbolic, rows, columns, info);
}

static PetscErrorCode SymbolicILU(Mat F, Mat A, IS rows, IS columns, const MatFactorInfo *info)
{
  FACTOR_PHASE(ilufactorsymbolic, rows, columns, info);
}

static PetscErrorCode NumericLU(Mat F, Mat A, const MatFactorInfo *info)
{
  FACTOR_PHASE(lufactornumeric, info);
}

static PetscErrorCode SymbolicCholesky(Mat F, Mat A, IS order, const MatFactorInfo *info)
{
  FACTOR_PHASE(choleskyfactorsymbolic, order, info);
}

static PetscErrorCode SymbolicICC(Mat F, Mat A, IS order, const MatFactorInfo *info)
{
  FACTOR_PHASE(iccfactorsymbolic, order, info);
}

static PetscErrorCode NumericCholesky(Mat F, Mat A, const MatFactorInfo *info)
{
  FACTOR_PHASE(choleskyfactornumeric, info);
}

static PetscErrorCode ProductPhase(Mat C, PetscErrorCode (*phase)(Mat))
{
  const Mat A = C->product->A, B = C->product->B, third = C->product->C;

  PetscFunctionBegin;
  PetscCall(WithEntries(&C->product->A));
  PetscCall(WithEntries(&C->product->B));
  PetscCall(WithEntries(&C->product->C));
  PetscCall(phase(C));
  C->product->A = A;
  C->product->B = B;
  C->product->C = third;
  PetscCall(Intercept(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymbolicProduct(Mat C)
{
  struct _MatOps *stock;

  PetscFunctionBegin;
  PetscCall(GetStockOps(C, &stock));
  PetscCall(ProductPhase(C, stock->productsymbolic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumericProduct(Mat C)
{
  struct _MatOps *stock;

  PetscFunctionBegin;
  PetscCall(GetStockOps(C, &stock));
  PetscCall(ProductPhase(C, stock->productnumeric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Intercept(Mat result)
{
  struct _MatOps *stock;

  PetscFunctionBegin;
  PetscCall(GetStockOps(result, &stock));
#define REPLACE(phase, ours) \
  if (result->ops->phase && result->ops->phase != (ours)) stock->phase = result->ops->phase, result->ops->phase = (ours)
  REPLACE(lufactorsymbolic, SymbolicLU);
  REPLACE(ilufactorsymbolic, SymbolicILU);
  REPLACE(lufactornumeric, NumericLU);
  REPLACE(choleskyfactorsymbolic, SymbolicCholesky);
  REPLACE(iccfactorsymbolic, SymbolicICC);
  REPLACE(choleskyfactornumeric, NumericCholesky);
  REPLACE(productsymbolic, SymbolicProduct);
  REPLACE(productnumeric, NumericProduct);
#undef REPLACE
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dense columns are left to PETSc, which multiplies them one by one without entries. */
PetscErrorCode MatProductSetFromOptions_SumFac(Mat C)
{
  PetscBool dense;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)C->product->B, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (!dense || C->product->type == MATPRODUCT_ABt) PetscCall(ProductPhase(C, MatProductSetFromOptions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFactor(Mat A, MatSolverType solver, MatFactorType type, Mat *F)
{
  PetscFunctionBegin;
  PetscCall(WithEntries(&A));
  PetscCall(MatGetFactor(A, solver, type, F));
  PetscCall(Intercept(*F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDefaultFactor(Mat A, MatFactorType type, Mat *F)
{
  return GetFactor(A, NULL, type, F);
}

static PetscErrorCode GetMUMPSFactor(Mat A, MatFactorType type, Mat *F)
{
  return GetFactor(A, MATSOLVERMUMPS, type, F);
}

/* PETSc matches the start of a type's name, so this serves all of ours. */
PetscErrorCode SumFacRegisterFactorizations(void)
{
  const MatFactorType types[] = {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC};

  PetscFunctionBegin;
  for (int i = 0; i < 4; i++) PetscCall(MatSolverTypeRegister(MATSOLVERPETSC, MATSUMFAC, types[i], GetDefaultFactor));
  for (int i = 0; i < 2 && PetscDefined(HAVE_MUMPS); i++) PetscCall(MatSolverTypeRegister(MATSOLVERMUMPS, MATSUMFAC, types[i], GetMUMPSFactor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
