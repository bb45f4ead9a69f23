#include "plex.h"

PetscErrorCode CreatePlex(MPI_Comm comm, const char prefix[], DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreate(comm, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMSetOptionsPrefix(*dm, prefix));
  PetscCall(DMSetFromOptions(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddField(DM dm, const char prefix[], PetscInt components, DMLabel label)
{
  PetscInt dim;
  PetscFE  fe;

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(PetscFECreateDefault(PETSC_COMM_SELF, dim, components, PETSC_FALSE, prefix, PETSC_DETERMINE, &fe));
  PetscCall(DMAddField(dm, label, (PetscObject)fe));
  PetscCall(PetscFEDestroy(&fe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Zero(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  (void)dim, (void)time, (void)x, (void)ctx;
  for (PetscInt c = 0; c < components; c++) u[c] = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode Clamp(DM dm, PetscInt side, PetscInt components, const PetscInt component[])
{
  const PetscInt all[] = {1, 2, 3, 4, 5, 6};
  DMLabel        label;

  PetscFunctionBeginUser;
  PetscCall(DMGetLabel(dm, "Face Sets", &label));
  PetscCall(
    DMAddBoundary(dm, DM_BC_ESSENTIAL, "clamp", label, side ? 1 : 6, side ? &side : all, 0, components, component, (void *)Zero, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddNaturalBoundary(DM dm, PetscInt sides, const PetscInt side[], DMLabel *label, PetscWeakForm *form)
{
  PetscInt boundary;
  PetscDS  ds;

  PetscFunctionBeginUser;
  PetscCall(DMGetLabel(dm, "Face Sets", label));
  PetscCall(DMAddBoundary(dm, DM_BC_NATURAL, "natural", *label, sides, side, 0, 0, NULL, NULL, NULL, NULL, &boundary));
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(PetscDSGetBoundary(ds, boundary, form, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
