/*
  Finds the class of a form that lists its terms, such as the stiffness of a solid. Equal coefficients share a number already
  (physics/sample.c). Each number is stored as seldom as its values allow:

      once for the patch          a homogeneous material
      once for each cell          layers, or one material to a cell
      a factor at each point      a scalar times a constant stiffness
      at each point               all else
*/
#include "physics/classify.h"
#include "tuning.h"

static bool IsConstantOn(const SumFacPatchForm *form, int number, size_t first, size_t count)
{
  return SumFacNumberIsConstant(form, number, first, count, SUMFAC_COEFFICIENT_ROUNDOFF * fabs(SumFacPatchFormNumber(form, number)[first]));
}

static SumFacVariation FindVariation(const SumFacPatchForm *form, int number, bool mayDifferByCell)
{
  if (IsConstantOn(form, number, 0, SumFacPatchFormSize(form))) return SUMFAC_NUMBER_CONSTANT;
  if (!mayDifferByCell) return SUMFAC_NUMBER_VARYING;
  for (size_t cell = 0; cell < (size_t)form->cells; cell++)
    if (!IsConstantOn(form, number, cell * form->points, form->points)) return SUMFAC_NUMBER_VARYING;
  return SUMFAC_NUMBER_CONSTANT_IN_CELLS;
}

/* Lists the terms, those with two derivatives last, and finds how their numbers change. */
static void SurveyTerms(const SumFacPatchForm *form, SumFacClassifier *classifier)
{
  SumFacCellClass *cellClass = &classifier->cellClass;

  for (int n = 0; n < form->numbers; n++) classifier->number[n] = (SumFacClassifiedNumber){.storedAs = SUMFAC_NO_NUMBER};
  for (int t = 0; t < form->terms; t++) {
    const SumFacTerm        term   = form->term[t];
    SumFacClassifiedNumber *number = &classifier->number[term.number];

    if (number->variation == SUMFAC_NUMBER_UNUSED) {
      number->variation   = FindVariation(form, term.number, classifier->continuous);
      number->derivatives = SumFacTermDerivatives(form->dim, term);
    }
    if (number->derivatives < 2) classifier->term[cellClass->terms++] = term;
    cellClass->testJets |= (uint64_t)1 << term.test;
    cellClass->trialJets |= (uint64_t)1 << term.trial;
  }
  for (int t = 0; t < form->terms; t++)
    if (classifier->number[form->term[t].number].derivatives == 2) classifier->term[cellClass->terms++] = form->term[t];
}

static bool IsStiffness(const SumFacClassifiedNumber *number)
{
  return number->variation != SUMFAC_NUMBER_UNUSED && number->derivatives == 2;
}

/* The first number of the stiffness, if there are several, all of them vary, and no term has a single derivative. */
static int FindCandidateForFactor(const SumFacPatchForm *form, const SumFacClassifier *classifier)
{
  int first = SUMFAC_NO_NUMBER, count = 0;

  for (int n = 0; n < form->numbers; n++) {
    const SumFacClassifiedNumber *number = &classifier->number[n];

    if (number->derivatives == 1) return SUMFAC_NO_NUMBER;
    if (!IsStiffness(number)) continue;
    if (number->variation != SUMFAC_NUMBER_VARYING) return SUMFAC_NO_NUMBER;
    if (count == 0) first = n;
    count++;
  }
  return count > 1 ? first : SUMFAC_NO_NUMBER;
}

/* Whether the stiffness is everywhere a factor times that at one point, which goes to `peak`. The largest factor is 1. */
static bool FitFactor(const SumFacPatchForm *form, SumFacClassifier *classifier, size_t *peak)
{
  const int     candidate = FindCandidateForFactor(form, classifier);
  const size_t  size      = SumFacPatchFormSize(form);
  const double *model;

  if (candidate == SUMFAC_NO_NUMBER) return false;
  model = SumFacPatchFormNumber(form, candidate);
  *peak = 0;
  for (size_t i = 1; i < size; i++)
    if (fabs(model[i]) > fabs(model[*peak])) *peak = i;
  for (int n = candidate + 1; n < form->numbers; n++) {
    const double *value = SumFacPatchFormNumber(form, n);
    const double  ratio = value[*peak] / model[*peak];

    if (!IsStiffness(&classifier->number[n])) continue;
    for (size_t i = 0; i < size; i++)
      if (!(fabs(value[i] - ratio * model[i]) <= SUMFAC_COEFFICIENT_ROUNDOFF * fabs(value[i]))) return false;
  }
  for (size_t i = 0; i < size; i++) classifier->factor[i] = model[i] / model[*peak];
  for (int n = 0; n < form->numbers; n++)
    if (IsStiffness(&classifier->number[n])) classifier->number[n].variation = SUMFAC_NUMBER_PROPORTIONAL;
  return true;
}

/* About the logarithm of the length of the first cell. */
static int ChooseLengthExponent(const SumFacPatchForm *form)
{
  double longest = 0;

  if (!form->multilinear) {
    const double det = form->metric[(SumFacMetricSize(form->dim) - 1) * form->stride];

    return isnormal(det) ? ilogb(det) / form->dim : 0;
  }
  for (int i = 0; i < SumFacShapeSize(form->dim); i++) longest = PetscMax(longest, fabs(form->shape[i]));
  return isnormal(longest) ? ilogb(longest) : 0;
}

