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
  *p = (PlexArguments){.dim = state->mesh->space->dim, .time = state->time, .dm = state->dm, .ds = ds};
  PetscCall(RefuseHessians(ds));
  PetscCall(PetscDSGetEvaluationArrays(ds, &p->u, state->rate ? &p->u_t : NULL, &p->u_x));
  PetscCall(PetscDSGetComponentOffsets(ds, &p->uOff));
  PetscCall(PetscDSGetComponentDerivativeOffsets(ds, &p->uOff_x));
  PetscCall(PetscDSSetIntegrationParameters(ds, 0, 0));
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

static PetscErrorCode CreateField(PetscObject discretization, const PlexMesh *mesh, PlexField *field)
{
  const int dim = mesh->space->dim;

  PetscFunctionBegin;
  PetscCall(PlexGetElement(discretization, dim, &field->element));
  SumFacTabulate(&field->element->nodes, &mesh->rule->line, &field->table);
  PetscCall(PetscCalloc2((size_t)field->element->components * SumFacPower(field->table.nodes, dim), &field->nodal,
                         (size_t)field->element->components * (dim + 1) * mesh->rule->gridPoints, &field->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexSamplerCreate(const PlexState *state, const PlexRegion *region, PetscInt part, PlexSampler *sampler)
{
  const PlexMesh *mesh    = state->mesh;
  PetscFormKey    key     = region->key;
  PetscInt        auxSize = 0;

  PetscFunctionBegin;
  key.part       = part;
  sampler->state = state;
  PetscCall(PlexArgumentsSetUp(state, region->ds, key, &sampler->arguments));
  PetscCall(CreateField((PetscObject)mesh->fe, mesh, &sampler->u));
  if (state->rate) PetscCall(CreateField((PetscObject)mesh->fe, mesh, &sampler->rate));
  PetscCall(PetscCalloc1(sampler->arguments.auxFields, &sampler->aux));
  for (PetscInt f = 0; f < sampler->arguments.auxFields; f++) {
    PetscObject discretization;

    PetscCall(PetscDSGetDiscretization(sampler->arguments.auxDS, f, &discretization));
    PetscCall(CreateField(discretization, mesh, &sampler->aux[f]));
    auxSize += sampler->aux[f].element->size;
  }
  PetscCall(PetscMalloc2(auxSize, &sampler->closure, mesh->element->size, &sampler->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexSamplerDestroy(PlexSampler *sampler)
{
  PlexField *const own[] = {&sampler->u, &sampler->rate};

  PetscFunctionBegin;
  for (int f = 0; f < 2; f++) PetscCall(PetscFree2(own[f]->nodal, own[f]->grid));
  for (PetscInt f = 0; sampler->aux && f < sampler->arguments.auxFields; f++) PetscCall(PetscFree2(sampler->aux[f].nodal, sampler->aux[f].grid));
  PetscCall(PetscFree(sampler->aux));
  PetscCall(PetscFree2(sampler->closure, sampler->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constant stays one to the last bit, so that the form sees constant coefficients. */
static void Interpolate(PlexField *field, int fields)
{
  const int       dim   = field->element->dim;
  const ptrdiff_t nodes = SumFacPower(field->table.nodes, dim), points = SumFacPower(field->table.points, dim);

  for (ptrdiff_t c = 0; c < field->element->components; c++) {
    const double *nodal = field->nodal + c * nodes;
    double       *grid  = field->grid + c * (dim + 1) * points;
    SumFacFactor  factor[3];
    ptrdiff_t     equal = 1;

    while (equal < nodes && nodal[equal] == nodal[0]) equal++;
    for (int f = 0; f < fields; f++, grid += points) {
      SumFacJetFactors(&field->table, f, factor);
      if (equal < nodes) SumFacTensorApply(dim, factor, nodal, grid);
      else
        for (int q = 0; q < points; q++) grid[q] = f ? 0 : nodal[0];
    }
  }
}

static PetscErrorCode LoadSolution(PlexSampler *sampler, Vec local, int fields, PlexField *field)
{
  const PetscInt    *toLocal = sampler->state->mesh->toLocal;
  const PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(local, &entry));
  for (int i = 0; i < field->element->size; i++) field->nodal[i] = entry[toLocal[sampler->index[i]]];
  PetscCall(VecRestoreArrayRead(local, &entry));
  Interpolate(field, fields);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexSamplerMoveToCell(PlexSampler *sampler, PetscInt cell)
{
  const PlexState *state   = sampler->state;
  const SumFacMesh patched = state->mesh->space->mesh;
  const PetscInt   point = state->mesh->cell[cell], patch = SumFacMeshFindPatch(patched, cell);
  const int        fields      = state->mesh->space->dim + 1;
  const double    *coefficient = sampler->closure;

  PetscFunctionBegin;
  SumFacSpaceGetCellNodes(state->mesh->space, patch, (int)(cell - patched->patch[patch].firstCell), sampler->index);
  PetscCall(LoadSolution(sampler, state->u, fields, &sampler->u));
  if (state->rate) PetscCall(LoadSolution(sampler, state->rate, 1, &sampler->rate));
  if (sampler->arguments.aux) PetscCall(PlexGetAuxClosure(&sampler->arguments, point, sampler->closure));
  for (PetscInt f = 0; f < sampler->arguments.auxFields; coefficient += sampler->aux[f++].element->size) {
    PlexElementToNodes(sampler->aux[f].element, coefficient, sampler->aux[f].nodal);
    Interpolate(&sampler->aux[f], fields);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void ReadField(const PlexSampler *sampler, const PlexField *field, ptrdiff_t at, double value[], double gradient[])
{
  const int       dim    = field->element->dim;
  const ptrdiff_t points = sampler->state->mesh->rule->gridPoints;
  const double   *grid   = field->grid + at;

  for (int c = 0; c < field->element->components; c++, grid += (dim + 1) * points) {
    const double slope[] = {grid[points], grid[2 * points], dim == 3 ? grid[3 * points] : 0};

    value[c] = grid[0];
    for (int i = 0; gradient && i < dim; i++)
      gradient[c * dim + i] = slope[0] * sampler->inverse[0][i] + slope[1] * sampler->inverse[1][i] + slope[2] * sampler->inverse[2][i];
  }
}

PetscErrorCode PlexSamplerMoveToPoint(PlexSampler *sampler, const SumFacPoint grid[], int point)
{
  const PlexArguments *p            = &sampler->arguments;
  const PlexRule      *rule         = sampler->state->mesh->rule;
  const ptrdiff_t      at           = rule->at[point];
  const double         inverseOfDet = 1 / grid[at].det;

  PetscFunctionBeginHot;
  sampler->x   = grid[at].x;
  sampler->det = grid[at].det;
  for (int r = 0; r < 3; r++)
    for (int i = 0; i < 3; i++) sampler->inverse[r][i] = inverseOfDet * grid[at].cofactor[r][i];
  ReadField(sampler, &sampler->u, at, p->u, p->u_x);
  if (p->u_t) ReadField(sampler, &sampler->rate, at, p->u_t, NULL);
  for (PetscInt f = 0; f < p->auxFields; f++) ReadField(sampler, &sampler->aux[f], at, p->a + p->aOff[f], p->a_x + p->aOff_x[f]);
  PetscCall(PetscDSSetCellParameters(p->ds, sampler->det));
  PetscFunctionReturn(PETSC_SUCCESS);
}
