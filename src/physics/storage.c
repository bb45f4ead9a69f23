/* The only file beside the kernels that knows the order of the numbers in a batch, which kernel/cellclass.h describes. */
#include "physics/storage.h"
#include "basis/loops.h"

/* One varying number of one cell, in the lane of its patch. */
typedef struct {
  void  *first;
  size_t stride;   /* from one point to the next, in numbers of the kernels' precision */
  bool   weighted; /* by the quadrature */
} StoredValues;

static int PointsPerCell(SumFacCoefficients coefficients)
{
  return SumFacPower(coefficients->element.points, coefficients->element.dim);
}

static const SumFacCellClass *ClassOfPatch(SumFacCoefficients coefficients, PetscInt patch)
{
  return SumFacClassOfBatch(coefficients, coefficients->storedPatch[patch].batch);
}

static StoredValues LocateVarying(SumFacCoefficients coefficients, PetscInt patch, size_t cell, size_t varying)
{
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);
  const size_t           points = PointsPerCell(coefficients), lanes = coefficients->kernels->lanes;
  const size_t           startOfCell = cellClass->constants + cell * points * cellClass->varying;

  if (SumFacCellsHaveTensor(cellClass->kind))
    return (StoredValues){
      .first = SumFacStoredNumber(coefficients, patch, startOfCell + varying), .stride = cellClass->varying * lanes, .weighted = true};
  return (StoredValues){.first = SumFacStoredNumber(coefficients, patch, startOfCell + varying * points), .stride = lanes};
}

static void MultiplyPointwise(int n, const double a[], const double b[], double product[])
{
  SUMFAC_VECTORIZE
  for (int i = 0; i < n; i++) product[i] = a[i] * b[i];
}

void SumFacStorePatch(SumFacCoefficients coefficients, PetscInt patch, const SumFacClassifier *classifier)
{
  const SumFacKernels   *kernels   = coefficients->kernels;
  const SumFacCellClass *cellClass = &classifier->cellClass;
  const size_t           cells = SumFacPatchCells(coefficients->space->mesh, patch), points = PointsPerCell(coefficients);
  double                 weighted[SUMFAC_MAX_GRID];

  kernels->fromDouble(cellClass->constants, 1, classifier->constant, kernels->lanes, SumFacStoredNumber(coefficients, patch, 0));
  if (!cellClass->varying) return;
  for (size_t cell = 0; cell < cells; cell++)
    for (int v = 0; v < cellClass->varying; v++) {
      const StoredValues stored = LocateVarying(coefficients, patch, cell, v);
      const double      *value  = classifier->varying[v].value + cell * points;

      if (stored.weighted) MultiplyPointwise((int)points, coefficients->weight, value, weighted);
      kernels->fromDouble(points, classifier->varying[v].scale, stored.weighted ? weighted : value, stored.stride, stored.first);
    }
}

static double LoadConstant(SumFacCoefficients coefficients, PetscInt patch, size_t number)
{
  double value;

  coefficients->kernels->toDouble(1, 1, SumFacStoredNumber(coefficients, patch, number), 1, &value);
  return value;
}

/* Loads a varying number of one cell, times `scale` and without weights. */
static void LoadVarying(SumFacCoefficients coefficients, PetscInt patch, int cell, int varying, double scale, double value[])
{
  const StoredValues stored = LocateVarying(coefficients, patch, cell, varying);
  const int          points = PointsPerCell(coefficients);

  coefficients->kernels->toDouble(points, scale, stored.first, stored.stride, value);
  if (stored.weighted) MultiplyPointwise(points, coefficients->inverseWeight, value, value);
}

