/*
  Lets MatNullSpaceTest() test the vectors of a null space that also has a function, which it would refuse.

  PETSc has no hook for this, but its two uses of a null space end differently:

      MatNullSpaceTest()     takes the norm of a duplicate of the first vector, and then fails if there is a function;
      MatNullSpaceRemove()   reads the first vector, and then calls the function.

  So the norm of such a duplicate hides the function, and each read of the first vector shows it again.
  Whatever else a user does with the two, a removal reads the vector last, and so always has the function.
*/
#include "method/ops/nulltest.h"
#include <petsc/private/matimpl.h>
#include <petsc/private/vecimpl.h>

static const char switchName[] = "SumFacHexFunctionSwitch";

/* It is attached to the first vector, whose duplicates share it and may outlive the null space. */
typedef struct {
  MatNullSpace   space; /* not a reference; NULL once it is destroyed */
  HexRemoveFn   *function;
  struct _VecOps stock; /* of the first vector */
} FunctionSwitch;

static PetscErrorCode VecGetArrayRead_ShowFunction(Vec x, const PetscScalar **entries)
{
  FunctionSwitch *toggle;
  PetscErrorCode  code;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)x, switchName, &toggle));
  if (toggle->space && !toggle->space->remove) toggle->space->remove = toggle->function;
  /* Most types have no such operation and leave the work to VecGetArrayRead(), so that is called with the type's own entry in place. */
  x->ops->getarrayread = toggle->stock.getarrayread;
  code                 = VecGetArrayRead(x, entries);
  x->ops->getarrayread = VecGetArrayRead_ShowFunction;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecNorm_HideFunction(Vec x, NormType type, PetscReal *norm)
{
  FunctionSwitch *toggle;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)x, switchName, &toggle));
  PetscCall(toggle->stock.norm(x, type, norm));
  if (toggle->space && toggle->space->remove == toggle->function) toggle->space->remove = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some types copy the operations of a vector to its duplicate, so each of the three is set. */
static PetscErrorCode VecDuplicate_WatchNorm(Vec x, Vec *copy)
{
  FunctionSwitch *toggle;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)x, switchName, &toggle));
  PetscCall(toggle->stock.duplicate(x, copy));
  (*copy)->ops->getarrayread = toggle->stock.getarrayread;
  (*copy)->ops->duplicate    = toggle->stock.duplicate;
  (*copy)->ops->norm         = VecNorm_HideFunction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeSwitch(void *toggle)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(toggle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs when the null space is destroyed. Its reference to the first vector has kept the switch alive until then. */
static PetscErrorCode DisconnectSwitch(void *first)
{
  Vec             x = first;
  FunctionSwitch *toggle;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)x, switchName, &toggle));
  toggle->space = NULL;
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceSetTestableFunction(MatNullSpace space, HexRemoveFn *function, void *ctx)
{
  const Vec       first = space->vecs[0];
  FunctionSwitch *toggle;

  PetscFunctionBegin;
  PetscCall(MatNullSpaceSetFunction(space, function, ctx));
  PetscCall(PetscNew(&toggle));
  *toggle = (FunctionSwitch){.space = space, .function = function, .stock = *first->ops};
  PetscCall(SumFacAttach((PetscObject)first, switchName, toggle, FreeSwitch));
  PetscCall(PetscObjectReference((PetscObject)first));
  PetscCall(SumFacAttach((PetscObject)space, switchName, first, DisconnectSwitch));
  first->ops->getarrayread = VecGetArrayRead_ShowFunction;
  first->ops->duplicate    = VecDuplicate_WatchNorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}
