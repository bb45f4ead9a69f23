/* From the nodes of one cell in a patch to its jet at the quadrature points, [value, then derivatives][point], and back. */
#pragma once

#include "kernel/collocated.h"
#include "kernel/contraction.h"
#include "kernel/places.h"
#include "kernel/widen.h"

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

/* One jet index at the points, for any quadrature. `work` holds two of LargestGrid(). */
static void EvaluateJetIndex(const SumFacElement *element, int jetIndex, const Lanes *cell, int side, Lanes atPoints[], Lanes work[])
{
  const int n = element->nodes;

  if (element->points == n + 1) {
    TABLE(SumFacWiden)(element, jetIndex, cell, side, atPoints, work);
    return;
  }
  for (int i = 0; i < SumFacPower(n, element->dim); i++) work[i] = cell[PositionInPatch(i, n, side)];
  memcpy(atPoints, ContractJetIndex(element, jetIndex, false, work), sizeof(Lanes) * SumFacPower(element->points, element->dim));
}

/* The transpose of EvaluateJetIndex(), which adds to the cell. */
static void IntegrateJetIndex(const SumFacElement *element, int jetIndex, const Lanes atPoints[], Lanes *cell, int side, Lanes work[])
{
  const int    n = element->nodes;
  const Lanes *atNodes;

  if (element->points == n + 1) {
    TABLE(SumFacNarrow)(element, jetIndex, atPoints, cell, side, work);
    return;
  }
  memcpy(work, atPoints, sizeof(Lanes) * SumFacPower(element->points, element->dim));
  atNodes = ContractJetIndex(element, jetIndex, true, work);
  for (int i = 0; i < SumFacPower(n, element->dim); i++) cell[PositionInPatch(i, n, side)] += atNodes[i];
}

/* The values alone. */
static void EvaluateValues(const SumFacElement *element, const Lanes *cell, int side, Lanes values[], Lanes work[], Prefetch *ahead)
{
  if (element->points == element->nodes) TABLE(SumFacToPoints)(element, cell, side, values, ahead);
  else EvaluateJetIndex(element, 0, cell, side, values, work);
}

/* The transpose of EvaluateValues(). It adds to the cell, and overwrites the values. */
static void IntegrateValues(const SumFacElement *element, Lanes values[], Lanes *cell, int side, Lanes work[], Prefetch *ahead)
{
  if (element->points == element->nodes) TABLE(SumFacFromPoints)(element, values, cell, side, ahead);
  else IntegrateJetIndex(element, 0, values, cell, side, work);
}

/* The derivatives go together, since one in space needs all of those on the reference cell. */
INLINE bool UsesDerivatives(int dim, uint64_t used)
{
  return ((used >> 1) & ((1U << dim) - 1)) != 0;
}

/* `used` has a bit for each jet index. Those without one may come out as zeros. `work` holds two of LargestGrid(). */
static void EvaluateJet(const SumFacElement *element, uint64_t used, const Lanes *cell, int side, Lanes jet[], Lanes work[], Prefetch *ahead)
{
  const int       dim        = element->dim;
  const int       n          = element->nodes;
  const ptrdiff_t points     = SumFacPower(element->points, dim);
  const bool      collocated = element->points == n; /* the derivatives then come from the values */

  if (collocated || (used & 1)) EvaluateValues(element, cell, side, jet, work, ahead);
  else memset(jet, 0, sizeof(Lanes) * points);
  if (!UsesDerivatives(dim, used)) {
    memset(jet + points, 0, sizeof(Lanes) * dim * points);
  } else if (!collocated) {
    for (int j = 1; j <= dim; j++) EvaluateJetIndex(element, j, cell, side, jet + j * points, work);
  } else if (dim == 2) {
    WITH_CONSTANT_NODES(n, DeriveJet, 2, element, jet, ahead);
  } else {
    WITH_CONSTANT_NODES(n, DeriveJet, 3, element, jet, ahead);
  }
}

/* The transpose of EvaluateJet(). It adds to the cell, and overwrites the jet. */
static void IntegrateJet(const SumFacElement *element, uint64_t used, Lanes jet[], Lanes *cell, int side, Lanes work[], Prefetch *ahead)
{
  const int       dim        = element->dim;
  const int       n          = element->nodes;
  const ptrdiff_t points     = SumFacPower(element->points, dim);
  const bool      collocated = element->points == n;

  if (!UsesDerivatives(dim, used)) {
    /* Only the values count. */
  } else if (!collocated) {
    for (int j = 1; j <= dim; j++) IntegrateJetIndex(element, j, jet + j * points, cell, side, work);
  } else if (dim == 2) {
    WITH_CONSTANT_NODES(n, DeriveJetTranspose, 2, element, jet, ahead);
  } else {
    WITH_CONSTANT_NODES(n, DeriveJetTranspose, 3, element, jet, ahead);
  }
  if (collocated || (used & 1)) IntegrateValues(element, jet, cell, side, work, ahead);
}
