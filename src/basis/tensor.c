/* Sum factorization for set-up, at any size. The speed of a product comes from the kernels, not from here. */
#include "basis/basis.h"
#include "basis/loops.h"

typedef double Pair __attribute__((vector_size(2 * sizeof(double))));

/* out[i][r] = sum over j of matrix(i, j) in[r][j]: the fastest index is contracted and becomes the slowest. Two lines go at a time. */
SUMFAC_INLINE void Rotate(int rows, const int columns, ptrdiff_t rest, const double matrix[], ptrdiff_t rowStep, ptrdiff_t columnStep,
                          const double *restrict in, double *restrict out)
{
  Pair entry[SUMFAC_MAX_FACE * SUMFAC_MAX_POINTS], line[SUMFAC_MAX_POINTS];

  for (ptrdiff_t i = 0; i < rows; i++)
    for (ptrdiff_t j = 0; j < columns; j++) entry[i * columns + j] = matrix[i * rowStep + j * columnStep] - (Pair){0};
  for (ptrdiff_t r = 0; r < rest; r += 2) {
    const ptrdiff_t other = r + 1 < rest ? r + 1 : r;

    SUMFAC_UNROLL
    for (int j = 0; j < columns; j++) line[j] = (Pair){in[r * columns + j], in[other * columns + j]};
    for (ptrdiff_t i = 0; i < rows; i++) {
      Pair sum = {0};

      SUMFAC_UNROLL
      for (int j = 0; j < columns; j++) sum += entry[i * columns + j] * line[j];
      out[i * rest + r]     = sum[0];
      out[i * rest + other] = sum[1];
    }
  }
}

static int Contract(int dim, const SumFacFactor factor[], bool transpose, const double in[], double out[], size_t half, double work[])
{
  int size = 1;

  for (int d = 0; d < dim; d++) size *= transpose ? factor[d].rows : factor[d].columns;
  for (int d = 0; d < dim; d++) {
    const int rows = transpose ? factor[d].columns : factor[d].rows, columns = transpose ? factor[d].rows : factor[d].columns;
    const int rowStep = transpose ? 1 : columns, columnStep = transpose ? rows : 1, rest = size / columns;
    double   *target = d == dim - 1 ? out : work + d * half;

    switch (columns) { /* a constant length lets the compiler unroll the sum */
#define CASE(n) \
  case n: \
    Rotate(rows, n, rest, factor[d].entry, rowStep, columnStep, in, target); \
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
      Rotate(rows, columns, rest, factor[d].entry, rowStep, columnStep, in, target);
    }
    in   = target;
    size = rest * rows;
  }
  return size;
}

/* For factors with up to SUMFAC_MAX_FACE rows: each half of `work` holds any partial product. */
void SumFacTensorApplyLarge(int dim, const SumFacFactor factor[], const double in[], double out[], size_t half, double work[])
{
  Contract(dim, factor, false, in, out, half, work);
}

void SumFacTensorApply(int dim, const SumFacFactor factor[], const double in[], double out[])
{
  double work[2 * SUMFAC_MAX_GRID];

  Contract(dim, factor, false, in, out, SUMFAC_MAX_GRID, work);
}

void SumFacTensorAddTranspose(int dim, const SumFacFactor factor[], const double in[], double out[])
{
  double    work[2 * SUMFAC_MAX_GRID], product[SUMFAC_MAX_GRID];
  const int size = Contract(dim, factor, true, in, product, SUMFAC_MAX_GRID, work);

  for (int i = 0; i < size; i++) out[i] += product[i];
}

void SumFacTensorWeights(int dim, const SumFacRule *rule, double weight[])
{
  for (int q = 0, digit[3]; q < SumFacPower(rule->n, dim); q++) {
    SumFacDigits(dim, rule->n, q, digit);
    weight[q] = rule->weight[digit[0]] * (dim > 1 ? rule->weight[digit[1]] : 1) * (dim > 2 ? rule->weight[digit[2]] : 1);
  }
}
