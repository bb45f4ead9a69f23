/* Sum factorization with rectangular 1D matrices that have no symmetry, on a single cell or on a continuous patch. */
#pragma once

#include "kernel/simd.h"

/*
  One direction of a tensor product. The arrays are [outer][entry of the line][inner]. A line runs through `cells` cells, each of which
  shares its last entry with the next, on both sides of the matrix.
*/
typedef struct {
  const Real *matrix; /* of one cell, as [row][column] */
  int         rows;
  int         cells;
  ptrdiff_t   outer, inner;
} Contraction;

/* The entry that a cell shares with the one before it has been done there. */
INLINE ptrdiff_t FirstNewRow(int cell)
{
  return cell > 0 ? 1 : 0;
}

/* In each cell, out[o][r][i] = sum over j of matrix[r][j] in[o][j][i]. */
INLINE void ContractLines(const int columns, const Contraction *contraction, const Lanes *restrict in, Lanes *restrict out)
{
  const ptrdiff_t inner = contraction->inner;
  const ptrdiff_t rows  = contraction->rows;
  const int       cells = contraction->cells;

  for (ptrdiff_t o = 0; o < contraction->outer; o++) {
    for (int cell = 0; cell < cells; cell++) {
      for (ptrdiff_t i = 0; i < inner; i++) {
        Lanes line[SUMFAC_MAX_NODES];

        UNROLL
        for (int j = 0; j < columns; j++) line[j] = in[j * inner + i];
        for (ptrdiff_t r = FirstNewRow(cell); r < rows; r++) {
          Lanes sum = contraction->matrix[r * columns] * line[0];

          UNROLL
          for (int j = 1; j < columns; j++) sum += contraction->matrix[r * columns + j] * line[j];
          out[r * inner + i] = sum;
        }
      }
      in += (columns - 1) * inner;
      out += (rows - 1) * inner;
    }
    in += inner;
    out += inner;
  }
}

/* In each cell, out[o][j][i] = sum over r of matrix[r][j] in[o][r][i]. A shared entry of `out` gets the sum of its two cells. */
INLINE void ContractLinesTranspose(const int columns, const Contraction *contraction, const Lanes *restrict in, Lanes *restrict out)
{
  const ptrdiff_t inner = contraction->inner;
  const ptrdiff_t rows  = contraction->rows;
  const int       cells = contraction->cells;

  for (ptrdiff_t o = 0; o < contraction->outer; o++) {
    for (int cell = 0; cell < cells; cell++) {
      for (ptrdiff_t i = 0; i < inner; i++) {
        Lanes line[SUMFAC_MAX_NODES];

        UNROLL
        for (int j = 0; j < columns; j++) line[j] = (Lanes){0};
        if (cell > 0) line[0] = out[i];
        for (ptrdiff_t r = FirstNewRow(cell); r < rows; r++) {
          UNROLL
          for (int j = 0; j < columns; j++) line[j] += contraction->matrix[r * columns + j] * in[r * inner + i];
        }
        UNROLL
        for (int j = 0; j < columns; j++) out[j * inner + i] = line[j];
      }
      in += (rows - 1) * inner;
      out += (columns - 1) * inner;
    }
    in += inner;
    out += inner;
  }
}

/*
  Applies the tensor product of matrix[0..dim), or its transpose, to each component of `from`, on `cells` cells a side. The directions
  go back and forth between the two arrays; returns the one that holds the result.
*/
static Lanes *ContractTensor(int dim, int rows, int columns, int cells, ptrdiff_t components, const void *const matrix[], bool transpose, Lanes *from,
                             Lanes *to)
{
  for (int step = 0; step < dim; step++) {
    const int d = transpose ? dim - 1 - step : step;
    /* In either order, the directions below d are on the side of the rows, and those above it on the side of the columns. */
    const Contraction contraction = {
      .matrix = matrix[d],
      .rows   = rows,
      .cells  = cells,
      .outer  = components * SumFacPower(cells * (columns - 1) + 1, dim - 1 - d),
      .inner  = SumFacPower(cells * (rows - 1) + 1, d),
    };
    Lanes *result = to;

    if (transpose) WITH_CONSTANT_NODES(columns, ContractLinesTranspose, &contraction, from, to);
    else WITH_CONSTANT_NODES(columns, ContractLines, &contraction, from, to);
    to   = from;
    from = result;
  }
  return from;
}
