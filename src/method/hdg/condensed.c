/*
  Static condensation as a method of the forest: continuous elements whose unknowns are only the nodes that cells share, the skeleton.
  The load is condensed onto those, and the solution inside each cell is recovered from them.
*/
#include "method/hdg/condensed.h"
#include "mat/condensed/condensed.h"
#include "method/continuous.h"
#include "method/floating.h"
#include "method/walls.h"

static PetscErrorCode CreateLayout_Condensed(DM dm, HexLayout *layout)
{
  SumFacSkeleton skeleton;
  SumFacSpace    vertices;
  HexForest     *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexMeshCreateSpace(forest->mesh, (int)forest->degree, layout->dirichlet, &layout->space));
  PetscCall(HexMeshCreateSpace(forest->mesh, 1, layout->dirichlet, &vertices));
  PetscCall(SumFacSkeletonCreate(layout->space, vertices, &skeleton));
  PetscCall(SumFacSpaceDestroy(&vertices));
  layout->data = skeleton;
  layout->dofs = SumFacDofsReference(skeleton->dofs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyLayout_Condensed(HexLayout *layout)
{
  SumFacSkeleton skeleton = layout->data;

  PetscFunctionBegin;
  PetscCall(SumFacSkeletonDestroy(&skeleton));
  layout->data = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator_Condensed(DM dm, HexForm *context, const SumFacKernels *kernels, SumFacOperator *op)
{
  const SumFacForm form = HexFormCreate(context, context->mesh->patched);
  SumFacRobin      robin;
  HexState        *state;
  PetscErrorCode   code;

  PetscFunctionBegin;
  PetscCheck(context->massShift == 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "The matrix type " MATSUMFACCONDENSEDAIJ " has no mass matrix and takes no shift, as its vectors lack the inside of the cells: "
             "use -mat_type sumfac or aij, or DMHexForestSetReaction()");
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexFormCreateRobin(context, state->layout.space, &robin));
  code = SumFacCondensedCreate(state->layout.data, &form, robin, kernels, op);
  PetscCall(SumFacRobinDestroy(&robin));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load of the whole continuous system, with the balancing source if there is one, and the operator that condenses it. */
static PetscErrorCode CreateWholeSystem(DM dm, const double balance[], HexField *wholeLoad, SumFacOperator *op)
{
  const SumFacKernels *kernels;
  HexState            *state;
  HexProblem           balanced;
  HexForm              form;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  balanced         = state->problem;
  balanced.balance = balance;
  form             = HexFormOfProblem(&state->problem, wholeLoad->space);
  PetscCall(HexLoadContinuous(wholeLoad->space, &balanced, wholeLoad->local, NULL));
  PetscCall(SumFacGetKernels(form.mesh->comm, sizeof(double), &kernels));
  PetscCall(CreateOperator_Condensed(dm, &form, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load_Condensed(DM dm, double b[])
{
  SumFacOperator op = NULL;
  HexState      *state;
  HexField       wholeLoad;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexFieldCreate(state->layout.space, &wholeLoad));
  code = CreateWholeSystem(dm, NULL, &wholeLoad, &op);
  if (code == PETSC_SUCCESS) code = SumFacCondensedLoad(op, wholeLoad.local, b);
  PetscCall(SumFacOperatorDestroy(&op));
  PetscCall(HexFieldDestroy(&wholeLoad));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular system was solved for a source that balances its load, and the interiors follow that one. */
static PetscErrorCode ToField_Condensed(DM dm, const double x[], HexField *field)
{
  SumFacOperator op = NULL;
  HexState      *state;
  double        *balance;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexComputeBalancingSource(&state->problem, field->space, &balance));
  code = CreateWholeSystem(dm, balance, field, &op);
  PetscCall(PetscFree(balance));
  PetscCall(code);
  PetscCall(SumFacCondensedRecover(op, x, field->local)); /* the solution takes the place of the load */
  PetscCall(SumFacOperatorDestroy(&op));
  SumFacCallAgreed(field->space->dofs->comm, HexFieldSetDirichlet(field, &state->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromField_Condensed(DM dm, const HexField *field, double x[])
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  SumFacSkeletonPick(state->layout.data, field->local, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetFixed_Condensed(const HexLayout *layout, const HexField *field, double local[])
{
  const SumFacSkeleton skeleton = layout->data;

  for (int32_t i = HexFirstFixedNode(field->space); i < SumFacDofsLocalSize(field->space->dofs); i++)
    if (skeleton->index[i] != SUMFAC_VOID) local[skeleton->index[i]] = field->local[i];
}

/*MC
  MATSUMFACCONDENSEDAIJ - "sumfaccondensedaij", the continuous operator of a `DMHEXFOREST` on the nodes that cells share, as a `MATAIJ`

  The right-hand side is condensed likewise, and every function that needs the solution recovers the interior of the cells.

  Level: intermediate

.seealso: `MATSUMFAC`, `PCHDGPAMG`
M*/
const HexMethod HexCondensed = {.assembled      = MATSUMFACCONDENSEDAIJ,
                                .createLayout   = CreateLayout_Condensed,
                                .destroyLayout  = DestroyLayout_Condensed,
                                .createOperator = CreateOperator_Condensed,
                                .load           = Load_Condensed,
                                .toField        = ToField_Condensed,
                                .fromField      = FromField_Condensed,
                                .setFixed       = SetFixed_Condensed};
