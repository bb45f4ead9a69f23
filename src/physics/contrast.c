#include "physics/contrast.h"

/* At one point, of the first component, and up to a factor that neighbouring cells share. */
static double Diffusion(SumFacSpace space, bool coupled, ptrdiff_t points, const double data[])
{
  double sum = 0;

  for (int d = 1; d <= space->dim; d++) sum += fabs(data[SumFacFormSlot(space, coupled, d, d) * points]);
  return sum;
}

static double MeanDiffusion(SumFacSpace space, bool coupled, ptrdiff_t points, const double data[])
{
  double sum = 0;

  for (ptrdiff_t q = 0; q < points; q++) sum += Diffusion(space, coupled, points, data + q);
  return sum / (double)points;
}

/* The least and the most of the cells around each local node. */
static PetscErrorCode FindRanges(SumFacSpace space, const SumFacForm *form, double least[], double most[])
{
  const ptrdiff_t points = SumFacPower(form->quadrature.n, space->dim), size = points * SumFacFormSlots(space, form->coupled);
  int32_t         index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  double         *data;

  PetscFunctionBegin;
  PetscCall(SumFacFormAllocate(space, form, &data));
  for (int32_t i = 0; i < SumFacDofsLocalSize(space->dofs); i++) least[i] = INFINITY, most[i] = 0;
  for (PetscInt p = 0; p < space->patches; p++) {
    bool uniform;

    PetscCall(form->evaluate(form->ctx, p, &uniform, data));
    for (int cell = 0; cell < SumFacPatchCells(space, p); cell++) {
      const double mean = MeanDiffusion(space, form->coupled, uniform ? 1 : points, data + (uniform ? 0 : cell * size));

      SumFacSpaceGetCellNodes(space, p, cell, index);
      for (int i = 0; mean > 0 && i < SumFacCellNodes(space); i++) {
        least[index[i]] = PetscMin(least[index[i]], mean);
        most[index[i]]  = PetscMax(most[index[i]], mean);
      }
    }
  }
  PetscCall(PetscFree(data));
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

static bool IsCut(SumFacSpace space, bool coupled, ptrdiff_t points, const double data[], double contrast)
{
  double least = INFINITY, most = 0;

  for (ptrdiff_t q = 0; q < points; q++) {
    const double diffusion = Diffusion(space, coupled, points, data + q);

    least = PetscMin(least, diffusion);
    most  = PetscMax(most, diffusion);
  }
  return most > contrast * least;
}

PetscErrorCode SumFacFormMarkCutCells(SumFacSpace space, const SumFacForm *form, double contrast, double mark[])
{
  const ptrdiff_t points = SumFacPower(form->quadrature.n, space->dim), size = points * SumFacFormSlots(space, form->coupled);
  int32_t         index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  double         *data;

  PetscFunctionBegin;
  PetscCall(SumFacFormAllocate(space, form, &data));
  for (PetscInt p = 0; p < space->patches; p++) {
    bool uniform;

    PetscCall(form->evaluate(form->ctx, p, &uniform, data));
    for (int cell = 0; !uniform && cell < SumFacPatchCells(space, p); cell++) {
      if (!IsCut(space, form->coupled, points, data + cell * size, contrast)) continue;
      SumFacSpaceGetCellNodes(space, p, cell, index);
      for (int i = 0; i < space->components * SumFacCellNodes(space); i++) mark[index[i]] = 1;
    }
  }
  PetscCall(PetscFree(data));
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
  for (PetscInt p = 0; p < space->patches; p++)
    for (int cell = 0; cell < SumFacPatchCells(space, p); cell++) {
      bool touches = false;

      SumFacSpaceGetCellNodes(space, p, cell, index);
      for (int i = 0; i < count; i++) touches = touches || before[index[i]] > 0;
      for (int i = 0; touches && i < count; i++) mark[index[i]] = 1;
    }
  PetscCall(PetscFree(before));
  PetscCall(SumFacDofsAddGhosts(space->dofs, mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}
