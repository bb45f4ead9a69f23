/* The product of the continuous Galerkin operator, which gathers, applies the form and scatters, batch by batch. */
#include "mat/cg/cgimpl.h"
#include "tuning.h"

/* The arguments of one product. */
typedef struct {
  const SumFacBatch  *indices;
  bool                transpose;
  SumFacArray         x;
  SumFacArray         sum; /* where the patches add up A x on the skeleton */
  const SumFacUpdate *update;
} Product;

/* Cells with hanging nodes stand alone, so their nodes lie in runs that are too short for the hardware's prefetcher. */
static void PrefetchNodes(const SumFacKernels *kernels, const SumFacBatch *batch, const Product *product)
{
  for (const SumFacSegment *segment = batch->segments; segment != batch->voids; segment = SumFacSegmentNext(segment, kernels->lanes)) {
    const bool   isRun = segment->kind != SUMFAC_SEGMENT_LIST;
    const size_t bytes = kernels->realSize * segment->length;

    if (!isRun || bytes < SUMFAC_ALIGNMENT / 2) continue;
    for (int lane = 0; lane < batch->filled; lane++) {
      const size_t start = kernels->realSize * segment->index[lane];

      if (segment->index[lane] >= product->x.split) continue; /* in the halo */
      for (size_t byte = start; byte < start + bytes; byte += SUMFAC_ALIGNMENT) {
        /* For reading, into the second-level cache. */
        __builtin_prefetch((const char *)product->x.owned + byte, 0, 2);
        __builtin_prefetch((const char *)product->sum.owned + byte, 0, 2);
      }
    }
  }
}

/* Applies those batches in [first, end) that have ghosts, or those that have none. */
static void ApplyBatches(SumFacCG *cg, size_t first, size_t end, bool withGhosts, const Product *product)
{
  const SumFacCoefficients coefficients = cg->coefficients;
  const SumFacKernels     *kernels      = coefficients->kernels;
  const SumFacBatch       *indices      = product->indices;
  const bool               prefetch     = kernels->realSize * product->x.split > SUMFAC_PREFETCH_VECTOR_BYTES;

  for (size_t b = first; b < end; b++) {
    const bool hasGhosts = coefficients->batch[b].group & CG_GROUP_GHOSTS;

    if (hasGhosts != withGhosts) continue;
    if (prefetch && b + 1 < end && indices[b + 1].hanging) PrefetchNodes(kernels, &indices[b + 1], product);
    kernels->product(&coefficients->element, SumFacClassOfBatch(coefficients, b), &indices[b], coefficients->batch[b].data, product->transpose,
                     &product->x, &product->sum, product->update, cg->patch, cg->work);
  }
}

/*
  The kernels finish the interior of each patch at once. The skeleton is summed first and finished at the end.
  Half of the batches without ghosts run while the ghosts of x arrive, and the other half while the sums at the ghosts go to their owners.
*/
static PetscErrorCode ApplyAndUpdate(SumFacOperator op, const SumFacRestriction *restriction, SumFacHalo *halo, bool transpose,
                                     const SumFacUpdate *update)
{
  SumFacCG    *cg            = op->data;
  const size_t batches       = cg->coefficients->batches;
  const size_t skeletonBytes = op->kernels->realSize * restriction->summed;
  void        *skeletonSum   = update->y;
  Product      product       = {.indices = restriction->batch, .transpose = transpose, .update = update};

  PetscFunctionBegin;
  if (update->kind == SUMFAC_UPDATE_SMOOTH) {
    if (!cg->skeletonSum) PetscCall(SumFacReserve(skeletonBytes, &cg->skeletonSum));
    skeletonSum = cg->skeletonSum;
  }
  PetscCall(SumFacHaloReadBegin(halo, update->x, &product.x));
  PetscCall(SumFacHaloAddOpen(halo, skeletonSum, &product.sum));
  PetscCall(PetscMemzero(skeletonSum, skeletonBytes));
  ApplyBatches(cg, 0, batches / 2, false, &product);
  PetscCall(SumFacHaloReadEnd(halo));
  ApplyBatches(cg, 0, batches, true, &product);
  PetscCall(SumFacHaloAddBegin(halo));
  ApplyBatches(cg, batches / 2, batches, false, &product);
  PetscCall(SumFacHaloAddEnd(halo, skeletonSum));
  if (restriction->summed > 0) op->kernels->update(update, 0, restriction->summed, skeletonSum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorApply_CG(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  SumFacCG *cg = op->data;

  PetscFunctionBegin;
  PetscCall(ApplyAndUpdate(op, &cg->restriction, &cg->halo, transpose, update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With few nodes inside a patch, a call of the update for each costs more than a second pass over them all. */
static bool InteriorsAreShort(SumFacSpace space)
{
  return space->dofs->owned - space->dofs->skeleton < (PetscInt64)SUMFAC_SHORTEST_INTERIOR * space->mesh->patches;
}

PetscErrorCode SumFacCGListIndices(SumFacCoefficients coefficients, bool inVecOrder, SumFacRestriction *restriction, SumFacHalo *halo)
{
  const SumFacSpace space = coefficients->space;

  PetscFunctionBegin;
  PetscCall(SumFacRestrictionCreate(space->dofs, coefficients->kernels, space->nodes.n, space->toLowerHalf, restriction));
  SumFacRestrictionDropFixedNodes(restriction);
  if (inVecOrder) SumFacRestrictionUseVecOrder(restriction);
  else if (InteriorsAreShort(space)) SumFacRestrictionSumInteriors(restriction);
  for (size_t b = 0; b < coefficients->batches; b++)
    PetscCall(SumFacRestrictionAddPatches(restriction, space, coefficients->batch[b].filled, coefficients->batch[b].patch, NULL));
  PetscCall(SumFacHaloCreate(space->dofs, coefficients->kernels, restriction->pad, halo));
  if (inVecOrder) PetscCall(SumFacHaloUseVecOrder(halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Indices of its own save the product two passes that would reorder x and y. Only the operator of a Mat needs them. */
PetscErrorCode SumFacOperatorMultiplyInVecOrder_CG(SumFacOperator op, bool transpose, const double x[], double y[])
{
  SumFacCG          *cg    = op->data;
  const SumFacUpdate store = {.kind = SUMFAC_UPDATE_STORE, .x = x, .y = y};

  PetscFunctionBegin;
  if (!cg->vecHalo.dofs) PetscCall(SumFacCGListIndices(cg->coefficients, true, &cg->vecRestriction, &cg->vecHalo));
  PetscCall(ApplyAndUpdate(op, &cg->vecRestriction, &cg->vecHalo, transpose, &store));
  PetscFunctionReturn(PETSC_SUCCESS);
}