/* Gives the constants their numbers in the class, in the order of the terms and then the geometry. */
static void NumberConstants(const SumFacPatchForm *form, SumFacClassifier *classifier)
{
  SumFacCellClass *cellClass    = &classifier->cellClass;
  bool             differByCell = form->multilinear;
  int              count        = 0;

  for (int t = 0; t < cellClass->terms; t++) {
    SumFacClassifiedNumber *number = &classifier->number[classifier->term[t].number];

    if (number->variation == SUMFAC_NUMBER_VARYING || number->storedAs != SUMFAC_NO_NUMBER) continue;
    number->storedAs = count++;
    if (number->variation == SUMFAC_NUMBER_CONSTANT_IN_CELLS) differByCell = true;
  }
  if (form->physical && (form->multilinear || form->uniformMetric)) {
    cellClass->metric = count;
    count += SumFacGeometrySize(form->dim, cellClass);
  }
  cellClass->constants = count;
  if (!differByCell || form->cells == 1) return;
  cellClass->constantsPerCell = count;
  cellClass->constants        = count * form->cells;
}

/* Fills in the constants of one cell. `unit` has the factor of a coefficient for each number of derivatives. */
static void SetConstants(const SumFacPatchForm *form, const double unit[3], size_t peak, size_t cell, SumFacClassifier *classifier)
{
  const SumFacCellClass *cellClass = &classifier->cellClass;
  const int              dim       = form->dim;
  double                *constant  = classifier->constant + cell * cellClass->constantsPerCell;

  for (int n = 0; n < form->numbers; n++) {
    const SumFacClassifiedNumber *number = &classifier->number[n];
    const double                 *value  = SumFacPatchFormNumber(form, n);

    if (number->variation == SUMFAC_NUMBER_UNUSED || number->variation == SUMFAC_NUMBER_VARYING) continue;
    if (number->variation == SUMFAC_NUMBER_CONSTANT_IN_CELLS) value += cell * form->points;
    if (number->variation == SUMFAC_NUMBER_PROPORTIONAL) value += peak;
    constant[number->storedAs] = unit[number->derivatives] * *value;
  }
  if (form->multilinear) {
    const double  factor = ldexp(1, SumFacExponentOfGeometry(dim, true, 0, classifier->lengthExponent));
    const double *shape  = form->shape + cell * SumFacShapeSize(dim);

    for (int i = 0; i < SumFacShapeSize(dim); i++) constant[cellClass->metric + i] = factor * shape[i];
  } else if (form->physical && form->uniformMetric) {
    for (int i = 0; i < SumFacMetricSize(dim); i++)
      constant[cellClass->metric + i] = ldexp(form->metric[i * form->stride], SumFacExponentOfGeometry(dim, false, i, classifier->lengthExponent));
  }
}

/* Lists the varying numbers: the factor, those of the terms, and the metric of curved cells. */
static void AddVaryingNumbers(const SumFacPatchForm *form, const double unit[3], SumFacClassifier *classifier)
{
  SumFacCellClass *cellClass = &classifier->cellClass;
  const int        constants = SumFacConstantsOfCell(cellClass);

  if (cellClass->scaled) SumFacClassifierAddVarying(classifier, classifier->factor, 1);
  for (int t = 0; t < cellClass->terms; t++) {
    const int               inForm = classifier->term[t].number;
    SumFacClassifiedNumber *number = &classifier->number[inForm];

    if (number->storedAs != SUMFAC_NO_NUMBER) continue;
    number->storedAs = constants + cellClass->varying;
    SumFacClassifierAddVarying(classifier, SumFacPatchFormNumber(form, inForm), unit[number->derivatives]);
  }
  if (!form->physical || form->multilinear || form->uniformMetric) return;
  cellClass->metric = constants + cellClass->varying;
  for (int i = 0; i < SumFacMetricSize(form->dim); i++) {
    const int exponent = SumFacExponentOfGeometry(form->dim, false, i, classifier->lengthExponent);

    SumFacClassifierAddVarying(classifier, form->metric + i * form->stride, ldexp(1, exponent));
  }
}

PetscErrorCode SumFacClassifyTerms(const SumFacPatchForm *form, double scale, SumFacClassifier *classifier)
{
  SumFacCellClass *cellClass = &classifier->cellClass;
  size_t           peak      = 0;
  double           unit[3];

  PetscFunctionBeginHot;
  cellClass->kind = SUMFAC_CELLS_COUPLED;
  SurveyTerms(form, classifier);
  if (form->physical) {
    cellClass->kind            = form->pattern == SUMFAC_PATTERN_ISOTROPIC ? SUMFAC_CELLS_ISOTROPIC : SUMFAC_CELLS_PHYSICAL;
    cellClass->multilinear     = form->multilinear;
    cellClass->scaled          = FitFactor(form, classifier, &peak);
    classifier->lengthExponent = ChooseLengthExponent(form);
  }
  for (int derivatives = 0; derivatives < 3; derivatives++)
    unit[derivatives] = ldexp(scale, SumFacExponentOfTerm(form->dim, derivatives, classifier->lengthExponent));

  NumberConstants(form, classifier);
  PetscCall(SumFacGrow(sizeof(double), cellClass->constants, &classifier->capacity, &classifier->constant));
  SetConstants(form, unit, peak, 0, classifier);
  if (cellClass->constantsPerCell)
    for (int cell = 1; cell < form->cells; cell++) SetConstants(form, unit, peak, cell, classifier);
  AddVaryingNumbers(form, unit, classifier);

  for (int t = 0; t < cellClass->terms; t++) classifier->term[t].number = classifier->number[classifier->term[t].number].storedAs;
  if (cellClass->kind != SUMFAC_CELLS_ISOTROPIC) PetscFunctionReturn(PETSC_SUCCESS);
  for (int part = 0; part < SUMFAC_ISOTROPIC_TERMS; part++) {
    const int inForm = form->isotropic[part];

    cellClass->isotropic[part] = inForm == SUMFAC_NO_NUMBER ? SUMFAC_NO_NUMBER : classifier->number[inForm].storedAs;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
