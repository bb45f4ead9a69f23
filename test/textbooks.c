/* Solids whose solutions are known: a cantilever, and a thick sphere that is held or under pressure. ranks: 1 3 */
#include "support/solid.h"

static const double beamLength = 4, beamDepth = 1, innerRadius = 1, outerRadius = 2;

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

/* Timoshenko's cantilever under a unit load at its tip, with mu = 1. Plane strain is plane stress with this modulus and ratio. */
static PetscErrorCode BentBeam(PetscInt dim, PetscReal time, const PetscReal point[], PetscInt components, PetscScalar u[], void *ctx)
{
  const double nu = lambda / (lambda + 2), young = 2 * (1 + nu), inertia = pow(beamDepth, 3) / 12;
  const double x = point[0], y = point[1] - beamDepth / 2, factor = 1 / (6 * young * inertia);

  u[0] = -factor * y * ((6 * beamLength - 3 * x) * x + (2 + nu) * (y * y - beamDepth * beamDepth / 4));
  u[1] = factor * (3 * nu * y * y * (beamLength - x) + (4 + 5 * nu) * beamDepth * beamDepth * x / 4 + (3 * beamLength - x) * x * x);
  return PETSC_SUCCESS;
}

static void TipShear(POINT, const PetscReal x[], const PetscReal normal[], CONSTANTS, PetscScalar f0[])
{
  f0[1] = -6 * x[1] * (beamDepth - x[1]) / pow(beamDepth, 3);
}

/* Lame's hollow sphere under a unit pressure inside, with mu = 1. */
static PetscErrorCode InflatedSphere(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  const double inner = pow(innerRadius, 3), outer = pow(outerRadius, 3), cubed = pow(x[0] * x[0] + x[1] * x[1] + x[2] * x[2], 1.5);

  for (int d = 0; d < 3; d++) u[d] = x[d] * inner / (outer - inner) * (1 / (3 * lambda + 2) + outer / (4 * cubed));
  return PETSC_SUCCESS;
}

static void InnerPressure(POINT, const PetscReal x[], const PetscReal normal[], CONSTANTS, PetscScalar f0[])
{
  for (int d = 0; d < 3; d++) f0[d] = normal[d];
}

/* The same load over the volume, by the divergence theorem: the pressure p falls linearly to the outer side, and adds grad p . v + p div v. */
static void PressureGradient(POINT, const PetscReal x[], CONSTANTS, PetscScalar f0[])
{
  const double radius = sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);

  for (int d = 0; d < 3; d++) f0[d] = -x[d] / radius / (outerRadius - innerRadius);
}

static void StressWithPressure(POINT, const PetscReal x[], CONSTANTS, PetscScalar f1[])
{
  const double radius = sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);

  Stress(dim, Nf, NfAux, uOff, uOff_x, u, u_t, u_x, aOff, aOff_x, a, a_t, a_x, t, x, numConstants, constants, f1);
  for (int d = 0; d < 3; d++) f1[d * 3 + d] += (outerRadius - radius) / (outerRadius - innerRadius);
}
/* NOLINTEND(misc-unused-parameters) */

typedef PetscErrorCode ExactFn(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *);

