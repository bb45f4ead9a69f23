/* Between the nodes of a patch and an array that holds those of one of its cells. */
#pragma once

#include "kernel/terms.h"

INLINE void MoveCell(const int n, const bool toPatch, const SumFacPatchNodes *nodes, const Lanes *restrict from, Lanes *restrict to)
{
  const ptrdiff_t side   = SideOfArray(nodes);
  const ptrdiff_t layers = CountLayers(n, nodes->element->dim);

  for (ptrdiff_t z = 0; z < layers; z++)
    for (ptrdiff_t y = 0; y < n; y++) {
      const ptrdiff_t inPatch = side * (y + side * z);
      const ptrdiff_t inCell  = n * (y + n * z);

      UNROLL
      for (int x = 0; x < n; x++) {
        if (toPatch) to[inPatch + x] += from[inCell + x];
        else to[inCell + x] = from[inPatch + x];
      }
    }
}

static void CopyCellFromPatch(const SumFacPatchNodes *nodes, int cell, const Lanes patch[], Lanes values[])
{
  WITH_CONSTANT_NODES(nodes->element->nodes, MoveCell, false, nodes, patch + CornerOfCell(nodes, cell), values);
}

static void AddCellToPatch(const SumFacPatchNodes *nodes, int cell, const Lanes values[], Lanes patch[])
{
  WITH_CONSTANT_NODES(nodes->element->nodes, MoveCell, true, nodes, values, patch + CornerOfCell(nodes, cell));
}
