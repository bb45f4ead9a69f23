/*
  ranks: 2. Checkpoints that are cut off or damaged at random are refused on all ranks, or load right. With their checksums repaired, they
  are refused, or give a forest that works. The layout of a file and its CRC are worked out here from the manual alone.
*/
#include "support/checkpoints.h"
#include "support/meshes.h"

enum {
  TRIALS   = 60, /* of each kind, on each file */
  CAPACITY = 1 << 16,
  HEADERS  = 260 + 264,
  CHUNKS   = 6 /* head, description and data, of the forest and of the vector */
};

typedef struct {
  unsigned char byte[CAPACITY];
  size_t        size;
  size_t        start[CHUNKS], length[CHUNKS]; /* of each chunk, without its CRC */
} Image;

static const char *file;
static Image       original, damaged;

static uint64_t GetWord(const unsigned char bytes[])
{
  uint64_t word = 0;

  for (int i = 0; i < 8; i++) word = (word << 8) | bytes[i];
  return word;
}

static void PutWord(uint64_t word, unsigned char bytes[])
{
  for (int i = 0; i < 8; i++) bytes[i] = (unsigned char)(word >> (56 - 8 * i));
}

static void RepairChecksum(Image *image, int chunk)
{
  unsigned char *bytes = image->byte + image->start[chunk];
  uint32_t       crc   = UINT32_MAX;

  for (size_t i = 0; i < image->length[chunk]; i++) {
    crc ^= bytes[i];
    for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0xEDB88320U : 0);
  }
  for (int i = 0; i < 4; i++) bytes[image->length[chunk] + i] = (unsigned char)(~crc >> (24 - 8 * i));
}

