/*
  Keeps a stored vector from being loaded into a forest of another layout.

  A file has the entries in the stored order of the forest that wrote them, so a record of that layout goes beside them, and VecLoad()
  refuses a vector whose record names another. A vector without a record is judged by its size alone.

  In HDF5, the record is an attribute of the dataset. For a binary viewer it is a comment in the .info file:

      # sumfac vector <checksum of the entries> method sumfac degree 2 ranks 4 fingerprint <bits>

  The checksum ties a record to its vector wherever that stands in the file, and records that an earlier file left behind match nothing.
*/
#include "method/ops/stored.h"
#include "method/ops/layout.h"
#include "method/ops/storedorder.h"
#include "sys/hash.h"
#include "tuning.h"
#include <float.h>

enum {
  RECORD_LENGTH = 160
};

typedef struct {
  char   method[32]; /* by one of its matrix types */
  int    degree;
  int    ranks;       /* only for messages, as some layouts are the same on any number of ranks */
  double fingerprint; /* see ComputeFingerprint() */
} LayoutRecord;

typedef enum {
  NO_RECORD,
  SAME_LAYOUT,
  OTHER_LAYOUT
} Verdict;

/* The comparison of the layouts that a file records with the layout of the forest. */
typedef struct {
  LayoutRecord own;
  double       tolerance; /* for the fingerprint */
  Verdict      verdict;
  LayoutRecord other; /* if the verdict is OTHER_LAYOUT */
} Comparison;

static uint64_t HashIndex(PetscInt index)
{
  return SumFacHash(1, (uint64_t)index);
}

/* A pseudo-random number in [-1, 1), from the upper 53 bits of a hash. */
static double WeighIndex(PetscInt index)
{
  const uint64_t mantissa = HashIndex(index) >> (64 - DBL_MANT_DIG);

  return 2 * ldexp((double)mantissa, -DBL_MANT_DIG) - 1;
}

/* A plane whose slopes have irrational ratios, so that it tells the nodes of a regular grid apart. */
static PetscErrorCode EvaluateProbe(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  const double slope[3] = {1, sqrt(2), sqrt(7)};

  *value = 0;
  for (PetscInt d = 0; d < dim; d++) *value += slope[d] * x[d];
  return PETSC_SUCCESS;
}

