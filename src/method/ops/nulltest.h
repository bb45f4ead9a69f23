/* A function on a null space that does not keep MatNullSpaceTest() from testing its vectors. */
#pragma once

#include "sys/sys.h"
#include <petscmat.h>

typedef PetscErrorCode HexRemoveFn(MatNullSpace space, Vec x, void *ctx);

/* As MatNullSpaceSetFunction(), for a null space with at least one vector. The function must do nothing if no component was removed. */
PetscErrorCode HexNullSpaceSetTestableFunction(MatNullSpace space, HexRemoveFn *function, void *ctx);
