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
    if (!HexBoundaryHasId(base, (int32_t)b, condition->id)) continue;
    PetscCheck(state->layout.dirichlet[b] == condition->dirichlet, comm, PETSC_ERR_ARG_WRONGSTATE,
               "Boundary %" PetscInt_FMT " cannot change between Dirichlet and Neumann or Robin, as that changes the unknowns: "
               "set the conditions before the first vector or matrix, or on a DMClone()",
               condition->id == DM_HEXFOREST_ALL_BOUNDARIES ? base->boundaryId[b] : condition->id);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function may give other values than before, even if it is the same. New values of g alone leave a matrix as it is. */
static bool ChangesOperator(const HexState *state, const HexCondition *condition)
{
  HexBase base;

  if (condition->isRate) return false;
  if (!state->layout.method || !HexDatumIsConstant(&condition->alpha)) return true;
  base = HexSpaceGetMesh(state->layout.space)->base;
  for (int32_t b = 0; b < base->boundaries; b++) {
    const HexDatum *old = &HexProblemCondition(&state->problem, base, b)->alpha;

    if (!HexBoundaryHasId(base, b, condition->id)) continue;
    if (!HexDatumIsConstant(old) || old->value[0] != condition->alpha.value[0]) return true;
  }
  return false;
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
  if (condition->robin) PetscCall(HexCheckScalarDatum(dm, HEX_NAME_OF_ALPHA, &condition->alpha));
  PetscCall(CheckBoundaryId(dm, comm, condition->id));
  if (state->layout.method) PetscCall(CheckFitsLayout(comm, state, condition));
  if (ChangesOperator(state, condition)) state->problem.revision++;
  PetscCall(HexProblemAddCondition(&state->problem, condition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On entry `wanted` has a kind of condition and no data. It gets those of the boundary, if that has this kind. */
static PetscErrorCode GetCondition(DM dm, PetscInt id, PetscBool *hasThatKind, HexCondition *wanted)
{
  const HexCondition *condition;
  HexState           *state;
  bool                matches;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(CheckBoundaryId(dm, PETSC_COMM_SELF, id));
  condition = HexProblemFindCondition(&state->problem, id);
  matches   = condition->dirichlet == wanted->dirichlet && condition->robin == wanted->robin;
  if (matches) *wanted = *condition;
  if (hasThatKind) *hasThatKind = (PetscBool)matches;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetDirichlet - Prescribes u on a boundary

  Logically Collective

  Input Parameters:
+ dm       - the forest
. id       - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES`
. value    - a constant
. function - a function of the position, or `NULL` to use the constant
- ctx      - passed to the function

  Notes:
  A later condition on the same boundary replaces an earlier one. Once the forest has a vector or a matrix, you cannot change which
  boundaries are Dirichlet, but you can change their values.

  Where two Dirichlet boundaries meet, continuous elements take the value of the one with the larger id. A face that lies in several
  groups counts with its largest id. If two of its groups have conditions, of any kind, those must be the same.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetNeumann()`, `DMHexForestSetRobin()`, `DMHexForestSetDirichletRate()`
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
  HexCondition condition = {.dirichlet = true};

  PetscFunctionBegin;
  PetscCall(GetCondition(dm, id, isDirichlet, &condition));
  HexReturnDatum(&condition.datum, value, function, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetDirichletRate - Sets the time derivative of the Dirichlet values on a boundary; the default is 0

  Logically Collective

  Input Parameters:
+ dm       - the forest
. id       - a Dirichlet boundary, or `DM_HEXFOREST_ALL_BOUNDARIES` for all Dirichlet boundaries
. rate     - a constant
. function - a function of the position, or `NULL` to use the constant
- ctx      - passed to the function

  Notes:
  With continuous elements, nodes with a Dirichlet value are not unknowns, so the matrix of `DMCreateMassMatrix()` lacks their columns.
  `DMHexForestComputeLoad()` subtracts those columns times the rate. Then M u' + A u = b(t) keeps the order of the time stepper.
  Discontinuous elements have no such nodes, and their load stays as it is.

  A later rate on the same boundary replaces an earlier one. Setting new Dirichlet values does not reset the rate.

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
. function - a function of the position and the normal, or `NULL` to use the constant
- ctx      - passed to the function

  Notes:
  A boundary without a condition has no flux.

  The function is a `DMHexForestFluxFn`. It gets a point, the outward normal and the label of the cell, and stores its result in value[0].
.vb
  PetscErrorCode function(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[], void *ctx)
.ve

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDirichlet()`, `DMHexForestSetRobin()`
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
  HexCondition condition = {.dirichlet = false};

  PetscFunctionBegin;
  PetscCall(GetCondition(dm, id, isNeumann, &condition));
  HexReturnDatum(&condition.datum, value, NULL, ctx);
  if (function) *function = condition.datum.flux;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetRobin - Prescribes kappa du/dn + alpha u = g on a boundary, with n outward

  Logically Collective

  Input Parameters:
+ dm            - the forest
. id            - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES`
. alpha         - a constant
. alphaFunction - a `DMHexForestFluxFn` for alpha, or `NULL` to use the constant
. g             - a constant
. gFunction     - a `DMHexForestFluxFn` for g, or `NULL` to use the constant
- ctx           - passed to both functions

  Notes:
  A wall that passes heat to a fluid of temperature T, with the transfer coefficient h, has alpha = h and g = h T. With alpha = 0,
  g is the inflow, which is minus the value of `DMHexForestSetNeumann()`. A negative alpha can make the operator indefinite.

  A boundary may change between Neumann and Robin at any time. Alpha is part of the operator, so an existing matrix keeps the old one
  until you call `DMHexForestComputeOperator()`. A `KSP` that got its matrix from `KSPSetDM()` makes that call by itself.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestGetRobin()`, `DMHexForestSetDirichlet()`, `DMHexForestSetNeumann()`, `DMHexForestComputeBoundaryFlux()`
@*/
PetscErrorCode DMHexForestSetRobin(DM dm, PetscInt id, PetscScalar alpha, DMHexForestFluxFn *alphaFunction, PetscScalar g,
                                   DMHexForestFluxFn *gFunction, void *ctx)
{
  const HexCondition condition = {
    .id = id, .robin = true, .datum = {.value = {g}, .flux = gFunction, .ctx = ctx}, .alpha = {.value = {alpha}, .flux = alphaFunction, .ctx = ctx}};

  PetscFunctionBegin;
  PetscCall(SetCondition(dm, &condition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetRobin - Gets the Robin condition on a boundary

  Not Collective

  Input Parameters:
+ dm - the forest
- id - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES` for what was last set on all of them

  Output Parameters:
+ isRobin       - whether the boundary has one; if not, the other outputs are 0 and `NULL`
. alpha         - the constant
. alphaFunction - the function, or `NULL` if that constant holds
. g             - the constant
. gFunction     - the function, or `NULL` if that constant holds
- ctx           - passed to both functions

  Note:
  Any output may be `NULL`.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetRobin()`
@*/
PetscErrorCode DMHexForestGetRobin(DM dm, PetscInt id, PetscBool *isRobin, PetscScalar *alpha, DMHexForestFluxFn **alphaFunction, PetscScalar *g,
                                   DMHexForestFluxFn **gFunction, void **ctx)
{
  HexCondition condition = {.robin = true};

  PetscFunctionBegin;
  PetscCall(GetCondition(dm, id, isRobin, &condition));
  HexReturnDatum(&condition.alpha, alpha, NULL, NULL);
  HexReturnDatum(&condition.datum, g, NULL, ctx);
  if (alphaFunction) *alphaFunction = condition.alpha.flux;
  if (gFunction) *gFunction = condition.datum.flux;
  PetscFunctionReturn(PETSC_SUCCESS);
}
