/* From the nodes of one cell in a patch to its value and derivatives at the quadrature points, [field][point], and back. */
#pragma once

#include "kernel/dense.h"
#include "kernel/evenodd.h"

/* Memory that will be read soon. The sweeps fetch a few cache lines of it with each of their lines, which hides its latency. */
typedef struct {
  const char *next, *end;
} Prefetch;

INLINE void PrefetchSome(const int lines, Prefetch *ahead)
{
  if (ahead->next >= ahead->end) return;
  UNROLL
  for (int i = 0; i < lines; i++) __builtin_prefetch(ahead->next + (ptrdiff_t)i * SUMFAC_ALIGNMENT, 0, 2);
  ahead->next += (ptrdiff_t)lines * SUMFAC_ALIGNMENT;
}

/* One matrix along all lines in direction d of a cell. The sides are those of the arrays that hold it: a patch, or the cell alone. */
INLINE void Sweep(const int n, const int dim, const int d, const int sign, const bool add, const void *matrix, const Lanes *in, ptrdiff_t inSide,
                  Lanes *out, ptrdiff_t outSide, Prefetch *ahead)
{
  const ptrdiff_t inStep[] = {1, inSide, inSide * inSide}, outStep[] = {1, outSide, outSide * outSide};
  const int       fast = d == 0 ? 1 : 0, slow = d == 2 ? 1 : 2;
  Real            local[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES];
  Prefetch        fetch = *ahead;

  memcpy(local, matrix, sizeof(Real) * n * ((n + 1) / 2)); /* a copy cannot alias the output, so it stays in registers */
  for (int s = 0; s < (dim == 3 ? n : 1); s++)
    for (int f = 0; f < n; f++) {
      PrefetchSome((n * SUMFAC_VECTOR_BYTES + 2 * SUMFAC_ALIGNMENT) / (2 * SUMFAC_ALIGNMENT), &fetch);
      MultiplyLine(n, sign, add, local, in + s * inStep[slow] + f * inStep[fast], inStep[d], out + s * outStep[slow] + f * outStep[fast], outStep[d]);
    }
  *ahead = fetch;
}

/* With as many points as nodes, the derivatives are taken from the values at the points: 2 d sweeps. */
INLINE void EvaluateSquare(const int n, const int dim, const SumFacElement *element, const Lanes *cell, int side, Lanes field[], Prefetch *ahead)
{
  const ptrdiff_t points = dim == 3 ? n * n * n : n * n;

  Sweep(n, dim, 0, 1, false, element->storage.toPoints, cell, side, field, n, ahead);
  UNROLL
  for (int d = 1; d < dim; d++) Sweep(n, dim, d, 1, false, element->storage.toPoints, field, n, field, n, ahead);
  UNROLL
  for (int d = 0; d < dim; d++) Sweep(n, dim, d, -1, false, element->storage.derive, field, n, field + (d + 1) * points, n, ahead);
}

INLINE void IntegrateSquare(const int n, const int dim, const SumFacElement *element, Lanes field[], Lanes *cell, int side, Prefetch *ahead)
{
  const ptrdiff_t points = dim == 3 ? n * n * n : n * n;

  UNROLL
  for (int d = 0; d < dim; d++) Sweep(n, dim, d, -1, true, element->storage.deriveAdjoint, field + (d + 1) * points, n, field, n, ahead);
  UNROLL
  for (int d = dim - 1; d > 0; d--) Sweep(n, dim, d, 1, false, element->storage.fromPoints, field, n, field, n, ahead);
  Sweep(n, dim, 0, 1, true, element->storage.fromPoints, field, n, cell, side, ahead);
}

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

/* Fields without a bit in `used` may be left out. `work` holds two of LargestGrid(). */
static void Evaluate(const SumFacElement *element, uint64_t used, const Lanes *cell, int side, Lanes field[], Lanes work[], Prefetch *ahead)
{
  const int dim = element->dim, n = element->nodes;

  if (element->points != n) {
    const ptrdiff_t nodes = SumFacPower(n, dim), points = SumFacPower(element->points, dim);

    for (int f = 0; f <= dim; f++) {
      if (!(used >> f & 1)) continue;
      for (int i = 0; i < nodes; i++) work[i] = cell[PositionInPatch(i, n, side)];
      memcpy(field + f * points, DenseField(element, f, false, work), sizeof(Lanes) * points);
    }
  } else if (dim == 2) WITH_CONSTANT_NODES(n, EvaluateSquare, 2, element, cell, side, field, ahead);
  else WITH_CONSTANT_NODES(n, EvaluateSquare, 3, element, cell, side, field, ahead);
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
  } else if (dim == 2) WITH_CONSTANT_NODES(n, IntegrateSquare, 2, element, field, cell, side, ahead);
  else WITH_CONSTANT_NODES(n, IntegrateSquare, 3, element, field, cell, side, ahead);
}
