/* Evaluates the solution and the auxiliary fields where PETSc's pointwise functions need them. */
#include "dm/plex/sampler.h"

static PetscErrorCode RefuseHessians(PetscDS ds)
{
  PetscInt fields, jet;

  PetscFunctionBegin;
  PetscCall(PetscDSGetNumFields(ds, &fields));
  for (PetscInt f = 0; f < fields; f++) {
    PetscCall(PetscDSGetJetDegree(ds, f, &jet));
    PetscCheck(jet <= 1, PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC gives no second derivatives to pointwise functions" PLEX_REMEDY);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexArgumentsSetUp(const PlexState *state, PetscDS ds, PetscFormKey key, PlexArguments *p)
{
  PetscBool plex;
  PetscInt  regions;

  PetscFunctionBegin;
  *p = (PlexArguments){.dim = state->mesh->dim, .time = state->time, .dm = state->dm, .ds = ds};
  PetscCall(RefuseHessians(ds));
  PetscCall(PetscDSGetNumFields(ds, &p->fields));
  PetscCall(PetscDSGetEvaluationArrays(ds, &p->u, state->rate ? &p->u_t : NULL, &p->u_x));
  PetscCall(PetscDSGetComponentOffsets(ds, &p->uOff));
  PetscCall(PetscDSGetComponentDerivativeOffsets(ds, &p->uOff_x));
  PetscCall(PetscDSGetConstants(ds, &p->constantCount, &p->constants));
  PetscCall(DMGetAuxiliaryVec(state->dm, key.label, key.value, key.part, &p->aux));
  if (!p->aux) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetDM(p->aux, &p->auxDM));
  PetscCall(PetscObjectTypeCompare((PetscObject)p->auxDM, DMPLEX, &plex));
  PetscCheck(plex, PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC needs the auxiliary vector to come from a DMPLEX" PLEX_REMEDY);
  PetscCall(DMGetNumDS(p->auxDM, &regions));
  PetscCheck(regions == 1, PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC needs all auxiliary fields in one PetscDS" PLEX_REMEDY);
  PetscCall(DMGetEnclosureRelation(p->auxDM, state->dm, &p->enclosure));
  PetscCall(DMGetDS(p->auxDM, &p->auxDS));
  PetscCall(RefuseHessians(p->auxDS));
  PetscCall(PetscDSGetNumFields(p->auxDS, &p->auxFields));
  PetscCall(PetscDSGetEvaluationArrays(p->auxDS, &p->a, NULL, &p->a_x));
  PetscCall(PetscDSGetComponentOffsets(p->auxDS, &p->aOff));
  PetscCall(PetscDSGetComponentDerivativeOffsets(p->auxDS, &p->aOff_x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexGetAuxClosure(const PlexArguments *p, PetscInt cell, double coefficient[])
{
  PetscScalar *closure = NULL;
  PetscInt     size, wanted;

  PetscFunctionBegin;
  PetscCall(DMGetEnclosurePoint(p->auxDM, p->dm, p->enclosure, cell, &cell));
  PetscCall(PetscDSGetTotalDimension(p->auxDS, &wanted));
  PetscCall(DMPlexVecGetClosure(p->auxDM, NULL, p->aux, cell, &size, &closure));
  PetscCall(PetscArraycpy(coefficient, closure, PetscMin(size, wanted)));
  PetscCall(DMPlexVecRestoreClosure(p->auxDM, NULL, p->aux, cell, NULL, &closure));
  PetscCheck(size == wanted, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
             "The auxiliary fields miss cell %" PetscInt_FMT ": define them wherever the form is", cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateSamples(const PlexMesh *mesh, PetscInt components, bool withGradient, PlexSamples *samples)
{
  const size_t values = (size_t)mesh->rule->points * components;

  PetscFunctionBegin;
  samples->components = components;
  PetscCall(PetscMalloc1(values, &samples->value));
  if (withGradient) PetscCall(PetscMalloc1(values * mesh->dim, &samples->gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeSamples(PlexSamples *samples)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(samples->value));
  PetscCall(PetscFree(samples->gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of one field at its nodes. */
static int CountNodalValues(const PlexSampledField *field)
{
  return field->element->components * SumFacPower(field->table.nodes, field->element->dim);
}

PetscErrorCode PlexSamplerCreate(const PlexState *state, const PlexRegion *region, PetscInt part, PlexSampler *sampler)
{
  const PlexMesh      *mesh    = state->mesh;
  const PlexArguments *p       = &sampler->arguments;
  PetscFormKey         key     = region->key;
  int                  auxSize = 0, largest = 0;

  PetscFunctionBegin;
  key.part        = part;
  sampler->state  = state;
  sampler->region = region;
  PetscCall(PlexArgumentsSetUp(state, region->ds, key, &sampler->arguments));
  PetscCall(PetscCalloc2(region->fields, &sampler->field, p->auxFields, &sampler->aux));
  for (int f = 0; f < region->fields; f++) {
    const PlexField  *field   = &mesh->field[region->field[f]];
    PlexSampledField *sampled = &sampler->field[f];

    sampled->element = field->element;
    SumFacTabulate(&field->space->nodes, &mesh->rule->line, &sampled->table);
    PetscCall(PetscMalloc1(field->element->size, &sampled->index));
    largest = PetscMax(largest, CountNodalValues(sampled));
  }
  for (PetscInt f = 0; f < p->auxFields; f++) {
    PlexSampledField *sampled = &sampler->aux[f];
    PetscObject       discretization;

    PetscCall(PetscDSGetDiscretization(p->auxDS, f, &discretization));
    PetscCall(PlexGetElement(discretization, mesh->dim, &sampled->element));
    SumFacTabulate(&sampled->element->nodes, &mesh->rule->line, &sampled->table);
    auxSize += sampled->element->size;
    largest = PetscMax(largest, CountNodalValues(sampled));
  }
  PetscCall(AllocateSamples(mesh, p->uOff[p->fields], true, &sampler->u));
  if (state->rate) PetscCall(AllocateSamples(mesh, p->uOff[p->fields], false, &sampler->rate));
  if (p->auxFields) PetscCall(AllocateSamples(mesh, p->aOff[p->auxFields], true, &sampler->a));
  PetscCall(PetscCalloc4(mesh->rule->points, &sampler->inverseOfDet, auxSize, &sampler->closure, largest, &sampler->nodal, 4 * mesh->rule->gridPoints,
                         &sampler->jet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexSamplerDestroy(PlexSampler *sampler)
{
  PetscFunctionBegin;
  if (sampler->field)
    for (int f = 0; f < sampler->region->fields; f++) PetscCall(PetscFree(sampler->field[f].index));
  PetscCall(PetscFree2(sampler->field, sampler->aux));
  PetscCall(FreeSamples(&sampler->u));
  PetscCall(FreeSamples(&sampler->rate));
  PetscCall(FreeSamples(&sampler->a));
  PetscCall(PetscFree4(sampler->inverseOfDet, sampler->closure, sampler->nodal, sampler->jet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsConstant(ptrdiff_t count, const double value[])
{
  for (ptrdiff_t i = 1; i < count; i++)
    if (value[i] != value[0]) return false;
  return true;
}

static void SetConstantComponent(const PlexMesh *mesh, double constant, ptrdiff_t component, const PlexSamples *samples)
{
  const ptrdiff_t dim = mesh->dim;

  for (ptrdiff_t q = 0; q < mesh->rule->points; q++) {
    const ptrdiff_t entry = q * samples->components + component;

    samples->value[entry] = constant;
    if (!samples->gradient) continue;
    samples->gradient[entry * dim]     = 0;
    samples->gradient[entry * dim + 1] = 0;
    if (dim == 3) samples->gradient[entry * dim + 2] = 0;
  }
}

/* Takes sampler->jet to the points of the quadrature, and its derivatives into space. In 2D, its last part stays zero. */
static void SetComponent(const PlexSampler *sampler, ptrdiff_t component, const PlexSamples *samples)
{
  const PlexRule *rule       = sampler->state->mesh->rule;
  const ptrdiff_t dim        = sampler->state->mesh->dim;
  const ptrdiff_t gridPoints = rule->gridPoints;

  for (ptrdiff_t q = 0; q < rule->points; q++) samples->value[q * samples->components + component] = sampler->jet[rule->at[q]];
  if (!samples->gradient) return;
  for (ptrdiff_t q = 0; q < rule->points; q++) {
    const double *jet          = sampler->jet + rule->at[q];
    const double(*cofactor)[3] = sampler->grid[rule->at[q]].cofactor;
    const double scale         = sampler->inverseOfDet[q];
    const double slope[]       = {scale * jet[gridPoints], scale * jet[2 * gridPoints], scale * jet[3 * gridPoints]};
    double      *gradient      = samples->gradient + (q * samples->components + component) * dim;

    for (ptrdiff_t i = 0; i < dim; i++) gradient[i] = slope[0] * cofactor[0][i] + slope[1] * cofactor[1][i] + slope[2] * cofactor[2][i];
  }
}

/*
  From sampler->nodal to the samples, in which the field starts at `firstComponent`. A constant stays one to the last bit, so that the form
  sees constant coefficients.
*/
static void InterpolateField(const PlexSampler *sampler, const PlexSampledField *field, ptrdiff_t firstComponent, const PlexSamples *samples)
{
  const PlexMesh *mesh  = sampler->state->mesh;
  const ptrdiff_t nodes = SumFacPower(field->table.nodes, mesh->dim);
  const int       jets  = samples->gradient ? mesh->dim + 1 : 1;

  for (ptrdiff_t c = 0; c < field->element->components; c++) {
    const double *nodal = sampler->nodal + c * nodes;

    if (IsConstant(nodes, nodal)) {
      SetConstantComponent(mesh, nodal[0], firstComponent + c, samples);
      continue;
    }
    for (int jet = 0; jet < jets; jet++) {
      SumFacFactor factor[3];

      SumFacJetFactors(&field->table, jet, factor);
      SumFacTensorApply(mesh->dim, factor, nodal, sampler->jet + (ptrdiff_t)jet * mesh->rule->gridPoints);
    }
    SetComponent(sampler, firstComponent + c, samples);
  }
}

static void GatherNodalValues(const PlexField *field, const int32_t index[], const double local[], double nodal[])
{
  const SumFacSpace space = field->space;
  const ptrdiff_t   nodes = SumFacCellNodes(space);
  const ptrdiff_t   modes = space->modes;

  if (!modes) {
    for (int i = 0; i < field->element->size; i++) nodal[i] = local[field->toLocal[index[i]]];
    return;
  }
  for (ptrdiff_t c = 0; c < space->components; c++)
    for (ptrdiff_t i = 0; i < nodes; i++) {
      double sum = 0;

      for (ptrdiff_t m = 0; m < modes; m++) sum += space->modesAtNodes[i * modes + m] * local[field->toLocal[index[c * modes + m]]];
      nodal[c * nodes + i] = sum;
    }
}

static PetscErrorCode SampleVector(PlexSampler *sampler, Vec local, const PlexSamples *samples)
{
  const PetscScalar *entry;

  PetscFunctionBeginHot;
  PetscCall(VecGetArrayRead(local, &entry));
  for (int f = 0; f < sampler->region->fields; f++) {
    GatherNodalValues(&sampler->state->mesh->field[sampler->region->field[f]], sampler->field[f].index, entry, sampler->nodal);
    InterpolateField(sampler, &sampler->field[f], sampler->arguments.uOff[f], samples);
  }
  PetscCall(VecRestoreArrayRead(local, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleAuxiliaryFields(PlexSampler *sampler, PetscInt cell)
{
  const PlexMesh *mesh        = sampler->state->mesh;
  const double   *coefficient = sampler->closure;

  PetscFunctionBeginHot;
  PetscCall(PlexGetAuxClosure(&sampler->arguments, mesh->cell[cell], sampler->closure));
  for (PetscInt f = 0; f < sampler->arguments.auxFields; f++) {
    const PlexElement *element = sampler->aux[f].element;

    PlexElementToNodes(element, coefficient, sampler->nodal);
    SumFacTurnValues(mesh->dim, element->nodes.n, mesh->turn[cell], element->components, sampler->nodal);
    InterpolateField(sampler, &sampler->aux[f], sampler->arguments.aOff[f], &sampler->a);
    coefficient += element->size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexSamplerMoveToCell(PlexSampler *sampler, PetscInt cell, const SumFacPoint grid[])
{
  const PlexState *state = sampler->state;
  const PlexMesh  *mesh  = state->mesh;

  PetscFunctionBeginHot;
  sampler->grid = grid;
  for (int q = 0; q < mesh->rule->points; q++) sampler->inverseOfDet[q] = 1 / grid[mesh->rule->at[q]].det;
  for (int f = 0; f < sampler->region->fields; f++) PlexGetCellNodes(&mesh->field[sampler->region->field[f]], cell, sampler->field[f].index);
  PetscCall(SampleVector(sampler, state->u, &sampler->u));
  if (state->rate) PetscCall(SampleVector(sampler, state->rate, &sampler->rate));
  if (sampler->arguments.aux) PetscCall(SampleAuxiliaryFields(sampler, cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}
