/* The names and the checks of the settings that both preconditioners have. */
#pragma once

#include "sys/sys.h"
#include <petscksp.h>

/* Indexed by PCChebGMGPrecision, in the format of PetscOptionsEnum(). */
extern const char *const SumFacPrecisionNames[];

/* Refuses a value that is not in an enumeration, whose names are in the format of PetscOptionsEnum(). */
PetscErrorCode SumFacCheckEnum(PC pc, int value, const char *const names[]);

PetscErrorCode SumFacCheckSmootherSteps(PC pc, PetscInt steps);
PetscErrorCode SumFacCheckEigenvalues(PC pc, PetscInt lanczosSteps, PetscReal lower, PetscReal upper);

/* Creates a solver inside a preconditioner. Its options come from the same database, under the prefix of `parent` followed by `prefix`. */
PetscErrorCode SumFacCreateInnerKSP(PC parent, const char prefix[], KSP *ksp);
