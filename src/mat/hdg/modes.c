/* Changes between the unknowns of a face or a cell and the values at its Gauss points. */
#include "mat/hdg/modes.h"

PetscErrorCode SumFacModesCreate(int dim, const SumFacRule *gauss, bool complete, SumFacModes *basis)
{
  const int degree = gauss->n - 1;
  const int points = SumFacPower(gauss->n, dim);
  const int modes  = complete ? SumFacCountModes(dim, degree) : points;
  double    weight[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  *basis = (SumFacModes){.points = points, .modes = modes};
  if (!complete) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(points * modes, &basis->value, points * modes, &basis->weighted));
  SumFacTensorWeights(dim, gauss, weight);
  SumFacTabulateModes(dim, degree, gauss, basis->value);
  for (int q = 0; q < points; q++)
    for (int m = 0; m < modes; m++) basis->weighted[q * modes + m] = weight[q] * basis->value[q * modes + m];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacModesDestroy(SumFacModes *basis)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(basis->value, basis->weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies `count` vectors by a [point][mode] matrix or by its transpose. A NULL matrix is the identity. */
static void MultiplyVectors(const SumFacModes *basis, const double matrix[], bool transpose, size_t count, const double in[], double out[])
{
  const size_t rows         = transpose ? basis->modes : basis->points;
  const size_t columns      = transpose ? basis->points : basis->modes;
  const size_t rowStride    = transpose ? 1 : basis->modes;
  const size_t columnStride = transpose ? basis->modes : 1;

  if (count == 0) return;
  if (!matrix) {
    memcpy(out, in, sizeof(double) * count * rows);
    return;
  }
  for (size_t v = 0; v < count; v++)
    for (size_t i = 0; i < rows; i++) {
      double sum = 0;

      for (size_t j = 0; j < columns; j++) sum += matrix[i * rowStride + j * columnStride] * in[v * columns + j];
      out[v * rows + i] = sum;
    }
}

void SumFacModesExpand(const SumFacModes *basis, size_t count, const double modes[], double values[])
{
  MultiplyVectors(basis, basis->value, false, count, modes, values);
}

void SumFacModesTest(const SumFacModes *basis, size_t count, const double tested[], double modes[])
{
  MultiplyVectors(basis, basis->value, true, count, tested, modes);
}

void SumFacModesProject(const SumFacModes *basis, size_t count, const double values[], double modes[])
{
  MultiplyVectors(basis, basis->weighted, true, count, values, modes);
}
