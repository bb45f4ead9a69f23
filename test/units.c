/* A change of units changes neither the relative error nor the iterations. ranks: 1 3 */
#include "support/methods.h"

/* The problem "sine" with a reaction, on a box of this half-width around (origin, origin, origin). */
typedef struct {
  const char *name;
  double      kappa, length, origin, size;
} Units;

static const Units changes[] = {
  {"kappa of 1e-30", 1e-30, 1, 0, 1},
  {"kappa of 1e30", 1e30, 1, 0, 1},
  {"a domain of 1e-9", 1, 5e-10, 0, 1},
  {"a domain of 1e7", 1, 5e6, 0, 1},
  {"a load of 1e-60", 1, 1, 0, 1e-60},
  {"a load of 1e60", 1, 1, 0, 1e60},
  {"a mesh 1e7 from the origin", 1, 1, 1e7 + 0.1, 1},
  {"all of them small", 1e-30, 5e-10, 1e-5, 1e-30},
  {"all of them large", 1e30, 5e6, -1e11, 1e30},
};

static PetscErrorCode Wave(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  const Units *units = ctx;

  *value = units->size;
  for (PetscInt d = 0; d < dim; d++) *value *= sin(1.1 * (x[d] - units->origin) / units->length + 0.3);
  return PETSC_SUCCESS;
}

static PetscErrorCode Forcing(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar *value, void *ctx)
{
  const Units *units = ctx;

  PetscCall(Wave(dim, x, label, value, ctx));
  *value *= (1.21 * (double)dim + 1) * units->kappa / PetscSqr(units->length);
  return PETSC_SUCCESS;
}

static PetscErrorCode Solve(Units units, Outcome *outcome)
{
  const PetscReal low = units.origin - units.length, high = units.origin + units.length;
  DM              dm;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMHexForestSetBox(dm, (PetscInt[]){3, 2, 1}, (PetscReal[]){low, low, low}, (PetscReal[]){high, high, high}, NULL));
  PetscCall(DMHexForestSetDiffusion(dm, units.kappa, NULL, NULL));
  PetscCall(DMHexForestSetReaction(dm, units.kappa / PetscSqr(units.length), NULL, NULL));
  PetscCall(DMHexForestSetSource(dm, 0, Forcing, &units));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Wave, &units));
  PetscCall(SolveOn(dm, Wave, &units, outcome));
  if (units.size > 0) outcome->error /= units.size * pow(units.length, 0.5 * (double)DimensionOf(dm));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckUnits(const Method *method, const char mesh[])
{
  Outcome plain, outcome;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "%s", mesh));
  PetscCall(Solve((Units){"", 1, 1, 0, 1}, &plain));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(changes); i++) {
    PetscCall(Solve(changes[i], &outcome));
    PetscCall(
      Check(fabs(outcome.error / plain.error - 1) < 1e-3 && (!HasOwnSolver(method) || PetscAbsInt(outcome.iterations - plain.iterations) <= 1),
            "%s: error %.4e in %" PetscInt_FMT " iterations, against %.4e in %" PetscInt_FMT, changes[i].name, outcome.error, outcome.iterations,
            plain.error, plain.iterations));
  }
  PetscCall(Solve((Units){"", 1, 1, 0, 0}, &outcome));
  PetscCall(Check(outcome.error == 0 && outcome.iterations == 0, "a zero load gives zero"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Judged by the residual itself, not by the recurrence of conjugate gradients. */
static PetscErrorCode CheckTightTolerance(const Method *method)
{
  Problem   problem = PROBLEM_SINE;
  PetscReal distance;
  KSP       ksp;
  Mat       A;
  Vec       u, b, product;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 4 -ksp_rtol 1e-13 -ksp_error_if_not_converged"));
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &problem, &dm));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(VecDuplicate(u, &product));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatMult(A, u, product));
  PetscCall(RelativeDistance(product, b, &distance));
  PetscCall(Check(distance < 1e-12, "a tolerance of 1e-13 leaves a residual of at most %.1e", distance));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    PetscCall(CheckUnits(method, "-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 2"));
    if (HasOwnSolver(method)) PetscCall(CheckUnits(method, "-dm_hexforest_degree 2 -dm_refine 2"));
    PetscCall(CheckTightTolerance(method));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
