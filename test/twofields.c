/* Two fields in the drop-in: one on a part of the mesh, Dirichlet values, what a Jacobian costs, and a refusal. ranks: 1 3 */
#include "support/plex.h"

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

/* -div grad u + u = 1 for the first field, which is a vector. The second one obeys the same beyond x = START, where the two exchange. */
#define START 0.375

static double exchange = 0.5;
static long   calls[3]; /* of VectorG3(), ScalarG0() and ExchangeG0() */

static double InPart(const PetscReal x[])
{
  return x[0] > START ? 1 : 0;
}

static void VectorF0(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[])
{
  for (PetscInt c = 0; c < dim; c++) f[c] = u[c] - 1 - (Nf > 1 ? exchange * InPart(x) * u[dim] : 0);
}

static void VectorF1(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[])
{
  for (PetscInt i = 0; i < dim * dim; i++) f[i] = u_x[i];
}

static void ScalarF0(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[])
{
  f[0] = u[dim] - x[1];
  for (PetscInt c = 0; c < dim; c++) f[0] -= exchange * u[c];
  f[0] *= InPart(x);
}

static void ScalarF1(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[])
{
  for (PetscInt d = 0; d < dim; d++) f[d] = InPart(x) * u_x[uOff_x[1] + d];
}

static void VectorG0(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt c = 0; c < dim; c++) g[c * dim + c] = 1;
}

static void VectorG3(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  calls[0]++;
  for (PetscInt c = 0; c < dim; c++)
    for (PetscInt d = 0; d < dim; d++) g[((c * dim + c) * dim + d) * dim + d] = 1;
}

static void ScalarG0(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  calls[1]++;
  g[0] = InPart(x);
}

static void ScalarG3(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt d = 0; d < dim; d++) g[d * dim + d] = InPart(x);
}

static void ExchangeG0(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  calls[2]++;
  for (PetscInt c = 0; c < dim; c++) g[c] = -exchange * InPart(x);
}

/* The preconditioner form has the diagonal blocks alone. */
static PetscErrorCode SetForms(PetscDS ds, DMLabel label, bool coupled)
{
  const PetscInt value = label != NULL;
  PetscWeakForm  form;
  PetscInt       fields;

  PetscFunctionBeginUser;
  PetscCall(PetscDSGetWeakForm(ds, &form));
  PetscCall(PetscDSGetNumFields(ds, &fields));
  PetscCall(PetscWeakFormAddResidual(form, label, value, 0, 0, VectorF0, VectorF1));
  PetscCall(PetscWeakFormAddJacobian(form, label, value, 0, 0, 0, VectorG0, NULL, NULL, VectorG3));
  PetscCall(PetscWeakFormAddJacobianPreconditioner(form, label, value, 0, 0, 0, VectorG0, NULL, NULL, VectorG3));
  if (fields == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscWeakFormAddResidual(form, label, value, 1, 0, ScalarF0, ScalarF1));
  PetscCall(PetscWeakFormAddJacobian(form, label, value, 1, 1, 0, ScalarG0, NULL, NULL, ScalarG3));
  PetscCall(PetscWeakFormAddJacobianPreconditioner(form, label, value, 1, 1, 0, ScalarG0, NULL, NULL, ScalarG3));
  for (int f = 0; coupled && f < 2; f++) PetscCall(PetscWeakFormAddJacobian(form, label, value, f, 1 - f, 0, ExchangeG0, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTwoFields(bool onPart, bool coupled, DM *dm)
{
  DMLabel  part = NULL;
  PetscFE  fe[2];
  PetscInt regions;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, dm));
  if (onPart) PetscCall(MarkHalf(*dm, "part", true, &part));
  PetscCall(AddField(*dm, "u_", 2, NULL));
  PetscCall(AddField(*dm, "p_", 1, part));
  for (int f = 0; f < 2; f++) PetscCall(DMGetField(*dm, f, NULL, (PetscObject *)&fe[f]));
  for (int f = 0; f < 2; f++) PetscCall(PetscObjectSetName((PetscObject)fe[f], f == 0 ? "u" : "p"));
  PetscCall(PetscFECopyQuadrature(fe[0], fe[1]));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetNumDS(*dm, &regions));
  for (PetscInt r = 0; r < regions; r++) {
    DMLabel label;
    PetscDS ds;

    PetscCall(SumFacGetRegion(*dm, r, &label, &ds));
    PetscCall(SetForms(ds, label, coupled));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define MESH "-dm_plex_simplex 0 -petscpartitioner_type simple -dm_plex_box_faces 2,3 -dm_refine 2 -u_petscspace_degree 3 -p_petscspace_degree 2 "

static PetscErrorCode Solve(DM dm, const char prefix[], Vec *local, PetscInt *iterations)
{
  SNES snes;
  Vec  u;

  PetscFunctionBeginUser;
  PetscCall(DMSNESSetFunctionLocal(dm, DMPlexSNESComputeResidualFEM, NULL));
  PetscCall(DMSNESSetJacobianLocal(dm, DMPlexSNESComputeJacobianFEM, NULL));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetOptionsPrefix(snes, prefix));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESSetType(snes, SNESKSPONLY));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(SNESGetLinearSolveIterations(snes, iterations));
  PetscCall(DMCreateLocalVector(dm, local));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, *local));
  PetscCall(VecDestroy(&u));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest difference at the nodes that the first DM has. Both have the same points, and the second field comes last at each. */
