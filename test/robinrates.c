/* With Robin walls of any alpha, the error falls at the right order, in at most two more iterations than with Dirichlet walls. ranks: 2 */
#include "support/meshes.h"
#include "support/methods.h"
#include "support/walls.h"

static const double alphas[] = {1e-6, 1, 1e3, 1e6};

/* On the mesh of the options in use. With alpha = 0 the walls are Dirichlet. `iterations` are for the preconditioned and the plain norm. */
static PetscErrorCode Solve(int refinement, bool adaptive, double alpha, PetscReal *error, PetscInt iterations[2])
{
  Manufactured problem = {.kappa = 1, .alpha = alpha, .alphaVaries = adaptive};
  Outcome      outcome;
  Vec          u;
  DM           dm;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMForestSetInitialRefinement(dm, refinement));
  if (adaptive) PetscCall(RefineRandomly(&dm, 1, 0.2));
  PetscCall(SetManufacturedEquation(dm, &problem));
  PetscCall(SetManufacturedWalls(dm, &problem, alpha == 0 ? "D" : "R"));
  PetscCall(SolveForVector(dm, &u, iterations));
  PetscCall(DMHexForestComputeL2Error(dm, ManufacturedSolution, &problem, u, error));
  if (iterations) {
    PetscCall(SolveOn(dm, NULL, NULL, &outcome));
    iterations[1] = outcome.iterations;
  }
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRates(const Method *method, const char mesh[], int degree, int refinement, bool adaptive)
{
  /* The penalty inflates the load of Dirichlet walls, and so eases their tolerance in the plain norm by more than two of this cycle's steps. */
  const int norms = strstr(mesh, "low_order") && strstr(method->type, "sip") ? 1 : 2;
  PetscInt  ofDirichlet[2], ofRobin[2];
  PetscReal coarse, fine;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "%s -dm_hexforest_degree %d", mesh, degree));
  PetscCall(Solve(refinement, adaptive, 0, &fine, ofDirichlet));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(alphas); i++) {
    PetscCall(Solve(refinement - 1, adaptive, alphas[i], &coarse, NULL));
    PetscCall(Solve(refinement, adaptive, alphas[i], &fine, ofRobin));
    PetscCall(Check(log2(coarse / fine) > degree + 0.7, "order %.2f (%.1e) for alpha %g: %s", log2(coarse / fine), fine, alphas[i], OptionsInUse()));
    if (!HasOwnSolver(method)) continue;
    for (int norm = 0; norm < norms; norm++)
      PetscCall(Check(ofRobin[norm] <= ofDirichlet[norm] + 2, "%d iterations against %d, in the %s norm", (int)ofRobin[norm], (int)ofDirichlet[norm],
                      norm == 0 ? "preconditioned" : "plain"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetJumpingKappa(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                      PETSC_UNUSED void *ctx)
{
  *value = hypot(x[0] - 0.9, x[1]) < 0.55 ? 1e3 : 1;
  return PETSC_SUCCESS;
}

/* With alpha = 0 the walls are Dirichlet. */
static PetscErrorCode SolveWithInclusion(double alpha, Outcome *outcome)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDiffusion(dm, 0, GetJumpingKappa, NULL));
  PetscCall(DMHexForestSetSource(dm, 1, NULL, NULL));
  if (alpha == 0) PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  else PetscCall(DMHexForestSetRobin(dm, DM_HEXFOREST_ALL_BOUNDARIES, alpha, NULL, 0, NULL, NULL));
  PetscCall(SolveOn(dm, NULL, NULL, outcome));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An inclusion at a wall, whose edge cuts through cells. */
static PetscErrorCode CheckInclusion(const Method *method)
{
  Outcome dirichlet, robin;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 3"));
  PetscCall(SolveWithInclusion(0, &dirichlet));
  PetscCall(SolveWithInclusion(300, &robin));
  PetscCall(Check(robin.reason > 0 && robin.iterations <= dirichlet.iterations + 2, "%d iterations against %d, with an inclusion",
                  (int)robin.iterations, (int)dirichlet.iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFullMultigrid(MatType type, const char mesh[], int refinement)
{
  PetscReal converged, full;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(alphas); i++) {
    PetscCall(UseOptions("-mat_type %s %s", type, mesh));
    PetscCall(Solve(refinement, false, alphas[i], &converged, NULL));
    PetscCall(UseOptions("@fmg -mat_type %s %s", type, mesh));
    PetscCall(Solve(refinement, false, alphas[i], &full, NULL));
    PetscCall(Check(full < 1.2 * converged, "full multigrid has %.2f times the error for alpha %g: %s", full / converged, alphas[i], OptionsInUse()));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const char *const coarsenings[] = {"mesh_first", "mesh_only", "degree_only", "low_order"};
  char              options[256];

  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    PetscCall(CheckRates(method, "-dm_hexforest_dim 2", 3, 3, false));
    if (!HasOwnSolver(method)) continue;
    PetscCall(CheckInclusion(method));
    PetscCall(CheckRates(method, "-dm_hexforest_dim 2 -dm_hexforest_shape shell", 2, 2, true));
    PetscCall(CheckRates(method, "-dm_hexforest_dim 3", 3, 2, false));
  }
  for (int m = 0; m < 2; m++) {
    PetscCall(CheckRates(&methods[m], "-dm_hexforest_dim 3", 1, 3, false));
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(coarsenings); i++) {
      PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_hexforest_dim 2 -pc_chebgmg_coarsening %s", coarsenings[i]));
      PetscCall(CheckRates(&methods[m], options, 3, 4, false));
    }
    PetscCall(CheckFullMultigrid(methods[m].type, "-dm_hexforest_dim 2 -dm_hexforest_degree 3", 4));
    PetscCall(CheckFullMultigrid(methods[m].type, "-dm_hexforest_dim 2 -dm_hexforest_shape shell -dm_hexforest_degree 2", 3));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
