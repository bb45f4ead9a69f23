/* From the nodes of one cell in a patch to its value and derivatives at the quadrature points, [field][point], and back. */
#pragma once

#include "kernel/cell.h"
#include "kernel/dense.h"

static int LargestGrid(const SumFacElement *element)
{
  return SumFacPower(element->points > element->nodes ? element->points : element->nodes, element->dim);
}

static Lanes *DenseField(const SumFacElement *element, int field, bool transpose, Lanes work[])
{
  const void *factor[3];

  for (int d = 0; d < 3; d++) factor[d] = field == d + 1 ? element->storage.slope : element->storage.value;
  return DenseTensor(element->dim, element->points, element->nodes, 1, 1, factor, transpose, work, work + LargestGrid(element));
}

static ptrdiff_t PositionInPatch(int node, int n, int side)
{
  return node % n + (ptrdiff_t)side * (node / n % n + side * (node / n / n));
}

/* The side of the array that a cell's nodes lie in. */
static int SideOfArray(const SumFacPatchNodes *nodes)
{
  return nodes->discontinuous ? nodes->element->nodes : nodes->cells * (nodes->element->nodes - 1) + 1;
}

/* The position of a cell's first node in its patch. */
static ptrdiff_t CornerOfCell(const SumFacPatchNodes *nodes, int cell)
{
  const int n = nodes->element->nodes;

  if (nodes->discontinuous) return (ptrdiff_t)cell * SumFacPower(n, nodes->element->dim);
  return (n - 1) * PositionInPatch(cell, nodes->cells, SideOfArray(nodes));
}

/* Fields without a bit in `used` may be given as zeros. `work` holds two of LargestGrid(). */
static void Evaluate(const SumFacElement *element, uint64_t used, const Lanes *cell, int side, Lanes field[], Lanes work[], Prefetch *ahead)
{
  const int dim = element->dim, n = element->nodes;

  if (element->points != n) {
    const ptrdiff_t nodes = SumFacPower(n, dim), points = SumFacPower(element->points, dim);

    for (int f = 0; f <= dim; f++) {
      if (!(used >> f & 1)) {
        memset(field + f * points, 0, sizeof(Lanes) * points);
        continue;
      }
      for (int i = 0; i < nodes; i++) work[i] = cell[PositionInPatch(i, n, side)];
      memcpy(field + f * points, DenseField(element, f, false, work), sizeof(Lanes) * points);
    }
    return;
  }
  TABLE(SumFacToPoints)(element, cell, side, field, ahead);
  if (dim == 2) WITH_CONSTANT_NODES(n, Derive, 2, element, field, ahead);
  else WITH_CONSTANT_NODES(n, Derive, 3, element, field, ahead);
}

/* The transpose of Evaluate(); it adds to the cell and overwrites the fields. */
static void Integrate(const SumFacElement *element, uint64_t used, Lanes field[], Lanes *cell, int side, Lanes work[], Prefetch *ahead)
{
  const int dim = element->dim, n = element->nodes;

  if (element->points != n) {
    const ptrdiff_t nodes = SumFacPower(n, dim), points = SumFacPower(element->points, dim);

    for (int f = 0; f <= dim; f++) {
      const Lanes *sum;

      if (!(used >> f & 1)) continue;
      memcpy(work, field + f * points, sizeof(Lanes) * points);
      sum = DenseField(element, f, true, work);
      for (int i = 0; i < nodes; i++) cell[PositionInPatch(i, n, side)] += sum[i];
    }
    return;
  }
  if (dim == 2) WITH_CONSTANT_NODES(n, DeriveAdjoint, 2, element, field, ahead);
  else WITH_CONSTANT_NODES(n, DeriveAdjoint, 3, element, field, ahead);
  TABLE(SumFacFromPoints)(element, field, cell, side, ahead);
}
