/* The inverse and the eigenvalues of small symmetric matrices. */
#include "basis/dense.h"
#include <math.h>

enum {
  MAX_JACOBI_SWEEPS = 50 /* the convergence is quadratic, so a few suffice */
};

/* An entry this small, relative to its two diagonal entries, is below their rounding. */
static const double negligible = 1e-17;

/* to -= factor from. The loop goes in pairs, which the compiler packs into vectors. */
static void SubtractRow(ptrdiff_t n, double factor, const double *restrict from, double *restrict to)
{
  for (ptrdiff_t j = 0; j + 1 < n; j += 2) {
    to[j] -= factor * from[j];
    to[j + 1] -= factor * from[j + 1];
  }
  if (n % 2) to[n - 1] -= factor * from[n - 1];
}

/* Gauss-Jordan elimination without pivoting. */
bool SumFacInvertDefinite(int n, double matrix[])
{
  for (ptrdiff_t p = 0; p < n; p++) {
    double      *row   = matrix + p * n;
    const double pivot = row[p];

    if (!(pivot > 0)) return false; /* also for NaN */
    row[p] = 1;
    for (int j = 0; j < n; j++) row[j] /= pivot;
    for (ptrdiff_t i = 0; i < n; i++) {
      const double factor = matrix[i * n + p];

      if (i == p) continue;
      matrix[i * n + p] = 0;
      SubtractRow(n, factor, row, matrix + i * n);
    }
  }
  return true;
}

/* A plane rotation of two rows or two columns. */
static void RotatePair(double cosine, double sine, ptrdiff_t count, ptrdiff_t stride, double a[], double b[])
{
  for (ptrdiff_t i = 0; i < count * stride; i += stride) {
    const double oldA = a[i];

    a[i] = cosine * oldA - sine * b[i];
    b[i] = sine * oldA + cosine * b[i];
  }
}

/* The cyclic Jacobi method: each rotation zeroes entry (p, q). */
void SumFacDiagonalize(int n, double matrix[], int length, double vectors[])
{
  for (int sweep = 0; sweep < MAX_JACOBI_SWEEPS; sweep++) {
    bool rotated = false;

    for (ptrdiff_t p = 0; p < n; p++)
      for (ptrdiff_t q = p + 1; q < n; q++) {
        double ratio, tangent, cosine, sine;

        if (fabs(matrix[p * n + q]) <= negligible * sqrt(fabs(matrix[p * n + p] * matrix[q * n + q]))) continue;
        ratio   = (matrix[q * n + q] - matrix[p * n + p]) / (2 * matrix[p * n + q]);
        tangent = copysign(1, ratio) / (fabs(ratio) + hypot(1, ratio));
        cosine  = 1 / hypot(1, tangent);
        sine    = tangent * cosine;
        RotatePair(cosine, sine, n, n, matrix + p, matrix + q);
        RotatePair(cosine, sine, n, 1, matrix + p * n, matrix + q * n);
        RotatePair(cosine, sine, length, 1, vectors + p * length, vectors + q * length);
        matrix[p * n + q] = 0;
        matrix[q * n + p] = 0;
        rotated           = true;
      }
    if (!rotated) break;
  }
}
