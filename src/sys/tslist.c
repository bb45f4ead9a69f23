/* Keeps a list of the TSs that are alive. */
#include "sys/tslist.h"
#include "sys/memory.h"
#include <petsc/private/petscimpl.h>

static TS    *list; /* the oldest first; these are no references */
static size_t count, capacity;

PetscErrorCode SumFacAddIfTS(PetscObject object)
{
  PetscFunctionBegin;
  if (object->classid != TS_CLASSID || strcmp(object->class_name, "TS") != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacGrow(sizeof(TS), count + 1, &capacity, &list));
  list[count++] = (TS)object;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRemoveIfTS(PetscObject object)
{
  size_t kept = 0;

  for (size_t i = 0; i < count; i++)
    if (list[i] != (TS)object) list[kept++] = list[i];
  count = kept;
  return PETSC_SUCCESS;
}

PetscErrorCode SumFacClearTSList(void)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(list));
  count = capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFindTS(Vec solution, TS *ts)
{
  PetscFunctionBegin;
  *ts = NULL;
  for (size_t i = 0; i < count; i++) {
    Vec own;

    PetscCall(TSGetSolution(list[i], &own));
    if (own == solution) *ts = list[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
