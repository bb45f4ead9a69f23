/*
  PETSc turns the rows and columns of each cell matrix by the DM's basis transform. That is the same rotation everywhere, so turning the
  coefficients gives the same Jacobian. A residual needs nothing: PETSc turns it on its way to the global vector.
*/
#include "dm/plex/rotation.h"
#include <petsc/private/dmimpl.h>

/* Of the nodes on one edge, face or cell, PETSc turns only the first. Coefficients cannot say that. */
static PetscErrorCode CheckOneNodeAPoint(DM dm, const PlexMesh *mesh)
{
  PetscFunctionBegin;
  for (int f = 0; f < mesh->fields; f++) {
    const PetscInt *dofsByDimension;

    if (mesh->field[f].element->components != mesh->dim) continue;
    PetscCall(PetscFEGetNumDof(mesh->field[f].fe, &dofsByDimension));
    for (int d = 0; d <= mesh->dim; d++)
      PetscCheck(dofsByDimension[d] <= mesh->dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
                 "MATSUMFAC takes a basis transform for vectors of degree 1 or 2, or constant in each cell. Field %d has several nodes on an edge or "
                 "in a cell, of which PETSc turns only the first" PLEX_REMEDY,
                 f);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexGetRotation(DM dm, const PlexMesh *mesh, PlexRotation *rotation)
{
  const PetscReal    origin[3] = {0}; /* where PETSc takes the matrix of all points */
  const PetscScalar *matrix;
  PetscBool          transformed;

  PetscFunctionBegin;
  *rotation = (PlexRotation){0};
  PetscCall(DMHasBasisTransform(dm, &transformed));
  if (!transformed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((*dm->transformGetMatrix)(dm, origin, PETSC_TRUE, &matrix, dm->transformCtx));
  for (int i = 0; i < mesh->dim; i++)
    for (int j = 0; j < mesh->dim; j++) {
      const double identity = i == j ? 1 : 0;

      rotation->matrix[i][j] = matrix[i * mesh->dim + j];
      if (rotation->matrix[i][j] != identity) rotation->dim = mesh->dim;
    }
  if (rotation->dim) PetscCall(CheckOneNodeAPoint(dm, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the middle index of an array [outer][dim][inner]. */
static void RotateIndex(const PlexRotation *rotation, ptrdiff_t outer, ptrdiff_t inner, double array[])
{
  const int dim = rotation->dim;

  for (ptrdiff_t o = 0; o < outer; o++)
    for (ptrdiff_t k = 0; k < inner; k++) {
      double *vector    = array + o * dim * inner + k;
      double  turned[3] = {0};

      for (int i = 0; i < dim; i++)
        for (int j = 0; j < dim; j++) turned[i] += rotation->matrix[i][j] * vector[j * inner];
      for (int i = 0; i < dim; i++) vector[i * inner] = turned[i];
    }
}

void PlexRotateCoupling(const PlexRotation *rotation, int testComponents, int trialComponents, int entries, double g[])
{
  if (testComponents == rotation->dim) RotateIndex(rotation, 1, (ptrdiff_t)trialComponents * entries, g);
  if (trialComponents == rotation->dim) RotateIndex(rotation, testComponents, entries, g);
}
