/* Reads what a class of terms stores for one cell (kernel/cellclass.h): its numbers, and the metric at each of its points. */
#pragma once

#include "basis/dense.h"
#include "kernel/simd.h"

/* The values of one number at the points of a cell. */
typedef struct {
  const Lanes *first;
  ptrdiff_t    step; /* from one point to the next; 0 for a constant */
} PointValues;

/* What a class of terms stores for one cell. */
typedef struct {
  const SumFacCellClass *cellClass;
  const Lanes           *constant; /* [number] */
  const Lanes           *varying;  /* [point][number] */
  ptrdiff_t              points;   /* of the cell */
} CellTerms;

/* The metric at one point. */
typedef struct {
  Lanes inverse[3][3]; /* J^-1 as [reference direction][coordinate] */
  Lanes det;
} Metric;

/* The Jacobian of a multilinear cell along a line in x is start + x slope. Both are [reference direction][coordinate], and slope[0] is zero. */
typedef struct {
  Lanes start[3][3], slope[3][3];
} JacobianLine;

INLINE CellTerms GetCellTerms(const SumFacElement *element, const SumFacCellClass *cellClass, const Lanes coefficients[], int cell)
{
  const ptrdiff_t points = SumFacPower(element->points, element->dim);

  return (CellTerms){.cellClass = cellClass,
                     .constant  = coefficients + (ptrdiff_t)cell * cellClass->constantsPerCell,
                     .varying   = coefficients + cellClass->constants + cell * points * cellClass->varying,
                     .points    = points};
}

/* The constants are numbered before the varying numbers. */
INLINE PointValues GetNumber(const CellTerms *terms, int number)
{
  static const Lanes zero;
  const int          constants = SumFacConstantsOfCell(terms->cellClass);

  if (number == SUMFAC_NO_NUMBER) return (PointValues){.first = &zero};
  if (number < constants) return (PointValues){.first = terms->constant + number};
  return (PointValues){.first = terms->varying + (number - constants), .step = terms->cellClass->varying};
}

INLINE Lanes ValueAt(PointValues values, ptrdiff_t point)
{
  return values.first[point * values.step];
}

/* Multiplies by the factor that a scaled class has at a point. */
INLINE Lanes ScaleStiffness(const CellTerms *terms, ptrdiff_t point, Lanes value)
{
  return terms->cellClass->scaled ? value * terms->varying[point * terms->cellClass->varying] : value;
}

/* The line through a position on the reference cell. */
INLINE void GetJacobianLine(const int dim, const Lanes shape[], const Real position[3], JacobianLine *line)
{
  /* The place in a shape of the coefficient of each monomial. */
  const int  ofX = 0, ofY = dim, ofXY = 2 * dim, ofZ = 3 * dim, ofXZ = 4 * dim, ofYZ = 5 * dim, ofXYZ = 6 * dim;
  const Real y = position[1], z = position[2];

  UNROLL
  for (int i = 0; i < dim; i++) {
    line->start[0][i] = shape[ofX + i] + y * shape[ofXY + i];
    line->start[1][i] = shape[ofY + i];
    line->slope[1][i] = shape[ofXY + i];
    if (dim == 2) continue;
    line->start[1][i] += z * shape[ofYZ + i];
    line->slope[1][i] += z * shape[ofXYZ + i];
    line->start[2][i] = shape[ofZ + i] + y * shape[ofYZ + i];
    line->slope[2][i] = shape[ofXZ + i] + y * shape[ofXYZ + i];
    line->start[0][i] += z * line->slope[2][i];
  }
}

/* Leaves det J times J^-1 in place of J^-1. */
INLINE void GetCofactorsOnLine(const int dim, const JacobianLine *line, Real x, Metric *metric)
{
  Lanes jacobian[3][3];

  UNROLL
  for (int i = 0; i < dim; i++) {
    jacobian[0][i] = line->start[0][i];
    UNROLL
    for (int r = 1; r < dim; r++) jacobian[r][i] = line->start[r][i] + x * line->slope[r][i];
  }
  metric->det = (Lanes){0};
  UNROLL
  for (int r = 0; r < dim; r++) {
    UNROLL
    for (int i = 0; i < dim; i++) {
      if (dim == 3) metric->inverse[r][i] = SUMFAC_COFACTOR(jacobian, r, i);
      else metric->inverse[r][i] = r == i ? jacobian[1 - r][1 - i] : -jacobian[1 - r][1 - i];
      if (r == 0) metric->det += jacobian[0][i] * metric->inverse[0][i];
    }
  }
}

