/* The material of a solid on one layer of the points of a cell, for kernel/solid.c: from the derivatives of the displacement to their fluxes. */
#pragma once

#include "kernel/cellterms.h"
#include "kernel/prefetch.h"
#include "tuning.h"

/* What the loop over the points does with a gradient. */
typedef enum {
  HOOKE,      /* an isotropic material whose stress is symmetric */
  ISOTROPIC,  /* any other isotropic one */
  ANISOTROPIC /* a table of numbers */
} Law;

/* One cell on its way through the kernel. */
typedef struct {
  CellTerms terms;
  Law       law;
  bool      transpose;
  bool      testsValues; /* some term has fewer than two derivatives */
  int       side;        /* the points of a line */
  Lanes    *value;       /* [component][point]; in the end, what multiplies the value of the test function */
  Lanes    *inZ;         /* [component][point]: the derivative, and then the flux */
  Lanes    *inPlane;     /* [point of a layer][component][x or y]: likewise */
  Lanes    *metric;      /* [point of a layer][number], if it has to be computed */
  Lanes    *number;      /* those of the class at one point, side by side; entry SUMFAC_NO_NUMBER is zero */
  Lanes    *pressure;
  Prefetch *ahead;
} Cell;

/*
  The metric at the points of the layer that starts at point `first`. With `cofactors`, a multilinear cell gives det J times J^-1, and then
  1 / det J. That saves a product for each entry, and comes to the same in terms with two derivatives.
*/
INLINE PointValues GetMetricOfLayer(const int dim, const bool cofactors, const Cell *cell, ptrdiff_t first)
{
  const SumFacCellClass *cellClass = cell->terms.cellClass;
  const ptrdiff_t        size      = SumFacMetricSize(dim);
  const Real            *position  = (const Real *)cellClass->positions + 3 * first;
  Lanes *restrict number           = cell->metric;
  PointValues geometry;

  if (cellClass->kind == SUMFAC_CELLS_COUPLED) {
    for (int i = 0; i < size; i++) number[i] = Broadcast(i % (dim + 1) == 0 || i == size - 1);
    return (PointValues){.first = number};
  }
  geometry = GetNumber(&cell->terms, cellClass->metric);
  if (!cellClass->multilinear) return (PointValues){.first = geometry.first + first * geometry.step, .step = geometry.step};
  for (int y = 0; y < cell->side; y++) {
    JacobianLine line;

    GetJacobianLine(dim, geometry.first, position, &line);
    for (int x = 0; x < cell->side; x++) {
      Metric metric;

      if (cofactors) GetCofactorsOnLine(dim, &line, position[0], &metric);
      else GetMetricOnLine(dim, &line, position[0], &metric);
      UNROLL
      for (int i = 0; i < dim * dim; i++) number[i] = metric.inverse[i / dim][i % dim];
      number[size - 1] = cofactors ? 1 / metric.det : metric.det;
      number += size;
      position += 3;
    }
  }
  return (PointValues){.first = cell->metric, .step = size};
}

/* The numbers of a point, indexed as in the class. If the stiffness needs no constant and no zero, they are read where they lie. */
INLINE const Lanes *GetNumbersAtPoint(const Cell *cell, ptrdiff_t q)
{
  const SumFacCellClass *cellClass = cell->terms.cellClass;
  const int              constants = SumFacConstantsOfCell(cellClass);
  const Lanes           *varying   = cell->terms.varying + q * cellClass->varying;

  if (cellClass->solid->gapless) return varying - constants;
  for (int v = 0; v < cellClass->varying; v++) cell->number[constants + v] = varying[v];
  return cell->number;
}

/* The stress of any material, times `volume`. */
INLINE void GetAnisotropicStress(const int dim, const Cell *cell, ptrdiff_t q, Lanes volume, Lanes gradient[3][3], Lanes stress[3][3],
                                 Prefetch *ahead)
{
  const int16_t *stiffness = cell->terms.cellClass->solid->stiffness[cell->transpose];
  const Lanes   *number    = GetNumbersAtPoint(cell, q);

  UNROLL
  for (int row = 0; row < dim * dim; row++) {
    const int16_t *entry = stiffness + (ptrdiff_t)row * dim * dim;
    Lanes          sum   = number[entry[0]] * gradient[0][0];

    PrefetchLines(CountCacheLines(SUMFAC_VECTORS_AHEAD_PER_ROW), ahead);
    UNROLL
    for (int column = 1; column < dim * dim; column++) sum += number[entry[column]] * gradient[column / dim][column % dim];
    stress[row / dim][row % dim] = volume * sum;
  }
}

