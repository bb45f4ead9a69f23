/* Finds the null spaces that a PC has to follow, and maps them to coarse levels. */
#include "pc/nullspace.h"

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

PetscErrorCode SumFacStampNullSpaces(PC pc, SumFacNullSpaceStamp *stamp, PetscBool *changed)
{
  SumFacNullSpaces spaces;
  PetscBool        reused;

  PetscFunctionBegin;
  PetscCall(PCGetReusePreconditioner(pc, &reused));
  PetscCall(SumFacGetNullSpaces(pc, &spaces));
  for (int i = 0; i < 3; i++) {
    const MatNullSpace space[] = {spaces.right, spaces.left, spaces.near};
    PetscObjectId      id      = 0;

    if (space[i]) PetscCall(PetscObjectGetId((PetscObject)space[i], &id));
    if (id != stamp->id[i] && !reused) *changed = PETSC_TRUE;
    if (*changed) stamp->id[i] = id;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacMapNullSpace(Mat fine, MatNullSpace space, SumFacMapFn *map, void *ctx, Mat coarse, MatNullSpace *image)
{
  PetscBool  constant;
  PetscInt   given, count = 0;
  const Vec *vectors;
  Vec        ones = NULL, *basis;

  PetscFunctionBegin;
  *image = NULL;
  if (!space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(space, &constant, &given, &vectors));
  PetscCall(PetscMalloc1(given + 1, &basis));
  if (constant) {
    PetscCall(MatCreateVecs(fine, &ones, NULL));
    PetscCall(VecSet(ones, 1));
  }
  for (PetscInt i = constant ? -1 : 0; i < given; i++) {
    PetscCall(MatCreateVecs(coarse, &basis[count], NULL));
    PetscCall(map(ctx, i < 0 ? ones : vectors[i], basis[count]));
    PetscCall(SumFacOrthonormalize(&count, basis));
  }
  if (count) PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)coarse), PETSC_FALSE, count, basis, image));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecDestroy(&basis[i]));
  PetscCall(VecDestroy(&ones));
  PetscCall(PetscFree(basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOrthonormalize(PetscInt *count, Vec basis[])
{
  const Vec last = basis[*count];
  PetscReal before, after;

  PetscFunctionBegin;
  PetscCall(VecNorm(last, NORM_2, &before));
  for (PetscInt i = 0; i < 2 * *count; i++) {
    PetscScalar overlap;

    PetscCall(VecDot(last, basis[i % *count], &overlap));
    PetscCall(VecAXPY(last, -overlap, basis[i % *count]));
  }
  PetscCall(VecNorm(last, NORM_2, &after));
  if (after > 1e-5 * before) PetscCall(VecScale(basis[(*count)++], 1 / after));
  else PetscCall(VecDestroy(&basis[*count]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
