/* From the nodes of one cell in a patch to its jet at the quadrature points, [value, then derivatives][point], and back. */
#pragma once

#include "kernel/collocated.h"
#include "kernel/contraction.h"
#include "kernel/places.h"

/* The nodes or the points of a cell, whichever are more. */
static int LargestGrid(const SumFacElement *element)
{
  return SumFacPower(element->points > element->nodes ? element->points : element->nodes, element->dim);
}

/* From the nodes to one jet index at the points, or the transpose. `work` is two grids, the first with the input; returns the result. */
static Lanes *ContractJetIndex(const SumFacElement *element, int jetIndex, bool transpose, Lanes work[])
{
  const void *matrix[3];

  for (int d = 0; d < 3; d++) matrix[d] = jetIndex == d + 1 ? element->storage.slope : element->storage.value;
  return ContractTensor(element->dim, element->points, element->nodes, 1, 1, matrix, transpose, work, work + LargestGrid(element));
}

INLINE bool IsJetIndexUsed(uint64_t used, int jetIndex)
{
  return ((used >> jetIndex) & 1) != 0;
}

/* Jet indices without a bit in `used` may come out as zeros. `work` holds two of LargestGrid(). */
static void EvaluateJet(const SumFacElement *element, uint64_t used, const Lanes *cell, int side, Lanes jet[], Lanes work[], Prefetch *ahead)
{
  const int dim = element->dim;
  const int n   = element->nodes;

  if (element->points == n) {
    TABLE(SumFacToPoints)(element, cell, side, jet, ahead);
    if (dim == 2) WITH_CONSTANT_NODES(n, DeriveJet, 2, element, jet, ahead);
    else WITH_CONSTANT_NODES(n, DeriveJet, 3, element, jet, ahead);
  } else {
    const ptrdiff_t nodes  = SumFacPower(n, dim);
    const ptrdiff_t points = SumFacPower(element->points, dim);

    for (int j = 0; j <= dim; j++) {
      if (!IsJetIndexUsed(used, j)) {
        memset(jet + j * points, 0, sizeof(Lanes) * points);
        continue;
      }
      for (int i = 0; i < nodes; i++) work[i] = cell[PositionInPatch(i, n, side)];
      memcpy(jet + j * points, ContractJetIndex(element, j, false, work), sizeof(Lanes) * points);
    }
  }
}

/* The transpose of EvaluateJet(). It adds to the cell, and overwrites the jet. */
static void IntegrateJet(const SumFacElement *element, uint64_t used, Lanes jet[], Lanes *cell, int side, Lanes work[], Prefetch *ahead)
{
  const int dim = element->dim;
  const int n   = element->nodes;

  if (element->points == n) {
    if (dim == 2) WITH_CONSTANT_NODES(n, DeriveJetTranspose, 2, element, jet, ahead);
    else WITH_CONSTANT_NODES(n, DeriveJetTranspose, 3, element, jet, ahead);
    TABLE(SumFacFromPoints)(element, jet, cell, side, ahead);
  } else {
    const ptrdiff_t nodes  = SumFacPower(n, dim);
    const ptrdiff_t points = SumFacPower(element->points, dim);

    for (int j = 0; j <= dim; j++) {
      const Lanes *atNodes;

      if (!IsJetIndexUsed(used, j)) continue;
      memcpy(work, jet + j * points, sizeof(Lanes) * points);
      atNodes = ContractJetIndex(element, j, true, work);
      for (int i = 0; i < nodes; i++) cell[PositionInPatch(i, n, side)] += atNodes[i];
    }
  }
}
