/* The residual of a PetscDS: its functions f0 and f1 by sum factorization. Boundary integrals are few, and stay with PETSc. */
#include "dm/plex/sampler.h"

/* The functions of one kind. PETSc calls them all on the same array. */
typedef struct {
  PetscInt        count;
  PlexResidualFn *function;
} Functions;

/* The equation of one field. */
typedef struct {
  Functions f0; /* multiplies the test function */
  Functions f1; /* multiplies its gradient */
} Equation;

typedef struct {
  PlexSampler    sampler;
  SumFacGeometry geometry;
  Equation      *equation; /* for each field of the PetscDS */
  double        *flux;     /* of one field, as [component][jet][point]: f0 and f1 on the reference cell, times the weights */
} Residual;

static bool HasFunctions(const Equation *equation)
{
  return equation->f0.count + equation->f1.count > 0;
}

static void CallFunctions(const PlexSampler *sampler, const Functions *functions, int size, double f[])
{
  const PlexArguments *p = &sampler->arguments;

  for (int i = 0; i < size; i++) f[i] = 0;
  for (PetscInt i = 0; i < functions->count; i++) functions->function[i](PLEX_POINT_ARGUMENTS(p), sampler->x, p->constantCount, p->constants, f);
}

static void AddPoint(Residual *residual, const Equation *equation, int components, int point)
{
  const PlexSampler *sampler  = &residual->sampler;
  const PlexRule    *rule     = sampler->state->mesh->rule;
  const SumFacPoint *geometry = &sampler->grid[rule->at[point]];
  const int          dim      = sampler->state->mesh->dim;
  const ptrdiff_t    points   = rule->gridPoints;
  const double       weight   = rule->weight[point];
  double            *flux     = residual->flux + rule->at[point];
  double             f[3 * SUMFAC_MAX_COMPONENTS];

  CallFunctions(sampler, &equation->f0, components, f);
  for (ptrdiff_t c = 0; c < components; c++) flux[c * (dim + 1) * points] += weight * geometry->det * f[c];
  if (equation->f1.count == 0) return;
  CallFunctions(sampler, &equation->f1, components * dim, f);
  for (ptrdiff_t c = 0; c < components; c++)
    for (ptrdiff_t r = 0; r < dim; r++) {
      double sum = 0;

      for (int i = 0; i < dim; i++) sum += geometry->cofactor[r][i] * f[c * dim + i];
      flux[(c * (dim + 1) + r + 1) * points] += weight * sum;
    }
}

static bool IsZero(ptrdiff_t count, const double value[])
{
  for (ptrdiff_t i = 0; i < count; i++)
    if (value[i] != 0) return false;
  return true;
}

/* Adds the integrals of one component with the Lagrange polynomials of the nodes to the local vector. `index` is that of the component. */
static void ScatterComponent(const PlexField *field, const int32_t index[], const double nodal[], double local[])
{
  const ptrdiff_t nodes = SumFacCellNodes(field->space);
  const ptrdiff_t modes = field->space->modes;

  if (!modes) {
    for (ptrdiff_t i = 0; i < nodes; i++) local[field->toLocal[index[i]]] += nodal[i];
    return;
  }
  for (ptrdiff_t m = 0; m < modes; m++) {
    double sum = 0;

    for (ptrdiff_t i = 0; i < nodes; i++) sum += field->space->modesAtNodes[i * modes + m] * nodal[i];
    local[field->toLocal[index[m]]] += sum;
  }
}

/* Multiplies the flux by the test functions, and adds the result to the local vector. */
static void IntegrateFlux(const Residual *residual, const PlexField *field, const PlexSampledField *sampled, double local[])
{
  const int       dim    = field->space->dim;
  const ptrdiff_t points = residual->sampler.state->mesh->rule->gridPoints;
  double          nodal[SUMFAC_MAX_CELL];

  for (ptrdiff_t c = 0; c < field->space->components; c++) {
    memset(nodal, 0, sizeof(double) * SumFacCellNodes(field->space));
    for (int jet = 0; jet <= dim; jet++) {
      const double *flux = residual->flux + (c * (dim + 1) + jet) * points;
      SumFacFactor  factor[3];

      if (IsZero(points, flux)) continue;
      SumFacJetFactors(&sampled->table, jet, factor);
      SumFacTensorAddTranspose(dim, factor, flux, nodal);
    }
    ScatterComponent(field, sampled->index + c * SumFacCellUnknowns(field->space), nodal, local);
  }
}

static size_t FluxSize(const PlexMesh *mesh, int components)
{
  return (size_t)components * (mesh->dim + 1) * mesh->rule->gridPoints;
}

