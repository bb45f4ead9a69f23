/* A base mesh as a checkpoint describes it: a built-in shape, or a list of cells. */
#pragma once

#include "dm/hexforest/forest.h"
#include "io/celllist.h"
#include "io/packet.h"

typedef struct {
  int              dim;
  bool             listed;
  DMHexForestShape shape; /* if it is not listed */
  HexBox           box;   /* if that is the shape */
  HexCellList      list;
  bool             mapped; /* by DMForestSetBaseCoordinateMapping() */
} HexStoredBase;

/* For a forest that is set up. Destroy the list after use. */
PetscErrorCode HexGetStoredBase(const HexForest *forest, HexStoredBase *stored);

/* A HexDescribeFn. To unpack, start from zeros, and destroy the list even after a fault. */
PetscErrorCode HexDescribeBase(HexPacket *packet, void *stored);

/* At least so many trees would be built. */
double HexStoredBaseTrees(const HexStoredBase *stored);

/* Collective. It checks what it builds from, and empties the list. */
PetscErrorCode HexBaseCreateFromStored(DM dm, HexStoredBase *stored, HexBase *base);
