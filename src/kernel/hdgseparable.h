/*
  The local problem of HDG on a rectangular cell with constant coefficients, by fast diagonalization. In the modes of the three
  directions, with the eigenvalues e and the couplings b of the tables in kernel/hdg.h, it is

      u[k][j][i] = (source[k][j][i] - bx[i] traceX[k][j] - by[j] traceY[k][i] - bz[k] traceZ[j][i]) / (ex[i] + ey[j] + ez[k]).

  An even mode sees only the sum of two opposite traces, and an odd mode only their difference.
*/
#pragma once

#include "kernel/evenodd.h"
#include "kernel/hdg.h"
#include "kernel/strides.h"

enum {
  NO_DIRECTION = -1
};

/* 0 for an even mode, 1 for an odd one. */
INLINE int ParityOfMode(const int n, ptrdiff_t mode)
{
  return 2 * mode >= n ? 1 : 0;
}

/* From values to modes, or the transpose, in place on an array [outer][n][inner]. Each mode takes the half of a folded line of its parity. */
INLINE void TransformLines(const int n, const bool transpose, const Lanes *restrict matrix, ptrdiff_t outer, ptrdiff_t inner, Lanes *restrict line)
{
  const ptrdiff_t rowStep    = transpose ? 1 : n;
  const ptrdiff_t columnStep = transpose ? n : 1;

  for (ptrdiff_t o = 0; o < outer; o++) {
    for (ptrdiff_t l = 0; l < inner; l++) {
      Lanes in[SUMFAC_MAX_NODES], out[SUMFAC_MAX_NODES];

      if (transpose) {
        UNROLL
        for (int i = 0; i < n; i++) in[i] = line[i * inner];
      } else LoadFolded(n, line, inner, in);
      UNROLL
      for (int i = 0; i < n; i++) {
        const bool even  = i < CountEven(n);
        const int  first = even ? 0 : CountEven(n);
        const int  end   = even ? CountEven(n) : n;

        out[i] = matrix[i * rowStep + first * columnStep] * in[first];
        UNROLL
        for (int j = first + 1; j < end; j++) out[i] += matrix[i * rowStep + j * columnStep] * in[j];
      }
      if (transpose) UnfoldLine(n, SYMMETRIC, out);
      UNROLL
      for (int i = 0; i < n; i++) line[i * inner] = out[i];
      line++;
    }
    line += (n - 1) * inner;
  }
}

/* From values to modes, or the transpose: on the low and the high face across direction `normal`, or on the cell for NO_DIRECTION. */
static void TransformToModes(const SumFacHDGElement *element, const Lanes tables[], bool transpose, int normal, Lanes data[])
{
  const int n          = element->nodes;
  const int arrays     = normal == NO_DIRECTION ? 1 : 2;
  int       directions = normal == NO_DIRECTION ? element->dim : element->dim - 1; /* that remain */
  ptrdiff_t inner      = 1;

  for (int d = 0; d < element->dim; d++) {
    const Lanes *matrix = tables + (ptrdiff_t)d * SumFacHDGTableSize(n);
    ptrdiff_t    outer  = arrays;

    if (d == normal) continue;
    directions--;
    for (int later = 0; later < directions; later++) outer *= n;
    if (transpose) WITH_CONSTANT_NODES(n, TransformLines, true, matrix, outer, inner, data);
    else WITH_CONSTANT_NODES(n, TransformLines, false, matrix, outer, inner, data);
    inner *= n;
  }
}

