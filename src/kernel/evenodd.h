/*
  Products with 1D matrices that are symmetric or skew about their centre, at half the multiplications.

  Such a matrix maps the even and the odd part of a line separately. A folded line holds the even part and then the odd part:

      line      u0        u1        u2    u3        u4
      folded    u0 + u4   u1 + u3   u2    u1 - u3   u0 - u4

  A folded matrix has the upper (n + 1) / 2 rows of the matrix, each folded like a line and halved.
*/
#pragma once

#include "kernel/simd.h"

typedef enum {
  SYMMETRIC, /* A[n - 1 - i][n - 1 - j] = A[i][j], as in an interpolation */
  SKEW       /* A[n - 1 - i][n - 1 - j] = -A[i][j], as in a derivative */
} CentralSymmetry;

/* Which entries of a folded matrix a product reads. */
typedef enum {
  ALL_ENTRIES,
  UPPER_TRIANGLE /* for a matrix that equals its transpose: fewer numbers to keep in registers */
} EntriesRead;

/* The entries in the even part of a folded line. */
INLINE int CountEven(int n)
{
  return (n + 1) / 2;
}

static inline void FoldMatrix(int n, const double matrix[], bool transpose, void *storage)
{
  const int rowStep    = transpose ? 1 : n;
  const int columnStep = transpose ? n : 1;
  Real     *folded     = storage;

  for (int i = 0; i < CountEven(n); i++)
    for (int j = 0; j < CountEven(n); j++) {
      const double low  = matrix[i * rowStep + j * columnStep];
      const double high = matrix[i * rowStep + (n - 1 - j) * columnStep];

      /* The middle column is its own mirror, and keeps the sum. */
      folded[i * n + n - 1 - j] = (Real)((low - high) / 2);
      folded[i * n + j]         = (Real)((low + high) / 2);
    }
}

INLINE void LoadFolded(const int n, const Lanes *line, ptrdiff_t stride, Lanes folded[])
{
  UNROLL
  for (int j = 0; j < n / 2; j++) {
    const Lanes low  = line[j * stride];
    const Lanes high = line[(n - 1 - j) * stride];

    folded[j]         = low + high;
    folded[n - 1 - j] = low - high;
  }
  if (n % 2) folded[n / 2] = line[n / 2 * stride];
}

INLINE Real GetFoldedEntry(const int n, const EntriesRead read, const Real matrix[], int i, int j)
{
  const bool evenColumn   = j < CountEven(n);
  const int  columnInPart = evenColumn ? j : n - 1 - j;
  const bool middleRow    = 2 * i == n - 1;

  if (read == ALL_ENTRIES || i <= columnInPart || middleRow) return matrix[i * n + j];
  return matrix[columnInPart * n + (evenColumn ? i : n - 1 - i)];
}

/* out[i] = sum over j of matrix[i][j] in[j], all folded. A skew matrix turns even into odd, so its halves are swapped until UnfoldLine(). */
INLINE void MultiplyFolded(const int n, const CentralSymmetry symmetry, const EntriesRead read, const OutputMode mode, const Real matrix[],
                           const Lanes in[], Lanes out[])
{
  UNROLL
  for (int i = 0; i < n; i++) {
    const bool middle   = 2 * i == n - 1;
    const bool fromEven = middle ? symmetry == SYMMETRIC : i < n / 2;
    const int  row      = i < n / 2 ? i : n - 1 - i;
    const int  first    = fromEven ? 0 : CountEven(n);
    const int  end      = fromEven ? CountEven(n) : n;
    Lanes      sum      = GetFoldedEntry(n, read, matrix, row, first) * in[first];

    if (mode == ADD) sum += out[i];
    UNROLL
    for (int j = first + 1; j < end; j++) sum += GetFoldedEntry(n, read, matrix, row, j) * in[j];
    out[i] = sum;
  }
}

/* Turns the result of MultiplyFolded() into a plain line, in place. */
INLINE void UnfoldLine(const int n, const CentralSymmetry symmetry, Lanes line[])
{
  UNROLL
  for (int i = 0; i < n / 2; i++) {
    const Lanes ofEven = line[i];
    const Lanes ofOdd  = line[n - 1 - i];

    line[i]         = ofEven + ofOdd;
    line[n - 1 - i] = symmetry == SYMMETRIC ? ofEven - ofOdd : ofOdd - ofEven;
  }
}

/* out[i] = sum over j of A[i][j] in[j] on plain lines, where `matrix` is A folded. The two lines may be the same. */
INLINE void MultiplyLine(const int n, const CentralSymmetry symmetry, const OutputMode mode, const Real matrix[], const Lanes *in, ptrdiff_t inStride,
                         Lanes *out, ptrdiff_t outStride)
{
  Lanes folded[SUMFAC_MAX_NODES], product[SUMFAC_MAX_NODES];

  LoadFolded(n, in, inStride, folded);
  MultiplyFolded(n, symmetry, ALL_ENTRIES, OVERWRITE, matrix, folded, product);
  UnfoldLine(n, symmetry, product);
  UNROLL
  for (int i = 0; i < n; i++) {
    if (mode == ADD) out[i * outStride] += product[i];
    else out[i * outStride] = product[i];
  }
}
