static const char help[] =
  "Heat conduction, M u' + A u = b(t), in the box (-1, 1)^d with implicit time steps and wall temperatures that change.\n"
  "  heat -dm_refine 3 -dm_hexforest_degree 4 -ts_type cn -ts_max_time 0.2 -save heat.bin -ts_monitor_solution_vtk u-%03d.vtu\n"
  "  heat -restart heat.bin -ts_max_time 0.4\n\n";

#include <petscsumfac.h>
#include <petscts.h>

typedef struct {
  DM            dm;
  Mat           mass, stiffness;
  Vec           load;
  PetscReal     time;     /* of the load as it stands */
  PetscReal     shift;    /* of the Jacobian as it stands */
  PetscObjectId jacobian; /* which matrix that is: TSARKIMEX takes a new one from the DM after its first step */
} Heat;

/* The solution decays at this rate. */
static PetscReal Decay(PetscInt dim)
{
  return (PetscReal)dim * PetscSqr(PETSC_PI / 2);
}

/* A wave whose zeros lie off the walls, so that the boundary values change in time. */
static PetscReal Wave(PetscInt dim, const PetscReal x[], PetscReal time)
{
  PetscReal wave = PetscExpReal(-Decay(dim) * time);

  for (PetscInt d = 0; d < dim; d++) wave *= PetscCosReal(PETSC_PI / 2 * x[d] + 0.3);
  return wave;
}

static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *time)
{
  *value = 1 + x[0] + Wave(dim, x, *(PetscReal *)time);
  return 0;
}

static PetscErrorCode ExactRate(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *time)
{
  *value = -Decay(dim) * Wave(dim, x, *(PetscReal *)time);
  return 0;
}

/* The load holds the Dirichlet values and their rate at the given time. */
static PetscErrorCode Residual(PETSC_UNUSED TS ts, PetscReal time, Vec u, Vec rate, Vec f, void *ctx)
{
  Heat *heat = ctx;

  PetscFunctionBeginUser;
  if (time != heat->time) {
    heat->time = time;
    PetscCall(DMHexForestComputeLoad(heat->dm, heat->load));
  }
  PetscCall(MatMult(heat->stiffness, u, f));
  PetscCall(MatMultAdd(heat->mass, rate, f, f));
  PetscCall(VecAXPY(f, -1, heat->load));
  PetscFunctionReturn(0);
}

/* A + shift M as one operator. While the step stays the same, so do the matrix and its multigrid. */
static PetscErrorCode Jacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal time, PETSC_UNUSED Vec u, PETSC_UNUSED Vec rate, PetscReal shift,
                               PETSC_UNUSED Mat J, Mat P, void *ctx)
{
  Heat         *heat = ctx;
  PetscObjectId jacobian;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectGetId((PetscObject)P, &jacobian));
  if (shift != heat->shift || jacobian != heat->jacobian) PetscCall(DMHexForestComputeOperator(heat->dm, shift, P));
  heat->shift    = shift;
  heat->jacobian = jacobian;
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
  PetscCall(TSSetDM(*ts, heat->dm));
  PetscCall(TSSetProblemType(*ts, TS_LINEAR));
  PetscCall(TSSetEquationType(*ts, TS_EQ_IMPLICIT)); /* or TSARKIMEX would take the mass matrix for the identity */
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

/* The forest keeps the step and the time for the next run. */
static PetscErrorCode Save(const char filename[], DM dm, PetscInt step, PetscReal time, Vec u)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(DMSetOutputSequenceNumber(dm, step, time));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, filename, FILE_MODE_WRITE, &viewer));
  PetscCall(DMView(dm, viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  char        save[PETSC_MAX_PATH_LEN] = "", restart[PETSC_MAX_PATH_LEN] = "";
  Heat        heat       = {0};
  PetscViewer checkpoint = NULL;
  PetscReal   error;
  PetscInt    steps = 0, iterations;
  TS          ts;
  Vec         u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SumFacInitializePackage());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Heat conduction", NULL);
  PetscCall(PetscOptionsString("-save", "Write a checkpoint at the end", NULL, save, save, sizeof(save), NULL));
  PetscCall(PetscOptionsString("-restart", "Go on from a checkpoint", NULL, restart, restart, sizeof(restart), NULL));
  PetscOptionsEnd();
  PetscCall(DMCreate(PETSC_COMM_WORLD, &heat.dm));
  PetscCall(DMSetType(heat.dm, DMHEXFOREST));
  if (restart[0]) {
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, restart, FILE_MODE_READ, &checkpoint));
    PetscCall(DMLoad(heat.dm, checkpoint));
    PetscCall(DMGetOutputSequenceNumber(heat.dm, &steps, &heat.time));
  }
  PetscCall(DMSetFromOptions(heat.dm));
  PetscCall(DMHexForestSetDirichlet(heat.dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Exact, &heat.time));
  PetscCall(DMHexForestSetDirichletRate(heat.dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, ExactRate, &heat.time));
  PetscCall(DMCreateMatrix(heat.dm, &heat.stiffness));
  PetscCall(DMCreateMassMatrix(heat.dm, heat.dm, &heat.mass));
  PetscCall(DMCreateGlobalVector(heat.dm, &u));
  PetscCall(VecDuplicate(u, &heat.load));
  PetscCall(DMHexForestComputeLoad(heat.dm, heat.load));
  if (checkpoint) PetscCall(VecLoad(u, checkpoint));
  else PetscCall(DMHexForestInterpolate(heat.dm, Exact, &heat.time, u));
  PetscCall(PetscViewerDestroy(&checkpoint));

  PetscCall(CreateStepper(&heat, &ts));
  PetscCall(TSSetStepNumber(ts, steps));
  PetscCall(TSSetTime(ts, heat.time));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetSolveTime(ts, &heat.time));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetKSPIterations(ts, &iterations));
  PetscCall(DMHexForestComputeL2Error(heat.dm, Exact, &heat.time, u, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time %g, steps %" PetscInt_FMT ", iterations %" PetscInt_FMT ", L2 error %.2e\n", (double)heat.time, steps,
                        iterations, (double)error));
  if (save[0]) PetscCall(Save(save, heat.dm, steps, heat.time, u));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&heat.load));
  PetscCall(MatDestroy(&heat.mass));
  PetscCall(MatDestroy(&heat.stiffness));
  PetscCall(DMDestroy(&heat.dm));
  PetscCall(PetscFinalize());
  return 0;
}
