/* The residual and Jacobian callbacks of the drop-in. Each does what one of PETSc's does, or passes the call on to that one. */
#include "dm/plex/plex.h"
#include "dm/plex/jacobian.h"
#include "mat/matsumfac.h"
#include <petsc/private/petscimpl.h>
#include <petscsumfac.h>
#include <petscts.h>

/* The name under which a DM keeps the choice of DMPlexSumFacSetFastResidual(). */
static const char fastResidualName[] = "SumFacFastResidual";

/* The parts of a PetscWeakForm. */
enum {
  IMPLICIT_PART = 0,  /* of PetscDSSetResidual() */
  EXPLICIT_PART = 100 /* of PetscDSSetRHSResidual() */
};

static PetscErrorCode FreeChoice(void *choice)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMPlexSumFacSetFastResidual - Sets whether the residual of a `DMPLEX` with a matrix-free Jacobian is evaluated by sum factorization

  Logically Collective

  Input Parameters:
+ dm   - the mesh
- fast - `PETSC_TRUE`, the default, or `PETSC_FALSE` to leave the residual to PETSc

  Options Database Key:
. -dm_plex_sumfac_fast_residual <bool> - the choice, which is read when a matrix is created

  Note:
  With a Jacobian by finite differences and no essential boundary condition, the default is `PETSC_FALSE`.

  Level: intermediate

