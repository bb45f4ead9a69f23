/* Discretizes the problem of a forest on the coarser spaces that full multigrid starts from. See mat/problem.h for what it asks. */
#include "method/ops/offer.h"
#include "method/continuous.h"
#include "method/sip.h"
#include "method/walls.h"
#include "mat/cg/cg.h"
#include "mat/problem.h"

static PetscErrorCode DiscretizeProblem(DM dm, SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op)
{
  HexState  *state;
  HexForm    context;
  SumFacForm form;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  context = (HexForm){.problem = &state->problem, .mesh = HexSpaceGetMesh(space), .stiffness = 1, .quadrature = SumFacGauss(space->nodes.n)};
  form    = HexFormCreate(&context, space->mesh);
  PetscCall(SumFacCGCreate(space, &form, kernels, 1, op));
  PetscCall(HexFormAddRobin(&context, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load of the problem without its sources and its Neumann and Robin data. */
static PetscErrorCode LiftDirichletData(DM dm, SumFacSpace space, double load[], double fixed[])
{
  HexState  *state;
  HexProblem dirichlet = {0};

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexProblemCopy(&state->problem, &dirichlet));
  PetscCall(HexProblemSetPointSources(&dirichlet, &(HexPointSources){0}));
  dirichlet.source = (HexDatum){0};
  for (size_t i = 0; i < dirichlet.conditions; i++)
    if (!dirichlet.condition[i].dirichlet) dirichlet.condition[i].datum = (HexDatum){0};
  if (space->continuous) PetscCall(HexLoadContinuous(space, &dirichlet, load, fixed));
  else PetscCall(HexLoadInteriorPenalty(space, &dirichlet, load));
  PetscCall(HexProblemDestroy(&dirichlet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountLoads(DM dm, PetscInt64 *loads)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  *loads = state->loads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The table is static, so there is nothing to free with the matrix. */
static PetscErrorCode KeepTable(PETSC_UNUSED void *table)
{
  return PETSC_SUCCESS;
}

PetscErrorCode HexOfferProblem(Mat A, bool offer)
{
  static SumFacProblemOps table = {.discretize = DiscretizeProblem, .lift = LiftDirichletData, .countLoads = CountLoads};

  PetscFunctionBegin;
  if (offer) PetscCall(SumFacAttach((PetscObject)A, SUMFAC_PROBLEM, &table, KeepTable));
  else PetscCall(PetscObjectCompose((PetscObject)A, SUMFAC_PROBLEM, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
