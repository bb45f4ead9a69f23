#include "mat/cg/cg.h"
#include "physics/average.h"

/* Cells with hanging nodes stand alone, and reach their nodes in runs too short for the hardware to see them coming. */
static void FetchNodes(const SumFacKernels *kernels, const SumFacBatch *batch, const SumFacArray *x, const SumFacArray *sum)
{
  for (const SumFacSegment *s = batch->segments; s->kind != SUMFAC_SEGMENT_END; s = SumFacSegmentNext(s, kernels->lanes)) {
    if (s->kind > SUMFAC_SEGMENT_RUN || s->length * kernels->realSize < SUMFAC_ALIGNMENT / 2) continue;
    for (int l = 0; l < batch->filled; l++)
      for (size_t byte = s->index[l] * kernels->realSize; s->index[l] < x->split && byte < (s->index[l] + s->length) * kernels->realSize;
           byte += SUMFAC_ALIGNMENT) {
        __builtin_prefetch((const char *)x->owned + byte, 0, 2);
        __builtin_prefetch((const char *)sum->owned + byte, 0, 2);
      }
  }
}

static void ApplyBatches(SumFacCG *cg, size_t first, size_t end, int ghosts, bool transpose, const SumFacArray *x, const SumFacArray *sum,
                         const SumFacUpdate *update)
{
  const SumFacCoefficients pack    = cg->pack;
  const SumFacKernels     *kernels = pack->kernels;
  const bool               large   = kernels->realSize * x->split > (size_t)1 << 21; /* for the cache */

  for (size_t b = first; b < end; b++) {
    if ((pack->batch[b].group & CG_GROUP_GHOSTS) != ghosts) continue;
    if (large && b + 1 < end && cg->route.batch[b + 1].hanging) FetchNodes(kernels, &cg->route.batch[b + 1], x, sum);
    kernels->product(&pack->element, &pack->cellClass[pack->batch[b].cellClass], &cg->route.batch[b], pack->batch[b].data, transpose, x, sum, update,
                     cg->patch, cg->work);
  }
}

