/* Marking a fraction of the cells, without any rank seeing the others' indicators. */
#include "method/method.h"

/* The n-th smallest of the values on all ranks, counted from 0. Numbers without a sign are ordered as their bits are. */
static PetscErrorCode Select(HexMesh mesh, const double value[], int64_t n, double *selected)
{
  uint64_t bits = 0;

  PetscFunctionBegin;
  for (int bit = 62; bit >= 0; bit--) {
    const uint64_t trial = bits | (uint64_t)1 << bit;
    int64_t        below = 0;

    memcpy(selected, &trial, sizeof(trial));
    for (PetscInt c = 0; c < mesh->cells; c++) below += !(value[c] >= *selected);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &below, 1, MPI_INT64_T, MPI_SUM, mesh->comm));
    if (below <= n) bits = trial;
  }
  memcpy(selected, &bits, sizeof(bits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value from which on about this fraction of the cells counts as large, or up to which as small. It does not part cells that nearly tie. */
static PetscErrorCode FindCut(HexMesh mesh, const double value[], double fraction, bool large, double *cut)
{
  const int64_t total = HexMeshTotalCells(mesh), wanted = PetscMax(llround(fraction * (double)total), 1);
  const double  tie      = large ? 1e-3 : -1e-3;
  int64_t       count[2] = {0}; /* without the ties, and with them */
  double        last;

  PetscFunctionBegin;
  PetscCall(Select(mesh, value, large ? total - wanted : wanted - 1, &last));
  for (int side = 0; side < 2; side++)
    for (PetscInt c = 0; c < mesh->cells; c++) {
      const double trial = last * (side ? 1 - tie : 1 + tie);

      count[side] += large ? value[c] >= trial : value[c] <= trial;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 2, MPI_INT64_T, MPI_SUM, mesh->comm));
  *cut = last * (count[0] && 10 * count[1] > 11 * wanted ? 1 + tie : 1 - tie);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIndicator(HexMesh mesh, Vec indicator, const double value[])
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(indicator, &n));
  PetscCheck(n == mesh->cells, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The indicator has %" PetscInt_FMT " entries on a rank with %" PetscInt_FMT " cells: take it from DMHexForestComputeIndicator()", n,
             mesh->cells);
  for (PetscInt c = 0; c < n; c++)
    PetscCheck(value[c] >= 0 && isfinite(value[c]), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The indicator of a cell is %g: it must be finite and not negative", value[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestMarkFractions - Marks the cells with the largest indicators for refinement, and those with the smallest for coarsening

  Collective

  Input Parameters:
+ dm        - the forest
. indicator - an entry for each cell of `DMForestGetCellChart()`, none negative
. refine    - the fraction of all cells to refine
- coarsen   - the fraction to coarsen

  Output Parameter:
. label - a new label for `DMAdaptLabel()`; destroy it after use

  Note:
  Cells that tie within a thousandth are marked together, so that neither the number of ranks nor the error of a solver breaks a symmetry.
  The last such group is left out if it exceeds the fraction by more than a tenth, unless it is the only one. A cell whose indicator is zero
  is never refined.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestComputeIndicator()`, `DMAdaptLabel()`, `DMForestTransferVec()`
@*/
PetscErrorCode DMHexForestMarkFractions(DM dm, Vec indicator, PetscReal refine, PetscReal coarsen, DMLabel *label)
{
  double             high = INFINITY, low = -1;
  const PetscScalar *value;
  HexForest         *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscValidHeaderSpecific(indicator, VEC_CLASSID, 2);
  PetscCheck(refine >= 0 && coarsen >= 0 && refine + coarsen <= 1, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The fractions to refine and to coarsen are %g and %g: neither may be negative, nor their sum above 1", refine, coarsen);
  PetscCall(DMSetUp(dm));
  PetscCall(VecGetArrayRead(indicator, &value));
  SumFacCallAgreed(forest->mesh->comm, CheckIndicator(forest->mesh, indicator, value));
  if (refine > 0) PetscCall(FindCut(forest->mesh, value, refine, true, &high));
  if (coarsen > 0) PetscCall(FindCut(forest->mesh, value, coarsen, false, &low));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", label));
  for (PetscInt c = 0; c < forest->mesh->cells; c++) {
    if (value[c] > 0 && value[c] >= high) PetscCall(DMLabelSetValue(*label, c, DM_ADAPT_REFINE));
    else if (value[c] <= low) PetscCall(DMLabelSetValue(*label, c, DM_ADAPT_COARSEN));
  }
  PetscCall(VecRestoreArrayRead(indicator, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
