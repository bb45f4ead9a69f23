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

static PetscErrorCode DestroyField(PlexField *field)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(field->nodal, field->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexSamplerDestroy(PlexSampler *sampler)
{
  PetscFunctionBegin;
  PetscCall(DestroyField(&sampler->u));
  PetscCall(DestroyField(&sampler->rate));
  if (sampler->aux)
    for (PetscInt f = 0; f < sampler->arguments.auxFields; f++) PetscCall(DestroyField(&sampler->aux[f]));
  PetscCall(PetscFree(sampler->aux));
  PetscCall(PetscFree2(sampler->closure, sampler->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsConstant(ptrdiff_t count, const double value[])
{
  for (ptrdiff_t i = 1; i < count; i++)
    if (value[i] != value[0]) return false;
  return true;
}

/* Fills the first `jets` entries of each component's jet. A constant stays one to the last bit, so that the form sees constant coefficients. */
static void InterpolateField(PlexField *field, int jets)
{
  const int       dim    = field->element->dim;
  const ptrdiff_t nodes  = SumFacPower(field->table.nodes, dim);
  const ptrdiff_t points = SumFacPower(field->table.points, dim);

  for (ptrdiff_t c = 0; c < field->element->components; c++) {
    const double *nodal = field->nodal + c * nodes;
    double       *grid  = field->grid + c * (dim + 1) * points;

    if (IsConstant(nodes, nodal)) {
      for (ptrdiff_t q = 0; q < points; q++) grid[q] = nodal[0];
      for (ptrdiff_t i = points; i < jets * points; i++) grid[i] = 0;
      continue;
    }
    for (int jet = 0; jet < jets; jet++) {
      SumFacFactor factor[3];

      SumFacJetFactors(&field->table, jet, factor);
      SumFacTensorApply(dim, factor, nodal, grid + jet * points);
    }
  }
}

static PetscErrorCode LoadSolution(PlexSampler *sampler, Vec local, int jets, PlexField *field)
{
  const PetscInt    *toLocal = sampler->state->mesh->toLocal;
  const PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(local, &entry));
  for (int i = 0; i < field->element->size; i++) field->nodal[i] = entry[toLocal[sampler->index[i]]];
  PetscCall(VecRestoreArrayRead(local, &entry));
  InterpolateField(field, jets);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexSamplerMoveToCell(PlexSampler *sampler, PetscInt cell)
{
  const PlexState *state       = sampler->state;
  const PlexMesh  *mesh        = state->mesh;
  const int        dim         = mesh->space->dim;
  const double    *coefficient = sampler->closure;

  PetscFunctionBegin;
  PlexGetCellNodes(mesh, cell, sampler->index);
  PetscCall(LoadSolution(sampler, state->u, dim + 1, &sampler->u));
  if (state->rate) PetscCall(LoadSolution(sampler, state->rate, 1, &sampler->rate));
  if (sampler->arguments.aux) PetscCall(PlexGetAuxClosure(&sampler->arguments, mesh->cell[cell], sampler->closure));
  for (PetscInt f = 0; f < sampler->arguments.auxFields; f++) {
    PlexField *field = &sampler->aux[f];

    PlexElementToNodes(field->element, coefficient, field->nodal);
    SumFacTurnValues(dim, field->element->nodes.n, mesh->turn[cell], field->element->components, field->nodal);
    InterpolateField(field, dim + 1);
    coefficient += field->element->size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values of a field at a point of the grid and, unless `gradient` is NULL, its derivatives in space. */
static inline void ReadField(const PlexSampler *sampler, const PlexField *field, ptrdiff_t at, double value[], double gradient[])
{
  const ptrdiff_t dim    = field->element->dim;
  const ptrdiff_t points = sampler->state->mesh->rule->gridPoints;

  for (ptrdiff_t c = 0; c < field->element->components; c++) {
    const double *jet     = field->grid + c * (dim + 1) * points + at;
    const double  slope[] = {jet[points], jet[2 * points], dim == 3 ? jet[3 * points] : 0};

    value[c] = jet[0];
    if (!gradient) continue;
    for (ptrdiff_t i = 0; i < dim; i++)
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
