/*
  The cell kernel for a form that lists its terms, between any two spaces. It evaluates the jets of the input at the quadrature points,
  multiplies them by the terms, and integrates the result against the basis of the output. kernel/cellclass.h describes the coefficients.

  The jets of a cell are stored as [component][value, then derivatives][point].
*/
#pragma once

#include "kernel/divergence.h"
#include "kernel/jets.h"
#include "kernel/solid.h"

/* Turns the jets of a displacement into those of its stress, in place and with each point in registers. */
INLINE void ApplyIsotropic(const int dim, const CellTerms *given, Lanes *restrict jets)
{
  const CellTerms terms   = *given; /* a copy cannot alias the jets */
  const Real     *weight  = terms.cellClass->weights;
  const ptrdiff_t points  = terms.points;
  const ptrdiff_t jetSize = (dim + 1) * points;
  PointValues     modulus[SUMFAC_ISOTROPIC_TERMS];

  GetModuli(&terms, modulus);
  for (ptrdiff_t q = 0; q < points; q++) {
    Lanes  gradient[3][3], stress[3][3]; /* [component][coordinate] */
    Lanes  volume;
    Metric metric;

    LoadMetric(dim, &terms, q, &metric);
    volume = metric.det * weight[q];
    UNROLL
    for (ptrdiff_t c = 0; c < dim; c++) PushGradient(dim, &metric, jets + c * jetSize + points + q, points, gradient[c]);
    GetIsotropicStress(dim, modulus, q, ScaleStiffness(&terms, q, volume), gradient, stress);
    UNROLL
    for (ptrdiff_t c = 0; c < dim; c++) {
      PullFlux(dim, &metric, stress[c], jets + c * jetSize + points + q, points);
      jets[c * jetSize + q] *= volume * ValueAt(modulus[SUMFAC_ISOTROPIC_MASS], q);
    }
  }
}

/* Turns the derivatives on the reference cell into gradients in space, and multiplies the jets by the volume of their point. */
INLINE void PushJets(const int dim, const CellTerms *terms, int components, Lanes *restrict jets)
{
  const Real     *weight = terms->cellClass->weights;
  const ptrdiff_t points = terms->points;

  for (ptrdiff_t q = 0; q < points; q++) {
    Lanes  gradient[3], volume, ofGradient;
    Metric metric;

    LoadMetric(dim, terms, q, &metric);
    volume     = metric.det * weight[q];
    ofGradient = ScaleStiffness(terms, q, volume);
    for (ptrdiff_t c = 0; c < components; c++) {
      Lanes *jet = jets + c * (dim + 1) * points + q;

      PushGradient(dim, &metric, jet + points, points, gradient);
      jet[0] *= volume;
      UNROLL
      for (ptrdiff_t i = 0; i < dim; i++) jet[(i + 1) * points] = ofGradient * gradient[i];
    }
  }
}

/* Turns fluxes in space into fluxes on the reference cell. */
INLINE void PullJets(const int dim, const CellTerms *terms, int components, Lanes *restrict jets)
{
  const ptrdiff_t points = terms->points;

  for (ptrdiff_t q = 0; q < points; q++) {
    Metric metric;

    LoadMetric(dim, terms, q, &metric);
    for (ptrdiff_t c = 0; c < components; c++) {
      Lanes *derivative = jets + (c * (dim + 1) + 1) * points + q;
      Lanes  flux[3];

      UNROLL
      for (ptrdiff_t i = 0; i < dim; i++) flux[i] = derivative[i * points];
      PullFlux(dim, &metric, flux, derivative, points);
    }
  }
}

/* Adds each term times its jet entry of `in` to its jet entry of `out`. With `weighted`, it also multiplies by the quadrature weights. */
INLINE void AddTerms(const bool weighted, const CellTerms *terms, bool transpose, const Lanes *restrict in, Lanes *restrict out)
{
  const Real     *weight = terms->cellClass->weights;
  const ptrdiff_t points = terms->points;

  for (int t = 0; t < terms->cellClass->terms; t++) {
    const SumFacTerm  term        = terms->cellClass->term[t];
    const PointValues coefficient = GetNumber(terms, term.number);
    const int         inIndex     = transpose ? term.test : term.trial;
    const int         outIndex    = transpose ? term.trial : term.test;
    const Lanes      *from        = in + inIndex * points;
    Lanes            *to          = out + outIndex * points;

    for (ptrdiff_t q = 0; q < points; q++) {
      if (weighted) to[q] += ValueAt(coefficient, q) * (weight[q] * from[q]);
      else to[q] += ValueAt(coefficient, q) * from[q];
    }
  }
}

