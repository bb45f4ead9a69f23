/* Notices zero, symmetric, constant and proportional coefficients, whatever geometry and material they came from. */
#include "physics/form.h"

static const double roundoff = 2e-13;

typedef struct {
  SumFacSpace   space;
  bool          coupled;
  int           cells, slots, points;
  const double *data;
  const double *size; /* the largest magnitude in each slot */
} Numbers;

static const double *Slot(const Numbers *numbers, int cell, int slot)
{
  return numbers->data + ((size_t)cell * numbers->slots + slot) * numbers->points;
}

static int SlotOf(const Numbers *numbers, int test, int trial)
{
  return SumFacFormSlot(numbers->space, numbers->coupled, test, trial);
}

/* A coupling is measured against the two fields that it couples, so that the weak direction of a stretched cell keeps its digits. */
static double Noise(const Numbers *numbers, int test, int trial)
{
  const double *size = numbers->size;

  return roundoff * fmax(size[SlotOf(numbers, test, trial)], sqrt(size[SlotOf(numbers, test, test)]) * sqrt(size[SlotOf(numbers, trial, trial)]));
}

static bool IsZero(const Numbers *numbers, int test, int trial)
{
  return SlotOf(numbers, test, trial) < 0 || numbers->size[SlotOf(numbers, test, trial)] <= Noise(numbers, test, trial);
}

/* Whether a slot equals another one, or, without one, its own first number. */
static bool Matches(const Numbers *numbers, int test, int trial, int other)
{
  const int    slot  = SlotOf(numbers, test, trial);
  const double noise = Noise(numbers, test, trial), first = *Slot(numbers, 0, slot);

  for (int cell = 0; cell < numbers->cells; cell++)
    for (int q = 0; q < numbers->points; q++)
      if (!(fabs(Slot(numbers, cell, slot)[q] - (other < 0 ? first : Slot(numbers, cell, other)[q])) <= noise)) return false;
  return true;
}

/* Whether the tensor is everywhere a multiple of the one where it is largest. */
static bool IsScaled(const Numbers *numbers, SumFacClassifier *classifier)
{
  const int dim = numbers->space->dim, points = numbers->points, *source = classifier->source;
  double   *constant = classifier->constant;
  int       peak     = 0;

  while (peak < numbers->cells * points && fabs(Slot(numbers, peak / points, source[0])[peak % points]) != numbers->size[source[0]]) peak++;
  if (peak == numbers->cells * points || numbers->size[source[0]] == 0) return false;
  for (int s = 0; s < SumFacTensorSize(dim); s++) constant[s] = Slot(numbers, peak / points, source[s])[peak % points];
  for (int cell = 0; cell < numbers->cells; cell++) {
    double *factor = classifier->factor + (ptrdiff_t)cell * points;

    for (int q = 0; q < points; q++) factor[q] = Slot(numbers, cell, source[0])[q] / constant[0];
    for (int i = 0; i < dim; i++)
      for (int j = 0; j <= i; j++) {
        const int    s     = SumFacTensorIndex(dim, i, j);
        const double noise = roundoff * sqrt(fabs(constant[i])) * sqrt(fabs(constant[j]));

        for (int q = 0; q < points; q++)
          if (!(fabs(Slot(numbers, cell, source[s])[q] - factor[q] * constant[s]) <= noise * fabs(factor[q]))) return false;
      }
  }
  return true;
}

static void ClassifyTensor(const Numbers *numbers, bool uniform, SumFacClassifier *classifier)
{
  const int dim = numbers->space->dim, size = SumFacTensorSize(dim);
  SumFacCellClass *class = &classifier->cellClass;
  bool diagonal          = true;

  for (int i = 0; i < dim; i++)
    for (int j = 0; j <= i; j++) {
      classifier->source[SumFacTensorIndex(dim, i, j)] = SlotOf(numbers, i + 1, j + 1);
      if (i != j && !IsZero(numbers, i + 1, j + 1)) diagonal = false;
    }
  classifier->source[size] = SlotOf(numbers, 0, 0);
  class->fields            = (1U << (dim + 1)) - 1;
  class->constants         = size + 1;
  if (uniform) {
    class->kind = diagonal ? SUMFAC_CELLS_CARTESIAN : SUMFAC_CELLS_AFFINE;
    for (int s = 0; s <= size; s++) classifier->constant[s] = diagonal && s >= dim && s < size ? 0 : *Slot(numbers, 0, classifier->source[s]);
  } else if (IsScaled(numbers, classifier)) {
    class->kind                = SUMFAC_CELLS_SCALED;
    class->varying             = 1 + class->mass;
    classifier->constant[size] = 0;
  } else {
    class->kind      = SUMFAC_CELLS_CURVED;
    class->constants = 0;
    class->varying   = size + class->mass;
  }
}

