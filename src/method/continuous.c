/* Continuous Galerkin elements as a method of the forest. Nodes on Dirichlet boundaries are fixed, and no unknowns. */
#include "method/continuous.h"
#include "mat/cg/cg.h"
#include "method/lifting.h"
#include "method/load.h"

static PetscErrorCode CreateLayout_Continuous(DM dm, HexLayout *layout)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexMeshCreateSpace(forest->mesh, (int)forest->degree, layout->dirichlet, &layout->space));
  layout->dofs = SumFacDofsReference(layout->space->dofs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator_Continuous(DM dm, HexForm *context, const SumFacKernels *kernels, SumFacOperator *op)
{
  const SumFacForm form = HexFormCreate(context, context->mesh->patched);
  HexState        *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(SumFacCGCreate(state->layout.space, &form, kernels, 1, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts the form's columns of the fixed nodes times the Dirichlet values of its problem, which are left in `values`. */
static PetscErrorCode SubtractFixedColumns(HexField *load, const HexForm *form, double values[])
{
  PetscFunctionBegin;
  /* The load at the fixed nodes is of no use, so the values can be computed there. */
  PetscCall(HexFieldSetDirichlet(load, form->problem));
  PetscCall(PetscArraycpy(values, load->local + HexFirstFixedNode(load->space), load->space->dofs->fixed));
  PetscCall(HexFieldSubtractLifting(load, form, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of this rank's cells. The Dirichlet values are left in `values`. */
static PetscErrorCode AddLocalLoad(HexField *load, const HexProblem *problem, const HexProblem *rates, double values[])
{
  const HexForm form = HexFormOfProblem(problem, load->space);
  const HexForm mass = {.problem = rates, .mesh = form.mesh, .stiffness = 0, .massShift = 1, .quadrature = form.quadrature};

  PetscFunctionBegin;
  if (rates->conditions) PetscCall(SubtractFixedColumns(load, &mass, values));
  PetscCall(SubtractFixedColumns(load, &form, values));
  PetscCall(HexFieldAddLoad(load, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLoadContinuous(SumFacSpace space, const HexProblem *problem, double b[], double fixed[])
{
  const SumFacDofs dofs = space->dofs;
  HexField         load;
  HexProblem       rates;
  double          *values;
  PetscErrorCode   code;

  PetscFunctionBegin;
  PetscCall(HexFieldCreate(space, &load));
  PetscCall(HexProblemGetRates(problem, &rates));
  PetscCall(PetscMalloc1(dofs->fixed, &values));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(dofs->comm, AddLocalLoad(&load, problem, &rates, values));
  if (code == PETSC_SUCCESS) {
    PetscCall(SumFacDofsAddGhosts(dofs, load.local));
    PetscCall(PetscArraycpy(b, load.local, dofs->owned));
    if (fixed) PetscCall(PetscArraycpy(fixed, values, dofs->fixed));
  }
  PetscCall(PetscFree(values));
  PetscCall(PetscFree(rates.condition));
  PetscCall(HexFieldDestroy(&load));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load_Continuous(DM dm, double b[])
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexLoadContinuous(state->layout.space, &state->problem, b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const HexMethod HexContinuous = {.matrixFree     = MATSUMFAC,
                                 .createLayout   = CreateLayout_Continuous,
                                 .createOperator = CreateOperator_Continuous,
                                 .load           = Load_Continuous,
                                 .toField        = HexToField_Nodal,
                                 .fromField      = HexFromField_Nodal};
