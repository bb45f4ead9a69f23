/* Dirichlet values that change in time: with their rate, Crank-Nicolson finds a solution that is linear in time exactly. ranks: 1 3 */
#include "support/meshes.h"

/* u = (1 + t) (x^2 + y^2) */
static PetscErrorCode Rate(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = x[0] * x[0] + x[1] * x[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode Warming(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *time)
{
  *value = (1 + *(PetscReal *)time) * (x[0] * x[0] + x[1] * x[1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Heating(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *time)
{
  *value = x[0] * x[0] + x[1] * x[1] - 4 * (1 + *(PetscReal *)time);
  return PETSC_SUCCESS;
}

/* Each step is an implicit half step to its middle, and as far again along the same line. */
static PetscErrorCode StepAndCompare(DM dm, PetscReal *time, PetscReal *error)
{
  const PetscReal step = 0.1;
  Mat             mass, shifted;
  Vec             u, middle, b;
  KSP             ksp;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMassMatrix(dm, dm, &mass));
  PetscCall(MatScale(mass, 2 / step));
  PetscCall(DMCreateMatrix(dm, &shifted));
  PetscCall(DMHexForestComputeOperator(dm, 2 / step, shifted));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, shifted, shifted));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &middle));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestInterpolate(dm, Warming, time, u));
  for (int i = 0; i < 3; i++) {
    *time += step / 2;
    PetscCall(DMHexForestComputeLoad(dm, b));
    PetscCall(MatMultAdd(mass, u, b, b));
    PetscCall(KSPSolve(ksp, b, middle));
    PetscCall(VecAXPBY(u, 2, -1, middle));
    *time += step / 2;
  }
  PetscCall(DMHexForestComputeL2Error(dm, Warming, time, u, error));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&middle));
  PetscCall(VecDestroy(&u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&shifted));
  PetscCall(MatDestroy(&mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The box starts at the origin, where boundaries 1 and 3 are insulated. */
static PetscErrorCode CheckExactInTime(MatType type, int dim, bool continuous)
{
  PetscReal time = 0, error;
  DM        dm, clone;

  PetscFunctionBeginUser;
  PetscCall(
    UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree 2 -dm_refine 1 -dm_hexforest_box_lower %s -ksp_type cg -pc_type jacobi "
               "-ksp_rtol 1e-14",
               type, dim, dim == 2 ? "0,0" : "0,0,0"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetSource(dm, 0, Heating, &time));
  PetscCall(DMHexForestSetDirichletRate(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Rate, NULL));
  for (PetscInt id = 2; id <= 4; id += 2) PetscCall(DMHexForestSetDirichlet(dm, id, 0, Warming, &time));
  PetscCall(StepAndCompare(dm, &time, &error));
  PetscCall(Check(error < 1e-11, "a rate for all boundaries, set before their values: error %.1e", error));

  PetscCall(DMClone(dm, &clone));
  PetscCall(DMDestroy(&dm));
  PetscCall(RefineRandomly(&clone, 1, 0.3));
  PetscCall(StepAndCompare(clone, &time, &error));
  PetscCall(Check(error < 1e-11, "after cloning and adapting: error %.1e", error));

  PetscCall(DMHexForestSetDirichletRate(clone, 2, 0, NULL, NULL));
  PetscCall(StepAndCompare(clone, &time, &error));
  PetscCall(Check(continuous ? error > 1e-4 : error < 1e-11, "a later rate of zero matters to continuous elements alone: error %.1e", error));
  PetscCall(DMHexForestSetDirichletRate(clone, 2, 0, Rate, NULL));
  PetscCall(DMHexForestSetDirichlet(clone, 2, 0, Warming, &time));
  PetscCall(StepAndCompare(clone, &time, &error));
  PetscCall(Check(error < 1e-11, "new values leave the rate in place: error %.1e", error));
  PetscCall(DMDestroy(&clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(void)
{
  DM  dm;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, NULL, NULL));
  PetscCall(DMHexForestSetDirichletRate(dm, 2, 1, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &b));
  CheckRefused("Boundary 2 has no Dirichlet condition", DMHexForestComputeLoad(dm, b));
  PetscCall(DMHexForestSetNeumann(dm, 2, 0, NULL, NULL));
  PetscCall(DMHexForestComputeLoad(dm, b));
  CheckRefused("Boundary 3 has no Dirichlet condition", DMHexForestSetDirichletRate(dm, 3, 1, NULL, NULL));
  CheckRefused("no boundary with the id 9", DMHexForestSetDirichletRate(dm, 9, 1, NULL, NULL));
  CheckRefused("must be finite", DMHexForestSetDirichletRate(dm, 1, NAN, NULL, NULL));
  PetscCall(VecDestroy(&b));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++) {
    PetscCall(CheckExactInTime(MATSUMFAC, dim, true));
    PetscCall(CheckExactInTime(MATAIJ, dim, true));
    PetscCall(CheckExactInTime(MATSUMFACSIP, dim, false));
  }
  PetscCall(CheckExactInTime(MATSUMFACSIPAIJ, 2, false));
  PetscCall(CheckRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}
