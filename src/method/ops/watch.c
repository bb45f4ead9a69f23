/*
  Watches the operations that change a matrix of the forest, matrix-free or assembled, so that what the forest has attached to it stays true:
  the null spaces, the stamp, the declared symmetry, the operator behind the entries on a skeleton, and the offer to full multigrid.

  Each such operation is wrapped in the matrix's table. A wrapper begins a change, runs the operation of the matrix's type, brings the
  record up to date and ends the change. Entries that are set one by one are noticed at the final assembly.
*/
#include "method/ops/watch.h"
#include "method/ops/matview.h"
#include "method/ops/constants.h"
#include "method/ops/offer.h"
#include "mat/attach.h"
#include "mat/matsumfac.h"
#include "mat/problem.h"

static const char recordName[] = "SumFacHexRecord";

/* Like PetscCall(), but ends the change before it passes an error up, so that the matrix stays watched. */
#define CallInChange(change, ...) \
  do { \
    const PetscErrorCode code = __VA_ARGS__; \
    if (code) PetscCall(HexEndChange(change)); \
    PetscCall(code); \
  } while (0)

PetscErrorCode HexGetRecord(Mat A, HexRecord **record)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)A, recordName, record));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsMatrixFree(Mat A, bool *matrixFree)
{
  Mat_SumFac *sumfac;

  PetscFunctionBegin;
  *matrixFree = false;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  *matrixFree = sumfac != NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends a change after which only products can tell the null vectors. See HexNullSpaceReview() for `added` and `shifted`. */
static PetscErrorCode EndWithReview(HexChange *change, Mat added, bool shifted)
{
  PetscFunctionBegin;
  change->record->stamp.valid = false;
  CallInChange(change, HexNullSpaceReview(&change->record->null, change->matrix, added, shifted));
  PetscCall(HexEndChange(change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The forest has declared the matrix symmetric, and PETSc's assembled types do not always take that back. The matrix-free ones do. */
static PetscErrorCode DoubtSymmetry(Mat A)
{
  bool matrixFree;

  PetscFunctionBegin;
  PetscCall(IsMatrixFree(A, &matrixFree));
  if (matrixFree || A->symmetry_eternal) PetscFunctionReturn(PETSC_SUCCESS);
  A->symmetric = PETSC_BOOL3_UNKNOWN;
  A->hermitian = PETSC_BOOL3_UNKNOWN;
  if (!A->structural_symmetry_eternal) A->structurally_symmetric = PETSC_BOOL3_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Full multigrid sees scalings and shifts for itself, so the next four keep the offer. */
static PetscErrorCode MatScale_Watched(Mat A, PetscScalar factor)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallInChange(&change, change.record->stock.scale(A, factor));
  change.record->stamp.valid = false;
  if (factor == 0) PetscCall(HexNullSpaceZero(&change.record->null));
  PetscCall(HexEndChange(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatShift_Watched(Mat A, PetscScalar shift)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallInChange(&change, change.record->stock.shift(A, shift));
  PetscCall(EndWithReview(&change, NULL, shift != 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalSet_Watched(Mat A, Vec diagonal, InsertMode mode)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallInChange(&change, change.record->stock.diagonalset(A, diagonal, mode));
  PetscCall(EndWithReview(&change, NULL, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalScale_Watched(Mat A, Vec left, Vec right)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallInChange(&change, change.record->stock.diagonalscale(A, left, right));
  if (left != right) PetscCall(DoubtSymmetry(A));
  PetscCall(HexNullSpaceScale(&change.record->null, left, right));
  PetscCall(EndWithReview(&change, NULL, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroRows_Watched(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallInChange(&change, change.record->stock.zerorows(A, count, rows, diagonal, x, b));
  PetscCall(DoubtSymmetry(A));
  PetscCall(EndWithReview(&change, NULL, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroRowsColumns_Watched(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallInChange(&change, change.record->stock.zerorowscolumns(A, count, rows, diagonal, x, b));
  PetscCall(EndWithReview(&change, NULL, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroEntries_Watched(Mat A)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallInChange(&change, change.record->stock.zeroentries(A));
  change.record->stamp.valid = false;
  PetscCall(HexNullSpaceZero(&change.record->null));
  PetscCall(HexOfferProblem(A, false));
  PetscCall(HexEndChange(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatAssemblyEnd_Watched(Mat A, MatAssemblyType type)
{
  HexChange change;
  bool      matrixFree;

  PetscFunctionBegin;
  PetscCall(IsMatrixFree(A, &matrixFree));
  PetscCall(HexBeginChange(A, &change));
  CallInChange(&change, change.record->stock.assemblyend(A, type));
  if (matrixFree || type != MAT_FINAL_ASSEMBLY) {
    PetscCall(HexEndChange(&change));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* PETSc forgets the symmetry at each assembly but the first, and a duplicate has the flag before its first. */
  if (A->num_ass == 0) PetscCall(DoubtSymmetry(A));
  A->assembled = PETSC_TRUE; /* as MatAssemblyEnd() is about to say; the review needs products */
  PetscCall(EndWithReview(&change, NULL, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc compares the tables of two matrices to see whether they are of one kind, so X must lose its wrappers as Y has. */
static PetscErrorCode AddUnwatched(Mat Y, PetscScalar factor, Mat X, MatStructure structure)
{
  HexRecord *record;
  HexChange  term;

  PetscFunctionBegin;
  PetscCall(HexGetRecord(X, &record));
  if (!record) {
    PetscCall(MatAXPY(Y, factor, X, structure));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexBeginChange(X, &term));
  CallInChange(&term, MatAXPY(Y, factor, X, structure));
  PetscCall(HexEndChange(&term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatAXPY_Watched(Mat Y, PetscScalar factor, Mat X, MatStructure structure)
{
  HexChange  change;
  HexRecord *term;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(Y, &change));
  CallInChange(&change, AddUnwatched(Y, factor, X, structure));
  if (X->symmetric != PETSC_BOOL3_TRUE) PetscCall(DoubtSymmetry(Y));
  PetscCall(HexOfferProblem(Y, false));
  PetscCall(HexGetRecord(X, &term));
  if (term) PetscCall(HexNullSpaceAdoptCandidates(&term->null, &change.record->null));
  PetscCall(EndWithReview(&change, X, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a matrix has taken from another. */
typedef enum {
  TOOK_PATTERN, /* and has zeros in it */
  TOOK_ENTRIES,
  TOOK_PROBLEM /* the entries, and it belongs to the same DM */
} Taken;

/* Makes the record of the target follow that of the source. The target is not the matrix of a KSP, even if the source is. */
static PetscErrorCode FollowSource(const HexChange *source, Taken taken, HexChange *target)
{
  PetscObject offer = NULL;
  bool        matrixFree;

  PetscFunctionBegin;
  PetscCall(HexNullSpaceCopy(&source->record->null, &target->record->null));
  if (taken == TOOK_PATTERN) PetscCall(HexNullSpaceZero(&target->record->null));
  target->record->stamp = (HexStamp){.revision = source->record->stamp.revision};
  PetscCall(IsMatrixFree(target->matrix, &matrixFree));
  if (matrixFree && taken == TOOK_PROBLEM) PetscCall(PetscObjectQuery((PetscObject)source->matrix, SUMFAC_PROBLEM, &offer));
  PetscCall(PetscObjectCompose((PetscObject)target->matrix, SUMFAC_PROBLEM, offer));
  if (!matrixFree && !target->op) PetscCall(MatSumFacAttachOperator(target->matrix, source->op));
  PetscCall(HexPassOnMatInputOutput(source->matrix, target->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for a target that has just been made, or filled for reuse. */
static PetscErrorCode WatchResult(const HexChange *source, Taken taken, bool transposed, Mat B)
{
  HexChange target;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(B, &target));
  PetscCall(FollowSource(source, taken, &target));
  if (transposed) PetscCall(HexNullSpaceTranspose(&target.record->null));
  PetscCall(HexEndChange(&target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this only for a watched source. From any other it sets the entries one by one, and assembles. */
static PetscErrorCode MatCopy_Watched(Mat A, Mat B, MatStructure structure)
{
  HexChange      source, target;
  HexRecord     *earlierRecord;
  PetscErrorCode code;
  Taken          taken = TOOK_ENTRIES;

  PetscFunctionBegin;
  PetscCall(HexGetRecord(B, &earlierRecord));
  PetscCall(HexBeginChange(A, &source));
  PetscCall(HexBeginChange(B, &target));
  if (earlierRecord && source.dm == target.dm) taken = TOOK_PROBLEM;
  code = source.record->stock.copy(A, B, structure);
  if (!code) PetscCall(FollowSource(&source, taken, &target));
  if (A->symmetric != PETSC_BOOL3_TRUE) PetscCall(DoubtSymmetry(B));
  PetscCall(HexEndChange(&target));
  PetscCall(HexEndChange(&source));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_Watched(Mat A, MatDuplicateOption option, Mat *B)
{
  const Taken taken = option == MAT_COPY_VALUES ? TOOK_PROBLEM : TOOK_PATTERN;
  HexChange   source;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &source));
  CallInChange(&source, source.record->stock.duplicate(A, option, B));
  PetscCall(WatchResult(&source, taken, false, *B));
  PetscCall(HexEndChange(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatConvert_Watched(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  HexChange source;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &source));
  CallInChange(&source, source.record->stock.convert(A, type, reuse, B));
  if (reuse == MAT_INPLACE_MATRIX) source.record->stamp.solver = 0;
  else PetscCall(WatchResult(&source, TOOK_ENTRIES, false, *B));
  PetscCall(HexEndChange(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatTranspose_Watched(Mat A, MatReuse reuse, Mat *B)
{
  HexChange source;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &source));
  CallInChange(&source, source.record->stock.transpose(A, reuse, B));
  if (reuse == MAT_INPLACE_MATRIX || *B == A) {
    source.record->stamp.valid = false;
    PetscCall(HexNullSpaceTranspose(&source.record->null));
  } else PetscCall(WatchResult(&source, TOOK_ENTRIES, true, *B));
  PetscCall(HexEndChange(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define FOR_EACH_WATCHED(apply) \
  apply(scale, MatScale_Watched); \
  apply(shift, MatShift_Watched); \
  apply(diagonalset, MatDiagonalSet_Watched); \
  apply(diagonalscale, MatDiagonalScale_Watched); \
  apply(zerorows, MatZeroRows_Watched); \
  apply(zerorowscolumns, MatZeroRowsColumns_Watched); \
  apply(zeroentries, MatZeroEntries_Watched); \
  apply(assemblyend, MatAssemblyEnd_Watched); \
  apply(axpy, MatAXPY_Watched); \
  apply(copy, MatCopy_Watched); \
  apply(duplicate, MatDuplicate_Watched); \
  apply(transpose, MatTranspose_Watched); \
  apply(convert, MatConvert_Watched)

/* An operation that the type lacks stays so: PETSc then refuses it, or does it by the others. */
static void WrapOperations(Mat A, struct _MatOps *stock)
{
#define WRAP(name, wrapper) \
  do { \
    if (A->ops->name && A->ops->name != (wrapper)) { \
      stock->name  = A->ops->name; \
      A->ops->name = (wrapper); \
    } \
  } while (0)
  FOR_EACH_WATCHED(WRAP);
#undef WRAP
}

static void UnwrapOperations(Mat A, const struct _MatOps *stock)
{
#define UNWRAP(name, wrapper) \
  if (A->ops->name == (wrapper)) A->ops->name = stock->name
  FOR_EACH_WATCHED(UNWRAP);
#undef UNWRAP
}

/* Full multigrid takes its coarse problems from the DM, so it calls this to refuse a matrix with older coefficients. */
static PetscErrorCode MatCheckProblem_Watched(Mat A)
{
  HexRecord *record;
  HexState  *state;
  PetscBool  isForest;
  DM         dm;

  PetscFunctionBegin;
  PetscCall(HexGetRecord(A, &record));
  PetscCall(MatGetDM(A, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMHEXFOREST, &isForest));
  if (!record || !isForest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetState(dm, &state));
  PetscCheck(record->stamp.revision == state->problem.revision, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONGSTATE,
             "Full multigrid needs a matrix with the present coefficients of its forest: call DMHexForestComputeOperator()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyRecord(void *ctx)
{
  HexRecord *record = ctx;

  PetscFunctionBegin;
  PetscCall(HexNullSpaceReset(&record->null));
  PetscCall(PetscFree(record));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the operations of a matrix's type from a new matrix of that type. */
static PetscErrorCode GetStockOperations(Mat A, struct _MatOps *stock)
{
  Mat plain;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &plain));
  PetscCall(MatSetSizes(plain, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(MatSetType(plain, ((PetscObject)A)->type_name));
  *stock = *plain->ops;
  PetscCall(MatDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRecord(Mat A, HexRecord **record)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(record));
  PetscCall(SumFacAttach((PetscObject)A, recordName, *record, DestroyRecord));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatCheckProblem_C", MatCheckProblem_Watched));
  /* MatHeaderMerge() keeps the wrappers of a matrix and drops their record. */
  if (A->ops->zeroentries == MatZeroEntries_Watched) PetscCall(GetStockOperations(A, &(*record)->stock));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBeginChange(Mat A, HexChange *change)
{
  PetscFunctionBegin;
  change->matrix = A;
  PetscCall(HexGetRecord(A, &change->record));
  if (!change->record) PetscCall(CreateRecord(A, &change->record));

  PetscCall(PetscObjectQuery((PetscObject)A, recordName, &change->container));
  PetscCall(PetscObjectReference(change->container));
  PetscCall(MatGetDM(A, &change->dm));
  PetscCall(PetscObjectReference((PetscObject)change->dm));
  PetscCall(MatSumFacGetAttachedOperator(A, &change->op));
  if (change->op) change->op = SumFacOperatorReference(change->op);

  UnwrapOperations(A, &change->record->stock);
  PetscCall(HexNullSpaceDetach(&change->record->null, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Attaches again what the matrix has lost in the change, and gives up the references to it. */
static PetscErrorCode RestoreAttachments(HexChange *change)
{
  const Mat      A = change->matrix;
  SumFacOperator op;
  DM             dm;

  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)A, recordName, change->container));
  PetscCall(PetscObjectDereference(change->container));
  PetscCall(MatGetDM(A, &dm));
  if (!dm && change->dm) PetscCall(MatSetDM(A, change->dm));
  PetscCall(HexSetMatInputOutput(change->dm, A));
  PetscCall(PetscObjectDereference((PetscObject)change->dm));
  PetscCall(MatSumFacGetAttachedOperator(A, &op));
  if (!op && change->op) PetscCall(MatSumFacAttachOperator(A, change->op));
  PetscCall(SumFacOperatorDestroy(&change->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexEndChange(HexChange *change)
{
  PetscFunctionBegin;
  PetscCall(RestoreAttachments(change));
  WrapOperations(change->matrix, &change->record->stock);
  PetscCall(HexNullSpaceAttach(&change->record->null, change->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
