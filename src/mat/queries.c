/* The operations that read entries. Most of them go to the assembled copy. */
#include "mat/pattern.h"
#include "mat/matsumfac.h"
#include "mat/submatrix.h"
#include <petsc/private/matimpl.h>
#include <petsc/private/vecimpl.h>

/* The rest of an operation on `A` that the given call does on `assembled`. */
#define RETURN_FROM_ASSEMBLED(...) \
  do { \
    Mat assembled; \
    PetscCall(MatSumFacGetAssembled(A, &assembled)); \
    PetscCall(__VA_ARGS__); \
    PetscFunctionReturn(PETSC_SUCCESS); \
  } while (0)

/* For an operation that is not collective: a row holds contributions of the neighbouring ranks. */
static PetscErrorCode CheckRowsAreHere(Mat A)
{
  const Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckEntries(A));
  PetscCheck(shell->assembledIsCurrent || A->rmap->size == 1, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "One rank alone cannot assemble a row of a matrix-free matrix: first call MatGetRowUpperTriangular() on all ranks, which assembles "
             "the rows, or MatConvert() to MATAIJ, or use -mat_type aij");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSetsLocally(Mat A, PetscInt count, const IS sets[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    PetscInt size, range[2];

    PetscCall(ISGetLocalSize(sets[i], &size));
    PetscCall(ISGetMinMax(sets[i], &range[0], &range[1]));
    if (size) PetscCall(SumFacCheckIndices(2, range, A->rmap->N));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSets(Mat A, PetscInt count, const IS rows[], const IS columns[])
{
  PetscFunctionBegin;
  SumFacCallAgreed(PetscObjectComm((PetscObject)A), CheckSetsLocally(A, count, rows));
  if (columns) SumFacCallAgreed(PetscObjectComm((PetscObject)A), CheckSetsLocally(A, count, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this on all ranks before it loops over the rows. */
static PetscErrorCode MatGetRowUpperTriangular_SumFac(Mat A)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatGetRowUpperTriangular(assembled));
}

static PetscErrorCode MatGetRow_SumFac(Mat A, PetscInt row, PetscInt *count, PetscInt *columns[], PetscScalar *values[])
{
  PetscFunctionBegin;
  PetscCall(CheckRowsAreHere(A));
  RETURN_FROM_ASSEMBLED(MatGetRow(assembled, row, count, (const PetscInt **)columns, (const PetscScalar **)values));
}

static PetscErrorCode MatRestoreRow_SumFac(Mat A, PetscInt row, PetscInt *count, PetscInt *columns[], PetscScalar *values[])
{
  const Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  if (shell->assembled) PetscCall(MatRestoreRow(shell->assembled, row, count, (const PetscInt **)columns, (const PetscScalar **)values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As everywhere in PETSc, a negative index leaves its values alone. */
static PetscErrorCode MatGetValues_SumFac(Mat A, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[], PetscScalar values[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++)
    PetscCheck(rows[i] < 0 || (rows[i] >= A->rmap->rstart && rows[i] < A->rmap->rend), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "Row %" PetscInt_FMT " is out of range: this rank owns [%" PetscInt_FMT ", %" PetscInt_FMT ")", rows[i], A->rmap->rstart,
               A->rmap->rend);
  for (PetscInt j = 0; j < n; j++)
    if (columns[j] >= 0) PetscCall(SumFacCheckIndices(1, &columns[j], A->cmap->N));
  PetscCall(CheckRowsAreHere(A));
  RETURN_FROM_ASSEMBLED(MatGetValues(assembled, m, rows, n, columns, values));
}

/* The orderings ask for a symmetric or compressed graph, and would take its columns for local ones. */
static PetscErrorCode MatGetRowIJ_SumFac(Mat A, PetscInt shift, PetscBool symmetric, PetscBool inodes, PetscInt *n, const PetscInt *ia[],
                                         const PetscInt *ja[], PetscBool *done)
{
  PetscFunctionBegin;
  PetscCheck(A->rmap->size == 1 || (!symmetric && !inodes), PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "A parallel matrix-free matrix has no ordering, and no symmetric or compressed graph: ask the result of MatGetDiagonalBlock()");
  RETURN_FROM_ASSEMBLED(MatGetRowIJ(assembled, shift, symmetric, inodes, n, ia, ja, done));
}

static PetscErrorCode MatRestoreRowIJ_SumFac(Mat A, PetscInt shift, PetscBool symmetric, PetscBool inodes, PetscInt *n, const PetscInt *ia[],
                                             const PetscInt *ja[], PetscBool *done)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatRestoreRowIJ(assembled, shift, symmetric, inodes, n, ia, ja, done));
}

static PetscErrorCode MatGetColumnIJ_SumFac(Mat A, PETSC_UNUSED PetscInt shift, PETSC_UNUSED PetscBool symmetric, PETSC_UNUSED PetscBool inodes,
                                            PETSC_UNUSED PetscInt *n, PETSC_UNUSED const PetscInt *ia[], PETSC_UNUSED const PetscInt *ja[],
                                            PETSC_UNUSED PetscBool *done)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "A matrix-free matrix has no columns to colour for finite differences: use -mat_type aij");
}

static PetscErrorCode MatGetColumnVector_SumFac(Mat A, Vec result, PetscInt column)
{
  PetscScalar *entries;
  Vec          unit;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &unit, NULL));
  PetscCall(VecGetArrayWrite(unit, &entries));
  for (PetscInt i = 0; i < A->cmap->n; i++) entries[i] = A->cmap->rstart + i == column ? 1 : 0;
  PetscCall(VecRestoreArrayWrite(unit, &entries));
  PetscCall(MatMult(A, unit, result));
  PetscCall(VecDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetRowMax_SumFac(Mat A, Vec result, PetscInt columns[])
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  RETURN_FROM_ASSEMBLED(MatGetRowMax(assembled, result, columns));
}

static PetscErrorCode MatGetRowMin_SumFac(Mat A, Vec result, PetscInt columns[])
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  RETURN_FROM_ASSEMBLED(MatGetRowMin(assembled, result, columns));
}