/* Applies the terms that have fewer than two derivatives. They add to the stress, and replace the values of the point. */
INLINE void ApplyLowerTerms(const int dim, const Cell *cell, ptrdiff_t q, Lanes volume, Lanes gradient[3][3], Lanes stress[3][3])
{
  const SumFacCellClass *cellClass = cell->terms.cellClass;
  Lanes                  in[3 * 4], out[3 * 4]; /* jets */

  UNROLL
  for (ptrdiff_t c = 0; c < dim; c++) {
    in[c * (dim + 1)]  = cell->value[c * cell->terms.points + q];
    out[c * (dim + 1)] = (Lanes){0};
    UNROLL
    for (int i = 0; i < dim; i++) {
      in[c * (dim + 1) + 1 + i]  = gradient[c][i];
      out[c * (dim + 1) + 1 + i] = stress[c][i];
    }
  }
  for (int t = 0; t < cellClass->solid->lowerTerms; t++) {
    const SumFacTerm term        = cellClass->term[t];
    const Lanes      coefficient = volume * ValueAt(GetNumber(&cell->terms, term.number), q);

    if (cell->transpose) out[term.trial] += coefficient * in[term.test];
    else out[term.test] += coefficient * in[term.trial];
  }
  UNROLL
  for (ptrdiff_t c = 0; c < dim; c++) {
    cell->value[c * cell->terms.points + q] = out[c * (dim + 1)];
    UNROLL
    for (int i = 0; i < dim; i++) stress[c][i] = out[c * (dim + 1) + 1 + i];
  }
}

INLINE void ApplyPressure(const int dim, Lanes volume, Lanes gradient[3][3], Lanes stress[3][3], Lanes *pressure)
{
  Lanes divergence = {0};

  UNROLL
  for (int c = 0; c < dim; c++) {
    stress[c][c] += volume * *pressure;
    divergence += gradient[c][c];
  }
  *pressure = volume * divergence;
}

/* Turns the derivatives on the layer that starts at point `first` into fluxes. Hooke's law has a loop of its own. */
INLINE void ApplyLawOnLayer(const int dim, const Law law, const Cell *given, ptrdiff_t first, PointValues metrics)
{
  const Cell      cell   = *given; /* copies cannot alias the fluxes */
  const Real     *weight = cell.terms.cellClass->weights;
  const ptrdiff_t points = cell.terms.points, end = first + (ptrdiff_t)cell.side * cell.side;
  const bool      scaled  = cell.terms.cellClass->scaled;
  const ptrdiff_t step    = cell.terms.cellClass->varying;
  Lanes          *inPlane = cell.inPlane;
  Prefetch        ahead   = *cell.ahead;
  PointValues     modulus[SUMFAC_ISOTROPIC_TERMS];

  if (law != ANISOTROPIC) GetModuli(&cell.terms, modulus);
  for (ptrdiff_t q = first; q < end; q++) {
    Lanes  gradient[3][3], stress[3][3]; /* [component][coordinate] */
    Lanes  volume, ofStiffness;
    Metric metric;

    UnpackMetric(dim, metrics.first, &metric);
    volume      = metric.det * weight[q];
    ofStiffness = scaled ? volume * cell.terms.varying[q * step] : volume;
    UNROLL
    for (ptrdiff_t c = 0; c < dim; c++) {
      const Lanes derivative[3] = {inPlane[2 * c], inPlane[2 * c + 1], dim == 3 ? cell.inZ[c * points + q] : (Lanes){0}};

      PushGradient(dim, &metric, derivative, 1, gradient[c]);
    }
    if (law == ANISOTROPIC) GetAnisotropicStress(dim, &cell, q, ofStiffness, gradient, stress, &ahead);
    else GetIsotropicStress(dim, modulus, q, ofStiffness, gradient, stress);
    if (law == ANISOTROPIC && cell.testsValues) ApplyLowerTerms(dim, &cell, q, volume, gradient, stress);
    if (cell.pressure) ApplyPressure(dim, volume, gradient, stress, &cell.pressure[q]);
    UNROLL
    for (ptrdiff_t c = 0; c < dim; c++) {
      Lanes flux[3];

      PullFlux(dim, &metric, stress[c], flux, 1);
      inPlane[2 * c]     = flux[0];
      inPlane[2 * c + 1] = flux[1];
      if (dim == 3) cell.inZ[c * points + q] = flux[2];
    }
    if (law != ANISOTROPIC && cell.testsValues) {
      const Lanes mass = volume * ValueAt(modulus[SUMFAC_ISOTROPIC_MASS], q);

      UNROLL
      for (ptrdiff_t c = 0; c < dim; c++) cell.value[c * points + q] *= mass;
    }
    inPlane += (ptrdiff_t)2 * dim;
    metrics.first += metrics.step;
  }
  *cell.ahead = ahead;
}

/* Where the derivatives of a point lie, which its fluxes replace. */
typedef struct {
  Lanes    *inPlane, *inZ;
  ptrdiff_t points; /* from one component of inZ to the next */
} PointDerivatives;

INLINE Lanes *LocateDerivative(PointDerivatives at, ptrdiff_t component, int direction)
{
  return direction < 2 ? at.inPlane + 2 * component + direction : at.inZ + component * at.points;
}

