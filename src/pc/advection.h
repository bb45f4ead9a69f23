/* Chebyshev's polynomial is small on real eigenvalues alone. Where advection dominates a level, they are complex, and smoothing amplifies errors. */
#pragma once

#include "pc/level.h"

/* Collective, after the set-up of the smoother, and overwrites the vectors. The factor by which smoothing grows the worst error; 0 if it is known to shrink all. */
PetscErrorCode SumFacMeasureAmplification(SumFacLevel *level, double *amplification);
