/* Factorizations and sparse products. The result is PETSc's own matrix, and each phase of it is shown the assembled copy in place of ours. */
#include "mat/matsumfac.h"
#include <petsc/private/matimpl.h>
#include <petscsumfac.h>

enum {
  OPERANDS = 3
};

/* What a result keeps between its phases. */
typedef struct {
  struct _MatOps stock;                 /* the operations that ours stand in for */
  uint64_t       patternHash[OPERANDS]; /* at the symbolic phase; 0 for an operand that was not ours */
} Derived;

static const char derivedName[] = "SumFacDerived";

static PetscErrorCode FreeDerived(void *derived)
{
  return PetscFree(derived);
}

static PetscErrorCode GetDerived(Mat result, Derived **derived)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)result, derivedName, derived));
  PetscCheck(*derived, PetscObjectComm((PetscObject)result), PETSC_ERR_ARG_WRONGSTATE,
             "This product or factor has been given another pattern, so it cannot be reused: create it anew");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces a matrix of ours by its assembled copy. */
static PetscErrorCode WithEntries(Mat *A, uint64_t *patternHash)
{
  Mat_SumFac *shell = NULL;

  PetscFunctionBegin;
  if (*A) PetscCall(MatSumFacGetContext(*A, &shell));
  if (shell) PetscCall(MatSumFacGetAssembled(*A, A));
  *patternHash = shell ? shell->patternHash : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  PHASE_SYMBOLIC,
  PHASE_NUMERIC
} Phase;

/* PETSc's numeric phases trust the pattern of the symbolic one, and would write out of bounds with another. */
static PetscErrorCode PrepareOperands(Mat result, Phase phase, int count, Mat operand[], Derived **derived)
{
  const MPI_Comm comm    = PetscObjectComm((PetscObject)result);
  bool           differs = false;

  PetscFunctionBegin;
  PetscCall(GetDerived(result, derived));
  for (int i = 0; i < count; i++) {
    uint64_t *known = &(*derived)->patternHash[i], hash;

    PetscCall(WithEntries(&operand[i], &hash));
    if (phase == PHASE_SYMBOLIC) *known = hash;
    if (hash && *known && hash != *known) differs = true;
  }
  PetscCall(SumFacOnAnyRank(comm, &differs));
  PetscCheck(!differs, comm, PETSC_ERR_ARG_WRONGSTATE,
             "A matrix-free matrix has another pattern than at the symbolic phase: create the product or factor anew, with MAT_INITIAL_MATRIX or "
             "MatGetFactor()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A phase may choose the function of the next one, so this follows each. */
static PetscErrorCode Intercept(Mat result);

#define FACTOR_PHASE(phase, operation, ...) \
  Derived *derived; \
  PetscFunctionBegin; \
  PetscCall(PrepareOperands(F, phase, 1, &A, &derived)); \
  PetscCall(derived->stock.operation(F, A, __VA_ARGS__)); \
  PetscCall(Intercept(F)); \
  PetscFunctionReturn(PETSC_SUCCESS)

static PetscErrorCode SymbolicLU(Mat F, Mat A, IS rows, IS columns, const MatFactorInfo *info)
{
  FACTOR_PHASE(PHASE_SYMBOLIC, lufactorsymbolic, rows, columns, info);
}

static PetscErrorCode SymbolicILU(Mat F, Mat A, IS rows, IS columns, const MatFactorInfo *info)
{
  FACTOR_PHASE(PHASE_SYMBOLIC, ilufactorsymbolic, rows, columns, info);
}

static PetscErrorCode NumericLU(Mat F, Mat A, const MatFactorInfo *info)
{
  FACTOR_PHASE(PHASE_NUMERIC, lufactornumeric, info);
}

static PetscErrorCode SymbolicCholesky(Mat F, Mat A, IS order, const MatFactorInfo *info)
{
  FACTOR_PHASE(PHASE_SYMBOLIC, choleskyfactorsymbolic, order, info);
}

static PetscErrorCode SymbolicICC(Mat F, Mat A, IS order, const MatFactorInfo *info)
{
  FACTOR_PHASE(PHASE_SYMBOLIC, iccfactorsymbolic, order, info);
}

static PetscErrorCode NumericCholesky(Mat F, Mat A, const MatFactorInfo *info)
{
  FACTOR_PHASE(PHASE_NUMERIC, choleskyfactornumeric, info);
}

/* The product gets its own operands back even after an error, since it holds references to those. */
static PetscErrorCode RunOnOperands(Mat C, const Mat operand[OPERANDS], PetscErrorCode (*run)(Mat))
{
  Mat_Product   *product       = C->product;
  const Mat      own[OPERANDS] = {product->A, product->B, product->C};
  PetscErrorCode code;

  PetscFunctionBegin;
  product->A = operand[0];
  product->B = operand[1];
  product->C = operand[2];
  code       = run(C);
  product->A = own[0];
  product->B = own[1];
  product->C = own[2];
  PetscCall(code);
  PetscCall(Intercept(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductPhase(Mat C, Phase phase)
{
  Mat      operand[OPERANDS] = {C->product->A, C->product->B, C->product->C};
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(PrepareOperands(C, phase, OPERANDS, operand, &derived));
  PetscCall(RunOnOperands(C, operand, phase == PHASE_SYMBOLIC ? derived->stock.productsymbolic : derived->stock.productnumeric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymbolicProduct(Mat C)
{
  return ProductPhase(C, PHASE_SYMBOLIC);
}

static PetscErrorCode NumericProduct(Mat C)
{
  return ProductPhase(C, PHASE_NUMERIC);
}

static PetscErrorCode Intercept(Mat result)
{
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)result, derivedName, &derived));
  if (!derived) {
    PetscCall(PetscNew(&derived));
    PetscCall(SumFacAttach((PetscObject)result, derivedName, derived, FreeDerived));
  }
#define REPLACE(phase, ours) \
  if (result->ops->phase && result->ops->phase != (ours)) derived->stock.phase = result->ops->phase, result->ops->phase = (ours)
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
  Mat       operand[OPERANDS] = {C->product->A, C->product->B, C->product->C};
  PetscBool dense;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)C->product->B, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense && C->product->type != MATPRODUCT_ABt) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < OPERANDS; i++) PetscCall(WithEntries(&operand[i], &(uint64_t){0}));
  PetscCall(RunOnOperands(C, operand, MatProductSetFromOptions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFactor(Mat A, MatSolverType solver, MatFactorType type, Mat *F)
{
  PetscFunctionBegin;
  PetscCall(WithEntries(&A, &(uint64_t){0}));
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
