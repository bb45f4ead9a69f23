/* The coefficients of a coarser space. Averaging, unlike sampling, sees inclusions that the coarse cells do not resolve. */
#include "physics/form.h"
#include "space/transfer.h"

typedef struct {
  SumFacSpace fine, coarse;
  SumFacForm  form;
  int         slots, finePoints, points;
  double      share[3][SUMFAC_MAX_TABLE]; /* from the lower half of a cell, the upper half, and the whole */
  SumFacRule  quadrature;
  double     *doubling; /* what each slot gains when the reference cell covers twice the length */
  double     *fineData, *cellData;
} Average;

/* Adds the share of a fine cell to its parent. */
static void AddChild(const Average *average, int child, bool uniform, const double from[], double to[])
{
  const int    dim = average->fine->dim;
  SumFacFactor factor[3];
  double       part[SUMFAC_MAX_CELL], ones[SUMFAC_MAX_GRID];

  for (int d = 0; d < dim; d++)
    factor[d] = (SumFacFactor){average->quadrature.n, average->form.quadrature.n, average->share[child == SUMFAC_SAME_CELL ? 2 : child >> d & 1]};
  for (int q = 0; uniform && q < average->finePoints; q++) ones[q] = 1;
  if (uniform) SumFacTensorApply(dim, factor, ones, part);
  for (int slot = 0; slot < average->slots; slot++, from += uniform ? 1 : average->finePoints, to += average->points) {
    const double gain = (child == SUMFAC_SAME_CELL ? 1 : average->doubling[slot]) * (uniform ? *from : 1);
    int          q    = 0;

    while (!uniform && q < average->finePoints && from[q] == 0) q++;
    if (gain == 0 || q == average->finePoints) continue;
    if (!uniform) SumFacTensorApply(dim, factor, from, part);
    for (q = 0; q < average->points; q++) to[q] += gain * part[q]; /* NOLINT(clang-analyzer-core.UndefinedBinaryOperatorResult) */
  }
}

static PetscErrorCode EvaluateOnSamePatch(void *ctx, PetscInt patch, bool *uniform, double data[])
{
  const Average *average = ctx;
  const int      dim = average->fine->dim, level = average->fine->patch[patch].depth, halved = level - average->coarse->patch[patch].depth;
  const size_t   fineSize = (size_t)average->slots * average->finePoints, size = (size_t)average->slots * average->points;

  PetscFunctionBegin;
  PetscCall(average->form.evaluate(average->form.ctx, patch, uniform, average->fineData));
  if (*uniform) {
    for (int slot = 0; slot < average->slots; slot++) data[slot] = average->fineData[slot] * (halved ? average->doubling[slot] : 1);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscArrayzero(data, size * SumFacPatchCells(average->coarse, patch)));
  for (int cell = 0; cell < SumFacPatchCells(average->fine, patch); cell++) {
    int digit[3], parent = 0, child = 0;

    SumFacDigits(dim, 1 << level, cell, digit);
    for (int d = 0; d < dim; d++) {
      parent |= digit[d] >> halved << d * (level - halved);
      child |= (digit[d] & 1) << d;
    }
    AddChild(average, halved ? child : SUMFAC_SAME_CELL, false, average->fineData + cell * fineSize, data + parent * size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateFromCells(void *ctx, PetscInt patch, bool *uniform, double data[])
{
  const Average *average = ctx;
  const size_t   size    = (size_t)average->slots * average->points;

  PetscFunctionBegin;
  *uniform = false;
  PetscCall(PetscArraycpy(data, average->cellData + size * average->coarse->patch[patch].firstCell, size * SumFacPatchCells(average->coarse, patch)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendToParents(Average *average, const SumFacParent parent[])
{
  const SumFacSpace fine = average->fine;
  const size_t      size = (size_t)average->slots * average->points;
  PetscInt         *leaf, leaves;
  PetscSF           sf;
  MPI_Datatype      unit;
  double           *sums;

  PetscFunctionBegin;
  PetscCall(SumFacParentsCreateSF(fine->dofs->comm, average->coarse->cells, fine->cells, parent, &sf, &leaf));
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, NULL, NULL));
  PetscCall(PetscCalloc1(size * leaves, &sums));
  PetscCall(PetscCalloc1(size * average->coarse->cells, &average->cellData));
  for (PetscInt p = 0, c = 0; p < fine->patches; p++) {
    bool uniform;

    PetscCall(average->form.evaluate(average->form.ctx, p, &uniform, average->fineData));
    for (size_t cell = 0; cell < (size_t)SumFacPatchCells(fine, p); cell++, c++)
      AddChild(average, parent[c].child, uniform, average->fineData + (uniform ? 0 : cell * average->slots * average->finePoints),
               sums + size * leaf[c]);
  }
  PetscCallMPI(MPI_Type_contiguous((int)size, MPI_DOUBLE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFReduceBegin(sf, unit, sums, average->cellData, MPI_SUM));
  PetscCall(PetscSFReduceEnd(sf, unit, sums, average->cellData, MPI_SUM));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree(sums));
  PetscCall(PetscFree(leaf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormCoarsen(SumFacSpace space, const SumFacForm *form, const SumFacCoarseSpace *coarser, SumFacForm *coarse)
{
  const int dim = space->dim;
  Average  *average;

  PetscFunctionBegin;
  PetscCall(PetscNew(&average));
  average->fine       = space;
  average->coarse     = coarser->space;
  average->form       = *form;
  average->quadrature = SumFacGauss(coarser->space->nodes.n);
  average->slots      = SumFacFormSlots(space, form->coupled);
  average->finePoints = SumFacPower(form->quadrature.n, dim);
  average->points     = SumFacPower(average->quadrature.n, dim);
  for (int part = 0; part < 3; part++) {
    const SumFacRule within = SumFacRuleInParent(&form->quadrature, part < 2 ? part : SUMFAC_SAME_CELL, 0);

    SumFacOverlap(&within, &average->quadrature, average->share[part]);
  }
  PetscCall(PetscMalloc1(average->slots, &average->doubling));
  for (int test = 0; test < SumFacJetSize(space); test++)
    for (int trial = 0; trial < SumFacJetSize(space); trial++) {
      const int slot = SumFacFormSlot(space, form->coupled, test, trial);

      if (slot >= 0) average->doubling[slot] = ldexp(1, dim - (test % (dim + 1) > 0) - (trial % (dim + 1) > 0));
    }
  PetscCall(SumFacFormAllocate(space, form, &average->fineData));
  if (!coarser->samePatches) PetscCall(SendToParents(average, coarser->parent));
  *coarse = (SumFacForm){average->quadrature, form->coupled, coarser->samePatches ? EvaluateOnSamePatch : EvaluateFromCells, average};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormDestroyCoarse(SumFacForm *coarse)
{
  Average *average = coarse->ctx;

  PetscFunctionBegin;
  PetscCall(PetscFree(average->doubling));
  PetscCall(PetscFree(average->fineData));
  PetscCall(PetscFree(average->cellData));
  PetscCall(PetscFree(coarse->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}
