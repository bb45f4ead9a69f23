/* DMForestTransferVec() conserves the integral of a discontinuous field on distorted and curved cells. ranks: 1 3 */
#include "support/meshes.h"

/* The load of a unit source holds the integral of each basis function. */
static PetscErrorCode Integrate(DM dm, Vec x, PetscScalar *integral)
{
  Vec weights;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetSource(dm, 1, NULL, NULL));
  PetscCall(VecDuplicate(x, &weights));
  PetscCall(DMHexForestComputeLoad(dm, weights));
  PetscCall(VecDot(weights, x, integral));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConserved(DM from, Vec x, DM to, const char what[], Vec *y)
{
  PetscScalar before, after;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(to, y));
  PetscCall(DMForestTransferVec(from, x, to, *y, PETSC_TRUE, 0));
  PetscCall(Integrate(from, x, &before));
  PetscCall(Integrate(to, *y, &after));
  PetscCall(Check(fabs(after / before - 1) < 1e-12, "%s changes the integral by %.1e", what, after / before - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rough(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = exp(2 * sin(9 * x[0] + 5 * x[1] * x[dim - 1]));
  return PETSC_SUCCESS;
}

/* The two finer forests are each finer than the other in places. */
static PetscErrorCode CheckTransfers(const char method[], int dim, int degree, bool shell)
{
  PetscReal distance;
  DM        coarse, fine, other;
  Vec       x, y, z, back;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s -dm_hexforest_dim %d -dm_hexforest_degree %d %s", method, dim, degree, shell ? "-dm_hexforest_shape shell" : ""));
  if (shell) PetscCall(CreateForest(PETSC_COMM_WORLD, &coarse));
  else PetscCall(CreateRandomForest(PETSC_COMM_WORLD, degree, true, 0, &coarse));
  PetscCall(DMSetUp(coarse));
  PetscCall(DMClone(coarse, &fine));
  PetscCall(DMClone(coarse, &other));
  for (int round = 0; round < 2; round++) PetscCall(RefineRandomly(&fine, round, 0.1));
  PetscCall(RefineRandomly(&other, 7, 0.6));

  PetscCall(DMCreateGlobalVector(fine, &x));
  PetscCall(DMHexForestInterpolate(fine, Rough, NULL, x));
  PetscCall(CheckConserved(fine, x, other, "refining here and coarsening there", &y));
  PetscCall(VecDestroy(&y));
  PetscCall(CheckConserved(fine, x, coarse, "coarsening", &y));
  PetscCall(CheckConserved(coarse, y, fine, "refining", &z));
  PetscCall(CheckConserved(fine, z, coarse, "coarsening again", &back));
  PetscCall(RelativeDistance(back, y, &distance));
  PetscCall(Check(distance < 1e-12, "coarsening undoes refining to %.1e", distance));

  PetscCall(VecDestroy(&back));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&other));
  PetscCall(DMDestroy(&fine));
  PetscCall(DMDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  static const char *const discontinuous[] = {"-mat_type sumfacsip", "-mat_type sumfachdgmixed",
                                              "-mat_type sumfachdgmixed -dm_hexforest_hdg_space p"};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(discontinuous); i++)
    for (int shell = 0; shell < 2; shell++) {
      PetscCall(CheckTransfers(discontinuous[i], 2, 1, shell));
      PetscCall(CheckTransfers(discontinuous[i], 2, 4, shell));
      PetscCall(CheckTransfers(discontinuous[i], 3, 1, shell));
      PetscCall(CheckTransfers(discontinuous[i], 3, 2, shell));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
