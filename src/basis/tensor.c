/* Sum factorization on one cell and at any size, for the set-up. Products use the SIMD kernels instead. */
#include "basis/basis.h"
#include "basis/loops.h"

typedef double Pair __attribute__((vector_size(2 * sizeof(double))));

/* out[i][r] = sum over j of matrix(i, j) in[r][j]: the fastest index is contracted and becomes the slowest. Two lines go at a time. */
SUMFAC_INLINE void ContractFastest(int rows, const int columns, ptrdiff_t lines, const double matrix[], ptrdiff_t rowStep, ptrdiff_t columnStep,
                                   const double *restrict in, double *restrict out)
{
  Pair entry[SUMFAC_MAX_FACE * SUMFAC_MAX_POINTS], line[SUMFAC_MAX_POINTS];

  for (ptrdiff_t i = 0; i < rows; i++)
    for (ptrdiff_t j = 0; j < columns; j++) entry[i * columns + j] = matrix[i * rowStep + j * columnStep] - (Pair){0}; /* in both halves */
  for (ptrdiff_t r = 0; r < lines; r += 2) {
    const ptrdiff_t other = r + 1 < lines ? r + 1 : r; /* an odd last line pairs with itself */

    SUMFAC_UNROLL
    for (int j = 0; j < columns; j++) line[j] = (Pair){in[r * columns + j], in[other * columns + j]};
    for (ptrdiff_t i = 0; i < rows; i++) {
      Pair sum = {0};

      SUMFAC_UNROLL
      for (int j = 0; j < columns; j++) sum += entry[i * columns + j] * line[j];
      out[i * lines + r]     = sum[0];
      out[i * lines + other] = sum[1];
    }
  }
}

/* After `dim` contractions the indices are back in their order. Returns the size of the result. */
static int ContractAll(int dim, const SumFacFactor factor[], bool transpose, const double in[], double out[], size_t half, double work[])
{
  int size = 1;

  for (int d = 0; d < dim; d++) size *= transpose ? factor[d].rows : factor[d].columns;
  for (int d = 0; d < dim; d++) {
    const int rows       = transpose ? factor[d].columns : factor[d].rows;
    const int columns    = transpose ? factor[d].rows : factor[d].columns;
    const int rowStep    = transpose ? 1 : columns;
    const int columnStep = transpose ? rows : 1;
    const int lines      = size / columns;
    double   *target     = d == dim - 1 ? out : work + d * half;

    switch (columns) { /* a constant length lets the compiler unroll the sum */
#define CASE(n) \
  case n: \
    ContractFastest(rows, n, lines, factor[d].entry, rowStep, columnStep, in, target); \
    break
      CASE(2);
      CASE(3);
      CASE(4);
      CASE(5);
      CASE(6);
      CASE(7);
      CASE(8);
      CASE(9);
#undef CASE
    default:
      ContractFastest(rows, columns, lines, factor[d].entry, rowStep, columnStep, in, target);
    }
    in   = target;
    size = lines * rows;
  }
  return size;
}

void SumFacTensorApplyLarge(int dim, const SumFacFactor factor[], const double in[], double out[], size_t half, double work[])
{
  ContractAll(dim, factor, false, in, out, half, work);
}

void SumFacTensorApply(int dim, const SumFacFactor factor[], const double in[], double out[])
{
  double work[2 * SUMFAC_MAX_GRID];

  ContractAll(dim, factor, false, in, out, SUMFAC_MAX_GRID, work);
}

void SumFacTensorAddTranspose(int dim, const SumFacFactor factor[], const double in[], double out[])
{
  double    work[2 * SUMFAC_MAX_GRID], product[SUMFAC_MAX_GRID];
  const int size = ContractAll(dim, factor, true, in, product, SUMFAC_MAX_GRID, work);

  for (int i = 0; i < size; i++) out[i] += product[i];
}

void SumFacTensorWeights(int dim, const SumFacRule *rule, double weight[])
{
  const int points = SumFacPower(rule->n, dim);

  for (int q = 0; q < points; q++) {
    int digit[3];

    SumFacDigits(dim, rule->n, q, digit);
    weight[q] = rule->weight[digit[0]];
    if (dim > 1) weight[q] *= rule->weight[digit[1]];
    if (dim > 2) weight[q] *= rule->weight[digit[2]];
  }
}
