/*
  The product of the HDG trace operator, and the order of its work.

  Separate passes to zero the result and to update it would make the product memory-bound. So the owned faces are cut into chunks, each
  of which is handled while it is in cache: its sums are zeroed just before the first batch that adds to them, and go through the update
  just after the last.
*/
#include "mat/hdg/hdgimpl.h"
#include "tuning.h"

enum {
  NO_CHUNK = -1
};

static int32_t FacesPerChunk(const SumFacHDG *hdg)
{
  return SUMFAC_HDG_CHUNK_ENTRIES / hdg->element.facePoints;
}

static int GetPhase(const SumFacHDG *hdg, size_t batch)
{
  if (hdg->batch[batch].ghosts) return HDG_PHASE_GHOSTS;
  return batch < hdg->batches / 2 ? HDG_PHASE_FIRST_HALF : HDG_PHASE_SECOND_HALF;
}

static PetscErrorCode OrderBatches(SumFacHDG *hdg)
{
  SumFacHDGSchedule *schedule = &hdg->schedule;
  size_t             steps    = 0;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(*schedule->batch) * hdg->batches, &schedule->batch));
  for (int phase = 0; phase < HDG_PHASES; phase++) {
    for (size_t b = 0; b < hdg->batches; b++)
      if (GetPhase(hdg, b) == phase) schedule->batch[steps++] = b;
    schedule->phaseStart[phase + 1] = steps;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts each chunk into the list of its step, in ascending order. */
static PetscErrorCode CreateChunkLists(SumFacHDG *hdg, int32_t chunks, const size_t stepOfChunk[], SumFacHDGChunkLists *lists)
{
  const size_t steps = hdg->batches + 1;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(*lists->head) * steps, &lists->head));
  PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(*lists->next) * chunks, &lists->next));
  for (size_t step = 0; step < steps; step++) lists->head[step] = NO_CHUNK;
  for (int32_t c = chunks - 1; c >= 0; c--) {
    lists->next[c]              = lists->head[stepOfChunk[c]];
    lists->head[stepOfChunk[c]] = c;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGCreateSchedule(SumFacHDG *hdg)
{
  const SumFacDofs faces     = hdg->traces->faces;
  const int32_t    perChunk  = FacesPerChunk(hdg);
  const int32_t    chunks    = (faces->owned + perChunk - 1) / perChunk;
  const size_t     finalStep = hdg->batches;
  size_t          *firstStep, *lastStep; /* [chunk] */

  PetscFunctionBegin;
  PetscCall(OrderBatches(hdg));
  PetscCall(PetscCalloc2(chunks, &firstStep, chunks, &lastStep));
  for (int32_t c = 0; c < chunks; c++) firstStep[c] = finalStep;
  for (size_t step = 0; step < finalStep; step++) {
    const SumFacHDGBatch *batch = &hdg->batch[hdg->schedule.batch[step]];

    for (int lane = 0; lane < batch->filled; lane++)
      for (int f = 0; f < 2 * hdg->element.dim; f++) {
        const int32_t face  = SumFacTracesSides(hdg->traces, batch->cell[lane])[f].face;
        const int32_t chunk = face / perChunk;

        if (face >= faces->owned) continue;
        firstStep[chunk] = PetscMin(firstStep[chunk], step);
        lastStep[chunk]  = step;
      }
  }
  /* Other ranks add to the shared faces. */
  for (int32_t s = 0; s < faces->shared; s++) lastStep[faces->sharedIndex[s] / perChunk] = finalStep;
  PetscCall(CreateChunkLists(hdg, chunks, firstStep, &hdg->schedule.firstTouched));
  PetscCall(CreateChunkLists(hdg, chunks, lastStep, &hdg->schedule.lastTouched));
  PetscCall(PetscFree2(firstStep, lastStep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool UpdateUsesBlocks(const SumFacUpdate *update)
{
  return update->kind == SUMFAC_UPDATE_SMOOTH && !update->inverseDiagonal;
}

/* Applies the update to `count` faces. `sum` is A x on all owned faces, with `perFace` entries each. */
static void UpdateFaces(const SumFacHDG *hdg, const SumFacUpdate *update, int perFace, int32_t first, int32_t count, void *sum)
{
  const SumFacKernels *kernels = hdg->kernels;

  if (count == 0) return;
  if (UpdateUsesBlocks(update)) kernels->hdg->smoothFaces(perFace, first, count, hdg->blocks.inverse, update, sum);
  else kernels->update(update, first * perFace, count * perFace, SumFacAdvance(sum, kernels->realSize * perFace * first));
}

/* Prefetches for reading, into the second-level cache. */
static void PrefetchRange(const void *array, size_t start, size_t bytes)
{
  if (!array) return;
  for (size_t byte = start; byte < start + bytes; byte += SUMFAC_ALIGNMENT) __builtin_prefetch((const char *)array + byte, 0, 2);
}

/* Starts the sums that a step is the first to add to, with zero or the term of a Robin wall, and prefetches what it and its updates will read. */
static void PrepareStep(const SumFacHDG *hdg, size_t step, const SumFacUpdate *update, void *sum)
{
  const SumFacHDGChunkLists *first      = &hdg->schedule.firstTouched;
  const SumFacHDGChunkLists *last       = &hdg->schedule.lastTouched;
  const size_t               faceBytes  = hdg->kernels->realSize * hdg->element.facePoints;
  const size_t               chunkBytes = faceBytes * FacesPerChunk(hdg);
  const size_t               allBytes   = faceBytes * hdg->traces->faces->owned;

  for (int32_t c = first->head[step]; c != NO_CHUNK; c = first->next[c]) {
    const size_t start = c * chunkBytes;
    const size_t bytes = PetscMin(chunkBytes, allBytes - start);

    PrefetchRange(update->x, start, bytes);
    memset(SumFacAdvance(sum, start), 0, bytes);
    if (hdg->walls.robin) SumFacHDGMultiplyWalls(hdg, c * FacesPerChunk(hdg), (int32_t)(bytes / faceBytes), update->x, sum);
  }
  for (int32_t c = last->head[step]; c != NO_CHUNK; c = last->next[c]) {
    const size_t start = c * chunkBytes;
    const size_t bytes = PetscMin(chunkBytes, allBytes - start);

    PrefetchRange(update->b, start, bytes);
    if (update->y != sum) PrefetchRange(update->y, start, bytes);
  }
}

/* Applies the update to the chunks that a step has completed. */
static void FinishStep(const SumFacHDG *hdg, size_t step, const SumFacUpdate *update, void *sum)
{
  const SumFacHDGChunkLists *last     = &hdg->schedule.lastTouched;
  const int32_t              perChunk = FacesPerChunk(hdg);

  for (int32_t c = last->head[step]; c != NO_CHUNK; c = last->next[c]) {
    const int32_t first = c * perChunk;
    const int32_t count = PetscMin(perChunk, hdg->traces->faces->owned - first);

    UpdateFaces(hdg, update, hdg->element.facePoints, first, count, sum);
  }
}

static void RunPhase(SumFacHDG *hdg, int phase, const SumFacUpdate *update, const SumFacArray *x, const SumFacArray *sum)
{
  const SumFacHDGSchedule *schedule = &hdg->schedule;
  const SumFacKernels     *kernels  = hdg->kernels;

  for (size_t step = schedule->phaseStart[phase]; step < schedule->phaseStart[phase + 1]; step++) {
    const size_t b = schedule->batch[step];

    kernels->gather(&hdg->restriction.batch[b], x, hdg->work.trace);
    /* The arithmetic of this step hides the prefetches for the next. */
    PrepareStep(hdg, step + 1, update, sum->owned);
    SumFacHDGMultiplyLocal(hdg, &hdg->batch[b], hdg->work.trace);
    kernels->hdg->scale(SumFacHDGTraceSize(hdg), hdg->batch[b].magnitude, hdg->work.trace);
    kernels->scatter(&hdg->restriction.batch[b], hdg->work.trace, sum, NULL, NULL);
    FinishStep(hdg, step, update, sum->owned);
  }
}

/* The product for a trace that is given at the Gauss points. A x is summed in `ownedSum`. */
static PetscErrorCode MultiplyAtPoints(SumFacHDG *hdg, const SumFacUpdate *update, void *ownedSum)
{
  SumFacArray x, sum;

  PetscFunctionBegin;
  PetscCall(SumFacHaloReadBegin(&hdg->halo, update->x, &x));
  PetscCall(SumFacHaloAddOpen(&hdg->halo, ownedSum, &sum));
  PrepareStep(hdg, 0, update, ownedSum);
  RunPhase(hdg, HDG_PHASE_FIRST_HALF, update, &x, &sum);
  PetscCall(SumFacHaloReadEnd(&hdg->halo));
  RunPhase(hdg, HDG_PHASE_GHOSTS, update, &x, &sum);
  PetscCall(SumFacHaloAddBegin(&hdg->halo));
  RunPhase(hdg, HDG_PHASE_SECOND_HALF, update, &x, &sum);
  PetscCall(SumFacHaloAddEnd(&hdg->halo, ownedSum));
  FinishStep(hdg, hdg->batches, update, ownedSum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product for P_k goes through the points, with changes of basis in double precision. Each stage reads what the one before wrote. */
static PetscErrorCode MultiplyModes(SumFacHDG *hdg, const SumFacUpdate *update, void *ownedSum)
{
  const SumFacTraces   traces  = hdg->traces;
  const SumFacKernels *kernels = hdg->kernels;
  const int32_t        faces   = traces->faces->owned;
  double              *a       = hdg->conversion[0];
  double              *b       = hdg->conversion[1];
  const SumFacUpdate   aToB    = {.kind = SUMFAC_UPDATE_STORE, .x = a, .y = b};

  PetscFunctionBegin;
  kernels->toDouble(traces->modes->owned, 1, update->x, 1, a);
  SumFacModesExpand(&traces->face, faces, a, b);
  kernels->fromDouble(traces->values->owned, 1, b, 1, a);
  PetscCall(MultiplyAtPoints(hdg, &aToB, b));
  kernels->toDouble(traces->values->owned, 1, b, 1, a);
  SumFacModesTest(&traces->face, faces, a, b);
  kernels->fromDouble(traces->modes->owned, 1, b, 1, ownedSum);
  UpdateFaces(hdg, update, traces->face.modes, 0, faces, ownedSum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorApply_HDG(SumFacOperator op, PETSC_UNUSED bool transpose, const SumFacUpdate *update)
{
  SumFacHDG *hdg = op->data;
  void      *sum = update->y;

  PetscFunctionBegin;
  if (update->kind == SUMFAC_UPDATE_SMOOTH) {
    if (!hdg->sum) PetscCall(SumFacReserve(op->kernels->realSize * op->dofs->owned, &hdg->sum));
    sum = hdg->sum;
  }
  if (hdg->traces->complete) PetscCall(MultiplyModes(hdg, update, sum));
  else PetscCall(MultiplyAtPoints(hdg, update, sum));
  if (UpdateUsesBlocks(update)) PetscCall(PetscLogFlops(2.0 * hdg->traces->face.modes * op->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}
