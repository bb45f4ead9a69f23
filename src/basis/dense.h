/* Small dense matrices, by rows. PETSc does not pass its LAPACK on to those who link it. */
#pragma once

#include "basis/basis.h"

/* In place, without pivoting. Returns false, and leaves rubbish, if a pivot is not positive. */
bool SumFacInvertDefinite(int n, double matrix[]);

/* Makes a symmetric matrix diagonal, and rotates the n rows of `vectors`, each of `length` entries, along. */
void SumFacDiagonalize(int n, double matrix[], int length, double vectors[]);

/* Of a 3 by 3 matrix of numbers or of SIMD vectors. The inverse is the transposed cofactors over the determinant. */
#define SUMFAC_COFACTOR(m, i, j) \
  ((m)[((i) + 1) % 3][((j) + 1) % 3] * (m)[((i) + 2) % 3][((j) + 2) % 3] - (m)[((i) + 1) % 3][((j) + 2) % 3] * (m)[((i) + 2) % 3][((j) + 1) % 3])
#define SUMFAC_DETERMINANT(m) ((m)[0][0] * SUMFAC_COFACTOR(m, 0, 0) + (m)[1][0] * SUMFAC_COFACTOR(m, 1, 0) + (m)[2][0] * SUMFAC_COFACTOR(m, 2, 0))
