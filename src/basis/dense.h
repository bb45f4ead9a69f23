/* Small dense matrices, stored by rows. LAPACK is not at hand: linking against PETSc does not bring it along. */
#pragma once

#include "basis/basis.h"

/* Inverts a positive definite matrix in place. If a pivot is not positive, it returns false and the matrix is lost. */
bool SumFacInvertDefinite(int n, double matrix[]);

/* Leaves the eigenvalues of a symmetric matrix on its diagonal. The same rotations act on the n rows of `vectors`, of `length` entries each. */
void SumFacDiagonalize(int n, double matrix[], int length, double vectors[]);

/* Of a 3 by 3 matrix of numbers or of SIMD vectors. The inverse is the transposed cofactors over the determinant. */
#define SUMFAC_COFACTOR(m, i, j) \
  ((m)[((i) + 1) % 3][((j) + 1) % 3] * (m)[((i) + 2) % 3][((j) + 2) % 3] - (m)[((i) + 1) % 3][((j) + 2) % 3] * (m)[((i) + 2) % 3][((j) + 1) % 3])
#define SUMFAC_DETERMINANT(m) ((m)[0][0] * SUMFAC_COFACTOR(m, 0, 0) + (m)[1][0] * SUMFAC_COFACTOR(m, 1, 0) + (m)[2][0] * SUMFAC_COFACTOR(m, 2, 0))
