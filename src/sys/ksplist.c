/*
  Keeps a list of the KSPs that are alive.

  In some versions of PETSc, the first KSPSetUp() replaces the user's operators by DMCreateMatrix(), and only then calls the DM's callback.
  DMCreateMatrix() is the last moment to save them, and it is not told who calls, so it looks through this list.
  A nested PC looks through it for the solvers around it.
*/
#include "sys/ksplist.h"
#include "sys/listen.h"
#include "sys/tslist.h"

static SumFacKSPLink head;
static bool          started;
static bool          hasAll; /* no KSP is missing */

/* After a second PetscInitialize(), KSP_CLASSID keeps its old value until the first KSPCreate(), and another class may have that value. */
static PetscErrorCode IsKSP(PetscObject object, bool *isKSP)
{
  PetscClassId classid;
  const char  *className;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetClassId(object, &classid));
  PetscCall(PetscObjectGetClassName(object, &className));
  *isKSP = classid == KSP_CLASSID && strcmp(className, "KSP") == 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddIfKSP(PetscObject object)
{
  SumFacKSPLink link;
  bool          isKSP = false;

  PetscFunctionBegin;
  PetscCall(IsKSP(object, &isKSP));
  if (!isKSP) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&link));
  *link = (struct _n_SumFacKSPLink){.ksp = (KSP)object, .next = head};
  head  = link;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `pointer` is the head of the list, or the `next` of the link before. */
static PetscErrorCode RemoveLink(SumFacKSPLink *pointer)
{
  SumFacKSPLink link = *pointer;

  PetscFunctionBegin;
  *pointer = link->next;
  PetscCall(PetscFree(link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveIfKSP(PetscObject object)
{
  SumFacKSPLink *pointer = &head;
  bool           isKSP   = false;

  PetscFunctionBegin;
  PetscCall(IsKSP(object, &isKSP));
  if (!isKSP) PetscFunctionReturn(PETSC_SUCCESS);
  while (*pointer && (*pointer)->ksp != (KSP)object) pointer = &(*pointer)->next;
  if (*pointer) PetscCall(RemoveLink(pointer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There is only one pair of listeners, so these also serve the list of TSs. */
static PetscErrorCode NoteCreation(PetscObject object)
{
  PetscFunctionBegin;
  PetscCall(AddIfKSP(object));
  PetscCall(SumFacAddIfTS(object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteDestruction(PetscObject object)
{
  PetscFunctionBegin;
  PetscCall(RemoveIfKSP(object));
  PetscCall(SumFacRemoveIfTS(object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndKSPList(void)
{
  PetscFunctionBegin;
  PetscCall(SumFacStopListening());
  while (head) PetscCall(RemoveLink(&head));
  PetscCall(SumFacClearTSList());
  started = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacStartKSPList(void)
{
  bool listens = false;

  PetscFunctionBegin;
  if (started) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacStartListening(NoteCreation, NoteDestruction, &listens));
  PetscCall(PetscRegisterFinalize(EndKSPList));
  started = true;
  hasAll  = listens && KSP_CLASSID == 0; /* the first KSPCreate() registers the class */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGetKSPList(SumFacKSPLink *first, bool *complete)
{
  *first    = head;
  *complete = hasAll;
  return PETSC_SUCCESS;
}
