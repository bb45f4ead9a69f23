/* DMPlexSumFacGetFastResidual() gives the default, the setter's choice and the option's. ranks: 1 2 */
#include "support/check.h"
#include <petscdmplex.h>

static PetscErrorCode CreatePlex(DM *dm)
{
  PetscFE fe;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, 2, 1, PETSC_FALSE, 1, PETSC_DETERMINE, &fe));
  PetscCall(DMSetField(*dm, 0, NULL, (PetscObject)fe));
  PetscCall(PetscFEDestroy(&fe));
  PetscCall(DMCreateDS(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChoice(DM dm, PetscBool wanted, const char when[])
{
  PetscBool fast = wanted ? PETSC_FALSE : PETSC_TRUE;

  PetscFunctionBeginUser;
  PetscCall(DMPlexSumFacGetFastResidual(dm, &fast));
  PetscCall(Check(fast == wanted, "the fast residual is %s %s", wanted ? "on" : "off", when));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAndDestroyMatrix(DM dm)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(DMPlexSumFacCreateMatrix(dm, &A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_plex_simplex 0 -dm_plex_box_faces 2,2"));
  PetscCall(CreatePlex(&dm));
  PetscCall(DMPlexSumFacGetFastResidual(dm, NULL));
  PetscCall(CheckChoice(dm, PETSC_TRUE, "by default"));
  PetscCall(DMPlexSumFacSetFastResidual(dm, PETSC_FALSE));
  PetscCall(CheckChoice(dm, PETSC_FALSE, "after the setter"));
  PetscCall(CreateAndDestroyMatrix(dm));
  PetscCall(CheckChoice(dm, PETSC_FALSE, "after a matrix without the option"));

  PetscCall(UseOptions("-dm_plex_sumfac_fast_residual 1 -mesh_dm_plex_sumfac_fast_residual 0"));
  PetscCall(CreateAndDestroyMatrix(dm));
  PetscCall(CheckChoice(dm, PETSC_TRUE, "by the option"));
  PetscCall(DMSetOptionsPrefix(dm, "mesh_"));
  PetscCall(CreateAndDestroyMatrix(dm));
  PetscCall(CheckChoice(dm, PETSC_FALSE, "by the option with the DM's prefix"));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
