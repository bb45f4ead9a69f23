/* Reads and writes the chunks of a checkpoint. */
#include "io/chunks.h"
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
  PIECE_BYTES = 1 << 22, /* the first rank passes the bytes of the others on in pieces, so it needs no memory for all of them */
  CRC_BYTES   = 4,
  END_OF_FILE = -1, /* in place of an errno */
  BAD_CRC     = -2
};

/* The viewer's file during one call. Only the first rank's `failure` and `crc` count. */
typedef struct {
  PetscViewer viewer;
  MPI_Comm    comm;
  PetscMPIInt rank, ranks;
  PetscBool   usesMPI;
  int         descriptor;
  MPI_File    handle;
  MPI_Offset  start;   /* where the call began, with MPI-IO */
  int64_t     moved;   /* bytes since then */
  int         failure; /* the first errno; after it the file is left alone, but messages go on */
  uint32_t    crc;
} File;

/* The CRC-32 of zlib and PNG. Table k has the effect of a byte that k more follow, so eight bytes go at a time. */
static uint32_t UpdateCRC(uint32_t crc, size_t size, const unsigned char bytes[])
{
  static uint32_t table[8][256];
  size_t          i = 0;

  if (!table[0][1]) {
    for (uint32_t byte = 0; byte < 256; byte++) {
      uint32_t remainder = byte;

      for (int bit = 1; bit <= 64; bit++) {
        remainder = (remainder >> 1) ^ (remainder & 1 ? 0xEDB88320U : 0);
        if (bit % 8 == 0) table[bit / 8 - 1][byte] = remainder;
      }
    }
  }
  crc = ~crc;
  for (; i + 8 <= size; i += 8) {
    const unsigned char *next = bytes + i;

    crc = table[7][next[0] ^ (crc & 255)] ^ table[6][next[1] ^ ((crc >> 8) & 255)] ^ table[5][next[2] ^ ((crc >> 16) & 255)] ^
          table[4][next[3] ^ (crc >> 24)] ^ table[3][next[4]] ^ table[2][next[5]] ^ table[1][next[6]] ^ table[0][next[7]];
  }
  for (; i < size; i++) crc = table[0][bytes[i] ^ (crc & 255)] ^ (crc >> 8);
  return ~crc;
}

static PetscErrorCode BeginAccess(PetscViewer viewer, File *file)
{
  PetscFunctionBegin;
  *file = (File){.viewer = viewer, .comm = PetscObjectComm((PetscObject)viewer)};
  PetscCall(PetscViewerSetUp(viewer));
  PetscCallMPI(MPI_Comm_rank(file->comm, &file->rank));
  PetscCallMPI(MPI_Comm_size(file->comm, &file->ranks));
  PetscCall(PetscViewerBinaryGetUseMPIIO(viewer, &file->usesMPI));
  if (!file->usesMPI) PetscCall(PetscViewerBinaryGetDescriptor(viewer, &file->descriptor));
#if PetscDefined(HAVE_MPIIO)
  if (file->usesMPI) {
    PetscCall(PetscViewerBinaryGetMPIIODescriptor(viewer, &file->handle));
    PetscCall(PetscViewerBinaryGetMPIIOOffset(viewer, &file->start));
  }
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the viewer how far the file has moved, and raises the first rank's failure on all. */
static PetscErrorCode EndAccess(File *file, bool wrote)
{
  int64_t     outcome[2] = {file->failure, file->moved};
  const char *name;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(outcome, 2, MPI_INT64_T, 0, file->comm));
#if PetscDefined(HAVE_MPIIO)
  if (file->usesMPI) PetscCall(PetscViewerBinaryAddMPIIOOffset(file->viewer, outcome[1]));
#endif
  if (outcome[0] == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerFileGetName(file->viewer, &name));
  PetscCheck(!wrote, file->comm, PETSC_ERR_FILE_WRITE, "The checkpoint %s cannot be written (%s): check the space on its disk, and write it again",
             name, strerror((int)outcome[0]));
  PetscCheck(outcome[0] != END_OF_FILE, file->comm, PETSC_ERR_FILE_READ,
             "The checkpoint %s ends too early: it is cut off, or holds less than is loaded from it. Take an earlier one, or copy it again", name);
  PetscCheck(outcome[0] != BAD_CRC, file->comm, PETSC_ERR_FILE_UNEXPECTED,
             "The checkpoint %s is damaged, as a checksum is wrong: take an earlier one, or copy it again", name);
  SETERRQ(file->comm, PETSC_ERR_FILE_READ, "The checkpoint %s cannot be read (%s): check its disk", name, strerror((int)outcome[0]));
}

