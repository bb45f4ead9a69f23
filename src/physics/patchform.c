/* The functions with which the source of a form fills in one patch: its terms, its numbers and its metric. */
#include "physics/form.h"
#include "basis/dense.h"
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
  form->multilinear   = false;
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

/* One coordinate of a multilinear map, from its values at the corners of its domain to the coefficients of the monomials on the cell. */
static void ConvertToMonomials(int dim, const SumFacRule *nodes, const SumFacCellMap *map, double coefficient[8])
{
  const double inverseLength = 1 / (nodes->x[1] - nodes->x[0]);

  for (int bit = 1; bit < (1 << dim); bit *= 2)
    for (int m = 0; m < (1 << dim); m++)
      if (m & bit) coefficient[m] = (coefficient[m] - coefficient[m - bit]) * inverseLength;
  for (int m = 0; m < (1 << dim); m++) {
    const bool mixed = (m & (m - 1)) != 0;

    if (mixed && map->affine) coefficient[m] = 0;
  }
  for (int d = 0; d < dim; d++)
    for (int m = 0; m < (1 << dim); m++) {
      if (!(m & (1 << d))) continue;
      coefficient[m - (1 << d)] += (map->start[d] - nodes->x[0]) * coefficient[m];
      coefficient[m] *= map->length;
    }
}

PetscErrorCode SumFacPatchFormSetShape(SumFacPatchForm *form, SumFacMesh mesh, PetscInt patch, int cell, const SumFacPoint point[])
{
  const int            dim = form->dim, corners = 1 << dim;
  const PetscInt       inMesh = mesh->patch[patch].firstCell + cell;
  double              *shape  = form->shape + (ptrdiff_t)cell * SumFacShapeSize(dim);
  const SumFacCellMap *map;

  PetscFunctionBeginHot;
  PetscCall(SumFacMeshLoadCellMaps(mesh, inMesh));
  map = &mesh->recent.map[inMesh - mesh->recent.firstCell];
  for (int c = 0; c < dim; c++) {
    double coefficient[8] = {0};

    for (int m = 0; m < corners; m++) coefficient[m] = map->coordinates[c * corners + m];
    ConvertToMonomials(dim, &mesh->mapping.nodes, map, coefficient);
    for (int m = 1; m < corners; m++) shape[(m - 1) * dim + c] = coefficient[m];
  }
  if (map->affine && cell == 0) SumFacPatchFormSetMetric(form, cell, true, point);
  else if (form->uniformMetric) form->uniformMetric = map->affine && MatchesFirstMetric(form, point);
  form->multilinear = !form->uniformMetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The metric of a shape at a position on the reference cell. */
SUMFAC_INLINE void EvaluateShape(const int dim, const double shape[], const double position[3], size_t stride, double metric[])
{
  double      jacobian[3][3] = {{0}, {0}, {0, 0, dim == 2}}; /* [reference direction][coordinate] */
  SumFacPoint point;

  SUMFAC_UNROLL
  for (int r = 0; r < dim; r++) {
    SUMFAC_UNROLL
    for (int m = 1; m < (1 << dim); m++) {
      double slope = 1; /* of monomial m in direction r */

      if (!(m & (1 << r))) continue;
      SUMFAC_UNROLL
      for (int d = 0; d < dim; d++)
        if (d != r && (m & (1 << d))) slope *= position[d];
      SUMFAC_UNROLL
      for (int c = 0; c < dim; c++) jacobian[r][c] += slope * shape[(m - 1) * dim + c];
    }
  }
  SUMFAC_UNROLL
  for (int i = 0; i < 9; i++) point.cofactor[i / 3][i % 3] = SUMFAC_COFACTOR(jacobian, i / 3, i % 3);
  point.det = SUMFAC_DETERMINANT(jacobian);
  ComputeMetric(dim, &point, stride, metric);
}

void SumFacPatchFormEvaluateShapes(SumFacPatchForm *form, const SumFacRule *rule)
{
  for (int q = 0; q < form->points; q++) {
    double position[3];
    int    digit[3];

    SumFacDigits(form->dim, rule->n, q, digit);
    for (int d = 0; d < 3; d++) position[d] = rule->x[digit[d]];
    for (ptrdiff_t cell = 0; cell < form->cells; cell++) {
      const double *shape  = form->shape + cell * SumFacShapeSize(form->dim);
      double       *metric = form->metric + cell * form->points + q;

      /* A constant dimension lets the compiler unroll the loops. */
      if (form->dim == 2) EvaluateShape(2, shape, position, form->stride, metric);
      else EvaluateShape(3, shape, position, form->stride, metric);
    }
  }
}
