/*
  All parts of an isotropic form (physics/isotropic.c) rearrange one symmetric matrix, that of the integrals

      product[a, i][b, j] = the integral of  modulus  (derivative a of basis function i)  (derivative b of basis function j).

  At low degree that costs a fraction of the 81 sum factorizations on the reference cell.
*/
#include "physics/isotropicmatrix.h"
#include "basis/loops.h"
#include "tuning.h"

enum {
  CHUNK = 8 /* the columns of a product that are summed at once, in registers */
};

struct _n_SumFacIsotropicMatrices {
  ptrdiff_t dim, nodes, points;
  ptrdiff_t stride;   /* of the rows of `gradient` and `product`: dim nodes, rounded up to whole chunks */
  double   *jet;      /* [point][jet index][node], on the reference cell */
  double   *weight;   /* [point] */
  double   *volume;   /* [point]: the weight times det J */
  double   *factor;   /* [point]: that times a modulus */
  double   *gradient; /* [point][derivative][node], in space */
  double   *product;
};

static void TabulateJets(SumFacIsotropicMatrices matrices, const SumFacRule *nodes, const SumFacRule *quadrature)
{
  const int   dim = (int)matrices->dim;
  double     *jet = matrices->jet;
  SumFacTable table;

  SumFacTabulate(nodes, quadrature, &table);
  for (int q = 0; q < matrices->points; q++)
    for (int jetIndex = 0; jetIndex <= dim; jetIndex++)
      for (int i = 0; i < matrices->nodes; i++) {
        SumFacFactor factor[3];
        int          point[3], node[3];

        SumFacJetFactors(&table, jetIndex, factor);
        SumFacDigits(dim, table.points, q, point);
        SumFacDigits(dim, table.nodes, i, node);
        *jet = 1;
        for (int d = 0; d < dim; d++) *jet *= factor[d].entry[point[d] * table.nodes + node[d]];
        jet++;
      }
}

PetscErrorCode SumFacIsotropicMatricesCreate(SumFacSpace space, const SumFacRule *quadrature, SumFacIsotropicMatrices *result)
{
  const ptrdiff_t         dim = space->dim, nodes = SumFacCellNodes(space), points = SumFacPower(quadrature->n, space->dim);
  const ptrdiff_t         stride = (dim * nodes + CHUNK - 1) / CHUNK * CHUNK;
  SumFacIsotropicMatrices matrices;

  PetscFunctionBegin;
  *result = NULL;
  if (space->components != dim || space->modes || space->nodes.n > SUMFAC_ISOTROPIC_MATRIX_DEGREE + 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&matrices));
  *matrices = (struct _n_SumFacIsotropicMatrices){.dim = dim, .nodes = nodes, .points = points, .stride = stride};
  PetscCall(PetscCalloc6(points * (dim + 1) * nodes, &matrices->jet, points, &matrices->weight, points, &matrices->volume, points, &matrices->factor,
                         points * stride, &matrices->gradient, stride * stride, &matrices->product));
  SumFacTensorWeights(space->dim, quadrature, matrices->weight);
  TabulateJets(matrices, &space->nodes, quadrature);
  *result = matrices;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacIsotropicMatricesDestroy(SumFacIsotropicMatrices *handle)
{
  SumFacIsotropicMatrices matrices = *handle;

  PetscFunctionBegin;
  if (!matrices) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree6(matrices->jet, matrices->weight, matrices->volume, matrices->factor, matrices->gradient, matrices->product));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* to += scale from */
static inline void AddMultiple(ptrdiff_t n, double scale, const double *restrict from, double *restrict to)
{
  SUMFAC_VECTORIZE
  for (ptrdiff_t i = 0; i < n; i++) to[i] += scale * from[i];
}

/* Fills `volume` and `gradient`. */
static void PushGradients(SumFacIsotropicMatrices matrices, const SumFacPatchForm *form, int cell)
{
  const ptrdiff_t dim = matrices->dim, nodes = matrices->nodes;

  memset(matrices->gradient, 0, sizeof(double) * matrices->points * matrices->stride);
  for (ptrdiff_t q = 0; q < matrices->points; q++) {
    const double *metric = form->uniformMetric ? form->metric : form->metric + cell * matrices->points + q;
    const double *slope  = matrices->jet + (q * (dim + 1) + 1) * nodes;

    matrices->volume[q] = matrices->weight[q] * metric[dim * dim * form->stride];
    for (ptrdiff_t r = 0; r < dim; r++)
      for (ptrdiff_t a = 0; a < dim; a++)
        AddMultiple(nodes, metric[(r * dim + a) * form->stride], slope + r * nodes, matrices->gradient + q * matrices->stride + a * nodes);
  }
}