/* Varying numbers that several terms share, as those of an isotropic material do, are stored once. */
static void ClassifyTerms(const Numbers *numbers, bool uniform, SumFacClassifier *classifier)
{
  const int fields       = SumFacJetSize(numbers->space);
  SumFacCellClass *class = &classifier->cellClass;
  SumFacTerm *term       = (SumFacTerm *)class->term;
  int         slots      = 0;

  class->kind = SUMFAC_CELLS_COUPLED;
  for (int test = 0; test < fields; test++)
    for (int trial = classifier->symmetric ? test : 0; trial < fields; trial++) {
      int slot = uniform ? slots : 0;

      if (IsZero(numbers, test, trial)) continue;
      while (slot < slots && !Matches(numbers, test, trial, classifier->source[slot])) slot++;
      term[class->terms++] = (SumFacTerm){test, trial, slot};
      if (classifier->symmetric && trial != test) term[class->terms++] = (SumFacTerm){trial, test, slot};
      class->fields |= (uint64_t)1 << test | (uint64_t)1 << trial;
      if (slot < slots) continue;
      classifier->source[slots]   = SlotOf(numbers, test, trial);
      classifier->constant[slots] = *Slot(numbers, 0, classifier->source[slots]);
      slots++;
    }
  *(uniform ? &class->constants : &class->varying) = slots;
}

/* Uniform data counts as one cell with one point. */
void SumFacClassify(SumFacClassifier *classifier, SumFacSpace space, bool coupled, int cells, int points, const double data[])
{
  const Numbers numbers = {space, coupled, cells, SumFacFormSlots(space, coupled), points, data, classifier->size};
  const int     fields  = SumFacJetSize(space);
  bool          uniform = true, tensor = space->components == 1, diffuses = false;

  for (int slot = 0; slot < numbers.slots; slot++) {
    double size = 0;

    for (int cell = 0; cell < cells; cell++)
      for (int q = 0; q < points; q++) size = fabs(Slot(&numbers, cell, slot)[q]) <= size ? size : fabs(Slot(&numbers, cell, slot)[q]);
    classifier->size[slot] = size;
  }
  classifier->cellClass = (SumFacCellClass){.components = space->components, .term = classifier->cellClass.term};
  classifier->symmetric = true;
  for (int test = 0; test < fields; test++)
    for (int trial = 0; trial < fields; trial++) {
      const bool testValue = test % (space->dim + 1) == 0, trialValue = trial % (space->dim + 1) == 0;

      if (IsZero(&numbers, test, trial)) continue;
      if (testValue != trialValue) tensor = false;
      if (trialValue) classifier->cellClass.mass = true;
      else diffuses = true;
      uniform = uniform && Matches(&numbers, test, trial, -1);
      if (coupled && test != trial)
        classifier->symmetric =
          classifier->symmetric && Matches(&numbers, test, trial, SlotOf(&numbers, trial, test)); /* NOLINT(readability-suspicious-call-argument) */
    }
  if (tensor && classifier->symmetric && (diffuses || uniform || !coupled)) ClassifyTensor(&numbers, uniform, classifier);
  else ClassifyTerms(&numbers, uniform, classifier);
}

static size_t LargestPatch(SumFacSpace space, const SumFacForm *form)
{
  int level = SUMFAC_MAX_DEPTH;

  while (level > 0 && !space->lattice[level]) level--;
  return (size_t)SumFacPower(form->quadrature.n, space->dim) << space->dim * level;
}

PetscErrorCode SumFacFormAllocate(SumFacSpace space, const SumFacForm *form, double *data[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(LargestPatch(space, form) * SumFacFormSlots(space, form->coupled), data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacClassifierCreate(SumFacSpace space, const SumFacForm *form, SumFacClassifier *classifier)
{
  const int slots = SumFacFormSlots(space, true);

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(slots, &classifier->cellClass.term, slots, &classifier->source,
                         slots + (SumFacTensorSize(space->dim) + 1) * LargestPatch(space, form) / SumFacPower(form->quadrature.n, space->dim),
                         &classifier->constant, slots, &classifier->size, LargestPatch(space, form), &classifier->factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacClassifierDestroy(SumFacClassifier *classifier)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(classifier->cellClass.term, classifier->source, classifier->constant, classifier->size, classifier->factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
