/* Even-odd sweeps over a cell or a face with as many points as nodes: to its value and derivatives, [field][point], and back. */
#pragma once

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

/* What a line of a sweep fetches: enough for a tensor at each point, over all the sweeps of a cell. */
INLINE int LinesPerSweep(const int n)
{
  return (n * SUMFAC_VECTOR_BYTES + 2 * SUMFAC_ALIGNMENT) / (2 * SUMFAC_ALIGNMENT);
}

/* The next batch usually follows the last cell in memory. */
INLINE void PrefetchNextCell(const Lanes *cell, ptrdiff_t size, Prefetch *ahead)
{
  if (ahead->next < (const char *)(cell + size / 2)) ahead->next = (const char *)(cell + size / 2);
  ahead->end = (const char *)(cell + 2 * size);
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
    for (int f = 0; f < (dim > 1 ? n : 1); f++) {
      PrefetchSome(LinesPerSweep(n), &fetch);
      MultiplyLine(n, sign, add, local, in + s * inStep[slow] + f * inStep[fast], inStep[d], out + s * outStep[slow] + f * outStep[fast], outStep[d]);
    }
  *ahead = fetch;
}

/* With as many points as nodes, the derivatives are taken from the values at the points, which are the first field. */
INLINE void Derive(const int n, const int dim, const SumFacElement *element, Lanes field[], Prefetch *ahead)
{
  UNROLL
  for (ptrdiff_t d = 0; d < dim; d++)
    Sweep(n, dim, (int)d, -1, false, element->storage.derive, field, n, field + (d + 1) * SumFacPower(n, dim), n, ahead);
}

INLINE void DeriveAdjoint(const int n, const int dim, const SumFacElement *element, Lanes field[], Prefetch *ahead)
{
  UNROLL
  for (ptrdiff_t d = 0; d < dim; d++)
    Sweep(n, dim, (int)d, -1, true, element->storage.deriveAdjoint, field + (d + 1) * SumFacPower(n, dim), n, field, n, ahead);
}
