/* The smoother and the transfer of HDG's multigrid, on a plain array [face][point]. The lanes run along the points of one face. */
#pragma once

#include "kernel/hdg.h"
#include "kernel/simd.h"
#include "tuning.h"

enum {
  MAX_STRIP = 4 /* vectors of a column whose sums fit in registers */
};

/* y = matrix x, for a strip of `vectors` vectors of each column. The columns are `height` vectors apart. */
INLINE void MultiplyStrip(const int vectors, int columns, ptrdiff_t height, const Lanes *column, const Real x[], Real y[])
{
  /* Even and odd columns have sums of their own, so that their additions overlap. */
  Lanes ofEven[MAX_STRIP] = {{0}};
  Lanes ofOdd[MAX_STRIP]  = {{0}};
  int   j                 = 0;

  for (; j + 2 <= columns; j += 2) {
    UNROLL
    for (int i = 0; i < vectors; i++) {
      ofEven[i] += column[i] * x[j];
      ofOdd[i] += column[height + i] * x[j + 1];
    }
    column += 2 * height;
  }
  UNROLL
  for (ptrdiff_t i = 0; i < vectors; i++) {
    if (j < columns) ofOdd[i] += column[i] * x[j]; /* the last column, if it has no partner */
    *(LooseLanes *)(y + i * LANES) = ofEven[i] + ofOdd[i];
  }
}

/* y = block x. It writes whole vectors, so up to LANES - 1 numbers beyond the end of y. */
INLINE void MultiplyBlock(int size, const SumFacHDGBlock *block, const Real x[], Real y[])
{
  const ptrdiff_t height = (size + LANES - 1) / LANES;

  if (block->diagonal) {
    VECTORIZE
    for (int i = 0; i < size; i++) y[i] = ((const Real *)block->entry)[i] * x[i];
    return;
  }
  for (ptrdiff_t i = 0; i < height; i += MAX_STRIP) {
    const Lanes *strip = (const Lanes *)block->entry + i;

    if (height - i >= MAX_STRIP) MultiplyStrip(MAX_STRIP, size, height, strip, x, y + i * LANES);
    else if (height - i == 3) MultiplyStrip(3, size, height, strip, x, y + i * LANES);
    else if (height - i == 2) MultiplyStrip(2, size, height, strip, x, y + i * LANES);
    else MultiplyStrip(1, size, height, strip, x, y + i * LANES);
  }
}

/* y = ofX x + ofY y + ofResidual correction, for the n entries from `first`. */
INLINE void AddCorrection(const SumFacUpdate *update, ptrdiff_t first, ptrdiff_t n, const Real correction[])
{
  const Real  ofX        = (Real)update->ofX;
  const Real  ofY        = (Real)update->ofY;
  const Real  ofResidual = (Real)update->ofResidual;
  const Real *x          = (const Real *)update->x + first;
  Real       *y          = (Real *)update->y + first;
  const Real *oldY       = ofY != 0 ? y : x; /* y may be uninitialized if its factor is 0 */

  if (update->yDouble) {
    const double yDoubleScale = update->yDoubleScale;
    double      *yDouble      = update->yDouble + first;

    VECTORIZE
    for (ptrdiff_t i = 0; i < n; i++) yDouble[i] = yDoubleScale * (ofX * x[i] + ofY * oldY[i] + ofResidual * correction[i]);
  } else {
    VECTORIZE
    for (ptrdiff_t i = 0; i < n; i++) y[i] = ofX * x[i] + ofY * oldY[i] + ofResidual * correction[i];
  }
}

static void SmoothFaces(int size, int32_t firstFace, int32_t faces, const SumFacHDGBlock block[], const SumFacUpdate *update, const void *product)
{
  const Real      ofResidual  = (Real)update->ofResidual;
  const int32_t   facesAtOnce = SUMFAC_TRACE_BLOCK / size;
  const ptrdiff_t endFace     = (ptrdiff_t)firstFace + faces;
  Real            difference[SUMFAC_TRACE_BLOCK], correction[SUMFAC_TRACE_BLOCK + LANES];

  for (ptrdiff_t face = firstFace; face < endFace; face += facesAtOnce) {
    const ptrdiff_t count    = endFace - face < facesAtOnce ? endFace - face : facesAtOnce;
    const ptrdiff_t first    = face * size;
    const ptrdiff_t n        = count * size;
    const Real     *b        = (const Real *)update->b + first;
    const Real     *residual = product ? difference : b;
    Real           *y        = (Real *)update->y + first;

    if (product) {
      VECTORIZE
      for (ptrdiff_t i = 0; i < n; i++) difference[i] = b[i] - ((const Real *)product)[first + i];
    }
    for (ptrdiff_t f = 0; f < count; f++) MultiplyBlock(size, &block[face + f], residual + f * size, correction + f * size);
    if (product) AddCorrection(update, first, n, correction);
    else {
      VECTORIZE
      for (ptrdiff_t i = 0; i < n; i++) y[i] = ofResidual * correction[i];
    }
  }
}

/* trace[face][i] += sum over c of matrix[c][i] corner[face][c]. The transpose sets `corner`. */
INLINE void ApplyHatFunctions(const int corners, int size, int32_t faces, const Real *restrict matrix, bool transpose, double corner[],
                              Real *restrict trace)
{
  const int inVectors = size / LANES * LANES; /* the points that fill whole vectors */

  for (int32_t f = 0; f < faces; f++) {
    UNROLL
    for (ptrdiff_t c = 0; c < corners; c++) {
      const Real *hat = matrix + c * size;

      if (transpose) {
        Lanes sum   = {0};
        Real  total = 0;

        for (int i = 0; i < inVectors; i += LANES) sum += *(const LooseLanes *)(hat + i) * *(const LooseLanes *)(trace + i);
        for (int i = inVectors; i < size; i++) total += hat[i] * trace[i];
        UNROLL
        for (int l = 0; l < LANES; l++) total += sum[l];
        corner[c] = total;
      } else {
        const Real value = (Real)corner[c];

        for (int i = 0; i < inVectors; i += LANES) *(LooseLanes *)(trace + i) += value * *(const LooseLanes *)(hat + i);
        for (int i = inVectors; i < size; i++) trace[i] += value * hat[i];
      }
    }
    corner += corners;
    trace += size;
  }
}

static void SpreadCorners(int size, int corners, int32_t faces, const void *matrix, bool transpose, double corner[], void *trace)
{
  if (corners == 2) ApplyHatFunctions(2, size, faces, matrix, transpose, corner, trace);
  else ApplyHatFunctions(4, size, faces, matrix, transpose, corner, trace);
}
