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

PetscErrorCode Warp(DM dm)
{
  PetscScalar *x;
  PetscInt     size, dim;
  Vec          coordinates;

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMGetCoordinatesLocal(dm, &coordinates));
  PetscCall(VecGetLocalSize(coordinates, &size));
  PetscCall(VecGetArray(coordinates, &x));
  for (PetscInt i = 0; i < size; i += dim)
    for (PetscInt d = 0; d < dim; d++) x[i + d] += 0.05 * sin(3 * x[i + (d + 1) % dim] + 2 * x[i + d]);
  PetscCall(VecRestoreArray(coordinates, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Twist(DM dm)
{
  PetscInt first, end, dim;

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  for (PetscInt c = first; c < end; c++) PetscCall(DMPlexOrientPoint(dm, c, (7 * c + 1) % (dim == 2 ? 4 : 24)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarkHalf(DM dm, const char name[], bool upper, DMLabel *label)
{
  PetscInt  first, end;
  PetscReal centre[3];

  PetscFunctionBeginUser;
  PetscCall(DMCreateLabel(dm, name));
  PetscCall(DMGetLabel(dm, name, label));
  PetscCall(DMGetCoordinatesLocalSetUp(dm));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  for (PetscInt c = first; c < end; c++) {
    PetscCall(DMPlexComputeCellGeometryFVM(dm, c, NULL, centre, NULL));
    if ((centre[0] > 0.4) == upper) PetscCall(DMLabelSetValue(*label, c, 1));
  }
  PetscCall(DMPlexLabelComplete(dm, *label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompareMatrices(Mat ours, Mat theirs, PetscReal *worst)
{
  Vec x, y[2];

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(theirs, &x, &y[0]));
  PetscCall(VecDuplicate(x, &y[1]));
  PetscCall(SetRandom(x, 3));
  for (int how = 0; how < 4; how++) {
    PetscReal distance;
    Mat       converted;

    PetscCall(MatConvert(how == 3 ? ours : theirs, MATAIJ, MAT_INITIAL_MATRIX, &converted));
    for (int side = 0; side < 2; side++) {
      const Mat A = side ? theirs : how == 3 ? converted : ours;

      PetscCall(how == 1 ? MatMultTranspose(A, x, y[side]) : how == 2 ? MatGetDiagonal(A, y[side]) : MatMult(A, x, y[side]));
    }
    PetscCall(RelativeDistance(y[0], y[1], &distance));
    if (!(distance <= *worst)) *worst = distance;
    PetscCall(MatDestroy(&converted));
  }
  PetscCall(VecDestroy(&x));
  for (int side = 0; side < 2; side++) PetscCall(VecDestroy(&y[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
