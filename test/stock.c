/* Stock PETSc solvers on a forest: PCMG from its hierarchy, and Krylov methods around PCCHEBGMG. ranks: 1 3 */
#include "support/check.h"

static const MatType types[] = {MATSUMFAC, MATAIJ, MATSUMFACSIP, MATSUMFACSIPAIJ};

static PetscErrorCode CheckSolver(MatType type, const char mesh[], const char solver[], int iterations)
{
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s %s %s -ksp_rtol 1e-12", type, mesh, solver));
  PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_LINEAR, &outcome));
  PetscCall(
    Check(outcome.error < 1e-9 && outcome.iterations <= iterations, "error %.1e in %" PetscInt_FMT " iterations", outcome.error, outcome.iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It vanishes on the Dirichlet side, x = -1. */
static PetscErrorCode Polynomial(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = (x[0] + 1) * (x[0] - 0.3) * (1 + x[1] * x[1] + 0.4 * x[dim - 1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckEmbedding(DM coarse, DM fine, const char what[])
{
  PetscInt  rows, columns;
  PetscReal error;
  Mat       P;
  Vec       from, to;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(coarse, &from));
  PetscCall(DMCreateGlobalVector(fine, &to));
  PetscCall(DMHexForestInterpolate(coarse, Polynomial, NULL, from));
  PetscCall(DMCreateInterpolation(coarse, fine, &P, NULL));
  PetscCall(MatInterpolate(P, from, to));
  PetscCall(MatGetSize(P, &rows, &columns));
  PetscCall(DMHexForestComputeL2Error(fine, Polynomial, NULL, to, &error));
  PetscCall(Check(error < 1e-13 && rows > 3 * columns, "%s keeps a polynomial to %.1e", what, error));
  PetscCall(MatDestroy(&P));
  PetscCall(VecDestroy(&from));
  PetscCall(VecDestroy(&to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckHierarchy(MatType type, int dim)
{
  DM dm, coarse, fine;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree 3 -dm_refine 1", type, dim));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, NULL, NULL));
  PetscCall(DMCoarsen(dm, MPI_COMM_NULL, &coarse));
  PetscCall(DMRefine(dm, MPI_COMM_NULL, &fine));
  PetscCall(CheckEmbedding(coarse, dm, "interpolation from DMCoarsen()"));
  PetscCall(CheckEmbedding(dm, fine, "interpolation to DMRefine()"));
  PetscCall(DMDestroy(&dm));
  PetscCall(CheckEmbedding(coarse, fine, "interpolation over two levels"));
  PetscCall(DMDestroy(&coarse));
  PetscCall(DMDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SQUARE "-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 4"
#define PCMG_OPTIONS \
  "-pc_type mg -pc_mg_levels 3 -mg_levels_ksp_max_it 5 -mg_levels_pc_type jacobi -mg_coarse_ksp_type cg -mg_coarse_pc_type jacobi " \
  "-mg_coarse_ksp_rtol 1e-13"

PetscErrorCode RunTests(void)
{
  /* All but the first four hide the true residual, and would stall unnoticed behind a cycle in single precision. */
  const char *const krylov[] = {
    "-ksp_type fcg",
    "-ksp_type fgmres",
    "-ksp_type gcr",
    "-ksp_type richardson",
    "-ksp_type gmres",
    "-ksp_type gmres -ksp_norm_type preconditioned",
    "-ksp_type bcgs -ksp_norm_type preconditioned",
    "-ksp_type minres -ksp_norm_type preconditioned",
    "-ksp_type pipecg",
    "-ksp_type gmres -ksp_norm_type preconditioned -pc_type ksp -ksp_ksp_type preonly -ksp_pc_type chebgmg",
  };

  PetscFunctionBeginUser;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    PetscCall(CheckSolver(types[t], SQUARE, PCMG_OPTIONS, 25));
    PetscCall(CheckSolver(types[t], "-dm_hexforest_degree 2 -dm_refine 2", PCMG_OPTIONS, 25));
    if (t % 2) PetscCall(CheckSolver(types[t], SQUARE, PCMG_OPTIONS " -pc_mg_galerkin both", 30));
    else PetscCall(CheckSolver(types[t], SQUARE, "-pc_type mg -pc_mg_levels 2 -mg_levels_pc_type jacobi -mg_coarse_pc_type chebgmg", 60));
    for (int dim = 2; dim <= 3 && t % 2 == 0; dim++) PetscCall(CheckHierarchy(types[t], dim));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(krylov); i++) PetscCall(CheckSolver(MATSUMFAC, SQUARE, krylov[i], 25));
  PetscFunctionReturn(PETSC_SUCCESS);
}
