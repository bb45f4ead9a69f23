/* Loads a mesh file into memory. zlib reads compressed and plain files alike. */
#include "io/filebytes.h"
#include "sys/memory.h"
#include <errno.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <zlib.h>

enum {
  START_OF_FILE = 4096,
  MOST_BYTES    = INT_MAX - 1 /* they go to the other ranks in one message */
};

/* The memory that a file takes while it is parsed, as a multiple of its size: itself, and about as much for its nodes and elements. */
static const double memoryPerByte = 2;

PetscErrorCode HexInspectFile(const char filename[], size_t *size)
{
  struct stat status;

  PetscFunctionBegin;
  PetscCheck(stat(filename, &status) == 0, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s cannot be opened (%s): check its path", filename,
             strerror(errno));
  PetscCheck(S_ISREG(status.st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s is a folder or a device: name a file", filename);
  if (size) *size = (size_t)status.st_size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenFile(const char filename[], size_t *size, gzFile *file)
{
  PetscFunctionBegin;
  PetscCall(HexInspectFile(filename, size));
  *file = gzopen(filename, "rb");
  PetscCheck(*file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s cannot be opened (%s): check its permissions", filename, strerror(errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBytesFit(const char filename[], size_t length, const SumFacSpareMemory *spare)
{
  PetscFunctionBegin;
  PetscCheck(length < MOST_BYTES, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and %s is too large for that: take fewer cells and use -dm_refine", filename);
  PetscCheck(memoryPerByte * (double)length <= spare->bytes, PETSC_COMM_SELF, PETSC_ERR_MEM,
             "Every rank holds the base mesh, and needs %.3g GB or more to read %s. Only %.3g GB are left for each rank under %s: "
             "take fewer cells and use -dm_refine, or give each rank more memory",
             memoryPerByte * (double)length / 1e9, filename, spare->bytes / 1e9, spare->limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads until the room is not filled. A compressed file does not tell its size, so the room doubles. */
static PetscErrorCode ReadToEnd(gzFile file, const char filename[], size_t size, const SumFacSpareMemory *spare, HexFileBytes *bytes)
{
  size_t least = bytes->length + size; /* that there will be */
  int    status;

  PetscFunctionBegin;
  for (;;) {
    size_t room;
    int    got;

    PetscCall(CheckBytesFit(filename, least, spare));
    PetscCall(SumFacGrow(1, least + 1, &bytes->capacity, &bytes->byte));
    room = PetscMin(bytes->capacity, (size_t)MOST_BYTES) - bytes->length;
    got  = gzread(file, bytes->byte + bytes->length, (unsigned)room);
    if (got > 0) bytes->length += (size_t)got;
    if (got < 0 || (size_t)got < room) break;
    least = bytes->length;
  }
  (void)gzerror(file, &status);
  PetscCheck(status == Z_OK, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "The file %s cannot be read (%s): save or copy it again", filename,
             status == Z_ERRNO ? strerror(errno) : "it is compressed, and damaged or cut off");
  bytes->byte[bytes->length] = '\0';
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendFile(const char filename[], const SumFacSpareMemory *spare, HexFileBytes *bytes)
{
  gzFile         file = NULL;
  size_t         size = 0;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(OpenFile(filename, &size, &file));
  code = ReadToEnd(file, filename, size, spare, bytes);
  (void)gzclose(file);
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the file of this partition exists, and its name. */
static bool FindFileOfPartition(const char filename[], int partition, char name[PETSC_MAX_PATH_LEN])
{
  const char *extension = strstr(filename, ".msh");
  struct stat status;

  if (!extension) return false;
  while (strstr(extension + 1, ".msh")) extension = strstr(extension + 1, ".msh");
  (void)snprintf(name, PETSC_MAX_PATH_LEN, "%.*s_%d%s", (int)(extension - filename), filename, partition, extension);
  return stat(name, &status) == 0;
}

/* Returns the end of the character. */
static char *WriteUTF8(uint32_t character, char text[])
{
  static const uint32_t firstBeyond[]  = {0x80, 0x800, 0x10000, UINT32_MAX}; /* [further bytes] */
  static const uint32_t marksOfFirst[] = {0x00, 0xC0, 0xE0, 0xF0};
  int                   further        = 0;

  while (character >= firstBeyond[further]) further++;
  *text++ = (char)(marksOfFirst[further] | (character >> (6 * further)));
  for (int i = further - 1; i >= 0; i--) *text++ = (char)(0x80 | ((character >> (6 * i)) & 0x3F));
  return text;
}

/* Windows' editors and its shell save text so. It starts with a byte order mark, or has a zero in its first character. */
static PetscErrorCode ConvertFromUTF16(HexFileBytes *bytes)
{
  const unsigned char *from    = (const unsigned char *)bytes->byte;
  const size_t         units   = bytes->length / 2;
  uint32_t             waiting = 0; /* the first half of a surrogate pair */
  char                *converted, *end;
  int                  high; /* which byte of a unit is the high one */

  PetscFunctionBegin;
  if (units == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if ((from[0] == 0xFF && from[1] == 0xFE) || (from[0] == '$' && from[1] == 0)) high = 1;
  else if ((from[0] == 0xFE && from[1] == 0xFF) || (from[0] == 0 && from[1] == '$')) high = 0;
  else PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(3 * units + 1, &converted));
  end = converted;
  for (size_t u = 0; u < units; u++) {
    const uint32_t unit = (uint32_t)from[2 * u + high] << 8 | from[2 * u + 1 - high];

    if ((unit & 0xFC00) == 0xD800) waiting = unit;
    else {
      const bool endsPair = waiting && (unit & 0xFC00) == 0xDC00;

      end     = WriteUTF8(endsPair ? 0x10000 + ((waiting & 0x3FF) << 10) + (unit & 0x3FF) : unit, end);
      waiting = 0;
    }
  }
  *end = '\0';
  PetscCall(PetscFree(bytes->byte));
  *bytes = (HexFileBytes){.byte = converted, .length = end - converted, .capacity = 3 * units + 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLoadFile(const char filename[], const SumFacSpareMemory *spare, HexFileBytes *bytes)
{
  char        name[PETSC_MAX_PATH_LEN];
  struct stat status;
  int         partitions = 0;

  PetscFunctionBegin;
  if (stat(filename, &status) != 0)
    while (FindFileOfPartition(filename, partitions + 1, name)) {
      PetscCall(PetscInfo(NULL, "There is no %s, so %s is read as a part of it\n", filename, name));
      PetscCall(AppendFile(name, spare, bytes));
      partitions++;
    }
  if (partitions == 0) PetscCall(AppendFile(filename, spare, bytes));
  PetscCall(ConvertFromUTF16(bytes));
  PetscCall(CheckBytesFit(filename, bytes->length, spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLoadStartOfFile(const char filename[], HexFileBytes *bytes)
{
  gzFile file = NULL;
  int    got;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(START_OF_FILE + 1, &bytes->byte));
  PetscCall(OpenFile(filename, NULL, &file));
  got = gzread(file, bytes->byte, START_OF_FILE);
  (void)gzclose(file);
  bytes->length   = (size_t)PetscMax(got, 0);
  bytes->capacity = START_OF_FILE + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
