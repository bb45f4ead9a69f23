/* Continuous Galerkin elements. */
#include "dm/hexforest/hexforest.h"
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
  const SumFacForm form = HexFormCreate(context);
  HexState        *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(SumFacCGCreate(state->layout.space, &form, kernels, 1, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(DM dm, double b[])
{
  HexState  *state;
  HexField   load, lifted;
  SumFacDofs dofs;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  dofs = state->layout.space->dofs;
  PetscCall(HexFieldCreate(state->layout.space, &load));
  PetscCall(HexFieldCreate(state->layout.space, &lifted));
  SumFacCallAgreed(dofs->comm, HexFieldSetDirichlet(&lifted, &state->problem));
  SumFacCallAgreed(dofs->comm, HexFieldAddLoad(&load, &state->problem, &lifted));
  PetscCall(SumFacDofsAddGhosts(dofs, load.local));
  PetscCall(PetscArraycpy(b, load.local, dofs->owned));
  PetscCall(HexFieldDestroy(&lifted));
  PetscCall(HexFieldDestroy(&load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const HexMethod HexContinuous = {.matrixFree     = MATSUMFAC,
                                 .createLayout   = CreateLayout,
                                 .createOperator = CreateOperator,
                                 .load           = Load,
                                 .toField        = HexNodesToField,
                                 .fromField      = HexNodesFromField};
