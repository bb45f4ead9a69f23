/* Reports each PETSc object that is created or destroyed. PETSc's logging is the one place that hears of them all. */
#pragma once

#include "sys/compat.h"
#include <stdbool.h>

typedef PetscErrorCode SumFacObjectListenerFn(PetscObject object);

/* There is one pair of listeners at most. `started` is false if PETSc has no logging, or no room for another log handler. */
PetscErrorCode SumFacStartListening(SumFacObjectListenerFn *onCreate, SumFacObjectListenerFn *onDestroy, bool *started);
PetscErrorCode SumFacStopListening(void);
