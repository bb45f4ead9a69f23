/* The gradient of a field within one cell. */
#pragma once

#include "mesh/geometry.h"

/* From the values at the nodes of a table, to the physical gradient at its points, as [point][coordinate]. `point` has their metric. */
static inline void HexEvaluateGradient(int dim, const SumFacTable *table, const double nodal[], const SumFacPoint point[], double gradient[][3])
{
  const int    points = SumFacPower(table->points, dim);
  double       slope[SUMFAC_MAX_GRID]; /* along one direction of the reference cell */
  SumFacFactor factor[3];

  memset(gradient, 0, sizeof(*gradient) * points);
  for (int direction = 0; direction < dim; direction++) {
    SumFacJetFactors(table, 1 + direction, factor);
    SumFacTensorApply(dim, factor, nodal, slope);
    for (int q = 0; q < points; q++)
      for (int d = 0; d < dim; d++) gradient[q][d] += slope[q] * point[q].cofactor[direction][d] / point[q].det;
  }
}
