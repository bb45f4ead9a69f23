/* Serves those of PETSc's preconditioners that cannot get their entries from a matrix-free matrix by themselves. */
#pragma once

#include "sys/sys.h"

/* Each such preconditioner that is created from here on takes the matrix-free types. */
PetscErrorCode SumFacRegisterEntryPreconditioners(void);