/*
  The formula above, which turns the source in u into the solution. A NULL u stands for no source. The couplings times the solution are
  added to `residual`. That and `trace` are [direction][parity][mode of the face].
*/
INLINE void SolveModes(const int n, const int dim, const Lanes *restrict tables, Lanes *restrict u, const Lanes *restrict trace,
                       Lanes *restrict residual)
{
  const ptrdiff_t faceModes = dim == 3 ? n * n : n;
  const ptrdiff_t tableSize = SumFacHDGTableSize(n);
  const Lanes    *ex        = tables + (ptrdiff_t)n * n;
  const Lanes    *ey        = ex + tableSize;
  const Lanes    *ez        = dim == 3 ? ey + tableSize : ey; /* unused in 2D */
  const Lanes    *bx        = ex + n;

  for (ptrdiff_t k = 0; k < CountLayers(n, dim); k++)
    for (ptrdiff_t j = 0; j < n; j++) {
      /* Where the line of modes (j, k) meets the traces of each direction. */
      const ptrdiff_t inX          = j + n * k;
      const ptrdiff_t inY          = (2 + ParityOfMode(n, j)) * faceModes + n * k;
      const ptrdiff_t inZ          = (4 + ParityOfMode(n, k)) * faceModes + n * j;
      const Lanes     eyz          = dim == 3 ? ey[j] + ez[k] : ey[j];
      const Lanes     by           = ey[n + j];
      const Lanes     bz           = ez[n + k];
      Lanes           residualX[2] = {residual[inX], residual[faceModes + inX]};

      UNROLL
      for (int i = 0; i < n; i++) {
        const int parity = ParityOfMode(n, i);
        Lanes     minusU = bx[i] * trace[parity * faceModes + inX] + by * trace[inY + i];

        if (dim == 3) minusU += bz * trace[inZ + i];
        if (u) minusU -= u[n * inX + i];
        minusU /= eyz + ex[i];
        if (u) u[n * inX + i] = -minusU;
        residualX[parity] -= bx[i] * minusU;
        residual[inY + i] -= by * minusU;
        if (dim == 3) residual[inZ + i] -= bz * minusU;
      }
      residual[inX]             = residualX[0];
      residual[faceModes + inX] = residualX[1];
    }
}

static void DivideByWeights(const SumFacHDGElement *element, Lanes u[])
{
  for (int q = 0; q < element->points; q++) u[q] /= ((const Real *)element->storage.weight)[q];
}

static void SolveSeparable(const SumFacHDGElement *element, const void *tableArray, void *u, void *traces, void *work)
{
  const int       n          = element->nodes;
  const int       dim        = element->dim;
  const ptrdiff_t facePoints = element->facePoints;
  const ptrdiff_t tableSize  = SumFacHDGTableSize(n);
  const Lanes    *tables     = tableArray;

  /* The traces go to `work`, as modes by parity. Their coupling to themselves takes their place, and starts the residual. */
  for (int d = 0; d < dim; d++) {
    const Lanes *selfCoupling = tables + (d + 1) * tableSize - 2;
    const Lanes  ofSum        = selfCoupling[0];
    const Lanes  ofDifference = selfCoupling[1];
    Lanes       *trace        = (Lanes *)traces + 2 * facePoints * d;
    Lanes       *modes        = (Lanes *)work + 2 * facePoints * d;

    TransformToModes(element, tables, false, d, trace);
    for (ptrdiff_t i = 0; i < facePoints; i++) {
      const Lanes sum        = trace[i] + trace[facePoints + i];
      const Lanes difference = trace[i] - trace[facePoints + i];

      modes[i]              = sum;
      modes[facePoints + i] = difference;
      trace[i]              = ofSum * sum;
      trace[facePoints + i] = ofDifference * difference;
    }
  }

  if (u) {
    DivideByWeights(element, u);
    TransformToModes(element, tables, false, NO_DIRECTION, u);
  }
  if (dim == 2) WITH_CONSTANT_NODES(n, SolveModes, 2, tables, u, work, traces);
  else WITH_CONSTANT_NODES(n, SolveModes, 3, tables, u, work, traces);
  if (u) {
    TransformToModes(element, tables, true, NO_DIRECTION, u);
    DivideByWeights(element, u);
  }

  /* The residual goes back to the points of the low and the high face. */
  for (int d = 0; d < dim; d++) {
    Lanes *residual = (Lanes *)traces + 2 * facePoints * d;

    for (ptrdiff_t i = 0; i < facePoints; i++) {
      const Lanes even = residual[i];
      const Lanes odd  = residual[facePoints + i];

      residual[i]              = even + odd;
      residual[facePoints + i] = even - odd;
    }
    TransformToModes(element, tables, true, d, residual);
  }
}
