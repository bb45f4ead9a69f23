/* Every discretization gives the error and the iterations that it gives on one rank. ranks: 2 7 3 */
#include "support/meshes.h"
#include "support/methods.h"

static const struct {
  const char *options;
  Problem     problem;
  int         adaptations;
} cases[] = {
  {"-dm_hexforest_degree 3 -dm_refine 3", PROBLEM_CUBE, 0},
  {"-dm_hexforest_degree 2 -dm_refine 2", PROBLEM_SINE, 2},
  {"-dm_hexforest_degree 4 -dm_refine 3 -dm_hexforest_dim 2 -dm_hexforest_shape shell", PROBLEM_SINE, 1},
  {"-dm_hexforest_degree 4", PROBLEM_SINE, 0}, /* one cell */
};

static PetscErrorCode Solve(MPI_Comm comm, Problem problem, int adaptations, Outcome *outcome)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(comm, &problem, &dm));
  for (int i = 0; i < adaptations; i++) PetscCall(RefineRandomly(&dm, i, 0.1));
  PetscCall(SolveOn(dm, Exact, &problem, outcome));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  for (const Method *method = methods; method->type; method++)
    for (size_t i = HasOwnSolver(method) ? 0 : 2; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
      Outcome alone = {0}, shared;

      PetscCall(UseMethod(method, "%s -ksp_rtol 1e-11", cases[i].options));
      if (rank == 0) PetscCall(Solve(PETSC_COMM_SELF, cases[i].problem, cases[i].adaptations, &alone));
      PetscCall(Solve(PETSC_COMM_WORLD, cases[i].problem, cases[i].adaptations, &shared));
      PetscCall(Check(rank > 0 || (shared.dofs == alone.dofs && fabs(shared.error - alone.error) < 1e-5 * alone.error + 1e-10 &&
                                   (!HasOwnSolver(method) || PetscAbsInt(shared.iterations - alone.iterations) <= 1)),
                      "error %.6e in %" PetscInt_FMT " iterations; on one rank %.6e in %" PetscInt_FMT, shared.error, shared.iterations, alone.error,
                      alone.iterations));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
