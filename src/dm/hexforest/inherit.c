/* What an adapted, refined or coarsened forest takes over from its source, beyond what DMForestTemplate() copies. */
#include "method/ops/matrices.h"

/* Where on the stack DMForestTemplate() ran, and the application context that it should have copied. */
typedef struct {
  uintptr_t frame;
  void     *ctx;
} Origin;

static const char originName[] = "SumFacHexOrigin";

static PetscErrorCode FreeOrigin(void *origin)
{
  return PetscFree(origin);
}

PetscErrorCode HexInheritSettings(DM source, DM dm)
{
  Origin *origin;

  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)dm, ((PetscObject)source)->options));
  PetscCall(DMSetOptionsPrefix(dm, ((PetscObject)source)->prefix));
  PetscCall(DMSetVecType(dm, source->vectype));
  PetscCall(PetscNew(&origin));
  *origin = (Origin){.frame = (uintptr_t)__builtin_frame_address(0), .ctx = source->ctx};
  PetscCall(SumFacAttach((PetscObject)dm, originName, origin, FreeOrigin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  DMForestTemplate() gives the new forest the address of its own local variable as the application context, after its last call to the type.
  That address must be told from a context that the user has set since. It lies at a fixed distance from the frame of HexInheritSettings(),
  which a second template shows.
*/
static PetscErrorCode RepairContext(DM source, DM dm)
{
  Origin *origin, *sampleOrigin;
  DM      sample;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)dm, originName, &origin));
  if (!origin || dm->ctx == origin->ctx) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMForestTemplate(source, PetscObjectComm((PetscObject)source), &sample));
  PetscCall(SumFacAttached((PetscObject)sample, originName, &sampleOrigin));
  if ((uintptr_t)dm->ctx - origin->frame == (uintptr_t)sample->ctx - sampleOrigin->frame) dm->ctx = origin->ctx;
  PetscCall(DMDestroy(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forest has one field. Newer versions of PETSc have no list until a field is declared. */
static void InheritConstructor(HexNullSpaceFn *const from[], HexNullSpaceFn *to[])
{
  if (from && to && !to[0]) to[0] = from[0];
}

PetscErrorCode HexInheritCallbacks(DM source, DM dm)
{
  PetscFunctionBegin;
  PetscCall(RepairContext(source, dm));
  InheritConstructor(source->nullspaceConstructors, dm->nullspaceConstructors);
  InheritConstructor(source->nearnullspaceConstructors, dm->nearnullspaceConstructors);
  PetscFunctionReturn(PETSC_SUCCESS);
}
