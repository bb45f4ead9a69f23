/* The user's calls on the global vectors of a forest: load, interpolation, error, flux and indicator. Each hands over to the DM's method. */
#include "method/ops/solution.h"
#include "method/flux.h"
#include "method/indicator.h"
#include "method/integral.h"
#include "method/ops/layout.h"
#include <petsc/private/petscimpl.h> /* for PetscAssertPointer() */

PetscErrorCode HexFieldFromVec(DM dm, Vec x, HexField *field)
{
  const PetscScalar *entries;
  HexState          *state;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, x));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexFieldCreate(state->layout.space, field));
  PetscCall(VecGetArrayRead(x, &entries));
  code = state->layout.method->toField(dm, entries, field);
  PetscCall(VecRestoreArrayRead(x, &entries));
  if (code != PETSC_SUCCESS) PetscCall(HexFieldDestroy(field));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM has a layout. */
static PetscErrorCode CheckBoundaryData(DM dm, const HexState *state)
{
  const HexBase base = HexSpaceGetMesh(state->layout.space)->base;

  PetscFunctionBegin;
  PetscCall(HexProblemCheckConditions(&state->problem, PetscObjectComm((PetscObject)dm), base));
  PetscCall(HexProblemCheckRates(&state->problem, PetscObjectComm((PetscObject)dm), base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestComputeLoad - Computes the right-hand side from the sources and the boundary data

  Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. b - a global vector of the forest

  Note:
  The result depends on kappa and c too, since the columns of the Dirichlet values are part of it. So compute it again when those change.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetSource()`, `DMHexForestSetDirichlet()`, `DMHexForestSetDirichletRate()`, `DMHexForestSetNeumann()`,
          `DMHexForestSetRobin()`, `DMHexForestSetPointSources()`
@*/
PetscErrorCode DMHexForestComputeLoad(DM dm, Vec b)
{
  PetscScalar   *entries;
  HexState      *state;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, b));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(CheckBoundaryData(dm, state));
  PetscCall(PetscLogEventBegin(SUMFAC_Load, dm, 0, 0, 0));
  state->loads++;
  PetscCall(VecGetArrayWrite(b, &entries));
  code = state->layout.method->load(dm, entries);
  PetscCall(VecRestoreArrayWrite(b, &entries));
  PetscCall(PetscLogEventEnd(SUMFAC_Load, dm, 0, 0, 0));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestInterpolate - Sets a vector to the values of a function at the nodes of the elements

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

static PetscErrorCode ComputeShareOfFlux(DM dm, const HexState *state, PetscInt id, Vec u, double *share)
{
  const PetscScalar *entries;
  HexField           field;
  PetscErrorCode     code;

  PetscFunctionBegin;
  if (state->layout.method->boundaryFlux) {
    PetscCall(VecGetArrayRead(u, &entries));
    code = state->layout.method->boundaryFlux(dm, entries, id, share);
    PetscCall(VecRestoreArrayRead(u, &entries));
  } else {
    PetscCall(HexFieldFromVec(dm, u, &field));
    code = HexFieldBoundaryFlux(&field, &state->problem, id, share);
    PetscCall(HexFieldDestroy(&field));
  }
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestComputeBoundaryFlux - Computes the integral of kappa du/dn over a boundary, with n outward

  Collective

  Input Parameters:
+ dm - the forest
. id - the boundary, or `DM_HEXFOREST_ALL_BOUNDARIES`
- u  - a global vector of the forest that solves its problem

  Output Parameter:
. flux - the integral, on all ranks; for a temperature u, it is the heat that enters

  Notes:
  This is the flux of the discrete equations, which is more accurate than the gradient of u. Summed over all boundaries, it equals the
  integral of c u - f to the tolerance of the solver, on any mesh.

  In a problem that depends on time, the sum also includes the integral of u'. Continuous elements take u' near a Dirichlet boundary from
  `DMHexForestSetDirichletRate()`, and balance only up to the error of the mesh.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestGetBoundaryId()`, `DMHexForestSetRobin()`, `DMHexForestEvaluate()`
@*/
PetscErrorCode DMHexForestComputeBoundaryFlux(DM dm, PetscInt id, Vec u, PetscScalar *flux)
{
  HexState *state;
  MPI_Comm  comm;
  double    share = 0;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, u));
  PetscAssertPointer(flux, 4);
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(PetscObjectGetComm((PetscObject)dm, &comm));
  PetscCall(HexCheckSameOnAllRanks(dm, "boundary id", 1, (double[]){(double)id}));
  PetscCall(HexBaseCheckBoundaryId(HexSpaceGetMesh(state->layout.space)->base, comm, id));
  PetscCall(CheckBoundaryData(dm, state));
  PetscCall(ComputeShareOfFlux(dm, state, id, u, &share));
  PetscCallMPI(MPI_Allreduce(&share, flux, 1, MPI_DOUBLE, MPI_SUM, comm));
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

  Notes:
  The square of an entry is h^3 times the integral of [n . kappa grad u]^2 over the inner faces of the cell, where h^d is its volume.
  That power of h aims at the error in the L2 norm. With kappa in it, an interface between materials counts only where it is not resolved.

  On a Robin wall, (g - alpha u - kappa du/dn) / (1 + |alpha| h / kappa) takes the place of the jump.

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
