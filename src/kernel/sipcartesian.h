/*
  Interior penalty on rectangular cells with constant coefficients. The operator is Mx My Mz (c + Lx + Ly + Lz), where each L is the
  inverse mass times the 1D operator, faces included, so traces need no sweeps along their faces.

  Cells are taken in order, and each leaves what it has worked out for its high face to the next cell, in the place where the trace
  from beyond the patch's low side was. So no face is done twice, and a finished cell is never read again.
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

/* `high` is NULL where the next cell is in the patch. */
INLINE void CartesianLines(const int n, const int dim, const int d, const SumFacSIPElement *restrict sip, const Lanes tensor[], const Lanes inner[],
                           const Lanes *restrict cell, const Lanes *restrict next, Lanes *restrict low, const Lanes *restrict high,
                           Lanes *restrict sum)
{
  const ptrdiff_t points = SumFacPower(n, dim - 1), stride = SumFacPower(n, d), fast = d == 0 ? n : 1, slow = d == 2 ? n : n * n;
  const Real     *slope = (const Real *)sip->slope, *ofValue = (const Real *)sip->lift[0], *ofSlope = (const Real *)sip->lift[1];
  const Lanes     diffusion = tensor[d], g = high ? diffusion : inner[dim - 1], s = high ? diffusion : inner[dim];

  for (ptrdiff_t b = 0, i = 0; b < (dim == 3 ? n : 1); b++)
    for (ptrdiff_t a = 0; a < n; a++, i++) {
      const ptrdiff_t start    = a * fast + b * slow;
      const Lanes     lowValue = low[i], lowSlope = low[points + i];
      Lanes           highValue, highSlope, folded[SUMFAC_MAX_NODES], result[SUMFAC_MAX_NODES];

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
      for (int j = 0; j < n; j++)
        sum[start + j * stride] = result[j] + (d ? sum[start + j * stride] : tensor[SumFacTensorSize(dim)] * cell[start + j * stride]);
    }
}

INLINE void CartesianCells(const int n, const int dim, const SumFacElement *element, const SumFacSIPElement *sip, const SumFacSIPFaces *faces,
                           const Lanes tensor[], int cells, Lanes patch[], Lanes across[])
{
  const ptrdiff_t points = SumFacPower(n, dim - 1), nodes = n * points, perSide = SumFacPower(cells, dim - 1);
  Prefetch        nothing = {NULL, NULL};
  Lanes           sum[SUMFAC_MAX_CELL];

  for (int face = 0, f = 0; face < 2 * dim; face++)
    for (int i = 0; i < perSide; i++, f++)
      SurfaceTerms(n, dim, sip, patch + nodes * SumFacSurfaceCell(cells, face, i), face, (const Lanes *)faces->surface + (ptrdiff_t)f * (dim + 1),
                   across + 2 * points * f);
  for (int z = 0; z < (dim == 3 ? cells : 1); z++)
    for (int y = 0; y < cells; y++)
      for (int x = 0; x < cells; x++, patch += nodes) {
        const int at[3] = {x, y, z};

        UNROLL
        for (int d = 0; d < dim; d++) {
          Lanes *low = across + 2 * points * SumFacSurfaceFace(dim, cells, 2 * d, at);

          CartesianLines(n, dim, d, sip, tensor, (const Lanes *)faces->inner + (ptrdiff_t)d * (2 * dim + 1), patch,
                         patch + nodes * SumFacPower(cells, d), low, at[d] == cells - 1 ? low + 2 * points * perSide : NULL, sum);
        }
        UNROLL
        for (int d = 0; d < dim; d++) Sweep(n, dim, d, 1, false, element->storage.mass, sum, n, d == dim - 1 ? patch : sum, n, &nothing);
      }
}

static void Cartesian(const SumFacElement *element, const SumFacSIPElement *sip, const SumFacSIPFaces *faces, const void *tensor, int cells,
                      void *patch, void *across)
{
  if (element->dim == 2) WITH_CONSTANT_NODES(element->nodes, CartesianCells, 2, element, sip, faces, tensor, cells, patch, across);
  else WITH_CONSTANT_NODES(element->nodes, CartesianCells, 3, element, sip, faces, tensor, cells, patch, across);
}
