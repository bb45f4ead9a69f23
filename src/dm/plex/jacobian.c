/* From g0 to g3 at the quadrature points to a form on the reference cell. */
#include "dm/plex/sampler.h"
#include "mat/cg/cg.h"

/* The functions of one region: [form, or its part for the time derivative][g0 to g3]. */
typedef struct {
  PlexSampler     sampler;
  PetscInt        count[2][4];
  PlexJacobianFn *function[2][4];
} Terms;

typedef struct {
  const PlexState *state;
  Terms           *terms;
  int              start[5]; /* of g0 to g3 among the numbers of a point, and their end */
  bool             used[4];
  double          *g, *geometry; /* [point][number]; the geometry is the inverse Jacobian and the determinant */
  double          *part, *slot, *first;
} Jacobian;

enum {
  GEOMETRY_SIZE = 10
};

static void AddTerms(const Jacobian *jacobian, const Terms *terms, double g[])
{
  const PlexArguments *p     = &terms->sampler.arguments;
  const double         shift = jacobian->state->shift;

  for (int dynamic = 0; dynamic < 2; dynamic++)
    for (int k = 0; k < 4; k++) {
      const int size = jacobian->start[k + 1] - jacobian->start[k];

      if (!terms->count[dynamic][k]) continue;
      memset(jacobian->part, 0, sizeof(double) * size);
      for (PetscInt i = 0; i < terms->count[dynamic][k]; i++)
        terms->function[dynamic][k][i](PLEX_POINT_ARGUMENTS(p), shift, terms->sampler.x, p->constantCount, p->constants, jacobian->part);
      for (int i = 0; i < size; i++) g[jacobian->start[k] + i] += (dynamic ? shift : 1) * jacobian->part[i];
    }
}

