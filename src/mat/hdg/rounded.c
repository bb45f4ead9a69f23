/*
  Rounds the matrices of varying cells to 16 bits an entry, for a preconditioner. kernel/hdg.h has their layout.

  A product on such cells waits for memory, and a smoother needs only a few digits. The error of entry (i, j) is small beside
  sqrt(K_ii K_jj), however much kappa varies inside the cell, and the product keeps the constants exact.
*/
#include "mat/hdg/hdgimpl.h"

size_t SumFacHDGRoundedBytes(const SumFacHDG *hdg)
{
  const int    size  = SumFacHDGTraceSize(hdg);
  const size_t words = SumFacHDGStripStart(SumFacHDGPaddedRows(size));

  return 2 * hdg->vectorBytes * size + sizeof(uint32_t) * hdg->kernels->lanes * words;
}

/* The low half adds to the value of the high one, which is rounded second to make up for that. */
static inline uint32_t PackWord(const double entry[SUMFAC_HDG_ENTRIES_PER_WORD])
{
  const double   unit   = 0x1p16;
  const double   offset = 0x1p16 + 0.5; /* makes a number positive, so that the cast rounds to nearest; it falls out of the 16 bits */
  const uint32_t low    = (uint32_t)(int32_t)(entry[1] / unit + offset) & UINT16_MAX;
  const uint32_t high   = (uint32_t)(int32_t)((entry[0] - low) / unit + offset);

  return (high << 16) | low;
}

/* Sets weight[i] so that weight[i] K_ij weight[j] fills the range of a word off the diagonal. The entries of K lie `stride` apart. */
static void FindWeights(ptrdiff_t size, const double matrix[], ptrdiff_t stride, double weight[])
{
  const double range   = 0x1p31 * (1 - 0x1p-6); /* with room for rounding up */
  double       largest = 0;

  for (ptrdiff_t i = 0; i < size; i++) {
    const double *row      = matrix + i * size * stride;
    const double  diagonal = fabs(row[i * stride]);

    weight[i] = diagonal > 0 ? 1 / sqrt(diagonal) : 1;
    for (ptrdiff_t j = 0; j < i; j++) largest = PetscMax(largest, fabs(row[j * stride]) * weight[i] * weight[j]);
  }
  if (largest == 0) return;
  for (ptrdiff_t i = 0; i < size; i++) weight[i] *= sqrt(range / largest);
}

void SumFacHDGRoundCell(const SumFacHDG *hdg, const double matrix[], ptrdiff_t stride, SumFacHDGRoundedCell target)
{
  const SumFacKernels *kernels  = hdg->kernels;
  const ptrdiff_t      size     = SumFacHDGTraceSize(hdg);
  const ptrdiff_t      lanes    = kernels->lanes;
  void                *scale    = SumFacAdvance(target.matrices, kernels->realSize * target.lane);
  void                *diagonal = SumFacAdvance(scale, hdg->vectorBytes * size);
  uint32_t            *words    = SumFacAdvance(target.matrices, 2 * hdg->vectorBytes * size);
  double               weight[6 * SUMFAC_MAX_FACE], values[6 * SUMFAC_MAX_FACE] = {0};

  FindWeights(size, matrix, stride, weight);
  for (ptrdiff_t i = 0; i < size; i++) values[i] = 1 / weight[i];
  kernels->fromDouble(size, 1, values, lanes, scale);
  for (ptrdiff_t i = 0; i < size; i++) values[i] = matrix[(i * size + i) * stride];
  kernels->fromDouble(size, 1, values, lanes, diagonal);

  for (ptrdiff_t row = 0; row < size; row += SUMFAC_HDG_ENTRIES_PER_WORD) {
    const ptrdiff_t inStrip = row % SUMFAC_HDG_STRIP_ROWS;
    const ptrdiff_t first   = SumFacHDGStripStart(row - inStrip) + inStrip / SUMFAC_HDG_ENTRIES_PER_WORD;

    for (ptrdiff_t j = 0; j < row + SUMFAC_HDG_ENTRIES_PER_WORD; j++) {
      double entry[SUMFAC_HDG_ENTRIES_PER_WORD];

      for (ptrdiff_t r = 0; r < SUMFAC_HDG_ENTRIES_PER_WORD; r++) {
        const ptrdiff_t i = row + r;

        entry[r] = j < i && i < size ? weight[i] * matrix[(i * size + j) * stride] * weight[j] : 0;
      }
      words[(first + j * SUMFAC_HDG_STRIP_WORDS) * lanes + target.lane] = PackWord(entry);
    }
  }
}