static PetscErrorCode ReadImage(Image *image)
{
  size_t next = HEADERS;
  FILE  *stream;

  PetscFunctionBeginUser;
  PetscCall(PetscBarrier(NULL));
  stream = fopen(file, "rb");
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open %s", file);
  image->size = fread(image->byte, 1, CAPACITY, stream);
  (void)fclose(stream);
  for (int chunk = 0; chunk < CHUNKS; chunk++) {
    const unsigned char *before = image->byte + image->start[PetscMax(chunk - 1, 0)];

    image->start[chunk] = next;
    if (chunk % 3 == 0) image->length[chunk] = 24;
    else if (chunk % 3 == 1) image->length[chunk] = GetWord(before + 16);
    else image->length[chunk] = GetWord(before + 8); /* the cells */
    if (chunk == CHUNKS - 1) image->length[chunk] *= 8 * GetWord(before + image->length[chunk - 1] - 8);
    next += image->length[chunk] + 4;
  }
  PetscCheck(next == image->size, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The file has %zu bytes, and by the manual %zu", image->size, next);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteImage(const Image *image)
{
  PetscFunctionBeginUser;
  PetscCall(PetscBarrier(NULL));
  if (PetscGlobalRank == 0) {
    FILE *stream = fopen(file, "wb");

    PetscCheck(stream && fwrite(image->byte, 1, image->size, stream) == image->size && fclose(stream) == 0, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
               "Cannot write %s", file);
  }
  PetscCall(PetscBarrier(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norms of the vector and of the function that it stands for, which takes all the geometry. */
static PetscErrorCode LoadAndUse(double norm[2])
{
  PetscErrorCode code;
  DM             dm;
  Vec            u;

  PetscFunctionBeginUser;
  code = LoadCheckpoint(PETSC_COMM_WORLD, file, &dm, &u);
  if (!code) code = VecNorm(u, NORM_INFINITY, &norm[0]);
  if (!code) code = DMHexForestComputeL2Error(dm, NULL, NULL, u, &norm[1]);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t Draw(uint64_t *seed, size_t below)
{
  return (size_t)(RandomNumber((*seed)++) * (double)below);
}

static void CutOff(uint64_t *seed, Image *image)
{
  const int chunk = (int)Draw(seed, CHUNKS);

  image->size = Draw(seed, 2) ? Draw(seed, image->size) : image->start[chunk] + image->length[chunk] + Draw(seed, 4);
}

/* A bit, or a run of zeros. */
static void Scratch(uint64_t *seed, Image *image)
{
  const int    chunk = (int)Draw(seed, CHUNKS + 1);
  const size_t at    = chunk == CHUNKS ? Draw(seed, HEADERS) : image->start[chunk] + Draw(seed, image->length[chunk] + 4);
  const size_t run   = Draw(seed, 64);

  if (Draw(seed, 4)) image->byte[at] ^= 1 << Draw(seed, 8);
  else memset(image->byte + at, 0, PetscMin(run, image->size - at));
}

/* Mostly the forest's description and its refinements, and mostly with numbers that look right. */
static void Forge(uint64_t *seed, Image *image)
{
  const int      chunks[] = {0, 1, 1, 1, 1, 1, 1, 2, 2, 3, 4};
  const int      chunk    = chunks[Draw(seed, PETSC_STATIC_ARRAY_LENGTH(chunks))];
  const size_t   length   = image->length[chunk];
  unsigned char *bytes    = image->byte + image->start[chunk];
  unsigned char *one      = bytes + Draw(seed, length);

  if (chunk == 2) {
    unsigned char      *other = bytes + Draw(seed, length);
    const unsigned char value = *one;

    *one   = Draw(seed, 4) ? *other : (unsigned char)Draw(seed, 40);
    *other = value;
  } else if (Draw(seed, 2)) *one ^= 1 << Draw(seed, 8);
  else {
    /* Names shift the words, so this goes back to the start of a small integer. */
    const int64_t values[] = {0, 1, 2, 3, 5, 9, -1, 20000000, INT32_MAX, INT64_MAX, INT64_MIN};

    one = PetscMin(one, bytes + length - 8);
    while (one > bytes && (GetWord(one) >= 256 || GetWord(one) == 0)) one--;
    PutWord((uint64_t)values[Draw(seed, PETSC_STATIC_ARRAY_LENGTH(values))], one);
  }
  RepairChecksum(image, chunk);
}

/* Counts the files that were refused, those that only some ranks refused, and those that loaded other numbers. */
static PetscErrorCode RunTrials(void (*damage)(uint64_t *, Image *), uint64_t seed, const double wanted[2], int *refused, int *split, int *wrong)
{
  const char *asked  = getenv("DAMAGE_TRIALS");
  const long  trials = asked ? strtol(asked, NULL, 10) : TRIALS;

  PetscFunctionBeginUser;
  *refused = *split = *wrong = 0;
  for (long trial = 0; trial < trials; trial++) {
    double norm[2] = {0};
    int    failures;

    damaged = original;
    damage(&seed, &damaged);
    PetscCall(WriteImage(&damaged));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    failures = LoadAndUse(norm) ? 1 : 0;
    PetscCall(PetscPopErrorHandler());
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failures, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
    if (failures == PetscGlobalSize) (*refused)++;
    else if (failures > 0) (*split)++;
    else if (norm[0] != wanted[0] || norm[1] != wanted[1]) (*wrong)++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRandomDamage(uint64_t seed, const double wanted[2])
{
  int refused, split, wrong;

  PetscFunctionBeginUser;
  PetscCall(RunTrials(CutOff, seed, (double[]){-1, -1}, &refused, &split, &wrong));
  PetscCall(Check(refused > 0 && !split && !wrong, "all %d files that are cut off are refused", refused));
  PetscCall(RunTrials(Scratch, seed, wanted, &refused, &split, &wrong));
  PetscCall(Check(refused > 0 && !split && !wrong, "%d damaged files are refused, and the others load right", refused));
  if (SkipsLeakyErrors()) PetscFunctionReturn(PETSC_SUCCESS); /* a forged mesh may fail only when it is used */
  PetscCall(RunTrials(Forge, seed, wanted, &refused, &split, &wrong));
  PetscCall(Check(refused > 0 && !split, "%d files with repaired checksums are refused, and %d are other forests that work", refused, wrong));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckImageRefused(const char words[])
{
  PetscFunctionBeginUser;
  PetscCall(WriteImage(&damaged));
  CheckRefused(words, LoadAndUse((double[2]){0}));
  damaged = original;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMessages(const double wanted[2])
{
  const size_t own     = sizeof(PetscInt) + 256;
  double       norm[2] = {0};

  PetscFunctionBeginUser;
  damaged = original;
  for (int chunk = 0; chunk < CHUNKS; chunk++) RepairChecksum(&damaged, chunk);
  PetscCall(Check(memcmp(damaged.byte, original.byte, original.size) == 0, "the checksums are CRC-32"));

  /* As a PETSc with the other size of PetscInt would have written it. */
  memcpy(damaged.byte, original.byte + own, HEADERS - own);
  memcpy(damaged.byte + HEADERS - own, original.byte, own);
  PetscCall(WriteImage(&damaged));
  PetscCall(LoadAndUse(norm));
  PetscCall(Check(norm[0] == wanted[0] && norm[1] == wanted[1], "a file from the other size of PetscInt loads"));

  damaged = original;
  damaged.size--;
  PetscCall(CheckImageRefused("cut off"));
  damaged.byte[damaged.start[5]] ^= 1;
  PetscCall(CheckImageRefused("checksum is wrong"));
  for (int chunk = 0; chunk < CHUNKS; chunk += 3) {
    PutWord(2, damaged.byte + damaged.start[chunk] + 8);
    RepairChecksum(&damaged, chunk);
    PetscCall(CheckImageRefused("use a newer release"));
  }
  damaged.byte[damaged.start[2]]++;
  RepairChecksum(&damaged, 2);
  PetscCall(CheckImageRefused("no valid refinement"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ten cells that fill a square, but of which the smallest touch the largest. */
static PetscErrorCode TestImbalance(void)
{
  const unsigned char refinement[] = {2, 2, 2, 3, 3, 3, 3, 1, 1, 1};
  DM                  dm;
  Vec                 u;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_refine 1"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  for (int round = 0; round < 2; round++) PetscCall(RefineRandomly(&dm, 0, 0));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SaveCheckpoint(file, dm, u));
  PetscCall(ReadImage(&damaged));
  PetscCall(Check(damaged.length[2] == 10 && memcmp(damaged.byte + damaged.start[2], "\3\3\3\3\2\2\2\1\1\1", 10) == 0, "cells go in Morton order"));
  memcpy(damaged.byte + damaged.start[2], refinement, sizeof(refinement));
  RepairChecksum(&damaged, 2);
  PetscCall(CheckImageRefused("no valid refinement"));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const char *const meshes[] = {"-dm_hexforest_filename test/data/plate.msh -dm_refine 1", "-dm_hexforest_degree 1 -mat_type sumfachdg",
                                "-dm_hexforest_dim 2 -dm_hexforest_box_faces 2,3 -dm_hexforest_box_periodic 1,0 -mat_type sumfacsip"};

  PetscFunctionBeginUser;
  PetscCall(CreateScratch(&file));
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(meshes); m++) {
    double wanted[2] = {0};
    DM     dm;
    Vec    u;

    PetscCall(UseOptions("%s", meshes[m]));
    if (m == 1) PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 1, true, 0, &dm));
    else PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    PetscCall(RefineRandomly(&dm, m, 0.1));
    PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 1, NULL, NULL));
    PetscCall(DMCreateGlobalVector(dm, &u));
    PetscCall(SetRandom(u, m));
    PetscCall(SaveCheckpoint(file, dm, u));
    PetscCall(VecDestroy(&u));
    PetscCall(DMDestroy(&dm));
    PetscCall(ReadImage(&original));
    PetscCall(LoadAndUse(wanted));
    if (m == 0) PetscCall(TestMessages(wanted));
    PetscCall(TestRandomDamage((m + 1) << 32, wanted));
  }
  PetscCall(TestImbalance());
  PetscCall(RemoveScratch());
  PetscFunctionReturn(PETSC_SUCCESS);
}
