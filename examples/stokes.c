static const char help[] = "A heavy block of high viscosity sinks in a closed box of fluid. A plain PETSc program, which does not know Sumfac.\n"
                           "  stokes -dll_append build/lib/libsumfac.so -options_file share/petsc-options/stokes.opts \\\n"
                           "    -dm_plex_box_faces 64,64 -solution_view vtk:stokes.vtu\n\n";

#include <petscdmplex.h>
#include <petscds.h>
#include <petscsnes.h>

/* The arguments of PETSc's pointwise functions, of which each one needs only a few. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */
#define POINT \
  PetscInt dim, PetscInt Nf, PetscInt NfAux, const PetscInt uOff[], const PetscInt uOff_x[], const PetscScalar u[], const PetscScalar u_t[], \
    const PetscScalar u_x[], const PetscInt aOff[], const PetscInt aOff_x[], const PetscScalar a[], const PetscScalar a_t[], \
    const PetscScalar a_x[], PetscReal t
#define RESIDUAL POINT, const PetscReal x[], PetscInt numConstants, const PetscScalar constants[], PetscScalar f[]
#define JACOBIAN POINT, PetscReal shift, const PetscReal x[], PetscInt numConstants, const PetscScalar constants[], PetscScalar g[]

enum {
  VELOCITY,
  PRESSURE
};

/* The block is a quarter of the box wide, and hangs in its upper half. The last coordinate points up. */
static PetscBool IsInBlock(PetscInt dim, const PetscReal x[])
{
  for (PetscInt d = 0; d < dim; d++) {
    const PetscReal centre = d == dim - 1 ? 0.625 : 0.5;

    if (PetscAbsReal(x[d] - centre) > 0.125) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* The only constant is the viscosity of the block. */
static PetscScalar GetViscosity(PetscInt dim, const PetscReal x[], const PetscScalar constants[])
{
  return IsInBlock(dim, x) ? constants[0] : 1;
}

/* The pressure balances the weight of the fluid, so only what the block weighs beyond that drives the flow. */
static void ExcessWeight(RESIDUAL)
{
  if (IsInBlock(dim, x)) f[dim - 1] = 1;
}

static void Stress(RESIDUAL)
{
  const PetscScalar viscosity = GetViscosity(dim, x, constants);

  for (PetscInt c = 0; c < dim; c++) {
    for (PetscInt d = 0; d < dim; d++) f[c * dim + d] = viscosity * (u_x[c * dim + d] + u_x[d * dim + c]);
    f[c * dim + c] -= u[uOff[PRESSURE]];
  }
}

static void MinusDivergence(RESIDUAL)
{
  for (PetscInt d = 0; d < dim; d++) f[0] -= u_x[d * dim + d];
}

/* g is [test component][trial component][test direction][trial direction]. */
static void StressTangent(JACOBIAN)
{
  const PetscScalar viscosity = GetViscosity(dim, x, constants);

  for (PetscInt c = 0; c < dim; c++)
    for (PetscInt d = 0; d < dim; d++) {
      g[((c * dim + c) * dim + d) * dim + d] += viscosity;
      g[((c * dim + d) * dim + d) * dim + c] += viscosity;
    }
}

static void MinusIdentity(JACOBIAN)
{
  for (PetscInt d = 0; d < dim; d++) g[d * dim + d] = -1;
}

/* The preconditioner takes this mass matrix for the Schur complement. */
static void MinusFluidity(JACOBIAN)
{
  g[0] = -1 / GetViscosity(dim, x, constants);
}

static PetscErrorCode Zero(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  for (PetscInt c = 0; c < components; c++) u[c] = 0;
  return 0;
}

static PetscErrorCode One(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  u[0] = 1;
  return 0;
}

/* NOLINTEND(misc-unused-parameters) */

/* Taylor-Hood elements, whose names give the solver's options their prefixes. */
static PetscErrorCode AddFields(DM dm, PetscInt degree)
{
  PetscFE  velocity, pressure;
  PetscInt dim;

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, dim, PETSC_FALSE, degree, PETSC_DETERMINE, &velocity));
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, 1, PETSC_FALSE, degree - 1, PETSC_DETERMINE, &pressure));
  PetscCall(PetscFECopyQuadrature(velocity, pressure));
  PetscCall(PetscObjectSetName((PetscObject)velocity, "u"));
  PetscCall(PetscObjectSetName((PetscObject)pressure, "p"));
  PetscCall(DMAddField(dm, NULL, (PetscObject)velocity));
  PetscCall(DMAddField(dm, NULL, (PetscObject)pressure));
  PetscCall(PetscFEDestroy(&velocity));
  PetscCall(PetscFEDestroy(&pressure));
  PetscCall(DMCreateDS(dm));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetEquations(DM dm, PetscScalar viscosityOfBlock)
{
  const PetscInt walls[] = {1, 2, 3, 4, 5, 6};
  DMLabel        label;
  PetscDS        ds;

  PetscFunctionBeginUser;
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(PetscDSSetConstants(ds, 1, &viscosityOfBlock));
  PetscCall(PetscDSSetResidual(ds, VELOCITY, ExcessWeight, Stress));
  PetscCall(PetscDSSetResidual(ds, PRESSURE, MinusDivergence, NULL));
  PetscCall(PetscDSSetJacobian(ds, VELOCITY, VELOCITY, NULL, NULL, NULL, StressTangent));
  PetscCall(PetscDSSetJacobian(ds, VELOCITY, PRESSURE, NULL, NULL, MinusIdentity, NULL));
  PetscCall(PetscDSSetJacobian(ds, PRESSURE, VELOCITY, NULL, MinusIdentity, NULL, NULL));
  PetscCall(PetscDSSetJacobianPreconditioner(ds, VELOCITY, VELOCITY, NULL, NULL, NULL, StressTangent));
  PetscCall(PetscDSSetJacobianPreconditioner(ds, PRESSURE, PRESSURE, MinusFluidity, NULL, NULL, NULL));
  PetscCall(DMGetLabel(dm, "Face Sets", &label));
  PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "walls", label, 6, walls, VELOCITY, 0, NULL, (void (*)(void))Zero, NULL, NULL, NULL));
  PetscFunctionReturn(0);
}

