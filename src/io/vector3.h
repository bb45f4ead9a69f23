/* Arithmetic on the points and directions of a mesh that is being read. */
#pragma once

#include <math.h>

static inline double HexDotProduct(const double a[3], const double b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void HexCrossProduct(const double a[3], const double b[3], double product[3])
{
  product[0] = a[1] * b[2] - a[2] * b[1];
  product[1] = a[2] * b[0] - a[0] * b[2];
  product[2] = a[0] * b[1] - a[1] * b[0];
}

static inline void HexSubtract(const double a[3], const double b[3], double difference[3])
{
  for (int d = 0; d < 3; d++) difference[d] = a[d] - b[d];
}

static inline void HexNormalize(double a[3])
{
  const double length = sqrt(HexDotProduct(a, a));

  for (int d = 0; d < 3; d++) a[d] /= length;
}
