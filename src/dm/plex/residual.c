/* The residual of a PetscDS: its functions f0 and f1 by sum factorization. Boundary integrals are few, and stay with PETSc. */
#include "dm/plex/sampler.h"

/* The functions of one kind. PETSc calls them all on the same array. */
typedef struct {
  PetscInt        count;
  PlexResidualFn *function;
} Functions;

typedef struct {
  PlexSampler    sampler;
  SumFacGeometry geometry;
  Functions      f0;   /* multiplies the test function */
  Functions      f1;   /* multiplies its gradient */
  double        *flux; /* [component][jet][point]: f0 and f1 on the reference cell, times the weights */
  double        *sum;  /* [component][node] */
} Residual;

static void CallFunctions(const PlexSampler *sampler, const Functions *functions, int size, double f[])
{
  const PlexArguments *p = &sampler->arguments;

  for (int i = 0; i < size; i++) f[i] = 0;
  for (PetscInt i = 0; i < functions->count; i++) functions->function[i](PLEX_POINT_ARGUMENTS(p), sampler->x, p->constantCount, p->constants, f);
}

static void AddPoint(Residual *residual, int point)
{
  const PlexSampler *sampler    = &residual->sampler;
  const PlexMesh    *mesh       = sampler->state->mesh;
  const int          dim        = mesh->space->dim;
  const int          components = mesh->space->components;
  const ptrdiff_t    points     = mesh->rule->gridPoints;
  const double       weight     = mesh->rule->weight[point] * sampler->det;
  double             f0[SUMFAC_MAX_COMPONENTS], f1[3 * SUMFAC_MAX_COMPONENTS];

  CallFunctions(sampler, &residual->f0, components, f0);
  CallFunctions(sampler, &residual->f1, components * dim, f1);
  for (ptrdiff_t c = 0; c < components; c++) {
    double *flux = residual->flux + c * (dim + 1) * points + mesh->rule->at[point];

    flux[0] += weight * f0[c];
    for (int r = 0; r < dim; r++) {
      double sum = 0;

      for (int i = 0; i < dim; i++) sum += sampler->inverse[r][i] * f1[c * dim + i];
      flux[(r + 1) * points] += weight * sum;
    }
  }
}

/* Multiplies the flux by the test functions, and adds the result to the local vector. */
static void IntegrateFlux(Residual *residual, double local[])
{
  const PlexSampler *sampler = &residual->sampler;
  const PlexMesh    *mesh    = sampler->state->mesh;
  const int          dim     = mesh->space->dim;
  const ptrdiff_t    points  = mesh->rule->gridPoints;
  const ptrdiff_t    nodes   = SumFacCellNodes(mesh->space);

  memset(residual->sum, 0, sizeof(double) * mesh->element->size);
  for (int jet = 0; jet <= dim; jet++) {
    const Functions *functions = jet == 0 ? &residual->f0 : &residual->f1;
    SumFacFactor     factor[3];

    if (functions->count == 0) continue;
    SumFacJetFactors(&sampler->u.table, jet, factor);
    for (ptrdiff_t c = 0; c < mesh->space->components; c++)
      SumFacTensorAddTranspose(dim, factor, residual->flux + (c * (dim + 1) + jet) * points, residual->sum + c * nodes);
  }
  for (int i = 0; i < mesh->element->size; i++) local[mesh->toLocal[sampler->index[i]]] += residual->sum[i];
}

static size_t FluxSize(const PlexMesh *mesh)
{
  return (size_t)mesh->space->components * (mesh->space->dim + 1) * mesh->rule->gridPoints;
}

