#include "mat/sip/sip.h"
#include "physics/average.h"
#include "mat/cg/cg.h"

/* The batch whose nodes will next be read for the first time. */
static const SumFacBatch *NextUnread(const SumFacSIP *sip, size_t step)
{
  if (++step == sip->stageEnd[SIP_STAGES - 1]) return NULL;
  return &sip->nodes.batch[sip->step[step].batch];
}

static void RunStage(SumFacSIP *sip, int stage, const SumFacArray *traces, const SumFacUpdate *update)
{
  const SumFacCoefficients pack    = sip->pack;
  const SumFacKernels     *kernels = pack->kernels;
  const SumFacArray        x       = {(void *)update->x, sip->zeros, pack->space->dofs->owned};
  const SumFacUpdate       store   = {.y = sip->traces};

  for (size_t s = stage ? sip->stageEnd[stage - 1] : 0; s < sip->stageEnd[stage]; s++) {
    const size_t       b   = sip->step[s].batch;
    const SumFacSIPJob job = {&pack->element,       &sip->element,
                              &sip->batchFaces[b],  &pack->cellClass[pack->batch[b].cellClass],
                              pack->batch[b].data,  SumFacSIPIsCartesian(sip, b),
                              &sip->nodes.batch[b], &x};

    if (sip->step[s].traces) {
      kernels->sip->traces(&job, sip->trace, sip->work);
      kernels->scatter(&sip->own.batch[b], sip->trace, NULL, &store, sip->work);
    } else {
      kernels->gather(&sip->across.batch[b], traces, sip->trace);
      kernels->sip->apply(&job, NextUnread(sip, s), sip->trace, update, sip->work);
    }
  }
}

static void *Slot(const SumFacSIP *sip, const SumFacArray *traces, PetscInt slot)
{
  const size_t bytes = sip->pack->kernels->realSize * 2 * sip->faces->points;

  return slot < sip->faces->slots ? SumFacAdvance(traces->owned, bytes * slot) : SumFacAdvance(traces->halo, bytes * (slot - sip->faces->slots));
}

enum {
  MORTARS_AHEAD = 3
};

static void FetchMortar(const SumFacSIP *sip, const SumFacSIPMortar *m, const SumFacArray *traces, const SumFacArray *sums)
{
  const size_t      bytes    = sip->pack->kernels->realSize * 2 * sip->faces->points;
  const char *const places[] = {Slot(sip, traces, m->fine), Slot(sip, traces, m->coarse), Slot(sip, traces, m->acrossFine),
                                Slot(sip, sums, m->acrossCoarse)};

  for (size_t offset = 0; offset < bytes; offset += SUMFAC_ALIGNMENT)
    for (int i = 0; i < 4; i++) __builtin_prefetch(places[i] + offset);
}

