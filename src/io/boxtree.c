/* Builds and searches a hierarchy of bounding boxes. */
#include "io/boxtree.h"

enum {
  DEEPEST_BISECTION = 100 /* below it the items are halved as they stand, which bounds the recursion on any input */
};

/* Moves the items in the lower half of their longest extent to the front, and returns how many they are. */
static int32_t BisectItems(const HexBounds bounds[], int32_t count, int32_t item[])
{
  HexBounds corners = HexEmptyBounds();
  int32_t   below   = 0;
  int       axis    = 0;
  double    middle;

  for (int32_t i = 0; i < count; i++) HexBoundsInclude(&corners, bounds[item[i]].lower);
  for (int d = 1; d < 3; d++)
    if (corners.upper[d] - corners.lower[d] > corners.upper[axis] - corners.lower[axis]) axis = d;
  middle = (corners.lower[axis] + corners.upper[axis]) / 2;
  for (int32_t i = 0; i < count; i++) {
    const int32_t moved = item[i];

    if (bounds[moved].lower[axis] >= middle) continue;
    item[i]       = item[below];
    item[below++] = moved;
  }
  return below;
}

/* Appends a node for these items, followed by its descendants. It reorders the items. */
static void AppendSubtree(HexBoxTree *tree, const HexBounds bounds[], int32_t count, int32_t item[], int depth) /* NOLINT(misc-no-recursion) */
{
  HexBoxNode       *node       = &tree->node[tree->nodes++];
  const HexBoxNode *firstChild = node + 1;
  const HexBoxNode *secondChild;
  int32_t           below = 0;

  if (count == 1) {
    *node = (HexBoxNode){.bounds = bounds[item[0]], .item = item[0], .end = tree->nodes};
    return;
  }
  if (depth < DEEPEST_BISECTION) below = BisectItems(bounds, count, item);
  if (below == 0 || below == count) below = count / 2;
  AppendSubtree(tree, bounds, below, item, depth + 1);
  secondChild = &tree->node[tree->nodes];
  AppendSubtree(tree, bounds, count - below, item + below, depth + 1);
  *node = (HexBoxNode){.bounds = firstChild->bounds, .item = -1, .end = tree->nodes};
  HexBoundsInclude(&node->bounds, secondChild->bounds.lower);
  HexBoundsInclude(&node->bounds, secondChild->bounds.upper);
}

PetscErrorCode HexBoxTreeCreate(int32_t items, const HexBounds bounds[], HexBoxTree *tree)
{
  int32_t *item;

  PetscFunctionBegin;
  *tree = (HexBoxTree){0};
  if (!items) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(2 * (size_t)items - 1, &tree->node));
  PetscCall(PetscMalloc1(items, &item));
  for (int32_t i = 0; i < items; i++) item[i] = i;
  AppendSubtree(tree, bounds, items, item, 0);
  PetscCall(PetscFree(item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBoxTreeDestroy(HexBoxTree *tree)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(tree->node));
  tree->nodes = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int32_t HexBoxTreeNext(const HexBoxTree *tree, const HexBounds *bounds, int32_t *cursor)
{
  int32_t next = *cursor;

  while (next < tree->nodes) {
    const HexBoxNode *node = &tree->node[next];

    if (!HexBoundsMeet(bounds, node->bounds.lower, node->bounds.upper)) next = node->end;
    else if (node->item < 0) next++;
    else {
      *cursor = next + 1;
      return node->item;
    }
  }
  return -1;
}
