/* The local problem of HDG on a rectangular cell with constant coefficients, by fast diagonalization. */
#pragma once

#include "kernel/evenodd.h"
#include "kernel/hdg.h"

/* From values to modes, or the transpose, in place on an array [outer][n][inner]. */
INLINE void ChangeLines(const int n, const bool transpose, const Lanes *restrict matrix, ptrdiff_t outer, ptrdiff_t inner, Lanes *restrict data)
{
  for (ptrdiff_t o = 0; o < outer; o++, data += (n - 1) * inner)
    for (ptrdiff_t l = 0; l < inner; l++, data++) {
      Lanes in[SUMFAC_MAX_NODES], out[SUMFAC_MAX_NODES];

      if (!transpose) LoadFolded(n, data, inner, in);
      UNROLL
      for (int i = 0; i < n; i++)
        if (transpose) in[i] = data[i * inner];
      UNROLL
      for (int i = 0; i < n; i++) {
        const int first = 2 * i < n ? 0 : (n + 1) / 2, end = 2 * i < n ? (n + 1) / 2 : n;

        out[i] = matrix[transpose ? first * n + i : i * n + first] * in[first];
        UNROLL
        for (int j = first + 1; j < end; j++) out[i] += matrix[transpose ? j * n + i : i * n + j] * in[j];
      }
      if (transpose) Unfold(n, 1, out);
      UNROLL
      for (int i = 0; i < n; i++) data[i * inner] = out[i];
    }
}

/* Along each direction but `skipped`, of `count` arrays that follow each other. */
static void ChangeBasis(const SumFacHDGElement *element, const Lanes tables[], bool transpose, int skipped, int count, Lanes data[])
{
  const int n     = element->nodes;
  ptrdiff_t outer = count * (ptrdiff_t)(skipped < 0 ? element->facePoints : element->dim == 3 ? n : 1), inner = 1;

  for (int d = 0; d < element->dim; d++, tables += SumFacHDGTableSize(n)) {
    if (d == skipped) continue;
    if (transpose) WITH_CONSTANT_NODES(n, ChangeLines, true, tables, outer, inner, data);
    else WITH_CONSTANT_NODES(n, ChangeLines, false, tables, outer, inner, data);
    outer = inner == 1 && skipped < 0 && element->dim == 3 ? (ptrdiff_t)count * n : count;
    inner *= n;
  }
}

/* A mode sees only the sum or only the difference of two opposite traces. `in` and `out` are [direction][parity][mode of the face]. */
INLINE void SolveModes(const int n, const int dim, const Lanes *restrict tables, Lanes *restrict u, const Lanes *restrict in, Lanes *restrict out)
{
  const ptrdiff_t m = dim == 3 ? n * n : n, size = SumFacHDGTableSize(n);
  const Lanes    *ex = tables + (ptrdiff_t)n * n, *ey = ex + size, *ez = dim == 3 ? ey + size : ey;

  for (ptrdiff_t k = 0; k < (dim == 3 ? n : 1); k++)
    for (ptrdiff_t j = 0; j < n; j++) {
      const ptrdiff_t x = j + n * k, y = (2 + (2 * j >= n)) * m + n * k, z = (4 + (2 * k >= n)) * m + n * j;
      const Lanes     eigenvalue = dim == 3 ? ey[j] + ez[k] : ey[j], by = ey[n + j], bz = ez[n + k];
      Lanes           sum[2] = {out[x], out[m + x]};

      UNROLL
      for (int i = 0; i < n; i++) {
        Lanes mode = ex[n + i] * in[(2 * i >= n) * m + x] + by * in[y + i];

        if (dim == 3) mode += bz * in[z + i];
        if (u) mode -= u[n * x + i];
        mode /= eigenvalue + ex[i];
        if (u) u[n * x + i] = -mode;
        sum[2 * i >= n] -= ex[n + i] * mode;
        out[y + i] -= by * mode;
        if (dim == 3) out[z + i] -= bz * mode;
      }
      out[x]     = sum[0];
      out[m + x] = sum[1];
    }
}

static void DivideByWeights(const SumFacHDGElement *element, Lanes u[])
{
  for (int q = 0; q < element->points; q++) u[q] /= ((const Real *)element->storage.weight)[q];
}

static void SolveSeparable(const SumFacHDGElement *element, const void *storage, void *u, void *traces, void *work)
{
  const int       n = element->nodes, dim = element->dim;
  const ptrdiff_t m = element->facePoints, size = SumFacHDGTableSize(n);
  const Lanes    *tables = storage;

  for (int d = 0; d < dim; d++) {
    Lanes      *trace = (Lanes *)traces + 2 * m * d, *modes = (Lanes *)work + 2 * m * d;
    const Lanes even = tables[(d + 1) * size - 2], odd = tables[(d + 1) * size - 1];

    ChangeBasis(element, tables, false, d, 2, trace);
    for (ptrdiff_t i = 0; i < m; i++) {
      const Lanes sum = trace[i] + trace[m + i], difference = trace[i] - trace[m + i];

      modes[i]     = sum;
      modes[m + i] = difference;
      trace[i]     = even * sum;
      trace[m + i] = odd * difference;
    }
  }
  if (u) DivideByWeights(element, u);
  if (u) ChangeBasis(element, tables, false, -1, 1, u);
  if (dim == 2) WITH_CONSTANT_NODES(n, SolveModes, 2, tables, u, work, traces);
  else WITH_CONSTANT_NODES(n, SolveModes, 3, tables, u, work, traces);
  if (u) ChangeBasis(element, tables, true, -1, 1, u);
  if (u) DivideByWeights(element, u);
  for (int d = 0; d < dim; d++) {
    Lanes *trace = (Lanes *)traces + 2 * m * d;

    for (ptrdiff_t i = 0; i < m; i++) {
      const Lanes even = trace[i], odd = trace[m + i];

      trace[i]     = even + odd;
      trace[m + i] = even - odd;
    }
    ChangeBasis(element, tables, true, d, 2, trace);
  }
}