/* In a closed box, a constant can be added to the pressure. */
static PetscErrorCode SetNullSpace(DM dm, Mat jacobian)
{
  PetscErrorCode (*function[])(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *) = {[VELOCITY] = Zero, [PRESSURE] = One};
  MatNullSpace nullSpace;
  Vec          constant;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &constant));
  PetscCall(DMProjectFunction(dm, 0, function, NULL, INSERT_ALL_VALUES, constant));
  PetscCall(VecNormalize(constant, NULL));
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)dm), PETSC_FALSE, 1, &constant, &nullSpace));
  PetscCall(MatSetNullSpace(jacobian, nullSpace));
  PetscCall(MatNullSpaceDestroy(&nullSpace));
  PetscCall(VecDestroy(&constant));
  PetscFunctionReturn(0);
}

/* With the weight as the load f, the block sinks at the mean speed f . u over its volume. */
static PetscErrorCode ComputeSpeed(SNES snes, PetscInt dim, Vec u, PetscScalar *speed)
{
  Vec zero, minusLoad;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &zero));
  PetscCall(VecDuplicate(u, &minusLoad));
  PetscCall(VecSet(zero, 0));
  PetscCall(SNESComputeFunction(snes, zero, minusLoad));
  PetscCall(VecDot(u, minusLoad, speed));
  *speed /= -PetscPowRealInt(0.25, dim);
  PetscCall(VecDestroy(&zero));
  PetscCall(VecDestroy(&minusLoad));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  DM          dm;
  SNES        snes;
  KSP         ksp;
  Mat         jacobian;
  Vec         u;
  PetscInt    dim, iterations, degree = 2;
  PetscReal   contrast = 1000;
  PetscScalar speed;
  PetscBool   hasCells;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "The sinking block", NULL);
  PetscCall(PetscOptionsBoundedInt("-degree", "Of the velocity; the pressure has one less", NULL, degree, &degree, NULL, 2));
  PetscCall(PetscOptionsReal("-contrast", "The viscosity of the block over that of the fluid", NULL, contrast, &contrast, NULL));
  PetscOptionsEnd();
  PetscCheck(contrast > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-contrast must be positive");

  /* The block's edges lie between cells if those are a multiple of 8 a side. */
  PetscCall(PetscOptionsSetValue(NULL, "-dm_plex_simplex", "0"));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dm_plex_box_faces", &hasCells));
  if (!hasCells) PetscCall(PetscOptionsSetValue(NULL, "-dm_plex_box_faces", "16,16,16"));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMPLEX));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(AddFields(dm, degree));
  PetscCall(SetEquations(dm, contrast));

  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
#if PETSC_VERSION_GE(3, 21, 0)
  PetscCall(DMPlexSetSNESLocalFEM(dm, PETSC_FALSE, NULL));
#else
  PetscCall(DMPlexSetSNESLocalFEM(dm, NULL, NULL, NULL));
#endif
  PetscCall(SNESSetType(snes, SNESKSPONLY));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 1000));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "flow"));
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESGetJacobian(snes, &jacobian, NULL, NULL, NULL));
  PetscCall(SetNullSpace(dm, jacobian));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(SNESGetLinearSolveIterations(snes, &iterations));
  PetscCall(ComputeSpeed(snes, dim, u, &speed));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "iterations: %" PetscInt_FMT ", speed of the block: %.6e\n", iterations, (double)PetscRealPart(speed)));
  PetscCall(VecViewFromOptions(u, NULL, "-solution_view"));

  PetscCall(VecDestroy(&u));
  PetscCall(SNESDestroy(&snes));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
