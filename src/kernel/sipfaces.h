/*
  Interior penalty on cells of any shape, by quadrature; kernel/sip.h has the formula. The cells wait in the ring as their values at the
  Gauss points, so their faces need no interpolation from the nodes.
*/
#pragma once

#include "kernel/sipside.h"

/* Makes one point of a jet stand for ofValue v + ofFlux g . grad v. */
INLINE void SetTestJet(const int dim, ptrdiff_t points, const Lanes g[], Lanes ofValue, Lanes ofFlux, Lanes *jet)
{
  jet[0] = ofValue;
  UNROLL
  for (int d = 0; d < dim; d++) jet[(d + 1) * points] = ofFlux * g[d];
}

/*
  Replaces the jet of u on a side by the terms of that side. On an inner face, `other` is the jet of the other side, and is replaced too.
  On the surface of the patch, it is the other side's trace at the points.
*/
INLINE void CoupleSides(const int dim, const bool inner, FaceContext *context, const Lanes *restrict coefficients, Lanes *restrict own,
                        Lanes *restrict other)
{
  const Real     *weight  = (const Real *)context->sip->weight;
  const ptrdiff_t points  = context->points;
  const ptrdiff_t numbers = inner ? CountInnerNumbers(dim) : CountSurfaceNumbers(dim);
  const ptrdiff_t step    = context->kind == SUMFAC_FACES_VARYING ? numbers : 0;
  const Lanes    *factor  = context->kind == SUMFAC_FACES_SCALED ? coefficients + numbers : NULL;

  for (ptrdiff_t q = 0; q < points; q++) {
    const Lanes *ownG      = coefficients + q * step;
    const Lanes *otherG    = ownG + dim + 1;
    const Lanes  penalty   = ownG[dim];
    const Lanes  scale     = factor ? weight[q] * factor[q] : Broadcast(weight[q]);
    const Lanes  jump      = scale * (own[q] - other[q]);
    const Lanes  otherFlux = inner ? scale * ComputeFlux(dim, points, otherG, other + q) : weight[q] * other[points + q];
    const Lanes  ofValue   = penalty * jump + (otherFlux - scale * ComputeFlux(dim, points, ownG, own + q));

    PrefetchLines(CacheLinesPerLine(4), &context->ahead); /* two vectors for each point; the sweeps fetch the rest */
    SetTestJet(dim, points, ownG, ofValue, -jump, own + q);
    if (inner) SetTestJet(dim, points, otherG, -ofValue, jump, other + q);
  }
}

/* Returns the coefficients of the next face, which lies across direction d, and lets the prefetch run a cell ahead of them. */
static const Lanes *TakeFaceCoefficients(FaceContext *context, CellPass *pass, bool inner, int d)
{
  const int       dim  = context->dim;
  const ptrdiff_t size = SumFacFaceSize(context->kind, inner ? CountInnerNumbers(dim) : CountSurfaceNumbers(dim), context->points);

  if (inner && context->kind == SUMFAC_FACES_UNIFORM) return (const Lanes *)pass->operands->faces->uniformInner + d * size;
  if (context->ahead.next < (const char *)pass->nextFace) context->ahead.next = (const char *)pass->nextFace;
  context->ahead.end = (const char *)(pass->nextFace + (dim + 1) * SumFacFaceSize(context->kind, CountInnerNumbers(dim), context->points));
  return TakeNextFace(pass, size);
}

/* Adds the terms of a face on the surface of the patch to the product of the cell with the coordinates `at`. */
static void AddSurfaceFace(FaceContext *context, CellPass *pass, const Lanes cell[], int face, const int at[3], Lanes product[])
{
  const ptrdiff_t points       = context->points;
  const Lanes    *otherAtNodes = pass->across + 2 * points * SumFacSurfaceFace(context->dim, pass->cells, face, at);
  const Lanes    *coefficients = TakeFaceCoefficients(context, pass, false, face / 2);
  SideJet         own, other;

  EvaluateSide(context, cell, face, own);
  InterpolateOnFace(context, context->element->storage.toPoints, otherAtNodes, other);
  InterpolateOnFace(context, context->element->storage.toPoints, otherAtNodes + points, other + points);
  if (context->dim == 2) CoupleSides(2, false, context, coefficients, own, other);
  else CoupleSides(3, false, context, coefficients, own, other);
  IntegrateSide(context, own, face, product);
}

/* Adds the terms of the high face in direction d to the product of the cell. Those of the next cell are left in `waiting`, as a jet. */
static void AddInnerFace(FaceContext *context, CellPass *pass, const Lanes cell[], const Lanes next[], int d, Lanes waiting[], Lanes product[])
{
  const Lanes *coefficients = TakeFaceCoefficients(context, pass, true, d);
  SideJet      own;

  EvaluateSide(context, cell, 2 * d + 1, own);
  EvaluateSide(context, next, 2 * d, waiting);
  if (context->dim == 2) CoupleSides(2, true, context, coefficients, own, waiting);
  else CoupleSides(3, true, context, coefficients, own, waiting);
  IntegrateSide(context, own, 2 * d + 1, product);
}

/* The sides that wait for their cell at any time: one in x, a row of them in y, and a layer in z. They are stored in that order. */
static size_t CountWaitingSides(int dim, int cells)
{
  size_t sides = 1 + cells;

  if (dim == 3) sides += (size_t)cells * cells;
  return sides;
}

/* An ApplyGroupFn. Its work space holds the waiting sides, and then cellWork(). */
static void ApplyGeneralGroup(CellPass *pass, int first, int ringIndex, Lanes product[])
{
  const SumFacSIPOperands *operands = pass->operands;
  FaceContext              context  = GetFaceContext(pass);
  const ptrdiff_t          jetSize  = (ptrdiff_t)(pass->dim + 1) * context.points;
  Lanes                   *cellWork = pass->groupWork + jetSize * CountWaitingSides(pass->dim, pass->cells);
  /* In each direction, two cache lines are prefetched for each one of a cell. */
  const ptrdiff_t prefetches = pass->cellNodes * SUMFAC_VECTOR_BYTES / CACHE_LINE / 2 + 1;

  for (int c = first; c < first + pass->groupCells; c++) {
    const Lanes *cell         = CellInRing(pass, ringIndex, 0);
    int          firstWaiting = 0; /* of the direction */
    int          at[3];

    GetCellCoordinates(pass, c, at);
    TABLE(SumFacApplyAtPoints)(operands->element, operands->cellClass, operands->coefficients, c, cell, product, cellWork, &pass->cellsAhead);
    for (int d = 0; d < pass->dim; d++) {
      const int stride  = CellStride(pass, d);
      Lanes    *waiting = pass->groupWork + jetSize * (firstWaiting + (c & (stride - 1)));

      for (ptrdiff_t i = 0; i < prefetches; i++) PrefetchNextStream(4, &pass->streams);
      if (at[d] == 0) AddSurfaceFace(&context, pass, cell, 2 * d, at, product);
      else IntegrateSide(&context, waiting, 2 * d, product);
      if (at[d] == pass->cells - 1) AddSurfaceFace(&context, pass, cell, 2 * d + 1, at, product);
      else AddInnerFace(&context, pass, cell, CellInRing(pass, ringIndex, stride), d, waiting, product);
      firstWaiting += stride;
    }
    TABLE(SumFacFromPoints)(operands->element, product, NULL, 0, &pass->cellsAhead);
    product += pass->cellNodes;
    ringIndex++;
  }
  pass->facesAhead = context.ahead;
}
