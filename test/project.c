/* DMProjectFunctionLocal() on a DM with a matrix-free matrix, against PETSc's own on the same DM before it had one. ranks: 2 */
#include "support/plex.h"

static PetscInt calls;

/* It jumps from cell to cell, so the result shows which cell gave each node its value. */
static PetscErrorCode Waves(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  PetscInt cell;

  PetscFunctionBeginUser;
  PetscCall(DMPlexGetActivePoint((DM)ctx, &cell));
  for (PetscInt c = 0; c < components; c++) u[c] = sin(3 * x[0] + (double)c + time) * cos(x[1] + 2 * x[dim - 1]) + (double)cell;
  calls++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(DM dm, bool bothFields, InsertMode mode, Vec local)
{
  PetscErrorCode (*function[])(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *) = {Waves, bothFields ? Waves : NULL};
  void *ctx[]                                                                                           = {dm, dm};

  PetscFunctionBeginUser;
  calls = 0;
  PetscCall(VecSet(local, -7));
  PetscCall(DMProjectFunctionLocal(dm, 0.3, function, ctx, mode, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProjection(const char options[], bool bothFields, InsertMode mode)
{
  const PetscInt heldComponent = 1;
  PetscInt       stockCalls;
  PetscReal      distance;
  Vec            wanted, got;
  Mat            A;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_plex_simplex 0 -petscpartitioner_type simple -dm_mat_type sumfac -u_petscspace_degree 3 -p_petscspace_degree 1 "
                       "-p_petscfe_default_quadrature_order 3 %s",
                       options));
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, &dm));
  PetscCall(Warp(dm));
  PetscCall(AddField(dm, "u_", DimensionOf(dm), NULL));
  PetscCall(AddField(dm, "p_", 1, NULL));
  PetscCall(DMCreateDS(dm));
  PetscCall(Clamp(dm, 1, 1, &heldComponent));
  PetscCall(DMCreateLocalVector(dm, &wanted));
  PetscCall(DMCreateLocalVector(dm, &got));
  PetscCall(Project(dm, bothFields, mode, wanted));
  stockCalls = calls;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(Project(dm, bothFields, mode, got));
  PetscCall(RelativeDistance(got, wanted, &distance));
  PetscCall(Check(distance < 1e-13 && calls < stockCalls, "the projection differs by %.1e, with %" PetscInt_FMT " calls for PETSc's %" PetscInt_FMT,
                  distance, calls, stockCalls));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&wanted));
  PetscCall(VecDestroy(&got));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckProjection("-dm_plex_dim 2 -dm_plex_box_faces 3,2 -dm_refine 1", true, INSERT_VALUES));
  PetscCall(CheckProjection("-dm_plex_dim 2 -dm_plex_box_faces 4,4 -dm_coord_petscspace_degree 2", false, INSERT_ALL_VALUES));
  PetscCall(CheckProjection("-dm_plex_dim 3 -dm_plex_box_faces 2,1,2", false, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}
