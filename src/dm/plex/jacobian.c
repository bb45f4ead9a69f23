/* The pointwise functions g0 to g3 of a PetscDS as physics, and the operator of that physics. */
#include "dm/plex/sampler.h"
#include "mat/cg/cg.h"

/* g0 couples two values; g1 takes the derivatives of the trial function, g2 those of the test function, and g3 both. */
enum {
  G_KINDS = 4
};

typedef struct {
  PetscInt        count[G_KINDS];
  PlexJacobianFn *function[G_KINDS];
} Functions;

typedef struct {
  PlexSampler sampler;
  Functions   steady;
  Functions   dynamic; /* the part for the time derivative, which is multiplied by the shift */
} Region;

/* The numbers of a point are g0 to g3 one after the other, each in PETSc's order, and without those that no region has. */
typedef struct {
  const PlexState *state;
  Region          *region;
  int              start[G_KINDS + 1];
  bool             hasDynamicPart;
  SumFacTerm      *term;
  double          *part; /* room for the numbers of one point */
} Jacobian;

static void CallFunctions(const Jacobian *jacobian, const PlexSampler *sampler, const Functions *functions, double g[])
{
  const PlexArguments *p = &sampler->arguments;

  for (int k = 0; k < G_KINDS; k++)
    for (PetscInt i = 0; i < functions->count[k]; i++)
      functions->function[k][i](PLEX_POINT_ARGUMENTS(p), jacobian->state->shift, sampler->x, p->constantCount, p->constants, g + jacobian->start[k]);
}

/* The functions may set their entries or add to them, so they start from zeros of their own. */
static void AddFunctions(const Jacobian *jacobian, const PlexSampler *sampler, const Functions *functions, double factor, double g[])
{
  memset(jacobian->part, 0, sizeof(double) * jacobian->start[G_KINDS]);
  CallFunctions(jacobian, sampler, functions, jacobian->part);
  for (int i = 0; i < jacobian->start[G_KINDS]; i++) g[i] += factor * jacobian->part[i];
}