/* Fills `factor`. A uniform modulus is left out, so that all parts can share one product. */
static void WeighPoints(SumFacIsotropicMatrices matrices, const SumFacPatchForm *form, int cell, int number)
{
  const double *modulus = SumFacPatchFormOnCell(form, number, cell);

  for (ptrdiff_t q = 0; q < matrices->points; q++) matrices->factor[q] = form->uniform ? matrices->volume[q] : matrices->volume[q] * modulus[q];
}

/* Fills `product` from `factor` and `gradient`: its upper triangle, and then the mirror image. */
static void IntegrateProducts(SumFacIsotropicMatrices matrices)
{
  const ptrdiff_t size = matrices->dim * matrices->nodes, stride = matrices->stride;
  double         *product = matrices->product;

  for (ptrdiff_t row = 0; row < size; row++) {
    for (ptrdiff_t first = row - row % CHUNK; first < size; first += CHUNK) {
      double sum[CHUNK] = {0};

      for (ptrdiff_t q = 0; q < matrices->points; q++) {
        const double *gradient = matrices->gradient + q * stride;
        const double  ofRow    = matrices->factor[q] * gradient[row];

        SUMFAC_UNROLL
        for (int i = 0; i < CHUNK; i++) sum[i] += ofRow * gradient[first + i];
      }
      memcpy(product + row * stride + first, sum, sizeof(sum));
    }
    for (ptrdiff_t column = 0; column < row; column++) product[row * stride + column] = product[column * stride + row];
  }
}

/* Adds scale times the products of derivatives a and b to the block of the components c and e. */
static void AddBlock(SumFacIsotropicMatrices matrices, double scale, ptrdiff_t a, ptrdiff_t b, ptrdiff_t c, ptrdiff_t e, double matrix[])
{
  const ptrdiff_t nodes = matrices->nodes, size = matrices->dim * nodes;

  for (ptrdiff_t i = 0; i < nodes; i++)
    AddMultiple(nodes, scale, matrices->product + (a * nodes + i) * matrices->stride + b * nodes, matrix + (c * nodes + i) * size + e * nodes);
}

static void AddMass(SumFacIsotropicMatrices matrices, double scale, double matrix[])
{
  const ptrdiff_t nodes = matrices->nodes, size = matrices->dim * nodes;

  for (ptrdiff_t q = 0; q < matrices->points; q++) {
    const double *value = matrices->jet + q * (matrices->dim + 1) * nodes;

    for (ptrdiff_t c = 0; c < matrices->dim; c++)
      for (ptrdiff_t i = 0; i < nodes; i++)
        AddMultiple(nodes, scale * matrices->factor[q] * value[i], value, matrix + (c * nodes + i) * size + c * nodes);
  }
}

void SumFacComputeIsotropicMatrix(SumFacIsotropicMatrices matrices, const SumFacPatchForm *form, int cell, double matrix[])
{
  const ptrdiff_t dim = matrices->dim, size = dim * matrices->nodes;
  int             inProduct = SUMFAC_NO_NUMBER; /* the modulus that the product was made for */

  memset(matrix, 0, sizeof(double) * size * size);
  PushGradients(matrices, form, cell);
  for (int part = 0; part < SUMFAC_ISOTROPIC_TERMS; part++) {
    const int number = form->isotropic[part];
    double    scale;

    if (number == SUMFAC_NO_NUMBER) continue;
    scale = form->uniform ? *SumFacPatchFormNumber(form, number) : 1;
    WeighPoints(matrices, form, cell, number);
    if (part == SUMFAC_ISOTROPIC_MASS) {
      AddMass(matrices, scale, matrix);
      continue;
    }
    if (inProduct == SUMFAC_NO_NUMBER || (!form->uniform && inProduct != number)) IntegrateProducts(matrices);
    inProduct = number;
    for (ptrdiff_t a = 0; a < dim; a++)
      for (ptrdiff_t b = 0; b < dim; b++) {
        if (part == SUMFAC_ISOTROPIC_GRADIENT) AddBlock(matrices, scale, a, a, b, b, matrix);
        else if (part == SUMFAC_ISOTROPIC_TRANSPOSE) AddBlock(matrices, scale, a, b, b, a, matrix);
        else AddBlock(matrices, scale, a, b, a, b, matrix);
      }
  }
}
