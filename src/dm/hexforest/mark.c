/* Marking a fraction of the cells, without any rank seeing the others' indicators. */
#include "dm/hexforest/forest.h"
#include "tuning.h"
#include <petsc/private/petscimpl.h>

typedef enum {
  LARGEST,
  SMALLEST
} Extreme;

/*
  The n-th smallest of the values on all ranks, counted from 0. Doubles that are not negative are ordered as their bits are,
  so this is a bisection that settles one bit at a time, from the highest below the sign.
*/
static PetscErrorCode FindNthSmallest(HexMesh mesh, const double value[], int64_t n, double *result)
{
  const int signBit = 63;
  uint64_t  bits    = 0;

  PetscFunctionBegin;
  for (int bit = signBit - 1; bit >= 0; bit--) {
    const uint64_t trialBits = bits | ((uint64_t)1 << bit);
    int64_t        below     = mesh->cells; /* all are below a trial that is NaN */
    double         trial;

    memcpy(&trial, &trialBits, sizeof(trial));
    for (PetscInt c = 0; c < mesh->cells; c++)
      if (value[c] >= trial) below--;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &below, 1, MPI_INT64_T, MPI_SUM, mesh->comm));
    if (below <= n) bits = trialBits;
  }
  memcpy(result, &bits, sizeof(bits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells on all ranks whose value is the threshold or more extreme. */
static PetscErrorCode CountBeyond(HexMesh mesh, const double value[], Extreme extreme, double threshold, int64_t *count)
{
  PetscFunctionBegin;
  *count = 0;
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const bool beyond = extreme == LARGEST ? value[c] >= threshold : value[c] <= threshold;

    if (beyond) (*count)++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPI_INT64_T, MPI_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A threshold with about this fraction of the cells beyond it. Cells that tie with the last of those are all in, or all out. */
static PetscErrorCode FindThreshold(HexMesh mesh, const double value[], double fraction, Extreme extreme, double *threshold)
{
  const int64_t total  = HexMeshTotalCells(mesh);
  const int64_t wanted = PetscMax(llround(fraction * (double)total), 1);
  const double  tie    = extreme == LARGEST ? SUMFAC_INDICATOR_TIE : -SUMFAC_INDICATOR_TIE;
  int64_t       withoutTies, withTies;
  double        last;
  bool          tooMany;

  PetscFunctionBegin;
  PetscCall(FindNthSmallest(mesh, value, extreme == LARGEST ? total - wanted : wanted - 1, &last));
  PetscCall(CountBeyond(mesh, value, extreme, last * (1 + tie), &withoutTies));
  PetscCall(CountBeyond(mesh, value, extreme, last * (1 - tie), &withTies));
  tooMany = 100 * withTies > (100 + SUMFAC_MOST_EXTRA_MARKS_PERCENT) * wanted;
  if (tooMany && withoutTies > 0) *threshold = last * (1 + tie);
  else *threshold = last * (1 - tie);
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
  double             refineFrom  = INFINITY;
  double             coarsenUpTo = -1;
  const PetscScalar *value;
  HexForest         *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscValidHeaderSpecific(indicator, VEC_CLASSID, 2);
  PetscAssertPointer(label, 5);
  PetscCall(HexCheckSameOnAllRanks(dm, "fractions to refine and to coarsen", 2, (double[]){refine, coarsen}));
  PetscCheck(refine >= 0 && coarsen >= 0 && refine + coarsen <= 1, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The fractions to refine and to coarsen are %g and %g: neither may be negative, nor their sum above 1", refine, coarsen);
  PetscCall(DMSetUp(dm));
  PetscCall(VecGetArrayRead(indicator, &value));
  SumFacCallAgreed(forest->mesh->comm, CheckIndicator(forest->mesh, indicator, value));
  if (refine > 0) PetscCall(FindThreshold(forest->mesh, value, refine, LARGEST, &refineFrom));
  if (coarsen > 0) PetscCall(FindThreshold(forest->mesh, value, coarsen, SMALLEST, &coarsenUpTo));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", label));
  for (PetscInt c = 0; c < forest->mesh->cells; c++) {
    if (value[c] > 0 && value[c] >= refineFrom) PetscCall(DMLabelSetValue(*label, c, DM_ADAPT_REFINE));
    else if (value[c] <= coarsenUpTo) PetscCall(DMLabelSetValue(*label, c, DM_ADAPT_COARSEN));
  }
  PetscCall(VecRestoreArrayRead(indicator, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
