/* Symmetric interior penalty elements as a method of the forest: their layout, their operator and its penalty factor. */
#include "method/sip.h"
#include "mat/matsumfac.h"
#include "mat/sip/sip.h"
#include "method/sides.h"
#include "method/walls.h"
#include "tuning.h"

/*
  What the operator asks about the mesh and the problem. Coarser levels are discretized only when a preconditioner wants them,
  so this keeps a copy of the problem as it was.
*/
typedef struct {
  struct _n_SumFacSIPSource base; /* first, so that the operator's pointer to it is also one to the whole */
  HexProblem                problem;
  HexForm                   form;       /* on the mesh that was last asked about */
  HexQuadrature             quadrature; /* on the mesh whose sides were last asked for, or NULL */
  bool                     *dirichlet;  /* by boundary */
} Source;

static PetscErrorCode GetForm_Source(SumFacSIPSource base, SumFacSpace space, SumFacForm *form)
{
  Source *source = (Source *)base;

  PetscFunctionBegin;
  source->form.mesh = HexSpaceGetMesh(space);
  *form             = HexFormCreate(&source->form, space->mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetNeighbors_Source(PETSC_UNUSED SumFacSIPSource base, SumFacSpace space, SumFacNeighbor *neighbor[])
{
  PetscFunctionBegin;
  PetscCall(HexMeshGetNeighbors(HexSpaceGetMesh(space), neighbor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSides_Source(SumFacSIPSource base, SumFacSpace space, PetscInt index, bool *uniform, double sides[], double *slenderness)
{
  Source *source = (Source *)base;

  PetscFunctionBegin;
  source->form.mesh = HexSpaceGetMesh(space);
  if (source->quadrature && source->quadrature->patched != space->mesh) PetscCall(HexQuadratureDestroy(&source->quadrature));
  if (!source->quadrature) PetscCall(HexQuadratureCreate(space, source->form.quadrature, &source->quadrature));
  PetscCall(HexEvaluateSides(&source->form, source->quadrature, index, uniform, sides, slenderness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateContinuous_Source(SumFacSIPSource base, SumFacSpace space, int degree, SumFacSpace *continuous)
{
  PetscFunctionBegin;
  PetscCall(HexMeshCreateSpace(HexSpaceGetMesh(space), degree, base->dirichlet, continuous));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Source(SumFacSIPSource base)
{
  Source *source = (Source *)base;

  PetscFunctionBegin;
  PetscCall(HexQuadratureDestroy(&source->quadrature));
  PetscCall(HexProblemDestroy(&source->problem));
  PetscCall(PetscFree(source->dirichlet));
  PetscCall(PetscFree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It has no references yet; the operator takes the first. */
static PetscErrorCode CreateSource(const HexForm *form, SumFacSIPSource *result)
{
  Source *source;

  PetscFunctionBegin;
  PetscCall(PetscNew(&source));
  PetscCall(HexProblemCopy(form->problem, &source->problem));
  PetscCall(HexProblemGetDirichlet(form->problem, form->mesh->base, &source->dirichlet));
  source->base         = (struct _n_SumFacSIPSource){.penalty          = form->problem->penalty,
                                                     .dirichlet        = source->dirichlet,
                                                     .getForm          = GetForm_Source,
                                                     .getNeighbors     = GetNeighbors_Source,
                                                     .getSides         = GetSides_Source,
                                                     .createContinuous = CreateContinuous_Source,
                                                     .destroy          = Destroy_Source};
  source->form         = *form;
  source->form.problem = &source->problem;
  *result              = &source->base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Too small a penalty spoils single cells and their faces, and conjugate gradients with Jacobi soon run into those. */
static PetscErrorCode CheckOperatorIsDefinite(SumFacOperator op, double penalty)
{
  KSPConvergedReason reason;
  KSP                ksp;
  PC                 pc;
  Mat                A;
  Vec                x, b;

  PetscFunctionBegin;
  PetscCall(MatSumFacCreate(op, MATSUMFACSIP, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPCreate(op->dofs->comm, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "sumfac_penalty_check_"));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, SUMFAC_PENALTY_CHECK_RTOL, 0, PETSC_DEFAULT, SUMFAC_PENALTY_CHECK_STEPS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(PCJacobiSetUseAbs(pc, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCheck(reason > 0 || reason == KSP_DIVERGED_ITS, op->dofs->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "With the penalty factor %g the operator is not positive definite: raise -dm_hexforest_sip_penalty towards its default, 1", penalty);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator_SIP(DM dm, HexForm *form, const SumFacKernels *kernels, SumFacOperator *op)
{
  const double    penalty = form->problem->penalty;
  SumFacSIPSource source  = NULL;
  HexState       *state;
  PetscErrorCode  code;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(CreateSource(form, &source));
  PetscCall(SumFacSIPCreate(source, state->layout.space, kernels, 1, op));
  PetscCall(HexFormAddRobin(form, op));
  if (penalty >= 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(dm, "The penalty factor %g is below 1: testing whether the operator is positive definite\n", penalty));
  code = CheckOperatorIsDefinite(*op, penalty);
  if (code != PETSC_SUCCESS) PetscCall(SumFacOperatorDestroy(op));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLayout_SIP(DM dm, HexLayout *layout)
{
  HexForest *forest;
  double     nodes;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  nodes = (double)HexMeshTotalCells(forest->mesh) * SumFacPower((int)forest->degree + 1, forest->mesh->base->dim);
  PetscCall(SumFacSpaceCheckSize(forest->mesh->comm, nodes, HEX_LEAST_BYTES_PER_NODE));
  PetscCall(HexMeshCreateSpace(forest->mesh, (int)forest->degree, NULL, &layout->space));
  layout->dofs = SumFacDofsReference(layout->space->dofs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load_SIP(DM dm, double b[])
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexLoadInteriorPenalty(state->layout.space, &state->problem, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetPenalty - Sets the factor of the interior penalty

  Logically Collective

  Input Parameters:
+ dm     - the forest
- factor - multiplies the penalty; the default is 1

  Options Database Key:
. -dm_hexforest_sip_penalty <factor> - the factor

  Notes:
  The penalty is (degree + 1)^2 kappa times a cell's surface over twice its volume, and more where the trace inequality of a distorted
  cell or a varying kappa asks for it. With a factor of 1 or more, the operator is definite on any valid mesh and for any positive kappa.

  With a factor below 1, each new operator is tested by up to 300 products, and refused if it is not positive definite.

  The right-hand side depends on the penalty too, so compute it again after a change.

  Level: advanced

.seealso: `DMHEXFOREST`, `MATSUMFACSIP`
@*/
PetscErrorCode DMHexForestSetPenalty(DM dm, PetscReal factor)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexCheckSameOnAllRanks(dm, "penalty factor", 1, &factor));
  PetscCheck(HexIsPositive(factor), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "With the penalty factor %g the operator is not positive definite: it must be positive and finite, and 1 is safe", factor);
  if (factor != state->problem.penalty) state->problem.revision++;
  state->problem.penalty = factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestGetPenalty - Gets the factor of the interior penalty

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. factor - the factor, or `NULL`

  Level: advanced

.seealso: `DMHEXFOREST`, `DMHexForestSetPenalty()`
@*/
PetscErrorCode DMHexForestGetPenalty(DM dm, PetscReal *factor)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  if (factor) *factor = state->problem.penalty;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions_SIP(DM dm, SumFacOptionItems PetscOptionsObject)
{
  PetscReal factor;

  PetscFunctionBegin;
  PetscCall(DMHexForestGetPenalty(dm, &factor));
  PetscCall(PetscOptionsReal("-dm_hexforest_sip_penalty", "Factor of the interior penalty", "DMHexForestSetPenalty", factor, &factor, NULL));
  PetscCall(DMHexForestSetPenalty(dm, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATSUMFACSIP - "sumfacsip", the symmetric interior penalty operator of a `DMHEXFOREST`, matrix-free

  `MATSUMFACSIPAIJ`, "sumfacsipaij", gives the same operator as a `MATAIJ`.

  Level: beginner

.seealso: `MATSUMFAC`, `PCCHEBGMG`, `DMHexForestSetPenalty()`
M*/
const HexMethod HexInteriorPenalty = {.matrixFree     = MATSUMFACSIP,
                                      .assembled      = MATSUMFACSIPAIJ,
                                      .setFromOptions = SetFromOptions_SIP,
                                      .createLayout   = CreateLayout_SIP,
                                      .createOperator = CreateOperator_SIP,
                                      .load           = Load_SIP,
                                      .toField        = HexToField_Nodal,
                                      .fromField      = HexFromField_Nodal};
