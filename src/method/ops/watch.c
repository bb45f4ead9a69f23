/*
  Watches the operations that change a matrix of the forest, matrix-free or assembled, so that what the forest has attached to it stays true:
  the null space, the stamp, the operator behind a skeleton's entries, and the offer to full multigrid.

  Each of these operations is wrapped in the matrix's table. Entries that are set one by one are noticed at the final assembly.
*/
#include "method/ops/matrices.h"
#include "mat/problem.h"

enum {
  RECORD,
  HOME,
  OPERATOR,
  KEPT
};
static const char *const keptName[KEPT] = {[RECORD] = "SumFacHexRecord", [HOME] = "__PETSc_dm", [OPERATOR] = "SumFacOperator"};

/* Runs an operation of the matrix's own type. If that fails, the watch goes on before the error is passed up. */
#define CallStock(change, ...) \
  do { \
    const PetscErrorCode code = __VA_ARGS__; \
    if (code) PetscCall(HexEndChange(change)); \
    PetscCall(code); \
  } while (0)

PetscErrorCode HexGetRecord(Mat A, HexRecord **record)
{
  return SumFacAttached((PetscObject)A, keptName[RECORD], record);
}

static PetscErrorCode ShareAttachment(Mat from, const char name[], Mat to)
{
  PetscObject attachment;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)from, name, &attachment));
  PetscCall(PetscObjectCompose((PetscObject)to, name, attachment));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends a change after which only products can tell what the matrix is. */
