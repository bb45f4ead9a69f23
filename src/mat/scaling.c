/*
  The changes to a matrix that leave its operator alone, and go into its scale, its diagonal scalings and its shift. Zeroing rows is one of
  them. Each is also made to the assembled copy, if that is current, which costs less than assembling it again.
*/
#include "mat/matsumfacimpl.h"
#include <petsc/private/vecimpl.h>

/* Like the rows. */
static PetscErrorCode CreateConstantVector(Mat A, PetscScalar value, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, x));
  PetscCall(VecSet(*x, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatScale_SumFac(Mat A, PetscScalar factor)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  sumfac->scale *= factor;
  if (sumfac->shift) PetscCall(VecScale(sumfac->shift, factor));
  if (sumfac->assembledIsCurrent) PetscCall(MatScale(sumfac->assembled, factor));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatShift_SumFac(Mat A, PetscScalar shift)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckSquare(A));
  if (!sumfac->shift) PetscCall(CreateConstantVector(A, 0, &sumfac->shift));
  PetscCall(VecShift(sumfac->shift, shift));
  if (sumfac->assembledIsCurrent) PetscCall(MatShift(sumfac->assembled, shift));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalSet_SumFac(Mat A, Vec diagonal, InsertMode mode)
{
  Mat_SumFac *sumfac = A->data;
  Vec         unshifted;

  PetscFunctionBegin;
  PetscCall(MatSumFacCheckSquare(A));
  if (mode == INSERT_VALUES) { /* the shift first cancels the diagonal of the rest */
    PetscCall(MatSumFacCheckEntries(A));
    PetscCall(VecDestroy(&sumfac->shift));
    if (sumfac->offDiagonal) sumfac->assembledIsCurrent = false; /* its diagonal comes from there */
    PetscCall(MatCreateVecs(A, &unshifted, NULL));
    PetscCall(MatGetDiagonal(A, unshifted));
    PetscCall(VecScale(unshifted, -1));
    sumfac->shift = unshifted;
  }
  if (!sumfac->shift) PetscCall(CreateConstantVector(A, 0, &sumfac->shift));
  PetscCall(VecAXPY(sumfac->shift, 1, diagonal));
  if (sumfac->assembledIsCurrent) PetscCall(MatDiagonalSet(sumfac->assembled, diagonal, mode));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `scaling` is the matrix's `left` or `right`. The shift is a diagonal, so either side multiplies it. */
static PetscErrorCode ScaleOneSide(Mat A, Vec factor, Vec *scaling)
{
  const Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  if (!*scaling) {
    if (scaling == &sumfac->left) PetscCall(MatCreateVecs(A, NULL, scaling));
    else PetscCall(MatCreateVecs(A, scaling, NULL));
    PetscCall(VecSet(*scaling, 1));
  }
  PetscCall(VecPointwiseMult(*scaling, *scaling, factor));
  if (sumfac->shift) PetscCall(VecPointwiseMult(sumfac->shift, sumfac->shift, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalScale_SumFac(Mat A, Vec left, Vec right)
{
  Mat_SumFac *sumfac = A->data;

  PetscFunctionBegin;
  if (left) PetscCall(MatSumFacCheckLayout(A, left->map));
  if (right) PetscCall(MatSumFacCheckColumnLayout(A, right->map));
  if (left) PetscCall(ScaleOneSide(A, left, &sumfac->left));
  if (right) PetscCall(ScaleOneSide(A, right, &sumfac->right));
  if (left != right || A->symmetric != PETSC_BOOL3_TRUE) MatSumFacSetSymmetry(A, PETSC_BOOL3_UNKNOWN);
  if (sumfac->assembledIsCurrent) PetscCall(MatDiagonalScale(sumfac->assembled, left, right));
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of MatZeroRows() or MatZeroRowsColumns(). */
typedef struct {
  bool        withColumns;
  PetscScalar diagonal; /* that they get */
  Vec         zeroed;   /* 1 in these rows, and 0 in the others */
  Vec         kept;     /* the other way round */
} ZeroedRows;

/* Changes b so that the solution has the values of x in the zeroed rows. The matrix must still have its columns. */
static PetscErrorCode AdjustRightHandSide(Mat A, const ZeroedRows *rows, Vec x, Vec b)
{
  Vec known, product;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &known, &product));
  PetscCall(VecPointwiseMult(known, rows->zeroed, x));
  if (rows->withColumns) {
    PetscCall(MatMult(A, known, product));
    PetscCall(VecAXPY(b, -1, product));
  }
  PetscCall(VecPointwiseMult(b, b, rows->kept));
  PetscCall(VecAXPY(b, rows->diagonal, known));
  PetscCall(VecDestroy(&known));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the rows by zero, and shifts their diagonal. */
static PetscErrorCode ZeroRows(Mat A, bool withColumns, PetscInt count, const PetscInt row[], PetscScalar diagonal, Vec x, Vec b)
{
  const MPI_Comm comm       = PetscObjectComm((PetscObject)A);
  ZeroedRows     rows       = {.withColumns = withColumns, .diagonal = diagonal};
  const bool     onlyScales = ((Mat_SumFac *)A->data)->offDiagonal && !withColumns && diagonal == 0 && !(x && b);

  PetscFunctionBegin;
  SumFacCallAgreed(comm, SumFacCheckIndices(count, row, A->rmap->N));
  if (!onlyScales) PetscCall(MatSumFacCheckSquare(A));
  if (x && b) {
    PetscCheck(x != b, comm, PETSC_ERR_ARG_IDN, "The known values and the right-hand side must be different vectors");
    PetscCall(MatSumFacCheckLayout(A, x->map));
    PetscCall(MatSumFacCheckLayout(A, b->map));
  }
  PetscCall(CreateConstantVector(A, 0, &rows.zeroed));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecSetValue(rows.zeroed, row[i], 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(rows.zeroed));
  PetscCall(VecAssemblyEnd(rows.zeroed));
  PetscCall(CreateConstantVector(A, 1, &rows.kept));
  PetscCall(VecAXPY(rows.kept, -1, rows.zeroed));

  if (x && b) PetscCall(AdjustRightHandSide(A, &rows, x, b));
  PetscCall(MatDiagonalScale_SumFac(A, rows.kept, withColumns ? rows.kept : NULL));
  PetscCall(VecScale(rows.zeroed, diagonal));
  if (!onlyScales) PetscCall(MatDiagonalSet_SumFac(A, rows.zeroed, ADD_VALUES));
  PetscCall(VecDestroy(&rows.zeroed));
  PetscCall(VecDestroy(&rows.kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroRows_SumFac(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  PetscFunctionBegin;
  PetscCall(ZeroRows(A, false, count, rows, diagonal, x, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroRowsColumns_SumFac(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  PetscFunctionBegin;
  PetscCall(ZeroRows(A, true, count, rows, diagonal, x, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A local row that is constrained has no global one, and is left out. */
static PetscErrorCode ZeroLocalRows(Mat A, bool withColumns, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscInt      *global;
  PetscInt       size;
  PetscInt       kept = 0;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCheck(A->rmap->mapping, comm, PETSC_ERR_ARG_WRONGSTATE, "The matrix has no local numbering: call MatSetLocalToGlobalMapping() first");
  PetscCall(ISLocalToGlobalMappingGetSize(A->rmap->mapping, &size));
  SumFacCallAgreed(comm, SumFacCheckIndices(count, rows, size));
  PetscCall(PetscMalloc1(count, &global));
  PetscCall(ISLocalToGlobalMappingApply(A->rmap->mapping, count, rows, global));
  for (PetscInt i = 0; i < count; i++)
    if (global[i] >= 0) global[kept++] = global[i];
  if (withColumns) code = MatZeroRowsColumns(A, kept, global, diagonal, x, b);
  else code = MatZeroRows(A, kept, global, diagonal, x, b);
  PetscCall(PetscFree(global));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroRowsLocal_SumFac(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  PetscFunctionBegin;
  PetscCall(ZeroLocalRows(A, false, count, rows, diagonal, x, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if SUMFAC_MAT_HAS_LOCAL_ROWS_COLUMNS
static PetscErrorCode MatZeroRowsColumnsLocal_SumFac(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  PetscFunctionBegin;
  PetscCall(ZeroLocalRows(A, true, count, rows, diagonal, x, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

void MatSumFacSetScalingOps(Mat A)
{
  A->ops->scale           = MatScale_SumFac;
  A->ops->shift           = MatShift_SumFac;
  A->ops->diagonalset     = MatDiagonalSet_SumFac;
  A->ops->diagonalscale   = MatDiagonalScale_SumFac;
  A->ops->zerorows        = MatZeroRows_SumFac;
  A->ops->zerorowscolumns = MatZeroRowsColumns_SumFac;
  A->ops->zerorowslocal   = MatZeroRowsLocal_SumFac;
#if SUMFAC_MAT_HAS_LOCAL_ROWS_COLUMNS
  A->ops->zerorowscolumnslocal = MatZeroRowsColumnsLocal_SumFac;
#endif
}
