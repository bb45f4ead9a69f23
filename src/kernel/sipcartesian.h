/*
  Interior penalty on rectangular cells with constant coefficients. The operator is Mx My Mz (c + Lx + Ly + Lz), where M is the 1D mass
  matrix and each L is its inverse times the 1D operator, faces included. So no sweeps run along the faces.

  The terms of a face for one side are [2][node of the face]: the factors of the test function's value, and of its derivative across the
  face. They take the place of the traces from across the surface. The terms that an inner face has for the next cell wait in the place of
  the low face on the surface in the same line of cells, which has been used by then.
*/
#pragma once

#include "kernel/sipside.h"

/* Turns the other side's trace into the terms of a face on the surface. g and s are those of kernel/sip.h. */
INLINE void ComputeSurfaceTerms(const int n, const int dim, const SumFacSIPElement *sip, const Lanes cell[], int face, const Lanes coefficients[],
                                Lanes terms[])
{
  const ptrdiff_t points = SumFacPower(n, dim - 1);
  const Lanes     g      = coefficients[dim - 1];
  const Lanes     s      = coefficients[dim];
  Lanes           value[SUMFAC_MAX_FACE], derivative[SUMFAC_MAX_FACE];

  ReadFaceNodes(n, dim, sip, cell, face, value, derivative);
  for (ptrdiff_t i = 0; i < points; i++) {
    const Lanes jump      = value[i] - terms[i];
    const Lanes otherFlux = terms[points + i];

    terms[i]          = s * jump + (otherFlux - g * derivative[i]);
    terms[points + i] = -g * jump;
  }
}

/*
  Adds L u in direction d to `sum`. The first direction starts the sum with c u, and the last one applies its mass matrix too.
  `low` has the terms of the low face, and `high` those of a high face on the surface. If `high` is NULL, that face is inner: its terms come
  from the cell `next` and the coefficients `inner`, and those of the next cell replace `low`.
*/
INLINE void AddDirection(const int n, const int dim, const int d, const SumFacSIPElement *restrict sip, const Real *restrict mass,
                         const Lanes tensor[], const Lanes inner[], const Lanes *restrict cell, const Lanes *restrict next, Lanes *restrict low,
                         const Lanes *restrict high, Lanes *restrict sum, Streams *streams)
{
  const ptrdiff_t points     = SumFacPower(n, dim - 1);
  const ptrdiff_t stride     = SumFacPower(n, d);
  const int       cacheLines = 3 * CountCacheLines(n + 2) / dim; /* three arrays, spread over the directions */
  const Real     *slope      = (const Real *)sip->slope;
  const Real     *liftValue  = (const Real *)sip->lift[0];
  const Real     *liftSlope  = (const Real *)sip->lift[1];
  const Lanes     diffusion  = tensor[d];
  const Lanes     g          = high ? diffusion : inner[dim - 1]; /* g and s serve only an inner face; `inner` may not exist otherwise */
  const Lanes     s          = high ? diffusion : inner[dim];
  ptrdiff_t       i          = 0; /* the node of the faces where the line ends */

  for (ptrdiff_t b = 0; b < CountLayers(n, dim); b++)
    for (ptrdiff_t a = 0; a < n; a++) {
      const ptrdiff_t start    = a * FastStride(n, d) + b * SlowStride(n, d);
      const Lanes     lowValue = low[i];
      const Lanes     lowSlope = low[points + i];
      Lanes           highValue, highSlope, folded[SUMFAC_MAX_NODES], result[SUMFAC_MAX_NODES];

      PrefetchNextStream(cacheLines, streams);
      if (high) {
        highValue = high[i];
        highSlope = high[points + i];
      } else {
        const Lanes jump        = cell[start + (n - 1) * stride] - next[start];
        Lanes       sumOfSlopes = {0}; /* of the two sides; the next cell's basis is the mirror image */

        UNROLL
        for (int j = 0; j < n; j++) sumOfSlopes += slope[j] * (cell[start + j * stride] - next[start + (n - 1 - j) * stride]);
        highValue       = s * jump - g * sumOfSlopes;
        highSlope       = -g * jump;
        low[i]          = -highValue;
        low[points + i] = highSlope;
      }

      /* The cell's own term, and the lifting of both faces, on the folded line. */
      LoadFolded(n, cell + start, stride, folded);
      MultiplyFolded(n, SYMMETRIC, ALL_ENTRIES, OVERWRITE, (const Real *)sip->stiffness, folded, result);
      UNROLL
      for (int j = 0; j < n; j++) {
        const bool  even    = j < CountEven(n);
        const Lanes ofValue = even ? highValue + lowValue : highValue - lowValue;
        const Lanes ofSlope = even ? highSlope - lowSlope : highSlope + lowSlope;

        result[j] = diffusion * result[j] + liftValue[j] * ofValue + liftSlope[j] * ofSlope;
      }
      UnfoldLine(n, SYMMETRIC, result);

      UNROLL
      for (int j = 0; j < n; j++) {
        if (d == 0) result[j] += tensor[SumFacTensorSize(dim)] * cell[start + j * stride];
        else result[j] += sum[start + j * stride];
      }
      if (d == dim - 1) MultiplyLine(n, SYMMETRIC, OVERWRITE, mass, result, 1, result, 1);
      UNROLL
      for (int j = 0; j < n; j++) sum[start + j * stride] = result[j];
      i++;
    }
}

