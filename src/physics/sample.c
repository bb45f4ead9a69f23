/*
  Samples some physics on a mesh, which gives a form. It finds out in the same pass which coefficients are zero, and which are equal.

  The physics gives a list of inputs at each point. At first all inputs count as zero. An input shares its number with others for as
  long as their values agree, and gets a new number at the first point where they differ. An isotropic material thus ends with three
  numbers for its 81 inputs, whatever function computed them.
*/
#include "physics/isotropic.h"
#include "tuning.h"

/* One of the numbers that the physics gives at a point. */
typedef struct {
  int derivatives; /* of its terms */
  int mirror;      /* the input with test and trial swapped */
  int diagonal[2]; /* the inputs that couple its test and its trial index each with itself */
  int number;      /* in the patch form so far */
} Input;

/* One of the numbers of the patch form. */
typedef struct {
  int input;  /* that it takes its values from */
  int parent; /* the number that it was split from */
} Number;

/* An input that has to agree with another, whose number it shares. */
typedef struct {
  int input, source;
  int diagonal[2];
} Tie;

/* The work space of a reader. */
typedef struct {
  int     inputs;
  Input  *input;
  Number *number;
  int     ties; /* -1 if they have to be listed again */
  Tie    *tie;
  double *value;      /* [point][input], of the cell in hand */
  double *firstValue; /* [input], at the first point of the patch */
} Sampler;

/* The input that couples two jet indices, or SUMFAC_NO_NUMBER. A rectangular form has no mirror images and no diagonal to look for. */
static int FindInput(const SumFacPhysics *physics, int test, int trial)
{
  if (physics->rectangular) return SUMFAC_NO_NUMBER;
  for (int t = 0; t < physics->terms; t++)
    if (physics->term[t].test == test && physics->term[t].trial == trial) return physics->term[t].number;
  return SUMFAC_NO_NUMBER;
}

