/* Adapts a function as PETSc's projections and differences take it, with a time and an array by field, to one as the forest takes it. */
#include "method/ops/userfunction.h"

PetscErrorCode HexTakeUserFunction(DM dm, PetscReal time, HexPointFn **functions, void **contexts, HexUserFunction *user)
{
  PetscFunctionBegin;
  /* DMComputeError() and DMComputeExactSolution() pass no array if the DM has no PetscDS with an exact solution. */
  PetscCheck(functions, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_NULL,
             "There is no function for the forest's field: pass an array of one to DMProjectFunction() or DMComputeL2Diff()");
  *user = (HexUserFunction){.function = functions[0], .time = time, .ctx = contexts ? contexts[0] : NULL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexEvaluateUserFunction(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], void *user)
{
  const HexUserFunction *given = user;

  PetscFunctionBeginHot;
  if (given->function) PetscCall(given->function(dim, given->time, x, 1, value, given->ctx));
  else *value = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
