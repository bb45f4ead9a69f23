/* Attaches data to a PETSc object through a PetscContainer, with a destructor that has the same type on every version of PETSc. */
#include "sys/attach.h"

typedef struct {
  void *data;
  PetscErrorCode (*destroy)(void *);
} Attachment;

static PetscErrorCode DestroyAttachment(SumFacDestroyArgument ctx)
{
  Attachment *attachment = SumFacDestroyedContext(ctx);

  PetscFunctionBegin;
  PetscCall(attachment->destroy(attachment->data));
  PetscCall(PetscFree(attachment));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacAttach(PetscObject object, const char name[], void *data, PetscErrorCode (*destroy)(void *))
{
  PetscContainer container;
  Attachment    *attachment;

  PetscFunctionBegin;
  PetscCall(PetscNew(&attachment));
  *attachment = (Attachment){.data = data, .destroy = destroy};
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, attachment));
  PetscCall(PetscContainerSetCtxDestroy(container, DestroyAttachment));
  PetscCall(PetscObjectCompose(object, name, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacAttached(PetscObject object, const char name[], void *result)
{
  PetscContainer container;
  Attachment    *attachment = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery(object, name, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)&attachment));
  *(void **)result = attachment ? attachment->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