.seealso: `DMPlexSumFacGetFastResidual()`, `DMPlexSumFacCreateMatrix()`, `DMPlexSumFacComputeResidual()`
@*/
PetscErrorCode DMPlexSumFacSetFastResidual(DM dm, PetscBool fast)
{
  PetscBool *choice;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscValidLogicalCollectiveBool(dm, fast, 2);
  PetscCall(PetscNew(&choice));
  *choice = fast;
  PetscCall(SumFacAttach((PetscObject)dm, fastResidualName, choice, FreeChoice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMPlexSumFacGetFastResidual - Gets whether the residual of a `DMPLEX` with a matrix-free Jacobian is evaluated by sum factorization

  Not Collective

  Input Parameter:
. dm - the mesh

  Output Parameter:
. fast - `PETSC_FALSE` if the residual is left to PETSc; may be `NULL`

  Note:
  The option `-dm_plex_sumfac_fast_residual` shows here once a matrix has been created.

  Level: intermediate

.seealso: `DMPlexSumFacSetFastResidual()`
@*/
PetscErrorCode DMPlexSumFacGetFastResidual(DM dm, PetscBool *fast)
{
  PetscBool *choice;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscCall(SumFacAttached((PetscObject)dm, fastResidualName, &choice));
  if (fast) *fast = choice ? *choice : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexPreferStockResidual(DM dm, const char reason[])
{
  PetscBool *choice;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)dm, fastResidualName, &choice));
  if (choice) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(dm, "Leaving the residual to PETSc: %s\n", reason));
  PetscCall(DMPlexSumFacSetFastResidual(dm, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc makes these on first use, collectively, and a rank without cells would never use them. */
static PetscErrorCode SetUpCoordinates(DM dm)
{
  DMField coordinates;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinatesLocalSetUp(dm));
  PetscCall(DMGetCellCoordinatesLocalSetUp(dm));
  PetscCall(DMGetCoordinateField(dm, &coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLocalVectors(const PlexState *state)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)state->dm);
  PetscSection   section;
  PetscInt       wanted, size;
  bool           foreign;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(state->dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &wanted));
  PetscCall(VecGetLocalSize(state->u, &size));
  foreign = size != wanted;
  if (state->rate) {
    PetscCall(VecGetLocalSize(state->rate, &size));
    if (size != wanted) foreign = true;
  }
  PetscCall(SumFacOnAnyRank(comm, &foreign));
  PetscCheck(!foreign, comm, PETSC_ERR_ARG_INCOMP, "The state is no local vector of this DM: use DMGetLocalVector()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the state its mesh, and does all that is collective before the loops over cells. */
static PetscErrorCode SetUpState(PlexState *state)
{
  PetscFunctionBegin;
  PetscCall(PlexGetMesh(state->dm, &state->mesh));
  PetscCall(CheckLocalVectors(state));
  PetscCall(SetUpCoordinates(state->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Residuals */

/* Whether the residual is ours to evaluate. PETSc's own needs the coordinates set up on all ranks, too. */
static PetscErrorCode BeginResidual(DM dm, PetscBool *fast)
{
  PetscFunctionBegin;
  PetscCall(DMPlexSumFacGetFastResidual(dm, fast));
  PetscCall(SetUpCoordinates(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddResidual(PlexState *state, PetscInt part, Vec f)
{
  PetscFunctionBegin;
  PetscCall(SetUpState(state));
  PetscCall(PetscLogEventBegin(SUMFAC_Load, 0, 0, 0, 0));
  PetscCall(PlexAddResidual(state, part, part == IMPLICIT_PART, f));
  PetscCall(PetscLogEventEnd(SUMFAC_Load, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMPlexSumFacComputeResidual - Does what `DMPlexSNESComputeResidualFEM()` does, by sum factorization

  Collective

  Input Parameters:
+ dm  - the mesh
. u   - the local solution
- ctx - the user's context

  Output Parameter:
. f - the local vector that the residual is added to

  Level: intermediate

.seealso: `DMSNESSetFunctionLocal()`, `DMPlexSumFacComputeJacobian()`, `DMPlexSumFacSetFastResidual()`
@*/
PetscErrorCode DMPlexSumFacComputeResidual(DM dm, Vec u, Vec f, void *ctx)
{
  PlexState state = {.dm = dm, .u = u};
  PetscBool fast;

  PetscFunctionBegin;
  PetscCall(BeginResidual(dm, &fast));
  if (fast) PetscCall(AddResidual(&state, IMPLICIT_PART, f));
  else PetscCall(DMPlexSNESComputeResidualFEM(dm, u, f, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMPlexSumFacComputeIFunction - Does what `DMPlexTSComputeIFunctionFEM()` does, by sum factorization

  Collective

  Input Parameters:
+ dm   - the mesh
. time - the time
. u    - the local solution
. rate - its local time derivative
- ctx  - the user's context

  Output Parameter:
. f - the local vector that the residual is added to

  Level: intermediate

.seealso: `DMTSSetIFunctionLocal()`, `DMPlexSumFacComputeIJacobian()`, `DMPlexSumFacSetFastResidual()`
@*/
PetscErrorCode DMPlexSumFacComputeIFunction(DM dm, PetscReal time, Vec u, Vec rate, Vec f, void *ctx)
{
  PlexState state = {.dm = dm, .time = time, .u = u, .rate = rate};
  PetscBool fast;

  PetscFunctionBegin;
  PetscCall(BeginResidual(dm, &fast));
  if (fast && rate) PetscCall(AddResidual(&state, IMPLICIT_PART, f));
  else PetscCall(DMPlexTSComputeIFunctionFEM(dm, time, u, rate, f, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexComputeRHSFunction(DM dm, PetscReal time, Vec u, Vec f, void *ctx)
{
  PlexState state = {.dm = dm, .time = time, .u = u};
  PetscBool fast;

  PetscFunctionBegin;
  PetscCall(BeginResidual(dm, &fast));
  if (fast) PetscCall(AddResidual(&state, EXPLICIT_PART, f));
  else PetscCall(DMPlexTSComputeRHSFunctionFEM(dm, time, u, f, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobians */

static PetscErrorCode FillJacobians(PlexState *state, Mat J, Mat P)
{
  PetscFunctionBegin;
  PetscCall(SetUpState(state));
  PetscCall(PlexFillJacobians(state, J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsEitherMatrixFree(Mat J, Mat P, bool *either)
{
  Mat_SumFac *ofJ, *ofP;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(J, &ofJ));
  PetscCall(MatSumFacGetContext(P, &ofP));
  *either = ofJ || ofP;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMPlexSumFacComputeJacobian - Does what `DMPlexSNESComputeJacobianFEM()` does, for matrices of type `MATSUMFAC`

  Collective

  Input Parameters:
+ dm  - the mesh
. u   - the local solution
- ctx - the user's context

  Output Parameters:
+ J - the Jacobian
- P - the matrix for the preconditioner

  Note:
  Assembled matrices are passed on to PETSc.

  Level: intermediate

.seealso: `DMSNESSetJacobianLocal()`, `DMPlexSumFacCreateMatrix()`, `DMPlexSumFacComputeResidual()`
@*/
PetscErrorCode DMPlexSumFacComputeJacobian(DM dm, Vec u, Mat J, Mat P, void *ctx)
{
  PlexState state = {.dm = dm, .u = u};
  bool      matrixFree;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscValidHeaderSpecific(J, MAT_CLASSID, 3);
  PetscValidHeaderSpecific(P, MAT_CLASSID, 4);
  PetscCall(IsEitherMatrixFree(J, P, &matrixFree));
  if (matrixFree) PetscCall(FillJacobians(&state, J, P));
  else PetscCall(DMPlexSNESComputeJacobianFEM(dm, u, J, P, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMPlexSumFacComputeIJacobian - Does what `DMPlexTSComputeIJacobianFEM()` does, for matrices of type `MATSUMFAC`

  Collective

  Input Parameters:
+ dm    - the mesh
. time  - the time
. u     - the local solution
. rate  - its local time derivative
. shift - the factor of the derivative by `rate`
- ctx   - the user's context

  Output Parameters:
+ J - the Jacobian
- P - the matrix for the preconditioner

  Note:
  Assembled matrices are passed on to PETSc.

  Level: intermediate

.seealso: `DMTSSetIJacobianLocal()`, `DMPlexSumFacCreateMatrix()`, `DMPlexSumFacComputeIFunction()`
@*/
PetscErrorCode DMPlexSumFacComputeIJacobian(DM dm, PetscReal time, Vec u, Vec rate, PetscReal shift, Mat J, Mat P, void *ctx)
{
  PlexState state = {.dm = dm, .time = time, .shift = shift, .u = u, .rate = rate};
  bool      matrixFree;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscValidHeaderSpecific(J, MAT_CLASSID, 6);
  PetscValidHeaderSpecific(P, MAT_CLASSID, 7);
  PetscCall(IsEitherMatrixFree(J, P, &matrixFree));
  if (matrixFree) PetscCall(FillJacobians(&state, J, P));
  else PetscCall(DMPlexTSComputeIJacobianFEM(dm, time, u, rate, shift, J, P, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}
