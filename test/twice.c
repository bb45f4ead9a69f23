/* PETSc is initialized and finalized twice in one process. ranks: 1 3 */
#include "support/methods.h"

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    Outcome outcome;

    PetscCall(UseMethod(method, "-dm_refine 2"));
    PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_LINEAR, &outcome));
    PetscCall(Check(outcome.error < 1e-7, "error %.1e", outcome.error));
  }
  RunAgain();
  PetscFunctionReturn(PETSC_SUCCESS);
}
