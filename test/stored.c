/* A stored vector is loaded right or refused, and its file has the bytes of a stock vector. ranks: 1 3 */
#include "support/methods.h"

static char filename[PETSC_MAX_PATH_LEN];

static const char mesh[] = "-dm_hexforest_dim 2 -dm_hexforest_box_faces 3,2 -dm_refine 1";

static PetscErrorCode Field(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = x[0] + 2 * x[1] * x[1];
  return PETSC_SUCCESS;
}

/* Field() on a forest from the options in use, with a Dirichlet side unless that is 0. */
static PetscErrorCode CreateField(MPI_Comm comm, PetscInt side, Vec *u)
{
  Vec model;
  DM  dm;

  PetscFunctionBeginUser;
  PetscCall(CreateForest(comm, &dm));
  if (side) PetscCall(DMHexForestSetDirichlet(dm, side, 0, Field, NULL));
  PetscCall(DMCreateGlobalVector(dm, &model));
  PetscCall(VecDuplicate(model, u));
  PetscCall(PetscObjectSetName((PetscObject)*u, "u"));
  PetscCall(DMHexForestInterpolate(dm, Field, NULL, *u));
  PetscCall(VecDestroy(&model));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenFile(MPI_Comm comm, PetscViewerType type, PetscFileMode mode, PetscViewer *viewer)
{
  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(comm, viewer));
  PetscCall(PetscViewerSetType(*viewer, type));
  PetscCall(PetscViewerFileSetMode(*viewer, mode));
  PetscCall(PetscViewerFileSetName(*viewer, filename));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the vector. */
static PetscErrorCode StoreVector(PetscViewerType type, PetscFileMode mode, Vec *u)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(OpenFile(PetscObjectComm((PetscObject)*u), type, mode, &viewer));
  PetscCall(VecView(*u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  LOADS,
  IS_REFUSED
} Expectation;

/* Loads the next vector into a forest from the options in use. */
static PetscErrorCode CheckNext(PetscViewer viewer, PetscInt side, Expectation expected)
{
  PetscReal distance;
  Vec       u, wanted;

  PetscFunctionBeginUser;
  PetscCall(CreateField(PETSC_COMM_WORLD, side, &u));
  PetscCall(VecDuplicate(u, &wanted));
  PetscCall(VecCopy(u, wanted));
  PetscCall(VecSet(u, 7));
  if (expected == LOADS) PetscCall(VecLoad(u, viewer));
  else {
    PetscCall(VecSet(wanted, 7));
    CheckRefused("another layout", VecLoad(u, viewer));
  }
  PetscCall(RelativeDistance(u, wanted, &distance));
  PetscCall(Check(distance < 1e-14, "the %s vector is off by %g", expected == LOADS ? "loaded" : "untouched", distance));
  PetscCall(VecDestroy(&wanted));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFile(PetscViewerType type, PetscInt side, Expectation expected)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(OpenFile(PETSC_COMM_WORLD, type, FILE_MODE_READ, &viewer));
  PetscCall(CheckNext(viewer, side, expected));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two layouts of each pair have the same size. */
static PetscErrorCode TestOtherLayouts(PetscViewerType type)
{
  static const struct {
    const char *options[2];
    PetscInt    side[2];
  } pairs[] = {
    {{"-dm_hexforest_degree 4 -dm_refine 0", "-dm_hexforest_degree 2"}, {0, 0}},
    {{"", "-dm_hexforest_box_faces 2,3"}, {0, 0}},
    {{"", "-dm_hexforest_box_upper 1,2"}, {0, 0}},
    {{"", ""}, {1, 2}},
    {{"-mat_type sumfacsip -dm_hexforest_degree 2 -dm_hexforest_box_faces 2,2",
      "-mat_type sumfachdgmixed -dm_hexforest_degree 1 -dm_hexforest_box_faces 3,1"},
     {0, 0}},
  };
  Vec u;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(pairs); i++) {
    PetscCall(UseOptions("%s %s", mesh, pairs[i].options[0]));
    PetscCall(CreateField(PETSC_COMM_WORLD, pairs[i].side[0], &u));
    PetscCall(StoreVector(type, FILE_MODE_WRITE, &u));
    PetscCall(CheckFile(type, pairs[i].side[0], LOADS));
    PetscCall(UseOptions("%s %s", mesh, pairs[i].options[1]));
    PetscCall(CheckFile(type, pairs[i].side[1], IS_REFUSED));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unknowns that go cell by cell are in the same order on any number of ranks. */
static PetscErrorCode TestOtherRanks(void)
{
  static const struct {
    MatType     type;
    Expectation onSeveral;
  } cases[] = {{MATSUMFAC, IS_REFUSED}, {MATSUMFACSIP, LOADS}, {MATSUMFACHDGMIXED, LOADS}};
  Vec u;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_box_faces 4,4 -dm_hexforest_degree 3 -mat_type %s", cases[i].type));
    if (PetscGlobalRank == 0) {
      PetscCall(CreateField(PETSC_COMM_SELF, 0, &u));
      PetscCall(StoreVector(PETSCVIEWERBINARY, FILE_MODE_WRITE, &u));
    }
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    PetscCall(CheckFile(PETSCVIEWERBINARY, 0, PetscGlobalSize > 1 ? cases[i].onSeveral : LOADS));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One file gets a vector of each method, of several block sizes. */
static PetscErrorCode TestAppending(const char options[])
{
  PetscViewer viewer;
  Vec         u;

  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    PetscCall(UseOptions("%s %s -mat_type %s", mesh, options, method->type));
    PetscCall(CreateField(PETSC_COMM_WORLD, 0, &u));
    PetscCall(StoreVector(PETSCVIEWERBINARY, method == methods ? FILE_MODE_WRITE : FILE_MODE_APPEND, &u));
  }
  PetscCall(OpenFile(PETSC_COMM_WORLD, PETSCVIEWERBINARY, FILE_MODE_READ, &viewer));
  for (const Method *method = methods; method->type; method++) {
    const bool refused = (method - methods) % 2;

    PetscCall(PetscOptionsSetValue(NULL, "-mat_type", method->type));
    PetscCall(PetscOptionsSetValue(NULL, "-dm_hexforest_box_faces", refused ? "2,3" : "3,2"));
    PetscCall(CheckNext(viewer, 0, refused ? IS_REFUSED : LOADS));
  }
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBytes(char bytes[], size_t capacity, size_t *length)
{
  FILE *file;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, filename, "rb", &file));
  *length = fread(bytes, 1, capacity, file);
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestWithoutRecord(void)
{
  char     bytes[2][4096];
  size_t   length[2];
  PetscInt n;
  Vec      u, stock;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s", mesh));
  PetscCall(CreateField(PETSC_COMM_WORLD, 1, &u));
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, n, PETSC_DETERMINE, &stock));
  PetscCall(VecCopy(u, stock));
  PetscCall(StoreVector(PETSCVIEWERBINARY, FILE_MODE_WRITE, &stock));
  PetscCall(ReadBytes(bytes[0], sizeof(bytes[0]), &length[0]));
  PetscCall(CheckFile(PETSCVIEWERBINARY, 1, LOADS));
  PetscCall(StoreVector(PETSCVIEWERBINARY, FILE_MODE_WRITE, &u));
  PetscCall(ReadBytes(bytes[1], sizeof(bytes[1]), &length[1]));
  PetscCall(
    Check(length[0] == length[1] && length[0] < sizeof(bytes[0]) && !memcmp(bytes[0], bytes[1], length[0]), "the bytes are a stock vector's"));

  /* The .info file stays behind, with the record of the last vector. */
  PetscCall(UseOptions("%s -viewer_binary_skip_info", mesh));
  PetscCall(CheckFile(PETSCVIEWERBINARY, 2, IS_REFUSED));
  PetscCall(CreateField(PETSC_COMM_WORLD, 2, &u));
  PetscCall(StoreVector(PETSCVIEWERBINARY, FILE_MODE_WRITE, &u));
  PetscCall(UseOptions("%s", mesh));
  PetscCall(CheckFile(PETSCVIEWERBINARY, 2, LOADS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestVectorsOfMatrix(MatType type)
{
  Vec u, x, copy;
  Mat A;
  DM  dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s -mat_type %s", mesh, type));
  PetscCall(CreateField(PETSC_COMM_WORLD, 1, &u));
  PetscCall(VecGetDM(u, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &x, NULL));
  PetscCall(VecDuplicate(x, &copy));
  PetscCall(VecCopy(u, copy));
  PetscCall(StoreVector(PETSCVIEWERBINARY, FILE_MODE_WRITE, &copy));
  PetscCall(CheckFile(PETSCVIEWERBINARY, 1, LOADS));
  PetscCall(CheckFile(PETSCVIEWERBINARY, 2, IS_REFUSED));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLoadingForest(void)
{
  char        type[256] = DMHEXFOREST;
  PetscViewer viewer;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(OpenFile(PETSC_COMM_WORLD, PETSCVIEWERBINARY, FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerBinaryWrite(viewer, &(PetscInt){DM_FILE_CLASSID}, 1, PETSC_INT));
  PetscCall(PetscViewerBinaryWrite(viewer, type, sizeof(type), PETSC_CHAR));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(OpenFile(PETSC_COMM_WORLD, PETSCVIEWERBINARY, FILE_MODE_READ, &viewer));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  CheckRefused("ends too early", DMLoad(dm, viewer));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(filename, sizeof(filename), "%s/test/stored-%d.dat", getenv("BUILD") ? getenv("BUILD") : "build", PetscGlobalSize));
  PetscCall(TestOtherLayouts(PETSCVIEWERBINARY));
  PetscCall(TestOtherRanks());
  PetscCall(TestAppending(""));
  if (PetscDefined(HAVE_MPIIO)) PetscCall(TestAppending("-viewer_binary_mpiio"));
  PetscCall(TestWithoutRecord());
  PetscCall(TestVectorsOfMatrix(MATSUMFAC));
  PetscCall(TestVectorsOfMatrix(MATSUMFACHDGAIJ));
  PetscCall(TestLoadingForest());
  if (PetscDefined(HAVE_HDF5)) PetscCall(TestOtherLayouts(PETSCVIEWERHDF5));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "SKIPPED HDF5, which this PETSc lacks\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
