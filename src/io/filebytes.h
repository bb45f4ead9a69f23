/* Loads a mesh file into memory: plain or compressed, in UTF-8 or UTF-16, whole or split into partitions. Nothing here communicates. */
#pragma once

#include "sys/spare.h"

typedef struct {
  char  *byte; /* with a zero behind them; free it with PetscFree(), even on failure */
  size_t length, capacity;
} HexFileBytes;

/* Refuses a name that is not that of a regular file. `size` may be NULL. */
PetscErrorCode HexInspectFile(const char filename[], size_t *size);

/*
  `bytes` comes in zeroed. If there is no NAME.msh, this takes NAME_1.msh, NAME_2.msh and so on, as Gmsh names the files of a split mesh.
  It refuses a file that is too large to be parsed within `spare`.
*/
PetscErrorCode HexLoadFile(const char filename[], const SumFacSpareMemory *spare, HexFileBytes *bytes);

/* The first few thousand bytes. */
PetscErrorCode HexLoadStartOfFile(const char filename[], HexFileBytes *bytes);
