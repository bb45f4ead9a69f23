/*
  Balances the load of a singular problem by a uniform source on each floating piece.

  KSPSolve() projects a copy b of its right-hand side orthogonally off the null space of the transpose: for each null vector v, it adds
  alpha v with alpha = -(b, v). That takes the same amount from each node, and so makes a sink where the mesh is fine. A function on the
  null space then exchanges alpha v for alpha f / (f, v), where f is the load of the source 1. This too leaves b orthogonal to v.
*/
#include "method/ops/balance.h"
#include "method/ops/nulltest.h"
#include "method/ops/rough.h"
#include "sys/ksplist.h"
#include "tuning.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/matimpl.h>

typedef struct {
  int32_t     piece;
  PetscScalar weight;   /* (f, v) */
  Vec         exchange; /* f / (f, v) - v */
} BalancedPiece;

typedef struct {
  PetscInt       pieces;
  BalancedPiece *balanced; /* for each null vector */
  PetscObjectId  newest;   /* no vector up to this one can be a new copy of a right-hand side */
} Balance;

/* The id that a duplicate of x gets at this moment. */
static PetscErrorCode GetIdOfDuplicate(Vec x, PetscObjectId *id)
{
  Vec duplicate;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &duplicate));
  PetscCall(PetscObjectGetId((PetscObject)duplicate, id));
  PetscCall(VecDestroy(&duplicate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Methods that apply the transpose pass their iterates through the same null space, and those must keep the orthogonal projection.
  The copy of the right-hand side differs from them in being the last object that PETSc has created. Objects are numbered in sequence,
  and two more duplicates show how far one duplicate moves the numbers on.
*/
static PetscErrorCode IsNewCopy(Balance *balance, Vec x, bool *isNew)
{
  PetscObjectId own, next, afterNext;
  bool          older;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)x, &own));
  PetscCall(GetIdOfDuplicate(x, &next));
  PetscCall(GetIdOfDuplicate(x, &afterNext));
  older = next - own > afterNext - next;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)x), &older));
  balance->newest = afterNext;
  *isNew          = !older;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a right-hand side has the components that MatNullSpaceRemove() has just removed from some vector. */