INLINE void GetMetricOnLine(const int dim, const JacobianLine *line, Real x, Metric *metric)
{
  Lanes inverseOfDet;

  GetCofactorsOnLine(dim, line, x, metric);
  inverseOfDet = 1 / metric->det;
  UNROLL
  for (int r = 0; r < dim; r++) {
    UNROLL
    for (int i = 0; i < dim; i++) metric->inverse[r][i] *= inverseOfDet;
  }
}

/* From J^-1 by rows, and then det J. */
INLINE void UnpackMetric(const int dim, const Lanes number[], Metric *metric)
{
  UNROLL
  for (ptrdiff_t r = 0; r < dim; r++) {
    UNROLL
    for (ptrdiff_t i = 0; i < dim; i++) metric->inverse[r][i] = number[r * dim + i];
  }
  metric->det = number[(ptrdiff_t)dim * dim];
}

/* The line through a point of a multilinear cell. Returns where the point lies on it. */
INLINE Real LoadJacobianLine(const int dim, const CellTerms *terms, ptrdiff_t point, JacobianLine *line)
{
  const Real *position = (const Real *)terms->cellClass->positions + 3 * point;

  *line = (JacobianLine){0};
  GetJacobianLine(dim, GetNumber(terms, terms->cellClass->metric).first, position, line);
  return position[0];
}

INLINE void LoadMetric(const int dim, const CellTerms *terms, ptrdiff_t point, Metric *metric)
{
  const PointValues geometry = GetNumber(terms, terms->cellClass->metric);

  if (terms->cellClass->multilinear) {
    JacobianLine line;
    const Real   x = LoadJacobianLine(dim, terms, point, &line);

    GetMetricOnLine(dim, &line, x, metric);
  } else {
    UnpackMetric(dim, geometry.first + point * geometry.step, metric);
  }
}

/* Leaves det J times J^-1 in place of J^-1. */
INLINE void LoadCofactors(const int dim, const CellTerms *terms, ptrdiff_t point, Metric *metric)
{
  if (terms->cellClass->multilinear) {
    JacobianLine line;
    const Real   x = LoadJacobianLine(dim, terms, point, &line);

    GetCofactorsOnLine(dim, &line, x, metric);
  } else {
    LoadMetric(dim, terms, point, metric);
    UNROLL
    for (int i = 0; i < dim * dim; i++) metric->inverse[i / dim][i % dim] *= metric->det;
  }
}

/* From the derivatives on the reference cell, which lie `points` apart, to the gradient in space. */
INLINE void PushGradient(const int dim, const Metric *metric, const Lanes *derivative, ptrdiff_t points, Lanes gradient[3])
{
  UNROLL
  for (int i = 0; i < dim; i++) {
    gradient[i] = metric->inverse[0][i] * derivative[0];
    UNROLL
    for (ptrdiff_t r = 1; r < dim; r++) gradient[i] += metric->inverse[r][i] * derivative[r * points];
  }
}

/* The transpose of PushGradient(). */
INLINE void PullFlux(const int dim, const Metric *metric, const Lanes flux[3], Lanes *derivative, ptrdiff_t points)
{
  UNROLL
  for (ptrdiff_t r = 0; r < dim; r++) {
    Lanes sum = metric->inverse[r][0] * flux[0];

    UNROLL
    for (int i = 1; i < dim; i++) sum += metric->inverse[r][i] * flux[i];
    derivative[r * points] = sum;
  }
}

/* The numbers of an isotropic class, by SumFacIsotropicTerm. */
INLINE void GetModuli(const CellTerms *terms, PointValues modulus[SUMFAC_ISOTROPIC_TERMS])
{
  UNROLL
  for (int part = 0; part < SUMFAC_ISOTROPIC_TERMS; part++) modulus[part] = GetNumber(terms, terms->cellClass->isotropic[part]);
}

/* The stress of an isotropic material, times `volume`. */
INLINE void GetIsotropicStress(const int dim, const PointValues modulus[], ptrdiff_t q, Lanes volume, Lanes gradient[3][3], Lanes stress[3][3])
{
  const Lanes ofGradient  = volume * ValueAt(modulus[SUMFAC_ISOTROPIC_GRADIENT], q);
  const Lanes ofTranspose = volume * ValueAt(modulus[SUMFAC_ISOTROPIC_TRANSPOSE], q);
  Lanes       dilation    = gradient[0][0];

  UNROLL
  for (int c = 1; c < dim; c++) dilation += gradient[c][c];
  dilation *= volume * ValueAt(modulus[SUMFAC_ISOTROPIC_DIVERGENCE], q);
  UNROLL
  for (int c = 0; c < dim; c++) {
    UNROLL
    for (int i = 0; i < dim; i++) stress[c][i] = ofGradient * gradient[c][i] + ofTranspose * gradient[i][c];
    stress[c][c] += dilation;
  }
}
