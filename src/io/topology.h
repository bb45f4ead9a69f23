/* How the cells of a list meet. */
#pragma once

#include "io/celllist.h"

typedef struct {
  int32_t     vertices; /* one more than the greatest number of a vertex */
  int32_t    *neighbor; /* [cell][face]: the cell across it, or -1 */
  PetscInt   *faceId;   /* [cell][face]: on the boundary its id, which is 0 if the list has none */
  bool        periodic; /* some neighbours see their face in different places */
  size_t      innerIds, innerIdCapacity;
  HexInnerId *innerId; /* as in HexBase */
} HexTopology;

/* Matches the faces of right-handed cells, and refuses those that do not fit. `topology` comes in zeroed; destroy it even on failure. */
PetscErrorCode HexTopologyCreate(const HexCellList *list, HexTopology *topology);
PetscErrorCode HexTopologyDestroy(HexTopology *topology);

/* Refuses overlaps, and cracks that are no deliberate cut. */
PetscErrorCode HexListCheckCracks(const HexCellList *list, const HexTopology *topology);