static PetscErrorCode CompareAtNodes(const DM dm[2], const Vec local[2], PetscReal *distance)
{
  const PetscScalar *entry[2];
  PetscSection       section[2];
  PetscInt           first, end, count, offset[2];

  PetscFunctionBeginUser;
  *distance = 0;
  for (int i = 0; i < 2; i++) {
    PetscCall(DMGetLocalSection(dm[i], &section[i]));
    PetscCall(VecGetArrayRead(local[i], &entry[i]));
  }
  PetscCall(PetscSectionGetChart(section[0], &first, &end));
  for (PetscInt p = first; p < end; p++) {
    PetscCall(PetscSectionGetDof(section[0], p, &count));
    for (int i = 0; i < 2; i++) PetscCall(PetscSectionGetOffset(section[i], p, &offset[i]));
    for (PetscInt k = 0; k < count; k++) *distance = PetscMax(*distance, fabs(entry[0][offset[0] + k] - entry[1][offset[1] + k]));
  }
  for (int i = 0; i < 2; i++) PetscCall(VecRestoreArrayRead(local[i], &entry[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  PETSc mixes up the closures of the cells beside a continuous field's part. So the reference has that field everywhere, with an equation
  that vanishes outside the part. The part ends inside a patch.
*/
static PetscErrorCode CheckContinuousFieldOnPart(void)
{
  PetscInt  iterations[2];
  PetscReal distance;
  Vec       local[2];
  DM        dm[2];

  PetscFunctionBeginUser;
  PetscCall(UseOptions(MESH "-ksp_type fgmres -ksp_rtol 1e-11 -pc_type fieldsplit -fieldsplit_u_pc_type chebgmg -fieldsplit_p_pc_type chebgmg "
                            "-whole_ksp_type cg -whole_pc_type jacobi -whole_ksp_rtol 1e-12"));
  for (int i = 0; i < 2; i++) PetscCall(CreateTwoFields(i == 0, true, &dm[i]));
  PetscCall(DMSetMatType(dm[0], MATSUMFAC));
  for (int i = 0; i < 2; i++) PetscCall(Solve(dm[i], i == 0 ? NULL : "whole_", &local[i], &iterations[i]));
  PetscCall(CompareAtNodes(dm, local, &distance));
  PetscCall(Check(distance < 1e-8 && iterations[0] <= 25, "a continuous field on a part: %d iterations, off by %.1e", (int)iterations[0], distance));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&local[i]));
    PetscCall(DMDestroy(&dm[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveWave(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  for (PetscInt c = 0; c < components; c++) u[c] = sin(time + x[0] + 2 * x[1] + (double)(c + components));
  return PETSC_SUCCESS;
}

/* Creating a matrix-free matrix hooks the insertion. */
static PetscErrorCode CheckDirichletValues(void)
{
  const PetscInt sides[] = {1, 2, 3}, second = 1;
  PetscReal      distance;
  DMLabel        label;
  Vec            local[2];
  Mat            A;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(MESH "-dm_mat_type sumfac"));
  PetscCall(CreateTwoFields(false, true, &dm));
  PetscCall(DMGetLabel(dm, "Face Sets", &label));
  PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "u", label, 2, sides, 0, 1, &second, (void *)GiveWave, NULL, NULL, NULL));
  PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "p", label, 2, sides + 1, 1, 0, NULL, (void *)GiveWave, NULL, NULL, NULL));
  for (int i = 0; i < 2; i++) {
    if (i == 1) PetscCall(DMCreateMatrix(dm, &A));
    PetscCall(DMCreateLocalVector(dm, &local[i]));
    PetscCall(DMPlexInsertBoundaryValues(dm, PETSC_TRUE, local[i], 0.3, NULL, NULL, NULL));
  }
  PetscCall(RelativeDistance(local[1], local[0], &distance));
  PetscCall(Check(distance < 1e-14, "the Dirichlet values of both fields are PETSc's: %.1e", distance));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&local[i]));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evaluates both matrices, and gives the flops of a product with the Jacobian. */