/* Returns the array that holds the result. It may overwrite `in`. */
INLINE Lanes *ApplyTermsAtPoints(const int dim, const CellTerms *terms, bool transpose, int inComponents, int outComponents, Lanes in[], Lanes out[])
{
  if (terms->cellClass->kind == SUMFAC_CELLS_ISOTROPIC) {
    ApplyIsotropic(dim, terms, in);
    return in;
  }
  memset(out, 0, sizeof(Lanes) * outComponents * (dim + 1) * terms->points);
  if (terms->cellClass->kind == SUMFAC_CELLS_COUPLED) {
    AddTerms(true, terms, transpose, in, out);
  } else if (IsDivergence(dim, terms->cellClass)) {
    ApplyDivergence(dim, terms, inComponents == dim, in, out);
  } else {
    PushJets(dim, terms, inComponents, in);
    AddTerms(false, terms, transpose, in, out);
    PullJets(dim, terms, outComponents, out);
  }
  return out;
}

/* `in` and `out` may be the same if the patches are lone cells. */
static void ApplySolidCells(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const Lanes coefficients[], bool transpose,
                            const Lanes in[], Lanes out[], Lanes work[])
{
  const int cells = SumFacPower(nodes->cells, nodes->element->dim);
  Prefetch  ahead = {.next = (const char *)coefficients};

  if (in != out) memset(out, 0, sizeof(Lanes) * nodes->element->dim * SumFacPatchNodeCount(nodes));
  for (int cell = 0; cell < cells; cell++) TABLE(SumFacApplySolid)(nodes, cellClass, coefficients, cell, transpose, in, out, NULL, work, &ahead);
}

/* out = the form, or its transpose, times `in`, on one batch. `from` describes the nodes of `in`, and `to` those of `out`. */
static void ApplyTerms(const SumFacPatchNodes *from, const SumFacPatchNodes *to, const SumFacCellClass *cellClass, const void *coefficients,
                       bool transpose, const void *in, void *out, void *work)
{
  const int       dim           = from->element->dim;
  const int       cells         = SumFacPower(from->cells, dim);
  const int       inComponents  = transpose ? cellClass->testComponents : cellClass->trialComponents;
  const int       outComponents = transpose ? cellClass->trialComponents : cellClass->testComponents;
  const uint64_t  inUsed        = transpose ? cellClass->testJets : cellClass->trialJets;
  const uint64_t  outUsed       = transpose ? cellClass->trialJets : cellClass->testJets;
  const ptrdiff_t inCount       = SumFacPatchNodeCount(from);
  const ptrdiff_t outCount      = SumFacPatchNodeCount(to);
  const ptrdiff_t jetSize       = (ptrdiff_t)(dim + 1) * SumFacPower(from->element->points, dim);
  Lanes          *inJets        = work;
  Lanes          *outJets       = inJets + inComponents * jetSize;
  Lanes          *sweepWork     = outJets + outComponents * jetSize;
  Prefetch        ahead         = {.next = coefficients};

  if (from == to && SumFacCellsAreSolid(from->element, cellClass)) {
    ApplySolidCells(from, cellClass, coefficients, transpose, in, out, work);
    return;
  }
  memset(out, 0, sizeof(Lanes) * outComponents * outCount);
  for (int cell = 0; cell < cells; cell++) {
    const CellTerms terms   = GetCellTerms(from->element, cellClass, coefficients, cell);
    const Lanes    *inCell  = (const Lanes *)in + CornerOfCell(from, cell);
    Lanes          *outCell = (Lanes *)out + CornerOfCell(to, cell);
    Lanes          *flux;

    PrefetchNextCell(terms.varying, terms.points * cellClass->varying, &ahead);
    for (int c = 0; c < inComponents; c++)
      EvaluateJet(from->element, inUsed >> (c * (dim + 1)), inCell + c * inCount, SideOfArray(from), inJets + c * jetSize, sweepWork, &ahead);
    /* A constant dimension lets the compiler unroll the loops. */
    if (dim == 2) flux = ApplyTermsAtPoints(2, &terms, transpose, inComponents, outComponents, inJets, outJets);
    else flux = ApplyTermsAtPoints(3, &terms, transpose, inComponents, outComponents, inJets, outJets);
    for (int c = 0; c < outComponents; c++)
      IntegrateJet(to->element, outUsed >> (c * (dim + 1)), flux + c * jetSize, outCell + c * outCount, SideOfArray(to), sweepWork, &ahead);
  }
}
