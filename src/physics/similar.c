/*
  Single precision serves preconditioners alone, and those may change the energy of a cell by a few per cent. So where a cell is only
  gently curved, it keeps one tensor and a factor at each point: a sixth of the numbers that bound the speed of a product.
*/
#include "physics/form.h"

/* Of the eigenvalues of one tensor over another: their distance from their mean, as a Euclidean norm, relative to that mean. */
static const double tolerance = 0.2;

static void ReadTensor(int dim, const double *point, const int source[], ptrdiff_t points, double tensor[3][3])
{
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) tensor[i][j] = i < dim && j < dim ? point[source[SumFacTensorIndex(dim, i, j)] * points] : 0;
}

/* False if the tensor is not positive definite. */
static bool Invert(int dim, const double mean[], double inverse[3][3])
{
  double tensor[3][3], det = 0;

  ReadTensor(dim, mean, (const int[]){0, 1, 2, 3, 4, 5}, 1, tensor);
  if (dim == 2) tensor[2][2] = 1;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      inverse[i][j] =
        tensor[(i + 1) % 3][(j + 1) % 3] * tensor[(i + 2) % 3][(j + 2) % 3] - tensor[(i + 1) % 3][(j + 2) % 3] * tensor[(i + 2) % 3][(j + 1) % 3];
  for (int j = 0; j < 3; j++) det += tensor[0][j] * inverse[0][j];
  if (!(tensor[0][0] > 0 && inverse[2][2] > 0 && det > 0)) return false;
  for (int i = 0; i < 9; i++) inverse[i / 3][i % 3] /= det;
  return true;
}

static bool FitCell(int dim, ptrdiff_t points, const int source[], const double data[], double constant[], double factor[])
{
  const int     size  = SumFacTensorSize(dim);
  const double *first = data + source[0] * points;
  double        inverse[3][3], largest = 0;

  memset(constant, 0, sizeof(double) * (size + 1));
  for (ptrdiff_t q = 0; q < points; q++) {
    const double share = 1 / (first[q] * (double)points);

    for (ptrdiff_t s = 0; s < size; s++) constant[s] += share * data[source[s] * points + q];
  }
  if (!Invert(dim, constant, inverse)) return false;
  for (ptrdiff_t q = 0; q < points; q++) {
    double tensor[3][3], ratio[3][3], trace = 0, square = 0;

    ReadTensor(dim, data + q, source, points, tensor);
    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++)
        ratio[i][j] = (inverse[i][0] * tensor[0][j] + inverse[i][1] * tensor[1][j] + inverse[i][2] * tensor[2][j]) / first[q];
    for (int i = 0; i < 3; i++) {
      trace += ratio[i][i];
      square += ratio[i][0] * ratio[0][i] + ratio[i][1] * ratio[1][i] + ratio[i][2] * ratio[2][i];
    }
    if (!(square * dim * dim <= (dim + tolerance * tolerance) * trace * trace)) return false;
    factor[q] = first[q] * trace / dim;
    if (fabs(factor[q]) > fabs(largest)) largest = factor[q];
  }
  for (ptrdiff_t q = 0; q < points; q++) factor[q] /= largest; /* the size goes with the constants, which the pack scales */
  for (int s = 0; s < size; s++) constant[s] *= largest;
  return true;
}

void SumFacClassifySimilar(SumFacClassifier *classifier, SumFacSpace space, bool coupled, int cells, int points, const double data[])
{
  SumFacCellClass *cellClass = &classifier->cellClass;
  const int        slots = SumFacFormSlots(space, coupled), size = SumFacTensorSize(space->dim) + 1;

  for (ptrdiff_t cell = 0; cell < cells; cell++)
    if (!FitCell(space->dim, points, classifier->source, data + cell * slots * points, classifier->constant + cell * size,
                 classifier->factor + cell * points))
      return;
  cellClass->kind      = SUMFAC_CELLS_SCALED;
  cellClass->perCell   = size;
  cellClass->constants = size * cells;
  cellClass->varying   = 1 + cellClass->mass;
}
