/*
  Lets PETSc's finite differences work in the drop-in. If they are chosen first, DMCreateMatrix() gives a MATAIJ. A program may also create its
  matrix first and read its options later. Then a stand-in takes the place of the Jacobian for one call, and converts the matrix in place.
*/
#include "dm/plex/differences.h"
#include "dm/plex/plex.h"
#include "mat/convert.h"
#include "mat/matsumfac.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/snesimpl.h>
#include <petsc/private/tsimpl.h>

/* Attached to a DM that has made a matrix-free matrix, until a stand-in has run. */
static const char matrixFreeMark[] = "SumFacMadeMatrixFree";

static PetscErrorCode KeepMark(PETSC_UNUSED void *mark)
{
  return PETSC_SUCCESS;
}

PetscErrorCode PlexNoteMatrixFree(DM dm)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttach((PetscObject)dm, matrixFreeMark, (void *)matrixFreeMark, KeepMark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern is PETSc's, which follows the adjacency of the DM: a residual of the program's own may couple more than the nodes of a cell. */
static PetscErrorCode ConvertIfMatrixFree(DM dm, Mat A)
{
  Mat_SumFac *sumfac;
  Mat         assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  if (!sumfac) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(A, "Finite differences set entries, so the matrix becomes a MATAIJ\n"));
  PetscCall(PlexCreateAssembledMatrix(dm, &assembled));
  PetscCall(MatSumFacReplaceByAssembled(A, &assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertMatrices(DM dm, Mat J, Mat P)
{
  PetscFunctionBegin;
  PetscCall(ConvertIfMatrixFree(dm, J));
  PetscCall(ConvertIfMatrixFree(dm, P));
  PetscCall(PetscObjectCompose((PetscObject)dm, matrixFreeMark, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each stand-in puts PETSc's function back, which SNESView() and PCMG know by its address. */
static PetscErrorCode StandInForSNES(__typeof__(&SNESComputeJacobianDefault) stock, SNES snes, Vec u, Mat J, Mat P, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(ConvertMatrices(dm, J, P));
  ((DMSNES)dm->dmsnes)->ops->computejacobian = stock;
  PetscCall(stock(snes, u, J, P, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StandInForColumns(SNES snes, Vec u, Mat J, Mat P, void *ctx)
{
  return StandInForSNES(SNESComputeJacobianDefault, snes, u, J, P, ctx);
}

static PetscErrorCode StandInForColours(SNES snes, Vec u, Mat J, Mat P, void *ctx)
{
  return StandInForSNES(SNESComputeJacobianDefaultColor, snes, u, J, P, ctx);
}

static PetscErrorCode StandInForTS(TS ts, PetscReal time, Vec u, Vec rate, PetscReal shift, Mat J, Mat P, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(ConvertMatrices(dm, J, P));
  ((DMTS)dm->dmts)->ops->ijacobian = TSComputeIJacobianDefaultColor;
  PetscCall(TSComputeIJacobianDefaultColor(ts, time, u, rate, shift, J, P, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool PlexUsesDifferences(DM dm)
{
  const DMSNES snes = (DMSNES)dm->dmsnes;
  const DMTS   ts   = (DMTS)dm->dmts;

  if (snes && snes->ops->computejacobian == SNESComputeJacobianDefault) return true;
  if (snes && snes->ops->computejacobian == SNESComputeJacobianDefaultColor) return true;
  return ts && ts->ops->ijacobian == TSComputeIJacobianDefaultColor;
}

/*
  Differences magnify the rounding of the residual to about 1e-8 of the Jacobian. Newton's method corrects that, unless the problem is singular:
  there the rounding decides which solution comes out. That may be so where nothing is constrained, so only PETSc's residual gives PETSc's answer.
*/
PetscErrorCode PlexChooseResidualForDifferences(DM dm)
{
  PetscSection section;
  PetscInt     all, unconstrained;
  bool         isHeld;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &all));
  PetscCall(PetscSectionGetConstrainedStorageSize(section, &unconstrained));
  isHeld = unconstrained < all;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)dm), &isHeld));
  if (!isHeld) PetscCall(PlexPreferStockResidual(dm, "finite differences of a problem without essential conditions may depend on its rounding"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexPrepareForDifferences(DM dm)
{
  const DMSNES snes = (DMSNES)dm->dmsnes;
  const DMTS   ts   = (DMTS)dm->dmts;
  const char  *mark;

  PetscFunctionBegin;
  if (!PlexUsesDifferences(dm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacAttached((PetscObject)dm, matrixFreeMark, &mark));
  if (!mark) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexChooseResidualForDifferences(dm));
  if (snes && snes->ops->computejacobian == SNESComputeJacobianDefault) snes->ops->computejacobian = StandInForColumns;
  if (snes && snes->ops->computejacobian == SNESComputeJacobianDefaultColor) snes->ops->computejacobian = StandInForColours;
  if (ts && ts->ops->ijacobian == TSComputeIJacobianDefaultColor) ts->ops->ijacobian = StandInForTS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