/* Fills jacobian->g and jacobian->geometry. */
static PetscErrorCode SampleCell(Jacobian *jacobian, PetscInt patch, int cell, bool *uniform)
{
  const PlexMesh *mesh = jacobian->state->mesh;
  const size_t    size = jacobian->start[4], points = mesh->rule->points;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(jacobian->g, size * points));
  *uniform = mesh->rule->fillsGrid;
  for (PetscInt r = 0; r < mesh->regions; r++) {
    PlexSampler *sampler = &jacobian->terms[r].sampler;
    bool         inside;

    PetscCall(PlexRegionHasCell(&mesh->region[r], mesh->cell[mesh->space->patch[patch].firstCell + cell], &inside));
    if (!inside) continue;
    PetscCall(PlexSamplerMoveToCell(sampler, patch, cell));
    for (size_t q = 0; q < points; q++) {
      PetscCall(PlexSamplerMoveToPoint(sampler, (int)q));
      AddTerms(jacobian, &jacobian->terms[r], jacobian->g + q * size);
      memcpy(jacobian->geometry + q * GEOMETRY_SIZE, sampler->inverse, sizeof(sampler->inverse));
      jacobian->geometry[q * GEOMETRY_SIZE + 9] = sampler->det;
    }
    *uniform = *uniform && sampler->affine;
  }
  *uniform = *uniform && !memcmp(jacobian->g, jacobian->g + size, sizeof(double) * size * (points - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pair of components; `slot` starts at the coupling of their values, and its rows are `fields` long. */
static inline void PullBackPair(const Jacobian *jacobian, const int dim, ptrdiff_t fields, ptrdiff_t pair, const double g[], const double inverse[],
                                double det, double slot[])
{
  const double *g1 = g + jacobian->start[1] + pair * dim, *g2 = g + jacobian->start[2] + pair * dim, *g3 = g + jacobian->start[3] + pair * dim * dim;

  slot[0] = jacobian->used[0] ? det * g[pair] : 0;
  for (int r = 0; r < dim; r++) {
    double trial = 0, test = 0, row[3] = {0};

    for (int i = 0; i < dim; i++) {
      const double factor = det * inverse[3 * r + i];

      if (jacobian->used[1]) trial += factor * g1[i];
      if (jacobian->used[2]) test += factor * g2[i];
      for (int j = 0; jacobian->used[3] && j < dim; j++) row[j] += factor * g3[i * dim + j];
    }
    slot[r + 1]            = trial;
    slot[(r + 1) * fields] = test;
    for (ptrdiff_t s = 0; s < dim; s++)
      slot[(r + 1) * fields + s + 1] = row[0] * inverse[3 * s] + row[1] * inverse[3 * s + 1] + row[2] * inverse[3 * s + 2];
  }
}

/* Fills jacobian->slot. */
static PetscErrorCode PullBack(Jacobian *jacobian, PetscInt cell, size_t point)
{
  const PlexMesh *mesh = jacobian->state->mesh;
  const ptrdiff_t dim = mesh->space->dim, components = mesh->space->components, fields = SumFacJetSize(mesh->space);
  const double   *g = jacobian->g + point * jacobian->start[4], *geometry = jacobian->geometry + point * GEOMETRY_SIZE;
  const double    det    = geometry[9] * mesh->rule->ratio[point];
  bool            finite = true;

  PetscFunctionBeginHot;
  for (ptrdiff_t test = 0; test < components; test++)
    for (ptrdiff_t trial = 0; trial < components; trial++) {
      double *slot = jacobian->slot + (test * fields + trial) * (dim + 1);

      if (dim == 2) PullBackPair(jacobian, 2, fields, test * components + trial, g, geometry, det, slot);
      else PullBackPair(jacobian, 3, fields, test * components + trial, g, geometry, det, slot);
    }
  for (ptrdiff_t s = 0; s < fields * fields; s++) finite &= isfinite(jacobian->slot[s]) != 0;
  PetscCheck(finite, PETSC_COMM_SELF, PETSC_ERR_FP, "The Jacobian is not finite in cell %" PetscInt_FMT " of rank %d: %s", cell, PetscGlobalRank,
             geometry[9] != 0 && isfinite(geometry[9]) ? "check the pointwise functions g0 to g3, and the state that they get"
                                                       : "the cell is degenerate, so check its coordinates");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Spread(size_t slots, size_t points, const double slot[], double data[])
{
  for (size_t s = 0; s < slots; s++)
    for (size_t q = 0; q < points; q++) data[s * points + q] = slot[s];
}

static PetscErrorCode EvaluatePatch(void *ctx, PetscInt patch, bool *uniform, double data[])
{
  Jacobian       *jacobian = ctx;
  const PlexMesh *mesh     = jacobian->state->mesh;
  const PlexRule *rule     = mesh->rule;
  const size_t    slots = SumFacFormSlots(mesh->space, true), points = rule->gridPoints;

  PetscFunctionBegin;
  *uniform = true;
  for (int cell = 0; cell < SumFacPatchCells(mesh->space, patch); cell++) {
    const PetscInt point    = mesh->cell[mesh->space->patch[patch].firstCell + cell];
    double        *to       = data + cell * slots * points;
    bool           constant = false;

    PetscCall(SampleCell(jacobian, patch, cell, &constant));
    if (constant) PetscCall(PullBack(jacobian, point, 0));
    if (constant && cell == 0) PetscCall(PetscArraycpy(jacobian->first, jacobian->slot, slots));
    if (*uniform && constant && !memcmp(jacobian->first, jacobian->slot, sizeof(double) * slots)) continue;
    for (int before = 0; *uniform && before < cell; before++) Spread(slots, points, jacobian->first, data + before * slots * points);
    *uniform = false;
    if (constant) Spread(slots, points, jacobian->slot, to);
    else PetscCall(PetscArrayzero(to, slots * points));
    for (int q = 0; !constant && q < rule->points; q++) {
      PetscCall(PullBack(jacobian, point, q));
      for (size_t s = 0; s < slots; s++) to[s * points + rule->at[q]] += jacobian->slot[s];
    }
  }
  if (*uniform) PetscCall(PetscArraycpy(data, jacobian->first, slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define GET_TERMS(get, n, g) \
  get(form, region->key.label, region->key.value, 0, 0, 0, &(n)[0], &(g)[0], &(n)[1], &(g)[1], &(n)[2], &(g)[2], &(n)[3], &(g)[3])

/* As in PETSc, the part for the time derivative does not enter a separate preconditioner form. */
static PetscErrorCode SetUp(Jacobian *jacobian, bool preconditioner)
{
  const PlexMesh *mesh = jacobian->state->mesh;
  const int       dim = mesh->space->dim, pairs = mesh->space->components * mesh->space->components, slots = SumFacFormSlots(mesh->space, true);

  PetscFunctionBegin;
  for (PetscInt r = 0; r < mesh->regions; r++) {
    const PlexRegion *region = &mesh->region[r];
    Terms            *terms  = &jacobian->terms[r];
    PetscWeakForm     form;

    PetscCall(PetscDSGetWeakForm(region->ds, &form));
    if (preconditioner) PetscCall(GET_TERMS(PetscWeakFormGetJacobianPreconditioner, terms->count[0], terms->function[0]));
    else PetscCall(GET_TERMS(PetscWeakFormGetJacobian, terms->count[0], terms->function[0]));
    if (!preconditioner && jacobian->state->shift != 0) PetscCall(GET_TERMS(PetscWeakFormGetDynamicJacobian, terms->count[1], terms->function[1]));
    for (int k = 0; k < 4; k++) jacobian->used[k] = jacobian->used[k] || terms->count[0][k] || terms->count[1][k];
    if (region->here) PetscCall(PlexSamplerCreate(jacobian->state, region, 0, &terms->sampler));
  }
  for (int k = 0; k < 4; k++) jacobian->start[k + 1] = jacobian->start[k] + jacobian->used[k] * pairs * SumFacPower(dim, (k + 1) / 2);
  PetscCall(PetscMalloc5((size_t)mesh->rule->points * jacobian->start[4] + 1, &jacobian->g, (size_t)mesh->rule->points * GEOMETRY_SIZE,
                         &jacobian->geometry, slots, &jacobian->part, slots, &jacobian->slot, slots, &jacobian->first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Jacobian *jacobian, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op)
{
  const PlexMesh *mesh = jacobian->state->mesh;

  PetscFunctionBegin;
  SumFacCallAgreed(mesh->space->dofs->comm, SetUp(jacobian, preconditioner));
  PetscCall(SumFacCGCreate(mesh->space, &(SumFacForm){.quadrature = mesh->rule->line, .coupled = true, .evaluate = EvaluatePatch, .ctx = jacobian},
                           kernels, 1, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCreateCellOperator(const PlexState *state, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op)
{
  Jacobian       jacobian = {.state = state};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(state->mesh->regions, &jacobian.terms));
  code = Create(&jacobian, preconditioner, kernels, op);
  for (PetscInt r = 0; r < state->mesh->regions; r++) PetscCall(PlexSamplerDestroy(&jacobian.terms[r].sampler));
  PetscCall(PetscFree5(jacobian.g, jacobian.geometry, jacobian.part, jacobian.slot, jacobian.first));
  PetscCall(PetscFree(jacobian.terms));
  PetscFunctionReturn(code);
}