/* Every hanging face starts from its own trace, which the mortars replace on the fine side and correct on the coarse one. */
static PetscErrorCode ApplyMortars(SumFacSIP *sip, const SumFacArray *traces)
{
  const SumFacFaces    faces   = sip->faces;
  const SumFacKernels *kernels = sip->pack->kernels;
  SumFacArray          sums;

  PetscFunctionBegin;
  PetscCall(SumFacHaloAddOpen(&sip->halo, sip->traces, &sums));
  for (PetscInt t = 0; t < faces->firstTrace[faces->space->mesh->patches]; t++)
    if (faces->seen[t]) memcpy(Slot(sip, traces, faces->seen[t]), Slot(sip, traces, t), kernels->realSize * 2 * faces->points);
  for (const SumFacSIPMortar *m = sip->mortar; m != sip->mortar + sip->mortars; m++) {
    if (sip->mortar + sip->mortars - m > MORTARS_AHEAD) FetchMortar(sip, m + MORTARS_AHEAD, traces, &sums);
    kernels->sip->mortar(faces->space->dim, faces->space->nodes.n, &m->mortar, Slot(sip, traces, m->fine), Slot(sip, traces, m->coarse),
                         Slot(sip, traces, m->acrossFine), Slot(sip, &sums, m->acrossCoarse));
  }
  PetscCall(SumFacHaloAddBegin(&sip->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  SumFacSIP  *sip = op->data;
  SumFacArray traces;

  PetscFunctionBegin;
  (void)transpose;
  RunStage(sip, SIP_STAGE_SHARED, NULL, update);
  PetscCall(SumFacHaloReadBegin(&sip->halo, sip->traces, &traces));
  RunStage(sip, SIP_STAGE_FIRST_HALF, &traces, update);
  PetscCall(SumFacHaloReadEnd(&sip->halo));
  if (sip->faces->hanging) PetscCall(ApplyMortars(sip, &traces));
  RunStage(sip, SIP_STAGE_SECOND_HALF, &traces, update);
  if (sip->faces->hanging) PetscCall(SumFacHaloAddEnd(&sip->halo, sip->traces));
  RunStage(sip, SIP_STAGE_WAITING, &traces, update);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonal(SumFacOperator op, double owned[])
{
  const SumFacSIP *sip = op->data;
  double          *ofCells;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsGetDiagonal(sip->pack, &sip->nodes, 0, &ofCells));
  PetscCall(PetscArraycpy(owned, ofCells, op->dofs->owned));
  PetscCall(SumFacFree(&ofCells));
  PetscCall(SumFacFacesAddDiagonal(sip->faces, sip->scale, owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Entries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFormEachCellMatrix(sip->pack->space, values ? &sip->pack->form : NULL, SumFacAssemblyAdd, &(SumFacAssembly){global, target}));
  PetscCall(SumFacFacesAddEntries(sip->faces, sip->scale, values, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLumpedFaces(SumFacOperator op, Mat target)
{
  const SumFacSIP *sip = op->data;

  return SumFacFacesAddLumped(sip->faces, sip->scale, target);
}

static PetscErrorCode Create(SumFacFaces faces, double scale, const SumFacForm *form, double formScale, const SumFacKernels *kernels,
                             SumFacOperator *op);

static PetscErrorCode Copy(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  sip->faces->refs++;
  PetscCall(Create(sip->faces, scale * sip->scale, &sip->pack->form, scale, kernels, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step in degree leads to continuous elements, whose operator is the cell terms alone. A coarser mesh is discretized anew. */
static PetscErrorCode Coarsen(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *descent)
{
  const SumFacSIP      *sip     = op->data;
  const SumFacSpace     space   = sip->faces->space;
  const SumFacSIPSource source  = sip->faces->source;
  SumFacCoarseSpace    *coarser = &space->coarser[how];
  SumFacForm            form;

  PetscFunctionBegin;
  *descent = (SumFacCoarseOperator){0};
  if (how == SUMFAC_LOWER_DEGREE && !coarser->known) {
    PetscCall(source->createContinuous(source, space, op->degree, &coarser->space));
    coarser->known = coarser->samePatches = true;
  }
  PetscCall(SumFacSpaceGetCoarser(space, how, &coarser));
  if (!coarser->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetTransfer(space, coarser, op->kernels, &descent->transfer));
  if (how == SUMFAC_COARSEN_MESH) PetscCall(SumFacSIPCreate(source, coarser->space, op->kernels, sip->scale, &descent->op));
  else {
    PetscCall(SumFacFormCreateCoarse(&sip->pack->form, coarser, &form));
    PetscCall(SumFacCGCreate(coarser->space, &form, op->kernels, 1, &descent->op));
    PetscCall(SumFacFormDestroyCoarse(&form));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdoptDiagonal(SumFacOperator op, const void *inverseDiagonal)
{
  return SumFacRestrictionShareDiagonals(&((SumFacSIP *)op->data)->nodes, inverseDiagonal);
}

static PetscErrorCode View(SumFacOperator op, PetscViewer viewer)
{
  const SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "penalty factor %g\n", sip->faces->source->penalty));
  PetscCall(SumFacCoefficientsView(sip->pack, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SumFacOperator op)
{
  SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&sip->traces));
  PetscCall(SumFacFree(&sip->trace));
  PetscCall(SumFacFree(&sip->work));
  PetscCall(SumFacHaloDestroy(&sip->halo));
  PetscCall(SumFacRestrictionDestroy(&sip->nodes));
  PetscCall(SumFacRestrictionDestroy(&sip->own));
  PetscCall(SumFacRestrictionDestroy(&sip->across));
  for (int level = 0; level <= SUMFAC_MAX_DEPTH; level++) PetscCall(SumFacLatticeDestroy(&sip->surface[level]));
  PetscCall(PetscFree(sip->batchFaces));
  PetscCall(PetscFree(sip->mortar));
  PetscCall(PetscFree(sip->step));
  PetscCall(SumFacArenaFree(&sip->arena));
  PetscCall(SumFacCoefficientsDestroy(&sip->pack));
  PetscCall(SumFacFacesDestroy(&sip->faces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {.name           = "interior penalty",
                                      .apply          = Apply,
                                      .diagonal       = Diagonal,
                                      .entries        = Entries,
                                      .copy           = Copy,
                                      .coarsen        = Coarsen,
                                      .addLumpedFaces = AddLumpedFaces,
                                      .adoptDiagonal  = AdoptDiagonal,
                                      .view           = View,
                                      .destroy        = Destroy};

/* Takes over a reference to the faces. */
static PetscErrorCode Create(SumFacFaces faces, double scale, const SumFacForm *form, double formScale, const SumFacKernels *kernels,
                             SumFacOperator *op)
{
  SumFacSIP *sip;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&ops, faces->space->dofs, kernels, sizeof(SumFacSIP), op));
  sip        = (*op)->data;
  sip->faces = faces;
  sip->scale = scale;
  PetscCall(SumFacSIPPlan(*op, form, formScale));
  (*op)->coefficients = sip->pack;
  (*op)->degree       = faces->space->nodes.n - 1;
  (*op)->symmetric    = true;
  (*op)->mass         = sip->pack->hasMassOnSomeRank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSIPCreate(SumFacSIPSource source, SumFacSpace space, const SumFacKernels *kernels, double scale, SumFacOperator *op)
{
  SumFacFaces faces;
  SumFacForm  form;

  PetscFunctionBegin;
  PetscCall(SumFacFacesCreate(source, space, &faces));
  PetscCall(source->getForm(source, space, &form));
  PetscCall(Create(faces, scale, &form, scale, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
