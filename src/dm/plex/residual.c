/* f0 and f1 by sum factorization. Boundary integrals are few, and stay with PETSc. */
#include "dm/plex/sampler.h"

typedef struct {
  PlexSampler     sampler;
  SumFacGeometry  geometry;
  PetscInt        count[2];
  PlexResidualFn *function[2];
  double         *flux, *sum; /* [component][field][point], and [component][node] */
} Residual;

static void AddPoint(Residual *residual, int point)
{
  const PlexSampler   *sampler = &residual->sampler;
  const PlexArguments *p       = &sampler->arguments;
  const PlexMesh      *mesh    = sampler->state->mesh;
  const int            dim = mesh->space->dim, components = mesh->space->components;
  const ptrdiff_t      points = mesh->rule->gridPoints;
  const double         weight = mesh->rule->weight[point] * sampler->det;
  double               f[2][3 * SUMFAC_MAX_COMPONENTS], *flux = residual->flux + mesh->rule->at[point];

  for (int k = 0; k < 2; k++) {
    memset(f[k], 0, sizeof(double) * components * (k ? dim : 1));
    for (PetscInt i = 0; i < residual->count[k]; i++)
      residual->function[k][i](PLEX_POINT_ARGUMENTS(p), sampler->x, p->constantCount, p->constants, f[k]);
  }
  for (int c = 0; c < components; c++, flux += (dim + 1) * points) {
    flux[0] += weight * f[0][c];
    for (int r = 0; r < dim; r++) {
      double sum = 0;

      for (int i = 0; i < dim; i++) sum += sampler->inverse[r][i] * f[1][c * dim + i];
      flux[(r + 1) * points] += weight * sum;
    }
  }
}

static PetscErrorCode AddCell(Residual *residual, PetscInt cell, double local[])
{
  PlexSampler       *sampler = &residual->sampler;
  const PlexMesh    *mesh    = sampler->state->mesh;
  const int          per = mesh->space->dim + 1, fields = per * mesh->space->components;
  const ptrdiff_t    points = mesh->rule->gridPoints, nodes = SumFacCellNodes(mesh->space);
  SumFacFactor       factor[3];
  const SumFacPoint *grid;

  PetscFunctionBegin;
  PetscCall(SumFacGeometryGetCell(residual->geometry, cell, &grid));
  PetscCall(PlexSamplerMoveToCell(sampler, cell));
  PetscCall(PetscArrayzero(residual->flux, fields * points));
  PetscCall(PetscArrayzero(residual->sum, mesh->element->size));
  for (int q = 0; q < mesh->rule->points; q++) {
    PetscCall(PlexSamplerMoveToPoint(sampler, grid, q));
    AddPoint(residual, q);
  }
  for (int f = 0; f < fields; f++) {
    SumFacJetFactors(&sampler->u.table, f % per, factor);
    if (residual->count[f % per > 0]) SumFacTensorAddTranspose(per - 1, factor, residual->flux + f * points, residual->sum + f / per * nodes);
  }
  for (int i = 0; i < mesh->element->size; i++) local[mesh->toLocal[sampler->index[i]]] += residual->sum[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCells(const PlexState *state, const PlexRegion *region, PetscInt part, Residual *residual, double local[])
{
  const PlexMesh *mesh = state->mesh;
  PetscWeakForm   form;
  DMLabel         ghosts;

  PetscFunctionBegin;
  PetscCall(PetscDSGetWeakForm(region->ds, &form));
  PetscCall(PetscWeakFormGetResidual(form, region->key.label, region->key.value, 0, part, &residual->count[0], &residual->function[0],
                                     &residual->count[1], &residual->function[1]));
  if (!region->here || !(residual->count[0] + residual->count[1])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexSamplerCreate(state, region, part, &residual->sampler));
  PetscCall(PetscMalloc2((size_t)mesh->space->components * (mesh->space->dim + 1) * mesh->rule->gridPoints, &residual->flux, mesh->element->size,
                         &residual->sum));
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
  PetscFunctionReturn(code);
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
    for (PetscInt v = 0; v < values && !(type & DM_BC_ESSENTIAL); v++) {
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
    PetscBool         own;

    PetscCall(PetscDSGetImplicit(region->ds, 0, &own));
    if ((bool)own != implicit) continue;
    SumFacCallAgreed(state->mesh->space->dofs->comm, AddRegion(state, region, part, f));
    if (region->here) PetscCall(AddBoundaries(state, f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
