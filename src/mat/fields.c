/* Joins the unknowns of several spaces. */
#include "mat/fields.h"

PetscErrorCode SumFacFieldsCreate(int count, const SumFacSpace space[], const int32_t *const entry[], SumFacFields *result)
{
  const MPI_Comm comm  = space[0]->mesh->comm;
  PetscInt       owned = 0;
  SumFacFields   fields;
  SumFacDofs     dofs;

  PetscFunctionBegin;
  for (int f = 0; f < count; f++) {
    PetscCheck(space[f]->mesh == space[0]->mesh, comm, PETSC_ERR_PLIB, "The fields are on different meshes");
    owned += space[f]->dofs->owned;
  }
  PetscCall(SumFacDofsCreate(comm, owned, 0, NULL, &dofs));
  PetscCall(PetscNew(&fields));
  *fields = (struct _n_SumFacFields){.refs = 1, .count = count, .dofs = dofs};
  PetscCall(PetscCalloc2(count, &fields->space, count + 1, &fields->start));
  for (int f = 0; f < count; f++) {
    fields->space[f]     = SumFacSpaceReference(space[f]);
    fields->start[f + 1] = fields->start[f] + space[f]->dofs->owned;
  }
  if (entry) {
    PetscCall(PetscMalloc1(owned + 1, &dofs->order)); /* not NULL on an empty rank */
    for (int f = 0; f < count; f++) PetscCall(PetscArraycpy(dofs->order + fields->start[f], entry[f], space[f]->dofs->owned));
  }
  *result = fields;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFieldsDestroy(SumFacFields *handle)
{
  SumFacFields fields = *handle;

  PetscFunctionBegin;
  if (!fields) PetscFunctionReturn(PETSC_SUCCESS);
  *handle = NULL;
  fields->refs--;
  if (fields->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int f = 0; f < fields->count; f++) PetscCall(SumFacSpaceDestroy(&fields->space[f]));
  PetscCall(PetscFree2(fields->space, fields->start));
  PetscCall(SumFacDofsDestroy(&fields->dofs));
  PetscCall(PetscFree(fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}
