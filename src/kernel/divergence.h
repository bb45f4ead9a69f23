/*
  The forms p div v and q div u, which couple a velocity with a pressure. A block preconditioner applies one of them alone in each step.
  They need only the cofactors of the Jacobian, once for each point, where other terms need its inverse twice.
*/
#pragma once

#include "kernel/cellterms.h"

/* Whether the class is one coefficient times the divergence of a vector times the value of a scalar, with either as the test function. */
INLINE bool IsDivergence(const int dim, const SumFacCellClass *cellClass)
{
  const bool     testsVector = cellClass->testComponents == dim;
  const uint64_t ofVector    = testsVector ? cellClass->testJets : cellClass->trialJets;
  const uint64_t ofScalar    = testsVector ? cellClass->trialJets : cellClass->testJets;
  uint64_t       diagonal    = 0; /* the jet indices of derivative c of component c */

  if (cellClass->kind != SUMFAC_CELLS_PHYSICAL || cellClass->terms != dim) return false;
  if (cellClass->testComponents * cellClass->trialComponents != dim) return false;
  for (int c = 0; c < dim; c++) {
    if (cellClass->term[c].number != cellClass->term[0].number) return false;
    diagonal |= (uint64_t)1 << (c * (dim + 1) + 1 + c);
  }
  return ofVector == diagonal && ofScalar == 1;
}

/* From the jets of the vector to the value of the scalar, or the transpose. The other entries of `out` are left as they are. */
INLINE void ApplyDivergence(const int dim, const CellTerms *given, bool fromVector, const Lanes *restrict in, Lanes *restrict out)
{
  const CellTerms   terms       = *given; /* a copy cannot alias the jets */
  const Real       *weight      = terms.cellClass->weights;
  const PointValues coefficient = GetNumber(&terms, terms.cellClass->term[0].number);

  for (ptrdiff_t q = 0; q < terms.points; q++) {
    const Lanes factor = weight[q] * ValueAt(coefficient, q);
    Lanes       scalar = fromVector ? (Lanes){0} : factor * in[q];
    Metric      metric;

    LoadCofactors(dim, &terms, q, &metric);
    UNROLL
    for (ptrdiff_t c = 0; c < dim; c++) {
      UNROLL
      for (ptrdiff_t r = 0; r < dim; r++) {
        const ptrdiff_t derivative = (c * (dim + 1) + 1 + r) * terms.points + q;

        if (fromVector) scalar += metric.inverse[r][c] * in[derivative];
        else out[derivative] = metric.inverse[r][c] * scalar;
      }
    }
    if (fromVector) out[q] = factor * scalar;
  }
}