static PetscErrorCode AddCell(Residual *residual, PetscInt cell, double local[])
{
  PlexSampler       *sampler = &residual->sampler;
  const PlexMesh    *mesh    = sampler->state->mesh;
  const SumFacPoint *grid;

  PetscFunctionBeginHot;
  PetscCall(SumFacGeometryGetCell(residual->geometry, cell, &grid));
  PetscCall(PlexSamplerMoveToCell(sampler, cell, grid));
  for (int f = 0; f < sampler->region->fields; f++) {
    const PlexField *field = &mesh->field[sampler->region->field[f]];

    if (!HasFunctions(&residual->equation[f])) continue;
    PetscCall(PetscDSSetIntegrationParameters(sampler->region->ds, f, PETSC_DETERMINE));
    PetscCall(PetscArrayzero(residual->flux, FluxSize(mesh, field->space->components)));
    for (int q = 0; q < mesh->rule->points; q++) {
      PetscCall(PlexSamplerMoveToPoint(sampler, q));
      AddPoint(residual, &residual->equation[f], field->space->components, q);
    }
    IntegrateFlux(residual, field, &sampler->field[f], local);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `takesPart` says that the region has implicit or explicit fields, as asked for. The others get no functions. */
static PetscErrorCode FindEquations(const PlexRegion *region, PetscInt part, bool implicit, Equation equation[], bool *takesPart)
{
  PetscWeakForm form;

  PetscFunctionBegin;
  *takesPart = false;
  PetscCall(PetscDSGetWeakForm(region->ds, &form));
  for (int f = 0; f < region->fields; f++) {
    PetscBool isImplicit;

    PetscCall(PetscDSGetImplicit(region->ds, f, &isImplicit));
    if ((bool)isImplicit != implicit) continue;
    *takesPart = true;
    PetscCall(PetscWeakFormGetResidual(form, region->key.label, region->key.value, f, part, &equation[f].f0.count, &equation[f].f0.function,
                                       &equation[f].f1.count, &equation[f].f1.function));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCells(const PlexState *state, const PlexRegion *region, PetscInt part, Residual *residual, double local[])
{
  const PlexMesh *mesh         = state->mesh;
  bool            hasFunctions = false;
  DMLabel         ghosts;

  PetscFunctionBegin;
  for (int f = 0; f < region->fields; f++)
    if (HasFunctions(&residual->equation[f])) hasFunctions = true;
  if (!region->here || !hasFunctions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexSamplerCreate(state, region, part, &residual->sampler));
  PetscCall(PetscMalloc1(FluxSize(mesh, (int)residual->sampler.u.components), &residual->flux));
  PetscCall(DMGetLabel(state->dm, "ghost", &ghosts));
  PetscCall(PlexUpdateGeometry(state->dm, state->mesh));
  PetscCall(SumFacGeometryCreate(mesh->patched, &mesh->rule->line, SUMFAC_POSITIONS_AND_METRIC, &residual->geometry));
  for (PetscInt c = 0; c < mesh->patched->cells; c++) {
    PetscInt ghost = 0;
    bool     inside;

    PetscCall(PlexRegionHasCell(region, mesh->cell[c], &inside));
    if (ghosts) PetscCall(DMLabelGetValue(ghosts, mesh->cell[c], &ghost));
    if (inside && ghost <= 0) PetscCall(AddCell(residual, c, local));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRegion(const PlexState *state, const PlexRegion *region, PetscInt part, bool implicit, Vec f, bool *takesPart)
{
  Residual       residual = {0};
  PetscScalar   *local;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(region->fields, &residual.equation));
  PetscCall(FindEquations(region, part, implicit, residual.equation, takesPart));
  PetscCall(VecGetArray(f, &local));
  code = AddCells(state, region, part, &residual, local);
  PetscCall(VecRestoreArray(f, &local));
  PetscCall(PlexSamplerDestroy(&residual.sampler));
  PetscCall(SumFacGeometryDestroy(&residual.geometry));
  PetscCall(PetscFree(residual.flux));
  PetscCall(PetscFree(residual.equation));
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
  PetscCall(DMPlexGetDepthStratum(state->dm, state->mesh->dim - 1, &first, &end));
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

    PetscCall(PetscDSGetBoundary(ds, b, &form, &type, NULL, &key.label, &values, &value, &key.field, NULL, NULL, NULL, NULL, NULL));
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
    const PlexRegion *region    = &state->mesh->region[r];
    bool              takesPart = false;

    SumFacCallAgreed(state->mesh->patched->comm, AddRegion(state, region, part, implicit, f, &takesPart));
    if (takesPart && region->here) PetscCall(AddBoundaries(state, f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
