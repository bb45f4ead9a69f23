/* Makes the stored coefficients of one operator from those of another, a batch at a time: in another precision, or at fewer points. */
#pragma once

#include "kernel/simd.h"

/* A SIMD vector of doubles, and as many numbers of this variant's precision. */
typedef double DoubleLanes __attribute__((vector_size(SUMFAC_VECTOR_BYTES)));
typedef Real   RoundedLanes __attribute__((vector_size(SUMFAC_VECTOR_BYTES / 8 * SUMFAC_REAL_BYTES), may_alias, aligned(SUMFAC_REAL_BYTES)));

/* One vector of the input, whatever its lanes and its precision. */
static void CopySomeLanes(const SumFacLaneCopy *copy, double scale, const void *in, Real out[])
{
  for (int l = 0; l < copy->count; l++) {
    const double value = copy->inRealSize == sizeof(float) ? ((const float *)in)[l] : ((const double *)in)[l];

    out[l] = (Real)(scale * value);
  }
}

static void CopyLanes(const SumFacLaneCopy *copy)
{
  const bool   whole     = copy->count * copy->inRealSize == SUMFAC_VECTOR_BYTES;
  const bool   ofDoubles = copy->inRealSize == sizeof(double);
  const int    numbers   = copy->numbers;
  const Lanes *in        = copy->in;
  Real        *out       = (Real *)copy->out + copy->firstLane;

  for (size_t row = 0; row < copy->rows; row++)
    for (int number = 0; number < numbers; number++) {
      const double scale = copy->scale[number];

      if (whole && ofDoubles) *(RoundedLanes *)out = __builtin_convertvector(scale * *(const DoubleLanes *)in, RoundedLanes);
      else if (whole && scale == 1) *(Lanes *)out = *in;
      else CopySomeLanes(copy, scale, in, out);
      in++;
      out += LANES;
    }
}

/* out[o][r][i] = sum over j of share[r][j] in[o][j][i]. Most shares are zero. */
static void AverageLines(const SumFacFactor *share, ptrdiff_t outer, ptrdiff_t inner, const Lanes *restrict in, Lanes *restrict out)
{
  memset(out, 0, sizeof(Lanes) * outer * share->rows * inner);
  for (ptrdiff_t o = 0; o < outer; o++)
    for (ptrdiff_t r = 0; r < share->rows; r++)
      for (ptrdiff_t j = 0; j < share->columns; j++) {
        const Real   weight = (Real)share->entry[r * share->columns + j];
        const Lanes *from   = in + (o * share->columns + j) * inner;
        Lanes       *to     = out + (o * share->rows + r) * inner;

        if (weight == 0) continue;
        for (ptrdiff_t i = 0; i < inner; i++) to[i] += weight * from[i];
      }
}

/* Applies `share` in each direction to the numbers of a cell, which are [point][number]. `work` holds two cells with the more points. */
static void AverageCell(int dim, const SumFacFactor *share, int numbers, const void *fine, void *coarse, void *work)
{
  const ptrdiff_t cellSize = (ptrdiff_t)numbers * SumFacPower(share->rows > share->columns ? share->rows : share->columns, dim);
  const Lanes    *in       = fine;

  for (int d = dim - 1; d >= 0; d--) {
    Lanes *out = d == 0 ? (Lanes *)coarse : (Lanes *)work + (d - 1) * cellSize;

    AverageLines(share, SumFacPower(share->rows, dim - 1 - d), (ptrdiff_t)numbers * SumFacPower(share->columns, d), in, out);
    in = out;
  }
}
