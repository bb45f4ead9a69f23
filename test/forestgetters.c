/* The getters of the forest's mesh give what was set, and its setters refuse arguments that differ between the ranks. ranks: 1 3 */
#include "support/check.h"

static PetscErrorCode CreateBareForest(DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestDefaultsAndSetters(void)
{
  DMHexForestShape shape;
  PetscInt         faces[3];
  PetscReal        lower[3], upper[3];
  PetscBool        periodic[3];
  DM               dm;

  PetscFunctionBeginUser;
  PetscCall(CreateBareForest(&dm));
  PetscCall(DMHexForestGetShape(dm, &shape));
  PetscCall(DMHexForestGetBox(dm, faces, lower, upper, periodic));
  PetscCall(Check(shape == DM_HEXFOREST_BOX, "the default shape is the box"));
  for (int d = 0; d < 3; d++)
    PetscCall(Check(faces[d] == 1 && lower[d] == -1 && upper[d] == 1 && !periodic[d], "the default box in direction %d", d));
  PetscCall(DMHexForestSetShape(dm, DM_HEXFOREST_SLIT));
  PetscCall(DMHexForestGetShape(dm, &shape));
  PetscCall(Check(shape == DM_HEXFOREST_SLIT, "the shape that was set"));
  PetscCall(DMHexForestSetBox(dm, (PetscInt[]){2, 3, 4}, NULL, (PetscReal[]){5, 6, 7}, NULL));
  PetscCall(DMHexForestGetShape(dm, &shape));
  PetscCall(DMHexForestGetBox(dm, faces, lower, upper, NULL));
  PetscCall(Check(shape == DM_HEXFOREST_BOX, "setting the box picks it"));
  for (int d = 0; d < 3; d++) PetscCall(Check(faces[d] == 2 + d && lower[d] == -1 && upper[d] == 5 + d, "the box that was set in direction %d", d));
  PetscCall(DMHexForestGetDegree(dm, NULL));
  PetscCall(DMHexForestGetShape(dm, NULL));
  PetscCall(DMHexForestGetBox(dm, NULL, NULL, NULL, NULL));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOptionsAfterRefining(void)
{
  PetscInt  faces[3] = {0, 0, -7};
  PetscReal lower[2];
  PetscBool periodic[2];
  DM        dm, fine;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_box_faces 3,2 -dm_hexforest_box_lower 0,0.5 -dm_hexforest_box_periodic 1,0"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMRefine(dm, PETSC_COMM_WORLD, &fine));
  PetscCall(DMHexForestGetBox(fine, faces, lower, NULL, periodic));
  PetscCall(Check(faces[0] == 3 && faces[1] == 2 && lower[0] == 0 && lower[1] == 0.5 && periodic[0] && !periodic[1], "a refined forest has the box"));
  PetscCall(Check(faces[2] == -7, "a 2D forest fills two entries"));
  PetscCall(DMDestroy(&fine));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last rank passes something else, which may even be invalid. */
static PetscErrorCode TestDisagreement(void)
{
  PetscMPIInt rank, size;
  PetscInt    degree;
  DMLabel     label;
  DM          dm;
  Vec         indicator;
  bool        last;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  last = rank == size - 1;
  PetscCall(CreateBareForest(&dm));
  CheckRefused("disagree on the degree", DMHexForestSetDegree(dm, last ? 99 : 3));
  CheckRefused("disagree on the shape", DMHexForestSetShape(dm, last ? DM_HEXFOREST_SHELL : DM_HEXFOREST_BOX));
  CheckRefused("disagree on the box", DMHexForestSetBox(dm, NULL, NULL, (PetscReal[]){1, 1, last ? NAN : 1}, NULL));
  CheckRefused("disagree on the format", DMHexForestReadFile(dm, last ? "a.msh" : "a.exo"));
  CheckRefused("no name", DMHexForestReadFile(dm, last ? NULL : "a.msh"));
  PetscCall(DMHexForestGetDegree(dm, &degree));
  PetscCall(Check(degree == 2, "a refused degree changes nothing"));
  PetscCall(DMHexForestSetBox(dm, NULL, (PetscReal[]){last ? -0.0 : 0.0, 0, 0}, NULL, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 1, &indicator));
  CheckRefused("disagree on the fractions", DMHexForestMarkFractions(dm, indicator, last ? 0 : 0.3, 0, &label));
  PetscCall(VecDestroy(&indicator));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestDefaultsAndSetters());
  PetscCall(TestOptionsAfterRefining());
  PetscCall(TestDisagreement());
  PetscFunctionReturn(PETSC_SUCCESS);
}
