/* The operations that read the entries of a matrix-free matrix. Nearly all check their arguments, and pass the call on to the assembled copy. */
#include "mat/matsumfacimpl.h"
#include <petsc/private/vecimpl.h>

/* An operation that is not collective cannot assemble in parallel, since a row holds contributions of the neighbouring ranks. */
static PetscErrorCode CheckRowsAreHere(Mat A)
{
  const Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckEntries(A));
  PetscCheck(sumfac->assembledIsCurrent || A->rmap->size == 1, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "One rank alone cannot assemble a row of a matrix-free matrix: first call MatGetRowUpperTriangular() on all ranks, which assembles "
             "the rows, or MatConvert() to MATAIJ, or use -mat_type aij");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this on all ranks before it loops over the rows, so it is the moment to assemble. */
static PetscErrorCode MatGetRowUpperTriangular_SumFac(Mat A)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetRowUpperTriangular(assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetRow_SumFac(Mat A, PetscInt row, PetscInt *count, PetscInt *columns[], PetscScalar *values[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckRowsAreHere(A));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetRow(assembled, row, count, (const PetscInt **)columns, (const PetscScalar **)values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatRestoreRow_SumFac(Mat A, PetscInt row, PetscInt *count, PetscInt *columns[], PetscScalar *values[])
{
  const Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  if (sumfac->assembled) PetscCall(MatRestoreRow(sumfac->assembled, row, count, (const PetscInt **)columns, (const PetscScalar **)values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As everywhere in PETSc, a negative index leaves its values alone. */
static PetscErrorCode MatGetValues_SumFac(Mat A, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[], PetscScalar values[])
{
  Mat assembled;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++)
    PetscCheck(rows[i] < 0 || (rows[i] >= A->rmap->rstart && rows[i] < A->rmap->rend), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "Row %" PetscInt_FMT " is out of range: this rank owns [%" PetscInt_FMT ", %" PetscInt_FMT ")", rows[i], A->rmap->rstart,
               A->rmap->rend);
  for (PetscInt j = 0; j < n; j++)
    if (columns[j] >= 0) PetscCall(SumFacCheckIndices(1, &columns[j], A->cmap->N));
  PetscCall(CheckRowsAreHere(A));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetValues(assembled, m, rows, n, columns, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The orderings ask for a symmetric or compressed graph, and would take its columns for local ones. */
static PetscErrorCode MatGetRowIJ_SumFac(Mat A, PetscInt shift, PetscBool symmetric, PetscBool inodes, PetscInt *n, const PetscInt *ia[],
                                         const PetscInt *ja[], PetscBool *done)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCheck(A->rmap->size == 1 || (!symmetric && !inodes), PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "A parallel matrix-free matrix has no ordering, and no symmetric or compressed graph: ask the result of MatGetDiagonalBlock()");
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetRowIJ(assembled, shift, symmetric, inodes, n, ia, ja, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatRestoreRowIJ_SumFac(Mat A, PetscInt shift, PetscBool symmetric, PetscBool inodes, PetscInt *n, const PetscInt *ia[],
                                             const PetscInt *ja[], PetscBool *done)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatRestoreRowIJ(assembled, shift, symmetric, inodes, n, ia, ja, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetColumnIJ_SumFac(Mat A, PETSC_UNUSED PetscInt shift, PETSC_UNUSED PetscBool symmetric, PETSC_UNUSED PetscBool inodes,
                                            PETSC_UNUSED PetscInt *n, PETSC_UNUSED const PetscInt *ia[], PETSC_UNUSED const PetscInt *ja[],
                                            PETSC_UNUSED PetscBool *done)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "A matrix-free matrix has no columns to colour for finite differences: use -mat_type aij");
}

/* The product with a unit vector, which needs no entries. */
static PetscErrorCode MatGetColumnVector_SumFac(Mat A, Vec result, PetscInt column)
{
  const PetscInt localColumn = column - A->cmap->rstart;
  PetscScalar   *entries;
  Vec            unit;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &unit, NULL));
  PetscCall(VecGetArrayWrite(unit, &entries));
  for (PetscInt i = 0; i < A->cmap->n; i++) entries[i] = 0;
  if (localColumn >= 0 && localColumn < A->cmap->n) entries[localColumn] = 1;
  PetscCall(VecRestoreArrayWrite(unit, &entries));
  PetscCall(MatMult(A, unit, result));
  PetscCall(VecDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetRowMax_SumFac(Mat A, Vec result, PetscInt columns[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetRowMax(assembled, result, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetRowMin_SumFac(Mat A, Vec result, PetscInt columns[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetRowMin(assembled, result, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetRowMaxAbs_SumFac(Mat A, Vec result, PetscInt columns[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetRowMaxAbs(assembled, result, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetRowMinAbs_SumFac(Mat A, Vec result, PetscInt columns[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetRowMinAbs(assembled, result, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if SUMFAC_MAT_HAS_ROW_SUM_ABS
static PetscErrorCode MatGetRowSumAbs_SumFac(Mat A, Vec result)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckLayout(A, result->map));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetRowSumAbs(assembled, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

#if SUMFAC_MAT_HAS_MISSING_DIAGONAL
/* Every unknown is coupled with itself. */
static PetscErrorCode MatMissingDiagonal_SumFac(Mat A, PetscBool *missing, PetscInt *row)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckEntries(A));
  *missing = PETSC_FALSE;
  if (!((Mat_SumFac *)A->data)->offDiagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatMissingDiagonal(assembled, missing, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode MatGetColumnReductions_SumFac(Mat A, PetscInt type, PetscReal reductions[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetColumnReductions(assembled, type, reductions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatNorm_SumFac(Mat A, NormType type, PetscReal *norm)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatNorm(assembled, type, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatFindNonzeroRows_SumFac(Mat A, IS *rows)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatFindNonzeroRows(assembled, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetGhosts_SumFac(Mat A, PetscInt *count, const PetscInt *ghosts[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetGhosts(assembled, count, ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatIsSymmetric_SumFac(Mat A, PetscReal tolerance, PetscBool *symmetric)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatIsTranspose(assembled, assembled, tolerance, symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this only if both matrices are ours. */
PetscErrorCode MatIsTranspose_SumFac(Mat A, Mat B, PetscReal tolerance, PetscBool *isTranspose)
{
  Mat other;
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(B, &other));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatIsTranspose(assembled, other, tolerance, isTranspose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetDiagonalBlock_SumFac(Mat A, Mat *block)
{
  Mat_SumFac *sumfac = A->data;
  Mat         assembled;

  PetscFunctionBegin;
  sumfac->blockIsLent = true;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetDiagonalBlock(assembled, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatInvertBlockDiagonal_SumFac(Mat A, const PetscScalar **values)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatInvertBlockDiagonal(assembled, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatInvertVariableBlockDiagonal_SumFac(Mat A, PetscInt blocks, const PetscInt sizes[], PetscScalar values[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatInvertVariableBlockDiagonal(assembled, blocks, sizes, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSOR_SumFac(Mat A, Vec b, PetscReal omega, MatSORType type, PetscReal shift, PetscInt sweeps, PetscInt localSweeps, Vec x)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatSOR(assembled, b, omega, type, shift, sweeps, localSweeps, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetMultiProcBlock_SumFac(Mat A, MPI_Comm comm, MatReuse reuse, Mat *block)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetMultiProcBlock(assembled, comm, reuse, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetSeqNonzeroStructure_SumFac(Mat A, Mat *structure)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatGetSeqNonzeroStructure(assembled, structure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateMPIMatConcatenateSeqMat_SumFac(MPI_Comm comm, Mat A, PetscInt columns, MatReuse reuse, Mat *joined)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCheck(A->rmap->size == 1, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "Only sequential matrices can be concatenated");
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatCreateMPIMatConcatenateSeqMat(comm, assembled, columns, reuse, joined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateGraph_SumFac(Mat A, PetscBool symmetrize, PetscBool scale, PetscReal filter, SUMFAC_GRAPH_PARAMETERS Mat *graph)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatCreateGraph(assembled, symmetrize, scale, filter, SUMFAC_GRAPH_ARGUMENTS graph));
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
  A->ops->getmultiprocblock             = MatGetMultiProcBlock_SumFac;
  A->ops->getseqnonzerostructure        = MatGetSeqNonzeroStructure_SumFac;
  A->ops->creatempimatconcatenateseqmat = MatCreateMPIMatConcatenateSeqMat_SumFac;
  A->ops->creategraph                   = MatCreateGraph_SumFac;
#if SUMFAC_MAT_HAS_ROW_SUM_ABS
  A->ops->getrowsumabs = MatGetRowSumAbs_SumFac;
#endif
#if SUMFAC_MAT_HAS_MISSING_DIAGONAL
  A->ops->missingdiagonal = MatMissingDiagonal_SumFac;
#endif
}
