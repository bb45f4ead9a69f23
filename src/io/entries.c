/*
  Frames the entries of a checkpoint, and tells them from PETSc's own objects.

  DMView() and DMLoad() start a forest with a header of their own, whose size depends on that of PetscInt, and no type can change that.
  So the header for the other size follows it, and a viewer that meets the wrong one first steps over it before DMLoad() looks.
*/
#include "io/entries.h"
#include <petsc/private/viewerimpl.h>
#include <petscsumfac.h>

enum {
  FORMAT_VERSION  = 1,
  HEAD_BYTES      = 3 * HEX_WORD, /* the magic word, the version, and the size of the description */
  OTHER_INT_BYTES = 12 - sizeof(PetscInt),
  TYPE_BYTES      = 256, /* of the name of a DM's type in PETSc's header */
  OTHER_HEADER    = OTHER_INT_BYTES + TYPE_BYTES,
  BROADCAST_BYTES = 1 << 30
};

static const char *const magic[] = {[HEX_FOREST_ENTRY] = "SUMFACDM", [HEX_VECTOR_ENTRY] = "SUMFACVC"};

/* Attached to a viewer whose file has had a forest. */
static const char checkpointMark[] = "SumFacHexCheckpoint";

static PetscErrorCode (*stockCreate)(PetscViewer);
static PetscErrorCode (*stockSetUp)(PetscViewer);

/* As a PetscInt of so many bytes stands in a file. */
static void PutClassId(size_t size, int classId, unsigned char bytes[])
{
  unsigned char word[HEX_WORD];

  HexPutWord(classId, word);
  memcpy(bytes, word + HEX_WORD - size, size);
}

static void GetOtherHeader(unsigned char header[OTHER_HEADER])
{
  memset(header, 0, OTHER_HEADER);
  PutClassId(OTHER_INT_BYTES, DM_FILE_CLASSID, header);
  memcpy(header + OTHER_INT_BYTES, DMHEXFOREST, sizeof(DMHEXFOREST));
}

/* What stands behind the name of the type does not count. */
static bool IsOtherHeader(const unsigned char bytes[])
{
  unsigned char header[OTHER_HEADER];

  GetOtherHeader(header);
  return memcmp(bytes, header, OTHER_INT_BYTES + sizeof(DMHEXFOREST)) == 0;
}

