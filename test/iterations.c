/* The iterations of PCCHEBGMG, with the published recipes and with its defaults. ranks: 2 */
#include "support/check.h"

/* -full refines each mesh once more. */
static PetscBool full;

/* Without its error, which takes longer than the solve. */
static PetscErrorCode SolveCube(Outcome *outcome)
{
  Problem problem = PROBLEM_CUBE;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &problem, &dm));
  PetscCall(SolveOn(dm, NULL, NULL, outcome));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The refinement that comes closest to so many nodes a side. */
static int Refinement(int nodesPerTree, int nodes)
{
  return (int)fmax(1, round(log2((full ? 2.0 : 1.0) * nodes / nodesPerTree)));
}

static PetscErrorCode CheckPaper(int degree)
{
  static const int published[] = {0, 14, 12, 10, 10, 11, 11, 13, 12}; /* for interior penalty, by Kronbichler and Wall */
  Outcome          outcome;

  PetscFunctionBeginUser;
  for (int trees = 1; trees <= 5; trees += 2) {
    if (trees > 1 && !full && degree > 4) continue;
    PetscCall(UseOptions("@paper-cg -dm_hexforest_degree %d -dm_hexforest_box_faces %d,%d,%d -dm_refine %d", degree, trees, trees, trees,
                         Refinement(degree * trees, 40)));
    PetscCall(SolveCube(&outcome));
    PetscCall(Check(outcome.iterations <= 5, "%" PetscInt_FMT " iterations for %" PetscInt_FMT " unknowns", outcome.iterations, outcome.dofs));
  }
  PetscCall(UseOptions("@paper-sip -dm_hexforest_degree %d -dm_refine %d", degree, Refinement(degree + 1, 40)));
  PetscCall(SolveCube(&outcome));
  PetscCall(Check(PetscAbsInt(outcome.iterations - published[degree]) <= 2,
                  "%" PetscInt_FMT " iterations for %" PetscInt_FMT " unknowns, published %d", outcome.iterations, outcome.dofs, published[degree]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over three meshes, from `first` on. */
static PetscErrorCode CheckFlat(MatType type, int dim, int degree, int trees, int first)
{
  Outcome outcome[3];
  char    faces[32];

  PetscFunctionBeginUser;
  (void)snprintf(faces, sizeof(faces), dim == 2 ? "%d,%d" : "%d,%d,%d", trees, trees, trees);
  for (int i = 0; i < 3; i++) {
    PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_box_faces %s -dm_refine %d", type, dim, degree,
                         faces, first + i + full));
    PetscCall(SolveCube(&outcome[i]));
  }
  PetscCall(
    Check(outcome[2].iterations <= PetscMax(outcome[0].iterations, outcome[1].iterations - 1) + 1 && outcome[2].iterations <= (degree == 4 ? 10 : 15),
          "%" PetscInt_FMT ", %" PetscInt_FMT " and %" PetscInt_FMT " iterations under refinement", outcome[0].iterations, outcome[1].iterations,
          outcome[2].iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-full", &full, NULL));
  for (int degree = 1; degree <= 8; degree++) PetscCall(CheckPaper(degree));
  for (int t = 0; t < 2; t++) {
    const MatType type = t ? MATSUMFACSIP : MATSUMFAC;

    for (int degree = 1; degree <= 8; degree++) PetscCall(CheckFlat(type, 2, degree, 1, degree <= 2 ? 5 : 4));
    PetscCall(CheckFlat(type, 3, 4, 1, 2));
    PetscCall(CheckFlat(type, 2, 4, 20, 0));
    if (!t) PetscCall(CheckFlat(type, 3, 1, 20, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
