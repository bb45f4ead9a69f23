/*
  Matrices that are derived from a matrix-free one: factors and sparse products. Such a result is one of PETSc's own matrices, whose
  symbolic and numeric phases read the entries of their operands. So each phase is intercepted, and is given the assembled copy in
  place of each matrix-free operand.
*/
#include "mat/matsumfacimpl.h"
#include <petscsumfac.h>

enum {
  OPERANDS = 3 /* of a product, at most */
};

typedef enum {
  PHASE_SYMBOLIC,
  PHASE_NUMERIC
} Phase;

/* What a result keeps between its phases. */
typedef struct {
  struct _MatOps stock;                 /* PETSc's functions for the intercepted phases */
  uint64_t       patternHash[OPERANDS]; /* at the symbolic phase; 0 for an operand that was not matrix-free */
} Derived;

static const char derivedName[] = "SumFacDerived";

/* A phase may choose the function of the next one, so this follows each. */
static PetscErrorCode InterceptPhases(Mat result);

static PetscErrorCode FreeDerived(void *derived)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(derived));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDerived(Mat result, Derived **derived)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)result, derivedName, derived));
  PetscCheck(*derived, PetscObjectComm((PetscObject)result), PETSC_ERR_ARG_WRONGSTATE,
             "This product or factor has been given another pattern, so it cannot be reused: create it anew");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves NULL and assembled matrices alone, and gives 0 as their hash. `patternHash` may be NULL. */
