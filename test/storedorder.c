/* A reordered forest writes and reads the files of one that keeps its base cells in their given order. ranks: 3 */
#include "method/ops/checkpoint.h"
#include "support/checkpoints.h"
#include "support/shuffled.h"
#include "sys/hash.h"

static const char *filename;

static PetscErrorCode StoreObject(PetscViewerType type, PetscObject object)
{
  PetscViewer    viewer;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, type));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, filename));
  PetscCall(PetscObjectSetName(object, "u"));
  code = PetscObjectView(object, viewer);
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadVector(PetscViewerType type, Vec u)
{
  PetscViewer    viewer;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, type));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_READ));
  PetscCall(PetscViewerFileSetName(viewer, filename));
  PetscCall(PetscObjectSetName((PetscObject)u, "u"));
  code = VecLoad(u, viewer);
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each forest loads the other's SkewField() as its own, and any entries come back to the last bit. The second forest is the reordered one. */
static PetscErrorCode CheckExchange(PetscViewerType type, DM dm[2], const char what[])
{
  PetscReal distance[2];
  PetscBool isSame;
  Vec       u[2], loaded[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(DMCreateGlobalVector(dm[i], &u[i]));
    PetscCall(VecDuplicate(u[i], &loaded[i]));
    PetscCall(DMHexForestInterpolate(dm[i], SkewField, NULL, u[i]));
  }
  for (int i = 0; i < 2; i++) {
    PetscCall(StoreObject(type, (PetscObject)u[1 - i]));
    PetscCall(LoadVector(type, loaded[i]));
    PetscCall(RelativeDistance(loaded[i], u[i], &distance[i]));
  }
  PetscCall(SetRandom(u[0], 1));
  PetscCall(StoreObject(type, (PetscObject)u[0]));
  PetscCall(LoadVector(type, loaded[1]));
  PetscCall(StoreObject(type, (PetscObject)loaded[1]));
  PetscCall(LoadVector(type, loaded[0]));
  PetscCall(VecEqual(u[0], loaded[0], &isSame));
  PetscCall(Check(distance[0] < 1e-13 && distance[1] < 1e-13 && isSame, "%s, %s: off by %.1e and %.1e", what, type, distance[0], distance[1]));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(VecDestroy(&loaded[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestStoredVectors(const ShuffledMesh *mesh, int degree)
{
  static const struct {
    MatType     type;
    const char *space;
  } cases[] = {{MATSUMFAC, "q"},    {MATSUMFACCONDENSEDAIJ, "q"}, {MATSUMFACSIP, "q"},     {MATSUMFACHDG, "q"},
               {MATSUMFACHDG, "p"}, {MATSUMFACHDGMIXED, "q"},     {MATSUMFACHDGMIXED, "p"}};
  char text[128];
  DM   forest[2], dm[2];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(text, sizeof(text), "-dm_hexforest_degree %d", degree));
  for (int reorder = 0; reorder < 2; reorder++) PetscCall(CreateShuffledForest(mesh, text, reorder, &forest[reorder]));
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    PetscCall(UseOptions("-mat_type %s -dm_hexforest_hdg_space %s", cases[c].type, cases[c].space));
    for (int i = 0; i < 2; i++) {
      PetscCall(DMClone(forest[i], &dm[i]));
      PetscCall(DMSetFromOptions(dm[i]));
      PetscCall(DMHexForestSetDirichlet(dm[i], 1, 0, SkewField, NULL));
    }
    PetscCall(PetscSNPrintf(text, sizeof(text), "%dD, refined %d and adapted %d times", mesh->dim, mesh->refinement, mesh->adaptations));
    PetscCall(CheckExchange(PETSCVIEWERBINARY, dm, text));
    if (PetscDefined(HAVE_HDF5) && c == 0) PetscCall(CheckExchange(PETSCVIEWERHDF5, dm, text));
    for (int i = 0; i < 2; i++) PetscCall(DMDestroy(&dm[i]));
  }
  for (int i = 0; i < 2; i++) PetscCall(DMDestroy(&forest[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPeriodic(void)
{
  DM plex, dm[2];

  PetscFunctionBeginUser;
  for (int reorder = 0; reorder < 2; reorder++) {
    PetscCall(
      UseOptions("-dm_plex_simplex 0 -dm_plex_box_faces 48,6 -dm_plex_box_bd none,periodic -mat_type sumfacsip -dm_hexforest_reorder %d", reorder));
    PetscCall(DMCreate(PETSC_COMM_SELF, &plex));
    PetscCall(DMSetType(plex, DMPLEX));
    PetscCall(DMSetFromOptions(plex));
    PetscCall(CreateForestOnPlex(PETSC_COMM_WORLD, &plex, &dm[reorder]));
    PetscCall(CheckOrderInView(dm[reorder], reorder));
  }
  PetscCall(CheckExchange(PETSCVIEWERBINARY, dm, "periodic"));
  for (int i = 0; i < 2; i++) PetscCall(DMDestroy(&dm[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOtherLayout(void)
{
  const ShuffledMesh mesh = {.dim = 2, .seed = 1};
  Vec                u[2];
  DM                 dm[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(CreateShuffledForest(&mesh, "", true, &dm[i]));
    PetscCall(DMHexForestSetDirichlet(dm[i], 1 + i, 0, NULL, NULL));
    PetscCall(DMCreateGlobalVector(dm[i], &u[i]));
  }
  PetscCall(SetRandom(u[0], 1));
  PetscCall(StoreObject(PETSCVIEWERBINARY, (PetscObject)u[0]));
  CheckRefused("another layout", LoadVector(PETSCVIEWERBINARY, u[1]));
  PetscCall(DMSetMatType(dm[0], MATSUMFACSIP));
  CheckRefused("has changed its matrix type", StoreObject(PETSCVIEWERBINARY, (PetscObject)u[0]));
  PetscCall(VecSetDM(u[1], NULL));
  CheckRefused("has lost its mesh", StoreObject(PETSCVIEWERBINARY, (PetscObject)u[1]));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(DMDestroy(&dm[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashFile(uint64_t *hash)
{
  FILE *file;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, filename, "rb", &file));
  *hash = 1;
  for (int byte = fgetc(file); byte != EOF; byte = fgetc(file)) *hash = SumFacHash(*hash, byte);
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  ITSELF,
  DUPLICATE,
  CONVERTED,
  CONVERTED_IN_PLACE,
  LOADED, /* from the file that is there */
  ORIGINS
} Origin;

static PetscErrorCode CreateMatrixFrom(DM dm, Origin origin, Mat *A)
{
  PetscViewer viewer;
  Mat         own;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &own));
  PetscCall(DMHexForestComputeOperator(dm, 0, own));
  if (origin == DUPLICATE) PetscCall(MatDuplicate(own, MAT_COPY_VALUES, A));
  else if (origin == CONVERTED) PetscCall(MatConvert(own, MATAIJ, MAT_INITIAL_MATRIX, A));
  else {
    PetscCall(PetscObjectReference((PetscObject)own));
    *A = own;
  }
  PetscCall(MatDestroy(&own));
  if (origin == CONVERTED_IN_PLACE || origin == LOADED) PetscCall(MatConvert(*A, MATAIJ, MAT_INPLACE_MATRIX, A));
  if (origin != LOADED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatZeroEntries(*A));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, filename, FILE_MODE_READ, &viewer));
  PetscCall(MatLoad(*A, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores a matrix, and loads that as a plain one with the sizes of another. Returns their distance, relative to the other. */
static PetscErrorCode CompareThroughFile(Mat A, Mat wanted, PetscReal *distance)
{
  PetscViewer viewer;
  PetscInt    size;
  PetscReal   norm;
  Mat         plain;

  PetscFunctionBeginUser;
  PetscCall(StoreObject(PETSCVIEWERBINARY, (PetscObject)A));
  PetscCall(MatGetLocalSize(wanted, &size, NULL));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &plain));
  PetscCall(MatSetSizes(plain, size, size, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, filename, FILE_MODE_READ, &viewer));
  PetscCall(MatLoad(plain, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(MatAXPY(plain, -1, wanted, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(plain, NORM_FROBENIUS, distance));
  PetscCall(MatNorm(wanted, NORM_FROBENIUS, &norm));
  *distance /= norm;
  PetscCall(MatDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a file, a matrix is that of the forest that keeps its order. So is a vector of MatCreateVecs(). */
static PetscErrorCode TestStoredMatrices(const char options[])
{
  PetscReal distance;
  Mat       wanted, A;
  Vec       u[2], loaded;
  DM        dm[2];

  PetscFunctionBeginUser;
  for (int reorder = 0; reorder < 2; reorder++) {
    PetscCall(CreateShuffledForest(&(ShuffledMesh){.dim = 2, .seed = 7}, options, reorder, &dm[reorder]));
    PetscCall(DMHexForestSetDirichlet(dm[reorder], 1, 0, SkewField, NULL));
  }
  PetscCall(CreateMatrixFrom(dm[0], CONVERTED, &wanted));
  for (Origin origin = ITSELF; origin < ORIGINS; origin++) {
    PetscCall(CreateMatrixFrom(dm[1], origin, &A));
    PetscCall(CompareThroughFile(A, wanted, &distance));
    PetscCall(Check(distance < 1e-13, "the stored matrix of origin %d is off by %.1e", (int)origin, distance));
    if (origin == ITSELF) PetscCall(MatCreateVecs(A, &u[1], NULL));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(DMCreateGlobalVector(dm[0], &u[0]));
  PetscCall(VecDuplicate(u[0], &loaded));
  for (int i = 0; i < 2; i++) PetscCall(DMHexForestInterpolate(dm[i], SkewField, NULL, u[i]));
  PetscCall(StoreObject(PETSCVIEWERBINARY, (PetscObject)u[1]));
  PetscCall(LoadVector(PETSCVIEWERBINARY, loaded));
  PetscCall(RelativeDistance(loaded, u[0], &distance));
  PetscCall(Check(distance < 1e-13, "its stored vector is off by %.1e", distance));
  PetscCall(VecDestroy(&loaded));
  PetscCall(MatDestroy(&wanted));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(DMDestroy(&dm[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCheckpointOn(PetscMPIInt ranks, PetscReal wanted)
{
  PetscReal error = wanted;
  MPI_Comm  comm;
  Vec       u;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(SplitRanks(ranks, &comm));
  if (comm != MPI_COMM_NULL) {
    PetscCall(LoadCheckpoint(comm, filename, &dm, &u));
    PetscCall(DMHexForestComputeL2Error(dm, SkewField, NULL, u, &error));
    PetscCall(VecDestroy(&u));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(FreeRanks(&comm));
  PetscCall(Check(fabs(error / wanted - 1) < 1e-8, "on %d ranks it has the error %.9e, and had %.9e", ranks, error, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forest that keeps its order writes a checkpoint. That is loaded, which reorders it, and must be written again as it was. */
static PetscErrorCode TestCheckpoint(const ShuffledMesh *mesh)
{
  PetscViewer viewer;
  uint64_t    hash[2];
  int64_t     id[2];
  PetscReal   error;
  Vec         u;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(CreateShuffledForest(mesh, "", true, &dm));
  PetscCall(HexGetMeshId(dm, &id[1]));
  PetscCall(DMDestroy(&dm));
  PetscCall(CreateShuffledForest(mesh, "", false, &dm));
  PetscCall(HexGetMeshId(dm, &id[0]));
  PetscCall(DMHexForestSetDirichlet(dm, 3, 2, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestInterpolate(dm, SkewField, NULL, u));
  PetscCall(DMHexForestComputeL2Error(dm, SkewField, NULL, u, &error));
  PetscCall(UseOptions(" "));
  for (int i = 0; i < 2; i++) {
    if (i == 1) PetscCall(LoadCheckpoint(PETSC_COMM_WORLD, filename, &dm, &u));
    PetscCall(CheckOrderInView(dm, i == 1));
    PetscCall(SaveCheckpoint(filename, dm, u));
    PetscCall(HashFile(&hash[i]));
    PetscCall(VecDestroy(&u));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(Check(hash[0] == hash[1] && id[0] == id[1], "the checkpoint has the same bytes"));
  PetscCall(UseOptions("-dm_hexforest_reorder 0"));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, filename, FILE_MODE_READ, &viewer));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMLoad(dm, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(CheckOrderInView(dm, false));
  PetscCall(DMDestroy(&dm));
  PetscCall(UseOptions(" "));
  for (PetscMPIInt ranks = 1; ranks <= PetscGlobalSize; ranks++) PetscCall(CheckCheckpointOn(ranks, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CreateScratch(&filename));
  PetscCall(TestOtherLayout());
  PetscCall(TestStoredVectors(&(ShuffledMesh){.dim = 2, .refinement = 2, .seed = 1}, 2));
  PetscCall(TestStoredVectors(&(ShuffledMesh){.dim = 2, .adaptations = 2, .seed = 2}, 3));
  PetscCall(TestStoredVectors(&(ShuffledMesh){.dim = 3, .seed = 3}, 3));
  PetscCall(TestStoredVectors(&(ShuffledMesh){.dim = 3, .adaptations = 1, .seed = 4}, 2));
  PetscCall(TestPeriodic());
  PetscCall(TestStoredMatrices("-mat_type sumfac"));
  PetscCall(TestStoredMatrices("-mat_type sumfachdgaij -dm_hexforest_hdg_space p"));
  PetscCall(TestCheckpoint(&(ShuffledMesh){.dim = 2, .refinement = 1, .seed = 5}));
  PetscCall(TestCheckpoint(&(ShuffledMesh){.dim = 3, .adaptations = 1, .seed = 6}));
  PetscCall(RemoveScratch());
  PetscFunctionReturn(PETSC_SUCCESS);
}