static PetscErrorCode MatGetRowMaxAbs_SumFac(Mat A, Vec result, PetscInt columns[])
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  RETURN_FROM_ASSEMBLED(MatGetRowMaxAbs(assembled, result, columns));
}

static PetscErrorCode MatGetRowMinAbs_SumFac(Mat A, Vec result, PetscInt columns[])
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  RETURN_FROM_ASSEMBLED(MatGetRowMinAbs(assembled, result, columns));
}

#if SUMFAC_MAT_HAS_ROW_SUM_ABS
static PetscErrorCode MatGetRowSumAbs_SumFac(Mat A, Vec result)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  RETURN_FROM_ASSEMBLED(MatGetRowSumAbs(assembled, result));
}
#endif

#if SUMFAC_MAT_HAS_MISSING_DIAGONAL
/* Every unknown is coupled with itself. */
static PetscErrorCode MatMissingDiagonal_SumFac(Mat A, PetscBool *missing, PETSC_UNUSED PetscInt *row)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckEntries(A));
  *missing = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode MatGetColumnReductions_SumFac(Mat A, PetscInt type, PetscReal reductions[])
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatGetColumnReductions(assembled, type, reductions));
}

static PetscErrorCode MatNorm_SumFac(Mat A, NormType type, PetscReal *norm)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatNorm(assembled, type, norm));
}

static PetscErrorCode MatFindNonzeroRows_SumFac(Mat A, IS *rows)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatFindNonzeroRows(assembled, rows));
}

static PetscErrorCode MatGetGhosts_SumFac(Mat A, PetscInt *count, const PetscInt *ghosts[])
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatGetGhosts(assembled, count, ghosts));
}

static PetscErrorCode MatIsSymmetric_SumFac(Mat A, PetscReal tolerance, PetscBool *symmetric)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatIsTranspose(assembled, assembled, tolerance, symmetric));
}

/* PETSc calls this only if both matrices are ours. */
PetscErrorCode MatIsTranspose_SumFac(Mat A, Mat B, PetscReal tolerance, PetscBool *isTranspose)
{
  Mat other;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(B, &other));
  RETURN_FROM_ASSEMBLED(MatIsTranspose(assembled, other, tolerance, isTranspose));
}

