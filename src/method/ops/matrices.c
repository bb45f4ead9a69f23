/* DMCreateMatrix() and DMCreateMassMatrix() for a forest. */
#include "method/ops/compute.h"
#include "method/ops/ops.h"
#include "method/ops/solvers.h"
#include <petsc/private/dmimpl.h>

/* As in DMSetNullSpaceConstructor(). */
typedef PetscErrorCode NullSpaceConstructorFn(DM dm, PetscInt originalField, PetscInt field, MatNullSpace *space);

/* Runs the user's constructor for field 0, if there is one, and sets its result. */
static PetscErrorCode ConstructNullSpace(DM dm, NullSpaceConstructorFn *const constructor[], PetscErrorCode (*set)(Mat, MatNullSpace), Mat A)
{
  MatNullSpace space;

  PetscFunctionBegin;
  if (!constructor || !constructor[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(constructor[0](dm, 0, 0, &space));
  PetscCall(set(A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateMatrix_HexForest(DM dm, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(HexCreateMatrix(dm, 1, 0, A));
  /* DMCreateMatrix() runs the constructors itself, but only on a DM that has declared its fields. */
  if (dm->Nf == 0) {
    PetscCall(ConstructNullSpace(dm, dm->nullspaceConstructors, MatSetNullSpace, *A));
    PetscCall(ConstructNullSpace(dm, dm->nearnullspaceConstructors, MatSetNearNullSpace, *A));
  }
  PetscCall(HexPrepareSolvers(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateMassMatrix_HexForest(DM from, DM to, Mat *M)
{
  PetscFunctionBegin;
  PetscCheck(from == to, PetscObjectComm((PetscObject)from), PETSC_ERR_SUP,
             "DMHEXFOREST has no mass matrix between two DMs: pass the same one twice");
  PetscCall(HexCreateMatrix(from, 0, 1, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetMatrixOps(DM dm)
{
  PetscFunctionBegin;
  dm->ops->creatematrix     = DMCreateMatrix_HexForest;
  dm->ops->createmassmatrix = DMCreateMassMatrix_HexForest;
  PetscCall(HexAddSolverHooks(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
