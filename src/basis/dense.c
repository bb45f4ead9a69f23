#include "basis/dense.h"
#include <math.h>

/* In pairs, which the compiler packs. */
static void Subtract(ptrdiff_t n, double factor, const double *restrict from, double *restrict to)
{
  for (ptrdiff_t j = 0; j + 1 < n; j += 2) {
    to[j] -= factor * from[j];
    to[j + 1] -= factor * from[j + 1];
  }
  if (n % 2) to[n - 1] -= factor * from[n - 1];
}

bool SumFacInvertDefinite(int n, double matrix[])
{
  for (ptrdiff_t p = 0; p < n; p++) {
    double      *row   = matrix + p * n;
    const double pivot = row[p];

    if (!(pivot > 0)) return false;
    row[p] = 1;
    for (int j = 0; j < n; j++) row[j] /= pivot;
    for (ptrdiff_t i = 0; i < n; i++) {
      const double factor = matrix[i * n + p];

      if (i == p) continue;
      matrix[i * n + p] = 0;
      Subtract(n, factor, row, matrix + i * n);
    }
  }
  return true;
}

static void Rotate(double cosine, double sine, ptrdiff_t count, ptrdiff_t stride, double a[], double b[])
{
  for (ptrdiff_t i = 0; i < count * stride; i += stride) {
    const double first = a[i];

    a[i] = cosine * first - sine * b[i];
    b[i] = sine * first + cosine * b[i];
  }
}

/* Jacobi's method. */
void SumFacDiagonalize(int n, double matrix[], int length, double vectors[])
{
  for (int sweep = 0, rotated = 1; rotated && sweep < 50; sweep++) {
    rotated = 0;
    for (ptrdiff_t p = 0; p < n; p++)
      for (ptrdiff_t q = p + 1; q < n; q++) {
        double ratio, tangent, cosine;

        if (fabs(matrix[p * n + q]) <= 1e-17 * sqrt(fabs(matrix[p * n + p] * matrix[q * n + q]))) continue;
        ratio   = (matrix[q * n + q] - matrix[p * n + p]) / (2 * matrix[p * n + q]);
        tangent = copysign(1, ratio) / (fabs(ratio) + hypot(1, ratio));
        cosine  = 1 / hypot(1, tangent);
        Rotate(cosine, tangent * cosine, n, n, matrix + p, matrix + q);
        Rotate(cosine, tangent * cosine, n, 1, matrix + p * n, matrix + q * n);
        Rotate(cosine, tangent * cosine, length, 1, vectors + p * length, vectors + q * length);
        matrix[p * n + q] = matrix[q * n + p] = 0;
        rotated                               = 1;
      }
  }
}
