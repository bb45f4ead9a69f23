static const char help[] = "Adapts a mesh to a narrow peak. Each solve starts from the solution before.\n"
                           "  adaptive -dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 3 -steps 8 -solution_view vtk:peak.vtu\n\n";

#include <petscsumfac.h>

/* The solution; with a context, the source. */
static PetscErrorCode Peak(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  const PetscReal sharpness = 200;
  PetscReal       square    = 0;

  for (PetscInt d = 0; d < dim; d++) square += PetscSqr(x[d] - 0.3);
  *value = PetscExpReal(-sharpness * square) * (ctx ? 2 * sharpness * ((PetscReal)dim - 2 * sharpness * square) : 1);
  return 0;
}

static PetscErrorCode Solve(DM dm, Vec u)
{
  KSP       ksp;
  PC        pc;
  Vec       b;
  PetscInt  unknowns, iterations;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecGetSize(u, &unknowns));
  PetscCall(DMHexForestComputeL2Error(dm, Peak, NULL, u, &error));
  PetscCall(
    PetscPrintf(PETSC_COMM_WORLD, "unknowns %" PetscInt_FMT ", iterations %" PetscInt_FMT ", L2 error %.2e\n", unknowns, iterations, (double)error));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(0);
}

/* Replaces the forest and the solution. The new forest inherits the problem. */
static PetscErrorCode Adapt(DM *dm, Vec *u)
{
  Vec     indicator, carried;
  DMLabel label;
  DM      adapted;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestComputeIndicator(*dm, *u, &indicator));
  PetscCall(DMHexForestMarkFractions(*dm, indicator, 0.15, 0.1, &label));
  PetscCall(DMAdaptLabel(*dm, label, &adapted));
  PetscCall(DMLabelDestroy(&label));
  PetscCall(VecDestroy(&indicator));
  if (!adapted) PetscFunctionReturn(0); /* no cell has changed */
  PetscCall(DMCreateGlobalVector(adapted, &carried));
  PetscCall(DMForestTransferVec(*dm, *u, adapted, carried, PETSC_TRUE, 0));
  PetscCall(VecDestroy(u));
  PetscCall(DMDestroy(dm));
  *dm = adapted;
  *u  = carried;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt steps = 5;
  DM       dm;
  Vec      u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &steps, NULL));
  PetscCall(SumFacInitializePackage());
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMForestSetInitialRefinement(dm, 3));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMHexForestSetSource(dm, 0, Peak, "source"));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Peak, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(Solve(dm, u));
  for (PetscInt step = 0; step < steps; step++) {
    PetscCall(Adapt(&dm, &u));
    PetscCall(Solve(dm, u));
  }
  PetscCall(VecViewFromOptions(u, NULL, "-solution_view"));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
