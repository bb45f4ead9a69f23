/* The public setters and getters of the coefficients and the source in -div(kappa grad u) + c u = f. */
#include "method/arguments.h"
#include "method/diffusion.h"
#include "method/method.h"

static PetscErrorCode SetDiffusion(DM dm, const HexDatum *datum, bool tensor)
{
  HexState *state;
  PetscInt  dim;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(HexCheckSameDatum(dm, "diffusion coefficient", datum));
  if (!datum->function) SumFacCallAgreed(PetscObjectComm((PetscObject)dm), HexCheckDiffusion((int)dim, datum->value, tensor, NULL));
  state->problem.diffusion = *datum;
  state->problem.tensor    = tensor;
  state->problem.revision++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dimension of a forest is otherwise checked only at its set-up. */
static PetscErrorCode GetTensorRows(DM dm, PetscInt *rows)
{
  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, rows));
  PetscCheck(*rows >= 1 && *rows <= 3, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "A diffusion tensor cannot have dimension %" PetscInt_FMT ": set the dimension of the forest to 2 or 3 first", *rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetDiffusion - Sets a scalar kappa; the default is 1

  Logically Collective

  Input Parameters:
+ dm       - the forest
. value    - a positive constant
. function - a function of the position, or `NULL` to use the constant
- ctx      - passed to the function

  Notes:
  The function is a `DMHexForestPointFn`, like all of the forest's functions of the position. It gets a point and the label of its cell,
  and stores its result in value[0].
.vb
  PetscErrorCode function(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *ctx)
.ve

  Kappa must be positive inside the cells. It may vanish on their faces, as on the axis of an axisymmetric problem.

  An existing matrix keeps the old kappa until you call `DMHexForestComputeOperator()`. A `KSP` that got its matrix from `KSPSetDM()` makes
  that call by itself.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusionTensor()`
@*/
PetscErrorCode DMHexForestSetDiffusion(DM dm, PetscScalar value, DMHexForestPointFn *function, void *ctx)
{
  const HexDatum datum = {.value = {value}, .function = function, .ctx = ctx};

  PetscFunctionBegin;
  PetscCall(SetDiffusion(dm, &datum, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetDiffusion - Gets the scalar kappa

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameters:
+ value    - the constant
. function - the function, or `NULL` if the constant holds
- ctx      - passed to the function

  Note:
  Any output may be `NULL`. If kappa is a tensor, this is an error: use `DMHexForestGetDiffusionTensor()`.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusion()`, `DMHexForestGetDiffusionTensor()`
@*/
PetscErrorCode DMHexForestGetDiffusion(DM dm, PetscScalar *value, DMHexForestPointFn **function, void **ctx)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCheck(!state->problem.tensor, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The diffusion coefficient is a tensor: use DMHexForestGetDiffusionTensor()");
  HexReturnDatum(&state->problem.diffusion, value, function, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetDiffusionTensor - Sets a symmetric positive definite kappa

  Logically Collective

  Input Parameters:
+ dm       - the forest, with its dimension set
. value    - d by d constants, row by row, or `NULL` if there is a function
. function - a function of the position that stores d by d values, or `NULL` to use the constants
- ctx      - passed to the function

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusion()`
@*/
PetscErrorCode DMHexForestSetDiffusionTensor(DM dm, const PetscScalar value[], DMHexForestPointFn *function, void *ctx)
{
  HexDatum datum = {.function = function, .ctx = ctx};
  PetscInt rows;

  PetscFunctionBegin;
  if (value && !function) {
    PetscCall(GetTensorRows(dm, &rows));
    PetscCall(PetscArraycpy(datum.value, value, rows * rows));
  }
  PetscCall(SetDiffusion(dm, &datum, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetDiffusionTensor - Gets kappa as a tensor

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameters:
+ value    - d by d constants, row by row
. function - the function, or `NULL` if the constant holds
- ctx      - passed to the function

  Note:
  Any output may be `NULL`. A constant scalar kappa comes as a multiple of the identity. If kappa is a scalar function, this is an error.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusionTensor()`, `DMHexForestGetDiffusion()`
@*/
PetscErrorCode DMHexForestGetDiffusionTensor(DM dm, PetscScalar value[], DMHexForestPointFn **function, void **ctx)
{
  const HexDatum *datum;
  HexState       *state;
  PetscInt        rows;
  double          kappa[3][3];

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  datum = &state->problem.diffusion;
  PetscCheck(state->problem.tensor || !datum->function, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The diffusion coefficient is a scalar function: use DMHexForestGetDiffusion()");
  HexReturnDatum(datum, NULL, function, ctx);
  if (!value) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetTensorRows(dm, &rows));
  HexExpandDiffusion((int)rows, datum->value, state->problem.tensor, kappa);
  for (PetscInt i = 0; i < rows; i++)
    for (PetscInt j = 0; j < rows; j++) value[i * rows + j] = kappa[i][j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetReaction - Sets the coefficient c; the default is 0

  Logically Collective

  Input Parameters:
+ dm       - the forest
. value    - a constant
. function - a function of the position, or `NULL` to use the constant
- ctx      - passed to the function

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusion()`
@*/
PetscErrorCode DMHexForestSetReaction(DM dm, PetscScalar value, DMHexForestPointFn *function, void *ctx)
{
  const HexDatum datum = {.value = {value}, .function = function, .ctx = ctx};
  HexState      *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexCheckScalarDatum(dm, "reaction coefficient", &datum));
  state->problem.reaction = datum;
  state->problem.revision++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetReaction - Gets the coefficient c

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameters:
+ value    - the constant
. function - the function, or `NULL` if the constant holds
- ctx      - passed to the function

  Note:
  Any output may be `NULL`.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetReaction()`
@*/
PetscErrorCode DMHexForestGetReaction(DM dm, PetscScalar *value, DMHexForestPointFn **function, void **ctx)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  HexReturnDatum(&state->problem.reaction, value, function, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestSetSource - Sets the right-hand side f; the default is 0

  Logically Collective

  Input Parameters:
+ dm       - the forest
. value    - a constant
. function - a function of the position, or `NULL` to use the constant
- ctx      - passed to the function

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestComputeLoad()`
@*/
PetscErrorCode DMHexForestSetSource(DM dm, PetscScalar value, DMHexForestPointFn *function, void *ctx)
{
  const HexDatum datum = {.value = {value}, .function = function, .ctx = ctx};
  HexState      *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexCheckScalarDatum(dm, "source", &datum));
  state->problem.source = datum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetSource - Gets the right-hand side f

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameters:
+ value    - the constant
. function - the function, or `NULL` if the constant holds
- ctx      - passed to the function

  Note:
  Any output may be `NULL`.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetSource()`
@*/
PetscErrorCode DMHexForestGetSource(DM dm, PetscScalar *value, DMHexForestPointFn **function, void **ctx)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  HexReturnDatum(&state->problem.source, value, function, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}
