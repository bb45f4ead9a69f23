/*
  Replaces PETSc's finite element callbacks on a DM by those of dropin.c.

  DMSNESSetFunctionLocal() and its like cannot do this. They would also overwrite the outer callback, which the program may have set, and
  on a coarse DM they would copy the table of callbacks while a solver is reading the old one. So the entry is changed in place.
*/
#include "dm/plex/plex.h"
#include "dm/plex/differences.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/snesimpl.h>
#include <petsc/private/tsimpl.h>
#include <petscdmplex.h>
#include <petscsumfac.h>

typedef void (*AnyFunction)(void);

/* The callbacks at the start of a table whose type is private to PETSc. Their order differs between versions. */
typedef struct {
  AnyFunction *entry;
  int          entries; /* that every version has; see compat.h */
} CallbackTable;

/* `current` is what PETSc's getter gives. A callback of the program's own stays. */
static PetscErrorCode ReplaceEntry(DM dm, CallbackTable table, AnyFunction current, AnyFunction stock, AnyFunction ours, const char stockName[])
{
  PetscFunctionBegin;
  if (current != stock) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < table.entries; i++) {
    if (table.entry[i] != stock) continue;
    table.entry[i] = ours;
    PetscCall(PetscInfo(dm, "Replacing %s() by its matrix-free form\n", stockName));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(
    PETSC_COMM_SELF, PETSC_ERR_SUP,
    "This version of PETSc keeps %s() where Sumfac cannot replace it: set the DMPlexSumFacCompute...() callbacks yourself, or use -mat_type aij",
    stockName);
}

/* A macro, as each getter has its own type of function. */
#define ReplaceCallback(dm, table, getter, stock, ours) \
  do { \
    __typeof__(&(stock)) current; \
    PetscCall(getter(dm, &current, NULL)); \
    PetscCall(ReplaceEntry(dm, table, (AnyFunction)current, (AnyFunction)(stock), (AnyFunction)(ours), #stock)); \
  } while (0)

static PetscErrorCode ReplaceSNESCallbacks(DM dm, DMSNES snes)
{
  const CallbackTable table = {.entry = snes->data, .entries = SUMFAC_DMSNES_LOCAL_CALLBACKS};

  PetscFunctionBegin;
  if (!table.entry) PetscFunctionReturn(PETSC_SUCCESS);
  ReplaceCallback(dm, table, DMSNESGetFunctionLocal, DMPlexSNESComputeResidualFEM, DMPlexSumFacComputeResidual);
  ReplaceCallback(dm, table, DMSNESGetJacobianLocal, DMPlexSNESComputeJacobianFEM, DMPlexSumFacComputeJacobian);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplaceTSCallbacks(DM dm, DMTS ts)
{
  const CallbackTable table = {.entry = ts->data, .entries = SUMFAC_DMTS_LOCAL_CALLBACKS};

  PetscFunctionBegin;
  if (!table.entry) PetscFunctionReturn(PETSC_SUCCESS);
  ReplaceCallback(dm, table, DMTSGetIFunctionLocal, DMPlexTSComputeIFunctionFEM, DMPlexSumFacComputeIFunction);
  ReplaceCallback(dm, table, DMTSGetIJacobianLocal, DMPlexTSComputeIJacobianFEM, DMPlexSumFacComputeIJacobian);
  ReplaceCallback(dm, table, DMTSGetRHSFunctionLocal, DMPlexTSComputeRHSFunctionFEM, PlexComputeRHSFunction);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program may set its callbacks at any time. Each call of one follows a DMGlobalToLocal(), so a hook there is never too late. */
static PetscErrorCode ReplaceCallbacksHook(DM dm, PETSC_UNUSED Vec global, PETSC_UNUSED InsertMode mode, PETSC_UNUSED Vec local,
                                           PETSC_UNUSED void *ctx)
{
  PetscFunctionBegin;
  if (dm->dmsnes) PetscCall(ReplaceSNESCallbacks(dm, (DMSNES)dm->dmsnes));
  if (dm->dmts) PetscCall(ReplaceTSCallbacks(dm, (DMTS)dm->dmts));
  PetscCall(PlexPrepareForDifferences(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexTakeOverCallbacks(DM dm)
{
  PetscFunctionBegin;
  for (DMGlobalToLocalHookLink hook = dm->gtolhook; hook; hook = hook->next)
    if (hook->beginhook == ReplaceCallbacksHook) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGlobalToLocalHookAdd(dm, ReplaceCallbacksHook, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
