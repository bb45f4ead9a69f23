/*
  Keeps a list of the KSPs that are alive.

  Before PETSc 3.26, the first KSPSetUp() replaces the user's operators by DMCreateMatrix(), and only then calls the DM's callback.
  DMCreateMatrix() is the last moment to save them, and it is not told who calls. PETSc's logging is the one place that reports each new object.
*/
#include "sys/ksplist.h"
#include <petsc/private/petscimpl.h>

static SumFacKSPLink head;
static bool          started, hasAll;

#if PETSC_VERSION_LT(3, 26, 0) && defined(PETSC_USE_LOG)
static PetscErrorCode (*chainedCreate)(PetscObject), (*chainedDestroy)(PetscObject);

static PetscErrorCode NoteCreation(PetscObject object)
{
  SumFacKSPLink link;

  PetscFunctionBegin;
  if (chainedCreate) PetscCall(chainedCreate(object));
  if (object->classid != KSP_CLASSID) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&link));
  *link = (struct _n_SumFacKSPLink){.ksp = (KSP)object, .next = head};
  head  = link;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteDestruction(PetscObject object)
{
  PetscFunctionBegin;
  if (chainedDestroy) PetscCall(chainedDestroy(object));
  if (object->classid != KSP_CLASSID) PetscFunctionReturn(PETSC_SUCCESS);
  for (SumFacKSPLink *place = &head; *place; place = &(*place)->next) {
    SumFacKSPLink link = *place;

    if (link->ksp != (KSP)object) continue;
    *place = link->next;
    PetscCall(PetscFree(link));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

  #if PETSC_VERSION_LT(3, 20, 0)
static PetscErrorCode StartListening(bool *listens)
{
  chainedCreate  = PetscLogPHC;
  chainedDestroy = PetscLogPHD;
  PetscLogPHC    = NoteCreation;
  PetscLogPHD    = NoteDestruction;
  *listens       = true;
  return PETSC_SUCCESS;
}

static PetscErrorCode StopListening(void)
{
  if (PetscLogPHC == NoteCreation) PetscLogPHC = chainedCreate;
  if (PetscLogPHD == NoteDestruction) PetscLogPHD = chainedDestroy;
  return PETSC_SUCCESS;
}
  #else
static PetscLogHandler handler;

static PetscErrorCode StartListening(bool *listens)
{
  PetscFunctionBegin;
  *listens = false;
  for (int i = 0; i < PETSC_LOG_HANDLER_MAX; i++) *listens = *listens || !PetscLogHandlers[i].handler;
  if (!*listens) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogHandlerCreateLegacy(PETSC_COMM_SELF, NULL, NULL, NoteCreation, NoteDestruction, &handler));
  PetscCall(PetscLogHandlerStart(handler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopListening(void)
{
  PetscFunctionBegin;
  if (handler) PetscCall(PetscLogHandlerStop(handler));
  PetscCall(PetscLogHandlerDestroy(&handler));
  PetscFunctionReturn(PETSC_SUCCESS);
}
  #endif
#else
static PetscErrorCode StartListening(bool *listens)
{
  *listens = false;
  return PETSC_SUCCESS;
}

static PetscErrorCode StopListening(void)
{
  return PETSC_SUCCESS;
}
#endif

static PetscErrorCode EndList(void)
{
  PetscFunctionBegin;
  PetscCall(StopListening());
  while (head) {
    SumFacKSPLink link = head;

    head = link->next;
    PetscCall(PetscFree(link));
  }
  started = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacStartKSPList(void)
{
  bool listens;

  PetscFunctionBegin;
  if (started) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StartListening(&listens));
  PetscCall(PetscRegisterFinalize(EndList));
  started = true;
  hasAll  = listens && !KSP_CLASSID; /* the first KSPCreate() registers the class */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGetKSPList(SumFacKSPLink *first, bool *complete)
{
  *first    = head;
  *complete = hasAll;
  return PETSC_SUCCESS;
}