/* Half of the inner batches hide each of the two exchanges. */
static PetscErrorCode Apply(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  SumFacCG    *cg       = op->data;
  const size_t batches  = cg->pack->batches;
  void        *skeleton = update->kind == SUMFAC_UPDATE_SMOOTH ? cg->skeleton : update->y;
  SumFacArray  x, sum;

  PetscFunctionBegin;
  if (!cg->skeleton && update->kind == SUMFAC_UPDATE_SMOOTH) {
    PetscCall(SumFacReserve(op->kernels->realSize * op->dofs->skeleton, &cg->skeleton));
    skeleton = cg->skeleton;
  }
  PetscCall(SumFacHaloReadBegin(&cg->halo, update->x, &x));
  PetscCall(SumFacHaloAddOpen(&cg->halo, skeleton, &sum));
  PetscCall(PetscMemzero(skeleton, op->kernels->realSize * op->dofs->skeleton));
  ApplyBatches(cg, 0, batches / 2, 0, transpose, &x, &sum, update);
  PetscCall(SumFacHaloReadEnd(&cg->halo));
  ApplyBatches(cg, 0, batches, CG_GROUP_GHOSTS, transpose, &x, &sum, update);
  PetscCall(SumFacHaloAddBegin(&cg->halo));
  ApplyBatches(cg, batches / 2, batches, 0, transpose, &x, &sum, update);
  PetscCall(SumFacHaloAddEnd(&cg->halo, skeleton));
  if (op->dofs->skeleton) op->kernels->update(update, 0, op->dofs->skeleton, skeleton);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Entries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacCoefficients pack = ((SumFacCG *)op->data)->pack;

  PetscFunctionBegin;
  PetscCall(SumFacFormEachCellMatrix(pack->space, values ? &pack->form : NULL, SumFacAssemblyAdd, &(SumFacAssembly){global, target}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacCoefficients pack = ((SumFacCG *)op->data)->pack;

  PetscFunctionBegin;
  PetscCall(SumFacCGCreate(pack->space, &pack->form, kernels, scale, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *descent)
{
  const SumFacCoefficients pack = ((SumFacCG *)op->data)->pack;
  SumFacCoarseSpace       *coarser;
  SumFacForm               form;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceGetCoarser(pack->space, how, &coarser));
  *descent = (SumFacCoarseOperator){.injects = coarser->samePatches, .injection = coarser->injection};
  if (!coarser->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetTransfer(pack->space, coarser, op->kernels, &descent->transfer));
  PetscCall(SumFacFormCreateCoarse(&pack->form, coarser, &form));
  PetscCall(SumFacCGCreate(coarser->space, &form, op->kernels, 1, &descent->op));
  PetscCall(SumFacFormDestroyCoarse(&form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Equals(SumFacOperator op, SumFacOperator other)
{
  return SumFacCoefficientsAreEqual(op->coefficients, other->coefficients);
}

static PetscErrorCode AdoptDiagonal(SumFacOperator op, const void *inverseDiagonal)
{
  return SumFacRestrictionShareDiagonals(&((SumFacCG *)op->data)->route, inverseDiagonal);
}

static PetscErrorCode View(SumFacOperator op, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsView(((SumFacCG *)op->data)->pack, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SumFacOperator op)
{
  SumFacCG *cg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&cg->skeleton));
  PetscCall(SumFacFree(&cg->patch));
  PetscCall(SumFacFree(&cg->work));
  PetscCall(SumFacHaloDestroy(&cg->halo));
  PetscCall(SumFacRestrictionDestroy(&cg->route));
  PetscCall(SumFacCoefficientsDestroy(&cg->pack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {.name          = "continuous",
                                      .apply         = Apply,
                                      .diagonal      = SumFacCGDiagonal,
                                      .entries       = Entries,
                                      .copy          = Copy,
                                      .coarsen       = Coarsen,
                                      .equals        = Equals,
                                      .adoptDiagonal = AdoptDiagonal,
                                      .view          = View,
                                      .destroy       = Destroy};

/* A cell that meets itself does so at a vertex, whatever else it shares. */
static bool IsIrregular(SumFacSpace space, PetscInt patch)
{
  const SumFacLattice *shape = space->lattice[0];
  int32_t              vertex[8];

  if (space->mesh->patch[patch].depth > 0) return false;
  if (SumFacPatchHanging(space, patch)) return true;
  for (int v = 0; v < 1 << space->dim; v++) {
    vertex[v] = space->index[SumFacSpacePlace(space, patch, 0, shape->first[2 * ((v & 1) + 3 * (v >> 1 & 1) + 9 * (v >> 2))])];
    for (int w = 0; w < v; w++)
      if (vertex[w] == vertex[v]) return true;
  }
  return false;
}

PetscErrorCode SumFacCGCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, SumFacOperator *result)
{
  const size_t       vector = kernels->lanes * kernels->realSize;
  uint8_t           *group;
  PetscErrorCode     code;
  SumFacCoefficients pack;
  SumFacOperator     op;
  SumFacCG          *cg;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->mesh->patches, &group));
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    group[p] = (SumFacPatchTouches(space, p, space->dofs->owned, space->dofs->owned + space->dofs->ghosts) ? CG_GROUP_GHOSTS : 0) |
               (IsIrregular(space, p) ? CG_GROUP_IRREGULAR : 0);
  code = SumFacCoefficientsCreate(space, form, kernels, scale, group, &pack);
  PetscCall(PetscFree(group));
  PetscCall(code);
  PetscCall(SumFacOperatorCreate(&ops, space->dofs, kernels, sizeof(SumFacCG), &op));
  cg       = op->data;
  cg->pack = pack;
  PetscCall(SumFacRestrictionCreate(space->dofs, kernels, space->nodes.n, space->toLowerHalf, &cg->route));
  for (size_t b = 0; b < pack->batches; b++) {
    PetscCall(SumFacRestrictionAddPatches(&cg->route, space, pack->batch[b].filled, pack->batch[b].patch, NULL));
    op->flops += SumFacCoefficientsFlops(pack, b) + (double)pack->batch[b].filled * space->components * cg->route.batch[b].lattice->surface;
  }
  PetscCall(SumFacHaloCreate(space->dofs, kernels, cg->route.pad, &cg->halo));
  PetscCall(SumFacReserve(vector * cg->route.largest, &cg->patch));
  PetscCall(SumFacReserve(vector * (2 * cg->route.largest + kernels->cellWork(&pack->element, space->components)), &cg->work));
  op->coefficients = pack;
  op->degree       = space->nodes.n - 1;
  op->symmetric    = pack->symmetricOnAllRanks;
  op->mass         = pack->hasMassOnSomeRank;
  op->bytes        = (double)(pack->bytes + cg->route.bytes);
  *result          = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
