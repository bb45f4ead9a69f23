/*
  Pulls a form back from physical space to the reference cell, which merges geometry and material. The derivative by x_i is the sum over r
  of (J^-1)_ri times that in reference direction r, so a term with two derivatives becomes d^2 terms, each times det J.
*/
#include "physics/form.h"
#include "basis/loops.h"
#include "tuning.h"

/* The jet indices on the reference cell that one in physical space is made of, each with its entry of J^-1. */
typedef struct {
  int count;
  int jetIndex[3];
  int entry[3]; /* among the numbers of the metric; SUMFAC_NO_NUMBER for a value, whose factor is 1 */
} JetParts;

static JetParts SplitJetIndex(const SumFacPatchForm *form, int jetIndex)
{
  const int dim        = form->dim;
  const int component  = SumFacJetComponent(dim, jetIndex);
  const int coordinate = SumFacJetDirection(dim, jetIndex);
  JetParts  parts      = {0};

  if (!SumFacIsDerivative(dim, jetIndex)) return (JetParts){.count = 1, .jetIndex = {jetIndex}, .entry = {SUMFAC_NO_NUMBER}};
  for (int r = 0; r < dim; r++) {
    const int entry = r * dim + coordinate;

    if (form->uniformMetric && form->metric[entry * form->stride] == 0) continue; /* a Cartesian cell stays sparse */
    parts.jetIndex[parts.count] = SumFacJetIndex(dim, component, r);
    parts.entry[parts.count]    = entry;
    parts.count++;
  }
  return parts;
}

/* Whether a form is scalar and symmetric, and has no term with a single derivative. */
static bool FitsTensor(const SumFacForm *form, const SumFacPatchForm *physical)
{
  if (form->testComponents != 1 || !physical->symmetric) return false;
  for (int t = 0; t < physical->terms; t++)
    if (SumFacTermDerivatives(physical->dim, physical->term[t]) == 1) return false;
  return true;
}