/* Holds some sides at the exact solution, solves, and destroys the DM. */
static PetscErrorCode MeasureError(DM dm, PetscInt sides, const PetscInt side[], ExactFn *exact, PetscReal *error)
{
  DMLabel label;
  Mat     A;
  Vec     load, u;
  KSP     ksp;

  PetscFunctionBeginUser;
  PetscCall(DMGetLabel(dm, "Face Sets", &label));
  PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "held", label, sides, side, 0, 0, NULL, (void (*)(void))exact, NULL, NULL, NULL));
  PetscCall(Linearize(dm, &A, &load));
  PetscCall(VecDuplicate(load, &u));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(KSPSolve(ksp, load, u));
  PetscCall(VecScale(u, -1));
  PetscCall(DMComputeL2Diff(dm, 0, &exact, NULL, u, error));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&load));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureCantilever(int degree, int cells, PetscReal *error)
{
  const PetscInt root = LEFT_2D, tip = RIGHT_2D;
  PetscWeakForm  form;
  DMLabel        label;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-dm_plex_box_faces %d,%d -dm_plex_box_upper %g,%g -petscspace_degree %d -petscfe_default_quadrature_order 4", 4 * cells,
                       cells, beamLength, beamDepth, degree));
  PetscCall(CreateSolid(false, 0, &dm));
  PetscCall(AddNaturalBoundary(dm, 1, &tip, &label, &form));
  PetscCall(PetscWeakFormSetIndexBdResidual(form, label, tip, 0, 0, 0, TipShear, 0, NULL));
  PetscCall(MeasureError(dm, 1, &root, BentBeam, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bends the unit cube into a panel of the hollow sphere, with z along the radius. */
static PetscErrorCode BendIntoSphere(DM dm)
{
  PetscScalar *x;
  PetscInt     size;
  Vec          coordinates;

  PetscFunctionBeginUser;
  PetscCall(DMGetCoordinatesLocal(dm, &coordinates));
  PetscCall(VecGetLocalSize(coordinates, &size));
  PetscCall(VecGetArray(coordinates, &x));
  for (PetscInt i = 0; i < size; i += 3) {
    const double ray[3] = {x[i] - 0.5, x[i + 1] - 0.5, 1};
    const double radius = innerRadius + (outerRadius - innerRadius) * x[i + 2];

    for (int d = 0; d < 3; d++) x[i + d] = radius * ray[d] / sqrt(ray[0] * ray[0] + ray[1] * ray[1] + 1);
  }
  PetscCall(VecRestoreArray(coordinates, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureSphere(int degree, int cells, PetscReal *error)
{
  const PetscInt held[] = {1, 3, 4, 5, 6}; /* all sides but the outer one, which is free */
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-dm_plex_dim 3 -dm_plex_box_faces %d,%d,%d -petscspace_degree %d -dm_coord_petscspace_degree %d", cells, cells, cells,
                       degree, degree));
  PetscCall(CreateSolid(false, 0, &dm));
  PetscCall(BendIntoSphere(dm));
  PetscCall(MeasureError(dm, 5, held, InflatedSphere, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same panel, with its inner side under the pressure and not held. */
static PetscErrorCode MeasurePressedSphere(int cells, bool onFaces, const char options[], PetscReal *error)
{
  const PetscInt inner = 1, held[] = {3, 4, 5, 6};
  PetscWeakForm  form;
  DMLabel        label;
  PetscDS        ds;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-dm_plex_dim 3 -dm_plex_box_faces %d,%d,%d -petscspace_degree 2 -dm_coord_petscspace_degree 2 %s", cells, cells, cells,
                       options));
  PetscCall(CreateSolid(false, 0, &dm));
  PetscCall(BendIntoSphere(dm));
  if (onFaces) {
    PetscCall(AddNaturalBoundary(dm, 1, &inner, &label, &form));
    PetscCall(PetscWeakFormSetIndexBdResidual(form, label, inner, 0, 0, 0, InnerPressure, 0, NULL));
  } else {
    PetscCall(DMGetDS(dm, &ds));
    PetscCall(PetscDSSetResidual(ds, 0, PressureGradient, StressWithPressure));
  }
  PetscCall(MeasureError(dm, 4, held, InflatedSphere, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integrals over faces are PETSc's, and on these curved ones they may be of first order only. So there the assembled run is the measure. */
static PetscErrorCode CheckPressure(void)
{
  PetscReal coarse, fine, ours, assembled;

  PetscFunctionBeginUser;
  PetscCall(MeasurePressedSphere(3, false, "", &coarse));
  PetscCall(MeasurePressedSphere(6, false, "", &fine));
  PetscCall(Check(log2(coarse / fine) > 2.8, "a thick sphere under pressure converges at the order %.2f", log2(coarse / fine)));
  PetscCall(MeasurePressedSphere(2, true, "", &ours));
  PetscCall(MeasurePressedSphere(2, true, "-dm_mat_type aij -pc_type jacobi", &assembled));
  PetscCall(Check(fabs(ours / assembled - 1) < 1e-5, "with the pressure on its faces, its error is %.6e, and %.6e if assembled", ours, assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTextbooks(void)
{
  PetscReal coarse, fine;

  PetscFunctionBeginUser;
  for (int degree = 1; degree <= 2; degree++) {
    PetscCall(MeasureCantilever(degree, 4, &coarse));
    PetscCall(MeasureCantilever(degree, 8, &fine));
    PetscCall(Check(log2(coarse / fine) > degree + 0.85, "a cantilever of degree %d converges at the order %.2f", degree, log2(coarse / fine)));
    PetscCall(MeasureSphere(degree, 3, &coarse));
    PetscCall(MeasureSphere(degree, 6, &fine));
    PetscCall(Check(log2(coarse / fine) > degree + 0.8, "a thick sphere of degree %d converges at the order %.2f", degree, log2(coarse / fine)));
  }
  PetscCall(MeasureCantilever(3, 1, &fine));
  PetscCall(Check(fine < 1e-9, "degree 3 holds the cantilever exactly: error %.1e", fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckTextbooks());
  PetscCall(CheckPressure());
  PetscFunctionReturn(PETSC_SUCCESS);
}
