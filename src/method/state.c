/* Creates, copies and destroys a forest's state: its problem, and the layout of its vectors. */
#include "method/method.h"

static const char stateName[] = "SumFacHexState";

PetscErrorCode HexLayoutDestroy(HexLayout *layout)
{
  PetscFunctionBegin;
  if (layout->method && layout->method->destroyLayout) PetscCall(layout->method->destroyLayout(layout));
  PetscCall(SumFacSpaceDestroy(&layout->space));
  PetscCall(SumFacDofsDestroy(&layout->dofs));
  PetscCall(PetscFree(layout->dirichlet));
  PetscCall(ISDestroy(&layout->stored.source));
  PetscCall(VecDestroy(&layout->stored.sign));
  PetscCall(VecScatterDestroy(&layout->stored.scatter));
  *layout = (HexLayout){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyState(void *ctx)
{
  HexState *state = ctx;

  PetscFunctionBegin;
  PetscCall(HexLayoutDestroy(&state->layout));
  PetscCall(HexProblemDestroy(&state->problem));
  PetscCall(PetscFree(state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexStateCreate(DM dm)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  state->problem = (HexProblem){.diffusion.value = {1}, .penalty = 1};
  PetscCall(SumFacAttach((PetscObject)dm, stateName, state, DestroyState));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexGetState(DM dm, HexState **state)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest)); /* refuses a DM of another type */
  PetscCall(SumFacAttached((PetscObject)dm, stateName, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexStateCopyProblem(DM from, DM to)
{
  HexState *source, *target;

  PetscFunctionBegin;
  PetscCall(HexGetState(from, &source));
  PetscCall(HexGetState(to, &target));
  PetscCall(HexProblemCopy(&source->problem, &target->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
