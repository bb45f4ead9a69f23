/* Materials, and the comparison of a DM's matrices with the reference. */
#include "reference.h"

const char *const materialNames[] = {"plain", "constant", "tensor", "varying", "varying tensor"};

static PetscErrorCode Smooth(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar *value, void *ctx)
{
  (void)ctx;
  *value = 2 + PetscSinReal(x[0] + 2 * x[1] - x[dim - 1] / 2) + 0.25 * (PetscReal)label;
  return PETSC_SUCCESS;
}

static PetscErrorCode SmoothTensor(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *ctx)
{
  (void)label, (void)ctx;
  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) value[i * dim + j] = (i == j ? 2 + (PetscReal)i : 0) + PetscCosReal(x[i] + x[j]) / 2;
  return PETSC_SUCCESS;
}

PetscErrorCode SetMaterial(DM dm, Material material)
{
  PetscScalar tensor[9];

  PetscFunctionBeginUser;
  PetscCall(SmoothTensor(DimensionOf(dm), (PetscReal[]){0.1, 0.7, 1.3}, 0, tensor, NULL));
  if (material == MATERIAL_TENSOR || material == MATERIAL_VARYING_TENSOR)
    PetscCall(DMHexForestSetDiffusionTensor(dm, tensor, material == MATERIAL_TENSOR ? NULL : SmoothTensor, NULL));
  else PetscCall(DMHexForestSetDiffusion(dm, material == MATERIAL_PLAIN ? 1 : 2.5, material == MATERIAL_VARYING ? Smooth : NULL, NULL));
  PetscCall(DMHexForestSetReaction(dm, material == MATERIAL_PLAIN ? 0 : 7, material >= MATERIAL_VARYING ? Smooth : NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `wanted` is the product with x, then the diagonal. */
static PetscErrorCode Compare(DM dm, Vec x, const Vec wanted[2], PetscReal worst[3])
{
  PetscScalar forward, backward;
  PetscReal   distance[3], norm[2];
  Vec         got;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(VecDuplicate(x, &got));
  PetscCall(MatMult(A, x, got));
  PetscCall(RelativeDistance(got, wanted[0], &distance[0]));
  PetscCall(VecDot(got, wanted[1], &forward));
  PetscCall(VecNorm(got, NORM_2, &norm[0]));
  PetscCall(VecNorm(wanted[1], NORM_2, &norm[1]));
  PetscCall(MatMult(A, wanted[1], got));
  PetscCall(VecDot(got, x, &backward));
  distance[2] = forward == backward ? 0 : PetscAbsReal(forward - backward) / (norm[0] * norm[1]);
  PetscCall(MatGetDiagonal(A, got));
  PetscCall(RelativeDistance(got, wanted[1], &distance[1]));
  for (int i = 0; i < 3; i++) worst[i] = PetscMax(worst[i], distance[i]);
  PetscCall(VecDestroy(&got));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckAgainstReference(DM dm, MatType assembled, const char what[])
{
  PetscReal worst[3] = {0};
  Vec       x, wanted[2];
  char      matrixFree[64];

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &x));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(x, &wanted[i]));
  PetscCall(SetRandom(x, 1));
  PetscCall(ReferenceApply(dm, x, wanted[0], wanted[1]));
  for (const char *const *isa = AvailableISAs(); *isa; isa++) {
    PetscCall(PetscOptionsSetValue(NULL, "-sumfac_isa", *isa));
    PetscCall(Compare(dm, x, wanted, worst));
  }
  PetscCall(PetscOptionsClearValue(NULL, "-sumfac_isa"));
  if (assembled) {
    MatType type;

    PetscCall(DMGetMatType(dm, &type));
    PetscCall(PetscStrncpy(matrixFree, type, sizeof(matrixFree)));
    PetscCall(DMSetMatType(dm, assembled));
    PetscCall(Compare(dm, x, wanted, worst));
    PetscCall(DMSetMatType(dm, matrixFree));
  }
  PetscCall(Check(worst[0] < 1e-12 && worst[1] < 1e-12 && worst[2] < 1e-12, "%s: product off by %.1e, diagonal by %.1e, symmetry by %.1e", what,
                  worst[0], worst[1], worst[2]));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&wanted[i]));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
