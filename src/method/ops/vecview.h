/* VecView() and VecLoad() for the global vectors of a forest. */
#pragma once

#include "method/method.h"

/* Has a vector and its duplicates viewed and loaded as vectors of their own DM or, if they have none, of `dm`, which may be NULL. */
PetscErrorCode HexSetVecInputOutput(DM dm, Vec x);
