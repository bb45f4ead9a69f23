/* Continuous Galerkin elements. */
#include "method/load.h"
#include "mat/cg/cg.h"

static PetscErrorCode CreateLayout(DM dm, HexLayout *layout)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexMeshCreateSpace(forest->mesh, (int)forest->degree, layout->dirichlet, &layout->space));
  layout->dofs = SumFacDofsReference(layout->space->dofs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator(DM dm, HexForm *context, const SumFacKernels *kernels, SumFacOperator *op)
{
  const SumFacForm form = HexFormCreate(context, context->mesh->patched);
  HexState        *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(SumFacCGCreate(state->layout.space, &form, kernels, 1, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLoadAndRates(HexField *load, const HexProblem *problem, const double fixed[])
{
  PetscFunctionBegin;
  PetscCall(HexFieldAddLoad(load, problem, fixed));
  PetscCall(HexFieldSubtractRates(load, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLoadContinuous(SumFacSpace space, const HexProblem *problem, double b[], double fixed[])
{
  const SumFacDofs dofs = space->dofs;
  HexField         load;
  double          *values;

  PetscFunctionBegin;
  PetscCall(HexFieldCreate(space, &load));
  SumFacCallAgreed(dofs->comm, HexFieldSetDirichlet(&load, problem));
  PetscCall(PetscMalloc1(dofs->fixed, &values));
  PetscCall(PetscArraycpy(values, load.local + dofs->owned + dofs->ghosts, dofs->fixed));
  SumFacCallAgreed(dofs->comm, AddLoadAndRates(&load, problem, values));
  PetscCall(SumFacDofsAddGhosts(dofs, load.local));
  PetscCall(PetscArraycpy(b, load.local, dofs->owned));
  if (fixed) PetscCall(PetscArraycpy(fixed, values, dofs->fixed));
  PetscCall(PetscFree(values));
  PetscCall(HexFieldDestroy(&load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(DM dm, double b[])
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexLoadContinuous(state->layout.space, &state->problem, b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const HexMethod HexContinuous = {.matrixFree     = MATSUMFAC,
                                 .createLayout   = CreateLayout,
                                 .createOperator = CreateOperator,
                                 .load           = Load,
                                 .toField        = HexNodesToField,
                                 .fromField      = HexNodesFromField};
