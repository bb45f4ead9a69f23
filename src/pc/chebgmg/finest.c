/*
  Creates the finest level of PCCHEBGMG from the matrix: a copy of its operator, with the matrix's shift and order of unknowns.

  The node of a row or column that the scaling zeroes is held at zero there, as are the nodes that a submatrix leaves out.
  Coarser levels feel held nodes as a shift of about the size of their diagonal.
*/
#include "mat/suboperator.h"
#include "pc/chebgmg/hierarchy.h"
#include "tuning.h"

SumFacOperator ChebGMGGetWholeOperator(const Mat_SumFac *sumfac)
{
  const SumFacSubOperator *sub = SumFacSubOperatorGet(sumfac->op);

  return sub ? sub->whole : sumfac->op;
}

PetscErrorCode ChebGMGGatherVector(const ChebGMGHierarchy *hierarchy, Vec vector, double nodes[])
{
  const int32_t      count = hierarchy->level[0].op->dofs->owned;
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(vector, &entries));
  if (hierarchy->order) SumFacGatherEntries(count, hierarchy->order, entries, nodes);
  else PetscCall(PetscArraycpy(nodes, entries, count));
  PetscCall(VecRestoreArrayRead(vector, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is copied, since a reused preconditioner outlives changes to its matrix. */
static PetscErrorCode CopyOrder(const Mat_SumFac *sumfac, ChebGMGHierarchy *hierarchy)
{
  const SumFacSubOperator *sub   = SumFacSubOperatorGet(sumfac->op);
  const SumFacDofs         dofs  = ChebGMGGetWholeOperator(sumfac)->dofs;
  const int32_t           *order = sub ? sub->order : dofs->order;

  PetscFunctionBegin;
  if (!order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(dofs->owned, &hierarchy->order));
  PetscCall(PetscArraycpy(hierarchy->order, order, dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindHeldNodes(ChebGMGHierarchy *hierarchy)
{
  const SumFacDofs   dofs        = hierarchy->level[0].op->dofs;
  const Vec          inverseLeft = hierarchy->scaling.inverseLeft;
  SumFacHeldNodes   *held        = &hierarchy->level[0].held;
  const PetscScalar *factor      = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(dofs->owned, &held->node));
  if (inverseLeft) PetscCall(VecGetArrayRead(inverseLeft, &factor));
  for (int32_t i = 0; i < dofs->owned; i++) {
    const int32_t entry   = hierarchy->order ? hierarchy->order[i] : i;
    const bool    leftOut = entry < 0;

    if (leftOut || (factor && factor[entry] == 0)) held->node[held->count++] = i;
  }
  if (inverseLeft) PetscCall(VecRestoreArrayRead(inverseLeft, &factor));
  PetscCallMPI(MPI_Allreduce(&held->count, &held->total, 1, MPIU_INT, MPI_SUM, dofs->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift of the matrix as one of the operator: normalization * shift / (scale left right). */
static PetscErrorCode GatherMatrixShift(const ChebGMGHierarchy *hierarchy, Vec matrixShift, double shift[])
{
  const ChebGMGScaling *scaling = &hierarchy->scaling;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(scaling->work, hierarchy->normalization / scaling->scale, 0, matrixShift));
  if (scaling->inverseLeft) {
    PetscCall(VecPointwiseMult(scaling->work, scaling->work, scaling->inverseLeft));
    PetscCall(VecPointwiseMult(scaling->work, scaling->work, scaling->inverseRight));
  }
  PetscCall(ChebGMGGatherVector(hierarchy, scaling->work, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives level 0 the shift of the matrix, which may be NULL, and a penalty at each held node. */
static PetscErrorCode SetUpShift(Vec matrixShift, const double diagonal[], ChebGMGHierarchy *hierarchy)
{
  SumFacLevel     *level = &hierarchy->level[0];
  const SumFacDofs dofs  = level->op->dofs;
  const bool   sameNodes = hierarchy->coarsening == PC_CHEBGMG_LOW_ORDER || hierarchy->factoredDegree == level->op->degree; /* on the last level */
  const double penalty   = sameNodes ? SUMFAC_HELD_PENALTY_LOW_ORDER : SUMFAC_HELD_PENALTY;
  double      *shift;

  PetscFunctionBegin;
  PetscCall(SumFacAllocate(sizeof(double) * dofs->owned, &shift));
  if (matrixShift) PetscCall(GatherMatrixShift(hierarchy, matrixShift, shift));
  for (PetscInt i = 0; i < level->held.count; i++) {
    const int32_t node = level->held.node[i];

    shift[node] = penalty * fabs(diagonal[node]);
  }
  hierarchy->hasNegativeShift = false;
  for (int32_t i = 0; i < dofs->owned; i++) {
    if (shift[i] < 0) hierarchy->hasNegativeShift = true;
  }
  PetscCall(SumFacOnAnyRank(dofs->comm, &hierarchy->hasNegativeShift));
  PetscCall(SumFacLevelCreateVector(level, &level->shift));
  level->op->kernels->fromDouble(dofs->owned, 1, shift, 1, level->shift);
  PetscCall(SumFacFree(&shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGCreateFinestLevel(Mat A, const double diagonal[], ChebGMGHierarchy *hierarchy)
{
  const size_t         realSize = hierarchy->precision == PC_CHEBGMG_DOUBLE ? sizeof(double) : sizeof(float);
  const SumFacKernels *kernels;
  Mat_SumFac          *sumfac;
  SumFacOperator       whole, copy;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  PetscCall(ChebGMGScalingSetUp(A, &hierarchy->scaling));
  PetscCall(CopyOrder(sumfac, hierarchy));

  whole = ChebGMGGetWholeOperator(sumfac);
  PetscCall(SumFacGetSiblingKernels(whole->kernels, realSize, &kernels));
  PetscCall(whole->ops->copy(whole, kernels, hierarchy->normalization, &copy));
  hierarchy->levels = 1;
  PetscCall(SumFacLevelCreate(copy, &hierarchy->level[0]));

  if (hierarchy->scaling.inverseZeroed || SumFacSubOperatorGet(sumfac->op)) PetscCall(FindHeldNodes(hierarchy));
  if (sumfac->shift || hierarchy->level[0].held.total > 0) PetscCall(SetUpShift(sumfac->shift, diagonal, hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
