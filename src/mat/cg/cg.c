/* The continuous Galerkin operator: its set-up and its product, which gathers, applies the form and scatters, batch by batch. */
#include "mat/cg/cgimpl.h"
#include "physics/average.h"
#include "tuning.h"

/* The arguments of one product. */
typedef struct {
  bool                transpose;
  SumFacArray         x;
  SumFacArray         sum; /* where the patches add up A x on the skeleton */
  const SumFacUpdate *update;
} Product;

/* Cells with hanging nodes stand alone, so their nodes lie in runs that are too short for the hardware's prefetcher. */
static void PrefetchNodes(const SumFacKernels *kernels, const SumFacBatch *batch, const Product *product)
{
  for (const SumFacSegment *segment = batch->segments; segment->kind != SUMFAC_SEGMENT_END; segment = SumFacSegmentNext(segment, kernels->lanes)) {
    const bool   isRun = segment->kind <= SUMFAC_SEGMENT_RUN;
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
  const SumFacBatch       *indices      = cg->restriction.batch;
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
static PetscErrorCode SumFacOperatorApply_CG(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  SumFacCG    *cg            = op->data;
  const size_t batches       = cg->coefficients->batches;
  const size_t skeletonBytes = op->kernels->realSize * op->dofs->skeleton;
  void        *skeletonSum   = update->y;
  Product      product       = {.transpose = transpose, .update = update};

  PetscFunctionBegin;
  if (update->kind == SUMFAC_UPDATE_SMOOTH) {
    if (!cg->skeletonSum) PetscCall(SumFacReserve(skeletonBytes, &cg->skeletonSum));
    skeletonSum = cg->skeletonSum;
  }
  PetscCall(SumFacHaloReadBegin(&cg->halo, update->x, &product.x));
  PetscCall(SumFacHaloAddOpen(&cg->halo, skeletonSum, &product.sum));
  PetscCall(PetscMemzero(skeletonSum, skeletonBytes));
  ApplyBatches(cg, 0, batches / 2, false, &product);
  PetscCall(SumFacHaloReadEnd(&cg->halo));
  ApplyBatches(cg, 0, batches, true, &product);
  PetscCall(SumFacHaloAddBegin(&cg->halo));
  ApplyBatches(cg, batches / 2, batches, false, &product);
  PetscCall(SumFacHaloAddEnd(&cg->halo, skeletonSum));
  if (op->dofs->skeleton > 0) op->kernels->update(update, 0, op->dofs->skeleton, skeletonSum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorAddEntries_CG(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacCoefficients coefficients = op->coefficients;
  SumFacAssembly           assembly     = {.global = global, .target = target};

  PetscFunctionBegin;
  PetscCall(SumFacFormEachCellMatrix(coefficients->space, values ? &coefficients->form : NULL, SumFacAssemblyAdd, &assembly));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorCopy_CG(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  PetscFunctionBegin;
  PetscCall(SumFacCGCreate(op->coefficients->space, &op->coefficients->form, kernels, scale, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarse operator has the averages of the fine coefficients. */
static PetscErrorCode SumFacOperatorCoarsen_CG(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse)
{
  const SumFacSpace  space = op->coefficients->space;
  SumFacCoarseSpace *coarser;
  SumFacForm         form;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceGetCoarser(space, how, &coarser));
  *coarse = (SumFacCoarseOperator){.injects = coarser->samePatches, .injection = coarser->injection};
  if (!coarser->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetTransfer(space, coarser, op->kernels, &coarse->transfer));
  PetscCall(SumFacFormCreateCoarse(&op->coefficients->form, coarser, &form));
  PetscCall(SumFacCGCreate(coarser->space, &form, op->kernels, 1, &coarse->op));
  PetscCall(SumFacFormDestroyCoarse(&form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool SumFacOperatorEquals_CG(SumFacOperator op, SumFacOperator other)
{
  return SumFacCoefficientsAreEqual(op->coefficients, other->coefficients);
}

static PetscErrorCode SumFacOperatorAdoptDiagonal_CG(SumFacOperator op, const void *inverseDiagonal)
{
  SumFacCG *cg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacRestrictionShareDiagonals(&cg->restriction, inverseDiagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorView_CG(SumFacOperator op, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsView(op->coefficients, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorDestroy_CG(SumFacOperator op)
{
  SumFacCG *cg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&cg->skeletonSum));
  PetscCall(SumFacFree(&cg->patch));
  PetscCall(SumFacFree(&cg->work));
  PetscCall(SumFacHaloDestroy(&cg->halo));
  PetscCall(SumFacRestrictionDestroy(&cg->restriction));
  PetscCall(SumFacCoefficientsDestroy(&cg->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps cgOps = {.name          = "continuous",
                                        .apply         = SumFacOperatorApply_CG,
                                        .diagonal      = SumFacOperatorGetDiagonal_CG,
                                        .entries       = SumFacOperatorAddEntries_CG,
                                        .copy          = SumFacOperatorCopy_CG,
                                        .coarsen       = SumFacOperatorCoarsen_CG,
                                        .equals        = SumFacOperatorEquals_CG,
                                        .adoptDiagonal = SumFacOperatorAdoptDiagonal_CG,
                                        .view          = SumFacOperatorView_CG,
                                        .destroy       = SumFacOperatorDestroy_CG};

/* Whether a lone cell has a node twice, across a periodic boundary. If it has any node twice, it has a vertex twice. */
static bool CellMeetsItself(SumFacSpace space, PetscInt patch)
{
  const int entityOfVertex[] = {0, 2, 6, 8, 18, 20, 24, 26}; /* see SumFacLattice */
  int32_t   node[8];

  for (int v = 0; v < (1 << space->dim); v++) {
    const int slot = space->lattice[0]->first[entityOfVertex[v]];

    node[v] = space->index[SumFacSpacePlace(space, patch, 0, slot)];
    for (int w = 0; w < v; w++)
      if (node[w] == node[v]) return true;
  }
  return false;
}

static uint8_t ChooseGroup(SumFacSpace space, PetscInt patch)
{
  const SumFacDofs dofs       = space->dofs;
  const bool       isLoneCell = space->mesh->patch[patch].depth == 0;
  uint8_t          group      = 0;

  if (SumFacPatchTouches(space, patch, dofs->owned, dofs->owned + dofs->ghosts)) group |= CG_GROUP_GHOSTS;
  if (isLoneCell && (SumFacPatchHanging(space, patch) || CellMeetsItself(space, patch))) group |= CG_GROUP_IRREGULAR;
  return group;
}

static PetscErrorCode CreateCoefficients(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale,
                                         SumFacCoefficients *coefficients)
{
  uint8_t       *group;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->mesh->patches, &group));
  for (PetscInt p = 0; p < space->mesh->patches; p++) group[p] = ChooseGroup(space, p);
  /* This calls the user's functions, whose errors must not leak memory. */
  code = SumFacCoefficientsCreate(space, form, kernels, scale, group, coefficients);
  PetscCall(PetscFree(group));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCGCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, SumFacOperator *result)
{
  SumFacCoefficients coefficients;
  SumFacOperator     op;
  SumFacCG          *cg;
  size_t             patchBytes, cellBytes;

  PetscFunctionBegin;
  PetscCall(CreateCoefficients(space, form, kernels, scale, &coefficients));
  PetscCall(SumFacOperatorCreate(&cgOps, space->dofs, kernels, sizeof(SumFacCG), &op));
  cg               = op->data;
  cg->coefficients = coefficients;

  PetscCall(SumFacRestrictionCreate(space->dofs, kernels, space->nodes.n, space->toLowerHalf, &cg->restriction));
  for (size_t b = 0; b < coefficients->batches; b++) {
    const SumFacCoefficientBatch *batch        = &coefficients->batch[b];
    const PetscLogDouble          scatterFlops = (double)batch->filled * space->components * space->lattice[batch->depth]->surface;

    PetscCall(SumFacRestrictionAddPatches(&cg->restriction, space, batch->filled, batch->patch, NULL));
    op->flops += SumFacCoefficientsFlops(coefficients, b) + scatterFlops;
  }
  PetscCall(SumFacHaloCreate(space->dofs, kernels, cg->restriction.pad, &cg->halo));

  patchBytes = SumFacVectorBytes(kernels) * cg->restriction.largest;
  cellBytes  = SumFacVectorBytes(kernels) * kernels->cellWork(&coefficients->element, space->components);
  PetscCall(SumFacReserve(patchBytes, &cg->patch));
  PetscCall(SumFacReserve(2 * patchBytes + cellBytes, &cg->work));

  op->coefficients = coefficients;
  op->degree       = space->nodes.n - 1;
  op->symmetric    = coefficients->symmetricOnAllRanks;
  op->mass         = coefficients->hasMassOnSomeRank;
  op->bytes        = (double)(coefficients->bytes + cg->restriction.bytes);
  *result          = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