/* The number of a pair of jet indices on the reference cell, which is added if it is new. */
static PetscErrorCode FindNumber(SumFacFormReader reader, int test, int trial, int *number)
{
  SumFacPatchForm *reference = &reader->onReference;
  int             *known     = &reader->numberOfPair[test * reader->form.trialComponents * (reference->dim + 1) + trial];

  PetscFunctionBeginHot;
  if (reference->pattern == SUMFAC_PATTERN_TENSOR) {
    const int dim = reference->dim;

    if (SumFacIsDerivative(dim, test)) *number = SumFacTensorIndex(dim, SumFacJetDirection(dim, test), SumFacJetDirection(dim, trial));
    else *number = SumFacTensorSize(dim); /* the mass term */
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *number = *known;
  if (*number != SUMFAC_NO_NUMBER) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacPatchFormAddNumber(reference, number));
  *known = *number;
  PetscCall(PetscArrayzero(SumFacPatchFormNumber(reference, *number), SumFacPatchFormSize(reference)));
  SumFacPatchFormAddTerm(reference, test, trial, *number);
  if (reference->symmetric && test != trial) SumFacPatchFormAddTerm(reference, trial, test, *number);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values of det J, which is the last number of the metric. */
static const double *GetDeterminants(const SumFacPatchForm *form)
{
  return form->metric + (SumFacMetricSize(form->dim) - 1) * form->stride;
}

/* The coefficient of a term times det J, at n values from `first` on. */
static void MultiplyByDet(const SumFacPatchForm *form, int number, size_t first, int n, double *restrict product)
{
  const double *value     = SumFacPatchFormNumber(form, number);
  const double *det       = GetDeterminants(form);
  const size_t  valueStep = form->uniform ? 0 : 1;
  const size_t  detStep   = form->uniformMetric ? 0 : 1;

  for (int i = 0; i < n; i++) product[i] = value[(first + i) * valueStep] * det[(first + i) * detStep];
}

/* sum += factor times two entries of J^-1, at n values from `first` on. */
static void AddTimesEntries(const SumFacPatchForm *form, const int entry[2], size_t first, int n, const double *restrict factor, double *restrict sum)
{
  const double *varying[2];   /* the `count` entries that differ from point to point */
  double        constant = 1; /* the product of the others */
  int           count    = 0;

  for (int k = 0; k < 2; k++) {
    if (entry[k] == SUMFAC_NO_NUMBER) continue;
    if (form->uniformMetric) constant *= form->metric[entry[k] * form->stride];
    else varying[count++] = form->metric + entry[k] * form->stride + first;
  }
  if (count == 2) {
    SUMFAC_VECTORIZE
    for (int i = 0; i < n; i++) sum[i] += factor[i] * varying[0][i] * varying[1][i];
  } else if (count == 1) {
    SUMFAC_VECTORIZE
    for (int i = 0; i < n; i++) sum[i] += factor[i] * varying[0][i];
  } else {
    SUMFAC_VECTORIZE
    for (int i = 0; i < n; i++) sum[i] += factor[i] * constant;
  }
}

/* Adds what one physical term gives to the numbers on the reference cell, at n values from `first` on. */
static PetscErrorCode PullBackTerm(SumFacFormReader reader, SumFacTerm term, size_t first, int n)
{
  const SumFacPatchForm *physical = &reader->asRead, *reference = &reader->onReference;
  const JetParts         test  = SplitJetIndex(physical, term.test);
  const JetParts         trial = SplitJetIndex(physical, term.trial);
  double                 timesDet[SUMFAC_PULLBACK_CHUNK];

  PetscFunctionBeginHot;
  MultiplyByDet(physical, term.number, first, n, timesDet);
  for (int a = 0; a < test.count; a++)
    for (int b = 0; b < trial.count; b++) {
      const int entry[2] = {test.entry[a], trial.entry[b]};
      int       number;

      if (physical->symmetric && test.jetIndex[a] > trial.jetIndex[b]) continue; /* its mirror image has the same number */
      PetscCall(FindNumber(reader, test.jetIndex[a], trial.jetIndex[b], &number));
      AddTimesEntries(physical, entry, first, n, timesDet, SumFacPatchFormNumber(reference, number) + first);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool SumFacPatchFormIsOnCubes(const SumFacPatchForm *form)
{
  if (!form->physical || !form->uniformMetric) return false;
  for (int r = 0; r < form->dim; r++)
    for (int i = 0; i < form->dim; i++) {
      const double entry  = form->metric[(r * form->dim + i) * form->stride];
      const double ofCube = r == i ? form->metric[0] : 0;

      if (!(fabs(entry - ofCube) <= SUMFAC_COEFFICIENT_ROUNDOFF * fabs(form->metric[0]))) return false;
    }
  return true;
}

/* On cubes J^-1 is a multiple of the identity, so the form keeps its terms, and each number is only scaled. */
static PetscErrorCode PullBackFromCubes(const SumFacPatchForm *physical, SumFacPatchForm *reference)
{
  const double inverseLength = physical->metric[0];
  const double det           = *GetDeterminants(physical);

  PetscFunctionBeginHot;
  PetscCall(SumFacPatchFormCopyTerms(physical, reference));
  reference->pattern  = SUMFAC_PATTERN_TERMS;
  reference->physical = false;
  for (int number = 0; number < physical->numbers; number++) {
    const double *from   = SumFacPatchFormNumber(physical, number);
    const double  factor = det * PetscPowRealInt(inverseLength, SumFacNumberDerivatives(physical, number));

    for (size_t i = 0; i < SumFacPatchFormSize(physical); i++) SumFacPatchFormNumber(reference, number)[i] = factor * from[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormPullBack(SumFacFormReader reader, const SumFacPatchForm **patchForm)
{
  const SumFacPatchForm *physical  = &reader->asRead;
  SumFacPatchForm       *reference = &reader->onReference;
  size_t                 size;

  PetscFunctionBeginHot;
  if (!reader->asRead.physical) {
    *patchForm = &reader->asRead;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *patchForm = reference;
  SumFacPatchFormClear(reference, physical->cells);
  reference->symmetric = physical->symmetric;
  reference->uniform   = physical->uniform && physical->uniformMetric;
  size                 = SumFacPatchFormSize(reference);
  if (FitsTensor(&reader->form, physical)) {
    PetscCall(SumFacPatchFormMakeTensor(reference, SumFacPatchFormHasMass(physical)));
  } else if (SumFacPatchFormIsOnCubes(physical)) {
    PetscCall(PullBackFromCubes(physical, reference));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (physical->multilinear) SumFacPatchFormEvaluateShapes(&reader->asRead, &reader->form.quadrature);
  for (size_t pair = 0; pair < SumFacCountJetPairs(&reader->form); pair++) reader->numberOfPair[pair] = SUMFAC_NO_NUMBER;
  for (int number = 0; number < reference->numbers; number++) PetscCall(PetscArrayzero(SumFacPatchFormNumber(reference, number), size));
  for (size_t first = 0; first < size; first += SUMFAC_PULLBACK_CHUNK) {
    const int n = (int)PetscMin(SUMFAC_PULLBACK_CHUNK, size - first);

    for (int t = 0; t < physical->terms; t++) PetscCall(PullBackTerm(reader, physical->term[t], first, n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
