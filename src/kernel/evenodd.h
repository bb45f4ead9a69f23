/*
  Products with 1D matrices that are symmetric (sign 1) or skew (sign -1) about their centre, at half the multiplications.
  A folded line keeps the sum of entries j and n - 1 - j at j, and their difference at n - 1 - j. A folded matrix has the upper half
  of the rows, and acts on the two halves of a folded line separately.
*/
#pragma once

#include "kernel/simd.h"

static inline void FoldMatrix(int n, const double matrix[], bool transpose, void *storage)
{
  const int rowStep = transpose ? 1 : n, columnStep = transpose ? n : 1;
  Real     *folded = storage;

  for (int i = 0; i < (n + 1) / 2; i++)
    for (int j = 0; j < (n + 1) / 2; j++) {
      const double near = matrix[i * rowStep + j * columnStep], far = matrix[i * rowStep + (n - 1 - j) * columnStep];

      folded[i * n + n - 1 - j] = (Real)((near - far) / 2);
      folded[i * n + j]         = (Real)((near + far) / 2);
    }
}

INLINE void LoadFolded(const int n, const Lanes *line, ptrdiff_t stride, Lanes folded[])
{
  UNROLL
  for (int j = 0; j < n / 2; j++) {
    const Lanes near = line[j * stride], far = line[(n - 1 - j) * stride];

    folded[j]         = near + far;
    folded[n - 1 - j] = near - far;
  }
  if (n % 2) folded[n / 2] = line[n / 2 * stride];
}

/* A symmetric matrix is read from one triangle, which leaves fewer numbers to keep in registers. */
INLINE Real Entry(const int n, const bool symmetric, const Real matrix[], int i, int j)
{
  const int mirror = j < (n + 1) / 2 ? j : n - 1 - j;

  if (!symmetric || i <= mirror || 2 * i == n - 1) return matrix[i * n + j];
  return matrix[mirror * n + (j == mirror ? i : n - 1 - i)];
}

/* out = matrix in, or out += matrix in, all folded; the halves of a skew product are swapped until Unfold(). */
INLINE void MultiplyFolded(const int n, const int sign, const bool symmetric, const bool add, const Real matrix[], const Lanes in[], Lanes out[])
{
  UNROLL
  for (int i = 0; i < n; i++) {
    const bool even = 2 * i == n - 1 ? sign > 0 : i < n / 2;
    const int  row = i < n / 2 ? i : n - 1 - i, first = even ? 0 : (n + 1) / 2, end = even ? (n + 1) / 2 : n;
    Lanes      sum = Entry(n, symmetric, matrix, row, first) * in[first];

    if (add) sum += out[i];
    UNROLL
    for (int j = first + 1; j < end; j++) sum += Entry(n, symmetric, matrix, row, j) * in[j];
    out[i] = sum;
  }
}

INLINE void Unfold(const int n, const int sign, Lanes line[])
{
  UNROLL
  for (int i = 0; i < n / 2; i++) {
    const Lanes even = line[i], odd = line[n - 1 - i];

    line[i]         = even + odd;
    line[n - 1 - i] = sign > 0 ? even - odd : odd - even;
  }
}

/* out = matrix in, or out += matrix in, on one line; in and out may be the same. */
INLINE void MultiplyLine(const int n, const int sign, const bool add, const Real matrix[], const Lanes *in, ptrdiff_t inStride, Lanes *out,
                         ptrdiff_t outStride)
{
  Lanes folded[SUMFAC_MAX_NODES], product[SUMFAC_MAX_NODES];

  LoadFolded(n, in, inStride, folded);
  MultiplyFolded(n, sign, false, false, matrix, folded, product);
  Unfold(n, sign, product);
  UNROLL
  for (int i = 0; i < n; i++) out[i * outStride] = add ? out[i * outStride] + product[i] : product[i];
}
