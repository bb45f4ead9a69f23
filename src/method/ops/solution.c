/* The user's calls on the global vectors of a forest: load, interpolation, error and indicator. Each hands over to the DM's method. */
#include "method/ops/solution.h"
#include "method/indicator.h"
#include "method/integral.h"
#include "method/ops/layout.h"
#include <petsc/private/petscimpl.h> /* for PetscAssertPointer() */

PetscErrorCode HexFieldFromVec(DM dm, Vec x, HexField *field)
{
  const PetscScalar *entries;
  HexState          *state;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, x));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexFieldCreate(state->layout.space, field));
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(state->layout.method->toField(dm, entries, field));
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestComputeLoad - Computes the right-hand side from the source and the boundary data

  Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. b - a global vector of the forest

  Note:
  Dirichlet values enter through the coefficients, so compute the load again when those change.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetSource()`, `DMHexForestSetDirichlet()`, `DMHexForestSetDirichletRate()`, `DMHexForestSetNeumann()`
@*/
PetscErrorCode DMHexForestComputeLoad(DM dm, Vec b)
{
  PetscScalar *entries;
  HexState    *state;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, b));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexProblemCheckRates(&state->problem, PetscObjectComm((PetscObject)dm), HexSpaceGetMesh(state->layout.space)->base));
  PetscCall(PetscLogEventBegin(SUMFAC_Load, dm, 0, 0, 0));
  state->loads++;
  PetscCall(VecGetArrayWrite(b, &entries));
  PetscCall(state->layout.method->load(dm, entries));
  PetscCall(VecRestoreArrayWrite(b, &entries));
  PetscCall(PetscLogEventEnd(SUMFAC_Load, dm, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestInterpolate - Sets a vector to the values of a function at its nodes

  Collective

  Input Parameters:
+ dm       - the forest
. function - the function, or `NULL` for zero
- ctx      - passed to the function

  Output Parameter:
. x - a global vector of the forest

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestComputeL2Error()`
@*/
PetscErrorCode DMHexForestInterpolate(DM dm, DMHexForestPointFn *function, void *ctx, Vec x)
{
  PetscScalar *entries;
  HexState    *state;
  HexField     field;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, x));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexFieldCreate(state->layout.space, &field));
  SumFacCallAgreed(field.space->dofs->comm, HexFieldInterpolate(&field, &(HexDatum){.function = function, .ctx = ctx}));
  PetscCall(VecGetArrayWrite(x, &entries));
  PetscCall(state->layout.method->fromField(dm, &field, entries));
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscCall(HexFieldDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestComputeL2Error - Computes the L2 norm of the difference between a solution and a function

  Collective

  Input Parameters:
+ dm    - the forest
. exact - the function, or `NULL` for the norm of the solution
. ctx   - passed to the function
- x     - a global vector of the forest; the solution includes the Dirichlet values

  Output Parameter:
. error - the absolute error, by a Gauss rule of degree + 4 points a side

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestInterpolate()`
@*/
PetscErrorCode DMHexForestComputeL2Error(DM dm, DMHexForestPointFn *exact, void *ctx, Vec x, PetscReal *error)
{
  HexField field;

  PetscFunctionBegin;
  PetscCall(HexFieldFromVec(dm, x, &field));
  PetscCall(HexFieldL2Error(&field, &(HexDatum){.function = exact, .ctx = ctx}, error));
  PetscCall(HexFieldDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestComputeIndicator - Computes for each cell how much the gradient of a solution jumps across its faces

  Collective

  Input Parameters:
+ dm - the forest
- u  - a global vector of the forest

  Output Parameter:
. indicator - a new vector with an entry for each cell of `DMForestGetCellChart()`; destroy it after use

  Note:
  The square of an entry is h^3 times the integral of [n . kappa grad u]^2 over the inner faces of the cell, where h^d is its volume.
  That power of h aims at the error in the L2 norm. With kappa in it, an interface between materials counts only where it is not resolved.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestMarkFractions()`, `DMAdaptLabel()`
@*/
PetscErrorCode DMHexForestComputeIndicator(DM dm, Vec u, Vec *indicator)
{
  HexState      *state;
  HexField       field;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscAssertPointer(indicator, 3);
  PetscCall(HexFieldFromVec(dm, u, &field));
  code = HexComputeIndicator(&state->problem, &field, indicator);
  PetscCall(HexFieldDestroy(&field));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
