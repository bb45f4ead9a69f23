/* Turns a run of a finished product A x into the result, a residual or a smoothing step. SumFacUpdate in kernel/batch.h has the formulas. */
#pragma once

#include "kernel/simd.h"

INLINE void SmoothRun(const bool readY, const bool toDouble, const SumFacUpdate *update, int32_t first, int32_t firstOfDiagonal, int32_t n,
                      const Real *product)
{
  const Real  *x               = (const Real *)update->x + first;
  const Real  *b               = (const Real *)update->b + first;
  const Real  *inverseDiagonal = (const Real *)update->inverseDiagonal + firstOfDiagonal;
  const Real   ofX             = (Real)update->ofX;
  const Real   ofY             = (Real)update->ofY;
  const Real   ofResidual      = (Real)update->ofResidual;
  const double yDoubleScale    = update->yDoubleScale;
  Real        *y               = (Real *)update->y + first;
  double      *yDouble         = toDouble ? update->yDouble + first : NULL;

  VECTORIZE
  for (int32_t i = 0; i < n; i++) {
    const Real ofIterates = readY ? ofX * x[i] + ofY * y[i] : ofX * x[i];
    const Real next       = ofIterates + ofResidual * inverseDiagonal[i] * (b[i] - product[i]);

    if (toDouble) yDouble[i] = yDoubleScale * next;
    else y[i] = next;
  }
}

/* `product` holds A x for the n nodes from `first`, and may be overwritten. Their inverse diagonal starts at firstOfDiagonal. */
static void UpdateRun(const SumFacUpdate *update, int32_t first, int32_t firstOfDiagonal, int32_t n, Real *product)
{
  Real *y = (Real *)update->y + first;

  if (update->shift) {
    const Real *x     = (const Real *)update->x + first;
    const Real *shift = (const Real *)update->shift + first;

    VECTORIZE
    for (int32_t i = 0; i < n; i++) product[i] += shift[i] * x[i];
  }
  if (update->kind == SUMFAC_UPDATE_STORE) {
    if (y != product) memcpy(y, product, sizeof(Real) * n);
  } else if (update->kind == SUMFAC_UPDATE_RESIDUAL) {
    const Real *b = (const Real *)update->b + first;

    VECTORIZE
    for (int32_t i = 0; i < n; i++) y[i] = b[i] - product[i];
  } else {
    const bool readY = update->ofY != 0;

    /* Each case gets a loop of its own, without branches. */
    if (update->yDouble && readY) SmoothRun(true, true, update, first, firstOfDiagonal, n, product);
    else if (update->yDouble) SmoothRun(false, true, update, first, firstOfDiagonal, n, product);
    else if (readY) SmoothRun(true, false, update, first, firstOfDiagonal, n, product);
    else SmoothRun(false, false, update, first, firstOfDiagonal, n, product);
  }
}