/* The upper triangle of the strain, with twice its entries off the diagonal. Each derivative is used up at once, which saves registers. */
INLINE void GetStrain(const int dim, const Lanes inverse[], PointDerivatives at, Lanes strain[3][3])
{
  UNROLL
  for (int c = 0; c < dim; c++) {
    UNROLL
    for (int i = 0; i < dim; i++) {
      Lanes *entry = c < i ? &strain[c][i] : &strain[i][c];

      UNROLL
      for (int r = 0; r < dim; r++) {
        const Lanes part = inverse[r * dim + i] * *LocateDerivative(at, c, r);

        if (r == 0 && c <= i) *entry = part;
        else *entry += part;
      }
    }
  }
}

/* Stores the fluxes of a symmetric stress, of which it reads the upper triangle. */
INLINE void PullStress(const int dim, const Lanes inverse[], Lanes stress[3][3], PointDerivatives at)
{
  UNROLL
  for (int r = 0; r < dim; r++) {
    Lanes row[3];

    UNROLL
    for (int i = 0; i < dim; i++) row[i] = inverse[r * dim + i];
    UNROLL
    for (int c = 0; c < dim; c++) {
      Lanes flux = row[0] * stress[0][c];

      UNROLL
      for (int i = 1; i < dim; i++) flux += row[i] * (c < i ? stress[c][i] : stress[i][c]);
      *LocateDerivative(at, c, r) = flux;
    }
  }
}

/* ApplyLawOnLayer() for a symmetric stress. The metric has the cofactors of a multilinear cell. With `plain`, only the stiffness acts. */
INLINE void ApplyHookeOnLayer(const int dim, const bool plain, const Cell *given, ptrdiff_t first, PointValues metrics)
{
  const Cell       cell      = *given; /* a copy cannot alias the fluxes */
  const Real      *weight    = cell.terms.cellClass->weights;
  const bool       cofactors = cell.terms.cellClass->multilinear;
  const ptrdiff_t  end       = first + (ptrdiff_t)cell.side * cell.side;
  PointDerivatives at        = {.inPlane = cell.inPlane, .inZ = cell.inZ + first, .points = cell.terms.points};
  PointValues      modulus[SUMFAC_ISOTROPIC_TERMS];

  GetModuli(&cell.terms, modulus);
  for (ptrdiff_t q = first; q < end; q++) {
    const Lanes lastOfMetric = metrics.first[(ptrdiff_t)dim * dim];
    const Lanes volume       = plain ? weight[q] * lastOfMetric : ScaleStiffness(&cell.terms, q, weight[q] * lastOfMetric);
    const Lanes shear        = volume * ValueAt(modulus[SUMFAC_ISOTROPIC_GRADIENT], q);
    Lanes       tensor[3][3]; /* the strain, and then the stress */
    Lanes       divergence, dilation;

    GetStrain(dim, metrics.first, at, tensor);
    divergence = tensor[0][0] + tensor[1][1];
    if (dim == 3) divergence += tensor[2][2];
    dilation = volume * ValueAt(modulus[SUMFAC_ISOTROPIC_DIVERGENCE], q) * divergence;
    if (!plain && cell.pressure) {
      const Lanes ofDivergence = cofactors ? Broadcast(weight[q]) : weight[q] * lastOfMetric;

      dilation += ofDivergence * cell.pressure[q];
      cell.pressure[q] = ofDivergence * divergence;
    }
    UNROLL
    for (int c = 0; c < dim; c++) {
      tensor[c][c] = (shear + shear) * tensor[c][c] + dilation;
      UNROLL
      for (int i = c + 1; i < dim; i++) tensor[c][i] *= shear;
    }
    PullStress(dim, metrics.first, tensor, at);
    if (!plain && cell.testsValues) {
      const Lanes mass = weight[q] * (cofactors ? 1 / lastOfMetric : lastOfMetric) * ValueAt(modulus[SUMFAC_ISOTROPIC_MASS], q);

      UNROLL
      for (ptrdiff_t c = 0; c < dim; c++) cell.value[c * at.points + q] *= mass;
    }
    at.inPlane += (ptrdiff_t)2 * dim;
    at.inZ++;
    metrics.first += metrics.step;
  }
}

INLINE void ApplyMaterialOnLayer(const int dim, const Cell *cell, ptrdiff_t first)
{
  if (cell->law == HOOKE) {
    const PointValues metrics = GetMetricOfLayer(dim, true, cell, first);

    if (cell->pressure || cell->testsValues || cell->terms.cellClass->scaled) ApplyHookeOnLayer(dim, false, cell, first, metrics);
    else ApplyHookeOnLayer(dim, true, cell, first, metrics);
  } else {
    const PointValues metrics = GetMetricOfLayer(dim, false, cell, first);

    if (cell->law == ISOTROPIC) ApplyLawOnLayer(dim, ISOTROPIC, cell, first, metrics);
    else ApplyLawOnLayer(dim, ANISOTROPIC, cell, first, metrics);
  }
}

/* It is not inlined, so that all degrees share it. */
static __attribute__((noinline)) void ApplyMaterial(int dim, const Cell *cell, ptrdiff_t first)
{
  if (dim == 2) ApplyMaterialOnLayer(2, cell, first);
  else ApplyMaterialOnLayer(3, cell, first);
}