static PetscErrorCode EndWithReview(HexChange *change, Mat added, bool shifted)
{
  PetscFunctionBegin;
  change->record->stamp.valid = false;
  CallStock(change, HexNullSpaceReview(&change->record->null, change->matrix, added, shifted));
  PetscCall(HexEndChange(change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The forest has declared the matrix symmetric, and not all assembled types take that back themselves. */
static PetscErrorCode DoubtSymmetry(Mat A)
{
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  if (!shell && !A->symmetry_eternal) A->symmetric = A->hermitian = PETSC_BOOL3_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Full multigrid sees scalings and shifts for itself, so these keep the offer. */
static PetscErrorCode MatScale_Watched(Mat A, PetscScalar factor)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallStock(&change, change.record->stock.scale(A, factor));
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
  CallStock(&change, change.record->stock.shift(A, shift));
  PetscCall(EndWithReview(&change, NULL, shift != 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalSet_Watched(Mat A, Vec diagonal, InsertMode mode)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallStock(&change, change.record->stock.diagonalset(A, diagonal, mode));
  PetscCall(EndWithReview(&change, NULL, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDiagonalScale_Watched(Mat A, Vec left, Vec right)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallStock(&change, change.record->stock.diagonalscale(A, left, right));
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
  CallStock(&change, change.record->stock.zerorows(A, count, rows, diagonal, x, b));
  PetscCall(DoubtSymmetry(A));
  PetscCall(EndWithReview(&change, NULL, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroRowsColumns_Watched(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallStock(&change, change.record->stock.zerorowscolumns(A, count, rows, diagonal, x, b));
  PetscCall(EndWithReview(&change, NULL, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroEntries_Watched(Mat A)
{
  HexChange change;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  CallStock(&change, change.record->stock.zeroentries(A));
  change.record->stamp.valid = false;
  PetscCall(HexNullSpaceZero(&change.record->null));
  PetscCall(HexOfferProblem(A, false));
  PetscCall(HexEndChange(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatAssemblyEnd_Watched(Mat A, MatAssemblyType type)
{
  HexChange   change;
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  PetscCall(HexBeginChange(A, &change));
  CallStock(&change, change.record->stock.assemblyend(A, type));
  if (!shell && type == MAT_FINAL_ASSEMBLY) {
    A->assembled = PETSC_TRUE; /* as MatAssemblyEnd() is about to say; the review needs products */
    PetscCall(EndWithReview(&change, NULL, false));
  } else PetscCall(HexEndChange(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc compares the tables of two matrices to see whether they are of one kind, so neither may be wrapped meanwhile. */
static PetscErrorCode AddStock(Mat Y, PetscScalar factor, Mat X, MatStructure structure)
{
  HexRecord     *record;
  HexChange      term;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexGetRecord(X, &record));
  if (record) PetscCall(HexBeginChange(X, &term));
  code = MatAXPY(Y, factor, X, structure);
  if (record) PetscCall(HexEndChange(&term));
  PetscFunctionReturn(code);
}

static PetscErrorCode MatAXPY_Watched(Mat Y, PetscScalar factor, Mat X, MatStructure structure)
{
  HexChange     change;
  HexRecord    *term;
  HexNullSpace *null;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(Y, &change));
  CallStock(&change, AddStock(Y, factor, X, structure));
  if (X->symmetric != PETSC_BOOL3_TRUE) PetscCall(DoubtSymmetry(Y));
  PetscCall(HexOfferProblem(Y, false));
  PetscCall(HexGetRecord(X, &term));
  null = &change.record->null;
  if (term && term->null.pieces > null->pieces) {
    PetscCall(HexNullSpaceCopy(&term->null, null));
    for (PetscInt p = 0; p < null->pieces; p++) null->floating[p].isNull[HEX_RIGHT] = null->floating[p].isNull[HEX_LEFT] = false;
  }
  PetscCall(EndWithReview(&change, X, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The target has taken the entries of the source, or none. It is not the matrix of a KSP, even if the source is. */
static PetscErrorCode FollowSource(const HexChange *source, bool values, bool sameHome, HexChange *target)
{
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscCall(HexNullSpaceCopy(&source->record->null, &target->record->null));
  if (!values) PetscCall(HexNullSpaceZero(&target->record->null));
  target->record->stamp = (HexStamp){.revision = source->record->stamp.revision};
  PetscCall(MatSumFacGetContext(target->matrix, &shell));
  if (shell && values && sameHome) PetscCall(ShareAttachment(source->matrix, SUMFAC_PROBLEM, target->matrix));
  else PetscCall(HexOfferProblem(target->matrix, false));
  if (!shell && !target->kept[OPERATOR]) PetscCall(PetscObjectCompose((PetscObject)target->matrix, keptName[OPERATOR], source->kept[OPERATOR]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A source that is not watched has another `copy` than the target, so PETSc sets the entries one by one and assembles. */
static PetscErrorCode MatCopy_Watched(Mat A, Mat B, MatStructure structure)
{
  HexChange      source, target;
  HexRecord     *watched;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexGetRecord(B, &watched));
  PetscCall(HexBeginChange(A, &source));
  PetscCall(HexBeginChange(B, &target));
  code = source.record->stock.copy(A, B, structure);
  if (!code) PetscCall(FollowSource(&source, true, watched && source.kept[HOME] == target.kept[HOME], &target));
  if (A->symmetric != PETSC_BOOL3_TRUE) PetscCall(DoubtSymmetry(B));
  PetscCall(HexEndChange(&target));
  PetscCall(HexEndChange(&source));
  PetscFunctionReturn(code);
}

static PetscErrorCode MatDuplicate_Watched(Mat A, MatDuplicateOption option, Mat *B)
{
  HexChange source, target;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &source));
  CallStock(&source, source.record->stock.duplicate(A, option, B));
  PetscCall(HexBeginChange(*B, &target));
  PetscCall(FollowSource(&source, option == MAT_COPY_VALUES, true, &target));
  PetscCall(HexEndChange(&target));
  PetscCall(HexEndChange(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatConvert_Watched(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  HexChange source, target;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &source));
  CallStock(&source, source.record->stock.convert(A, type, reuse, B));
  if (reuse == MAT_INPLACE_MATRIX) source.record->stamp.solver = 0;
  else {
    PetscCall(HexBeginChange(*B, &target));
    PetscCall(FollowSource(&source, true, false, &target));
    PetscCall(HexEndChange(&target));
  }
  PetscCall(HexEndChange(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatTranspose_Watched(Mat A, MatReuse reuse, Mat *B)
{
  HexChange source, target;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &source));
  CallStock(&source, source.record->stock.transpose(A, reuse, B));
  if (reuse == MAT_INPLACE_MATRIX || *B == A) {
    source.record->stamp.valid = false;
    PetscCall(HexNullSpaceTranspose(&source.record->null));
  } else {
    PetscCall(HexBeginChange(*B, &target));
    PetscCall(FollowSource(&source, true, false, &target));
    PetscCall(HexNullSpaceTranspose(&target.record->null));
    PetscCall(HexEndChange(&target));
  }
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
  if (A->ops->name && A->ops->name != (wrapper)) stock->name = A->ops->name, A->ops->name = (wrapper)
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

/* For full multigrid, which takes its coarse problems from the DM. */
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

static PetscErrorCode CreateRecord(Mat A, HexRecord **record)
{
  Mat plain;

  PetscFunctionBegin;
  PetscCall(PetscNew(record));
  PetscCall(SumFacAttach((PetscObject)A, keptName[RECORD], *record, DestroyRecord));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatCheckProblem_C", MatCheckProblem_Watched));
  if (A->ops->zeroentries != MatZeroEntries_Watched) PetscFunctionReturn(PETSC_SUCCESS);
  /* MatHeaderMerge() has kept the wrappers and dropped their record. */
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &plain));
  PetscCall(MatSetSizes(plain, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(MatSetType(plain, ((PetscObject)A)->type_name));
  (*record)->stock = *plain->ops;
  PetscCall(MatDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBeginChange(Mat A, HexChange *change)
{
  PetscFunctionBegin;
  change->matrix = A;
  PetscCall(HexGetRecord(A, &change->record));
  if (!change->record) PetscCall(CreateRecord(A, &change->record));
  for (int i = 0; i < KEPT; i++) {
    PetscCall(PetscObjectQuery((PetscObject)A, keptName[i], &change->kept[i]));
    PetscCall(PetscObjectReference(change->kept[i]));
  }
  UnwrapOperations(A, &change->record->stock);
  PetscCall(HexNullSpaceDetach(&change->record->null, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexEndChange(HexChange *change)
{
  const Mat A = change->matrix;

  PetscFunctionBegin;
  for (int i = 0; i < KEPT; i++) {
    PetscObject present;

    PetscCall(PetscObjectQuery((PetscObject)A, keptName[i], &present));
    if (change->kept[i] && (!present || i == RECORD)) PetscCall(PetscObjectCompose((PetscObject)A, keptName[i], change->kept[i]));
    PetscCall(PetscObjectDereference(change->kept[i]));
  }
  WrapOperations(A, &change->record->stock);
  PetscCall(HexNullSpaceAttach(&change->record->null, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
