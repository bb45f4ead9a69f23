/*
  The entries of a checkpoint, each a forest or a vector, as far as they are alike. docs/output.md describes the format.

      [PETSc's header, twice]   head   description   data
       for a forest only        \------- three chunks -------/

  All functions are collective.
*/
#pragma once

#include "io/chunks.h"
#include "io/packet.h"

typedef enum {
  HEX_FOREST_ENTRY,
  HEX_VECTOR_ENTRY
} HexEntryKind;

/* Takes all items of a description through the packet. It does not communicate. */
typedef PetscErrorCode HexDescribeFn(HexPacket *packet, void *ctx);

/* Each takes an entry up to its data. For a forest, DMView() or DMLoad() has done the first of PETSc's headers. */
PetscErrorCode HexWriteDescription(PetscViewer viewer, HexEntryKind kind, HexDescribeFn *describe, void *ctx);
PetscErrorCode HexReadDescription(PetscViewer viewer, HexEntryKind kind, HexDescribeFn *describe, void *ctx);

/* The bytes of a description; free them with PetscFree(). It does not communicate. */
PetscErrorCode HexPackDescription(HexDescribeFn *describe, void *ctx, HexPacket *packet);

/* Raises the error for an item that the checksums let pass, but that no checkpoint can have. */
PetscErrorCode HexRefuseItem(PetscViewer viewer, const char item[]);

/* Whether the next vector to be written or read is an entry, and not in PETSc's plain format. Any viewer may be asked. */
PetscErrorCode HexWritesVectorEntry(PetscViewer viewer, bool *isEntry);
PetscErrorCode HexReadsVectorEntry(PetscViewer viewer, bool *isEntry);

/* To be called behind an entry that was read. It lets DMLoad() read a next forest, whatever size of PetscInt wrote it. */
PetscErrorCode HexSkipForeignHeader(PetscViewer viewer);

/* Has each new binary viewer do the same at the start of its file. */
PetscErrorCode HexRegisterBinaryViewer(void);
