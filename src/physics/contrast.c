/* Finds jumps of the diffusion between cells and inside them. The diffusion is read off the diagonal of its coefficients on the reference cell. */
#include "physics/contrast.h"

typedef struct {
  double least, mean, most;
} Diffusion;

/* The diffusion of the first component in a cell, up to a factor that neighbouring cells share. */
static Diffusion MeasureDiffusion(const SumFacPatchForm *form, int cell)
{
  const int points    = form->uniform ? 1 : form->points;
  Diffusion diffusion = {.least = INFINITY};
  double    trace[SUMFAC_MAX_GRID];

  memset(trace, 0, sizeof(double) * points);
  for (int t = 0; t < form->terms; t++) {
    const SumFacTerm term = form->term[t];

    if (term.test != term.trial || term.test < 1 || term.test > form->dim) continue;
    for (int q = 0; q < points; q++) trace[q] += fabs(SumFacPatchFormOnCell(form, term.number, cell)[q]);
  }
  for (int q = 0; q < points; q++) {
    diffusion.least = PetscMin(diffusion.least, trace[q]);
    diffusion.most  = PetscMax(diffusion.most, trace[q]);
    diffusion.mean += trace[q];
  }
  diffusion.mean /= points;
  return diffusion;
}

/* The least and the most mean diffusion of the cells around each local node. */
static PetscErrorCode FindRanges(SumFacSpace space, const SumFacForm *form, double least[], double most[])
{
  int32_t          index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  SumFacFormReader reader;

  PetscFunctionBegin;
  for (int32_t i = 0; i < SumFacDofsLocalSize(space->dofs); i++) {
    least[i] = INFINITY;
    most[i]  = 0;
  }
  PetscCall(SumFacFormReaderCreate(form, &reader));
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    const SumFacPatchForm *patchForm;

    PetscCall(SumFacFormReadOnReference(reader, p, &patchForm));
    for (int cell = 0; cell < patchForm->cells; cell++) {
      const double mean = MeasureDiffusion(patchForm, cell).mean;

      if (!(mean > 0)) continue;
      SumFacSpaceGetCellNodes(space, p, cell, index);
      for (int i = 0; i < SumFacCellNodes(space); i++) {
        least[index[i]] = PetscMin(least[index[i]], mean);
        most[index[i]]  = PetscMax(most[index[i]], mean);
      }
    }
  }
  PetscCall(SumFacFormReaderDestroy(&reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank compares its cells with each other, and with those of a node's owner. */
PetscErrorCode SumFacFormContrast(SumFacSpace space, const SumFacForm *form, double *contrast)
{
  const size_t n = SumFacDofsLocalSize(space->dofs);
  double      *least, *most, *owners;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &least, n, &most, n, &owners));
  PetscCall(FindRanges(space, form, least, most));
  *contrast = 1;
  PetscCall(PetscArraycpy(owners, least, n));
  PetscCall(SumFacDofsUpdateGhosts(space->dofs, MPI_DOUBLE, owners));
  for (size_t i = 0; i < n; i++) *contrast = PetscMax(*contrast, most[i] / PetscMin(least[i], owners[i]));
  PetscCall(SumFacDofsUpdateGhosts(space->dofs, MPI_DOUBLE, most));
  for (size_t i = 0; i < n; i++) *contrast = PetscMax(*contrast, most[i] / least[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, contrast, 1, MPI_DOUBLE, MPI_MAX, space->dofs->comm));
  PetscCall(PetscFree3(least, most, owners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormMarkCutCells(SumFacSpace space, const SumFacForm *form, double contrast, double mark[])
{
  int32_t          index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  SumFacFormReader reader;

  PetscFunctionBegin;
  PetscCall(SumFacFormReaderCreate(form, &reader));
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    const SumFacPatchForm *patchForm;

    PetscCall(SumFacFormReadOnReference(reader, p, &patchForm));
    if (patchForm->uniform) continue;
    for (int cell = 0; cell < patchForm->cells; cell++) {
      const Diffusion diffusion = MeasureDiffusion(patchForm, cell);

      if (diffusion.most <= contrast * diffusion.least) continue;
      SumFacSpaceGetCellNodes(space, p, cell, index);
      for (int i = 0; i < space->components * SumFacCellNodes(space); i++) mark[index[i]] = 1;
    }
  }
  PetscCall(SumFacFormReaderDestroy(&reader));
  PetscCall(SumFacDofsAddGhosts(space->dofs, mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceWidenMarks(SumFacSpace space, double mark[])
{
  const int count = space->components * SumFacCellNodes(space);
  int32_t   index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  double   *before;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(space->dofs), &before));
  PetscCall(PetscArraycpy(before, mark, space->dofs->owned));
  PetscCall(SumFacDofsUpdateGhosts(space->dofs, MPI_DOUBLE, before));
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int cell = 0; cell < SumFacPatchCells(space->mesh, p); cell++) {
      bool touches = false;

      SumFacSpaceGetCellNodes(space, p, cell, index);
      for (int i = 0; i < count; i++)
        if (before[index[i]] > 0) touches = true;
      if (!touches) continue;
      for (int i = 0; i < count; i++) mark[index[i]] = 1;
    }
  PetscCall(PetscFree(before));
  PetscCall(SumFacDofsAddGhosts(space->dofs, mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}
