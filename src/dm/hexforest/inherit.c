/* What an adapted, refined or coarsened forest takes over from its source, beyond what DMForestTemplate() copies. */
#include "dm/hexforest/inherit.h"
#include "dm/hexforest/forest.h"
#include <petsc/private/dmforestimpl.h>

/* The function that is given to DMSetNullSpaceConstructor(). */
typedef PetscErrorCode NullSpaceConstructorFn(DM, PetscInt, PetscInt, MatNullSpace *);

/* Where on the stack DMForestTemplate() ran, and the application context that it should have copied. */
typedef struct {
  uintptr_t frame;
  void     *ctx;
} TemplateCall;

static const char templateCallName[] = "SumFacHexTemplateCall";

static PetscErrorCode FreeTemplateCall(void *call)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(call));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexInheritSettings(DM source, DM dm)
{
  HexForest    *from, *to;
  TemplateCall *call;

  PetscFunctionBegin;
  PetscCall(HexGetForest(source, &from));
  PetscCall(HexGetForest(dm, &to));
  to->degree  = from->degree;
  to->shape   = from->shape;
  to->box     = from->box;
  to->reorder = from->reorder;
  dm->dim     = source->dim;
  PetscCall(PetscObjectSetOptions((PetscObject)dm, ((PetscObject)source)->options));
  PetscCall(DMSetOptionsPrefix(dm, ((PetscObject)source)->prefix));
  PetscCall(DMSetVecType(dm, source->vectype));
  PetscCall(PetscNew(&call));
  *call = (TemplateCall){.frame = (uintptr_t)__builtin_frame_address(0), .ctx = source->ctx};
  PetscCall(SumFacAttach((PetscObject)dm, templateCallName, call, FreeTemplateCall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Works around a fault of DMForestTemplate(): after its last call to the type, it sets the new forest's application context to the address
  of one of its own local variables. That address must be replaced, but a context that the user has set since must stay. The wrong address
  lies at a fixed distance from the stack frame of HexInheritSettings(), so we make a sample template and compare the distances.
*/
static PetscErrorCode RepairContext(DM source, DM dm)
{
  TemplateCall *call, *sampleCall;
  DM            sample;
  uintptr_t     distance, sampleDistance;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)dm, templateCallName, &call));
  if (!call || dm->ctx == call->ctx) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMForestTemplate(source, PetscObjectComm((PetscObject)source), &sample));
  PetscCall(SumFacAttached((PetscObject)sample, templateCallName, &sampleCall));
  distance       = (uintptr_t)dm->ctx - call->frame;
  sampleDistance = (uintptr_t)sample->ctx - sampleCall->frame;
  if (distance == sampleDistance) dm->ctx = call->ctx;
  PetscCall(DMDestroy(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forest has one field. Newer versions of PETSc have no list until a field is declared. */
static void InheritConstructor(NullSpaceConstructorFn *const from[], NullSpaceConstructorFn *to[])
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
