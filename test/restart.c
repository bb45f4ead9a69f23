/* ranks: 5. An adaptive heat run, saved on 3 ranks and continued on 1 and on 5, ends where the unbroken run does. */
#include "support/checkpoints.h"
#include "support/meshes.h"

enum {
  STEPS  = 4,
  SAVED  = 2,  /* the checkpoint is written after so many */
  SIDE   = 20, /* of the grid of probes */
  PROBES = SIDE * SIDE
};

static const double timeStep = 0.05, solverTolerance = 1e-10;

/* A hot spot that crosses the plate. */
static PetscErrorCode Torch(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], void *time)
{
  *value = 100 * exp(-30 * (PetscSqr(x[0] - 0.3 - 6 * *(double *)time) + PetscSqr(x[1] - 0.4)));
  return PETSC_SUCCESS;
}

static PetscErrorCode WallTemperature(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[],
                                      PETSC_UNUSED void *ctx)
{
  *value = x[1] * x[1];
  return PETSC_SUCCESS;
}

/* Backward Euler: (A + M / dt) u = b + M u / dt. */
static PetscErrorCode TakeStep(DM dm, Vec u)
{
  Mat A, M;
  Vec b;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMHexForestComputeOperator(dm, 1 / timeStep, A));
  PetscCall(DMCreateMassMatrix(dm, dm, &M));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(VecScale(u, 1 / timeStep));
  PetscCall(MatMultAdd(M, u, b, b));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)dm), &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(KSPSetTolerances(ksp, solverTolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowTorch(DM *dm, Vec *u)
{
  DMLabel label;
  DM      adapted;
  Vec     indicator, next;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestComputeIndicator(*dm, *u, &indicator));
  PetscCall(DMHexForestMarkFractions(*dm, indicator, 0.15, 0.4, &label));
  PetscCall(DMAdaptLabel(*dm, label, &adapted));
  PetscCall(DMCreateGlobalVector(adapted, &next));
  PetscCall(DMForestTransferVec(*dm, *u, adapted, next, PETSC_TRUE, 0));
  PetscCall(DMLabelDestroy(&label));
  PetscCall(VecDestroy(&indicator));
  PetscCall(VecDestroy(u));
  PetscCall(DMDestroy(dm));
  *dm = adapted;
  *u  = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt unknowns;
  double   probed[PROBES];
} End;

static PetscErrorCode ProbeEnd(DM dm, Vec u, End *end)
{
  double x[SIDE][SIDE][2];

  PetscFunctionBeginUser;
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++) {
      x[i][j][0] = 2 * (i + 0.4) / SIDE;
      x[i][j][1] = (j + 0.4) / SIDE;
    }
  PetscCall(DMHexForestEvaluate(dm, u, PROBES, x[0][0], end->probed, NULL, NULL));
  PetscCall(VecGetSize(u, &end->unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The run from the start also writes the file. */
static PetscErrorCode RunHeat(MPI_Comm comm, const char file[], bool restarts, End *end)
{
  PetscInt first = 0;
  double   time  = 0;
  DM       dm;
  Vec      u = NULL;

  PetscFunctionBeginUser;
  if (restarts) {
    PetscCall(LoadCheckpoint(comm, file, &dm, &u));
    PetscCall(DMGetOutputSequenceNumber(dm, &first, &time));
  } else PetscCall(CreateForest(comm, &dm));
  PetscCall(DMHexForestSetSource(dm, 0, Torch, &time));
  PetscCall(DMHexForestSetDirichlet(dm, 7, 0, WallTemperature, NULL));
  if (!u) PetscCall(DMCreateGlobalVector(dm, &u));
  for (PetscInt step = first + 1; step <= STEPS; step++) {
    time += timeStep;
    PetscCall(TakeStep(dm, u));
    PetscCall(FollowTorch(&dm, &u));
    PetscCall(DMSetOutputSequenceNumber(dm, step, time));
    if (step == SAVED) PetscCall(SaveCheckpoint(file, dm, u));
  }
  PetscCall(ProbeEnd(dm, u, end));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunOnRanks(PetscMPIInt ranks, const char file[], bool restarts, End *end)
{
  MPI_Comm comm;

  PetscFunctionBeginUser;
  PetscCall(SplitRanks(ranks, &comm));
  if (comm != MPI_COMM_NULL) PetscCall(RunHeat(comm, file, restarts, end));
  PetscCall(FreeRanks(&comm));
  PetscCallMPI(MPI_Bcast(end, sizeof(*end), MPI_BYTE, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const char *const types[] = {MATSUMFAC, MATSUMFACSIP};
  const char       *file;

  PetscFunctionBeginUser;
  PetscCall(CreateScratch(&file));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    End unbroken, continued;

    PetscCall(UseOptions("-dm_hexforest_filename test/data/plate.msh -dm_refine 2 -dm_hexforest_degree 3 -mat_type %s", types[t]));
    PetscCall(RunOnRanks(3, file, false, &unbroken));
    PetscCall(UseOptions(" "));
    for (PetscMPIInt ranks = 1; ranks <= 5; ranks += 4) {
      double largest = 0, difference = 0;

      PetscCall(RunOnRanks(ranks, file, true, &continued));
      for (int p = 0; p < PROBES; p++) {
        largest    = fmax(largest, fabs(unbroken.probed[p]));
        difference = fmax(difference, fabs(continued.probed[p] - unbroken.probed[p]));
      }
      PetscCall(Check(continued.unknowns == unbroken.unknowns && largest > 1 && difference < (STEPS - SAVED) * solverTolerance * largest,
                      "%s on %d ranks ends with the same %" PetscInt_FMT " unknowns, off by %g", types[t], ranks, continued.unknowns,
                      difference / largest));
    }
  }
  PetscCall(RemoveScratch());
  PetscFunctionReturn(PETSC_SUCCESS);
}
