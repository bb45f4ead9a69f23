/* Writes and reads the numbers of one patch in its batch, whose order kernel/cellclass.h describes. */
#include "physics/storage.h"
#include "basis/loops.h"

static int PointsPerCell(SumFacCoefficients coefficients)
{
  return SumFacPower(coefficients->element.points, coefficients->element.dim);
}

static const SumFacCellClass *ClassOfPatch(SumFacCoefficients coefficients, PetscInt patch)
{
  return SumFacClassOfBatch(coefficients, coefficients->storedPatch[patch].batch);
}

/* The lane of a patch in the first varying number of a cell. */
static void *LocateCell(SumFacCoefficients coefficients, PetscInt patch, size_t cell)
{
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);

  return SumFacStoredNumber(coefficients, patch, cellClass->constants + cell * PointsPerCell(coefficients) * cellClass->varying);
}

/* Writes the varying numbers of a patch in the order of memory, which keeps the hardware's prefetcher on track. */
SUMFAC_INLINE void StoreVarying(const size_t realSize, SumFacCoefficients coefficients, PetscInt patch, const SumFacClassifier *classifier)
{
  const SumFacVaryingNumber *number   = classifier->varying;
  const int                  numbers  = classifier->cellClass.varying;
  const bool                 weighted = SumFacCellsHaveTensor(classifier->cellClass.kind);
  const size_t               cells = SumFacPatchCells(coefficients->space->mesh, patch), points = PointsPerCell(coefficients);
  const size_t               vectorBytes = SumFacVectorBytes(coefficients->kernels);
  char                      *stored      = LocateCell(coefficients, patch, 0);

  for (size_t cell = 0; cell < cells; cell++)
    for (size_t q = 0; q < points; q++) {
      const double weight = weighted ? coefficients->weight[q] : 1;

      for (int v = 0; v < numbers; v++) {
        const double value = number[v].scale * (weight * number[v].value[cell * points + q]);

        if (realSize == sizeof(float)) *(float *)stored = (float)value;
        else *(double *)stored = value;
        stored += vectorBytes;
      }
    }
}

void SumFacStorePatch(SumFacCoefficients coefficients, PetscInt patch, const SumFacClassifier *classifier)
{
  const SumFacKernels *kernels = coefficients->kernels;

  kernels->fromDouble(classifier->cellClass.constants, 1, classifier->constant, kernels->lanes, SumFacStoredNumber(coefficients, patch, 0));
  if (!classifier->cellClass.varying) return;
  if (kernels->realSize == sizeof(float)) StoreVarying(sizeof(float), coefficients, patch, classifier);
  else StoreVarying(sizeof(double), coefficients, patch, classifier);
}

void SumFacFillSpareLanes(SumFacCoefficients coefficients, size_t b)
{
  const SumFacCoefficientBatch *batch     = &coefficients->batch[b];
  const SumFacCellClass        *cellClass = SumFacClassOfBatch(coefficients, b);
  const SumFacKernels          *kernels   = coefficients->kernels;

  if (!cellClass->multilinear) return;
  for (int first = cellClass->metric; first < cellClass->constants; first += SumFacConstantsOfCell(cellClass))
    for (int i = 0; i < SumFacShapeSize(coefficients->element.dim); i++) {
      char *vector = SumFacAdvance(batch->data, SumFacVectorBytes(kernels) * (first + i));

      for (int lane = batch->filled; lane < kernels->lanes; lane++) memcpy(vector + lane * kernels->realSize, vector, kernels->realSize);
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
  const SumFacKernels   *kernels   = coefficients->kernels;
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);
  const void            *first     = SumFacAdvance(LocateCell(coefficients, patch, cell), varying * SumFacVectorBytes(kernels));
  const int              points    = PointsPerCell(coefficients);

  kernels->toDouble(points, scale, first, (size_t)cellClass->varying * kernels->lanes, value);
  if (!SumFacCellsHaveTensor(cellClass->kind)) return;
  SUMFAC_VECTORIZE
  for (int q = 0; q < points; q++) value[q] *= coefficients->inverseWeight[q];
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

/* A varying number of a class of terms on all cells of a patch, times `scale`. */
static void LoadOnPatch(SumFacCoefficients coefficients, PetscInt patch, int varying, double scale, const SumFacPatchForm *form, double value[])
{
  const SumFacKernels *kernels = coefficients->kernels;
  const void          *first   = SumFacAdvance(LocateCell(coefficients, patch, 0), varying * SumFacVectorBytes(kernels));

  kernels->toDouble((size_t)form->cells * form->points, scale, first, (size_t)ClassOfPatch(coefficients, patch)->varying * kernels->lanes, value);
}

/* A number of a class of terms, times 2^exponent. A constant is repeated for all points unless `uniform` is set. */
static void LoadNumber(SumFacCoefficients coefficients, PetscInt patch, int number, int exponent, bool uniform, const SumFacPatchForm *form,
                       double value[])
{
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);
  const int              constants = SumFacConstantsOfCell(cellClass);
  const double           scale     = ldexp(1, exponent);

  if (uniform) {
    value[0] = scale * LoadConstant(coefficients, patch, number);
    return;
  }
  if (number >= constants) {
    LoadOnPatch(coefficients, patch, number - constants, scale, form, value);
    return;
  }
  for (size_t cell = 0; cell < (size_t)form->cells; cell++) {
    double *onCell = value + cell * form->points;

    onCell[0] = scale * LoadConstant(coefficients, patch, cell * cellClass->constantsPerCell + number);
    SumFacPatchFormSpread(form, onCell, 1, form->points);
  }
}