static PetscErrorCode AddCell(Residual *residual, PetscInt cell, double local[])
{
  PlexSampler       *sampler = &residual->sampler;
  const PlexMesh    *mesh    = sampler->state->mesh;
  const SumFacPoint *grid;

  PetscFunctionBegin;
  PetscCall(SumFacGeometryGetCell(residual->geometry, cell, &grid));
  PetscCall(PlexSamplerMoveToCell(sampler, cell));
  PetscCall(PetscArrayzero(residual->flux, FluxSize(mesh)));
  for (int q = 0; q < mesh->rule->points; q++) {
    PetscCall(PlexSamplerMoveToPoint(sampler, grid, q));
    AddPoint(residual, q);
  }
  IntegrateFlux(residual, local);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCells(const PlexState *state, const PlexRegion *region, PetscInt part, Residual *residual, double local[])
{
  const PlexMesh *mesh = state->mesh;
  PetscWeakForm   form;
  DMLabel         ghosts;

  PetscFunctionBegin;
  PetscCall(PetscDSGetWeakForm(region->ds, &form));
  PetscCall(PetscWeakFormGetResidual(form, region->key.label, region->key.value, 0, part, &residual->f0.count, &residual->f0.function,
                                     &residual->f1.count, &residual->f1.function));
  if (!region->here || residual->f0.count + residual->f1.count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexSamplerCreate(state, region, part, &residual->sampler));
  PetscCall(PetscMalloc2(FluxSize(mesh), &residual->flux, mesh->element->size, &residual->sum));
  PetscCall(DMGetLabel(state->dm, "ghost", &ghosts));
  PetscCall(PlexUpdateGeometry(state->dm, state->mesh));
  PetscCall(SumFacGeometryCreate(mesh->space->mesh, &mesh->rule->line, SUMFAC_POSITIONS_AND_METRIC, &residual->geometry));
  for (PetscInt c = 0; c < mesh->space->mesh->cells; c++) {
    PetscInt ghost = 0;
    bool     inside;

    PetscCall(PlexRegionHasCell(region, mesh->cell[c], &inside));
    if (ghosts) PetscCall(DMLabelGetValue(ghosts, mesh->cell[c], &ghost));
    if (inside && ghost <= 0) PetscCall(AddCell(residual, c, local));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRegion(const PlexState *state, const PlexRegion *region, PetscInt part, Vec f)
{
  Residual       residual = {0};
  PetscScalar   *local;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(VecGetArray(f, &local));
  code = AddCells(state, region, part, &residual, local);
  PetscCall(VecRestoreArray(f, &local));
  PetscCall(PlexSamplerDestroy(&residual.sampler));
  PetscCall(SumFacGeometryDestroy(&residual.geometry));
  PetscCall(PetscFree2(residual.flux, residual.sum));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The faces whose residual PETSc would add on this rank. */
static PetscErrorCode ListFaces(const PlexState *state, IS *faces)
{
  const PetscInt *leaf;
  PetscInt        leaves, first, end;
  PetscSF         sf;
  IS              all, ghosts;

  PetscFunctionBegin;
  PetscCall(DMPlexGetDepthStratum(state->dm, state->mesh->space->dim - 1, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, end - first, first, 1, faces));
  PetscCall(DMGetPointSF(state->dm, &sf));
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, &leaf, NULL));
  if (!SUMFAC_BOUNDARY_RESIDUAL_IS_OWNED || leaves <= 0 || !leaf) PetscFunctionReturn(PETSC_SUCCESS);
  all = *faces;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, leaves, leaf, PETSC_USE_POINTER, &ghosts));
  PetscCall(ISDifference(all, ghosts, faces));
  PetscCall(ISDestroy(&ghosts));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoundaries(const PlexState *state, Vec f)
{
  IS       faces = NULL;
  DMField  coordinates;
  PetscInt count;
  PetscDS  ds;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateField(state->dm, &coordinates));
  PetscCall(DMGetDS(state->dm, &ds));
  PetscCall(PetscDSGetNumBoundary(ds, &count));
  for (PetscInt b = 0; b < count; b++) {
    DMBoundaryConditionType type;
    PetscWeakForm           form;
    PetscFormKey            key = {0};
    const PetscInt         *value;
    PetscInt                values;

    PetscCall(PetscDSGetBoundary(ds, b, &form, &type, NULL, &key.label, &values, &value, NULL, NULL, NULL, NULL, NULL, NULL));
    if (type & DM_BC_ESSENTIAL) continue;
    for (PetscInt v = 0; v < values; v++) {
      key.value = value[v];
      if (!faces) PetscCall(ListFaces(state, &faces));
      PetscCall(SumFacAddBoundaryResidual(state->dm, form, key, faces, state->u, state->rate, state->time, coordinates, f));
    }
  }
  PetscCall(ISDestroy(&faces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PETSc, each region adds the boundaries anew. */
PetscErrorCode PlexAddResidual(const PlexState *state, PetscInt part, bool implicit, Vec f)
{
  PetscFunctionBegin;
  for (PetscInt r = 0; r < state->mesh->regions; r++) {
    const PlexRegion *region = &state->mesh->region[r];
    PetscBool         isImplicit;

    PetscCall(PetscDSGetImplicit(region->ds, 0, &isImplicit));
    if ((bool)isImplicit != implicit) continue;
    SumFacCallAgreed(state->mesh->space->dofs->comm, AddRegion(state, region, part, f));
    if (region->here) PetscCall(AddBoundaries(state, f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
