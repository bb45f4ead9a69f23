/* Where the nodes of a cell lie in the array of its patch. */
#pragma once

#include "kernel/cellclass.h"

/* Where entry i of a cube of n entries a side lies in a larger array with the same first corner. */
static inline ptrdiff_t PositionInPatch(int i, int n, int side)
{
  const int x = i % n;
  const int y = i / n % n;
  const int z = i / n / n;

  return x + (ptrdiff_t)side * (y + side * z);
}

/* The side of the array that a cell's nodes lie in. */
static inline int SideOfArray(const SumFacPatchNodes *nodes)
{
  if (nodes->discontinuous) return nodes->element->nodes;
  return nodes->cells * (nodes->element->nodes - 1) + 1;
}

/* The position of a cell's first node in its patch. */
static inline ptrdiff_t CornerOfCell(const SumFacPatchNodes *nodes, int cell)
{
  const int n = nodes->element->nodes;

  if (nodes->discontinuous) return (ptrdiff_t)cell * SumFacPower(n, nodes->element->dim);
  return (n - 1) * PositionInPatch(cell, nodes->cells, SideOfArray(nodes));
}
