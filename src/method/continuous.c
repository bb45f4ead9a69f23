/* Continuous Galerkin elements as a method of the forest. Nodes on Dirichlet boundaries are fixed, and no unknowns. */
#include "method/continuous.h"
#include "mat/cg/cg.h"
#include "method/lifting.h"
#include "method/load.h"
#include "method/pointsources.h"
#include "method/walls.h"
#include "space/regroup.h"

static PetscErrorCode CreateLayout_Continuous(DM dm, HexLayout *layout)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexMeshCreateSpace(forest->mesh, (int)forest->degree, layout->dirichlet, &layout->space));
  layout->dofs = SumFacDofsReference(layout->space->dofs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyLayout_Continuous(HexLayout *layout)
{
  SumFacSpace ofOperators = layout->data;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceDestroy(&ofOperators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forest that is not refined has no patches of its own, so its operators work on the blocks that its trees form. Vectors keep their order. */
static PetscErrorCode GetSpaceOfOperators(HexMesh mesh, HexLayout *layout, SumFacSpace *space)
{
  bool refined = mesh->patched->greatestDepth > 0;

  PetscFunctionBegin;
  *space = layout->data;
  if (*space) PetscFunctionReturn(PETSC_SUCCESS);
  for (int32_t l = 0; l < mesh->leaves; l++)
    if (mesh->leaf[l].refinement > 0) refined = true;
  PetscCall(SumFacOnAnyRank(mesh->comm, &refined));
  if (!refined) PetscCall(SumFacSpaceRegroup(layout->space, space));
  if (!*space) *space = SumFacSpaceReference(layout->space);
  layout->data = *space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator_Continuous(DM dm, HexForm *context, const SumFacKernels *kernels, SumFacOperator *op)
{
  HexState   *state;
  SumFacSpace space;
  SumFacForm  form;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(GetSpaceOfOperators(context->mesh, &state->layout, &space));
  form = HexFormCreate(context, space->mesh);
  PetscCall(SumFacCGCreate(space, &form, kernels, 1, op));
  PetscCall(HexFormAddRobin(context, op));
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
  if (code == PETSC_SUCCESS) code = HexFieldAddPointSources(&load, problem);
  if (code == PETSC_SUCCESS) {
    PetscCall(SumFacDofsAddGhosts(dofs, load.local));
    PetscCall(PetscArraycpy(b, load.local, dofs->owned));
    if (fixed) PetscCall(PetscArraycpy(fixed, values, dofs->fixed));
  }
  PetscCall(PetscFree(values));
  PetscCall(HexProblemDestroy(&rates));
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
                                 .destroyLayout  = DestroyLayout_Continuous,
                                 .createOperator = CreateOperator_Continuous,
                                 .load           = Load_Continuous,
                                 .toField        = HexToField_Nodal,
                                 .fromField      = HexFromField_Nodal};
