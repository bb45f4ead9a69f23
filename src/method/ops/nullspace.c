/* Keeps the candidates for the null vectors of a forest's matrix, and builds the matrix's MatNullSpaces from those that are null vectors. */
#include "method/ops/nullspace.h"
#include "method/ops/balance.h"
#include <petsc/private/matimpl.h>

/* Every vector is a null vector of a matrix of zeros, but none is attached: the matrix is about to be filled. */
PetscErrorCode HexNullSpaceZero(HexNullSpace *null)
{
  PetscFunctionBegin;
  for (HexOrientation which = 0; which < HEX_ORIENTATIONS; which++) {
    PetscCall(VecDestroy(&null->of[which].inverseScaling));
    PetscCall(MatNullSpaceDestroy(&null->of[which].space));
    for (PetscInt p = 0; p < null->pieces; p++) null->floating[p].isNullOf[which] = false;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceReset(HexNullSpace *null)
{
  PetscFunctionBegin;
  PetscCall(HexNullSpaceZero(null));
  for (PetscInt p = 0; p < null->pieces; p++) {
    PetscCall(VecDestroy(&null->floating[p].constant));
    PetscCall(VecDestroy(&null->floating[p].uniformLoad));
  }
  PetscCall(PetscFree(null->floating));
  null->pieces = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constants and their loads never change, so the two share them. */
PetscErrorCode HexNullSpaceCopy(const HexNullSpace *from, HexNullSpace *to)
{
  PetscFunctionBegin;
  PetscCall(HexNullSpaceReset(to));
  PetscCall(PetscMalloc1(from->pieces, &to->floating));
  to->pieces      = from->pieces;
  to->allOnes     = from->allOnes;
  to->hasDiagonal = from->hasDiagonal;
  to->roundoff    = from->roundoff;
  for (PetscInt p = 0; p < from->pieces; p++) {
    to->floating[p] = from->floating[p];
    PetscCall(PetscObjectReference((PetscObject)to->floating[p].constant));
    PetscCall(PetscObjectReference((PetscObject)to->floating[p].uniformLoad));
  }
  for (HexOrientation which = 0; which < HEX_ORIENTATIONS; which++) {
    const Vec inverseScaling = from->of[which].inverseScaling;

    if (!inverseScaling) continue;
    PetscCall(VecDuplicate(inverseScaling, &to->of[which].inverseScaling));
    PetscCall(VecCopy(inverseScaling, to->of[which].inverseScaling));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceAdoptCandidates(const HexNullSpace *ofTerm, HexNullSpace *ofSum)
{
  PetscFunctionBegin;
  if (ofTerm->pieces <= ofSum->pieces) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexNullSpaceCopy(ofTerm, ofSum));
  for (PetscInt p = 0; p < ofSum->pieces; p++)
    for (HexOrientation which = 0; which < HEX_ORIENTATIONS; which++) ofSum->floating[p].isNullOf[which] = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a factor is zero, VecPointwiseDivide() leaves a zero. */
PetscErrorCode HexNullSpaceScale(HexNullSpace *null, Vec left, Vec right)
{
  const Vec factor[HEX_ORIENTATIONS] = {[HEX_MATRIX] = right, [HEX_TRANSPOSE] = left};

  PetscFunctionBegin;
  if (!null->pieces) PetscFunctionReturn(PETSC_SUCCESS);
  for (HexOrientation which = 0; which < HEX_ORIENTATIONS; which++) {
    HexOrientedSpace *oriented = &null->of[which];

    if (!factor[which]) continue;
    if (!oriented->inverseScaling) {
      PetscCall(VecDuplicate(null->floating[0].constant, &oriented->inverseScaling));
      PetscCall(VecSet(oriented->inverseScaling, 1));
    }
    PetscCall(VecPointwiseDivide(oriented->inverseScaling, oriented->inverseScaling, factor[which]));
    PetscCall(MatNullSpaceDestroy(&oriented->space));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceTranspose(HexNullSpace *null)
{
  const Vec ofMatrix = null->of[HEX_MATRIX].inverseScaling;

  PetscFunctionBegin;
  null->of[HEX_MATRIX].inverseScaling    = null->of[HEX_TRANSPOSE].inverseScaling;
  null->of[HEX_TRANSPOSE].inverseScaling = ofMatrix;
  for (PetscInt p = 0; p < null->pieces; p++) {
    bool *const isNullOf        = null->floating[p].isNullOf;
    const bool  wasNullOfMatrix = isNullOf[HEX_MATRIX];

    isNullOf[HEX_MATRIX]    = isNullOf[HEX_TRANSPOSE];
    isNullOf[HEX_TRANSPOSE] = wasNullOfMatrix;
  }
  PetscCall(MatNullSpaceDestroy(&null->of[HEX_MATRIX].space));
  PetscCall(MatNullSpaceDestroy(&null->of[HEX_TRANSPOSE].space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceGetCandidate(const HexNullSpace *null, HexOrientation which, PetscInt p, Vec x)
{
  const Vec inverseScaling = null->of[which].inverseScaling;

  PetscFunctionBegin;
  if (inverseScaling) PetscCall(VecPointwiseMult(x, null->floating[p].constant, inverseScaling));
  else PetscCall(VecCopy(null->floating[p].constant, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spans the candidates that are null vectors, in the order of their pieces. Pieces do not overlap, so they are orthogonal. */
static PetscErrorCode SpanNullVectors(const HexNullSpace *null, HexOrientation which, MPI_Comm comm, MatNullSpace *space)
{
  PetscInt count = 0;
  Vec     *basis;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(null->pieces, &basis));
  for (PetscInt p = 0; p < null->pieces; p++) {
    if (!null->floating[p].isNullOf[which]) continue;
    PetscCall(VecDuplicate(null->floating[p].constant, &basis[count]));
    PetscCall(HexNullSpaceGetCandidate(null, which, p, basis[count]));
    PetscCall(VecNormalize(basis[count], NULL));
    count++;
  }
  if (count > 0) PetscCall(MatNullSpaceCreate(comm, PETSC_FALSE, count, basis, space));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecDestroy(&basis[i]));
  PetscCall(PetscFree(basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the null space of the transpose the uniform load of each of its pieces, scaled as the rows of the matrix are. */
static PetscErrorCode AddBalancing(const HexNullSpace *null, MatNullSpace space)
{
  const Vec inverseScaling = null->of[HEX_TRANSPOSE].inverseScaling;
  PetscInt  count          = 0;
  int32_t  *piece;
  Vec      *load;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(null->pieces, &piece, null->pieces, &load));
  for (PetscInt p = 0; p < null->pieces; p++) {
    const HexFloatingPiece *floating = &null->floating[p];

    if (!floating->isNullOf[HEX_TRANSPOSE]) continue;
    piece[count] = floating->piece;
    PetscCall(VecDuplicate(floating->uniformLoad, &load[count]));
    if (inverseScaling) PetscCall(VecPointwiseDivide(load[count], floating->uniformLoad, inverseScaling));
    else PetscCall(VecCopy(floating->uniformLoad, load[count]));
    count++;
  }
  PetscCall(HexBalanceLoads(space, piece, load));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecDestroy(&load[i]));
  PetscCall(PetscFree2(piece, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The space stays NULL if it is empty. */
static PetscErrorCode CreateSpace(HexNullSpace *null, HexOrientation which, MPI_Comm comm)
{
  HexOrientedSpace *oriented = &null->of[which];

  PetscFunctionBegin;
  if (which == HEX_MATRIX && null->allOnes && !oriented->inverseScaling) {
    if (null->floating[0].isNullOf[which]) PetscCall(MatNullSpaceCreate(comm, PETSC_TRUE, 0, NULL, &oriented->space));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SpanNullVectors(null, which, comm, &oriented->space));
  if (which == HEX_TRANSPOSE && oriented->space) PetscCall(AddBalancing(null, oriented->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The members are set directly, since MatSetNullSpace() on a symmetric matrix would overwrite that of the transpose too. */
static MatNullSpace *GetMember(Mat A, HexOrientation which)
{
  return which == HEX_MATRIX ? &A->nullsp : &A->transnullsp;
}

PetscErrorCode HexNullSpaceDetach(HexNullSpace *null, Mat A)
{
  PetscFunctionBegin;
  for (HexOrientation which = 0; which < HEX_ORIENTATIONS; which++) {
    HexOrientedSpace *oriented = &null->of[which];
    MatNullSpace     *member   = GetMember(A, which);
    const bool        isOurs   = *member == null->of[HEX_MATRIX].space || *member == null->of[HEX_TRANSPOSE].space;

    if (oriented->attached && !*member) oriented->declined = true;
    oriented->attached = false;
    if (isOurs) PetscCall(MatNullSpaceDestroy(member));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A user who declines the null space of the matrix gets none for its transpose either. */
PetscErrorCode HexNullSpaceAttach(HexNullSpace *null, Mat A)
{
  PetscFunctionBegin;
  if (!null->pieces || null->of[HEX_MATRIX].declined) PetscFunctionReturn(PETSC_SUCCESS);
  for (HexOrientation which = 0; which < HEX_ORIENTATIONS; which++) {
    HexOrientedSpace *oriented = &null->of[which];
    MatNullSpace     *member   = GetMember(A, which);

    if (*member || oriented->declined) continue;
    if (!oriented->space) PetscCall(CreateSpace(null, which, PetscObjectComm((PetscObject)A)));
    PetscCall(PetscObjectReference((PetscObject)oriented->space));
    *member            = oriented->space;
    oriented->attached = oriented->space != NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
