/* Sweeps of a rectangular 1D matrix without symmetry, along lines of cells that share their end nodes. */
#pragma once

#include "kernel/simd.h"

/* The arrays are [outer][line][inner]; the matrix is [row][column], with as many columns as a cell has nodes. */
typedef struct {
  const Real *matrix;
  int         rows, columns, cells;
  ptrdiff_t   outer, inner;
} DenseSweep;

INLINE void DenseLines(const int n, const DenseSweep *sweep, const Lanes *restrict in, Lanes *restrict out)
{
  const ptrdiff_t inner = sweep->inner, rows = sweep->rows, cells = sweep->cells;

  for (ptrdiff_t o = 0; o < sweep->outer; o++, in += inner, out += inner)
    for (int cell = 0; cell < cells; cell++, in += (n - 1) * inner, out += (rows - 1) * inner)
      for (ptrdiff_t i = 0; i < inner; i++) {
        Lanes line[SUMFAC_MAX_NODES];

        UNROLL
        for (int j = 0; j < n; j++) line[j] = in[j * inner + i];
        for (ptrdiff_t r = cell > 0; r < rows; r++) {
          Lanes sum = sweep->matrix[r * n] * line[0];

          UNROLL
          for (int j = 1; j < n; j++) sum += sweep->matrix[r * n + j] * line[j];
          out[r * inner + i] = sum;
        }
      }
}

INLINE void DenseLinesAdjoint(const int n, const DenseSweep *sweep, const Lanes *restrict in, Lanes *restrict out)
{
  const ptrdiff_t inner = sweep->inner, rows = sweep->rows, cells = sweep->cells;

  for (ptrdiff_t o = 0; o < sweep->outer; o++, in += inner, out += inner)
    for (int cell = 0; cell < cells; cell++, in += (rows - 1) * inner, out += (n - 1) * inner)
      for (ptrdiff_t i = 0; i < inner; i++) {
        Lanes line[SUMFAC_MAX_NODES];

        UNROLL
        for (int j = 0; j < n; j++) line[j] = j == 0 && cell > 0 ? out[i] : (Lanes){0};
        for (ptrdiff_t r = cell > 0; r < rows; r++) {
          UNROLL
          for (int j = 0; j < n; j++) line[j] += sweep->matrix[r * n + j] * in[r * inner + i];
        }
        UNROLL
        for (int j = 0; j < n; j++) out[j * inner + i] = line[j];
      }
}

/* Applies the tensor product of matrix[0..dim), or its transpose, to `from`. Returns which of the two arrays holds the result. */
static Lanes *DenseTensor(int dim, int rows, int columns, int cells, ptrdiff_t components, const void *const matrix[], bool transpose, Lanes *from,
                          Lanes *to)
{
  for (int step = 0; step < dim; step++) {
    const int        d     = transpose ? dim - 1 - step : step;
    const DenseSweep sweep = {
      matrix[d], rows, columns, cells, components * SumFacPower(cells * (columns - 1) + 1, dim - 1 - d), SumFacPower(cells * (rows - 1) + 1, d)};
    Lanes *done = to;

    if (transpose) WITH_CONSTANT_NODES(columns, DenseLinesAdjoint, &sweep, from, to);
    else WITH_CONSTANT_NODES(columns, DenseLines, &sweep, from, to);
    to   = from;
    from = done;
  }
  return from;
}

static void *Embed(const SumFacEmbedding *embedding, int dim, int cells, int components, bool transpose, void *in, void *other)
{
  return DenseTensor(dim, embedding->fine, embedding->coarse, cells, components, embedding->matrix, transpose, in, other);
}

INLINE void SeparateCells(const int n, int dim, int cells, bool transpose, const Lanes *restrict in, Lanes *restrict out)
{
  const ptrdiff_t side = cells * (n - 1) + 1;
  ptrdiff_t       next = 0;

  if (transpose) memset(out, 0, sizeof(Lanes) * SumFacPower((int)side, dim));
  for (ptrdiff_t z = 0; z < (dim == 3 ? cells : 1); z++)
    for (ptrdiff_t y = 0; y < cells; y++)
      for (ptrdiff_t x = 0; x < cells; x++)
        for (ptrdiff_t k = 0; k < (dim == 3 ? n : 1); k++)
          for (ptrdiff_t j = 0; j < n; j++, next += n) {
            const ptrdiff_t line = x * (n - 1) + side * (y * (n - 1) + j + side * (z * (n - 1) + k));

            UNROLL
            for (int i = 0; i < n; i++) {
              if (transpose) out[line + i] += in[next + i];
              else out[next + i] = in[line + i];
            }
          }
}

static void Separate(int dim, int nodes, int cells, bool transpose, const void *in, void *out)
{
  WITH_CONSTANT_NODES(nodes, SeparateCells, dim, cells, transpose, in, out);
}

static void ExpandModes(int nodes, int modes, const double matrix[], int cells, bool transpose, const void *from, void *to)
{
  const ptrdiff_t rows = transpose ? modes : nodes, rowStep = transpose ? 1 : modes;
  const ptrdiff_t columns = transpose ? nodes : modes, columnStep = transpose ? modes : 1;
  const Lanes    *in  = from;
  Lanes          *out = to;

  for (ptrdiff_t cell = 0; cell < cells; cell++)
    for (ptrdiff_t i = 0; i < rows; i++) {
      Lanes sum = {0};

      for (ptrdiff_t j = 0; j < columns; j++) sum += (Real)matrix[i * rowStep + j * columnStep] * in[cell * columns + j];
      out[cell * rows + i] = sum;
    }
}
