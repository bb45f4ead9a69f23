static const char help[] = "Solves -div grad u = f in the box (-1, 1)^d, without a matrix.\n";

#include <petscsumfac.h>

/* The solution; with a context, the source. */
static PetscErrorCode Sines(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  *value = ctx ? (PetscReal)dim * PETSC_PI * PETSC_PI : 1;
  for (PetscInt d = 0; d < dim; d++) *value *= PetscSinReal(PETSC_PI * x[d]);
  return 0;
}

int main(int argc, char **argv)
{
  DM        dm;
  KSP       ksp;
  PC        pc;
  Vec       u, b;
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SumFacInitializePackage());
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMHexForestSetSource(dm, 0, Sines, "source"));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(DMHexForestComputeL2Error(dm, Sines, NULL, u, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "L2 error %.2e\n", (double)error));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
