/* The operations that need entries. They go to an assembled twin, which is made on first use and filled again after each change. */
#include "mat/shell.h"
#include <petsc/private/matimpl.h>

static PetscErrorCode CreateAssembled(Mat A, Mat *B)
{
  const Mat_SumFac *shell = A->data;
  PetscInt          blockSize;

  PetscFunctionBegin;
  if (shell->op) PetscCall(SumFacOperatorCreateMatrix(shell->op, true, MATAIJ, B));
  else PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)A), A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N, 1, NULL, 0, NULL, B));
  PetscCall(MatSetOption(*B, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetBlockSize(A, &blockSize));
  if (blockSize > 1) PetscCall(MatSetBlockSize(*B, blockSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat A, Mat B)
{
  const Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  if (shell->op) PetscCall(SumFacOperatorAssemble(shell->op, true, B));
  else {
    PetscCall(MatZeroEntries(B));
    for (PetscInt row = A->rmap->rstart; row < A->rmap->rend; row++) PetscCall(MatSetValue(B, row, row, 0, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  }
  if (shell->left || shell->right) PetscCall(MatDiagonalScale(B, shell->left, shell->right));
  PetscCall(MatScale(B, shell->scale));
  if (shell->shift) PetscCall(MatDiagonalSet(B, shell->shift, ADD_VALUES));
  B->symmetric = A->symmetric;
  B->hermitian = A->hermitian;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareNullSpaces(Mat A, Mat B)
{
  PetscFunctionBegin;
  PetscCall(MatSetNullSpace(B, A->nullsp));
  PetscCall(MatSetTransposeNullSpace(B, A->transnullsp));
  PetscCall(MatSetNearNullSpace(B, A->nearnullsp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacGetTwin(Mat A, Mat *twin)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  if (!shell->twin) {
    PetscCall(CreateAssembled(A, &shell->twin));
    PetscCall(MatSetOption(shell->twin, MAT_USE_INODES, PETSC_FALSE)); /* orderings see our matrix, and would tear them apart */
    PetscCall(SumFacDofsDestroy(&shell->twinDofs));
    if (shell->op) shell->twinDofs = SumFacDofsReference(shell->op->dofs);
  }
  if (!shell->twinCurrent) PetscCall(Assemble(A, shell->twin));
  shell->twinCurrent = true;
  *twin              = shell->twin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatConvert_SumFac(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  PetscBool aij = PETSC_FALSE, ours;
  Mat       assembled;

  PetscFunctionBegin;
  PetscCall(PetscStrbeginswith(type, "sumfac", &ours));
  PetscCheck(!ours, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "A matrix cannot change its discretization to %s: call DMSetMatType() and DMCreateMatrix()", type);
  if (reuse == MAT_REUSE_MATRIX) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)*B, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (aij) {
    PetscCall(Assemble(A, *B));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateAssembled(A, &assembled));
  PetscCall(Assemble(A, assembled));
  if (reuse == MAT_REUSE_MATRIX) {
    PetscCall(MatConvert(assembled, type, reuse, B));
    PetscCall(MatDestroy(&assembled));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatConvert(assembled, type, MAT_INPLACE_MATRIX, &assembled));
  PetscCall(ShareNullSpaces(A, assembled));
  if (reuse == MAT_INPLACE_MATRIX) PetscCall(MatHeaderReplace(A, &assembled));
  else *B = assembled;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The body of an operation on `A` that the given call does on `twin`. */
#define ON_TWIN(...) \
  Mat twin; \
  PetscFunctionBegin; \
  PetscCall(MatSumFacGetTwin(A, &twin)); \
  PetscCall(__VA_ARGS__); \
  PetscFunctionReturn(PETSC_SUCCESS)

static PetscErrorCode MatNorm_SumFac(Mat A, NormType type, PetscReal *norm)
{
  ON_TWIN(MatNorm(twin, type, norm));
}

static PetscErrorCode MatGetDiagonalBlock_SumFac(Mat A, Mat *block)
{
  ON_TWIN(MatGetDiagonalBlock(twin, block));
}

static PetscErrorCode MatInvertBlockDiagonal_SumFac(Mat A, const PetscScalar **values)
{
  ON_TWIN(MatInvertBlockDiagonal(twin, values));
}

static PetscErrorCode MatSOR_SumFac(Mat A, Vec b, PetscReal omega, MatSORType type, PetscReal shift, PetscInt sweeps, PetscInt localSweeps, Vec x)
{
  ON_TWIN(MatSOR(twin, b, omega, type, shift, sweeps, localSweeps, x));
}

static PetscErrorCode MatCreateSubMatrix_SumFac(Mat A, IS rows, IS columns, MatReuse reuse, Mat *part)
{
  ON_TWIN(MatCreateSubMatrix(twin, rows, columns, reuse, part));
}

static PetscErrorCode MatCreateSubMatrices_SumFac(Mat A, PetscInt count, const IS rows[], const IS columns[], MatReuse reuse, Mat *parts[])
{
  ON_TWIN(MatCreateSubMatrices(twin, count, rows, columns, reuse, parts));
}

static PetscErrorCode MatIncreaseOverlap_SumFac(Mat A, PetscInt count, IS sets[], PetscInt overlap)
{
  ON_TWIN(MatIncreaseOverlap(twin, count, sets, overlap));
}

static PetscErrorCode MatIsSymmetric_SumFac(Mat A, PetscReal tolerance, PetscBool *symmetric)
{
  ON_TWIN(MatIsTranspose(twin, twin, tolerance, symmetric));
}

static PetscErrorCode MatGetRowMaxAbs_SumFac(Mat A, Vec largest, PetscInt columns[])
{
  ON_TWIN(MatGetRowMaxAbs(twin, largest, columns));
}

static PetscErrorCode MatCreateGraph_SumFac(Mat A, PetscBool symmetrize, PetscBool scale, PetscReal filter, SUMFAC_GRAPH_PARAMETERS Mat *graph)
{
  ON_TWIN(MatCreateGraph(twin, symmetrize, scale, filter, SUMFAC_GRAPH_ARGUMENTS graph));
}

/* MatView() asks too, so this counts entries only where they exist already. */
static PetscErrorCode MatGetInfo_SumFac(Mat A, MatInfoType type, MatInfo *info)
{
  const Mat twin = ((Mat_SumFac *)A->data)->twin;

  PetscFunctionBegin;
  *info = (MatInfo){.block_size = 1};
  if (twin) PetscCall(MatGetInfo(twin, type, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetRowIJ_SumFac(Mat A, PetscInt shift, PetscBool symmetric, PetscBool inodes, PetscInt *n, const PetscInt *ia[],
                                         const PetscInt *ja[], PetscBool *done)
{
  ON_TWIN(MatGetRowIJ(twin, shift, symmetric, inodes, n, ia, ja, done));
}

static PetscErrorCode MatRestoreRowIJ_SumFac(Mat A, PetscInt shift, PetscBool symmetric, PetscBool inodes, PetscInt *n, const PetscInt *ia[],
                                             const PetscInt *ja[], PetscBool *done)
{
  ON_TWIN(MatRestoreRowIJ(twin, shift, symmetric, inodes, n, ia, ja, done));
}

static PetscErrorCode MatGetColumnIJ_SumFac(Mat A, PETSC_UNUSED PetscInt shift, PETSC_UNUSED PetscBool symmetric, PETSC_UNUSED PetscBool inodes,
                                            PETSC_UNUSED PetscInt *n, PETSC_UNUSED const PetscInt *ia[], PETSC_UNUSED const PetscInt *ja[],
                                            PETSC_UNUSED PetscBool *done)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "A matrix-free matrix has no columns to colour for finite differences: use -mat_type aij");
}

/* PETSc calls this on all ranks before it loops over the rows. */
static PetscErrorCode MatGetRowUpperTriangular_SumFac(Mat A)
{
  ON_TWIN(MatGetRowUpperTriangular(twin));
}

static PetscErrorCode MatGetRow_SumFac(Mat A, PetscInt row, PetscInt *count, PetscInt *columns[], PetscScalar *values[])
{
  Mat twin;

  PetscFunctionBegin;
  PetscCheck(((Mat_SumFac *)A->data)->twinCurrent || A->rmap->size == 1, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "One rank alone cannot assemble a row of a matrix-free matrix: call MatConvert() to MATAIJ first, or use -mat_type aij");
  PetscCall(MatSumFacGetTwin(A, &twin));
  PetscCall(MatGetRow(twin, row, count, (const PetscInt **)columns, (const PetscScalar **)values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatRestoreRow_SumFac(Mat A, PetscInt row, PetscInt *count, PetscInt *columns[], PetscScalar *values[])
{
  ON_TWIN(MatRestoreRow(twin, row, count, (const PetscInt **)columns, (const PetscScalar **)values));
}

void MatSumFacSetTwinOps(Mat A)
{
  A->ops->convert               = MatConvert_SumFac;
  A->ops->norm                  = MatNorm_SumFac;
  A->ops->getdiagonalblock      = MatGetDiagonalBlock_SumFac;
  A->ops->invertblockdiagonal   = MatInvertBlockDiagonal_SumFac;
  A->ops->sor                   = MatSOR_SumFac;
  A->ops->createsubmatrix       = MatCreateSubMatrix_SumFac;
  A->ops->createsubmatrices     = MatCreateSubMatrices_SumFac;
  A->ops->increaseoverlap       = MatIncreaseOverlap_SumFac;
  A->ops->issymmetric           = MatIsSymmetric_SumFac;
  A->ops->getrowmaxabs          = MatGetRowMaxAbs_SumFac;
  A->ops->creategraph           = MatCreateGraph_SumFac;
  A->ops->getinfo               = MatGetInfo_SumFac;
  A->ops->getcolumnij           = MatGetColumnIJ_SumFac;
  A->ops->getrowij              = MatGetRowIJ_SumFac;
  A->ops->restorerowij          = MatRestoreRowIJ_SumFac;
  A->ops->getrowuppertriangular = MatGetRowUpperTriangular_SumFac;
  A->ops->getrow                = MatGetRow_SumFac;
  A->ops->restorerow            = MatRestoreRow_SumFac;
}