/* The numbers of a patch form skip the geometry and the factor. */
static int NumberInForm(const SumFacCellClass *cellClass, int dim, int number)
{
  int skipped = 0;

  if (number > cellClass->metric) skipped += SumFacGeometrySize(dim, cellClass);
  if (number > SumFacConstantsOfCell(cellClass) && cellClass->scaled) skipped++;
  return number - skipped;
}

/* Whether the coefficients of the terms are the same throughout a patch, whatever its geometry. */
static bool MaterialIsUniform(SumFacCoefficients coefficients, PetscInt patch, const SumFacPatchForm *form)
{
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);
  const int              geometry  = SumFacGeometrySize(form->dim, cellClass);
  const bool             curved    = geometry > 0 && cellClass->metric >= SumFacConstantsOfCell(cellClass);

  if (cellClass->varying > (curved ? geometry : 0)) return false;
  for (int number = 0; number < cellClass->constantsPerCell - (curved ? 0 : geometry); number++) {
    const double first = LoadConstant(coefficients, patch, number);

    for (size_t cell = 1; cell < (size_t)form->cells; cell++)
      if (LoadConstant(coefficients, patch, cell * cellClass->constantsPerCell + number) != first) return false;
  }
  return true;
}

static void ReadGeometry(SumFacCoefficients coefficients, PetscInt patch, SumFacPatchForm *form)
{
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);
  const int              size = SumFacGeometrySize(form->dim, cellClass), lengthExponent = coefficients->storedPatch[patch].lengthExponent;

  form->physical      = true;
  form->multilinear   = cellClass->multilinear;
  form->uniformMetric = !form->multilinear && cellClass->metric < SumFacConstantsOfCell(cellClass);
  if (form->multilinear) {
    const double scale = ldexp(1, -SumFacExponentOfGeometry(form->dim, true, 0, lengthExponent));

    for (size_t cell = 0; cell < (size_t)form->cells; cell++) {
      const void *shape = SumFacStoredNumber(coefficients, patch, cell * cellClass->constantsPerCell + cellClass->metric);

      coefficients->kernels->toDouble(size, scale, shape, coefficients->kernels->lanes, form->shape + cell * size);
    }
    return;
  }
  for (int entry = 0; entry < size; entry++) {
    const int exponent = SumFacExponentOfGeometry(form->dim, false, entry, lengthExponent);

    LoadNumber(coefficients, patch, cellClass->metric + entry, -exponent, form->uniformMetric, form, form->metric + entry * form->stride);
  }
}

static PetscErrorCode ReadTerms(SumFacCoefficients coefficients, PetscInt patch, SumFacPatchForm *form)
{
  const SumFacCellClass *cellClass = ClassOfPatch(coefficients, patch);
  const int              dim = form->dim, lengthExponent = coefficients->storedPatch[patch].lengthExponent;
  const int              numbers = SumFacConstantsOfCell(cellClass) + cellClass->varying - SumFacGeometrySize(dim, cellClass) - cellClass->scaled;
  bool                   loaded[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_COMPONENTS * 16];
  int                    number;

  PetscFunctionBeginHot;
  form->symmetric = coefficients->storedPatch[patch].symmetric;
  form->uniform   = MaterialIsUniform(coefficients, patch, form);
  while (form->numbers < numbers) PetscCall(SumFacPatchFormAddNumber(form, &number));
  PetscCall(PetscArrayzero(loaded, form->numbers));
  for (int t = 0; t < cellClass->terms; t++) {
    const SumFacTerm term = cellClass->term[t];

    number = NumberInForm(cellClass, dim, term.number);
    SumFacPatchFormAddTerm(form, term.test, term.trial, number);
    if (!loaded[number]) {
      const int derivatives = SumFacTermDerivatives(dim, term);
      const int exponent    = -SumFacExponentOfTerm(dim, derivatives, lengthExponent);
      double   *value       = SumFacPatchFormNumber(form, number);

      if (cellClass->scaled && derivatives == 2)
        LoadOnPatch(coefficients, patch, 0, ldexp(LoadConstant(coefficients, patch, term.number), exponent), form, value);
      else LoadNumber(coefficients, patch, term.number, exponent, form->uniform, form, value);
    }
    loaded[number] = true;
  }
  if (SumFacCellsHaveMetric(cellClass->kind)) ReadGeometry(coefficients, patch, form);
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
