/* Listens to the creation and destruction of PETSc objects: with a log handler, or through the two hooks of an older PETSc. */
#include "sys/listen.h"

#if !defined(PETSC_USE_LOG)

PetscErrorCode SumFacStartListening(PETSC_UNUSED SumFacObjectListenerFn *onCreate, PETSC_UNUSED SumFacObjectListenerFn *onDestroy, bool *started)
{
  *started = false;
  return PETSC_SUCCESS;
}

PetscErrorCode SumFacStopListening(void)
{
  return PETSC_SUCCESS;
}

#elif SUMFAC_HAS_LOG_HANDLERS

static PetscLogHandler handler;

static bool HasRoomForHandler(void)
{
  for (int i = 0; i < PETSC_LOG_HANDLER_MAX; i++)
    if (!PetscLogHandlers[i].handler) return true;
  return false;
}

PetscErrorCode SumFacStartListening(SumFacObjectListenerFn *onCreate, SumFacObjectListenerFn *onDestroy, bool *started)
{
  PetscFunctionBegin;
  *started = HasRoomForHandler();
  if (!*started) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogHandlerCreateLegacy(PETSC_COMM_SELF, NULL, NULL, onCreate, onDestroy, &handler));
  PetscCall(PetscLogHandlerStart(handler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacStopListening(void)
{
  PetscFunctionBegin;
  if (!handler) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogHandlerStop(handler));
  PetscCall(PetscLogHandlerDestroy(&handler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

/* PETSc has one hook for each kind of report, so ours also calls the one that it replaced. */
typedef struct {
  SumFacObjectListenerFn *previous, *listener;
} Hook;

static Hook creation, destruction;

static PetscErrorCode ReportCreation(PetscObject object)
{
  PetscFunctionBegin;
  if (creation.previous) PetscCall(creation.previous(object));
  PetscCall(creation.listener(object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportDestruction(PetscObject object)
{
  PetscFunctionBegin;
  if (destruction.previous) PetscCall(destruction.previous(object));
  PetscCall(destruction.listener(object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacStartListening(SumFacObjectListenerFn *onCreate, SumFacObjectListenerFn *onDestroy, bool *started)
{
  creation    = (Hook){.previous = PetscLogPHC, .listener = onCreate};
  destruction = (Hook){.previous = PetscLogPHD, .listener = onDestroy};
  PetscLogPHC = ReportCreation;
  PetscLogPHD = ReportDestruction;
  *started    = true;
  return PETSC_SUCCESS;
}

PetscErrorCode SumFacStopListening(void)
{
  if (PetscLogPHC == ReportCreation) PetscLogPHC = creation.previous;
  if (PetscLogPHD == ReportDestruction) PetscLogPHD = destruction.previous;
  return PETSC_SUCCESS;
}

#endif