static PetscErrorCode HasRemovedComponent(MatNullSpace space, Vec b, bool *has)
{
  PetscFunctionBegin;
  *has = false;
  for (PetscInt i = 0; i < space->n; i++) {
    PetscScalar component;

    PetscCall(VecDot(b, space->vecs[i], &component));
    if (component != 0 && PetscIsCloseAtTol(component, -space->alpha[i], SUMFAC_SAME_IMBALANCE, 0)) *has = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Older versions of PETSc project the right-hand side with the null space of the matrix that builds the preconditioner.
  Finds the operator of the KSP that is doing so, if that is another matrix and has no such null space; otherwise NULL.
*/
static PetscErrorCode FindOtherOperator(MatNullSpace space, Mat *other)
{
  SumFacKSPLink first = NULL;
  bool          listIsComplete;

  PetscFunctionBegin;
  *other = NULL;
  if (SUMFAC_KSP_SETUP_DISCARDS_OPERATORS) PetscCall(SumFacGetKSPList(&first, &listIsComplete));
  for (SumFacKSPLink link = first; link; link = link->next) {
    const KSP ksp = link->ksp;
    PetscBool hasA, hasP;
    Mat       A, P;
    bool      isSolving;

    if (!ksp->pc || !ksp->vec_rhs || ksp->reason != KSP_CONVERGED_ITERATING) continue;
    PetscCall(KSPGetOperatorsSet(ksp, &hasA, &hasP));
    if (!hasA || !hasP) continue;
    PetscCall(KSPGetOperators(ksp, &A, &P));
    if (P->transnullsp != space || A->transnullsp == space) continue;
    PetscCall(HasRemovedComponent(space, ksp->vec_rhs, &isSolving));
    if (isSolving) *other = A;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares the product of a unit vector with that of a rough one. */
static PetscErrorCode IsNullVector(Mat A, Vec x, bool *isNull)
{
  PetscReal productNorm, roughNorm, roughProductNorm, tolerance;
  PetscBool isDifferenced;
  Vec       rough, product;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMFFD, &isDifferenced));
  tolerance = isDifferenced ? SUMFAC_NULL_PRODUCT_DIFFERENCED : SUMFAC_NULL_PRODUCT;
  PetscCall(VecDuplicate(x, &rough));
  PetscCall(VecDuplicate(x, &product));
  PetscCall(HexSetRough(rough));
  PetscCall(VecNorm(rough, NORM_2, &roughNorm));
  PetscCall(MatMult(A, rough, product));
  PetscCall(VecNorm(product, NORM_2, &roughProductNorm));
  PetscCall(MatMult(A, x, product));
  PetscCall(VecNorm(product, NORM_2, &productNorm));
  *isNull = productNorm * roughNorm <= tolerance * roughProductNorm;
  PetscCall(VecDestroy(&rough));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the vector that has just been projected is the right-hand side of a solve, and has lost more than rounding. */
static PetscErrorCode IsUnbalancedLoad(Balance *balance, MatNullSpace space, Vec b, bool *unbalanced)
{
  double        imbalance = 0;
  PetscObjectId id;
  PetscReal     norm;

  PetscFunctionBegin;
  *unbalanced = false;
  for (PetscInt i = 0; i < space->n; i++) imbalance = hypot(imbalance, space->alpha[i]);
  PetscCall(PetscObjectGetId((PetscObject)b, &id));
  if (imbalance == 0 || id <= balance->newest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(b, NORM_2, &norm));
  if (isgreater(imbalance, SUMFAC_BALANCED_LOAD * norm)) PetscCall(IsNewCopy(balance, b, unbalanced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatNullSpaceRemove() calls this after it has added space->alpha times the null vectors. */
static PetscErrorCode ExchangeForSource(MatNullSpace space, Vec b, void *ctx)
{
  Balance *balance = ctx;
  Mat      other;
  bool     unbalanced;

  PetscFunctionBegin;
  PetscCall(IsUnbalancedLoad(balance, space, b, &unbalanced));
  if (!unbalanced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindOtherOperator(space, &other));
  for (PetscInt i = 0; i < balance->pieces; i++) {
    const BalancedPiece *balanced = &balance->balanced[i];
    const PetscScalar    alpha    = space->alpha[i];
    bool                 floats   = true;

    if (other) PetscCall(IsNullVector(other, space->vecs[i], &floats));
    if (floats) {
      PetscCall(VecAXPY(b, alpha, balanced->exchange));
      PetscCall(PetscInfo(space, "The load on piece %d of the mesh is unbalanced: adding a uniform source of %g\n", (int)balanced->piece,
                          (double)(alpha / balanced->weight)));
    } else {
      /* The operator of the solve holds this piece, so the projection is undone. */
      PetscCall(VecAXPY(b, -alpha, space->vecs[i]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyBalance(void *ctx)
{
  Balance *balance = ctx;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < balance->pieces; i++) PetscCall(VecDestroy(&balance->balanced[i].exchange));
  PetscCall(PetscFree(balance->balanced));
  PetscCall(PetscFree(balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBalanceLoads(MatNullSpace space, const int32_t piece[], const Vec uniformLoad[])
{
  Balance *balance;

  PetscFunctionBegin;
  PetscCall(PetscNew(&balance));
  PetscCall(PetscCalloc1(space->n, &balance->balanced));
  balance->pieces = space->n;
  PetscCall(SumFacAttach((PetscObject)space, "SumFacHexBalance", balance, DestroyBalance));
  for (PetscInt i = 0; i < space->n; i++) {
    BalancedPiece *balanced = &balance->balanced[i];

    PetscCall(PetscObjectReference((PetscObject)uniformLoad[i]));
    *balanced = (BalancedPiece){.piece = piece[i], .exchange = uniformLoad[i]};
    PetscCall(VecDot(uniformLoad[i], space->vecs[i], &balanced->weight));
    /* If no uniform source can balance a piece, the orthogonal projection stays. */
    if (balanced->weight == 0) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecAXPBY(balanced->exchange, -1, 1 / balanced->weight, space->vecs[i]));
  }
  PetscCall(HexNullSpaceSetTestableFunction(space, ExchangeForSource, balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}
