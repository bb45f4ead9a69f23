/* Dense linear algebra for HDG's local problems, with one problem per lane. A triangle is packed by rows. */
#pragma once

#include "kernel/prefetch.h"

enum {
  ROWS_AT_ONCE = 4, /* rows that share one pass over a vector */
  PARTIAL_SUMS = 4  /* of a dot product, so that their additions overlap */
};

INLINE ptrdiff_t RowStart(ptrdiff_t i)
{
  return i * (i + 1) / 2;
}

/* The row streams from memory, and the next rows follow it there. */
INLINE Lanes DotRow(ptrdiff_t length, const Lanes row[], const Lanes x[])
{
  Lanes     sum[PARTIAL_SUMS] = {{0}};
  ptrdiff_t j                 = 0;

  for (; j + PARTIAL_SUMS <= length; j += PARTIAL_SUMS) {
    UNROLL
    for (size_t byte = 0; byte < sizeof(sum); byte += CACHE_LINE) __builtin_prefetch((const char *)(row + j) + SUMFAC_FACTOR_PREFETCH_BYTES + byte);
    UNROLL
    for (int s = 0; s < PARTIAL_SUMS; s++) sum[s] += row[j + s] * x[j + s];
  }
  for (; j < length; j++) sum[0] += row[j] * x[j];
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Row by row. A row holds L D until it is finished, and then L. */
static void FactorLDLT(int n, void *triangle)
{
  Lanes *matrix = triangle;

  for (ptrdiff_t first = 0; first < n; first += ROWS_AT_ONCE) {
    /* A full group of rows does the columns before `first` in one pass over the finished rows. */
    const ptrdiff_t jointColumns = first + ROWS_AT_ONCE <= n ? first : 0;

    for (ptrdiff_t j = 0; j < jointColumns; j++) {
      const Lanes *finished          = matrix + RowStart(j);
      Lanes        sum[ROWS_AT_ONCE] = {{0}};

      for (ptrdiff_t k = 0; k < j; k++) {
        UNROLL
        for (int r = 0; r < ROWS_AT_ONCE; r++) sum[r] += finished[k] * matrix[RowStart(first + r) + k];
      }
      UNROLL
      for (int r = 0; r < ROWS_AT_ONCE; r++) matrix[RowStart(first + r) + j] -= sum[r];
    }
    for (ptrdiff_t i = first; i < first + ROWS_AT_ONCE && i < n; i++) {
      Lanes *row   = matrix + RowStart(i);
      Lanes  pivot = row[i];

      for (ptrdiff_t j = jointColumns; j < i; j++) row[j] -= DotRow(j, matrix + RowStart(j), row);
      for (ptrdiff_t j = 0; j < i; j++) {
        const Lanes entry = row[j] * matrix[RowStart(j) + j];

        pivot -= entry * row[j];
        row[j] = entry;
      }
      row[i] = 1 / pivot;
    }
  }
}

static void SolveLDLT(int n, const void *triangle, void *vector)
{
  const Lanes *restrict factors = triangle;
  Lanes *restrict x             = vector;

  for (ptrdiff_t i = 0; i < n; i++) x[i] -= DotRow(i, factors + RowStart(i), x);
  for (ptrdiff_t i = 0; i < n; i++) x[i] *= factors[RowStart(i) + i];

  /* L^T, from the last group of rows to the first: solve within the group, then eliminate it from the unknowns before it. */
  for (ptrdiff_t end = n; end > 0; end -= ROWS_AT_ONCE) {
    const ptrdiff_t first = end > ROWS_AT_ONCE ? end - ROWS_AT_ONCE : 0;
    Lanes           known[ROWS_AT_ONCE];

    for (ptrdiff_t i = end - 1; i > first; i--)
      for (ptrdiff_t j = first; j < i; j++) x[j] -= factors[RowStart(i) + j] * x[i];
    if (first == 0) break;
    memcpy(known, x + first, sizeof(known));
    for (ptrdiff_t j = 0; j < first; j++) {
      Lanes unknown = x[j];

      UNROLL
      for (int r = 0; r < ROWS_AT_ONCE; r++) unknown -= factors[RowStart(first + r) + j] * known[r];
      x[j] = unknown;
    }
  }
}

/* out[i] = sum over j of matrix[i][j] in[j], or the transpose. */
static void MultiplyDense(int rows, int columns, const void *entries, bool transpose, const void *from, void *to)
{
  const ptrdiff_t inLength  = transpose ? rows : columns;
  const ptrdiff_t outLength = transpose ? columns : rows;
  const ptrdiff_t inStep    = transpose ? columns : 1;
  const ptrdiff_t outStep   = transpose ? 1 : columns;
  const Real     *matrix    = entries;
  const Lanes    *in        = from;
  Lanes          *out       = to;

  memset(out, 0, sizeof(Lanes) * outLength);
  for (ptrdiff_t j = 0; j < inLength; j++) {
    const Lanes factor = in[j];

    for (ptrdiff_t i = 0; i < outLength; i++) out[i] += matrix[i * outStep + j * inStep] * factor;
  }
}

static void ScaleLanes(int length, const void *factors, void *vectors)
{
  const Lanes factor = *(const LooseLanes *)factors;
  Lanes      *x      = vectors;

  for (int i = 0; i < length; i++) x[i] *= factor;
}

/* x[i] -= x[0] for every i. The transpose sets x[0] to minus the sum of the others. The length is even. */
static void SubtractFirst(int length, bool transpose, void *vectors)
{
  Lanes      *x     = vectors;
  const Lanes first = x[0];

  x[0] = (Lanes){0};
  if (transpose) {
    Lanes sum[2] = {{0}};

    for (int i = 0; i < length; i += 2) {
      sum[0] -= x[i];
      sum[1] -= x[i + 1];
    }
    x[0] = sum[0] + sum[1];
  } else {
    for (int i = 1; i < length; i++) x[i] -= first;
  }
}

/* Lane l of vector i is number i of run l. Unlike kernel/runs.h, it does not prefetch: these runs are short. */
static void InterleaveRuns(int length, void *const run[], bool back, void *vectors)
{
  Lanes *x = vectors;
  int    i = 0;

  for (; i + LANES <= length; i += LANES) {
    Lanes block[LANES];

    UNROLL
    for (int l = 0; l < LANES; l++) {
      const Real *source = back ? (Real *)&x[i + l] : (Real *)run[l] + i;

      block[l] = *(const LooseLanes *)source;
    }
    TransposeBlock(block);
    UNROLL
    for (int l = 0; l < LANES; l++) {
      if (back) *(LooseLanes *)((Real *)run[l] + i) = block[l];
      else x[i + l] = block[l];
    }
  }
  for (; i < length; i++)
    for (int l = 0; l < LANES; l++) {
      Real *inRun    = (Real *)run[l] + i;
      Real *inVector = (Real *)&x[i] + l;

      if (back) *inRun = *inVector;
      else *inVector = *inRun;
    }
}
