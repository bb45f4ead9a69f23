/* Undoes the diagonal scalings of a matrix around the cycle of PCCHEBGMG, and solves for the rows and columns that they zero. */
#include "pc/chebgmg/scaling.h"
#include "mat/matsumfac.h"

PetscErrorCode ChebGMGScalingReset(ChebGMGScaling *scaling)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&scaling->inverseLeft));
  PetscCall(VecDestroy(&scaling->inverseRight));
  PetscCall(VecDestroy(&scaling->inverseZeroed));
  PetscCall(VecDestroy(&scaling->work));
  PetscCall(VecDestroy(&scaling->residual));
  PetscCall(MatDestroy(&scaling->coupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates a copy of `diagonal`, or if that is NULL a vector with all entries `otherwise`. */
static PetscErrorCode CopyDiagonal(Mat A, Vec diagonal, PetscScalar otherwise, Vec *copy)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, copy, NULL));
  if (diagonal) PetscCall(VecCopy(diagonal, *copy));
  else PetscCall(VecSet(*copy, otherwise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The three vectors come in as copies of left, right and shift. Sets the flags if this rank has such an unknown. */
static PetscErrorCode InvertEntries(ChebGMGScaling *scaling, bool *anyZeroed, bool *anyCoupled)
{
  PetscScalar *left, *right, *diagonal;
  PetscInt     count;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(scaling->inverseLeft, &count));
  PetscCall(VecGetArray(scaling->inverseLeft, &left));
  PetscCall(VecGetArray(scaling->inverseRight, &right));
  PetscCall(VecGetArray(scaling->inverseZeroed, &diagonal));
  for (PetscInt i = 0; i < count; i++) {
    const bool rowIsZeroed    = left[i] == 0;
    const bool columnIsZeroed = right[i] == 0;

    if (rowIsZeroed || columnIsZeroed) {
      *anyZeroed = true;
      if (rowIsZeroed != columnIsZeroed) *anyCoupled = true;
      /* As in PCJACOBI, 1 stands in for a zero diagonal, so that no part of a residual is lost. */
      if (diagonal[i] == 0) diagonal[i] = 1;
      left[i]     = 0;
      right[i]    = 0;
      diagonal[i] = 1 / diagonal[i];
    } else {
      left[i]     = 1 / left[i];
      right[i]    = 1 / right[i];
      diagonal[i] = 0;
    }
  }
  PetscCall(VecRestoreArray(scaling->inverseZeroed, &diagonal));
  PetscCall(VecRestoreArray(scaling->inverseRight, &right));
  PetscCall(VecRestoreArray(scaling->inverseLeft, &left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGScalingSetUp(Mat A, ChebGMGScaling *scaling)
{
  const MPI_Comm comm      = PetscObjectComm((PetscObject)A);
  bool           anyZeroed = false, anyCoupled = false;
  Mat_SumFac    *sumfac;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  scaling->scale = sumfac->scale;
  if (sumfac->left || sumfac->right || sumfac->shift) PetscCall(MatCreateVecs(A, &scaling->work, NULL));
  if (!sumfac->left && !sumfac->right) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(CopyDiagonal(A, sumfac->left, 1, &scaling->inverseLeft));
  PetscCall(CopyDiagonal(A, sumfac->right, 1, &scaling->inverseRight));
  PetscCall(CopyDiagonal(A, sumfac->shift, 0, &scaling->inverseZeroed));
  PetscCall(InvertEntries(scaling, &anyZeroed, &anyCoupled));
  PetscCall(SumFacOnAnyRank(comm, &anyZeroed));
  PetscCall(SumFacOnAnyRank(comm, &anyCoupled));
  if (!anyZeroed) PetscCall(VecDestroy(&scaling->inverseZeroed));
  if (anyCoupled) {
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &scaling->coupled));
    PetscCall(MatCreateVecs(A, &scaling->residual, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* scaling->residual = b - A x. */
static PetscErrorCode ComputeResidual(const ChebGMGScaling *scaling, bool transpose, Vec b, Vec x)
{
  PetscFunctionBegin;
  if (transpose) PetscCall(MatMultTranspose(scaling->coupled, x, scaling->residual));
  else PetscCall(MatMult(scaling->coupled, x, scaling->residual));
  PetscCall(VecAYPX(scaling->residual, -1, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGScalingApply(const ChebGMGScaling *scaling, const SumFacCycle *cycle, bool transpose, Vec b, Vec x)
{
  const Vec before = transpose ? scaling->inverseRight : scaling->inverseLeft;
  const Vec after  = transpose ? scaling->inverseLeft : scaling->inverseRight;
  const Vec load   = scaling->coupled ? scaling->residual : b;

  PetscFunctionBegin;
  if (!scaling->inverseLeft) {
    PetscCall(SumFacCycleApply(cycle, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A zeroed row that keeps its column adds to the load of the other unknowns. */
  if (scaling->coupled) {
    PetscCall(VecPointwiseMult(x, scaling->inverseZeroed, b));
    PetscCall(ComputeResidual(scaling, transpose, b, x));
  }
  PetscCall(VecPointwiseMult(scaling->work, before, load));
  PetscCall(SumFacCycleApply(cycle, scaling->work, x));
  PetscCall(VecPointwiseMult(x, after, x));
  /* A zeroed column that keeps its row depends on the other unknowns. */
  if (scaling->coupled) PetscCall(ComputeResidual(scaling, transpose, b, x));
  if (scaling->inverseZeroed) {
    PetscCall(VecPointwiseMult(scaling->work, scaling->inverseZeroed, load));
    PetscCall(VecAXPY(x, 1, scaling->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
