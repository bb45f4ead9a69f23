/*
  Stored vectors. A file has the entries in the order of the forest that wrote them, so a record of that layout goes beside them, and
  VecLoad() refuses a vector whose record names another layout. A vector without a record is taken at its size.

  In the .info file of a binary viewer, a record is a comment that starts with the checksum of the entries. It finds its vector
  wherever that stands in the file, and one that an earlier file left behind finds none. In HDF5, it is an attribute of the dataset.
*/
#include "method/method.h"
#include <petsc/private/vecimpl.h>

enum {
  RECORD_LENGTH = 160
};

typedef struct {
  char   method[32];
  int    degree, ranks;
  double fingerprint;
} LayoutRecord;

typedef struct {
  enum {
    NO_RECORD,
    SAME_LAYOUT,
    OTHER_LAYOUT
  } verdict;
  LayoutRecord other;
} Comparison;

/* The finalizer of SplitMix64. */
static uint64_t MixBits(uint64_t bits)
{
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
  return bits ^ bits >> 31;
}

/* It does not depend on how the entries are spread over the ranks. */
static PetscErrorCode ComputeChecksum(Vec x, uint64_t *checksum)
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  *checksum = 0;
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = 0; i < x->map->n; i++) {
    uint64_t bits;

    memcpy(&bits, &entries[i], sizeof(bits));
    *checksum += MixBits(bits + MixBits((uint64_t)(x->map->rstart + i) + 1));
  }
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, checksum, 1, MPI_UINT64_T, MPI_SUM, PetscObjectComm((PetscObject)x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateProbe(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = x[0] + 1.4142135623730951 * x[1] + (dim == 3 ? 2.6457513110645907 * x[2] : 0);
  return PETSC_SUCCESS;
}

/*
  Interpolates a plane in general position, and sums the entries with pseudo-random weights. The sum changes with the order of the
  unknowns and with their places, whatever the method. It is no hash, so that two machines may round differently.
*/
static PetscErrorCode ComputeFingerprint(DM dm, HexLayout *layout)
{
  const PetscScalar *entries;
  long double        sum[2] = {0, 0}; /* weighted, and of squares */
  Vec                probe;

  PetscFunctionBegin;
  PetscCall(SumFacVecCreate(layout->dofs->comm, layout->dofs->owned, layout->dofs->total, 1, &probe));
  PetscCall(DMHexForestInterpolate(dm, EvaluateProbe, NULL, probe));
  PetscCall(VecGetArrayRead(probe, &entries));
  for (int32_t i = 0; i < layout->dofs->owned; i++) {
    const double weight = ldexp((double)(MixBits((uint64_t)(layout->dofs->first + i) + 1) >> 11), -52) - 1;

    sum[0] += (long double)weight * entries[i];
    sum[1] += (long double)entries[i] * entries[i];
  }
  PetscCall(VecRestoreArrayRead(probe, &entries));
  PetscCall(VecDestroy(&probe));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 2, MPI_LONG_DOUBLE, MPI_SUM, layout->dofs->comm));
  layout->fingerprint.known     = true;
  layout->fingerprint.value     = (double)sum[0];
  layout->fingerprint.tolerance = 1e-12 * (double)sqrtl(sum[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `layout` is NULL for a vector that has lost its forest, or whose forest has another matrix type by now. */
static PetscErrorCode DescribeLayout(Vec x, HexLayout **layout, LayoutRecord *record)
{
  const HexMethod *method;
  HexForest       *forest;
  HexState        *state;
  bool             misfit;
  DM               dm;

  PetscFunctionBegin;
  *layout = NULL;
  PetscCall(HexVecGetForest(x, &dm));
  if (!dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetLayout(dm, &state));
  misfit = x->map->n != state->layout.dofs->owned || x->map->N != state->layout.dofs->total;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)x), &misfit));
  if (misfit) PetscFunctionReturn(PETSC_SUCCESS);
  *layout = &state->layout;
  if (!(*layout)->fingerprint.known) PetscCall(ComputeFingerprint(dm, *layout));
  PetscCall(HexGetForest(dm, &forest));
  method  = (*layout)->method;
  *record = (LayoutRecord){.degree = (int)forest->degree, .fingerprint = (*layout)->fingerprint.value};
  PetscCall(PetscStrncpy(record->method, method->matrixFree ? method->matrixFree : method->assembled, sizeof(record->method)));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)x), &record->ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fingerprint goes as its bits, which no locale changes. */
static void FormatRecord(const LayoutRecord *record, char text[RECORD_LENGTH])
{
  uint64_t bits;

  memcpy(&bits, &record->fingerprint, sizeof(bits));
  (void)snprintf(text, RECORD_LENGTH, "method %s degree %d ranks %d fingerprint %016" PRIx64, record->method, record->degree, record->ranks, bits);
}

/* The ranks are only for the message: some layouts are the same on any number of them. One record of the same layout is enough. */
static void CompareRecord(const char text[], const LayoutRecord *own, double tolerance, Comparison *comparison)
{
  LayoutRecord stored;
  uint64_t     bits;

  if (comparison->verdict == SAME_LAYOUT) return;
  /* NOLINTNEXTLINE(cert-err34-c): a number out of range matches no layout */
  if (sscanf(text, "method %31s degree %d ranks %d fingerprint %" SCNx64, stored.method, &stored.degree, &stored.ranks, &bits) != 4) return;
  memcpy(&stored.fingerprint, &bits, sizeof(bits));
  if (!strcmp(stored.method, own->method) && stored.degree == own->degree && fabs(stored.fingerprint - own->fingerprint) <= tolerance)
    comparison->verdict = SAME_LAYOUT;
  else *comparison = (Comparison){.verdict = OTHER_LAYOUT, .other = stored};
}

