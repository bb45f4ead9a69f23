/* The polynomials P_k of a total degree, in the orthonormal basis of Legendre's polynomials on [0, 1]^d. */
#include "basis/basis.h"
#include <math.h>

/* By the three-term recurrence, scaled to norm 1 on [0, 1]. */
static double EvaluateLegendre(int degree, double x)
{
  double previous = 0, value = 1;

  for (int i = 0; i < degree; i++) {
    const double next = ((2 * i + 1) * (2 * x - 1) * value - i * previous) / (i + 1);

    previous = value;
    value    = next;
  }
  return sqrt(2 * degree + 1) * value;
}

/* The binomial coefficient of degree + dim over dim. */
int SumFacCountModes(int dim, int degree)
{
  int modes = 1;

  for (int d = 1; d <= dim; d++) modes = modes * (degree + d) / d;
  return modes;
}

/* The modes are the products of 1D polynomials whose degrees sum to at most `degree`, in lexicographic order. */
void SumFacTabulateModes(int dim, int degree, const SumFacRule *points, double value[])
{
  for (int q = 0; q < SumFacPower(points->n, dim); q++)
    for (int product = 0; product < SumFacPower(degree + 1, dim); product++) {
      int degreeIn[3], point[3];

      SumFacDigits(dim, degree + 1, product, degreeIn);
      if (degreeIn[0] + degreeIn[1] + degreeIn[2] > degree) continue;
      SumFacDigits(dim, points->n, q, point);
      *value = 1;
      for (int d = 0; d < dim; d++) *value *= EvaluateLegendre(degreeIn[d], points->x[point[d]]);
      value++;
    }
}
