/* Transfers between two spaces on one gathered batch. kernel/kernel.h describes the arguments. */
#pragma once

#include "kernel/contraction.h"
#include "kernel/strides.h"

static void *EmbedCoarseCells(const SumFacEmbedding *embedding, int dim, int cells, int components, bool transpose, void *in, void *other)
{
  return ContractTensor(dim, embedding->fine, embedding->coarse, cells, components, embedding->matrix, transpose, in, other);
}

/* Copies each cell (x, y, z) out of a continuous patch, line by line. The transpose sums the cells into the patch. */
INLINE void CopyCellLines(const int n, int dim, int cells, bool transpose, const Lanes *restrict in, Lanes *restrict out)
{
  const ptrdiff_t degree  = n - 1;
  const ptrdiff_t side    = cells * (n - 1) + 1;
  ptrdiff_t       inCells = 0; /* where the line starts among the separate cells */

  if (transpose) memset(out, 0, sizeof(Lanes) * SumFacPower((int)side, dim));
  for (ptrdiff_t z = 0; z < CountLayers(cells, dim); z++)
    for (ptrdiff_t y = 0; y < cells; y++)
      for (ptrdiff_t x = 0; x < cells; x++)
        for (ptrdiff_t k = 0; k < CountLayers(n, dim); k++)
          for (ptrdiff_t j = 0; j < n; j++) {
            const ptrdiff_t inPatch = x * degree + side * (y * degree + j + side * (z * degree + k));

            UNROLL
            for (int i = 0; i < n; i++) {
              if (transpose) out[inPatch + i] += in[inCells + i];
              else out[inCells + i] = in[inPatch + i];
            }
            inCells += n;
          }
}

static void SeparateCells(int dim, int nodes, int cells, bool transpose, const void *in, void *out)
{
  WITH_CONSTANT_NODES(nodes, CopyCellLines, dim, cells, transpose, in, out);
}

/* out[cell][node] = sum over the modes of matrix[node][mode] in[cell][mode], or the transpose. */
static void ExpandModes(int nodes, int modes, const double matrix[], int cells, bool transpose, const void *from, void *to)
{
  const ptrdiff_t rows       = transpose ? modes : nodes;
  const ptrdiff_t columns    = transpose ? nodes : modes;
  const ptrdiff_t rowStep    = transpose ? 1 : modes;
  const ptrdiff_t columnStep = transpose ? modes : 1;
  const Lanes    *in         = from;
  Lanes          *out        = to;

  for (ptrdiff_t cell = 0; cell < cells; cell++)
    for (ptrdiff_t i = 0; i < rows; i++) {
      Lanes sum = {0};

      for (ptrdiff_t j = 0; j < columns; j++) sum += (Real)matrix[i * rowStep + j * columnStep] * in[cell * columns + j];
      out[cell * rows + i] = sum;
    }
}
