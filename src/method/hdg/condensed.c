/* Continuous elements with the interior of each cell eliminated. */
#include "method/hdg/hdg.h"
#include "method/floating.h"
#include "mat/condensed/condensed.h"

static PetscErrorCode CreateLayout(DM dm, HexLayout *layout)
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

static PetscErrorCode DestroyLayout(HexLayout *layout)
{
  return SumFacSkeletonDestroy((SumFacSkeleton *)&layout->data);
}

static PetscErrorCode CreateOperator(DM dm, HexForm *context, const SumFacKernels *kernels, SumFacOperator *op)
{
  const SumFacForm form = HexFormCreate(context, context->mesh->patched);
  HexState        *state;

  PetscFunctionBegin;
  PetscCall(HexRefuseMass(dm, context));
  PetscCall(HexGetState(dm, &state));
  PetscCall(SumFacCondensedCreate(state->layout.data, &form, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load of the whole continuous system goes into `whole`, which has room for all local nodes. `balance` is that of a HexProblem. */
static PetscErrorCode Prepare(DM dm, const double balance[], double whole[], SumFacOperator *op)
{
  const SumFacKernels *kernels;
  HexState            *state;
  HexProblem           problem;
  HexForm              form;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  form            = (HexForm){.problem    = &state->problem,
                              .mesh       = HexSpaceGetMesh(state->layout.space),
                              .stiffness  = 1,
                              .massShift  = 0,
                              .quadrature = SumFacGauss(state->layout.space->nodes.n)};
  problem         = state->problem;
  problem.balance = balance;
  PetscCall(HexLoadContinuous(state->layout.space, &problem, whole, NULL));
  PetscCall(SumFacGetKernels(form.mesh->comm, sizeof(double), &kernels));
  PetscCall(CreateOperator(dm, &form, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(DM dm, double b[])
{
  SumFacOperator op = NULL;
  HexState      *state;
  HexField       whole;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexFieldCreate(state->layout.space, &whole));
  code = Prepare(dm, NULL, whole.local, &op);
  if (!code) code = SumFacCondensedLoad(op, whole.local, b);
  PetscCall(SumFacOperatorDestroy(&op));
  PetscCall(HexFieldDestroy(&whole));
  PetscFunctionReturn(code);
}

/* A singular system was solved for a source that balances its load, and the interiors follow that one. */
static PetscErrorCode ToField(DM dm, const double x[], HexField *field)
{
  SumFacOperator op = NULL;
  HexState      *state;
  double        *balance;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexComputeBalancingSource(&state->problem, field->space, &balance));
  code = Prepare(dm, balance, field->local, &op);
  PetscCall(PetscFree(balance));
  PetscCall(code);
  PetscCall(SumFacCondensedRecover(op, x, field->local));
  PetscCall(SumFacOperatorDestroy(&op));
  SumFacCallAgreed(field->space->dofs->comm, HexFieldSetDirichlet(field, &state->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromField(DM dm, const HexField *field, double x[])
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  SumFacSkeletonPick(state->layout.data, field->local, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetFixedSkeleton(const HexLayout *layout, const HexField *field, double local[])
{
  const SumFacSkeleton skeleton = layout->data;
  const SumFacDofs     nodes    = field->space->dofs;

  for (int32_t i = nodes->owned + nodes->ghosts; i < SumFacDofsLocalSize(nodes); i++)
    if (skeleton->index[i] != SUMFAC_VOID) local[skeleton->index[i]] = field->local[i];
}

/*MC
  MATSUMFACCONDENSEDAIJ - "sumfaccondensedaij", the continuous operator of a `DMHEXFOREST` on the nodes that cells share, as a `MATAIJ`

  The load is condensed likewise, and every function that needs the solution recovers the interior of the cells.

  Level: intermediate

.seealso: `MATSUMFAC`, `PCHDGPAMG`
M*/
const HexMethod HexCondensed = {.assembled      = MATSUMFACCONDENSEDAIJ,
                                .createLayout   = CreateLayout,
                                .setFixed       = SetFixedSkeleton,
                                .destroyLayout  = DestroyLayout,
                                .createOperator = CreateOperator,
                                .load           = Load,
                                .toField        = ToField,
                                .fromField      = FromField};
