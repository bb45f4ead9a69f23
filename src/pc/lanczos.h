/* Estimates of the extreme eigenvalues of a level's preconditioned operator. */
#pragma once

#include "pc/level.h"

/*
  Takes at most `steps` steps of Lanczos from level->b, and overwrites all vectors of the level. Clears level->definite if the operator
  turns out not to be. Where no step can be taken, both estimates are 1.
  If the first few steps agree with level->spectrum, that gives `largest`; otherwise it is replaced.
*/
PetscErrorCode SumFacLanczosEstimate(SumFacLevel *level, PetscInt steps, double *smallest, double *largest);
