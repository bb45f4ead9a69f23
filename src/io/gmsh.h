/*
  Reads Gmsh's formats 2.2 and 4.1, as text or binary. DMPlex reads them too, but it loses the names of groups and the numbers of elements,
  and it trusts the counts in a damaged file.
*/
#pragma once

#include "io/celllist.h"

/* From the bytes of a file, with a zero behind them. `list` comes in with only its `source` set. It does not communicate. */
PetscErrorCode HexParseGmsh(const char bytes[], size_t length, HexCellList *list);
