/*
  The dense arithmetic of a multifrontal Cholesky factorization. It takes no BLAS, which is often the slow reference one.

  A front is the lower triangle of a symmetric matrix, whose first rows are pivots. It is stored in strips of rows, each column by
  column up to its diagonal block, so that all products read consecutive memory without packing:

      strip 0   x
      strip 1   x x          each x is a square of SUMFAC_STRIP_ROWS rows and columns
      strip 2   x x x

  The factor of a front is the same strips, cut off after the pivots. Only it has the precision of the variant, since a solve waits for
  memory. Rounding it changes the energy of a solution by only the root of the condition number times the rounding.
*/
#pragma once

#include <stddef.h>

enum {
  SUMFAC_TILE_COLUMNS = 4, /* that are worked on together */
  SUMFAC_STRIP_ROWS   = 12 /* a tile then fills 12 of the 16 registers of AVX2 */
};

typedef struct {
  int strips;
  int pivots; /* a multiple of SUMFAC_TILE_COLUMNS */
} SumFacFrontShape;

typedef struct {
  /*
    Turns the columns of the pivots into those of L below its diagonal, and the rest into the Schur complement. `inverse` gets the
    inverse of that diagonal. A pivot that is not above `least` is dropped: its column and its inverse are zero.
  */
  void (*eliminate)(SumFacFrontShape shape, const double least[], double front[], double inverse[]);
  /* Solves with L for the pivots of x, and subtracts their share from its other rows. */
  void (*forward)(SumFacFrontShape shape, const void *factor, const double inverse[], double x[]);
  /* Solves with the transpose of L for the pivots of x, given its other rows. `work` holds SUMFAC_TILE_COLUMNS numbers for each pivot. */
  void (*backward)(SumFacFrontShape shape, const void *factor, const double inverse[], double x[], double work[]);
} SumFacFrontKernels;

/* Where a strip starts in a front. */
static inline size_t SumFacStripStart(int strip)
{
  return (size_t)SUMFAC_STRIP_ROWS * SUMFAC_STRIP_ROWS * strip * (strip + 1) / 2;
}

/* Where the entry of a row in column 0 lies in a front. Each further column lies SUMFAC_STRIP_ROWS later. */
static inline size_t SumFacFrontRowStart(int row)
{
  return SumFacStripStart(row / SUMFAC_STRIP_ROWS) + row % SUMFAC_STRIP_ROWS;
}

/* How many columns the factor has in a strip. */
static inline int SumFacFactorColumns(SumFacFrontShape shape, int strip)
{
  const int end = (strip + 1) * SUMFAC_STRIP_ROWS;

  return end < shape.pivots ? end : shape.pivots;
}

static inline size_t SumFacFactorSize(SumFacFrontShape shape)
{
  size_t size = 0;

  for (int strip = 0; strip < shape.strips; strip++) size += (size_t)SUMFAC_STRIP_ROWS * SumFacFactorColumns(shape, strip);
  return size;
}
