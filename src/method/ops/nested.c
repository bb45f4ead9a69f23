/* The problem of a forest on the coarser spaces that full multigrid starts from. */
#include "method/method.h"
#include "mat/cg/cg.h"
#include "mat/problem.h"

static PetscErrorCode Discretize(DM dm, SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op)
{
  const HexMesh mesh    = HexSpaceGetMesh(space);
  HexForm       context = {.mesh = mesh, .stiffness = 1, .massShift = 0, .quadrature = SumFacGauss(space->nodes.n)};
  SumFacForm    form;
  HexState     *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  context.problem = &state->problem;
  form            = HexFormCreate(&context, space->mesh);
  PetscCall(SumFacCGCreate(space, &form, kernels, 1, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lift(DM dm, SumFacSpace space, double load[], double fixed[])
{
  HexState  *state;
  HexProblem dirichlet = {0};

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexProblemCopy(&state->problem, &dirichlet));
  dirichlet.source = (HexDatum){0};
  for (size_t i = 0; i < dirichlet.conditions; i++)
    if (!dirichlet.condition[i].dirichlet) dirichlet.condition[i].datum = (HexDatum){0};
  if (space->continuous) PetscCall(HexLoadContinuous(space, &dirichlet, load, fixed));
  else PetscCall(HexLoadInteriorPenalty(space, &dirichlet, load));
  PetscCall(PetscFree(dirichlet.condition));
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

static PetscErrorCode Keep(void *ops)
{
  (void)ops;
  return PETSC_SUCCESS;
}

PetscErrorCode HexOfferProblem(Mat A, bool offer)
{
  static SumFacProblemOps ops = {Discretize, Lift, CountLoads};

  return offer ? SumFacAttach((PetscObject)A, SUMFAC_PROBLEM, &ops, Keep) : PetscObjectCompose((PetscObject)A, SUMFAC_PROBLEM, NULL);
}