INLINE void ApplyCartesianCells(const int n, const int dim, CellPass *pass, int first, int ringIndex, Lanes product[])
{
  const SumFacSIPOperands *operands     = pass->operands;
  const int                cells        = pass->cells;
  const ptrdiff_t          points       = SumFacPower(n, dim - 1);
  const Lanes             *innerFaces   = operands->faces->uniformInner;
  Streams                  localStreams = pass->streams;
  Prefetch                 noPrefetch   = {0};

  for (int c = first; c < first + pass->groupCells; c++) {
    const Lanes *cell = CellInRing(pass, ringIndex, 0);
    int          at[3];

    GetCellCoordinates(pass, c, at);
    UNROLL
    for (int d = 0; d < dim; d++) {
      /* The faces on the surface at the two ends of this cell's line of cells. */
      const ptrdiff_t lowFace   = SumFacSurfaceFace(dim, cells, 2 * d, at);
      const ptrdiff_t highFace  = lowFace + CellStride(pass, dim - 1);
      Lanes          *lowTerms  = pass->across + 2 * points * lowFace;
      Lanes          *highTerms = NULL;
      const Lanes    *next      = NULL;

      if (at[d] == 0) ComputeSurfaceTerms(n, dim, operands->sip, cell, 2 * d, TakeNextFace(pass, CountSurfaceNumbers(dim)), lowTerms);
      if (at[d] == cells - 1) {
        highTerms = pass->across + 2 * points * highFace;
        ComputeSurfaceTerms(n, dim, operands->sip, cell, 2 * d + 1, TakeNextFace(pass, CountSurfaceNumbers(dim)), highTerms);
      } else next = CellInRing(pass, ringIndex, CellStride(pass, d));
      AddDirection(n, dim, d, operands->sip, (const Real *)operands->element->storage.mass, operands->coefficients,
                   innerFaces + (ptrdiff_t)d * CountInnerNumbers(dim), cell, next, lowTerms, highTerms, product, &localStreams);
    }
    UNROLL
    for (int d = 0; d < dim - 1; d++)
      SweepLines(n, dim, d, SYMMETRIC, OVERWRITE, operands->element->storage.mass, product, n, product, n, &noPrefetch);
    product += n * points;
    ringIndex++;
  }
  pass->streams = localStreams;
}

/* An ApplyGroupFn. */
static void ApplyCartesianGroup(CellPass *pass, int first, int ringIndex, Lanes product[])
{
  if (pass->dim == 2) WITH_CONSTANT_NODES(pass->operands->element->nodes, ApplyCartesianCells, 2, pass, first, ringIndex, product);
  else WITH_CONSTANT_NODES(pass->operands->element->nodes, ApplyCartesianCells, 3, pass, first, ringIndex, product);
}
