/* Stating the problem. */
#include "dm/hexforest/hexforest.h"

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

static PetscErrorCode CheckId(PetscInt id, MPI_Comm comm, HexBase base)
{
  char     list[256] = "";
  PetscInt index;

  PetscFunctionBegin;
  PetscCall(PetscFindInt(id, base->boundaries, base->boundaryId, &index));
  if (index >= 0 || id == DM_HEXFOREST_ALL_BOUNDARIES) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt b = 0; b < base->boundaries; b++)
    (void)snprintf(list + strlen(list), sizeof(list) - strlen(list), " %" PetscInt_FMT, base->boundaryId[b]);
  SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE, "The mesh has no boundary with the id %" PetscInt_FMT ": %s%s", id,
          base->boundaries ? "use one of" : "it has none, so set no condition", list);
}

PetscErrorCode HexProblemCheckIds(const HexProblem *problem, MPI_Comm comm, HexBase base)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < problem->conditions; i++) PetscCall(CheckId(problem->condition[i].id, comm, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const HexCondition *HexProblemCondition(const HexProblem *problem, HexBase base, int32_t boundary)
{
  static const HexCondition insulated;

  for (size_t i = problem->conditions; i-- > 0;)
    if (problem->condition[i].id == base->boundaryId[boundary] || problem->condition[i].id == DM_HEXFOREST_ALL_BOUNDARIES)
      return &problem->condition[i];
  return &insulated;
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
  if (forest->mesh) PetscCall(CheckId(condition->id, PetscObjectComm((PetscObject)dm), forest->mesh->base));
  for (PetscInt b = 0; state->layout.method && b < forest->mesh->base->boundaries; b++) {
    const PetscInt id = forest->mesh->base->boundaryId[b];

    PetscCheck(
      state->layout.dirichlet[b] == condition->dirichlet || (condition->id != id && condition->id != DM_HEXFOREST_ALL_BOUNDARIES),
      PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
      "Boundary %" PetscInt_FMT
      " cannot change between Dirichlet and Neumann, as that changes the unknowns: set the conditions before the first vector or matrix, or on a DMClone()",
      id);
  }
  for (size_t i = 0; i < problem->conditions; i++)
    if (problem->condition[i].id != condition->id) problem->condition[kept++] = problem->condition[i];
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

  Note:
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

.seealso: `DMHEXFOREST`, `DMHexForestSetNeumann()`
@*/
PetscErrorCode DMHexForestSetDirichlet(DM dm, PetscInt id, PetscScalar value, DMHexForestPointFn *function, void *ctx)
{
  PetscFunctionBegin;
  PetscCall(SetCondition(dm, &(HexCondition){id, true, {{value}, function, NULL, ctx}}));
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
  PetscCall(SetCondition(dm, &(HexCondition){id, false, {{value}, NULL, function, ctx}}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
