/* What becomes of a product; see SumFacUpdate. */
#pragma once

#include "kernel/simd.h"

INLINE void SmoothRange(const bool readY, const bool widen, const SumFacUpdate *update, int32_t first, int32_t twin, int32_t n, const Real *product)
{
  const Real *x = (const Real *)update->x + first, *b = (const Real *)update->b + first, *inverse = (const Real *)update->inverseDiagonal + twin;
  const Real  ofX = (Real)update->ofX, ofY = (Real)update->ofY, ofResidual = (Real)update->ofResidual;
  Real       *y    = (Real *)update->y + first;
  double     *wide = widen ? update->yDouble + first : NULL, wideScale = update->yDoubleScale;

  VECTORIZE
  for (int32_t i = 0; i < n; i++) {
    const Real next = (readY ? ofX * x[i] + ofY * y[i] : ofX * x[i]) + ofResidual * inverse[i] * (b[i] - product[i]);

    if (widen) wide[i] = wideScale * next;
    else y[i] = next;
  }
}

/* `product` holds A x for the n nodes from `first`, and may be overwritten. Their inverse diagonal is read from `twin` on. */
static void UpdateRun(const SumFacUpdate *update, int32_t first, int32_t twin, int32_t n, Real *product)
{
  Real *y = (Real *)update->y + first;

  if (update->shift) {
    const Real *x = (const Real *)update->x + first, *shift = (const Real *)update->shift + first;

    VECTORIZE
    for (int32_t i = 0; i < n; i++) product[i] += shift[i] * x[i];
  }
  if (update->kind == SUMFAC_UPDATE_STORE) {
    if (y != product) memcpy(y, product, sizeof(Real) * n);
  } else if (update->kind == SUMFAC_UPDATE_RESIDUAL) {
    const Real *b = (const Real *)update->b + first;

    VECTORIZE
    for (int32_t i = 0; i < n; i++) y[i] = b[i] - product[i];
  } else if (update->yDouble) {
    if (update->ofY != 0) SmoothRange(true, true, update, first, twin, n, product);
    else SmoothRange(false, true, update, first, twin, n, product);
  } else if (update->ofY != 0) SmoothRange(true, false, update, first, twin, n, product);
  else SmoothRange(false, false, update, first, twin, n, product);
}
