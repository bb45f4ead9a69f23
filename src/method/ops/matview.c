/* Replaces MatView() and MatLoad() on a matrix of a reordered forest, so that in a binary file it fits the forest's vectors. */
#include "method/ops/matview.h"
#include "mat/matsumfac.h"
#include "method/ops/layout.h"
#include "method/ops/storedorder.h"
#include <petsc/private/matimpl.h>

static const char forestName[] = "SumFacReorderedForest";

/* NULL if the matrix has no reordered forest. A converted copy has no DM, so the forest is composed under a name of its own too. */
static PetscErrorCode FindForest(Mat A, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, forestName, (PetscObject *)dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetOrderOfMatrix(Mat A, HexStoredOrder **order)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  HexState      *state;
  bool           misfit;
  DM             dm;

  PetscFunctionBegin;
  PetscCall(FindForest(A, &dm));
  PetscCheck(dm, comm, PETSC_ERR_ARG_WRONGSTATE, "This matrix has lost its mesh: take one from DMCreateMatrix(), or use -dm_hexforest_reorder 0");
  PetscCall(HexGetLayout(dm, &state));
  misfit = A->rmap->n != state->layout.dofs->owned || A->cmap->n != state->layout.dofs->owned;
  PetscCall(SumFacOnAnyRank(comm, &misfit));
  PetscCheck(!misfit, comm, PETSC_ERR_ARG_WRONGSTATE,
             "The forest has changed its matrix type since it made this matrix: set that type back, or use -dm_hexforest_reorder 0");
  PetscCall(HexGetStoredOrder(dm, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Viewers know a matrix by these two. */
static PetscErrorCode CopyPrefixAndName(Mat from, Mat to)
{
  PetscFunctionBegin;
  PetscCall(MatSetOptionsPrefix(to, ((PetscObject)from)->prefix));
  if (((PetscObject)from)->name) PetscCall(PetscObjectSetName((PetscObject)to, ((PetscObject)from)->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateStoredMatrix(Mat A, const HexStoredOrder *order, Mat *stored)
{
  PetscInt  rowBlock, columnBlock;
  PetscBool isAIJ;
  Mat       aij = A;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &isAIJ));
  if (!isAIJ) PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &aij));
  PetscCall(MatCreateSubMatrix(aij, order->source, order->source, MAT_INITIAL_MATRIX, stored));
  if (!isAIJ) PetscCall(MatDestroy(&aij));
  PetscCall(MatDiagonalScale(*stored, order->sign, order->sign));
  PetscCall(MatGetBlockSizes(A, &rowBlock, &columnBlock));
  PetscCall(MatSetBlockSizes(*stored, rowBlock, columnBlock));
  PetscCall(CopyPrefixAndName(A, *stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_HexForest(Mat A, PetscViewer viewer)
{
  HexStoredOrder *order;
  PetscErrorCode  code;
  PetscBool       isBinary;
  Mat             stored;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &isBinary));
  if (!isBinary) {
    PetscUseTypeMethod(A, viewnative, viewer);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GetOrderOfMatrix(A, &order));
  PetscCall(CreateStoredMatrix(A, order, &stored));
  code = MatView(stored, viewer);
  PetscCall(MatDestroy(&stored));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites `stored`. */
static PetscErrorCode CopyFromStoredMatrix(Mat stored, const HexStoredOrder *order, Mat A)
{
  IS  inverse;
  Mat entries;

  PetscFunctionBegin;
  PetscCall(MatDiagonalScale(stored, order->sign, order->sign));
  PetscCall(ISSetPermutation(order->source));
  PetscCall(ISInvertPermutation(order->source, A->rmap->n, &inverse));
  PetscCall(MatCreateSubMatrix(stored, inverse, inverse, MAT_INITIAL_MATRIX, &entries));
  PetscCall(ISDestroy(&inverse));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE)); /* the file may have another pattern */
  PetscCall(MatCopy(entries, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatLoad_HexForest(Mat A, PetscViewer viewer)
{
  HexStoredOrder *order;
  PetscErrorCode  code;
  PetscInt        size;
  Mat             stored;

  PetscFunctionBegin;
  PetscCall(GetOrderOfMatrix(A, &order));
  PetscCall(VecGetLocalSize(order->sign, &size));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &stored));
  PetscCall(MatSetSizes(stored, size, size, A->rmap->N, A->cmap->N));
  PetscCall(MatSetType(stored, MATAIJ));
  PetscCall(CopyPrefixAndName(A, stored));
  code = MatLoad(stored, viewer);
  if (!code) code = CopyFromStoredMatrix(stored, order, A);
  PetscCall(MatDestroy(&stored));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The type's own view becomes the native one, as under a DMDA. PETSc keeps that when it duplicates a matrix or merges its header. */
PetscErrorCode HexSetMatInputOutput(DM dm, Mat A)
{
  Mat_SumFac *matrixFree;
  PetscBool   isForest;
  bool        isReordered = false;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMHEXFOREST, &isForest));
  if (isForest) PetscCall(HexHasStoredOrder(dm, &isReordered));
  if (!isReordered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectCompose((PetscObject)A, forestName, (PetscObject)dm));
  if (A->ops->view != MatView_HexForest) {
    A->ops->viewnative = A->ops->view;
    A->ops->view       = MatView_HexForest;
  }
  PetscCall(MatSumFacGetContext(A, &matrixFree));
  if (!matrixFree) A->ops->load = MatLoad_HexForest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexPassOnMatInputOutput(Mat from, Mat to)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(FindForest(from, &dm));
  PetscCall(HexSetMatInputOutput(dm, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
