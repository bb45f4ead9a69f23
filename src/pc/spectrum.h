/*
  The largest eigenvalue of a level, carried over to the next operator on the same unknowns, as in a step of Newton's method.

  It is that of the operator over its diagonal, which hardly moves with the coefficients. The first few steps of Lanczos see a change
  that is spread over the mesh, and the diagonal shows one that is local. If neither has moved, the further steps are saved.
*/
#pragma once

#include "pc/level.h"

/* All zero if nothing is known. */
typedef struct {
  SumFacDofs           dofs;    /* referenced */
  const SumFacKernels *kernels; /* of the diagonal */
  void                *inverseDiagonal;
  SumFacSpectrum       spectrum;
} SumFacKeptSpectrum;

/* Takes the spectrum and the inverse diagonal from a level that is about to be destroyed, if it is large enough for that to pay. */
PetscErrorCode SumFacSpectrumKeep(SumFacLevel *level, SumFacKeptSpectrum *kept);
PetscErrorCode SumFacKeptSpectrumReset(SumFacKeptSpectrum *kept);

/* Collective. Gives level->spectrum what is kept, if that is for its unknowns and the diagonal is still alike. It resets `kept`. */
PetscErrorCode SumFacSpectrumInherit(SumFacKeptSpectrum *kept, SumFacLevel *level);
