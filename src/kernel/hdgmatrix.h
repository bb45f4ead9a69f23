/* The matrix of a cell on its trace, with one cell per lane: its elimination from the factors, and its product once it is rounded. */
#pragma once

#include "kernel/hdg.h"
#include "kernel/hdgdense.h"

typedef uint32_t WordLanes __attribute__((vector_size(sizeof(uint32_t) * LANES)));
typedef int32_t  SignedLanes __attribute__((vector_size(sizeof(int32_t) * LANES)));

static void StoreColumn(int n, int column, const void *entries, void *coupling)
{
  const Lanes *from = entries;
  Lanes       *to   = (Lanes *)coupling + SumFacHDGPanelIndex(n, 0, column);

  for (ptrdiff_t i = 0; i < n; i++) to[i * SUMFAC_HDG_PANEL] = from[i];
}

/* panel = L^-1 panel. */
static void SolvePanel(int n, const Lanes *restrict factors, Lanes *restrict panel)
{
  for (ptrdiff_t i = 1; i < n; i++) {
    const Lanes *row = factors + RowStart(i);
    Lanes        sum[SUMFAC_HDG_PANEL];

    UNROLL
    for (int c = 0; c < SUMFAC_HDG_PANEL; c++) sum[c] = panel[i * SUMFAC_HDG_PANEL + c];
    for (ptrdiff_t k = 0; k < i; k++) {
      UNROLL
      for (int c = 0; c < SUMFAC_HDG_PANEL; c++) sum[c] -= row[k] * panel[k * SUMFAC_HDG_PANEL + c];
    }
    UNROLL
    for (int c = 0; c < SUMFAC_HDG_PANEL; c++) panel[i * SUMFAC_HDG_PANEL + c] = sum[c];
  }
}

/* sum = pair^T D^-1 panel, where `pair` points to two adjacent columns of a panel. */
INLINE void MultiplyPairByPanel(int n, const Lanes inversePivot[], const Lanes pair[], const Lanes panel[], Lanes sum[2][SUMFAC_HDG_PANEL])
{
  Lanes ofFirst[SUMFAC_HDG_PANEL]  = {{0}};
  Lanes ofSecond[SUMFAC_HDG_PANEL] = {{0}};

  for (ptrdiff_t k = 0; k < n; k++) {
    const Lanes first  = inversePivot[k] * pair[k * SUMFAC_HDG_PANEL];
    const Lanes second = inversePivot[k] * pair[k * SUMFAC_HDG_PANEL + 1];

    UNROLL
    for (int c = 0; c < SUMFAC_HDG_PANEL; c++) {
      ofFirst[c] += first * panel[k * SUMFAC_HDG_PANEL + c];
      ofSecond[c] += second * panel[k * SUMFAC_HDG_PANEL + c];
    }
  }
  UNROLL
  for (int c = 0; c < SUMFAC_HDG_PANEL; c++) {
    sum[0][c] = ofFirst[c];
    sum[1][c] = ofSecond[c];
  }
}

static void EliminateSolution(int n, int size, const void *triangle, void *coupling, void *entries, void *work)
{
  const Lanes *factors      = triangle;
  Lanes       *panels       = coupling;
  Lanes       *matrix       = entries;
  Lanes       *inversePivot = work;

  for (ptrdiff_t i = 0; i < n; i++) inversePivot[i] = factors[RowStart(i) + i];
  for (ptrdiff_t first = 0; first < size; first += SUMFAC_HDG_PANEL) {
    const ptrdiff_t end   = first + SUMFAC_HDG_PANEL < size ? first + SUMFAC_HDG_PANEL : size;
    Lanes          *panel = panels + first * n;

    SolvePanel(n, factors, panel);
    for (ptrdiff_t pair = 0; pair < end; pair += 2) {
      Lanes sum[2][SUMFAC_HDG_PANEL];

      MultiplyPairByPanel(n, inversePivot, panels + SumFacHDGPanelIndex(n, 0, pair), panel, sum);
      for (ptrdiff_t j = pair; j < pair + 2; j++)
        for (ptrdiff_t i = first > j ? first : j; i < end; i++) {
          matrix[j * size + i] -= sum[j - pair][i - first];
          matrix[i * size + j] = matrix[j * size + i];
        }
    }
  }
}

