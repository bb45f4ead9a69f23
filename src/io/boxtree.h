/* A hierarchy of bounding boxes, to find the few of many boxes that meet a given one. */
#pragma once

#include "sys/sys.h"

typedef struct {
  double lower[3], upper[3];
} HexBounds;

/* The nodes are stored depth first, so the first child of a node is the next one. */
typedef struct {
  HexBounds bounds;
  int32_t   item; /* of a leaf, or -1 */
  int32_t   end;  /* the first node that is no descendant */
} HexBoxNode;

typedef struct {
  int32_t     nodes;
  HexBoxNode *node;
} HexBoxTree;

PetscErrorCode HexBoxTreeCreate(int32_t items, const HexBounds bounds[], HexBoxTree *tree);
PetscErrorCode HexBoxTreeDestroy(HexBoxTree *tree);

/* The next item that meets `bounds`, or -1. Start with a cursor of 0. */
int32_t HexBoxTreeNext(const HexBoxTree *tree, const HexBounds *bounds, int32_t *cursor);

static inline HexBounds HexEmptyBounds(void)
{
  return (HexBounds){.lower = {INFINITY, INFINITY, INFINITY}, .upper = {-INFINITY, -INFINITY, -INFINITY}};
}

static inline void HexBoundsInclude(HexBounds *bounds, const double x[3])
{
  for (int d = 0; d < 3; d++) {
    bounds->lower[d] = PetscMin(bounds->lower[d], x[d]);
    bounds->upper[d] = PetscMax(bounds->upper[d], x[d]);
  }
}

/* Whether the bounds meet the box from `lower` to `upper`. It has no branches, as they would be hard to predict. */
static inline bool HexBoundsMeet(const HexBounds *bounds, const double lower[3], const double upper[3])
{
  bool apart = false;

  for (int d = 0; d < 3; d++) apart |= (lower[d] > bounds->upper[d]) | (upper[d] < bounds->lower[d]);
  return !apart;
}
