/*
  The product of the trace operator. Memory would bound it, so the owned faces fall into chunks that each live in cache: a chunk's sums
  are zeroed just before the first batch that adds to them, and go through the update just after the last.
*/
#include "mat/hdg/hdg.h"

enum {
  CHUNK_ENTRIES = 800,
  LINE_BYTES    = 64,
  NO_CHUNK      = -1
};

static int32_t ChunkFaces(const SumFacHDG *hdg)
{
  return CHUNK_ENTRIES / hdg->element.facePoints;
}

/* Half of the inner batches hide each of the two exchanges. */
static void OrderBatches(SumFacHDG *hdg)
{
  SumFacHDGSchedule *schedule = &hdg->schedule;
  size_t             turn     = 0;

  for (int phase = 0; phase < 3; phase++) {
    for (size_t b = 0; b < hdg->batches; b++)
      if (phase == (hdg->batch[b].ghosts ? 1 : b < hdg->batches / 2 ? 0 : 2)) schedule->batch[turn++] = b;
    schedule->end[phase] = turn;
  }
}

PetscErrorCode SumFacHDGSetUpSchedule(SumFacHDG *hdg)
{
  SumFacHDGSchedule *schedule = &hdg->schedule;
  const SumFacDofs   faces    = hdg->traces->faces;
  const int32_t      size = ChunkFaces(hdg), chunks = (faces->owned + size - 1) / size;
  size_t(*turn)[2]; /* of each chunk: its first batch, and its last */

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(*schedule->batch) * hdg->batches, &schedule->batch));
  PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(*schedule->first) * (hdg->batches + 1), &schedule->first));
  PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(*schedule->next) * chunks, &schedule->next));
  PetscCall(PetscCalloc1(chunks, &turn));
  OrderBatches(hdg);
  for (int32_t c = 0; c < chunks; c++) turn[c][0] = hdg->batches;
  for (size_t t = 0; t < hdg->batches; t++)
    for (int l = 0; l < hdg->batch[schedule->batch[t]].filled; l++)
      for (int f = 0; f < 2 * hdg->element.dim; f++) {
        const int32_t face = SumFacTracesSides(hdg->traces, hdg->batch[schedule->batch[t]].cell[l])[f].face;

        if (face >= faces->owned) continue;
        turn[face / size][0] = PetscMin(turn[face / size][0], t);
        turn[face / size][1] = t;
      }
  for (int32_t s = 0; s < faces->shared; s++) turn[faces->sharedIndex[s] / size][1] = hdg->batches;
  for (int last = 0; last < 2; last++) {
    for (size_t t = 0; t <= hdg->batches; t++) schedule->first[t][last] = NO_CHUNK;
    for (int32_t c = chunks - 1; c >= 0; c--) {
      schedule->next[c][last]              = schedule->first[turn[c][last]][last];
      schedule->first[turn[c][last]][last] = c;
    }
  }
  PetscCall(PetscFree(turn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `product` is for all owned faces, of `size` entries each. */
static void Finish(const SumFacHDG *hdg, const SumFacUpdate *update, int size, int32_t first, int32_t faces, void *product)
{
  const size_t offset = hdg->kernels->realSize * size * first;

  if (update->kind == SUMFAC_UPDATE_SMOOTH && !update->inverseDiagonal)
    hdg->math->smoothFaces(size, first, faces, hdg->blocks.inverse, update, product);
  else if (faces) hdg->kernels->update(update, first * size, faces * size, SumFacAdvance(product, offset));
}

static void Prefetch(const void *array, size_t start, size_t bytes)
{
  for (size_t at = start; array && at < start + bytes; at += LINE_BYTES) __builtin_prefetch((const char *)array + at, 0, 2);
}

/* Opens the chunks of a turn, and fetches what will close others. */
static void Prepare(const SumFacHDG *hdg, size_t turn, const SumFacUpdate *update, void *sum)
{
  const size_t face = hdg->kernels->realSize * hdg->element.facePoints, chunk = face * ChunkFaces(hdg), all = face * hdg->traces->faces->owned;

  for (int last = 0; last < 2; last++)
    for (int32_t c = hdg->schedule.first[turn][last]; c != NO_CHUNK; c = hdg->schedule.next[c][last]) {
      const size_t start = c * chunk, bytes = PetscMin(chunk, all - start);

      Prefetch(last ? update->b : update->x, start, bytes);
      if (!last) memset(SumFacAdvance(sum, start), 0, bytes);
      else if (update->y != sum) Prefetch(update->y, start, bytes);
    }
}

static void CloseChunks(const SumFacHDG *hdg, size_t turn, const SumFacUpdate *update, void *sum)
{
  const int32_t size = ChunkFaces(hdg);

  for (int32_t c = hdg->schedule.first[turn][1]; c != NO_CHUNK; c = hdg->schedule.next[c][1])
    Finish(hdg, update, hdg->element.facePoints, c * size, PetscMin(size, hdg->traces->faces->owned - c * size), sum);
}

static void RunPhase(SumFacHDG *hdg, int phase, const SumFacUpdate *update, const SumFacArray *x, const SumFacArray *sum)
{
  for (size_t turn = phase ? hdg->schedule.end[phase - 1] : 0; turn < hdg->schedule.end[phase]; turn++) {
    const size_t b = hdg->schedule.batch[turn];

    hdg->kernels->gather(&hdg->route.batch[b], x, hdg->work.trace);
    Prepare(hdg, turn + 1, update, sum->owned);
    SumFacHDGMultiplyLocal(hdg, &hdg->batch[b], hdg->work.trace);
    hdg->math->scale(SumFacHDGTraceSize(hdg), hdg->batch[b].size, hdg->work.trace);
    hdg->kernels->scatter(&hdg->route.batch[b], hdg->work.trace, sum, NULL, NULL);
    CloseChunks(hdg, turn, update, sum->owned);
  }
}

/* On values at the points. */
static PetscErrorCode Multiply(SumFacHDG *hdg, const SumFacUpdate *update, void *product)
{
  SumFacArray x, sum;

  PetscFunctionBegin;
  PetscCall(SumFacHaloReadBegin(&hdg->halo, update->x, &x));
  PetscCall(SumFacHaloAddOpen(&hdg->halo, product, &sum));
  Prepare(hdg, 0, update, product);
  RunPhase(hdg, 0, update, &x, &sum);
  PetscCall(SumFacHaloReadEnd(&hdg->halo));
  RunPhase(hdg, 1, update, &x, &sum);
  PetscCall(SumFacHaloAddBegin(&hdg->halo));
  RunPhase(hdg, 2, update, &x, &sum);
  PetscCall(SumFacHaloAddEnd(&hdg->halo, product));
  CloseChunks(hdg, hdg->batches, update, product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyComplete(SumFacHDG *hdg, const SumFacUpdate *update, void *product)
{
  const SumFacTraces traces = hdg->traces;
  double *const     *room   = hdg->expanded;

  PetscFunctionBegin;
  hdg->kernels->toDouble(traces->modes->owned, 1, update->x, 1, room[0]);
  SumFacModesExpand(&traces->face, traces->faces->owned, room[0], room[1]);
  hdg->kernels->fromDouble(traces->values->owned, 1, room[1], 1, room[0]);
  PetscCall(Multiply(hdg, &(SumFacUpdate){.x = room[0], .y = room[1]}, room[1]));
  hdg->kernels->toDouble(traces->values->owned, 1, room[1], 1, room[0]);
  SumFacModesTest(&traces->face, traces->faces->owned, room[0], room[1]);
  hdg->kernels->fromDouble(traces->modes->owned, 1, room[1], 1, product);
  Finish(hdg, update, traces->face.modes, 0, traces->faces->owned, product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGApply(SumFacOperator op, PETSC_UNUSED bool transpose, const SumFacUpdate *update)
{
  SumFacHDG *hdg       = op->data;
  const bool smoothing = update->kind == SUMFAC_UPDATE_SMOOTH;

  PetscFunctionBegin;
  if (smoothing && !hdg->sum) PetscCall(SumFacReserve(op->kernels->realSize * op->dofs->owned, &hdg->sum));
  PetscCall((hdg->traces->complete ? MultiplyComplete : Multiply)(hdg, update, smoothing ? hdg->sum : update->y));
  if (smoothing && !update->inverseDiagonal) PetscCall(PetscLogFlops(2.0 * hdg->traces->face.modes * op->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}