/* The sampler and its arrays are one allocation, because the reader frees its work space with one PetscFree(). */
static PetscErrorCode CreateSampler(const SumFacPhysics *physics, int dim, Sampler **result)
{
  const size_t inputs = physics->numbers;
  const size_t values = inputs * (SumFacPower(physics->quadrature.n, dim) + 1); /* of `value` and `firstValue` together */
  Sampler     *sampler;

  PetscFunctionBegin;
  PetscCall(PetscCalloc(sizeof(Sampler) + sizeof(double) * values + (sizeof(Input) + sizeof(Number) + sizeof(Tie)) * inputs, &sampler));
  sampler->inputs     = physics->numbers;
  sampler->firstValue = (double *)(sampler + 1);
  sampler->value      = sampler->firstValue + inputs;
  sampler->input      = (Input *)(sampler->firstValue + values);
  sampler->number     = (Number *)(sampler->input + inputs);
  sampler->tie        = (Tie *)(sampler->number + inputs);
  for (int t = 0; t < physics->terms; t++) {
    const SumFacTerm term = physics->term[t];

    sampler->input[term.number] = (Input){.derivatives = SumFacTermDerivatives(dim, term),
                                          .mirror      = FindInput(physics, term.trial, term.test),
                                          .diagonal    = {FindInput(physics, term.test, term.test), FindInput(physics, term.trial, term.trial)}};
  }
  *result = sampler;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline double GetInputValue(const double value[], int input)
{
  return input == SUMFAC_NO_NUMBER ? 0 : value[input];
}

/*
  How far an input may be from another value and still equal it. The scale for entry (i, j) is sqrt(|a_ii a_jj|), and not the largest entry,
  so that the weak direction of a material keeps its digits.
*/
static inline double GetNoise(const Sampler *sampler, const double value[], int input)
{
  const int   *diagonal = sampler->input[input].diagonal;
  const double size     = sqrt(fabs(GetInputValue(value, diagonal[0]))) * sqrt(fabs(GetInputValue(value, diagonal[1])));

  return SUMFAC_COEFFICIENT_ROUNDOFF * PetscMax(size, fabs(value[input]));
}

static inline bool AgreesWith(const Sampler *sampler, const double value[], int input, double other)
{
  return value[input] == other || fabs(value[input] - other) <= GetNoise(sampler, value, input);
}

/* Removes the rounding between mirror images, so that they go on sharing a number. Returns false if they differ by more than that. */
static bool Symmetrize(const Sampler *sampler, double value[])
{
  for (int i = 0; i < sampler->inputs; i++) {
    const int mirror = sampler->input[i].mirror;

    if (mirror >= i) continue;
    if (!AgreesWith(sampler, value, i, GetInputValue(value, mirror))) return false;
    value[i] = GetInputValue(value, mirror);
  }
  return true;
}

/*
  Finds another number for input i, whose value has stopped agreeing with its old one. It joins a number that was split from the same one at
  this point, from `firstNew` on, if their values agree. Otherwise it gets a new number, which starts with the old one's values so far.
*/
static PetscErrorCode SplitInput(Sampler *sampler, const double value[], int i, int firstNew, size_t valuesSoFar, SumFacPatchForm *form)
{
  Input       *input  = &sampler->input[i];
  const int    parent = input->number;
  const double noise  = GetNoise(sampler, value, i);
  double      *history;

  PetscFunctionBeginHot;
  sampler->ties = -1;
  for (int number = firstNew; number < form->numbers; number++) {
    const Number *sibling = &sampler->number[number];

    if (!(fabs(value[i] - value[sibling->input]) <= noise)) continue;
    if (sibling->parent == parent && sampler->input[sibling->input].derivatives == input->derivatives) {
      input->number = number;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  PetscCall(SumFacPatchFormAddNumber(form, &input->number));
  sampler->number[input->number] = (Number){.input = i, .parent = parent};
  history                        = SumFacPatchFormNumber(form, input->number);
  if (parent == SUMFAC_NO_NUMBER) PetscCall(PetscArrayzero(history, valuesSoFar));
  else PetscCall(PetscArraycpy(history, SumFacPatchFormNumber(form, parent), valuesSoFar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ListTies(Sampler *sampler)
{
  sampler->ties = 0;
  for (int i = 0; i < sampler->inputs; i++) {
    const Input *input  = &sampler->input[i];
    const int    source = input->number == SUMFAC_NO_NUMBER ? SUMFAC_NO_NUMBER : sampler->number[input->number].input;
    Tie          tie    = {.input = i, .source = source, .diagonal = {input->diagonal[0], input->diagonal[1]}};

    if (tie.diagonal[0] == SUMFAC_NO_NUMBER || tie.diagonal[1] == SUMFAC_NO_NUMBER) tie.diagonal[0] = tie.diagonal[1] = i;
    if (source != i) sampler->tie[sampler->ties++] = tie;
  }
}

/*
  Whether all inputs still agree with their numbers, as at nearly every point. It is a little stricter than AgreesWith(), and so needs no
  square root and no branch. Mirror images share their numbers, so it checks the symmetry too.
*/
static bool TiesHold(Sampler *sampler, const double value[])
{
  bool hold = true;

  if (sampler->ties < 0) ListTies(sampler);
  for (int t = 0; t < sampler->ties; t++) {
    const Tie   *tie  = &sampler->tie[t];
    const double size = PetscMin(fabs(value[tie->diagonal[0]]), fabs(value[tie->diagonal[1]]));

    hold &= fabs(value[tie->input] - GetInputValue(value, tie->source)) <= SUMFAC_COEFFICIENT_ROUNDOFF * size;
  }
  return hold;
}

/* Gives other numbers to the inputs that no longer agree with theirs. */
static PetscErrorCode SplitInputs(Sampler *sampler, double value[], size_t pointInPatch, SumFacPatchForm *form)
{
  const int firstNew = form->numbers;

  PetscFunctionBeginHot;
  if (form->symmetric) form->symmetric = Symmetrize(sampler, value);
  for (int i = 0; i < sampler->inputs; i++) {
    const int number = sampler->input[i].number;
    double    shared = 0; /* the value of that number */

    if (number != SUMFAC_NO_NUMBER) {
      const int source = sampler->number[number].input;

      if (source == i) continue;
      shared = value[source];
    }
    if (!AgreesWith(sampler, value, i, shared)) PetscCall(SplitInput(sampler, value, i, firstNew, pointInPatch, form));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the values of one point, which has the number `pointInPatch`. */
static PetscErrorCode AddPoint(Sampler *sampler, double value[], size_t pointInPatch, SumFacPatchForm *form)
{
  PetscFunctionBeginHot;
  if (pointInPatch == 0 || !TiesHold(sampler, value)) PetscCall(SplitInputs(sampler, value, pointInPatch, form));
  for (int number = 0; number < form->numbers; number++) SumFacPatchFormNumber(form, number)[pointInPatch] = value[sampler->number[number].input];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether all points of the cell in hand have exactly the inputs of the first point of the patch. */
static bool RepeatsFirstPoint(const Sampler *sampler, int points)
{
  for (ptrdiff_t q = 0; q < points; q++)
    if (memcmp(sampler->value + q * sampler->inputs, sampler->firstValue, sizeof(double) * sampler->inputs) != 0) return false;
  return true;
}

/* Appends the values in sampler->value. A patch is uniform until a cell brings a second value. */
static PetscErrorCode AddCell(Sampler *sampler, int cell, bool constant, SumFacPatchForm *form)
{
  const size_t first  = (size_t)cell * form->points;
  const int    points = constant ? 1 : form->points;

  PetscFunctionBeginHot;
  if (cell == 0) PetscCall(PetscArraycpy(sampler->firstValue, sampler->value, sampler->inputs));
  if (form->uniform && RepeatsFirstPoint(sampler, points)) {
    if (cell == 0) PetscCall(AddPoint(sampler, sampler->value, 0, form));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (form->uniform) SumFacPatchFormSpread(form, form->value, form->numbers, first);
  form->uniform = false;
  for (ptrdiff_t q = 0; q < points; q++) PetscCall(AddPoint(sampler, sampler->value + q * sampler->inputs, first + q, form));
  if (constant && form->numbers) SumFacPatchFormSpread(form, form->value + first, form->numbers, form->points);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shape of a multilinear cell is less to store than its metric. A scalar form merges the metric into its coefficients at once. */
static bool KeepsShapes(const SumFacForm *form)
{
  return form->mesh->mapping.nodes.n == 2 && (form->testComponents > 1 || form->trialComponents > 1);
}

/* Appends the numbers and the metric of one cell. Constant physics on an affine cell needs only its centre. */
static PetscErrorCode SampleCell(SumFacFormReader reader, PetscInt patch, int cell, bool *affine, SumFacPatchForm *form)
{
  const SumFacPhysics *physics  = reader->form.ctx;
  const PetscInt       inMesh   = reader->form.mesh->patch[patch].firstCell + cell;
  Sampler             *sampler  = reader->work;
  bool                 constant = physics->constant;
  SumFacPoint          centre;
  const SumFacPoint   *point = &centre;
  SumFacGeometry       geometry;

  PetscFunctionBeginHot;
  PetscCall(SumFacMeshCellIsAffine(reader->form.mesh, inMesh, affine, physics->constant ? &centre : NULL));
  if (!*affine || !physics->constant) {
    PetscCall(SumFacFormReaderGetGeometry(reader, &geometry));
    PetscCall(SumFacGeometryGetCell(geometry, inMesh, &point));
  }
  PetscCall(physics->evaluate(physics->ctx, inMesh, point, &constant, sampler->value));
  PetscCall(AddCell(sampler, cell, constant, form));
  if (KeepsShapes(&reader->form)) PetscCall(SumFacPatchFormSetShape(form, reader->form.mesh, patch, cell, point));
  else SumFacPatchFormSetMetric(form, cell, *affine, point);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The read() of the form. */
static PetscErrorCode SamplePatch(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *form)
{
  const SumFacPhysics *physics = reader->form.ctx;
  Sampler             *sampler;

  PetscFunctionBeginHot;
  if (!reader->work) PetscCall(CreateSampler(physics, form->dim, (Sampler **)&reader->work));
  sampler         = reader->work;
  form->physical  = true;
  form->symmetric = !physics->rectangular;
  sampler->ties   = -1;
  for (int i = 0; i < sampler->inputs; i++) sampler->input[i].number = SUMFAC_NO_NUMBER;
  for (int cell = 0; cell < form->cells; cell++) {
    bool affine;

    PetscCall(SampleCell(reader, patch, cell, &affine, form));
    if (affine && physics->constant && reader->form.mesh->mapping.uniformPatches) break; /* the other cells are like this one */
  }
  for (int t = 0; t < physics->terms; t++) {
    const SumFacTerm term   = physics->term[t];
    const int        number = sampler->input[term.number].number;

    if (number != SUMFAC_NO_NUMBER) SumFacPatchFormAddTerm(form, term.test, term.trial, number);
  }
  if (form->symmetric && physics->testComponents == form->dim) SumFacPatchFormFindIsotropy(form);
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacForm SumFacFormFromPhysics(SumFacMesh mesh, const SumFacPhysics *physics)
{
  return (SumFacForm){.mesh            = mesh,
                      .quadrature      = physics->quadrature,
                      .testComponents  = physics->testComponents,
                      .trialComponents = physics->trialComponents,
                      .rectangular     = physics->rectangular,
                      .read            = SamplePatch,
                      .ctx             = (void *)physics};
}
