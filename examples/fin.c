static const char help[] =
  "A pin fin that stands on a hot wall and is cooled by air: its efficiency, and the heat through each of its faces.\n"
  "  gmsh -3 -order 4 examples/fin.geo -o fin.msh\n"
  "  fin -dm_hexforest_filename fin.msh -dm_hexforest_degree 3 -dm_refine 1 -solution_view vtk:fin.vtu\n"
  "With -dm_refine 3 it has two million unknowns. With -fin_grade G, its tip conducts (1 + G)^2 times as well as its base.\n\n";

#include <petscsumfac.h>

static const PetscReal radius = 0.0025, length = 0.05;             /* m, as in fin.geo */
static const PetscReal baseConductivity = 200;                     /* W / (m K) */
static const PetscReal transfer         = 100;                     /* to the air, W / (m^2 K) */
static const PetscReal wallTemperature = 100, airTemperature = 20; /* degrees Celsius */

static PetscErrorCode Conductivity(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *grade)
{
  *value = baseConductivity * PetscSqr(1 + *(PetscReal *)grade * x[2] / length);
  return 0;
}

/* Fin theory takes each cross-section to have one temperature. With a grade, its equation is Euler's, which powers of 1 + G z / L solve. */
static PetscReal TextbookEfficiency(PetscReal grade)
{
  const PetscReal mL = length * PetscSqrtReal(2 * transfer / (baseConductivity * radius));
  PetscReal       power, ratio;

  if (grade == 0) return PetscTanhReal(mL) / mL;
  power = PetscSqrtReal(0.25 + PetscSqr(mL / grade));
  ratio = PetscTanhReal(power * log1p(grade));
  return ratio / (grade * (power - ratio / 2));
}

static PetscErrorCode Solve(DM dm, Vec u)
{
  KSP      ksp;
  PC       pc;
  Vec      b;
  PetscInt unknowns, iterations;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecGetSize(u, &unknowns));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "unknowns %" PetscInt_FMT ", iterations %" PetscInt_FMT "\n", unknowns, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  /* The heat that the fin would pass on if all of it were as hot as the wall. */
  const PetscReal ideal = transfer * 2 * PETSC_PI * radius * length * (wallTemperature - airTemperature);
  PetscReal       grade = 0;
  PetscInt        base, side, tip;
  PetscScalar     throughBase, throughSide, throughTip;
  DM              dm;
  Vec             u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SumFacInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-fin_grade", &grade, NULL));
  PetscCheck(grade > -1, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-fin_grade must be above -1, or the conductivity vanishes");
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMHexForestGetBoundaryId(dm, "base", &base));
  PetscCall(DMHexForestGetBoundaryId(dm, "side", &side));
  PetscCall(DMHexForestGetBoundaryId(dm, "tip", &tip));
  PetscCall(DMHexForestSetDiffusion(dm, 0, Conductivity, &grade));
  PetscCall(DMHexForestSetDirichlet(dm, base, wallTemperature, NULL, NULL));
  PetscCall(DMHexForestSetRobin(dm, side, transfer, NULL, transfer * airTemperature, NULL, NULL)); /* the tip is insulated */
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "temperature"));
  PetscCall(Solve(dm, u));

  PetscCall(DMHexForestComputeBoundaryFlux(dm, base, u, &throughBase));
  PetscCall(DMHexForestComputeBoundaryFlux(dm, side, u, &throughSide));
  PetscCall(DMHexForestComputeBoundaryFlux(dm, tip, u, &throughTip));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "heat that enters, in W: base %.6f, side %.6f, tip %.6f, imbalance %.1e\n", throughBase, throughSide,
                        throughTip, PetscAbsScalar(throughBase + throughSide + throughTip)));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "efficiency %.6f, textbook %.6f\n", throughBase / ideal, TextbookEfficiency(grade)));
  PetscCall(VecViewFromOptions(u, NULL, "-solution_view"));

  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
