/* Builds the pairs of a matrix-free matrix and its reference, on tiny meshes. */
#include "pairs.h"
#include "meshes.h"
#include "plex.h"

const MatKind matKinds[] = {
  {.name = "continuous", .type = MATSUMFAC, .assembledType = MATAIJ, .hasSums = true},
  {.name = "interior penalty", .type = MATSUMFACSIP, .assembledType = MATSUMFACSIPAIJ, .hasSums = true},
  {.name = "HDG", .type = MATSUMFACHDG, .assembledType = MATSUMFACHDGAIJ},
  {.name = "mixed HDG", .type = MATSUMFACHDGMIXED},
  {.name = "drop-in", .type = MATSUMFAC, .assembledType = MATAIJ, .onPlex = true, .hasSums = true},
  {.name = NULL},
};

/* NOLINTBEGIN(misc-unused-parameters) */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
static void            Reaction(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g0[])
{
  g0[0] = g0[3] = constants[0];
  g0[1]         = 0.5 + x[0];
}

static void Advection(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g1[])
{
  g1[0] = 1 + x[1];
}

static void Diffusion(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g3[])
{
  for (PetscInt c = 0; c < 2; c++)
    for (PetscInt d = 0; d < dim; d++) g3[((c * 2 + c) * dim + d) * dim + d] = 1;
}
#pragma GCC diagnostic pop
/* NOLINTEND(misc-unused-parameters) */

static PetscErrorCode CreateAdvectionPlex(MPI_Comm comm, MatType type, DM *dm)
{
  PetscDS ds;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_plex_simplex 0 -dm_plex_box_faces 3,3 -petscpartitioner_type simple -petscspace_degree 2 -dm_mat_type %s", type));
  PetscCall(CreatePlex(comm, NULL, dm));
  PetscCall(AddField(*dm, NULL, 2, NULL));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetDS(*dm, &ds));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, Reaction, Advection, NULL, Diffusion));
  PetscCall(Clamp(*dm, 1, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With hanging nodes. */
static PetscErrorCode CreateAdaptedForest(MPI_Comm comm, MatType type, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_degree 2 -dm_mat_type %s", type));
  PetscCall(CreateRandomForest(comm, 1, true, 1, dm));
  PetscCall(DMHexForestSetDirichlet(*dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPairCreate(MPI_Comm comm, const MatKind *kind, MatPair *pair)
{
  const MatType types[SIDES] = {kind->type, kind->assembledType};

  PetscFunctionBeginUser;
  *pair = (MatPair){.kind = kind};
  for (int side = 0; side < SIDES; side++) {
    if (!types[side]) continue;
    if (kind->onPlex) PetscCall(CreateAdvectionPlex(comm, types[side], &pair->dm[side]));
    else PetscCall(CreateAdaptedForest(comm, types[side], &pair->dm[side]));
    PetscCall(DMCreateMatrix(pair->dm[side], &pair->matrix[side]));
  }
  if (!kind->assembledType) PetscCall(MatComputeOperator(pair->matrix[FREE], MATAIJ, &pair->matrix[REFERENCE]));
  PetscCall(MatSetOption(pair->matrix[REFERENCE], MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscCall(MatSetOption(pair->matrix[REFERENCE], MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(UseOptions("%s", ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPairDestroy(MatPair *pair)
{
  PetscFunctionBeginUser;
  for (int side = 0; side < SIDES; side++) {
    PetscCall(MatDestroy(&pair->matrix[side]));
    PetscCall(DMDestroy(&pair->dm[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputePlexJacobian(DM dm, PetscScalar reaction, Mat A)
{
  PetscDS ds;
  Vec     u;

  PetscFunctionBeginUser;
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(PetscDSSetConstants(ds, 1, &reaction));
  PetscCall(DMCreateLocalVector(dm, &u));
  PetscCall(DMPlexSumFacComputeJacobian(dm, u, A, A, NULL));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeForestOperator(DM dm, PetscReal reaction, Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetReaction(dm, reaction, NULL, NULL));
  PetscCall(DMHexForestComputeOperator(dm, 0, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeFromProducts(const MatPair *pair, PetscReal reaction, Mat A)
{
  Mat free, probed;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(pair->dm[FREE], &free));
  PetscCall(ComputeForestOperator(pair->dm[FREE], reaction, free));
  PetscCall(MatComputeOperator(free, MATAIJ, &probed));
  PetscCall(MatCopy(probed, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&probed));
  PetscCall(MatDestroy(&free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPairCompute(const MatPair *pair, int side, PetscReal reaction, Mat A)
{
  const DM dm = pair->dm[side];

  PetscFunctionBeginUser;
  if (dm) PetscCall(MatSetDM(A, dm));
  if (pair->kind->onPlex) PetscCall(ComputePlexJacobian(dm, reaction, A));
  else if (dm) PetscCall(ComputeForestOperator(dm, reaction, A));
  else PetscCall(ComputeFromProducts(pair, reaction, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillSeeded(Vec x, uint64_t seed)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecSetDM(x, NULL));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = 0.5 + RandomNumber(1000003 * seed + i);
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateSeededVecs(Mat A, uint64_t seed, Vec *right, Vec *left)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, right, left));
  if (right) PetscCall(FillSeeded(*right, 2 * seed));
  if (left) PetscCall(FillSeeded(*left, 2 * seed + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
