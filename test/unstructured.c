/* Properties that hold on any mesh, on seeded random ones. ranks: 1 3 */
#include "support/meshes.h"
#include "support/reference.h"

static const struct {
  MatType matrixFree, assembled;
} types[] = {{MATSUMFAC, MATAIJ}, {MATSUMFACSIP, MATSUMFACSIPAIJ}};

static PetscErrorCode SolveDirichlet(DM dm, Problem problem, Outcome *outcome)
{
  DM clone;

  PetscFunctionBeginUser;
  PetscCall(DMClone(dm, &clone));
  PetscCall(DMHexForestSetSource(clone, 0, Source, &problem));
  PetscCall(DMHexForestSetDirichlet(clone, DM_HEXFOREST_ALL_BOUNDARIES, 0, Exact, &problem));
  PetscCall(SolveOn(clone, Exact, &problem, outcome));
  PetscCall(DMDestroy(&clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the forest. */
static PetscErrorCode CheckProperties(DM *dm, MatType assembled, uint64_t seed, const char what[])
{
  Outcome linear;

  PetscFunctionBeginUser;
  PetscCall(SolveDirichlet(*dm, PROBLEM_LINEAR, &linear));
  PetscCall(Check(linear.error < 1e-9 && linear.iterations < 40, "%s, seed %d: linear error %.1e after %" PetscInt_FMT " iterations", what, (int)seed,
                  linear.error, linear.iterations));
  PetscCall(DMHexForestSetDirichlet(*dm, 1, 0, NULL, NULL));
  PetscCall(SetMaterial(*dm, (Material)(seed % MATERIALS)));
  PetscCall(CheckAgainstReference(*dm, assembled, what));
  PetscCall(DMDestroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRandom(int type, uint64_t seed)
{
  const int dim = 2 + (int)(seed % 2), degree = 1 + (int)((seed / 2 + (dim == 2 ? 4 * (uint64_t)type : 0)) % 8),
            rounds = dim == 2      ? 3
                     : degree <= 3 ? 2
                                   : 1;
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -mat_type %s -ksp_rtol 1e-13", dim, degree, types[type].matrixFree));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, seed, seed % 3 > 0, rounds, &dm));
  PetscCall(CheckProperties(&dm, dim == 2 || degree <= 3 ? types[type].assembled : NULL, seed, "random"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaving cells out gives trees that touch only at an edge or a corner, and several pieces. */
static PetscErrorCode CheckPerforated(int type, uint64_t seed)
{
  const Grid grid = {{3, 3, 2}, seed + 1, seed + 1, (uint64_t)(RandomNumber(seed) * (1 << 18)) & ~1U, true};
  DM         dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -mat_type %s -ksp_rtol 1e-13", seed % 4 ? 3 : 2, 1 + (int)(seed % 3),
                       types[type].matrixFree));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &grid, &dm));
  for (int round = 0; round < 2; round++) PetscCall(RefineRandomly(&dm, seed + round, 0.2));
  PetscCall(CheckProperties(&dm, NULL, seed, "perforated"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTurning(int type, int dim)
{
  Outcome sine[2];
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_refine 1 -mat_type %s -ksp_rtol 1e-13", dim, types[type].matrixFree));
  for (int turned = 0; turned < 2; turned++) {
    PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {3, 3, 3}, .turn = turned, .move = 7, .mirrors = true}, &dm));
    PetscCall(SolveDirichlet(dm, PROBLEM_SINE, &sine[turned]));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(Check(fabs(sine[1].error / sine[0].error - 1) < 1e-7, "turning cells takes the error from %.9e to %.9e", sine[0].error, sine[1].error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRate(int type, int dim, int degree)
{
  Outcome sine[2];
  DM      dm, fine;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -mat_type %s -ksp_rtol 1e-12", dim, degree, types[type].matrixFree));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 5, true, 2, &dm));
  for (int step = 0; step < 2; step++) {
    PetscCall(DMRefine(dm, PETSC_COMM_WORLD, &fine));
    PetscCall(DMSetUp(fine));
    PetscCall(DMDestroy(&dm));
    dm = fine;
    PetscCall(SolveDirichlet(dm, PROBLEM_SINE, &sine[step]));
  }
  PetscCall(Check(log2(sine[0].error / sine[1].error) > degree + 0.8, "rate %.2f on a randomly refined mesh", log2(sine[0].error / sine[1].error)));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Down to one cell in a period, with hanging nodes across the seam. */
static PetscErrorCode CheckPeriodic(int type, uint64_t seed)
{
  const int dim = 2 + (int)(seed % 2), trees = 1 + (int)(seed / 2 % 3);
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_box_faces %d,1%s -dm_hexforest_box_periodic 1,%d%s -mat_type %s",
                       dim, 1 + (int)(seed % 3), trees, dim == 3 ? ",2" : "", seed % 5 > 0, dim == 3 ? ",1" : "", types[type].matrixFree));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(SetMaterial(dm, seed % 3 ? MATERIAL_CONSTANT : MATERIAL_TENSOR));
  for (int round = 0; round < 3; round++) {
    if (round) PetscCall(RefineRandomly(&dm, seed, 0.1));
    PetscCall(CheckAgainstReference(dm, types[type].assembled, "periodic"));
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const uint64_t seeds = getenv("SUMFAC_LONG_TESTS") ? 96 : 8;

  PetscFunctionBeginUser;
  for (int type = 0; type < (int)PETSC_STATIC_ARRAY_LENGTH(types); type++) {
    for (uint64_t seed = 0; seed < seeds; seed++) PetscCall(CheckRandom(type, seed));
    for (uint64_t seed = 0; seed < seeds; seed++) PetscCall(CheckPerforated(type, seed));
    for (uint64_t seed = 0; seed < seeds / 2; seed++) PetscCall(CheckPeriodic(type, seed));
    for (int dim = 2; dim <= 3; dim++) {
      PetscCall(CheckTurning(type, dim));
      PetscCall(CheckRate(type, dim, dim == 2 ? 3 : 1));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
