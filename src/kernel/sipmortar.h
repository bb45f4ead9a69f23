/*
  Interior penalty on a hanging face. The kernels of the cells see only conforming faces, so a mortar makes up the trace that each of its
  two sides sees across the face. It works on one face at a time, and the lanes run along the rows of that face.
*/
#pragma once

#include "kernel/sip.h"
#include "kernel/strides.h"

enum {
  TRACE_VALUE,
  TRACE_FLUX,
  TRACE_PARTS
};

/* A trace as [part][row][column], with each row padded to whole vectors. */
typedef Lanes PaddedTrace[TRACE_PARTS * SUMFAC_MAX_NODES * ((SUMFAC_MAX_NODES + LANES - 1) / LANES)];

INLINE int CountVectorsPerRow(const int n)
{
  return (n + LANES - 1) / LANES;
}

INLINE Real *TraceEntry(const int n, PaddedTrace trace, int part, int row, int column)
{
  return (Real *)&trace[(ptrdiff_t)(part * n + row) * CountVectorsPerRow(n)] + column;
}

/* to[part][r][i] = sum over s and j of matrix[1](r, s) matrix[0](i, j) from[part][s][j]. The matrices are stored as in SumFacMortar. */
INLINE void InterpolateTrace(const int n, const int dim, const void *const matrix[2], PaddedTrace from, PaddedTrace to)
{
  const int   rows       = CountLayers(n, dim);
  const Real *alongRows  = matrix[0];
  const Real *acrossRows = matrix[1];

  for (int part = 0; part < TRACE_PARTS; part++)
    for (ptrdiff_t v = 0; v < CountVectorsPerRow(n); v++) {
      Lanes row[SUMFAC_MAX_NODES];

      UNROLL
      for (int s = 0; s < rows; s++) {
        row[s] = (Lanes){0};
        UNROLL
        for (int j = 0; j < n; j++) {
          const LooseLanes *column = (const LooseLanes *)(alongRows + (ptrdiff_t)j * SUMFAC_MAX_LANES);

          row[s] += *TraceEntry(n, from, part, s, j) * column[v];
        }
      }
      for (int r = 0; r < rows; r++) {
        Lanes sum = dim == 3 ? acrossRows[r] * row[0] : row[0];

        UNROLL
        for (int s = 1; s < rows; s++) sum += acrossRows[s * SUMFAC_MAX_LANES + r] * row[s];
        ((Lanes *)TraceEntry(n, to, part, r, 0))[v] = sum;
      }
    }
}

/* The coarse side has no penalty of its own, and sees its own trace plus what its mortars add to acrossCoarse. */
INLINE void CoupleFineAndCoarse(const int n, const int dim, const SumFacMortar *mortar, const Real fine[], const Real coarse[], Real acrossFine[],
                                Real acrossCoarse[])
{
  const int      rows    = CountLayers(n, dim);
  const int      points  = rows * n;
  const Real    *penalty = mortar->penalty;
  const Real     share   = (Real)mortar->share;
  const uint8_t *order   = mortar->order;
  PaddedTrace    in, out;

  /* The coarse trace, at the fine nodes. */
  for (int r = 0; r < rows; r++) {
    UNROLL
    for (int j = 0; j < n; j++) {
      *TraceEntry(n, in, TRACE_VALUE, r, j) = coarse[order[r * n + j]];
      *TraceEntry(n, in, TRACE_FLUX, r, j)  = share * coarse[points + order[r * n + j]];
    }
  }
  InterpolateTrace(n, dim, mortar->toFine, in, out);

  /* The fine side sees that. The jumps of value and flux go to the fine points. */
  for (int part = 0; part < TRACE_PARTS; part++)
    for (int r = 0; r < rows; r++) {
      UNROLL
      for (int j = 0; j < n; j++) {
        acrossFine[part * points + r * n + j] = *TraceEntry(n, out, part, r, j);
        *TraceEntry(n, in, part, r, j)        = fine[part * points + r * n + j] - *TraceEntry(n, out, part, r, j);
      }
    }
  InterpolateTrace(n, dim, (const void *[]){mortar->toPoints, mortar->toPoints}, in, out);

  /* The terms of the coarse side, projected onto its nodes. */
  for (int r = 0; r < rows; r++) {
    UNROLL
    for (int j = 0; j < n; j++) {
      const Real valueJump = *TraceEntry(n, out, TRACE_VALUE, r, j);
      const Real fluxJump  = *TraceEntry(n, out, TRACE_FLUX, r, j);

      *TraceEntry(n, in, TRACE_VALUE, r, j) = share * valueJump;
      *TraceEntry(n, in, TRACE_FLUX, r, j)  = fluxJump - penalty[r * n + j] * valueJump;
    }
  }
  InterpolateTrace(n, dim, mortar->toCoarse, in, out);
  for (int part = 0; part < TRACE_PARTS; part++)
    for (int r = 0; r < rows; r++) {
      UNROLL
      for (int j = 0; j < n; j++) acrossCoarse[part * points + order[r * n + j]] += *TraceEntry(n, out, part, r, j);
    }
}

static void ApplyMortar(int dim, int n, const SumFacMortar *mortar, const void *fine, const void *coarse, void *acrossFine, void *acrossCoarse)
{
  if (dim == 2) WITH_CONSTANT_NODES(n, CoupleFineAndCoarse, 2, mortar, fine, coarse, acrossFine, acrossCoarse);
  else WITH_CONSTANT_NODES(n, CoupleFineAndCoarse, 3, mortar, fine, coarse, acrossFine, acrossCoarse);
}
