/*
  The operations that choose rows and columns by index sets. MatCreateSubMatrix() stays matrix-free, around a suboperator, if each rank
  names only its own rows and columns, and none twice. Everything else goes to the assembled copy.
*/
#include "mat/matsumfacimpl.h"
#include "mat/select.h"
#include "mat/suboperator.h"
#include <petscsumfac.h>

static PetscErrorCode CheckSetsOnThisRank(PetscLayout layout, PetscInt count, const IS sets[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    PetscInt size, extremes[2];

    PetscCall(ISGetLocalSize(sets[i], &size));
    PetscCall(ISGetMinMax(sets[i], &extremes[0], &extremes[1]));
    if (size) PetscCall(SumFacCheckIndices(2, extremes, layout->N));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses indices out of range, on all ranks. `columns` may be NULL. */
static PetscErrorCode CheckSets(Mat A, PetscInt count, const IS rows[], const IS columns[])
{
  PetscFunctionBegin;
  SumFacCallAgreed(PetscObjectComm((PetscObject)A), CheckSetsOnThisRank(A->rmap, count, rows));
  if (columns) SumFacCallAgreed(PetscObjectComm((PetscObject)A), CheckSetsOnThisRank(A->cmap, count, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  ROWS,
  COLUMNS
};

/* What two index sets ask of a matrix. The arrays have an item for the rows and one for the columns, and the flags hold on all ranks. */
typedef struct {
  PetscInt size[2], blockSize[2]; /* of the submatrix on this rank */
  int32_t *place[2];              /* of each row or column of the matrix on this rank: its local index in the submatrix, or -1 */
  bool     isLocal;               /* each rank names only its own, and none twice; if not, `place` and the flags below mean nothing */
  bool     onDiagonal;            /* the rows are the same unknowns as the columns */
  bool     overlaps;              /* some row of the matrix is also chosen as a column */
  bool     hasAllColumns;
} Request;

static PetscErrorCode InvertSet(PetscLayout layout, IS set, int side, Request *request)
{
  const PetscInt *index;
  int32_t        *place;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(set, &request->size[side]));
  PetscCall(ISGetBlockSize(set, &request->blockSize[side]));
  PetscCall(PetscMalloc1(layout->n, &place));
  for (PetscInt i = 0; i < layout->n; i++) place[i] = -1;
  PetscCall(ISGetIndices(set, &index));
  for (PetscInt i = 0; i < request->size[side]; i++) {
    const PetscInt local = index[i] - layout->rstart;

    if (local < 0 || local >= layout->n || place[local] >= 0) request->isLocal = false;
    else place[local] = (int32_t)i;
  }
  PetscCall(ISRestoreIndices(set, &index));
  request->place[side] = place;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. The caller frees both of `place`. */
static PetscErrorCode ReadRequest(Mat A, IS rows, IS columns, Request *request)
{
  enum {
    NOT_LOCAL,
    OFF_DIAGONAL,
    OVERLAPS,
    LACKS_COLUMNS,
    FLAGS
  };
  int onSomeRank[FLAGS] = {[OFF_DIAGONAL] = ((Mat_SumFac *)A->data)->offDiagonal};

  PetscFunctionBegin;
  *request = (Request){.isLocal = true};
  PetscCall(InvertSet(A->rmap, rows, ROWS, request));
  PetscCall(InvertSet(A->cmap, columns, COLUMNS, request));
  onSomeRank[NOT_LOCAL]     = !request->isLocal;
  onSomeRank[LACKS_COLUMNS] = request->size[COLUMNS] < A->cmap->n;
  for (PetscInt i = 0; i < PetscMin(A->rmap->n, A->cmap->n); i++) {
    if (request->place[ROWS][i] != request->place[COLUMNS][i]) onSomeRank[OFF_DIAGONAL] = 1;
    if (request->place[ROWS][i] >= 0 && request->place[COLUMNS][i] >= 0) onSomeRank[OVERLAPS] = 1;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, onSomeRank, FLAGS, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)A)));
  request->isLocal       = !onSomeRank[NOT_LOCAL];
  request->onDiagonal    = !onSomeRank[OFF_DIAGONAL];
  request->overlaps      = onSomeRank[OVERLAPS];
  request->hasAllColumns = !onSomeRank[LACKS_COLUMNS];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator of a matrix, or the pattern of one that is zero; NULL if it has neither. */
static SumFacOperator GetSource(Mat A)
{
  const Mat_SumFac *sumfac = A->data;

  return sumfac->op ? sumfac->op : sumfac->pattern;
}

/*
  Only PCCHEBGMG can precondition a matrix-free submatrix, and these are its types. Off the diagonal, a shift would be no diagonal any
  more. Of a single field, only the blocks that PCFIELDSPLIT asks for are matrix-free, since their product costs as much as the whole one.
*/
static PetscErrorCode CanBeMatrixFree(Mat A, const Request *request, bool *can)
{
  const Mat_SumFac    *sumfac = A->data;
  const SumFacOperator source = GetSource(A);
  PetscBool            typeAllows;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &typeAllows, MATSUMFAC, MATSUMFACSIP, ""));
  *can = typeAllows && request->isLocal;
  if (request->onDiagonal) PetscFunctionReturn(PETSC_SUCCESS);
  if (!source || (sumfac->shift && request->overlaps)) *can = false;
  else if (request->overlaps && !request->hasAllColumns && !sumfac->offDiagonal && !SumFacOperatorGetWhole(source)->fields) *can = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSubOperator(Mat A, const Request *request, Mat part)
{
  const SumFacPart wanted = {.rows        = request->size[ROWS],
                             .columns     = request->size[COLUMNS],
                             .rowPlace    = request->place[ROWS],
                             .columnPlace = request->place[COLUMNS],
                             .onDiagonal  = request->onDiagonal};
  SumFacOperator   sub;
  bool             isZero;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorSelect(GetSource(A), &wanted, ((Mat_SumFac *)part->data)->pattern, &sub, &isZero));
  PetscCall(MatGetBlockSizes(part, &sub->dofs->blockSize, &sub->columnDofs->blockSize));
  if (!((Mat_SumFac *)A->data)->op) isZero = true;
  PetscCall(MatSumFacSetOperator(part, isZero ? NULL : sub));
  if (isZero) PetscCall(MatSumFacSetPattern(part, sub));
  PetscCall(SumFacOperatorDestroy(&sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chosen entries of a scaling or a shift, which may be NULL. */
static PetscErrorCode CreateSubDiagonal(Vec diagonal, const Request *request, int side, Mat part, Vec *result)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           count;

  PetscFunctionBegin;
  if (!diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  if (side == ROWS) PetscCall(MatCreateVecs(part, NULL, result));
  else PetscCall(MatCreateVecs(part, result, NULL));
  PetscCall(VecGetLocalSize(diagonal, &count));
  PetscCall(VecGetArrayRead(diagonal, &from));
  PetscCall(VecGetArrayWrite(*result, &to));
  SumFacScatterEntries((int32_t)count, request->place[side], from, to);
  PetscCall(VecRestoreArrayWrite(*result, &to));
  PetscCall(VecRestoreArrayRead(diagonal, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillSubMatrix(Mat A, const Request *request, Mat part)
{
  const Mat_SumFac *from = A->data;
  Mat_SumFac       *to   = part->data;

  PetscFunctionBegin;
  if (GetSource(A)) PetscCall(SetSubOperator(A, request, part));
  else PetscCall(MatSumFacSetOperator(part, NULL));
  to->scale = from->scale;
  PetscCall(CreateSubDiagonal(from->left, request, ROWS, part, &to->left));
  PetscCall(CreateSubDiagonal(from->right, request, COLUMNS, part, &to->right));
  if (request->onDiagonal) {
    PetscCall(CreateSubDiagonal(from->shift, request, ROWS, part, &to->shift));
    if (A->symmetric == PETSC_BOOL3_TRUE) MatSumFacSetSymmetry(part, PETSC_BOOL3_TRUE);
    else if (from->left || from->right) MatSumFacSetSymmetry(part, PETSC_BOOL3_UNKNOWN);
  }
  to->assembledIsCurrent = false;
  PetscCall(MatSumFacChanged(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateZeroSubMatrix(Mat A, const Request *request, Mat *part)
{
  PetscFunctionBegin;
  if (request->onDiagonal)
    PetscCall(MatSumFacCreateZero(PetscObjectComm((PetscObject)A), request->size[ROWS], request->blockSize[ROWS], ((PetscObject)A)->type_name, part));
  else PetscCall(MatSumFacCreateOffDiagonal(A, request->size, request->blockSize, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCanReuse(Mat A, const Request *request, Mat part)
{
  const MPI_Comm comm    = PetscObjectComm((PetscObject)A);
  bool           differs = !request->isLocal || part == A || ((Mat_SumFac *)part->data)->offDiagonal == request->onDiagonal;

  PetscFunctionBegin;
  if (part->rmap->n != request->size[ROWS] || part->cmap->n != request->size[COLUMNS]) differs = true;
  PetscCall(SumFacOnAnyRank(comm, &differs));
  PetscCheck(!differs, comm, PETSC_ERR_ARG_INCOMP, "The submatrix to reuse was made for other rows or columns: use MAT_INITIAL_MATRIX");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An assembled submatrix stays so when it is reused, and a matrix-free one becomes assembled if it has to. */
static PetscErrorCode CreateRequested(Mat A, IS rows, IS columns, const Request *request, MatReuse reuse, Mat *part)
{
  Mat_SumFac *reused = NULL; /* the matrix to reuse, if it is matrix-free */
  Mat         assembled, replacement;
  bool        matrixFree;

  PetscFunctionBegin;
  if (reuse == MAT_REUSE_MATRIX) PetscCall(MatSumFacGetContext(*part, &reused));
  if (reused) PetscCall(CheckCanReuse(A, request, *part));
  PetscCall(CanBeMatrixFree(A, request, &matrixFree));
  if (reuse == MAT_REUSE_MATRIX && !reused) matrixFree = false;
  PetscCall(PetscInfo(A, "The submatrix is %s\n", matrixFree ? "matrix-free" : "assembled"));
  if (matrixFree) {
    if (!reused) PetscCall(CreateZeroSubMatrix(A, request, part));
    PetscCall(FillSubMatrix(A, request, *part));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  if (reused) {
    PetscCall(MatCreateSubMatrix(assembled, rows, columns, MAT_INITIAL_MATRIX, &replacement));
    replacement->nonzerostate += (*part)->nonzerostate + 1;
    PetscCall(MatHeaderReplace(*part, &replacement));
  } else {
    PetscCall(MatCreateSubMatrix(assembled, rows, columns, reuse, part));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateSubMatrix_SumFac(Mat A, IS rows, IS columns, MatReuse reuse, Mat *part)
{
  Request        request;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, 1, &rows, &columns));
  PetscCall(ReadRequest(A, rows, columns, &request));
  code = CreateRequested(A, rows, columns, &request, reuse, part);
  PetscCall(PetscFree(request.place[ROWS]));
  PetscCall(PetscFree(request.place[COLUMNS]));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateSubMatrices_SumFac(Mat A, PetscInt count, const IS rows[], const IS columns[], MatReuse reuse, Mat *parts[])
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, count, rows, columns));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatCreateSubMatrices(assembled, count, rows, columns, reuse, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateSubMatricesMPI_SumFac(Mat A, PetscInt count, const IS rows[], const IS columns[], MatReuse reuse, Mat **parts)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, count, rows, columns));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  if (A->rmap->size == 1) PetscCall(MatCreateSubMatrices(assembled, count, rows, columns, reuse, parts));
  else PetscCall(MatCreateSubMatricesMPI(assembled, count, rows, columns, reuse, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatPermute_SumFac(Mat A, IS rows, IS columns, Mat *permuted)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, 1, &rows, &columns));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatPermute(assembled, rows, columns, permuted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatIncreaseOverlap_SumFac(Mat A, PetscInt count, IS sets[], PetscInt overlap)
{
  Mat assembled;

  PetscFunctionBegin;
  PetscCall(CheckSets(A, count, sets, NULL));
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  PetscCall(MatIncreaseOverlap(assembled, count, sets, overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatSumFacSetSubMatrixOps(Mat A)
{
  A->ops->createsubmatrix      = MatCreateSubMatrix_SumFac;
  A->ops->createsubmatrices    = MatCreateSubMatrices_SumFac;
  A->ops->createsubmatricesmpi = MatCreateSubMatricesMPI_SumFac;
  A->ops->permute              = MatPermute_SumFac;
  A->ops->increaseoverlap      = MatIncreaseOverlap_SumFac;
}