static PetscErrorCode MatGetDiagonalBlock_SumFac(Mat A, Mat *block)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  shell->blockIsLent = true;
  RETURN_FROM_ASSEMBLED(MatGetDiagonalBlock(assembled, block));
}

static PetscErrorCode MatInvertBlockDiagonal_SumFac(Mat A, const PetscScalar **values)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatInvertBlockDiagonal(assembled, values));
}

static PetscErrorCode MatInvertVariableBlockDiagonal_SumFac(Mat A, PetscInt blocks, const PetscInt sizes[], PetscScalar values[])
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatInvertVariableBlockDiagonal(assembled, blocks, sizes, values));
}

static PetscErrorCode MatSOR_SumFac(Mat A, Vec b, PetscReal omega, MatSORType type, PetscReal shift, PetscInt sweeps, PetscInt localSweeps, Vec x)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatSOR(assembled, b, omega, type, shift, sweeps, localSweeps, x));
}

static PetscErrorCode MatCreateSubMatrix_SumFac(Mat A, IS rows, IS columns, MatReuse reuse, Mat *part)
{
  bool matrixFree;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, 1, &rows, &columns));
  PetscCall(MatSumFacTrySubMatrix(A, rows, columns, reuse, part, &matrixFree));
  if (matrixFree) PetscFunctionReturn(PETSC_SUCCESS);
  RETURN_FROM_ASSEMBLED(MatCreateSubMatrix(assembled, rows, columns, reuse, part));
}

static PetscErrorCode MatCreateSubMatrices_SumFac(Mat A, PetscInt count, const IS rows[], const IS columns[], MatReuse reuse, Mat *parts[])
{
  PetscFunctionBegin;
  PetscCall(CheckSets(A, count, rows, columns));
  RETURN_FROM_ASSEMBLED(MatCreateSubMatrices(assembled, count, rows, columns, reuse, parts));
}

static PetscErrorCode MatCreateSubMatricesMPI_SumFac(Mat A, PetscInt count, const IS rows[], const IS columns[], MatReuse reuse, Mat **parts)
{
  PetscFunctionBegin;
  PetscCall(CheckSets(A, count, rows, columns));
  if (A->rmap->size == 1) RETURN_FROM_ASSEMBLED(MatCreateSubMatrices(assembled, count, rows, columns, reuse, parts));
  RETURN_FROM_ASSEMBLED(MatCreateSubMatricesMPI(assembled, count, rows, columns, reuse, parts));
}

static PetscErrorCode MatPermute_SumFac(Mat A, IS rows, IS columns, Mat *permuted)
{
  PetscFunctionBegin;
  PetscCall(CheckSets(A, 1, &rows, &columns));
  RETURN_FROM_ASSEMBLED(MatPermute(assembled, rows, columns, permuted));
}

static PetscErrorCode MatIncreaseOverlap_SumFac(Mat A, PetscInt count, IS sets[], PetscInt overlap)
{
  PetscFunctionBegin;
  SumFacCallAgreed(PetscObjectComm((PetscObject)A), CheckSetsLocally(A, count, sets));
  RETURN_FROM_ASSEMBLED(MatIncreaseOverlap(assembled, count, sets, overlap));
}

static PetscErrorCode MatGetMultiProcBlock_SumFac(Mat A, MPI_Comm comm, MatReuse reuse, Mat *block)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatGetMultiProcBlock(assembled, comm, reuse, block));
}

static PetscErrorCode MatGetSeqNonzeroStructure_SumFac(Mat A, Mat *structure)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatGetSeqNonzeroStructure(assembled, structure));
}

static PetscErrorCode MatCreateMPIMatConcatenateSeqMat_SumFac(MPI_Comm comm, Mat A, PetscInt columns, MatReuse reuse, Mat *joined)
{
  PetscFunctionBegin;
  PetscCheck(A->rmap->size == 1, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "Only sequential matrices can be concatenated");
  RETURN_FROM_ASSEMBLED(MatCreateMPIMatConcatenateSeqMat(comm, assembled, columns, reuse, joined));
}

static PetscErrorCode MatCreateGraph_SumFac(Mat A, PetscBool symmetrize, PetscBool scale, PetscReal filter, SUMFAC_GRAPH_PARAMETERS Mat *graph)
{
  PetscFunctionBegin;
  RETURN_FROM_ASSEMBLED(MatCreateGraph(assembled, symmetrize, scale, filter, SUMFAC_GRAPH_ARGUMENTS graph));
}

