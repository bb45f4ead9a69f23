/* Measures the aspect ratio of cells by the condition of their mean diffusion tensor on the reference cell. */
#include "physics/stretch.h"
#include "basis/dense.h"

/* Sums, over the points of a cell and over the components, the terms that couple the derivatives of a component with each other. */
static void SumDiffusion(const SumFacPatchForm *form, int cell, double tensor[3][3])
{
  const int jetSize = form->dim + 1;
  const int points  = form->uniform ? 1 : form->points;

  for (int t = 0; t < form->terms; t++) {
    const SumFacTerm term  = form->term[t];
    const double    *value = SumFacPatchFormOnCell(form, term.number, cell);

    if (term.test / jetSize != term.trial / jetSize || SumFacTermDerivatives(form->dim, term) != 2) continue;
    for (int q = 0; q < points; q++) tensor[term.test % jetSize - 1][term.trial % jetSize - 1] += value[q];
  }
}

/* The largest diagonal entries of the tensor and of its inverse estimate its condition, which is the square of the aspect ratio. */
static bool IsStretched(int dim, double tensor[3][3], double aspectRatio)
{
  double largest = 0, largestCofactor = 0;

  for (int d = 0; d < dim; d++) largest = PetscMax(largest, fabs(tensor[d][d]));
  if (largest == 0) return false; /* a mass term alone */
  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++) tensor[i][j] /= largest;
  if (dim == 2) tensor[2][2] = 1;
  for (int d = 0; d < dim; d++) largestCofactor = PetscMax(largestCofactor, fabs(SUMFAC_COFACTOR(tensor, d, d)));
  return largestCofactor >= aspectRatio * aspectRatio * fabs(SUMFAC_DETERMINANT(tensor));
}

PetscErrorCode SumFacFormShareOfStretchedCells(const SumFacForm *form, double aspectRatio, double *share)
{
  const SumFacMesh mesh     = form->mesh;
  double           cells[2] = {(double)mesh->cells, 0}; /* all, and the stretched ones */
  SumFacFormReader reader;

  PetscFunctionBegin;
  PetscCall(SumFacFormReaderCreate(form, &reader));
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const SumFacPatchForm *patchForm;

    PetscCall(SumFacFormReadOnReference(reader, p, &patchForm));
    for (int cell = 0; cell < patchForm->cells; cell++) {
      double tensor[3][3] = {{0}};

      SumDiffusion(patchForm, cell, tensor);
      if (IsStretched(mesh->dim, tensor, aspectRatio)) cells[1]++;
    }
  }
  PetscCall(SumFacFormReaderDestroy(&reader));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, 2, MPI_DOUBLE, MPI_SUM, mesh->comm));
  *share = cells[1] / PetscMax(cells[0], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
