/* The settings that both preconditioners have: their names, their checks, and how they reach an inner solver. */
#include "pc/settings.h"

const char *const SumFacPrecisionNames[] = {"single", "double", "auto", "PCChebGMGPrecision", "PC_CHEBGMG_", NULL};

PetscErrorCode SumFacCheckEnum(PC pc, int value, const char *const names[])
{
  int count = 0;

  PetscFunctionBegin;
  while (names[count + 2]) count++; /* the values are followed by the name of the type and their prefix */
  PetscCheck(value >= 0 && value < count, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is no %s: use one of its names", value,
             names[count]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCheckSmootherSteps(PC pc, PetscInt steps)
{
  PetscFunctionBegin;
  PetscCheck(steps >= 1 || steps == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "A smoother cannot take %" PetscInt_FMT " steps: give it at least 1, or PETSC_DECIDE", steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCheckEigenvalues(PC pc, PetscInt lanczosSteps, PetscReal lower, PetscReal upper)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  /* Unlike < and >, these comparisons do not trap on a NaN under -fp_trap. */
  const bool lowerIsValid = lower == PETSC_DECIDE || (isgreater(lower, 0.0) && isless(lower, 1.0));
  const bool upperIsValid = isfinite(upper) && isgreaterequal(upper, 1.0);

  PetscFunctionBegin;
  PetscCheck(lanczosSteps >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "An eigenvalue estimate cannot take %" PetscInt_FMT " steps: give it at least 1",
             lanczosSteps);
  PetscCheck(lowerIsValid && upperIsValid, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The smoothing range [%g, %g] must hold the largest eigenvalue: choose 0 < lower < 1 <= upper", lower, upper);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCreateInnerKSP(PC parent, const char prefix[], KSP *ksp)
{
  const char  *parentPrefix;
  PetscOptions options;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)parent, &options));
  PetscCall(PCGetOptionsPrefix(parent, &parentPrefix));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)parent), ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, (PetscObject)parent, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, options));
  PetscCall(KSPSetOptionsPrefix(*ksp, parentPrefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
