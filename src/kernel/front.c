/* The kernels of front.h. Their vectors have four numbers on every instruction set, so all ranks share one layout. */
#include "kernel/front.h"
#include "kernel/simd.h"
#include <math.h>

enum {
  ROWS    = SUMFAC_STRIP_ROWS,
  COLUMNS = SUMFAC_TILE_COLUMNS,
  QUADS   = ROWS / 4 /* in a column of a strip */
};

typedef double Quad __attribute__((vector_size(32), may_alias, aligned(8)));

/* A macro, since a function that returns a Quad has no portable calling convention. */
#define WIDEN(reals) ((Quad){(reals)[0], (reals)[1], (reals)[2], (reals)[3]})

/* tile -= the first `depth` columns of its strip, times the transpose of those of the rows that mirror its columns. */
INLINE void UpdateTile(int depth, const double strip[], const double mirror[], double tile[])
{
  Quad sum[COLUMNS][QUADS];

  UNROLL
  for (int i = 0; i < COLUMNS * QUADS; i++) sum[i / QUADS][i % QUADS] = ((Quad *)tile)[i];
  for (ptrdiff_t k = 0; k < depth; k++) {
    const Quad *column = (const Quad *)(strip + k * ROWS);

    UNROLL
    for (int c = 0; c < COLUMNS; c++) {
      UNROLL
      for (int q = 0; q < QUADS; q++) sum[c][q] -= column[q] * mirror[k * ROWS + c];
    }
  }
  UNROLL
  for (int i = 0; i < COLUMNS * QUADS; i++) ((Quad *)tile)[i] = sum[i / QUADS][i % QUADS];
}

/* Turns an updated tile into columns of L, from column `first` on. If the strip holds their pivots, it takes those too. */
INLINE void FinishTile(int first, bool holdsPivots, const double least[], const double mirror[], double tile[], double inverse[])
{
  for (int c = 0; c < COLUMNS; c++) {
    const int j      = first + c;
    Quad     *column = (Quad *)tile + c * QUADS;

    for (int before = 0; before < c; before++) {
      const double entry = mirror[(ptrdiff_t)(first + before) * ROWS + c];

      UNROLL
      for (int q = 0; q < QUADS; q++) column[q] -= ((Quad *)tile)[before * QUADS + q] * entry;
    }
    if (holdsPivots) {
      const double pivot = tile[c * ROWS + j % ROWS];

      inverse[j] = isgreater(pivot, least[j]) ? 1 / sqrt(pivot) : 0;
      for (int row = 0; row <= j % ROWS; row++) tile[c * ROWS + row] = 0;
    }
    UNROLL
    for (int q = 0; q < QUADS; q++) column[q] *= inverse[j];
  }
}

static void EliminatePivots(SumFacFrontShape shape, const double least[], double front[], double inverse[])
{
  for (int s = 0; s < shape.strips; s++) {
    double *strip = front + SumFacStripStart(s);

    for (int j = 0; j < (s + 1) * ROWS; j += COLUMNS) {
      const double *mirror = front + SumFacFrontRowStart(j);
      double       *tile   = strip + (ptrdiff_t)j * ROWS;

      UpdateTile(j < shape.pivots ? j : shape.pivots, strip, mirror, tile);
      if (j < shape.pivots) FinishTile(j, j >= s * ROWS, least, mirror, tile, inverse);
    }
  }
}

/* The columns of the factor in a strip that lie left of its diagonal block. */
INLINE int CountColumnsBeforeDiagonal(SumFacFrontShape shape, int strip)
{
  return strip > 0 ? SumFacFactorColumns(shape, strip - 1) : 0;
}

static void SolveForward(SumFacFrontShape shape, const void *stored, const double inverse[], double x[])
{
  const Real *factor = stored;

  for (int s = 0; s < shape.strips; s++) {
    const int before        = CountColumnsBeforeDiagonal(shape, s);
    const int columns       = SumFacFactorColumns(shape, s);
    Quad     *rows          = (Quad *)(x + (ptrdiff_t)s * ROWS);
    Quad      sum[2][QUADS] = {{{0}}}; /* of the even and the odd columns, which hides the latency of an addition */

    for (int k = 0; k < before; k += 2, factor += 2 * ROWS) {
      UNROLL
      for (int i = 0; i < 2 * QUADS; i++) sum[i / QUADS][i % QUADS] += WIDEN(factor + 4 * i) * x[k + i / QUADS];
    }
    UNROLL
    for (int q = 0; q < QUADS; q++) rows[q] -= sum[0][q] + sum[1][q];
    for (int k = before; k < columns; k++, factor += ROWS) {
      const double solved = x[k] * inverse[k];

      UNROLL
      for (int q = 0; q < QUADS; q++) rows[q] -= WIDEN(factor + 4 * q) * solved;
      x[k] = solved;
    }
  }
}

/* sum += a column of a strip times its rows, entry by entry. */
INLINE void AddColumn(const Real column[], const Quad rows[], Quad *sum)
{
  Quad total = *sum;

  UNROLL
  for (int q = 0; q < QUADS; q++) total += WIDEN(column + 4 * q) * rows[q];
  *sum = total;
}

static void SolveBackward(SumFacFrontShape shape, const void *stored, const double inverse[], double x[], double work[])
{
  const Real *factor = (const Real *)stored + SumFacFactorSize(shape);
  Quad       *sum    = (Quad *)work; /* the four parts of the product of each column with x */

  for (int k = 0; k < shape.pivots; k++) sum[k] = (Quad){0};
  for (int s = shape.strips - 1; s >= 0; s--) {
    const int   before = CountColumnsBeforeDiagonal(shape, s);
    const Quad *rows   = (const Quad *)(x + (ptrdiff_t)s * ROWS);
    Quad        solved[QUADS];

    for (int k = SumFacFactorColumns(shape, s) - 1; k >= before; k--) {
      factor -= ROWS;
      AddColumn(factor, rows, &sum[k]);
      x[k] = (x[k] - (sum[k][0] + sum[k][1]) - (sum[k][2] + sum[k][3])) * inverse[k];
    }
    UNROLL
    for (int q = 0; q < QUADS; q++) solved[q] = rows[q];
    for (int k = before - 1; k >= 0; k--) {
      factor -= ROWS;
      AddColumn(factor, solved, &sum[k]);
    }
  }
}

const SumFacFrontKernels TABLE(SumFacFrontKernels) = {.eliminate = EliminatePivots, .forward = SolveForward, .backward = SolveBackward};