/* Like read() and write(): the number of bytes that were moved, or -1 with errno set. */
static ssize_t MoveSomeBytes(const File *file, bool writes, size_t size, void *bytes)
{
  const MPI_Offset offset = file->start + file->moved;
  const int        wanted = (int)PetscMin(size, PIECE_BYTES);
  MPI_Status       status;
  int              code, count;

  if (!file->usesMPI) return writes ? write(file->descriptor, bytes, wanted) : read(file->descriptor, bytes, wanted);
  if (writes) code = MPI_File_write_at(file->handle, offset, bytes, wanted, MPI_BYTE, &status);
  else code = MPI_File_read_at(file->handle, offset, bytes, wanted, MPI_BYTE, &status);
  if (code == MPI_SUCCESS && MPI_Get_count(&status, MPI_BYTE, &count) == MPI_SUCCESS) return count;
  errno = EIO;
  return -1;
}

/* On the first rank. */
static void MoveBytes(File *file, bool writes, size_t size, void *bytes)
{
  size_t done = 0;

  while (done < size && !file->failure) {
    unsigned char *next  = (unsigned char *)bytes + done;
    const ssize_t  count = MoveSomeBytes(file, writes, size - done, next);

    if (count > 0) {
      file->crc = UpdateCRC(file->crc, count, next);
      file->moved += count;
      done += count;
    } else if (count == 0) file->failure = writes ? ENOSPC : END_OF_FILE;
    else if (errno != EINTR) file->failure = errno;
  }
}

