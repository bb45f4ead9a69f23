/* Cell matrices of the trace operator, and what is summed from them: its entries, its face blocks and its Galerkin products. */
#include "basis/dense.h"
#include "mat/hdg/hdg.h"
#include <petsc/private/hashmapij.h>

/* The products of one batch with some traces, by default the unit vectors. They stay for the next batch if that is alike. */
typedef struct {
  SumFacHDG    *hdg;
  bool          stabilization;
  int           count;
  const double *function;
  const void   *numbers;
  double       *product; /* [function][face][point][lane] */
} Columns;

static PetscErrorCode ColumnsCreate(SumFacHDG *hdg, bool stabilization, int count, const double function[], Columns *columns)
{
  PetscFunctionBegin;
  *columns = (Columns){hdg, stabilization, function ? count : SumFacHDGTraceSize(hdg), function, NULL, NULL};
  PetscCall(SumFacReserve(hdg->vector * columns->count * SumFacHDGTraceSize(hdg), &columns->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns whether they changed. */
static bool Compute(Columns *columns, const SumFacHDGBatch *batch)
{
  SumFacHDG      *hdg  = columns->hdg;
  const ptrdiff_t size = SumFacHDGTraceSize(hdg), lanes = hdg->kernels->lanes;

  if (columns->numbers == batch->geometry.numbers) return false;
  columns->numbers = batch->geometry.numbers;
  if (columns->stabilization) memset(hdg->work.g, 0, hdg->vector * hdg->element.dim * hdg->element.points);
  for (ptrdiff_t j = 0; j < columns->count; j++) {
    double *trace = columns->product + j * size * lanes;

    for (ptrdiff_t i = 0; i < size; i++)
      for (ptrdiff_t l = 0; l < lanes; l++) trace[i * lanes + l] = columns->function ? columns->function[j * size + i] : i == j;
    if (columns->stabilization) hdg->math->divergence(&hdg->element, &batch->geometry, hdg->work.g, NULL, trace, NULL);
    else SumFacHDGMultiplyLocal(hdg, batch, trace);
  }
  return true;
}

/* Adds the coupling of two faces of a cell, in their unknowns, to a block by rows. */
static void AddBlock(const Columns *columns, const SumFacHDGBatch *batch, int lane, int rowFace, int columnFace, double block[])
{
  const SumFacHDG       *hdg    = columns->hdg;
  const SumFacTraces     traces = hdg->traces;
  const SumFacTraceSide *side   = SumFacTracesSides(traces, batch->cell[lane]);
  const ptrdiff_t        points = traces->face.points, modes = traces->face.modes, lanes = hdg->kernels->lanes;
  double                 half[SUMFAC_MAX_FACE * SUMFAC_MAX_FACE], row[SUMFAC_MAX_FACE];

  for (ptrdiff_t j = 0; j < points; j++)
    SumFacTracesTest(traces, &side[rowFace], lanes, columns->product + ((columnFace * points + j) * columns->count + rowFace * points) * lanes + lane,
                     half + j * modes);
  for (ptrdiff_t i = 0; i < modes; i++) {
    SumFacTracesTest(traces, &side[columnFace], modes, half + i, row);
    for (ptrdiff_t j = 0; j < modes; j++) block[i * modes + j] += hdg->cell[batch->cell[lane]].size * row[j];
  }
}

PetscErrorCode SumFacHDGEntries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacHDG   *given  = op->data;
  SumFacHDG         *hdg    = given->exact ? given->exact->data : op->data;
  const SumFacTraces traces = hdg->traces;
  const int          faces = 2 * traces->dim, modes = traces->face.modes;
  double             block[SUMFAC_MAX_FACE * SUMFAC_MAX_FACE];
  Columns            columns;

  PetscFunctionBegin;
  PetscCall(ColumnsCreate(hdg, false, 0, NULL, &columns));
  for (const SumFacHDGBatch *batch = hdg->batch; batch < hdg->batch + hdg->batches; batch++) {
    if (values) Compute(&columns, batch);
    for (int l = 0; l < batch->filled; l++)
      for (int pair = 0; pair < faces * faces; pair++) {
        const SumFacTraceSide *side = SumFacTracesSides(traces, batch->cell[l]);
        const int32_t          row = side[pair / faces].face, column = side[pair % faces].face;

        if (SumFacTracesFixed(traces, row) || SumFacTracesFixed(traces, column)) continue;
        PetscCall(PetscArrayzero(block, modes * modes));
        if (values) AddBlock(&columns, batch, l, pair / faces, pair % faces, block);
        for (int i = 0; given->scale != 1 && i < modes * modes; i++) block[i] *= given->scale;
        PetscCall(SumFacMatAddBlock(target, modes, global + (size_t)row * modes, modes, global + (size_t)column * modes, block));
      }
  }
  PetscCall(SumFacFree(&columns.product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGEachProjection(SumFacOperator trace, int count, const double function[], SumFacHDGProjectionFn *take, void *ctx)
{
  SumFacHDG      *hdg   = trace->data;
  const double    scale = hdg->scale;
  const ptrdiff_t size = SumFacHDGTraceSize(hdg), lanes = hdg->kernels->lanes, entries = (ptrdiff_t)count * count;
  double         *projected, *matrix;
  Columns         columns;

  PetscFunctionBegin;
  PetscCall(ColumnsCreate(hdg, false, count, function, &columns));
  PetscCall(PetscMalloc1(entries, &matrix));
  PetscCall(SumFacReserve(hdg->vector * entries, &projected));
  for (const SumFacHDGBatch *batch = hdg->batch; batch < hdg->batch + hdg->batches; batch++) {
    if (Compute(&columns, batch))
      for (ptrdiff_t j = 0; j < count; j++)
        hdg->math->multiply(count, (int)size, function, false, columns.product + j * size * lanes, projected + j * count * lanes);
    for (int l = 0; l < batch->filled; l++) {
      hdg->kernels->toDouble(entries, scale * hdg->cell[batch->cell[l]].size, projected + l, lanes, matrix);
      PetscCall(take(ctx, batch->cell[l], matrix));
    }
  }
  PetscCall(SumFacFree(&projected));
  PetscCall(PetscFree(matrix));
  PetscCall(SumFacFree(&columns.product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Blocks are summed only for the ghosts, and for the first of the owned faces that are alike. */
typedef struct {
  int32_t    *first;   /* of the faces that are like each owned one */
  double    **sum;     /* for each owned face and ghost, or NULL */
  double     *ghosts;  /* in one piece */
  size_t      entries; /* of a block */
  SumFacArena arena;
} Sums;

/* Adds what each ghost holds, `size` items of a type, to a list by shared face. */
static PetscErrorCode SendToOwners(SumFacDofs faces, MPI_Datatype item, size_t size, const void *ghosts, void *received)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  if (!faces->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_contiguous((int)size, item, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFReduceBegin(faces->sf, unit, ghosts, received, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(faces->sf, unit, ghosts, received, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Faces are alike if the cells around them are, and meet them in the same way. */
static PetscErrorCode FindAlike(const SumFacHDG *hdg, int32_t first[])
{
  const SumFacTraces traces = hdg->traces;
  const SumFacDofs   faces  = traces->faces;
  uint64_t          *signature, *received;
  PetscHMapIJ        seen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(SumFacDofsLocalSize(faces) + 1, &signature, faces->shared, &received));
  for (PetscInt c = 0; c < traces->cells; c++)
    for (int f = 0; f < 2 * traces->dim; f++) {
      const SumFacTraceSide *side  = SumFacTracesSides(traces, c);
      const int              meets = side[f].face == side[f ^ 1].face;

      signature[side[f].face] += SumFacHDGHash(hdg->cell[c].signature, (((side[f].child + 1) * 8 + side[f].orientation) * 8 + f) * 2 + meets);
    }
  PetscCall(SendToOwners(faces, MPI_INT, sizeof(uint64_t) / sizeof(int), signature + faces->owned, received));
  for (int32_t s = 0; s < faces->shared; s++) signature[faces->sharedIndex[s]] += received[s];
  PetscCall(PetscHMapIJCreate(&seen));
  for (int32_t f = 0; f < faces->owned; f++) {
    const PetscHashIJKey key = {(int32_t)(signature[f] >> 32), (int32_t)signature[f]};
    PetscInt             known;

    PetscCall(PetscHMapIJGet(seen, key, &known));
    if (known < 0) PetscCall(PetscHMapIJSet(seen, key, f));
    first[f] = known < 0 ? f : (int32_t)known;
  }
  PetscCall(PetscHMapIJDestroy(&seen));
  PetscCall(PetscFree2(signature, received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumBlocks(SumFacHDG *hdg, bool stabilization, Sums *sums)
{
  const SumFacTraces traces = hdg->traces;
  const SumFacDofs   faces  = traces->faces;
  double            *received;
  Columns            columns;

  PetscFunctionBegin;
  PetscCall(ColumnsCreate(hdg, stabilization, 0, NULL, &columns));
  for (const SumFacHDGBatch *batch = hdg->batch; batch < hdg->batch + hdg->batches; batch++)
    for (int l = 0; l < batch->filled; l++)
      for (int f = 0; f < 2 * traces->dim; f++) {
        const SumFacTraceSide *side = SumFacTracesSides(traces, batch->cell[l]);
        double                *sum  = sums->sum[side[f].face];

        if (!sum) continue;
        Compute(&columns, batch);
        for (int g = 0; g < 2 * traces->dim; g++)
          if (side[g].face == side[f].face) AddBlock(&columns, batch, l, f, g, sum);
      }
  PetscCall(SumFacFree(&columns.product));
  PetscCall(PetscMalloc1(sums->entries * faces->shared, &received));
  PetscCall(SendToOwners(faces, MPI_DOUBLE, sums->entries, sums->ghosts, received));
  for (int32_t s = 0; s < faces->shared; s++)
    for (size_t i = 0; sums->sum[faces->sharedIndex[s]] && i < sums->entries; i++)
      sums->sum[faces->sharedIndex[s]][i] += received[s * sums->entries + i];
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block that is not positive definite leaves only its diagonal, and the smoother's set-up then finds the operator indefinite. */
static PetscErrorCode Invert(int size, double block[], const SumFacKernels *kernels, double scale, int32_t face, SumFacHDGBlocks *blocks)
{
  const size_t height   = (size_t)(size + kernels->lanes - 1) / kernels->lanes * kernels->lanes;
  bool         diagonal = true;
  double      *kept;
  void        *entry;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&blocks->arena, sizeof(double) * size, &kept));
  for (int i = 0; i < size; i++)
    for (int j = 0; j < size; j++) {
      block[i * size + j] *= scale;
      if (i == j) kept[i] = block[i * size + j];
      else if (block[i * size + j] != 0) diagonal = false;
    }
  diagonal = diagonal || !SumFacInvertDefinite(size, block);
  for (int i = 0; diagonal && i < size; i++) block[i] = 1 / kept[i];
  PetscCall(SumFacArenaAllocate(&blocks->arena, kernels->realSize * height * (diagonal ? 1 : size), &entry));
  for (size_t i = 0; i < (diagonal ? 1 : (size_t)size); i++)
    kernels->fromDouble(size, 1, block + i * size, 1, SumFacAdvance(entry, kernels->realSize * height * i));
  blocks->inverse[face]  = (SumFacHDGBlock){diagonal, entry};
  blocks->diagonal[face] = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGBlocksCreate(SumFacHDG *hdg, bool stabilization, SumFacHDGBlocks *blocks)
{
  SumFacHDG       *exact = hdg->exact ? hdg->exact->data : hdg;
  const SumFacDofs faces = exact->traces->faces;
  const int        size  = exact->traces->face.modes;
  Sums             sums  = {.entries = (size_t)size * size};

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(faces->owned, &sums.first, SumFacDofsLocalSize(faces), &sums.sum));
  PetscCall(FindAlike(exact, sums.first));
  PetscCall(SumFacArenaAllocate(&sums.arena, sizeof(double) * sums.entries * faces->ghosts, &sums.ghosts));
  for (int32_t g = 0; g < faces->ghosts; g++) sums.sum[faces->owned + g] = sums.ghosts + g * sums.entries;
  for (int32_t f = 0; f < faces->owned; f++)
    if (sums.first[f] == f) PetscCall(SumFacArenaAllocate(&sums.arena, sizeof(double) * sums.entries, &sums.sum[f]));
  PetscCall(SumBlocks(exact, stabilization, &sums));
  PetscCall(SumFacArenaAllocate(&blocks->arena, sizeof(*blocks->inverse) * faces->owned, &blocks->inverse));
  PetscCall(SumFacArenaAllocate(&blocks->arena, sizeof(*blocks->diagonal) * faces->owned, &blocks->diagonal));
  for (int32_t f = 0; f < faces->owned; f++) {
    if (sums.first[f] == f) PetscCall(Invert(size, sums.sum[f], hdg->kernels, hdg->scale, f, blocks));
    blocks->inverse[f]  = blocks->inverse[sums.first[f]];
    blocks->diagonal[f] = blocks->diagonal[sums.first[f]];
  }
  PetscCall(SumFacArenaFree(&sums.arena));
  PetscCall(PetscFree2(sums.first, sums.sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGBlocksDestroy(SumFacHDGBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(SumFacArenaFree(&blocks->arena));
  *blocks = (SumFacHDGBlocks){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