static PetscErrorCode MeasureJacobian(bool coupled, PetscInt *points, double *flops)
{
  Mat_SumFac *sumfac;
  PetscInt    cells;
  Mat         J, P;
  Vec         u;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(CreateTwoFields(false, coupled, &dm));
  PetscCall(DMPlexGetHeightStratum(dm, 0, NULL, &cells));
  *points = 16 * cells;
  PetscCall(DMCreateLocalVector(dm, &u));
  PetscCall(DMPlexSumFacCreateMatrix(dm, &J));
  PetscCall(DMPlexSumFacCreateMatrix(dm, &P));
  PetscCall(PetscArrayzero(calls, 3));
  PetscCall(DMPlexSumFacComputeJacobian(dm, u, J, P, NULL));
  PetscCall(MatSumFacGetContext(J, &sumfac));
  *flops = sumfac->op->flops;
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&P));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCosts(void)
{
  double   coupled, zero, uncoupled;
  PetscInt points;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(MESH));
  PetscCall(MeasureJacobian(true, &points, &coupled));
  PetscCall(Check(calls[0] == points && calls[1] == points && calls[2] == 2L * points, "both forms together call each function once at each point"));
  PetscCall(MeasureJacobian(false, &points, &uncoupled));
  exchange = 0;
  PetscCall(MeasureJacobian(true, &points, &zero));
  exchange = 0.5;
  PetscCall(Check(zero == uncoupled && zero < coupled, "functions that give zero add no flops: %g, against %g with values", zero, coupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRotatedCubicsAreRefused(void)
{
  Mat J;
  Vec u;
  DM  dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(MESH));
  PetscCall(CreateTwoFields(false, true, &dm));
  PetscCall(DMPlexCreateBasisRotation(dm, 0.3, 0, 0));
  PetscCall(DMCreateLocalVector(dm, &u));
  PetscCall(DMPlexSumFacCreateMatrix(dm, &J));
  CheckRefused("basis transform for vectors of degree 1 or 2", DMPlexSumFacComputeJacobian(dm, u, J, J, NULL));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckContinuousFieldOnPart());
  PetscCall(CheckDirichletValues());
  PetscCall(CheckCosts());
  PetscCall(CheckRotatedCubicsAreRefused());
  PetscFunctionReturn(PETSC_SUCCESS);
}
/* NOLINTEND(misc-unused-parameters) */
