/*
  Each kind of mesh file, damaged at random and read under a cap on memory: a clear error or a valid mesh. Also the refusal of what cannot fit.
  SUMFAC_LONG_TESTS runs many more trials.
*/
#include "dm/hexforest/forest.h"
#include "support/check.h"
#include "support/gmshfiles.h"
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#if defined(__SANITIZE_ADDRESS__)
  #define CAN_LIMIT_ADDRESS_SPACE false
#elif defined(__has_feature)
  #define CAN_LIMIT_ADDRESS_SPACE (!__has_feature(address_sanitizer))
#else
  #define CAN_LIMIT_ADDRESS_SPACE true
#endif

enum {
  ROOM               = 1 << 16, /* for the bytes of a file */
  LARGEST_ALLOCATION = 1 << 20, /* that a file of that size may cause */
  ADDRESS_SPACE      = 1 << 28  /* that the process may take on top of what it has */
};

typedef enum {
  CHANGE_BYTE,
  CHANGE_DIGIT,
  WRITE_LARGE_NUMBER,
  WRITE_LARGE_BINARY,
  DROP_SPAN,
  REPEAT_SPAN,
  CUT_OFF,
  KINDS_OF_DAMAGE
} Damage;

typedef struct {
  size_t length;
  char   byte[ROOM];
} Bytes;

static char   folder[] = "/tmp/sumfac-damage-XXXXXX";
static size_t largestAllocation;
static PetscErrorCode (*petscMalloc)(size_t, PetscBool, int, const char[], const char[], void **);

/* This cap holds under the sanitizers too. */
static PetscErrorCode CappedMalloc(size_t bytes, PetscBool clear, int line, const char function[], const char file[], void **result)
{
  largestAllocation = PetscMax(largestAllocation, bytes);
  if (bytes > ADDRESS_SPACE) return PETSC_ERR_MEM;
  return petscMalloc(bytes, clear, line, function, file, result);
}

/* Returns whether the limit is in force. Restore `before` in either case. */
static bool LimitAddressSpace(struct rlimit *before)
{
  FILE         *file     = fopen("/proc/self/statm", "r");
  char          line[64] = "";
  struct rlimit limit;

  (void)getrlimit(RLIMIT_AS, before);
  if (file && !fgets(line, sizeof(line), file)) line[0] = '\0';
  if (file) (void)fclose(file);
  if (!CAN_LIMIT_ADDRESS_SPACE || !line[0]) return false;
  limit = (struct rlimit){.rlim_cur = strtoull(line, NULL, 10) * sysconf(_SC_PAGESIZE) + ADDRESS_SPACE, .rlim_max = before->rlim_max};
  /* An emulator accepts the limit without setting it. */
  return setrlimit(RLIMIT_AS, &limit) == 0 && getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != before->rlim_cur;
}