/* The probe as a file would have it. */
static PetscErrorCode CreateProbe(DM dm, SumFacDofs dofs, Vec *probe)
{
  bool isReordered;
  Vec  stored;

  PetscFunctionBegin;
  PetscCall(SumFacVecCreate(dofs->comm, dofs->owned, dofs->total, 1, probe));
  PetscCall(DMHexForestInterpolate(dm, EvaluateProbe, NULL, *probe));
  PetscCall(HexHasStoredOrder(dm, &isReordered));
  if (!isReordered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexCreateStoredVector(dm, *probe, &stored));
  PetscCall(HexVecToStoredOrder(dm, *probe, stored));
  PetscCall(VecDestroy(probe));
  *probe = stored;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Interpolates the probe, and sums the entries with pseudo-random weights. The sum changes with the order of the unknowns and with
  their positions, whatever the method. A hash of the entries would also change with the rounding of the machine.
*/
static PetscErrorCode ComputeFingerprint(DM dm, HexLayout *layout)
{
  enum {
    WEIGHTED,
    SQUARES,
    SUMS
  };
  const SumFacDofs   dofs      = layout->dofs;
  long double        sum[SUMS] = {0};
  const PetscScalar *entries;
  PetscInt           first, end;
  Vec                probe;

  PetscFunctionBegin;
  PetscCall(CreateProbe(dm, dofs, &probe));
  PetscCall(VecGetOwnershipRange(probe, &first, &end));
  PetscCall(VecGetArrayRead(probe, &entries));
  for (PetscInt i = 0; i < end - first; i++) {
    sum[WEIGHTED] += (long double)WeighIndex(first + i) * entries[i];
    sum[SQUARES] += (long double)entries[i] * entries[i];
  }
  PetscCall(VecRestoreArrayRead(probe, &entries));
  PetscCall(VecDestroy(&probe));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, SUMS, MPI_LONG_DOUBLE, MPI_SUM, dofs->comm));
  layout->fingerprint.known     = true;
  layout->fingerprint.value     = (double)sum[WEIGHTED];
  layout->fingerprint.tolerance = SUMFAC_FINGERPRINT_ROUNDOFF * (double)sqrtl(sum[SQUARES]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFindLayout(DM dm, Vec x, HexLayout **layout)
{
  HexState *state;
  PetscInt  size, total;
  bool      misfit;

  PetscFunctionBegin;
  *layout = NULL;
  if (!dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(VecGetLocalSize(x, &size));
  PetscCall(VecGetSize(x, &total));
  misfit = size != state->layout.dofs->owned || total != state->layout.dofs->total;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)x), &misfit));
  if (!misfit) *layout = &state->layout;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeLayout(DM dm, HexLayout *layout, LayoutRecord *record)
{
  const MatType type = layout->method->matrixFree ? layout->method->matrixFree : layout->method->assembled;
  HexForest    *forest;

  PetscFunctionBegin;
  if (!layout->fingerprint.known) PetscCall(ComputeFingerprint(dm, layout));
  PetscCall(HexGetForest(dm, &forest));
  *record = (LayoutRecord){.degree = (int)forest->degree, .fingerprint = layout->fingerprint.value};
  PetscCall(PetscStrncpy(record->method, type, sizeof(record->method)));
  PetscCallMPI(MPI_Comm_size(layout->dofs->comm, &record->ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fingerprint is written as its bits, which no locale changes. */
static void FormatRecord(const LayoutRecord *record, char text[RECORD_LENGTH])
{
  uint64_t bits;

  memcpy(&bits, &record->fingerprint, sizeof(bits));
  (void)snprintf(text, RECORD_LENGTH, "method %s degree %d ranks %d fingerprint %016" PRIx64, record->method, record->degree, record->ranks, bits);
}

/* Returns whether the text is a record. */
static bool ParseRecord(const char text[], LayoutRecord *record)
{
  uint64_t bits;

  /* NOLINTNEXTLINE(cert-err34-c): a number out of range matches no layout */
  if (sscanf(text, "method %31s degree %d ranks %d fingerprint %" SCNx64, record->method, &record->degree, &record->ranks, &bits) != 4) return false;
  memcpy(&record->fingerprint, &bits, sizeof(bits));
  return true;
}

/* Equal vectors of different layouts share a checksum, so one record of the same layout is enough. */
static void CompareRecord(const char text[], Comparison *comparison)
{
  const LayoutRecord *own = &comparison->own;
  LayoutRecord        stored;

  if (comparison->verdict == SAME_LAYOUT || !ParseRecord(text, &stored)) return;
  if (!strcmp(stored.method, own->method) && stored.degree == own->degree && fabs(stored.fingerprint - own->fingerprint) <= comparison->tolerance) {
    comparison->verdict = SAME_LAYOUT;
  } else {
    comparison->verdict = OTHER_LAYOUT;
    comparison->other   = stored;
  }
}

/* The start of a vector's line in an .info file. Its checksum does not depend on how the entries are spread over the ranks. */
static PetscErrorCode FormatKey(Vec x, char key[RECORD_LENGTH])
{
  const PetscScalar *entries;
  PetscInt           first, end;
  uint64_t           checksum = 0;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = first; i < end; i++) checksum += SumFacHashReals(HashIndex(i), 1, &entries[i - first]);
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &checksum, 1, MPI_UINT64_T, MPI_SUM, PetscObjectComm((PetscObject)x)));
  (void)snprintf(key, RECORD_LENGTH, "# sumfac vector %016" PRIx64 " ", checksum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteInfoRecord(Vec x, PetscViewer viewer, const char text[])
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)x);
  char           key[RECORD_LENGTH];
  FILE          *info; /* NULL on all ranks but the first */
  bool           failed = false;

  PetscFunctionBegin;
  PetscCall(FormatKey(x, key));
  PetscCall(PetscViewerBinaryGetInfoPointer(viewer, &info));
  if (info) failed = fprintf(info, "%s%s\n", key, text) < 0 || fflush(info) != 0;
  PetscCall(SumFacOnAnyRank(comm, &failed));
  PetscCheck(!failed, comm, PETSC_ERR_FILE_WRITE, "Cannot write the viewer's .info file: make room on its disk");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PETSc, the .info file of a compressed file is named without the .gz. */
static void CompareInfoLines(const char filename[], const char key[], Comparison *comparison)
{
  static const char compressed[] = ".gz";
  size_t            length       = strlen(filename);
  char              line[2 * RECORD_LENGTH], path[PETSC_MAX_PATH_LEN];
  FILE             *info;

  if (length > strlen(compressed) && !strcmp(filename + length - strlen(compressed), compressed)) length -= strlen(compressed);
  (void)snprintf(path, sizeof(path), "%.*s.info", (int)length, filename);
  info = fopen(path, "r");
  if (!info) return;
  while (fgets(line, sizeof(line), info))
    if (!strncmp(line, key, strlen(key))) CompareRecord(line + strlen(key), comparison);
  (void)fclose(info);
}

