/* Moves the numbers of one patch into its lane of a batch, and out again. */
#pragma once

#include "physics/classify.h"
#include "physics/coefficients.h"

/* The patch must have its lane. */
void SumFacStorePatch(SumFacCoefficients coefficients, PetscInt patch, const SumFacClassifier *classifier);

/* Gives the spare lanes of a batch the shapes of its first lane, since the kernels divide by the determinant. */
void SumFacFillSpareLanes(SumFacCoefficients coefficients, size_t batch);

/* The read() of the form whose context is the coefficients. */
PetscErrorCode SumFacReadStoredPatch(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *form);
