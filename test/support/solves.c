/* Small systems on a forest or a DMPlex, and the check of a true residual. */
#include "solves.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

/* NOLINTBEGIN(misc-unused-parameters) */
static void WindSource(POINT, const PetscReal x[], CONSTANTS, PetscScalar f0[])
{
  f0[0] = 20 + constants[0] * u_x[0];
}

static void WindFlux(POINT, const PetscReal x[], CONSTANTS, PetscScalar f1[])
{
  for (PetscInt d = 0; d < dim; d++) f1[d] = u_x[d];
}

static void WindAdvection(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g1[])
{
  g1[0] = constants[0];
}

static void WindDiffusion(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g3[])
{
  for (PetscInt d = 0; d < dim; d++) g3[d * dim + d] = 1;
}
/* NOLINTEND(misc-unused-parameters) */

PetscErrorCode CreateWindProblem(double wind, bool clamped, DM *dm)
{
  PetscDS ds;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, dm));
  PetscCall(AddField(*dm, NULL, 1, NULL));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetDS(*dm, &ds));
  PetscCall(PetscDSSetConstants(ds, 1, &wind));
  PetscCall(PetscDSSetResidual(ds, 0, WindSource, WindFlux));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, NULL, WindAdvection, NULL, WindDiffusion));
  if (clamped) PetscCall(Clamp(*dm, 0, 0, NULL));
  PetscCall(DMSNESSetFunctionLocal(*dm, DMPlexSNESComputeResidualFEM, NULL));
  PetscCall(DMSNESSetJacobianLocal(*dm, DMPlexSNESComputeJacobianFEM, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeJacobian(DM dm, Mat A)
{
  SNES snes;
  Vec  u;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESSetJacobian(snes, A, A, NULL, NULL));
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESComputeJacobian(snes, u, A, A));
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateSystem(Mat *A)
{
  PetscReal wind = 0;
  PetscBool plex, insulated;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-wind", &wind, &plex));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-insulated", &insulated));
  if (plex) PetscCall(CreateWindProblem(wind, !insulated, &dm));
  else PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  if (!plex && !insulated) PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  PetscCall(DMCreateMatrix(dm, A));
  if (plex) PetscCall(ComputeJacobian(dm, *A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateMatrixSolver(Mat A, KSP *ksp)
{
  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetTolerances(*ksp, 1e-12, 0, PETSC_DEFAULT, 200));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckTrueResidual(KSP ksp, bool transpose, PetscInt iterations, const char what[])
{
  PetscErrorCode (*const multiply)(Mat, Vec, Vec) = transpose ? MatMultTranspose : MatMult;
  KSPConvergedReason reason;
  PetscReal          residual;
  PetscInt           taken;
  Mat                A;
  Vec                x, b, product;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(SetRandom(x, 7));
  PetscCall(multiply(A, x, b));
  if (transpose) PetscCall(KSPSolveTranspose(ksp, b, x));
  else PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &taken));
  PetscCall(multiply(A, x, product));
  PetscCall(RelativeDistance(product, b, &residual));
  PetscCall(Check(reason > 0 && residual < 1e-10 && taken <= iterations, "%s%s: %s after %" PetscInt_FMT " iterations, true residual %.1e", what,
                  transpose ? ", transposed" : "", KSPConvergedReasons[reason], taken, residual));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
