/* PCHDGPAMG with rounded cell matrices: its cycle against the assembled one, and when it is chosen. ranks: 1 3 */
#include "support/meshes.h"

#define SMOOTHER "-pc_type hdgpamg -pc_hdgpamg_smoother_steps 3 -pc_hdgpamg_eig_range 0.1,1.1 -ksp_type cg -ksp_max_it 1"

/* Varies inside every cell, by a factor of up to exp(2 amplitude). */
static PetscErrorCode Waves(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *amplitude)
{
  *value = exp(*(double *)amplitude * sin(9 * x[0] + 7 * x[1]));
  return PETSC_SUCCESS;
}

/* One step of CG, which is a multiple of the cycle on a random vector. */
static PetscErrorCode TakeOneStep(double amplitude, double reaction, Vec *x, bool *rounded)
{
  char view[16384];
  Vec  b;
  KSP  ksp;
  Mat  A;
  DM   dm;

  PetscFunctionBeginUser;
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 3, true, 1, &dm));
  PetscCall(DMHexForestSetDiffusion(dm, 0, Waves, &amplitude));
  PetscCall(DMHexForestSetReaction(dm, reaction, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, NULL, NULL));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, x, &b));
  PetscCall(SetRandom(b, 1));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, *x));
  PetscCall(CaptureView((PetscObject)ksp, sizeof(view), view));
  *rounded = strstr(view, "rounded cell matrices") != NULL;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCycle(const char options[], double amplitude, double reaction, bool wantRounded)
{
  PetscReal distance;
  Vec       wanted, got;
  bool      rounded;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SMOOTHER " -mat_type sumfachdgaij %s", options));
  PetscCall(TakeOneStep(amplitude, reaction, &wanted, &rounded));
  PetscCall(UseOptions(SMOOTHER " -mat_type sumfachdg %s", options));
  PetscCall(TakeOneStep(amplitude, reaction, &got, &rounded));
  PetscCall(RelativeDistance(got, wanted, &distance));
  PetscCall(Check(rounded == wantRounded, "the cell matrices are %s", wantRounded ? "rounded" : "not rounded"));
  PetscCall(Check(distance < 1e-3, "amplitude %g, reaction %g: %.1e from the assembled cycle", amplitude, reaction, distance));
  PetscCall(VecDestroy(&wanted));
  PetscCall(VecDestroy(&got));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rough cells get more steps. With as many as other varying cells, the shell takes 51 iterations. */
static PetscErrorCode CheckShell(void)
{
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfachdg -pc_type hdgpamg -dm_hexforest_degree 4 -dm_refine 2"));
  PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_SHELL, &outcome));
  PetscCall(Check(outcome.iterations <= 24, "the shell takes %" PetscInt_FMT " iterations", outcome.iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckCycle("-dm_hexforest_dim 2 -dm_hexforest_degree 5", 2, 0, true));
  PetscCall(CheckCycle("-dm_hexforest_degree 1", 1, 3, true));
  PetscCall(CheckCycle("-dm_hexforest_degree 2", 2, 0, true));
  PetscCall(CheckCycle("-dm_hexforest_degree 2 -dm_hexforest_hdg_space p", 1, 0, true));
  PetscCall(CheckCycle("-dm_hexforest_dim 2 -dm_hexforest_degree 2 -pc_hdgpamg_precision single", 1, 0, false));
  PetscCall(CheckCycle("-dm_hexforest_dim 2 -dm_hexforest_degree 2 -pc_hdgpamg_precision double", 1, 0, false));
  PetscCall(CheckShell());
  PetscFunctionReturn(PETSC_SUCCESS);
}
