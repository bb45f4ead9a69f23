/* Stating the problem. */
#include "method/method.h"

PetscErrorCode HexProblemCopy(const HexProblem *from, HexProblem *to)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(to->condition));
  *to          = *from;
  to->capacity = from->conditions;
  PetscCall(PetscMalloc1(from->conditions, &to->condition));
  PetscCall(PetscArraycpy(to->condition, from->condition, from->conditions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemCheckIds(const HexProblem *problem, MPI_Comm comm, HexBase base)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < problem->conditions; i++) PetscCall(HexBaseCheckBoundaryId(base, comm, problem->condition[i].id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const HexCondition *HexProblemCondition(const HexProblem *problem, HexBase base, int32_t boundary)
{
  static const HexCondition insulated;

  for (size_t i = problem->conditions; i-- > 0;) {
    const HexCondition *condition = &problem->condition[i];

    if (!condition->isRate && (condition->id == base->boundaryId[boundary] || condition->id == DM_HEXFOREST_ALL_BOUNDARIES)) return condition;
  }
  return &insulated;
}

PetscErrorCode HexProblemGetRates(const HexProblem *problem, HexProblem *rates)
{
  PetscFunctionBegin;
  *rates = (HexProblem){.diffusion.value = {1}, .capacity = problem->conditions};
  PetscCall(PetscMalloc1(problem->conditions, &rates->condition));
  for (size_t i = 0; i < problem->conditions; i++) {
    const HexCondition *condition = &problem->condition[i];

    if (condition->isRate) rates->condition[rates->conditions++] = (HexCondition){.id = condition->id, .dirichlet = true, .datum = condition->datum};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTakesRate(const HexProblem *problem, MPI_Comm comm, HexBase base, PetscInt id)
{
  PetscFunctionBegin;
  for (int32_t b = 0; b < base->boundaries; b++)
    PetscCheck(base->boundaryId[b] != id || HexProblemCondition(problem, base, b)->dirichlet, comm, PETSC_ERR_ARG_WRONGSTATE,
               "Boundary %" PetscInt_FMT " has no Dirichlet condition, so it takes no rate: call DMHexForestSetDirichlet() for it", id);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemCheckRates(const HexProblem *problem, MPI_Comm comm, HexBase base)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < problem->conditions; i++)
    if (problem->condition[i].isRate) PetscCall(CheckTakesRate(problem, comm, base, problem->condition[i].id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemGetDirichlet(const HexProblem *problem, HexBase base, bool *dirichlet[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(base->boundaries + 1, dirichlet));
  for (int32_t b = 0; b < base->boundaries; b++) (*dirichlet)[b] = HexProblemCondition(problem, base, b)->dirichlet;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConstant(DM dm, const char name[], const HexDatum *datum)
{
  PetscFunctionBegin;
  PetscCheck(datum->function || datum->flux || isfinite(datum->value[0]), PetscObjectComm((PetscObject)dm), PETSC_ERR_FP,
             "The %s is %g: it must be finite", name, datum->value[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDiffusion(DM dm, const HexDatum *datum, bool tensor)
{
  HexState *state;
  double    kappa[3][3];

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  if (!datum->function) SumFacCallAgreed(PetscObjectComm((PetscObject)dm), HexCheckDiffusion((int)dm->dim, datum->value, tensor, NULL, kappa));
  state->problem.diffusion = *datum;
  state->problem.tensor    = tensor;
  state->problem.revision++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rate outlives new Dirichlet values, but not a Neumann condition. */
static bool IsReplacedBy(const HexCondition *old, const HexCondition *condition)
{
  if (old->isRate && !condition->dirichlet) return old->id == condition->id || condition->id == DM_HEXFOREST_ALL_BOUNDARIES;
  return old->id == condition->id && old->isRate == condition->isRate;
}

static PetscErrorCode SetCondition(DM dm, const HexCondition *condition)
{
  HexForest  *forest;
  HexState   *state;
  HexProblem *problem;
  size_t      kept = 0;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexGetState(dm, &state));
  problem = &state->problem;
  PetscCall(CheckConstant(dm, "boundary value", &condition->datum));
  if (forest->mesh) PetscCall(HexBaseCheckBoundaryId(forest->mesh->base, PetscObjectComm((PetscObject)dm), condition->id));
  if (state->layout.method && condition->isRate)
    PetscCall(CheckTakesRate(problem, PetscObjectComm((PetscObject)dm), forest->mesh->base, condition->id));
  for (PetscInt b = 0; state->layout.method && !condition->isRate && b < forest->mesh->base->boundaries; b++) {
    const PetscInt id = forest->mesh->base->boundaryId[b];

    PetscCheck(
      state->layout.dirichlet[b] == condition->dirichlet || (condition->id != id && condition->id != DM_HEXFOREST_ALL_BOUNDARIES),
      PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
      "Boundary %" PetscInt_FMT
      " cannot change between Dirichlet and Neumann, as that changes the unknowns: set the conditions before the first vector or matrix, or on a DMClone()",
      id);
  }
  for (size_t i = 0; i < problem->conditions; i++)
    if (!IsReplacedBy(&problem->condition[i], condition)) problem->condition[kept++] = problem->condition[i];
  PetscCall(SumFacGrow(sizeof(*condition), kept + 1, &problem->capacity, &problem->condition));
  problem->condition[kept] = *condition;
  problem->conditions      = kept + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetDiffusion - Sets a scalar kappa; the default is 1

  Logically Collective

  Input Parameters:
+ dm       - the forest
. value    - a positive constant
. function - or `NULL` for the constant
- ctx      - passed to the function

  Notes:
  A function must be positive inside the cells. It may vanish on their faces, as on the axis of an axisymmetric problem.

  An existing matrix takes it up in `DMHexForestComputeOperator()`. A `KSP` that got its matrix from `KSPSetDM()` does so by itself.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusionTensor()`
@*/
PetscErrorCode DMHexForestSetDiffusion(DM dm, PetscScalar value, DMHexForestPointFn *function, void *ctx)
{
  PetscFunctionBegin;
  PetscCall(SetDiffusion(dm, &(HexDatum){{value}, function, NULL, ctx}, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetDiffusionTensor - Sets a symmetric positive definite kappa

  Logically Collective

  Input Parameters:
+ dm       - the forest, with its dimension set
. value    - d by d constants, row by row; `NULL` with a function
. function - fills in d by d values, or `NULL` for the constants
- ctx      - passed to the function

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusion()`
@*/
PetscErrorCode DMHexForestSetDiffusionTensor(DM dm, const PetscScalar value[], DMHexForestPointFn *function, void *ctx)
{
  HexDatum datum = {.function = function, .ctx = ctx};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  if (!function && value && dm->dim > 0 && dm->dim <= 3) PetscCall(PetscArraycpy(datum.value, value, dm->dim * dm->dim));
  PetscCall(SetDiffusion(dm, &datum, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetReaction - Sets the coefficient c; the default is 0

  Logically Collective

  Input Parameters:
+ dm       - the forest
. value    - a constant
. function - or `NULL` for the constant
- ctx      - passed to the function

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusion()`
@*/
PetscErrorCode DMHexForestSetReaction(DM dm, PetscScalar value, DMHexForestPointFn *function, void *ctx)
{
  const HexDatum datum = {{value}, function, NULL, ctx};
  HexState      *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(CheckConstant(dm, "reaction coefficient", &datum));
  state->problem.reaction = datum;
  state->problem.revision++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetSource - Sets the right-hand side f; the default is 0

  Logically Collective

  Input Parameters:
+ dm       - the forest
. value    - a constant
. function - or `NULL` for the constant
- ctx      - passed to the function

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestComputeLoad()`
@*/
PetscErrorCode DMHexForestSetSource(DM dm, PetscScalar value, DMHexForestPointFn *function, void *ctx)
{
  const HexDatum datum = {{value}, function, NULL, ctx};
  HexState      *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(CheckConstant(dm, "source", &datum));
  state->problem.source = datum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetDirichlet - Prescribes u on a boundary

  Logically Collective

  Input Parameters:
+ dm       - the forest
. id       - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES`
. value    - a constant
. function - or `NULL` for the constant
- ctx      - passed to the function

  Note:
  A later condition on the same boundary replaces an earlier one. Which boundaries are Dirichlet is fixed by the first vector or
  matrix; their values may change at any time. Where two of them meet, continuous elements take the value of the larger id.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetNeumann()`, `DMHexForestSetDirichletRate()`
@*/
PetscErrorCode DMHexForestSetDirichlet(DM dm, PetscInt id, PetscScalar value, DMHexForestPointFn *function, void *ctx)
{
  PetscFunctionBegin;
  PetscCall(SetCondition(dm, &(HexCondition){.id = id, .dirichlet = true, .datum = {{value}, function, NULL, ctx}}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetDirichletRate - Sets the time derivative of the Dirichlet values on a boundary; the default is 0

  Logically Collective

  Input Parameters:
+ dm       - the forest
. id       - a Dirichlet boundary, or `DM_HEXFOREST_ALL_BOUNDARIES` for each that is one
. rate     - a constant
. function - or `NULL` for the constant
- ctx      - passed to the function

  Notes:
  With continuous elements, nodes with a Dirichlet value are no unknowns, so the matrix of `DMCreateMassMatrix()` lacks their columns.
  `DMHexForestComputeLoad()` subtracts those columns times the rate. Then M u' + A u = b(t) keeps the order of the time stepper.
  Discontinuous elements have no such nodes, and their load stays as it is.

  A later rate on the same boundary replaces an earlier one. New Dirichlet values leave it in place.

  Level: intermediate

.seealso: `DMHEXFOREST`, `DMHexForestSetDirichlet()`, `DMHexForestComputeLoad()`, `DMCreateMassMatrix()`
@*/
PetscErrorCode DMHexForestSetDirichletRate(DM dm, PetscInt id, PetscScalar rate, DMHexForestPointFn *function, void *ctx)
{
  PetscFunctionBegin;
  PetscCall(SetCondition(dm, &(HexCondition){.id = id, .dirichlet = true, .datum = {{rate}, function, NULL, ctx}, .isRate = true}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetNeumann - Prescribes the outward flux -n . kappa grad u on a boundary

  Logically Collective

  Input Parameters:
+ dm       - the forest
. id       - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES`
. value    - a constant
. function - or `NULL` for the constant
- ctx      - passed to the function

  Note:
  A boundary without a condition has no flux.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDirichlet()`
@*/
PetscErrorCode DMHexForestSetNeumann(DM dm, PetscInt id, PetscScalar value, DMHexForestFluxFn *function, void *ctx)
{
  PetscFunctionBegin;
  PetscCall(SetCondition(dm, &(HexCondition){.id = id, .datum = {{value}, NULL, function, ctx}}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
