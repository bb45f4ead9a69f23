/* Operations on a trace, face by face. The lanes run along the points of one face. */
#pragma once

#include "kernel/hdg.h"
#include "kernel/simd.h"

enum {
  CHUNK = 1024 /* entries that stay in the first cache */
};

INLINE void MultiplyRows(const int count, int size, ptrdiff_t height, const Lanes *column, const Real x[], Real y[])
{
  Lanes sum[4] = {{0}}, other[4] = {{0}};
  int   j = 0;

  for (; j + 2 <= size; j += 2, column += 2 * height) {
    UNROLL
    for (int i = 0; i < count; i++) {
      sum[i] += column[i] * x[j];
      other[i] += column[height + i] * x[j + 1];
    }
  }
  UNROLL
  for (ptrdiff_t i = 0; i < count; i++) *(LooseLanes *)(y + i * LANES) = sum[i] + (j < size ? other[i] + column[i] * x[j] : other[i]);
}

/* It writes whole vectors, beyond the end of y. */
INLINE void MultiplyBlock(int size, const SumFacHDGBlock *block, const Real x[], Real y[])
{
  const ptrdiff_t height = (size + LANES - 1) / LANES;

  if (block->diagonal) {
    VECTORIZE
    for (int i = 0; i < size; i++) y[i] = ((const Real *)block->entry)[i] * x[i];
    return;
  }
  for (ptrdiff_t i = 0; i < height; i += 4) {
    const Lanes *column = (const Lanes *)block->entry + i;

    if (height - i >= 4) MultiplyRows(4, size, height, column, x, y + i * LANES);
    else if (height - i == 3) MultiplyRows(3, size, height, column, x, y + i * LANES);
    else if (height - i == 2) MultiplyRows(2, size, height, column, x, y + i * LANES);
    else MultiplyRows(1, size, height, column, x, y + i * LANES);
  }
}

static void SmoothFaces(int size, int32_t firstFace, int32_t faces, const SumFacHDGBlock block[], const SumFacUpdate *update, const void *product)
{
  const Real    ofX = (Real)update->ofX, ofY = (Real)update->ofY, ofResidual = (Real)update->ofResidual;
  const double  wideScale = update->yDoubleScale;
  const int32_t most      = CHUNK / size;
  Real          residual[CHUNK], step[CHUNK + LANES];

  for (ptrdiff_t face = firstFace, end = face + faces; face < end; face += most) {
    const ptrdiff_t count = end - face < most ? end - face : most, n = count * size, first = face * size;
    const Real     *b = (const Real *)update->b + first;
    Real           *y = (Real *)update->y + first;

    if (product) {
      VECTORIZE
      for (ptrdiff_t i = 0; i < n; i++) residual[i] = b[i] - ((const Real *)product)[first + i];
    }
    for (ptrdiff_t f = 0; f < count; f++) MultiplyBlock(size, &block[face + f], (product ? residual : b) + f * size, step + f * size);
    if (!product) {
      VECTORIZE
      for (ptrdiff_t i = 0; i < n; i++) y[i] = ofResidual * step[i];
      continue;
    }
    const Real *x = (const Real *)update->x + first, *before = ofY != 0 ? y : x;

    if (update->yDouble) {
      double *wide = update->yDouble + first;

      VECTORIZE
      for (ptrdiff_t i = 0; i < n; i++) wide[i] = wideScale * (ofX * x[i] + ofY * before[i] + ofResidual * step[i]);
    } else {
      VECTORIZE
      for (ptrdiff_t i = 0; i < n; i++) y[i] = ofX * x[i] + ofY * before[i] + ofResidual * step[i];
    }
  }
}

INLINE void SpreadFaces(const int corners, int size, int32_t faces, const Real *restrict matrix, bool transpose, double corner[],
                        Real *restrict trace)
{
  const int whole = size / LANES * LANES;

  for (int32_t f = 0; f < faces; f++, corner += corners, trace += size) {
    UNROLL
    for (ptrdiff_t c = 0; c < corners; c++) {
      const Real *hat = matrix + c * size, height = transpose ? 0 : (Real)corner[c];
      Lanes       sum   = {0};
      Real        total = 0;

      if (!transpose) {
        for (int i = 0; i < whole; i += LANES) *(LooseLanes *)(trace + i) += height * *(const LooseLanes *)(hat + i);
        for (int i = whole; i < size; i++) trace[i] += height * hat[i];
        continue;
      }
      for (int i = 0; i < whole; i += LANES) sum += *(const LooseLanes *)(hat + i) * *(const LooseLanes *)(trace + i);
      for (int i = whole; i < size; i++) total += hat[i] * trace[i];
      UNROLL
      for (int l = 0; l < LANES; l++) total += sum[l];
      corner[c] = total;
    }
  }
}

static void SpreadCorners(int size, int corners, int32_t faces, const void *matrix, bool transpose, double corner[], void *trace)
{
  if (corners == 2) SpreadFaces(2, size, faces, matrix, transpose, corner, trace);
  else SpreadFaces(4, size, faces, matrix, transpose, corner, trace);
}
