static const char help[] = "Steady heat conduction in a part of two materials, meshed with Gmsh.\n"
                           "  gmsh -3 -order 3 examples/bend.geo -o bend.msh\n"
                           "  materials -dm_hexforest_filename bend.msh -dm_refine 2 -solution_view vtk:bend.vtu\n\n";

#include <petscsumfac.h>

static PetscErrorCode Conductivity(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PetscInt label, PetscScalar *value, void *copper)
{
  *value = label == *(PetscInt *)copper ? 400 : 50;
  return 0;
}

int main(int argc, char **argv)
{
  DM        dm;
  KSP       ksp;
  PC        pc;
  Vec       u, b;
  PetscInt  copper, hot, cold, iterations;
  PetscReal norm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SumFacInitializePackage());
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMHexForestGetCellLabel(dm, "copper", &copper));
  PetscCall(DMHexForestGetBoundaryId(dm, "hot end", &hot));
  PetscCall(DMHexForestGetBoundaryId(dm, "cold end", &cold));
  PetscCall(DMHexForestSetDiffusion(dm, 0, Conductivity, &copper));
  PetscCall(DMHexForestSetDirichlet(dm, hot, 100, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, cold, 10, NULL, NULL)); /* the other faces are insulated */
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "temperature"));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(DMHexForestComputeL2Error(dm, NULL, NULL, u, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "iterations %" PetscInt_FMT ", L2 norm of the temperature %.8g\n", iterations, (double)norm));
  PetscCall(VecViewFromOptions(u, NULL, "-solution_view"));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