static PetscErrorCode ReadTensor(SumFacCoefficients coefficients, PetscInt patch, SumFacPatchForm *form)
{
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);
  const int              mass      = SumFacTensorSize(form->dim); /* its number */

  PetscFunctionBeginHot;
  PetscCall(SumFacPatchFormMakeTensor(form, cellClass->mass));
  form->uniform = !cellClass->varying && !cellClass->constantsPerCell;
  if (form->uniform) {
    for (int number = 0; number < form->numbers; number++) *SumFacPatchFormNumber(form, number) = LoadConstant(coefficients, patch, number);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int cell = 0; cell < form->cells; cell++)
    for (int number = 0; number < form->numbers; number++) {
      const size_t constant = (size_t)cell * cellClass->constantsPerCell + number;
      double      *value    = SumFacPatchFormOnCell(form, number, cell);

      if (!cellClass->varying) {
        value[0] = LoadConstant(coefficients, patch, constant);
        SumFacPatchFormSpread(form, value, 1, form->points);
      } else if (cellClass->kind == SUMFAC_CELLS_CURVED) LoadVarying(coefficients, patch, cell, number, 1, value);
      else if (number == mass) LoadVarying(coefficients, patch, cell, 1, 1, value);
      else LoadVarying(coefficients, patch, cell, 0, LoadConstant(coefficients, patch, constant), value);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number of a class of terms, times 2^exponent. A constant is repeated for all points unless `uniform` is set. */
static void LoadNumber(SumFacCoefficients coefficients, PetscInt patch, int number, int exponent, bool uniform, const SumFacPatchForm *form,
                       double value[])
{
  const int    constants = ClassOfPatch(coefficients, patch)->constants;
  const double scale     = ldexp(1, exponent);

  if (number >= constants) {
    for (int cell = 0; cell < form->cells; cell++)
      LoadVarying(coefficients, patch, cell, number - constants, scale, value + (size_t)cell * form->points);
    return;
  }
  value[0] = scale * LoadConstant(coefficients, patch, number);
  if (!uniform) SumFacPatchFormSpread(form, value, 1, (size_t)form->cells * form->points);
}

/* The numbers of a patch form skip the metric. */
static int NumberInForm(const SumFacCellClass *cellClass, int dim, int number)
{
  return SumFacCellsHaveMetric(cellClass->kind) && number > cellClass->metric ? number - SumFacMetricSize(dim) : number;
}

static PetscErrorCode ReadTerms(SumFacCoefficients coefficients, PetscInt patch, SumFacPatchForm *form)
{
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);
  const int              dim = form->dim, lengthExponent = coefficients->storedPatch[patch].lengthExponent;
  const int              metricSize = SumFacCellsHaveMetric(cellClass->kind) ? SumFacMetricSize(dim) : 0;
  bool                   loaded[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_COMPONENTS * 16];
  int                    number;

  PetscFunctionBeginHot;
  form->symmetric     = coefficients->storedPatch[patch].symmetric;
  form->physical      = metricSize > 0;
  form->uniformMetric = !form->physical || cellClass->metric < cellClass->constants;
  form->uniform       = cellClass->varying == (form->uniformMetric ? 0 : metricSize);
  while (form->numbers < cellClass->constants + cellClass->varying - metricSize) PetscCall(SumFacPatchFormAddNumber(form, &number));
  PetscCall(PetscArrayzero(loaded, form->numbers));
  for (int t = 0; t < cellClass->terms; t++) {
    const SumFacTerm term     = cellClass->term[t];
    const int        exponent = SumFacExponentOfTerm(dim, term, lengthExponent);

    number = NumberInForm(cellClass, dim, term.number);
    if (!loaded[number]) LoadNumber(coefficients, patch, term.number, -exponent, form->uniform, form, SumFacPatchFormNumber(form, number));
    loaded[number] = true;
    SumFacPatchFormAddTerm(form, term.test, term.trial, number);
  }
  for (int entry = 0; entry < metricSize; entry++) {
    const int exponent = SumFacExponentOfMetric(dim, entry, lengthExponent);

    LoadNumber(coefficients, patch, cellClass->metric + entry, -exponent, true, form, form->metric + entry * form->stride);
  }
  if (cellClass->kind != SUMFAC_CELLS_ISOTROPIC) PetscFunctionReturn(PETSC_SUCCESS);
  form->pattern = SUMFAC_PATTERN_ISOTROPIC;
  for (int part = 0; part < SUMFAC_ISOTROPIC_TERMS; part++) form->isotropic[part] = NumberInForm(cellClass, dim, cellClass->isotropic[part]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacReadStoredPatch(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *form)
{
  const SumFacCoefficients coefficients = reader->form.ctx;

  PetscFunctionBeginHot;
  if (SumFacCellsHaveTensor(ClassOfPatch(coefficients, patch)->kind)) PetscCall(ReadTensor(coefficients, patch, form));
  else PetscCall(ReadTerms(coefficients, patch, form));
  PetscFunctionReturn(PETSC_SUCCESS);
}
