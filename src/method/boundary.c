/* The public setters and getters of boundary conditions. */
#include "method/arguments.h"
#include "method/method.h"

/* Before the forest has a mesh, any id passes. The ids are then checked when the first layout is made. */
static PetscErrorCode CheckBoundaryId(DM dm, MPI_Comm comm, PetscInt id)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  if (forest->mesh) PetscCall(HexBaseCheckBoundaryId(forest->mesh->base, comm, id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A layout has fixed which boundaries are Dirichlet. */
static PetscErrorCode CheckFitsLayout(MPI_Comm comm, const HexState *state, const HexCondition *condition)
{
  const HexBase base = HexSpaceGetMesh(state->layout.space)->base;

  PetscFunctionBegin;
  if (condition->isRate) {
    PetscCall(HexProblemCheckTakesRate(&state->problem, comm, base, condition->id));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt b = 0; b < base->boundaries; b++) {
    if (!HexConditionCovers(condition, base->boundaryId[b])) continue;
    PetscCheck(state->layout.dirichlet[b] == condition->dirichlet, comm, PETSC_ERR_ARG_WRONGSTATE,
               "Boundary %" PetscInt_FMT " cannot change between Dirichlet and Neumann, as that changes the unknowns: "
               "set the conditions before the first vector or matrix, or on a DMClone()",
               base->boundaryId[b]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCondition(DM dm, const HexCondition *condition)
{
  HexState *state;
  MPI_Comm  comm;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(PetscObjectGetComm((PetscObject)dm, &comm));
  PetscCall(HexCheckSameOnAllRanks(dm, "boundary id", 1, (double[]){(double)condition->id}));
  PetscCall(HexCheckScalarDatum(dm, "boundary value", &condition->datum));
  PetscCall(CheckBoundaryId(dm, comm, condition->id));
  if (state->layout.method) PetscCall(CheckFitsLayout(comm, state, condition));
  PetscCall(HexProblemAddCondition(&state->problem, condition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The datum is zero if the boundary has the other kind of condition. */
static PetscErrorCode GetCondition(DM dm, PetscInt id, bool dirichlet, PetscBool *hasThatKind, HexDatum *datum)
{
  const HexCondition *condition;
  HexState           *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(CheckBoundaryId(dm, PETSC_COMM_SELF, id));
  condition = HexProblemFindCondition(&state->problem, id);
  if (condition->dirichlet == dirichlet) *datum = condition->datum;
  else *datum = (HexDatum){0};
  if (hasThatKind) *hasThatKind = (PetscBool)(condition->dirichlet == dirichlet);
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
  const HexDatum datum = {.value = {value}, .function = function, .ctx = ctx};

  PetscFunctionBegin;
  PetscCall(SetCondition(dm, &(HexCondition){.id = id, .dirichlet = true, .datum = datum}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetDirichlet - Gets the Dirichlet condition on a boundary

  Not Collective

  Input Parameters:
+ dm - the forest
- id - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES` for what was last set on all of them

  Output Parameters:
+ isDirichlet - whether the boundary has one; if not, the other outputs are 0 and `NULL`
. value       - the constant
. function    - the function, or `NULL` if the constant holds
- ctx         - passed to the function

  Note:
  Any output may be `NULL`.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDirichlet()`, `DMHexForestGetNeumann()`
@*/
PetscErrorCode DMHexForestGetDirichlet(DM dm, PetscInt id, PetscBool *isDirichlet, PetscScalar *value, DMHexForestPointFn **function, void **ctx)
{
  HexDatum datum = {0};

  PetscFunctionBegin;
  PetscCall(GetCondition(dm, id, true, isDirichlet, &datum));
  HexReturnDatum(&datum, value, function, ctx);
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
  const HexDatum datum = {.value = {rate}, .function = function, .ctx = ctx};

  PetscFunctionBegin;
  PetscCall(SetCondition(dm, &(HexCondition){.id = id, .dirichlet = true, .isRate = true, .datum = datum}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetDirichletRate - Gets the time derivative of the Dirichlet values on a boundary

  Not Collective

  Input Parameters:
+ dm - the forest
- id - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES` for what was last set on all of them

  Output Parameters:
+ rate     - the constant
. function - the function, or `NULL` if the constant holds
- ctx      - passed to the function

  Note:
  Any output may be `NULL`. A rate takes effect only where there is a Dirichlet condition.

  Level: intermediate

.seealso: `DMHEXFOREST`, `DMHexForestSetDirichletRate()`
@*/
PetscErrorCode DMHexForestGetDirichletRate(DM dm, PetscInt id, PetscScalar *rate, DMHexForestPointFn **function, void **ctx)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(CheckBoundaryId(dm, PETSC_COMM_SELF, id));
  HexReturnDatum(HexProblemFindRate(&state->problem, id), rate, function, ctx);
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
  const HexDatum datum = {.value = {value}, .flux = function, .ctx = ctx};

  PetscFunctionBegin;
  PetscCall(SetCondition(dm, &(HexCondition){.id = id, .dirichlet = false, .datum = datum}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetNeumann - Gets the Neumann condition on a boundary

  Not Collective

  Input Parameters:
+ dm - the forest
- id - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES` for what was last set on all of them

  Output Parameters:
+ isNeumann - whether the boundary has one; if not, the other outputs are 0 and `NULL`
. value     - the constant
. function  - the function, or `NULL` if the constant holds
- ctx       - passed to the function

  Note:
  Any output may be `NULL`. A boundary on which nothing was set has the Neumann condition 0.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetNeumann()`, `DMHexForestGetDirichlet()`
@*/
PetscErrorCode DMHexForestGetNeumann(DM dm, PetscInt id, PetscBool *isNeumann, PetscScalar *value, DMHexForestFluxFn **function, void **ctx)
{
  HexDatum datum = {0};

  PetscFunctionBegin;
  PetscCall(GetCondition(dm, id, false, isNeumann, &datum));
  HexReturnDatum(&datum, value, NULL, ctx);
  if (function) *function = datum.flux;
  PetscFunctionReturn(PETSC_SUCCESS);
}
