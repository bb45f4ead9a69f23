/*
  The diagonal blocks of an HDG operator, one for each face, and their inverses.

  Two faces are alike if the cells around them have the same numbers and meet them in the same way. Only the first of such faces has its
  block summed and inverted, so a regular mesh needs a handful of blocks, which stay in cache.
*/
#include "basis/dense.h"
#include "mat/hdg/hdgimpl.h"
#include "sys/hash.h"

/* The blocks while they are summed over the cells, in double precision. */
typedef struct {
  size_t      entries;     /* of one block */
  double    **ofFace;      /* [local face]; NULL if the face is fixed, or is like an earlier one */
  double     *ghostBlocks; /* those of the ghosts, in one array */
  SumFacArena arena;
} BlockSums;

/* Sends `count` items from each ghost to the owner of its face, where they arrive in the order of faces->sharedIndex. */
static PetscErrorCode SendToOwners(SumFacDofs faces, MPI_Datatype item, size_t count, const void *ghosts, void *received)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  if (!faces->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_contiguous((int)count, item, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFReduceBegin(faces->sf, unit, ghosts, received, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(faces->sf, unit, ghosts, received, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hashes all that decides what face f of a cell adds to its block. */
static uint64_t HashSide(const SumFacHDG *hdg, PetscInt cell, int f)
{
  const SumFacTraceSide *side     = SumFacTracesSides(hdg->traces, cell);
  const int              opposite = f ^ 1;
  const uint64_t         periodic = side[f].face == side[opposite].face ? 1 : 0;
  const uint64_t         child    = side[f].child - SUMFAC_WHOLE_FACE;
  const uint64_t         word     = (child << 24) | ((uint64_t)side[f].orientation << 16) | ((uint64_t)f << 8) | periodic;

  return SumFacHDGHashWall(hdg, side[f].face, SumFacHash(hdg->cell[cell].hash, word));
}

/* The hash of an owned face is the sum of those of its sides, on all ranks. `hash` is zero on entry. */
static PetscErrorCode HashFaces(const SumFacHDG *hdg, uint64_t hash[])
{
  const SumFacTraces traces = hdg->traces;
  const SumFacDofs   faces  = traces->faces;
  uint64_t          *received;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < traces->cells; c++)
    for (int f = 0; f < 2 * traces->dim; f++) hash[SumFacTracesSides(traces, c)[f].face] += HashSide(hdg, c, f);
  PetscCall(PetscMalloc1(faces->shared, &received));
  PetscCall(SendToOwners(faces, MPI_INT, sizeof(uint64_t) / sizeof(int), hash + faces->owned, received));
  for (int32_t s = 0; s < faces->shared; s++) hash[faces->sharedIndex[s]] += received[s];
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each owned face, the first one with the same hash. */
static PetscErrorCode FindFirstAlike(const SumFacHDG *hdg, int32_t firstAlike[])
{
  const SumFacDofs faces   = hdg->traces->faces;
  size_t           buckets = 1; /* a power of two */
  uint64_t        *hash;
  int32_t         *bucket; /* a hash table with linear probing, at most half full: a face, or -1 */

  PetscFunctionBegin;
  while (buckets < (size_t)2 * faces->owned) buckets *= 2;
  /* With one more, the array is not NULL on a rank without cells. */
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(faces) + 1, &hash));
  PetscCall(HashFaces(hdg, hash));
  PetscCall(PetscMalloc1(buckets, &bucket));
  for (size_t i = 0; i < buckets; i++) bucket[i] = -1;
  for (int32_t f = 0; f < faces->owned; f++) {
    size_t i = hash[f] & (buckets - 1);

    while (bucket[i] >= 0 && hash[bucket[i]] != hash[f]) i = (i + 1) & (buckets - 1);
    if (bucket[i] < 0) bucket[i] = f;
    firstAlike[f] = bucket[i];
  }
  PetscCall(PetscFree(bucket));
  PetscCall(PetscFree(hash));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateSums(SumFacTraces traces, const int32_t firstAlike[], BlockSums *sums)
{
  const SumFacDofs faces = traces->faces;

  PetscFunctionBegin;
  *sums = (BlockSums){.entries = (size_t)traces->face.modes * traces->face.modes};
  PetscCall(SumFacArenaAllocate(&sums->arena, sizeof(*sums->ofFace) * SumFacDofsLocalSize(faces), &sums->ofFace));
  PetscCall(SumFacArenaAllocate(&sums->arena, sizeof(double) * sums->entries * faces->ghosts, &sums->ghostBlocks));
  for (int32_t g = 0; g < faces->ghosts; g++) sums->ofFace[faces->owned + g] = sums->ghostBlocks + g * sums->entries;
  for (int32_t f = 0; f < faces->owned; f++)
    if (firstAlike[f] == f) PetscCall(SumFacArenaAllocate(&sums->arena, sizeof(double) * sums->entries, &sums->ofFace[f]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLocalCells(SumFacHDG *owner, bool stabilizationOnly, BlockSums *sums)
{
  SumFacHDG            *hdg         = SumFacHDGGetOriginal(owner);
  const int             facesOfCell = 2 * hdg->element.dim;
  SumFacHDGCellMatrices matrices;

  PetscFunctionBegin;
  PetscCall(SumFacHDGCellMatricesCreate(hdg, stabilizationOnly, &matrices));
  for (size_t b = 0; b < hdg->batches; b++)
    for (int lane = 0; lane < hdg->batch[b].filled; lane++) {
      const PetscInt         cell = hdg->batch[b].cell[lane];
      const SumFacTraceSide *side = SumFacTracesSides(hdg->traces, cell);

      if (owner->rounded && owner->rounded[cell].matrices) {
        SumFacHDGCellMatricesUpdate(&matrices, &hdg->batch[b]);
        SumFacHDGRoundCell(owner, matrices.product + lane, hdg->kernels->lanes, owner->rounded[cell]);
      }
      for (int f = 0; f < facesOfCell; f++) {
        double *sum = sums->ofFace[side[f].face];

        if (!sum) continue;
        /* Across a periodic boundary, a cell can have the same face twice. */
        for (int g = 0; g < facesOfCell; g++)
          if (side[g].face == side[f].face) SumFacHDGCellMatricesAddBlock(&matrices, &hdg->batch[b], lane, f, g, sum);
      }
    }
  PetscCall(SumFacHDGCellMatricesDestroy(&matrices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddGhostsToOwners(SumFacDofs faces, BlockSums *sums)
{
  double *received;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(sums->entries * faces->shared, &received));
  PetscCall(SendToOwners(faces, MPI_DOUBLE, sums->entries, sums->ghostBlocks, received));
  for (int32_t s = 0; s < faces->shared; s++) {
    double *sum = sums->ofFace[faces->sharedIndex[s]];

    if (!sum) continue;
    for (size_t i = 0; i < sums->entries; i++) sum[i] += received[s * sums->entries + i];
  }
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool BlockIsDiagonal(int n, const double block[])
{
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      if (i != j && block[i * n + j] != 0) return false;
  return true;
}

/*
  Stores the diagonal and the inverse of the block of one face, and overwrites `block`. Of a block that is not positive definite only the
  diagonal is inverted; the smoother's set-up then finds that the operator is indefinite.
*/
static PetscErrorCode InvertBlock(const SumFacHDG *hdg, double block[], int32_t face, SumFacHDGBlocks *blocks)
{
  const SumFacKernels *kernels     = hdg->kernels;
  const int            n           = hdg->traces->face.modes;
  const size_t         columnBytes = hdg->vectorBytes * ((n + kernels->lanes - 1) / kernels->lanes); /* padded to whole vectors */
  bool                 onlyDiagonal;
  size_t               columns;
  double              *diagonal;
  void                *inverse;

  PetscFunctionBegin;
  for (int i = 0; i < n * n; i++) block[i] *= hdg->scale;
  PetscCall(SumFacArenaAllocate(&blocks->arena, sizeof(double) * n, &diagonal));
  for (int i = 0; i < n; i++) diagonal[i] = block[i * n + i];

  onlyDiagonal = BlockIsDiagonal(n, block) || !SumFacInvertDefinite(n, block);
  columns      = onlyDiagonal ? 1 : n;
  if (onlyDiagonal)
    for (int i = 0; i < n; i++) block[i] = 1 / diagonal[i];
  PetscCall(SumFacArenaAllocate(&blocks->arena, columnBytes * columns, &inverse));
  for (size_t j = 0; j < columns; j++) kernels->fromDouble(n, 1, block + j * n, 1, SumFacAdvance(inverse, columnBytes * j));

  blocks->inverse[face]  = (SumFacHDGBlock){.diagonal = onlyDiagonal, .entry = inverse};
  blocks->diagonal[face] = diagonal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGBlocksCreate(SumFacHDG *hdg, bool stabilizationOnly, SumFacHDGBlocks *blocks)
{
  SumFacHDG       *original = SumFacHDGGetOriginal(hdg);
  const SumFacDofs faces    = hdg->traces->faces;
  int32_t         *firstAlike;
  BlockSums        sums;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(faces->owned, &firstAlike));
  PetscCall(FindFirstAlike(original, firstAlike));
  PetscCall(AllocateSums(hdg->traces, firstAlike, &sums));
  PetscCall(AddLocalCells(hdg, stabilizationOnly, &sums));
  PetscCall(AddGhostsToOwners(faces, &sums));

  PetscCall(SumFacArenaAllocate(&blocks->arena, sizeof(*blocks->inverse) * faces->owned, &blocks->inverse));
  PetscCall(SumFacArenaAllocate(&blocks->arena, sizeof(*blocks->diagonal) * faces->owned, &blocks->diagonal));
  for (int32_t f = 0; f < faces->owned; f++) {
    if (firstAlike[f] == f) PetscCall(InvertBlock(hdg, sums.ofFace[f], f, blocks));
    else {
      blocks->inverse[f]  = blocks->inverse[firstAlike[f]];
      blocks->diagonal[f] = blocks->diagonal[firstAlike[f]];
    }
  }
  PetscCall(SumFacArenaFree(&sums.arena));
  PetscCall(PetscFree(firstAlike));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGBlocksDestroy(SumFacHDGBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(SumFacArenaFree(&blocks->arena));
  *blocks = (SumFacHDGBlocks){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacHDGBlocksSolve(const SumFacHDG *hdg, const SumFacHDGBlocks *blocks, double scale, const void *in, void *out)
{
  const SumFacUpdate update = {.y = out, .b = in, .ofResidual = scale};

  hdg->kernels->hdg->smoothFaces(hdg->traces->face.modes, 0, hdg->traces->faces->owned, blocks->inverse, &update, NULL);
}
