/* Finds the null spaces that a PC has to follow, and maps them to coarse levels. */
#include "pc/nullspace.h"
#include "tuning.h"

PetscErrorCode SumFacGetNullSpaces(PC pc, SumFacNullSpaces *spaces)
{
  Mat A, P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &A, &P));
  PetscCall(MatGetNullSpace(P, &spaces->right));
  if (!spaces->right) PetscCall(MatGetNullSpace(A, &spaces->right));
  PetscCall(MatGetTransposeNullSpace(P, &spaces->left));
  PetscCall(MatGetNearNullSpace(P, &spaces->near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacStampNullSpaces(PC pc, SumFacNullSpaceStamp *stamp)
{
  SumFacNullSpaces spaces;

  PetscFunctionBegin;
  PetscCall(SumFacGetNullSpaces(pc, &spaces));
  *stamp = (SumFacNullSpaceStamp){0};
  if (spaces.right) PetscCall(PetscObjectGetId((PetscObject)spaces.right, &stamp->right));
  if (spaces.left) PetscCall(PetscObjectGetId((PetscObject)spaces.left, &stamp->left));
  if (spaces.near) PetscCall(PetscObjectGetId((PetscObject)spaces.near, &stamp->near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacNullSpacesChanged(PC pc, const SumFacNullSpaceStamp *stamp, bool *changed)
{
  SumFacNullSpaceStamp present;
  PetscBool            reused;

  PetscFunctionBegin;
  PetscCall(PCGetReusePreconditioner(pc, &reused));
  PetscCall(SumFacStampNullSpaces(pc, &present));
  *changed = !reused && (present.right != stamp->right || present.left != stamp->left || present.near != stamp->near);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes a vector orthonormal to an orthonormal basis, unless it lies in its span. A second pass removes what rounding has left of the first. */
static PetscErrorCode OrthonormalizeVector(PetscInt count, const Vec basis[], Vec vector, bool *independent)
{
  PetscReal normBefore, normAfter;

  PetscFunctionBegin;
  PetscCall(VecNorm(vector, NORM_2, &normBefore));
  for (int pass = 0; pass < 2; pass++) {
    for (PetscInt i = 0; i < count; i++) {
      PetscScalar overlap;

      PetscCall(VecDot(vector, basis[i], &overlap));
      PetscCall(VecAXPY(vector, -overlap, basis[i]));
    }
  }
  PetscCall(VecNorm(vector, NORM_2, &normAfter));
  *independent = normAfter > SUMFAC_SPAN_TOLERANCE * normBefore;
  if (*independent) PetscCall(VecScale(vector, 1 / normAfter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCreateSpan(MPI_Comm comm, PetscInt count, Vec vectors[], MatNullSpace *span)
{
  PetscInt kept = 0; /* the basis grows at the front of the array */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    Vec  vector      = vectors[i];
    bool independent = false;

    PetscCall(OrthonormalizeVector(kept, vectors, vector, &independent));
    if (independent) vectors[kept++] = vector;
    else PetscCall(VecDestroy(&vector));
  }
  *span = NULL;
  if (kept > 0) PetscCall(MatNullSpaceCreate(comm, PETSC_FALSE, kept, vectors, span));
  for (PetscInt i = 0; i < kept; i++) PetscCall(VecDestroy(&vectors[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacMapNullSpace(Mat fine, MatNullSpace space, SumFacMapFn *map, void *ctx, Mat coarse, MatNullSpace *image)
{
  PetscBool  hasConstant;
  PetscInt   given, count = 0;
  const Vec *vectors;
  Vec       *images;

  PetscFunctionBegin;
  *image = NULL;
  if (!space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(space, &hasConstant, &given, &vectors));
  PetscCall(PetscMalloc1(given + 1, &images));
  if (hasConstant) {
    Vec ones;

    PetscCall(MatCreateVecs(fine, &ones, NULL));
    PetscCall(VecSet(ones, 1));
    PetscCall(MatCreateVecs(coarse, &images[count], NULL));
    PetscCall(map(ctx, ones, images[count]));
    PetscCall(VecDestroy(&ones));
    count++;
  }
  for (PetscInt i = 0; i < given; i++) {
    PetscCall(MatCreateVecs(coarse, &images[count], NULL));
    PetscCall(map(ctx, vectors[i], images[count]));
    count++;
  }
  PetscCall(SumFacCreateSpan(PetscObjectComm((PetscObject)coarse), count, images, image));
  PetscCall(PetscFree(images));
  PetscFunctionReturn(PETSC_SUCCESS);
}
