/* A linear elastic solid on a DMPlex, for the tests that include this once. */
#pragma once

#include "solves.h"

#define PLEX "-dm_plex_simplex 0 -petscpartitioner_type simple -dm_mat_type sumfac -pc_type chebgmg -ksp_type cg -ksp_norm_type unpreconditioned "

/* The stress is lambda div u + grad u + transposed * grad u^T. With `transposed` at 0 and no lambda, that is the vector Laplacian. */
enum {
  LAMBDA,
  TRANSPOSED,
  WEIGHT,
  REACTION,
  PARAMETERS
};

/* PETSc's numbers for the sides of a box. */
enum {
  LEFT_2D  = 4,
  RIGHT_2D = 2,
  LEFT_3D  = 6
};

static const double lambda = 1.5;

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

static void Weight(POINT, const PetscReal x[], CONSTANTS, PetscScalar f0[])
{
  f0[dim - 1] = constants[WEIGHT];
}

static void Stress(POINT, const PetscReal x[], CONSTANTS, PetscScalar f1[])
{
  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) {
      f1[i * dim + j] += u_x[i * dim + j] + constants[TRANSPOSED] * u_x[j * dim + i];
      f1[i * dim + i] += constants[LAMBDA] * u_x[j * dim + j];
    }
}

static void Stiffness(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g3[])
{
  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) {
      g3[((i * dim + i) * dim + j) * dim + j] += 1;
      g3[((i * dim + j) * dim + j) * dim + i] += constants[TRANSPOSED];
      g3[((i * dim + j) * dim + i) * dim + j] += constants[LAMBDA];
    }
}
/* NOLINTEND(misc-unused-parameters) */

/* A solid on the mesh of the options in use, without boundary conditions. */
static PetscErrorCode CreateSolid(bool laplacian, double weight, DM *dm)
{
  PetscScalar constants[PARAMETERS] = {[LAMBDA] = laplacian ? 0 : lambda, [TRANSPOSED] = !laplacian, [WEIGHT] = weight};
  PetscDS     ds;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, dm));
  PetscCall(AddField(*dm, NULL, DimensionOf(*dm), NULL));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetDS(*dm, &ds));
  PetscCall(PetscDSSetConstants(ds, PARAMETERS, constants));
  PetscCall(PetscDSSetResidual(ds, 0, Weight, Stress));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, NULL, NULL, NULL, Stiffness));
  PetscCall(DMSNESSetBoundaryLocal(*dm, DMPlexSNESComputeBoundaryFEM, NULL));
  PetscCall(DMSNESSetFunctionLocal(*dm, DMPlexSNESComputeResidualFEM, NULL));
  PetscCall(DMSNESSetJacobianLocal(*dm, DMPlexSNESComputeJacobianFEM, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix, and minus the load unless `load` is NULL. */
static PetscErrorCode Linearize(DM dm, Mat *A, Vec *load)
{
  SNES snes;
  Vec  u;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESSetJacobian(snes, *A, *A, NULL, NULL));
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESComputeJacobian(snes, u, *A, *A));
  if (load) {
    PetscCall(VecDuplicate(u, load));
    PetscCall(SNESComputeFunction(snes, u, *load));
  }
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
