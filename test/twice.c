/* PETSc is initialized and finalized twice in one process. ranks: 1 3 */
#include "support/methods.h"
#include <petscdmshell.h>

extern void *DMForestTypeList __attribute__((weak));

static PetscErrorCode CheckForestTypes(void)
{
  PetscBool forest;
  DM        shell;

  PetscFunctionBeginUser;
  if (!&DMForestTypeList) PetscFunctionReturn(PetscPrintf(PETSC_COMM_WORLD, "SKIPPED this PETSc hides the list of forest types that it frees\n"));
  PetscCall(DMShellCreate(PETSC_COMM_WORLD, &shell));
  PetscCall(DMIsForest(shell, &forest));
  PetscCall(Check(!forest, "the list of forest types can be walked to its end"));
  PetscCall(DMDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckForestTypes());
  for (const Method *method = methods; method->type; method++) {
    Outcome outcome;

    PetscCall(UseMethod(method, "-dm_refine 2"));
    PetscCall(SolveProblem(PETSC_COMM_WORLD, PROBLEM_LINEAR, &outcome));
    PetscCall(Check(outcome.error < 1e-7, "error %.1e", outcome.error));
  }
  RunAgain();
  PetscFunctionReturn(PETSC_SUCCESS);
}
