/* Finds the pointwise functions g0 to g3 of one pair of fields, lists their terms, and calls them at the points of a cell. */
#include "dm/plex/coupling.h"

/* Fills the PlexFunctions `f` by one of the PetscWeakFormGet...Jacobian...() calls. */
#define GET_FUNCTIONS(get, weakForm, key, test, trial, f) \
  get(weakForm, (key).label, (key).value, test, trial, 0, &(f).count[PLEX_G0], &(f).function[PLEX_G0], &(f).count[PLEX_G1], &(f).function[PLEX_G1], \
      &(f).count[PLEX_G2], &(f).function[PLEX_G2], &(f).count[PLEX_G3], &(f).function[PLEX_G3])

/* As in PETSc, the part for the time derivative does not enter a separate preconditioner form. */
static PetscErrorCode FindFunctions(const PlexCoupling *coupling, const PlexRegion *region, PlexForm form, PlexRegionFunctions *found)
{
  const int     test  = PlexRegionFindField(region, coupling->test);
  const int     trial = PlexRegionFindField(region, coupling->trial);
  PetscWeakForm weakForm;

  PetscFunctionBegin;
  *found = (PlexRegionFunctions){.test = test, .trial = trial};
  if (test < 0 || trial < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscDSGetWeakForm(region->ds, &weakForm));
  if (form == PLEX_PRECONDITIONER) {
    PetscCall(GET_FUNCTIONS(PetscWeakFormGetJacobianPreconditioner, weakForm, region->key, test, trial, found->steady));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GET_FUNCTIONS(PetscWeakFormGetJacobian, weakForm, region->key, test, trial, found->steady));
  if (coupling->state->shift != 0) PetscCall(GET_FUNCTIONS(PetscWeakFormGetDynamicJacobian, weakForm, region->key, test, trial, found->dynamic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasKind(const PlexCoupling *coupling, int kind)
{
  for (PetscInt r = 0; r < coupling->state->mesh->regions; r++)
    if (coupling->inRegion[r].steady.count[kind] > 0 || coupling->inRegion[r].dynamic.count[kind] > 0) return true;
  return false;
}

static int CountComponents(const PlexCoupling *coupling, int field)
{
  return coupling->state->mesh->field[field].space->components;
}

/* Appends the terms of one kind, in PETSc's order: [test component][trial component][test direction][trial direction]. */
static void AppendTermsOfKind(PlexCoupling *coupling, int kind)
{
  const int  dim           = coupling->state->mesh->dim;
  const bool testGradient  = PlexTakesTestGradient(kind);
  const bool trialGradient = PlexTakesTrialGradient(kind);
  const int  testEntries   = testGradient ? dim : 1;
  const int  trialEntries  = trialGradient ? dim : 1;

  for (int test = 0; test < CountComponents(coupling, coupling->test); test++)
    for (int trial = 0; trial < CountComponents(coupling, coupling->trial); trial++) {
      const int firstTest  = SumFacJetIndex(dim, test, testGradient ? 0 : SUMFAC_NO_DIRECTION);
      const int firstTrial = SumFacJetIndex(dim, trial, trialGradient ? 0 : SUMFAC_NO_DIRECTION);

      for (int i = 0; i < testEntries; i++)
        for (int j = 0; j < trialEntries; j++) {
          coupling->term[coupling->numbers] = (SumFacTerm){.test = firstTest + i, .trial = firstTrial + j, .number = coupling->numbers};
          coupling->numbers++;
        }
    }
}

PetscErrorCode PlexCouplingCreate(const PlexState *state, const PlexRotation *rotation, PlexForm form, int test, int trial, PlexCoupling *coupling)
{
  const PlexMesh *mesh     = state->mesh;
  const int       jetPairs = mesh->field[test].space->components * mesh->field[trial].space->components * (mesh->dim + 1) * (mesh->dim + 1);

  PetscFunctionBegin;
  *coupling = (PlexCoupling){.state = state, .rotation = rotation, .test = test, .trial = trial};
  PetscCall(PetscMalloc3(mesh->regions, &coupling->inRegion, jetPairs, &coupling->part, jetPairs, &coupling->term));
  for (PetscInt r = 0; r < mesh->regions; r++) PetscCall(FindFunctions(coupling, &mesh->region[r], form, &coupling->inRegion[r]));
  for (int k = 0; k < PLEX_JACOBIAN_KINDS; k++) {
    if (HasKind(coupling, k)) AppendTermsOfKind(coupling, k);
    coupling->start[k + 1] = coupling->numbers;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCouplingDestroy(PlexCoupling *coupling)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(coupling->inRegion, coupling->part, coupling->term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool FunctionsAreEqual(const PlexFunctions *a, const PlexFunctions *b)
{
  for (int k = 0; k < PLEX_JACOBIAN_KINDS; k++) {
    if (a->count[k] != b->count[k]) return false;
    for (PetscInt i = 0; i < a->count[k]; i++)
      if (a->function[k][i] != b->function[k][i]) return false;
  }
  return true;
}

bool PlexCouplingsAreEqual(const PlexCoupling *a, const PlexCoupling *b)
{
  for (PetscInt r = 0; r < a->state->mesh->regions; r++) {
    if (!FunctionsAreEqual(&a->inRegion[r].steady, &b->inRegion[r].steady)) return false;
    if (!FunctionsAreEqual(&a->inRegion[r].dynamic, &b->inRegion[r].dynamic)) return false;
  }
  return true;
}

static bool HasFunctions(const PlexFunctions *functions)
{
  for (int k = 0; k < PLEX_JACOBIAN_KINDS; k++)
    if (functions->count[k] > 0) return true;
  return false;
}

/* Calls the functions at the sampler's point, on the numbers `g` of that point. */
static void CallFunctions(const PlexCoupling *coupling, const PlexSampler *sampler, const PlexFunctions *functions, double g[])
{
  const PlexArguments *p = &sampler->arguments;

  for (int k = 0; k < PLEX_JACOBIAN_KINDS; k++)
    for (PetscInt i = 0; i < functions->count[k]; i++)
      functions->function[k][i](PLEX_POINT_ARGUMENTS(p), coupling->state->shift, sampler->x, p->constantCount, p->constants, g + coupling->start[k]);
}

/* g += factor times what the functions give. They may set their entries or add to them, so they start from zeros of their own. */
static void AddFunctions(const PlexCoupling *coupling, const PlexSampler *sampler, const PlexFunctions *functions, double factor, double g[])
{
  memset(coupling->part, 0, sizeof(double) * coupling->numbers);
  CallFunctions(coupling, sampler, functions, coupling->part);
  for (int i = 0; i < coupling->numbers; i++) g[i] += factor * coupling->part[i];
}

/*
  Adds the numbers of one region on a cell to value[point of the grid][number]. PETSc's quadrature points lie on that grid, with `ratio`
  times its weights. The `first` region finds zeros, so its functions can write in place.
*/
static PetscErrorCode AddRegion(const PlexCoupling *coupling, const PlexRegionFunctions *functions, PlexSampler *sampler, bool first, double value[])
{
  const PlexRule *rule           = coupling->state->mesh->rule;
  const bool      hasDynamicPart = HasFunctions(&functions->dynamic);

  PetscFunctionBeginHot;
  PetscCall(PetscDSSetIntegrationParameters(sampler->arguments.ds, functions->test, functions->trial));
  for (int q = 0; q < rule->points; q++) {
    double *g = value + (ptrdiff_t)rule->at[q] * coupling->numbers;

    PetscCall(PlexSamplerMoveToPoint(sampler, q));
    if (first && rule->fillsGrid) CallFunctions(coupling, sampler, &functions->steady, g);
    else AddFunctions(coupling, sampler, &functions->steady, rule->ratio[q], g);
    if (hasDynamicPart) AddFunctions(coupling, sampler, &functions->dynamic, rule->ratio[q] * coupling->state->shift, g);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RotatePoint(const PlexCoupling *coupling, double g[])
{
  for (int k = 0; k < PLEX_JACOBIAN_KINDS; k++) {
    if (coupling->start[k] == coupling->start[k + 1]) continue;
    PlexRotateCoupling(coupling->rotation, CountComponents(coupling, coupling->test), CountComponents(coupling, coupling->trial),
                       PlexEntriesOfKind(coupling->rotation->dim, k), g + coupling->start[k]);
  }
}

/* One pass tells whether all values are finite, and whether any is nonzero. */
static double SumMagnitudes(size_t count, const double value[])
{
  double sum = 0;

#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < count; i++) sum += fabs(value[i]);
  return sum;
}

PetscErrorCode PlexCouplingEvaluate(PlexCoupling *coupling, PlexSampler *const sampler[], PetscInt cell, bool *constant, double value[])
{
  const PlexMesh *mesh     = coupling->state->mesh;
  const size_t    perPoint = coupling->numbers;
  const size_t    all      = perPoint * mesh->rule->gridPoints;
  bool            first    = true;
  size_t          distinct;
  double          magnitude;

  PetscFunctionBeginHot;
  *constant = true;
  if (perPoint == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(value, all));
  for (PetscInt r = 0; r < mesh->regions; r++) {
    const PlexRegionFunctions *functions = &coupling->inRegion[r];

    if (!sampler[r] || !(HasFunctions(&functions->steady) || HasFunctions(&functions->dynamic))) continue;
    PetscCall(AddRegion(coupling, functions, sampler[r], first, value));
    first = false;
  }
  /* All points are equal if each one equals the next. */
  *constant = memcmp(value, value + perPoint, sizeof(double) * (all - perPoint)) == 0;
  distinct  = *constant ? perPoint : all;
  magnitude = SumMagnitudes(distinct, value);
  PetscCheck(isfinite(magnitude), PETSC_COMM_SELF, PETSC_ERR_FP,
             "The Jacobian is not finite in cell %" PetscInt_FMT
             " of rank %d: check the pointwise functions g0 to g3 of the fields %d and %d, and the state that they get",
             mesh->cell[cell], PetscGlobalRank, coupling->test, coupling->trial);
  if (magnitude > 0) coupling->isNonzero = true;
  if (coupling->rotation->dim)
    for (size_t point = 0; point < distinct; point += perPoint) RotatePoint(coupling, value + point);
  PetscFunctionReturn(PETSC_SUCCESS);
}
