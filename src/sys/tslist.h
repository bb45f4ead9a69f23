/* The TSs that are alive. A monitor hands a viewer the solution alone, and a TS tells the time only to a DM that it was given. */
#pragma once

#include "sys/compat.h"
#include <petscts.h>

/* The listeners that keep the list, for SumFacStartListening(). They pass over other objects. */
PetscErrorCode SumFacAddIfTS(PetscObject object);
PetscErrorCode SumFacRemoveIfTS(PetscObject object);
PetscErrorCode SumFacClearTSList(void);

/* The latest TS that has this vector for its solution, or NULL. */
PetscErrorCode SumFacFindTS(Vec solution, TS *ts);
