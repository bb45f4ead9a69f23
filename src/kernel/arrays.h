/* The vector operations of the multigrid, on plain arrays in the kernels' precision. Long arrays go chunk by chunk, with a prefetch for each. */
#pragma once

#include "kernel/prefetch.h"
#include "kernel/update.h"

INLINE size_t EndOfChunk(size_t start, size_t n)
{
  return start + SUMFAC_ARRAY_CHUNK < n ? start + SUMFAC_ARRAY_CHUNK : n;
}

/* `product` holds A x for the n nodes from `first`, and may be overwritten. */
static void UpdateArray(const SumFacUpdate *update, int32_t first, int32_t n, void *productArray)
{
  const bool  smooth          = update->kind == SUMFAC_UPDATE_SMOOTH;
  const Real *x               = update->x;
  const Real *y               = update->y;
  const Real *b               = update->b;
  const Real *inverseDiagonal = update->inverseDiagonal;
  Real       *product         = productArray;

  if (update->kind == SUMFAC_UPDATE_STORE) {
    UpdateRun(update, first, first, n, product);
    return;
  }
  for (int32_t start = 0; start < n; start += SUMFAC_ARRAY_CHUNK) {
    const int32_t node = first + start;

    if (smooth) PrefetchChunk(sizeof(Real), x + node);
    PrefetchChunk(sizeof(Real), y + node);
    PrefetchChunk(sizeof(Real), b + node);
    if (inverseDiagonal) PrefetchChunk(sizeof(Real), inverseDiagonal + node);
    PrefetchChunk(sizeof(Real), product + start);
    UpdateRun(update, node, node, (int32_t)EndOfChunk(start, n) - start, product + start);
  }
}

/* out[i outStride] = scale in[i] */
static void ConvertFromDouble(size_t n, double scale, const double in[], size_t outStride, void *outArray)
{
  Real *out = outArray;

  if (outStride != 1) {
    for (size_t i = 0; i < n; i++) out[i * outStride] = (Real)(scale * in[i]);
    return;
  }
  for (size_t start = 0; start < n; start += SUMFAC_ARRAY_CHUNK) {
    const size_t end = EndOfChunk(start, n);

    PrefetchChunk(sizeof(double), in + start);
    PrefetchChunk(sizeof(Real), out + start);
    VECTORIZE
    for (size_t i = start; i < end; i++) out[i] = (Real)(scale * in[i]);
  }
}

/* out[i] = scale in[i inStride] */
static void ConvertToDouble(size_t n, double scale, const void *inArray, size_t inStride, double out[])
{
  const Real *in = inArray;

  for (size_t i = 0; i < n; i++) out[i] = scale * in[i * inStride];
}

/* out[i] = scale a[i] b[i] */
static void MultiplyEntries(size_t n, double scale, const void *aArray, const void *bArray, void *outArray)
{
  const Real *a      = aArray;
  const Real *b      = bArray;
  const Real  factor = (Real)scale;
  Real       *out    = outArray;

  for (size_t start = 0; start < n; start += SUMFAC_ARRAY_CHUNK) {
    const size_t end = EndOfChunk(start, n);

    PrefetchChunk(sizeof(Real), a + start);
    PrefetchChunk(sizeof(Real), b + start);
    PrefetchChunk(sizeof(Real), out + start);
    VECTORIZE
    for (size_t i = start; i < end; i++) out[i] = factor * a[i] * b[i];
  }
}

/* y = ofX x + ofY y */
static void CombineArrays(size_t n, double ofX, const void *xArray, double ofY, void *yArray)
{
  const Real  alpha = (Real)ofX;
  const Real  beta  = (Real)ofY;
  const Real *x     = xArray;
  Real       *y     = yArray;

  for (size_t start = 0; start < n; start += SUMFAC_ARRAY_CHUNK) {
    const size_t end = EndOfChunk(start, n);

    PrefetchChunk(sizeof(Real), x + start);
    PrefetchChunk(sizeof(Real), y + start);
    VECTORIZE
    for (size_t i = start; i < end; i++) y[i] = alpha * x[i] + beta * y[i];
  }
}

/* Short blocks are summed in the working precision, and their sums in double precision. */
static double ComputeDot(size_t n, const void *aArray, const void *bArray)
{
  const Real *a     = aArray;
  const Real *b     = bArray;
  double      total = 0;
  size_t      start = 0;

  for (; start + SUMFAC_DOT_BLOCK <= n; start += SUMFAC_DOT_BLOCK) {
    Lanes sum[2] = {{0}, {0}}; /* two, so that their additions overlap */

    for (size_t i = start; i < start + SUMFAC_DOT_BLOCK; i += (size_t)2 * LANES) {
      if (i % SUMFAC_ARRAY_CHUNK == 0) {
        PrefetchChunk(sizeof(Real), a + i);
        if (a != b) PrefetchChunk(sizeof(Real), b + i);
      }
      sum[0] += *(const LooseLanes *)(a + i) * *(const LooseLanes *)(b + i);
      sum[1] += *(const LooseLanes *)(a + i + LANES) * *(const LooseLanes *)(b + i + LANES);
    }
    for (int l = 0; l < LANES; l++) total += sum[0][l] + sum[1][l];
  }
  for (size_t i = start; i < n; i++) total += (double)a[i] * b[i];
  return total;
}

static void PickEntries(size_t n, const int32_t index[], const void *fromArray, void *listArray)
{
  const Real *from = fromArray;
  Real       *list = listArray;

  for (size_t i = 0; i < n; i++) list[i] = from[index[i]];
}

static void AddAtIndices(size_t n, const int32_t index[], const void *listArray, void *toArray)
{
  const Real *list = listArray;
  Real       *to   = toArray;

  for (size_t i = 0; i < n; i++) to[index[i]] += list[i];
}
