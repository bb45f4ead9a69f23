/*
  Reads Gmsh's formats 1, 2.2, 4.0 and 4.1, as text or binary. DMPlex reads some of them too, but it loses the names of groups and the
  numbers of elements, and it trusts the counts in a damaged file.
*/
#pragma once

#include "io/celllist.h"

/* Whether the bytes of a file, with a zero behind them, are Gmsh's. The first few thousand suffice as a rule. */
bool HexLooksLikeGmsh(const char bytes[]);

/*
  From such bytes, or from those of all files of a split mesh in a row. `list` comes in with only its `source` set.
  It refuses a mesh that would not fit into `spare`, and does not communicate.
*/
PetscErrorCode HexParseGmsh(const char bytes[], size_t length, const SumFacSpareMemory *spare, HexCellList *list);
