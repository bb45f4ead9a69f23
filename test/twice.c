/* PETSc is initialized and finalized twice in one process. ranks: 1 3 */
#include "support/methods.h"
#include <petscdmshell.h>

PetscErrorCode RunTests(void)
{
  PetscBool forest;
  DM        shell;

  PetscFunctionBeginUser;
  PetscCall(DMShellCreate(PETSC_COMM_WORLD, &shell));
  PetscCall(DMIsForest(shell, &forest));
  PetscCall(Check(!forest, "the list of forest types can be walked to its end"));
  PetscCall(DMDestroy(&shell));
  for (const Method *method = methods; method->type; method++) {
    Outcome outcome;

    PetscCall(UseMethod(method, "-dm_refine 2"));
    PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_LINEAR, &outcome));
    PetscCall(Check(outcome.error < 1e-7, "error %.1e", outcome.error));
  }
  RunAgain();
  PetscFunctionReturn(PETSC_SUCCESS);
}