static PetscErrorCode FormatKey(Vec x, char key[RECORD_LENGTH])
{
  uint64_t checksum;

  PetscFunctionBegin;
  PetscCall(ComputeChecksum(x, &checksum));
  (void)snprintf(key, RECORD_LENGTH, "# sumfac vector %016" PRIx64 " ", checksum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteInfoRecord(Vec x, PetscViewer viewer, const char text[])
{
  char  key[RECORD_LENGTH];
  FILE *info;
  bool  failed;

  PetscFunctionBegin;
  PetscCall(FormatKey(x, key));
  PetscCall(PetscViewerBinaryGetInfoPointer(viewer, &info));
  failed = info && (fprintf(info, "%s%s\n", key, text) < 0 || fflush(info));
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)x), &failed));
  PetscCheck(!failed, PetscObjectComm((PetscObject)x), PETSC_ERR_FILE_WRITE, "Cannot write the viewer's .info file: make room on its disk");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file is read even if the viewer skips it: that setting keeps its options out, and a record is none. */
static PetscErrorCode CompareInfoRecords(Vec x, PetscViewer viewer, const LayoutRecord *own, double tolerance, Comparison *comparison)
{
  const char *filename;
  char        key[RECORD_LENGTH], line[2 * RECORD_LENGTH], path[PETSC_MAX_PATH_LEN];
  size_t      length;
  PetscMPIInt rank;
  FILE       *info;

  PetscFunctionBegin;
  PetscCall(FormatKey(x, key));
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  length = strlen(filename);
  if (length > 3 && !strcmp(filename + length - 3, ".gz")) length -= 3;
  (void)snprintf(path, sizeof(path), "%.*s.info", (int)length, filename);
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)x), &rank));
  info = rank == 0 ? fopen(path, "r") : NULL;
  if (info) {
    while (fgets(line, sizeof(line), info))
      if (!strncmp(line, key, strlen(key))) CompareRecord(line + strlen(key), own, tolerance, comparison);
    (void)fclose(info);
  }
  PetscCallMPI(MPI_Bcast(comparison, sizeof(*comparison), MPI_BYTE, 0, PetscObjectComm((PetscObject)x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PetscDefined(HAVE_HDF5)
static const char attributeName[] = "sumfac_layout";

/* An attribute keeps its first length when it is overwritten. */
static PetscErrorCode WriteAttribute(Vec x, PetscViewer viewer, const char text[])
{
  char padded[RECORD_LENGTH + 1];

  PetscFunctionBegin;
  (void)snprintf(padded, sizeof(padded), "%-*s", RECORD_LENGTH, text);
  PetscCall(PetscViewerHDF5WriteObjectAttribute(viewer, (PetscObject)x, attributeName, PETSC_STRING, padded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareAttribute(Vec x, PetscViewer viewer, const LayoutRecord *own, double tolerance, Comparison *comparison)
{
  PetscBool present;
  char     *text;

  PetscFunctionBegin;
  PetscCall(PetscViewerHDF5HasObjectAttribute(viewer, (PetscObject)x, attributeName, &present));
  if (!present) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerHDF5ReadObjectAttribute(viewer, (PetscObject)x, attributeName, PETSC_STRING, NULL, &text));
  CompareRecord(text, own, tolerance, comparison);
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

PetscErrorCode HexRecordLayout(Vec x, PetscViewer viewer)
{
  char         text[RECORD_LENGTH];
  LayoutRecord record;
  HexLayout   *layout = NULL;
  PetscBool    binary, hdf5, skipped = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &binary));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  if (!binary && !hdf5) PetscFunctionReturn(PETSC_SUCCESS);
  if (binary) PetscCall(PetscViewerBinaryGetSkipInfo(viewer, &skipped));
  if (!skipped) PetscCall(DescribeLayout(x, &layout, &record));
  if (!layout) {
    PetscCall(PetscInfo(x, "Stored without a record of its layout, which VecLoad() then cannot check\n"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  FormatRecord(&record, text);
  if (binary) PetscCall(WriteInfoRecord(x, viewer, text));
#if PetscDefined(HAVE_HDF5)
  if (hdf5) PetscCall(WriteAttribute(x, viewer, text));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLoadChecked(Vec x, PetscViewer viewer, Vec loaded)
{
  Comparison   comparison = {.verdict = NO_RECORD};
  LayoutRecord own        = {.degree = 0};
  HexLayout   *layout;
  PetscBool    is;

  PetscFunctionBegin;
  PetscCall(DescribeLayout(x, &layout, &own));
#if PetscDefined(HAVE_HDF5)
  /* This comes first, as an HDF5 file cannot be closed after PETSc has failed to read a dataset. */
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &is));
  if (is && layout) PetscCall(CompareAttribute(x, viewer, &own, layout->fingerprint.tolerance, &comparison));
#endif
  if (comparison.verdict != OTHER_LAYOUT) PetscCall(VecLoad(loaded, viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &is));
  if (is && layout) PetscCall(CompareInfoRecords(loaded, viewer, &own, layout->fingerprint.tolerance, &comparison));
  if (comparison.verdict == NO_RECORD) PetscCall(PetscInfo(x, "The file has no record of the vector's layout: taking it to be this forest's\n"));
  PetscCheck(comparison.verdict != OTHER_LAYOUT, PetscObjectComm((PetscObject)x), PETSC_ERR_FILE_UNEXPECTED,
             "The stored vector has another layout (%s, degree %d, %d ranks) than this forest (%s, degree %d, %d ranks): load it with the mesh, "
             "Dirichlet boundaries, degree, matrix type and number of ranks that wrote it",
             comparison.other.method, comparison.other.degree, comparison.other.ranks, own.method, own.degree, own.ranks);
  PetscFunctionReturn(PETSC_SUCCESS);
}
