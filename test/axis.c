/* kappa may vanish on a boundary, as on the axis of an axisymmetric problem. ranks: 1 3 */
#include "support/meshes.h"
#include "support/methods.h"

/* kappa = r^power, with r = x - axis. */
typedef struct {
  const char *name;
  double      axis, offset; /* the offset stands for rounding in r */
  int         power;
  bool        tensor, dirichlet;
} Axis;

static PetscErrorCode Radius(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], void *ctx)
{
  const Axis *axis = ctx;

  value[0] = PetscPowRealInt(x[0] - axis->axis + axis->offset, axis->power);
  for (PetscInt i = 1; axis->tensor && i < dim * dim; i++) value[i] = i % (dim + 1) ? 0 : value[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode Harmonic(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  const Axis *axis = ctx;

  *value = PetscSqr(x[0] - axis->axis) - (1 + axis->power) * x[1] * x[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateCylinder(const Method *method, Axis *axis, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 2 -dm_hexforest_box_lower %g,0 -ksp_rtol 1e-13", axis->axis));
  PetscCall(CreateForest(PETSC_COMM_WORLD, dm));
  PetscCall(RefineRandomly(dm, 1, 0.1));
  if (axis->tensor) PetscCall(DMHexForestSetDiffusionTensor(*dm, NULL, Radius, axis));
  else PetscCall(DMHexForestSetDiffusion(*dm, 0, Radius, axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The elements hold the solution, so it has neither an error nor jumps in its flux. */
static PetscErrorCode CheckAxis(const Method *method, Axis axis)
{
  PetscReal error, jumps;
  DM        dm;
  KSP       ksp;
  Vec       u, b, indicator;

  PetscFunctionBeginUser;
  PetscCall(CreateCylinder(method, &axis, &dm));
  for (PetscInt id = axis.dirichlet ? 1 : 2; id <= 4; id++) PetscCall(DMHexForestSetDirichlet(dm, id, 0, Harmonic, &axis));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(DMHexForestComputeL2Error(dm, Harmonic, &axis, u, &error));
  PetscCall(DMHexForestComputeIndicator(dm, u, &indicator));
  PetscCall(VecNorm(indicator, NORM_2, &jumps));
  PetscCall(Check(error < 1e-10 && jumps < 1e-10, "%s: error %.1e, indicator %.1e", axis.name, error, jumps));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&indicator));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Three(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                            PETSC_UNUSED void *ctx)
{
  *value = 3;
  return PETSC_SUCCESS;
}

/* Without a penalty on the axis, nothing would hold the solution. */
static PetscErrorCode CheckHeldByAxis(const Method *method)
{
  Axis    axis = {.power = 1};
  Outcome outcome;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(CreateCylinder(method, &axis, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 3, NULL, NULL));
  PetscCall(SolveOn(dm, Three, NULL, &outcome));
  PetscCall(Check(outcome.error < 1e-9, "a Dirichlet value on the axis alone: error %.1e", outcome.error));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is positive at all Gauss points of the cells. */
static PetscErrorCode CheckNegativeRefused(MatType type)
{
  Axis axis = {.offset = -1e-3, .power = 1};
  DM   dm;
  Mat  A;

  PetscFunctionBeginUser;
  if (SkipsLeakyErrors()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateCylinder(&(Method){.type = type, .solver = ""}, &axis, &dm));
  CheckRefused("must be positive", DMCreateMatrix(dm, &A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Axis axes[] = {
  {.name = "a cylinder", .power = 1},
  {.name = "Dirichlet values on the axis", .power = 1, .dirichlet = true},
  {.name = "a sphere", .power = 2, .dirichlet = true},
  {.name = "a tensor", .power = 1, .tensor = true},
  {.name = "a radius just below zero", .axis = 0.3, .offset = -1e-16, .power = 1, .dirichlet = true},
  {.name = "a tensor just below zero", .axis = 0.3, .offset = -1e-16, .power = 1, .tensor = true, .dirichlet = true},
  {.name = "a radius just above zero", .axis = 0.3, .offset = 1e-16, .power = 1},
};

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(axes); i++) PetscCall(CheckAxis(method, axes[i]));
    PetscCall(CheckHeldByAxis(method));
  }
  PetscCall(CheckNegativeRefused(MATSUMFACSIP));
  PetscCall(CheckNegativeRefused(MATSUMFACHDG));
  PetscFunctionReturn(PETSC_SUCCESS);
}
