static const char help[] = "Heat conduction, M u' + A u = b, in the box (-1, 1)^d with implicit time steps.\n"
                           "  heat -dm_refine 3 -dm_hexforest_degree 4 -ts_type cn -ts_max_time 0.2\n\n";

#include <petscsumfac.h>
#include <petscts.h>

typedef struct {
  DM        dm;
  Mat       mass, stiffness;
  Vec       load;
  PetscReal shift; /* of the Jacobian as it stands */
} Heat;

/* The slowest mode decays on top of a steady gradient, so the boundary values do not change. */
static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *time)
{
  *value = PetscExpReal(-(PetscReal)dim * PetscSqr(PETSC_PI / 2) * *(PetscReal *)time);
  for (PetscInt d = 0; d < dim; d++) *value *= PetscCosReal(PETSC_PI / 2 * x[d]);
  *value += 1 + x[0];
  return 0;
}

static PetscErrorCode Residual(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal time, Vec u, Vec rate, Vec f, void *ctx)
{
  Heat *heat = ctx;

  PetscFunctionBeginUser;
  PetscCall(MatMult(heat->stiffness, u, f));
  PetscCall(MatMultAdd(heat->mass, rate, f, f));
  PetscCall(VecAXPY(f, -1, heat->load));
  PetscFunctionReturn(0);
}

/* A + shift M as one operator. While the step stays the same, so do the matrix and its multigrid. */
static PetscErrorCode Jacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal time, PETSC_UNUSED Vec u, PETSC_UNUSED Vec rate, PetscReal shift,
                               PETSC_UNUSED Mat J, Mat P, void *ctx)
{
  Heat *heat = ctx;

  PetscFunctionBeginUser;
  if (shift != heat->shift) PetscCall(DMHexForestComputeOperator(heat->dm, shift, P));
  heat->shift = shift;
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateStepper(Heat *heat, TS *ts)
{
  KSP ksp;
  PC  pc;
  Mat J;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(heat->dm, &J));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetProblemType(*ts, TS_LINEAR));
  PetscCall(TSSetIFunction(*ts, NULL, Residual, heat));
  PetscCall(TSSetIJacobian(*ts, J, J, Jacobian, heat));
  PetscCall(MatDestroy(&J));
  PetscCall(TSSetType(*ts, TSCN));
  PetscCall(TSSetTimeStep(*ts, 0.01));
  PetscCall(TSSetMaxTime(*ts, 0.2));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSGetKSP(*ts, &ksp));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Heat      heat = {0};
  PetscReal time = 0, error;
  PetscInt  steps, iterations;
  TS        ts;
  Vec       u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SumFacInitializePackage());
  PetscCall(DMCreate(PETSC_COMM_WORLD, &heat.dm));
  PetscCall(DMSetType(heat.dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(heat.dm));
  PetscCall(DMHexForestSetDirichlet(heat.dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Exact, &time));
  PetscCall(DMCreateMatrix(heat.dm, &heat.stiffness));
  PetscCall(DMCreateMassMatrix(heat.dm, heat.dm, &heat.mass));
  PetscCall(DMCreateGlobalVector(heat.dm, &u));
  PetscCall(VecDuplicate(u, &heat.load));
  PetscCall(DMHexForestComputeLoad(heat.dm, heat.load));
  PetscCall(DMHexForestInterpolate(heat.dm, Exact, &time, u));

  PetscCall(CreateStepper(&heat, &ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetSolveTime(ts, &time));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetKSPIterations(ts, &iterations));
  PetscCall(DMHexForestComputeL2Error(heat.dm, Exact, &time, u, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time %g, steps %" PetscInt_FMT ", iterations %" PetscInt_FMT ", L2 error %.2e\n", (double)time, steps,
                        iterations, (double)error));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&heat.load));
  PetscCall(MatDestroy(&heat.mass));
  PetscCall(MatDestroy(&heat.stiffness));
  PetscCall(DMDestroy(&heat.dm));
  PetscCall(PetscFinalize());
  return 0;
}