/* With `first`, the values are still zero. */
static PetscErrorCode AddRegion(const Jacobian *jacobian, Region *region, PetscInt cell, const SumFacPoint grid[], bool first, double value[])
{
  const PlexRule *rule = jacobian->state->mesh->rule;

  PetscFunctionBeginHot;
  PetscCall(PlexSamplerMoveToCell(&region->sampler, cell));
  for (int q = 0; q < rule->points; q++) {
    double *g = value + (ptrdiff_t)rule->at[q] * jacobian->start[G_KINDS];

    PetscCall(PlexSamplerMoveToPoint(&region->sampler, grid, q));
    if (first && rule->fillsGrid) CallFunctions(jacobian, &region->sampler, &region->steady, g);
    else AddFunctions(jacobian, &region->sampler, &region->steady, rule->ratio[q], g);
    if (jacobian->hasDynamicPart) AddFunctions(jacobian, &region->sampler, &region->dynamic, rule->ratio[q] * jacobian->state->shift, g);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCellIsSound(const PlexMesh *mesh, PetscInt cell, const SumFacPoint grid[])
{
  PetscFunctionBeginHot;
  for (int q = 0; q < mesh->rule->gridPoints; q++)
    PetscCheck(grid[q].det != 0 && isfinite(grid[q].det), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The Jacobian is not finite in cell %" PetscInt_FMT " of rank %d: the cell is degenerate, so check its coordinates", mesh->cell[cell],
               PetscGlobalRank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateCell(void *ctx, PetscInt cell, const SumFacPoint grid[], bool *constant, double value[])
{
  const Jacobian *jacobian = ctx;
  const PlexMesh *mesh     = jacobian->state->mesh;
  const size_t    perPoint = jacobian->start[G_KINDS], all = perPoint * mesh->rule->gridPoints;
  bool            first = true, finite = true;

  PetscFunctionBeginHot;
  PetscCall(CheckCellIsSound(mesh, cell, grid));
  PetscCall(PetscArrayzero(value, all));
  for (PetscInt r = 0; r < mesh->regions; r++) {
    bool inside;

    PetscCall(PlexRegionHasCell(&mesh->region[r], mesh->cell[cell], &inside));
    if (!inside) continue;
    PetscCall(AddRegion(jacobian, &jacobian->region[r], cell, grid, first, value));
    first = false;
  }
  *constant = !memcmp(value, value + perPoint, sizeof(double) * (all - perPoint));
  for (size_t i = 0; i < (*constant ? perPoint : all); i++) finite &= isfinite(value[i]) != 0;
  PetscCheck(finite, PETSC_COMM_SELF, PETSC_ERR_FP,
             "The Jacobian is not finite in cell %" PetscInt_FMT " of rank %d: check the pointwise functions g0 to g3, and the state that they get",
             mesh->cell[cell], PetscGlobalRank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's order is [test component][trial component][test direction][trial direction]. Returns how many terms there are. */
static int ListTermsOfKind(int dim, int components, int kind, int firstNumber, SumFacTerm term[])
{
  const int testDerived = kind / 2, trialDerived = kind % 2;
  const int testDirections = testDerived ? dim : 1, trialDirections = trialDerived ? dim : 1;
  int       number = firstNumber;

  for (int test = 0; test < components; test++)
    for (int trial = 0; trial < components; trial++)
      for (int i = 0; i < testDirections; i++)
        for (int j = 0; j < trialDirections; j++, number++)
          term[number] = (SumFacTerm){.test = test * (dim + 1) + testDerived + i, .trial = trial * (dim + 1) + trialDerived + j, .number = number};
  return number - firstNumber;
}

#define GET_FUNCTIONS(get, form, key, f) \
  get(form, (key).label, (key).value, 0, 0, 0, &(f).count[0], &(f).function[0], &(f).count[1], &(f).function[1], &(f).count[2], &(f).function[2], \
      &(f).count[3], &(f).function[3])

/* As in PETSc, the part for the time derivative does not enter a separate preconditioner form. */
static PetscErrorCode SetUpRegions(Jacobian *jacobian, bool preconditioner)
{
  const PlexMesh *mesh = jacobian->state->mesh;
  const int       dim = mesh->space->dim, components = mesh->space->components, jets = components * (dim + 1);
  bool            used[G_KINDS] = {false};

  PetscFunctionBegin;
  PetscCall(PlexUpdateGeometry(jacobian->state->dm, jacobian->state->mesh));
  for (PetscInt r = 0; r < mesh->regions; r++) {
    const PetscFormKey key    = mesh->region[r].key;
    Region            *region = &jacobian->region[r];
    PetscWeakForm      form;

    PetscCall(PetscDSGetWeakForm(mesh->region[r].ds, &form));
    if (preconditioner) PetscCall(GET_FUNCTIONS(PetscWeakFormGetJacobianPreconditioner, form, key, region->steady));
    else PetscCall(GET_FUNCTIONS(PetscWeakFormGetJacobian, form, key, region->steady));
    if (!preconditioner && jacobian->state->shift != 0) PetscCall(GET_FUNCTIONS(PetscWeakFormGetDynamicJacobian, form, key, region->dynamic));
    for (int k = 0; k < G_KINDS; k++) {
      used[k] |= region->steady.count[k] || region->dynamic.count[k];
      jacobian->hasDynamicPart |= region->dynamic.count[k] > 0;
    }
    if (mesh->region[r].here) PetscCall(PlexSamplerCreate(jacobian->state, &mesh->region[r], 0, &region->sampler));
  }
  PetscCall(PetscMalloc2(jets * jets, &jacobian->part, jets * jets, &jacobian->term));
  for (int k = 0; k < G_KINDS; k++) {
    jacobian->start[k + 1] = jacobian->start[k];
    if (used[k]) jacobian->start[k + 1] += ListTermsOfKind(dim, components, k, jacobian->start[k], jacobian->term);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator(Jacobian *jacobian, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op)
{
  const SumFacSpace space = jacobian->state->mesh->space;
  SumFacPhysics     physics;
  SumFacForm        form;

  PetscFunctionBegin;
  SumFacCallAgreed(space->mesh->comm, SetUpRegions(jacobian, preconditioner));
  physics = (SumFacPhysics){.quadrature      = jacobian->state->mesh->rule->line,
                            .testComponents  = space->components,
                            .trialComponents = space->components,
                            .terms           = jacobian->start[G_KINDS],
                            .term            = jacobian->term,
                            .numbers         = jacobian->start[G_KINDS],
                            .evaluate        = EvaluateCell,
                            .ctx             = jacobian};
  form    = SumFacFormFromPhysics(space->mesh, &physics);
  PetscCall(SumFacCGCreate(space, &form, kernels, 1, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCreateCellOperator(const PlexState *state, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op)
{
  Jacobian       jacobian = {.state = state};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(state->mesh->regions, &jacobian.region));
  code = CreateOperator(&jacobian, preconditioner, kernels, op);
  for (PetscInt r = 0; r < state->mesh->regions; r++) PetscCall(PlexSamplerDestroy(&jacobian.region[r].sampler));
  PetscCall(PetscFree2(jacobian.part, jacobian.term));
  PetscCall(PetscFree(jacobian.region));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
