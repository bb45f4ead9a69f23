/* The functions with which the source of a form fills in one patch: its terms, its numbers and its metric. */
#include "physics/form.h"
#include "basis/loops.h"

void SumFacPatchFormClear(SumFacPatchForm *form, int cells)
{
  form->cells         = cells;
  form->pattern       = SUMFAC_PATTERN_TERMS;
  form->terms         = 0;
  form->numbers       = 0;
  form->symmetric     = false;
  form->uniform       = true;
  form->physical      = false;
  form->uniformMetric = true;
}

PetscErrorCode SumFacPatchFormAddNumber(SumFacPatchForm *form, int *number)
{
  PetscFunctionBeginHot;
  PetscCall(SumFacGrow(sizeof(double) * form->stride, (size_t)form->numbers + 1, &form->capacity, &form->value));
  *number = form->numbers++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets how many numbers there are, and makes room for their values. */
static PetscErrorCode ResizeNumbers(SumFacPatchForm *form, int numbers)
{
  PetscFunctionBeginHot;
  PetscCall(SumFacGrow(sizeof(double) * form->stride, numbers, &form->capacity, &form->value));
  form->numbers = numbers;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacPatchFormMakeTensor(SumFacPatchForm *form, bool mass)
{
  const int dim        = form->dim;
  const int valueIndex = SumFacJetIndex(dim, 0, SUMFAC_NO_DIRECTION);
  int       numbers    = SumFacTensorSize(dim);

  PetscFunctionBeginHot;
  form->pattern   = SUMFAC_PATTERN_TENSOR;
  form->symmetric = true;
  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++) SumFacPatchFormAddTerm(form, SumFacJetIndex(dim, 0, i), SumFacJetIndex(dim, 0, j), SumFacTensorIndex(dim, i, j));
  if (mass) {
    SumFacPatchFormAddTerm(form, valueIndex, valueIndex, numbers);
    numbers++;
  }
  PetscCall(ResizeNumbers(form, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacPatchFormCopyTerms(const SumFacPatchForm *from, SumFacPatchForm *to)
{
  PetscFunctionBeginHot;
  to->pattern   = from->pattern;
  to->symmetric = from->symmetric;
  to->uniform   = from->uniform;
  to->physical  = from->physical;
  to->terms     = from->terms;
  PetscCall(PetscArraycpy(to->term, from->term, from->terms));
  PetscCall(PetscArraycpy(to->isotropic, from->isotropic, SUMFAC_ISOTROPIC_TERMS));
  PetscCall(ResizeNumbers(to, from->numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacPatchFormSpread(const SumFacPatchForm *form, double values[], int count, size_t end)
{
  for (int number = 0; number < count; number++) {
    double *value = values + number * form->stride;

    for (size_t i = 1; i < end; i++) value[i] = value[0];
  }
}

/* Writes J^-1 by rows and then det J, `stride` apart. */
SUMFAC_INLINE void ComputeMetric(const int dim, const SumFacPoint *point, size_t stride, double metric[])
{
  const double inverseOfDet = 1 / point->det;

  SUMFAC_UNROLL
  for (int r = 0; r < dim; r++) {
    SUMFAC_UNROLL
    for (int i = 0; i < dim; i++) metric[(r * dim + i) * stride] = inverseOfDet * point->cofactor[r][i];
  }
  metric[stride * dim * dim] = point->det;
}

/* Whether a point has exactly the metric of the first point of the patch. */
static bool MatchesFirstMetric(const SumFacPatchForm *form, const SumFacPoint *point)
{
  double metric[3 * 3 + 1]; /* J^-1 and det J */

  ComputeMetric(form->dim, point, 1, metric);
  for (int number = 0; number < SumFacMetricSize(form->dim); number++)
    if (metric[number] != form->metric[number * form->stride]) return false;
  return true;
}

void SumFacPatchFormSetMetric(SumFacPatchForm *form, int cell, bool affine, const SumFacPoint point[])
{
  const size_t first  = (size_t)cell * form->points;
  const int    size   = SumFacMetricSize(form->dim);
  const int    points = affine ? 1 : form->points;

  /* The first cell that differs ends a uniform metric, and the cells before it get their entries. */
  if (form->uniformMetric && cell > 0) {
    if (affine && MatchesFirstMetric(form, point)) return;
    SumFacPatchFormSpread(form, form->metric, size, first);
  }
  form->uniformMetric = cell == 0 && affine;
  for (int q = 0; q < points; q++) {
    /* A constant dimension lets the compiler unroll the loops. */
    if (form->dim == 2) ComputeMetric(2, &point[q], form->stride, form->metric + first + q);
    else ComputeMetric(3, &point[q], form->stride, form->metric + first + q);
  }
  if (affine && !form->uniformMetric) SumFacPatchFormSpread(form, form->metric + first, size, form->points);
}
