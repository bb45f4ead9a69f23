/* Data that lives as long as a PETSc object. */
#pragma once

#include "sys/compat.h"

/* Replaces what the object has under that name. `destroy` gets `data` when it is replaced, or when the object goes. */
PetscErrorCode SumFacAttach(PetscObject object, const char name[], void *data, PetscErrorCode (*destroy)(void *));

/* `result` is the address of a pointer, which becomes the data, or NULL if there is none. */
PetscErrorCode SumFacAttached(PetscObject object, const char name[], void *result);
