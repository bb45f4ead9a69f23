/* Quadrature rules on [0, 1], and the Lagrange polynomials of their points. */
#include "basis/basis.h"
#include <math.h>

enum {
  NEWTON_STEPS = 10 /* more than enough for long double, from the first guesses below */
};

static const long double pi = 3.14159265358979323846264338327950288L;

/* The Legendre polynomial of degree n >= 1 and its derivative, for |t| < 1. */
static void EvaluateLegendre(int n, long double t, long double *value, long double *slope)
{
  long double previous = 1, current = t;

  for (int i = 2; i <= n; i++) {
    const long double next = ((2 * i - 1) * t * current - (i - 1) * previous) / i;

    previous = current;
    current  = next;
  }
  *value = current;
  *slope = n * (previous - t * current) / (1 - t * t);
}

/* The points are the roots of the Legendre polynomial of degree n, found on [-1, 1] by Newton's method. */
SumFacRule SumFacGauss(int n)
{
  SumFacRule rule = {.n = n};

  for (int i = 0; i < n; i++) {
    long double t = -cosl(pi * (i + 0.75L) / (n + 0.5L));
    long double value, slope;

    for (int step = 0; step < NEWTON_STEPS; step++) {
      EvaluateLegendre(n, t, &value, &slope);
      t -= value / slope;
    }
    rule.x[i]      = (double)((t + 1) / 2);
    rule.weight[i] = (double)(1 / ((1 - t * t) * slope * slope));
  }
  return rule;
}

/* The inner points are the roots of the derivative of the Legendre polynomial of degree n - 1. */
SumFacRule SumFacLobatto(int n)
{
  const int  k    = n - 1;
  SumFacRule rule = {.n = n};

  rule.x[k]      = 1;
  rule.weight[0] = 1.0 / (k * n);
  rule.weight[k] = rule.weight[0];
  for (int i = 1; i < k; i++) {
    long double t = -cosl(pi * i / k);
    long double value, slope;

    for (int step = 0; step < NEWTON_STEPS; step++) {
      EvaluateLegendre(k, t, &value, &slope);
      /* Legendre's differential equation gives the second derivative. */
      t -= slope * (1 - t * t) / (2 * t * slope - k * n * value);
    }
    rule.x[i]      = (double)((t + 1) / 2);
    rule.weight[i] = (double)(1 / (k * n * value * value));
  }
  return rule;
}

SumFacRule SumFacRuleWithin(const SumFacRule *rule, double start, double length)
{
  SumFacRule moved = *rule;

  for (int i = 0; i < rule->n; i++) {
    moved.x[i]      = start + length * rule->x[i];
    moved.weight[i] = length * rule->weight[i];
  }
  return moved;
}

/* Polynomial i is the product of (x - x_j) / (x_i - x_j) over j != i. Its slope grows along by the product rule. */
void SumFacTabulate(const SumFacRule *nodes, const SumFacRule *points, SumFacTable *table)
{
  table->points = points->n;
  table->nodes  = nodes->n;
  for (int i = 0; i < nodes->n; i++) {
    double denominator = 1;

    for (int j = 0; j < nodes->n; j++)
      if (j != i) denominator *= nodes->x[i] - nodes->x[j];
    for (int q = 0; q < points->n; q++) {
      double value = 1, slope = 0;

      for (int j = 0; j < nodes->n; j++) {
        if (j == i) continue;
        slope = slope * (points->x[q] - nodes->x[j]) + value;
        value *= points->x[q] - nodes->x[j];
      }
      table->value[q * nodes->n + i] = value / denominator;
      table->slope[q * nodes->n + i] = slope / denominator;
    }
  }
}

void SumFacMassAndStiffness(const SumFacRule *nodes, const SumFacRule *quadrature, double mass[], double stiffness[])
{
  const int   n = nodes->n;
  SumFacTable table;

  SumFacTabulate(nodes, quadrature, &table);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      mass[i * n + j]      = 0;
      stiffness[i * n + j] = 0;
      for (int q = 0; q < quadrature->n; q++) {
        mass[i * n + j] += quadrature->weight[q] * table.value[q * n + i] * table.value[q * n + j];
        stiffness[i * n + j] += quadrature->weight[q] * table.slope[q * n + i] * table.slope[q * n + j];
      }
    }
}

void SumFacOverlap(const SumFacRule *from, const SumFacRule *to, double share[])
{
  double startOfFrom = (from->x[0] + from->x[from->n - 1]) / 2;
  double toLow       = 0;

  for (int j = 0; j < from->n; j++) startOfFrom -= from->weight[j] / 2;
  for (int i = 0; i < to->n; i++) {
    const double toHigh  = toLow + to->weight[i];
    double       fromLow = startOfFrom;

    for (int j = 0; j < from->n; j++) {
      const double fromHigh = fromLow + from->weight[j];
      const double overlap  = fmin(toHigh, fromHigh) - fmax(toLow, fromLow);

      share[i * from->n + j] = fmax(0, overlap) / to->weight[i];
      fromLow                = fromHigh;
    }
    toLow = toHigh;
  }
}