static PetscErrorCode ReplaceByAssembled(Mat *A, uint64_t *patternHash)
{
  Mat_SumFac *sumfac = NULL;

  PetscFunctionBegin;
  if (*A) PetscCall(MatSumFacGetContext(*A, &sumfac));
  if (sumfac) PetscCall(MatSumFacGetAssembled(*A, A));
  if (patternHash) *patternHash = sumfac ? sumfac->patternHash : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the operands, and checks their patterns: PETSc's numeric phases trust that of the symbolic one, and would write out of bounds with another. */
static PetscErrorCode PrepareOperands(Mat result, Phase phase, int count, Mat operand[], Derived **derived)
{
  const MPI_Comm comm    = PetscObjectComm((PetscObject)result);
  bool           differs = false;

  PetscFunctionBegin;
  PetscCall(GetDerived(result, derived));
  for (int i = 0; i < count; i++) {
    uint64_t *known = &(*derived)->patternHash[i];
    uint64_t  hash;

    PetscCall(ReplaceByAssembled(&operand[i], &hash));
    if (phase == PHASE_SYMBOLIC) *known = hash;
    if (hash && *known && hash != *known) differs = true;
  }
  PetscCall(SumFacOnAnyRank(comm, &differs));
  PetscCheck(!differs, comm, PETSC_ERR_ARG_WRONGSTATE,
             "A matrix-free matrix has another pattern than at the symbolic phase: create the product or factor anew, with MAT_INITIAL_MATRIX or "
             "MatGetFactor()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatLUFactorSymbolic_Derived(Mat F, Mat A, IS rows, IS columns, const MatFactorInfo *info)
{
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(PrepareOperands(F, PHASE_SYMBOLIC, 1, &A, &derived));
  PetscCall(derived->stock.lufactorsymbolic(F, A, rows, columns, info));
  PetscCall(InterceptPhases(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatILUFactorSymbolic_Derived(Mat F, Mat A, IS rows, IS columns, const MatFactorInfo *info)
{
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(PrepareOperands(F, PHASE_SYMBOLIC, 1, &A, &derived));
  PetscCall(derived->stock.ilufactorsymbolic(F, A, rows, columns, info));
  PetscCall(InterceptPhases(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatLUFactorNumeric_Derived(Mat F, Mat A, const MatFactorInfo *info)
{
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(PrepareOperands(F, PHASE_NUMERIC, 1, &A, &derived));
  PetscCall(derived->stock.lufactornumeric(F, A, info));
  PetscCall(InterceptPhases(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCholeskyFactorSymbolic_Derived(Mat F, Mat A, IS order, const MatFactorInfo *info)
{
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(PrepareOperands(F, PHASE_SYMBOLIC, 1, &A, &derived));
  PetscCall(derived->stock.choleskyfactorsymbolic(F, A, order, info));
  PetscCall(InterceptPhases(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatICCFactorSymbolic_Derived(Mat F, Mat A, IS order, const MatFactorInfo *info)
{
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(PrepareOperands(F, PHASE_SYMBOLIC, 1, &A, &derived));
  PetscCall(derived->stock.iccfactorsymbolic(F, A, order, info));
  PetscCall(InterceptPhases(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCholeskyFactorNumeric_Derived(Mat F, Mat A, const MatFactorInfo *info)
{
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(PrepareOperands(F, PHASE_NUMERIC, 1, &A, &derived));
  PetscCall(derived->stock.choleskyfactornumeric(F, A, info));
  PetscCall(InterceptPhases(F));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(InterceptPhases(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunProductPhase(Mat C, Phase phase)
{
  Mat      operand[OPERANDS] = {C->product->A, C->product->B, C->product->C};
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(PrepareOperands(C, phase, OPERANDS, operand, &derived));
  PetscCall(RunOnOperands(C, operand, phase == PHASE_SYMBOLIC ? derived->stock.productsymbolic : derived->stock.productnumeric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatProductSymbolic_Derived(Mat C)
{
  PetscFunctionBegin;
  PetscCall(RunProductPhase(C, PHASE_SYMBOLIC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatProductNumeric_Derived(Mat C)
{
  PetscFunctionBegin;
  PetscCall(RunProductPhase(C, PHASE_NUMERIC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts `ours` into the table of the result, and keeps the function that was there. */
#define INTERCEPT(result, derived, phase, ours) \
  do { \
    if ((result)->ops->phase && (result)->ops->phase != (ours)) { \
      (derived)->stock.phase = (result)->ops->phase; \
      (result)->ops->phase   = (ours); \
    } \
  } while (0)

static PetscErrorCode InterceptPhases(Mat result)
{
  Derived *derived;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)result, derivedName, &derived));
  if (!derived) {
    PetscCall(PetscNew(&derived));
    PetscCall(SumFacAttach((PetscObject)result, derivedName, derived, FreeDerived));
  }
  INTERCEPT(result, derived, lufactorsymbolic, MatLUFactorSymbolic_Derived);
  INTERCEPT(result, derived, ilufactorsymbolic, MatILUFactorSymbolic_Derived);
  INTERCEPT(result, derived, lufactornumeric, MatLUFactorNumeric_Derived);
  INTERCEPT(result, derived, choleskyfactorsymbolic, MatCholeskyFactorSymbolic_Derived);
  INTERCEPT(result, derived, iccfactorsymbolic, MatICCFactorSymbolic_Derived);
  INTERCEPT(result, derived, choleskyfactornumeric, MatCholeskyFactorNumeric_Derived);
  INTERCEPT(result, derived, productsymbolic, MatProductSymbolic_Derived);
  INTERCEPT(result, derived, productnumeric, MatProductNumeric_Derived);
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
  for (int i = 0; i < OPERANDS; i++) PetscCall(ReplaceByAssembled(&operand[i], NULL));
  PetscCall(RunOnOperands(C, operand, MatProductSetFromOptions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFactorOfAssembled(Mat A, MatSolverType solver, MatFactorType type, Mat *F)
{
  PetscFunctionBegin;
  PetscCall(ReplaceByAssembled(&A, NULL));
  PetscCall(MatGetFactor(A, solver, type, F));
  PetscCall(InterceptPhases(*F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc does not tell these functions which solver is meant, so each has its own. */
#define DEFINE_GET_FACTOR(name, solver) \
  static PetscErrorCode name(Mat A, MatFactorType type, Mat *F) \
  { \
    return GetFactorOfAssembled(A, solver, type, F); \
  }

DEFINE_GET_FACTOR(MatGetFactor_SumFac_PETSc, NULL)
DEFINE_GET_FACTOR(MatGetFactor_SumFac_MUMPS, MATSOLVERMUMPS)
DEFINE_GET_FACTOR(MatGetFactor_SumFac_SuperLU, MATSOLVERSUPERLU)
DEFINE_GET_FACTOR(MatGetFactor_SumFac_SuperLUDist, MATSOLVERSUPERLU_DIST)
DEFINE_GET_FACTOR(MatGetFactor_SumFac_UMFPACK, MATSOLVERUMFPACK)
DEFINE_GET_FACTOR(MatGetFactor_SumFac_KLU, MATSOLVERKLU)
DEFINE_GET_FACTOR(MatGetFactor_SumFac_CHOLMOD, MATSOLVERCHOLMOD)

/* PETSc matches the start of a type's name, so MATSUMFAC serves all matrix-free types. */
PetscErrorCode SumFacRegisterFactorizations(void)
{
  const MatFactorType types[] = {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++)
    PetscCall(MatSolverTypeRegister(MATSOLVERPETSC, MATSUMFAC, types[i], MatGetFactor_SumFac_PETSc));
  if (PetscDefined(HAVE_MUMPS)) {
    PetscCall(MatSolverTypeRegister(MATSOLVERMUMPS, MATSUMFAC, MAT_FACTOR_LU, MatGetFactor_SumFac_MUMPS));
    PetscCall(MatSolverTypeRegister(MATSOLVERMUMPS, MATSUMFAC, MAT_FACTOR_CHOLESKY, MatGetFactor_SumFac_MUMPS));
  }
  if (PetscDefined(HAVE_SUPERLU)) PetscCall(MatSolverTypeRegister(MATSOLVERSUPERLU, MATSUMFAC, MAT_FACTOR_LU, MatGetFactor_SumFac_SuperLU));
  if (PetscDefined(HAVE_SUPERLU_DIST))
    PetscCall(MatSolverTypeRegister(MATSOLVERSUPERLU_DIST, MATSUMFAC, MAT_FACTOR_LU, MatGetFactor_SumFac_SuperLUDist));
  if (PetscDefined(HAVE_SUITESPARSE)) {
    PetscCall(MatSolverTypeRegister(MATSOLVERUMFPACK, MATSUMFAC, MAT_FACTOR_LU, MatGetFactor_SumFac_UMFPACK));
    PetscCall(MatSolverTypeRegister(MATSOLVERKLU, MATSUMFAC, MAT_FACTOR_LU, MatGetFactor_SumFac_KLU));
    PetscCall(MatSolverTypeRegister(MATSOLVERCHOLMOD, MATSUMFAC, MAT_FACTOR_CHOLESKY, MatGetFactor_SumFac_CHOLMOD));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
