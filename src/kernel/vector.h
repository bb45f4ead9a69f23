/* Operations on plain arrays. */
#pragma once

#include "kernel/update.h"

static void Update(const SumFacUpdate *update, int32_t first, int32_t n, void *storage)
{
  const Real *const arrays[] = {update->x, update->y, update->b, update->inverseDiagonal};
  Real             *product  = storage;

  if (update->kind == SUMFAC_UPDATE_STORE) UpdateRun(update, first, first, n, product);
  else
    for (int32_t i = 0; i < n; i += STRETCH) {
      for (int a = update->kind == SUMFAC_UPDATE_RESIDUAL; a < 4 && arrays[a]; a++) FetchStretch(sizeof(Real), arrays[a] + first + i);
      FetchStretch(sizeof(Real), product + i);
      UpdateRun(update, first + i, first + i, (int32_t)EndOfStretch(i, n) - i, product + i);
    }
}

static void Narrow(size_t n, double scale, const double in[], size_t outStride, void *storage)
{
  Real *out = storage;

  for (size_t i = 0; outStride != 1 && i < n; i++) out[i * outStride] = (Real)(scale * in[i]);
  for (size_t first = 0; outStride == 1 && first < n; first += STRETCH) {
    const size_t end = EndOfStretch(first, n);

    FetchStretch(sizeof(double), in + first);
    FetchStretch(sizeof(Real), out + first);
    VECTORIZE
    for (size_t i = first; i < end; i++) out[i] = (Real)(scale * in[i]);
  }
}

static void Widen(size_t n, double scale, const void *storage, size_t inStride, double out[])
{
  const Real *in = storage;

  for (size_t i = 0; i < n; i++) out[i] = scale * in[i * inStride];
}

static void Multiply(size_t n, double scale, const void *first, const void *second, void *storage)
{
  const Real *a = first, *b = second, factor = (Real)scale;
  Real       *out = storage;

  for (size_t start = 0; start < n; start += STRETCH) {
    const size_t end = EndOfStretch(start, n);

    FetchStretch(sizeof(Real), a + start);
    FetchStretch(sizeof(Real), b + start);
    FetchStretch(sizeof(Real), out + start);
    VECTORIZE
    for (size_t i = start; i < end; i++) out[i] = factor * a[i] * b[i];
  }
}

static void Combine(size_t n, double ofX, const void *first, double ofY, void *second)
{
  const Real *x = first, alpha = (Real)ofX, beta = (Real)ofY;
  Real       *y = second;

  for (size_t start = 0; start < n; start += STRETCH) {
    const size_t end = EndOfStretch(start, n);

    FetchStretch(sizeof(Real), x + start);
    FetchStretch(sizeof(Real), y + start);
    VECTORIZE
    for (size_t i = start; i < end; i++) y[i] = alpha * x[i] + beta * y[i];
  }
}

/* Short blocks are summed in the working precision, and their sums in double. */
static double Dot(size_t n, const void *first, const void *second)
{
  const size_t block = 1024;
  const Real  *a = first, *b = second;
  double       total = 0;
  size_t       i     = 0;

  for (; i + block <= n; i += block) {
    Lanes sum[2] = {{0}, {0}};

    for (size_t j = i; j < i + block; j += (size_t)2 * LANES) {
      if (j % STRETCH == 0) FetchStretch(sizeof(Real), a + j);
      if (j % STRETCH == 0 && a != b) FetchStretch(sizeof(Real), b + j);
      sum[0] += *(const LooseLanes *)(a + j) * *(const LooseLanes *)(b + j);
      sum[1] += *(const LooseLanes *)(a + j + LANES) * *(const LooseLanes *)(b + j + LANES);
    }
    for (int l = 0; l < LANES; l++) total += sum[0][l] + sum[1][l];
  }
  for (; i < n; i++) total += (double)a[i] * b[i];
  return total;
}

static void Pick(size_t n, const int32_t index[], const void *from, void *list)
{
  for (size_t i = 0; i < n; i++) ((Real *)list)[i] = ((const Real *)from)[index[i]];
}

static void AddAt(size_t n, const int32_t index[], const void *list, void *to)
{
  for (size_t i = 0; i < n; i++) ((Real *)to)[index[i]] += ((const Real *)list)[i];
}