/* The .info file is read even if the viewer skips it: that setting keeps options out, and a record is no option. */
static PetscErrorCode CompareInfoRecords(Vec x, PetscViewer viewer, Comparison *comparison)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)x);
  const char    *filename;
  char           key[RECORD_LENGTH];
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCall(FormatKey(x, key));
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0) CompareInfoLines(filename, key, comparison);
  PetscCallMPI(MPI_Bcast(comparison, sizeof(*comparison), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PetscDefined(HAVE_HDF5)
static const char attributeName[] = "sumfac_layout";

/* The text is padded, since an attribute keeps its first length when it is overwritten. */
static PetscErrorCode WriteAttribute(Vec x, PetscViewer viewer, const char text[])
{
  char padded[RECORD_LENGTH + 1];

  PetscFunctionBegin;
  (void)snprintf(padded, sizeof(padded), "%-*s", RECORD_LENGTH, text);
  PetscCall(PetscViewerHDF5WriteObjectAttribute(viewer, (PetscObject)x, attributeName, PETSC_STRING, padded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does nothing for another kind of viewer. */
static PetscErrorCode CompareAttribute(Vec x, PetscViewer viewer, Comparison *comparison)
{
  PetscBool isHDF5, present;
  char     *text;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &isHDF5));
  if (!isHDF5) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerHDF5HasObjectAttribute(viewer, (PetscObject)x, attributeName, &present));
  if (!present) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerHDF5ReadObjectAttribute(viewer, (PetscObject)x, attributeName, PETSC_STRING, NULL, &text));
  CompareRecord(text, comparison);
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

PetscErrorCode HexWriteLayoutRecord(DM dm, HexLayout *layout, Vec x, PetscViewer viewer)
{
  char         text[RECORD_LENGTH];
  LayoutRecord record;
  PetscBool    skipsInfo = PETSC_FALSE;
  PetscBool    isBinary;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &isBinary));
  if (isBinary) PetscCall(PetscViewerBinaryGetSkipInfo(viewer, &skipsInfo));
  if (skipsInfo || !layout) {
    PetscCall(PetscInfo(x, "Stored without a record of its layout, which VecLoad() then cannot check\n"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DescribeLayout(dm, layout, &record));
  FormatRecord(&record, text);
  if (isBinary) PetscCall(WriteInfoRecord(x, viewer, text));
#if PetscDefined(HAVE_HDF5)
  if (!isBinary) PetscCall(WriteAttribute(x, viewer, text));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadAndCompare(DM dm, HexLayout *layout, Vec x, PetscViewer viewer, Comparison *comparison)
{
  PetscBool isBinary;

  PetscFunctionBegin;
  PetscCall(DescribeLayout(dm, layout, &comparison->own));
  comparison->tolerance = layout->fingerprint.tolerance;
#if PetscDefined(HAVE_HDF5)
  /* This comes first, as an HDF5 file cannot be closed after PETSc has failed to read a dataset. */
  PetscCall(CompareAttribute(x, viewer, comparison));
  if (comparison->verdict == OTHER_LAYOUT) PetscFunctionReturn(PETSC_SUCCESS);
#endif
  PetscCall(VecLoad(x, viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &isBinary));
  if (isBinary) PetscCall(CompareInfoRecords(x, viewer, comparison));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLoadAndCheckLayout(DM dm, HexLayout *layout, Vec x, PetscViewer viewer)
{
  Comparison          comparison = {.verdict = NO_RECORD};
  const LayoutRecord *own        = &comparison.own;
  const LayoutRecord *other      = &comparison.other;

  PetscFunctionBegin;
  if (layout) PetscCall(LoadAndCompare(dm, layout, x, viewer, &comparison));
  else PetscCall(VecLoad(x, viewer));
  if (comparison.verdict == NO_RECORD) PetscCall(PetscInfo(x, "The file has no record of the vector's layout: taking it to be this forest's\n"));
  PetscCheck(comparison.verdict != OTHER_LAYOUT, PetscObjectComm((PetscObject)x), PETSC_ERR_FILE_UNEXPECTED,
             "The stored vector has another layout (%s, degree %d, %d ranks) than this forest (%s, degree %d, %d ranks): load it with the mesh, "
             "Dirichlet boundaries, degree, matrix type and number of ranks that wrote it",
             other->method, other->degree, other->ranks, own->method, own->degree, own->ranks);
  PetscFunctionReturn(PETSC_SUCCESS);
}