/* On the first rank, for the bytes of another one. */
static PetscErrorCode PassBytesOn(File *file, bool writes, PetscMPIInt rank, PetscMPIInt tag, int64_t size, unsigned char piece[])
{
  PetscFunctionBegin;
  for (int64_t done = 0; done < size; done += PIECE_BYTES) {
    const int count = (int)PetscMin(size - done, PIECE_BYTES);

    if (writes) PetscCallMPI(MPI_Recv(piece, count, MPI_BYTE, rank, tag, file->comm, MPI_STATUS_IGNORE));
    MoveBytes(file, writes, count, piece);
    if (!writes) PetscCallMPI(MPI_Send(piece, count, MPI_BYTE, rank, tag, file->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveBytesOfAllRanks(File *file, bool writes, int64_t size, unsigned char bytes[])
{
  int64_t       *sizeOfRank;
  int64_t        largest = 0;
  unsigned char *piece;
  PetscMPIInt    tag;

  PetscFunctionBegin;
  PetscCall(PetscCommGetNewTag(file->comm, &tag));
  PetscCall(PetscMalloc1(file->ranks, &sizeOfRank));
  PetscCallMPI(MPI_Gather(&size, 1, MPI_INT64_T, sizeOfRank, 1, MPI_INT64_T, 0, file->comm));
  if (file->rank == 0) {
    for (PetscMPIInt r = 1; r < file->ranks; r++) largest = PetscMax(largest, sizeOfRank[r]);
    PetscCall(PetscCalloc1(PetscMin(largest, PIECE_BYTES), &piece));
    MoveBytes(file, writes, size, bytes);
    for (PetscMPIInt r = 1; r < file->ranks; r++) PetscCall(PassBytesOn(file, writes, r, tag, sizeOfRank[r], piece));
    PetscCall(PetscFree(piece));
  } else {
    for (int64_t done = 0; done < size; done += PIECE_BYTES) {
      const int count = (int)PetscMin(size - done, PIECE_BYTES);

      if (writes) PetscCallMPI(MPI_Send(bytes + done, count, MPI_BYTE, 0, tag, file->comm));
      else PetscCallMPI(MPI_Recv(bytes + done, count, MPI_BYTE, 0, tag, file->comm, MPI_STATUS_IGNORE));
    }
  }
  PetscCall(PetscFree(sizeOfRank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveChunk(PetscViewer viewer, bool writes, size_t size, void *bytes)
{
  unsigned char computed[CRC_BYTES], stored[CRC_BYTES];
  File          file;

  PetscFunctionBegin;
  PetscCall(BeginAccess(viewer, &file));
  PetscCall(MoveBytesOfAllRanks(&file, writes, (int64_t)size, bytes));
  if (file.rank == 0) {
    for (int i = 0; i < CRC_BYTES; i++) stored[i] = computed[i] = (unsigned char)(file.crc >> (24 - 8 * i));
    MoveBytes(&file, writes, CRC_BYTES, stored);
    if (!file.failure && memcmp(stored, computed, CRC_BYTES) != 0) file.failure = BAD_CRC;
  }
  PetscCall(EndAccess(&file, writes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteChunk(PetscViewer viewer, size_t size, const void *bytes)
{
  PetscFunctionBegin;
  PetscCall(MoveChunk(viewer, true, size, (void *)bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexReadChunk(PetscViewer viewer, size_t size, void *bytes)
{
  PetscFunctionBegin;
  PetscCall(MoveChunk(viewer, false, size, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteBytes(PetscViewer viewer, size_t size, const void *bytes)
{
  File file;

  PetscFunctionBegin;
  PetscCall(BeginAccess(viewer, &file));
  if (file.rank == 0) MoveBytes(&file, true, size, (void *)bytes);
  PetscCall(EndAccess(&file, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexReadBytes(PetscViewer viewer, size_t size, void *bytes)
{
  File file;

  PetscFunctionBegin;
  PetscCall(BeginAccess(viewer, &file));
  if (file.rank == 0) MoveBytes(&file, false, size, bytes);
  PetscCall(EndAccess(&file, false));
  PetscCallMPI(MPI_Bcast(bytes, (int)size, MPI_BYTE, 0, file.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexPeekBytes(PetscViewer viewer, size_t size, void *bytes)
{
  File file;

  PetscFunctionBegin;
  PetscCall(BeginAccess(viewer, &file));
  PetscCall(PetscMemzero(bytes, size));
  if (file.rank == 0) {
    const off_t position = file.usesMPI ? 0 : lseek(file.descriptor, 0, SEEK_CUR);

    if (position >= 0) MoveBytes(&file, false, size, bytes);
    if (position >= 0 && !file.usesMPI) (void)lseek(file.descriptor, position, SEEK_SET);
  }
  PetscCallMPI(MPI_Bcast(bytes, (int)size, MPI_BYTE, 0, file.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Infinite if that is unknown, as for a pipe. */
static double CountBytesLeft(const File *file)
{
  struct stat status;
  MPI_Offset  size;

  if (file->usesMPI) return MPI_File_get_size(file->handle, &size) == MPI_SUCCESS ? (double)(size - file->start) : INFINITY;
  if (fstat(file->descriptor, &status) != 0 || !S_ISREG(status.st_mode)) return INFINITY;
  return (double)(status.st_size - lseek(file->descriptor, 0, SEEK_CUR));
}

PetscErrorCode HexCheckBytesLeft(PetscViewer viewer, double size)
{
  File file;

  PetscFunctionBegin;
  PetscCall(BeginAccess(viewer, &file));
  if (file.rank == 0 && size > CountBytesLeft(&file)) file.failure = END_OF_FILE;
  PetscCall(EndAccess(&file, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSyncFile(PetscViewer viewer)
{
  File file;

  PetscFunctionBegin;
  PetscCall(BeginAccess(viewer, &file));
  if (file.usesMPI && MPI_File_sync(file.handle) != MPI_SUCCESS) file.failure = EIO;
  if (!file.usesMPI && file.rank == 0 && fsync(file.descriptor) != 0) {
    const bool hasNoDisk = errno == EINVAL || errno == EROFS; /* as a pipe */

    if (!hasNoDisk) file.failure = errno;
  }
  PetscCall(EndAccess(&file, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}
