/* How the cells of a list meet. */
#pragma once

#include "io/celllist.h"

typedef struct {
  int32_t      vertices; /* one more than the greatest number of a vertex */
  int32_t     *leader;   /* [vertex]: the one that stands for all that periods join it with; NULL if the list has no pairs */
  HexLinks     links;    /* without joints */
  bool         periodic; /* some neighbours see their face in different places */
  size_t       sideIds, sideIdCapacity;
  HexMemberId *sideId; /* as HexBaseFinish() takes them; a side has the id 0 if the list has none for it */
  size_t       strays, strayCapacity;
  int32_t     *stray; /* the faces of the list that are no side of a cell */
  size_t       innerIds, innerIdCapacity;
  HexInnerId  *innerId; /* as in HexBase */
} HexTopology;

/* Matches the faces of right-handed cells, and refuses those that do not fit. `topology` comes in zeroed; destroy it even on failure. */
PetscErrorCode HexTopologyCreate(HexCellList *list, HexTopology *topology);
PetscErrorCode HexTopologyDestroy(HexTopology *topology);

/* Links the sides on the boundary that the pairs of the list join, by a translation or a rotation. It fills in `leader`. */
PetscErrorCode HexTopologyJoinPeriods(const HexCellList *list, HexTopology *topology);

/* Enters in `innerId` each stray face that lies in or on a cell. The others are apart from the mesh, and do no harm. */
PetscErrorCode HexTopologyLocateStrays(const HexCellList *list, HexTopology *topology);

/* Refuses overlaps, and cracks that are no deliberate cut. */
PetscErrorCode HexListCheckCracks(const HexCellList *list, const HexTopology *topology);
