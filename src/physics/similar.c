/*
  Fits the matrices T at the points of a cell by multiples of their mean M.

  T is a multiple of M if all eigenvalues of M^-1 T are equal. Their spread follows from their sum and the sum of their squares, which are
  the traces of M^-1 T and of its square, so no eigenvalue is computed.
*/
#include "physics/similar.h"
#include "basis/dense.h"
#include "basis/loops.h"
#include "tuning.h"

/* Returns false if the matrix is not positive definite. */
static bool InvertMean(int dim, const double mean[], double inverse[3][3])
{
  double matrix[3][3] = {{0}, {0}, {0, 0, 1}}; /* a 2D matrix is extended by the identity */
  double det;

  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++) matrix[i][j] = mean[SumFacTensorIndex(dim, i, j)];
  det = SUMFAC_DETERMINANT(matrix);
  if (!(matrix[0][0] > 0 && SUMFAC_COFACTOR(matrix, 2, 2) > 0 && det > 0)) return false;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) inverse[i][j] = SUMFAC_COFACTOR(matrix, i, j) / det;
  return true;
}

/*
  Returns whether the eigenvalues of M^-1 T are near their mean, and gives that mean. T is `inverseSize` times the numbers of one point,
  which lie `stride` apart.
*/
SUMFAC_INLINE bool ComparePoint(const int dim, double inverseMean[3][3], const double number[], size_t stride, double inverseSize,
                                double *meanEigenvalue)
{
  double ratio[3][3]   = {{0}}; /* M^-1 T */
  double trace         = 0;
  double traceOfSquare = 0;

  SUMFAC_UNROLL
  for (int k = 0; k < dim; k++) {
    SUMFAC_UNROLL
    for (int j = 0; j < dim; j++) {
      const double entry = inverseSize * number[SumFacTensorIndex(dim, k, j) * stride];

      SUMFAC_UNROLL
      for (int i = 0; i < dim; i++) ratio[i][j] += inverseMean[i][k] * entry;
    }
  }
  SUMFAC_UNROLL
  for (int i = 0; i < dim; i++) {
    SUMFAC_UNROLL
    for (int j = 0; j < dim; j++) traceOfSquare += ratio[i][j] * ratio[j][i];
  }
  for (int i = 0; i < dim; i++) trace += ratio[i][i];
  *meanEigenvalue = trace / dim;
  return traceOfSquare <= (dim + SUMFAC_SIMILAR_TENSORS * SUMFAC_SIMILAR_TENSORS) * *meanEigenvalue * *meanEigenvalue;
}

/* Each T is divided by its first entry before it enters the mean, so that large and small ones count alike. */
bool SumFacFitSimilarTensors(const SumFacPatchForm *form, int cell, double matrix[], double factor[])
{
  const int     dim    = form->dim;
  const int     points = form->points;
  const double *number = SumFacPatchFormOnCell(form, 0, cell);
  double        inverseSize[SUMFAC_MAX_GRID];
  double        inverseMean[3][3];
  double        largest = 0; /* of the factors, by magnitude */

  for (int q = 0; q < points; q++) {
    if (number[q] == 0) return false;
    inverseSize[q] = 1 / number[q];
  }
  for (int entry = 0; entry < SumFacTensorSize(dim); entry++) {
    double sum = 0;

    for (int q = 0; q < points; q++) sum += inverseSize[q] * number[entry * form->stride + q];
    matrix[entry] = sum / points;
  }
  if (!InvertMean(dim, matrix, inverseMean)) return false;
  for (int q = 0; q < points; q++) {
    double meanEigenvalue;
    bool   similar;

    /* A constant dimension lets the compiler unroll the loops. */
    if (dim == 2) similar = ComparePoint(2, inverseMean, number + q, form->stride, inverseSize[q], &meanEigenvalue);
    else similar = ComparePoint(3, inverseMean, number + q, form->stride, inverseSize[q], &meanEigenvalue);
    if (!similar) return false;
    factor[q] = number[q] * meanEigenvalue;
    if (fabs(factor[q]) > fabs(largest)) largest = factor[q];
  }
  for (int q = 0; q < points; q++) factor[q] /= largest;
  for (int entry = 0; entry < SumFacTensorSize(dim); entry++) matrix[entry] *= largest;
  return true;
}
