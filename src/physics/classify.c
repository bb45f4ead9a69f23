/* Notices constant, diagonal and proportional coefficients, whatever geometry and material they came from. */
#include "physics/classify.h"
#include "physics/similar.h"
#include "tuning.h"

enum {
  MOST_TENSOR_NUMBERS = 7
};

PetscErrorCode SumFacClassifierCreate(const SumFacForm *form, bool continuous, SumFacClassifier *classifier)
{
  const int    dim      = form->mesh->dim;
  const size_t cells    = (size_t)1 << (dim * form->mesh->greatestDepth);
  const size_t jetPairs = SumFacCountJetPairs(form);

  PetscFunctionBegin;
  classifier->continuous = continuous;
  classifier->cellClass  = (SumFacCellClass){.testComponents = form->testComponents, .trialComponents = form->trialComponents};
  PetscCall(SumFacGrow(sizeof(double), cells * MOST_TENSOR_NUMBERS, &classifier->capacity, &classifier->constant));
  PetscCall(PetscMalloc4(jetPairs + SumFacMetricSize(dim), &classifier->varying, cells * SumFacPower(form->quadrature.n, dim), &classifier->factor,
                         jetPairs, &classifier->term, jetPairs, &classifier->number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacClassifierDestroy(SumFacClassifier *classifier)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(classifier->constant));
  PetscCall(PetscFree4(classifier->varying, classifier->factor, classifier->term, classifier->number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry is measured against the two directions that it couples, so that the weak direction of a stretched cell keeps its digits. */
static double NoiseOfEntry(const double matrix[], int i, int j)
{
  return SUMFAC_COEFFICIENT_ROUNDOFF * sqrt(fabs(matrix[i])) * sqrt(fabs(matrix[j]));
}

static void GetTensorAt(const SumFacPatchForm *form, size_t place, double tensor[MOST_TENSOR_NUMBERS])
{
  memset(tensor, 0, sizeof(double) * MOST_TENSOR_NUMBERS);
  for (int number = 0; number < form->numbers; number++) tensor[number] = SumFacPatchFormNumber(form, number)[place];
}

/* Whether `count` points from `first` on have one tensor. The first of them is left in `tensor`. */
static bool TensorIsConstant(const SumFacPatchForm *form, size_t first, size_t count, double tensor[])
{
  const int dim  = form->dim;
  const int mass = SumFacTensorSize(dim); /* its number */

  GetTensorAt(form, first, tensor);
  if (count == 1) return true;
  for (int i = 0; i < dim; i++)
    for (int j = 0; j <= i; j++)
      if (!SumFacNumberIsConstant(form, SumFacTensorIndex(dim, i, j), first, count, NoiseOfEntry(tensor, i, j))) return false;
  return form->numbers == mass || SumFacNumberIsConstant(form, mass, first, count, SUMFAC_COEFFICIENT_ROUNDOFF * fabs(tensor[mass]));
}

/* Whether the matrix is diagonal up to rounding. If it is, that rounding is removed. */
static bool MakeDiagonal(int dim, double matrix[])
{
  for (int i = 0; i < dim; i++)
    for (int j = 0; j < i; j++)
      if (!(fabs(matrix[SumFacTensorIndex(dim, i, j)]) <= NoiseOfEntry(matrix, i, j))) return false;
  for (int number = dim; number < SumFacTensorSize(dim); number++) matrix[number] = 0;
  return true;
}

/* Whether the matrix is everywhere a factor times the one where it is largest, which goes to `matrix`. */
static bool FitScaledTensor(const SumFacPatchForm *form, double matrix[], double factor[])
{
  const size_t  size  = SumFacPatchFormSize(form);
  const double *first = SumFacPatchFormNumber(form, 0);
  size_t        peak  = 0;

  for (size_t place = 1; place < size; place++)
    if (fabs(first[place]) > fabs(first[peak])) peak = place;
  GetTensorAt(form, peak, matrix);
  for (size_t place = 0; place < size; place++) factor[place] = matrix[0] != 0 ? first[place] / matrix[0] : 1;
  for (int i = 1; i < form->dim; i++)
    for (int j = 0; j <= i; j++) {
      const int     number = SumFacTensorIndex(form->dim, i, j);
      const double *value  = SumFacPatchFormNumber(form, number);
      const double  noise  = NoiseOfEntry(matrix, i, j);

      for (size_t place = 0; place < size; place++)
        if (!(fabs(value[place] - factor[place] * matrix[number]) <= noise * fabs(factor[place]))) return false;
    }
  return true;
}

/* Whether each cell has a constant tensor of its own, as in a graded mesh or with one material to a cell. If so, that becomes the class. */
static bool FitConstantCells(const SumFacPatchForm *form, SumFacClassifier *classifier)
{
  const ptrdiff_t  tensorSize = SumFacTensorSize(form->dim) + 1;
  SumFacCellClass *cellClass  = &classifier->cellClass;

  if (!classifier->continuous) return false;
  for (ptrdiff_t cell = 0; cell < form->cells; cell++)
    if (!TensorIsConstant(form, cell * form->points, form->points, classifier->constant + cell * tensorSize)) return false;
  cellClass->kind = SUMFAC_CELLS_CARTESIAN;
  for (ptrdiff_t cell = 0; cell < form->cells; cell++)
    if (!MakeDiagonal(form->dim, classifier->constant + cell * tensorSize)) cellClass->kind = SUMFAC_CELLS_AFFINE;
  cellClass->constantsPerCell = (int)tensorSize;
  cellClass->constants        = (int)tensorSize * form->cells;
  return true;
}

static bool FitSimilarCells(const SumFacPatchForm *form, SumFacClassifier *classifier)
{
  const ptrdiff_t tensorSize = SumFacTensorSize(form->dim) + 1;

  for (ptrdiff_t cell = 0; cell < form->cells; cell++)
    if (!SumFacFitSimilarTensors(form, (int)cell, classifier->constant + cell * tensorSize, classifier->factor + cell * form->points)) return false;
  classifier->cellClass.constantsPerCell = (int)tensorSize;
  classifier->cellClass.constants        = (int)tensorSize * form->cells;
  return true;
}

static bool MatrixIsZero(const SumFacPatchForm *form)
{
  for (int number = 0; number < SumFacTensorSize(form->dim); number++)
    if (*SumFacPatchFormNumber(form, number) != 0 || !SumFacNumberIsConstant(form, number, 0, SumFacPatchFormSize(form), 0)) return false;
  return true;
}

static void ClassifyTensor(const SumFacPatchForm *form, double scale, bool approximate, SumFacClassifier *classifier)
{
  const int        mass      = SumFacTensorSize(form->dim); /* its number */
  SumFacCellClass *cellClass = &classifier->cellClass;
  double          *constant  = classifier->constant;

  cellClass->testJets  = cellClass->mass && MatrixIsZero(form) ? 1 : (1U << (form->dim + 1)) - 1;
  cellClass->trialJets = cellClass->testJets;
  cellClass->constants = mass + 1;
  if (TensorIsConstant(form, 0, SumFacPatchFormSize(form), constant)) {
    cellClass->kind = MakeDiagonal(form->dim, constant) ? SUMFAC_CELLS_CARTESIAN : SUMFAC_CELLS_AFFINE;
    cellClass->mass = constant[mass] != 0;
  } else if (FitConstantCells(form, classifier)) {
    /* Nothing varies. */
  } else if (FitScaledTensor(form, constant, classifier->factor) || (approximate && FitSimilarCells(form, classifier))) {
    cellClass->kind = SUMFAC_CELLS_SCALED;
    for (int number = mass; number < cellClass->constants; number += mass + 1) constant[number] = 0;
    SumFacClassifierAddVarying(classifier, classifier->factor, 1);
    if (cellClass->mass) SumFacClassifierAddVarying(classifier, SumFacPatchFormNumber(form, mass), scale);
  } else {
    cellClass->kind      = SUMFAC_CELLS_CURVED;
    cellClass->constants = 0;
    for (int number = 0; number < form->numbers; number++) SumFacClassifierAddVarying(classifier, SumFacPatchFormNumber(form, number), scale);
  }
  for (int number = 0; number < cellClass->constants; number++) constant[number] *= scale;
}

PetscErrorCode SumFacClassify(const SumFacPatchForm *form, double scale, bool approximate, SumFacClassifier *classifier)
{
  SumFacCellClass *cellClass = &classifier->cellClass;

  PetscFunctionBeginHot;
  *cellClass                 = (SumFacCellClass){.mass            = SumFacPatchFormHasMass(form),
                                                 .testComponents  = cellClass->testComponents,
                                                 .trialComponents = cellClass->trialComponents,
                                                 .term            = classifier->term};
  classifier->symmetric      = form->symmetric;
  classifier->lengthExponent = 0;
  if (form->pattern == SUMFAC_PATTERN_TENSOR) ClassifyTensor(form, scale, approximate, classifier);
  else PetscCall(SumFacClassifyTerms(form, scale, classifier));
  PetscFunctionReturn(PETSC_SUCCESS);
}
