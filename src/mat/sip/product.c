/*
  The product of the interior penalty operator, and the order of its steps.

  A batch stores its traces just before the first of its neighbours needs them. Its own turn mostly comes soon after, so it finds its
  nodal values still in cache.
*/
#include "mat/sip/sipimpl.h"

/* The steps so far. */
typedef struct {
  SumFacSIP *sip;
  size_t     steps;
  bool      *tracesStored; /* [batch] */
} Scheduler;

static void RequireTraces(Scheduler *scheduler, size_t batch)
{
  if (scheduler->tracesStored[batch]) return;
  scheduler->tracesStored[batch]           = true;
  scheduler->sip->step[scheduler->steps++] = (SumFacSIPStep){.batch = batch, .storesTraces = true};
}

/* Of the equal neighbours on this rank. */
static void RequireTracesAround(Scheduler *scheduler, PetscInt patch)
{
  const SumFacFaces        faces        = scheduler->sip->faces;
  const SumFacCoefficients coefficients = scheduler->sip->coefficients;

  for (int i = 0; i < SumFacFacesSurfaceSize(faces, patch); i++) {
    const SumFacNeighbor *neighbor;
    PetscInt              cell;
    int                   face;

    SumFacFacesLocateSurfaceSide(faces, patch, i, &cell, &face);
    neighbor = SumFacFacesNeighbor(faces, cell, face);
    if (neighbor->kind != SUMFAC_NEIGHBOR_EQUAL || neighbor->cell.rank == SUMFAC_GHOST_RANK) continue;
    RequireTraces(scheduler, coefficients->storedPatch[faces->patchOfCell[neighbor->cell.index]].batch);
  }
}

/* The phase in which a batch is applied. */
static int GetPhase(SumFacCoefficients coefficients, size_t batch)
{
  if (coefficients->batch[batch].group & SIP_GROUP_WAITS) return SIP_PHASE_WAITING;
  return 2 * batch < coefficients->batches ? SIP_PHASE_FIRST_HALF : SIP_PHASE_SECOND_HALF;
}

PetscErrorCode SumFacSIPCreateSchedule(SumFacSIP *sip)
{
  const SumFacCoefficients coefficients = sip->coefficients;
  Scheduler                scheduler    = {.sip = sip};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * coefficients->batches, &sip->step));
  PetscCall(PetscCalloc1(coefficients->batches, &scheduler.tracesStored));

  /* A batch that waits for another rank or a mortar has traces that those wait for in turn. */
  for (size_t b = 0; b < coefficients->batches; b++)
    if (GetPhase(coefficients, b) == SIP_PHASE_WAITING) RequireTraces(&scheduler, b);

  for (int phase = SIP_PHASE_FIRST_HALF; phase < SIP_PHASES; phase++) {
    sip->phaseStart[phase] = scheduler.steps;
    for (size_t b = 0; b < coefficients->batches; b++) {
      const SumFacCoefficientBatch *batch = &coefficients->batch[b];

      if (GetPhase(coefficients, b) != phase) continue;
      for (int lane = 0; lane < batch->filled; lane++) RequireTracesAround(&scheduler, batch->patch[lane]);
      sip->step[scheduler.steps++] = (SumFacSIPStep){.batch = b, .storesTraces = false};
    }
  }
  sip->phaseStart[SIP_PHASES] = scheduler.steps;
  PetscCall(PetscFree(scheduler.tracesStored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the kernel to prefetch. NULL after the last step. */
static const SumFacBatch *GetNodesOfNextStep(const SumFacSIP *sip, size_t step)
{
  if (step + 1 == sip->phaseStart[SIP_PHASES]) return NULL;
  return &sip->nodes.batch[sip->step[step + 1].batch];
}

/* `traces` may be NULL in a phase that only stores them. */
static void RunPhase(SumFacSIP *sip, int phase, const SumFacArray *traces, const SumFacUpdate *update)
{
  const SumFacCoefficients coefficients = sip->coefficients;
  const SumFacKernels     *kernels      = coefficients->kernels;
  const SumFacArray        x            = {.owned = (void *)update->x, .halo = sip->zeros, .split = coefficients->space->dofs->owned};
  const SumFacUpdate       storeTraces  = {.kind = SUMFAC_UPDATE_STORE, .y = sip->traces};

  for (size_t step = sip->phaseStart[phase]; step < sip->phaseStart[phase + 1]; step++) {
    const size_t            b   = sip->step[step].batch;
    const SumFacSIPOperands job = {.element      = &coefficients->element,
                                   .sip          = &sip->element,
                                   .faces        = &sip->faceWeights[b],
                                   .cellClass    = SumFacClassOfBatch(coefficients, b),
                                   .coefficients = coefficients->batch[b].data,
                                   .cartesian    = SumFacSIPIsCartesian(sip, b),
                                   .batch        = &sip->nodes.batch[b],
                                   .x            = &x};

    if (sip->step[step].storesTraces) {
      kernels->sip->traces(&job, sip->batchTraces, sip->work);
      kernels->scatter(&sip->ownTraces.batch[b], sip->batchTraces, NULL, &storeTraces, sip->work);
    } else {
      kernels->gather(&sip->acrossTraces.batch[b], traces, sip->batchTraces);
      kernels->sip->apply(&job, GetNodesOfNextStep(sip, step), sip->batchTraces, update, sip->work);
    }
  }
}

PetscErrorCode SumFacOperatorApply_SIP(SumFacOperator op, PETSC_UNUSED bool transpose, const SumFacUpdate *update)
{
  SumFacSIP  *sip        = op->data;
  const bool  hasMortars = sip->faces->hangOnSomeRank;
  SumFacArray traces;

  PetscFunctionBegin;
  RunPhase(sip, SIP_PHASE_SHARED, NULL, update);
  PetscCall(SumFacHaloReadBegin(&sip->halo, sip->traces, &traces));
  RunPhase(sip, SIP_PHASE_FIRST_HALF, &traces, update);
  PetscCall(SumFacHaloReadEnd(&sip->halo));
  if (hasMortars) PetscCall(SumFacSIPApplyMortars(sip, &traces));
  RunPhase(sip, SIP_PHASE_SECOND_HALF, &traces, update);
  if (hasMortars) PetscCall(SumFacHaloAddEnd(&sip->halo, sip->traces));
  RunPhase(sip, SIP_PHASE_WAITING, &traces, update);
  PetscFunctionReturn(PETSC_SUCCESS);
}