/* Adds the product with one strip to y, and that with its transpose. */
INLINE void AddStrip(ptrdiff_t first, const WordLanes *restrict word, const Lanes *restrict x, Lanes *restrict y)
{
  Lanes sum[SUMFAC_HDG_STRIP_ROWS] = {{0}};
  Lanes ofRow[SUMFAC_HDG_STRIP_ROWS];

  UNROLL
  for (int r = 0; r < SUMFAC_HDG_STRIP_ROWS; r++) ofRow[r] = x[first + r];
  for (ptrdiff_t j = 0; j < first + SUMFAC_HDG_STRIP_ROWS; j++) {
    const WordLanes *column     = word + j * SUMFAC_HDG_STRIP_WORDS;
    Lanes            transposed = y[j];

    __builtin_prefetch((const char *)column + SUMFAC_FACTOR_PREFETCH_BYTES);
    UNROLL
    for (int r = 0; r < SUMFAC_HDG_STRIP_ROWS; r++) {
      const WordLanes shifted = column[r / SUMFAC_HDG_ENTRIES_PER_WORD] << SumFacHDGEntryShift(r);
      const Lanes     entry   = __builtin_convertvector((SignedLanes)shifted, Lanes);

      sum[r] += entry * x[j];
      transposed += entry * ofRow[r];
    }
    y[j] = transposed;
  }
  UNROLL
  for (int r = 0; r < SUMFAC_HDG_STRIP_ROWS; r++) y[first + r] += sum[r];
}

/*
  Subtracts the mean that is weighted by the diagonal, or applies the transpose of that. Any other weights would move the rounding errors
  of large rows into small ones. The size is even.
*/
INLINE void SubtractMean(int size, const Lanes *restrict diagonal, const bool transpose, Lanes *restrict x)
{
  Lanes sum[2]   = {{0}};
  Lanes total[2] = {{0}};
  Lanes mean;

  for (int i = 0; i < size; i += 2) {
    UNROLL
    for (int s = 0; s < 2; s++) {
      sum[s] += transpose ? x[i + s] : diagonal[i + s] * x[i + s];
      total[s] += diagonal[i + s];
    }
  }
  mean = (sum[0] + sum[1]) / (total[0] + total[1]);
  for (int i = 0; i < size; i++) x[i] -= transpose ? diagonal[i] * mean : mean;
}

static void MultiplyRounded(int size, const void *matrix, bool singular, void *vector, void *work)
{
  const ptrdiff_t  padded   = SumFacHDGPaddedRows(size);
  const Lanes     *scale    = matrix;
  const Lanes     *diagonal = scale + size;
  const WordLanes *words    = (const WordLanes *)(diagonal + size);
  Lanes           *trace    = vector;
  Lanes           *x        = work;
  Lanes           *y        = x + padded;

  if (singular) SubtractMean(size, diagonal, false, trace);
  for (ptrdiff_t i = 0; i < size; i++) x[i] = scale[i] * trace[i];
  for (ptrdiff_t i = size; i < padded; i++) x[i] = (Lanes){0};
  memset(y, 0, sizeof(Lanes) * padded);
  for (ptrdiff_t first = 0; first < size; first += SUMFAC_HDG_STRIP_ROWS) AddStrip(first, words + SumFacHDGStripStart(first), x, y);
  for (ptrdiff_t i = 0; i < size; i++) trace[i] = diagonal[i] * trace[i] + scale[i] * y[i];
  if (singular) SubtractMean(size, diagonal, true, trace);
}
