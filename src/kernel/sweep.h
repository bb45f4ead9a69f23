/* One step of sum factorization: a folded n by n matrix, applied along every line of a cell or a face in one direction. */
#pragma once

#include "kernel/evenodd.h"
#include "kernel/prefetch.h"
#include "kernel/strides.h"

/* Half a vector per point of the line, rounded up. Over all the sweeps of a cell, that covers a tensor at each point. */
INLINE int CacheLinesPerLine(const int n)
{
  return n * SUMFAC_VECTOR_BYTES / (2 * CACHE_LINE) + 1;
}

/*
  For d = 0, out[z][y][i] = sum over j of A[i][j] in[z][y][j], and likewise in the other directions. The cell may be part of a larger
  array: inSide and outSide are the entries per side of the arrays that hold it. `in` and `out` may be the same.
*/
INLINE void SweepLines(const int n, const int dim, const int d, const CentralSymmetry symmetry, const OutputMode mode, const void *matrix,
                       const Lanes *in, ptrdiff_t inSide, Lanes *out, ptrdiff_t outSide, Prefetch *ahead)
{
  const ptrdiff_t inStride[]    = {1, inSide, inSide * inSide};
  const ptrdiff_t outStride[]   = {1, outSide, outSide * outSide};
  const int       linesPerLayer = dim > 1 ? n : 1;
  /* Copies cannot alias the output, so they stay in registers. */
  Real     localMatrix[SUMFAC_MAX_NODES * SUMFAC_MAX_NODES];
  Prefetch localAhead = *ahead;

  memcpy(localMatrix, matrix, sizeof(Real) * n * CountEven(n));
  for (int b = 0; b < CountLayers(n, dim); b++)
    for (int a = 0; a < linesPerLayer; a++) {
      const Lanes *inLine  = in + b * SlowStride(inSide, d) + a * FastStride(inSide, d);
      Lanes       *outLine = out + b * SlowStride(outSide, d) + a * FastStride(outSide, d);

      PrefetchLines(CacheLinesPerLine(n), &localAhead);
      MultiplyLine(n, symmetry, mode, localMatrix, inLine, inStride[d], outLine, outStride[d]);
    }
  *ahead = localAhead;
}

/* Fills in the derivatives of a jet, [value, then derivatives][point], from its values. There are as many points as nodes. */
INLINE void DeriveJet(const int n, const int dim, const SumFacElement *element, Lanes jet[], Prefetch *ahead)
{
  const ptrdiff_t points = SumFacPower(n, dim);

  UNROLL
  for (int d = 0; d < dim; d++) SweepLines(n, dim, d, SKEW, OVERWRITE, element->storage.derive, jet, n, jet + (d + 1) * points, n, ahead);
}

/* The transpose of DeriveJet(): adds the derivatives' share to the values. */
INLINE void DeriveJetTranspose(const int n, const int dim, const SumFacElement *element, Lanes jet[], Prefetch *ahead)
{
  const ptrdiff_t points = SumFacPower(n, dim);

  UNROLL
  for (int d = 0; d < dim; d++) SweepLines(n, dim, d, SKEW, ADD, element->storage.deriveAdjoint, jet + (d + 1) * points, n, jet, n, ahead);
}