/* MatView() asks too, so the entries are counted without assembling them. Only the assembled copy allocates any. */
static PetscErrorCode MatGetInfo_SumFac(Mat A, MatInfoType type, MatInfo *info)
{
  Mat_SumFac    *shell = A->data;
  SumFacOperator pattern;
  PetscLogDouble used = 0;

  PetscFunctionBegin;
  if (shell->assembled && MatSumFacHasEntries(A)) {
    PetscCall(MatGetInfo(shell->assembled, type, info));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatSumFacGetPattern(A, &pattern));
  if (pattern && shell->nonzeros < 0) PetscCall(SumFacOperatorCountEntries(pattern, &shell->nonzeros));
  if (pattern) used = (PetscLogDouble)shell->nonzeros;
  if (type != MAT_LOCAL)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &used, 1, MPI_DOUBLE, type == MAT_GLOBAL_MAX ? MPI_MAX : MPI_SUM, PetscObjectComm((PetscObject)A)));
  *info = (MatInfo){.block_size = 1, .nz_used = used};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatSumFacSetQueryOps(Mat A)
{
  A->ops->getrowuppertriangular         = MatGetRowUpperTriangular_SumFac;
  A->ops->getrow                        = MatGetRow_SumFac;
  A->ops->restorerow                    = MatRestoreRow_SumFac;
  A->ops->getvalues                     = MatGetValues_SumFac;
  A->ops->getrowij                      = MatGetRowIJ_SumFac;
  A->ops->restorerowij                  = MatRestoreRowIJ_SumFac;
  A->ops->getcolumnij                   = MatGetColumnIJ_SumFac;
  A->ops->getcolumnvector               = MatGetColumnVector_SumFac;
  A->ops->getrowmax                     = MatGetRowMax_SumFac;
  A->ops->getrowmin                     = MatGetRowMin_SumFac;
  A->ops->getrowmaxabs                  = MatGetRowMaxAbs_SumFac;
  A->ops->getrowminabs                  = MatGetRowMinAbs_SumFac;
  A->ops->getcolumnreductions           = MatGetColumnReductions_SumFac;
  A->ops->norm                          = MatNorm_SumFac;
  A->ops->findnonzerorows               = MatFindNonzeroRows_SumFac;
  A->ops->getghosts                     = MatGetGhosts_SumFac;
  A->ops->issymmetric                   = MatIsSymmetric_SumFac;
  A->ops->ishermitian                   = MatIsSymmetric_SumFac;
  A->ops->getdiagonalblock              = MatGetDiagonalBlock_SumFac;
  A->ops->invertblockdiagonal           = MatInvertBlockDiagonal_SumFac;
  A->ops->invertvariableblockdiagonal   = MatInvertVariableBlockDiagonal_SumFac;
  A->ops->sor                           = MatSOR_SumFac;
  A->ops->createsubmatrix               = MatCreateSubMatrix_SumFac;
  A->ops->createsubmatrices             = MatCreateSubMatrices_SumFac;
  A->ops->createsubmatricesmpi          = MatCreateSubMatricesMPI_SumFac;
  A->ops->permute                       = MatPermute_SumFac;
  A->ops->increaseoverlap               = MatIncreaseOverlap_SumFac;
  A->ops->getmultiprocblock             = MatGetMultiProcBlock_SumFac;
  A->ops->getseqnonzerostructure        = MatGetSeqNonzeroStructure_SumFac;
  A->ops->creatempimatconcatenateseqmat = MatCreateMPIMatConcatenateSeqMat_SumFac;
  A->ops->creategraph                   = MatCreateGraph_SumFac;
  A->ops->getinfo                       = MatGetInfo_SumFac;
#if SUMFAC_MAT_HAS_ROW_SUM_ABS
  A->ops->getrowsumabs = MatGetRowSumAbs_SumFac;
#endif
#if SUMFAC_MAT_HAS_MISSING_DIAGONAL
  A->ops->missingdiagonal = MatMissingDiagonal_SumFac;
#endif
}
