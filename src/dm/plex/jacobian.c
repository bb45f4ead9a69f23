/* Builds the operator of the cell integrals of a Jacobian, from the pointwise functions g0 to g3 of a PetscDS. */
#include "dm/plex/sampler.h"
#include "mat/cg/cg.h"

/* The kinds of pointwise function, by what they couple. */
enum {
  G0, /* the values of the test and the trial function */
  G1, /* the value of the test function and the gradient of the trial function */
  G2, /* the gradient of the test function and the value of the trial function */
  G3, /* both gradients */
  G_KINDS
};

/* A PetscWeakForm has a list of functions of each kind. */
typedef struct {
  PetscInt        count[G_KINDS];
  PlexJacobianFn *function[G_KINDS];
} Functions;

/* A set of cells that has a PetscDS and functions of its own. */
typedef struct {
  PlexSampler sampler; /* computes the arguments of the functions */
  Functions   steady;
  Functions   dynamic; /* the part for the time derivative, which is multiplied by the shift */
} Region;

/* The numbers of a point are g0 to g3 one after the other, each in PETSc's order, and without the kinds that no region has. */
typedef struct {
  const PlexState *state;
  Region          *region;
  int              numbers;        /* of a point */
  int              start[G_KINDS]; /* the first number of each kind */
  bool             hasDynamicPart;
  SumFacTerm      *term; /* one for each number */
  double          *part; /* room for the numbers of one point */
} Jacobian;

/* Calls the functions at the sampler's point, on the numbers `g` of that point. */
static void CallFunctions(const Jacobian *jacobian, const PlexSampler *sampler, const Functions *functions, double g[])
{
  const PlexArguments *p = &sampler->arguments;

  for (int k = 0; k < G_KINDS; k++)
    for (PetscInt i = 0; i < functions->count[k]; i++)
      functions->function[k][i](PLEX_POINT_ARGUMENTS(p), jacobian->state->shift, sampler->x, p->constantCount, p->constants, g + jacobian->start[k]);
}

/* g += factor times what the functions give. They may set their entries or add to them, so they start from zeros of their own. */
static void AddFunctions(const Jacobian *jacobian, const PlexSampler *sampler, const Functions *functions, double factor, double g[])
{
  memset(jacobian->part, 0, sizeof(double) * jacobian->numbers);
  CallFunctions(jacobian, sampler, functions, jacobian->part);
  for (int i = 0; i < jacobian->numbers; i++) g[i] += factor * jacobian->part[i];
}

