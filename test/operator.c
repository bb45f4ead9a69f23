/* The continuous and the interior penalty operator against the reference. ranks: 1 3 */
#include "support/reference.h"

static PetscErrorCode CheckMaterials(Material first, Material step, MatType assembled)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, NULL, NULL));
  for (Material material = first; material < MATERIALS; material += step) {
    PetscCall(SetMaterial(dm, material));
    PetscCall(CheckAgainstReference(dm, assembled, materialNames[material]));
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPreallocation(void)
{
  MatInfo info;
  Mat     A;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_degree 3 -dm_refine 2 -mat_type aij"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(
    Check(info.mallocs == 0 && info.nz_unneeded == 0 && info.nz_used == pow(4 * 15 + 1, 3), "exactly preallocated: %.0f entries", info.nz_used));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMethod(MatType type, MatType assembled)
{
  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++)
    for (int degree = 1; degree <= 8; degree++) {
      const bool small = dim == 2 || degree <= 3;

      PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_box_faces %s -dm_refine %d", type, dim, degree,
                           dim == 2 ? "3,2"
                           : small  ? "3,1,2"
                                    : "2,1,1",
                           small));
      PetscCall(CheckMaterials(MATERIAL_PLAIN, 1, degree <= 5 || dim == 2 ? assembled : NULL));
      PetscCall(
        UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_shape shell -dm_refine %d", type, dim, degree, small));
      PetscCall(CheckMaterials(MATERIAL_PLAIN, small ? 4 : MATERIALS, small ? assembled : NULL));
    }
  /* Large enough for patches of many cells. */
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_hexforest_box_faces 5,5 -dm_refine 3", type));
  PetscCall(CheckMaterials(MATERIAL_CONSTANT, 1, NULL));
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree 1 -dm_hexforest_box_faces 4,4,2 -dm_refine 2", type));
  PetscCall(CheckMaterials(MATERIAL_CONSTANT, 2, assembled));
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree 4 -dm_hexforest_box_faces 3,1,1 -dm_refine 2", type));
  PetscCall(CheckMaterials(MATERIAL_CONSTANT, MATERIALS, NULL));
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree 2 -dm_hexforest_shape shell -dm_refine 2", type));
  PetscCall(CheckMaterials(MATERIAL_VARYING, MATERIALS, NULL));
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree 2 -dm_hexforest_box_faces 2,1,2 -dm_hexforest_box_periodic 0,1,1", type));
  PetscCall(CheckMaterials(MATERIAL_PLAIN, 2, assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckMethod(MATSUMFAC, MATAIJ));
  PetscCall(CheckMethod(MATSUMFACSIP, MATSUMFACSIPAIJ));
  PetscCall(CheckPreallocation());
  PetscFunctionReturn(PETSC_SUCCESS);
}
