/*
  Interior penalty on rectangular cells with constant coefficients. The operator is Mx My Mz (c + Lx + Ly + Lz), where each L is the
  inverse mass times the 1D operator, faces included, so traces need no sweeps along their faces.

  The terms of a high face wait for the next cell in the place where the trace from beyond the patch's low side was.
*/
#pragma once

#include "kernel/sipfaces.h"

/* A face's terms for one side: what tests the value, and what tests the derivative across it. */
INLINE void SurfaceTerms(const int n, const int dim, const SumFacSIPElement *sip, const Lanes cell[], int face, const Lanes data[], Lanes terms[])
{
  const ptrdiff_t points = SumFacPower(n, dim - 1);
  const Lanes     g = data[dim - 1], s = data[dim];
  Lanes           value[SUMFAC_MAX_FACE], derivative[SUMFAC_MAX_FACE];

  ReadFace(n, dim, (const Real *)sip->slope, cell, face, value, derivative);
  for (ptrdiff_t i = 0; i < points; i++) {
    const Lanes jump = value[i] - terms[i];

    terms[i]          = s * jump + (terms[points + i] - g * derivative[i]);
    terms[points + i] = -g * jump;
  }
}

/* `high` is NULL where the next cell is in the patch. The last direction applies its mass matrix too. */
INLINE void CartesianLines(const int n, const int dim, const int d, const SumFacSIPElement *restrict sip, const Real *restrict mass,
                           const Lanes tensor[], const Lanes inner[], const Lanes *restrict cell, const Lanes *restrict next, Lanes *restrict low,
                           const Lanes *restrict high, Lanes *restrict sum, Streams *streams)
{
  const ptrdiff_t points = SumFacPower(n, dim - 1), stride = SumFacPower(n, d), fast = d == 0 ? n : 1, slow = d == 2 ? n : n * n;
  const Real     *slope = (const Real *)sip->slope, *ofValue = (const Real *)sip->lift[0], *ofSlope = (const Real *)sip->lift[1];
  const Lanes     diffusion = tensor[d], g = high ? diffusion : inner[dim - 1], s = high ? diffusion : inner[dim];

  for (ptrdiff_t b = 0, i = 0; b < (dim == 3 ? n : 1); b++)
    for (ptrdiff_t a = 0; a < n; a++, i++) {
      const ptrdiff_t start    = a * fast + b * slow;
      const Lanes     lowValue = low[i], lowSlope = low[points + i];
      Lanes           highValue, highSlope, folded[SUMFAC_MAX_NODES], result[SUMFAC_MAX_NODES];

      FetchStream(((n + 2) * SUMFAC_VECTOR_BYTES + SUMFAC_ALIGNMENT - 1) / SUMFAC_ALIGNMENT * 3 / dim, streams);
      if (high) {
        highValue = high[i];
        highSlope = high[points + i];
      } else {
        const Lanes jump        = cell[start + (n - 1) * stride] - next[start];
        Lanes       derivatives = {0};

        UNROLL
        for (int j = 0; j < n; j++) derivatives += slope[j] * (cell[start + j * stride] - next[start + (n - 1 - j) * stride]);
        highValue       = s * jump - g * derivatives;
        highSlope       = -g * jump;
        low[i]          = -highValue;
        low[points + i] = highSlope;
      }
      LoadFolded(n, cell + start, stride, folded);
      MultiplyFolded(n, 1, false, false, (const Real *)sip->stiffness, folded, result);
      UNROLL
      for (int j = 0; j < n; j++) {
        const bool even = j < (n + 1) / 2;

        result[j] = diffusion * result[j] + ofValue[j] * (even ? highValue + lowValue : highValue - lowValue) +
                    ofSlope[j] * (even ? highSlope - lowSlope : highSlope + lowSlope);
      }
      Unfold(n, 1, result);
      UNROLL
      for (int j = 0; j < n; j++) result[j] += d ? sum[start + j * stride] : tensor[SumFacTensorSize(dim)] * cell[start + j * stride];
      if (d == dim - 1) MultiplyLine(n, 1, false, mass, result, 1, result, 1);
      UNROLL
      for (int j = 0; j < n; j++) sum[start + j * stride] = result[j];
    }
}

INLINE void CartesianCells(const int n, const int dim, Flow *flow, int first, int slot, Lanes product[])
{
  const SumFacSIPJob *job     = flow->job;
  const int           cells   = flow->cells;
  const ptrdiff_t     points  = SumFacPower(n, dim - 1);
  const Lanes        *inner   = job->faces->uniformInner;
  Streams             streams = flow->streams;
  Prefetch            nothing = {NULL, NULL};

  for (int c = first, at[3]; c < first + flow->unit; c++, slot++, product += n * points) {
    const Lanes *cell = InRing(flow, slot, 0);

    PlaceOfCell(flow, c, at);
    UNROLL
    for (int d = 0; d < dim; d++) {
      const ptrdiff_t low = SumFacSurfaceFace(dim, cells, 2 * d, at), high = low + (1 << (dim - 1) * flow->level);
      const bool      last = at[d] == cells - 1;

      if (at[d] == 0) SurfaceTerms(n, dim, job->sip, cell, 2 * d, NextFace(flow, dim + 1), flow->across + 2 * points * low);
      if (last) SurfaceTerms(n, dim, job->sip, cell, 2 * d + 1, NextFace(flow, dim + 1), flow->across + 2 * points * high);
      CartesianLines(n, dim, d, job->sip, (const Real *)job->element->storage.mass, job->form, inner + (ptrdiff_t)d * (2 * dim + 1), cell,
                     last ? NULL : InRing(flow, slot, 1 << d * flow->level), flow->across + 2 * points * low,
                     last ? flow->across + 2 * points * high : NULL, product, &streams);
    }
    UNROLL
    for (int d = 0; d < dim - 1; d++) Sweep(n, dim, d, 1, false, job->element->storage.mass, product, n, product, n, &nothing);
  }
  flow->streams = streams;
}

static void CartesianUnit(Flow *flow, int cell, int slot, Lanes product[])
{
  if (flow->dim == 2) WITH_CONSTANT_NODES(flow->job->element->nodes, CartesianCells, 2, flow, cell, slot, product);
  else WITH_CONSTANT_NODES(flow->job->element->nodes, CartesianCells, 3, flow, cell, slot, product);
}