/*
  Adds the numbers of one region on a cell to value[point of the grid][number]. PETSc's quadrature points lie on that grid, with `ratio`
  times its weights. The `first` region finds zeros, so its functions can write in place.
*/
static PetscErrorCode AddRegion(const Jacobian *jacobian, Region *region, PetscInt cell, const SumFacPoint grid[], bool first, double value[])
{
  const PlexRule *rule = jacobian->state->mesh->rule;

  PetscFunctionBeginHot;
  PetscCall(PlexSamplerMoveToCell(&region->sampler, cell));
  for (int q = 0; q < rule->points; q++) {
    double *g = value + (ptrdiff_t)rule->at[q] * jacobian->numbers;

    PetscCall(PlexSamplerMoveToPoint(&region->sampler, grid, q));
    if (first && rule->fillsGrid) CallFunctions(jacobian, &region->sampler, &region->steady, g);
    else AddFunctions(jacobian, &region->sampler, &region->steady, rule->ratio[q], g);
    if (jacobian->hasDynamicPart) AddFunctions(jacobian, &region->sampler, &region->dynamic, rule->ratio[q] * jacobian->state->shift, g);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCellIsNotDegenerate(const PlexMesh *mesh, PetscInt cell, const SumFacPoint grid[])
{
  PetscFunctionBeginHot;
  for (int q = 0; q < mesh->rule->gridPoints; q++)
    PetscCheck(grid[q].det != 0 && isfinite(grid[q].det), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The Jacobian is not finite in cell %" PetscInt_FMT " of rank %d: the cell is degenerate, so check its coordinates", mesh->cell[cell],
               PetscGlobalRank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The evaluate() of SumFacPhysics. */
static PetscErrorCode EvaluateCell(void *ctx, PetscInt cell, const SumFacPoint grid[], bool *constant, double value[])
{
  const Jacobian *jacobian = ctx;
  const PlexMesh *mesh     = jacobian->state->mesh;
  const size_t    perPoint = jacobian->numbers;
  const size_t    all      = perPoint * mesh->rule->gridPoints;
  bool            first    = true;
  size_t          distinct;

  PetscFunctionBeginHot;
  PetscCall(CheckCellIsNotDegenerate(mesh, cell, grid));
  PetscCall(PetscArrayzero(value, all));
  for (PetscInt r = 0; r < mesh->regions; r++) {
    bool inside;

    PetscCall(PlexRegionHasCell(&mesh->region[r], mesh->cell[cell], &inside));
    if (!inside) continue;
    PetscCall(AddRegion(jacobian, &jacobian->region[r], cell, grid, first, value));
    first = false;
  }
  /* All points are equal if each one equals the next. */
  *constant = memcmp(value, value + perPoint, sizeof(double) * (all - perPoint)) == 0;
  distinct  = *constant ? perPoint : all;
  for (size_t i = 0; i < distinct; i++)
    PetscCheck(isfinite(value[i]), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The Jacobian is not finite in cell %" PetscInt_FMT " of rank %d: check the pointwise functions g0 to g3, and the state that they get",
               mesh->cell[cell], PetscGlobalRank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the terms of one kind, in PETSc's order: [test component][trial component][test direction][trial direction]. */
static void AppendTermsOfKind(Jacobian *jacobian, int kind)
{
  const SumFacSpace space         = jacobian->state->mesh->space;
  const bool        testGradient  = kind == G2 || kind == G3;
  const bool        trialGradient = kind == G1 || kind == G3;
  const int         testEntries   = testGradient ? space->dim : 1;
  const int         trialEntries  = trialGradient ? space->dim : 1;

  for (int test = 0; test < space->components; test++)
    for (int trial = 0; trial < space->components; trial++) {
      const int firstTest  = SumFacJetIndex(space->dim, test, testGradient ? 0 : SUMFAC_NO_DIRECTION);
      const int firstTrial = SumFacJetIndex(space->dim, trial, trialGradient ? 0 : SUMFAC_NO_DIRECTION);

      for (int i = 0; i < testEntries; i++)
        for (int j = 0; j < trialEntries; j++) {
          jacobian->term[jacobian->numbers] = (SumFacTerm){.test = firstTest + i, .trial = firstTrial + j, .number = jacobian->numbers};
          jacobian->numbers++;
        }
    }
}

/* Fills the Functions `f` by one of the PetscWeakFormGet...Jacobian...() calls, for field 0 with itself. */
#define GET_FUNCTIONS(get, form, key, f) \
  get(form, (key).label, (key).value, 0, 0, 0, &(f).count[G0], &(f).function[G0], &(f).count[G1], &(f).function[G1], &(f).count[G2], \
      &(f).function[G2], &(f).count[G3], &(f).function[G3])

/* Finds the functions of each region, and lists the terms. As in PETSc, the part for the time derivative does not enter a separate preconditioner form. */
static PetscErrorCode SetUpRegions(Jacobian *jacobian, bool preconditioner)
{
  const PlexMesh *mesh          = jacobian->state->mesh;
  const int       jetIndices    = mesh->space->components * (mesh->space->dim + 1);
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
      if (region->steady.count[k] > 0 || region->dynamic.count[k] > 0) used[k] = true;
      if (region->dynamic.count[k] > 0) jacobian->hasDynamicPart = true;
    }
    if (mesh->region[r].here) PetscCall(PlexSamplerCreate(jacobian->state, &mesh->region[r], 0, &region->sampler));
  }
  PetscCall(PetscMalloc2(jetIndices * jetIndices, &jacobian->part, jetIndices * jetIndices, &jacobian->term));
  for (int k = 0; k < G_KINDS; k++) {
    jacobian->start[k] = jacobian->numbers;
    if (used[k]) AppendTermsOfKind(jacobian, k);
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
                            .terms           = jacobian->numbers,
                            .term            = jacobian->term,
                            .numbers         = jacobian->numbers,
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
