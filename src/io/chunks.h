/*
  The file of a binary viewer as a sequence of chunks. A chunk is some bytes followed by their CRC-32. The first rank does all input and
  output, with or without MPI-IO. All functions are collective, and fail on all ranks or on none, which PETSc's own do not.
*/
#pragma once

#include "sys/sys.h"
#include <petscviewer.h>

/* Writes one chunk: the bytes of all ranks, in the order of the ranks. */
PetscErrorCode HexWriteChunk(PetscViewer viewer, size_t size, const void *bytes);

/* Reads one chunk, of which each rank takes its `size`, and checks it. */
PetscErrorCode HexReadChunk(PetscViewer viewer, size_t size, void *bytes);

/* Bytes without a checksum, which are the same on all ranks. */
PetscErrorCode HexWriteBytes(PetscViewer viewer, size_t size, const void *bytes);
PetscErrorCode HexReadBytes(PetscViewer viewer, size_t size, void *bytes);

/* Gives all ranks the next bytes, and leaves them to be read. Those that are not there, or in a pipe, come out as zeros. */
PetscErrorCode HexPeekBytes(PetscViewer viewer, size_t size, void *bytes);

/* Refuses a file that has fewer bytes left, before memory is spent on them. */
PetscErrorCode HexCheckBytesLeft(PetscViewer viewer, double size);

/* Waits until what was written is on the disk. Some file systems report a failure only then. */
PetscErrorCode HexSyncFile(PetscViewer viewer);