static PetscErrorCode LoadBytes(const char filename[], Bytes *bytes)
{
  FILE *file = fopen(filename, "rb");

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "There is no %s: run the tests from the top of the source tree", filename);
  bytes->length = fread(bytes->byte, 1, ROOM / 2, file);
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Into the test's folder. */
static PetscErrorCode SaveBytes(const char name[], const char byte[], size_t length, char path[PETSC_MAX_PATH_LEN])
{
  FILE *file;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/%s", folder, name));
  (void)unlink(path); /* some file systems flush a file that is overwritten */
  file = fopen(path, "wb");
  PetscCheck(file && fwrite(byte, 1, length, file) == length && fclose(file) == 0, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write %s", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t RandomBelow(size_t end)
{
  static uint64_t seed;

  return (size_t)(RandomNumber(seed++) * (double)end);
}

static void ReplaceSpan(Bytes *bytes, size_t place, size_t removed, const char inserted[], size_t length)
{
  removed = PetscMin(removed, bytes->length - place);
  memmove(bytes->byte + place + length, bytes->byte + place + removed, bytes->length - place - removed);
  memmove(bytes->byte + place, inserted, length);
  bytes->length = bytes->length + length - removed;
}

static void DamageBytes(Bytes *bytes, Damage damage)
{
  static const char *const large[] = {"2147483647", "-2147483648", "99999999999", "9223372036854775807", "-1", "1e308", "1e-308"};
  const char              *number  = large[RandomBelow(PETSC_STATIC_ARRAY_LENGTH(large))];
  size_t                   place   = RandomBelow(bytes->length);
  const size_t             drawn   = 1 + RandomBelow(80);
  const size_t             span    = PetscMin(drawn, bytes->length - place);

  if (damage == CHANGE_DIGIT || damage == WRITE_LARGE_NUMBER)
    while (place + 1 < bytes->length && (bytes->byte[place] < '0' || bytes->byte[place] > '9')) place++;
  if (damage == CHANGE_BYTE) bytes->byte[place] = (char)RandomBelow(256);
  else if (damage == CHANGE_DIGIT) bytes->byte[place] = (char)('0' + RandomBelow(10));
  else if (damage == WRITE_LARGE_NUMBER) ReplaceSpan(bytes, place, 1, number, strlen(number));
  else if (damage == WRITE_LARGE_BINARY) ReplaceSpan(bytes, place, 4, "\xFF\xFF\xFF\x7F", 4);
  else if (damage == DROP_SPAN) ReplaceSpan(bytes, place, span, "", 0);
  else if (damage == REPEAT_SPAN) ReplaceSpan(bytes, place + span, 0, bytes->byte + place, span);
  else bytes->length = place;
}

/* Faces are linked both ways, and every other face lies on a boundary. */
static bool IsValidBase(HexBase base)
{
  const int faces = 2 * base->dim;

  for (int32_t tree = 0; tree < base->trees; tree++)
    for (int face = 0; face < faces; face++) {
      int           otherFace = 0, faceBack = 0, orientation;
      const int32_t other    = base->octree->across(base->links, tree, face, &otherFace, &orientation);
      const int32_t boundary = base->boundary[tree * faces + face];

      if (other < 0 && (boundary < 0 || boundary >= base->boundaries)) return false;
      if (other >= 0 && (base->octree->across(base->links, other, otherFace, &faceBack, &orientation) != tree || faceBack != face)) return false;
    }
  return true;
}

/* Reading fails with the name of the file in the message, or it gives a mesh whose nodes p4est can number. */
static PetscErrorCode TryFile(const char path[], bool *taken, bool *fine)
{
  HexForest *forest;
  DM         dm;
  Vec        x;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(SumFacCatchErrors());
  *taken = DMHexForestReadFile(dm, path) == PETSC_SUCCESS;
  PetscCall(PetscPopErrorHandler());
  *fine = strstr(SumFacCaughtMessage(), path) != NULL;
  if (*taken) {
    PetscCall(DMSetUp(dm));
    PetscCall(DMCreateGlobalVector(dm, &x));
    PetscCall(VecDestroy(&x));
    PetscCall(HexGetForest(dm, &forest));
    *fine = IsValidBase(forest->mesh->base);
  }
  if (!*fine) PetscCall(PetscPrintf(PETSC_COMM_SELF, "%s\n", *taken ? "The mesh is not valid" : SumFacCaughtMessage()));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only there can a file be cut off unnoticed. In UTF-16, every other byte is a zero. */
static bool IsBetweenSections(const Bytes *bytes, size_t place)
{
  while (place < bytes->length && (unsigned char)bytes->byte[place] <= ' ') place++;
  return place == bytes->length || bytes->byte[place] == '$';
}

static PetscErrorCode CheckDamage(const char filename[])
{
  static Bytes whole, damaged;
  const int    trials = getenv("SUMFAC_LONG_TESTS") ? 3000 : 20 * KINDS_OF_DAMAGE;
  char         path[PETSC_MAX_PATH_LEN];
  int          refused = 0, faults = 0;

  PetscFunctionBeginUser;
  PetscCall(LoadBytes(filename, &whole));
  largestAllocation = 0;
  for (int trial = 0; trial < trials; trial++) {
    const Damage damage = (Damage)(trial % KINDS_OF_DAMAGE);
    bool         taken = false, fine = false;

    damaged.length = whole.length;
    memcpy(damaged.byte, whole.byte, whole.length);
    DamageBytes(&damaged, damage);
    if (damage < DROP_SPAN && RandomBelow(4) == 0) DamageBytes(&damaged, damage);
    PetscCall(SaveBytes("damaged.msh", damaged.byte, damaged.length, path));
    PetscCall(TryFile(path, &taken, &fine));
    if (!taken) refused++;
    if (!fine || (taken && damage == CUT_OFF && !IsBetweenSections(&whole, damaged.length))) faults++;
  }
  (void)unlink(path);
  PetscCall(Check(faults == 0 && refused > trials / 4 && largestAllocation <= LARGEST_ALLOCATION,
                  "%s is refused in %d of %d trials, with %d faults and allocations of up to %zu bytes", filename, refused, trials, faults,
                  largestAllocation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFile(const char path[])
{
  PetscErrorCode code;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  code = DMHexForestReadFile(dm, path);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(code);
}

/* A quadrilateral for Fluent. The arguments are the length and the end of its comment, the x of one corner, and two places for the cells. */
static const char fluentFormat[] = "(0 \"%*s\")\n(2 2)\n(10 (0 1 4 0 2))\n(12 (0 1 1 0))\n(13 (0 1 4 0))\n"
                                   "(10 (1 1 4 1 2)(\n0 0\n1 0\n%d 1\n0 1\n))\n%s"
                                   "(13 (3 1 4 3 2)(\n1 2 1 0\n2 3 1 0\n3 4 1 0\n4 1 1 0\n))\n%s";
static const char fluentCells[]  = "(12 (2 1 1 1 3))\n";

/* Newer versions of DMPlex free the vertices twice if the cells follow them. That must be noticed before it does harm. */
static PetscErrorCode CheckFluentCellsAfterVertices(void)
{
  char           text[512], path[PETSC_MAX_PATH_LEN];
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(SaveBytes("a.cas", text, snprintf(text, sizeof(text), fluentFormat, 1, "a", 1, fluentCells, ""), path));
  PetscCall(ExpectError());
  code = ReadFile(path);
  if (code) PetscCall(CheckError("reader breaks down", code));
  else PetscCall(PetscPopErrorHandler());
  PetscCall(Check(code == PETSC_SUCCESS || PETSC_VERSION_GE(3, 19, 0), "PETSc 3.18 reads Fluent's cells right after the vertices"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOtherFormats(void)
{
  static const struct {
    const char *name, *start, *converted;
  } others[] = {
    {"a.vtk", "# vtk DataFile Version 2.0\npart\nASCII\nDATASET UNSTRUCTURED_GRID\n", "a.msh"},
    {"a.vtu", "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\">\n", "a.msh"},
    {"a.inp", "*Heading\n*Node\n1, 0, 0, 0\n", "a.msh"},
    {"a.mesh", "MeshVersionFormatted 2\nDimension 3\n", "a.msh"},
    {"a.exo", "CDF\x02", "a.msh"},
    {"a.ply", "ply\nformat ascii 1.0\nelement vertex 4\n", "a.msh"},
    {"a.dat", "TITLE = \"part\"\nVARIABLES = \"X\" \"Y\"\n", "a.msh"},
    {"a.msh", "(0 \"Fluent\")\n(2 3)\n(10 (0 1 8 0 3))\n", "a-gmsh.msh"},
  };
  static char text[ROOM];
  char        path[PETSC_MAX_PATH_LEN], command[3 * PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  if (SkipsLeakyErrors()) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(others); i++) {
    PetscCall(SaveBytes(others[i].name, others[i].start, strlen(others[i].start), path));
    PetscCall(PetscSNPrintf(command, sizeof(command), "sumfac-mesh %s %s/%s", path, folder, others[i].converted));
    CheckRefused(command, ReadFile(path));
    (void)unlink(path);
  }
  PetscCall(SaveBytes("a.cas", text, snprintf(text, sizeof(text), fluentFormat, 1, "a", 1, "", fluentCells), path));
  PetscCall(Check(ReadFile(path) == PETSC_SUCCESS, "DMPlex reads a plain file of Fluent's"));
  PetscCall(SaveBytes("a.cas", text, snprintf(text, sizeof(text), fluentFormat, ROOM / 2, "a", 1, "", fluentCells), path));
  CheckRefused("sumfac-mesh", ReadFile(path));
  PetscCall(SaveBytes("a.cas", text, snprintf(text, sizeof(text), fluentFormat, 1, "a", -1, "", fluentCells), path));
  CheckRefused("sumfac-mesh", ReadFile(path));
  PetscCall(CheckFluentCellsAfterVertices());
  (void)unlink(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpBox(const char options[])
{
  PetscErrorCode code;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s", options));
  code = CreateForest(PETSC_COMM_WORLD, &dm);
  PetscCall(DMDestroy(&dm));
  PetscCall(UseOptions("%s", ""));
  PetscFunctionReturn(code);
}

/* The limit on the address space is in force. The long file has a hole, which takes no room on the disk. */
static PetscErrorCode CheckProcessLimit(void)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  CheckRefused("ulimit -v", SetUpBox("-dm_hexforest_box_faces 80,80,80 -dm_hexforest_degree 1"));
  CheckRefused("ulimit -v", SetUpBox("-dm_refine 7"));
  PetscCall(SaveBytes("long.msh", "$MeshFormat", strlen("$MeshFormat"), path));
  PetscCheck(truncate(path, ADDRESS_SPACE) == 0, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot lengthen %s", path);
  CheckRefused("ulimit -v", ReadFile(path));
  (void)unlink(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a mock of the system's files, in which the job has a limit and its step has none. */
static PetscErrorCode CheckControlGroups(void)
{
  static const char *const folders[] = {"job", "job/step", "memory", "memory/job"};
  static const struct {
    const char *name, *text;
  } files[] = {
    {"version2", "0::/job/step\n"},
    {"version1", "5:cpu:/other\n4:memory:/job\n"},
    {"unlimited", "0::/\n"},
    {"job/memory.max", "4000000000\n"},
    {"job/step/memory.max", "max\n"},
    {"memory/memory.limit_in_bytes", "9223372036854771712\n"},
    {"memory/job/memory.limit_in_bytes", "3000000000\n"},
  };
  const size_t count = PETSC_STATIC_ARRAY_LENGTH(files);
  char         path[PETSC_STATIC_ARRAY_LENGTH(files)][PETSC_MAX_PATH_LEN], made[PETSC_STATIC_ARRAY_LENGTH(folders)][PETSC_MAX_PATH_LEN];
  double       limit[3];
  int          group;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(folders); i++) {
    PetscCall(PetscSNPrintf(made[i], sizeof(made[i]), "%s/%s", folder, folders[i]));
    PetscCall(PetscMkdir(made[i]));
  }
  for (size_t i = 0; i < count; i++) PetscCall(SaveBytes(files[i].name, files[i].text, strlen(files[i].text), path[i]));
  for (int i = 0; i < 3; i++) limit[i] = SumFacReadControlGroupLimit(path[i], folder, &group);
  PetscCall(
    Check(limit[0] == 4e9 && limit[1] == 3e9 && isinf(limit[2]), "the control groups allow %g, %g and %g bytes", limit[0], limit[1], limit[2]));
  for (size_t i = 0; i < count; i++) (void)unlink(path[i]);
  for (size_t end = PETSC_STATIC_ARRAY_LENGTH(folders); end > 0; end--) (void)rmdir(made[end - 1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  struct rlimit before;
  bool          limited;

  PetscFunctionBeginUser;
  PetscCheck(mkdtemp(folder), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot create %s", folder);
  PetscCall(CheckOtherFormats());
  PetscCall(CheckControlGroups());
  limited = LimitAddressSpace(&before);
  if (limited) PetscCall(CheckProcessLimit());
  petscMalloc   = PetscTrMalloc;
  PetscTrMalloc = CappedMalloc;
  for (int f = 0; partFiles[f]; f++) PetscCall(CheckDamage(partFiles[f]));
  PetscCall(CheckDamage("test/data/sector.msh"));
  PetscTrMalloc = petscMalloc;
  (void)setrlimit(RLIMIT_AS, &before);
  (void)rmdir(folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}