PetscErrorCode HexSkipForeignHeader(PetscViewer viewer)
{
  unsigned char next[OTHER_HEADER];

  PetscFunctionBegin;
  PetscCall(HexPeekBytes(viewer, sizeof(next), next));
  if (IsOtherHeader(next)) PetscCall(HexReadBytes(viewer, sizeof(next), next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This opens the file, and does so again for each new name. */
static PetscErrorCode PetscViewerSetUp_BinarySumFac(PetscViewer viewer)
{
  PetscFileMode mode;

  PetscFunctionBegin;
  PetscCall(stockSetUp(viewer));
  viewer->setupcalled = PETSC_TRUE;
  PetscCall(PetscObjectCompose((PetscObject)viewer, checkpointMark, NULL));
  PetscCall(PetscViewerFileGetMode(viewer, &mode));
  if (mode == FILE_MODE_READ) PetscCall(HexSkipForeignHeader(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PetscViewerCreate_BinarySumFac(PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(stockCreate(viewer));
  stockSetUp         = viewer->ops->setup;
  viewer->ops->setup = PetscViewerSetUp_BinarySumFac;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexRegisterBinaryViewer(void)
{
  PetscErrorCode (*registered)(PetscViewer);

  PetscFunctionBegin;
  PetscCall(PetscViewerInitializePackage());
  PetscCall(PetscFunctionListFind(PetscViewerList, PETSCVIEWERBINARY, &registered));
  if (registered != PetscViewerCreate_BinarySumFac) stockCreate = registered;
  PetscCall(PetscViewerRegister(PETSCVIEWERBINARY, PetscViewerCreate_BinarySumFac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepMark(PETSC_UNUSED void *mark)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode MarkCheckpoint(PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttach((PetscObject)viewer, checkpointMark, (void *)checkpointMark, KeepMark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWritesVectorEntry(PetscViewer viewer, bool *isEntry)
{
  PetscBool   isBinary;
  const char *mark = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &isBinary));
  if (isBinary) {
    PetscCall(PetscViewerSetUp(viewer));
    PetscCall(SumFacAttached((PetscObject)viewer, checkpointMark, &mark));
  }
  *isEntry = mark != NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a checkpoint, all that is not plainly PETSc's counts as an entry, so that damage gets the right message. */
PetscErrorCode HexReadsVectorEntry(PetscViewer viewer, bool *isEntry)
{
  unsigned char next[HEX_WORD], plain[HEX_WORD];
  PetscBool     isBinary;

  PetscFunctionBegin;
  PetscCall(HexWritesVectorEntry(viewer, isEntry));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &isBinary));
  if (!isBinary) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexPeekBytes(viewer, sizeof(next), next));
  PutClassId(sizeof(PetscInt), VEC_FILE_CLASSID, plain);
  if (memcmp(next, magic[HEX_VECTOR_ENTRY], HEX_WORD) == 0) *isEntry = true;
  if (memcmp(next, plain, sizeof(PetscInt)) == 0) *isEntry = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexPackDescription(HexDescribeFn *describe, void *ctx, HexPacket *packet)
{
  HexPacket measured = {.mode = HEX_MEASURE};

  PetscFunctionBegin;
  PetscCall(describe(&measured, ctx));
  *packet = (HexPacket){.mode = HEX_PACK, .size = measured.position};
  PetscCall(PetscMalloc1(packet->size, &packet->bytes));
  PetscCall(describe(packet, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first rank has a packet. */
static PetscErrorCode WriteHeadAndPacket(PetscViewer viewer, HexEntryKind kind, const HexPacket *packet)
{
  unsigned char head[HEAD_BYTES], header[OTHER_HEADER];

  PetscFunctionBegin;
  if (kind == HEX_FOREST_ENTRY) {
    GetOtherHeader(header);
    PetscCall(HexWriteBytes(viewer, sizeof(header), header));
    PetscCall(MarkCheckpoint(viewer));
  }
  memcpy(head, magic[kind], HEX_WORD);
  HexPutWord(FORMAT_VERSION, head + HEX_WORD);
  HexPutWord(packet->size, head + (ptrdiff_t)2 * HEX_WORD);
  PetscCall(HexWriteChunk(viewer, packet->bytes ? sizeof(head) : 0, head));
  PetscCall(HexWriteChunk(viewer, packet->size, packet->bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteDescription(PetscViewer viewer, HexEntryKind kind, HexDescribeFn *describe, void *ctx)
{
  HexPacket      packet = {0};
  PetscMPIInt    rank;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)viewer), &rank));
  if (rank == 0) PetscCall(HexPackDescription(describe, ctx, &packet));
  code = WriteHeadAndPacket(viewer, kind, &packet);
  PetscCall(PetscFree(packet.bytes));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexRefuseItem(PetscViewer viewer, const char item[])
{
  const char *name;

  PetscFunctionBegin;
  PetscCall(PetscViewerFileGetName(viewer, &name));
  SETERRQ(PetscObjectComm((PetscObject)viewer), PETSC_ERR_FILE_UNEXPECTED,
          "The checkpoint %s is damaged, as it has no valid %s: take an earlier one, or copy it again", name, item);
}

/* Gives all ranks one chunk. */
static PetscErrorCode ReadSharedChunk(PetscViewer viewer, size_t size, unsigned char bytes[])
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)viewer);
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(HexReadChunk(viewer, rank == 0 ? size : 0, bytes));
  for (size_t done = 0; done < size; done += BROADCAST_BYTES)
    PetscCallMPI(MPI_Bcast(bytes + done, (int)PetscMin(size - done, BROADCAST_BYTES), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps over the second of PETSc's headers, unless that is the one that DMLoad() has read. */
static PetscErrorCode FindHeadOfForest(PetscViewer viewer)
{
  unsigned char next[OTHER_HEADER];

  PetscFunctionBegin;
  PetscCall(HexPeekBytes(viewer, HEX_WORD, next));
  if (memcmp(next, magic[HEX_FOREST_ENTRY], HEX_WORD) != 0) {
    PetscCall(HexReadBytes(viewer, sizeof(next), next));
    if (!IsOtherHeader(next)) PetscCall(HexRefuseItem(viewer, "header"));
  }
  PetscCall(MarkCheckpoint(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The head is the same in all versions, so that each can tell a newer file from a damaged one. */
static PetscErrorCode ReadHead(PetscViewer viewer, HexEntryKind kind, size_t *size)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)viewer);
  unsigned char  head[HEAD_BYTES];
  uint64_t       version;
  const char    *name;

  PetscFunctionBegin;
  PetscCall(PetscViewerFileGetName(viewer, &name));
  if (kind == HEX_FOREST_ENTRY) PetscCall(FindHeadOfForest(viewer));
  PetscCall(HexPeekBytes(viewer, HEAD_BYTES, head));
  PetscCheck(strncmp((char *)head + sizeof(PetscInt), DMHEXFOREST, sizeof(DMHEXFOREST)) != 0, comm, PETSC_ERR_FILE_UNEXPECTED,
             "The checkpoint %s has a forest next, and no vector: load all in the order in which it was written", name);
  PetscCall(ReadSharedChunk(viewer, sizeof(head), head));
  if (memcmp(head, magic[kind], HEX_WORD) != 0) PetscCall(HexRefuseItem(viewer, "head"));
  version = HexGetWord(head + HEX_WORD);
  if (version == 0) PetscCall(HexRefuseItem(viewer, "version"));
  PetscCheck(version <= FORMAT_VERSION, comm, PETSC_ERR_SUP, "The checkpoint %s has format %llu, and this Sumfac reads up to %d: use a newer release",
             name, (unsigned long long)version, FORMAT_VERSION);
  *size = HexGetWord(head + (ptrdiff_t)2 * HEX_WORD);
  PetscCall(HexCheckBytesLeft(viewer, (double)*size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAndUnpack(PetscViewer viewer, HexDescribeFn *describe, void *ctx, HexPacket *packet)
{
  PetscFunctionBegin;
  PetscCall(ReadSharedChunk(viewer, packet->size, packet->bytes));
  SumFacCallAgreed(PetscObjectComm((PetscObject)viewer), describe(packet, ctx));
  if (packet->fault) PetscCall(HexRefuseItem(viewer, packet->fault));
  if (packet->position != packet->size) PetscCall(HexRefuseItem(viewer, "size of a description"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexReadDescription(PetscViewer viewer, HexEntryKind kind, HexDescribeFn *describe, void *ctx)
{
  HexPacket      packet = {.mode = HEX_UNPACK};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(ReadHead(viewer, kind, &packet.size));
  PetscCall(PetscMalloc1(packet.size, &packet.bytes));
  code = ReadAndUnpack(viewer, describe, ctx, &packet);
  PetscCall(PetscFree(packet.bytes));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
