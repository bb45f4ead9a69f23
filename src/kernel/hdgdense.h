/* Dense algebra with one matrix per lane. */
#pragma once

#include "kernel/simd.h"

enum {
  ROWS_AT_ONCE   = 4,
  PREFETCH_BYTES = 3072
};

INLINE ptrdiff_t RowStart(ptrdiff_t i)
{
  return i * (i + 1) / 2;
}

/* The row streams from memory. */
INLINE Lanes RowTimes(ptrdiff_t length, const Lanes row[], const Lanes x[])
{
  Lanes     sum[4] = {{0}};
  ptrdiff_t j      = 0;

  for (; j + 4 <= length; j += 4) {
    UNROLL
    for (size_t byte = 0; byte < sizeof(sum); byte += SUMFAC_ALIGNMENT) __builtin_prefetch((const char *)(row + j) + PREFETCH_BYTES + byte);
    UNROLL
    for (int s = 0; s < 4; s++) sum[s] += row[j + s] * x[j + s];
  }
  for (; j < length; j++) sum[0] += row[j] * x[j];
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Some rows share one pass over the finished ones. Until it is finished itself, a row holds L D. */
static void Factor(int n, void *storage)
{
  Lanes *matrix = storage;

  for (ptrdiff_t first = 0; first < n; first += ROWS_AT_ONCE) {
    const ptrdiff_t shared = first + ROWS_AT_ONCE <= n ? first : 0;

    for (ptrdiff_t j = 0; j < shared; j++) {
      const Lanes *done              = matrix + RowStart(j);
      Lanes        sum[ROWS_AT_ONCE] = {{0}};

      for (ptrdiff_t k = 0; k < j; k++) {
        UNROLL
        for (int r = 0; r < ROWS_AT_ONCE; r++) sum[r] += done[k] * matrix[RowStart(first + r) + k];
      }
      UNROLL
      for (int r = 0; r < ROWS_AT_ONCE; r++) matrix[RowStart(first + r) + j] -= sum[r];
    }
    for (ptrdiff_t i = first; i < first + ROWS_AT_ONCE && i < n; i++) {
      Lanes *row = matrix + RowStart(i), pivot = row[i];

      for (ptrdiff_t j = shared; j < i; j++) row[j] -= RowTimes(j, matrix + RowStart(j), row);
      for (ptrdiff_t j = 0; j < i; j++) {
        const Lanes entry = row[j] * matrix[RowStart(j) + j];

        pivot -= entry * row[j];
        row[j] = entry;
      }
      row[i] = 1 / pivot;
    }
  }
}

static void Solve(int n, const void *storage, void *vector)
{
  const Lanes *restrict factors = storage;
  Lanes *restrict x             = vector;

  for (ptrdiff_t i = 0; i < n; i++) x[i] -= RowTimes(i, factors + RowStart(i), x);
  for (ptrdiff_t i = 0; i < n; i++) x[i] *= factors[RowStart(i) + i];
  for (ptrdiff_t end = n; end > 0; end -= ROWS_AT_ONCE) {
    const ptrdiff_t first = end > ROWS_AT_ONCE ? end - ROWS_AT_ONCE : 0;
    Lanes           known[ROWS_AT_ONCE];

    for (ptrdiff_t i = end - 1; i > first; i--)
      for (ptrdiff_t j = first; j < i; j++) x[j] -= factors[RowStart(i) + j] * x[i];
    if (!first) break;
    memcpy(known, x + first, sizeof(known));
    for (ptrdiff_t j = 0; j < first; j++) {
      Lanes rest = x[j];

      UNROLL
      for (int r = 0; r < ROWS_AT_ONCE; r++) rest -= factors[RowStart(first + r) + j] * known[r];
      x[j] = rest;
    }
  }
}

static void MultiplyDense(int rows, int columns, const void *storage, bool transpose, const void *from, void *to)
{
  const ptrdiff_t ins = transpose ? rows : columns, outs = transpose ? columns : rows, inStep = transpose ? columns : 1,
                  outStep = transpose ? 1 : columns;
  const Real  *matrix     = storage;
  const Lanes *in         = from;
  Lanes       *out        = to;

  memset(out, 0, sizeof(Lanes) * outs);
  for (ptrdiff_t j = 0; j < ins; j++) {
    const Lanes factor = in[j];

    for (ptrdiff_t i = 0; i < outs; i++) out[i] += matrix[i * outStep + j * inStep] * factor;
  }
}

static void ScaleLanes(int length, const void *factors, void *storage)
{
  const Lanes factor  = *(const LooseLanes *)factors;
  Lanes      *vectors = storage;

  for (int i = 0; i < length; i++) vectors[i] *= factor;
}

/* The length is even. */
static void Center(int length, bool transpose, void *storage)
{
  Lanes      *vectors = storage, sum[2] = {{0}};
  const Lanes first = vectors[0];

  vectors[0] = (Lanes){0};
  for (int i = 1; !transpose && i < length; i++) vectors[i] -= first;
  for (int i = 0; transpose && i < length; i += 2) {
    sum[0] -= vectors[i];
    sum[1] -= vectors[i + 1];
  }
  vectors[0] = sum[0] + sum[1];
}

static void Interleave(int length, void *const run[], bool back, void *storage)
{
  Lanes *vectors = storage, block[LANES];
  int    i       = 0;

  for (; i + LANES <= length; i += LANES) {
    UNROLL
    for (int l = 0; l < LANES; l++) block[l] = *(const LooseLanes *)(back ? (Real *)&vectors[i + l] : (Real *)run[l] + i);
    Transpose(block);
    UNROLL
    for (int l = 0; l < LANES; l++) {
      if (back) *(LooseLanes *)((Real *)run[l] + i) = block[l];
      else vectors[i + l] = block[l];
    }
  }
  for (; i < length; i++)
    for (int l = 0; l < LANES; l++) {
      if (back) ((Real *)run[l])[i] = ((Real *)&vectors[i])[l];
      else ((Real *)&vectors[i])[l] = ((Real *)run[l])[i];
    }
}
